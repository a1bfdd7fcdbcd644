import pytest

from arabseg_gui.core.alphabet import (
    bare,
    clean_text,
    for_scoring,
    loosely,
    positions,
    spells,
    split_letters,
    word_ends,
)


@pytest.mark.parametrize(
    "typed", ["سلام", "ﺳﻼﻡ", "ســلام", "سَلَامٌ", "\u200fسلام\u200e", " سلام\n", "س\ufe76لام"]
)
def test_every_way_of_typing_a_word_gives_its_letters(typed):
    assert split_letters(typed) == ["س", "لا", "م"]


def test_a_combining_hamza_makes_the_letter_that_carries_it():
    assert clean_text("ا\u0654مل") == "أمل"


def test_lam_and_alef_of_two_words_stay_apart():
    assert split_letters("كل ام") == ["ك", "ل", "ا", "م"]
    assert word_ends("كل ام") == {1}


def test_forms_follow_the_joining_rules():
    assert positions(list("مدرسة")) == ["initial", "final", "isolated", "initial", "final"]
    assert positions(list("شيء")) == ["initial", "final", "isolated"]
    assert positions(list("بببب"), {1}) == ["initial", "final", "initial", "final"]


@pytest.mark.parametrize(
    ("one", "other"), [("میناء", "ميناء"), ("مکة", "مكه"), ("ٱلى", "إلي"), ("۱۲,", "12،")]
)
def test_a_letter_is_the_same_on_any_keyboard(one, other):
    assert loosely(one) == loosely(other) and bare(f"({one}\u064e).") == bare(other)


def test_a_score_forgives_the_keyboard_and_not_the_spelling():
    assert for_scoring("علی کل فی", "على كل في") == ("علي كل في",) * 2
    assert for_scoring("على أمل", "علي امل") == ("على أمل", "علي امل")


def test_labels_spell_a_text_whatever_its_vowels_and_punctuation():
    assert spells(["س", "لا", "م", "."], "(سَلام)") and spells(["س", None, "م"], "سلام")
    assert not spells(["س", "لا"], "سلام") and not spells(["ش", None, "م"], "سلام")


@pytest.mark.parametrize("typed", ["به # الله", "به @@ الله", "بِهِۦ ٱللَّهُ", "بهۥ* الله"])
def test_scribbles_and_quranic_signs_are_no_letters(typed):
    assert clean_text(typed) == "به الله"


def test_a_sign_in_a_latin_word_is_no_scribble():
    assert clean_text("a@b.org C#") == "a@b.org C#"
