"""A text that changes after `split` reaches the words that nobody has worked on. The others are listed."""

import json

import numpy as np
import pytest
from msgspec.structs import replace
from PIL import Image

from arabseg_gui.batch import page_splitting
from arabseg_gui.batch.new_texts import lay_new_texts
from arabseg_gui.cli.main import main
from arabseg_gui.labelling import layout_editing
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.labelling.page_texts import changed_pages, text_problems
from arabseg_gui.proofreading import deciding
from arabseg_gui.proofreading.finding import Finding
from arabseg_gui.training.examples import gather, with_whole_pages
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.storage import safe_save
from tests.truth.drawn import save_image
from tests.truth.drawn_page import WORDS, confirm, give_text, save_pages, splitter


@pytest.fixture
def pages(tmp_path, monkeypatch):
    monkeypatch.setattr(page_splitting, "FINDING_METHOD", "histogram")
    (folder := tmp_path / "pages").mkdir()
    save_pages(folder / "a.png")
    give_text(folder / "a.png")
    split(folder)
    return folder


def split(folder):
    assert main(["split", str(folder), "--method", "histogram", "--jobs", "1"]) == 0


def texts(folder):
    return [each.text for each in DataSet(folder).summaries()]


def opened(folder, word, editor=None):
    editor = editor or Editor(DataSet(folder))
    name = f"a.png#w{word}"
    return editor.open(name, editor.dataset.sample(name).sha256())


def exported(folder):
    out = folder.parent / "out"
    assert main(["export", "page", str(folder), "--out", str(out), "--jobs", "1"]) == 0
    return (out / "a.xml").read_text(encoding="utf-8")


@pytest.mark.parametrize("in_table", [False, True])
def test_split_lays_a_changed_text_once_and_lists_the_word_that_was_worked_on(pages, capsys, in_table):
    confirm(DataSet(pages), "a.png#w1")
    words = give_text(pages / "a.png", {0: "جد", 1: "نم"})
    if in_table:
        (pages / "a.gt.txt").unlink()
        (pages / "transcriptions.tsv").write_text(f"image\ttext\na.png\t{' '.join(words)}\n", "utf-8")
    split(pages)
    assert texts(pages) == [WORDS[0], *words[1:]]
    assert (
        f"a.png#w1: it keeps the text {WORDS[0]}, which disagrees with the given جد"
        in capsys.readouterr().err
    )
    assert DataSet(pages).summary("a.png#w1").status == "confirmed"
    split(pages)
    assert "split now: 0" in capsys.readouterr().out


def test_export_lays_a_changed_text_even_where_it_cannot_store_it(pages, monkeypatch, capsys):
    def refuse(*_):
        raise PermissionError

    confirm(DataSet(pages), "a.png#w1")
    give_text(pages / "a.png", {0: "جد", 1: "نم"})
    with monkeypatch.context() as patch:
        patch.setattr(safe_save, "write_atomically", refuse)
        assert f"{WORDS[0]} نم {WORDS[2]}" in exported(pages)
    assert "a.png#w1" in capsys.readouterr().err
    assert texts(pages) == WORDS
    assert f"{WORDS[0]} نم {WORDS[2]}" in exported(pages)
    assert texts(pages)[1] == "نم"


def test_confirmed_letters_stand_against_a_text_that_comes_later(pages):
    for path in (pages / "a.png.arabseg").iterdir():
        path.unlink()
    (pages / "a.gt.txt").unlink()
    split(pages)
    confirm(DataSet(pages), "a.png#w2")
    give_text(pages / "a.png")
    assert f"{WORDS[0]} بلا {WORDS[2]}" in exported(pages)
    summary = DataSet(pages).summary("a.png#w2")
    assert (summary.text, summary.rival_text) == ("بلا", WORDS[1])


def test_a_merged_word_gets_its_part_of_the_new_text(pages):
    editor = Editor(DataSet(pages))
    editor.change_layout(
        "a.png", layout_editing.merge_words(editor.dataset.pages.layout("a.png"), 2, 3), "Merge"
    )
    give_text(pages / "a.png", {1: "نم"})
    split(pages)
    assert texts(pages)[:3] == [WORDS[0], f"نم {WORDS[2]}", WORDS[3]]


def test_a_typed_or_kept_text_is_listed_only_when_the_given_one_changes_again(pages):
    opened(pages, 1).set_text("جد")
    assert not text_problems(DataSet(pages))
    give_text(pages / "a.png", {0: "نم"})
    split(pages)
    editor = Editor(DataSet(pages))
    document = opened(pages, 1, editor)
    document.set_writer("w1")
    assert (document.text, document.rival_text) == ("جد", "نم")
    document.keep_text()
    assert not text_problems(DataSet(pages)) and texts(pages)[0] == "جد"
    list(editor.undo())
    assert len(text_problems(DataSet(pages))) == 1
    give_text(pages / "a.png", {0: "جد"})
    split(pages)
    assert not text_problems(DataSet(pages))


def test_a_word_in_its_own_file_is_listed_too(folder, open_word):
    (folder / "a.gt.txt").write_text("بنلاد", "utf-8")
    open_word().set_status("confirmed")
    (folder / "a.gt.txt").write_text("بتلاد", "utf-8")
    summary = DataSet(folder).summary("a.png")
    assert (summary.text, summary.rival_text) == ("بنلاد", "بتلاد")


def test_the_list_and_the_word_take_up_a_changed_file_together(folder, open_word):
    (folder / "a.gt.txt").write_text("باب", "utf-8")
    editor = Editor(DataSet(folder))
    assert editor.dataset.summary("a.png").text == "باب"
    (folder / "a.gt.txt").write_text("بابك", "utf-8")
    assert open_word("a.png", editor).text == editor.dataset.summary("a.png").text
    editor.dataset.rescan()
    assert open_word("a.png", editor).text == editor.dataset.summary("a.png").text == "بابك"


def correct(folder, word, text):
    finding = Finding(f"a.png#w{word}", "word", WORDS[word - 1], text, 0.9)
    deciding.correct_word(Editor(DataSet(folder)), finding, text)


def test_a_correction_stays_while_the_files_fix_another_word(pages):
    correct(pages, 1, "نم")
    words = give_text(pages / "a.png", {5: "جد"})
    split(pages)
    assert texts(pages) == ["نم", *words[1:]]
    assert not text_problems(DataSet(pages))


def test_only_the_word_that_both_changed_is_listed_and_it_stays_listed(pages):
    correct(pages, 1, "نم")
    for changes in ({0: "سر", 5: "جد"}, {0: "سر", 5: "جد", 8: "هل"}):
        words = give_text(pages / "a.png", changes)
        split(pages)
        assert texts(pages) == ["نم", *words[1:]]
        assert text_problems(DataSet(pages)) == [
            "a.png: it keeps the text نم, which disagrees with the given سر"
        ]


def test_a_page_whose_lines_have_texts_keeps_them_when_the_files_fix_a_word(pages):
    dataset = DataSet(pages)
    layout = dataset.pages.layout("a.png")
    lines = [replace(line, text=" ".join(word.text for word in line.words)) for line in layout.lines]
    dataset.pages.save("a.png", replace(layout, lines=tuple(lines), text=""))
    correct(pages, 1, "نم")
    give_text(pages / "a.png", {5: "جد"})
    split(pages)
    lines = DataSet(pages).pages.layout("a.png").lines
    assert [line.text for line in lines] == ["نم في عن هو", "هي جد لم لن", "كل بل ثم مع"]


def test_another_text_that_was_pasted_stays_and_is_listed_once_the_files_change(pages):
    dataset = DataSet(pages)
    pasted = ["صح"] * len(WORDS)
    dataset.pages.save("a.png", splitter(dataset, "a.png", text=" ".join(pasted)).run())
    assert not text_problems(dataset)
    give_text(pages / "a.png", {5: "جد"})
    split(pages)
    assert texts(pages) == pasted and changed_pages(DataSet(pages)).disagreeing == ["a.png"]


def test_split_names_an_image_that_it_leaves_whole(pages, capsys):
    save_image(pages / "word.png")
    (pages / "word.gt.txt").write_text("باب", "utf-8")
    split(pages)
    assert capsys.readouterr().err == "word.png: it is left whole, since it seems to hold a single word\n"


def test_split_names_only_the_exceptions_in_a_folder_of_words(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(page_splitting, "FINDING_METHOD", "histogram")
    one_stroke = np.pad(np.zeros((6, 120), np.uint8), 40, constant_values=255)
    for name, text in (("a", "باب"), ("b", "باب كبير")):
        Image.fromarray(one_stroke).save(tmp_path / f"{name}.png")
        (tmp_path / f"{name}.gt.txt").write_text(text, "utf-8")
    split(tmp_path)
    (said,) = capsys.readouterr().err.splitlines()
    assert said.startswith("b.png: it is left whole, since its text has several words")


@pytest.mark.parametrize("worked_on", [False, True])
def test_a_page_of_an_earlier_release_takes_the_text_unless_a_person_may_have_pasted_its_own(
    pages, worked_on
):
    if worked_on:
        confirm(DataSet(pages), "a.png#w1")
    (path,) = pages.rglob("*.layout.*")
    stored = json.loads(path.read_bytes())
    del stored["layout"]["seen_text"]
    path.write_text(json.dumps(stored))
    words = give_text(pages / "a.png", {1: "نم"})
    split(pages)
    assert texts(pages) == (WORDS if worked_on else words)
    assert changed_pages(DataSet(pages)).disagreeing == ["a.png"] * worked_on
    assert len(list(pages.rglob("*.resolved-*"))) == (not worked_on)


def test_training_learns_the_texts_as_they_stand_and_no_word_that_is_in_doubt(pages):
    opened(pages, 1).set_text("جد")
    opened(pages, 2).set_status("flagged")
    opened(pages, 3).set_status("skipped")
    opened(pages, 4).set_writer("w1")
    give_text(pages / "a.png", {3: "سم", 4: "نم"})
    dataset = DataSet(pages)
    lay_new_texts(dataset, jobs=0, save=False)
    (page,) = with_whole_pages(gather(dataset)[0])
    assert page.text.split() == ["جد", "نم", *WORDS[5:]]
    learnt = [dataset.pages.word(f"a.png#w{word}") for word in (1, *range(5, 13))]
    assert page.image().ink.sum() == len(dataset.pages.layout("a.png").cells(learnt))
    assert texts(pages)[4] == WORDS[4]
