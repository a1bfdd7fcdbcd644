import threading

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QColor, QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QDialog,
    QDoubleSpinBox,
    QLabel,
    QLineEdit,
    QListView,
)

from arabseg_gui.batch import parameter_sets
from arabseg_gui.core.trace import Candidate, Layer, Stage, Trace
from arabseg_gui.methods import registry
from arabseg_gui.ui.background import time_slicer
from arabseg_gui.ui.canvas.overlays import Overlays
from arabseg_gui.ui.panels.classifier_menu import ClassifierMenu
from arabseg_gui.ui.toolkit import theme
from arabseg_gui.ui.toolkit.widgets import CoalescingTimer


def colour_at(user, point):
    canvas = user.window.canvas
    return canvas.grab().toImage().pixelColor(canvas.to_screen(point).toPoint())


def red(colour):
    return colour.red() > 200 and colour.green() < 60 and colour.blue() < 60


@pytest.fixture
def traced(start, folder, monkeypatch):
    """Open a window whose method adds a stage, a layer and a candidate that the window does not know."""
    real = registry.run_method

    def run(name, word, params, text, trace):
        result = real(name, word, params, text, trace)
        trace = trace or Trace()
        picture = np.full((20, 20, 3), 255, np.uint8)
        picture[5:10, 10:15] = (255, 0, 0)
        trace.stages.insert(
            0, Stage("Sheared", picture, np.array([[4.0, 2, 100], [0, 4, 30]]), {"Patch": (255, 0, 0)})
        )
        trace.layers.append(Layer("Probes", "points", (np.array([[240.0, 40]]),), (255, 0, 0)))
        path = Layer("Way out", "paths", (np.array([[100.0, 30], [140, 30]]),), (255, 0, 0))
        trace.candidates.append(
            Candidate(((140, 40), (140, 70)), False, "Too <b>thin", {"Width": 1.25}, (path,))
        )
        return result

    monkeypatch.setattr(registry, "run_method", run)
    return start(folder)


def test_a_stage_lies_in_register_and_stays_chosen(traced):
    traced.press("M")
    traced.ready()
    film = traced.window.central.word.filmstrip
    QTest.mouseClick(
        film.viewport(), Qt.MouseButton.LeftButton, pos=film.visualItemRect(film.item(1)).center()
    )
    traced.press("Down")
    traced.ready()
    assert red(colour_at(traced, (4 * 12.5 + 2 * 7.5 + 100, 4 * 7.5 + 30)))
    assert not red(colour_at(traced, (130, 60)))
    traced.settle()
    assert "Patch" in [entry.text for entry in traced.window.central.word.key.entries]


def test_a_layer_is_off_until_its_switch_is_on(traced):
    assert not red(colour_at(traced, (240, 40)))
    traced.window.show_tab(traced.window.layers)
    traced.window.layers.boxes["Probes"].click()
    assert red(colour_at(traced, (240, 40)))


def test_pointing_at_a_candidate_gives_its_rule_and_lights_its_paths(traced):
    traced.press("I")
    assert not red(colour_at(traced, (120, 30)))
    traced.hover((141, 55))
    inspector = traced.window.inspector
    assert (inspector.verdict.text(), inspector.rule.text()) == ("Rejected", "Too <b>thin")
    assert inspector.rule.textFormat() == Qt.TextFormat.PlainText
    assert "\u200e1.25" in [label.text() for label in inspector.findChildren(QLabel)]
    assert red(colour_at(traced, (120, 30)))
    traced.hover((240, 30))
    assert traced.session.selection.candidate is None


def test_a_word_can_be_opened_at_a_candidate(traced):
    traced.session.open_word("c.png", at=(143, 50))
    traced.ready()
    assert traced.window.inspector.isVisible()
    assert traced.session.selection.candidate.rule == "Too <b>thin"


def test_a_parameter_reruns_the_method_but_keeps_edits(user):
    user.click((user.cut_columns[0], 100), Qt.MouseButton.RightButton)
    edited, analysis = user.session.segmentation, user.session.analysis
    user.window.method.preprocessing.fields["straighten"].click()
    user.ready()
    assert user.session.analysis is not analysis
    assert user.session.analysis.recipe.preprocessing == {"straighten": False}
    assert user.session.segmentation is edited
    user.press("Ctrl+Backspace")
    assert user.session.segmentation is user.session.analysis.result


def test_a_late_result_does_not_land_on_another_word(user, monkeypatch):
    user.settle()
    gate = threading.Event()
    entered = threading.Event()
    real = registry.run_method

    def slow_once(name, word, *rest):
        if entered.is_set():
            return real(name, word, *rest)
        entered.set()
        gate.wait(30)
        return word.uncut

    monkeypatch.setattr(registry, "run_method", slow_once)
    user.window.method.use_text.click()
    user.until(entered.is_set)
    user.press("Return")  # what is on show is about to be replaced, so it cannot be confirmed
    user.press("Down")
    gate.set()
    user.settle()
    assert (user.session.name, len(user.cut_columns), user.stored("a.png")) == ("b.png", 2, None)


def test_a_parameter_set_is_saved_and_chosen_by_name(user, monkeypatch):
    user.until(lambda: user.window.method.form)
    name, spin = next(
        item for item in user.window.method.form.fields.items() if isinstance(item[1], QAbstractSpinBox)
    )
    spin.stepUp()
    value = spin.value()
    monkeypatch.setattr("PySide6.QtWidgets.QInputDialog.getText", lambda *_, **__: ("mine", True))
    menu = user.window.method.sets
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text().startswith("Save")).trigger()
    assert parameter_sets.load("mine").params == {name: value}
    spin.stepUp()
    menu.aboutToShow.emit()
    menu.actions()[0].trigger()
    assert (user.session.methods.recipe.label, spin.value()) == ("mine", value)


def test_blind_mode_shows_no_proposal(start, folder):
    user = start(folder, blind=True)
    assert (user.cut_columns, user.session.trace.candidates) == ([], [])
    user.window.action_set["blind"].trigger()
    user.ready()
    user.press("Return")
    assert not user.stored("a.png").blind


@pytest.mark.filterwarnings("ignore:.*QDragEnterEvent")
def test_a_dropped_image_opens_its_folder_there(user, add_word, tmp_path):
    for seed, name in enumerate(("أ.png", "ب.png")):
        add_word(tmp_path / "كلمات" / name, seed)
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(tmp_path / "كلمات" / "ب.png")])
    how = (Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(user.window, QDragEnterEvent(QPoint(500, 300), *how))
    QApplication.sendEvent(user.window, QDropEvent(QPointF(500, 300), *how))
    user.ready()
    assert (user.session.name, user.session.order) == ("ب.png", ["أ.png", "ب.png"])


def test_an_empty_folder_says_so(start, tmp_path):
    greeting = start(tmp_path).window.central.greeting
    assert greeting.isVisible() and greeting.text() == "This folder has no images"


def test_arabic_mirrors_the_window_but_not_the_word_and_keeps_undo(user):
    user.click((user.cut_columns[0], 100), Qt.MouseButton.RightButton)
    for command in ("language:ar", "theme:dark"):
        old = user.window
        user.window.action_set[command].trigger()
        user.until(lambda old=old: user.window is not old)
    user.activate()
    user.press("M")
    user.ready()
    window = user.window
    assert window.action_set["confirm"].text() == "اعتماد"
    assert window.docks[0].x() > window.central.x() > window.docks[1].x()
    assert window.canvas.to_screen((300, 0)).x() > window.canvas.to_screen((0, 0)).x()
    assert window.palette().window().color() == QColor(theme.DARK.window)
    user.press("Ctrl+Z")
    assert len(user.cut_columns) == 2


def test_the_layout_is_remembered_and_can_be_reset(start, folder):
    first = start(folder)
    first.press("M")
    first.window.docks[1].toggleViewAction().trigger()
    first.window.close()
    second = start(folder)
    assert not second.window.docks[1].isVisible()
    second.window.action_set["reset-layout"].trigger()
    assert second.window.docks[1].isVisible()


def test_controls_have_names_and_shortcuts_are_listed_and_distinct(user):
    user.until(lambda: user.window.method.form)
    for kind in (QLineEdit, QComboBox, QAbstractSpinBox, QListView):
        for control in user.window.findChildren(kind):
            inner = not user.window.isAncestorOf(control) or isinstance(control.parent(), QAbstractSpinBox)
            assert inner or control.accessibleName()
    keys = [key.toString() for action in user.window.actions() for key in action.shortcuts()]
    assert len(keys) == len(set(keys))
    user.press("F1")
    user.settle()
    listed = {label.text() for label in user.window.findChild(QDialog).findChildren(QLabel)}
    assert {
        action.text().removesuffix("…") for action in user.window.actions() if action.shortcuts()
    } <= listed


def test_a_classifier_labels_the_proposal_and_on_request_my_own_cuts(user, monkeypatch):
    monkeypatch.setattr(
        "arabseg_gui.batch.recipe.read_letters",
        lambda word, *_: word.with_labels(["م"] * len(word.labels)),
    )
    menu = user.window.findChild(ClassifierMenu)
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text() == "dbn").trigger()
    user.ready()
    assert user.window.central.bar.text.placeholderText() == "ممم"
    user.click((user.cut_columns[0], 100), Qt.MouseButton.RightButton)
    menu.aboutToShow.emit()
    menu.actions()[-1].trigger()
    user.settle()
    assert user.stored("a.png").segmentation.labels == ("م", "م")


def test_each_new_word_is_painted_once_and_a_zoom_is_painted(user, monkeypatch):
    user.settle()
    painted = []
    real = Overlays.paint
    monkeypatch.setattr(Overlays, "paint", lambda *given: painted.append(given[2]) or real(*given))
    user.press("Down")
    user.ready()
    assert len(painted) == 1
    user.press("+")
    user.ready()
    assert painted[1:] == [pytest.approx(1.25 * painted[0])]


def test_a_result_that_arrives_leaves_a_half_typed_parameter_alone(user):
    user.settle()
    spin = user.window.method.form.findChild(QDoubleSpinBox)
    spin.lineEdit().setText("1")
    user.session.step(1)
    user.settle()
    assert spin.lineEdit().text() == "1"


def test_closing_while_the_theme_changes_leaves_no_window(user, monkeypatch):
    monkeypatch.setattr(time_slicer, "SLICE_SECONDS", -1)
    old = user.window
    old.action_set["theme:dark"].trigger()
    user.until(lambda: theme.current().dark)
    old.close()
    user.until(lambda: not any(timer.isActive() for timer in user.application.findChildren(CoalescingTimer)))
    assert user.window is old and not any(each.isVisible() for each in QApplication.topLevelWidgets())
