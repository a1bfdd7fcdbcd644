"""Who gets the keys: the word, unless the user has gone into a field or tabbed to a control."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QMainWindow,
    QTabBar,
    QWidget,
)

_Key = Qt.Key
_MOVES = (_Key.Key_Left, _Key.Key_Right, _Key.Key_Up, _Key.Key_Down, _Key.Key_Home, _Key.Key_End)
_CHOOSERS = (QComboBox, QAbstractItemView, QTabBar, QAbstractSlider)
_CONTROLS = (*_CHOOSERS, QAbstractButton)
_TYPING_POLL_MS = 200


def is_field(widget: QObject | None) -> bool:
    return isinstance(widget, QLineEdit | QAbstractSpinBox)


def after_typing(owner: QWidget, function: Callable[[], object]) -> None:
    """Call `function` once the user is not typing in the main window. A dialog would steal the keys."""
    field = QApplication.focusWidget()
    if isinstance(field, QLineEdit) and field.isModified() and isinstance(field.window(), QMainWindow):
        QTimer.singleShot(_TYPING_POLL_MS, owner, lambda: after_typing(owner, function))
    else:
        function()


class FocusGuard(QObject):
    """Stops shortcuts from firing during typing, and returns the focus to the word after a click.

    While a field has the focus, every key without Ctrl or Alt goes to the field.
    """

    released = Signal()
    """The focus should go back to the word."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._tab_was_pressed = False
        self._allowed_focus: QWidget | None = None
        """The last widget that was allowed to keep the focus, such as one that the user tabbed to."""
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.focusChanged.connect(self._focus_moved)
        window.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # so a click on the background leaves a field
        QTimer.singleShot(0, self, self._watch_wheels)  # after the window has been built

    def _watch_wheels(self) -> None:
        """Stop the wheel from giving the focus to a drop-down or spin box, or changing one without focus."""
        for control in (*self._window.findChildren(QComboBox), *self._window.findChildren(QAbstractSpinBox)):
            control.installEventFilter(self)
            if control.focusPolicy() == Qt.FocusPolicy.WheelFocus:
                control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def _focus_moved(self, old: QWidget | None, new: QWidget | None) -> None:
        """Give the focus back to the word, unless the user chose to move it to `new`."""
        tabbed = self._tab_was_pressed
        self._tab_was_pressed = False
        if new is None or new.window() is not self._window:
            return
        new.installEventFilter(self)
        if tabbed:
            self._allowed_focus = new
        elif is_field(new):
            # If the old widget was hidden or disabled, it was Qt that moved the focus here, not the user.
            if old is not None and old.window() is self._window and not (old.isVisible() and old.isEnabled()):
                self.released.emit()
        elif new is self._window or (isinstance(new, _CONTROLS) and new is not self._allowed_focus):
            # The user clicked the background or a control. The keys should still go to the word.
            self.released.emit()
        else:
            self._allowed_focus = new

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Handle the wheel, clicks and keys of the watched widgets. Return True to stop the event here."""
        kind = event.type()
        if kind == QEvent.Type.Wheel and isinstance(watched, QComboBox | QAbstractSpinBox):
            event.ignore()  # scrolling a panel must not change whichever value passes under the pointer
            return not watched.hasFocus()
        # A spin box itself gets only the clicks on its arrows. After one, the focus goes back to the word.
        if kind == QEvent.Type.MouseButtonRelease and isinstance(watched, QAbstractSpinBox):
            QTimer.singleShot(0, self, self.released.emit)
        if kind == QEvent.Type.KeyPress and isinstance(event, QKeyEvent):
            return self._key_pressed(watched, event.key())
        if (
            kind == QEvent.Type.ShortcutOverride
            and isinstance(event, QKeyEvent)
            and _belongs_to_widget(watched, event)
        ):
            event.accept()  # Qt then sends the key to the widget, and runs no shortcut
            return True
        return False

    def _key_pressed(self, watched: QObject, key: int) -> bool:
        """Leave a field on Escape, and a spin box on Enter too. Return True if the key was used for that.

        Also note whether the key is Tab, which `_focus_moved` needs to know.
        """
        self._tab_was_pressed = key in (_Key.Key_Tab, _Key.Key_Backtab)
        if isinstance(watched, QAbstractSpinBox) and key in (_Key.Key_Return, _Key.Key_Enter):
            watched.interpretText()  # accept the number that was typed
            self.released.emit()
            return True
        if is_field(watched) and key == _Key.Key_Escape:
            self.released.emit()
            return True
        return False


def _belongs_to_widget(widget: QObject, event: QKeyEvent) -> bool:
    """Tell whether a key belongs to the focused widget, although it may be a shortcut too."""
    if event.modifiers() & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier):
        return False
    choosing = isinstance(widget, _CHOOSERS) and event.key() in _MOVES
    pressing = isinstance(widget, QAbstractButton | QComboBox) and event.key() == _Key.Key_Space
    return is_field(widget) or choosing or pressing
