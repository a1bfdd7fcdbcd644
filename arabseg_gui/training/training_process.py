"""Fitting a model to the folder's words, in a process of its own so that it can be stopped at once."""

import multiprocessing
import os
import threading
import time
from functools import partial
from pathlib import Path
from typing import Any

import platformdirs

from arabseg_gui.batch.pool import Child, attempt
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import safe_name
from arabseg_gui.core.task import Progress, Task


def models_folder(method: str) -> Path:
    """Return the folder of the models that the user has trained for a method or classifier."""
    return platformdirs.user_data_path("arabseg-gui", appauthor=False) / "models" / method


def new_model_path(method: str, folder: Path) -> Path:
    suffix = ".onnx" if method == "neural" else ".npz"
    return models_folder(method) / f"{safe_name(folder.name)}-{time.strftime('%Y%m%d-%H%M%S')}{suffix}"


def _end_with_parent() -> None:
    """Wait for the parent process to end, and then end this one."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _serve(connection: Any, fit: Any) -> None:
    """Run `fit` in the child process. Send its progress, and then its result, through `connection`."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(5)  # a low priority, so that the user can go on labelling
    reporting_task = Task(connection.send)
    outcome = attempt(lambda task: fit(task=task), reporting_task)  # whether it succeeded, and with what
    connection.send(outcome)


def _train(folder: Path, out: Path, method: str, minutes: float, task: Task) -> dict[str, Any]:
    from arabseg_gui.training.jobs import train

    # As plain data, so that the window need not import the training code to read it.
    return dict(vars(train(folder, out, method, minutes, task)))


def fitting(folder: Path, out: Path, method: str, minutes: float) -> Any:
    """Make the training job that `run_in_child` takes."""
    return partial(_train, folder, out, method, minutes)


def run_in_child(fit: Any, task: Task) -> Any:
    """Run `fit(task=…)` in a new process, which is killed if the task is stopped."""
    child = Child(_serve, fit, daemon=False)
    # The child sends its progress many times. Its last message is whether it succeeded, with a value.
    message: Progress | tuple[bool, Any] = Progress()
    try:
        while isinstance(message, Progress):
            task.report(*message)  # this raises if the task was stopped
            if child.connection.poll(0.1):
                message = child.connection.recv()
    except EOFError as error:
        raise ArabsegError(
            "the training process stopped unexpectedly; it may have run out of memory"
        ) from error
    finally:
        child.stop()
    succeeded, value = message
    if not succeeded:
        raise ArabsegError(value)
    return value
