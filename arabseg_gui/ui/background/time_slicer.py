"""Work that belongs on the UI thread, such as saving many words, done a slice at a time."""

import math
import time
from collections.abc import Callable, Iterator

from PySide6.QtCore import QObject

from arabseg_gui.ui.background.threads import pause_jobs
from arabseg_gui.ui.toolkit.widgets import CoalescingTimer

SLICE_SECONDS = 0.01
Done = Callable[[list[str]], object]


class TimeSlicer(QObject):
    """Runs one generator at a time on the UI thread, in slices. The first slice is done within `run`."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._unfinished_run: tuple[Iterator[str], list[str], Done] | None = None
        self._soon = CoalescingTimer(self, lambda: self._advance(SLICE_SECONDS), 0)

    def run(self, steps: Iterator[str], done: Done) -> None:
        """Start the steps. Each yields the name of the word that it changed, if any; `done` gets those."""
        self.finish()
        self._unfinished_run = steps, [], done
        self._advance(SLICE_SECONDS)

    @property
    def running(self) -> bool:
        return self._unfinished_run is not None

    def finish(self) -> None:
        self._advance(math.inf)

    def _advance(self, seconds: float) -> None:
        run = self._unfinished_run
        self._unfinished_run = None  # a step may call `finish`, which must then do nothing
        if run is None:
            return
        pause_jobs()
        steps, names, done = run
        deadline = time.monotonic() + seconds
        for name in steps:
            if name:
                names.append(name)
            if time.monotonic() > deadline:
                self._unfinished_run = run
                self._soon.request()
                return
        done(names)
