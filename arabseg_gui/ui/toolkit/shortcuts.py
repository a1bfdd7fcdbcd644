"""Shortcuts that work under an Arabic layout, and keep out of the way of typing."""

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QTabBar,
    QWidget,
)

# What the same keys give on the standard Arabic keyboard. B is left out: it gives two letters.
_ARABIC = dict(
    zip("QWERTYUIOP[]ASDFGHJKLZXCVNM,./0123456789", "ضصثقفغعهخحجدشسيبلاتنمئءؤرىةوزظ٠١٢٣٤٥٦٧٨٩", strict=True)
)
_ARABIC_SHIFTED = {"Z": "~", "S": "\u064d", "O": "×"}
_MOVES = (Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_Home, Qt.Key.Key_End)


def with_arabic(keys: tuple[str, ...]) -> list[QKeySequence]:
    """The shortcuts, followed by the same physical keys under an Arabic layout."""
    every = list(keys)
    for key in keys:
        modifiers, plus, last = key.rpartition("+")
        tables = (_ARABIC, _ARABIC_SHIFTED) if "Shift" in modifiers else (_ARABIC,)
        every += [modifiers + plus + table[last] for table in tables if last in table]
    return [QKeySequence(key) for key in every + (["؟"] if "?" in keys else [])]


class TypingGuard(QObject):
    """While a field has the focus, every key without Ctrl or Alt is the field's, Enter included."""

    escaped = Signal()

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.focusChanged.connect(self._watch)

    def _watch(self, _old: QWidget | None, new: QWidget | None) -> None:
        if new is not None and self._window.isAncestorOf(new):
            new.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent):
            return False
        typing = isinstance(watched, QLineEdit | QAbstractSpinBox)
        if event.type() == QEvent.Type.KeyPress and typing and event.key() == Qt.Key.Key_Escape:
            self.escaped.emit()
            return True
        commands = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier
        if event.type() != QEvent.Type.ShortcutOverride or event.modifiers() & commands:
            return False
        choosing = isinstance(watched, QComboBox | QAbstractItemView | QTabBar) and event.key() in _MOVES
        pressing = isinstance(watched, QAbstractButton | QComboBox) and event.key() == Qt.Key.Key_Space
        if typing or choosing or pressing:
            event.accept()
            return True
        return False
