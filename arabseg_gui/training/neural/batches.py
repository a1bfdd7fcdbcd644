"""The reader's samples, padded into batches. Needs no torch."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from arabseg_gui.core.segmentation import PAPER
from arabseg_gui.methods.neural.view import CELL, ROWS
from arabseg_gui.training.neural.samples import TrainingSample

_WIDTH_STEP = 16  # few distinct shapes let the convolution library reuse its plans
_CELLS_PER_COLUMN = 0.7  # how many inked cells are taught, for each pixel column of a batch


def _padded_width(sample: TrainingSample) -> int:
    width: int = sample.planes.shape[2]
    return math.ceil(width / _WIDTH_STEP) * _WIDTH_STEP


def _taught_cells(owners: np.ndarray, count: float, rng: np.random.Generator) -> np.ndarray:
    """Choose about `count` inked cells at random. The loss looks only at those, which saves time.

    `owners` is samples x rows x columns. The result is cells x 4: the sample, row, column and owner.
    """
    inked_cells = np.flatnonzero(owners != PAPER)
    # Each cell is chosen with a probability of `count` over the number of inked cells.
    is_chosen = rng.random(len(inked_cells)) * len(inked_cells) < count
    samples, rows, columns = np.unravel_index(inked_cells[is_chosen], owners.shape)
    return np.column_stack([samples, rows, columns, owners[samples, rows, columns]])


def batch_of(samples: Sequence[TrainingSample], rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Pad samples to one size, and choose the inked cells whose owners are taught.

    The arrays of the batch are:
    - `planes` (samples x rows x columns x 2): the ink and its centre lines;
    - `symbols` (samples x symbols): each text, padded with 0;
    - `lengths` (samples): the number of symbols in each text;
    - `windows` (samples x symbols x 2): the first and last frame allowed for each symbol, padded with -1;
    - `cells` (cells x 4): the sample, row, column and owner of each chosen cell.
    """
    count = len(samples)
    width = max(map(_padded_width, samples))
    lengths = np.array([len(sample.symbols) for sample in samples])
    planes = np.zeros((count, ROWS, width, 2), np.uint8)
    owners = np.full((count, ROWS // CELL, width // CELL), PAPER, np.int8)
    symbols = np.zeros((count, lengths.max()), np.int64)
    windows = np.full((count, lengths.max(), 2), -1)
    for index, sample in enumerate(samples):
        for plane, pixels in enumerate(sample.planes):
            planes[index, :, : pixels.shape[1], plane] = pixels
        symbols[index, : len(sample.symbols)] = sample.symbols
        windows[index, : len(sample.symbols)] = sample.windows
        if sample.cells is not None:
            owners[index, :, : sample.cells.shape[1]] = sample.cells
    cells = _taught_cells(owners, count=_CELLS_PER_COLUMN * width * count, rng=rng)
    return {"planes": planes, "symbols": symbols, "lengths": lengths, "windows": windows, "cells": cells}


def batches(
    samples: Iterable[TrainingSample], columns: int, rng: np.random.Generator
) -> Iterator[dict[str, np.ndarray]]:
    """Group samples into batches whose widths add up to about `columns`.

    Only samples of the same padded width go together, which saves padding.
    """
    waiting = defaultdict[int, list[TrainingSample]](list)
    for sample in samples:
        width = _padded_width(sample)
        waiting[width].append(sample)
        if width * len(waiting[width]) >= columns:
            yield batch_of(waiting.pop(width), rng)
