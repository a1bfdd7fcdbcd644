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
    synthesiser = materials.synthesiser((*seed, worker))
    return batches(synthetic_stream(synthesiser, materials.left_out), columns, synthesiser.rng)


def fit_reader(materials: Materials, seed: int, rounds: int, workers: int, checkpoint: Path) -> Network:
    """Fit a reader, resuming from `checkpoint` if it exists."""
    torch.manual_seed(seed)
    device = best_device()
    trainer = trainer_for(Network().to(device))
    samples_done = trainer.resume(checkpoint).get("samples", 0)
    total = rounds * ROUND
    make_batches = partial(_batches, materials, (seed, 0, samples_done), _BATCH_COLUMNS[device])
    supply = from_workers(make_batches, workers)
    started = time.monotonic()
    for part in range(1, _SAVES + 1):
        losses = []
        while samples_done < total * part / _SAVES:
            batch = next(supply)
            rate = scheduled_rate(_PEAK_RATE, trainer.steps, samples_done / total)
            losses.append(step(trainer, batch, rate))
            samples_done += len(batch["planes"])
        if losses:
            reading, ownership = np.mean(losses, axis=0)
            seconds = time.monotonic() - started
            print(
                f"reader, {samples_done} samples: {reading:.3f}, owners {ownership:.3f}, {seconds:.0f} s",
                flush=True,
            )
            trainer.save(checkpoint, samples=samples_done)
    trainer.average.cpu()
    return trainer.average
