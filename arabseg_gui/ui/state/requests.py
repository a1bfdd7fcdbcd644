"""Requests from any part to the main window. They are signals, because a new theme replaces the window."""

from PySide6.QtCore import QObject, Signal


class WindowRequests(QObject):
    message = Signal(str)
    focus_wanted = Signal()
    inspector_wanted = Signal()
    review_wanted = Signal(object, str)

    def show_message(self, text: str) -> None:
        self.message.emit(text)
