"""What the bidder learns from: lines whose fragments have known owners, in batches. Needs no torch."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from multiprocessing.queues import Queue
from typing import Any

import cv2
import numpy as np

from arabseg_gui.core.alphabet import CROSSED_OUT, LETTERS, split_letters, word_ends
from arabseg_gui.core.segmentation import PAPER
from arabseg_gui.methods.neural.bidding import REACH, Inputs, bidder_inputs, level_frame, symbols_of
from arabseg_gui.methods.neural.fragments import Fragments, find_fragments, landmark_weights
from arabseg_gui.methods.neural.symbols import SPACE
from arabseg_gui.training.synthesis import Synthesiser
from arabseg_gui.training.synthesis.pages import SyntheticPage, lone_word, synthetic_page

_BATCH_LETTERS = 150
_WORD_SHARE = 0.4  # of images; a page holds eight times the letters
_USES = 4  # of each line, each time with another slant and other errors in its centres and names
_TYPED_OTHERWISE = {
    "أ": "ا",
    "إ": "ا",
    "ا": "أ",
    "ة": "ه",
    "ه": "ة",
    "ي": "ى",
    "ى": "ي",
    "لأ": "لا",
    "لإ": "لا",
}


@dataclass(frozen=True, slots=True)
class KnownLine:
    """A line or a word among the fragments of its image."""

    fragments: Fragments
    labels: Sequence[str]
    ends: set[int]
    centres: np.ndarray
    truth: np.ndarray
    """For each fragment, its letter in this line, or -1."""
    weights: np.ndarray
    """For each fragment, how much it matters."""


def known_lines(
    fragments: Fragments, owner: np.ndarray, lines: Sequence[tuple[Sequence[str], set[int]]]
) -> list[KnownLine]:
    """The lines of a grid of letters, given each one's labels and the letters that end its words."""
    counts = [len(labels) for labels, _ in lines]
    truth = fragments.tally(owner, sum(counts))
    whose = owner.ravel()[fragments.cells]
    points = fragments.centres[fragments.of_cell]
    written = whose >= 0
    sums = np.column_stack([np.bincount(whose[written], axis, sum(counts)) for axis in points[written].T])
    centres = sums / np.maximum(1, np.bincount(whose[written], minlength=sum(counts)))[:, None]
    weights = landmark_weights(fragments, truth)
    known = []
    fragments = replace(fragments, cells=np.empty(0), of_cell=np.empty(0))  # they would fill the memory
    for (labels, ends), first, count in zip(lines, np.cumsum([0, *counts]), counts, strict=False):
        own = np.where((truth >= first) & (truth < first + count), truth - first, -1)
        known.append(KnownLine(fragments, labels, ends, centres[first:][:count], own, weights))
    return known


def _synthetic_lines(page: SyntheticPage, rng: np.random.Generator) -> list[KnownLine]:
    fragments = find_fragments(page.owner != PAPER, page.owner, float(np.exp(rng.normal(0, 0.12))))
    return known_lines(fragments, page.owner, [(split_letters(line), word_ends(line)) for line in page.lines])


def _misplaced(centres: np.ndarray, unit: float, rng: np.random.Generator) -> np.ndarray:
    """Centres as wrong as the reader's may be: all a little, and some runs by most of a letter."""
    x = centres[:, 0]
    count = len(centres)
    slips = rng.normal(0, 0.55, count) * (rng.random(count) < rng.choice([0.02, 0.06, 0.17]))
    slips = np.convolve(slips, [0.4, 1, 0.4] if rng.random() < 0.6 else [0, 1, 0])[1:-1]
    x = np.interp(np.arange(count) + slips, np.arange(-1, count + 1), [x[0] + unit / 3, *x, x[-1] - unit / 3])
    if rng.random() < 0.3:  # the reader keeps stacked letters apart, and in their order
        lean = x + 0.08 * unit * np.arange(count)
        even = (np.minimum.accumulate(lean) + np.maximum.accumulate(lean[::-1])[::-1]) / 2
        x = np.where(np.abs(even - lean) < 0.2 * unit, x + even - lean, x)
    noise = rng.normal(0, 1, (count, 2)) * (rng.uniform(0.01, 0.06), 0.06) + (0, rng.normal(0, 0.03))
    return np.asarray(np.column_stack([x, centres[:, 1]]) + noise * unit)


def _misnamed(line: KnownLine, rng: np.random.Generator) -> list[str | None]:
    """The names as a transcriber may spell them, or as a reading with no text may get them wrong."""
    misread = rng.choice([0, 0.15], p=[0.8, 0.2])
    labels = list[str | None]()
    for index, (label, chance) in enumerate(zip(line.labels, rng.random(len(line.labels)), strict=True)):
        last = index in line.ends or index == len(line.labels) - 1
        if label == CROSSED_OUT or chance < misread / 3:
            labels.append(None)
        elif chance < misread:
            labels.append(LETTERS[rng.integers(len(LETTERS))])
        elif chance > (0.97 if label == "ا" else 0.8) and (last or "ا" in _TYPED_OTHERWISE.get(label, "")):
            labels.append(_TYPED_OTHERWISE.get(label, label))
        else:
            labels.append(label)
    return labels


def _sample(line: KnownLine, rng: np.random.Generator) -> Inputs:
    centres = line.centres
    labels = _misnamed(line, rng)
    truth = line.truth
    ends = line.ends
    if ends and rng.random() < 0.08:  # a word is asked about alone when it is mended
        borders = [0, *(end + 1 for end in sorted(ends)), len(labels)]
        first, stop = borders[(word := rng.integers(len(borders) - 1)) : word + 2]
        centres = centres[first:stop]
        labels = labels[first:stop]
        ends = set()
        truth = np.where((truth >= first) & (truth < stop), truth - first, -1)
    wide, high, slant, skew = rng.normal(0, (0.13, 0.1, 0.1, 0.035))
    turn = level_frame(centres) @ np.array([[np.exp(wide), skew], [slant, np.exp(high)]])
    centres = _misplaced(centres, line.fragments.unit, rng)
    inputs, chosen = bidder_inputs(line.fragments, symbols_of(labels, ends), centres, turn)
    return inputs | {"truth": truth[chosen], "weights": line.weights[chosen].astype(np.float32)}


def batch_of(lines: Sequence[KnownLine], rng: np.random.Generator) -> Inputs:
    """The lines as one, with `truth` (a letter or -1) and `weights` for each fragment."""
    samples = [_sample(line, rng) for line in lines]
    letters = 0
    fragments = 0
    for sample in samples:
        spare = REACH - sample["near"].shape[1]
        sample["near"] += fragments
        sample["truth"] = np.where(sample["truth"] < 0, -1, sample["truth"] + letters)
        letters, fragments = letters + len(sample["near"]), fragments + len(sample["truth"])
        assert sample["symbols"][0, 0] == sample["symbols"][-1, 2] == SPACE  # so lines do not talk
        for name in ("near", "places", "links", "hints") if spare else ():
            axes = [(0, 0), (0, spare), (0, spare * (name == "links"))]
            sample[name] = np.pad(sample[name], axes[: sample[name].ndim])
    return {name: np.concatenate([sample[name] for sample in samples]) for name in samples[0]}


def _synthetic_stream(synthesiser: Synthesiser, left_out: Sequence[str]) -> Iterator[KnownLine]:
    """Lines without end. Each comes a few times, since making one costs more than learning it."""
    rng = synthesiser.rng
    known = deque[KnownLine](maxlen=30_000)
    while True:
        lone = rng.random() < _WORD_SHARE
        page = lone_word(synthesiser, left_out) if lone else synthetic_page(synthesiser, 3, 1, left_out)
        known.extend(made := _synthetic_lines(page, rng))
        for _ in range(len(made) * (_USES if len(known) > 2000 else 2)):
            yield known[rng.integers(len(known))]


def synthetic_batches(
    synthesiser: Synthesiser, left_out: Sequence[str] = (), real: Sequence[KnownLine] = ()
) -> Iterator[Inputs]:
    """Batches without end. Up to half of their letters come from the `real` lines."""
    rng = synthesiser.rng
    stream = _synthetic_stream(synthesiser, left_out)
    # A few real words get a smaller share, or they would only be learnt by heart.
    wanted = min(_BATCH_LETTERS // 2, sum(len(line.labels) for line in real) // 20 + bool(real))
    while True:
        lines = list[KnownLine]()
        letters = 0
        while letters < _BATCH_LETTERS:
            lines.append(real[int(rng.integers(len(real)))] if letters < wanted else next(stream))
            letters += len(lines[-1].labels)
        yield batch_of(lines, rng)


def fill_queue(queue: "Queue[Inputs]", setup: tuple[Any, ...], left_out: Sequence[str]) -> None:
    """Make batches in another process, with the `Synthesiser` that has these arguments."""
    cv2.setNumThreads(1)
    for batch in synthetic_batches(Synthesiser(*setup), left_out):
        queue.put(batch)
