"""Asking where a figure goes, and saving it there."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QFileDialog, QWidget

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import write_atomically
from arabseg_gui.core.task import Task
from arabseg_gui.ui.background.threads import run_in_background
from arabseg_gui.ui.figure.page import SUFFIXES, Figure, encode
from arabseg_gui.ui.state.settings import Settings
from arabseg_gui.ui.toolkit import errors
from arabseg_gui.ui.toolkit.i18n import tr

Saved = Callable[[Path], object]

_KINDS = {f"{suffix[1:].upper()} (*{suffix})": suffix for suffix in SUFFIXES}


class _Saving(QObject):
    """Writes a figure in the background. Its window waits for that before it closes."""

    def __init__(self, window: QWidget, figure: Figure, path: Path, saved: Saved) -> None:
        super().__init__(window)
        self._figure = figure
        self._path = path
        self._failed = False
        window.installEventFilter(self)
        done = partial(self._end, saved)
        failed = partial(self._end, errors.report)
        self._job = run_in_background(self, self._write, done, failed, lane="pictures", urgent=True)

    def _write(self, _: Task) -> Path:
        self._failed = True  # until the file is written, so that any error keeps the window open
        try:
            write_atomically(self._path, encode(self._figure, self._path.suffix))
        except OSError as error:
            raise ArabsegError("{path} cannot be saved: {cause}", path=self._path, cause=error) from error
        self._failed = False
        return self._path

    def _end(self, callback: Callable[[Any], object], outcome: object) -> None:
        self._failed = False
        self.deleteLater()
        callback(outcome)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Wait for the file before the window closes or hides. Keep the window open if saving failed."""
        if event.type() in (QEvent.Type.Close, QEvent.Type.Hide):
            self._job.wait()
        if event.type() == QEvent.Type.Close and self._failed:
            event.ignore()  # the window stays, to show the cause
            return True
        return False


def save_figure(owner: QWidget, figure: Figure, path: Path, saved: Saved) -> None:
    """Start saving a figure. The path ends in .png, .svg or .pdf."""
    _Saving(owner.window(), figure, path, saved)


def ask_to_save_figure(owner: QWidget, figure: Figure, name: str, settings: Settings, saved: Saved) -> None:
    """Ask where, and save there. It suggests `name`, without a suffix, in the last folder used."""
    folder = Path(settings.figure_folder)
    if not (settings.figure_folder and folder.is_dir()):
        folder = Path.home()
    title = tr("Save as a picture")
    chosen, kind = QFileDialog.getSaveFileName(owner, title, str(folder / name), ";;".join(_KINDS))
    if not chosen:
        return
    if Path(chosen).suffix.lower() not in SUFFIXES:
        chosen += _KINDS.get(kind, SUFFIXES[0])
    settings.figure_folder = str(Path(chosen).parent)
    save_figure(owner, figure, Path(chosen), saved)
