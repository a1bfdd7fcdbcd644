"""Every change that the window makes to the interpreter's and the C library's defaults, with its reason."""

import ctypes
import gc
import os
import sys
import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

from arabseg_gui.batch.allocator import return_freed_memory

_SWITCH_SECONDS = 0.0002
_WINDOWS_SWITCH_SECONDS = 0.001
_COLLECT_MS = 150
_COLLECT_SECONDS = 0.004
_BUSY_FACTOR = 30
"""While the user is busy, a collection waits for this many times more new objects."""


def _switch_threads_sooner() -> None:
    """Shorten the wait for the interpreter lock, which Qt gives up and takes back many times a frame."""
    if sys.platform == "win32":
        # Windows waits in whole milliseconds. Less would be 0, and a waiting thread would keep a core busy.
        sys.setswitchinterval(_WINDOWS_SWITCH_SECONDS)
        # Its timers tick every 15.6 ms, unless a program asks for a finer step.
        ctypes.windll.winmm.timeBeginPeriod(1)
    else:
        sys.setswitchinterval(_SWITCH_SECONDS)


def tune_process() -> None:
    """Tune the collector, the threads and the allocator. Call it before numpy is imported."""
    # Imports make many objects and no garbage. `GarbageCollector` takes over once they are done.
    gc.disable()
    # OpenBLAS's spinning threads would starve the window.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _switch_threads_sooner()
    return_freed_memory()


class GarbageCollector(QObject):
    """Collects garbage on the UI thread only, since a widget that another thread frees crashes Qt."""

    def __init__(self, parent: QObject, user_is_busy: Callable[[], bool]) -> None:
        super().__init__(parent)
        self._user_is_busy = user_is_busy
        gc.disable()
        gc.freeze()
        self._timer = QTimer(self, interval=_COLLECT_MS)
        self._timer.timeout.connect(self._collect)
        self._timer.start()

    def _collect(self) -> None:
        new_objects = gc.get_count()[0]
        threshold = gc.get_threshold()[0]
        if self._user_is_busy():
            threshold *= _BUSY_FACTOR
        if new_objects < threshold:
            return
        started = time.thread_time()
        gc.collect()
        if time.thread_time() - started > _COLLECT_SECONDS:
            gc.freeze()  # skip the surviving objects from now on: scanning them again is a visible stall

    def stop(self) -> None:
        self._timer.stop()
        gc.unfreeze()
        gc.enable()
