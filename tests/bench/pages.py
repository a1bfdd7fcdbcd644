"""The time and memory that pages cost. Only `page_times` reads the folder; the others use the sample page."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import cv2
import numpy as np
from PIL import Image

from arabseg_gui.core.paths import sample_folder
from arabseg_gui.imaging.io.loader import load_image, page_count
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.registry import run_method
from tests.bench.command_line import CLI, _images, _one_core

_A4_PIXELS = (4961, 7016)  # at 600 dpi
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
    " print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def _cpu_seconds(work, *arguments):
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started


def _sample():
    return load_image(sample_folder() / "synthetic-page.png").pixels


def _five_lines():
    """Return the sample page without its top and bottom margins."""
    return _sample()[100:850]


def _lines(path):
    return WordImage(load_image(path, grey=True).pixels)


@_one_core
def page_times(folder):
    """Measure the CPU seconds from file to lines, and to letters, over about twenty of the images."""
    paths = _images(folder)
    paths = paths[:: len(paths) // 20 or 1]
    run_method("neural", WordImage(_sample()))
    letters = [_cpu_seconds(lambda path: run_method("neural", _lines(path)), path) for path in paths]
    lines = [_cpu_seconds(_lines, path) for path in paths]
    return {"lines_s": median(lines), "letters_s": median(letters), "slowest_letters_s": max(letters)}


@_one_core
def many_lines(_folder):
    """Compare the cost of 50 lines with that of 5."""
    five = _five_lines()

    def cost(pixels):
        return min(_cpu_seconds(lambda: run_method("neural", WordImage(pixels))) for _ in range(3))

    return {"ten_times_the_lines": cost(np.tile(five, (10, 1, 1))) / cost(five)}


def large_page(_folder):
    """Measure the peak memory of `segment` on a colour A4 page at 600 dpi, with 20 lines."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "a4.jpg"
        lines = np.tile(_five_lines(), (4, 2, 1))  # four times down, and twice across
        Image.fromarray(cv2.resize(lines, _A4_PIXELS)).save(path)
        kilobytes = subprocess.check_output([sys.executable, "-c", _PEAK, *CLI, "segment", str(path)])
    return {"peak_mb": int(kilobytes) / 1024}


def _load_first_page(path):
    return load_image(path, grey=True, page=1)


def long_pdf(_folder):
    """Measure the CPU seconds to count a PDF's pages and load its first."""
    page = Image.fromarray(_sample())
    figures = {}
    with tempfile.TemporaryDirectory() as scratch:
        for count in (2, 1, 200):  # the first only loads the library
            path = Path(scratch) / f"{count}.pdf"
            page.save(path, save_all=True, append_images=[page] * (count - 1), resolution=150)
            figures[count] = _cpu_seconds(page_count, path) + _cpu_seconds(_load_first_page, path)
    return {"one_page_s": figures[1], "200_pages_s": figures[200]}


MEASURES = {
    "page_times": page_times,
    "many_lines": many_lines,
    "large_page": large_page,
    "long_pdf": long_pdf,
}
