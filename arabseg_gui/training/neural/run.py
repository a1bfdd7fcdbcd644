"""Fitting the reader from random weights, to synthetic writing alone."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import torch

from arabseg_gui.training.neural.batches import batches
from arabseg_gui.training.neural.fitting import step, trainer_for
from arabseg_gui.training.neural.network import Network
from arabseg_gui.training.neural.samples import synthetic_stream
from arabseg_gui.training.optimiser import best_device, scheduled_rate
from arabseg_gui.training.supply import Batch, from_workers
from arabseg_gui.training.synthesis import Materials

ROUND = 5000
"""Samples in a round."""
_BATCH_COLUMNS = {"cpu": 5500, "cuda": 36_000}
_PEAK_RATE = 3e-3
_SAVES = 25


def _batches(materials: Materials, seed: tuple[int, ...], columns: int, worker: int) -> Iterator[Batch]:
    """Yield one worker's batches. The worker's number is part of the seed, so each writes other words."""
    synthesiser = materials.synthesiser((*seed, worker))
    return batches(synthetic_stream(synthesiser, materials.left_out), columns, synthesiser.rng)


def fit_reader(materials: Materials, seed: int, rounds: int, workers: int, checkpoint: Path) -> Network:
    """Fit a reader, resuming from `checkpoint` if it exists."""
    torch.manual_seed(seed)
    device = best_device()
    trainer = trainer_for(Network().to(device))
    samples_done = trainer.resume(checkpoint).get("samples", 0)
    total = rounds * ROUND
    # The 0 makes the writing differ from the bidder's. The count makes a resumed run get new writing.
    batch_seed = (seed, 0, samples_done)
    make_batches = partial(_batches, materials, batch_seed, _BATCH_COLUMNS[device])
    supply = from_workers(make_batches, workers)
    started = time.monotonic()
    for part in range(1, _SAVES + 1):  # the run is saved after each of its equal parts
        losses = []
        while samples_done < total * part / _SAVES:
            batch = next(supply)
            rate = scheduled_rate(_PEAK_RATE, trainer.steps, samples_done / total)
            losses.append(step(trainer, batch, rate))
            samples_done += len(batch["planes"])
        if losses:  # a resumed run has none for the parts that were done before
            reading, ownership = np.mean(losses, axis=0)
            seconds = time.monotonic() - started
            print(
                f"reader, {samples_done} samples: {reading:.3f}, owners {ownership:.3f}, {seconds:.0f} s",
                flush=True,
            )
            trainer.save(checkpoint, samples=samples_done)
    trainer.average.cpu()
    return trainer.average
