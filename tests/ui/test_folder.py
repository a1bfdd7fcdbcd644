import multiprocessing
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QLabel, QMessageBox, QPushButton

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.segmentation import Verdict
from arabseg_gui.training import training_process
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.background import time_slicer
from arabseg_gui.ui.panels.heading import Heading
from arabseg_gui.ui.panels.word_filter import WordFilter
from arabseg_gui.ui.state import folder_model, review, scorer
from tests.ui.endless import fit_for_ever


def proceed(user, command=None):
    """Open a command's dialog, and press its main button."""
    if command:
        user.window.action_set[command].trigger()
    dialog = [each for each in user.window.findChildren(QDialog) if each.isVisible()][-1]
    next(
        button for button in dialog.findChildren(QPushButton) if button.property("role") == "primary"
    ).click()
    user.settle()


def last_message(user):
    box = [each for each in user.window.findChildren(QMessageBox) if each.isVisible()][-1]
    text = box.text()
    box.accept()
    return text


@pytest.fixture
def mixed(start, folder, add_word):
    """Open a folder in which a.png has one true cut fewer than the method's, and d.png too short a text."""
    add_word(folder / "sub" / "d.png", 7)
    rows = "image\ttext\twriter\na.png\tمم\t10\nb.png\tمنم\t2\nc.png\tصمم\t2\nsub/d.png\tم\t10\n"
    (folder / "transcriptions.tsv").write_text(rows, encoding="utf-8")
    user = start(folder)
    user.click((user.cut_columns[0], 100), Qt.MouseButton.RightButton)
    user.press("Return")
    user.settle()
    return user


def test_filters_and_orders(mixed):
    expected = {
        WordFilter(status="confirmed"): ["a.png"],
        WordFilter(status="to do", writer="10"): ["sub/d.png"],
        WordFilter(search="صَم"): ["c.png"],
        WordFilter(search="SUB/"): ["sub/d.png"],
        WordFilter(error="extra"): ["a.png"],
        WordFilter(error="missed"): [],
        WordFilter(order="writer"): ["b.png", "c.png", "a.png", "sub/d.png"],
        WordFilter(order="status"): ["b.png", "c.png", "sub/d.png", "a.png"],
    }
    for wanted, names in expected.items():
        mixed.window.words.set_filter(wanted)
        assert mixed.window.words.model.stringList() == names


def test_the_review_queue_goes_on_to_the_most_doubtful(mixed):
    mixed.press("Ctrl+D")
    mixed.settle()
    assert list(mixed.session.order[:2]) == ["b.png", "sub/d.png"]
    assert mixed.session.name == "b.png"  # the doubts came in the background, so they do not move the word
    assert "a.png" not in mixed.session.order
    assert mixed.stored("sub/d.png") is None  # a result is not truth


def test_the_window_says_why_a_word_is_doubted(start, folder, monkeypatch):
    def run(*given, real=Recipe.run, **named):
        word = real(*given, **named)
        return replace(word, verdicts=(Verdict(0.42, "a dot is missing"),) * len(word.labels))

    monkeypatch.setattr(Recipe, "run", run)
    user = start(folder)
    heading = user.window.findChild(Heading)
    assert "42%" in heading.name.text() and heading.warning.text() == "a dot is missing"
    user.click((user.cut_columns[0], 100), Qt.MouseButton.RightButton)
    assert "42%" not in heading.name.text() and not heading.warning.isVisible()


def test_the_accuracy_has_its_interval_and_warns_of_untouched_proposals(user):
    for key in ("Return", "Return", "4"):
        user.press(key)
        user.settle()
    panel = user.window.accuracy
    user.until(panel.interval.text)
    assert "100.0%" in panel.headline.text() and "51.0–100.0%" in panel.interval.text()
    assert panel.bias.isVisible() and "100%" in panel.bias.text()
    user.session.methods.use_method("control")
    user.until(lambda: "proposals of histogram" in panel.bias.text())


def test_one_edit_scores_one_word(mixed, monkeypatch):
    scored = []
    real = scorer.score_words
    monkeypatch.setattr(scorer, "score_words", lambda *given: scored.extend(given[2]) or real(*given))
    mixed.press("Return")
    mixed.settle()
    assert (scored, mixed.application.folder_model.scorer.current.board.total.words) == (["b.png"], 2)
    mixed.press("Ctrl+Z")
    assert mixed.application.folder_model.scorer.current.board.total.words == 1


@pytest.mark.parametrize("interruption", ["none", "undo", "close"])
def test_confirming_many_goes_by_slices_and_is_one_undo_step(user, monkeypatch, interruption):
    monkeypatch.setattr(time_slicer, "SLICE_SECONDS", -1)
    words = []
    for _ in user.session.order:
        words.append((user.session.name, user.session.document.sha256, user.session.segmentation))
        user.press("Down")
        user.ready()
    confirmed = []
    review.confirm_many(user.session, words[:2], user.session.methods.recipe, confirmed.extend)
    assert not dict(user.session.dataset.truths())
    {"none": user.settle, "undo": partial(review.undo, user.session), "close": user.window.close}[
        interruption
    ]()
    assert confirmed == ["a.png", "b.png"]
    if interruption != "undo":
        assert list(dict(user.session.dataset.truths())) == confirmed
    if interruption == "none":
        user.press("Ctrl+Z")
    if interruption != "close":
        user.settle()
        assert not dict(user.session.dataset.truths())


def test_an_export_is_divided_into_parts(mixed, folder):
    mixed.window.action_set["export"].trigger()
    dialog = [each for each in mixed.window.findChildren(QDialog) if each.isVisible()][-1]
    next(box for box in dialog.findChildren(QCheckBox) if box.text().startswith("Divide")).click()
    proceed(mixed)
    assert "In train: images 1, words 1." in last_message(mixed)
    assert (folder.parent / "words-export/train/a.txt").exists()


def test_export_report_and_import(mixed, folder, start):
    proceed(mixed, "export")
    assert "Done: 1. Skipped: 3." in last_message(mixed)
    proceed(mixed, "report")
    assert "histogram" in (folder.parent / "words-report.html").read_text(encoding="utf-8")
    last_message(mixed)
    other = start(folder.parent / "words-export")
    proceed(other, "import")
    shown = {label.text() for label in other.window.findChildren(QLabel) if label.isVisible()}
    assert {"م م", "To be confirmed: 1. Flagged: 0. Without letters: 0. Failed: 0."} <= shown
    assert not list(other.session.dataset.root.glob("*.arabseg.json"))
    proceed(other)
    assert "Done: 1." in last_message(other)
    assert (other.session.document.status, other.session.segmentation.labels) == ("confirmed", ("م", "م"))


def test_a_table_of_transcriptions_is_imported(user, tmp_path, monkeypatch):
    table = tmp_path / "texts.csv"
    table.write_text("Image;Text\r\na.png;منم\r\n", encoding="cp1256")
    monkeypatch.setattr("PySide6.QtWidgets.QFileDialog.getOpenFileName", lambda *_: (str(table), ""))
    user.window.action_set["transcriptions"].trigger()
    user.settle()
    assert user.session.segmentation.labels == ("م", "ن", "م")


def test_training_shows_before_and_after_and_the_model_can_be_chosen(user, monkeypatch):
    report = {"before": {"cut_accuracy": 0.5}, "after": {"cut_accuracy": 0.75}, "fitted": 8, "held_out": 2}
    report |= {"left_out": {"flagged or skipped": 3}, "words_left_out": {}}
    report |= {"counts": {"cut_accuracy": "12 cuts"}}
    monkeypatch.setattr(training_process, "fitting", lambda *_: partial(dict, report))
    user.window.action_set["train"].trigger()
    methods = user.window.findChildren(QDialog)[-1].method
    methods.setCurrentIndex(methods.findData("structural"))
    monkeypatch.setattr(training_process, "run_in_child", lambda fit, task: fit())
    proceed(user)
    shown = {label.text() for label in user.window.findChildren(QLabel)}
    assert {"50.0%", "75.0%", "12 cuts", "Samples left out, 3: flagged or skipped"} <= shown
    proceed(user)
    assert user.session.methods.recipe.method == "structural"
    assert Path(user.session.methods.recipe.params["model"]).parent == training_process.models_folder(
        "structural"
    )


@pytest.mark.parametrize("how", ["cancel", "close"])
def test_training_stops_at_once_and_leaves_the_labels(mixed, folder, how):
    truth = dict(mixed.session.dataset.truths())
    long_task = mixed.application.folder_model.long_task
    long_task.start("Training", partial(training_process.run_in_child, fit_for_ever), pytest.fail)
    mixed.until(lambda: long_task.message == "fitting")
    assert mixed.window.task_bar.isVisible()
    mixed.window.task_bar.cancel.click() if how == "cancel" else mixed.window.close()
    mixed.until(lambda: not long_task.running)
    assert not multiprocessing.active_children()
    assert dict(DataSet(folder).truths()) == truth


def test_closing_during_a_batch_ends_its_workers(mixed, folder, monkeypatch):
    truth = dict(mixed.session.dataset.truths())
    monkeypatch.setattr(folder_model, "workers", lambda _: 1)
    mixed.press("Ctrl+R")
    mixed.until(multiprocessing.active_children)
    assert mixed.window.close()
    assert not multiprocessing.active_children()
    assert dict(DataSet(folder).truths()) == truth
