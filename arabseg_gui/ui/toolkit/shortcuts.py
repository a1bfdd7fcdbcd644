"""Shortcuts under Arabic, Persian and Urdu keyboard layouts.

Shortcuts are registered by their Latin keys alone. Where a Latin layout is installed too, Qt finds them by
itself, and a second registration would make it call both ambiguous. Where it does not, the key press arrives
as plain typing, and is sent again as the key in that place on a Latin keyboard.
"""

import sys

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QWidget

from arabseg_gui.ui.toolkit.focus import is_field

# The rows of a Latin keyboard, by the code of their first key.
_SCAN_CODES = {2: "1234567890-=", 16: "QWERTYUIOP[]", 30: "ASDFGHJKL;'", 44: "ZXCVBNM,./"}
_MAC_KEY_CODES = {0: "ASDFHGZXCV", 11: "BQWERYT123465=97-80]OU[IP", 37: "LJ'K;\\,/NM."}
_XKB_OFFSET = 8
# An on-screen keyboard reports no key position, so the standard Arabic layout is assumed.
_BY_CHARACTER = dict(
    zip("ضصثقفغعهخحجدشسيبلاتنمئءؤرىةوزظ٠١٢٣٤٥٦٧٨٩؟", "QWERTYUIOP[]ASDFGHJKLZXCVNM,./0123456789?", strict=True)
)
_FIRST_ARABIC = 0x600
_COMMANDS = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier


def _latin_key_at_same_position(event: QKeyEvent) -> str | None:
    """Find the Latin key that lies where the pressed key does."""
    if sys.platform == "darwin" and event.spontaneous():
        rows = _MAC_KEY_CODES
        code = event.nativeVirtualKey()
    else:
        rows = _SCAN_CODES
        code = event.nativeScanCode() - (0 if sys.platform == "win32" else _XKB_OFFSET)
    for first, keys in rows.items():
        if first <= code < first + len(keys):
            return keys[code - first]
    return None


def _latin_key(event: QKeyEvent) -> str | None:
    """Find the Latin key that a key press in another script stands for."""
    if not 0 < event.key() <= sys.maxunicode:  # arrows and the like are the same everywhere
        return None
    typed = chr(event.key())
    by_position = _latin_key_at_same_position(event)
    shifted = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
    if ord(typed) >= _FIRST_ARABIC:
        if shifted and by_position == "/":
            return "?"
        return by_position or _BY_CHARACTER.get(typed)
    # With Shift, some letter keys of an Arabic layout type Latin punctuation: Ctrl+Shift+Z arrives as
    # Ctrl+Shift+~. So punctuation that comes from a letter's key stands for that letter.
    is_shifted_command = shifted and bool(event.modifiers() & _COMMANDS)
    if is_shifted_command and not typed.isalpha() and by_position and by_position.isalpha():
        return by_position
    return None


class LatinKeys(QObject):
    """An event filter that follows the focus in every window, and resends keys that matched no shortcut."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.focusChanged.connect(self._watch)

    def _watch(self, _old: QWidget | None, new: QWidget | None) -> None:
        if new is not None:
            new.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.KeyPress or not isinstance(event, QKeyEvent):
            return False
        if watched is not QApplication.focusWidget() or QApplication.activePopupWidget():
            return False
        # In a text field, a key is a command only with Ctrl and without Alt. Ctrl with Alt is typing,
        # because that is how Windows reports the AltGr key.
        only_control = (event.modifiers() & _COMMANDS) == Qt.KeyboardModifier.ControlModifier
        if is_field(watched) and not only_control:
            return False
        key = _latin_key(event)
        if not key:
            return False
        modifiers = event.modifiers()
        if key == "?":  # typing it takes Shift, but its shortcut is registered without Shift
            modifiers &= ~Qt.KeyboardModifier.ShiftModifier
        latin = QKeyEvent(QEvent.Type.KeyPress, ord(key), modifiers, "", event.isAutoRepeat())
        QApplication.sendEvent(watched, latin)
        return True
