"""A page's layout: its writing, and the line that each stroke belongs to."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from arabseg_gui.imaging.ink import binarise
from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.ink.measures import stroke_width
from arabseg_gui.imaging.ink.settings import Preprocessing
from arabseg_gui.imaging.page import binarise_page, orientation
from arabseg_gui.imaging.page.line_assignment import share_ink
from arabseg_gui.imaging.page.print_detection import find_print
from arabseg_gui.imaging.page.ridges import find_centres, page_angle
from arabseg_gui.imaging.page.straightening import Straightening

_USUAL_CELLS = 6_000_000
_MOST_CELLS = 16_000_000
_MIN_STROKE_CELLS = 3.0
_STRIP = 25  # an image so many times as long as it is high holds one line
_LOW_IMAGE = 3  # one so many times as long as it is high may well hold one line
_SMALLEST_LETTER = 7  # cells
_SHEET_SIDE = 400  # pixels; anything narrower is a crop, even if it is blank
_SHORTEST_LINE = 1.8  # letter heights of inked columns
# In letter heights: how far from a line's middle a stroke is off it, and how much of those one line may have.
_OFF_LINE, _OFF_LINE_LENGTH = 0.6, 4.0
_SMALLEST_PAGE = 64  # pixels, on its shorter side
_FAR_AWAY = (0, -1e6)  # the place of a line that was given no points, so that it gets no ink
_CENTRE_POINTS = 41  # along the centre line of a polygon
_CENTRE_SMOOTHING = 7  # of those points are averaged


@dataclass(frozen=True)
class Outline:
    """A line as a file or a user gives it, by points (x, y) in the page's pixels. One of the two will do."""

    baseline: Sequence[Sequence[float]] = ()
    polygon: Sequence[Sequence[float]] = ()


def is_grain(binary: np.ndarray) -> bool:
    """Say whether ink and paper alternate more often than in any writing that could be read."""
    height, width = binary.shape
    if width > _STRIP * height:
        runs_down = np.count_nonzero(binary[1:] > binary[:-1])  # ink with paper above it
        if runs_down > 5 * width:  # a column of one line crosses two strokes or so
            return True
    runs_across = np.count_nonzero(binary[:, 1:] > binary[:, :-1])  # ink with paper on its left
    return bool(runs_across > 0.08 * binary.size)


class PageInk:
    """A page's binarisation, on a grid that is fine enough for its pen."""

    def __init__(self, grey: np.ndarray, settings: Preprocessing) -> None:
        usual_step = math.ceil(math.sqrt(grey.size / _USUAL_CELLS))
        finest_step = math.ceil(math.sqrt(grey.size / _MOST_CELLS))
        self._binarise(grey, usual_step, settings)
        if finest_step < usual_step and self._has_thin_strokes():
            self._binarise(grey, finest_step, settings)
        if is_grain(self.binary):
            self.keep(np.zeros_like(self.binary))
        elif settings.remove_clutter:
            self.keep(binarise_page.find_writing(self.binary, self.grey, self.flat))
        else:
            self.keep(self.binary)

    def _binarise(self, grey: np.ndarray, step: int, settings: Preprocessing) -> None:
        self.step = step
        self.grey = binarise_page.dark_on_light(binarise.shrink(grey, step))
        self.flat = binarise_page.even_light(self.grey) if settings.correct_light else self.grey
        find_ink = binarise_page.find_ink if settings.threshold == "local" else binarise.otsu_ink
        self.binary = find_ink(self.flat)

    def _has_thin_strokes(self) -> bool:
        """Say whether there is writing, and its strokes are too thin for this grid."""
        if is_grain(self.binary) or not self.binary.any():
            return False
        return stroke_width(self.binary) < _MIN_STROKE_CELLS

    @classmethod
    def of_stages(cls, grey: np.ndarray, flat: np.ndarray, binary: np.ndarray, writing: np.ndarray) -> Self:
        """Take the stages of a binarisation that was already made in this way, at full size."""
        ink = cls.__new__(cls)
        ink.step = 1
        ink.grey = grey
        ink.flat = flat
        ink.binary = binary
        ink.keep(writing)
        return ink

    def keep(self, writing: np.ndarray) -> None:
        """Take this part of `binary` for the writing."""
        self.pieces = Pieces(writing)
        self.pieces.turn(page_angle(self.pieces))


@dataclass(frozen=True)
class Page:
    """A page's ink, its lines in reading order, and why they may be nonsense."""

    ink: PageInk
    lines: Sequence[Straightening | None]
    warnings: tuple[str, ...] = ()


def _may_be_page(binary: np.ndarray) -> bool:
    """Test quickly for a page. Most single words fail, and no page does. `binary` may be coarse."""
    inked_rows = np.count_nonzero(binary.any(axis=1))
    inked_columns = np.count_nonzero(binary.any(axis=0))
    if not inked_rows:
        return True
    # On a page, the strokes together are many times as long as a side of the area that they cover.
    stroke_length = np.count_nonzero(binary) / stroke_width(binary)
    side = math.sqrt(inked_rows * inked_columns)
    return bool(stroke_length > 5.5 * side)


def _straightened(pieces: Pieces, line: np.ndarray, count: int, turn: float) -> list[Straightening | None]:
    """Lay each of `count` lines level. `line` gives each cell's line. A line with no cells gives None."""
    order = np.argsort(line, kind="stable")
    starts = np.searchsorted(line[order], np.arange(count))
    _, *groups = np.split(order, starts)  # the first group holds the cells of no line
    lines: list[Straightening | None] = []
    for cells in groups:
        if len(cells):
            lines.append(Straightening(pieces.rows[cells], pieces.columns[cells], pieces.letter_height, turn))
        else:
            lines.append(None)
    return lines


def _turn(centres: Sequence[np.ndarray]) -> float:
    """Measure the slope that the lines share."""
    runs = np.array([centre[-1] - centre[0] for centre in centres]).reshape(-1, 2)
    dx, dy = runs.T
    slope = dy.sum() / max(1, dx.sum())
    return float(np.clip(slope, -1, 1))


def _ends_paragraph(line: Straightening, above: Straightening, letter_height: float) -> bool:
    """Say whether a short line stands just under the line before it, as a paragraph's last word does."""
    x, y = line.baseline.mean(axis=0)
    above_x, above_y = above.baseline.T
    is_under = above_x[0] < x < above_x[-1] + 2 * letter_height
    drop = y - np.interp(x, above_x, above_y)
    return bool(is_under and drop <= 4.5 * letter_height)


def _without_strays(lines: list[Straightening], letter_height: float) -> list[Straightening]:
    """Drop the very short lines among long ones. They are page numbers, ticks or spots."""
    if len(lines) < 3:
        return lines
    inked_columns = [np.count_nonzero(line.ink.any(axis=0)) for line in lines]
    widths = np.array(inked_columns) / letter_height
    has_long_lines = np.percentile(widths, 75) >= 6
    is_mostly_short = np.mean(widths < _SHORTEST_LINE) > 0.6
    if not has_long_lines or is_mostly_short:
        return lines
    kept: list[Straightening] = []
    for width, line in zip(widths, lines, strict=True):
        inked_rows = np.count_nonzero(line.ink.any(axis=1))
        is_spot = inked_rows < 0.4 * letter_height or width < 0.6
        if is_spot:
            continue
        if width >= _SHORTEST_LINE or (kept and _ends_paragraph(line, kept[-1], letter_height)):
            kept.append(line)
    return kept


def find_lines(pieces: Pieces) -> list[Straightening]:
    """Find the lines, in reading order."""
    centres = find_centres(pieces)
    lines = _straightened(pieces, share_ink(pieces, centres), len(centres), _turn(centres))
    return _without_strays([line for line in lines if line], pieces.letter_height)


def _whole_bodies(pieces: Pieces) -> np.ndarray:
    """Select the pieces that are no marks, and are not cut by the image's edge as a neighbour line's are."""
    bottom = pieces.most(pieces.rows) + 1
    is_inside = (pieces.top > 0) & (bottom < len(pieces.ink))
    return np.asarray(is_inside & (pieces.height > 0.5 * pieces.letter_height))


def _lengths(pieces: Pieces, lines: Sequence[Straightening]) -> list[float]:
    """Measure the length of each line's whole bodies in letter heights, and sort the lengths."""
    bodies = pieces.mask(_whole_bodies(pieces))
    unit = pieces.stroke * pieces.letter_height
    return sorted(np.count_nonzero(bodies[line.rows, line.columns]) / unit for line in lines)


def _is_one_line(writing: np.ndarray) -> bool:
    """Say whether a long, low image has too little writing off its main line for a second one.

    This takes far less time than looking for lines.
    """
    height, width = writing.shape
    if width < _LOW_IMAGE * height:
        return False
    pieces = Pieces(writing)
    bodies = _whole_bodies(pieces)
    if np.count_nonzero(bodies) < 3 or height > 10 * pieces.letter_height:
        return False
    x = pieces.mean(pieces.columns)[bodies]
    y = pieces.mean(pieces.rows)[bodies]
    areas = pieces.area[bodies]
    slope, start = np.polyfit(x, y, 1, w=np.sqrt(areas))
    is_off_line = np.abs(y - slope * x - start) > _OFF_LINE * pieces.letter_height
    return bool(areas[is_off_line].sum() < _OFF_LINE_LENGTH * pieces.stroke * pieces.letter_height)


def _without_lines(ink: PageInk, has_grain: bool, is_sheet: bool) -> Page | None:
    """Say why a page has no lines. A small image with none is left to be a word."""
    if has_grain or ink.pieces.count > 1000:
        return Page(ink, [], (orientation.NOT_WRITING,))
    if is_sheet:
        return Page(ink, [], (orientation.BLANK,))
    return None


def _has_page_layout(ink: PageInk, lines: Sequence[Straightening]) -> bool:
    """Say whether there are several lines of writing, or else a ruled sheet.

    One line on a ruled sheet is a page too, for a word's preprocessing would take the rules for writing.
    """
    pieces = ink.pieces
    lengths = _lengths(pieces, lines)
    has_second_line = len(lines) > 1 and lengths[-2] > 5  # the second longest, in letter heights
    if has_second_line and sum(lengths) > 25:
        return True
    is_mostly_rules = np.count_nonzero(ink.binary) > 3 * len(pieces.cells)
    return bool(is_mostly_rules and len(ink.binary) > 15 * pieces.letter_height)


def _is_plainly_no_page(coarse: np.ndarray, writing: np.ndarray, is_strip: bool, is_sheet: bool) -> bool:
    """Run the quick tests that tell a word or a line from a page."""
    if is_strip or not _may_be_page(coarse):
        return True
    return not is_sheet and _is_one_line(writing)


def _checked_page(ink: PageInk, lines: Sequence[Straightening], settings: Preprocessing) -> Page:
    """Take any print out of a page of several lines, and warn if the rest is not upright handwriting."""
    printed, all_printed = find_print(ink.pieces, lines)
    if all_printed:
        return Page(ink, lines, (orientation.PRINTED,))
    if printed.any() and settings.remove_clutter:
        ink.keep(ink.pieces.ink & ~printed)
        lines = find_lines(ink.pieces)
    fault = orientation.fault_of(ink.pieces)
    return Page(ink, lines, (fault,) if fault else ())


def find_page(
    grey: np.ndarray,
    coarse: np.ndarray,
    writing: np.ndarray,
    settings: Preprocessing,
    make_ink: Callable[[], PageInk],
) -> Page | None:
    """Find the page that an image shows, or None for a word or a line.

    `coarse` is the image's ink when it is taken for a word or a line, and `writing` is that without clutter.
    """
    if min(grey.shape) < _SMALLEST_PAGE:
        return None
    is_strip = max(grey.shape) > _STRIP * min(grey.shape)
    is_sheet = min(grey.shape) >= _SHEET_SIDE
    has_grain = is_grain(coarse)
    if not has_grain and _is_plainly_no_page(coarse, writing, is_strip, is_sheet):
        return None
    ink = make_ink()
    pieces = ink.pieces
    is_readable = not is_strip and pieces.letter_height >= _SMALLEST_LETTER
    lines = find_lines(pieces) if is_readable else []
    if not lines:
        return _without_lines(ink, has_grain, is_sheet)
    if _has_page_layout(ink, lines):
        return _checked_page(ink, lines, settings)
    # A sheet with much ink and no proper lines may be a turned page, or a picture of something else.
    is_full_sheet = is_sheet and (pieces.count >= 30 or coarse.mean() > 0.2)
    fault = orientation.fault_of(pieces) if is_full_sheet else None
    return Page(ink, lines, (fault,)) if fault else None


def _crossings(corners: np.ndarray, xs: np.ndarray) -> np.ndarray:
    """Find the y at which each side of a polygon crosses each x, as xs x sides. It is NaN if it does not."""
    start_x, start_y = corners.T
    end_x, end_y = np.roll(corners, -1, axis=0).T
    x = xs[:, None]
    crosses = (start_x <= x) != (end_x <= x)
    run = np.where(start_x == end_x, 1, end_x - start_x)  # an upright side crosses no x
    y = start_y + (x - start_x) * (end_y - start_y) / run
    return np.where(crosses, y, np.nan)


def _centre_of_polygon(corners: np.ndarray) -> np.ndarray:
    """Find a smooth line along a polygon, a little under its middle. With no width, it is one point."""
    left = corners[:, 0].min()
    right = corners[:, 0].max()
    xs = np.linspace(left, right, _CENTRE_POINTS).clip(left + 1e-3, right - 1e-3)
    crossings = _crossings(corners, xs)
    if np.isnan(crossings).all(axis=1).any():
        return np.asarray(corners.mean(axis=0, keepdims=True))
    top = np.nanmin(crossings, axis=1)
    bottom = np.nanmax(crossings, axis=1)
    ys = np.pad(0.42 * top + 0.58 * bottom, _CENTRE_SMOOTHING // 2, "edge")
    average = np.ones(_CENTRE_SMOOTHING) / _CENTRE_SMOOTHING
    return np.column_stack([xs, np.convolve(ys, average, "valid")])


def _centre_of(outline: Outline, step: int, letter_height: float) -> np.ndarray:
    """Find the centre line of a given line, as N x 2 points in cells, from left to right."""
    if len(outline.baseline) > 1:
        baseline = np.asarray(outline.baseline, float) / step
        points = baseline - (0, 0.15 * letter_height)  # the ink's centre is a little above it
        return np.asarray(points[np.argsort(points[:, 0])])
    polygon = outline.polygon if len(outline.polygon) else [_FAR_AWAY]
    return _centre_of_polygon(np.asarray(polygon, float) / step)


def given_lines(pieces: Pieces, outlines: Sequence[Outline], step: int) -> list[Straightening | None]:
    """Find the ink of each outline. An outline with no ink gives None."""
    centres = [_centre_of(outline, step, pieces.letter_height) for outline in outlines]
    polygons = [np.asarray(line.polygon) / step if len(line.polygon) > 2 else None for line in outlines]
    return _straightened(pieces, share_ink(pieces, centres, polygons), len(centres), _turn(centres))
