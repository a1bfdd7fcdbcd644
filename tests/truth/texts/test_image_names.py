"""One rule finds an image, for a table, a .gt.txt file, a label file and a prediction alike."""

import json
import unicodedata

import pytest
from PIL import Image

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.formats import json_lines
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.records import Labels
from arabseg_gui.truth.dataset import DataSet


@pytest.fixture
def root(tmp_path):
    for name, pages in {
        "a.png": 1,
        "أمل.png": 1,
        "w1/b.png": 1,
        "w2/c.png": 1,
        "one.pdf": 1,
        "book.pdf": 3,
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        first, *rest = (Image.new("L", (40, 40), 255 - n) for n in range(pages))
        first.save(tmp_path / name, **({"save_all": True, "append_images": rest} if rest else {}))
    return tmp_path


def with_text(root):
    dataset = DataSet(root)
    return [name for name in dataset.names if dataset.transcription(name).text]


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        *((name, "a.png") for name in ("A.PNG", "a", "x/a.png", "C:\\old\\a.jpg", "1a2b3c4d-a.png")),
        (unicodedata.normalize("NFD", "أمل.png"), "أمل.png"),
        ("b.png", "w1/b.png"),
        ("w2/b.png", None),
        *((name, "one.pdf") for name in ("one", "one_p1.png", "one.pdf#p1", "one.pdf_page_1")),
        *(
            (name, "book.pdf#p2")
            for name in ("book.pdf#p2", "book_p2", "book-page-002.jpg", "book.pdf#page=2")
        ),
        ("book-2.png", None),
        ("book_p4", None),
    ],
)
def test_a_name_means_the_same_image_everywhere(root, given, meant):
    dataset = DataSet(root)
    wanted = [meant] if meant else []
    try:
        assert [
            LabelFiles(dataset, None).image_for(root / "x.json", Labels(given, one_of_many=True))[0]
        ] == wanted
    except ArabsegError:
        assert not wanted
    (root / "p.jsonl").write_text(json.dumps({"image": given, "cuts": []}))
    assert list(json_lines.read(root / "p.jsonl", dataset)[0]) == list(map(dataset.sample, wanted))
    (table := root / "transcriptions.tsv").write_text(f"image\ttext\n{given}\tباب\n", "utf-8")
    assert with_text(root) == wanted
    table.unlink()
    (own := root / f"{given.replace(chr(92), '/').removeprefix('C:/')}.gt.txt").parent.mkdir(exist_ok=True)
    own.write_text("باب", "utf-8")
    assert with_text(root) == wanted


def test_form_feeds_part_a_files_text_between_its_pages(root):
    (root / "book.gt.txt").write_text("باب\nدار\n\f\n\fنور\n\f", "utf-8")
    dataset = DataSet(root)
    assert [dataset.transcription(f"book.pdf#p{n}").text for n in (1, 2, 3)] == ["باب دار", "", "نور"]


def test_one_row_serves_every_writers_image_of_that_name(root):
    (root / "w2/c.png").rename(root / "w2/b.png")
    (root / "transcriptions.tsv").write_text("image\ttext\nb.png\tباب\n", "utf-8")
    assert with_text(root) == ["w1/b.png", "w2/b.png"]
