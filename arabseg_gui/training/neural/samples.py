"""Training samples: the reader network's view of a word, with its targets. Needs no torch.

A frame is a narrow strip of the view, for which the network names one symbol. A symbol's window is the run of
frames in which it may be named. A cell is a small square of the view, which the network gives to one letter.
"""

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
_REPEATS = 5  # earlier samples that follow each new one
_KEPT_SAMPLES = 20_000
_WARP_SPACING = 10  # pixels between the random shifts that bend a sample
_WINDOW_REACH = 2  # frames on each side of a symbol's centre
_LEAST_FRAMES_PER_SYMBOL = 2
_LEAST_FRAMES_WITHOUT_OWNERS = 1.2  # per symbol, where only the text is known


@dataclass(frozen=True, slots=True)
class TrainingSample:
    planes: np.ndarray
    """2 x rows x columns: the ink, and its centre lines."""
    symbols: np.ndarray
    windows: np.ndarray
    """Each symbol's first and last allowed frame; the whole word where only the text is known."""
    cells: np.ndarray | None
    """The ownership map, holding PAPER, NOISE or an index into `symbols`."""


def _pushed_apart(centres: np.ndarray, frames: int) -> np.ndarray:
    """Move the symbols' centres so that each lies at least two frames after the one before.

    `centres` are in frames, and they stay within the image, which is `frames` wide.
    """
    spacing = _LEAST_FRAMES_PER_SYMBOL * np.arange(len(centres))
    # With that spacing taken off, the rule becomes simpler: the values must never fall.
    unspaced = centres - spacing
    # Both of these never fall. One only raises values and the other only lowers them, so take their mean.
    highest_so_far = np.maximum.accumulate(unspaced)
    lowest_to_come = np.minimum.accumulate(unspaced[::-1])[::-1]
    ordered = (highest_so_far + lowest_to_come) / 2
    # All centres must lie between the middle of the first frame and the middle of the last frame.
    within_image = np.clip(ordered, 0.5, frames - 0.5 - spacing[-1])
    return np.asarray(within_image + spacing)


def _windows(centres: np.ndarray, frames: int) -> np.ndarray:
    """Give each symbol its own run of frames around its centre. Return symbols x 2: the first and the last.

    `centres` are in frames, and the image is `frames` wide. The runs do not overlap, even where letters are
    stacked.
    """
    middles = _pushed_apart(centres, frames)
    half_way = (middles[1:] + middles[:-1]) / 2
    borders = np.concatenate([[0], half_way, [frames]])  # symbol i lies between borders i and i + 1
    borders = np.rint(borders + 1e-3)  # the small number makes halves always round up
    first = np.maximum(borders[:-1], np.floor(middles - _WINDOW_REACH))
    last = np.minimum(borders[1:] - 1, np.floor(middles + _WINDOW_REACH))
    return np.stack([first, last], axis=1).astype(np.int16)


def _symbol_centres(owners: np.ndarray, x: np.ndarray, symbols: np.ndarray) -> np.ndarray:
    """Find the mean x of each symbol's ink, in frames. A space lies half-way between its neighbours.

    `owners` and `x` have one entry for each inked pixel: its index into `symbols` (or NOISE), and its x.
    """
    letters = np.flatnonzero(symbols != SPACE)
    has_letter = owners >= 0
    pixel_counts = np.bincount(owners[has_letter], minlength=len(symbols))
    x_sums = np.bincount(owners[has_letter], weights=x[has_letter], minlength=len(symbols))
    centres = x_sums / pixel_counts.clip(min=1) / FRAME
    # The interpolation fills in the spaces, which have no ink.
    return np.asarray(np.interp(np.arange(len(symbols)), letters, centres[letters]))


def _cell_map(owners: np.ndarray, x: np.ndarray, y: np.ndarray, frames: int) -> np.ndarray:
    """Make a grid with the owner of each cell of the view, which is `frames` wide.

    `owners`, `x` and `y` have one entry for each inked pixel. `x` and `y` are its place in the view.
    """
    cells = np.full((ROWS // CELL, frames * FRAME // CELL), PAPER, np.int8)
    is_in_view = (y >= 0) & (y < ROWS)
    rows = (y[is_in_view] / CELL).astype(int)
    columns = (x[is_in_view] / CELL).astype(int)
    cells[rows, columns] = owners[is_in_view]
    return cells


def make_sample(
    owner: np.ndarray, text: str, stretch: float = 1.0, has_owners: bool = True
) -> TrainingSample | None:
    """Make a training sample, or None where the ink is too narrow for its text.

    With `has_owners`, the grid `owner` gives each pixel's letter. Otherwise it only says where the ink is,
    and each symbol may be named in any frame. `stretch` multiplies the width.
    """
    letters = split_letters(text)
    ends = word_ends(text)
    symbols = np.array(encode(letters, ends), np.int16)
    is_ink = owner != PAPER
    view = view_of(is_ink, stretch)
    frames = view.planes.shape[2] // FRAME
    if not has_owners:
        if frames < _LEAST_FRAMES_WITHOUT_OWNERS * len(symbols):
            return None
        whole_width = np.tile([0, frames - 1], (len(symbols), 1))
        return TrainingSample(view.planes, symbols, windows=whole_width, cells=None)
    if frames < _LEAST_FRAMES_PER_SYMBOL * len(symbols) or len(symbols) > _MAX_LETTERS:
        return None

    rows, columns = np.divmod(np.flatnonzero(is_ink), owner.shape[1])  # of each inked pixel
    x, y = view.locate(rows, columns)
    # `owner` counts the letters in the text's order. `symbols` has spaces too, and runs from right to left.
    places_of_letters = np.flatnonzero(symbols != SPACE)
    symbol_of_letter = places_of_letters[visual_order(letters, ends)]
    # NOISE is -2 and PAPER is -1, so as indices they pick the last two entries, and stay as they are.
    symbol_of_owner = np.append(symbol_of_letter, [NOISE, PAPER])
    owners = symbol_of_owner[owner[rows, columns]]
    windows = _windows(_symbol_centres(owners, x, symbols), frames)
    return TrainingSample(view.planes, symbols, windows, _cell_map(owners, x, y, frames))


def _random_warp(width: int, rng: np.random.Generator) -> np.ndarray:
    """Make a random map for `cv2.remap`, which bends, shifts and slants a sample, and makes it less tall.

    The map is rows x columns x 2. For each new pixel, it holds the x and y in the old sample from which that
    pixel is taken. Lengths are in pixels.
    """
    height_share = min(1.0, rng.uniform(0.72, 1.1))  # about one sample in four keeps its height
    top = rng.uniform(0, (1 - height_share) * ROWS)
    # The bend is made of random shifts on a coarse grid, with a smooth interpolation between them.
    bend_size = rng.uniform(0, 1.6)
    coarse_shape = (ROWS // _WARP_SPACING + 1, width // _WARP_SPACING + 2, 2)
    coarse_shifts = rng.normal(0, bend_size, coarse_shape).astype(np.float32)
    source = cv2.resize(coarse_shifts, (width, ROWS), interpolation=cv2.INTER_CUBIC)
    x_shift = rng.uniform(-2, 2)
    slant = rng.normal(0, 0.08)
    # Adding each pixel's own place turns the shifts into positions.
    x = np.arange(width, dtype=np.float32)
    y = np.arange(ROWS, dtype=np.float32)[:, None]
    source[..., 0] += x + x_shift
    source[..., 0] += slant * (y - ROWS / 2)
    source[..., 1] += (y - top) / height_share
    return np.asarray(source)


def varied(sample: TrainingSample, rng: np.random.Generator) -> TrainingSample:
    """Make a sample a little less tall, and shift, slant and bend it. That is far quicker than a new one.

    It is made less tall because letters fill less of the view in a whole line than in a few words.
    """
    source = _random_warp(sample.planes.shape[2], rng)
    planes = np.stack([cv2.remap(plane, source, None, cv2.INTER_LINEAR) for plane in sample.planes])
    if sample.cells is None:
        return replace(sample, planes=planes)
    cell_source = source[::CELL, ::CELL] / CELL  # the same map, in cells instead of pixels
    owners = sample.cells.astype(np.int16)
    cells = cv2.remap(owners, cell_source, None, cv2.INTER_NEAREST, borderValue=PAPER)
    return replace(sample, planes=planes, cells=cells.astype(np.int8))


def _write_line(synthesiser: Synthesiser, text: str) -> np.ndarray:
    """Write part of a line, mostly in fast handwriting. Return a grid of each pixel's letter."""
    rng = synthesiser.rng
    clutter = rng.random() < 0.15
    scale = rng.uniform(1.1, 1.8)
    fast = rng.random() < 0.85
    return synthesiser.ownership(text, clutter=clutter, scale=scale, fast=fast)


def _write_lone_word(synthesiser: Synthesiser, text: str) -> np.ndarray:
    """Write one word, in neat, everyday or fast handwriting. Return a grid of each pixel's letter."""
    rng = synthesiser.rng
    neat = rng.random() < _NEAT_SHARE
    clutter = rng.random() < 0.06
    scale = rng.uniform(1.2, 2.2)
    fast = not neat and rng.random() < 0.55
    return synthesiser.ownership(text, neat=neat, clutter=clutter, scale=scale, fast=fast)


def synthetic_samples(
    synthesiser: Synthesiser, count: int, left_out: Sequence[str] = ()
) -> list[TrainingSample]:
    """Make samples of lone words and of parts of lines. None of them mentions a word of `left_out`."""
    rng = synthesiser.rng
    samples = list[TrainingSample]()
    while len(samples) < count:
        in_a_line = rng.random() < _LINE_SHARE
        text = texts.running_text(synthesiser.vocabulary, rng) if in_a_line else synthesiser.text()
        if texts.mentions(text, left_out):  # a random string can spell one by chance
            continue
        owner = _write_line(synthesiser, text) if in_a_line else _write_lone_word(synthesiser, text)
        if rng.random() < 0.5:
            owner = ink.roughen(owner, rng)
        stretch = float(np.exp(rng.normal(0, 0.13)))  # about 13% wider or narrower
        sample = make_sample(owner, text, stretch)
        if sample is not None:
            samples.append(sample)
    return samples


def synthetic_stream(synthesiser: Synthesiser, left_out: Sequence[str] = ()) -> Iterator[TrainingSample]:
    """Yield samples without end. New ones are slow to make, so each is followed by a few varied old ones."""
    rng = synthesiser.rng
    earlier_samples = deque[TrainingSample](maxlen=_KEPT_SAMPLES)
    while True:
        (new_sample,) = synthetic_samples(synthesiser, 1, left_out)
        earlier_samples.append(new_sample)
        yield new_sample
        repeats = min(_REPEATS, len(earlier_samples) // 100)  # at first there are too few samples to repeat
        for index in rng.integers(len(earlier_samples), size=repeats).tolist():
            yield varied(earlier_samples[index], rng)
