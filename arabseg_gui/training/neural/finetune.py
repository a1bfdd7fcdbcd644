"""Adapting both networks to a user's writing, mixed with synthetic words so that they forget little."""

import os
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import torch

from arabseg_gui.batch.pool import core_count
from arabseg_gui.core.task import Task
from arabseg_gui.training.bidder import fitting as bidding
from arabseg_gui.training.bidder.network import Bidder
from arabseg_gui.training.bidder.samples import KnownLine, synthetic_batches
from arabseg_gui.training.neural import export
from arabseg_gui.training.neural.fitting import batches, step, trainer_for
from arabseg_gui.training.neural.network import Network
from arabseg_gui.training.neural.pieces import Lesson, real_sample
from arabseg_gui.training.neural.samples import TrainingSample, synthetic_samples, varied
from arabseg_gui.training.synthesis import Synthesiser, texts

_RATE, _BIDDER_RATE = 7e-4, 3e-4
_BIDDER_SHARE = 0.25  # of the time
_BATCH_COLUMNS = 4000
# Samples in a round. A few real words get a smaller share, or they would only be learnt by heart.
_REAL, _FRESH, _REPEATED = 160, 60, 100


def _tune_reader(
    reader: Network, lessons: Sequence[Lesson], synthesiser: Synthesiser, clock: Callable[[], float]
) -> Network:
    """Tune the reader on real and synthetic words until `clock`, the share of the time used, reaches 1."""
    trainer = trainer_for(reader)
    rng = synthesiser.rng
    done = 0.0
    earlier = deque[TrainingSample](maxlen=8000)
    places = [(lesson.pieces, index) for lesson in lessons for index in range(len(lesson.pieces))]
    while done < 1:
        drawn = rng.integers(len(places), size=min(_REAL, 3 * len(places))).tolist()
        made = [real_sample(pieces, first, rng) for pieces, first in map(places.__getitem__, drawn)]
        real = [varied(sample, rng) for sample in made if sample]
        fresh = synthetic_samples(synthesiser, _FRESH)
        repeated = [varied(earlier[index], rng) for index in rng.permutation(len(earlier))[:_REPEATED]]
        earlier.extend(fresh)
        for batch in batches(real + fresh + repeated, _BATCH_COLUMNS, rng):
            step(trainer, batch, _RATE * min(1, 0.1 + 20 * done, 1.5 * (1.01 - done)), rng)
            if (done := clock()) == 1:
                break
    return trainer.average


def _tune_bidder(
    bidder: Bidder, lines: Sequence[KnownLine], synthesiser: Synthesiser, clock: Callable[[], float]
) -> Bidder:
    trainer = bidding.trainer_for(bidder)
    supply = synthetic_batches(synthesiser, real=lines)
    course = bidding.Course(trainer, supply.__next__, synthesiser.rng)
    while (done := clock()) < 1:
        course.step(_BIDDER_RATE * min(1, 0.1 + 10 * done, 1.5 * (1.01 - done)))
    return trainer.average


def fine_tune(
    lessons: Sequence[Lesson],
    base: Path,
    out: Path,
    record: dict[str, Any],
    seconds: float,
    task: Task,
) -> None:
    """Tune the reader and then the bidder, and write the model."""
    started = time.monotonic()
    torch.manual_seed(0)
    torch.set_num_threads(int(os.environ.get("OMP_NUM_THREADS") or core_count()))
    model = export.load(base)
    synthesiser = Synthesiser(0, vocabulary=texts.load_vocabulary())
    lines = [line for lesson in lessons for line in lesson.lines]
    turn = 1 - _BIDDER_SHARE * bool(lines)

    def clock(start: float, end: float) -> float:
        done = min(1.0, (time.monotonic() - started) / seconds)
        task.report(done)
        return min(1.0, (done - start) / (end - start))

    model = replace(model, reader=_tune_reader(model.reader, lessons, synthesiser, partial(clock, 0, turn)))
    if lines:
        model = replace(model, bidder=_tune_bidder(model.bidder, lines, synthesiser, partial(clock, turn, 1)))
    export.save(model, record, out)
