"""Texts in the forms in which corpora publish them."""

import json
import shutil

import pytest

from arabseg_gui.cli.main import main
from arabseg_gui.truth.dataset import DataSet
from tests.cli.test_cases import CASES
from tests.wine import reads_a_workbook

TWO_LINES = "خرجت مع صديقي في الصباح جلسنا تحت شجرة قرب النهر"


def split(name, tmp_path):
    """Split a copy of a case, and return its words' texts."""
    folder = shutil.copytree(CASES / name, tmp_path / name)
    assert main(["split", str(folder), "--jobs", "1"]) == 0
    return [word.given_text for word in DataSet(folder).summaries()]


def records(name, capsys):
    main(["segment", "--use-text", "--jobs", "1", str(CASES / name)])
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("text-beside-as-txt", ""),
        ("text-calamari-names", ""),
        ("text-hf-metadata", "Texts are taken from train/metadata.csv."),
        ("text-paddle-list", "Texts are taken from rec_gt_train.txt."),
        ("text-labels-csv", "Texts are taken from labels.csv."),
        pytest.param("text-xlsx", "Texts are taken from transcriptions.xlsx.", marks=reads_a_workbook),
        ("text-pylaia-tokens", "transcriptions.txt: the letters are spaced out, and were joined."),
        (
            "text-visual-order",
            "transcriptions.tsv: the texts are stored back to front, and were turned round.",
        ),
    ],
)
def test_the_texts_are_used(name, said, tmp_path, capsys):
    assert split(name, tmp_path) == TWO_LINES.split()
    assert capsys.readouterr().err.strip() == said


def test_each_page_gets_the_text_of_its_row():
    dataset = DataSet(CASES / "text-page-column")
    assert [dataset.transcription(f"a.pdf#p{page}").text.split()[0] for page in (1, 2)] == ["خرجت", "جلسنا"]


def test_latin_codes_are_named_and_not_followed(tmp_path, capsys):
    assert not any(split("text-khatt-latin-codes", tmp_path))
    assert "transcriptions.csv: the texts hold no Arabic" in capsys.readouterr().err


def test_a_swapped_lam_alef_is_doubted_and_put_right(capsys):
    for record in records("text-lam-alef-swapped", capsys):
        assert record["suggestion"] == "طويلا"
        assert record["confidence"] < 0.5


def test_a_scribble_is_no_letter_and_no_word(tmp_path, capsys):
    (record,) = records("text-hash-for-crossed-out", capsys)
    assert record["text"] == "جلسنا تحت شجرة النهر"
    assert not any(letter["box"][0] < 290 < letter["box"][2] for letter in record["letters"])
    assert split("text-hash-for-crossed-out", tmp_path) == ["جلسنا", "تحت", "شجرة", "النهر"]
    dataset = DataSet(tmp_path / "text-hash-for-crossed-out")
    boxes = [dataset.sample(name).region.ink_box() for name in dataset.names]
    assert not any(x0 < x < x1 for x0, _, x1, _ in boxes for x in (240, 330))


@pytest.mark.parametrize("stored", ["الصباح في صديقي مع خرجت", "تجرخ عم يقيدص يف حابصلا"])
def test_the_ink_shows_an_order_that_the_words_alone_do_not(stored, tmp_path, capsys):
    shutil.copy(CASES / "text-visual-order/a.png", tmp_path)
    (tmp_path / "a.gt.txt").write_text(stored, "utf-8")
    for _ in range(2):
        assert main(["split", str(tmp_path), "--jobs", "1"]) == 0
        assert [word.given_text for word in DataSet(tmp_path).summaries()] == TWO_LINES.split()[:5]
        assert capsys.readouterr().err.count("Texts that were turned round to fit their ink: 1") == 1


def test_quranic_signs_make_no_letters_of_their_own(capsys):
    (record,) = records("text-quranic-small-letters", capsys)
    assert record["text"] == "خرجت مع صديقي في الصباح"


def test_segment_names_a_table_outside_its_folder(capsys):
    main(["segment", "--use-text", "--jobs", "1", str(CASES / "text-labels-csv/images/a.png")])
    assert "labels.csv may hold the texts" in capsys.readouterr().err
