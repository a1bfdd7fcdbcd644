"""Label and Inspect: the room that the word gets, its key, and looking without editing."""

import shutil
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, QPointF, QSignalBlocker, Qt, QTimer
from PySide6.QtTest import QTest

from arabseg_gui.batch import page_splitting
from arabseg_gui.core.segmentation import Verdict
from arabseg_gui.methods import registry
from arabseg_gui.ui.canvas import stretches
from arabseg_gui.ui.state.layers import HISTOGRAM, MINIMA, PATHS
from arabseg_gui.ui.state.settings import settings_file
from tests.truth import drawn_page

LEFT = Qt.MouseButton.LeftButton
RIGHT = Qt.MouseButton.RightButton


@pytest.fixture
def pages(monkeypatch, folder):
    """Add a drawn page, and an image of its first line, to the folder of words."""
    monkeypatch.setattr(page_splitting, "FINDING_METHOD", "histogram")
    drawn_page.save_pages(folder / "page.png")
    with Image.open(folder / "page.png") as page:
        _, top, _, bottom = drawn_page.word_box(0, 0)
        page.crop((0, top - 15, page.width, bottom + 15)).save(folder / "line.png")
    return folder


def open_word(user, name):
    user.session.open_word(name)
    user.settle()
    if name == "line.png" and user.session.layout is None:
        user.press("Ctrl+L")
        user.settle()


def key_of(user):
    user.settle()
    return [entry.text for entry in user.window.central.word.key.entries]


def menu_titles(user):
    return [action.text() for action in user.window.menuBar().actions() if action.isVisible()]


def under_a_minimum(user):
    tip = user.window.canvas.overlays.features.minima[0].point
    return (tip + QPointF(0, 6 / user.window.canvas.zoom)).toTuple()


@pytest.mark.parametrize("name", ["a.png", "line.png", "page.png"])
def test_the_canvas_keeps_its_share_of_the_window_with_every_overlay_on(start, pages, name):
    user = start(pages, method="structural")
    open_word(user, name)
    window = user.window
    assert window.central.page.isVisible() == (name != "a.png")
    for share in (0.5, 0.4):
        user.press("O")
        user.settle()
        assert window.central.word.plot.isVisible()
        assert window.size().toTuple() == (1366, 768)
        assert window.canvas.height() >= share * 768
        user.press("M")


def test_a_line_takes_a_strip_and_a_page_a_side_or_a_corner(start, pages):
    user = start(pages)
    panel = user.window.central.page

    def place(widget):
        return widget.rect().translated(widget.mapTo(user.window, widget.rect().topLeft()))

    open_word(user, "line.png")
    assert panel.height() < 70
    assert place(panel).bottom() < place(user.window.canvas).top()
    open_word(user, "page.png")
    assert place(panel).left() > place(user.window.canvas).right()
    assert panel.width() < user.window.canvas.width()
    user.press("M")
    user.settle()
    assert place(panel).right() < place(user.window.canvas).left()
    assert place(panel).bottom() < place(user.window.words).top()
    open_word(user, "a.png")
    assert not panel.isVisible()


def test_each_workspace_keeps_its_own_overlays_through_a_restart(start, folder):
    user = start(folder)
    word = user.window.central.word
    assert not word.filmstrip.isVisible() and not user.window.tabs.isVisible()
    user.press("8")
    QTest.mouseClick(user.window.toolbar.workspace.inspect, LEFT)
    assert word.filmstrip.isVisible() and user.window.inspector.isVisible()
    user.press("8")
    user.window.close()
    again = start(folder)
    assert again.window.toolbar.workspace.inspect.isChecked()
    assert PATHS not in again.window.canvas.overlays.shown
    again.press("M")
    assert again.window.toolbar.workspace.label.isChecked()
    assert PATHS in again.window.canvas.overlays.shown


def test_the_layers_of_older_settings_are_those_of_label(start, folder):
    settings_file().parent.mkdir(parents=True, exist_ok=True)
    settings_file().write_text('{"layers": ["Cuts", "Guiding-pixel paths"], "filmstrip": false}')
    user = start(folder)
    assert user.window.canvas.overlays.shown == {"Cuts", PATHS}
    user.press("M")
    assert not user.window.central.word.filmstrip.isVisible()


def test_the_first_launch_shows_the_histogram_and_minima_on_a_word_that_is_still_to_do(start):
    user = start(None)
    user.settle()
    assert user.session.document.status == "new"
    assert user.window.central.word.plot.isVisible()
    assert user.window.canvas.overlays.features.minima
    user.press("M")
    user.press("M")
    assert {HISTOGRAM, MINIMA} <= user.session.layers.shown
    user.window.close()
    assert not {HISTOGRAM, MINIMA} & start(None).session.layers.shown


def test_no_gesture_changes_a_word_that_was_opened_at_a_failure(user):
    user.press("Return")
    user.session.open_word("a.png", at=(240, 100))
    user.settle()
    before = user.stored("a.png")
    cut = (user.cut_columns[0], 100)
    user.click(under_a_minimum(user))
    assert user.session.selection.candidate.kept
    user.click((90, 100))
    user.click(cut, RIGHT)
    user.click((180, 28), RIGHT)
    user.double_click(cut)
    user.drag(cut, (cut[0] + 20, 100))
    user.drag((180, 28), (60, 60))
    user.drag((90, 80), (90, 120), modifiers=Qt.KeyboardModifier.ShiftModifier)
    user.press("Esc", "0")
    user.click((90, 100))
    assert user.stored("a.png") == before
    assert user.session.confirmed


def test_cuts_are_corrected_in_inspect_with_every_overlay_on(user):
    user.press("M", "O", "C")
    user.settle()
    user.click((90, 100))
    assert len(user.stored("a.png").segmentation.cuts) == 3


def test_a_click_on_a_minimums_mark_adds_no_cut(start, folder):
    user = start(folder, parameters={"histogram": {"threshold": 0.5}})
    user.settle()
    user.click(under_a_minimum(user))
    assert user.cut_columns == []
    assert "local minimum" in user.window.message.text()
    user.click((under_a_minimum(user)[0], 100))
    assert len(user.cut_columns) == 1


def test_the_key_names_just_the_marks_on_show(user):
    assert key_of(user) == ["Cut", "Local minimum"]
    user.press("7", "8")
    assert key_of(user) == ["Cut", "Top-bound paths", "Bottom-bound paths", "Closed-loop paths"]
    user.press("8", "Return", "Up")
    assert key_of(user) == ["Cut", "A cut here is correct", "Correct"]
    height = user.window.canvas.height()
    user.click((user.cut_columns[0], 100))
    user.settle()
    assert [entry.shape for entry in user.window.central.word.key.handles] == ["ring", "diamond"]
    assert user.window.canvas.height() == height


@pytest.mark.parametrize(
    ("method", "unused"),
    [
        ("histogram", "Guiding-pixel paths"),
        ("structural", "Vertical histogram · Local minima · Diagonal histograms"),
        ("neural", "Vertical histogram · Local minima · Diagonal histograms · Guiding-pixel paths"),
    ],
)
def test_the_key_says_which_overlays_the_method_does_not_decide_by(start, folder, method, unused):
    user = start(folder, method=method)
    user.press("6", "8")
    user.settle()
    note = user.window.central.word.key.note.replace("\u2068", "").replace("\u2069", "")
    assert note == f"Here {method} does not decide by: {unused}"


def test_the_accepted_stretch_is_drawn_along_the_join_of_a_confirmed_word(user):
    def is_green(point):
        canvas = user.window.canvas
        colour = canvas.grab().toImage().pixelColor(canvas.to_screen(point).toPoint())
        return colour.green() > colour.red() + 20 and colour.green() > colour.blue() + 10

    user.press("7")
    beside_the_joins = [(x, 105) for x in (95, 145, 215, 265)]
    assert not any(map(is_green, beside_the_joins))
    user.press("Return", "Up")
    user.settle()
    assert all(map(is_green, beside_the_joins))
    assert not is_green((180, 47))  # beside the top of a ring


def test_the_stretches_of_a_word_that_is_confirmed_and_left_are_not_measured(user, monkeypatch):
    jobs = Mock(wraps=stretches.run_in_background)
    monkeypatch.setattr(stretches, "run_in_background", jobs)
    timer = user.window.findChild(stretches.StretchOverlay).findChild(QTimer)
    with QSignalBlocker(timer):  # on a slow machine, its delay may end before the next word opens
        user.press("Return")
        user.settle()
    timer.timeout.emit()
    assert jobs.call_count == 0
    user.press("Up")
    user.settle()
    assert jobs.call_count == 1


def test_the_path_and_the_scan_line_under_the_pointer_are_lit(user):
    user.press("6", "8")
    user.settle()
    features = user.window.canvas.overlays.features
    path = max(features.paths, key=lambda path: np.ptp(path.points[:, 1]) * (path.kind == "top"))
    user.hover(tuple(0.2 * path.points[-2] + 0.8 * path.points[-1]))
    assert [each is path for each in user.window.canvas.overlays.features.lit_paths] == [True]
    diagonal = features.diagonals[0]
    highest = diagonal.scan_lines[diagonal.scan_lines[:, 0, 1].argmin()]
    user.hover(tuple(highest[0]))
    lit, line = user.window.canvas.overlays.features.lit_scan
    assert lit is diagonal
    assert line == pytest.approx(highest, abs=2)


def test_a_doubt_names_its_letter_and_frames_it(start, folder, monkeypatch):
    real = registry.run_method

    def run(*arguments):
        verdict = Verdict(0.4, "A letter lacks its dots")
        verdicts = (verdict, replace(verdict, blamed=True), verdict)
        return replace(real(*arguments), labels=("م", "ف", "م"), verdicts=verdicts)

    monkeypatch.setattr(registry, "run_method", run)
    user = start(folder)
    assert user.window.central.heading.warning.text().startswith("Letter 2 (\u2068ف\u2069): ")
    assert user.window.canvas.overlays.doubted_letter == 1
    assert "Doubtful letter" in key_of(user)
    user.press("Return", "Up")
    assert "Doubtful letter" not in key_of(user)


def test_the_page_menu_is_there_only_in_a_folder_with_pages(start, pages, tmp_path):
    user = start(pages)
    open_word(user, "page.png")
    open_word(user, "a.png")
    assert "Page" in menu_titles(user)
    (tmp_path / "only words").mkdir()
    shutil.copy(pages / "a.png", tmp_path / "only words")
    user.window.opener.open(tmp_path / "only words")
    user.settle()
    assert "Page" not in menu_titles(user)


def test_a_papers_three_modes_are_one_choice_that_a_reset_keeps(user):
    user.press("1")
    user.settle()
    panel = user.window.method
    methods = user.session.methods
    assert "script_rules" not in panel.form.fields
    QTest.mouseClick(panel.modes["adapted"], LEFT, pos=panel.modes["adapted"].rect().topLeft() + QPoint(8, 8))
    assert methods.recipe.params == {"script_rules": False}
    panel.modes["published"].click()
    fields = panel.preprocessing.fields
    assert [name for name, field in fields.items() if not field.isEnabled()] == ["threshold", "straighten"]
    assert not fields["straighten"].isChecked()
    methods.use_recipe(methods.recipe.with_value("threshold", 2.0))
    panel.reset.click()
    assert (methods.recipe.params, methods.recipe.preprocessing) == ({"as_published": True}, {})
    panel.modes["rules"].click()
    assert methods.recipe.params == {}
    assert fields["straighten"].isEnabled() and fields["straighten"].isChecked()


def test_a_correct_cut_is_marked_where_the_method_made_it(user):
    found = user.cut_columns[0]
    user.drag((found, 100), (found - 12, 100), (found - 25, 100))
    user.press("Return", "Up")
    user.settle()
    assert user.cut_columns[0] == pytest.approx(found - 25, abs=2)
    outcome, points = user.window.canvas.overlays.marks[0]
    assert outcome == "correct"
    assert points[0][0] == pytest.approx(found, abs=3)
