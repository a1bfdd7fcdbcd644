"""Hints on a page, where ink can change word."""

import contextlib
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from arabseg_gui.core.editing import EditError
from arabseg_gui.core.segmentation import NOISE
from arabseg_gui.labelling import hinting, layout_editing
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.labelling.word_context import Target, WordContext
from arabseg_gui.methods import hints
from arabseg_gui.truth.dataset import DataSet
from tests.truth.drawn_page import LABELS, confirm, save_pages, split_page

PAGE = "page.png"
FIRST, SECOND = f"{PAGE}#w1", f"{PAGE}#w2"
FIRST_DOT, SECOND_DOT = (559, 93), (409, 93)


def two_confirmed_words(folder):
    save_pages(folder / PAGE)
    dataset = DataSet(folder)
    split_page(dataset, PAGE)
    confirm(dataset, FIRST), confirm(dataset, SECOND)
    return Editor(dataset)


@pytest.fixture
def editor(tmp_path):
    return two_confirmed_words(tmp_path)


def take_hold(editor, name, point):
    document = editor.open(name, editor.dataset.sample(name).sha256())
    context = WordContext.of(editor.dataset, name, document.segmentation)
    if (ink := context.ink_near(np.subtract(point, context.origin), 3)) is None:
        raise EditError("That ink is out of reach.")
    return document, hinting.InkMove(editor, name, context, ink)


def move(editor, name, point, target):
    document, held = take_hold(editor, name, point)
    document, warnings = held.commit(document, target)
    return SimpleNamespace(name=document.name, warnings=warnings)


def owner(dataset, name, point):
    x, y = np.subtract(point, dataset.sample(name).offset)
    return dataset.load(name).annotation.segmentation.owner[y, x]


def test_ink_is_taken_from_a_confirmed_neighbour_with_a_warning_as_one_undo_step(editor):
    dataset = editor.dataset
    truths = dict(editor.dataset.truths())
    name, (warning,) = vars(move(editor, FIRST, SECOND_DOT, Target(2))).values()
    again = DataSet(dataset.root)
    assert again.names[0] == name and (owner(again, name, SECOND_DOT), owner(again, name, FIRST_DOT)) == (
        2,
        0,
    )
    assert "no longer confirmed" in warning
    assert [(each.status, each.labels) for each in again.summaries()][:2] == [("edited", LABELS)] * 2
    list(editor.undo())
    assert dict(DataSet(dataset.root).truths()) == truths and not editor.history.done
    list(editor.redo())
    assert owner(DataSet(dataset.root), name, SECOND_DOT) == 2


def test_a_neighbour_stays_confirmed_when_only_its_noise_is_taken(editor):
    assert move(editor, SECOND, SECOND_DOT, Target()).name == SECOND
    assert owner(editor.dataset, SECOND, SECOND_DOT) == NOISE
    editor.open(SECOND, editor.dataset.sample(SECOND).sha256()).set_status("confirmed")
    assert not move(editor, FIRST, SECOND_DOT, Target(2)).warnings
    assert editor.dataset.summary(editor.dataset.names[1]).status == "confirmed"


def test_ink_that_is_dropped_on_a_neighbour_goes_to_it(editor):
    _, held = take_hold(editor, SECOND, SECOND_DOT)
    target = held.context.target_at(np.subtract((492, 60), held.context.origin), 3)
    assert target == Target(word=1) and move(editor, SECOND, SECOND_DOT, target).warnings
    assert owner(editor.dataset, editor.dataset.names[0], SECOND_DOT) == 2


def test_ink_that_no_word_has_can_be_taken(editor):
    layout = editor.dataset.pages.layout(PAGE)
    editor.change_layout(PAGE, layout_editing.remove_word(layout, 2), "Remove")
    name, warnings = vars(move(editor, FIRST, SECOND_DOT, Target(1))).values()
    assert owner(editor.dataset, name, SECOND_DOT) == 1 and not warnings


def test_earlier_hints_are_held_until_they_are_undone_or_their_ink_is_moved_again(editor, monkeypatch):
    asked = []
    solve = hints.apply_hints
    monkeypatch.setattr(hints, "apply_hints", lambda word, held: asked.append(held) or solve(word, held))
    name = move(editor, FIRST, FIRST_DOT, Target(1)).name
    name = move(editor, name, SECOND_DOT, Target(0)).name
    move(editor, name, np.add(SECOND_DOT, 1), Target(2))
    list(editor.undo()), list(editor.undo()), list(editor.undo())
    move(editor, FIRST, SECOND_DOT, Target(2))
    assert [[letter for *_, letter in held] for held in asked] == [[1], [1, 0], [1, 2], [2]]


def test_a_word_that_changed_during_the_drag_is_left(editor):
    document, held = take_hold(editor, FIRST, FIRST_DOT)
    move(editor, FIRST, FIRST_DOT, Target())
    with pytest.raises(EditError, match="has changed"):
        held.commit(document, Target(1))


SPOTS = [(x + dx, y) for x in (490, 340) for dx, y in ((2, 50), (42, 50), (82, 50), (69, 93))]
moves = st.tuples(st.integers(0, 1), st.sampled_from(SPOTS), st.sampled_from([0, 1, 2, None, "word", "undo"]))


@settings(max_examples=6)
@example(steps=[(1, (492, 50), 0), (0, (492, 50), 0)])
@given(steps=st.lists(moves, min_size=2, max_size=6))
def test_any_drags_leave_no_loss_or_conflict_and_undo_to_the_start(tmp_path_factory, steps):
    editor = two_confirmed_words(tmp_path_factory.mktemp("page"))
    dataset = editor.dataset
    truths = dict(editor.dataset.truths())
    for index, spot, to in steps:
        name = dataset.names[index]
        other = dataset.pages.word(dataset.names[1 - index])
        if to == "undo":
            list(editor.undo())
        elif dataset.summary(name).labels:
            with contextlib.suppress(EditError):
                move(editor, name, spot, Target(word=other.id) if to == "word" else Target(to))
        again = DataSet(dataset.root)
        assert not again.conflicts() and not again.store_problems()
    while editor.history.done:
        list(editor.undo())
    assert not DataSet(dataset.root).store_problems()
    assert dict(DataSet(dataset.root).truths()) == truths
