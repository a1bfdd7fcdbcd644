"""Fragments and their owners, on drawn strokes with made-up bids."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from arabseg_gui.core.segmentation import PAPER
from arabseg_gui.methods.neural.auction import choose_owners
from arabseg_gui.methods.neural.draft import Draft
from arabseg_gui.methods.neural.fragments import connected_groups, find_fragments, with_crumbs_attached

ABOVE, BELOW, DOT, NONE = 12, 44, 60, 2


def two_letters(row):
    """Letter 0 stands on the right, joined to letter 1, and a dot is near their join."""
    owner = np.full((60, 130), PAPER, np.int16)
    owner[26:31, 65:120], owner[26:31, 10:65] = 0, 1
    owner[row : row + 5, DOT : DOT + 5] = 1
    return owner


def settled(labels, owner, change):
    """Run the auction, in which each fragment's owner bids 6 unless `change` alters the bids."""
    fragments = with_crumbs_attached(find_fragments(owner != PAPER, owner), owner.shape[1])
    now = fragments.tally(owner, 2)
    odds = 6 * np.eye(3)[now]
    change(odds, fragments.centres)
    draft = Draft(fragments, list(labels), np.array([False, True]), [range(2)], np.zeros((2, 2)), ())
    result = np.full(owner.shape, PAPER)
    shares = choose_owners(draft.centred_on(now), np.broadcast_to(np.arange(3), odds.shape), odds)
    result.ravel()[fragments.cells] = shares.owner[fragments.of_cell]
    return result


@pytest.mark.parametrize(
    ("labels", "row", "bids", "wanted"),
    [
        ("خر", ABOVE, (4, 6, 0), 0),  # it drifted to a letter that takes none
        ("بر", BELOW, (4, 6, 0), 0),
        ("حز", ABOVE, (4, 6, 0), 1),
        ("خز", ABOVE, (4, 6, 0), 1),  # both need it, so the bids decide
        ("بر", ABOVE, (4, 6, 0), 1),  # the wrong side: a vowel mark
        ("خر", ABOVE, (0, 6, 0), 1),  # the letter hardly bids for it
        ("حز", ABOVE, (0, 4, 6), 1),
        ("حر", ABOVE, (0, 4, 6), NONE),
    ],
)
def test_a_dot_goes_to_the_letter_that_needs_it(labels, row, bids, wanted):
    def on_the_dot(odds, centres):
        odds[np.abs(centres[:, 1] - row - 2) < 4] = bids

    assert settled(labels, two_letters(row), on_the_dot)[row + 2, DOT + 2] == wanted


def test_the_dots_of_two_neighbours_keep_their_order():
    owner = two_letters(ABOVE)
    owner[ABOVE : ABOVE + 5, 48:53] = 1
    owner[ABOVE : ABOVE + 5, 55:80] = PAPER
    owner[ABOVE : ABOVE + 5, 77:82] = 0

    def crosswise(odds, centres):
        dots = centres[:, 1] < 20
        odds[dots] = np.where(centres[dots, :1] > 65, (5, 6, 0), (6, 5, 0))

    assert settled("نن", owner, crosswise)[ABOVE + 2, [79, 50]].tolist() == [0, 1]


@pytest.mark.parametrize(("gap", "wanted"), [(2, 0), (7, NONE)])
def test_a_crumb_stays_with_the_stroke_that_it_nearly_touches(gap, wanted):
    owner = two_letters(ABOVE)
    owner[27:30, 120 + gap : 123 + gap] = 0

    def unclaimed(odds, centres):
        odds[centres[:, 0] > 121] = (4, 0, 6)

    assert settled("لم", owner, unclaimed)[28, 121 + gap] == wanted


def test_a_weak_bid_does_not_break_a_stroke():
    def stray(odds, centres):
        odds[np.abs(centres[:, 0] - 100).argmin()] = (4, 0, 6)

    assert (settled("لم", two_letters(ABOVE), stray)[28, 80:120] == 0).all()


def test_a_letter_that_is_outbid_everywhere_keeps_its_best_fragment():
    def outbid(odds, centres):
        odds[:, 1] = 20
        odds[:, 0] = centres[:, 0] / 50

    (columns,) = np.nonzero(settled("لم", two_letters(ABOVE), outbid)[28] == 0)
    assert len(columns) and columns.min() > 100


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10_000))
def test_fragments_cover_the_ink_and_keep_owners_apart(seed):
    rng = np.random.default_rng(seed)
    owner = np.full((50, 80), PAPER, np.int16)
    for letter in range(4):
        cv2.line(owner, *rng.integers(0, (80, 50), (2, 2)).tolist(), letter, int(rng.integers(1, 7)))
    fragments = find_fragments(owner != PAPER, owner, apart=owner)
    assert np.array_equal(fragments.cells, np.flatnonzero(owner != PAPER)) and fragments.area.all()
    assert np.array_equal(fragments.tally(owner, 4)[fragments.of_cell], owner[owner != PAPER])


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 19), st.integers(0, 19)), max_size=25))
def test_groups_are_those_that_scipy_finds(links):
    first, second = np.array(links, np.intp).reshape(-1, 2).T
    wanted = connected_components(coo_array((np.ones(len(first)), (first, second)), (20, 20)), False)[1]
    assert np.array_equal(connected_groups(20, first, second), wanted)
