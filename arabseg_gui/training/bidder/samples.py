"""What the bidder learns from: batches of lines, with the errors that it must expect. Needs no torch."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from arabseg_gui.core.alphabet import CROSSED_OUT, LETTERS, loosely, split_letters, word_ends
from arabseg_gui.core.segmentation import PAPER
from arabseg_gui.methods.neural.bidding import REACH, Inputs, bidder_inputs, level_frame, symbols_of
from arabseg_gui.methods.neural.fragments import find_fragments
from arabseg_gui.methods.neural.symbols import SPACE
from arabseg_gui.training.bidder.lines import KnownLine, known_lines, with_slip
from arabseg_gui.training.synthesis import Synthesiser
from arabseg_gui.training.synthesis.pages import SyntheticPage, cut_out_line, lone_word, synthetic_page

BATCH_LETTERS = 150
_WORD_SHARE = 0.4  # of images; a page holds eight times the letters
_CUT_OUT_SHARE = 0.2  # of pages
_SLIPS_A_LETTER = 0.025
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


def _synthetic_lines(page: SyntheticPage, rng: np.random.Generator) -> list[KnownLine]:
    fragments = find_fragments(page.owner != PAPER, page.owner, float(np.exp(rng.normal(0, 0.12))))
    return known_lines(fragments, page.owner, [(split_letters(line), word_ends(line)) for line in page.lines])


def _misplaced(centres: np.ndarray, unit: float, rng: np.random.Generator) -> np.ndarray:
    """Misplace centres as the reader may: all of them a little, and some runs by most of a letter."""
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
    """Change names as a transcriber may spell them, or as a reading with no text may get them wrong."""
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
    for _ in range(rng.binomial(len(line.labels), _SLIPS_A_LETTER)):
        line = with_slip(line, rng)
    centres = line.centres
    labels = _misnamed(line, rng)
    kept = [
        not new or new == old or loosely(new) == loosely(old)
        for new, old in zip(labels, line.labels, strict=True)
    ]
    named = line.named & kept
    truth = line.truth
    ends = line.ends
    if ends and rng.random() < 0.08:  # a word is asked about alone when it is mended
        borders = [0, *(end + 1 for end in sorted(ends)), len(labels)]
        first, stop = borders[(word := rng.integers(len(borders) - 1)) : word + 2]
        centres = centres[first:stop]
        labels = labels[first:stop]
        named = named[first:stop]
        ends = set()
        truth = np.where((truth >= first) & (truth < stop), truth - first, -1)
    wide, high, slant, skew = rng.normal(0, (0.13, 0.1, 0.1, 0.035))
    turn = level_frame(centres) @ np.array([[np.exp(wide), skew], [slant, np.exp(high)]])
    centres = _misplaced(centres, line.fragments.unit, rng)
    inputs, chosen = bidder_inputs(line.fragments, symbols_of(labels, ends), centres, turn)
    weights = line.weights[chosen].astype(np.float32)
    return inputs | {"truth": truth[chosen], "weights": weights, "named": named}


def batch_of(lines: Sequence[KnownLine], rng: np.random.Generator) -> Inputs:
    """Join lines into one batch, which also has `truth`, `weights` and `named` as a `KnownLine` does."""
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
    """Yield lines without end. Each comes a few times, since making one costs more than learning it."""
    rng = synthesiser.rng
    known = deque[KnownLine](maxlen=30_000)
    while True:
        lone = rng.random() < _WORD_SHARE
        page = lone_word(synthesiser, left_out) if lone else synthetic_page(synthesiser, 3, 1, left_out)
        if not lone and rng.random() < _CUT_OUT_SHARE:
            page = cut_out_line(page, rng)
        known.extend(made := _synthetic_lines(page, rng))
        for _ in range(len(made) * (_USES if len(known) > 2000 else 2)):
            yield known[rng.integers(len(known))]


def synthetic_batches(
    synthesiser: Synthesiser,
    left_out: Sequence[str] = (),
    real: Sequence[KnownLine] = (),
    size: int = BATCH_LETTERS,
) -> Iterator[Inputs]:
    """Yield batches of about `size` letters without end. Up to half of them come from the `real` lines."""
    rng = synthesiser.rng
    stream = _synthetic_stream(synthesiser, left_out)
    # A few real words get a smaller share, or they would only be learnt by heart.
    wanted = min(size // 2, sum(len(line.labels) for line in real) // 20 + bool(real))
    while True:
        lines = list[KnownLine]()
        letters = 0
        while letters < size:
            lines.append(real[int(rng.integers(len(real)))] if letters < wanted else next(stream))
            letters += len(lines[-1].labels)
        yield batch_of(lines, rng)
