"""Cuts for known ownership, where the letters meet in a junction."""

import numpy as np
import pytest

from arabseg_gui.core.boundaries import cuts_between, with_clean_edge
from arabseg_gui.core.segmentation import PAPER

STROKE = 4


def ragged():
    """Draw an upright joined to a tooth. A crumb of the first letter lies beyond the tooth."""
    owner = np.full((60, 120), PAPER, np.int16)
    owner[40:44, 10:60] = 1
    owner[25:44, 10:14] = 1
    owner[25:44, 56:60] = 1
    owner[40:44, 60:110] = 0
    owner[10:44, 106:110] = 0
    owner[40:44, 52:55] = 0
    return owner


def test_a_cut_is_drawn_on_the_join_and_not_at_a_crumb():
    (cut,) = cuts_between(ragged(), 2, 1, STROKE)
    assert cut.middle == pytest.approx((61, 42), abs=1.5)
    assert cut.normal[0] > 0.9


def test_a_crumb_goes_to_the_letter_that_it_lies_in():
    expected = ragged()
    expected[40:44, 52:55] = 1
    assert np.array_equal(with_clean_edge(ragged(), 0, STROKE), expected)


def test_a_dot_that_touches_the_next_letter_keeps_its_owner():
    owner = ragged()
    owner[44:48, 30:34] = 0
    assert (with_clean_edge(owner, 0, STROKE)[44:48, 30:34] == 0).all()
