"""With `as_published`, each method does what its paper says, and no more."""

import dataclasses

import numpy as np
import pytest

from arabseg_gui.core.params import describe
from arabseg_gui.core.trace import Trace
from arabseg_gui.evaluation.cut_matching import match_cuts
from arabseg_gui.imaging.features.subwords import Mark
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods import horizontal_ann, structural
from arabseg_gui.methods.common import script
from arabseg_gui.methods.common.proposal import NO_INK, CutProposal
from arabseg_gui.methods.common.slicing import column_line, row_line, slice_columns, slice_rows
from arabseg_gui.methods.morphological import cutting, ligatures, marks
from arabseg_gui.methods.morphological.published import FIRST_END
from arabseg_gui.methods.registry import params_type, run_method
from arabseg_gui.training.synthesis import Synthesiser
from tests.methods.published import drawn

each_method = pytest.mark.parametrize("method", drawn.PUBLISHED)


def published(method, mask, **params):
    trace = Trace()
    params = params_type(method)(as_published=True, **params)
    return run_method(method, drawn.word(mask), params, trace=trace), trace


def owners(segmentation, mask):
    return set(segmentation.owner[mask].tolist())


@pytest.fixture(scope="module")
def words():
    synthesiser = Synthesiser(11)
    return [WordImage(synthesiser.word().pixels) for _ in range(6)]


@pytest.mark.parametrize("second", [drawn.reh, drawn.feh])
def test_only_a_diagonal_gap_parts_waw_from_the_letter_that_it_overlaps(second):
    waw = drawn.waw()
    other = second()
    assert (waw.any(axis=0) & other.any(axis=0)).any()
    segmentation, trace = published("histogram", waw | other)
    assert owners(segmentation, waw) == {0} and 0 not in owners(segmentation, other)
    gap = next(each for each in trace.candidates if each.points == segmentation.cuts[0].points)
    assert gap.rule == "White gap in a diagonal histogram"
    profile = next(each for each in trace.profiles if each.name == f"{gap.numbers['Angle']:.0f}° histogram")
    assert [profile.values[index] for index in profile.marked] == [0]

    upright, _ = published("histogram", waw | other, diagonals=False)
    assert owners(upright, waw) & owners(upright, other)


def test_the_diagonals_are_tried_from_30_degrees_and_a_gap_is_cut_once():
    strokes = drawn.ink([(150, 40), (80, 100)], [(100, 40), (30, 100)])
    _, trace = published("histogram", strokes)
    assert [each.numbers["Angle"] for each in trace.candidates if "Angle" in each.numbers] == [30]


def test_switching_the_diagonals_off_costs_correct_cuts():
    synthesiser = Synthesiser(3)
    correct = {True: 0, False: 0}
    for text in ["ورد", "وفر", "زور", "ورق", "مرور", "ظروف"] * 5:
        sample = synthesiser.word(text)
        for diagonals in correct:
            params = params_type("histogram")(as_published=True, diagonals=diagonals)
            match = match_cuts(sample.truth, run_method("histogram", WordImage(sample.pixels), params))
            correct[diagonals] += sum(outcome.kind == "correct" for outcome in match.outcomes)
    assert correct[True] >= correct[False] + 5


def test_the_histogram_cuts_a_join_at_its_median_and_leaves_seen_in_pieces():
    segmentation, _ = published("histogram", drawn.seen_alef())
    assert [cut.middle[0] for cut in segmentation.cuts] == pytest.approx([140, 120, 80], abs=1.5)


@each_method
def test_no_added_rule_runs_and_the_other_modes_parameters_change_nothing(method, words, monkeypatch):
    for rule in ("reject_plain_strokes", "reject_tail", "rejoin_teeth"):
        monkeypatch.delattr(script, rule)
    params = params_type(method)(as_published=True)
    ignored = [spec for spec in describe(type(params)) if not spec.applies(params)]
    changed = dataclasses.replace(params, **{spec.name: spec.high or not spec.default for spec in ignored})
    assert changed != params
    assert all(run_method(method, image, params) == run_method(method, image, changed) for image in words)


@each_method
def test_the_stages_show_the_word_unstraightened_and_the_default_frame_is_untouched(method):
    leaning = drawn.ink(drawn.base(150, 50), [(150, 70), (135, 15)], [(50, 70), (35, 15)])
    image = WordImage(np.where(leaning, 20, 245).astype(np.uint8))
    trace = Trace()
    run_method(method, image, params_type(method)(as_published=True), trace=trace)
    assert next(stage for stage in trace.stages if stage.name == "Thinned").to_image[0, 1] == 0
    assert image.frame.slant > 0


def test_the_networks_have_only_the_papers_inputs():
    assert [network.inputs for network in structural.networks(True)] == [16, 18]
    assert [(each.inputs, each.hidden) for each in horizontal_ann.networks(True)] == [
        (38, (30, 15)),
        (17, (10,)),
    ]


def test_structural_has_one_candidate_for_a_point_and_rule_4_removes_both_teeth():
    teeth = drawn.ink(drawn.base(150, 10), drawn.stem(10, 60), drawn.stem(70, 14), drawn.stem(95, 14))
    branches = [
        each for each in published("structural", teeth)[1].candidates if each.numbers["Point"] == "branch"
    ]
    assert [each.rule[:6] for each in branches] == ["Rule 4"] * 2


def test_structural_smooths_and_dilates_the_ink_but_keeps_a_hairline():
    mask = drawn.ink(drawn.base(150, 100), drawn.stem(150, 60), drawn.stem(50, 60))
    mask |= drawn.thin(drawn.base(100, 50))
    mask[40, 150] = False
    image = drawn.word(mask)
    frame = structural.prepare_image(image, True, None).frame
    (subword,) = frame.subwords
    assert not subword.loops.any()
    assert frame.stroke > image.frame.stroke + 1


def test_structural_takes_what_misses_the_baseline_for_a_secondary_component():
    raised = drawn.ink(drawn.base(200, 120), drawn.stem(200, 40), [(60, 5), (60, 55)])
    assert len(run_method("structural", drawn.word(raised)).labels) == 2
    assert len(published("structural", raised)[0].labels) == 1


@pytest.mark.parametrize(
    ("mask", "rule", "letters"),
    [
        (drawn.ba_ta_alef(), cutting.ACCEPTED, 3),
        (drawn.seen_alef(), cutting.SEEN, 2),
        (
            drawn.ink([(100, 40), (125, 50), (125, 80), (80, 95)], [(170, 10), (170, 70), (125, 70)]),
            cutting.IN_DESCENDER,
            2,
        ),
        (drawn.ink([(150, 10), (150, 70), (60, 70), (60, 52)]), cutting.LAST_END, 1),
    ],
)
def test_the_four_morphological_rules_as_printed(mask, rule, letters):
    segmentation, trace = published("morphological", mask, ligatures=False)
    assert rule in {each.rule for each in trace.candidates} and len(segmentation.labels) == letters


def test_morphological_lifts_a_stem_off_a_loop_even_in_tah_as_the_paper_reports():
    tah = drawn.ink([(104, 5), (104, 50)], drawn.base(100, 50), rings=[(100, 60, 11)])
    segmentation, trace = published("morphological", tah)
    assert [each.rule for each in trace.candidates if each.kept] == [ligatures.STACKED]
    assert (segmentation.owner[20, 104], segmentation.owner[70, 100]) == (0, 1)


def test_morphological_separates_meem_over_hah_which_is_the_papers_example():
    segmentation, _ = published("morphological", drawn.meem_over_hah())
    meem, roof, beak, alef = (132, 18), (122, 48), (146, 62), (68, 30)
    assert [segmentation.owner[y, x] for x, y in (meem, roof, beak, alef)] == [0, 1, 1, 2]


@pytest.mark.parametrize(
    "head",
    [[(104, 52), (116, 47), (140, 68)], [(138, 44), (124, 42), (116, 52), (122, 66), (136, 70)]],
    ids=["hah", "ain"],
)
def test_rule_4_makes_no_letter_of_a_beak(head):
    segmentation, trace = published("morphological", drawn.ink(head, drawn.base(162, 50), drawn.stem(50, 60)))
    assert trace.candidates[0].rule == FIRST_END
    assert len(segmentation.labels) == 2


def test_table_1_puts_every_alif_under_the_baseline():
    upright = np.ones((30, 4), bool)
    found = [marks.classify_by_table(Mark(upright, 0, 0, above), 3, 64) for above in (False, True)]
    assert found == [marks.ALIF, marks.DOT_ABOVE]


@pytest.mark.parametrize(("spacing", "letters"), [(18, 2), (36, 4)])
def test_the_sliding_window_rebuilds_seen_by_closeness_alone(spacing, letters):
    teeth = [drawn.stem(200 - index * spacing, 20) for index in range(3)]
    mask = drawn.ink(drawn.base(200, 60), drawn.stem(60, 62), *teeth, dots=[(200, 84)])
    assert len(published("sliding-window", mask)[0].labels) == letters


def test_the_sliding_window_counts_the_bar_of_kaf_as_a_transition():
    kaf = drawn.ink([(120, 50), (120, 70), (60, 70), (60, 20), (130, 6)])
    assert "Too many transitions" in {each.rule for each in published("sliding-window", kaf)[1].candidates}


def test_horizontal_ann_judges_short_blocks_too_and_cuts_a_stack_in_two():
    flat = drawn.ink(drawn.base(150, 50), drawn.stem(150, 10), drawn.stem(50, 60))
    assert (
        sum("Ligature score" in each.numbers for each in published("horizontal-ann", flat)[1].candidates) == 2
    )
    segmentation, _ = published("horizontal-ann", drawn.lam_over_hah())
    assert [segmentation.owner[y, x] for x, y in ((112, 15), (140, 61), (68, 30))] == [0, 1, 2]


def test_slices_ignore_connections_and_are_never_empty():
    (subword,) = drawn.subwords(drawn.ink([(160, 52), (160, 70), (60, 70), (60, 40), (140, 10)]))
    upright = [CutProposal(column_line(subword, column), "drawn") for column in (50, 50, 0)]
    level = CutProposal(row_line(subword, 40), "drawn")
    chain = slice_rows(slice_columns(subword, upright), [[level], []])
    assert [cut.rule for cut in upright] == ["drawn", NO_INK, NO_INK] and chain.joins == [level, upright[0]]
    found = [chain.labels[y - subword.y, x - subword.x] for x, y in ((140, 10), (140, 70), (60, 40))]
    assert found == [0, 1, 2]


def test_the_control_cuts_every_thin_run_and_owes_seen_to_the_rules():
    seen = drawn.word(drawn.seen_alef())
    params = params_type("control")
    assert [len(run_method("control", seen, params(script_rules=on)).labels) for on in (False, True)] == [
        4,
        2,
    ]
