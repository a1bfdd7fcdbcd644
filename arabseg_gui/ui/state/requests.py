"""How any part asks something of the main window without knowing it."""

from PySide6.QtCore import QObject, Signal


class WindowRequests(QObject):
    """Relays requests to whichever window shows the session; a change of theme replaces that window."""

    message = Signal(str)
    focus_wanted = Signal()
    inspector_wanted = Signal()
    review_wanted = Signal(object, str)

    def show_message(self, text: str) -> None:
        self.message.emit(text)

    def focus_canvas(self) -> None:
        self.focus_wanted.emit()

    def review(self, accepted: frozenset[str], order: str) -> None:
        self.review_wanted.emit(accepted, order)

    def show_inspector(self) -> None:
        self.inspector_wanted.emit()
