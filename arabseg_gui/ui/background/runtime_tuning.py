"""Every change that the window makes to the interpreter's and the C library's defaults, with its reason."""

import gc
import os
import sys
import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

from arabseg_gui.batch.allocator import return_freed_memory

_SWITCH_SECONDS = 0.0002
_COLLECT_MS = 150
_COLLECT_SECONDS = 0.004
_PATIENCE = 30


def tune_process() -> None:
    """Tune the collector, the threads and the allocator. Call it before numpy is imported."""
    # Imports make many objects and no garbage. `GarbageCollector` takes over once they are done.
    gc.disable()
    # OpenBLAS's spinning threads would starve the window.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Qt lets go of the interpreter lock many times a frame, and may wait this long to get it back.
    sys.setswitchinterval(_SWITCH_SECONDS)
    return_freed_memory()


class GarbageCollector(QObject):
    """Collects on the UI thread only. Python would on any, and a widget freed elsewhere crashes Qt."""

    def __init__(self, parent: QObject, user_is_busy: Callable[[], bool]) -> None:
        super().__init__(parent)
        self._user_is_busy = user_is_busy
        gc.disable()
        gc.freeze()
        self._timer = QTimer(self, interval=_COLLECT_MS)
        self._timer.timeout.connect(self._collect)
        self._timer.start()

    def _collect(self) -> None:
        if gc.get_count()[0] < gc.get_threshold()[0] * (_PATIENCE if self._user_is_busy() else 1):
            return
        started = time.thread_time()
        gc.collect()
        if time.thread_time() - started > _COLLECT_SECONDS:
            gc.freeze()  # what is left is long-lived, and going through it again would be a visible stall

    def stop(self) -> None:
        self._timer.stop()
        gc.unfreeze()
        gc.enable()
