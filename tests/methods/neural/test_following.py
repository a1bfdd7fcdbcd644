"""Following a text, on frames that spell a known reading."""

import numpy as np
import pytest

from arabseg_gui.core.alphabet import CROSSED_OUT, split_letters, visual_order, word_ends
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.methods.neural import _in_reading_order
from arabseg_gui.methods.neural.following import follow_text
from arabseg_gui.methods.neural.reading import ReadLetter, text_of
from arabseg_gui.methods.neural.symbols import BLANK, SPACE, SYMBOLS, encode
from arabseg_gui.methods.neural.word_list import load_word_list

PAGE = ["ذهب الولد صباحا", "نحو المدرسة الكبيرة", "وكتب درسه"]


def written(text):
    """Return the frames of a clearly written line, and its free reading."""
    symbols = encode(split_letters(text), word_ends(text))
    probs = np.full((3 * len(symbols) + 1, len(SYMBOLS)), 1e-9)
    probs[:, BLANK] = 1
    probs[1::3] = 1e-9
    probs[3 * np.arange(len(symbols)) + 1, symbols] = 1
    letters = [
        ReadLetter(
            None if SYMBOLS[symbol][0] == CROSSED_OUT else SYMBOLS[symbol][0], 3 * at + 1, following == SPACE
        )
        for at, (symbol, following) in enumerate(zip(symbols, [*symbols[1:], SPACE], strict=True))
        if symbol != SPACE
    ]
    return np.log(probs), letters


def followed(lines, text):
    return follow_text(*zip(*map(written, lines), strict=True), text, 20)


def flagged(line):
    return text_of([letter for letter in line.letters if letter.misfit])


@pytest.mark.parametrize("separator", [" ", "\n"])
def test_a_text_finds_its_lines_with_or_without_line_breaks(separator):
    lines = followed(PAGE, separator.join(PAGE))
    assert [text_of(line.letters) for line in lines] == PAGE
    assert not any(flagged(line) or line.skipped for line in lines)


def test_the_text_corrects_a_misreading():
    (line,) = followed(["دهب الولد"], "ذهب الولد")
    assert text_of(line.letters) == "ذهب الولد" and not flagged(line)


def test_a_skipped_word_is_named_and_the_rest_stays_aligned():
    lines = followed(PAGE, " ".join(PAGE).replace("المدرسة", "المدرسة الجديدة"))
    assert [text_of(line.letters) for line in lines] == PAGE
    assert [line.skipped for line in lines] == [(), ("الجديدة",), ()]
    assert [flagged(line) for line in lines] == [""] * 3, "its neighbours are not wrong"


def test_an_added_word_keeps_its_reading_and_is_flagged_alone():
    lines = followed(PAGE, " ".join(PAGE).replace("المدرسة ", ""))
    assert [text_of(line.letters) for line in lines] == PAGE
    assert [flagged(line) for line in lines] == ["", "المدرسة", ""]


def test_a_crossed_out_word_is_flagged_alone():
    (line,) = followed([f"ذهب {CROSSED_OUT} الولد"], "ذهب الولد")
    assert [letter.label for letter in line.letters if letter.misfit] == [None]
    assert text_of(line.letters).split() == ["ذهب", "الولد"]


def test_punctuation_may_be_missing_on_either_side():
    (line,) = followed(["ذهب الولد، صباحا"], "ذهب. الولد صباحا")
    assert text_of(line.letters) == "ذهب الولد، صباحا" and not flagged(line) and not line.skipped


def test_another_text_flags_every_line():
    lines = followed(PAGE, "قطفت سعاد زهرتين جميلتين من حديقة جارتها مساء")
    assert [flagged(line) for line in lines][:2] == PAGE[:2] and flagged(lines[2])


def test_a_long_page_is_followed_though_its_text_starts_earlier():
    rng = np.random.default_rng(0)
    words = " ".join(PAGE).split()
    page = [" ".join(rng.choice(words, 4)) for _ in range(15)]
    lines = followed(page, "قطفت سعاد زهرتين " * 10 + " ".join(page))
    assert [text_of(line.letters) for line in lines] == page


def test_numbers_run_from_left_to_right():
    text = "عام 1984 و١٢/٥."
    letters = split_letters(text)
    assert "".join(letters[index] for index in visual_order(letters, word_ends(text))) == "عام4891و٥/٢١."
    assert visual_order(["1", "2", "3", "4"], {1}) == [1, 0, 3, 2]


def test_a_word_list_gives_the_nearest_entries(tmp_path):
    (tmp_path / "towns.txt").write_bytes("تونس\r\nسيدي بوزيد\r\n\r\nسوسة\r\nمائة\r\nألف\r\n".encode("utf-16"))
    towns = load_word_list(tmp_path / "towns.txt")
    readings = ["نونس", "سبدي بو زيد", "ماتة الف"]
    assert [towns.nearest(*written(text)) for text in readings] == ["تونس", "سيدي بوزيد", "مائة ألف"]


def test_a_useless_word_list_is_named(tmp_path):
    with pytest.raises(ArabsegError, match=r"absent\.txt cannot be read"):
        load_word_list(tmp_path / "absent.txt")
    (tmp_path / "latin.txt").write_text("Tunis\n")
    with pytest.raises(ArabsegError, match="no Arabic words"):
        load_word_list(tmp_path / "latin.txt")


@pytest.mark.parametrize("text", ["ذهب الولد more", "more ذهب الولد", "ذهب New York الولد", "ذهب الولد (A4)"])
def test_a_latin_word_that_is_not_written_takes_no_ink(text):
    (line,) = followed(["ذهب الولد"], text)
    assert text_of(line.letters) == "ذهب الولد" and line.skipped[0] in text


def test_latin_words_lie_on_their_ink_from_the_left_and_are_flagged():
    (line,) = followed(["ذهب ككككككك الولد كتب"], "ذهب New York الولد كتب")
    assert flagged(line) == "kroY weN"
    assert text_of(_in_reading_order(line.letters)) == "ذهب New York الولد كتب"


@pytest.mark.parametrize(
    "content",
    [
        "تونس 900\nسيدي بوزيد 12\n",
        "    900 تونس\n     12 سيدي بوزيد\n",
        "word,count\nتونس,900\nسيدي بوزيد,12\n",
        "# towns\nتونس\t0.5\tTunis\nسيدي بوزيد\t1e-3\tSidi Bouzid\n",
        "1. تُونس\n2. سیدی بوزید\n",
        '["تونس", "سيدي بوزيد"]',
        '{"تونس": 900, "سيدي بوزيد": 12}',
        "تونس، سيدي بوزيد",
        "تونس/AB\nسيدي بوزيد (Sidi Bouzid)\n",
    ],
)
def test_a_word_list_may_have_counts_and_other_columns(tmp_path, content):
    (tmp_path / "list.txt").write_text(content, "utf-8")
    assert load_word_list(tmp_path / "list.txt").entries == ["تونس", "سيدي بوزيد"]


def test_a_number_in_a_name_stays(tmp_path):
    (tmp_path / "list.txt").write_text("تونس\nالمنزه 9\nقابس\n", "utf-8")
    assert "المنزه 9" in load_word_list(tmp_path / "list.txt").entries


def test_a_line_that_is_listed_out_of_order_is_followed_where_it_stands():
    page = [*PAGE[:2], "وكتب درسه الجديد", "ثم عاد الى البيت مساء"]
    lines = followed(page, "\n".join(page[index] for index in (0, 1, 3, 2)))
    assert [text_of(line.letters) for line in lines] == page
    assert not any(flagged(line) or line.skipped for line in lines)


def test_a_short_word_that_reads_as_one_flourish_is_followed():
    log_probs, free = written("جلس ح البيت")
    log_probs[12:15] = np.log(np.exp(log_probs[12:15]) + 1e-4)
    (line,) = follow_text([log_probs], [free], "جلس في البيت", 20)
    assert text_of(line.letters) == "جلس في البيت" and not line.skipped
