import numpy as np
import pytest
from PIL import Image

from arabseg_gui.imaging.ink.binarise import mean_of_red_and_green, to_grey
from arabseg_gui.imaging.io.loader import load_image
from arabseg_gui.imaging.word import WordImage

PAPER = (245, 225, 180)
RED = (240, 90, 70)
PENCIL = (110, 110, 110)


def sheet(pen, margin=True):
    """Draw three strokes, of which the first crosses the margin."""
    pixels = np.full((120, 300, 3), PAPER, np.uint8)
    if margin:
        pixels[:, 250:254] = RED
    pixels[60:66, 200:280] = pen
    pixels[30:66, 200:206] = pen
    pixels[25:66, 150:156] = pen
    pixels[60:66, 60:130] = pen
    pixels[40:66, 124:130] = pen
    return pixels


@pytest.mark.parametrize("turns", [0, 1])
def test_a_red_margin_is_no_ink_and_the_stroke_that_crosses_it_stays_whole(turns):
    ruled = np.ascontiguousarray(np.rot90(sheet(PENCIL), turns))
    plain = np.ascontiguousarray(np.rot90(sheet(PENCIL, margin=False), turns))
    assert np.array_equal(WordImage(ruled).binary, WordImage(plain).binary)
    assert WordImage(mean_of_red_and_green(ruled)).binary.sum() > WordImage(plain).binary.sum()


def test_red_writing_stays():
    word = sheet(RED, margin=False)
    word[10:100, 20:26] = RED
    alef = np.full((120, 60, 3), PAPER, np.uint8)
    alef[10:110, 28:33] = RED
    for pixels in (word, alef):
        assert np.array_equal(to_grey(pixels), mean_of_red_and_green(pixels))


def test_a_large_file_that_is_decoded_by_strips_loses_its_margin_too(tmp_path):
    pixels = sheet(PENCIL).repeat(13, axis=0).repeat(3, axis=1)
    pixels = np.tile(pixels, (1, 3, 1))
    Image.fromarray(pixels).save(tmp_path / "page.bmp")
    grey = load_image(tmp_path / "page.bmp", grey=True).pixels
    assert np.array_equal(grey, to_grey(pixels))
    assert grey[100, 756] > 220
