"""The forms that labelling tools write, beyond the files in cases/."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image

from arabseg_gui.formats.common.class_names import Meaning, meaning_of
from arabseg_gui.formats.common.shapes import Shape
from arabseg_gui.formats.importer.run import import_labels, plan_import, read_segmentations
from arabseg_gui.truth.dataset import DataSet
from tests.formats.test_cases import BOXES, CASES

IMAGE = CASES / "yolo-latin-names/a.png"
SIZE = (286, 187)
WORD = tuple("تونس")
YOLO = (CASES / "yolo-latin-names/a.txt").read_text()
NAMES = "\n".join(WORD)
YAML = f"names: [{', '.join(WORD)}]"
TABLE = {"transcriptions.tsv": "a.png\tتونس"}


def lay_out(folder, files, images=("a.png",)):
    for name in (*files, *images):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if name in files:
            (folder / name).write_text(files[name], "utf-8")
        else:
            shutil.copy(IMAGE, folder / name)
    return folder


def planned(folder, kind, labels=None):
    plan = plan_import(DataSet(folder), kind, labels, jobs=0)
    assert not plan.report.failed
    return plan.words[0]


def assert_right(word):
    truth = word.annotation.truth
    assert (word.doubt, truth.labels) == ("", WORD)
    assert np.abs(np.subtract([letter.box for letter in truth.letters], BOXES)).max() <= 3


def each_line(change):
    return "\n".join(map(change, YOLO.splitlines()))


def corners(box):
    return Shape.box(None, *box).rings[0].tolist()


def labelme(*extra, **facts):
    shapes = [
        {"label": label, "points": corners(box), "shape_type": "rectangle", **facts}
        for label, box in zip(WORD, BOXES, strict=True)
    ]
    return json.dumps({"shapes": [*shapes, *extra], "imageWidth": -1, "imageHeight": -1})


def rectangle(label, *box):
    return {"label": label, "points": [box[:2], box[2:]], "shape_type": "rectangle"}


def voc(geometry):
    items = (f"<object><name>{n}</name>{geometry(box)}</object>" for n, box in zip(WORD, BOXES, strict=True))
    return f"<annotation>{''.join(items)}</annotation>"


def quarter_turned(box):
    x, y, half_width, half_height = *np.add(box[:2], box[2:]) / 2, *np.subtract(box[2:], box[:2]) / 2
    return x - half_height, y - half_width, x + half_height, y + half_width


NOTES = json.dumps({"categories": [{"id": i, "name": name} for i, name in enumerate(WORD)]})
FORMS = {
    "Darknet": {"obj_train_data/a.txt": YOLO, "cfg/voc.names": NAMES, "Train_list.txt": "data/a.png"},
    "Roboflow's Darknet": {"a_png.rf.0f3a9c.txt": YOLO, "_darknet.labels": NAMES},
    "Label Studio": {"labels/0a1b2c3d__9f8e7d6c-a.txt": YOLO, "notes.json": NOTES},
    "tracker": {"a.txt": each_line(lambda line: line + " 0.91 7"), "x.yml": YAML},
    "pose": {"a.txt": each_line(lambda line: line + " .5 .5 2"), "data.yaml": YAML + "\nkpt_shape: [1, 3]"},
    "commas": {"a.txt": YOLO.replace(" ", ","), "classes.txt": "0 ت\n1 و\n2 ن\n3 س"},
    "stray line": {"a.txt": YOLO + "1 .5\n9 .02 .02 .01 .01", "data.yaml": YAML, "args.yaml": "task: detect"},
    "word class": {"a.txt": YOLO + "4 .5 .5 .9 .9", "classes.txt": NAMES + "\nc5"},
    "numbered classes": {"a.txt": YOLO, "data.yaml": "names: ['0', '1', '2', '3']", **TABLE},
    "unclear names": {"a.txt": YOLO, "classes.txt": "taa\nWaw_end\n25-noon\nسين", **TABLE},
    "no list": {"a.txt": YOLO, **TABLE},
    "oriented": {
        "labelTxt/a.txt": "\n".join(
            f"{' '.join(map(str, np.ravel(corners(box))))} {name} 0"
            for name, box in zip(WORD, BOXES, strict=True)
        )
    },
    "X-AnyLabeling": {"a.json": labelme(shape_type="rotation", group_id=1, direction=0.0)},
    "marks": {"a.json": labelme(rectangle("dots", 219, 33, 245, 45), rectangle("space", 0, 0, 20, 99))},
    "word box and a malformed shape": {"a.json": labelme(rectangle("word", 0, 0, *SIZE), {"points": None})},
    "polygon in VOC": {
        "a.xml": voc(
            lambda box: "<polygon>{}</polygon>".format(
                "".join(f"<x{i}>{x}</x{i}><y{i}>{y}</y{i}>" for i, (x, y) in enumerate(corners(box), 1))
            )
        )
    },
    "CVAT's VOC": {
        "a.xml": voc(
            lambda box: (
                "<bndbox><xmin>{}</xmin><ymin>{}</ymin><xmax>{}</xmax><ymax>{}</ymax></bndbox><attributes>"
                "<attribute><name>rotation</name><value>90.0</value></attribute></attributes>"
            ).format(*quarter_turned(box))
        )
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_the_forms_that_tools_write(tmp_path, form):
    kind = {"txt": "yolo", "json": "labelme", "xml": "voc"}[next(iter(FORMS[form])).rpartition(".")[2]]
    assert_right(planned(lay_out(tmp_path, FORMS[form]), kind))


def test_a_box_turns_clockwise():
    assert np.allclose(Shape.box(None, -2, -1, 2, 1, 90).rings[0][0], (1, -2))


def test_the_list_is_found_above_the_given_folder(tmp_path):
    lay_out(tmp_path, {"set/data.yaml": YAML, "set/labels/train/a.txt": YOLO}, ["set/images/train/a.png"])
    for part in ("", "train"):
        assert_right(planned(tmp_path / "set/images" / part, "yolo", tmp_path / "set/labels" / part))


def test_having_no_list_is_said_and_two_rival_lists_are_named(tmp_path):
    dataset = DataSet(lay_out(tmp_path, {"a.txt": YOLO}))
    assert "No list of classes" in plan_import(dataset, "yolo").report.notes[0]
    lay_out(tmp_path, {"x.yaml": YAML, "y.yaml": YAML.replace("ت", "ب")})
    assert "x.yaml and y.yaml" in plan_import(dataset, "yolo").report.failed[0].reason


@pytest.mark.parametrize(
    ("label_file", "image", "found"),
    [
        ("%D8%AA%D9%88 1.txt", "تو 1.png", True),
        ("#U062a#U0648.txt", "تو.png", True),
        ("1a2b3c4d-scan_1.txt", "scan (1).png", True),
        ("a.txt", "a_png.rf.111.png", True),
        ("a_png.rf.222.txt", "a_png.rf.111.png", False),
        ("amal/a.txt", "badr/a.png", False),
        ("obj_train_data/a.txt", "obj_valid_data/a.png", False),
    ],
)
def test_names_that_a_tool_has_changed(tmp_path, label_file, image, found):
    plan = plan_import(DataSet(lay_out(tmp_path, {label_file: YOLO}, [image, "amal/b.png"])), "yolo")
    assert [each.name for each in plan.images] == [image] * found


@pytest.mark.parametrize(
    ("name", "kind", "options"),
    [
        *(
            (name, "letter", "ت")
            for name in ("ﺗ", "تـ", "Teh", "3_teh_initial", "U+062A", "حرف التاء", "ت_B")
        ),
        ("teh marbuta", "letter", "ة"),
        ("haa", "letter", "حه"),
        *((name, "unknown", "") for name in ("person", "7", "t", "class 3")),
        *((name, "lost", "") for name in ("??", "--", "Øª")),
        *((name, "mark", "") for name in ("\u064e", " ", "Shadda")),
    ],
)
def test_what_a_class_name_means(name, kind, options):
    assert meaning_of(name) == Meaning(kind, tuple(options))


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.txt": YOLO, "classes.txt": "person\nbicycle\ncar\nbus"}, "“person” is not one letter"),
        ({"a.txt": YOLO, "classes.txt": NAMES.replace("ت", "taa")}, "“taa” may be ت or ط"),
        ({"a.txt": YOLO.replace("0 0.82168", "0 x"), "classes.txt": NAMES}, "a shape was left out"),
        ({"a.txt": YOLO, "transcriptions.tsv": "a.png\tباب"}, "4 shapes do not fit"),
        ({"a.txt": YOLO, "classes.txt": NAMES[::-1], **TABLE}, "its labels spell سنوت"),
    ],
)
def test_what_is_not_confirmed(tmp_path, files, cause):
    word = planned(lay_out(tmp_path, files), "yolo")
    assert word.annotation.status == "flagged" and cause in word.doubt


@pytest.mark.parametrize(("names", "flagged"), [("تونس", 0), ("ابجد", 8), ("تسنو", 8)])
def test_the_ink_of_a_whole_set_contradicts_a_wrong_list(tmp_path, names, flagged):
    files = {f"{n}.txt": YOLO for n in range(8)} | {"classes.txt": "\n".join(names)}
    report = import_labels(DataSet(lay_out(tmp_path, files, [f"{n}.png" for n in range(8)])), "yolo", jobs=0)
    assert (len(report.flagged), len(list(DataSet(tmp_path).truths()))) == (flagged, 8 - flagged)


@pytest.mark.parametrize("orientation", range(2, 9))
@pytest.mark.parametrize("before_the_turn", [True, False])
def test_boxes_drawn_before_or_after_any_exif_turn(tmp_path, orientation, before_the_turn):
    undo = Image.Transpose({2: 0, 3: 3, 4: 1, 5: 5, 6: 2, 7: 6, 8: 4}[orientation])
    exif = Image.Exif()
    lines = []
    exif[274] = orientation
    Image.open(IMAGE).transpose(undo).save(tmp_path / "a.png", exif=exif)
    for index, box in enumerate(BOXES):
        drawn = Image.new("1", SIZE)
        drawn.paste(1, box)
        drawn = drawn.transpose(undo) if before_the_turn else drawn
        x0, y0, x1, y1 = np.divide(drawn.getbbox(), drawn.size * 2)
        lines.append(f"{index} {(x0 + x1) / 2} {(y0 + y1) / 2} {x1 - x0} {y1 - y0}")
    assert_right(planned(lay_out(tmp_path, {"a.txt": "\n".join(lines), "classes.txt": NAMES}, ()), "yolo"))


def test_predictions_are_read_as_they_are_and_nothing_is_written(tmp_path):
    before = set(lay_out(tmp_path, {"a.txt": YOLO, **TABLE}).iterdir())
    found, _ = read_segmentations(DataSet(tmp_path), "yolo")
    assert found["a.png"].labels == (None,) * 4 and set(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("kind", "file", "content", "cause"),
    [
        ("yolo", "a.txt", YOLO * 2501, "more than 10000 shapes"),
        ("coco", "a.json", '[{"annotations": [{"result": [{"original_width": 9}]}]}]', "Label Studio's own"),
        ("voc", "a.xml", "<annotations><image/></annotations>", "CVAT's own"),
    ],
    ids=["many", "Label Studio", "CVAT"],
)
def test_what_is_refused_by_name(tmp_path, kind, file, content, cause):
    assert cause in plan_import(DataSet(lay_out(tmp_path, {file: content})), kind).report.failed[0].reason


@pytest.mark.parametrize(("places", "confirmed"), [((0, 2, 1, 3), True), ((3, 2, 1, 0), False)])
def test_glyphs_keep_their_own_order_unless_it_runs_backwards(tmp_path, places, confirmed):
    glyphs = "".join(
        f'<Glyph CONTENT="{letter}"><Shape>'
        f'<Polygon POINTS="{" ".join(map(str, np.ravel(corners(BOXES[at]))))}"/>'
        "</Shape></Glyph>"
        for letter, at in zip(WORD, places, strict=True)
    )
    file = f'<alto><Page><TextLine><String CONTENT="تونس.">{glyphs}</String></TextLine></Page></alto>'
    annotation = planned(lay_out(tmp_path, {"a.xml": file}), "alto").annotation
    assert (annotation.truth and annotation.truth.labels) == (WORD if confirmed else None)
