"""Functions that a spawned worker can import."""

import contextlib
import os
import time


def square(number):
    if number == 3:
        os._exit(9)
    if number == 5:
        raise ValueError("five")
    time.sleep(0.05 * (number == 0))
    return number * number


def thread_counts(_):
    import cv2
    import threadpoolctl

    return {cv2.getNumThreads(), *(pool["num_threads"] for pool in threadpoolctl.threadpool_info())}


def fit(task):
    return "fitted"


def process_id(_item):
    return os.getpid()


def spin(started=None):
    """Compute until interrupted. With `started`, a path, only the first call does, and it makes that file."""
    if started and started.exists():
        return "again"
    if started:
        started.touch()
    while True:
        with contextlib.suppress(Exception):  # as a careless method would
            sum(range(1000))
