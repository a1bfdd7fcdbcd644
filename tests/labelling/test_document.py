import contextlib
import gc
import weakref

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from arabseg_gui.core import editing
from arabseg_gui.core.segmentation import NOISE, PAPER
from arabseg_gui.evaluation.scoring import score_word
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.annotation import Annotation
from tests.truth.drawn import JOINTS, LABELS, cut_at, save_image, uncut, upright

ACTIONS = (
    "add",
    "delete",
    "move",
    "span",
    "label",
    "give",
    "noise",
    "join",
    "text",
    "confirm",
    "flag",
    "discard",
)


def act(document, action, point, number):
    word = document.segmentation
    cut, letter = number % max(1, len(word.cuts)), number % max(1, len(word.labels))
    edits = {
        "add": lambda: editing.add_cut(word, editing.snap_cut(word, point)),
        "give": lambda: editing.give(word, editing.piece_at(word, point), letter),
        "noise": lambda: editing.give(word, editing.piece_at(word, point), NOISE),
    }
    if word.cuts:
        edits |= {
            "delete": lambda: editing.delete_cut(word, cut),
            "move": lambda: editing.move_cut(word, cut, upright(point[0]).points),
            "span": lambda: editing.set_span(word, cut, (number, 1)),
            "label": lambda: editing.set_label(word, letter, "ع"),
            "join": lambda: editing.give(word, word.owner == 0, letter),
        }
    if action in edits:
        with contextlib.suppress(editing.EditError):
            document.edit(edits[action](), action)
    elif action == "text":
        document.set_text("ب" * number)
    elif action == "discard":
        document.discard_cuts()
    else:
        document.set_status("flagged" if action == "flag" else "confirmed")


points = st.tuples(st.integers(25, 245), st.sampled_from([20, 50, 73, 90]))


@given(
    steps=st.lists(st.tuples(st.sampled_from(ACTIONS), points, st.integers(0, 5)), min_size=3, max_size=12)
)
def test_any_edits_are_saved_partition_the_ink_and_undo_to_the_start(tmp_path_factory, steps):
    folder = tmp_path_factory.mktemp("word")
    sha256 = save_image(folder / "a.png")
    dataset = DataSet(folder)
    document = (editor := Editor(dataset)).open("a.png", sha256)
    document.propose(cut_at(*JOINTS), "histogram")
    states = [None]
    for step in steps:
        act(document, *step)
        states += [document.annotation] * (len(editor.history.done) + 1 - len(states))
        word = document.segmentation
        assert dataset.load("a.png").annotation == document.annotation
        assert np.array_equal(word.owner != PAPER, uncut().owner != PAPER)
        assert set(np.unique(word.owner)) - {PAPER, NOISE} == set(range(len(word.labels)))
        counts = score_word("a", Annotation("", word, "confirmed"), word).counts
        assert (counts.words_exact, counts.correct, counts.iou_sum) == (1, len(word.cuts), len(word.labels))
    for state in states[-2::-1]:
        list(editor.undo())
        assert document.annotation == state == dataset.load("a.png").annotation
    for state in states[1:]:
        list(editor.redo())
        assert document.annotation == state


def test_a_proposal_is_not_saved_and_never_replaces_edits(folder, open_word):
    document = open_word()
    assert not list(folder.glob("*.json"))
    document.edit(editing.delete_cut(document.segmentation, 0))
    document.propose(uncut(), "neural")
    saved = DataSet(folder).load("a.png").annotation
    assert len(document.segmentation.cuts) == 2
    assert (saved.status, saved.annotator, saved.truth, saved.blind) == ("edited", "tester", None, False)
    assert (saved.proposal.method, len(saved.proposal.cuts)) == ("histogram", 3)


def test_history_outlives_the_document(folder, open_word):
    editor = Editor(DataSet(folder))
    document = open_word("a.png", editor)
    document.set_status("confirmed")
    freed = weakref.ref(document)
    del document
    gc.collect()
    assert freed() is None
    assert list(editor.undo()) == ["a.png"]
    assert editor.dataset.summary("a.png").status == "new"


def test_steps_are_undone_in_order_across_words_and_confirming_many_is_one(folder, open_word):
    editor = Editor(DataSet(folder))
    list(editor.confirm_many(open_word(name, editor) for name in editor.dataset.names))
    open_word("c.png", editor).set_writer("w2")
    assert [list(editor.undo()) for _ in range(3)] == [["c.png"], ["c.png", "b.png", "a.png"], []]
    assert [item.status for item in editor.dataset.summaries()] == ["new"] * 3
    assert list(editor.redo()) == ["a.png", "b.png", "c.png"]
    assert len(list(editor.dataset.truths())) == 3


def test_undo_does_not_reach_past_another_writers_change(folder, open_word):
    editor = Editor(DataSet(folder))
    list(editor.confirm_many(open_word(name, editor) for name in ("a.png", "b.png")))
    open_word("b.png").set_writer("from another window")
    assert list(editor.undo()) == ["a.png"]
    assert editor.dataset.summary("b.png").status == "confirmed"


def test_nudges_merge_into_one_step(folder, open_word):
    document = open_word("a.png", editor := Editor(DataSet(folder)))
    for x in (211, 212, 213):
        document.edit(editing.move_cut(document.segmentation, 0, upright(x).points), "Nudge", merge=True)
    list(editor.undo())
    assert document.annotation is None


def test_the_text_labels_the_letters_once_their_number_fits(open_word):
    document = open_word()
    document.edit(editing.delete_cut(document.segmentation, 0))
    document.set_text("بنلاد")
    assert not any(document.segmentation.labels)
    document.edit(editing.add_cut(document.segmentation, upright(210)))
    assert document.segmentation.labels == LABELS


def test_a_text_is_kept_as_typed_and_its_keyboard_and_marks_leave_the_word_confirmed(open_word):
    document = open_word()
    document.edit(document.segmentation.with_labels(["ك", "ي", "لا", "د"]))
    document.set_status("confirmed")
    for text in ("کیلاد", "(كِيلاد)"):
        document.set_text(text)
        assert (document.status, document.annotation.text) == ("confirmed", text)


def test_a_word_is_blind_only_if_no_proposal_was_ever_shown(folder, open_word):
    editor = Editor(DataSet(folder))
    seen = open_word("a.png", editor)
    unseen = editor.open("b.png", "b")
    for document in (seen, unseen):
        document.propose(uncut(), None)
        document.set_status("confirmed")
    assert (seen.annotation.blind, unseen.annotation.blind) == (False, True)
