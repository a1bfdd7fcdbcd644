"""Undo and redo drop no confirmed word without a report, and find a word whose file is renamed."""

import pytest

from arabseg_gui.labelling import layout_editing
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.labelling.page_editor import put_back
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.turns import turned_layout
from tests.truth.drawn_page import confirm, save_pages, split_page


@pytest.fixture
def editor(tmp_path):
    save_pages(tmp_path / "a.png")
    dataset = DataSet(tmp_path)
    dataset.pages.save("a.png", split_page(dataset, "a.png"))
    return Editor(dataset)


def change(editor, how, *values, page="a.png"):
    editor.change_layout(page, how(editor.dataset.pages.layout(page), *values), "Change")


def opened(editor, name):
    return editor.open(name, editor.dataset.sample(name).sha256())


def missing(editor):
    return sum(len(loss.files) for loss in DataSet(editor.dataset.root).losses())


def test_undoing_a_merge_reports_the_merged_word_that_another_has_confirmed(editor):
    change(editor, layout_editing.merge_words, 1, 2)
    confirm(DataSet(editor.dataset.root), "a.png#w13")
    assert opened(editor, "a.png#w13").status == "confirmed"
    list(editor.undo())
    assert missing(editor) == 1
    put_back(editor.dataset, "a.png")
    assert [name for name, _ in editor.dataset.truths()] == ["a.png#w13"]


def test_redo_brings_a_report_back(editor):
    change(editor, layout_editing.merge_words, 2, 3)
    confirm(editor.dataset, "a.png#w1")
    change(editor, layout_editing.merge_words, 1, 13)
    assert missing(editor) == 1
    list(editor.undo())
    assert missing(editor) == 0
    list(editor.redo())
    assert missing(editor) == 1


@pytest.mark.parametrize(("how", "value"), [(layout_editing.remove_word, 1), (turned_layout, 1)])
def test_what_the_user_meant_is_not_reported_through_undo_and_redo(editor, how, value):
    confirm(editor.dataset, "a.png#w1")
    change(editor, how, value)
    for move in (editor.undo, editor.redo) * 2:
        assert list(move()) and missing(editor) == 0


def rename(editor, old, new):
    (editor.dataset.root / old).rename(editor.dataset.root / new)
    editor.dataset.rescan()


def test_undo_and_redo_follow_a_renamed_page(editor):
    change(editor, layout_editing.merge_words, 1, 2)
    opened(editor, "a.png#w13").set_text("باب")
    change(editor, layout_editing.remove_word, 13)
    rename(editor, "a.png", "b.png")
    assert all(list(editor.undo()) for _ in range(3))
    assert len(DataSet(editor.dataset.root).names) == 12
    rename(editor, "b.png", "c.png")
    assert all(list(editor.redo()) for _ in range(2))
    assert [each.text for each in DataSet(editor.dataset.root).summaries()][:2] == ["باب", ""]


def test_undo_follows_words_that_have_swapped_names(folder, open_word):
    editor = Editor(DataSet(folder))
    open_word("a.png", editor).set_text("باب")
    open_word("b.png", editor).set_text("دار")
    for old, new in (("a.png", "spare"), ("b.png", "a.png"), ("spare", "b.png")):
        rename(editor, old, new)
    open_word("b.png", editor).set_text("نار")
    texts = []
    for move in [editor.undo] * 3 + [editor.redo]:
        list(move())
        texts.append([each.text for each in DataSet(folder).summaries(["a.png", "b.png"])])
    assert texts == [["دار", "باب"], ["", "باب"], ["", ""], ["", "باب"]]


def test_undo_leaves_a_renamed_word_that_another_has_changed(folder, open_word):
    editor = Editor(DataSet(folder))
    open_word("a.png", editor).set_text("باب")
    rename(editor, "a.png", "z.png")
    open_word("z.png").set_status("confirmed")
    assert not list(editor.undo())
    assert DataSet(folder).summary("z.png").status == "confirmed"
