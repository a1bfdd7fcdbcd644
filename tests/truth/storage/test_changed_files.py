"""Labels follow a page's picture, and not its file's bytes or its number."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from arabseg_gui import read_truth
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.formats.exporting import export_labels
from arabseg_gui.formats.importer.run import import_labels
from arabseg_gui.imaging.io import pdf
from arabseg_gui.labelling import layout_editing
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.labelling.page_editor import replace_layout, save_layout
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.turns import turned_layout
from tests.labelling.test_no_letter_vanishes import PAGE_XML, picture
from tests.truth.drawn import save_image, save_word
from tests.truth.drawn_page import confirm, page_pixels, read, split_page, splitter

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FORMAT_1 = Path(__file__).parents[1] / "page_format_1"


def save_book(path, *shifts, **options):
    first, *rest = (Image.fromarray(np.roll(page_pixels(), shift, 0)) for shift in shifts)
    first.save(path, **({"save_all": True, "append_images": rest} if rest else {}), **options)


def labelled(path, page, *shifts):
    save_book(path, *shifts)
    dataset = DataSet(path.parent)
    split_page(dataset, path.name + page)
    for name in dataset.pages.samples_of(path.name + page)[:2]:
        confirm(dataset, name)
    return dataset


def on_their_ink(folder):
    dataset = DataSet(folder)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        truths = dict(dataset.truths())
    for name, annotation in truths.items():
        truth = annotation.truth
        pixels = dataset.sample(name).load(grey=True).pixels
        rows, columns = np.nonzero(truth.owner >= 0)
        assert (pixels[rows * truth.step, columns * truth.step] < 160).mean() > 0.9
    return list(truths), " ".join(str(each.message) for each in said)


def test_a_pdf_that_is_saved_again_keeps_its_words_and_its_new_page_takes_more(tmp_path):
    before = dict(labelled(tmp_path / "a.pdf", "#p2", 0, 20).truths())
    save_book(tmp_path / "a.pdf", 40, 0, 20, title="Again")
    dataset = DataSet(tmp_path)
    assert dict(dataset.truths()) == {name.replace("p2", "p3"): each for name, each in before.items()}
    split_page(dataset, "a.pdf#p2")
    confirm(dataset, "a.pdf#p2w5")
    (tmp_path / "a.pdf").unlink()
    save_book(tmp_path / "a (OCR).pdf", 20, 0)
    assert on_their_ink(tmp_path) == ([f"a (OCR).pdf#{n}" for n in ("p1w1", "p1w2", "p2w5")], "")
    save_book(tmp_path / "a (OCR).pdf", 0)
    names, said = on_their_ink(tmp_path)
    assert names == ["a (OCR).pdf#w5"] and "2 confirmed words" in said and "what was page 2" in said


@pytest.mark.parametrize("orientation", [3, 6, 8])
def test_a_jpeg_that_is_turned_keeps_its_words_and_exports_them_upright(tmp_path, orientation):
    (folder := tmp_path / "in").mkdir()
    labelled(folder / "a.jpg", "", 0)
    exif = Image.Exif()
    exif[0x0112] = orientation
    save_book(folder / "a.jpg", 0, exif=exif)
    names, said = on_their_ink(folder)
    assert names == ["a.jpg#w1", "a.jpg#w2"] and "has been turned" in said
    export_labels(DataSet(folder), "page", tmp_path / "out")
    assert np.array_equal(
        np.asarray(Image.open(tmp_path / "out/a.png").convert("L")) < 128, page_pixels() < 128
    )


def test_a_word_follows_its_picture_but_not_once_a_dot_is_erased(tmp_path):
    annotation = save_word(tmp_path / "a.png")
    (tmp_path / "a.png").unlink()
    save_image(tmp_path / "a.jpg", shade=40)
    assert dict(DataSet(tmp_path).truths()) == {"a.jpg": annotation}
    pixels = np.array(Image.open(tmp_path / "a.jpg"))
    pixels[14:26, 174:186] = 255
    Image.fromarray(pixels).save(tmp_path / "a.jpg")
    assert on_their_ink(tmp_path)[0] == [] and DataSet(tmp_path).summary("a.jpg").status == "new"


def test_no_word_is_drawn_over_other_writing(tmp_path):
    dataset = labelled(tmp_path / "a.pdf", "#p1", 0, 20)
    save_book(tmp_path / "a.pdf", 40, 0, 20)
    assert dataset.pages.changed_on_disk("a.pdf#p1w3")
    with pytest.raises(ArabsegError, match="has changed"):
        dataset.sample("a.pdf#p1w3").load()


def test_a_pdf_that_is_drawn_at_another_size_is_split_at_the_size_that_it_was_labelled_at(
    tmp_path, monkeypatch
):
    dataset = labelled(tmp_path / "a.pdf", "#p1", 0, 20)
    render = pdf.render
    whole = confirm_whole(dataset, "a.pdf#p2")
    monkeypatch.setattr(pdf, "render", lambda *given: render(*given).resize((930, 510)))
    dataset = DataSet(tmp_path)
    assert dataset.sample("a.pdf#p2").load().size == whole.size
    assert replace_layout(dataset, "a.pdf#p1", splitter(dataset, "a.pdf#p1").run_afresh()).size == (620, 340)
    assert on_their_ink(tmp_path) == (["a.pdf#p1w1", "a.pdf#p1w2", "a.pdf#p2"], "")


@pytest.mark.parametrize("content", [None, b'{"format": 1, "lay'])
def test_a_lost_layout_is_made_again_from_its_words_as_they_were_last(tmp_path, content):
    dataset = labelled(tmp_path / "a.png", "", 0)
    save_layout(dataset, "a.png", layout_editing.merge_words(dataset.pages.layout("a.png"), 1, 2))
    confirm(dataset, "a.png#w7")
    (path,) = tmp_path.rglob("*.layout.*")
    path.write_bytes(content) if content else path.unlink()
    names, said = on_their_ink(tmp_path)
    assert names == ["a.png#w13", "a.png#w7"] and "only the labelled words are listed" in said


@pytest.mark.parametrize("merge_first", [False, True])
def test_a_word_that_one_confirms_while_another_merges_it_is_reported(tmp_path, merge_first):
    ours = labelled(tmp_path / "a.png", "", 0)
    theirs = DataSet(tmp_path)
    list(ours.summaries())
    steps = [
        lambda: confirm(theirs, "a.png#w3"),
        lambda: save_layout(ours, "a.png", layout_editing.merge_words(ours.pages.layout("a.png"), 3, 4)),
    ]
    for step in steps[:: -1 if merge_first else 1]:
        step()
    assert "a.png: 1 confirmed word is not in the truth" in on_their_ink(tmp_path)[1]


def test_a_word_that_is_confirmed_after_it_has_left_the_layout_is_reported(tmp_path):
    dataset = labelled(tmp_path / "a.png", "", 0)
    save_layout(dataset, "a.png", layout_editing.merge_words(dataset.pages.layout("a.png"), 3, 4))
    confirm(dataset, "a.png#w3")
    assert "a.png: 1 confirmed word is not in the truth" in on_their_ink(tmp_path)[1]


def confirm_whole(dataset, name):
    sample = dataset.sample(name)
    document = Editor(dataset).open(name, sample.sha256())
    document.edit(read(sample.image(), ""))
    document.set_status("confirmed")
    return document.segmentation


def letters_on_the_page(folder):
    dataset = DataSet(folder)
    return sorted(
        tuple(np.add(letter.box, dataset.sample(name).offset * 2).tolist())
        for name, annotation in dataset.truths()
        for letter in annotation.truth.letters
    )


def test_an_import_leaves_a_line_that_was_confirmed_whole_unless_told_and_then_keeps_its_letters(tmp_path):
    Image.fromarray(picture(1)).save(tmp_path / "a.png")
    (tmp_path / "a.xml").write_text(PAGE_XML.format(name="a.png"))
    confirm_whole(dataset := DataSet(tmp_path), "a.png")
    letters = letters_on_the_page(tmp_path)
    assert len(import_labels(dataset, "page", jobs=0).skipped) == 1 and list(read_truth(tmp_path)) == [
        "a.png"
    ]
    import_labels(dataset, "page", overwrite=True, jobs=0)
    assert "a.png" not in dataset.names and letters_on_the_page(tmp_path) == letters


def test_a_page_that_was_confirmed_whole_keeps_its_name_through_a_turn_and_its_letters_through_a_split(
    tmp_path,
):
    save_book(tmp_path / "a.png", 0)
    whole = confirm_whole(DataSet(tmp_path), "a.png")
    editor = Editor(DataSet(tmp_path))
    letters = letters_on_the_page(tmp_path)
    editor.change_layout("a.png", turned_layout(Layout(whole.size, 1, 4.0, 36.0), 1), "Turn")
    assert on_their_ink(tmp_path) == (["a.png"], "") and read_truth(tmp_path)["a.png"].size == (340, 620)
    list(editor.undo())
    editor.change_layout("a.png", splitter(editor.dataset, "a.png").run_afresh(), "Split")
    assert letters_on_the_page(tmp_path) == letters and len(read_truth(tmp_path)) == 12
    list(editor.undo())
    assert read_truth(tmp_path) == {"a.png": whole}


def test_what_an_earlier_release_stored_follows_its_picture_and_is_reported_without_its_layout(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "pages")
    (word,) = folder.rglob("*.word-*")
    assert "place" not in json.loads(word.read_bytes())
    shutil.copy(word, word.with_name(f"page-1.word-{'0' * 16}.arabseg.json"))  # as a merge left it behind
    before = read_truth(folder)
    Image.open(folder / "page.png").convert("RGB").save(folder / "page.png")
    assert read_truth(folder) == before and len(before) == 1
    next(folder.rglob("*.layout.*")).unlink()
    assert "2 confirmed words are not in the truth" in on_their_ink(folder)[1]


def test_a_turned_page_that_is_confirmed_whole_while_another_splits_it_is_reported(tmp_path):
    save_book(tmp_path / "a.png", 0)
    ours = DataSet(tmp_path)
    save_layout(ours, "a.png", turned_layout(Layout((620, 340), 1, 4.0, 36.0), 2))
    theirs = DataSet(tmp_path)
    replace_layout(theirs, "a.png", splitter(theirs, "a.png").run_afresh())
    confirm_whole(ours, "a.png")
    assert "a.png: 1 confirmed word is not in the truth" in on_their_ink(tmp_path)[1]


def test_a_word_that_was_opened_before_its_labels_were_found_is_not_saved_over_them(tmp_path):
    annotation = save_word(tmp_path / "a.png")
    editor = Editor(DataSet(tmp_path))
    document = editor.open("a.png", save_image(tmp_path / "a.png", shade=40))
    document.set_text("باب")
    assert "has changed" in document.save_error
    assert dict(DataSet(tmp_path).truths()) == {"a.png": annotation}
