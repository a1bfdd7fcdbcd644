"""The two side panels, which hide in a narrow window to leave room for the word."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QWidget


class SideDock(QDockWidget):
    """A dock that hides while the window is narrower than `least_window_width`."""

    def __init__(
        self,
        name: str,
        title: str,
        content: QWidget,
        *,
        least_width: int,
        usual_width: int,
        least_window_width: int,
    ) -> None:
        super().__init__(title)
        self.setObjectName(name)
        self.setTitleBarWidget(QWidget())
        self.setWidget(content)
        self.setMinimumWidth(least_width)
        self.usual_width = usual_width
        self._least_window_width = least_window_width
        self._narrow = False
        self._waits_for_room = False

    def fit_window(self, width: int) -> None:
        """Hide the dock when the window has become narrow, and bring it back when it has become wide."""
        narrow = width < self._least_window_width
        if narrow == self._narrow:
            return
        self._narrow = narrow
        if narrow:
            self._waits_for_room = not self.isHidden()
            self.hide()
        else:
            self.come_back()

    def set_wanted(self, wanted: bool) -> None:
        """Show or hide the dock. In a narrow window it waits for room before it shows."""
        self._waits_for_room = wanted and self._narrow
        self.setVisible(wanted and not self._narrow)

    def come_back(self) -> None:
        """Show the dock again if it was hidden only for lack of room, and not by the user."""
        if self._waits_for_room:
            self.show()
        self._narrow = False
        self._waits_for_room = False


def arrange(window: QMainWindow, docks: list[SideDock]) -> None:
    """Put the first dock on the side where reading begins, and the second on the other."""
    areas = [Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea]
    if window.isRightToLeft():
        areas.reverse()
    for dock, area in zip(docks, areas, strict=True):
        window.addDockWidget(area, dock)
        dock.come_back()
        dock.show()
    window.resizeDocks(docks, [dock.usual_width for dock in docks], Qt.Orientation.Horizontal)
