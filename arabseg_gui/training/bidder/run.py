"""Fitting the bidder from random weights, to synthetic pages alone."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import torch

from arabseg_gui.training.bidder import fitting
from arabseg_gui.training.bidder.network import Bidder
from arabseg_gui.training.bidder.samples import BATCH_LETTERS, synthetic_batches
from arabseg_gui.training.optimiser import best_device, scheduled_rate
from arabseg_gui.training.supply import Batch, from_workers
from arabseg_gui.training.synthesis import Materials

_BATCH_LETTERS = {"cpu": BATCH_LETTERS, "cuda": 1000}
_PEAK_RATE = 3.5e-3
_STEPS_BETWEEN_SAVES = 250


def _batches(materials: Materials, seed: tuple[int, ...], letters: int, worker: int) -> Iterator[Batch]:
    """Yield one worker's batches. The worker's number is part of the seed, so each writes other pages."""
    synthesiser = materials.synthesiser((*seed, worker))
    return synthetic_batches(synthesiser, materials.left_out, size=letters)


def fit_bidder(materials: Materials, seed: int, steps: int, workers: int, checkpoint: Path) -> Bidder:
    """Fit a bidder, resuming from `checkpoint` if it exists."""
    torch.manual_seed(seed)
    device = best_device()
    trainer = fitting.trainer_for(Bidder().to(device))
    trainer.resume(checkpoint)
    # The 1 makes the writing differ from the reader's. The steps make a resumed run get new writing.
    batch_seed = (seed, 1, trainer.steps)
    make_batches = partial(_batches, materials, batch_seed, _BATCH_LETTERS[device])
    supply = from_workers(make_batches, workers)
    course = fitting.Course(trainer, supply.__next__, np.random.default_rng(seed))
    losses = []
    started = time.monotonic()
    while trainer.steps < steps:
        rate = scheduled_rate(_PEAK_RATE, trainer.steps, done=trainer.steps / steps)
        losses.append(course.step(rate))
        if trainer.steps % _STEPS_BETWEEN_SAVES == 0 or trainer.steps == steps:
            loss = np.mean(losses[-_STEPS_BETWEEN_SAVES:])
            seconds = time.monotonic() - started
            print(f"bidder, step {trainer.steps}: {loss:.3f}, {seconds:.0f} s", flush=True)
            trainer.save(checkpoint)
    trainer.average.cpu()
    return trainer.average
