"""The shapes that label files draw round letters, in the file's own coordinates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message

MAX_SHAPES = 10_000
"""For one image, which may be a page."""
MAX_POINTS = 20_000

_FARTHEST = 1e7  # the limit on a coordinate
_CORNER_TOLERANCE = 0.01  # of a shape's width and height
_Item = TypeVar("_Item")


class FormatError(ArabsegError):
    """A label file cannot be used. The caller adds the file's name."""


class OtherFormat(FormatError):
    """The file has the format's extension, but is something else."""


@dataclass(frozen=True, eq=False)
class Runs:
    """A mask, as run lengths down the columns of a rectangle, starting with paper."""

    lengths: np.ndarray
    height: int
    origin: tuple[float, float] = (0, 0)

    @classmethod
    def of(cls, mask: np.ndarray, origin: tuple[float, float]) -> "Runs":
        run_starts = np.flatnonzero(np.diff(mask.T.ravel(), prepend=False))
        lengths = np.diff(run_starts, prepend=0, append=mask.size)
        return cls(lengths, len(mask), origin)

    def corners(self) -> np.ndarray:
        """Return the top left and bottom right corners of the box round the ink."""
        ends = np.cumsum(self.lengths)
        last_pixels = ends[1::2] - 1  # of each run of ink
        if not len(last_pixels):
            return np.zeros((2, 2))
        first_pixels = ends[::2][: len(last_pixels)]
        first_columns, first_rows = np.divmod(first_pixels, self.height)
        last_columns, last_rows = np.divmod(last_pixels, self.height)
        if (first_columns != last_columns).any():  # a run goes on into the next column
            top = 0
            bottom = self.height
        else:
            top = first_rows.min()
            bottom = last_rows.max() + 1
        box = [[first_columns[0], top], [last_columns[-1] + 1, bottom]]
        return np.asarray(np.add(box, self.origin))

    def holds(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Say for each point whether it is ink."""
        left, top = self.origin
        columns = np.floor(x - left).astype(np.int64)
        rows = np.floor(y - top).astype(np.int64)
        ends = np.cumsum(self.lengths)
        # The pixels are numbered down the columns. Find the run that holds each point's number.
        run = np.searchsorted(ends, columns * self.height + rows, "right")
        is_inside = (run < len(ends)) & (rows >= 0) & (rows < self.height)
        return np.asarray(is_inside & (run % 2 == 1))  # every second run is ink


@dataclass(frozen=True, eq=False)
class Shape:
    """One labelled area as a file gives it: polygons (a box is one), or a mask."""

    label: str | None
    rings: tuple[np.ndarray, ...] = ()
    runs: Runs | None = None
    number: int = 0
    """Its place in the file, from 1, for messages."""
    word: str = ""
    """On a page, which word it belongs to, if the file says."""
    machine: bool = False
    """It is marked as machine-labelled, so its word is never confirmed by an import."""

    @classmethod
    def box(
        cls, label: str | None, x0: float, y0: float, x1: float, y1: float, degrees: float = 0
    ) -> "Shape":
        """Make a box, turned clockwise about its centre by `degrees`."""
        ring = checked_points([x0, y0, x1, y0, x1, y1, x0, y1], least=4)
        if degrees:
            checked_points([degrees, 0], least=1)  # raises if the angle is not a usable number
            angle = np.radians(degrees)
            rotation = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
            centre = ring.mean(axis=0)
            ring = (ring - centre) @ rotation + centre
        return cls(label, (ring,))

    @classmethod
    def centred_box(
        cls, label: str | None, x: float, y: float, width: float, height: float, degrees: float = 0
    ) -> "Shape":
        return cls.box(label, x - width / 2, y - height / 2, x + width / 2, y + height / 2, degrees)

    @classmethod
    def polygon(cls, label: str | None, *rings: object) -> "Shape":
        return cls(label, tuple(checked_points(ring, least=3) for ring in rings))

    @cached_property
    def bounds(self) -> np.ndarray:
        """Its bounding box: x0, y0, x1, y1."""
        points = self.runs.corners() if self.runs else np.concatenate(self.rings)
        return np.concatenate([points.min(axis=0), points.max(axis=0)])

    @property
    def is_box(self) -> bool:
        """Whether it is a box, upright or rotated.

        Any parallelogram counts, because a rotated box becomes one when it is written in fractions of an
        image.
        """
        if len(self.rings) != 1:
            return False
        ring = self.rings[0]
        xs, ys = ring.T.tolist()
        is_upright_box = len(set(xs)) <= 2 and len(set(ys)) <= 2
        if is_upright_box:
            return True
        if len(ring) != 4:
            return False
        # A parallelogram's two diagonals have the same middle.
        gap = np.abs(ring[0] + ring[2] - ring[1] - ring[3])
        return bool((gap <= _CORNER_TOLERANCE * np.ptp(ring, axis=0)).all())

    @property
    def geometry(self) -> bytes:
        """A key that is equal for shapes with the same outline or mask."""
        arrays = (self.runs.lengths, self.bounds) if self.runs else self.rings
        return b"".join(array.tobytes() for array in arrays)


def checked_points(coordinates: object, least: int) -> np.ndarray:
    """Make N x 2 points from pairs or from a flat list. The numbers may be strings.

    Raises FormatError if they are malformed, or if there are fewer than `least` points.
    """
    try:
        points = np.array(coordinates, float).reshape(-1, 2)
    except (TypeError, ValueError, OverflowError) as error:
        raise FormatError("its coordinates are not pairs of numbers") from error
    if len(points) < least:
        raise FormatError("it has fewer than {least} points", least=least)
    if len(points) > MAX_POINTS:
        raise FormatError("it has more than {most} points", most=MAX_POINTS)
    if not (np.abs(points) < _FARTHEST).all():
        raise FormatError("its coordinates are out of range")
    return points


def check_count(count: int) -> None:
    if count > MAX_SHAPES:
        raise FormatError("it has more than {most} shapes for one image", most=MAX_SHAPES)


def left_out(number: int, cause: object) -> str:
    return Message("shape {number} is left out: {cause}", number=number, cause=cause)


def read_shapes(
    items: Sequence[_Item], read: Callable[[_Item], Shape]
) -> tuple[tuple[Shape, ...], tuple[str, ...]]:
    """Return the shapes that can be read, and a note on each other one. Raises FormatError if none can."""
    check_count(len(items))
    shapes = []
    causes = {}
    for number, item in enumerate(items, 1):
        try:
            shapes.append(replace(read(item), number=number))
        except FormatError as error:
            causes[number] = str(error)
    if causes and not shapes:
        raise FormatError("shape {number}: {cause}", number=1, cause=causes[1])
    return tuple(shapes), tuple(left_out(number, cause) for number, cause in causes.items())
