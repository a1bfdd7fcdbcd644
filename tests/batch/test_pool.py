import multiprocessing
import time

import pytest

from arabseg_gui.batch.pool import ordered_map
from arabseg_gui.core.errors import Cancelled
from arabseg_gui.core.task import Task
from tests.batch import work


def cause(_item, message):
    return message


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_keep_their_order_and_a_death_costs_one_item(jobs):
    seen = []
    results = list(ordered_map(work.square, range(12), cause, jobs, Task(seen.append)))
    assert "died" in results.pop(3) and "five" in results.pop(4)
    assert results == [n * n for n in range(12) if n not in (3, 5)]
    assert {(progress.done, progress.total) for progress in seen} == {(done, 12) for done in range(12)}
    assert not multiprocessing.active_children()


def test_cancelling_does_not_wait_for_a_slow_item():
    polls = iter(range(1000))
    with pytest.raises(Cancelled):
        list(ordered_map(time.sleep, [600], cause, 1, Task(stopped=lambda: next(polls) > 3)))
    assert not multiprocessing.active_children()


def test_a_worker_keeps_to_one_thread():
    assert list(ordered_map(work.thread_counts, [0], cause, 1)) == [{1}]


def test_items_that_belong_together_go_to_one_worker():
    workers = list(ordered_map(work.process_id, range(12), cause, 2, together=lambda number: number // 4))
    assert all(len(set(workers[first : first + 4])) == 1 for first in (0, 4, 8))


def test_large_items_with_large_results_do_not_block_each_other():
    items = [bytes([number]) * 2_000_000 for number in range(4)]
    assert list(ordered_map(bytes, items, cause, 1)) == items
