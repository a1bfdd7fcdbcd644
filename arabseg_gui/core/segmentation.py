"""A word's ink, shared out between its letters."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from arabseg_gui.core.cut import Cut, Point
from arabseg_gui.core.messages import Message

PAPER = -1
NOISE = -2

Box = tuple[int, int, int, int]

_NO_LETTERS = Message("No letters were found")


@dataclass(frozen=True)
class Letter:
    index: int
    box: Box
    """x0, y0, x1, y1 around its ink and dots, in original pixels; x1 and y1 are exclusive."""
    text: str | None


@dataclass(frozen=True)
class Verdict:
    """What a method thinks of its own work on a word."""

    confidence: float
    """The probability that the word needs no correction."""
    doubt: str = ""
    """The chief reason to doubt it, as a short `Message`; empty if there is none."""
    blamed: bool = False
    """Whether the doubt is about the letter that holds this verdict."""
    suggestion: str | None = None
    """What the ink may say in place of the text's word."""
    slip: float = 0.0
    """The probability that the word's text has one wrong letter, if one word in seven has such an error."""


@dataclass(frozen=True)
class WordSpan:
    """A word, as a run of letters from `first` up to, but not including, `stop`."""

    first: int
    stop: int
    box: Box
    text: str
    misfit: bool = False
    """Whether it is crossed out, is not in the text, or stands where the text has a word that is missing."""
    confidence: float = 1.0
    """The probability that it needs no correction. If the method gives none, its weakest cut's is used."""
    doubt: str = ""
    """Why it is doubted, in a few words; empty if it is not, or if the method does not say."""
    suggestion: str | None = None
    """What the ink more likely says, where that is not the given word."""


@dataclass(frozen=True)
class Line:
    """A line of a page, in the page's pixels. It holds the letters from `first` up to `stop`, maybe none."""

    baseline: tuple[Point, ...]
    polygon: tuple[Point, ...]
    first: int
    stop: int
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Segmentation:
    """An image's ink, shared out between letters, and the cuts that separate them.

    It is immutable. Cut k lies between letters k and k + 1, and no letter is empty.

    `owner` is an int16 grid holding PAPER, NOISE or a letter's index in reading order. Each of its
    cells covers `step` x `step` original pixels, which keeps large photos quick to edit.
    """

    owner: np.ndarray
    step: int
    size: tuple[int, int]
    """Width and height of the upright original."""
    stroke_width: float
    """In original pixels."""
    cuts: tuple[Cut, ...] = ()
    labels: tuple[str | None, ...] = ()
    """One for each letter."""
    warnings: tuple[str, ...] = field(default=())
    """What the method wants the user to know, such as a text that does not fit. Not part of equality."""
    lines: tuple[Line, ...] = ()
    """A page's lines in reading order. An edit that changes the number of letters drops them."""
    misfits: tuple[bool, ...] = ()
    """For each letter, whether its word does not fit the text. Empty if unknown, as after such an edit."""
    verdicts: tuple[Verdict, ...] = ()
    """For each letter, the verdict on its word. Empty if unknown, as after such an edit."""

    def __post_init__(self) -> None:
        if len(self.cuts) != max(0, len(self.labels) - 1):
            raise ValueError(f"{len(self.labels)} letters cannot have {len(self.cuts)} cuts")
        self.owner.flags.writeable = False
        # Drop what no longer fits the number of letters. The class is frozen, so `=` cannot be used.
        if self.lines and self.lines[-1].stop != len(self.labels):
            object.__setattr__(self, "lines", ())
        for name in ("misfits", "verdicts"):
            if len(getattr(self, name)) != len(self.labels):
                object.__setattr__(self, name, ())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Segmentation)
            and (self.step, self.size, self.stroke_width) == (other.step, other.size, other.stroke_width)
            and (self.cuts, self.labels) == (other.cuts, other.labels)
            and np.array_equal(self.owner, other.owner)
        )

    @cached_property
    def grid_boxes(self) -> np.ndarray:
        """Each letter's x0, y0, x1, y1 in cells of `owner`."""
        return label_boxes(self.owner, len(self.labels))

    @cached_property
    def letters(self) -> tuple[Letter, ...]:
        width, height = self.size
        pixel_boxes = self.grid_boxes * self.step
        # The grid's last cells may reach past the edge of the image.
        boxes = np.minimum(pixel_boxes, (width, height, width, height)).tolist()
        return tuple(Letter(i, tuple(boxes[i]), text) for i, text in enumerate(self.labels))

    @property
    def text(self) -> str:
        """The labels in logical order, with spaces and newlines. Letters with no label are left out."""
        text_of_lines = "\n".join(map(self.line_text, self.lines)).strip()
        return text_of_lines or self._text(0, len(self.labels))  # only a page has lines

    def line_text(self, line: Line) -> str:
        return self._text(line.first, line.stop)

    def _text(self, first: int, stop: int) -> str:
        """Join the labels of the letters from `first` up to `stop`, with a space where a word ends."""
        gaps = [" " if cut.space else "" for cut in self.cuts[first:stop]]
        gaps.append("")  # the image's last letter has no cut after it
        pairs = zip(self.labels[first:stop], gaps, strict=False)
        return "".join((label or "") + gap for label, gap in pairs).strip()

    def words(self, line: Line | None = None) -> list[WordSpan]:
        """List the words of a line, or of the whole image."""
        first, stop = (line.first, line.stop) if line else (0, len(self.labels))
        if first >= stop:
            return []
        later_starts = [index + 1 for index in range(first, stop - 1) if self.cuts[index].space]
        return [self._word(start, end) for start, end in pairwise([first, *later_starts, stop])]

    def _word(self, first: int, stop: int) -> WordSpan:
        boxes = [letter.box for letter in self.letters[first:stop]]
        lefts, tops, rights, bottoms = zip(*boxes, strict=True)
        verdict = self._verdict(first, stop)
        return WordSpan(
            first=first,
            stop=stop,
            box=(min(lefts), min(tops), max(rights), max(bottoms)),
            text=self._text(first, stop),
            misfit=any(self.misfits[first:stop]),
            confidence=verdict.confidence,
            doubt=verdict.doubt,
            suggestion=verdict.suggestion,
        )

    def _verdict(self, first: int, stop: int) -> Verdict:
        """Find the least sure verdict on a run of letters. Without verdicts, use the cuts' confidences."""
        if not self.labels:
            return Verdict(0.0, _NO_LETTERS)
        verdicts = self.verdicts[first:stop]
        if not verdicts:
            verdicts = tuple(Verdict(cut.confidence) for cut in self.cuts[first : stop - 1])
        return min(verdicts, key=lambda verdict: verdict.confidence, default=Verdict(1.0))

    @property
    def confidence(self) -> float:
        """The confidence of the least sure word."""
        return self._verdict(0, len(self.labels)).confidence

    @property
    def doubt(self) -> str:
        """Why the least sure word is doubted."""
        return self._verdict(0, len(self.labels)).doubt

    @property
    def suggestion(self) -> str | None:
        """What the ink of the least sure word more likely says, where that is not the given word."""
        return self._verdict(0, len(self.labels)).suggestion

    @property
    def slip(self) -> float:
        """The highest probability, among its words, that the word's text has one wrong letter."""
        return max((verdict.slip for verdict in self.verdicts), default=0.0)

    @property
    def doubted_letter(self) -> int | None:
        """The letter that `doubt` is about; None if there is no doubt, or if it is about the whole word."""
        least = self.confidence
        for index, verdict in enumerate(self.verdicts):
            if verdict.blamed and verdict.confidence == least:
                return index
        return None

    def _repr_png_(self) -> bytes:
        """Return the picture that a notebook shows."""
        from arabseg_gui.core.picture import as_png

        return as_png(self.owner, self.owner == NOISE, self.cuts, self.step)

    def letter_mask(self, index: int) -> np.ndarray:
        """Give a letter's ink as a mask, cropped to its entry in `grid_boxes`."""
        x0, y0, x1, y1 = self.grid_boxes[index]
        return np.asarray(self.owner[y0:y1, x0:x1] == index)

    def nearest_ink(self, point: Point, reach: float, noise: bool = False) -> tuple[int, int] | None:
        """Find the row and column of the nearest letter cell within `reach` pixels of a point, or None.

        With `noise`, a cell of noise counts too.
        """
        x = point[0] / self.step
        y = point[1] / self.step
        # Distances are measured to the cells' centres. A cell's corner is almost 0.75 from its centre.
        radius = reach / self.step + 0.75
        top, left = max(0, int(y - radius)), max(0, int(x - radius))
        bottom, right = max(0, int(y + radius) + 1), max(0, int(x + radius) + 1)
        window = self.owner[top:bottom, left:right]
        is_wanted = (window != PAPER) if noise else (window >= 0)
        rows, columns = np.nonzero(is_wanted)
        centres_y = rows + top + 0.5
        centres_x = columns + left + 0.5
        distances = np.hypot(centres_y - y, centres_x - x)
        if not len(rows) or distances.min() > radius:
            return None
        best = distances.argmin()
        return int(rows[best]) + top, int(columns[best]) + left

    def with_labels(self, labels: "list[str | None] | list[str] | tuple[str | None, ...]") -> "Segmentation":
        return replace(self, labels=tuple(labels))


def label_boxes(owner: np.ndarray, count: int) -> np.ndarray:
    """Find the box (x0, y0, x1, y1) of each label from 0 to `count` - 1, as a `count` x 4 array."""
    # These arrays have an entry for each cell that has a label.
    cells = np.flatnonzero(owner >= 0)
    rows, columns = np.divmod(cells, owner.shape[1])
    labels = owner.ravel()[cells].astype(np.intp)

    # Every box starts empty, and grows to hold its cells.
    boxes = np.zeros((4, count), np.intp)
    x0, y0, x1, y1 = boxes  # these are views, so changing them changes `boxes`
    x0[:] = y0[:] = max(owner.shape)
    np.minimum.at(x0, labels, columns)  # for each cell: x0[label] = min(x0[label], column)
    np.minimum.at(y0, labels, rows)
    np.maximum.at(x1, labels, columns + 1)
    np.maximum.at(y1, labels, rows + 1)
    return boxes.T
