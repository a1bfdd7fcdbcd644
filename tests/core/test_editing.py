import contextlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arabseg_gui.core import editing
from arabseg_gui.core.boundaries import cuts_between
from arabseg_gui.core.cut import Cut, oriented
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.core.splitting import apply_cuts


def drawn(*rectangles, step=1):
    owner = np.full((60, 120), PAPER, np.int16)
    for x0, y0, x1, y1 in rectangles:
        owner[y0:y1, x0:x1] = 0
    return Segmentation(owner, step, (120 * step, 60 * step), 4.0 * step, (), (None,))


def bar_with_dot(step=1):
    return drawn((10, 30, 110, 34), (70, 15, 74, 19), step=step)


def upright(x):
    return Cut(((x, 27), (x, 37)))


@pytest.mark.parametrize("step", [1, 3])
def test_a_click_cuts_across_the_stroke_and_the_right_part_is_read_first(step):
    word = bar_with_dot(step)
    word = editing.add_cut(word, editing.snap_cut(word, (50.5 * step, 28 * step)))
    (x0, y0), (x1, y1) = word.cuts[0].points
    assert x0 == x1 == 50.5 * step and y0 < 30 * step and y1 > 34 * step
    assert [letter.box for letter in word.letters] == [
        tuple(v * step for v in box) for box in ((50, 15, 110, 34), (10, 30, 50, 34))
    ]


def test_a_level_cut_puts_the_upper_letter_first():
    word = drawn((50, 5, 54, 55))
    word = editing.add_cut(word, editing.snap_cut(word, (52, 30)))
    assert word.owner[10, 52] == 0 and word.owner[50, 52] == 1


def test_a_tail_that_sweeps_under_the_next_letter_stays_with_its_own():
    word = apply_cuts(drawn((10, 30, 110, 34), (80, 30, 84, 50), (30, 46, 84, 50)), [upright(60)])
    assert word.owner[48, 35] == 0 and word.owner[32, 35] == 1


def test_cuts_come_out_in_reading_order_and_idle_ones_are_dropped():
    word = apply_cuts(bar_with_dot(), [upright(x) for x in (30, 90, 2, 60)])
    assert [cut.middle[0] for cut in word.cuts] == [90, 60, 30]
    assert word.owner[32, [100, 70, 40, 20]].tolist() == [0, 1, 2, 3]


def test_a_dot_that_was_given_away_stays_given_when_the_cut_moves():
    word = apply_cuts(bar_with_dot(), [upright(50)])
    word = editing.give(word, editing.piece_at(word, (72, 17)), 1)
    word = editing.move_cut(word, 0, upright(45).points)
    assert word.owner[17, 72] == 1 and word.owner[32, 47] == 0 and word.cuts[0].origin == "moved"


def test_a_dot_changes_hands_when_the_cut_sweeps_over_it():
    word = editing.move_cut(apply_cuts(bar_with_dot(), [upright(50)]), 0, upright(90).points)
    assert word.owner[17, 72] == 1


def test_a_cut_dragged_past_its_neighbour_keeps_the_order():
    word = editing.move_cut(apply_cuts(bar_with_dot(), [upright(90), upright(60)]), 0, upright(30).points)
    assert [cut.middle[0] for cut in word.cuts] == [60, 30]


def test_marking_a_whole_letter_as_noise_takes_a_cut_with_it():
    word = apply_cuts(bar_with_dot(), [upright(90), upright(30)]).with_labels(list("بسم"))
    word = editing.give(word, word.owner == 0, NOISE)
    assert word.text == "سم" and [cut.middle[0] for cut in word.cuts] == [30]


def test_a_cut_beside_the_word_or_on_another_is_refused():
    word = apply_cuts(bar_with_dot(), [upright(50)])
    for x in (3, 50):
        with pytest.raises(editing.EditError):
            editing.add_cut(word, upright(x))


def test_cuts_made_from_ownership_give_that_ownership_back():
    uncut = drawn((60, 30, 110, 34), (10, 30, 50, 34))
    word = apply_cuts(uncut, [upright(80), upright(55)])
    again = apply_cuts(uncut, cuts_between(word.owner, 3, 1, 4.0))
    assert np.array_equal(again.owner, word.owner)


points = st.tuples(st.floats(-10, 130), st.floats(-10, 70))


@given(st.lists(st.tuples(st.integers(0, 5), points, points, st.integers(0, 9)), max_size=15))
def test_letters_and_noise_always_partition_the_ink(edits):
    word = start = apply_cuts(bar_with_dot(), [upright(40), upright(85)])
    for kind, a, b, number in edits:
        with contextlib.suppress(editing.EditError):
            if kind == 0:
                word = editing.add_cut(word, editing.snap_cut(word, a))
            elif kind == 1:
                word = editing.add_cut(word, Cut(oriented([a, b])))
            elif kind == 2:
                word = editing.give(word, editing.piece_at(word, a), number if number < 5 else NOISE)
            elif kind == 3 and word.cuts:
                word = editing.move_cut(word, number % len(word.cuts), oriented([a, b]))
            elif kind == 4 and word.cuts:
                word = editing.delete_cut(word, number % len(word.cuts))
            elif word.labels:
                word = editing.give(word, word.owner == number % len(word.labels), 0)
        assert np.array_equal(word.owner == PAPER, start.owner == PAPER)
        assert set(np.unique(word.owner)) - {PAPER, NOISE} == set(range(len(word.labels)))


@pytest.mark.parametrize("lean", [0.03, 0.1, 0.3, 1])
def test_every_slanted_cut_through_a_stroke_parts_it_there(lean):
    random = np.random.default_rng(0)
    for slope, above, below, x in random.uniform((-lean, 2, 2, 55), (lean, 25, 25, 65), (150, 4)):
        cut = Cut(((x - slope * above, 30 - above), (x + slope * (4 + below), 34 + below)))
        owner = editing.add_cut(drawn((10, 30, 110, 34), (10, 5, 14, 55)), cut).owner[30:34]
        assert (owner[:, 72:110] == 0).all() and (owner[:, 10:48] == 1).all()


@pytest.mark.parametrize("to", [(60, 24), (86, 22), (98, 36), (70, 48), (40, 48)])
def test_a_cut_that_is_dragged_round_the_bends_of_a_stack_leaves_each_body_and_dot_its_letter(to):
    head = (50, 8, 90, 12)
    neck = ((50, 8, 54, 26), (50, 22, 100, 26), (96, 22, 100, 50))
    bowl = (10, 46, 100, 50)
    word = drawn(head, *neck, bowl, (80, 0, 84, 4), (20, 55, 30, 59))
    owner = word.owner.copy()
    owner[(owner == 0) & (np.indices(owner.shape)[0] > 16)] = 1
    word = Segmentation(owner, 1, word.size, 4.0, tuple(cuts_between(owner, 2, 1, 4.0)), ("ف", "ي"))
    cut = word.cuts[0]
    moved = editing.move_cut(word, 0, editing.slid(word, cut, *np.subtract(to, cut.middle)))
    assert moved.owner[[10, 2, 48, 57], [88, 82, 12, 25]].tolist() == [0, 0, 1, 1]
    assert moved.owner[20, 52] == 0


def test_a_stop_that_becomes_noise_leaves_the_space_between_words():
    word = apply_cuts(
        drawn((70, 30, 110, 34), (56, 30, 60, 34), (10, 30, 50, 34)), [upright(65), upright(53)]
    )
    word = replace(word, cuts=(replace(word.cuts[0], space=True), word.cuts[1]), labels=("ب", ".", "ت"))
    assert editing.give(word, editing.mark_at(word, (58, 32)), NOISE).text == "ب ت"
    assert editing.mark_at(word, (90, 32)) is None
