from dataclasses import replace

import numpy as np
import pytest

from arabseg_gui import ArabsegError, segment
from arabseg_gui.core.boundaries import cuts_between
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.methods.hints import apply_hints
from arabseg_gui.training.synthesis import Synthesiser

DOT, STEM, STOP = (72, 12), (62, 20), (12, 42)


def drawn(labels=(None, None), stem=1):
    """Two joined letters. An upright stands just left of their join, and a dot is the left one's."""
    owner = np.full((70, 150), PAPER, np.int16)
    owner[40:44, 80:140], owner[40:44, 25:80] = 0, 1
    owner[8:40, 60:64] = stem
    owner[10:15, 70:75] = 1
    owner[40:44, 10:14] = NOISE
    return Segmentation(owner, 1, (150, 70), 4.0, tuple(cuts_between(owner, 2, 1, 4.0)), labels)


def at(segmentation, point):
    return segmentation.owner[point[1], point[0]]


@pytest.mark.parametrize("labels", [(None, None), ("ن", "ل")])
def test_a_dot_moves_whole_and_nothing_else_does(labels):
    word = drawn(labels)
    mended = apply_hints(word, [(*DOT, 0)])
    assert (mended.owner[10:15, 70:75] == 0).all() and np.count_nonzero(mended.owner != word.owner) == 25
    assert mended.cuts == word.cuts


def test_without_names_the_clicked_branch_moves():
    mended = apply_hints(drawn(), [(*STEM, None)])
    assert (mended.owner[8:30, 60:64] == NOISE).all() and (mended.owner[42, 25:55] == 1).all()


def test_a_cut_follows_the_ink():
    word = drawn()
    mended = apply_hints(word, [(95, 42, 1)])
    assert at(mended, (85, 42)) == 1 and at(mended, (135, 42)) == 0
    assert mended.cuts[0].middle[0] > 95 and mended.cuts[0].origin == "moved"


@pytest.mark.parametrize(("receiver", "kept"), [(0, 1), (2, 0)])
def test_a_dot_that_was_a_letter_takes_away_the_cut_on_its_new_owners_side(receiver, kept):
    owner = np.full((70, 150), PAPER, np.int16)
    owner[40:44, 90:140] = 0
    owner[50:55, 72:77] = 1
    owner[40:44, 10:60] = 2
    cuts = [replace(cut, space=index != kept) for index, cut in enumerate(cuts_between(owner, 3, 1, 4.0))]
    word = Segmentation(owner, 1, (150, 70), 4.0, tuple(cuts), (None,) * 3)
    (cut,) = apply_hints(word, [(74, 52, receiver)]).cuts
    assert cut.points == cuts[kept].points
    assert cut.space


def test_noise_is_taken_back_and_the_later_hint_wins():
    assert at(apply_hints(drawn(), [(*STOP, 1)]), STOP) == 1
    assert at(apply_hints(drawn(), [(*DOT, 0), (*DOT, 1)]), DOT) == 1


def test_hints_that_hold_change_nothing():
    word = drawn()
    assert apply_hints(word, [(*DOT, 1), (*STOP, None)]) is word


@pytest.mark.parametrize(
    ("hint", "cause"),
    [
        ((140, 5, 0), "no ink"),
        ((*DOT, 2), "no such letter"),
        ((*DOT, -1), "no such letter"),
        (DOT, "must be"),
        ((float("nan"), 1, 0), "must be"),
    ],
)
def test_a_bad_hint_is_refused_with_the_cause(hint, cause):
    with pytest.raises(ArabsegError, match=cause):
        apply_hints(drawn(), [hint])


def test_one_hint_brings_a_stolen_tooth_back():
    """The first letter's own stroke has gone to the second, all but the tip."""
    synthesiser = Synthesiser(3)
    mended = []
    for _ in range(7):
        truth = synthesiser.word("لسان", neat=True, stack=False).truth
        rows, columns = np.nonzero(truth.owner == 1)
        stolen = columns > np.quantile(columns, 0.55)
        owner = truth.owner.copy()
        owner[rows[stolen], columns[stolen]] = 0
        hint = columns[stolen][top := rows[stolen].argmin()] + 0.5, rows[stolen][top] + 0.5, 1
        result = apply_hints(replace(truth, owner=owner), [hint])
        mended.append((result.owner != truth.owner).sum() / stolen.sum())
        assert np.array_equal(result.owner == 3, truth.owner == 3)
    assert np.median(mended) < 0.6


@pytest.mark.parametrize("method", ["neural", "histogram"])
def test_every_hint_holds_in_the_api(method):
    word = Synthesiser(4).word("مكتبة جميلة", neat=True)
    rng = np.random.default_rng(0)
    plain = segment(word.pixels, method, text=word.text)
    cells = np.argwhere(plain.owner >= 0)[:: np.count_nonzero(plain.owner >= 0) // 4][:4]
    hints = [(x + 0.5, y + 0.5, int(rng.integers(len(plain.labels)))) for y, x in cells]
    mended = segment(word.pixels, method, text=word.text, hints=hints)
    assert [mended.owner[y, x] for y, x in cells] == [letter for *_, letter in hints]
    assert mended.labels == plain.labels


def test_a_named_letter_that_loses_its_only_ink_is_given_other_ink():
    word = drawn(("ل", "ح"))
    owner = np.where(word.owner == 0, np.int16(1), word.owner)
    owner[40:44, 137:140] = 0
    mended = apply_hints(replace(word, owner=owner), [(138, 42, None)])
    assert mended.labels == word.labels and at(mended, (138, 42)) == NOISE
