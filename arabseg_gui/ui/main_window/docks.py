"""The two side panels, which give way to the word in a narrow window."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QWidget


class SideDock(QDockWidget):
    """A dock that hides when the window becomes narrower than `needs`, and comes back when it is wide."""

    def __init__(self, name: str, title: str, content: QWidget, widths: tuple[int, int], needs: int) -> None:
        super().__init__(title)
        self.setObjectName(name)
        self.setTitleBarWidget(QWidget())
        self.setWidget(content)
        self.setMinimumWidth(widths[0])
        self.usual_width = widths[1]
        self._needs = needs
        self._narrow = self._gave_way = False

    def fit_window(self, width: int) -> None:
        if (narrow := width < self._needs) == self._narrow:
            return
        self._narrow = narrow
        if narrow:
            self._gave_way = not self.isHidden()
            self.hide()
        else:
            self.come_back()

    def set_wanted(self, wanted: bool) -> None:
        """Show or hide the dock. In a narrow window it waits for room before it shows."""
        self._gave_way = wanted and self._narrow
        self.setVisible(wanted and not self._narrow)

    def come_back(self) -> None:
        """Undo any giving way, which is no choice of the user's and must not be stored as one."""
        if self._gave_way:
            self.show()
        self._narrow = self._gave_way = False


def arrange(window: QMainWindow, docks: list[SideDock]) -> None:
    """Put the first dock on the side where reading begins, and the second on the other."""
    areas = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea
    for dock, area in zip(docks, areas[:: -1 if window.isRightToLeft() else 1], strict=True):
        window.addDockWidget(area, dock)
        dock.come_back()
        dock.show()
    window.resizeDocks(docks, [dock.usual_width for dock in docks], Qt.Orientation.Horizontal)
