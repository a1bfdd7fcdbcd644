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


def _wait_for_peak_mb(process):
    """Wait for a process to end, and return the most memory that it and its children had."""
    peak = 0.0
    while process.poll() is None:
        peak = max(peak, _memory_mb(process.pid))
        time.sleep(0.05)
    return peak


def _since(started, figures):
    """Turn each moment, whose name ends in `_at`, into the seconds since `started`."""
    result = {}
    for name, value in figures.items():
        if name.endswith("_at"):
            result[name.removesuffix("_at") + "_s"] = value - started
        else:
            result[name] = value
    return result


def _run(*arguments, cache=None):
    """Run Python with these arguments, and return the figures that it prints as its last line."""
    with tempfile.TemporaryDirectory() as home:
        environment = {
            "QT_QPA_PLATFORM": "offscreen",
            **os.environ,
            **user_folder_variables(home),
            "XDG_CACHE_HOME": str(cache or home),
        }
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed app does not compile itself each time
        command = [sys.executable, *map(str, arguments)]
        started = time.time()
        with (
            Path(home, "output").open("w+") as output,
            subprocess.Popen(command, env=environment, cwd=_ROOT, stdout=output) as process,
        ):
            peak = _wait_for_peak_mb(process)
            output.seek(0)
            lines = output.read().splitlines()
    if process.returncode or not lines:
        raise RuntimeError("the window has failed")
    figures = json.loads(lines[-1])
    figures["peak_with_workers_mb"] = max(peak, figures.get("peak_memory_mb", 0))
    return _since(started, figures)


def _probe(scenario, folder, method, cache=None):
    return _run("-m", "tests.bench.window_probe", scenario, folder, method, cache=cache)


def _medians(runs):
    return {key: statistics.median(run[key] for run in runs) for key in runs[0]}


def _images(source):
    return sorted(path for path in Path(source).iterdir() if path.suffix.lower() in (".png", ".jpg", ".jpeg"))


def _confirm(image):
    """Store the cuts that `histogram` finds as an image's truth. The writers take turns."""
    from arabseg_gui.batch.recipe import Recipe
    from arabseg_gui.batch.segmenting import compute
    from arabseg_gui.truth.model import annotation_file
    from arabseg_gui.truth.model.annotation import Annotation

    result = compute(image, Recipe("histogram"))
    writer = str(int(image.stem) % 50)
    annotation = Annotation(result.sha256, result.segmentation, "confirmed", writer=writer)
    Path(f"{image}.arabseg.json").write_bytes(annotation_file.encode(annotation))


def _fill(folder, source, count, annotated=False):
    """Fill a new folder with `count` words. Once the source's are used up, the rest are links to them."""
    folder.mkdir()
    images = _images(source)
    if annotated:
        images = images[:300]
    for index in range(count):
        original = index % len(images)
        suffix = images[original].suffix
        path = folder / f"{index:05}{suffix}"
        if index == original:
            shutil.copyfile(images[original], path)
            if annotated:
                _confirm(path)
        else:
            first_copy = folder / f"{original:05}{suffix}"
            os.link(first_copy, path)
            if annotated:
                os.link(f"{first_copy}.arabseg.json", f"{path}.arabseg.json")
    return folder


def start(source, method="", runs=5):
    """Time the first painted word from launch, beside a bare PySide6 and pyqtgraph window."""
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
    from PIL import ExifTags, Image

    with tempfile.TemporaryDirectory() as scratch:
        for index, image in enumerate(_images(source)[:6]):
            with Image.open(image) as word:
                photo = word.convert("RGB").resize((8660, 5774))
                exif = Image.Exif()
            if index % 2:  # as a phone that is held upright stores it
                photo = photo.transpose(Image.Transpose.ROTATE_90)
                exif[ExifTags.Base.Orientation] = 6
            suffix = "png" if index == 4 else "jpg"
            photo.save(Path(scratch) / f"{index}.{suffix}", exif=exif)
        return _probe("large_photo", scratch, method)


def batch(source, method="", words=300):
    """Measure the longest stall while the folder is segmented and the user browses."""
    with tempfile.TemporaryDirectory() as scratch:
        return _probe("batch", _fill(Path(scratch) / "words", source, words), method)


def large_folder(source, method="", words=32_000, runs=3):
    """Time an annotated folder's first word against a folder of 300. Measure filters, scrolling, memory."""
    with tempfile.TemporaryDirectory() as scratch:
        small = _fill(Path(scratch) / "small", source, 300, annotated=True)
        large = _fill(Path(scratch) / "large", source, words, annotated=True)
        pairs = [(_probe("start", small, method), _probe("start", large, method)) for _ in range(runs)]
        few, many = (_medians(side)["painted_s"] for side in zip(*pairs, strict=True))
        return {"small_s": few, "large_s": many, "ratio": many / few, **_probe("large_folder", large, method)}


def commands(source, method="", words=32_000):
    """Measure stalls and memory once a large folder is scored. Its first 100 words are left to confirm."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = _fill(Path(scratch) / "words", source, words, annotated=True)
        for annotation in sorted(folder.glob("*.json"))[:100]:
            annotation.unlink()
        return _probe("commands", folder, method)


def _full_sheet():
    """Fill an A4 page at 300 dpi with two columns of the sample page."""
    from PIL import Image

    from arabseg_gui.core.paths import sample_folder

    sheet = Image.new("RGB", (2480, 3508), "white")
    margin = 120
    width = sheet.width // 2 - margin
    with Image.open(sample_folder() / "synthetic-page.png") as sample:
        block = sample.convert("RGB").resize((width, sample.height * width // sample.width))
    for top in range(margin, sheet.height - block.height, block.height):
        sheet.paste(block, (margin, top))
        sheet.paste(block, (margin + width, top))
    return sheet


def _repeat_pdf(source, target, times):
    import pypdfium2

    with pypdfium2.PdfDocument.new() as book, pypdfium2.PdfDocument(source) as page:
        for _ in range(times):
            book.import_pages(page)
        book.save(target)


def pdf(source, method="", pages=200):
    """Time a long PDF's first word against a single page's. Measure its words, 50 pages, and memory."""
    with tempfile.TemporaryDirectory() as scratch:
        short = Path(scratch) / "short/scan.pdf"
        long = Path(scratch) / "long/scan.pdf"
        short.parent.mkdir()
        long.parent.mkdir()
        _full_sheet().save(short, resolution=300)
        _repeat_pdf(short, long, pages)
        one_page = _probe("start", short, method)
        book = _probe("book", long, method)
        files = _probe("pages", _fill(Path(scratch) / "words", source, 70), method)
    figures = {f"one_page_{key}": one_page[key] for key in ("cuts_s", "cuts_cpu_s")}
    figures |= {f"files_{key}": value for key, value in files.items() if "next_word" in key}
    return figures | book


MEASURES = {
    measure.__name__: measure
    for measure in (start, stepping, browsing, large_photo, batch, large_folder, commands, pdf)
}
