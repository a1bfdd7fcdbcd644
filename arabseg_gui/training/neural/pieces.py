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
from arabseg_gui.methods.neural.following import name_letters
from arabseg_gui.methods.neural.fragments import find_fragments
from arabseg_gui.methods.neural.inference import infer
from arabseg_gui.methods.neural.symbols import as_read
from arabseg_gui.methods.pages import lines_of
from arabseg_gui.methods.registry import model_file, run_method
from arabseg_gui.training.bidder.lines import KnownLine, known_lines
from arabseg_gui.training.examples import Example
from arabseg_gui.training.neural.samples import TrainingSample, make_sample

NO_INK = Message("the image has no writing")
UNKNOWN_SIGN = Message("a sign that the network does not know")
NOT_FOUND = Message("not found in the ink")

_ROWS, _SPREAD = 112, 14  # of a piece, and the standard deviation of its line's ink in them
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
    rows = np.nonzero(owner >= 0)[0]
    scale = _SPREAD / max(rows.std(), np.ptp(rows) / 8, 1.0)
    warp = np.array([[scale, 0, 0], [0, scale, _ROWS / 2 - scale * rows.mean()]])
    size = (max(1, round(owner.shape[1] * scale)), _ROWS)
    if scale < 0.8:  # or thin strokes would fall between the rows that are kept
        owner = cv2.dilate(owner, np.ones((round(0.7 / scale),) * 2, np.uint8))
    return np.asarray(cv2.warpAffine(owner, warp, size, flags=cv2.INTER_NEAREST, borderValue=PAPER))


def _piece(grid: np.ndarray, text: str, known: bool = False, follows: bool = False) -> list[WritingPiece]:
    columns = np.flatnonzero((grid >= 0).any(axis=0))
    if not len(columns):
        return []
    crop = np.maximum(grid[:, columns[0] : columns[-1] + 1], PAPER).astype(np.int8)
    return [WritingPiece(zlib.compress(crop.tobytes(), 1), text, known, int(columns[0]), follows)]


def _words(owner: np.ndarray, words: Sequence[WordSpan], sure: Sequence[bool]) -> list[WritingPiece]:
    """The pieces of a line's grid. A word that is `sure` teaches whose its ink is."""
    grid = _standard(owner)
    pieces = list[WritingPiece]()
    follows = False
    for word, known in zip(words, sure, strict=True):
        own = (grid >= word.first) & (grid < word.stop)
        found = []
        columns = np.flatnonzero(own.any(axis=0))
        if len(columns) and not word.misfit and (text := as_read(word.text)):
            apart = known and len(split_letters(text)) == word.stop - word.first < 100
            span = np.s_[:, columns[0] : columns[-1] + 1]
            own[span] |= (grid[span] == NOISE) & (not known)  # the network may have been wrong about it
            found = _piece(np.where(own, grid - word.first if apart else 0, PAPER), text, apart, follows)
        pieces = pieces + found
        follows = bool(found)
    return pieces


def _named(truth: Segmentation, text: str) -> Segmentation | None:
    """Name a truth's unnamed letters from the text, or else by the starting model; None if that fails.

    Cuts without names can then still teach ownership.
    """
    names = split_letters(text)
    if not all(truth.labels) and len(names) != len(truth.labels):
        model = model_file("neural")
        assert model is not None
        names = name_letters(infer(truth.owner >= 0, model).log_probs, len(truth.labels))
    labels = [own or other for own, other in zip(truth.labels, names or truth.labels, strict=False)]
    return truth if all(truth.labels) else truth.with_labels(labels) if all(labels) else None


def _level_grid(result: Segmentation, line: LineImage) -> np.ndarray:
    """A line's owners, laid level. Ink that another line won is left out."""
    if not (level := line.straightening):
        return result.owner
    grid = np.full(level.ink.shape, PAPER, np.int16)
    grid[level.level_cells] = result.owner[level.rows, level.columns]
    return grid


def _lines_to_bid_on(result: Segmentation, sure: np.ndarray) -> list[KnownLine]:
    """Return a result's lines for the bidder to learn from.

    `sure` says for each letter whether its ink can be trusted.
    """
    lines = [line for line in lines_of(result) if line.stop > line.first]
    spelt = [
        (
            [label or CROSSED_OUT for label in result.labels[line.first : line.stop]],
            {word.stop - 1 - line.first for word in result.words(line)[:-1]},
        )
        for line in lines
    ]
    fragments = find_fragments(result.owner != PAPER, result.owner)
    # What a model took for noise may be a stroke that it lost.
    trusted = np.append(sure, sure.all())[fragments.tally(result.owner, len(sure))]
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
    return pieces, _lines_to_bid_on(result, sure) if sure.any() else []


def lesson_of(example: Example) -> Lesson:
    """What an example teaches. Raises ArabsegError for an unreadable image."""
    text = example.text
    truth = example.truth()
    if truth is not None and (named := _named(truth, text)):
        pieces = _words(named.owner, named.words(), [True] * len(named.words()))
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
            pieces = _piece(_standard(inked[0].uncut.owner), whole)
    lost = max(0, len(text.split()) - sum(len(piece.text.split()) for piece in pieces))
    return Lesson(pieces, NOT_FOUND if as_read(text) else UNKNOWN_SIGN, lost, lines)


def _phrase(pieces: Sequence[WritingPiece], first: int, rng: np.random.Generator) -> list[WritingPiece]:
    """A few words in a row. Half are shuffled, so that the network learns shapes and not the sentences."""
    chosen = [pieces[first]]
    shuffled = rng.random() < 0.5
    length = rng.integers(4, 18)
    alike = [piece for piece in pieces if piece.known == chosen[0].known]
    while len(pieces) > 1 and sum(len(piece.text) for piece in chosen) < length:
        if shuffled:
            other = alike[int(rng.integers(len(alike)))]
            chosen.append(
                replace(other, left=chosen[-1].left - other.grid().shape[1] - int(rng.integers(2, 30)))
            )
        elif first + len(chosen) < len(pieces) and pieces[first + len(chosen)].follows:
            chosen.append(pieces[first + len(chosen)])
        else:
            break
    return chosen


def _warped(owner: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The same writing with another slant, skew, wobble and pen."""
    owner = np.pad(owner, ((8, 8), (24, 24)), constant_values=PAPER)
    height, width = owner.shape
    y, x = np.indices(owner.shape, np.float32)
    dx, dy = (
        cv2.resize(
            rng.normal(0, spread, (4, width // 30 + 2)), (width, height), interpolation=cv2.INTER_CUBIC
        )
        for spread in (2.4, 1.8)
    )
    from_x = x + dx + rng.normal(0, 0.15) * (y - height / 2)
    from_y = y + dy + rng.normal(0, 0.05) * min(1, 200 / width) * (x - width / 2)
    owner = cv2.remap(
        owner, from_x.astype(np.float32), from_y.astype(np.float32), cv2.INTER_NEAREST, borderValue=PAPER
    )
    pen = int(rng.choice([1, 1, 2, 2, 3, 4]))
    return np.asarray(cv2.dilate(owner, np.ones((pen, pen), np.uint8)))


def real_sample(
    pieces: Sequence[WritingPiece], first: int, rng: np.random.Generator
) -> TrainingSample | None:
    """A new sample that starts with one of an example's pieces."""
    chosen = _phrase(pieces, first, rng)
    grids = [piece.grid() for piece in chosen]
    start = min(piece.left for piece in chosen)
    width = max(piece.left + grid.shape[1] for piece, grid in zip(chosen, grids, strict=True)) - start
    owner = np.full((_ROWS, width), PAPER, np.int16)
    letters = 0
    for piece, grid in zip(chosen, grids, strict=True):
        np.copyto(
            owner[:, piece.left - start :][:, : grid.shape[1]],
            grid.astype(np.int16) + letters,
            where=grid >= 0,
        )
        letters += len(split_letters(piece.text))
    owner = _warped(owner, rng)
    text = " ".join(piece.text for piece in chosen)
    if not (owner >= 0).any():
        return None
    return make_sample(owner, text, float(np.exp(rng.normal(0, 0.12))), all(piece.known for piece in chosen))
