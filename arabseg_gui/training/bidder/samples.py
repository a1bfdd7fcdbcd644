"""What the bidder learns from: batches of lines, with the errors that it must expect. Needs no torch.

The reader is the network that finds each letter's name and centre. The bidder then gives the ink to those
letters. `unit` is the length of an average letter's strokes, in pixels.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from arabseg_gui.core.alphabet import CROSSED_OUT, LETTERS, loosely, split_letters, word_ends
from arabseg_gui.core.segmentation import PAPER
from arabseg_gui.methods.neural.bidding import REACH, Inputs, bidder_inputs, level_frame, symbols_of
from arabseg_gui.methods.neural.fragments import find_fragments
from arabseg_gui.methods.neural.symbols import SPACE
from arabseg_gui.training.bidder.lines import KnownLine, known_lines, owners_within, with_slip
from arabseg_gui.training.synthesis import Synthesiser
from arabseg_gui.training.synthesis.choosing import one_of
from arabseg_gui.training.synthesis.pages import SyntheticPage, cut_out_line, lone_word, synthetic_page

BATCH_LETTERS = 150
_WORD_SHARE = 0.4  # of images; a page holds eight times the letters
_CUT_OUT_SHARE = 0.2  # of pages
_SLIPS_A_LETTER = 0.025
_LONE_WORD_SHARE = 0.08  # the share of lines that are cut down to one word, as when a person gives a hint
_KEPT_LINES = 30_000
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
_FEWEST_FOR_REUSE = 2000  # lines; with fewer, each is used only twice


def _synthetic_lines(page: SyntheticPage, rng: np.random.Generator) -> list[KnownLine]:
    size_error = float(np.exp(rng.normal(0, 0.12)))
    fragments = find_fragments(page.owner != PAPER, page.owner, size_error)
    labels_and_ends = [(split_letters(line), word_ends(line)) for line in page.lines]
    return known_lines(fragments, page.owner, labels_and_ends)


def _moved_towards_neighbours(x: np.ndarray, unit: float, rng: np.random.Generator) -> np.ndarray:
    """Move the x of a few letters towards that of a neighbour.

    `x` holds the centres of a line's letters. It falls from the first letter to the last.
    """
    count = len(x)
    moves = rng.normal(0, 0.55, count)  # in letters
    draws = rng.random(count)
    moving_share = rng.choice([0.02, 0.06, 0.17])
    moves[draws >= moving_share] = 0
    if rng.random() < 0.6:  # the neighbours move a little too
        moves = np.convolve(moves, [0.4, 1, 0.4])[1:-1]
    with_ends = [x[0] + unit / 3, *x, x[-1] - unit / 3]
    moved_indices = np.arange(count) + moves  # 2.5 is half-way between letters 2 and 3
    return np.asarray(np.interp(moved_indices, np.arange(-1, count + 1), with_ends))


def _kept_in_order(x: np.ndarray, unit: float) -> np.ndarray:
    """Push the x of stacked letters a little apart and into their order, as the reader does."""
    # Each x should be a small gap under the one before. With those gaps added, the values must never rise.
    spaced = x + 0.08 * unit * np.arange(len(x))
    lowest_so_far = np.minimum.accumulate(spaced)
    highest_to_come = np.maximum.accumulate(spaced[::-1])[::-1]
    ordered = (lowest_so_far + highest_to_come) / 2
    is_small_push = np.abs(ordered - spaced) < 0.2 * unit
    return np.where(is_small_push, x + ordered - spaced, x)


def _misplaced(centres: np.ndarray, unit: float, rng: np.random.Generator) -> np.ndarray:
    """Misplace centres (N x 2) as the reader may: all of them a little, and some runs by most of a letter."""
    x, y = centres.T
    x = _moved_towards_neighbours(x, unit, rng)
    if rng.random() < 0.3:
        x = _kept_in_order(x, unit)
    noise = rng.normal(0, 1, centres.shape)
    noise *= (rng.uniform(0.01, 0.06), 0.06)  # along x and y, in units
    noise[:, 1] += rng.normal(0, 0.03)  # the whole line is too high or too low
    return np.asarray(np.column_stack([x, y]) + noise * unit)


def _may_be_typed_otherwise(label: str, ends_word: bool) -> bool:
    """Say whether transcribers vary in how they type a letter: a hamza anywhere, others at a word's end."""
    if label not in _TYPED_OTHERWISE:
        return False
    return ends_word or "ا" in _TYPED_OTHERWISE[label]


def _misnamed(line: KnownLine, rng: np.random.Generator) -> list[str | None]:
    """Return a line's labels with some changes: other spellings, wrong letters, and None for unknown.

    Other spellings imitate a transcriber. Wrong and unknown letters imitate the reader when it has no text.
    """
    misread_share = rng.choice([0, 0.15], p=[0.8, 0.2])
    count = len(line.labels)
    draws = rng.random(count)
    labels = list[str | None]()
    for index, label in enumerate(line.labels):
        draw = draws[index]
        ends_word = index in line.ends or index == count - 1
        usual_spelling_share = 0.97 if label == "ا" else 0.8
        if label == CROSSED_OUT or draw < misread_share / 3:
            labels.append(None)
        elif draw < misread_share:
            labels.append(one_of(LETTERS, rng))
        elif draw > usual_spelling_share and _may_be_typed_otherwise(label, ends_word):
            labels.append(_TYPED_OTHERWISE[label])
        else:
            labels.append(label)
    return labels


def _random_word(line: KnownLine, rng: np.random.Generator) -> slice:
    """Choose the letters of one of a line's words."""
    starts = [0, *(end + 1 for end in sorted(line.ends))]
    first, stop = one_of(list(pairwise([*starts, len(line.labels)])), rng)
    return slice(first, stop)


def _random_transform(centres: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make a 2 x 2 matrix that makes a line level, with a little random stretch, slant and skew."""
    wider, higher, slant, skew = rng.normal(0, (0.13, 0.1, 0.1, 0.035))
    distortion = np.array([[np.exp(wider), skew], [slant, np.exp(higher)]])
    return np.asarray(level_frame(centres) @ distortion)


def _sample(line: KnownLine, rng: np.random.Generator) -> Inputs:
    """Make the bidder's inputs and targets for a line, with errors in its text and its centres."""
    for _ in range(rng.binomial(len(line.labels), _SLIPS_A_LETTER)):
        line = with_slip(line, rng)
    labels = _misnamed(line, rng)
    is_same_letter = [
        not new or loosely(new) == loosely(old) for new, old in zip(labels, line.labels, strict=True)
    ]
    named = line.named & is_same_letter
    centres = line.centres
    truth = line.truth
    ends = line.ends
    if ends and rng.random() < _LONE_WORD_SHARE:
        word = _random_word(line, rng)
        centres = centres[word]
        labels = labels[word]
        named = named[word]
        ends = set()
        truth = owners_within(truth, word.start, word.stop)
    transform = _random_transform(centres, rng)
    centres = _misplaced(centres, line.fragments.unit, rng)
    inputs, chosen_fragments = bidder_inputs(line.fragments, symbols_of(labels, ends), centres, transform)
    weights = line.weights[chosen_fragments].astype(np.float32)
    return inputs | {"truth": truth[chosen_fragments], "weights": weights, "named": named}


def _pad_to_reach(sample: Inputs) -> None:
    """Pad, in place, the lists of a sample that has fewer than `REACH` fragments."""
    missing = REACH - sample["near"].shape[1]
    if not missing:
        return
    unchanged = (0, 0)
    padded = (0, missing)
    sample["near"] = np.pad(sample["near"], [unchanged, padded])
    sample["hints"] = np.pad(sample["hints"], [unchanged, padded])
    sample["places"] = np.pad(sample["places"], [unchanged, padded, unchanged])
    sample["links"] = np.pad(sample["links"], [unchanged, padded, padded])


def batch_of(lines: Sequence[KnownLine], rng: np.random.Generator) -> Inputs:
    """Join lines into one batch, which also has `truth`, `weights` and `named` as a `KnownLine` does."""
    samples = [_sample(line, rng) for line in lines]
    letters_before = 0
    fragments_before = 0
    for sample in samples:
        # Fragments and letters are numbered on from those of the lines before.
        sample["near"] += fragments_before
        sample["truth"] = np.where(sample["truth"] < 0, -1, sample["truth"] + letters_before)
        letters_before += len(sample["near"])
        fragments_before += len(sample["truth"])
        # A space before and after each line keeps its letters from passing anything to the next line's.
        assert sample["symbols"][0, 0] == SPACE
        assert sample["symbols"][-1, 2] == SPACE
        _pad_to_reach(sample)
    return {name: np.concatenate([sample[name] for sample in samples]) for name in samples[0]}


def _random_page(synthesiser: Synthesiser, left_out: Sequence[str]) -> SyntheticPage:
    """Write a lone word, a small page, or a line cut out of one."""
    rng = synthesiser.rng
    if rng.random() < _WORD_SHARE:
        return lone_word(synthesiser, left_out)
    page = synthetic_page(synthesiser, lines=3, phrases=1, left_out=left_out)
    return cut_out_line(page, rng) if rng.random() < _CUT_OUT_SHARE else page


def _synthetic_stream(synthesiser: Synthesiser, left_out: Sequence[str]) -> Iterator[KnownLine]:
    """Yield lines without end. Each comes a few times, since making one costs more than learning it."""
    rng = synthesiser.rng
    recent_lines = deque[KnownLine](maxlen=_KEPT_LINES)
    while True:
        new_lines = _synthetic_lines(_random_page(synthesiser, left_out), rng)
        recent_lines.extend(new_lines)
        uses = _USES if len(recent_lines) > _FEWEST_FOR_REUSE else 2
        for _ in range(len(new_lines) * uses):
            yield one_of(recent_lines, rng)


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
    real_letters = sum(len(line.labels) for line in real)
    real_letters_per_batch = min(size // 2, real_letters // 20 + 1) if real else 0
    while True:
        lines = list[KnownLine]()
        letters = 0
        while letters < size:
            line = one_of(real, rng) if letters < real_letters_per_batch else next(stream)
            lines.append(line)
            letters += len(line.labels)
        yield batch_of(lines, rng)
