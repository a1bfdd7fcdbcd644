import cv2
import numpy as np
import pytest

from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut
from arabseg_gui.core.segmentation import PAPER, Segmentation

STROKE = 6


def drawn(*letters, cuts=()):
    """Each letter is a list of strokes, and lies over those before it."""
    owner = np.full((140, 200), PAPER, np.int16)
    for index, strokes in enumerate(letters):
        cv2.polylines(owner, [np.array(stroke) for stroke in strokes], False, index, STROKE - 1)
    return Segmentation(owner, 1, (200, 140), STROKE, tuple(map(Cut, cuts)), (None,) * len(letters))


def owner_at(segmentation, x, y):
    return segmentation.owner[y, x]


def clicked(segmentation, x, y):
    return editing.add_cut(segmentation, editing.snap_cut(segmentation, (x, y)))


def nudged(segmentation, way):
    points = editing.slid(segmentation, segmentation.cuts[0], way * STROKE / 2, 0)
    return editing.move_cut(segmentation, 0, points)


@pytest.mark.parametrize("lean", range(-30, 31, 10))
def test_a_click_that_parts_a_stack_puts_the_upper_letter_first(lean):
    stack = drawn([[(130, 30), (70, 30), (100 - lean, 40), (100 + lean, 90), (130, 100), (70, 100)]])
    parted = clicked(stack, 100, 65)
    assert (owner_at(parted, 120, 30), owner_at(parted, 80, 100)) == (0, 1)
    for _ in range(2):
        parted = editing.move_cut(parted, 0, editing.slid(parted, parted.cuts[0], lean / 10, 2.5))
    assert (owner_at(parted, 120, 30), owner_at(parted, 80, 100)) == (0, 1)


@pytest.mark.parametrize("x", [66, 100, 134])
def test_letters_side_by_side_are_read_from_the_right_even_where_the_left_is_higher(x):
    parted = clicked(drawn([[(180, 80), (180, 100), (40, 100), (40, 10)]]), x, 100)
    assert (owner_at(parted, 180, 85), owner_at(parted, 40, 20)) == (0, 1)


def test_the_part_that_the_letter_before_runs_into_is_first():
    before = [[(190, 110), (140, 110)]]
    doubling_back = [[(140, 110), (80, 110), (80, 40), (150, 40)]]
    parted = clicked(drawn(before, doubling_back, cuts=[((143, 104), (143, 116))]), 80, 75)
    assert (owner_at(parted, 110, 110), owner_at(parted, 130, 40)) == (1, 2)


def test_a_click_at_the_root_of_a_spur_parts_the_letters_and_not_the_spur():
    parted = clicked(drawn([[(180, 100), (20, 100)], [(100, 100), (100, 84)]]), 100, 96)
    assert (owner_at(parted, 170, 100), owner_at(parted, 30, 100)) == (0, 1)


def test_an_upright_changes_letter_only_once_the_nudged_cut_is_clear_of_it():
    word = drawn(
        [[(190, 100), (106, 100)]], [[(100, 20), (100, 100), (10, 100)]], cuts=[((104, 94), (104, 106))]
    )
    owners = {}
    for _ in range(9):
        word = nudged(word, -1)
        owners[word.cuts[0].middle[0]] = owner_at(word, 100, 30)
        assert (owner_at(word, 150, 100), owner_at(word, 30, 100)) == (0, 1)
    assert {owner for x, owner in owners.items() if x > 94} == {1}
    assert {owner for x, owner in owners.items() if x < 88} == {0}
    for _ in range(13):
        word = nudged(word, 1)
    assert owner_at(word, 100, 30) == 1


def test_a_cut_between_letters_that_are_read_left_first_keeps_their_order_when_it_is_dragged():
    word = drawn([[(10, 100), (100, 100)]], [[(103, 100), (190, 100)]], cuts=[((100, 106), (100, 94))])
    moved = editing.move_cut(word, 0, ((130, 106), (130, 94)))
    assert [owner_at(moved, x, 100) for x in (20, 120, 140)] == [0, 0, 1]


def test_a_click_at_the_foot_of_an_arm_parts_the_way_in_from_the_way_out():
    before, after = [[(195, 100), (160, 100)]], [[(40, 100), (5, 100)]]
    two_letters = [[(160, 100), (40, 100)], [(100, 100), (100, 50), (150, 10)]]
    word = drawn(before, two_letters, after, cuts=[((163, 94), (163, 106)), ((43, 94), (43, 106))])
    parted = clicked(word, 100, 96)
    assert (owner_at(parted, 150, 100), owner_at(parted, 50, 100)) == (1, 2)
