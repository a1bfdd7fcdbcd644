"""A page's layout: its writing, and the line that each stroke belongs to.

A cell is one pixel of the shrunken page, and stands for `step` x `step` pixels of the image. A piece is a
connected part of the ink. It is either a body (letters) or a mark (a dot or a vowel sign).
"""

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
_OFF_LINE = 0.6  # letter heights; a stroke that is further from a line's middle is off that line
_OFF_LINE_LENGTH = 4.0  # letter heights; if more strokes than this are off the line, there may be a second
_SMALLEST_PAGE = 64  # pixels, on its shorter side
_FAR_AWAY = (0, -1e6)  # the place of a line that was given no points, so that it gets no ink
_CENTRE_POINTS = 41  # along the centre line of a polygon
_CENTRE_SMOOTHING = 7  # of those points are averaged
_MOST_RUNS_PER_COLUMN = 5  # runs of ink; a column of one line crosses about two strokes
_MOST_RUNS_PER_CELL = 0.08  # runs of ink along the rows of readable writing
_LONG_LINE = 6  # letter heights of inked columns
_SHORTEST_SECOND_LINE, _LEAST_PAGE_WRITING = 5, 25  # letter heights of strokes
_MOST_PIECES_IF_BLANK = 1000
_FEWEST_PIECES_IF_FULL = 30
_FULL_INK_SHARE = 0.2  # of the image; a sheet with more ink is full, even with few pieces


@dataclass(frozen=True)
class Outline:
    """A line as a file or a user gives it, by points (x, y) in the page's pixels. One of the two will do."""

    baseline: Sequence[Sequence[float]] = ()
    polygon: Sequence[Sequence[float]] = ()


def is_grain(binary: np.ndarray) -> bool:
    """Say whether a mask is only noise: ink and paper alternate more often than in readable writing.

    A run is an unbroken stretch of ink in one row or one column.
    """
    height, width = binary.shape
    if width > _STRIP * height:
        runs_down = np.count_nonzero(binary[1:] > binary[:-1])  # ink with paper above it
        if runs_down > _MOST_RUNS_PER_COLUMN * width:
            return True
    runs_across = np.count_nonzero(binary[:, 1:] > binary[:, :-1])  # ink with paper on its left
    return bool(runs_across > _MOST_RUNS_PER_CELL * binary.size)


class PageInk:
    """A page's binarisation, on a grid that is fine enough for its strokes.

    `flat` is `grey` with even light, `binary` is all the ink, and `pieces` holds only the writing.
    """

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
        """Make a PageInk from the stages of a page binarisation that was already done at full size."""
        ink = cls.__new__(cls)
        ink.step = 1
        ink.grey = grey
        ink.flat = flat
        ink.binary = binary
        ink.keep(writing)
        return ink

    def keep(self, writing: np.ndarray) -> None:
        """Set `pieces` from a mask of the writing, which is a part of `binary`."""
        self.pieces = Pieces(writing)
        self.pieces.turn(page_angle(self.pieces))


@dataclass(frozen=True)
class Page:
    """A page's ink, its lines in reading order, and warnings if it may not be upright handwriting."""

    ink: PageInk
    lines: Sequence[Straightening | None]
    warnings: tuple[str, ...] = ()


def _may_be_page(binary: np.ndarray) -> bool:
    """Say quickly whether an image may be a page. It is true of every page, and of few single words.

    `binary` may be on a coarse grid.
    """
    inked_rows = np.count_nonzero(binary.any(axis=1))
    inked_columns = np.count_nonzero(binary.any(axis=0))
    if not inked_rows:
        return True
    # On a page, the strokes together are many times as long as a side of the area that they cover.
    stroke_length = np.count_nonzero(binary) / stroke_width(binary)
    side = math.sqrt(inked_rows * inked_columns)
    return bool(stroke_length > 5.5 * side)


def _straightened(
    pieces: Pieces, line_of_cell: np.ndarray, count: int, slope: float
) -> list[Straightening | None]:
    """Straighten each of `count` lines. A line with no cells gives None.

    `line_of_cell` gives the line of each cell of `pieces`. `slope` is the slope that the lines share.
    """
    # Sort the cells by line, and split them where each line starts.
    order = np.argsort(line_of_cell, kind="stable")
    starts = np.searchsorted(line_of_cell[order], np.arange(count))
    _, *groups = np.split(order, starts)  # the first group holds the cells of no line
    lines: list[Straightening | None] = []
    for cells in groups:
        if len(cells):
            line = Straightening(pieces.rows[cells], pieces.columns[cells], pieces.letter_height, slope)
            lines.append(line)
        else:
            lines.append(None)
    return lines


def _shared_slope(centres: Sequence[np.ndarray]) -> float:
    """Measure the mean slope (dy/dx) of the centre lines. A long line counts more."""
    start_to_end = np.array([centre[-1] - centre[0] for centre in centres]).reshape(-1, 2)
    dx, dy = start_to_end.T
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
    widths = np.array(inked_columns) / letter_height  # of each line, in letter heights
    has_long_lines = np.percentile(widths, 75) >= _LONG_LINE
    is_mostly_short = np.mean(widths < _SHORTEST_LINE) > 0.6
    if not has_long_lines or is_mostly_short:
        return lines
    kept_lines: list[Straightening] = []
    for width, line in zip(widths, lines, strict=True):
        inked_rows = np.count_nonzero(line.ink.any(axis=1))
        is_spot = inked_rows < 0.4 * letter_height or width < 0.6
        if is_spot:
            continue
        if width >= _SHORTEST_LINE or (kept_lines and _ends_paragraph(line, kept_lines[-1], letter_height)):
            kept_lines.append(line)
    return kept_lines


def find_lines(pieces: Pieces) -> list[Straightening]:
    """Find the lines, in reading order."""
    centres = find_centres(pieces)
    lines = _straightened(pieces, share_ink(pieces, centres), len(centres), _shared_slope(centres))
    return _without_strays([line for line in lines if line], pieces.letter_height)


def _whole_bodies(pieces: Pieces) -> np.ndarray:
    """Tell for each piece whether it is a body that does not touch the image's top or bottom edge.

    A piece that touches one of those edges may be part of the line above or below.
    """
    bottom = pieces.most(pieces.rows) + 1
    is_inside = (pieces.top > 0) & (bottom < len(pieces.ink))
    return np.asarray(is_inside & (pieces.height > 0.5 * pieces.letter_height))


def _line_lengths(pieces: Pieces, lines: Sequence[Straightening]) -> list[float]:
    """Estimate the stroke length of each line's whole bodies, in letter heights. Return them sorted."""
    bodies = pieces.mask(_whole_bodies(pieces))
    area_of_one_height = pieces.stroke * pieces.letter_height
    areas = [np.count_nonzero(bodies[line.rows, line.columns]) for line in lines]
    return sorted(area / area_of_one_height for area in areas)


def _is_one_line(writing: np.ndarray) -> bool:
    """Say whether a long, low image has too little writing off its main line for a second one.

    This takes far less time than looking for lines.
    """
    height, width = writing.shape
    if width < _LOW_IMAGE * height:
        return False
    pieces = Pieces(writing)
    bodies = _whole_bodies(pieces)
    has_few_bodies = np.count_nonzero(bodies) < 3
    has_room_for_many_lines = height > 10 * pieces.letter_height
    if has_few_bodies or has_room_for_many_lines:
        return False
    # Fit a straight line through the centres of the bodies. A larger body counts more.
    x = pieces.mean(pieces.columns)[bodies]
    y = pieces.mean(pieces.rows)[bodies]
    areas = pieces.area[bodies]
    slope, start = np.polyfit(x, y, deg=1, w=np.sqrt(areas))
    is_off_line = np.abs(y - slope * x - start) > _OFF_LINE * pieces.letter_height
    most_area_off_line = _OFF_LINE_LENGTH * pieces.stroke * pieces.letter_height
    return bool(areas[is_off_line].sum() < most_area_off_line)


def _page_without_lines(ink: PageInk, has_grain: bool, is_sheet: bool) -> Page | None:
    """Make a page with no lines, and a warning that says why. Return None for a small image: it is a word."""
    if has_grain or ink.pieces.count > _MOST_PIECES_IF_BLANK:
        return Page(ink, [], (orientation.NOT_WRITING,))
    if is_sheet:
        return Page(ink, [], (orientation.BLANK,))
    return None


def _has_page_layout(ink: PageInk, lines: Sequence[Straightening]) -> bool:
    """Say whether there are several lines of writing, or else a ruled sheet.

    One line on a ruled sheet is a page too. The preprocessing for a word would leave the ruled lines in.
    """
    pieces = ink.pieces
    lengths = _line_lengths(pieces, lines)
    has_second_line = len(lines) > 1 and lengths[-2] > _SHORTEST_SECOND_LINE  # the lengths are sorted
    if has_second_line and sum(lengths) > _LEAST_PAGE_WRITING:
        return True
    is_mostly_rules = np.count_nonzero(ink.binary) > 3 * len(pieces.cells)  # most ink is not writing
    is_tall = len(ink.binary) > 15 * pieces.letter_height
    return bool(is_mostly_rules and is_tall)


def _is_plainly_no_page(coarse: np.ndarray, writing: np.ndarray, is_strip: bool, is_sheet: bool) -> bool:
    """Say whether the quick tests show that an image is a word or a line, and not a page."""
    if is_strip or not _may_be_page(coarse):
        return True
    return not is_sheet and _is_one_line(writing)


def _checked_page(ink: PageInk, lines: Sequence[Straightening], settings: Preprocessing) -> Page:
    """Make a page, with a warning if it is not upright handwriting.

    If printed text stands among the handwriting, it is removed from `ink`, and the lines are found again.
    """
    print_mask, is_all_print = find_print(ink.pieces, lines)
    if is_all_print:
        return Page(ink, lines, (orientation.PRINTED,))
    if print_mask.any() and settings.remove_clutter:
        ink.keep(ink.pieces.ink & ~print_mask)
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
    """Find the page that an image shows. Return None if it shows a word or a line.

    `coarse` is the ink as it was binarised for a word or a line, and `writing` is that ink without clutter.
    `make_ink` binarises the image as a page. That is slow, so it is called only after the quick tests.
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
        return _page_without_lines(ink, has_grain, is_sheet)
    if _has_page_layout(ink, lines):
        return _checked_page(ink, lines, settings)
    # A sheet with much ink and no proper lines may be a turned page, or a picture of something else.
    is_full_sheet = is_sheet and (pieces.count >= _FEWEST_PIECES_IF_FULL or coarse.mean() > _FULL_INK_SHARE)
    fault = orientation.fault_of(pieces) if is_full_sheet else None
    return Page(ink, lines, (fault,)) if fault else None


def _crossings(corners: np.ndarray, xs: np.ndarray) -> np.ndarray:
    """Find the y at which each side of a polygon crosses each x.

    The result has a row for each x and a column for each side. It holds NaN where they do not cross.
    """
    start_x, start_y = corners.T
    end_x, end_y = np.roll(corners, -1, axis=0).T  # each side ends at the next corner
    x = xs[:, None]
    crosses = (start_x <= x) != (end_x <= x)  # the two ends are on different sides of x
    run = np.where(start_x == end_x, 1, end_x - start_x)  # an upright side crosses no x
    y = start_y + (x - start_x) * (end_y - start_y) / run
    return np.where(crosses, y, np.nan)


def _centre_of_polygon(corners: np.ndarray) -> np.ndarray:
    """Find a smooth line along a polygon, a little under its middle.

    A polygon with no width gives one point.
    """
    left = corners[:, 0].min()
    right = corners[:, 0].max()
    # Stay just inside the ends, so that every x crosses the polygon's sides.
    xs = np.linspace(left, right, _CENTRE_POINTS).clip(left + 1e-3, right - 1e-3)
    crossings = _crossings(corners, xs)
    misses_polygon = np.isnan(crossings).all(axis=1)  # for each x
    if misses_polygon.any():
        return np.asarray(corners.mean(axis=0, keepdims=True))
    top = np.nanmin(crossings, axis=1)
    bottom = np.nanmax(crossings, axis=1)
    ys = 0.42 * top + 0.58 * bottom  # 58% of the way down
    padded_ys = np.pad(ys, _CENTRE_SMOOTHING // 2, "edge")
    moving_average = np.ones(_CENTRE_SMOOTHING) / _CENTRE_SMOOTHING
    smooth_ys = np.convolve(padded_ys, moving_average, "valid")
    return np.column_stack([xs, smooth_ys])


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
    line_of_cell = share_ink(pieces, centres, polygons)
    return _straightened(pieces, line_of_cell, len(centres), _shared_slope(centres))
