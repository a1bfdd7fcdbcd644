"""The stretch that a true cut accepts, on drawn strokes that are 5 pixels wide."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from arabseg_gui.core.cut import Cut
from arabseg_gui.core.segmentation import PAPER, Segmentation
from arabseg_gui.core.splitting import apply_cuts
from arabseg_gui.evaluation.cut_matching import match_cuts
from arabseg_gui.evaluation.joins import accepted_stretches

FIRST_UPRIGHT = [(260, 20), (260, 80)]
LAST_UPRIGHT = [(40, 20), (40, 80)]
BAR = [(260, 80), (40, 80)]


def drawn(*strokes):
    ink = np.zeros((160, 300), np.uint8)
    for stroke in strokes:
        cv2.polylines(ink, [np.array(stroke, np.int32)], False, 1, 4)
    owner = np.where(ink, 0, PAPER).astype(np.int16)
    return Segmentation(owner, 1, (300, 160), 5.0, (), (None,))


def cut(word, x, **facts):
    return apply_cuts(word, [Cut(((x, 0.0), (x, 160.0)), **facts)])


def columns(truth):
    """Return the first and last column of the only cut's stretch."""
    (cells,) = accepted_stretches(truth)
    return cells[:, 1].min(), cells[:, 1].max()


def verdict(truth, found):
    (outcome,) = match_cuts(truth, found).outcomes
    return outcome.kind


@pytest.mark.parametrize(
    "join",
    [
        BAR,
        [(260, 80), (220, 80), (150, 120), (80, 80), (40, 80)],
        [(260, 80), (230, 80), (180, 55), (120, 55), (70, 80), (40, 80)],
        [(260, 50), (170, 50), (140, 80), (40, 80)],
    ],
    ids=["straight", "valley", "arch", "step"],
)
@pytest.mark.parametrize("true_x", [60, 130, 240])
def test_the_whole_join_is_accepted_wherever_the_true_cut_is(join, true_x):
    word = drawn([(260, 10), join[0]], join, LAST_UPRIGHT)
    assert columns(cut(word, true_x)) == pytest.approx((40, 260), abs=6)
    assert {verdict(cut(word, true_x), cut(word, x)) for x in (50, 100, 150, 200, 250)} == {"correct"}


@pytest.mark.parametrize(
    "strokes",
    [
        [BAR, [(120, 80), (120, 68)]],
        [[(260, 80), (126, 80), (120, 68), (114, 80), (40, 80)]],
        [BAR, [(120, 80), (120, 60), (95, 60), (95, 80)]],
        [[(260, 80), (120, 80), (120, 60), (95, 60), (95, 80), (40, 80)], [(120, 80), (95, 80)]],
        [BAR, [(120, 80), (120, 120)]],
    ],
    ids=["tooth", "pointed tooth", "loop", "loop in one stroke", "junction"],
)
def test_a_join_ends_at_a_landmark(strokes):
    word = drawn(FIRST_UPRIGHT, *strokes, LAST_UPRIGHT)
    truth = cut(word, 200)
    assert columns(truth) == pytest.approx((122, 260), abs=6)
    assert verdict(truth, cut(word, 130)) == "correct"
    assert verdict(truth, cut(word, 85)) == "misplaced"


@pytest.mark.parametrize(
    "ending",
    [[(150, 80), (140, 110), (110, 125), (70, 115), (60, 80)], [(150, 80), (120, 110), (60, 140)]],
    ids=["bowl", "tail"],
)
def test_the_bowl_or_tail_of_a_last_letter_is_no_join(ending):
    word = drawn(FIRST_UPRIGHT, [(260, 80), *ending])
    truth = cut(word, 220)
    assert verdict(truth, cut(word, 155)) == "correct"
    assert verdict(truth, cut(word, 125)) == "misplaced"


def test_a_tail_that_only_touches_the_next_letter_is_no_join():
    truth = cut(drawn(FIRST_UPRIGHT, BAR, LAST_UPRIGHT), 50)
    assert len(accepted_stretches(truth.with_labels(["ل", "ا"]))[0])
    assert not len(accepted_stretches(truth.with_labels(["د", "ا"]))[0])


def test_the_upper_letter_of_a_stack_is_no_join():
    word = drawn([(150, 10), (150, 100)], [(200, 100), (60, 100)])

    def level(y):
        return apply_cuts(word, [Cut(((140.0, y), (160.0, y)))])

    (cells,) = accepted_stretches(level(85))
    assert cells[:, 0].min() >= 80
    assert verdict(level(85), level(96)) == "correct"
    assert verdict(level(85), level(60)) == "misplaced"


def test_a_gap_has_no_stretch():
    (cells,) = accepted_stretches(cut(drawn(FIRST_UPRIGHT, LAST_UPRIGHT), 150))
    assert cells.shape == (0, 2)


def test_a_word_with_no_cut_has_no_stretches():
    assert accepted_stretches(drawn(BAR)) == ()


@pytest.mark.parametrize("origin", ["proposed", "moved", "drawn", "imported"])
def test_the_rule_is_the_same_for_every_origin(origin):
    word = drawn(FIRST_UPRIGHT, BAR, LAST_UPRIGHT)
    assert verdict(cut(word, 240, origin=origin), cut(word, 60)) == "correct"


def test_a_span_reaches_past_the_join():
    word = drawn(FIRST_UPRIGHT, BAR, [(150, 80), (150, 70)], LAST_UPRIGHT)
    assert verdict(cut(word, 170), cut(word, 130)) == "misplaced"
    assert verdict(cut(word, 170, span=(0, 45)), cut(word, 130)) == "correct"


def test_the_stretch_is_in_cells_of_a_coarse_grid():
    truth = cut(drawn(FIRST_UPRIGHT, BAR, LAST_UPRIGHT), 150)
    large = replace(truth, step=3, size=(900, 480), stroke_width=15.0)
    assert columns(large) == columns(truth)


def test_stored_truth_with_a_ragged_edge_still_accepts_its_join():
    word = drawn(FIRST_UPRIGHT, BAR, [(120, 80), (120, 62)], LAST_UPRIGHT)
    truth = cut(word, 123)
    owner = truth.owner.copy()
    owner[78:83, 112:117] = 0  # beyond the tooth
    ragged = replace(truth, owner=owner, cuts=(Cut(((114.0, 70.0), (114.0, 90.0))),))
    outcomes = match_cuts(ragged, apply_cuts(word, [*cut(word, 200).cuts, *cut(word, 95).cuts])).outcomes
    assert [(outcome.kind, outcome.found_cut) for outcome in outcomes] == [("correct", 0), ("extra", 1)]
