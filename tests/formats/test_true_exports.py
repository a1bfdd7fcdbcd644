"""An export says what is so, loads in other tools as it is, and harms no other export."""

import csv
import json
import os
import shutil
import sys
import unicodedata

import numpy as np
import pytest
import yaml
from PIL import Image
from pycocotools.coco import COCO

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.cli.main import main
from arabseg_gui.core.errors import ArabsegError, Cancelled
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file
from arabseg_gui.formats import registry, splits
from arabseg_gui.formats.exporting import export_labels
from arabseg_gui.formats.importer.run import import_labels
from arabseg_gui.formats.machine_labels import ProposalChoice
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.storage.page_store import Pages
from arabseg_gui.truth.storage.safe_save import SaveError
from tests.cli.test_cases import CASES
from tests.truth.drawn import save_image, save_word, true_word
from tests.truth.drawn_page import confirm, save_pages, split_page

A = "خرجت مع صديقي في الصباح"
B = "جلسنا تحت شجرة قرب النهر"
NEURAL = ProposalChoice(Recipe("neural", use_text=True), jobs=0)
HISTOGRAM = ProposalChoice(Recipe("histogram", use_text=True), jobs=0)
BYTES_NAME = "سطر".encode("cp1256").decode("utf-8", "surrogateescape")
needs_byte_names = pytest.mark.skipif(
    sys.platform != "linux", reason="other systems allow only Unicode names"
)


@pytest.fixture
def lines(tmp_path):
    folder = shutil.copytree(CASES / "export-of-lines", tmp_path / "lines")
    (folder / "transcriptions.tsv").write_text(
        f"image\ttext\twriter\na.png\t{A}\t007\nb.png\t{B}\tw2", "utf-8"
    )
    assert main(["split", str(folder), "--jobs", "1"]) == 0
    return DataSet(folder)


@pytest.fixture
def page(tmp_path):
    """Make a folder with a new word, and a page that has one confirmed word."""
    save_image(tmp_path / "in/new.png", shade=9)
    save_pages(tmp_path / "in/page.png")
    dataset = DataSet(tmp_path / "in")
    split_page(dataset, "page.png")
    confirm(dataset, "page.png#w2")
    return dataset


def table(path):
    delimiter = "\t" if path.suffix == ".tsv" else ","
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines(), delimiter=delimiter))


def metadata(folder):
    return [json.loads(line) for line in (folder / "metadata.jsonl").read_text("utf-8").splitlines()]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def confirmed_by_import(folder):
    report = import_labels(DataSet(folder), "yolo", jobs=0)
    assert report.done and not report.failed
    return [name for name, _ in DataSet(folder).truths()]


def test_every_format_has_the_texts_positions_and_writers(lines, tmp_path):
    for name in registry.EXPORTS:
        export_labels(lines, name, tmp_path / name, proposals=NEURAL)
    for name in set(registry.EXPORTS) & set(registry.IMPORTS):
        texts = table(tmp_path / name / "transcriptions.tsv")
        assert [(row["text"], row["writer"]) for row in texts] == [(A, "007"), (B, "w2")]
        (row,) = (row for row in table(tmp_path / name / f"letters-{name}.csv") if row["label"] == "ة")
        assert (row["plain_class"], row["position"], row["text"]) == ("ه", "isolated", "شجرة")
    assert [path.name for path in (tmp_path / "coco").glob("*.json")] == ["annotations.json"]
    coco = COCO(str(tmp_path / "coco/annotations.json"))
    assert [image["text"] for image in coco.imgs.values()] == [A, B]
    assert [coco.anns[number]["position"] for number in (1, 2)] == ["initial", "final"]
    crop = metadata(tmp_path / "crops")[0]
    wanted = {"label": "خ", "position": "initial", "text": "خرجت", "line_text": A, "writer": "007"}
    assert wanted.items() <= crop.items()
    assert (tmp_path / "crops" / crop["file_name"]).is_file()
    word = metadata(tmp_path / "words")[1]
    assert (word["file_name"], word["text"], word["positions"]) == ("a_w2.png", "مع", "initial final")
    names = yaml.safe_load((tmp_path / "yolo/data.yaml").read_text())["names"]
    assert list(names.values()) == (tmp_path / "yolo/classes.txt").read_text("utf-8").splitlines()


def test_a_line_with_words_painted_out_says_so_and_comes_back(lines, tmp_path):
    export_labels(lines, "words", tmp_path / "words", proposals=NEURAL)
    letters = DataSet(tmp_path / "words").load("a_w3.png").annotation.segmentation
    lines.save("a.png#w3", Annotation(lines.sample("a.png#w3").sha256(), letters, status="confirmed"), None)
    export_labels(lines, "coco", tmp_path / "out")
    (row,) = table(tmp_path / "out/transcriptions.tsv")
    assert (row["text"], row["words_painted_out"]) == (A, "4")
    import_labels(DataSet(tmp_path / "out"), "coco", jobs=0)
    assert [each.truth.text for _, each in DataSet(tmp_path / "out").truths()] == ["صديقي"]


def test_a_typed_word_corrects_its_lines_text(lines, tmp_path):
    Editor(lines).open("b.png#w4", lines.sample("b.png#w4").sha256()).set_text("جنب")
    export_labels(lines, "page", tmp_path / "out")
    assert table(tmp_path / "out/transcriptions.tsv")[1]["text"] == B.replace("قرب", "جنب")


def test_a_scribbles_sign_is_no_class(tmp_path):
    save_word(tmp_path / "in/a.png", true_word().with_labels(("ب", "#", "لأ", "د")))
    export_labels(DataSet(tmp_path / "in"), "coco", tmp_path / "out")
    coco = COCO(str(tmp_path / "out/annotations.json"))
    assert [letter["plain_class"] for letter in coco.anns.values()] == ["ب", "لا", "د"]
    assert "#" not in [each["name"] for each in coco.cats.values()]


@pytest.mark.filterwarnings("ignore:__array__:DeprecationWarning")
@pytest.mark.parametrize(("name", "written"), [("a.jpg", "a.jpg"), ("a.gif", "a.png"), ("a.png", "a.png")])
def test_a_plain_loader_finds_the_ink_under_the_masks(tmp_path, name, written):
    word = true_word()
    grey = Image.fromarray(np.where(word.owner >= 0, 0, 255).astype(np.uint8))
    (tmp_path / "in").mkdir()
    if name == "a.jpg":
        exif = Image.Exif()
        exif[274] = 6
        grey.rotate(90, expand=True).save(tmp_path / "in/a.jpg", exif=exif)
    elif name == "a.png":  # black all over, and transparent where it is paper
        Image.merge("LA", [grey.point(lambda _: 0), grey.point(lambda value: 255 - value)]).save(
            tmp_path / "in/a.png"
        )
    else:
        grey.save(tmp_path / "in" / name)
    dataset = DataSet(tmp_path / "in")
    dataset.save(name, Annotation(dataset.sample(name).sha256(), word, status="confirmed"), None)
    for kind in ("coco", "words"):
        export_labels(dataset, kind, tmp_path / kind)
        with Image.open(tmp_path / kind / written) as image:
            assert np.array_equal(np.asarray(image.convert("L")) < 128, word.owner >= 0)
            assert image.getexif().get(274, 1) == 1
    assert COCO(str(tmp_path / "coco/annotations.json")).imgs[1]["file_name"] == written


@pytest.mark.parametrize("second", ["yolo", "words"])
def test_a_second_export_that_would_change_the_first_is_refused_whole(lines, tmp_path, second):
    export_labels(lines, "coco", tmp_path / "out", proposals=NEURAL)
    before = contents(tmp_path / "out")
    Editor(lines).open("b.png#w1", lines.sample("b.png#w1").sha256()).set_status("skipped")
    with pytest.raises(ArabsegError, match="belongs to an export in coco"):
        export_labels(lines, second, tmp_path / "out", proposals=NEURAL)
    assert contents(tmp_path / "out") == before


def test_two_formats_share_the_images_on_which_they_agree(page, tmp_path):
    export_labels(page, "coco", tmp_path / "out", proposals=HISTOGRAM)
    images = {path: path.read_bytes() for path in tmp_path.glob("out/*.png")}
    export_labels(page, "yolo", tmp_path / "out", proposals=HISTOGRAM)
    export_labels(page, "yolo", tmp_path / "out", images=False)
    assert len(images) == 2
    assert images.items() <= contents(tmp_path / "out").items()
    assert not (tmp_path / "out/new.txt").exists()


def test_page_and_alto_share_a_folder_and_each_comes_back(page, tmp_path):
    out = tmp_path / "out"
    export_labels(page, "page", out, proposals=HISTOGRAM)
    first = {path: path.read_bytes() for path in out.glob("*.xml")}
    export_labels(page, "alto", out, proposals=HISTOGRAM)
    assert first.items() <= contents(out).items()
    export_labels(page, "page", out, proposals=HISTOGRAM)
    names = sorted(path.name for path in out.glob("*.xml"))
    assert names == ["new.alto.xml", "new.xml", "page.alto.xml", "page.xml"]
    for name in ("page", "alto"):
        copy = DataSet(shutil.copytree(out, tmp_path / name))
        assert not import_labels(copy, name, jobs=0).failed
        assert len(list(copy.truths())) == 1


def test_another_data_set_may_not_replace_an_export_but_a_moved_one_may(page, tmp_path):
    export_labels(page, "coco", tmp_path / "out")
    save_word(tmp_path / "other/page.png")
    with pytest.raises(ArabsegError, match="another data set"):
        export_labels(DataSet(tmp_path / "other"), "coco", tmp_path / "out")
    moved = DataSet(page.root.rename(tmp_path / "moved"))
    assert export_labels(moved, "coco", tmp_path / "out").done == ["page.png#w2"]


def test_an_export_in_place_keeps_the_images_that_an_export_brought(page, tmp_path):
    export_labels(page, "yolo", tmp_path / "out", proposals=HISTOGRAM)
    save_word(tmp_path / "out/more.png", shade=4)
    export_labels(DataSet(tmp_path / "out"), "yolo", tmp_path / "out")
    assert DataSet(tmp_path / "out").files == ["more.png", "new.png", "page.png"]


def test_the_record_of_the_last_release_is_taken_over(page, tmp_path):
    out = tmp_path / "out"
    export_labels(page, "coco", out, proposals=HISTOGRAM)
    record = json.loads((out / ".arabseg-exported").read_text())
    old = {name: ("" if name.endswith(".png") else "coco", digest) for name, (_, digest) in record.items()}
    (out / ".arabseg-exported").unlink()
    (out / ".arabseg-exported.json").write_text(json.dumps(old))
    with pytest.raises(ArabsegError, match="belongs to an export in coco"):
        export_labels(page, "voc", out)
    export_labels(page, "coco", out)
    assert not (out / "new.png").exists()
    assert not (out / ".arabseg-exported.json").exists()


@pytest.mark.parametrize("lost", [".arabseg-exported.log", "machine-labelled-yolo.csv"])
def test_a_killed_yolo_export_confirms_nothing(page, tmp_path, lost):
    def copy_as_a_kill_would_leave_it(progress):
        if progress.done == 1 and (tmp_path / "out/new.txt").exists():
            shutil.copytree(tmp_path / "out", tmp_path / "killed")

    export_labels(
        page, "yolo", tmp_path / "out", task=Task(copy_as_a_kill_would_leave_it), proposals=HISTOGRAM
    )
    (tmp_path / "killed" / lost).unlink()  # a copy may lack hidden files; the last release had no table yet
    assert confirmed_by_import(tmp_path / "killed") == []


def test_a_cancelled_second_export_leaves_the_firsts_proposals_marked(page, tmp_path):
    out = tmp_path / "out"
    export_labels(page, "yolo", out, proposals=HISTOGRAM)
    task = Task(stopped=(out / ".arabseg-exported.log").exists)
    with pytest.raises(Cancelled):
        export_labels(page, "yolo", out, task=task, proposals=HISTOGRAM)
    assert confirmed_by_import(out) == []


@pytest.mark.parametrize(
    ("in_table", "on_disk"),
    [
        ("أول", unicodedata.normalize("NFD", "أول")),
        (unicodedata.normalize("NFD", "أول"), "أول"),
        ("???", "سطر"),
        pytest.param("???", BYTES_NAME, marks=needs_byte_names),
        pytest.param("سطر", BYTES_NAME, marks=needs_byte_names),
    ],
    ids=range(5),
)
def test_a_name_that_changed_its_bytes_keeps_its_mark(page, tmp_path, in_table, on_disk):
    out = tmp_path / "out"
    export_labels(page, "yolo", out, proposals=HISTOGRAM)
    marks = out / "machine-labelled-yolo.csv"
    marks.write_text(marks.read_text("utf-8").replace("new", in_table), "utf-8")
    for suffix in (".png", ".txt"):
        (out / f"new{suffix}").rename(out / f"{on_disk}{suffix}")
    assert [name.partition("#")[0] for name in confirmed_by_import(out)] == ["page.png"]


@needs_byte_names
def test_a_name_in_windows_1256_is_audited_and_exported_as_unicode(tmp_path):
    save_image(tmp_path / f"in/{BYTES_NAME}.png")
    dataset = DataSet(tmp_path / "in")
    audit = auditing.draw(dataset, HISTOGRAM.recipe, jobs=0)
    assert audit_file.load(dataset) == audit
    export_labels(dataset, "yolo", tmp_path / "out", proposals=HISTOGRAM)
    assert {"سطر.png", "سطر.txt"} <= set(os.listdir(tmp_path / "out"))
    assert confirmed_by_import(tmp_path / "out") == []


def test_images_in_a_folder_called_images_get_labels_where_ultralytics_looks(tmp_path):
    save_word(tmp_path / "in/images/done.png")
    save_image(tmp_path / "in/images/new.png", shade=9)
    out = tmp_path / "out"
    export_labels(DataSet(tmp_path / "in"), "yolo", out, proposals=HISTOGRAM)
    assert (out / "labels/new.txt").read_bytes() == (out / "images/new.txt").read_bytes()
    assert confirmed_by_import(shutil.copytree(out, tmp_path / "copy")) == ["images/done.png"]
    (out / "images/new.txt").unlink()
    assert confirmed_by_import(out) == ["images/done.png"]


def test_a_split_keeps_each_writer_in_one_part(tmp_path):
    for number in range(20):
        save_word(tmp_path / f"in/w{number // 2}/{number % 2}.png", shade=number, writer=f"w{number // 2}")
    out = tmp_path / "out"
    assert main(["export", "yolo", str(tmp_path / "in"), "--out", str(out), "--split", "80/10/10"]) == 0
    writers = [[row["writer"] for row in table(out / part / "transcriptions.tsv")] for part in splits.PARTS]
    assert [(len(part), len(set(part))) for part in writers] == [(16, 8), (2, 1), (2, 1)]
    description = yaml.safe_load((out / "data.yaml").read_text())
    assert [len(list((out / description[part]).glob("*.png"))) for part in splits.PARTS] == [16, 2, 2]
    assert len(confirmed_by_import(shutil.copytree(out, tmp_path / "copy"))) == 20
    export_labels(DataSet(tmp_path / "in"), "yolo", out)
    assert not (out / "train").exists()


def test_identical_images_stay_together_and_an_empty_part_is_named():
    pages = {name: splits.SplitPage("", name[0], 5) for name in ("a1", "a2", "b")}
    parts, notes = splits.divide(pages, (80, 10, 10))
    assert sorted(parts.values()) == [["a1", "a2"], ["b"]]
    assert notes[-1] == "There are too few writers or images to fill test."


@pytest.mark.parametrize("text", ["80", "80/10/5", "a/b", "0/50/50", "110/-10", "nan/1", "25/25/25/25"])
def test_shares_that_make_no_sense_are_refused(text):
    with pytest.raises(ArabsegError, match="add up to 100"):
        splits.parse_shares(text)


def test_the_datasheet_escapes_names_and_admits_that_no_text_was_given(tmp_path):
    root = tmp_path / "[x](y) & z"
    save_word(root / "a.png", true_word().with_labels(("<b>", "a|\n# b", "ب", "د")))
    save_image(root / "new.png", shade=9)
    export_labels(DataSet(root), "coco", tmp_path / "out", proposals=HISTOGRAM)
    datasheet = (tmp_path / "out/datasheet-coco.md").read_text("utf-8")
    assert datasheet.startswith("# Datasheet of \\[x\\](y) &amp; z\n")
    assert "| &lt;b&gt; | 1 |" in datasheet
    assert "| a\\| \\# b | 1 |" in datasheet
    assert "no text given" in datasheet


def test_lines_that_cannot_be_split_stop_the_export(tmp_path, monkeypatch, capsys):
    def refuse(*_, **__):
        raise SaveError("the folder is read-only")

    monkeypatch.setattr(Pages, "save", refuse)
    folder = shutil.copytree(CASES / "export-of-lines", tmp_path / "lines")
    arguments = ["export", "words", str(folder), "--out", str(tmp_path / "out"), "--proposals", "--jobs", "1"]
    assert main(arguments) == 2
    assert "a.png could not be split into words: the folder is read-only" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
