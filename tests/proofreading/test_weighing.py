"""The probabilities and suggestions, from readings that are given."""

import pytest

from arabseg_gui.evaluation.doubt import Doubt
from arabseg_gui.proofreading import lines, words
from arabseg_gui.proofreading.evidence import ReadPassage, ReadWord
from arabseg_gui.proofreading.passages import Passage

A = "خرجت مع صديقي في الصباح الباكر"
B = "جلسنا تحت شجرة قرب النهر"
C = "كتب المعلم درسا عن تاريخ الأندلس"


def word(text, reading=None, slip=0.0, suggestion=None):
    return ReadWord("a#w1", text, reading or text, Doubt("a#w1", slip=slip, suggestion=suggestion))


def line(name, text, reading, slip=0.0, sha256=None):
    read = (word(text, reading, slip),)
    return ReadPassage(Passage(name, None, text, (f"{name}#w1",)), read, sha256 or name)


def weighed(*passages):
    return lines.wrong_text(passages[0], lines.TextPool(passages, ()), lambda read: read.words[0].reading)


def test_a_misread_line_is_offered_the_text_that_its_own_ink_rejects():
    misread = "حرجت مع صدقي فن الصاح الباكن"
    finding = weighed(line("a", B, misread), line("b", A, B), line("c", C, C))
    assert (finding.kind, finding.suggestion, finding.source) == ("line", A, "b")
    assert finding.probability > 0.95


def test_a_spare_text_wins_over_a_nearer_one_that_is_in_use():
    near = A.replace("الباكر", "الباك")
    assert weighed(line("a", B, near), line("b", A, B), line("c", near, near)).source == "b"


def test_the_reading_is_offered_where_no_text_fits():
    finding = weighed(line("a", B, A), line("c", C, C))
    assert (finding.suggestion, finding.source) == (A, None)


def test_a_line_that_is_only_hard_to_read_or_is_latin_is_not_blamed():
    assert weighed(line("a", A, "حرحت مح صدقن فن الصاح الناكن"), line("c", C, C)).probability < 0.3
    assert weighed(line("a", "Beirut 1920", "طارة وحار"), line("c", C, C)) is None


def test_of_identical_images_the_text_that_fits_worse_is_listed_unless_it_was_kept():
    other = A.replace("مع", "معي")
    twins = [line("a", other, other, 0.99, "same"), line("b", A, A, 0.0, "same"), line("c", C, C)]
    assert [(each.sample, each.suggestion) for each in lines.duplicates(twins, ())] == [("a", A)]
    assert [(each.sample, each.suggestion) for each in lines.duplicates(twins, {"a"})] == [("b", other)]
    assert not list(lines.duplicates(twins, {"a", "b"}))
    spelt_loosely = [line("a", "إلى", "الى", sha256="same"), line("b", "الي", "الى", sha256="same")]
    assert not list(lines.duplicates(spelt_loosely, ()))


def test_the_same_doubt_counts_for_less_in_a_cleaner_corpus():
    clean = words.share_of_slips([word("من")] * 995 + [word("من", slip=1.0)] * 5)
    careless = words.share_of_slips([word("من")] * 800 + [word("من", slip=1.0)] * 200)
    assert clean == pytest.approx(0.005, abs=0.002)
    assert careless == pytest.approx(0.2, abs=0.02)
    doubted = word("من", slip=0.8)
    assert words.wrong_word(doubted, clean).probability < 0.1
    assert words.wrong_word(doubted, careless).probability > 0.7


def test_correcting_the_surest_words_does_not_make_the_corpus_seem_clean():
    before = words.share_of_slips([word("من")] * 950 + [word("من", slip=1.0)] * 50)
    assert words.share_of_slips([word("من")] * 950, corrected=50) == pytest.approx(before, abs=0.002)


def test_a_suggestion_keeps_the_texts_punctuation():
    assert words.wrong_word(word("«كتاث»،", slip=0.9, suggestion='"كتاب'), 0.05).suggestion == "«كتاب»،"


@pytest.mark.parametrize(
    ("text", "suggestion", "expected"),
    [("وحيقاً", "وحقا", "وحقاً"), ("ذكميّة", "ذكية", "ذكيّة"), ("كَثَبَ.", "كتب", "كَتبَ."), ("سَبل", "سبيل", "سَبيل")],
)
def test_a_suggestion_keeps_the_vowel_marks_of_the_letters_that_stay(text, suggestion, expected):
    assert words.wrong_word(word(text, slip=0.9, suggestion=suggestion), 0.05).suggestion == expected
