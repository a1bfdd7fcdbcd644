"""The entry point of `arabseg-gui`. It imports lazily, since worker processes import it too."""

import argparse
import contextlib
import ctypes
import multiprocessing
import os
import signal
import sys
from pathlib import Path

import arabseg_gui

# Qt lets go of the interpreter lock many times a frame, and may wait this long to get it back.
_SWITCH_SECONDS = 0.0002
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def _return_large_blocks() -> None:
    """Left to itself, glibc keeps the 200 MB that a large photo was decoded in."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # another C library
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, 4 << 20)
            mallopt(_M_TRIM_THRESHOLD, 8 << 20)


def main(argv: list[str] | None = None) -> int:
    multiprocessing.freeze_support()
    parser = argparse.ArgumentParser(prog="arabseg-gui", description=arabseg_gui.__doc__)
    parser.add_argument("path", nargs="?", type=Path, metavar="IMAGE | FOLDER",
                        help="by default the last folder, or a copy of the samples")  # fmt: skip
    parser.add_argument("--version", action="version", version=f"arabseg-gui {arabseg_gui.__version__}")
    path = parser.parse_args(argv).path
    os.environ["PYQTGRAPH_QT_LIB"], os.environ["QT_API"] = "PySide6", "pyside6"
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its spinning threads would starve the window
    _return_large_blocks()

    from PySide6.QtWidgets import QApplication

    app = QApplication.instance() or QApplication(["arabseg-gui"])

    from arabseg_gui.ui.application import Application
    from arabseg_gui.ui.toolkit import errors

    sys.setswitchinterval(_SWITCH_SECONDS)
    errors.install_exception_hook()
    application = Application(path)
    signal.signal(signal.SIGINT, lambda *_: application.window.close())
    return app.exec()


if __name__ == "__main__":
    sys.exit(main())
