"""The main window. It wires the parts together, and decides nothing."""

from pathlib import Path

from PySide6.QtCore import QEvent, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QSizePolicy, QTabWidget, QWidget

from arabseg_gui.ui import menus, theme, widgets
from arabseg_gui.ui.canvas.overlays import Mark
from arabseg_gui.ui.commands import Commands
from arabseg_gui.ui.i18n import tr
from arabseg_gui.ui.keys import TypingGuard
from arabseg_gui.ui.opening import Opener, may_leave
from arabseg_gui.ui.panels.accuracy import AccuracyPanel
from arabseg_gui.ui.panels.inspector import Inspector
from arabseg_gui.ui.panels.legend import LayerSwitches
from arabseg_gui.ui.panels.method_panel import MethodPanel
from arabseg_gui.ui.panels.word_list import WordList
from arabseg_gui.ui.survey import Survey
from arabseg_gui.ui.tasks import TaskBar
from arabseg_gui.ui.toolbar import Toolbar
from arabseg_gui.ui.workspace import Workspace

_SIZE = QSize(1366, 820)
_DOCK_WIDTHS = [256, 304]
_LEAST_DOCK_WIDTHS = (200, 280)
_MESSAGE_MS = 5000


class MainWindow(QMainWindow):
    restyled = Signal()
    """The language or theme in the settings has changed, and the window must be made anew."""
    closed = Signal()

    def __init__(self, survey: Survey) -> None:
        super().__init__()
        self.setStyleSheet(theme.style_sheet())
        self.survey, self.bench = survey, survey.bench
        self.opener = Opener(self.bench, self)
        self.workspace = Workspace(self.bench, self.opener)
        self.canvas = self.workspace.canvas
        self.words, self.method = WordList(survey), MethodPanel(self.bench)
        self.layers, self.inspector = LayerSwitches(self.bench), Inspector(self.bench)
        self.accuracy = AccuracyPanel(survey)
        self.tabs = QTabWidget()
        self.tabs.setUsesScrollButtons(False)
        self.tabs.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tabs.addTab(widgets.scrolled(self.method), tr("Method"))
        self.tabs.addTab(widgets.scrolled(self.layers), tr("Layers"))
        self.tabs.addTab(self.inspector, tr("Inspector"))
        self.tabs.addTab(widgets.scrolled(self.accuracy), tr("Accuracy"))
        self.docks = [
            self._dock("words", tr("Words"), self.words),
            self._dock("tabs", tr("Side panel"), self.tabs),
        ]
        for dock, width in zip(self.docks, _LEAST_DOCK_WIDTHS, strict=True):
            dock.setMinimumWidth(width)
        self.setCentralWidget(self.workspace)
        self.setAcceptDrops(True)
        self._build_status_bar()
        self.commands = Commands(self, self.bench)
        menus.build(self)
        self.addToolBar(Toolbar(self.commands))
        self.workspace.bar.add_verdicts(self.commands)
        self._connect()
        self.resize(_SIZE.boundedTo(self.screen().availableSize() - widgets.WINDOW_FRAME))
        if not self.bench.settings.geometry:
            self.workspace.fit_screen()
        self.restoreGeometry(self.bench.settings.geometry)
        self._arrange()
        self.restoreState(self.bench.settings.layout)
        self.canvas.setFocus()

    def _dock(self, name: str, title: str, content: QWidget) -> QDockWidget:
        dock = QDockWidget(title, self)
        dock.setObjectName(name)
        dock.setTitleBarWidget(QWidget())
        dock.setWidget(content)
        return dock

    def _arrange(self) -> None:
        areas = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea
        for dock, area in zip(self.docks, areas[:: -1 if self.isRightToLeft() else 1], strict=True):
            self.addDockWidget(area, dock)
            dock.show()
        self.resizeDocks(self.docks, _DOCK_WIDTHS, Qt.Orientation.Horizontal)

    def reset_layout(self) -> None:
        self._arrange()
        self.workspace.show_filmstrip(True)
        self.commands["calm"].trigger()
        self.workspace.fit_screen()

    def store_layout(self) -> None:
        settings = self.bench.settings
        settings.geometry, settings.layout = bytes(self.saveGeometry().data()), bytes(self.saveState().data())

    def show_tab(self, panel: QWidget) -> None:
        pages = (self.method, self.layers, self.inspector, self.accuracy)
        self.docks[1].show()
        self.tabs.setCurrentIndex(pages.index(panel))

    def _build_status_bar(self) -> None:
        self.message, self.summary = widgets.label(role="muted"), widgets.label(role="muted")
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.survey.tasks.host = self
        self.task_bar = TaskBar(self.survey.tasks)
        line = widgets.row(self.message, self.task_bar, self.summary, spacing=14)
        line.setStretch(0, 1)
        line.setContentsMargins(8, 0, 8, 0)
        self.statusBar().setSizeGripEnabled(False)
        self.statusBar().addPermanentWidget(widgets.framed(line), 1)
        self._message_ends = QTimer(self, singleShot=True, interval=_MESSAGE_MS)
        self._message_ends.timeout.connect(self._show_hint)

    def _connect(self) -> None:
        bench = self.bench
        TypingGuard(self).escaped.connect(self.workspace.focus_canvas)
        bench.said.connect(self._say)
        bench.inspector_wanted.connect(self._show_inspector)
        for signal in (bench.word_opened, bench.annotated):
            signal.connect(self._show_title)
        self.workspace.filmstrip_shown.connect(self.commands["filmstrip"].setChecked)
        self.canvas.tool_changed.connect(self._show_hint)
        self.accuracy.marked.connect(self._show_marks)
        self.accuracy.summarised.connect(self.summary.setText)
        self._show_title()
        self._show_hint()
        self.commands.refresh()

    def _say(self, text: str) -> None:
        self.message.setText(text)
        self.message.setStyleSheet("color: palette(text); font-weight: 600")
        self._message_ends.start()

    def _show_hint(self) -> None:
        self.message.setText(tr(self.canvas.tool.hint))
        self.message.setStyleSheet("")

    def _show_marks(self, marks: tuple[Mark, ...]) -> None:
        self.canvas.overlay(marks=marks)

    def _show_inspector(self) -> None:
        self.show_tab(self.inspector)
        self.raise_()
        self.activateWindow()

    def _show_title(self) -> None:
        dataset = self.bench.dataset
        parts = [self.bench.name, dataset.root.name if dataset else "", "arabseg-gui"]
        self.setWindowTitle(" — ".join(filter(None, parts)).replace("[*]", "[*][*]") + "[*]")
        self.setWindowModified(bool(self.bench.unsaved))

    def createPopupMenu(self) -> QMenu:
        return None  # type: ignore[return-value]  # Qt's own menu could hide the toolbar for good

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.bench.refresh(from_disk=True)
        super().changeEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.opener.open(
            next(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile())
        )

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(may_leave(self, self.bench))
        if event.isAccepted():
            self.store_layout()
            self.closed.emit()
