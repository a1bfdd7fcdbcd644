"""The figures for a corpus. The folder holds pages with their texts, and lines are cropped from them."""

import json
import os
import random
import resource
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from arabseg_gui import segment
from arabseg_gui.truth.dataset import DataSet
from tests.bench.command_line import CLI
from tests.bench.window import _BARE, _images, _medians, _probe, _run


def _pages(folder, source, count):
    """Copy pages that are spread over the source, each with its text."""
    folder.mkdir()
    dataset = DataSet(source)
    images = _images(source)
    every = max(1, len(images) // count)
    for image in images[::every][:count]:
        shutil.copy2(image, folder)
        text = dataset.transcription(image.name).text
        (folder / image.name).with_suffix(".gt.txt").write_text(text, "utf-8")
    return folder


def _crop_line(grey, page, line):
    """Crop a line from a page's grey pixels, with a margin. All that is not near its ink becomes paper."""
    ink = (page.owner >= line.first) & (page.owner < line.stop)
    full_size = cv2.resize(ink.view(np.uint8), page.size, interpolation=cv2.INTER_NEAREST)
    near = cv2.dilate(full_size, np.ones((9, 9)))
    alone = np.where(near, grey, np.uint8(np.median(grey)))
    x, y, width, height = cv2.boundingRect(near)
    margin = 8
    return alone[max(0, y - margin) : y + height + margin, max(0, x - margin) : x + width + margin]


def _lines(folder, source, count):
    """Crop lines from the source's pages, each with its text and without its neighbours' ink."""
    folder.mkdir()
    dataset = DataSet(source)
    made = 0
    for image in _images(source)[::7]:
        page = segment(image, text=dataset.transcription(image.name).text)
        grey = cv2.imread(str(image), cv2.IMREAD_GRAYSCALE)
        for line in page.lines:
            if len(page.words(line)) < 2:
                continue
            cv2.imwrite(str(folder / f"{made:05}.png"), _crop_line(grey, page, line))
            (folder / f"{made:05}.gt.txt").write_text(page.line_text(line), "utf-8")
            made += 1
            if made == count:
                return folder
    return folder


class _Seconds(NamedTuple):
    wall: float
    cpu: float


def _clocks():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return _Seconds(time.perf_counter(), usage.ru_utime + usage.ru_stime)


def _command(cache, *arguments, stop_after=None):
    """Time a command and its workers. With `stop_after`, it is interrupted after so many seconds."""
    before = _clocks()
    environment = {**os.environ, "XDG_CACHE_HOME": str(cache)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program does not compile itself each time
    with subprocess.Popen(
        [*CLI, *map(str, arguments)], env=environment, stdout=subprocess.DEVNULL
    ) as process:
        try:
            process.wait(stop_after)
        except subprocess.TimeoutExpired:
            process.send_signal(signal.SIGINT)
    after = _clocks()
    return _Seconds(after.wall - before.wall, after.cpu - before.cpu)


def split(source, pages=20, lines=100):
    """Compare `split` with `segment --use-text`. Measure its cores, and the cost of a stop half-way."""
    figures = {}
    with tempfile.TemporaryDirectory() as scratch:
        for kind, make, count in (("pages", _pages, pages), ("lines", _lines, lines)):
            folder = make(Path(scratch, kind), source, count)
            cache = Path(scratch, f"{kind}-cache")
            copy = shutil.copytree(folder, Path(scratch, f"{kind}-copy"))
            plain = _command(cache, "segment", folder, "--use-text")
            whole = _command(cache, "split", folder)
            shutil.rmtree(cache, ignore_errors=True)  # it is not made if nothing needed caching
            stopped = _command(cache, "split", copy, stop_after=whole.wall / 2)
            resumed = _command(cache, "split", copy)
            figures |= {
                f"{kind}_s": whole.wall,
                f"{kind}_ratio": whole.wall / plain.wall,
                f"{kind}_cpu_ratio": whole.cpu / plain.cpu,
                f"{kind}_cores": whole.cpu / whole.wall,
                f"{kind}_resumed_cpu_ratio": (stopped.cpu + resumed.cpu) / whole.cpu,
            }
    return figures


def copied(source, pages=20):
    """Compare the CPU time of `split` with that of exporting a copy's proposals, with an empty cache."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = _pages(Path(scratch, "pages"), source, pages)
        figures = {"split_cpu_s": _command(Path(scratch, "cache"), "split", folder).cpu}
        for kind in ("coco", "page", "crops"):
            copy = shutil.copytree(folder, Path(scratch, f"{kind}-copy"))
            arguments = "export", kind, copy, "--out", Path(scratch, kind), "--proposals"
            seconds = _command(Path(scratch, f"{kind}-cache"), *arguments).cpu
            if not any(Path(scratch, kind).glob("datasheet*")):
                raise RuntimeError(f"the export as {kind} has failed")
            figures[f"{kind}_cpu_ratio"] = seconds / figures["split_cpu_s"]
    return figures


def first_page(source, runs=5):
    """Time a page's first cut word from launch, against a bare window. Then time each next page.

    A new page and one that was split are each paired with the bare window that ran between them.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder = _pages(Path(scratch, "pages"), source, runs + 1)
        done = shutil.copytree(folder, Path(scratch, "split"))
        _command(Path(scratch, "cache"), "split", done)
        rounds = []
        for page in _images(folder)[:runs]:
            new = _probe("start", page, "")
            bare = _run("-c", _BARE)
            stored = _probe("start", done / page.name, "")
            rounds.append(
                {
                    "bare_s": bare["painted_s"],
                    "new_picture_ratio": new["painted_s"] / bare["painted_s"],
                    "new_ratio": new["cuts_s"] / bare["painted_s"],
                    "split_ratio": stored["cuts_s"] / bare["painted_s"],
                    "split_cpu_ratio": stored["cuts_cpu_s"] / bare["cpu_s"],
                }
            )
        turning = _probe("turning", folder, "")
    return _medians(rounds) | {key: value for key, value in turning.items() if "page" in key}


def _replicated(folder, cache, words):
    """Split a folder of lines, and then link to them under new names until it has so many words."""
    _command(cache, "split", folder)
    dataset = DataSet(folder)
    copies = 0
    lines = [(name, len(dataset.pages.samples_of(name))) for name in dataset.pages.names()]
    words -= len(dataset.names)
    while words > 0:
        name, count = lines[copies % len(lines)]
        words -= count
        copies += 1
        old = folder / name
        new = folder / f"c{copies:05}.png"
        os.link(old, new)
        os.link(old.with_suffix(".gt.txt"), new.with_suffix(".gt.txt"))
        shutil.copytree(f"{old}.arabseg", f"{new}.arabseg")
    return folder


def corpus(source, words=25_000, lines=50):
    """Measure opening, browsing and memory for lines that `split` has prepared, with an empty cache."""
    with tempfile.TemporaryDirectory() as scratch:
        cache = Path(scratch, "cache")
        folder = _replicated(_lines(Path(scratch, "lines"), source, lines), cache, words)
        return {"lines": len(_images(folder))} | _probe("corpus", folder, "")


def _add_errors(folder):
    """Give one word in twenty a letter too many, and one line in thirty the next line's text."""
    chance = random.Random(0)
    paths = sorted(folder.glob("*.gt.txt"))
    texts = [path.read_text("utf-8") for path in paths]
    for index, path in enumerate(paths):
        takes_next_text = index % 30 == 15 and path != paths[-1]
        text = texts[index + 1] if takes_next_text else texts[index]
        words = text.split()
        for place, word in enumerate(words):
            if chance.random() < 1 / 20:
                at = chance.randrange(len(word))
                words[place] = word[:at] + chance.choice("اليومنت") + word[at:]
        path.write_text(" ".join(words), "utf-8")


def proofread(source, words=15_000, lines=100):
    """Time `proofread` on lines that `split` has prepared, with an empty cache. Count what it lists."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = _lines(Path(scratch, "lines"), source, lines)
        _add_errors(folder)
        _replicated(folder, Path(scratch, "split-cache"), words)
        cache = Path(scratch, "cache")
        seconds, cpu_seconds = _command(cache, "proofread", folder)
        environment = {**os.environ, "XDG_CACHE_HOME": str(cache)}
        result = json.loads(subprocess.check_output([*CLI, "proofread", folder, "--json"], env=environment))
    return {
        "words": result["words"],
        "seconds": seconds,
        "cpu_s": cpu_seconds,
        "words_per_finding": result["words"] / max(1, len(result["findings"])),
    }


MEASURES = {measure.__name__: measure for measure in (split, copied, first_page, corpus, proofread)}
