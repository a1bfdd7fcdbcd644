"""Training samples: the network's view of a word, with its targets. Needs no torch."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from arabseg_gui.core.alphabet import split_letters, visual_order, word_ends
from arabseg_gui.core.segmentation import NOISE, PAPER
from arabseg_gui.methods.neural.symbols import SPACE, encode
from arabseg_gui.methods.neural.view import CELL, FRAME, ROWS, view_of
from arabseg_gui.training.synthesis import Synthesiser, ink, texts

_MAX_LETTERS = 120  # owners are stored as int8
_LINE_SHARE = 0.55
_NEAT_SHARE = 0.06  # of lone words
_REPEATS = 5
_KEPT_SAMPLES = 20_000
_WARP_SPACING = 10


@dataclass(frozen=True, slots=True)
class TrainingSample:
    planes: np.ndarray
    symbols: np.ndarray
    windows: np.ndarray
    """Each symbol's first and last allowed frame; the whole word where only the text is known."""
    cells: np.ndarray | None
    """The ownership map, holding PAPER, NOISE or an index into `symbols`."""


def _windows(centres: np.ndarray, frames: int) -> np.ndarray:
    """Give each centre a run of frames of its own. The runs are pushed apart where letters are stacked."""
    spacing = 2.0 * np.arange(len(centres))
    lean = centres - spacing
    even = (np.maximum.accumulate(lean) + np.minimum.accumulate(lean[::-1])[::-1]) / 2
    middle = np.clip(even, 0.5, frames - 0.5 - spacing[-1]) + spacing
    borders = np.rint(np.concatenate([[0], (middle[1:] + middle[:-1]) / 2, [frames]]) + 1e-3)
    first = np.maximum(borders[:-1], np.floor(middle - 2))
    last = np.minimum(borders[1:] - 1, np.floor(middle + 2))
    return np.stack([first, last], axis=1).astype(np.int16)


def make_sample(
    owner: np.ndarray, text: str, stretch: float = 1.0, known: bool = True
) -> TrainingSample | None:
    """Make a training sample, or None where the ink is too narrow for its text.

    Unless `known`, `owner` only says where ink is.
    """
    written_letters, ends = split_letters(text), word_ends(text)
    symbols = np.array(encode(written_letters, ends), np.int16)
    inked = owner != PAPER
    view = view_of(inked, stretch)
    frames = view.planes.shape[2] // FRAME
    if frames < (2 if known else 1.2) * len(symbols) or (known and len(symbols) > _MAX_LETTERS):
        return None
    if not known:
        return TrainingSample(view.planes, symbols, np.tile([0, frames - 1], (len(symbols), 1)), None)
    flat = np.flatnonzero(inked)
    x, y = view.locate(*np.divmod(flat, owner.shape[1]))
    letters = np.flatnonzero(symbols != SPACE)
    whose = np.append(letters[visual_order(written_letters, ends)], [NOISE, PAPER])[owner.ravel()[flat]]
    written = whose >= 0
    sizes = np.bincount(whose[written], minlength=len(symbols))[letters]
    centres = np.bincount(whose[written], x[written], len(symbols))[letters] / np.maximum(sizes, 1) / FRAME
    cells = np.full((ROWS // CELL, frames * FRAME // CELL), PAPER, np.int8)
    seen = (y >= 0) & (y < ROWS)
    cells[(y[seen] / CELL).astype(int), (x[seen] / CELL).astype(int)] = whose[seen]
    windows = _windows(np.interp(np.arange(len(symbols)), letters, centres), frames)
    return TrainingSample(view.planes, symbols, windows, cells)


def varied(sample: TrainingSample, rng: np.random.Generator) -> TrainingSample:
    """Lower, shift, slant and bend a sample a little, which is far cheaper than making a new one.

    In a whole line the letters fill less of the height than they do in a few words.
    """
    width = sample.planes.shape[2]
    height = min(1.0, rng.uniform(0.72, 1.1))
    top = rng.uniform(0, (1 - height) * ROWS)
    knots = rng.normal(0, rng.uniform(0, 1.6), (ROWS // _WARP_SPACING + 1, width // _WARP_SPACING + 2, 2))
    # For each pixel, this is the x and y in the sample from which it is taken.
    source = cv2.resize(knots.astype(np.float32), (width, ROWS), interpolation=cv2.INTER_CUBIC)
    rows = np.arange(ROWS, dtype=np.float32)[:, None]
    source[..., 0] += np.arange(width, dtype=np.float32) + rng.uniform(-2, 2)
    source[..., 0] += rng.normal(0, 0.08) * (rows - ROWS / 2)
    source[..., 1] += (rows - top) / height
    planes = np.stack([cv2.remap(plane, source, None, cv2.INTER_LINEAR) for plane in sample.planes])
    if sample.cells is None:
        return replace(sample, planes=planes)
    cell_source = source[::CELL, ::CELL] / CELL
    owners = sample.cells.astype(np.int16)
    cells = cv2.remap(owners, cell_source, None, cv2.INTER_NEAREST, borderValue=PAPER)
    return replace(sample, planes=planes, cells=cells.astype(np.int8))


def synthetic_samples(
    synthesiser: Synthesiser, count: int, left_out: Sequence[str] = ()
) -> list[TrainingSample]:
    rng = synthesiser.rng
    samples = list[TrainingSample]()
    while len(samples) < count:
        in_a_line = rng.random() < _LINE_SHARE
        text = texts.running_text(synthesiser.vocabulary, rng) if in_a_line else synthesiser.text()
        if texts.mentions(text, left_out):  # a random string can spell one by chance
            continue
        neat = not in_a_line and rng.random() < _NEAT_SHARE
        owner = synthesiser.ownership(
            text,
            neat=neat,
            clutter=rng.random() < (0.15 if in_a_line else 0.06),
            scale=rng.uniform(1.1, 1.8) if in_a_line else rng.uniform(1.2, 2.2),
            running=not neat and rng.random() < (0.85 if in_a_line else 0.55),
        )
        owner = ink.roughen(owner, rng) if rng.random() < 0.5 else owner
        sample = make_sample(owner, text, float(np.exp(rng.normal(0, 0.13))))
        if sample is not None:
            samples.append(sample)
    return samples


def synthetic_stream(synthesiser: Synthesiser, left_out: Sequence[str] = ()) -> Iterator[TrainingSample]:
    """Yield samples without end. Each new one is followed by a few earlier ones, varied."""
    rng = synthesiser.rng
    earlier = deque[TrainingSample](maxlen=_KEPT_SAMPLES)
    while True:
        (fresh,) = synthetic_samples(synthesiser, 1, left_out)
        earlier.append(fresh)
        yield fresh
        for index in rng.integers(len(earlier), size=min(_REPEATS, len(earlier) // 100)).tolist():
            yield varied(earlier[index], rng)
