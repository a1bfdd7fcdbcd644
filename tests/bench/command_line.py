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


def _decode_and_threshold(path):
    grey = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)
    cv2.threshold(grey, 0, 255, cv2.THRESH_OTSU)


def _letters_of_file(path, method):
    return _letters(load_image(path).pixels, method)


@_one_core
def methods(folder):
    """Measure the median milliseconds from file to letters, beside decoding and thresholding alone."""

    def median_ms(work, *arguments):
        return 1000 * median(_seconds(work, path, *arguments) for path in _images(folder))

    figures = {"decode_and_threshold_ms": median_ms(_decode_and_threshold)}
    for name in METHODS:
        figures[f"{name}_ms"] = median_ms(_letters_of_file, name)
    return figures


def _with_height(pixels, height):
    old_height, old_width = pixels.shape
    return cv2.resize(pixels, (old_width * height // old_height, height))


@_one_core
def long_lines(folder):
    """Compare the cost of a line of 30 words with that of a line of 3."""
    words = [cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in _images(folder)[:3]]
    short = np.hstack([_with_height(word, 128) for word in words])
    long = np.tile(short, 10)
    figures = {}
    for name in METHODS:
        ratios = [_seconds(_letters, long, name) / _seconds(_letters, short, name) for _ in range(5)]
        figures[name] = median(ratios)
    return figures


def _segment(paths, jobs):
    started = time.perf_counter()
    output = subprocess.check_output([*CLI, "segment", *map(str, paths), "--jobs", str(jobs)])
    return time.perf_counter() - started, output


def jobs(folder):
    """Time whole runs of `segment` with the default method, start-up included."""
    with_one_job = []
    with_two_jobs = []
    same_output = True
    for _ in range(3):
        seconds, first_output = _segment([folder], jobs=1)
        with_one_job.append(seconds)
        seconds, second_output = _segment([folder], jobs=2)
        with_two_jobs.append(seconds)
        same_output = same_output and first_output == second_output
    one = median(with_one_job)
    two = median(with_two_jobs)
    a_tenth, _ = _segment(_images(folder)[::10], jobs=1)
    helps = [_seconds(subprocess.check_output, [*CLI, "--help"]) for _ in range(5)]
    return {
        "one_s": one,
        "two_s": two,
        "speed_up": one / two,
        "same_output": same_output,
        "ten_times_the_words": one / a_tenth,
        "help_s": median(helps),
    }


MEASURES = {"methods": methods, "long_lines": long_lines, "jobs": jobs}
