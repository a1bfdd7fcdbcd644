"""Fitting the bidder from random weights, to synthetic pages alone."""

import multiprocessing
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from arabseg_gui.training.bidder import fitting
from arabseg_gui.training.bidder.network import Bidder
from arabseg_gui.training.bidder.samples import fill_queue

_PEAK_RATE = 3.5e-3
_SAVED_STEPS = 250


def fit_bidder(
    seed: int, steps: int, writing: tuple[Any, ...], left_out: Sequence[str], checkpoint: Path
) -> Bidder:
    """Fit a bidder to synthetic pages, resuming from `checkpoint` if it exists.

    `writing` holds a `Synthesiser`'s arguments after its seed.
    """
    torch.manual_seed(seed)
    trainer = fitting.trainer_for(Bidder())
    rng = np.random.default_rng(seed)
    trainer.resume(checkpoint)
    context = multiprocessing.get_context("spawn")
    queue = context.Queue(12)
    setup = ((seed, trainer.steps), *writing)
    worker = context.Process(target=fill_queue, args=(queue, setup, left_out), daemon=True)
    worker.start()
    course = fitting.Course(trainer, queue.get, rng)
    losses = []
    started = time.monotonic()
    while trainer.steps < steps:
        rate = _PEAK_RATE * min(1, (trainer.steps + 1) / 100, 0.01 + (1 - trainer.steps / steps) / 0.7)
        losses.append(course.step(rate))
        if trainer.steps % _SAVED_STEPS == 0:
            taken = time.monotonic() - started
            print(
                f"bidder, step {trainer.steps}: {np.mean(losses[-_SAVED_STEPS:]):.3f}, {taken:.0f} s",
                flush=True,
            )
            trainer.save(checkpoint)
    worker.kill()
    return trainer.average
