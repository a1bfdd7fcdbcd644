"""The Study window: a list of the views, and the one on show."""

import pkgutil
from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import QEvent, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QButtonGroup, QPushButton, QStackedWidget, QWidget

from arabseg_gui.ui.background.threads import ignore
from arabseg_gui.ui.background.time_slicer import TimeSlicer
from arabseg_gui.ui.dialogs.save_figure import ask_to_save_figure
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.study.base_view import BaseView, shortcut
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.views import VIEWS
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_SIZE = QSize(1280, 760)
_MESSAGE_MS = 8000
_TAB_STYLE = """
QPushButton { text-align: left; background: transparent; border-color: transparent; padding: 8px 10px; }
QPushButton:hover { background: %(hover)s; }
QPushButton:checked { background: %(selection)s; }
QPushButton:focus { border-color: %(accent)s; }
"""


class StudyWindow(QWidget):
    """The window of the Study views. Closing it ends their jobs and frees what they found."""

    @classmethod
    def of(cls, folder_model: FolderModel, main_window: QWidget) -> "StudyWindow":
        """Return the main window's Study window if it is open, or else a new one."""
        open_windows = [window for window in main_window.findChildren(cls) if window.isVisible()]
        return open_windows[0] if open_windows else cls(folder_model, main_window)

    def __init__(self, folder_model: FolderModel, main_window: QWidget) -> None:
        super().__init__(main_window, Qt.WindowType.Window)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setObjectName("study")  # so that the application can find it without importing the views
        self.context = StudyContext(folder_model, main_window, self)
        self.views: dict[str, BaseView] = {}
        self.tabs: dict[str, QPushButton] = {}
        self._name = ""
        self._stack = QStackedWidget()
        self._slicer = TimeSlicer(self)
        self._title = widgets.label(role="title")
        self._purpose = widgets.one_line("muted")
        self._purpose.setWordWrap(True)
        self.message = widgets.one_line("strong")
        self._bars = widgets.row()
        self._message_ends = QTimer(self, singleShot=True, interval=_MESSAGE_MS)
        self._message_ends.timeout.connect(self.message.clear)
        self._lay_out()
        shortcut(self, self.save_picture, "Ctrl+P")
        shortcut(self, self.close, "Ctrl+W")
        self.context.message.connect(self._show_message)
        self.context.session.folder_opened.connect(self._change_folder)
        self.resize(_SIZE.boundedTo(self.screen().availableSize() - widgets.WINDOW_FRAME))
        self.winId()  # creates the native window, which `windowHandle` needs
        # Microsoft Windows would otherwise keep this window above the main one, and hide the opened word.
        self.windowHandle().setTransientParent(None)  # type: ignore[arg-type]

    def _make_tab(self, name: str) -> QPushButton:
        """Make the button that shows a view, and bind the view's shortcut."""
        view = VIEWS[name]
        show = partial(self.present, name)
        tab = widgets.button(f" {tr(view.title)}", show, view.icon)
        tab.setCheckable(True)
        tab.setIconSize(QSize(18, 18))
        widgets.named(tab, tr(view.title), f"{tr(view.title)}  \u2066({view.shortcut})\u2069")
        shortcut(self, show, view.shortcut)
        return tab

    def _make_view_list(self) -> QWidget:
        """Make the list at the side: a button for each view, under the heading of its group."""
        buttons = QButtonGroup(self)
        side_parts: list[QWidget] = []
        last_group = ""
        for name, view in VIEWS.items():
            if view.group != last_group:
                heading = widgets.label(tr(view.group), "heading")
                heading.setContentsMargins(10, 12 if side_parts else 4, 10, 2)
                side_parts.append(heading)
                last_group = view.group
            self.tabs[name] = self._make_tab(name)
            buttons.addButton(self.tabs[name])
            side_parts.append(self.tabs[name])
        side = widgets.framed(widgets.column(*side_parts, None, margin=6, spacing=2), "card")
        side.setStyleSheet(_TAB_STYLE % vars(theme.current()))
        return side

    def _lay_out(self) -> None:
        side = self._make_view_list()
        self.save = widgets.button(tr("Save as a picture…"), self.save_picture, "image-outline")
        widgets.named(self.save, tr("Save as a picture…"), "PNG, SVG, PDF  (Ctrl+P)")
        heading = widgets.row(self._title, self._purpose, self.save, spacing=14)
        heading.setStretch(1, 1)
        status = widgets.row(self.message, self._bars)
        status.setStretch(0, 1)
        status.addStrut(22)
        view_side = widgets.column(heading, self._stack, status, spacing=8)
        whole = widgets.row(side, view_side, spacing=16)
        whole.setContentsMargins(12, 12, 12, 8)
        whole.setStretch(1, 1)
        self.setLayout(whole)

    @property
    def current_view(self) -> BaseView:
        """The view on show. It is made on first use, since importing every view at once is slow."""
        if self._name not in self.views:
            view_class = pkgutil.resolve_name(f"{__package__}.{VIEWS[self._name].location}")
            view = view_class(self.context)
            self.views[self._name] = view
            self._stack.addWidget(view)
            self._bars.addLayout(view.status)
        return self.views[self._name]

    def present(self, name: str) -> None:
        self._slicer.run(self._present(name), done=ignore)

    def _present(self, name: str) -> Iterator[str]:
        """Show a view in steps. At each `yield` the window can paint and answer the user."""
        self._name = name
        self.setProperty("view", name)
        self.tabs[name].setChecked(True)
        self._title.setText(tr(VIEWS[name].title))
        self._show_title()
        self.message.clear()
        if self.isMinimized():
            self.showNormal()
        else:
            self.show()
        self.raise_()
        self.activateWindow()
        yield ""
        view = self.current_view
        yield ""
        self._stack.setCurrentWidget(view)
        self._purpose.setText(view.purpose)
        self._purpose.setToolTip(widgets.plain_tip(view.purpose))
        view.setFocus()
        yield ""
        view.refresh_if_stale()

    def save_picture(self) -> None:
        if not self.current_view.has_content:
            self._show_message(tr("There is nothing to save yet."))
            return
        ask_to_save_figure(
            self,
            self.current_view.figure(),
            name=self._name,
            settings=self.context.session.settings,
            saved=lambda path: self._show_message(tr("Saved {name}.", name=path.name)),
        )

    def _show_title(self) -> None:
        title = f"{tr(VIEWS[self._name].title)} — {self.context.dataset.root.name} — arabseg-gui"
        self.setWindowTitle(title.replace("[*]", "[*][*]"))  # Qt takes a single [*] for a placeholder

    def _show_message(self, text: str) -> None:
        self.message.setText(text)
        self._message_ends.start()

    def _change_folder(self) -> None:
        for view in self.views.values():
            view.reset()
        self._show_title()
        QTimer.singleShot(0, self, self._refresh_if_stale)  # once the main window has opened the folder

    def _refresh_if_stale(self) -> None:
        if self.isVisible() and not self._slicer.running:
            self.current_view.refresh_if_stale()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self._refresh_if_stale()
        super().changeEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._slicer.finish()
        for view in self.views.values():
            view.reset()
        self.context.scorer.forget_others()
