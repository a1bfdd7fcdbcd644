"""Exports that add the proposals: each is marked, and none comes back as truth."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from lxml import etree
from PIL import Image

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.cli.main import main
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation.error_bound import rounded_up
from arabseg_gui.formats import registry
from arabseg_gui.formats.exporting import export_labels
from arabseg_gui.formats.importer.run import import_labels
from arabseg_gui.formats.machine_labels import ProposalChoice
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.annotation import Annotation
from tests.truth.drawn import save_image, save_word
from tests.truth.drawn_page import LABELS, confirm, give_text, page_pixels, save_pages, split_page

ALL = ProposalChoice(Recipe("histogram", use_text=True), jobs=0)
ACCEPTED = replace(ALL, accepted_only=True)
TWO_WAY = [name for name in registry.EXPORTS if name in registry.IMPORTS]


@pytest.fixture
def dataset(tmp_path):
    """Make a confirmed word, a new word, and a page of twelve with one confirmed and one skipped."""
    root = tmp_path / "in"
    save_word(root / "done.png")
    save_image(root / "new.png", shade=9)
    save_pages(root / "page.png")
    dataset = DataSet(root)
    split_page(dataset, "page.png")
    confirm(dataset, "page.png#w2")
    Editor(dataset).open("page.png#w3", dataset.sample("page.png#w3").sha256()).set_status("skipped")
    return dataset


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def origins(folder):
    """Count the confirmed words, and the others that have letters."""
    words = [word for word in DataSet(folder).summaries() if word.labels]
    confirmed = sum(word.status == "confirmed" for word in words)
    return confirmed, len(words) - confirmed


@pytest.mark.parametrize("name", registry.EXPORTS)
def test_every_format_lists_its_proposals_and_has_a_datasheet(dataset, tmp_path, name):
    out = tmp_path / "out"
    assert not export_labels(dataset, name, out, proposals=ALL).failed
    listed = {row["word"] for row in table(out / f"machine-labelled-{name}.csv")}
    assert listed == set(dataset.names) - {"done.png", "page.png#w2", "page.png#w3"}
    datasheet = (out / f"datasheet-{name}.md").read_text("utf-8")
    assert "| confirmed by a person | 2 | 7 |" in datasheet and "| machine-labelled | 11 |" in datasheet
    assert f"| {LABELS[0]} | 2 | 0 | 0 |" in datasheet and "No audit was made" in datasheet
    assert origins(dataset.root) == (2, 0)
    if name == "words":
        assert origins(out) == (2, 11)
    if manifest := {"crops": "manifest.csv", "masks": "masks.csv"}.get(name):
        assert [row["machine_labelled"] for row in table(out / manifest)].count("False") == 7
    export_labels(dataset, name, out)
    assert not list(out.glob("datasheet*")) + list(out.glob("machine*"))


@pytest.mark.parametrize("name", TWO_WAY)
def test_proposals_stay_unconfirmed_through_imports_and_exports(dataset, tmp_path, name):
    # These formats leave the skipped word's ink in the image, so the second export gives it a proposal.
    second_count = 12 if name in ("labelme", "page", "alto") else 11
    for out, count in ((tmp_path / "first", 11), (tmp_path / "second", second_count)):
        export_labels(dataset, name, out, proposals=ALL)
        if name != "yolo":  # the others hold the mark themselves
            (out / f"machine-labelled-{name}.csv").unlink()
        report = import_labels(dataset := DataSet(out), name, jobs=0)
        assert not report.failed and not report.flagged
        assert origins(out) == (2, count)
        assert not dataset.summary("new.png").given_text


@pytest.mark.parametrize(("name", "schema"), [("page", "page-2019.xsd"), ("alto", "alto-4-3.xsd")])
def test_the_marks_are_valid_xml(dataset, tmp_path, shared, name, schema):
    export_labels(dataset, name, tmp_path / "out", proposals=ALL)
    for stem in ("page", "new"):
        etree.XMLSchema(file=shared / "schemas" / schema).assertValid(
            etree.parse(tmp_path / f"out/{stem}.xml")
        )


def test_a_yolo_file_whose_lines_have_changed_confirms_nothing(dataset, tmp_path):
    export_labels(dataset, "yolo", out := tmp_path / "out", proposals=ALL)
    (out / "labels").mkdir()
    (out / "labels/page.txt").write_text("".join((out / "page.txt").read_text().splitlines(True)[3:]))
    (out / "page.txt").unlink()
    import_labels(DataSet(out), "yolo", jobs=0)
    assert [name for name, _ in DataSet(out).truths()] == ["done.png"]


def test_proposals_never_replace_imported_truth(dataset, tmp_path):
    export_labels(dataset, "coco", tmp_path / "out", proposals=ALL)
    truth = save_word(dataset.root / "new.png", shade=9, imported_from="yolo")
    import_labels(dataset, "coco", tmp_path / "out", jobs=0)
    assert dataset.load("new.png").annotation == truth


def test_the_datasheet_bounds_the_words_that_are_written(dataset, tmp_path):
    audit = auditing.draw(dataset, ALL.recipe, 9, jobs=0)
    wrong = max(audit.sample, key=lambda word: word.confidence)  # so that the least sure word is written
    audit = auditing.judge(dataset, audit, {word.name: word is not wrong for word in audit.sample})
    report = export_labels(dataset, "coco", out := tmp_path / "out", proposals=ALL)
    assert (wrong.name, "the audit found it wrong") in [(s.name, s.reason) for s in report.skipped]
    most = auditing.Findings(audit).at_least(0).most_wrong - 1
    assert f"at most {most / 10:.1%} of the 10" in (out / "datasheet-coco.md").read_text("utf-8")
    letters = json.loads((out / "annotations.json").read_text())["annotations"]
    assert sum("machine_labelled" not in letter and "confidence" not in letter for letter in letters) == 7
    other = ProposalChoice(ALL.recipe.with_value("preprocessing.threshold", "otsu"), jobs=0)
    export_labels(dataset, "coco", out, proposals=other)
    assert "changed since the draw.\n- The error rate" in (out / "datasheet-coco.md").read_text("utf-8")


def audited(dataset, limit):
    """Judge the whole of a sample of nine, and return the name of the one word that is wrong."""
    audit = auditing.draw(dataset, ALL.recipe, 9, jobs=0, limit=limit)
    wrong = audit.sample[0].name
    auditing.judge(dataset, audit, {word.name: word.name != wrong for word in audit.sample}, {wrong: "text"})
    return wrong


@pytest.mark.parametrize("name", registry.EXPORTS)
def test_the_accepted_are_exported_without_words_that_came_after_the_draw(dataset, tmp_path, name):
    wrong = audited(dataset, limit=0.5)
    expected = set(dataset.names) - {wrong, "page.png#w3"}
    save_image(dataset.root / "later.png", shade=30)
    dataset.rescan()
    report = export_labels(dataset, name, tmp_path / "out", proposals=ACCEPTED)
    assert set(report.done) == expected
    assert ("later.png", "the audit did not accept it") in [(s.name, s.reason) for s in report.skipped]
    assert not list(tmp_path.glob("out/**/later*"))
    if name == "words":
        assert len(DataSet(tmp_path / "out").names) == len(expected)
    datasheet = (tmp_path / f"out/datasheet-{name}.md").read_text("utf-8")
    assert "Spelling variants are not wrong" in datasheet
    assert "The ink is at fault in 0, the text in 1" in datasheet


def test_the_accepted_need_a_finished_audit_of_these_proposals(dataset, tmp_path):
    with pytest.raises(ArabsegError, match="No audit was made"):
        export_labels(dataset, "coco", tmp_path / "out", proposals=ACCEPTED)
    auditing.draw(dataset, ALL.recipe, 9, jobs=0, limit=0.01)
    with pytest.raises(ArabsegError, match="not finished"):
        export_labels(dataset, "coco", tmp_path / "out", proposals=ACCEPTED)
    audited(dataset, limit=0.01)
    other_method = replace(ACCEPTED, recipe=Recipe("control"))
    with pytest.raises(ArabsegError, match="of the method histogram"):
        export_labels(dataset, "coco", tmp_path / "out", proposals=other_method)
    assert not (tmp_path / "out").exists()
    report = export_labels(dataset, "coco", tmp_path / "out", proposals=ACCEPTED)
    assert report.done == ["done.png", "page.png#w2"]
    assert "At its limit of 1%, the audit accepted 0 of 11 words." in report.notes


@pytest.mark.parametrize("name", ["coco", "words"])
def test_a_wrong_word_stays_out_after_a_new_draw(dataset, tmp_path, name):
    wrong = audited(dataset, limit=0.5)
    again = auditing.draw(dataset, ALL.recipe, 9, replacing=True, jobs=0)
    assert wrong not in [word.name for word in again.words]
    report = export_labels(dataset, name, tmp_path / "out", proposals=ALL)
    assert wrong not in report.done
    assert (wrong, "the audit found it wrong") in [(s.name, s.reason) for s in report.skipped]


def rename(folder, old_stem, new_stem):
    for suffix in (".png", ".txt"):
        (folder / (old_stem + suffix)).rename(folder / (new_stem + suffix))


def test_renamed_yolo_files_are_recognised_by_their_boxes(dataset, tmp_path):
    export_labels(dataset, "yolo", out := tmp_path / "out", proposals=ALL)
    for old_stem, new_stem in (("new", "x"), ("done", "y"), ("page", "new"), ("x", "done"), ("y", "page")):
        rename(out, old_stem, new_stem)
    import_labels(DataSet(out), "yolo", jobs=0)
    assert [name.partition("#")[0] for name, _ in DataSet(out).truths()] == ["new.png"]


def test_unlisted_yolo_files_confirm_nothing_while_a_listed_one_is_missing(dataset, tmp_path):
    export_labels(dataset, "yolo", out := tmp_path / "out", proposals=ALL)
    rename(out, "new", "other")
    lines = (out / "other.txt").read_text().splitlines()
    (out / "other.txt").write_text("\n".join(line + "9" for line in lines))  # each box is a little taller
    report = import_labels(DataSet(out), "yolo", jobs=0)
    assert [name.partition("#")[0] for name, _ in DataSet(out).truths()] == ["page.png"]
    assert any("missing, such as new.txt" in note for note in report.notes)


def test_a_yolo_file_whose_lines_were_reordered_confirms_nothing(dataset, tmp_path):
    export_labels(dataset, "yolo", out := tmp_path / "out", proposals=ALL)
    (out / "page.txt").write_text("".join(reversed((out / "page.txt").read_text().splitlines(True))))
    report = import_labels(DataSet(out), "yolo", jobs=0)
    assert [name for name, _ in DataSet(out).truths()] == ["done.png"]
    assert any("have changed since the export" in note for note in report.notes)


def test_a_yolo_file_that_is_moved_to_another_part_stays_machine_labelled(dataset, tmp_path):
    export_labels(dataset, "yolo", out := tmp_path / "out", proposals=ALL, split=(50, 0, 50))
    old_part = next(out.glob("*/new.txt")).parent.name
    new_part = "test" if old_part == "train" else "train"
    rename(out, f"{old_part}/new", f"{new_part}/new")
    import_labels(DataSet(out / new_part), "yolo", jobs=0)
    word = DataSet(out / new_part).summary("new.png")
    assert word.labels and word.status == "new"


def confirmed_labels(folder):
    return [word.labels for word in DataSet(folder).summaries() if word.status == "confirmed"]


def page_with_text(root, labels, text):
    """Make a page of twelve words. The sixth has this text, and is confirmed with these labels."""
    root.mkdir()
    save_pages(root / "page.png")
    give_text(root / "page.png", {5: text})
    dataset = DataSet(root)
    split_page(dataset, "page.png")
    confirm(dataset, "page.png#w6")
    stored = dataset.load("page.png#w6")
    letters = stored.annotation.segmentation.with_labels(labels)
    dataset.save("page.png#w6", replace(stored.annotation, segmentation=letters, text=text), stored.revision)
    return dataset


@pytest.mark.parametrize("name", TWO_WAY)
@pytest.mark.parametrize("text", ["بلد", "بل.", "ب-ل", "D-1"])
def test_a_word_whose_neighbours_are_not_confirmed_comes_back_whole(tmp_path, name, text):
    dataset = page_with_text(tmp_path / "in", tuple(text), text)
    export_labels(dataset, name, out := tmp_path / "out")
    report = import_labels(DataSet(out), name, jobs=0)
    assert confirmed_labels(out) == [tuple(text)]
    assert not report.flagged and not report.skipped and not report.failed


def test_a_part_of_a_word_is_not_confirmed_when_the_app_groups_the_letters(tmp_path):
    dataset = page_with_text(tmp_path / "in", tuple("بلد"), "بلد")
    export_labels(dataset, "yolo", out := tmp_path / "out", images=False)
    (out / "letters-yolo.csv").unlink()
    first_box = (out / "page.txt").read_text().splitlines()[0]
    (out / "page.txt").write_text(first_box)
    pixels = page_pixels()
    _, centre, _, width, _ = map(float, first_box.split())
    left = round((centre - width / 2) * pixels.shape[1])
    pixels[140:200, left - 3 : left] = 250  # so that the first letter is a stroke of its own
    Image.fromarray(pixels).save(out / "page.png")
    give_text(out / "page.png", {5: "بلد"})
    fresh = DataSet(out)
    split_page(fresh, "page.png")
    report = import_labels(fresh, "yolo", jobs=0)
    assert "may be part of a word" in report.flagged[0].reason
    assert not confirmed_labels(out)


@pytest.mark.parametrize("name", TWO_WAY)
def test_importing_an_export_into_its_own_data_set_keeps_the_accepted_words(dataset, tmp_path, name):
    audited(dataset, limit=0.5)
    before = export_labels(dataset, name, tmp_path / "first", proposals=ACCEPTED)
    layout = dataset.pages.layout("page.png")
    report = import_labels(dataset, name, tmp_path / "first", jobs=0, recipe=ALL.recipe)
    assert dataset.pages.layout("page.png") == layout
    assert any("equal their present proposal, and are left alone: 10." in note for note in report.notes)
    after = export_labels(DataSet(dataset.root), name, tmp_path / "second", proposals=ACCEPTED)
    assert after.done == before.done


def test_a_machine_label_that_differs_from_the_proposal_is_imported(dataset, tmp_path):
    export_labels(dataset, "labelme", out := tmp_path / "out", proposals=ALL)
    file = json.loads((out / "new.json").read_text("utf-8"))
    file["shapes"][0]["label"] = "ظ"
    (out / "new.json").write_text(json.dumps(file))
    import_labels(dataset, "labelme", out, jobs=0, recipe=ALL.recipe)
    assert dataset.summary("new.png").labels[0] == "ظ"
    assert origins(dataset.root) == (2, 1)


@pytest.mark.parametrize("name", ["yolo", "page"])
def test_the_import_command_leaves_the_present_proposals_alone(tmp_path, capsys, name):
    (root := tmp_path / "in").mkdir()
    for path in (Path(__file__).parents[2] / "docs/sample_lines").glob("hand1-line1.*"):
        shutil.copy(path, root)
    shutil.copy(Path(__file__).parents[2] / "docs/sample_lines/transcriptions.tsv", root)
    main(["export", name, str(root), "--out", str(tmp_path / "out"), "--proposals", "--jobs", "1"])
    main(["import", name, str(root), "--labels", str(tmp_path / "out"), "--jobs", "1"])
    assert "equal their present proposal" in capsys.readouterr().err
    assert origins(root) == (0, 0)
    if name == "yolo":  # in a new folder, the line is not split yet, so its words are imported
        main(["import", name, str(tmp_path / "out"), "--jobs", "1"])
        assert origins(tmp_path / "out") == (0, len(DataSet(root).names))


def test_the_datasheet_says_what_became_of_each_accepted_word(dataset, tmp_path):
    wrong = audited(dataset, limit=0.5)
    confirmed, changed, skipped = [
        name for name in ("page.png#w5", "page.png#w6", "page.png#w7", "page.png#w8") if name != wrong
    ][:3]
    confirm(dataset, confirmed)
    Editor(dataset).open(skipped, dataset.sample(skipped).sha256()).set_status("skipped")
    dataset.save(
        changed, Annotation(dataset.sample(changed).sha256(), text="بلد"), dataset.load(changed).revision
    )
    export_labels(dataset, "coco", tmp_path / "out", proposals=ACCEPTED)
    datasheet = (tmp_path / "out/datasheet-coco.md").read_text("utf-8")
    assert "accepted 11 of 11 words.\n- Of these, 7 are written as machine-labelled." in datasheet
    assert "since: 1. Judged wrong: 1. Changed since the audit: 1. Otherwise left out: 1." in datasheet
    assert "with a confidence of" in datasheet and "## Texts" not in datasheet


def test_the_datasheet_names_a_confirmed_word_whose_text_disagrees_with_the_files(dataset, tmp_path):
    (dataset.root / "done.gt.txt").write_text("قمر", "utf-8")
    export_labels(DataSet(dataset.root), "coco", tmp_path / "out", proposals=ALL)
    datasheet = (tmp_path / "out/datasheet-coco.md").read_text("utf-8")
    assert "in the data set's own files.\n\n- done.png\n" in datasheet


@pytest.mark.parametrize(("bound", "shown"), [(0.09746, "9.8%"), (7 / 100, "7.0%"), (0.00001, "0.1%")])
def test_a_bound_is_never_rounded_down(bound, shown):
    assert f"{rounded_up(bound):.1%}" == shown


def test_the_split_does_not_claim_that_unknown_writers_are_kept_apart(dataset, tmp_path):
    (dataset.root / "writers.csv").write_text("image,writer\ndone.png,Huda\nnew.png,Huda\n")
    export_labels(DataSet(dataset.root), "coco", out := tmp_path / "out", proposals=ALL, split=(50, 0, 50))
    assert next(out.glob("*/done.png")).parent == next(out.glob("*/new.png")).parent
    datasheet = (out / "datasheet-coco.md").read_text("utf-8")
    assert "No known writer is in two" in datasheet and "no known writer: 1." in datasheet
