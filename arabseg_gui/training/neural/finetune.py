"""Adapting both networks to a user's writing, mixed with synthetic words so that they forget little."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import torch

from arabseg_gui.batch.pool import core_count
from arabseg_gui.core.task import Task
from arabseg_gui.training.bidder import fitting as bidding
from arabseg_gui.training.bidder.lines import KnownLine
from arabseg_gui.training.bidder.network import Bidder
from arabseg_gui.training.bidder.samples import synthetic_batches
from arabseg_gui.training.neural import export
from arabseg_gui.training.neural.batches import batches
from arabseg_gui.training.neural.fitting import step, trainer_for
from arabseg_gui.training.neural.network import Network
from arabseg_gui.training.neural.pieces import Lesson, real_sample
from arabseg_gui.training.neural.samples import TrainingSample, synthetic_stream, varied
from arabseg_gui.training.synthesis import Synthesiser, texts

_RATE, _BIDDER_RATE = 7e-4, 3e-4
_BIDDER_SHARE = 0.25  # of the time
_BATCH_COLUMNS = 4000
_REAL_SHARE = 0.5  # of the samples
# Each real word or line adds this much to the real share. With more, a few words would only be memorised.
_SHARE_OF_A_PIECE = 0.015


def _mixed_samples(lessons: Sequence[Lesson], synthesiser: Synthesiser) -> Iterator[TrainingSample]:
    """Yield real and synthetic samples in random order, without end."""
    rng = synthesiser.rng
    synthetic = synthetic_stream(synthesiser)
    # A real sample starts with any one word, and takes a few more words from the same lesson.
    starting_points = [(lesson.pieces, index) for lesson in lessons for index in range(len(lesson.pieces))]
    real_share = min(_REAL_SHARE, _SHARE_OF_A_PIECE * len(starting_points))
    while True:
        if rng.random() >= real_share:
            yield next(synthetic)
            continue
        pieces, first = starting_points[rng.integers(len(starting_points))]
        if sample := real_sample(pieces, first, rng):
            yield varied(sample, rng)


def _share_of_rate(done: float, rising_speed: float) -> float:
    """Give the share of the full learning rate, when the share `done` of the time is over."""
    rising = 0.1 + rising_speed * done  # it starts at a tenth
    falling = 1.5 * (1.01 - done)  # under 1 after a third of the time, and just above 0 at the end
    return min(1, rising, falling)


def _tune_reader(
    reader: Network, lessons: Sequence[Lesson], synthesiser: Synthesiser, clock: Callable[[], float]
) -> Network:
    """Tune the reader on real and synthetic words until `clock`, the share of the time used, reaches 1."""
    trainer = trainer_for(reader)
    done = 0.0
    for batch in batches(_mixed_samples(lessons, synthesiser), _BATCH_COLUMNS, synthesiser.rng):
        step(trainer, batch, _RATE * _share_of_rate(done, rising_speed=20))
        done = clock()
        if done == 1:
            break
    return trainer.average


def _tune_bidder(
    bidder: Bidder, lines: Sequence[KnownLine], synthesiser: Synthesiser, clock: Callable[[], float]
) -> Bidder:
    """Tune the bidder on real and synthetic lines until `clock`, the share of the time used, reaches 1."""
    trainer = bidding.trainer_for(bidder)
    supply = synthetic_batches(synthesiser, real=lines)
    course = bidding.Course(trainer, supply.__next__, synthesiser.rng)
    while (done := clock()) < 1:
        course.step(_BIDDER_RATE * _share_of_rate(done, rising_speed=10))
    return trainer.average


def fine_tune(
    lessons: Sequence[Lesson],
    base: Path,
    out: Path,
    record: dict[str, Any],
    seconds: float,
    task: Task,
) -> None:
    """Tune the model `base` for about `seconds`, first its reader and then its bidder. Write it to `out`."""
    started = time.monotonic()
    torch.manual_seed(0)
    torch.set_num_threads(int(os.environ.get("OMP_NUM_THREADS") or core_count()))
    model = export.load(base)
    synthesiser = Synthesiser(0, vocabulary=texts.load_vocabulary())
    lines = [line for lesson in lessons for line in lesson.lines]
    reader_share = 1 - _BIDDER_SHARE if lines else 1.0  # of the time

    def clock(start: float, end: float) -> float:
        """Report the progress, and return the share of one stage that is over, up to 1.

        The stage runs from `start` to `end`, which are shares of the whole time.
        """
        done = min(1.0, (time.monotonic() - started) / seconds)
        task.report(done)
        return min(1.0, (done - start) / (end - start))

    reader = _tune_reader(model.reader, lessons, synthesiser, partial(clock, 0, reader_share))
    model = replace(model, reader=reader)
    if lines:
        bidder = _tune_bidder(model.bidder, lines, synthesiser, partial(clock, reader_share, 1))
        model = replace(model, bidder=bidder)
    export.save(model, record, out)
