"""The commands that are used all day, as buttons."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QSizePolicy, QToolBar, QToolButton, QWidget

from arabseg_gui.ui.canvas.tools import TOOLS
from arabseg_gui.ui.state.actions import ActionSet
from arabseg_gui.ui.toolkit import theme
from arabseg_gui.ui.toolkit.i18n import tr


class Toolbar(QToolBar):
    def __init__(self, action_set: ActionSet) -> None:
        super().__init__(tr("Tools"))
        self._action_set = action_set
        self.setObjectName("tools")
        self.setMovable(False)
        self.setIconSize(QSize(20, 20))
        self._add("open-folder", "previous", "next")
        self.addSeparator()
        self._add("undo", "redo")
        self.addSeparator()
        self._add(*(f"tool:{tool}" for tool in TOOLS), with_text=True)
        self.addSeparator()
        self._add("fit")
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(gap)
        self._add("study:sheet", "review", "blind", with_text=True)
        self.addSeparator()
        self._add("shortcuts")
        if more := self.findChild(QToolButton, "qt_toolbar_ext_button"):
            more.setIcon(theme.icon("dots-vertical"))  # Qt's own is black in every theme

    def _add(self, *names: str, with_text: bool = False) -> None:
        for name in names:
            self.addAction(self._action_set[name])
            button = self.widgetForAction(self._action_set[name])
            if with_text and isinstance(button, QToolButton):
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
