import pytest

from arabseg_gui.core.files import safe_name
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.texts.tables import (
    Transcription,
    TranscriptionError,
    install_table,
    load_table,
    table_of,
)

CLEAN = "image\ttext\twriter\na.png\tسلام\tw1\nb.png\tباب دار\tw2\n"
ROWS = {"a.png": Transcription("سلام", "w1"), "b.png": Transcription("باب دار", "w2")}


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1256")),
        *(CLEAN.replace("\t", separator).encode() for separator in (",", ";", ", ")),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\n\n", "\t\t\n\t\t\n")),
        ("My words, 2024\n\n" + CLEAN).encode(),
        *(
            CLEAN.replace("image\ttext\twriter\n", header).encode()
            for header in (
                "",
                "file_name\tlabel\tWriter ID\n",
                "Image Path\tground_truth\tauthor\n",
                "اسم الملف\tالكلمة\tالكاتب\n",
                "Bild\tWortlaut\twriter\n",
            )
        ),
        ("sep=;\n" + CLEAN.replace("\t", ";")).encode(),
        CLEAN.replace("image\ttext", " Image \tTEXT").encode(),
        CLEAN.replace("سلام", '"سلام"').encode(),
    ],
)
def test_tables_as_people_save_them(tmp_path, data):
    (tmp_path / "t.csv").write_bytes(data)
    assert load_table(tmp_path / "t.csv").rows == ROWS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("id,a,b\n1,سلام,باب\n".encode(), "line 1: its columns cannot be told apart"),
        ((CLEAN + "a.png\tدار\tw1\n").encode(), "line 4: a.png is given differently on line 2"),
        (CLEAN.encode("ascii", "replace"), "line 2: the letters were lost"),
        (CLEAN.replace("سلام", "نور").encode("iso-8859-6"), "line 2: the encoding"),
        ("image,text\na,ب\nb,ن\n".encode() + b"c,\xe9", "line 4: this is not valid UTF-8"),
        (CLEAN.encode() + b"c.png\t\xff\n", "line 4: this is not valid UTF-8"),
        (CLEAN.replace("سلام", '"سلام').encode(), "line 2: a quotation mark"),
        (CLEAN.replace("w2", "w2\tmore").encode(), "line 3: the row has more cells"),
    ],
)
def test_what_cannot_be_read_names_its_cause_and_line(tmp_path, data, message):
    (tmp_path / "t.tsv").write_bytes(data)
    with pytest.raises(TranscriptionError, match=f"t.tsv: {message}"):
        load_table(tmp_path / "t.tsv")


@pytest.mark.parametrize(
    "table",
    [
        "a.png باب دار\n",
        "باب دار,a.png\n",
        "7;a.png;باب دار;0.9\n",
        ",filename,label,word\n0,a.png,12,باب دار\n",
        "filename,label,الاسم\na.png,12,باب دار\n",
    ],
)
def test_columns_are_told_by_their_cells(tmp_path, table):
    (tmp_path / "t.txt").write_text(table, "utf-8")
    assert load_table(tmp_path / "t.txt").rows == {"a.png": Transcription("باب دار")}


@pytest.mark.parametrize("text", ["ﺳﻼﻡ", "ســلام", "(سَلَامٌ)", "\u200fسلام\u200e"])
def test_a_text_is_kept_as_it_was_given(tmp_path, text):
    (tmp_path / "t.csv").write_text(CLEAN.replace("سلام", text), "utf-8")
    assert load_table(tmp_path / "t.csv").rows["a.png"].text == text


def test_each_image_finds_its_text(folder):
    (folder / "sub").mkdir()
    (folder / "sub/d.png").touch()
    (folder / "Transcriptions.CSV").write_text(
        "image,text,writer\nA.PNG,باب,w1\nb,دار,w2\nsub\\d.png,نور,\n", "utf-8"
    )
    (folder / "b.gt.txt").write_text("قلم\r\n", "utf-16")
    found = [(item.text, item.writer) for item in DataSet(folder).summaries()]
    assert found == [("باب", "w1"), ("قلم", "w2"), ("", ""), ("نور", "")]


def test_installing_a_table_keeps_the_rows_that_were_there(folder, tmp_path):
    (folder / "transcriptions.tsv").write_text(CLEAN, "utf-8")
    (tmp_path / "more.csv").write_text("image;text\nc.png;نور\n", "cp1256")
    assert len(install_table(tmp_path / "more.csv", folder).rows) == 1
    assert load_table(folder / "transcriptions.tsv").rows == ROWS | {"c.png": Transcription("نور")}


def test_formulas_are_written_as_text_and_read_back(tmp_path):
    rows = {"-a.png": Transcription("=1+1", "'@w")}
    (tmp_path / "t.tsv").write_bytes(table_of(rows))
    assert b"'-a.png\t'=1+1\t''@w" in table_of(rows)
    assert load_table(tmp_path / "t.tsv").rows == rows


@pytest.mark.parametrize(
    ("text", "name"), [("لا", "لا"), ("../a", "%2E%2E%2Fa"), ("nul", "%6Eul"), ("", "_")]
)
def test_labels_make_safe_file_names(text, name):
    assert safe_name(text) == name
