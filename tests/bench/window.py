"""The window's figures, on real words. Each is measured in a fresh process, with empty settings and cache.

Qt draws offscreen, in software, unless QT_QPA_PLATFORM says otherwise.
"""

import json
import mmap
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.user_folders import user_folder_variables

_ROOT = Path(__file__).resolve().parents[2]
_BARE = """
import os, time
from PySide6.QtWidgets import QApplication
import pyqtgraph as pg
class Plot(pg.PlotWidget):
    def paintEvent(self, event):
        super().paintEvent(event)
        print('{"painted_at": %r, "cpu_s": %r}' % (time.time(), time.process_time()), flush=True)
        os._exit(0)
app = QApplication([])
plot = Plot()
plot.resize(1366, 768)
plot.show()
app.exec()
"""


def _memory_mb(pid):
    """Add up the resident memory of a process and all its children, from Linux's /proc."""
    try:
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        children = " ".join(file.read_text() for file in Path(f"/proc/{pid}/task").glob("*/children"))
    except OSError:  # it has just ended, or this is another system
        return 0.0
    return pages * mmap.PAGESIZE / 2**20 + sum(map(_memory_mb, children.split()))


def _run(*arguments, cache=None):
    with tempfile.TemporaryDirectory() as home:
        environment = {
            "QT_QPA_PLATFORM": "offscreen",
            **os.environ,
            **user_folder_variables(home),
            "XDG_CACHE_HOME": str(cache or home),
        }
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed app does not compile itself each time
        started = time.time()
        with (
            Path(home, "output").open("w+") as output,
            subprocess.Popen(
                [sys.executable, *map(str, arguments)], env=environment, cwd=_ROOT, stdout=output
            ) as process,
        ):
            peak = 0.0
            while process.poll() is None:
                peak = max(peak, _memory_mb(process.pid))
                time.sleep(0.05)
            output.seek(0)
            lines = output.read().splitlines()
    if process.returncode or not lines:
        raise RuntimeError("the window has failed")
    figures = json.loads(lines[-1])
    figures["peak_with_workers_mb"] = max(peak, figures.get("peak_memory_mb", 0))
    return {key.replace("_at", "_s"): value - started * key.endswith("_at") for key, value in figures.items()}


def _probe(scenario, folder, method, cache=None):
    return _run("-m", "tests.bench.window_probe", scenario, folder, method, cache=cache)


def _medians(runs):
    return {key: statistics.median(run[key] for run in runs) for key in runs[0]}


def _images(source):
    return sorted(path for path in Path(source).iterdir() if path.suffix.lower() in (".png", ".jpg", ".jpeg"))


def _fill(folder, source, count, annotated=False):
    """`count` words, going round the source's; annotated ones are confirmed as `histogram` cuts them."""
    from arabseg_gui.batch.recipe import Recipe
    from arabseg_gui.batch.segmenting import compute
    from arabseg_gui.truth.model import annotation_file
    from arabseg_gui.truth.model.annotation import Annotation

    folder.mkdir()
    images = _images(source)[: 300 if annotated else None]
    for index in range(count):
        image = images[index % len(images)]
        name = f"{index:05}{image.suffix}"
        first = f"{index % len(images):05}{image.suffix}"
        if name != first:
            for suffix in ("", ".arabseg.json")[: 1 + annotated]:
                os.link(folder / (first + suffix), folder / (name + suffix))
            continue
        shutil.copyfile(image, folder / name)
        if annotated:
            result = compute(image, Recipe("histogram"))
            annotation = Annotation(result.sha256, result.segmentation, "confirmed", writer=str(index % 50))
            (folder / f"{name}.arabseg.json").write_bytes(annotation_file.encode(annotation))
    return folder


def start(source, method="", runs=5):
    """Seconds from launch to the first painted word, beside a bare PySide6 and pyqtgraph window."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = _fill(Path(scratch) / "words", source, 300)
        pairs = [(_run("-c", _BARE), _probe("start", folder, method)) for _ in range(runs)]
    bare, ours = (_medians(side) for side in zip(*pairs, strict=True))
    ratios = {"ratio": ours["painted_s"] / bare["painted_s"], "cpu_ratio": ours["cpu_s"] / bare["cpu_s"]}
    return {
        "bare_s": bare["painted_s"],
        "first_word_s": ours["painted_s"],
        "with_cuts_s": ours["cuts_s"],
        **ratios,
    }


def browsing(source, method="", words=2000):
    """Measure the wait for the next word, a frame of a drag, and memory over `words` visited words."""
    with tempfile.TemporaryDirectory() as scratch:
        return _probe("browsing", _fill(Path(scratch) / "words", source, words), method)


def stepping(source, method="", words=300):
    """Measure the wait for the next word with its cuts: prefetched, and with the key held down."""
    with tempfile.TemporaryDirectory() as scratch:
        return _probe("stepping", _fill(Path(scratch) / "words", source, words), method)


def large_photo(source, method=""):
    """Measure the longest stall and the peak memory while six 50 MP photos are opened and edited."""
    from PIL import Image

    with tempfile.TemporaryDirectory() as scratch:
        for index, image in enumerate(_images(source)[:6]):
            with Image.open(image) as word:
                photo = word.convert("RGB").resize((8660, 5774))
                exif = Image.Exif()
            if index % 2:  # as a phone that is held upright stores it
                photo = photo.transpose(Image.Transpose.ROTATE_90)
                exif[0x0112] = 6
            photo.save(Path(scratch) / f"{index}.{'png' if index == 4 else 'jpg'}", exif=exif)
        return _probe("large_photo", scratch, method)


def batch(source, method="", words=300):
    """Measure the longest stall while the folder is segmented and the user browses."""
    with tempfile.TemporaryDirectory() as scratch:
        return _probe("batch", _fill(Path(scratch) / "words", source, words), method)


def large_folder(source, method="", words=32_000, runs=3):
    """Time an annotated folder's first word against a folder of 300. Measure filters, scrolling, memory."""
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (_fill(Path(scratch) / str(count), source, count, True) for count in (300, words))
        pairs = [[_probe("start", folder, method) for folder in (small, large)] for _ in range(runs)]
        few, many = (_medians(side)["painted_s"] for side in zip(*pairs, strict=True))
        return {"small_s": few, "large_s": many, "ratio": many / few, **_probe("large_folder", large, method)}


def commands(source, method="", words=32_000):
    """Stalls and memory once a large folder is fully scored. Its first 100 words are left to confirm."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = _fill(Path(scratch) / "words", source, words, True)
        for annotation in sorted(folder.glob("*.json"))[:100]:
            annotation.unlink()
        return _probe("commands", folder, method)


def pdf(source, method="", pages=200):
    """Time a long PDF's first word against a single page's. Measure its words, 50 pages, and memory."""
    import pypdfium2
    from PIL import Image

    from arabseg_gui.core.paths import sample_folder

    with (
        tempfile.TemporaryDirectory() as scratch,
        Image.open(sample_folder() / "synthetic-page.png") as lines,
    ):
        sheet = Image.new("RGB", (2480, 3508), "white")  # A4 at 300 dpi
        block = lines.convert("RGB").resize((1120, lines.height * 1120 // lines.width))
        for top in range(120, sheet.height - block.height, block.height):
            sheet.paste(block, (120, top))
            sheet.paste(block, (1240, top))
        short, long = Path(scratch) / "short/scan.pdf", Path(scratch) / "long/scan.pdf"
        short.parent.mkdir(), long.parent.mkdir()
        sheet.save(short, resolution=300)
        with pypdfium2.PdfDocument.new() as book, pypdfium2.PdfDocument(short) as page:
            for _ in range(pages):
                book.import_pages(page)
            book.save(long)
        one, many = _probe("start", short, method), _probe("book", long, method)
        files = _probe("pages", _fill(Path(scratch) / "words", source, 70), method)
        beside = {f"one_page_{key}": one[key] for key in ("cuts_s", "cuts_cpu_s")}
        return beside | {f"files_{key}": value for key, value in files.items() if "next_word" in key} | many


MEASURES = {
    measure.__name__: measure
    for measure in (start, stepping, browsing, large_photo, batch, large_folder, commands, pdf)
}
