"""Each paper's own steps, on shapes whose answer is known."""

import numpy as np
import pytest

from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.features.guiding_pixels import guiding_map
from arabseg_gui.imaging.features.subwords import Mark, count_dots
from arabseg_gui.imaging.ink import morphology
from arabseg_gui.methods import sliding_window
from arabseg_gui.methods.common.severing import sever
from arabseg_gui.methods.horizontal_ann import features as ann
from arabseg_gui.methods.morphological import cutting, features, marks
from arabseg_gui.methods.morphological.overlays import overlapping_ink
from arabseg_gui.methods.registry import params_type, run_method
from arabseg_gui.methods.sliding_window.stuck_marks import release_marks
from arabseg_gui.methods.structural import rules
from arabseg_gui.methods.structural.points import find_points, find_sites
from tests.methods.published import drawn


def traced(method, mask, **params):
    trace = Trace()
    return run_method(method, drawn.word(mask), params_type(method)(**params), trace=trace), trace


def test_histogram_slants_its_cut_in_a_diagonal_gap():
    result, trace = traced("histogram", drawn.ink([(135, 45), (130, 72), (80, 100)], drawn.stem(100, 62)))
    (x0, y0), (x1, y1) = result.cuts[0].points
    (candidate,) = [each for each in trace.candidates if each.kept]
    assert np.degrees(np.arctan2(y1 - y0, x0 - x1)) == pytest.approx(candidate.numbers["Angle"], abs=1)
    profiles = {profile.name: profile for profile in trace.profiles}
    assert list(profiles) == ["Vertical histogram", *(f"{angle}° histogram" for angle in (30, 45, 60, 75))]
    diagonal = profiles[f"{candidate.numbers['Angle']:.0f}° histogram"]
    assert [diagonal.values[index] for index in diagonal.marked] == [0]


def test_histogram_threshold_decides_and_is_reported():
    result, trace = traced("histogram", drawn.ba_ta_alef(), threshold=0.5)
    assert not result.cuts
    assert [each.rule for each in trace.candidates] == ["Density above the threshold"] * 2
    assert all(each.numbers["Density"] > each.numbers["Threshold"] for each in trace.candidates)


def broken_rules(skeleton, near=5):
    """Apply the five rules to each site of a drawn skeleton, and return their verdicts by place."""
    (subword,) = drawn.subwords(skeleton)
    subword.letter_height = 64.0
    points = find_points(subword, subword.mask, guiding_map(skeleton), 10)
    found = {}
    for site in find_sites(subword, points):
        rule = rules.broken_rule(site, subword, params_type("structural")(near=near))
        found.setdefault((site.point.x + subword.x, site.point.y + subword.y), set()).add(rule)
    return found


def test_rule_1_removes_a_point_between_two_loops():
    theta = drawn.thin([(40, 70), (80, 70), (80, 40), (40, 40), (40, 70)], drawn.stem(60, 30))
    assert broken_rules(theta)[60, 70] == {rules.TWO_LOOPS}


def test_rule_2_removes_a_corner_at_the_end_of_a_curve():
    hook = drawn.thin([(10, 70), (90, 70), (90, 64)])
    assert list(broken_rules(hook, near=10).values()) == [{rules.CURVE_END}]
    assert list(broken_rules(hook, near=3).values()) == [{None}]


def test_rule_3_removes_the_stem_of_meem():
    meem = drawn.thin([(40, 70), (90, 70), (90, 50), (70, 50), (70, 70)], [(66, 70), (66, 100)])
    assert rules.MEEM_STEM in broken_rules(meem)[66, 70]


@pytest.mark.parametrize(
    ("height", "dots", "removed"), [(14, [], True), (40, [], False), (14, [(70, 45)], False)]
)
def test_rule_4_joins_only_short_bare_teeth(height, dots, removed):
    teeth = drawn.thin(
        drawn.base(120, 10), drawn.stem(10, 60), drawn.stem(60, height), drawn.stem(80, height), dots=dots
    )
    assert (rules.SEEN_TEETH in broken_rules(teeth)[60, 70]) == removed


def test_rule_5_removes_a_shallow_corner_and_keeps_a_sharp_one():
    found = broken_rules(drawn.thin([(10, 10), (10, 70), (70, 70), (130, 50)]))
    assert [rule for (x, _), rule in found.items() if x < 14] == [{None}]
    assert [rule for (x, _), rule in found.items() if 65 < x < 75] == [{rules.SHALLOW}]


def test_a_structural_candidate_carries_its_paths_and_features():
    _, trace = traced("structural", drawn.ba_ta_alef())
    tooth = next(each for each in trace.candidates if each.numbers["Point"] == "branch")
    assert (tooth.numbers["Top-bound paths"], tooth.numbers["Bottom-bound paths"]) == (2, 1)
    assert {layer.name: len(layer.shapes) for layer in tooth.layers} == {
        "Top-bound paths": 2,
        "Bottom-bound paths": 1,
        "Branch points": 1,
    }
    assert len(next(stage for stage in trace.stages if stage.name == "Guiding pixels").legend) == 6


@pytest.mark.parametrize(
    ("line", "above", "name"),
    [
        ([(50, 50), (51, 50)], True, marks.DOT_ABOVE),
        ([(50, 50), (51, 50)], False, marks.DOT_UNDER),
        ([(40, 50), (56, 50)], True, marks.TWO_ABOVE),
        ([(40, 50), (56, 50)], False, marks.TWO_UNDER),
        ([(40, 54), (50, 40), (60, 54)], True, marks.THREE_OR_HAMZA),
        ([(58, 40), (44, 40), (44, 52), (58, 52), (42, 58)], False, marks.HAMZA_UNDER),
        ([(30, 52), (40, 42), (52, 52), (64, 42)], True, marks.MADDA),
        ([(38, 40), (38, 52), (48, 52), (48, 42), (48, 52), (58, 52), (58, 40)], True, marks.SHADDA),
        ([(50, 20), (50, 50)], True, marks.ALIF),
    ],
)
def test_the_nine_classes_of_marks(line, above, name):
    mask = drawn.ink(line, pen=2)
    mask = mask[mask.any(axis=1)][:, mask.any(axis=0)]
    assert marks.classify_mark(Mark(mask, 0, 0, above, count_dots(mask, 3, 64)), 3, 64) == name


def test_a_subword_off_the_line_gets_its_own_baseline():
    (low,) = drawn.subwords(drawn.ink([(150, 60), (150, 78), (50, 78), (50, 15)]))
    assert marks.own_baseline(low) + low.y == 78


def test_morphological_features_of_a_loop_a_stem_and_a_tail():
    mask = drawn.thin([(150, 70), (60, 70), (50, 90), (20, 100)], drawn.stem(90, 60), rings=[(150, 60, 10)])
    (subword,) = drawn.subwords(mask)
    every = features.find_features(subword, subword.mask, 0.08) + features.find_descenders(subword)
    found = {each.kind: each.left + subword.x for each in every}
    assert (found[features.LOOP], found[features.ASCENDER], found[features.END_UNDER]) == (141, 90, 20)
    assert found[features.DESCENDER] == 20 and features.NORTH in found


@pytest.mark.parametrize(
    ("mask", "rule"),
    [
        (drawn.ba_ta_alef(), cutting.ACCEPTED),
        (drawn.seen_alef(), cutting.SEEN),
        (drawn.ink([(150, 10), (150, 70), (90, 70), (85, 95), (40, 104)]), cutting.IN_DESCENDER),
        (drawn.ink([(150, 10), (150, 70), (60, 70), (60, 52)]), cutting.LAST_END),
    ],
)
def test_the_four_cutting_rules(mask, rule):
    assert rule in {each.rule for each in traced("morphological", mask)[1].candidates}


def test_the_bar_of_kaf_stays_with_it_across_the_cut():
    chain = drawn.cut_at(drawn.ink([(160, 52), (160, 70), (60, 70), (60, 40), (140, 10)]), 110)
    rows, columns = overlapping_ink(chain).nonzero()
    assert rows.max() + chain.subword.y < 30 and columns.min() + chain.subword.x == 110


@pytest.mark.parametrize("method", ["morphological", "horizontal-ann"])
def test_lam_is_lifted_off_hah(method):
    result, _ = traced(method, drawn.lam_over_hah())
    assert [result.owner[y, x] for x, y in ((112, 15), (140, 61), (68, 30))] == [0, 1, 2]
    (_, y0), (_, y1) = result.cuts[0].points
    assert y0 == y1


def test_blocks_fall_and_the_search_moves_to_the_smallest_column():
    values = np.array([9, 9, 9, 9, 3, 3, 2, 3, 9, 9])
    means = sliding_window.block_means(values, 2, 2)
    assert means.tolist() == [9, 9, 3, 2.5, 9]
    assert sliding_window.decreases(means, 4) == [(2, 6)]
    assert [sliding_window.local_search(values, 4, reach) for reach in (1, 3)] == [4, 6]


@pytest.mark.parametrize(
    ("mask", "rule"),
    [
        (
            drawn.ink(
                [(190, 50), (190, 70), (60, 70), (60, 30), (130, 12)], drawn.stem(20, 60), drawn.base(60, 20)
            ),
            None,
        ),
        (
            drawn.ink(drawn.base(150, 40), drawn.stem(40, 60), [(90, 70), (90, 44), (130, 44)]),
            "Too many transitions",
        ),
        (drawn.ink([(60, 10), (60, 70), (150, 70), (150, 20), (190, 20)]), "Too far from the baseline"),
    ],
)
def test_the_sliding_window_filters(mask, rule):
    found = {each.rule for each in traced("sliding-window", mask)[1].candidates}
    assert found & {"Too many transitions", "Too far from the baseline"} == ({rule} if rule else set())


@pytest.mark.parametrize("stuck", ["dot", "shadda", None])
def test_marks_that_touch_a_body_come_off(stuck):
    mask = drawn.ink(drawn.base(150, 50), drawn.stem(50, 62), drawn.stem(100, 18), drawn.stem(150, 44)).copy()
    if stuck == "dot":
        mask |= drawn.thin([(100, 70), (100, 84)]) | drawn.ink(rings=[(100, 86, 2)])
    if stuck == "shadda":
        mask |= drawn.ink([(139, 14), (141, 24), (159, 24), (161, 14)])
    (subword,) = drawn.subwords(mask)
    body, released = release_marks(subword, morphology.thin(subword.mask))
    assert [mark.above for mark in released] == {"dot": [False], "shadda": [True], None: []}[stuck]
    assert body.mask.sum() + sum(mark.mask.sum() for mark in body.marks) == mask.sum()


def test_block_and_row_features_count_what_is_drawn():
    frame = drawn.word(drawn.ink([(100, 8), (100, 50)], drawn.base(100, 50), rings=[(100, 60, 10)])).frame
    (block,) = ann.find_blocks(frame, sever(frame.subwords[0], []), as_published=False)
    named, rows = block.named_features(), block.row_features()
    assert (named["End points"], named["Junctions"], named["Most loops in a column"]) == (2, 2, 1)
    assert rows.shape == (len(block.mask), 52) and block.block_features(named, 0).shape == (35,)
    assert (rows[10, 4], rows[52, 4]) == (1, 2)  # strokes crossed at the stem and at the loop
