"""The commands that are used all day, as buttons."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QToolBar, QToolButton, QWidget

from arabseg_gui.ui.canvas.tools import TOOLS
from arabseg_gui.ui.state.actions import ActionSet
from arabseg_gui.ui.state.layers import SWITCHED_LAYERS
from arabseg_gui.ui.toolkit import theme
from arabseg_gui.ui.toolkit.i18n import tr


class Toolbar(QToolBar):
    """Shows the names of as many groups of buttons as there is room for."""

    def __init__(self, action_set: ActionSet) -> None:
        super().__init__(tr("Tools"))
        self._action_set = action_set
        self.setObjectName("tools")
        self.setMovable(False)
        self.setIconSize(QSize(20, 20))
        self._add("open-folder", "undo", "redo")
        self.addSeparator()
        tools = self._add(*(f"tool:{tool}" for tool in TOOLS))
        self.addSeparator()
        layers = self._add(*(f"layer:{name}" for name in SWITCHED_LAYERS))
        self.addSeparator()
        self._add("all-stages", "fit")
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(gap)
        self._groups = [layers, tools, self._add("study:sheet", "review", "blind")]
        """The last is the first to lose its names."""
        self.addSeparator()
        self._add("shortcuts")
        if more := self.findChild(QToolButton, "qt_toolbar_ext_button"):
            more.setIcon(theme.icon("dots-vertical"))  # Qt's own is black in every theme

    def _add(self, *names: str) -> list[QToolButton]:
        actions = [self._action_set[name] for name in names]
        self.addActions(actions)
        return [button for button in map(self.widgetForAction, actions) if isinstance(button, QToolButton)]

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        style = Qt.ToolButtonStyle
        for named in range(len(self._groups), -1, -1):
            for index, group in enumerate(self._groups):
                for button in group:
                    button.setToolButtonStyle(
                        style.ToolButtonTextBesideIcon if index < named else style.ToolButtonIconOnly
                    )
            if self.sizeHint().width() <= self.width():
                break
