"""The log, and the dialog for an error that nothing else caught."""

import logging
import sys
import threading
import traceback
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType

import platformdirs
import shiboken6
from PySide6.QtWidgets import QApplication, QMessageBox

from arabseg_gui.core.errors import ArabsegError, Cancelled
from arabseg_gui.ui.toolkit.i18n import tr, tr_message
from arabseg_gui.ui.toolkit.widgets import tell

_log = logging.getLogger("arabseg_gui")
_showing: QMessageBox | None = None


def log_file() -> Path:
    return platformdirs.user_log_path("arabseg-gui", appauthor=False) / "arabseg-gui.log"


def _write_log(error: BaseException) -> None:
    try:
        log_file().parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(log_file(), maxBytes=1024**2, backupCount=1, encoding="utf-8")
    except OSError:
        traceback.print_exception(error)
        return
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    _log.addHandler(handler)
    _log.error("unexpected error", exc_info=error)
    _log.removeHandler(handler)
    handler.close()


def describe(error: BaseException) -> str:
    """Give an error's cause in the interface's language. An unexpected error is written to the log."""
    if isinstance(error, ArabsegError):
        return tr_message(error)
    _write_log(error)
    return tr("an unexpected error; the details are in {path}", path=log_file())


def report(error: BaseException) -> None:
    """Show an error in a dialog. An unexpected error is also logged, and the dialog says where."""
    global _showing
    if isinstance(error, Cancelled):
        return
    is_expected = isinstance(error, ArabsegError)
    if not is_expected:
        _write_log(error)
    on_ui_thread = threading.current_thread() is threading.main_thread()
    if not on_ui_thread:  # no other thread may open a dialog
        return
    # Show one dialog at a time, because an error in painting comes again with every frame.
    last_dialog_is_open = _showing and shiboken6.isValid(_showing) and not _showing.result()
    if last_dialog_is_open:
        return
    parent = QApplication.activeWindow()
    if is_expected:
        _showing = tell(parent, tr_message(error), warn=True)
    else:
        text = tr("Something went wrong inside arabseg-gui. Your edits are kept, and you can go on working.")
        where = tr("The details are in the log: {path}", path=log_file())
        _showing = tell(parent, text, where, "".join(traceback.format_exception(error)), warn=True)


def _hook(_kind: type[BaseException], error: BaseException, _trace: TracebackType | None) -> None:
    report(error)


def install_exception_hook() -> None:
    sys.excepthook = _hook
