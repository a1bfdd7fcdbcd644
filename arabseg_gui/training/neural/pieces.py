"""A user's words, lines and pages cut into words, and put together again as samples. Needs no torch.

A grid holds each pixel's owner: a letter's index, PAPER or NOISE. To teach ownership is to train the network
on which ink belongs to which letter, and not only on the text.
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
_FOLLOWING = neural.Params(second_look=False, text_trust=36)  # trust the text even in hard words
_SURE = 0.8  # the model's own cuts are used as truth if their confidence is at least this


@dataclass(frozen=True, slots=True)
class WritingPiece:
    """A word or a whole line, at a standard size and height."""

    packed: bytes
    """An int8 grid of `_ROWS` rows: PAPER, or a letter's index, which is always 0 unless `known`."""
    text: str
    known: bool = False
    """Whether the grid tells the letters apart."""
    left: int = 0
    """Its first column in its line."""
    follows: bool = False
    """Whether it comes right after the piece before it."""

    def grid(self) -> np.ndarray:
        return np.frombuffer(zlib.decompress(self.packed), np.int8).reshape(_ROWS, -1)


@dataclass(frozen=True)
class Lesson:
    """What one example can teach."""

    pieces: list[WritingPiece] = field(default_factory=list)
    reason: str = ""
    """Why words of its text are not among the pieces."""
    lost: int = 0
    """How many words of its text are not among the pieces."""
    lines: list[KnownLine] = field(default_factory=list)
    """For the bidder. The ink of the words that are neither confirmed nor sure has no weight."""


def _standard_grid(owner: np.ndarray) -> np.ndarray:
    """Scale a line's grid to the standard spread, and put its ink in the middle of `_ROWS` rows."""
    rows, _ = np.nonzero(owner >= 0)
    scale = _SPREAD / max(rows.std(), np.ptp(rows) / 8, 1.0)
    warp = np.array([[scale, 0, 0], [0, scale, _ROWS / 2 - scale * rows.mean()]])
    size = (max(1, round(owner.shape[1] * scale)), _ROWS)
    if scale < 0.8:  # thicken the strokes first, or shrinking would lose the thin ones
        pen = round(0.7 / scale)
        owner = cv2.dilate(owner, np.ones((pen, pen), np.uint8))
    return np.asarray(cv2.warpAffine(owner, warp, size, flags=cv2.INTER_NEAREST, borderValue=PAPER))


def _piece(grid: np.ndarray, text: str, known: bool = False, follows: bool = False) -> WritingPiece | None:
    """Crop a standard grid to its ink, and pack it. Return None if it has no ink."""
    columns = np.flatnonzero((grid >= 0).any(axis=0))
    if not len(columns):
        return None
    crop = np.maximum(grid[:, columns[0] : columns[-1] + 1], PAPER).astype(np.int8)
    packed = zlib.compress(crop.tobytes(), level=1)
    return WritingPiece(packed, text, known=known, left=int(columns[0]), follows=follows)


def _word_piece(grid: np.ndarray, word: WordSpan, is_sure: bool, follows: bool) -> WritingPiece | None:
    """Cut one word out of its line's standard grid. Return None if it cannot teach anything."""
    is_own = (grid >= word.first) & (grid < word.stop)
    columns = np.flatnonzero(is_own.any(axis=0))
    text = as_read(word.text)
    if not len(columns) or word.misfit or not text:
        return None
    if not is_sure:  # what the network took for noise may be the word's own ink
        span = np.s_[:, columns[0] : columns[-1] + 1]
        is_own[span] |= grid[span] == NOISE
    count = word.stop - word.first
    has_known_letters = is_sure and len(split_letters(text)) == count and count < _MOST_LETTERS
    letters = grid - word.first if has_known_letters else 0
    return _piece(np.where(is_own, letters, PAPER), text, known=has_known_letters, follows=follows)


def _word_pieces(owner: np.ndarray, words: Sequence[WordSpan], sure: Sequence[bool]) -> list[WritingPiece]:
    """Cut a line's grid into pieces. A word that is `sure` also teaches which ink is which letter's."""
    grid = _standard_grid(owner)
    pieces = []
    follows = False
    for word, is_sure in zip(words, sure, strict=True):
        piece = _word_piece(grid, word, is_sure, follows)
        if piece:
            pieces.append(piece)
        follows = piece is not None
    return pieces


def _with_all_labels(truth: Segmentation, text: str) -> Segmentation | None:
    """Fill in a truth's missing labels from the text, or else with the shipped model. None if that fails.

    This lets the network learn from words that a person has cut but not labelled.
    """
    if all(truth.labels):
        return truth
    names = split_letters(text)
    if len(names) != len(truth.labels):
        model = model_file("neural")
        assert model is not None
        names = name_letters(infer(truth.owner >= 0, model).log_probs, len(truth.labels))
    labels = [own or other for own, other in zip(truth.labels, names or truth.labels, strict=False)]
    return truth.with_labels(labels) if all(labels) else None


def _level_grid(result: Segmentation, line: LineImage) -> np.ndarray:
    """Return a line's grid of owners, straightened. Ink outside this line's cells is left out."""
    straightening = line.straightening
    if not straightening:
        return result.owner
    grid = np.full(straightening.ink.shape, PAPER, np.int16)
    grid[straightening.level_cells] = result.owner[straightening.rows, straightening.columns]
    return grid


def _lines_to_bid_on(result: Segmentation, is_sure: np.ndarray) -> list[KnownLine]:
    """Return a result's lines for the bidder to learn from.

    `is_sure` says for each letter whether its ink can be trusted.
    """
    labels_and_ends = []
    for line in lines_of(result):
        if line.stop > line.first:
            labels = [label or CROSSED_OUT for label in result.labels[line.first : line.stop]]
            word_ends = {word.stop - 1 - line.first for word in result.words(line)[:-1]}
            labels_and_ends.append((labels, word_ends))
    fragments = find_fragments(result.owner != PAPER, result.owner)
    # What a model took for noise may be a stroke that it lost, so noise is trusted only if all letters are.
    is_trusted_owner = np.append(is_sure, is_sure.all())
    is_trusted_fragment = is_trusted_owner[fragments.tally(result.owner, len(is_sure))]
    all_lines = known_lines(fragments, result.owner, labels_and_ends)
    weights = all_lines[0].weights * is_trusted_fragment
    return [
        replace(known_line, weights=weights)
        for known_line in all_lines
        if weights[known_line.truth >= 0].any()
    ]


def _cut_by_text(image: WordImage, text: str) -> tuple[list[WritingPiece], list[KnownLine]]:
    """Segment a line or a page with its text. Return its word pieces, and its lines for the bidder.

    Only the words that the model is sure of teach ownership.
    """
    result = run_method("neural", image, _FOLLOWING, text)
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
    """Find what an example teaches. Raises ArabsegError for an unreadable image."""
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
            return Lesson(reason=NO_INK, lost=len(text.split()))
        pieces, lines = _cut_by_text(image, text)
        inked_lines = [line.image for line in image.lines if line.image.ink.any()]
        if len(inked_lines) == 1 and len(pieces) < len(text.split()) and (whole_text := as_read(text)):
            # The model did not find every word. There is only one line, so use it whole, with its text.
            line_piece = _piece(_standard_grid(inked_lines[0].uncut.owner), whole_text)
            pieces = [line_piece] if line_piece else []
    found_words = sum(len(piece.text.split()) for piece in pieces)
    reason = NOT_FOUND if as_read(text) else UNKNOWN_SIGN
    return Lesson(pieces, reason=reason, lost=max(0, len(text.split()) - found_words), lines=lines)


def _phrase(pieces: Sequence[WritingPiece], first: int, rng: np.random.Generator) -> list[WritingPiece]:
    """Choose a few words, starting with `pieces[first]`.

    Half of the time the words follow each other in their line. Otherwise they are picked at random, so that
    the network learns shapes and not sentences.
    """
    phrase = [pieces[first]]
    is_shuffled = rng.random() < 0.5
    length = rng.integers(4, 18)
    same_kind = [piece for piece in pieces if piece.known == phrase[0].known]
    while len(pieces) > 1 and sum(len(piece.text) for piece in phrase) < length:
        next_index = first + len(phrase)
        if is_shuffled:
            other = same_kind[int(rng.integers(len(same_kind)))]
            width = other.grid().shape[1]
            gap = int(rng.integers(2, 30))
            phrase.append(replace(other, left=phrase[-1].left - gap - width))
        elif next_index < len(pieces) and pieces[next_index].follows:
            phrase.append(pieces[next_index])
        else:
            break
    return phrase


def _wobble(shape: tuple[int, ...], spread: float, rng: np.random.Generator) -> np.ndarray:
    """Draw a smooth random shift for each cell of a grid."""
    height, width = shape
    coarse = rng.normal(0, spread, (4, width // 30 + 2))
    return np.asarray(cv2.resize(coarse, (width, height), interpolation=cv2.INTER_CUBIC))


def _warped(owner: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Give the same writing another slant, skew, wobble and pen."""
    owner = np.pad(owner, ((8, 8), (24, 24)), constant_values=PAPER)
    height, width = owner.shape
    y, x = np.indices(owner.shape, np.float32)
    dx = _wobble(owner.shape, 2.4, rng)
    dy = _wobble(owner.shape, 1.8, rng)
    slant = rng.normal(0, 0.15)
    skew = rng.normal(0, 0.05) * min(1, 200 / width)
    from_x = x + dx + slant * (y - height / 2)
    from_y = y + dy + skew * (x - width / 2)
    owner = cv2.remap(
        owner, from_x.astype(np.float32), from_y.astype(np.float32), cv2.INTER_NEAREST, borderValue=PAPER
    )
    pen = int(rng.choice([1, 1, 2, 2, 3, 4]))
    return np.asarray(cv2.dilate(owner, np.ones((pen, pen), np.uint8)))


def real_sample(
    pieces: Sequence[WritingPiece], first: int, rng: np.random.Generator
) -> TrainingSample | None:
    """Make a new sample that starts with one of an example's pieces."""
    phrase = _phrase(pieces, first, rng)
    grids = [piece.grid() for piece in phrase]
    start = min(piece.left for piece in phrase)
    width = max(piece.left + grid.shape[1] for piece, grid in zip(phrase, grids, strict=True)) - start
    owner = np.full((_ROWS, width), PAPER, np.int16)
    letters_before = 0
    for piece, grid in zip(phrase, grids, strict=True):
        left = piece.left - start
        window = owner[:, left : left + grid.shape[1]]
        np.copyto(window, grid.astype(np.int16) + letters_before, where=grid >= 0)
        letters_before += len(split_letters(piece.text))
    owner = _warped(owner, rng)
    text = " ".join(piece.text for piece in phrase)
    if not (owner >= 0).any():
        return None
    zoom = float(np.exp(rng.normal(0, 0.12)))
    return make_sample(owner, text, zoom, all(piece.known for piece in phrase))
