"""The running application: its state, and the one window that shows it."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

from PySide6.QtCore import QLibraryInfo, QLocale, QObject, Qt, QTranslator
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication, QWidget

from arabseg_gui.core.paths import resource
from arabseg_gui.truth.storage import locking
from arabseg_gui.ui.background import threads
from arabseg_gui.ui.background.runtime_tuning import GarbageCollector
from arabseg_gui.ui.background.time_slicer import TimeSlicer
from arabseg_gui.ui.main_window import menus
from arabseg_gui.ui.main_window.window import MainWindow
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.state.settings import Settings, load_settings
from arabseg_gui.ui.toolkit import i18n, theme
from arabseg_gui.ui.toolkit.shortcuts import LatinKeys


@cache
def _qt_in_arabic() -> QTranslator:
    translator = QTranslator()
    translator.load("qtbase_ar", QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath))
    return translator


def apply_appearance(settings: Settings) -> None:
    """Set the language and theme that new widgets get."""
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    app.setApplicationName("arabseg-gui")
    app.setDesktopFileName("arabseg-gui")
    app.setWindowIcon(QIcon(str(resource("icon.svg"))))
    i18n.set_language(settings.language or QLocale.system().name()[:2])
    if i18n.is_right_to_left():
        app.installTranslator(_qt_in_arabic())
        app.setLayoutDirection(Qt.LayoutDirection.RightToLeft)
    else:
        app.removeTranslator(_qt_in_arabic())
        app.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
    theme.apply(app, settings.theme)


class Application(QObject):
    """Owns the session and its window, and makes a new window for another theme or language."""

    def __init__(self, path: Path | None, settings: Settings | None = None) -> None:
        super().__init__(QApplication.instance())
        self._collector = GarbageCollector(self, threads.jobs_paused)
        self.session = Session(settings or load_settings(), self)
        self.folder_model = FolderModel(self.session)
        self._slicer = TimeSlicer(self)
        LatinKeys(self)
        apply_appearance(self.session.settings)
        self.window = MainWindow(self.folder_model)
        for _step in self._build(self.window):
            pass  # no window is on show yet, so there is no need to pause between the steps
        if path is None:
            self.window.opener.open_last()
        else:
            self.window.opener.open(path)
        self.window.show()
        self.folder_model.listed.connect(self._prepare_to_save, Qt.ConnectionType.SingleShotConnection)

    def _prepare_to_save(self) -> None:
        """Load the file-locking library in the background, so that the first save is quick."""
        threads.run_in_background(self, lambda _: locking.load_library(), done=threads.ignore)

    def _build(self, window: MainWindow) -> Iterator[str]:
        yield from window.build(menus.build)
        window.restyled.connect(self._restyle, Qt.ConnectionType.QueuedConnection)
        window.closed.connect(self._stop)

    def _restyle(self) -> None:
        self._slicer.run(self._remake_window(), done=threads.ignore)

    def _remake_window(self) -> Iterator[str]:
        """Replace the window, in steps.

        The session lives on, with its undo history and whatever is unsaved.
        """
        old = self.window
        old.store_layout()
        self.session.settings.layout = b""  # the docks may change sides
        self.session.settings.save()
        old.setUpdatesEnabled(False)  # it would be painted once more, half in the new theme
        apply_appearance(self.session.settings)
        yield ""
        new = MainWindow(self.folder_model)
        yield from self._build(new)
        yield ""
        new.ensurePolished()
        yield ""
        if old.isHidden():  # closed meanwhile
            new.deleteLater()
            return
        self.session.flush()
        self.window = new
        new.words.set_filter(old.words.filter)
        tab = old.tabs.currentIndex()
        if not (old.isMaximized() or old.isFullScreen()):
            new.resize(old.size())  # Qt would shrink the stored geometry to fit one screen
        new.show()
        study_windows = old.findChildren(QWidget, "study")
        open_views = [study.property("view") for study in study_windows if study.isVisible()]
        old.hide()
        yield ""
        old.deleteLater()
        yield ""
        new.tabs.setCurrentIndex(tab)
        for view in open_views:
            yield ""
            new.action_set[f"study:{view}"].trigger()

    def _stop(self) -> None:
        self.session.settings.save()
        self.session.stop()
        self.folder_model.stop()
        for other in self.window.findChildren(QWidget):
            if other.isWindow():
                other.close()  # first, so that it finishes any picture that it is saving
        threads.stop_all()
        self._collector.stop()
