"""The entry point of `arabseg-gui`. It imports lazily, since worker processes import it too."""

import argparse
import multiprocessing
import os
import signal
import sys
from pathlib import Path

import arabseg_gui


def _parse_arguments(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="arabseg-gui", description=arabseg_gui.__doc__)
    parser.add_argument("path", nargs="?", type=Path, metavar="IMAGE | FOLDER",
                        help="by default the last folder, or a copy of the samples")  # fmt: skip
    parser.add_argument("--version", action="version", version=f"arabseg-gui {arabseg_gui.__version__}")
    parser.add_argument("--method", metavar="NAME", help="the method to start with, or FILE.py")
    parser.add_argument("--predictions", action="append", default=[], metavar="SOURCE",
                        help="results made elsewhere: FILE.jsonl, or FORMAT:PATH")  # fmt: skip
    return parser.parse_args(argv)


def main(argv: list[str] | None = None) -> int:
    multiprocessing.freeze_support()
    options = _parse_arguments(argv)
    os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
    os.environ["QT_API"] = "pyside6"

    from arabseg_gui.batch.worker import warm_up_for

    if options.path:
        warm_up_for(options.path)

    from PySide6.QtWidgets import QApplication

    from arabseg_gui.ui.background.runtime_tuning import tune_process

    tune_process()
    app = QApplication.instance() or QApplication(["arabseg-gui"])

    from arabseg_gui.ui.application import Application
    from arabseg_gui.ui.toolkit import errors

    errors.install_exception_hook()
    application = Application(options.path)
    if options.method or options.predictions:
        from arabseg_gui.ui.panels.own_method_menu import start_with

        start_with(application.folder_model, options.method, options.predictions)
    signal.signal(signal.SIGINT, lambda *_: application.window.close())
    return app.exec()


if __name__ == "__main__":
    sys.exit(main())
