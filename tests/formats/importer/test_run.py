import json
import re
from itertools import permutations

import numpy as np
import pytest

from arabseg_gui.core.files import MAX_LABEL_BYTES
from arabseg_gui.core.segmentation import PAPER, Segmentation
from arabseg_gui.formats.common.records import Labels
from arabseg_gui.formats.common.shapes import Shape
from arabseg_gui.formats.exporting import export_labels
from arabseg_gui.formats.importer.run import import_labels
from arabseg_gui.formats.importer.shapes_to_letters import build_letters
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model import annotation_file
from tests.truth.drawn import LABELS, mutations, save_image, save_word, true_word

YOLO = "0 .76 .5 .12 .6\n1 .6 .4 .2 .6\n2 .44 .46 .12 .4\n3 .16 .46 .14 .4\n"
TRU = "COM: truth\r\nX_Y: 300 120\r\nLBL: ZIP:3032;AW1:{};AW2:{};QUA:YB1;ADD:P6\r\nCHA: 4\r\nBLN: 56,42\r\n"


def run(folder, name, files, **options):
    for file, content in files.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_bytes(content if isinstance(content, bytes) else content.encode())
    return import_labels(DataSet(folder), name, jobs=0, **options)


def built(image, shapes):
    labels = Labels(shapes=shapes)
    return build_letters(image, labels, np.eye(2, 3), known_text="", source="voc").segmentation


def stored(folder, name="a.png"):
    return DataSet(folder).load(name).annotation


@pytest.fixture
def folder(tmp_path):
    save_image(tmp_path / "a.png")
    (tmp_path / "classes.txt").write_text("\n".join(LABELS), "utf-8")
    return tmp_path


def test_a_clipped_tail_and_a_dot_outside_stay_with_their_letters_in_any_order():
    owner = np.full((130, 220), PAPER, np.int16)
    owner[40:100, 160:166] = owner[94:100, 90:166] = owner[18:26, 159:167] = 0  # its tail runs under the next
    owner[25:80, 110:116] = 1
    owner[40:80, 50:56] = owner[74:80, 20:56] = 2
    word = WordImage(np.where(owner == PAPER, 255, 0).astype(np.uint8))
    boxes = [
        Shape.box("ز", 135, 35, 175, 105),
        Shape.box("ا", 100, 20, 130, 105),
        Shape.box("د", 15, 35, 60, 85),
    ]
    for shapes in permutations(boxes):
        letters = built(word, shapes)
        assert letters == Segmentation(owner, 1, word.size, word.stroke_width, letters.cuts, ("ز", "ا", "د"))


@pytest.mark.parametrize("names", ["names: [ب, ن, لا, د]", "names:\n  0: ب\n  1: ن\n  2: لا\n  3: د\n"])
def test_the_usual_yolo_layout(tmp_path, names):
    for part in ("train", "val"):
        save_image(tmp_path / f"images/{part}/a.png")
    report = run(tmp_path, "yolo", {"data.yaml": names, "labels/val/a.txt": YOLO})
    assert report.done == ["images/val/a.png"]
    assert stored(tmp_path, report.done[0]).truth.labels == LABELS


def test_a_line_beside_the_boxes_is_noise():
    pixels = np.where(true_word().owner == PAPER, 255, 0).astype(np.uint8)
    pixels[20:90, 12:15] = 0
    shapes = tuple(Shape.box(letter.text, *letter.box) for letter in true_word().letters)
    letters = built(WordImage(pixels), shapes)
    assert letters.letters == true_word().letters


def test_a_slip_of_the_mouse_is_left_out_and_reported(folder):
    report = run(folder, "yolo", {"a.txt": YOLO + "1 .6 .6 .005 .01\n"})
    assert stored(folder).truth.labels == LABELS
    assert "shape 5" in report.skipped[0].reason


def test_a_persons_edits_are_replaced_only_on_request_and_then_kept(folder):
    mine = save_word(folder / "a.png", by_hand=True, writer="w1")
    report = run(folder, "yolo", {"a.txt": YOLO})
    assert "by a person" in report.skipped[0].reason and stored(folder) == mine
    run(folder, "yolo", {}, overwrite=True)
    assert (stored(folder).imported_from, stored(folder).writer) == ("yolo", "w1")
    assert [annotation_file.decode(path.read_bytes()) for path in folder.glob("*.conflict-*")] == [mine]
    assert run(folder, "yolo", {}).done == ["a.png"]


@pytest.mark.parametrize(
    ("name", "file", "content", "cause"),
    [
        ("yolo", "a.txt", "0 210 35 40 60", "shape 1: coordinates must be fractions"),
        ("yolo", "a.txt", "0 .9 .1 .1 .1", "hold no ink"),
        ("yolo", "other.txt", YOLO, "no image"),
        (
            "voc",
            "a.xml",
            '<!DOCTYPE a [<!ENTITY e SYSTEM "classes.txt">]><annotation>&e;</annotation>',
            "entities",
        ),
        (
            "page",
            "a.xml",
            "<PcGts><Page><TextLine/><TextLine/></Page></PcGts>",
            "none of its lines has a polygon",
        ),
        (
            "labelme",
            "a.json",
            '{"shapes": [{"points": [[0,0],[9,9],[9,0]]}], "imageWidth": 120, "imageHeight": 300}',
            "120 x 300",
        ),
        ("ifn-enit", "a.tru", TRU.format("???", "qqB|"), "line 3: .*qqB"),
    ],
)
def test_failures_name_their_cause(folder, name, file, content, cause):
    (failure,) = run(folder, name, {file: content}).failed
    assert re.search(cause, failure.reason)
    assert failure.name == file and stored(folder) is None


def test_an_ambiguous_image_is_not_guessed(folder):
    save_image(folder / "a.bmp")
    assert "could mean" in run(folder, "yolo", {"a.txt": YOLO}).failed[0].reason


def test_an_oversized_file_is_refused(folder):
    with (folder / "a.xml").open("wb") as file:
        file.truncate(MAX_LABEL_BYTES + 1)
    assert "limit of 64 MiB" in run(folder, "voc", {}).failed[0].reason


def test_coco_boxes_for_a_larger_copy_of_the_image(folder):
    boxes = [np.array(letter.box) * 2 for letter in true_word().letters]
    file = {
        "images": [{"id": 7, "file_name": "C:\\scans\\A.PNG", "width": 600, "height": 240}],
        "categories": [{"id": i, "name": label} for i, label in enumerate(LABELS)],
        "annotations": [
            {
                "image_id": 7,
                "category_id": i,
                "bbox": [*b[:2].tolist(), *(b[2:] - b[:2]).tolist()],
                "segmentation": [],
            }
            for i, b in enumerate(boxes)
        ],
    }
    run(folder, "coco", {"set.json": json.dumps(file)})
    assert np.array_equal(stored(folder).truth.owner, true_word().owner)


@pytest.mark.parametrize(("written", "shapes"), [("سلام", ""), ("????", "seB|aaElaM|maAllL|")])
def test_ifn_enit_gives_text_writer_and_baseline_but_no_truth(tmp_path, written, shapes):
    save_image(tmp_path / "tif/di45_019.tif")
    run(tmp_path, "ifn-enit", {"tru/di45_019.tru": TRU.format(written, shapes).encode("cp1256")})
    word = stored(tmp_path, "tif/di45_019.tif")
    assert (word.text, word.writer, word.baseline, word.truth) == ("سلام", "di45", ((0, 56), (300, 42)), None)


def test_a_text_alone_leaves_confirmed_cuts_as_they_are(folder):
    mine = save_word(folder / "a.png", by_hand=True)
    run(folder, "ifn-enit", {"a.tru": TRU.format("بنلاد", "")})
    assert (stored(folder).truth, stored(folder).text) == (mine.truth, "بنلاد")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["yolo", "voc", "labelme", "coco", "page", "alto", "ifn-enit"])
def test_mutations_give_a_cause_or_a_valid_word(tmp_path, name):
    save_word(tmp_path / "in/a.png")
    out = tmp_path / "out"
    file = {"yolo": "a.txt", "labelme": "a.json", "coco": "annotations.json"}.get(name, "a.xml")
    export_labels(DataSet(tmp_path / "in"), name.replace("ifn-enit", "voc"), out)
    file, clean = (
        ("a.tru", TRU.format("باب", "").encode()) if name == "ifn-enit" else (file, (out / file).read_bytes())
    )
    for data in mutations(clean, 40):
        report = run(out, name, {file: data})
        reasons = [item.reason for item in report.failed + report.skipped]
        assert (report.done and stored(out)) or reasons
        assert not any("unexpected" in reason for reason in reasons), data
