"""A user's words, lines and pages cut into words, and put together again as samples. Needs no torch.

A grid holds each pixel's owner: a letter's index, PAPER or NOISE. To teach ownership is to train the network
on which ink belongs to which letter, and not only on the text. A piece is a word or a line, cut out and
scaled. A standard grid is a line's grid with `_ROWS` rows, whose writing has a standard height.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from arabseg_gui.core.alphabet import CROSSED_OUT, split_letters
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation, WordSpan
from arabseg_gui.imaging.word import LineImage, WordImage
from arabseg_gui.methods import neural
from arabseg_gui.methods.neural.fragments import find_fragments
from arabseg_gui.methods.neural.inference import infer
from arabseg_gui.methods.neural.symbols import as_read
from arabseg_gui.methods.neural.tokens import name_letters
from arabseg_gui.methods.pages import lines_of
from arabseg_gui.methods.registry import model_file, run_method
from arabseg_gui.training.bidder.lines import KnownLine, known_lines
from arabseg_gui.training.examples import Example
from arabseg_gui.training.neural.samples import TrainingSample, make_sample

NO_INK = Message("the image has no writing")
UNKNOWN_SIGN = Message("a sign that the network does not know")
NOT_FOUND = Message("not found in the ink")

_ROWS = 112  # of a piece
_SPREAD = 14  # the standard deviation of the rows of its line's ink
_MOST_LETTERS = 100  # so that their indices fit in an int8
_TRUSTING_THE_TEXT = neural.Params(second_look=False, text_trust=36)  # even in hard words
_SURE = 0.8  # the model's own cuts are used as truth if their confidence is at least this


@dataclass(frozen=True, slots=True)
class WritingPiece:
    """A word or a whole line, at a standard size and height."""

    packed: bytes
    """A compressed int8 grid of PAPER and letters' indices. All ink is 0 unless `has_owners`."""
    text: str
    has_owners: bool = False
    """Whether the grid tells the letters apart."""
    left: int = 0
    """Its first column in its line."""
    follows_previous: bool = False
    """Whether, in its line, it comes right after the piece before it in the list."""

    def grid(self) -> np.ndarray:
        return np.frombuffer(zlib.decompress(self.packed), np.int8).reshape(_ROWS, -1)


@dataclass(frozen=True)
class Lesson:
    """What one example can teach."""

    pieces: list[WritingPiece] = field(default_factory=list)
    reason: str = ""
    """Why words of its text are not among the pieces."""
    words_lost: int = 0
    """How many words of its text are not among the pieces."""
    lines: list[KnownLine] = field(default_factory=list)
    """For the bidder. The ink of the words that are neither confirmed nor sure has no weight."""


def _standard_grid(owner: np.ndarray) -> np.ndarray:
    """Scale a line's grid of letters to a standard height, and put its ink in the middle of `_ROWS` rows.

    The height is measured by the spread of the ink: the standard deviation of its rows.
    """
    rows, _ = np.nonzero(owner >= 0)
    least_spread = np.ptp(rows) / (_ROWS / _SPREAD)  # with a smaller one, the ink would be too tall to fit
    scale = _SPREAD / max(rows.std(), least_spread, 1.0)
    y_shift = _ROWS / 2 - scale * rows.mean()
    warp = np.array([[scale, 0, 0], [0, scale, y_shift]])
    width = max(1, round(owner.shape[1] * scale))
    if scale < 0.8:  # thicken the strokes first, or shrinking would lose the thin ones
        pen = round(0.7 / scale)  # in the old grid, this is 0.7 pixels of the new one
        owner = cv2.dilate(owner, np.ones((pen, pen), np.uint8))
    scaled = cv2.warpAffine(owner, warp, (width, _ROWS), flags=cv2.INTER_NEAREST, borderValue=PAPER)
    return np.asarray(scaled)


def _piece(
    grid: np.ndarray, text: str, has_owners: bool = False, follows_previous: bool = False
) -> WritingPiece | None:
    """Crop a standard grid to the columns with letters, and compress it. Return None if it has no letters."""
    columns = np.flatnonzero((grid >= 0).any(axis=0))
    if not len(columns):
        return None
    crop = grid[:, columns[0] : columns[-1] + 1]
    without_noise = np.where(crop < 0, PAPER, crop).astype(np.int8)
    packed = zlib.compress(without_noise.tobytes(), level=1)
    return WritingPiece(
        packed, text, has_owners=has_owners, left=int(columns[0]), follows_previous=follows_previous
    )


def _word_piece(
    grid: np.ndarray, word: WordSpan, is_sure: bool, follows_previous: bool
) -> WritingPiece | None:
    """Cut one word out of its line's standard grid. Return None if it cannot teach anything.

    `is_sure` says that the word's cuts can be trusted. Otherwise the piece keeps only its ink and its text.
    """
    is_own = (grid >= word.first) & (grid < word.stop)
    columns = np.flatnonzero(is_own.any(axis=0))
    text = as_read(word.text)  # empty if it has a sign that the network does not know
    if not len(columns) or word.misfit or not text:
        return None
    if not is_sure:  # what the network took for noise may be the word's own ink
        word_columns = slice(columns[0], columns[-1] + 1)
        is_own[:, word_columns] |= grid[:, word_columns] == NOISE
    count = word.stop - word.first
    has_owners = is_sure and len(split_letters(text)) == count and count < _MOST_LETTERS
    letters = grid - word.first if has_owners else 0
    return _piece(np.where(is_own, letters, PAPER), text, has_owners, follows_previous)


def _word_pieces(owner: np.ndarray, words: Sequence[WordSpan], sure: Sequence[bool]) -> list[WritingPiece]:
    """Cut a line's grid into pieces. A word that is `sure` also teaches which ink is which letter's."""
    grid = _standard_grid(owner)
    pieces = []
    follows_previous = False
    for word, is_sure in zip(words, sure, strict=True):
        piece = _word_piece(grid, word, is_sure, follows_previous)
        if piece:
            pieces.append(piece)
        follows_previous = piece is not None
    return pieces


def _with_all_labels(truth: Segmentation, text: str) -> Segmentation | None:
    """Fill in a truth's missing labels from the text, or else with the shipped model. Return None on failure.

    This lets the network learn from words that a person has cut but not labelled.
    """
    if all(truth.labels):
        return truth
    names = split_letters(text)
    if len(names) != len(truth.labels):
        model = model_file("neural")
        assert model is not None
        log_probs = infer(truth.owner >= 0, model).log_probs
        names = name_letters(log_probs, len(truth.labels))
        if not names:
            return None
    labels = [label or name for label, name in zip(truth.labels, names, strict=False)]
    return truth.with_labels(labels) if all(labels) else None


def _level_grid(result: Segmentation, line: LineImage) -> np.ndarray:
    """Copy one line's owners out of a page's grid, into a grid in which that line is straight and level."""
    straightening = line.straightening
    if not straightening:
        return result.owner
    grid = np.full(straightening.ink.shape, PAPER, np.int16)
    # `rows` and `columns` list the line's inked cells on the page. `level_cells` says where each one goes.
    grid[straightening.level_cells] = result.owner[straightening.rows, straightening.columns]
    return grid


def _lines_to_bid_on(result: Segmentation, is_sure: np.ndarray) -> list[KnownLine]:
    """Return a result's lines for the bidder to learn from.

    `is_sure` says for each letter whether its ink can be trusted. Other ink gets a weight of 0, and a line
    with no trusted ink is left out.
    """
    labels_and_ends = []
    for line in lines_of(result):
        if line.stop > line.first:
            labels = [label or CROSSED_OUT for label in result.labels[line.first : line.stop]]
            words_before_a_space = result.words(line)[:-1]
            word_ends = {word.stop - 1 - line.first for word in words_before_a_space}  # their last letters
            labels_and_ends.append((labels, word_ends))
    fragments = find_fragments(result.owner != PAPER, result.owner)
    # What a model took for noise may be a stroke that it lost, so noise is trusted only if all letters are.
    is_trusted_owner = np.append(is_sure, is_sure.all())  # the last entry is for noise
    owner_of_fragment = fragments.tally(result.owner, len(is_sure))
    all_lines = known_lines(fragments, result.owner, labels_and_ends)
    usual_weights = all_lines[0].weights  # all lines share one array, for the whole image's fragments
    weights = usual_weights * is_trusted_owner[owner_of_fragment]
    return [
        replace(known_line, weights=weights)
        for known_line in all_lines
        if weights[known_line.truth >= 0].any()
    ]


def _cut_by_text(image: WordImage, text: str) -> tuple[list[WritingPiece], list[KnownLine]]:
    """Segment a line or a page with its text. Return its word pieces, and its lines for the bidder.

    A piece says which ink is which letter's only if the model is sure of that word.
    """
    result = run_method("neural", image, _TRUSTING_THE_TEXT, text)
    pieces = []
    for line, line_span in zip(image.lines, lines_of(result), strict=True):
        grid = _level_grid(result, line)
        words = result.words(line_span)
        if words and (grid >= 0).any():
            pieces += _word_pieces(grid, words, [word.confidence >= _SURE for word in words])
    is_sure = np.array([verdict.confidence >= _SURE for verdict in result.verdicts])
    lines = _lines_to_bid_on(result, is_sure) if is_sure.any() else []
    return pieces, lines


def lesson_of(example: Example) -> Lesson:
    """Cut an example into words and lines to train on. Raises ArabsegError for an unreadable image.

    A confirmed example is cut as the person cut it. Any other is cut by the shipped model, with its text.
    """
    text = example.text
    truth = example.truth()
    if truth is not None and (labelled_truth := _with_all_labels(truth, text)):
        words = labelled_truth.words()
        pieces = _word_pieces(labelled_truth.owner, words, sure=[True for _ in words])
        text = labelled_truth.text
        lines = _lines_to_bid_on(labelled_truth, np.ones(len(labelled_truth.labels), bool))
    else:
        image = example.image()
        if not image.ink.any():
            return Lesson(reason=NO_INK, words_lost=len(text.split()))
        pieces, lines = _cut_by_text(image, text)
        inked_lines = [line.image for line in image.lines if line.image.ink.any()]
        misses_words = len(pieces) < len(text.split())
        whole_text = as_read(text)  # empty if it has a sign that the network does not know
        if misses_words and len(inked_lines) == 1 and whole_text:
            # All of the text must be on that one line, so the whole line can be one piece.
            line_piece = _piece(_standard_grid(inked_lines[0].uncut.owner), whole_text)
            pieces = [line_piece] if line_piece else []
    found_words = sum(len(piece.text.split()) for piece in pieces)
    reason = NOT_FOUND if as_read(text) else UNKNOWN_SIGN
    return Lesson(pieces, reason=reason, words_lost=max(0, len(text.split()) - found_words), lines=lines)


def _phrase(pieces: Sequence[WritingPiece], first: int, rng: np.random.Generator) -> list[WritingPiece]:
    """Choose a few words, starting with `pieces[first]`.

    Half of the time the words follow each other in their line. Otherwise they are picked at random, so that
    the network learns shapes and not sentences.
    """
    phrase = [pieces[first]]
    is_shuffled = rng.random() < 0.5
    wanted_length = rng.integers(4, 18)  # in characters
    same_kind = [piece for piece in pieces if piece.has_owners == phrase[0].has_owners]
    while len(pieces) > 1 and sum(len(piece.text) for piece in phrase) < wanted_length:
        next_index = first + len(phrase)
        if is_shuffled:
            other = same_kind[int(rng.integers(len(same_kind)))]
            width = other.grid().shape[1]
            gap = int(rng.integers(2, 30))  # in pixels
            left = phrase[-1].left - gap - width  # the next word lies to the left of the last one
            phrase.append(replace(other, left=left))
        elif next_index < len(pieces) and pieces[next_index].follows_previous:
            phrase.append(pieces[next_index])
        else:
            break
    return phrase


def _wobble(shape: tuple[int, ...], spread: float, rng: np.random.Generator) -> np.ndarray:
    """Draw a smooth random shift for each cell of a grid. `spread` is about its standard deviation."""
    height, width = shape
    # Draw a few values, in four rows and about 30 pixels apart, and interpolate between them.
    coarse = rng.normal(0, spread, (4, width // 30 + 2))
    return np.asarray(cv2.resize(coarse, (width, height), interpolation=cv2.INTER_CUBIC))


def _warped(owner: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Bend, slant and skew a grid of letters at random, and thicken its strokes. Lengths are in pixels."""
    owner = np.pad(owner, ((8, 8), (24, 24)), constant_values=PAPER)  # room for the ink to move into
    height, width = owner.shape
    y, x = np.indices(owner.shape, np.float32)
    dx = _wobble(owner.shape, spread=2.4, rng=rng)
    dy = _wobble(owner.shape, spread=1.8, rng=rng)
    slant = rng.normal(0, 0.15)
    skew = rng.normal(0, 0.05) * min(1, 200 / width)  # less for a long phrase, whose ends would move too far
    # For each new pixel, the place in the old grid from which it is taken.
    from_x = x + dx + slant * (y - height / 2)
    from_y = y + dy + skew * (x - width / 2)
    owner = cv2.remap(
        owner, from_x.astype(np.float32), from_y.astype(np.float32), cv2.INTER_NEAREST, borderValue=PAPER
    )
    pen = int(rng.choice([1, 1, 2, 2, 3, 4]))  # 1 changes nothing
    # Dilation takes the largest value nearby, so letters spread over PAPER, which is negative.
    return np.asarray(cv2.dilate(owner, np.ones((pen, pen), np.uint8)))


def _joined_grid(phrase: Sequence[WritingPiece]) -> np.ndarray:
    """Draw pieces into one grid, each at its own column. The letters are numbered through all the pieces."""
    grids = [piece.grid() for piece in phrase]
    start = min(piece.left for piece in phrase)
    stop = max(piece.left + grid.shape[1] for piece, grid in zip(phrase, grids, strict=True))
    owner = np.full((_ROWS, stop - start), PAPER, np.int16)
    letters_before = 0
    for piece, grid in zip(phrase, grids, strict=True):
        left = piece.left - start
        window = owner[:, left : left + grid.shape[1]]
        np.copyto(window, grid.astype(np.int16) + letters_before, where=grid >= 0)
        letters_before += len(split_letters(piece.text))
    return owner


def real_sample(
    pieces: Sequence[WritingPiece], first: int, rng: np.random.Generator
) -> TrainingSample | None:
    """Make a distorted sample of a few of an example's words, starting with `pieces[first]`.

    Return None if the result has no ink, or is too narrow for its text.
    """
    phrase = _phrase(pieces, first, rng)
    owner = _warped(_joined_grid(phrase), rng)
    if not (owner >= 0).any():
        return None
    text = " ".join(piece.text for piece in phrase)
    stretch = float(np.exp(rng.normal(0, 0.12)))  # about 12% wider or narrower
    return make_sample(owner, text, stretch, has_owners=all(piece.has_owners for piece in phrase))
