"""Texts that are one letter off their ink, on synthetic lines."""

import cv2
import numpy as np
import pytest

from arabseg_gui import segment
from arabseg_gui.core.alphabet import split_letters
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import PAPER, Verdict
from arabseg_gui.methods.neural.checking import Check
from arabseg_gui.methods.neural.doubt import with_checks
from arabseg_gui.methods.neural.rivals import rivals_of
from arabseg_gui.training.synthesis import Synthesiser
from tests.methods.neural.test_following import written

SEEDS = range(3)


def words_of(ink, text, seed):
    owner = np.pad(Synthesiser(seed).ownership(ink, neat=True), 20, constant_values=PAPER)
    return segment(np.where(owner == PAPER, np.uint8(250), np.uint8(30)), text=text).words()


@pytest.mark.parametrize(
    ("ink", "text", "edit"),
    [
        ("مدرسة", "مدرشة", "changed"),
        ("مدرسة", "مدرسية", "dropped"),
        ("مدرسة", "مرسة", "added"),
        ("سلم", "سلام", "dropped"),
    ],
)
def test_the_best_rival_is_what_the_frames_spell(ink, text, edit):
    log_probs, _ = written(ink)
    letters = split_letters(text)
    frames = np.linspace(1, len(log_probs) - 2, len(letters)).astype(int).tolist()
    best = max(rivals_of(letters, log_probs, frames), key=lambda rival: rival.gain)
    assert (best.word, best.edit) == (ink, edit)
    assert best.gain > 5


@pytest.mark.parametrize(
    ("ink", "text"),
    [
        pytest.param("المدرسة", "المدرشة", id="the typist's dots"),
        pytest.param("المدرسة", "المدرسنة", id="the typist's extra letter"),
        pytest.param("الكبيرة", "الكبرة", id="the typist's missing letter"),
    ],
)
def test_a_typists_slip_lowers_its_words_confidence_and_the_ink_is_suggested(ink, text):
    for seed in SEEDS:
        first, _, middle, last = words_of(f"ذهب نحو {ink} صباحا", f"ذهب نحو {text} صباحا", seed)
        assert ink in (middle.suggestion, middle.text), seed
        assert middle.confidence <= 0.5 < min(first.confidence, last.confidence)
        assert first.suggestion is None and last.suggestion is None


def test_most_of_a_writers_slips_are_suggested_although_the_text_is_better_spelt():
    ink = "المدرشة الطرق صباخا الكبيزة مستشفنى"
    text = "المدرسة الطريق صباحا الكبيرة مستشفى"
    found = [word.suggestion or word.text for seed in range(6) for word in words_of(ink, text, seed)]
    assert sum(word in ink.split() for word in found) >= 0.6 * len(found)


def test_rare_words_are_seldom_questioned_and_never_made_common():
    rare = "قالز كتاع مدرسخ الطريظ صباك"
    common = {"قال", "كتاب", "مدرسة", "الطريق", "صباح"}
    suggestions = [word.suggestion for seed in range(6) for word in words_of(rare, rare, seed)]
    assert suggestions.count(None) >= 0.85 * len(suggestions)
    assert not common & set(suggestions)


def test_other_spellings_of_hamza_and_final_letters_are_no_slip():
    for seed in SEEDS:
        words = words_of("اسامه الي المدرسه", "أسامة إلى المدرسة", seed)
        assert [word.suggestion for word in words] == [None] * 3


def test_a_suggestion_keeps_the_words_punctuation():
    *_, last = words_of("ذهب نحو المدرسة.", "ذهب نحو المدرشة.", 0)
    assert (last.text, last.suggestion) == ("المدرشة.", "المدرسة.")
    assert last.doubt == "The ink may say المدرسة."


def test_a_word_that_the_ink_lacks_is_named_beside_its_place_and_flags_no_other():
    words = words_of("ذهب نحو المدرسة صباحا", "ذهب نحو المدرسة الجديدة صباحا", 0)
    assert [word.misfit for word in words] == [False] * 4
    assert ["الجديدة" in word.doubt for word in words] == [False, False, False, True]
    assert words[-1].confidence <= 0.7


def test_a_scribble_is_not_trusted_to_hold_a_text_of_short_words():
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        pixels = np.full((110, 800), 250, np.uint8)
        points = np.column_stack([np.linspace(30, 770, 60), rng.uniform(25, 85, 60)])
        cv2.polylines(pixels, [points.astype(np.int32)], False, 30, 3)
        words = segment(pixels, text="كتب الولد الدرس اليوم").words()
        assert max(word.confidence for word in words) == 0


def test_a_text_far_longer_than_the_writing_is_refused():
    with pytest.raises(ArabsegError, match="far longer than the writing"):
        words_of("ذهب نحو المدرسة", "ذهب نحو المدرسة " * 17_000, 0)


def test_the_probability_of_a_slip_is_kept_beside_the_confidence():
    check = Check(range(2), slip=0.25, suggestion=None, suspect=0)
    verdicts = with_checks([Verdict(0.8)] * 3, [check], list("منو"), np.array([0, 0, 1]))
    assert [(each.confidence, each.slip) for each in verdicts] == [(0.6, 0.25), (0.6, 0.25), (0.8, 0.0)]
