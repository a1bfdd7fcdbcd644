"""A person's corrections and the files' changes are merged word by word."""

import pytest

from arabseg_gui.truth.model.text_merging import Dispute, merge

SEEN = "خرجت مع صديفي في الصباخ الباكر"
OWN = "خرجت مع صديقي في الصباخ الباكر"


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("خرجت مع صديفي في الصباح الباكر", "خرجت مع صديقي في الصباح الباكر"),
        ("خرجت مع صديقي في الصباح الباكر", "خرجت مع صديقي في الصباح الباكر"),
        ("خرجت مع صديفي الصباخ الباكر", "خرجت مع صديقي الصباخ الباكر"),
        ("ثم خرجت مع صديفي في الصباخ الباكر جدا", "ثم خرجت مع صديقي في الصباخ الباكر جدا"),
        ("خرجت مع صديفي ، في الصباخ الباكر", "خرجت مع صديقي ، في الصباخ الباكر"),
    ],
)
def test_changes_to_different_words_are_both_kept(given, expected):
    merged = merge(SEEN, OWN, given)
    assert (merged.text, merged.disputes) == (expected, ())


@pytest.mark.parametrize("given_word", ["صديقتي", ""])
def test_only_a_word_that_both_changed_differently_is_disputed(given_word):
    given = f"خرجت مع {given_word} في الصباح الباكر"
    merged = merge(SEEN, OWN, given)
    assert merged.text == "خرجت مع صديقي في الصباح الباكر"
    assert merged.rival.split() == given.split()
    assert merged.disputes == (Dispute("صديقي", given_word),)
    assert merge(merged.seen, merged.text, given) == merged


def test_a_word_that_a_person_took_out_stays_out():
    merged = merge(SEEN, SEEN.replace(" مع", ""), SEEN.replace("الصباخ", "الصباح"))
    assert (merged.text, merged.disputes) == ("خرجت صديفي في الصباح الباكر", ())


def test_the_persons_line_breaks_stay():
    merged = merge(SEEN, OWN.replace(" في ", "\nفي "), SEEN.replace("الصباخ", "الصباح"))
    assert merged.text == "خرجت مع صديقي\nفي الصباح الباكر"


def test_a_text_that_is_stored_back_to_front_is_merged_in_reading_order():
    merged = merge(SEEN[::-1], OWN, SEEN.replace("الصباخ", "الصباح")[::-1])
    assert merged.text == "خرجت مع صديقي في الصباح الباكر"


def test_another_text_altogether_is_not_merged():
    assert merge(SEEN, "جلسنا تحت شجرة قرب النهر", SEEN.replace("الصباخ", "الصباح")) is None
