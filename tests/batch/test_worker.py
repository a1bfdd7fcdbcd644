"""The window's worker process."""

import os
import time
from concurrent.futures import CancelledError
from functools import partial

import pytest

from arabseg_gui.batch.worker import Priority, Worker
from arabseg_gui.core.errors import ArabsegError
from tests.batch.work import spin


@pytest.fixture
def worker():
    worker = Worker()
    yield worker
    worker.stop()


def spinning(worker, tmp_path, priority):
    started = tmp_path / "started"
    future = worker.ask(partial(spin, started), priority)
    while not started.exists():
        assert not future.done()
        time.sleep(0.01)
    return future


def test_the_most_urgent_call_is_first_and_a_cancelled_one_does_not_cost_the_process(worker, tmp_path):
    process = worker.ask(os.getpid, Priority.ON_SHOW).result(90)
    endless = spinning(worker, tmp_path, Priority.ON_SHOW)
    finished = []
    futures = [worker.ask(os.getpid, priority) for priority in reversed(Priority)]
    for future in futures:
        future.add_done_callback(finished.append)
    endless.cancel()
    assert worker.ask(os.getpid, Priority.LATER).result(90) == process != os.getpid()
    assert finished == futures[::-1]


def test_the_word_on_show_interrupts_later_work_which_then_starts_again(worker, tmp_path):
    later = spinning(worker, tmp_path, Priority.LATER)
    assert worker.ask(partial(abs, -3), Priority.ON_SHOW).result(90) == 3
    assert later.result(90) == "again"


@pytest.mark.parametrize(
    ("call", "cause"), [(partial(os._exit, 7), "exit status 7"), (partial(int, "x"), "ValueError")]
)
def test_a_failure_costs_only_its_own_call(worker, call, cause):
    failing = worker.ask(call, Priority.ON_SHOW)
    following = worker.ask(partial(abs, -3), Priority.LATER)
    with pytest.raises(ArabsegError, match=cause):
        failing.result(90)
    assert following.result(90) == 3


def test_stopping_frees_those_who_wait_and_a_later_call_starts_a_new_process(worker, tmp_path):
    process = worker.ask(os.getpid, Priority.ON_SHOW).result(90)
    endless = spinning(worker, tmp_path, Priority.ON_SHOW)
    worker.stop()
    with pytest.raises(CancelledError):
        endless.result(90)
    assert worker.ask(os.getpid, Priority.ON_SHOW).result(90) != process
