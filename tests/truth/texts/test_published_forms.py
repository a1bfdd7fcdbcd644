"""Where a corpus keeps its texts, and how it writes them down."""

import json
import zipfile

import pytest

from arabseg_gui.truth.texts.notation import Notation
from arabseg_gui.truth.texts.transcriptions import Transcriptions
from tests.wine import reads_a_workbook

A = "خرجت مع صديقي في الصباح"
B = "جلسنا تحت شجرة قرب النهر"
RECORD_B = {"text": B, "file_name": "b.png"}


def folder_of(root, images, files):
    for name, text in (dict.fromkeys(images, "") | files).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, "utf-8")
    names = [path.relative_to(root).as_posix() for path in sorted(root.rglob("*")) if path.is_file()]
    return Transcriptions(root, names)


def remarks(texts):
    return " ".join(texts.notes(some_lack_text=True).remarks)


@pytest.mark.parametrize(
    ("images", "files"),
    [
        (["a.png", "b.png"], {"a.png.txt": A, "b.TXT": B}),
        (["img/a.png", "img/b.png"], {"texts/a.txt": A, "texts/b.txt": B}),
        (["a.png", "b.png"], {"a_gt.txt": A, "gt_b.txt": B}),
        (["a_text.png", "gt_b.png"], {"a_text.txt": A, "gt_b.txt": B}),
        (["a.nrm.png", "b.bin.png"], {"a.gt.txt": A, "b.bin.gt.txt": B, "a.pred.txt": B}),
        (["a.bin.png", "b.bin.png"], {"lines.txt": f"a {A}\nb {B}"}),
        (["train/1.png", "test/1.png"], {"train.txt": f"1.png\t{A}", "test.txt": f"1.png\t{B}"}),
        (["train/1.png", "val/1.png"], {"train/gt.txt": f"1.png {A}", "val/gt.txt": f"1.png {B}"}),
        (["x/a.jpg", "x/b.jpg"], {"meta/all.csv": f"id,name,arabic_text\n1,a.jpg,{A}\n2,b.jpg,{B}"}),
        (["1.png", "2.png"], {"data.csv": f"id,writer,text\n1,w,{A}\n2,w,{B}"}),
        (["1.png", "2.png"], {"text": f"1 {A}\n2 {B}"}),
        (["a.png", "b.png"], {"labels.csv": f"Bild;Wortlaut\na.png;{A}\nb.png;{B}"}),
        (["a.png", "b.png"], {"labels.csv": f"image,page,line,text\na.png,7,1,{A}\nb.png,7,2,{B}"}),
        (["a.png", "b.png"], {"labels.json": json.dumps({"a.png": A, "b.png": B})}),
        (["a.png", "b.png"], {"labels.json": json.dumps({"a": {"text": A}, "b": {"text": B}})}),
        (
            ["a.png", "b.png"],
            {"x.json": json.dumps({"data": [{"img": "a", "gt": A}, {"img": "b", "gt": B}]})},
        ),
        (
            ["a.png", "b.png"],
            {"metadata.jsonl": "\n".join(map(json.dumps, [{"file_name": "a.png", "text": A}, RECORD_B]))},
        ),
        (["a.png", "b.png"], {"a.gt.txt": A, "a.txt": B, "old.csv": f"a.png,{B}\nb.png,{B}"}),
        (["a.png", "b.png"], {"transcriptions.tsv": "image\ttext\twriter\na\t\tw", "a.txt": A, "b.txt": B}),
    ],
)
def test_each_image_finds_its_text(tmp_path, images, files):
    texts = folder_of(tmp_path, images, files)
    assert [texts.get(image).text for image in images] == [A, B]


@pytest.mark.parametrize(
    "table",
    [
        f"file,Page No.,text\na.pdf,2,{B}\na.pdf,1,{A}",
        f"file,page,text\na,0,{A}\na,1,{B}",
        f"page,text\n1,{A}\n2,{B}",
        f"pdf,page,line,text\na.pdf,1,2,في الصباح\na.pdf,1,1,خرجت مع صديقي\na.pdf,2,1,{B}",
    ],
)
@pytest.mark.parametrize("name", ["transcriptions.csv", "a.csv"])
def test_pages_and_lines_may_have_columns(tmp_path, name, table):
    texts = folder_of(tmp_path, ["a.pdf"], {name: table})
    assert [texts.get(f"a.pdf#p{page}").text for page in (1, 2)] == [A, B]


def write_workbook(path, sheets):
    """Write an OpenDocument workbook."""

    def cell(value):
        if isinstance(value, int):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'

    content = ""
    for name, rows in sheets.items():
        cells = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        content += f'<table:table table:name="{name}">{cells}</table:table>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{content}</office:spreadsheet>")


@reads_a_workbook
def test_every_sheet_of_a_workbook_is_read(tmp_path):
    sheets = {
        "About": [["Collected in 2020"]],
        "Train": [["My corpus"], ["image", "text", "writer"], [1, A, 7]],
        "Test": [["text", "image"], [B, 2]],
    }
    write_workbook(tmp_path / "corpus.ods", sheets)
    texts = folder_of(tmp_path, ["1.png", "2.png"], {})
    assert [texts.get(image).text for image in ("1.png", "2.png")] == [A, B]
    assert texts.get("1.png").writer == "7"


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"predictions.csv": f"image,text\n1.png,{A}"}, "predictions.csv may hold the texts"),
        ({"run.csv": f"image,text,confidence\n1.png,{A},0.9"}, "run.csv may hold the texts"),
        ({"info.csv": "image,city\n1.png,بيروت"}, "info.csv may hold the texts"),
        ({"counts.txt": "1 كتاب\n20 قلم"}, "counts.txt may hold the texts"),
        ({"x.csv": f"1.png,{A}", "y.csv": f"1.png,{B}"}, "x.csv and y.csv give different texts"),
        ({"lines.txt": f"{A}\n{B}"}, "lines.txt"),
        ({"labels.csv": f"image,text\nq.png,{A}"}, "names none of these images"),
        ({"transcriptions.csv": f"image,text\nq.png,{A}"}, "names none of these images"),
        pytest.param(
            {"labels.xlsx": "damaged"},
            "labels.xlsx may hold the texts, but cannot be used",
            marks=reads_a_workbook,
        ),
        ({"train.parquet": ""}, "train.parquet may hold the texts"),
        ({"1.txt": "kh ra ja ta sp ma ay"}, "1.txt: the texts hold no Arabic"),
        ({"gt.csv": "1.png,kh,ra,ja,ta,;\n2.png,ma,ay,;"}, "gt.csv: the texts hold no Arabic"),
        ({"transcriptions.tsv": "1.png\txrjt"}, "transcriptions.tsv: the texts hold no Arabic"),
    ],
)
def test_a_file_that_is_not_used_is_named(tmp_path, files, said):
    texts = folder_of(tmp_path, ["1.png", "2.png"], files)
    assert texts.get("1.png").text == ""
    assert said in remarks(texts)


@pytest.mark.parametrize(
    "files",
    [
        {"1.txt": "0 0.5 0.5 0.1 0.2", "classes.txt": "ألف\nباء"},
        {"1.txt": "1 2 9 2 9 8 1 8 باء 0"},
        {"README.txt": A, "writers.csv": "image,writer\n1.png,أحمد"},
        {"out.jsonl": json.dumps({"image": "1.png", "method": "neural", "cuts": [], "text": A})},
        {"masks.csv": "mask,image,value,label,machine_labelled\nm.png,1.png,1,ب,True"},
    ],
)
def test_labels_and_readings_are_no_texts(tmp_path, files):
    texts = folder_of(tmp_path / "set", ["1.png"], files)
    assert texts.get("1.png").text == ""
    assert remarks(texts) == ""


def test_a_folder_of_texts_beside_the_data_set_is_named(tmp_path):
    folder_of(tmp_path, [], {"labels/a.txt": A})
    assert f"{tmp_path / 'labels'} may hold" in remarks(folder_of(tmp_path / "images", ["a.png"], {}))


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (["ب ا ب <SPACE> د ا ر"], ["باب دار"]),
        (["ب ا ب | د ا ر", "س لا م"], ["باب دار", "سلام"]),
        (["ب ا ب   د ا ر"], ["باب دار"]),
        (["كَ تَ بَ {sp} 1 2"], ["كَتَبَ 12"]),
        (["باب<space>دار"], ["باب دار"]),
        (["(ةنيدملا) يف 2020 ماع"], ["عام 2020 في (المدينة)"]),
        (["ﺐﺘﻛ", "ﻡﻼﺳ"], ["ﻛﺘﺐ", "ﺳﻼﻡ"]),
        (["ةرجش تحت\nرهنلا برق"], ["تحت شجرة قرب النهر"]),
    ],
)
def test_a_notation_is_undone(given, meant):
    assert list(map(Notation.of(given).read, given)) == meant


@pytest.mark.parametrize(
    "given", [["ا ب ت ث"], ["ب ب ب"], ["ب", "ا"], ["أهلا وسهلا"], ["طويلا"], ["12", "7"], ["Paris", "باريس"]]
)
def test_plain_texts_are_left_alone(given):
    assert Notation.of(given) == Notation()


@pytest.mark.parametrize("text_file", ["set/texts/a.txt", "set/images/a.gt.txt"])
@pytest.mark.parametrize(
    "table",
    [
        {"set/writers.csv": "image,writer\na.png,Huda\n"},
        {"writers.txt": "file\tauthor\nset/images/a\tHuda\n"},
        {"set/about.csv": f"image;text;writer\na.png;{A};Huda\n"},
    ],
)
def test_a_table_gives_the_writers_when_the_texts_are_elsewhere(tmp_path, text_file, table):
    texts = folder_of(tmp_path, ["set/images/a.png", "set/images/b.png"], {text_file: A} | table)
    assert (texts.get("set/images/a.png").text, texts.get("set/images/a.png").writer) == (A, "Huda")
    assert not texts.get("set/images/b.png").writer
    assert not remarks(texts)


def test_a_table_of_writers_that_cannot_be_used_is_named(tmp_path):
    texts = folder_of(tmp_path, ["a.png"], {"a.gt.txt": A, "writers.csv": "nr,who\n7,Huda\n"})
    assert "writers.csv may hold the writers" in remarks(texts)
