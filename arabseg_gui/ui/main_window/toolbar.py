"""The commands that are used all day, as buttons."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QToolBar, QToolButton, QWidget

from arabseg_gui.ui.canvas.tools import TOOLS
from arabseg_gui.ui.panels.actions import ActionSet
from arabseg_gui.ui.state.layers import SWITCHED_LAYERS, Layers
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr


class WorkspaceSwitch(QFrame):
    """Chooses between the two workspaces, Label and Inspect."""

    def __init__(self, layers: Layers) -> None:
        super().__init__()
        self._layers = layers
        self.label = self._button(tr("Label"), tr("The word, its letters and its text"), inspecting=False)
        self.inspect = self._button(
            tr("Inspect"), tr("The stages, histograms, minima, paths and reasons"), inspecting=True
        )
        self.setProperty("role", "switch")
        self.setLayout(widgets.row(self.label, self.inspect, margin=1, spacing=0))
        layers.workspace_changed.connect(self._check_button)
        self._check_button()

    def _button(self, text: str, tip: str, inspecting: bool) -> QToolButton:
        button = QToolButton()
        button.setText(text)
        button.setCheckable(True)
        button.setAutoExclusive(True)
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        widgets.named(button, text, f"{tip}  \u2066(M)\u2069")
        button.clicked.connect(lambda: self._layers.set_inspecting(inspecting))
        return button

    def _check_button(self) -> None:
        chosen = self.inspect if self._layers.inspecting else self.label
        chosen.setChecked(True)


class Toolbar(QToolBar):
    """Shows the names of as many groups of buttons as there is room for."""

    def __init__(self, action_set: ActionSet, layers: Layers) -> None:
        super().__init__(tr("Tools"))
        self._action_set = action_set
        self.setObjectName("tools")
        self.setMovable(False)
        self.setIconSize(QSize(20, 20))
        self.workspace = WorkspaceSwitch(layers)
        self.addWidget(self.workspace)
        self.addSeparator()
        self._add("open-folder", "undo", "redo")
        self.addSeparator()
        tools = self._add(*(f"tool:{tool}" for tool in TOOLS))
        self.addSeparator()
        overlays = self._add(*(f"layer:{name}" for name in SWITCHED_LAYERS))
        self.addSeparator()
        self._add("all-stages", "fit")
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(gap)
        folder = self._add("study:sheet", "review")
        blind = self._add("blind")
        self._groups = [overlays, tools, folder, blind]
        """The buttons that show their names if there is room. The last group loses its names first."""
        self.addSeparator()
        self._add("shortcuts")
        if more := self.findChild(QToolButton, "qt_toolbar_ext_button"):
            more.setIcon(theme.icon("dots-vertical"))  # Qt's own is black in every theme

    def _add(self, *names: str) -> list[QToolButton]:
        actions = [self._action_set[name] for name in names]
        self.addActions(actions)
        buttons = [self.widgetForAction(action) for action in actions]
        return [button for button in buttons if isinstance(button, QToolButton)]

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        for group in self._groups:
            _set_style(group, Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        for group in reversed(self._groups):
            if self.sizeHint().width() <= self.width():
                break
            _set_style(group, Qt.ToolButtonStyle.ToolButtonIconOnly)


def _set_style(buttons: list[QToolButton], style: Qt.ToolButtonStyle) -> None:
    for button in buttons:
        button.setToolButtonStyle(style)
