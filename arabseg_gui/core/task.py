"""The one way in which long work reports its progress and learns that it should stop."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from arabseg_gui.core.errors import Cancelled


class Progress(NamedTuple):
    """How far a task has come: `done` of `total` items, or with no total, a fraction from 0 to 1."""

    done: float = 0.0
    total: int | None = None
    message: str = ""

    @property
    def fraction(self) -> float:
        if self.total is None:
            return self.done
        return self.done / max(1, self.total)


@dataclass(frozen=True)
class Task:
    """A handle that long work receives. The work calls `report` or `check` between its steps.

    Whoever starts the work gives a `listener` for its progress, and `stopped`, which says whether to stop.
    """

    listener: Callable[[Progress], object] | None = None
    stopped: Callable[[], bool] | None = None

    def check(self) -> None:
        """Raise Cancelled if the work is no longer wanted."""
        if self.stopped is not None and self.stopped():
            raise Cancelled("cancelled")

    def report(self, done: float, total: int | None = None, message: str = "") -> None:
        """Check, and then say how far the work has come. With no `total`, `done` is a fraction."""
        self.check()
        if self.listener is not None:
            self.listener(Progress(done, total, message))

    def part(self, start: float, stop: float, message: str = "") -> "Task":
        """Return a task for one step of the work. Its progress is scaled to run from `start` to `stop`."""
        listener = self.listener
        if listener is None:
            return self

        def pass_on(progress: Progress) -> None:
            fraction = start + (stop - start) * progress.fraction
            listener(Progress(fraction, None, message or progress.message))

        return replace(self, listener=pass_on)

    def until(self, stopped: Callable[[], bool]) -> "Task":
        """Return this task with one more reason to stop."""
        earlier_check = self.stopped
        if earlier_check is None:
            return replace(self, stopped=stopped)
        return replace(self, stopped=lambda: earlier_check() or stopped())


UNWATCHED = Task()
"""The task of work that nobody watches or cancels."""
