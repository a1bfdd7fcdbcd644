"""The window's one worker process, which does the most urgent call first.

A page takes seconds, and in a thread it would hold up every frame. Importing this module loads no heavy
library, so the process can start while Qt loads.
"""

import _thread
import contextlib
import gc
import os
import pickle
import queue
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import islice
from pathlib import Path
from types import FrameType
from typing import Any, TypeVar

from arabseg_gui.batch import pool
from arabseg_gui.batch.allocator import return_freed_memory
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import unexpected
from arabseg_gui.core.task import UNWATCHED, Task

T = TypeVar("T")

_POLL_SECONDS = 0.02
_DROP = b""
_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # imports and methods make many objects, but little garbage
_PAGE_BYTES = 60_000  # a smaller file is processed so quickly that a warm-up gains nothing
_FILES_LOOKED_AT = 8
_IDLE_SECONDS_AFTER_WARM_UP = 5
"""A process that was warmed up, but gets no real call, ends after this long."""


class Priority(IntEnum):
    """How urgent a call is. An ON_SHOW call interrupts a TRACE or LATER call, which is repeated later."""

    ON_SHOW = 0
    NEARBY = 1
    TRACE = 2
    LATER = 3


@dataclass(eq=False)
class _Request:
    call: Callable[[], Any]
    priority: Priority
    future: Future[Any] = field(default_factory=Future)

    def finish(self, succeeded: bool, value: Any) -> None:
        if not self.future.set_running_or_notify_cancel():
            return
        if succeeded:
            self.future.set_result(value)
        else:
            self.future.set_exception(ArabsegError(value))


class _Dropped(BaseException):
    """The call is no longer wanted. It is no `Exception`, so that a method does not catch it."""


def _call(pickled: bytes) -> Any:
    return pickle.loads(pickled)()


def _drop_call(_signal: int, frame: FrameType | None) -> None:
    """Interrupt the running call, by raising `_Dropped` in it. This is a signal handler.

    Nothing happens if no call is running, or during an import: a half-imported module cannot be loaded again.
    """
    # Walk outwards from the innermost frame. If `_call` comes before any frame of an import, it is safe.
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        if frame.f_code is _call.__code__:
            raise _Dropped
        frame = frame.f_back


def _listen(connection: Any, calls: "queue.SimpleQueue[bytes]") -> None:
    """Queue the calls that the window sends, and interrupt the running one when it asks for that."""
    with contextlib.suppress(EOFError, OSError):
        while True:
            message = connection.recv_bytes()
            if message == _DROP:
                _thread.interrupt_main()
            else:
                calls.put(message)
    os._exit(0)  # the window has gone


def _serve(connection: Any) -> None:
    """Make the calls one by one, in the worker process. The answer to a dropped call is None."""
    signal.signal(signal.SIGINT, _drop_call)
    return_freed_memory()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    pool.use_one_thread()
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(connection, calls), daemon=True).start()
    while True:
        try:
            answer = pool.attempt(_call, calls.get())
        except _Dropped:
            answer = None
        connection.send(answer)


class Worker:
    """Runs calls in another process, one at a time. The process starts with the first call."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._requests: list[_Request] = []
        self._thread: threading.Thread | None = None
        self._child: pool.Child | None = None
        self._has_had_real_call = False

    @property
    def is_started(self) -> bool:
        return self._child is not None or bool(self._requests)

    def ask(self, call: Callable[[], T], priority: Priority) -> Future[T]:
        """Queue a picklable call. Its failure is an ArabsegError. Cancelling the future interrupts it."""
        request = _Request(call, priority)
        with self._changed:
            self._requests.append(request)
            is_warm_up = call is _load_the_network
            if not is_warm_up:
                self._has_had_real_call = True
            self._changed.notify()
            if self._thread is None:
                self._thread = threading.Thread(
                    target=self._send_requests_forever, name="arabseg-worker", daemon=True
                )
                self._thread.start()
        return request.future

    def wait_for(self, call: Callable[[], T], priority: Priority, task: Task = UNWATCHED) -> T:
        """Ask for a call and return its result. Raises ArabsegError, and Cancelled if the task is stopped."""
        future = self.ask(call, priority)
        try:
            while not future.done():
                task.check()
                wait([future], _POLL_SECONDS)
            return future.result()
        finally:
            future.cancel()

    def stop(self) -> None:
        """Cancel every call and end the process. A later call starts another."""
        with self._changed:
            for request in self._requests:
                request.future.cancel()
            self._requests = []
            self._has_had_real_call = False
            if self._child:
                self._child.process.kill()
                self._child = None

    def _wait_for_a_request(self) -> None:
        """Wait until a request comes. The caller must hold the lock `_changed`.

        If the process was started only as a warm-up, wait just a few seconds, and then end that process.
        """
        is_only_warmed_up = self._child is not None and not self._has_had_real_call
        was_woken = self._changed.wait(_IDLE_SECONDS_AFTER_WARM_UP if is_only_warmed_up else None)
        if not was_woken and not self._requests:
            self.stop()

    def _take_next(self) -> tuple[_Request, pool.Child]:
        """Wait for the most urgent request, and return it with a running process."""
        with self._changed:
            while True:
                self._requests = [each for each in self._requests if not each.future.done()]
                if not self._requests:
                    self._wait_for_a_request()
                    continue
                request = min(self._requests, key=lambda each: each.priority)
                try:
                    if self._child is None or not self._child.process.is_alive():
                        self._child = pool.Child(_serve)
                    return request, self._child
                except OSError as error:
                    request.finish(False, unexpected(error))

    def _must_give_way(self, request: _Request) -> bool:
        """Say whether a running request must be interrupted, because an ON_SHOW request is waiting."""
        if request.priority in (Priority.ON_SHOW, Priority.NEARBY):
            return False
        return any(each.priority == Priority.ON_SHOW and not each.future.done() for each in self._requests)

    def _send_requests_forever(self) -> None:
        while True:
            request, child = self._take_next()
            self._exchange(request, child)

    def _exchange(self, request: _Request, child: pool.Child) -> None:
        """Send one call to the process, and finish the request with the answer: a success flag and a value.

        An interrupted call answers None. Its request then stays in the queue, and is sent again later.
        """
        try:
            child.connection.send_bytes(pickle.dumps(request.call))
            while not child.connection.poll(_POLL_SECONDS):
                if request.future.cancelled() or self._must_give_way(request):
                    child.connection.send_bytes(_DROP)
            answer = child.connection.recv()
        except (EOFError, OSError):
            child.stop()
            answer = False, child.cause_of_death()
        except Exception as error:  # the call or its answer cannot be pickled
            answer = False, unexpected(error)
        if answer is not None:
            request.finish(*answer)


WORKER = Worker()


def _load_the_network() -> None:
    """Run the method on one stroke, so that its code and its model are loaded."""
    import numpy as np

    from arabseg_gui.batch.page_splitting import FINDING_METHOD
    from arabseg_gui.batch.recipe import Recipe
    from arabseg_gui.imaging.word import WordImage

    one_stroke = np.pad(np.ones((4, 40), bool), 8)
    Recipe(FINDING_METHOD).run(WordImage.from_ink(one_stroke))


def warm_up_for(path: Path) -> None:
    """Start the worker if a file, or one of a folder's files, looks like a page that is still to be split."""
    if WORKER.is_started:
        return
    try:
        if path.is_dir():
            with os.scandir(path) as entries:
                files = [Path(entry.path) for entry in islice(entries, _FILES_LOOKED_AT)]
        else:
            files = [path]
        is_split_or_labelled = any(
            ".arabseg" in file.name or os.path.exists(f"{file}.arabseg") for file in files
        )
        if is_split_or_labelled:
            return
        if all(file.stat().st_size <= _PAGE_BYTES for file in files):
            return
    except OSError:  # opening the path will report the cause
        return
    WORKER.ask(_load_the_network, Priority.ON_SHOW)
