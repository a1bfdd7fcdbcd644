from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.core.splitting import apply_cuts
from arabseg_gui.evaluation.cut_matching import match_cuts
from arabseg_gui.evaluation.rates import rates
from arabseg_gui.evaluation.scoring import score_text, score_word
from arabseg_gui.truth.model.annotation import Annotation
from tests.truth.drawn import JOINTS, STROKE, cut_at, true_word, two_words, uncut, upright


def kinds(truth, found, **options):
    return " ".join(outcome.kind for outcome in match_cuts(truth, found, **options).outcomes)


def figures(truth, found, **options):
    counts = score_word("a", Annotation("", truth, "confirmed"), found, **options).counts
    return {key: (figure.numerator, figure.denominator) for key, figure in rates(counts).items()}


@pytest.mark.parametrize(
    ("xs", "expected"),
    [
        ((222, 138, 90), "correct correct correct"),
        ((233, 150, 90), "correct correct correct"),
        ((170, 150, 90), "misplaced correct correct"),
        ((210, 150, 65), "correct correct correct"),
        ((210, 90), "correct missed correct"),
        ((212, 206, 150, 90), "correct extra correct correct"),
        ((210, 90, 45), "correct missed correct extra"),
        ((), "missed missed missed"),
    ],
)
def test_outcomes(xs, expected):
    assert kinds(true_word(), cut_at(*xs)) == expected


def across_upright(y, **facts):
    """Cut across an upright. That is no join, so only the tolerance and the span count."""
    return apply_cuts(uncut(), [Cut(((50.0, y), (70.0, y)), **facts), upright(90)])


def test_distance_is_in_stroke_widths_and_outcomes_are_located():
    moved, missed, _ = match_cuts(true_word(), cut_at(228, 90)).outcomes
    assert (moved.distance, moved.point, moved.letters) == (
        18 / STROKE,
        pytest.approx((228, 73), abs=1),
        (0, 1),
    )
    assert missed.point == pytest.approx((150, 73), abs=1)


def test_the_tolerance_counts_off_a_join():
    assert kinds(across_upright(60), across_upright(49)) == "correct correct"
    assert kinds(across_upright(60), across_upright(44)) == "correct misplaced"
    assert kinds(across_upright(60), across_upright(44), tolerance=3) == "correct correct"


def test_a_span_accepts_more_on_its_own_side_only():
    assert kinds(across_upright(62, span=(20, 0)), across_upright(49), tolerance=1) == "correct correct"
    assert kinds(across_upright(62, span=(0, 20)), across_upright(49), tolerance=1) == "correct misplaced"


def test_how_a_cut_is_drawn_and_who_drew_it_do_not_matter():
    slanted = Cut(((240.0, 0.0), (207.0, 80.0)), source="neural")
    found = apply_cuts(uncut(), [slanted, upright(150), upright(90)])
    for origin in ("proposed", "drawn"):
        assert kinds(cut_at(*JOINTS, origin=origin, source="histogram"), found) == "correct correct correct"


places = st.lists(st.sampled_from(range(35, 235, 7)), max_size=5, unique=True)


@given(places, places)
def test_each_cut_has_one_outcome(first, second):
    one, other = cut_at(*first), cut_at(*second)
    forth = kinds(one, other).split()
    assert len(forth) - forth.count("extra") == len(one.cuts)
    assert len(forth) - forth.count("missed") == len(other.cuts)


def test_a_stray_dot_is_an_error_but_no_wrong_cut():
    truth = true_word()
    found = editing.give(truth, editing.piece_at(truth, (232, 90)), 1)
    assert kinds(truth, found) == "correct correct correct"
    match = match_cuts(truth, found)
    assert [iou == 1 for iou in match.ious] == [False, False, True, True]
    assert [(stray.letters, stray.box) for stray in match.strays] == [((0,), (228, 86, 236, 94))]
    assert (figures(truth, found)["words_exact"], figures(truth, found)["words_clean"]) == ((1, 1), (0, 1))
    assert figures(truth, truth)["words_clean"] == (1, 1)


def test_a_lost_dot_and_a_speck_taken_for_a_dot_are_strays():
    truth = true_word()
    without = editing.give(truth, editing.piece_at(truth, (232, 90)), NOISE)
    assert [stray.letters for stray in match_cuts(truth, without).strays] == [(0,)]
    assert [stray.letters for stray in match_cuts(without, truth).strays] == [()]


@pytest.mark.parametrize("xs", [(150, 90), (234, 210, 150, 90), (223, 150, 90), ()])
def test_a_wrong_cut_does_not_count_again_for_its_dots(xs):
    assert match_cuts(true_word(), cut_at(*xs)).strays == ()


def test_a_cut_in_a_span_must_part_the_two_letters():
    truth = editing.set_span(true_word(), 0, (25, 45))
    assert kinds(truth, cut_at(188, 150, 90)).startswith("correct")
    assert kinds(truth, cut_at(170, 150, 90)).startswith("misplaced")  # past the second letter's upright


def test_dots_made_a_letter_do_not_stand_in_for_the_cut_that_is_missed():
    truth = editing.set_span(true_word(), 0, (45, 45))
    owner = cut_at(150, 90).owner.copy()
    owner[owner > 0] += 1
    owner[86:94, 228:236] = 1
    found = replace(truth, owner=owner, cuts=(upright(220), upright(150), upright(90)))
    assert sorted(outcome.kind for outcome in match_cuts(truth, found).errors) == ["extra", "missed"]


def test_joins_leave_out_the_gaps():
    assert figures(true_word(), cut_at(90))["join_accuracy"] == (0, 2)
    assert figures(true_word(), cut_at(210, 150))["join_accuracy"] == (2, 2)
    assert figures(true_word(), cut_at(210, 150, 90, 45))["join_accuracy"] == (2, 3)


def test_a_text_alone_gives_counts_and_error_rates():
    found = two_words()  # read as "بنلا د"
    result = rates(score_text("a", "بَتلا، دم", found).counts)
    pairs = {
        key: (figure.numerator, figure.denominator) for key, figure in result.items() if figure.denominator
    }
    assert pairs == {
        "count_exact": (0, 1),
        "count_error": (2, 6),
        "character_error_rate": (2, 6),
        "word_error_rate": (2, 2),
    }
    for unread in (
        score_text("a", "بنلاد", found, text_given=True),
        score_text("a", "بنلاد", cut_at(*JOINTS)),
    ):
        assert (rates(unread.counts)["character_error_rate"].value, unread.counts.count_exact) == (None, 1)


def test_a_letter_lost_as_noise_is_a_missed_cut():
    truth = true_word()
    assert kinds(truth, editing.give(truth, truth.owner == 3, NOISE)) == "correct correct missed"


def test_a_result_on_another_grid():
    truth = true_word()
    assert (
        kinds(truth, replace(truth, owner=truth.owner[::2, ::2].copy(), step=2)) == "correct correct correct"
    )


def test_blank_images():
    blank = Segmentation(np.full((120, 300), PAPER, np.int16), 1, (300, 120), 1.0)
    assert figures(blank, blank)["words_exact"] == (1, 1)
    assert figures(uncut(), blank)["words_exact"] == (0, 1)
    assert (kinds(blank, cut_at(150)), kinds(cut_at(150), blank)) == ("extra", "missed")


def test_every_rate_with_its_denominator():
    found = figures(true_word(), cut_at(241, 90, 45))  # misplaced, missed, correct, extra
    expected = {
        "cut_accuracy": (1, 5),
        "precision": (1, 3),
        "recall": (1, 3),
        "f1": (2, 6),
        "histogram_correct": (1, 4),
        "histogram_missed": (1, 4),
        "histogram_bad": (2, 4),
        "structural_over": (2, 5),
        "structural_under": (2, 5),
        "sub_word_under": (1, 2),
        "sub_word_over": (1, 2),
        "edits_per_word": (3, 1),
        "edits_from_nothing": (3, 1),
        "letter_recognition": (0, 0),
    }
    assert {key: found[key] for key in expected} == expected
    assert figures(true_word(), cut_at(170, 150, 90))["sub_word_misplaced"] == (1, 2)


def test_recognition_counts_readings_but_not_a_given_text():
    found = editing.set_label(true_word(), 1, "ت")
    assert figures(true_word(), found)["letter_recognition"] == (3, 4)
    assert figures(true_word(), found)["word_recognition"] == (0, 1)
    assert figures(true_word(), found, text_given=True)["letter_recognition"] == (0, 0)


def test_stacked_pairs():
    def level(y):
        return apply_cuts(whole, [Cut(((10.0, y), (34.0, y)))])

    owner = np.full((100, 60), PAPER, np.int16)
    owner[5:90, 20:26] = owner[84:90, 5:55] = 0
    whole = Segmentation(owner, 1, (60, 100), 6.0, (), (None,))
    for found, cut, right in ((level(70), 1, 1), (level(30), 1, 0), (whole, 0, 0)):
        result = figures(level(75), found)
        assert (result["ligature_identification"], result["horizontal_segmentation"]) == (
            (cut, 1),
            (right, 1),
        )
    assert figures(whole, level(75))["ligature_identification"] == (0, 1)  # no stack was there
