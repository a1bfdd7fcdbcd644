import io

import cv2
import numpy as np
import pytest
from PIL import Image

from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.ink.cut_outs import with_paper_outside
from arabseg_gui.imaging.ink.leaders import dotted_lines
from arabseg_gui.imaging.word import WordImage

POLYGON = np.array([(5, 30), (200, 8), (395, 35), (390, 100), (210, 70), (10, 112)])


def writing():
    ink = np.zeros((120, 400), np.uint8)
    cv2.line(ink, (60, 60), (340, 56), 1, 4)
    for x in (70, 190, 320):
        cv2.circle(ink, (x, 46), 12, 1, 4)
    return ink.view(bool)


def cut_out(paper, pen, fill):
    inside = cv2.fillPoly(np.zeros((120, 400), np.uint8), [POLYGON], 1).view(bool)
    return np.where(inside, np.where(writing(), pen, paper), fill).astype(np.uint8)


def as_jpeg(pixels):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=85)
    return np.asarray(Image.open(file))


@pytest.mark.parametrize("saved", [np.asarray, as_jpeg])
@pytest.mark.parametrize(("paper", "pen", "fill"), [(180, 50, 0), (255, 0, 0), (170, 40, 255)])
def test_a_cut_out_has_just_its_writing_for_ink(paper, pen, fill, saved):
    image = WordImage(saved(cut_out(paper, pen, fill)))
    assert np.count_nonzero(image.ink != writing()) < 0.05 * writing().sum()


@pytest.mark.parametrize(("paper", "pen"), [(255, 0), (255, 120), (0, 255), (0, 170)])
def test_writing_on_plain_black_or_white_is_no_cut_out(paper, pen):
    grey = np.where(writing(), pen, paper).astype(np.uint8)
    assert with_paper_outside(grey) is grey


def test_a_thick_grey_pen_with_a_darker_core_is_no_cut_out():
    strokes = cv2.dilate(writing().view(np.uint8), np.ones((8, 8), np.uint8)).view(bool)
    grey = np.where(strokes, 120, 255).astype(np.uint8)
    grey[58, 80:300:3] = 60
    grey = grey[25:85, 40:360]
    assert with_paper_outside(grey) is grey


def with_dots(places):
    dots = np.zeros((120, 400), np.uint8)
    for x in places:
        cv2.circle(dots, (int(x), 85 + int(x) // 100), 2, 1, -1)
    return dots.view(bool)


def test_an_even_row_of_dots_is_found_and_a_dot_over_it_is_not():
    row = with_dots(range(8, 395, 11))
    ink = writing() | row
    ink[20:24, 250:254] = True
    assert np.array_equal(dotted_lines(Pieces(ink), 4), row)


def test_dots_in_pairs_as_letters_have_them_are_no_dotted_line():
    places = [start + step for start in (10, 45, 100, 130, 190, 225, 290, 350) for step in (0, 8)]
    assert not dotted_lines(Pieces(writing() | with_dots(places)), 4).any()
