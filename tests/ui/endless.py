"""A training job that never ends, in a module of its own so that a child process can import it quickly."""

import time


def fit_for_ever(task):
    task.report(0.1, message="fitting")
    time.sleep(3600)
