"""The methods' and the command line's timings."""

import subprocess
import sys
import time
from statistics import median

import cv2
import numpy as np
from threadpoolctl import threadpool_limits

from arabseg_gui.imaging.io.loader import IMAGE_SUFFIXES, load_image
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.registry import METHODS, run_method

CLI = [sys.executable, "-c", "import sys; from arabseg_gui.cli.main import main; sys.exit(main())"]


def _images(folder):
    return sorted(path for path in folder.iterdir() if path.suffix.lower() in IMAGE_SUFFIXES)


def _seconds(work, *arguments):
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def _letters(pixels, method):
    return run_method(method, WordImage(pixels)).letters


def _one_core(measure):
    def limited(folder):
        cv2.setNumThreads(1)
        with threadpool_limits(1):
            return measure(folder)

    return limited


@_one_core
def methods(folder):
    """Median milliseconds from file to letters, beside decoding and thresholding alone."""
    works = {
        "decode_and_threshold": lambda path: cv2.threshold(cv2.imread(str(path), 0), 0, 255, cv2.THRESH_OTSU)
    }
    works |= {name: lambda path, name=name: _letters(load_image(path).pixels, name) for name in METHODS}
    return {
        f"{name}_ms": 1000 * median(_seconds(work, path) for path in _images(folder))
        for name, work in works.items()
    }


@_one_core
def long_lines(folder):
    """Compare the cost of a line of 30 words with that of a line of 3."""
    words = [cv2.imread(str(path), 0) for path in _images(folder)[:3]]
    short = np.hstack([cv2.resize(word, (word.shape[1] * 128 // word.shape[0], 128)) for word in words])
    return {
        name: median(
            _seconds(_letters, np.tile(short, 10), name) / _seconds(_letters, short, name) for _ in range(5)
        )
        for name in METHODS
    }


def _segment(paths, jobs):
    started = time.perf_counter()
    output = subprocess.check_output([*CLI, "segment", *map(str, paths), "--jobs", str(jobs)])
    return time.perf_counter() - started, output


def jobs(folder):
    """Whole runs of `segment` with the default method, start-up included."""
    runs = [(_segment([folder], 1), _segment([folder], 2)) for _ in range(3)]
    one, two = (median(seconds for seconds, _ in side) for side in zip(*runs, strict=True))
    return {
        "one_s": one,
        "two_s": two,
        "speed_up": one / two,
        "same_output": all(first[1] == second[1] for first, second in runs),
        "ten_times_the_words": one / _segment(_images(folder)[::10], 1)[0],
        "help_s": median(_seconds(subprocess.check_output, [*CLI, "--help"]) for _ in range(5)),
    }


MEASURES = {"methods": methods, "long_lines": long_lines, "jobs": jobs}
