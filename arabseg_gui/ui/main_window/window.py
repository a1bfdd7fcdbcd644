"""The main window. It wires the parts together, and decides nothing."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PySide6.QtWidgets import QMainWindow, QMenu, QSizePolicy, QTabWidget, QWidget

from arabseg_gui.ui.canvas.overlays import Mark
from arabseg_gui.ui.dialogs.import_notice import ImportNotice
from arabseg_gui.ui.main_window import docks
from arabseg_gui.ui.main_window.central_widget import CentralWidget
from arabseg_gui.ui.main_window.open_folder import FolderOpener, may_leave
from arabseg_gui.ui.main_window.toolbar import Toolbar
from arabseg_gui.ui.pages.changed_texts import ChangedTexts
from arabseg_gui.ui.panels.accuracy import AccuracyPanel
from arabseg_gui.ui.panels.actions import ActionSet
from arabseg_gui.ui.panels.banner import about_a_wrong_word
from arabseg_gui.ui.panels.inspector import Inspector
from arabseg_gui.ui.panels.legend import LayerSwitches
from arabseg_gui.ui.panels.long_task_bar import LongTaskBar
from arabseg_gui.ui.panels.method_panel import MethodPanel
from arabseg_gui.ui.panels.word_list import WordListPanel
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.focus import FocusGuard
from arabseg_gui.ui.toolkit.i18n import tr

_SIZE = QSize(1366, 820)
_LEAST_SIZE = QSize(640, 440)
_MESSAGE_MS = 5000


class MainWindow(QMainWindow):
    """Holds the docks, the central widget, the toolbar and the status bar."""

    restyled = Signal()
    """The language or theme in the settings has changed, and the window must be made anew."""
    closed = Signal()

    def __init__(self, folder_model: FolderModel) -> None:
        super().__init__()
        self.setStyleSheet(theme.style_sheet())
        self.folder_model = folder_model
        self.session = folder_model.session
        self.opener = FolderOpener(self.session, self)

    def build(self, make_menus: "Callable[[MainWindow], None]") -> Iterator[str]:
        """Make the window's parts. It yields between steps, so that the caller can let events through.

        The empty strings mean nothing. Objects that are not stored here are kept alive by their Qt parents.
        """
        self.central = CentralWidget(self.session, self.opener)
        self.canvas = self.central.canvas
        yield ""
        self.setCentralWidget(self.central)
        ImportNotice(self.folder_model, self.central.banner)
        wrong_words = self.folder_model.wrong_words
        self.central.banner.add_source(partial(about_a_wrong_word, self.session, wrong_words))
        wrong_words.changed.connect(self.central.banner.refresh)
        self.words = WordListPanel(self.folder_model)
        self.method = MethodPanel(self.folder_model)
        ChangedTexts(self.folder_model, self.central.banner, self.words.list_disagreeing)
        yield ""
        self._build_tabs()
        self._build_docks()
        self.setMinimumSize(_LEAST_SIZE)
        self.setAcceptDrops(True)
        yield ""
        self._build_status_bar()
        self.action_set = ActionSet(self, self.session)
        make_menus(self)
        self.toolbar = Toolbar(self.action_set, self.session.layers)
        self.addToolBar(self.toolbar)
        self.central.bar.add_verdicts(self.action_set)
        self.central.place_page()
        self._connect()
        yield ""
        self._restore_layout()
        self.canvas.setFocus()

    def _build_tabs(self) -> None:
        self.layers = LayerSwitches(self.session)
        self.inspector = Inspector(self.session)
        self.accuracy = AccuracyPanel(self.folder_model)
        self.tabs = QTabWidget()
        self.tabs.setUsesScrollButtons(False)
        self.tabs.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tabs.addTab(widgets.scrolled(self.method), tr("Method"))
        self.tabs.addTab(widgets.scrolled(self.layers), tr("Layers"))
        self.tabs.addTab(self.inspector, tr("Inspector"))
        self.tabs.addTab(widgets.scrolled(self.accuracy), tr("Accuracy"))
        self.tabs.setCurrentWidget(self.inspector)

    def _build_docks(self) -> None:
        words = widgets.column(self.central.corner, self.words, spacing=0)
        words.setStretch(0, 1)
        words.setStretch(1, 1)
        words_dock = docks.SideDock(
            "words",
            tr("Words"),
            widgets.framed(words),
            least_width=200,
            usual_width=256,
            least_window_width=1000,
        )
        self._tabs_dock = docks.SideDock(
            "tabs", tr("Side panel"), self.tabs, least_width=280, usual_width=304, least_window_width=780
        )
        self.docks = [words_dock, self._tabs_dock]

    def _restore_layout(self) -> None:
        """Give the window its usual size and docks, and then whatever the user has stored."""
        room = self.screen().availableSize() - widgets.WINDOW_FRAME
        self.resize(_SIZE.boundedTo(room).expandedTo(QSize(1000, 0)))
        self.restoreGeometry(self.session.settings.geometry)
        docks.arrange(self, self.docks)
        self._enter_workspace()
        self.restoreState(self.session.settings.layout)

    def reset_layout(self) -> None:
        docks.arrange(self, self.docks)
        self.central.word.reset_layout()
        self._enter_workspace()
        self._fit_docks()

    def _enter_workspace(self) -> None:
        """Switch to the workspace's tool, and show the side panel only in Inspect."""
        self.use_usual_tool()
        self._tabs_dock.set_wanted(self.session.layers.inspecting)

    def use_usual_tool(self) -> None:
        self.use_tool("inspect" if self.session.layers.inspecting else "cut")

    def use_tool(self, tool: str) -> None:
        self.action_set[f"tool:{tool}"].setChecked(True)
        self.canvas.use_tool(tool)

    def _fit_docks(self) -> None:
        for dock in self.docks:
            dock.fit_window(self.width())

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_docks()

    def store_layout(self) -> None:
        """Store the window's size and docks. A dock that is hidden for lack of room is stored as shown."""
        for dock in self.docks:
            dock.come_back()
        settings = self.session.settings
        settings.geometry = bytes(self.saveGeometry().data())
        settings.layout = bytes(self.saveState().data())

    def show_tab(self, panel: QWidget) -> None:
        pages = (self.method, self.layers, self.inspector, self.accuracy)
        self._tabs_dock.show()
        self.tabs.setCurrentIndex(pages.index(panel))

    def _build_status_bar(self) -> None:
        self.message = widgets.label(role="muted")
        self.summary = widgets.label(role="muted")
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        # A sign from a fallback font can make a message taller, which would move the word above it.
        self.message.setMinimumHeight(self.message.fontMetrics().height() + 3)
        self.summary.setMinimumWidth(1)  # many changed parameters must not widen the window
        self.folder_model.long_task.host = self
        self.task_bar = LongTaskBar(self.folder_model.long_task)
        line = widgets.row(self.message, self.task_bar, self.summary, spacing=14)
        line.setStretch(0, 1)
        line.setContentsMargins(8, 0, 8, 0)
        self.statusBar().setSizeGripEnabled(False)
        self.statusBar().addPermanentWidget(widgets.framed(line), 1)
        self._word_of_message = ""
        self._message_ends = QTimer(self, singleShot=True, interval=_MESSAGE_MS)
        self._message_ends.timeout.connect(self._show_hint)

    def _connect(self) -> None:
        session = self.session
        FocusGuard(self).released.connect(self.central.focus_canvas)
        session.requests.message.connect(self._show_message)
        session.layers.workspace_changed.connect(self._enter_workspace)
        session.requests.inspector_wanted.connect(self._show_inspector)
        for signal in (session.word_opened, session.annotated):
            signal.connect(self._show_title)
        session.word_opened.connect(self._drop_stale_message)
        session.annotated.connect(self._show_hint)
        session.methods.recipe_changed.connect(self._show_hint)
        self.canvas.tool_changed.connect(self._show_hint)
        self.accuracy.compare_requested.connect(self.action_set["study:figures"].trigger)
        self.accuracy.marked.connect(self._show_marks)
        self.accuracy.summarised.connect(self.summary.setText)
        self.accuracy.summarised.connect(lambda text: self.summary.setToolTip(widgets.plain_tip(text)))
        self._show_title()
        self._show_hint()
        self.action_set.refresh()

    def _show_message(self, text: str) -> None:
        self.message.setText(text)
        self.message.setStyleSheet("color: palette(text); font-weight: 600")
        self._message_ends.start()
        self._word_of_message = self.session.name

    def _drop_stale_message(self) -> None:
        """Replace the status bar's message with the tool's hint, if the message was about another word."""
        if self._word_of_message != self.session.name:
            self._show_hint()

    def _show_hint(self) -> None:
        self.message.setText(tr(self.canvas.tool.hint))
        if self.message.styleSheet():
            self.message.setStyleSheet("")

    def _show_marks(self, marks: tuple[Mark, ...]) -> None:
        self.canvas.overlay(marks=marks)

    def _show_inspector(self) -> None:
        self.use_tool("inspect")
        self.show_tab(self.inspector)
        self.raise_()
        self.activateWindow()

    def _show_title(self) -> None:
        dataset = self.session.dataset
        parts = [self.session.name, dataset.root.name if dataset else "", "arabseg-gui"]
        title = " — ".join(part for part in parts if part)
        # Qt puts the mark of unsaved work in place of "[*]". In a file's name it must be doubled.
        self.setWindowTitle(title.replace("[*]", "[*][*]") + "[*]")
        self.setWindowModified(bool(self.session.unsaved))

    def createPopupMenu(self) -> QMenu:
        return None  # type: ignore[return-value]  # Qt's own menu could hide the toolbar for good

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.session.refresh(from_disk=True)
        super().changeEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        files = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        self.opener.open(Path(files[0]))

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(may_leave(self, self.session))
        if event.isAccepted():
            self.store_layout()
            self.closed.emit()
