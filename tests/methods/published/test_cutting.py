"""What the methods share: severing, white gaps and the rules of the script."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arabseg_gui.methods.common import script
from arabseg_gui.methods.common.gaps import gap_cuts
from arabseg_gui.methods.common.profiles import valleys
from arabseg_gui.methods.common.proposal import CutProposal, merge_clusters
from arabseg_gui.methods.common.severing import NO_SPLIT, sever
from tests.methods.published import drawn


def verdicts(chain):
    return [proposal.rule for proposal in script.apply_rules(chain).proposals]


def test_valleys_need_a_rise_on_both_sides():
    assert valleys(np.array([1, 9, 2, 2, 3, 9, 8, 9, 1]), 3) == [(2, 5)]


def test_blocks_come_in_reading_order():
    chain = drawn.cut_at(drawn.ba_ta_alef(), 70, 120)
    row = chain.labels[drawn.BASELINE - chain.subword.y]
    assert [row[x - chain.subword.x] for x in (140, 100, 55)] == [0, 1, 2]
    assert [(block.dots_above, block.dots_below) for block in chain.blocks] == [(0, 1), (2, 0), (0, 0)]


def test_a_cut_through_one_side_of_a_loop_is_rejected():
    (ring,) = drawn.subwords(drawn.ink(rings=[(60, 50, 20)]))
    proposal = CutProposal(np.array([[60.5, 60], [60.5, 80]]), "drawn")
    assert not sever(ring, [proposal]).joins and proposal.rule == NO_SPLIT


def test_a_level_cut_puts_the_upper_letter_first():
    (stack,) = drawn.subwords(drawn.lam_over_hah())
    chain = sever(stack, [CutProposal(np.array([[100.0, 38.5], [125, 38.5]]), "drawn")])
    assert chain.labels[20 - stack.y, 112 - stack.x] == 0 and chain.labels[70 - stack.y, 100 - stack.x] == 1


@given(st.lists(st.tuples(*[st.integers(30, 170), st.integers(0, 100)] * 2), max_size=12))
def test_any_cuts_leave_one_more_block_than_joins(lines):
    (subword,) = drawn.subwords(drawn.ink(drawn.base(150, 50), drawn.stem(50, 60), rings=[(110, 55, 15)]))
    proposals = [CutProposal(np.reshape(line, (2, 2)) + 0.5, "drawn") for line in lines]
    chain = sever(subword, proposals)
    assert np.array_equal(chain.labels >= 0, subword.mask)
    assert np.unique(chain.labels[subword.mask]).tolist() == list(range(len(chain.joins) + 1))
    assert len(chain.joins) == sum(proposal.kept for proposal in proposals)


def test_a_cluster_keeps_its_most_confident_cut():
    proposals = [
        CutProposal(np.array([[x, 0], [x, 9]]), "drawn", score)
        for x, score in ((0, 0.5), (3, 0.9), (20, 0.1))
    ]
    merge_clusters(proposals, 5)
    assert [proposal.kept for proposal in proposals] == [False, True, True]


@pytest.mark.parametrize(("alef", "angle"), [(60, 90), (95, 60), (112, 45)])
def test_the_gap_leans_only_as_far_as_it_must(alef, angle):
    ra = [(135, 55), (130, 72), (80, 112)] if angle != 45 else [(135, 55), (130, 72), (95, 106)]
    (gap,) = gap_cuts(drawn.subwords(drawn.ink(ra, [(alef, 8), (alef, 70)])))
    assert gap.numbers["Angle"] == angle


def test_three_bare_teeth_are_one_seen():
    assert verdicts(drawn.cut_at(drawn.seen_alef(), 140, 120, 70)) == [script.SEEN, script.SEEN, "drawn"]


def test_dotted_teeth_are_letters():
    assert verdicts(drawn.cut_at(drawn.ba_ta_alef(), 120, 70)) == ["drawn", "drawn"]


def test_the_tooth_after_a_loop_belongs_to_sad():
    sad = drawn.ink(drawn.base(150, 50), drawn.stem(110, 14), drawn.stem(50, 60), rings=[(140, 57, 13)])
    assert verdicts(drawn.cut_at(sad, 118, 70)) == [script.SAD, "drawn"]


def test_the_upturn_of_ba_is_a_tail_and_an_alef_is_not():
    for height, verdict in ((16, script.TAIL), (60, "drawn")):
        mask = drawn.ink(
            drawn.base(190, 50),
            drawn.stem(190, 60),
            drawn.stem(150, 18),
            drawn.stem(50, height),
            dots=[(140, 84)],
        )
        assert verdicts(drawn.cut_at(mask, 165, 70)) == ["drawn", verdict]


def test_a_join_is_cut_only_once():
    assert verdicts(drawn.cut_at(drawn.ba_ta_alef(), 135, 115, 70)) == [script.PLAIN, "drawn", "drawn"]
