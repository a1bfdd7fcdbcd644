"""The window changes nothing that the user did not mean to change."""

import sys
import threading

import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDoubleSpinBox, QPushButton

from arabseg_gui.ui.state import folder_model
from arabseg_gui.ui.toolkit import widgets

LEFT, NONE = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
CTRL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier


def click(user, widget, at=None):
    """Through the window, so that Qt moves the focus as it does for a real click."""
    place = widget.mapTo(user.window, at or widget.rect().center())
    QTest.mouseClick(user.window.windowHandle(), LEFT, NONE, place)
    QApplication.processEvents()


def give_text(user, text):
    user.press("T")
    user.type(text)
    user.press("Return")
    user.ready()


def spin_box(user):
    user.window.show_tab(user.window.method)
    user.settle()
    return next(box for box in user.window.method.findChildren(QDoubleSpinBox) if box.isVisible())


def assert_the_keys_are_the_words(user):
    name = user.session.name
    recipe = user.session.methods.recipe
    user.press("Down", "D")
    assert user.session.name != name and user.window.canvas.tool_name == "draw"
    assert user.session.methods.recipe == recipe and user.window.words.search.text() == ""


def test_review_by_doubt_does_not_move_the_word_when_its_job_ends(user, monkeypatch):
    may_end = threading.Event()
    doubts = folder_model.doubts
    monkeypatch.setattr(folder_model, "doubts", lambda *given: may_end.wait(30) and doubts(*given))
    user.press("End", "Ctrl+D")
    user.ready()
    user.press("T")
    user.type("من")
    may_end.set()
    user.settle()
    user.type("م")
    user.press("Return")
    assert user.window.folder_model.doubts and user.session.order[0] == user.session.name == "c.png"
    assert [user.stored(name) for name in ("a.png", "b.png")] == [None, None]
    assert user.stored("c.png").text == "منم"


def test_reading_the_folder_again_does_not_go_back_to_an_earlier_word(user):
    user.window.opener.reload()
    user.session.step(1)
    user.ready()
    assert user.session.name == "b.png"


def test_a_message_box_waits_until_the_text_is_typed(user):
    user.press("T")
    user.type("من")
    box = widgets.tell(user.window, "The export is done.")
    QApplication.processEvents()
    assert not box.isVisible()
    user.press("Return")
    user.until(box.isVisible)
    box.close()


def test_a_result_that_arrives_keeps_the_text_selected(user):
    give_text(user, "منم")
    user.press("T")
    user.session.methods.use_method("sliding-window")
    user.ready()
    user.type("سلم")
    user.press("Return")
    assert user.stored("a.png").text == "سلم"


def confirm_and_return(user):
    user.press("Return", "Up")
    user.ready()
    return user.stored("a.png")


def test_a_stray_click_takes_a_word_out_of_the_truth_until_it_is_undone(user):
    confirmed = confirm_and_return(user)
    user.click((60, 52))
    assert (user.stored("a.png").status, user.stored("a.png").truth) == ("edited", None)
    assert "no longer confirmed" in user.window.message.text()
    user.press("Ctrl+Z")
    assert user.stored("a.png") == confirmed and confirmed.truth is not None


@pytest.mark.parametrize(("text", "status"), [("مىم", "confirmed"), ("مكم", "edited"), ("ميمم", "edited")])
def test_a_text_that_contradicts_a_confirmed_word_needs_it_confirmed_again(user, text, status):
    give_text(user, "ميم")
    confirm_and_return(user)
    give_text(user, text)
    assert user.stored("a.png").status == status
    assert ("no longer confirmed" in user.window.message.text()) == (status == "edited")


def test_a_new_text_keeps_the_users_cuts_and_offers_to_cut_again(user):
    user.click((60, 52))
    assert user.window.central.banner.isHidden()
    give_text(user, "منم")
    assert len(user.cut_columns) == 3
    buttons = user.window.central.banner.findChildren(QPushButton)
    click(user, next(each for each in buttons if each.isVisible() and each.text() == "Cut again"))
    assert user.session.segmentation.labels == ("م", "ن", "م") and user.window.central.banner.isHidden()
    user.press("Ctrl+Z")
    assert len(user.cut_columns) == 3


def test_typing_on_a_clicked_label_replaces_it_and_a_contradiction_is_shown(user):
    give_text(user, "ميم")
    central = user.window.central
    for _ in range(2):
        click(user, central.letters.cards[1].field, QPoint(4, 10))
    user.type("ك")
    user.press("Return")
    assert user.session.segmentation.labels == ("م", "ك", "م")
    assert central.heading.warning.isVisible() and "Letter 2 is labelled" in central.heading.warning.text()
    user.press("Return")
    assert "Letter 2 is labelled" in user.window.message.text()
    user.ready()
    user.press("Ctrl+Z", "Ctrl+Z")
    user.ready()
    assert user.session.name == "a.png" and not central.heading.warning.isVisible()


def test_t_starts_from_the_reading_which_is_stored_only_when_it_is_meant(start, folder):
    user = start(folder, method="neural")
    reading = user.session.segmentation.text
    field = user.window.central.bar.text
    user.press("T")
    assert field.text() == reading != ""
    user.press("Esc")
    assert field.text() == "" and user.stored("a.png") is None
    user.press("T", "End", "Backspace")
    user.type("ظ")
    user.press("Return")
    assert user.stored("a.png").text == reading[:-1] + "ظ"
    user.press("Down")
    user.ready()
    user.press("T", "Return")
    assert user.stored("b.png").text == reading


def test_the_keys_come_back_after_choosing_a_method(user):
    menu = user.window.method.methods
    click(user, spin_box(user), QPoint(12, 10))
    click(user, menu)
    user.until(menu.view().isVisible)
    QTest.keyClick(menu.view(), Qt.Key.Key_Down)
    QTest.keyClick(menu.view(), Qt.Key.Key_Return)
    user.activate()
    user.settle()
    assert user.session.methods.recipe.method != "histogram"
    assert_the_keys_are_the_words(user)


def test_the_keys_come_back_after_a_click_in_the_inspector(user):
    user.window.show_tab(user.window.inspector)
    QApplication.processEvents()
    click(user, user.window.inspector.list.viewport(), QPoint(40, 8))
    assert user.session.selection.candidate is not None
    assert_the_keys_are_the_words(user)


@pytest.mark.parametrize("leave", ["enter", "arrows", "inert", "tab", "hidden"])
def test_the_keys_come_back_from_a_parameter(user, leave):
    box = spin_box(user)
    click(user, box, QPoint(12, 10))
    assert box.hasFocus()
    {
        "enter": lambda: user.press("Return"),
        "arrows": lambda: click(user, box, QPoint(box.width() - 6, 5)),
        "inert": lambda: click(user, user.window.message),
        "tab": lambda: click(user, user.window.tabs.tabBar()),
        "hidden": box.hide,
    }[leave]()
    user.ready()
    assert user.stored("a.png") is None
    assert_the_keys_are_the_words(user)


def test_a_control_that_was_tabbed_to_keeps_its_arrow_keys(user):
    user.press("Ctrl+F", "Tab", "Down")
    assert user.window.words.filter.status == "to do" and user.session.name == "a.png"


def test_the_wheel_does_not_change_a_control_that_it_passes_over(user):
    menu = user.window.method.methods
    at = QPointF(5, 5)
    turn = (QPoint(), QPoint(0, -120), Qt.MouseButton.NoButton, NONE, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(menu, QWheelEvent(at, at, *turn))
    assert user.session.methods.recipe.method == "histogram"


@pytest.mark.parametrize(
    ("flag", "undo", "redo"),
    [("ب", "ئ", "~"), ("ب", "ظ", "ك"), ("ف", "ز", "ذ")],
    ids=["Arabic", "Persian", "Urdu"],
)
def test_shortcuts_go_by_a_keys_place_under_any_layout(user, flag, undo, redo):
    def press(letter, place, modifiers):
        scan_code = place if sys.platform == "win32" else place + 8
        event = QKeyEvent(QEvent.Type.KeyPress, ord(letter), modifiers, scan_code, 0, 0, letter)
        QApplication.sendEvent(QApplication.focusWidget(), event)

    press(flag, 33, NONE)
    assert user.stored("a.png").status == "flagged"
    press(undo, 44, CTRL)
    assert user.stored("a.png") is None
    user.ready()
    press(redo, 44, CTRL | SHIFT)
    assert user.stored("a.png").status == "flagged"


def test_each_shortcut_is_registered_once_and_in_latin(user):
    """Qt matches a key under every installed layout, and does nothing where it finds two matches."""
    keys = [key.toString() for action in user.window.actions() for key in action.shortcuts()]
    assert len(keys) > 50 and all(map(str.isascii, keys))
    assert [key for key in keys if keys.count(key) > 1] == []


@pytest.mark.parametrize("then", ["Down", "A"])
def test_an_error_leaves_the_status_bar_when_the_user_goes_on(user, then):
    user.press("Del")
    assert "Select a cut first" in user.window.message.text()
    user.press(then)
    user.ready()
    assert "Select a cut first" not in user.window.message.text()


def test_a_near_miss_drags_the_dot_and_does_not_pan(user):
    canvas = user.window.canvas
    before = canvas.to_screen((0, 0))
    miss = 5 + 18 / canvas.zoom
    user.drag((180 + miss, 28), (250, 50), (318, 76))
    assert user.session.segmentation.owner[28, 180] == user.session.segmentation.owner[76, 318]
    assert canvas.to_screen((0, 0)) == before
