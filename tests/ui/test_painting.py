"""Arrays as pictures."""

import numpy as np
import pytest

from arabseg_gui.ui.toolkit.painting import to_qimage


@pytest.mark.parametrize(
    ("value", "colour"), [((200, 30, 10), "#c81e0a"), (90, "#5a5a5a"), (True, "#222222")]
)
def test_a_crop_keeps_its_colours_and_their_places(value, colour):
    kind = bool if value is True else np.uint8
    pixels = np.zeros((9, 9, *np.shape(value)), kind)
    pixels[2, 5] = value
    image = to_qimage(pixels[1:4, 1:6])
    assert image.size().toTuple() == (5, 3)
    assert image.pixelColor(4, 1).name() == colour != image.pixelColor(3, 1).name()


@pytest.mark.parametrize("most_pixels", [100, 400, 900, 1000, 2000])
def test_a_thin_line_is_not_lost_when_a_picture_is_shrunk(most_pixels):
    for column in range(60):
        pixels = np.full((60, 60), 255, np.uint8)
        pixels[:, column] = 0
        image = to_qimage(pixels, most_pixels)
        assert min(image.pixelColor(x, 0).red() for x in range(image.width())) < 240
