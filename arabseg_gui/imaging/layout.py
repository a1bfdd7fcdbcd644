"""A page's layout: its writing, and the line that each stroke belongs to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arabseg_gui.imaging import binarise, page_ink
from arabseg_gui.imaging.line_ink import share_ink
from arabseg_gui.imaging.measures import stroke_width
from arabseg_gui.imaging.pieces import Pieces
from arabseg_gui.imaging.preprocessing import Preprocessing
from arabseg_gui.imaging.ridges import find_centres
from arabseg_gui.imaging.straightening import Straightening

_USUAL_CELLS = 6_000_000
_MOST_CELLS = 16_000_000
_MIN_STROKE_CELLS = 3.0
_SHORTEST_LINE = 1.8  # letter heights of inked columns


@dataclass(frozen=True)
class Outline:
    """A line as a file or a user gives it, by points (x, y) in the page's pixels. One of the two will do."""

    baseline: Sequence[Sequence[float]] = ()
    polygon: Sequence[Sequence[float]] = ()


class PageInk:
    """A page's binarisation, on a grid that is fine enough for its pen."""

    def __init__(self, grey: np.ndarray, settings: Preprocessing) -> None:
        usual, finest = (math.ceil(math.sqrt(grey.size / cells)) for cells in (_USUAL_CELLS, _MOST_CELLS))
        for self.step in sorted({usual, finest}, reverse=True):
            self.grey = page_ink.dark_on_light(binarise.shrink(grey, self.step))
            self.flat = page_ink.even_light(self.grey) if settings.correct_light else self.grey
            self.binary = (page_ink.find_ink if settings.threshold == "local" else binarise.otsu_ink)(
                self.flat
            )
            if not self.binary.any() or stroke_width(self.binary) >= _MIN_STROKE_CELLS:
                break
        writing = page_ink.find_writing(self.binary, self.flat) if settings.remove_clutter else self.binary
        self.pieces = Pieces(writing)


def may_be_page(binary: np.ndarray) -> bool:
    """A quick test that most single words fail, and no page does. `binary` may be coarse."""
    rows, columns = np.flatnonzero(binary.any(axis=1)), np.flatnonzero(binary.any(axis=0))
    if not len(rows):
        return True
    length = np.count_nonzero(binary) / stroke_width(binary)
    return bool(length > 5.5 * math.sqrt(len(rows) * len(columns)))


def _straightened(pieces: Pieces, line: np.ndarray, count: int, turn: float) -> list[Straightening | None]:
    order = np.argsort(line, kind="stable")
    groups = np.split(order, np.searchsorted(line[order], np.arange(count)))[1:]
    return [
        Straightening(pieces.rows[cells], pieces.columns[cells], pieces.letter_height, turn)
        if len(cells)
        else None
        for cells in groups
    ]


def _turn(centres: Sequence[np.ndarray]) -> float:
    """The slope that the lines share."""
    runs = np.array([centre[-1] - centre[0] for centre in centres]).reshape(-1, 2)
    return float(np.clip(runs[:, 1].sum() / max(1, runs[:, 0].sum()), -1, 1))


def _without_strays(lines: list[Straightening], letter_height: float) -> list[Straightening]:
    """Among long lines, a sign or two that stand alone are a page number, a tick or a spot."""
    widths = np.array([np.count_nonzero(line.ink.any(axis=0)) / letter_height for line in lines])
    if len(lines) < 3 or np.percentile(widths, 75) < 6:
        return lines
    kept: list[Straightening] = []
    for width, line in zip(widths, lines, strict=True):
        if width < _SHORTEST_LINE:
            # A paragraph's last word is as short, but stands just under the line before it.
            above = kept[-1].baseline if kept else np.full((1, 2), -np.inf)
            x, y = line.baseline.mean(axis=0)
            under = above[0, 0] < x < above[-1, 0] + 2 * letter_height
            if width < 0.6 or not under or y - np.interp(x, *above.T) > 4.5 * letter_height:
                continue
        kept.append(line)
    return kept


def find_lines(pieces: Pieces) -> list[Straightening]:
    """The lines in reading order."""
    centres = find_centres(pieces)
    lines = _straightened(pieces, share_ink(pieces, centres), len(centres), _turn(centres))
    return _without_strays([line for line in lines if line], pieces.letter_height)


def is_page(pieces: Pieces, lines: Sequence[Straightening]) -> bool:
    """Whether there are several lines, and not one with scraps of its neighbours or a row of marks."""
    height, rows = pieces.letter_height, len(pieces.ink)
    whole = (pieces.top > 0) & (pieces.top + pieces.height < rows) & (pieces.height > 0.5 * height)
    bodies = pieces.mask(whole)
    lengths = [np.count_nonzero(bodies[line.rows, line.columns]) / pieces.stroke / height for line in lines]
    return len(lines) > 1 and sorted(lengths)[-2] > 5 and sum(lengths) > 25


def _centre_of(outline: Outline, step: int, letter_height: float) -> np.ndarray:
    if len(outline.baseline) > 1:
        points = np.asarray(outline.baseline, float) / step - (0, 0.15 * letter_height)
        return np.asarray(points[np.argsort(points[:, 0])])
    corners = np.asarray(outline.polygon if len(outline.polygon) else [(0, -1e6)], float) / step
    (x0, y0), (x1, y1) = corners.T, np.roll(corners, -1, axis=0).T
    x = np.linspace(x0.min(), x0.max(), 41)[:, None].clip(x0.min() + 1e-3, x0.max() - 1e-3)
    crossed = (x0 <= x) != (x1 <= x)
    if not crossed.any(axis=1).all():
        return corners.mean(axis=0, keepdims=True)
    y = np.where(crossed, y0 + (x - x0) * (y1 - y0) / np.where(x0 == x1, 1, x1 - x0), np.nan)
    middle = 0.42 * np.nanmin(y, axis=1) + 0.58 * np.nanmax(y, axis=1)
    return np.column_stack([x, np.convolve(np.pad(middle, 3, "edge"), np.ones(7) / 7, "valid")])


def given_lines(pieces: Pieces, outlines: Sequence[Outline], step: int) -> list[Straightening | None]:
    """The ink of each outline, or None where it has none."""
    centres = [_centre_of(outline, step, pieces.letter_height) for outline in outlines]
    polygons = [np.asarray(line.polygon) / step if len(line.polygon) > 2 else None for line in outlines]
    return _straightened(pieces, share_ink(pieces, centres, polygons), len(centres), _turn(centres))
