"""An ordered map over worker processes, in which a worker's death costs one item.

The standard pools either hang or fail every waiting item when a worker dies.
"""

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import cache
from itertools import groupby
from multiprocessing import util
from multiprocessing.connection import wait
from multiprocessing.context import SpawnContext
from typing import Any, TypeVar

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message, unexpected
from arabseg_gui.core.task import UNWATCHED, Task

Item = TypeVar("Item")
Output = TypeVar("Output")

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_QUEUED_PER_WORKER = 3
_QUEUED_BYTES = 3000  # a larger batch could fill the pipe of a busy worker, and cause a deadlock
_LOOK_AHEAD = 256  # bounds the results that wait behind one slow item
_TOO_FEW_FOR_WORKERS = 4
_START_ATTEMPTS = 3
_MOST_WORKERS_ON_WINDOWS = 60  # it can wait on only 63 pipes at once


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def spawn_context() -> SpawnContext:
    """Return the context for child processes, which start without the working directory on their import path.

    `multiprocessing` starts them as `python -c`, which would import a `signal.py` that lies among the images.
    It has no setting for their flags, and PYTHONSAFEPATH is ignored under `-E`, which pipx's launchers use.
    """
    if not getattr(sys, "frozen", False):  # a bundled program has no such path, and refuses other flags
        hooks: Any = util
        # Wrap the private function that lists a child's flags. "-P" keeps the working directory off the path.
        original_flags = hooks._args_from_interpreter_flags
        hooks._args_from_interpreter_flags = lambda: [*original_flags(), "-P"]
    return multiprocessing.get_context("spawn")


def use_one_thread() -> None:
    """Keep a worker's libraries to one core."""
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    if "numpy" in sys.modules:  # the program's main module loaded it before the variables were set
        import threadpoolctl

        threadpoolctl.threadpool_limits(1)
    import cv2

    cv2.setNumThreads(1)


def _serve(connection: Any, pickled_function: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    use_one_thread()
    function = pickle.loads(pickled_function)
    with contextlib.suppress(EOFError, OSError):  # the parent has gone
        connection.send("ready")
        while True:
            batch = connection.recv()
            connection.send([attempt(function, item) for item in batch])


def attempt(function: Callable[[Item], Output], item: Item) -> tuple[bool, Any]:
    """Return True and the output, or False and the cause of the failure."""
    try:
        return True, function(item)
    except ArabsegError as error:
        return False, str(error)
    except Exception as error:
        return False, unexpected(error)


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Block Ctrl-C for a moment.

    A child process that starts meanwhile inherits the block. So Ctrl-C cannot make it print a traceback.
    """
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # start this helper now: its start would unblock Ctrl-C
    old_mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, old_mask)


class Child:
    """A process that runs `serve(connection, *arguments)`, and our end of that connection.

    A `daemon` ends with this program, and cannot have children of its own.
    """

    def __init__(self, serve: Callable[..., None], *arguments: object, daemon: bool = True) -> None:
        context = spawn_context()
        self.connection, far_end = context.Pipe()
        self.process = context.Process(target=serve, args=(far_end, *arguments), daemon=daemon)
        with _interrupts_held():
            self.process.start()
        far_end.close()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()

    def cause_of_death(self) -> str:
        return Message("the worker process died (exit status {status})", status=self.process.exitcode)


class _Worker(Child):
    def __init__(self, pickled_function: bytes) -> None:
        super().__init__(_serve, pickled_function)
        self.unanswered: deque[int] = deque()
        """The indices of the batches that it was sent, and has not answered yet."""
        self.ready = False


class _Pool:
    def __init__(self, function: Callable[[Any], Any], batches: Sequence[list[Any]], jobs: int) -> None:
        self._function = pickle.dumps(function)
        self._batches = batches
        self._jobs = jobs
        self._waiting = deque(range(len(batches)))
        self._workers: list[_Worker] = []
        self._failed_starts = 0
        self.finished: dict[int, list[tuple[bool, Any]]] = {}

    def advance(self, needed_index: int) -> None:
        """Hand out work, and collect what is done within a tenth of a second.

        `needed_index` is the index of the batch that the caller is waiting for.
        """
        while self._waiting and len(self._workers) < self._jobs:
            self._workers.append(_Worker(self._function))
        for queue_length in range(_QUEUED_PER_WORKER):  # every worker gets one batch before any gets a second
            for worker in self._workers:
                if worker.ready and len(worker.unanswered) == queue_length:
                    self._send_next(worker, needed_index)
        readable = wait([worker.connection for worker in self._workers], timeout=0.1)
        for worker in list(self._workers):
            if worker.connection in readable:
                self._receive(worker)

    def _send_next(self, worker: _Worker, needed_index: int) -> None:
        """Send the next batch to a worker, unless it is too far ahead or too large to queue."""
        if not self._waiting or self._waiting[0] >= needed_index + _LOOK_AHEAD:
            return
        batch = pickle.dumps(self._batches[self._waiting[0]])
        if worker.unanswered and len(batch) > _QUEUED_BYTES:
            return
        worker.unanswered.append(self._waiting.popleft())
        with contextlib.suppress(OSError):  # `_receive` will notice that the worker has died
            worker.connection.send_bytes(batch)

    def _receive(self, worker: _Worker) -> None:
        """Read one message from a worker, and store the results in it. Remove the worker if it has died."""
        try:
            message = worker.connection.recv()
        except (EOFError, OSError):
            self._remove_dead(worker)
            return
        is_start_message = not worker.ready  # a worker's first message only says that it has started
        if not is_start_message:
            self.finished[worker.unanswered.popleft()] = message
        worker.ready = True
        self._failed_starts = 0

    def _remove_dead(self, worker: _Worker) -> None:
        """Remove a dead worker. Fail the batch that it died on, and put its other batches back in the queue.

        Raises ArabsegError if workers keep dying before they have started.
        """
        self._workers.remove(worker)
        worker.stop()
        if not worker.ready:
            self._failed_starts += 1
        if self._failed_starts >= _START_ATTEMPTS * self._jobs:
            raise ArabsegError("the worker processes cannot be started")
        if worker.unanswered:
            cause = worker.cause_of_death()
            index = worker.unanswered.popleft()
            self.finished[index] = [(False, cause)] * len(self._batches[index])
            self._waiting = deque(sorted([*worker.unanswered, *self._waiting]))

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()


def ordered_map(
    function: Callable[[Item], Output],
    items: Sequence[Item],
    failed: Callable[[Item, str], Output],
    jobs: int | None = None,
    task: Task = UNWATCHED,
    together: Callable[[Item], object] | None = None,
) -> Generator[Output, None, None]:
    """Yield `function(item)` for each item, or `failed(item, cause)` if it raised or its worker died.

    `function` must be picklable. `jobs` is the number of workers: 0 works in this process, and None
    takes every core, unless there are only a few items. Raises Cancelled within a tenth of a second
    of the task being stopped. The workers end when the generator does or is closed.
    Consecutive items for which `together` gives equal values go to one worker, as the words of a page should.
    """
    if jobs is None:
        jobs = core_count() if len(items) > _TOO_FEW_FOR_WORKERS else 0
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_WORKERS_ON_WINDOWS)
    if jobs and together:
        batches = [list(batch) for _, batch in groupby(items, together)]
    else:
        batches = [[item] for item in items]
    done_count = 0
    pool = _Pool(function, batches, min(jobs, len(batches))) if jobs else None
    try:
        for index, batch in enumerate(batches):
            task.report(done_count, len(items))
            while pool and index not in pool.finished:
                pool.advance(index)
                task.report(done_count, len(items))
            outcomes = pool.finished.pop(index) if pool else [attempt(function, batch[0])]
            for item, (succeeded, output) in zip(batch, outcomes, strict=True):
                done_count += 1
                yield output if succeeded else failed(item, output)
    finally:
        if pool:
            pool.close()
