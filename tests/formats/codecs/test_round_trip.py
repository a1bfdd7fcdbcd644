import csv
import json
import shutil

import numpy as np
import pytest
from lxml import etree
from PIL import Image
from pycocotools.coco import COCO

from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import PAPER, Segmentation
from arabseg_gui.core.splitting import apply_cuts
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation.cut_matching import match_cuts
from arabseg_gui.formats.exporting import export_labels
from arabseg_gui.formats.importer.run import import_labels
from arabseg_gui.formats.registry import EXPORTS, IMPORTS
from arabseg_gui.truth.dataset import DataSet
from tests.truth.drawn import JOINTS, LABELS, cut_at, save_word, true_word, two_words

HOSTILE = ('=<a href="x">&', "../..", "nul", None)


def stack():
    """Draw two stacked letters. The upper one stands left of the lower's middle, but is read first."""
    owner = np.full((110, 120), PAPER, np.int16)
    owner[15:80, 40:46] = owner[74:80, 25:95] = owner[74:95, 25:31] = 0
    whole = Segmentation(owner, 1, (120, 110), 6.0, (), (None,))
    return apply_cuts(whole, [Cut(((35.0, 73.0), (50.0, 73.0)))])


@pytest.fixture
def dataset(tmp_path):
    save_word(tmp_path / "in/a.png", two_words(), text="بنلا د", writer="w1", baseline=((0, 73), (300, 73)))
    save_word(tmp_path / "in/a.bmp", cut_at(*JOINTS))
    save_word(tmp_path / "in/كلمات/b.png", true_word().with_labels(HOSTILE), shade=1)
    save_word(tmp_path / "in/stack.png", stack())
    save_word(tmp_path / "in/unfinished.png", shade=2, status="edited")
    return DataSet(tmp_path / "in")


@pytest.mark.parametrize("name", sorted(set(IMPORTS) & set(EXPORTS)))
def test_export_then_import_gives_the_same_letters(dataset, tmp_path, name):
    report = export_labels(dataset, name, tmp_path / "out")
    assert (len(report.done), [item.name for item in report.skipped]) == (4, ["unfinished.png"])
    copy = DataSet(tmp_path / "out")
    report = import_labels(copy, name, jobs=0)
    assert (len(report.done), report.skipped, report.failed) == (4, [], [])
    assert [item.name for item in report.flagged] == ["كلمات/b.png"]
    assert copy.load("كلمات/b.png").annotation.segmentation.labels == (None,) * 4
    for image, before in dataset.truths():
        if before.truth.labels == HOSTILE:
            continue
        after = copy.load(image).annotation.truth
        assert (after.labels, after.text) == (before.truth.labels, before.truth.text)
        assert min(match_cuts(before.truth, after).ious) > 0.97
        assert all(cut.span and (cut.origin, cut.source) == ("imported", name) for cut in after.cuts)
    assert copy.summary("a.png").writer == "w1"


@pytest.mark.parametrize(("name", "schema"), [("page", "page-2019.xsd"), ("alto", "alto-4-3.xsd")])
def test_xml_is_valid(dataset, tmp_path, shared, name, schema):
    save_word(dataset.root / "odd.png", editing.set_label(true_word(), 0, "\x01"), shade=3)
    save_word(dataset.root / "blank.png", Segmentation(np.full((9, 9), PAPER, np.int16), 1, (9, 9), 1.0))
    dataset.rescan()
    export_labels(dataset, name, tmp_path / "out")
    files = list(tmp_path.glob("out/**/*.xml"))
    validator = etree.XMLSchema(file=str(shared / "schemas" / schema))
    assert len(files) == 6
    for file in files:
        validator.assertValid(etree.parse(file))


def test_arabic_is_in_logical_order_with_lam_alef(dataset, tmp_path):
    for name in ("page", "alto"):
        export_labels(dataset, name, tmp_path / name)
    page, alto = (etree.parse(tmp_path / name / "a.png.xml") for name in ("page", "alto"))
    assert tuple(item.text for item in page.iterfind(".//{*}Glyph/{*}TextEquiv/{*}Unicode")) == LABELS
    assert [item.get("CONTENT") for item in alto.iterfind(".//{*}String")] == ["بنلا", "د"]
    assert [item.get("CONTENT") for item in alto.iterfind(".//{*}Glyph")] == list("بنلاد")


@pytest.mark.filterwarnings("ignore:__array__:DeprecationWarning")
def test_coco_masks_load_in_pycocotools(dataset, tmp_path):
    export_labels(dataset, "coco", tmp_path / "out")
    coco = COCO(str(tmp_path / "out/annotations.json"))
    assert len(coco.anns) == 14
    for item in coco.anns.values():
        truth = dataset.load(coco.imgs[item["image_id"]]["file_name"]).annotation.truth
        assert np.array_equal(coco.annToMask(item), truth.owner == item["reading_order"])


def test_masks_hold_each_letters_number(dataset, tmp_path):
    export_labels(dataset, "masks", tmp_path / "out")
    assert np.array_equal(Image.open(tmp_path / "out/a.png.mask.png"), true_word().owner + 1)


def test_crops_are_filed_by_letter_and_position(dataset, tmp_path):
    out = dataset.root / "crops"
    export_labels(dataset, "crops", out)
    rows = list(csv.DictReader((out / "manifest.csv").read_text("utf-8-sig").splitlines()))
    folders = [row["crop"].rpartition("/")[0] for row in rows if row["image"] == "a.png"]
    assert folders == ["ب/initial", "ن/medial", "لا/final", "د/isolated"]
    assert {out / row["crop"] for row in rows} == set(out.glob("*/*/*.png"))
    ink = np.asarray(Image.open(next(out.glob("ن/medial/*")))) < 128
    assert ink.sum() == (true_word().owner == 1).sum()
    assert DataSet(dataset.root).names == dataset.names
    save_word(dataset.root / "a.png", editing.set_label(true_word(), 1, "ت"))
    export_labels(dataset, "crops", out)
    assert not list(out.glob("ن/*/*")) and list(out.glob("ت/medial/*"))


def test_an_export_does_not_replace_the_users_files(dataset, tmp_path):
    export_labels(dataset, "labelme", tmp_path / "out")
    export_labels(dataset, "labelme", tmp_path / "out")
    edited = tmp_path / "out/stack.json"
    edited.write_text('{"shapes": []}')
    with pytest.raises(ArabsegError, match="has been changed since it was exported"):
        export_labels(dataset, "labelme", tmp_path / "out")
    assert json.loads(edited.read_text()) == {"shapes": []}
    (tmp_path / "own").mkdir()
    edited.rename(tmp_path / "own/stack.json")
    with pytest.raises(ArabsegError, match="is not from an export"):
        export_labels(dataset, "labelme", tmp_path / "own")


@pytest.mark.parametrize("images", [True, False])
def test_a_word_that_is_no_longer_confirmed_leaves_nothing_behind(dataset, tmp_path, images):
    export_labels(dataset, "yolo", tmp_path / "out")
    save_word(dataset.root / "stack.png", stack(), status="edited")
    export_labels(DataSet(dataset.root), "yolo", tmp_path / "out", images)
    assert not list(tmp_path.glob("out/stack*")) and (tmp_path / "out/a.png").exists()


@pytest.mark.parametrize("sign", ["\u202f", "\u200c", "\u200f"])
def test_a_second_export_replaces_files_with_invisible_signs_in_their_names(tmp_path, sign):
    for word in (true_word(), cut_at(JOINTS[0])):
        save_word(tmp_path / f"in/a{sign}b.png", word)
        export_labels(DataSet(tmp_path / "in"), "yolo", tmp_path / "out")
    assert len((tmp_path / f"out/a{sign}b.txt").read_text().splitlines()) == 2


def test_an_export_follows_one_that_was_killed(dataset, tmp_path):
    def copy_as_a_kill_would_leave_it(progress):
        if progress.done == 2:
            shutil.copytree(tmp_path / "out", tmp_path / "killed")

    export_labels(dataset, "yolo", tmp_path / "out", task=Task(copy_as_a_kill_would_leave_it))
    (tmp_path / "killed/.0123456789ab.part").touch()
    save_word(dataset.root / "a.png", cut_at(JOINTS[0]))
    assert not export_labels(DataSet(dataset.root), "yolo", tmp_path / "killed").failed
    assert len((tmp_path / "killed/a.png.txt").read_text().splitlines()) == 2
    assert not list(tmp_path.glob("killed/.*.part"))
