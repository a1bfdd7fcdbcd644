"""What is behind the window's figures, and the user's own method and predictions among them."""

import json
import sys

import pytest
from PySide6.QtWidgets import QFileDialog, QPlainTextEdit, QPushButton

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import compute
from arabseg_gui.core import editing
from arabseg_gui.methods import user_methods
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.ui.state.settings import load_settings
from arabseg_gui.ui.study import disputes
from tests.test_own_method import VALLEYS
from tests.truth.drawn import true_word

NEEDS_TEXT = """
from arabseg_gui.methods import histogram
USES_TEXT = True
def segment(image, params, trace, text):
    return histogram.segment(image, histogram.Params(), trace) if text else image.uncut
"""


@pytest.fixture(autouse=True)
def no_method_named(monkeypatch):
    monkeypatch.setattr(user_methods, "_loaded", {})
    monkeypatch.setattr(sys, "path", sys.path.copy())


@pytest.fixture
def bring(monkeypatch):
    """Write a file, and open it from the menu beside the method list."""

    def open_file(user, path, text):
        path.write_text(text, "utf-8")
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
        user.window.method.own.actions()[path.suffix != ".py"].trigger()
        user.settle()
        return path

    return open_file


def test_the_manuals_method_gets_the_form_the_trace_and_the_figures(study, labelled, tmp_path, bring):
    student = study(labelled)
    user = student.user
    panel = student.user.window.method
    file = bring(user, tmp_path / "valleys.py", VALLEYS)
    assert (panel.methods.currentText(), list(panel.form.fields)) == ("valleys", ["depth"])
    assert {candidate.rule for candidate in user.session.trace.candidates} == {"A valley"}
    panel.form.fields["depth"].setValue(2)
    user.settle()
    assert user.window.summary.text().startswith("valleys: cut accuracy")
    assert "(no text given, depth=2.0)" in user.window.summary.text()
    assert student.texts(student.show("figures").section.table)[0][0] == "valleys, tuned"

    file.write_text(
        VALLEYS.replace("depth", "height").replace("    return apply", "    1 / 0\n    return apply")
    )
    user.until(lambda: user.session.analysis.error)
    user.settle()
    assert list(panel.form.fields) == ["height"] and not user.window.summary.text()
    user.window.central.banner.findChild(QPushButton).click()
    assert 'valleys.py", line 19, in segment' in user.window.findChild(QPlainTextEdit).toPlainText()

    user.session.settings.save()
    assert load_settings().recipe().method == "neural"  # the next start runs no code unasked


def test_a_score_has_the_text_only_when_asked(start, folder, annotate, tmp_path, bring):
    annotate(folder / "a.png", "معم", text="معم")
    annotate(folder / "b.png", "معم")
    (folder / "c.gt.txt").write_text("معم", "utf-8")
    user = start(folder)
    bring(user, tmp_path / "mine.py", NEEDS_TEXT)
    assert user.window.summary.text() == "mine: cut accuracy 0.0% (no text given, default parameters)"
    assert (user.window.accuracy.word_counts.missed, user.session.analysis.result.cuts) == (2, ())
    user.window.accuracy.use_text.click()
    user.window.accuracy.showEvent(None)
    assert "%" not in user.window.summary.text()  # nothing partial is shown as final
    user.settle()
    assert user.window.summary.text() == "mine: cut accuracy 50.0% (text given, default parameters)"
    user.window.accuracy.use_text.click()
    user.session.open_word("c.png")
    user.settle()
    assert len(user.cut_columns) == 2  # a proposal still follows it


def test_predictions_are_a_proposal_and_fill_the_failure_gallery(study, folder, annotate, tmp_path, bring):
    annotate(folder / "b.png", "معم")
    student = study(folder)
    user = student.user
    records = [{"image": name, "cuts": [{"points": [[189, 40], [189, 120]]}]} for name in ("a.png", "b.png")]
    bring(user, tmp_path / "p.jsonl", "\n".join(map(json.dumps, records)))
    assert (user.cut_columns, user.stored("a.png")) == ([189], None)
    assert [failure.outcome.kind for failure in student.show("failures").gallery.items] == [
        "missed",
        "misplaced",
    ]
    user.activate()
    user.press("Return")
    assert (user.stored("a.png").status, user.stored("a.png").proposal.method) == ("confirmed", "p.jsonl")


def test_one_click_runs_a_method_as_published(start, labelled):
    user = start(labelled)
    panel = user.window.method
    user.settle()
    assert panel.methods.currentText() == "histogram + script rules"
    panel.modes["published"].click()
    user.settle()
    assert user.session.analysis.recipe.build()[0].as_published
    assert user.window.summary.text().startswith("histogram as published: ")
    panel.modes["rules"].click()
    assert user.session.methods.recipe.params == {}


def test_a_stray_dot_reaches_the_failure_gallery(study, folder):
    result = compute(folder / "a.png", Recipe("histogram"))
    truth = editing.give(result.segmentation, editing.piece_at(result.segmentation, (180, 28)), 0)
    DataSet(folder).save("a.png", Annotation(result.sha256, truth, "confirmed"), None)
    student = study(folder)
    page = student.show("failures")
    assert [(f.outcome.kind, f.outcome.point) for f in page.gallery.items] == [("stray", (180.5, 28.5))]
    assert student.user.window.accuracy.word_counts.words_clean == 0


def test_a_folder_of_texts_alone_has_figures(study, folder):
    for name, text in (("a", "معم"), ("b", "مم")):
        (folder / f"{name}.gt.txt").write_text(text, "utf-8")
    student = study(folder)
    section = student.show("figures").section
    assert (section.rate.currentData(), student.texts(section.table)[0][1]) == ("count_exact", "50.0%")


def test_a_disputed_dot_can_be_conceded():
    ours = true_word()
    theirs = editing.give(ours, editing.piece_at(ours, (232, 90)), 1)
    (dispute,) = disputes.find(ours, theirs, 2)
    assert disputes.concede(ours, theirs, dispute) == theirs
