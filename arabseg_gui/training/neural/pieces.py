"""A user's words, lines and pages cut into words, and put together again as samples. Needs no torch."""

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
_FOLLOWING = neural.Params(second_look=False, text_trust=36)  # the hardest words teach the most
_SURE = 0.8  # the confidence from which a model's own cuts are taught back to it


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
    """How many words."""
    lines: list[KnownLine] = field(default_factory=list)
    """For the bidder. The ink of the words that are neither confirmed nor sure has no weight."""


def _standard(owner: np.ndarray) -> np.ndarray:
    """Scale a line's grid to the standard spread, and put its ink in the middle of `_ROWS` rows."""
    rows, _ = np.nonzero(owner >= 0)
    scale = _SPREAD / max(rows.std(), np.ptp(rows) / 8, 1.0)
    warp = np.array([[scale, 0, 0], [0, scale, _ROWS / 2 - scale * rows.mean()]])
    size = (max(1, round(owner.shape[1] * scale)), _ROWS)
    if scale < 0.8:  # or thin strokes would fall between the rows that are kept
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
    own = (grid >= word.first) & (grid < word.stop)
    columns = np.flatnonzero(own.any(axis=0))
    text = as_read(word.text)
    if not len(columns) or word.misfit or not text:
        return None
    if not is_sure:  # what the network took for noise may be the word's own ink
        span = np.s_[:, columns[0] : columns[-1] + 1]
        own[span] |= grid[span] == NOISE
    count = word.stop - word.first
    known = is_sure and len(split_letters(text)) == count and count < _MOST_LETTERS
    letters = grid - word.first if known else 0
    return _piece(np.where(own, letters, PAPER), text, known=known, follows=follows)


def _words(owner: np.ndarray, words: Sequence[WordSpan], sure: Sequence[bool]) -> list[WritingPiece]:
    """Cut a line's grid into pieces. A word that is `sure` also teaches which ink is which letter's."""
    grid = _standard(owner)
    pieces = []
    follows = False
    for word, is_sure in zip(words, sure, strict=True):
        piece = _word_piece(grid, word, is_sure, follows)
        if piece:
            pieces.append(piece)
        follows = piece is not None
    return pieces


def _named(truth: Segmentation, text: str) -> Segmentation | None:
    """Name a truth's unnamed letters from the text, or else by the starting model; None if that fails.

    Cuts without names can then still teach ownership.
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
    """Return a line's owners, laid level. Ink that another line won is left out."""
    level = line.straightening
    if not level:
        return result.owner
    grid = np.full(level.ink.shape, PAPER, np.int16)
    grid[level.level_cells] = result.owner[level.rows, level.columns]
    return grid


def _lines_to_bid_on(result: Segmentation, sure: np.ndarray) -> list[KnownLine]:
    """Return a result's lines for the bidder to learn from.

    `sure` says for each letter whether its ink can be trusted.
    """
    spelt = []
    for line in lines_of(result):
        if line.stop > line.first:
            labels = [label or CROSSED_OUT for label in result.labels[line.first : line.stop]]
            word_ends = {word.stop - 1 - line.first for word in result.words(line)[:-1]}
            spelt.append((labels, word_ends))
    fragments = find_fragments(result.owner != PAPER, result.owner)
    # What a model took for noise may be a stroke that it lost, so noise is trusted only if all letters are.
    is_trusted_owner = np.append(sure, sure.all())
    trusted = is_trusted_owner[fragments.tally(result.owner, len(sure))]
    known = known_lines(fragments, result.owner, spelt)
    weights = known[0].weights * trusted
    return [replace(one, weights=weights) for one in known if weights[one.truth >= 0].any()]


def _followed(image: WordImage, text: str) -> tuple[list[WritingPiece], list[KnownLine]]:
    """Cut a line or a page by its text. The words that the model is surest of teach ownership too."""
    result = run_method("neural", image, _FOLLOWING, text)
    pieces = []
    for line, own in zip(image.lines, lines_of(result), strict=True):
        grid = _level_grid(result, line)
        words = result.words(own)
        if words and (grid >= 0).any():
            pieces += _words(grid, words, [word.confidence >= _SURE for word in words])
    sure = np.array([verdict.confidence >= _SURE for verdict in result.verdicts])
    lines = _lines_to_bid_on(result, sure) if sure.any() else []
    return pieces, lines


def lesson_of(example: Example) -> Lesson:
    """Find what an example teaches. Raises ArabsegError for an unreadable image."""
    text = example.text
    truth = example.truth()
    if truth is not None and (named := _named(truth, text)):
        words = named.words()
        pieces = _words(named.owner, words, sure=[True for _ in words])
        text = named.text
        lines = _lines_to_bid_on(named, np.ones(len(named.labels), bool))
    else:
        image = example.image()
        if not image.ink.any():
            return Lesson(reason=NO_INK, lost=len(text.split()))
        pieces, lines = _followed(image, text)
        inked = [line.image for line in image.lines if line.image.ink.any()]
        if len(inked) == 1 and len(pieces) < len(text.split()) and (whole := as_read(text)):
            # The text is this line's, even where the starting model cannot see how.
            line_piece = _piece(_standard(inked[0].uncut.owner), whole)
            pieces = [line_piece] if line_piece else []
    found = sum(len(piece.text.split()) for piece in pieces)
    reason = NOT_FOUND if as_read(text) else UNKNOWN_SIGN
    return Lesson(pieces, reason=reason, lost=max(0, len(text.split()) - found), lines=lines)


def _phrase(pieces: Sequence[WritingPiece], first: int, rng: np.random.Generator) -> list[WritingPiece]:
    """Choose a few words in a row. Half are shuffled, so that the network learns shapes, not sentences."""
    chosen = [pieces[first]]
    shuffled = rng.random() < 0.5
    length = rng.integers(4, 18)
    alike = [piece for piece in pieces if piece.known == chosen[0].known]
    while len(pieces) > 1 and sum(len(piece.text) for piece in chosen) < length:
        following = first + len(chosen)
        if shuffled:
            other = alike[int(rng.integers(len(alike)))]
            width = other.grid().shape[1]
            gap = int(rng.integers(2, 30))
            chosen.append(replace(other, left=chosen[-1].left - gap - width))
        elif following < len(pieces) and pieces[following].follows:
            chosen.append(pieces[following])
        else:
            break
    return chosen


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
    chosen = _phrase(pieces, first, rng)
    grids = [piece.grid() for piece in chosen]
    start = min(piece.left for piece in chosen)
    width = max(piece.left + grid.shape[1] for piece, grid in zip(chosen, grids, strict=True)) - start
    owner = np.full((_ROWS, width), PAPER, np.int16)
    letters = 0
    for piece, grid in zip(chosen, grids, strict=True):
        left = piece.left - start
        place = owner[:, left : left + grid.shape[1]]
        np.copyto(place, grid.astype(np.int16) + letters, where=grid >= 0)
        letters += len(split_letters(piece.text))
    owner = _warped(owner, rng)
    text = " ".join(piece.text for piece in chosen)
    if not (owner >= 0).any():
        return None
    zoom = float(np.exp(rng.normal(0, 0.12)))
    return make_sample(owner, text, zoom, all(piece.known for piece in chosen))
