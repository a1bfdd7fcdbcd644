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
_SLIPS_PER_LETTER = 0.025  # spelling errors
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
    """Cut a page's ink into fragments, and return its lines with each fragment's true letter."""
    # The size of real writing is only estimated, so the fragments' size is made wrong by about 12%.
    size_error = float(np.exp(rng.normal(0, 0.12)))
    fragments = find_fragments(page.owner != PAPER, page.owner, size_error)
    labels_and_ends = [(split_letters(line), word_ends(line)) for line in page.lines]
    return known_lines(fragments, page.owner, labels_and_ends)


def _moved_towards_neighbours(x: np.ndarray, unit: float, rng: np.random.Generator) -> np.ndarray:
    """Move the x of a few letters towards a neighbour's x.

    `x` holds the centres of a line's letters in pixels. It falls from the first letter to the last. The moves
    are made on the letters' indices, and then turned into x: index 2.5 is half-way between letters 2 and 3.
    """
    count = len(x)
    moves = rng.normal(0, 0.55, count)  # in letters
    draws = rng.random(count)
    moving_share = rng.choice([0.02, 0.06, 0.17])  # of the letters; some lines are read worse than others
    moves[draws >= moving_share] = 0
    if rng.random() < 0.6:  # both neighbours of a moved letter follow it by 40%
        moves = np.convolve(moves, [0.4, 1, 0.4])[1:-1]
    moved_indices = np.arange(count) + moves
    # Add a point beyond each end of the line, so that the first and the last letter can move outwards.
    known_indices = np.arange(-1, count + 1)
    known_x = [x[0] + unit / 3, *x, x[-1] - unit / 3]
    return np.asarray(np.interp(moved_indices, known_indices, known_x))


def _kept_in_order(x: np.ndarray, unit: float) -> np.ndarray:
    """Push stacked letters a little apart, so that x falls from each letter to the next, as the reader's do.

    `x` holds the centres of a line's letters, and `unit` is an average letter's stroke length, in pixels.
    """
    least_gap = 0.08 * unit
    largest_push = 0.2 * unit
    # With the gaps added back, the rule becomes simpler: the values must never rise.
    spaced = x + least_gap * np.arange(len(x))
    # Both of these never rise. One only lowers values and the other only raises them, so take their mean.
    lowest_so_far = np.minimum.accumulate(spaced)
    highest_to_come = np.maximum.accumulate(spaced[::-1])[::-1]
    ordered = (lowest_so_far + highest_to_come) / 2
    is_small_push = np.abs(ordered - spaced) < largest_push
    return np.where(is_small_push, x + ordered - spaced, x)


def _misplaced(centres: np.ndarray, unit: float, rng: np.random.Generator) -> np.ndarray:
    """Add the reader's kinds of error to the letters' centres (letters x 2, in pixels).

    All centres move a little, and a few move by most of a letter. `unit` is an average letter's stroke
    length in pixels.
    """
    x, y = centres.T
    x = _moved_towards_neighbours(x, unit, rng)
    if rng.random() < 0.3:
        x = _kept_in_order(x, unit)
    # The noise is measured in `unit`.
    noise = rng.normal(0, 1, centres.shape)
    x_spread = rng.uniform(0.01, 0.06)
    y_spread = 0.06
    noise *= (x_spread, y_spread)
    noise[:, 1] += rng.normal(0, 0.03)  # the whole line is too high or too low
    return np.asarray(np.column_stack([x, y]) + noise * unit)


def _may_be_typed_otherwise(label: str, ends_word: bool) -> bool:
    """Say whether people often type this letter as another one.

    They leave out the hamza of an alef anywhere. They make the other changes only at the end of a word.
    """
    if label not in _TYPED_OTHERWISE:
        return False
    loses_hamza = "ا" in _TYPED_OTHERWISE[label]
    return ends_word or loses_hamza


def _misnamed(line: KnownLine, rng: np.random.Generator) -> list[str | None]:
    """Return a line's labels with some changes: other spellings, wrong letters, and None for unknown.

    Other spellings imitate a transcriber. Wrong and unknown letters imitate the reader when it has no text.
    """
    misread_share = rng.choice([0, 0.15], p=[0.8, 0.2])  # one line in five has misread letters
    unknown_share = misread_share / 3
    count = len(line.labels)
    # Each letter has one draw. A low draw makes it unknown or wrong, and a high one gives another spelling.
    draws = rng.random(count)
    labels = list[str | None]()
    for index, label in enumerate(line.labels):
        draw = draws[index]
        ends_word = index in line.ends or index == count - 1
        usual_spelling_share = 0.97 if label == "ا" else 0.8
        if label == CROSSED_OUT or draw < unknown_share:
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
    words = list(pairwise([*starts, len(line.labels)]))
    first, stop = one_of(words, rng)
    return slice(first, stop)


def _random_transform(centres: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make a 2 x 2 matrix that makes a line level, with a little random stretch, slant and skew."""
    log_x_scale, log_y_scale, slant, skew = rng.normal(0, (0.13, 0.1, 0.1, 0.035))
    distortion = np.array([[np.exp(log_x_scale), skew], [slant, np.exp(log_y_scale)]])
    return np.asarray(level_frame(centres) @ distortion)


def _sample(line: KnownLine, rng: np.random.Generator) -> Inputs:
    """Make the bidder's inputs and targets for a line, with errors in its text and its centres.

    The targets are `truth` and `weights` for each fragment, and `named` (its label is right) for each letter.
    """
    spelling_errors = rng.binomial(len(line.labels), _SLIPS_PER_LETTER)
    for _ in range(spelling_errors):
        line = with_slip(line, rng)
    labels = _misnamed(line, rng)
    # An unknown label (None), or another spelling of the same letter, does not count as wrong.
    is_same_letter = [
        not new or loosely(new) == loosely(old) for new, old in zip(labels, line.labels, strict=True)
    ]
    is_label_right = line.is_label_right & is_same_letter
    centres = line.centres
    truth = line.truth
    ends = line.ends
    has_several_words = bool(ends)
    if has_several_words and rng.random() < _LONE_WORD_SHARE:  # keep only one of them
        word = _random_word(line, rng)
        centres = centres[word]
        labels = labels[word]
        is_label_right = is_label_right[word]
        ends = set()
        truth = owners_within(truth, word.start, word.stop)
    transform = _random_transform(centres, rng)
    centres = _misplaced(centres, line.fragments.unit, rng)
    inputs, chosen_fragments = bidder_inputs(line.fragments, symbols_of(labels, ends), centres, transform)
    weights = line.weights[chosen_fragments].astype(np.float32)
    return inputs | {"truth": truth[chosen_fragments], "weights": weights, "named": is_label_right}


def _pad_to_reach(sample: Inputs) -> None:
    """Pad a sample's arrays in place with zeros, so that each letter has a list of `REACH` fragments."""
    missing = REACH - sample["near"].shape[1]
    if not missing:
        return
    # How much is added before and after an axis. The first axis is the letters.
    unchanged = (0, 0)
    padded = (0, missing)
    sample["near"] = np.pad(sample["near"], [unchanged, padded])
    sample["hints"] = np.pad(sample["hints"], [unchanged, padded])
    sample["places"] = np.pad(sample["places"], [unchanged, padded, unchanged])
    sample["links"] = np.pad(sample["links"], [unchanged, padded, padded])


def batch_of(lines: Sequence[KnownLine], rng: np.random.Generator) -> Inputs:
    """Join lines into one batch of the bidder's inputs and targets, as if they were one long line."""
    samples = [_sample(line, rng) for line in lines]
    letters_before = 0
    fragments_before = 0
    for sample in samples:
        # `near` holds indices of fragments, and `truth` of letters. Both go on from the lines before.
        sample["near"] += fragments_before
        sample["truth"] = np.where(sample["truth"] < 0, -1, sample["truth"] + letters_before)
        letters_before += len(sample["near"])
        fragments_before += len(sample["truth"])
        # A space before and after each line keeps its letters from passing anything to the next line's.
        symbol_before, _, symbol_after = sample["symbols"].T
        assert symbol_before[0] == SPACE
        assert symbol_after[-1] == SPACE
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
    """Yield batches of about `size` letters without end. Up to half of the letters come from `real` lines."""
    rng = synthesiser.rng
    stream = _synthetic_stream(synthesiser, left_out)
    # A batch takes about a twentieth of the real letters at most, or the network would only memorise them.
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
