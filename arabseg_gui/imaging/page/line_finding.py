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


@dataclass(frozen=True)
class Outline:
    """A line as a file or a user gives it, by points (x, y) in the page's pixels. One of the two will do."""

    baseline: Sequence[Sequence[float]] = ()
    polygon: Sequence[Sequence[float]] = ()


def is_grain(binary: np.ndarray) -> bool:
    """Say whether ink and paper alternate more often than in any writing that could be read."""
    height, width = binary.shape
    if width > _STRIP * height and np.count_nonzero(binary[1:] > binary[:-1]) > 5 * width:
        return True  # a column of one line crosses two strokes or so
    return bool(np.count_nonzero(binary[:, 1:] > binary[:, :-1]) > 0.08 * binary.size)


class PageInk:
    """A page's binarisation, on a grid that is fine enough for its pen."""

    def __init__(self, grey: np.ndarray, settings: Preprocessing) -> None:
        usual, finest = (math.ceil(math.sqrt(grey.size / cells)) for cells in (_USUAL_CELLS, _MOST_CELLS))
        for self.step in sorted({usual, finest}, reverse=True):
            self.grey = binarise_page.dark_on_light(binarise.shrink(grey, self.step))
            self.flat = binarise_page.even_light(self.grey) if settings.correct_light else self.grey
            self.binary = (binarise_page.find_ink if settings.threshold == "local" else binarise.otsu_ink)(
                self.flat
            )
            if is_grain(self.binary):
                self.keep(np.zeros_like(self.binary))
                return
            if self.step == finest or not self.binary.any() or stroke_width(self.binary) >= _MIN_STROKE_CELLS:
                break
        clean = settings.remove_clutter
        self.keep(binarise_page.find_writing(self.binary, self.grey, self.flat) if clean else self.binary)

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
    """Measure the slope that the lines share."""
    runs = np.array([centre[-1] - centre[0] for centre in centres]).reshape(-1, 2)
    return float(np.clip(runs[:, 1].sum() / max(1, runs[:, 0].sum()), -1, 1))


def _without_strays(lines: list[Straightening], letter_height: float) -> list[Straightening]:
    """Drop the very short lines among long ones. They are page numbers, ticks or spots."""
    widths = np.array([np.count_nonzero(line.ink.any(axis=0)) / letter_height for line in lines])
    if len(lines) < 3 or np.percentile(widths, 75) < 6 or np.mean(widths < _SHORTEST_LINE) > 0.6:
        return lines
    kept: list[Straightening] = []
    for width, line in zip(widths, lines, strict=True):
        if np.count_nonzero(line.ink.any(axis=1)) < 0.4 * letter_height:
            continue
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
    if len(lines) > 1 and lengths[-2] > 5 and sum(lengths) > 25:
        return True
    is_mostly_rules = np.count_nonzero(ink.binary) > 3 * len(pieces.cells)
    return bool(is_mostly_rules and len(ink.binary) > 15 * pieces.letter_height)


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
    if min(grey.shape) < 64:
        return None
    is_strip = max(grey.shape) > _STRIP * min(grey.shape)
    is_sheet = min(grey.shape) >= _SHEET_SIDE
    has_grain = is_grain(coarse)
    if not has_grain:
        if is_strip or not _may_be_page(coarse):
            return None
        if not is_sheet and _is_one_line(writing):
            return None
    ink = make_ink()
    pieces = ink.pieces
    is_readable = not is_strip and pieces.letter_height >= _SMALLEST_LETTER
    lines = find_lines(pieces) if is_readable else []
    if not lines:
        return _without_lines(ink, has_grain, is_sheet)
    is_page = _has_page_layout(ink, lines)
    is_full_sheet = is_sheet and (pieces.count >= 30 or coarse.mean() > 0.2)
    if not is_page and not is_full_sheet:
        return None
    if is_page:
        printed, all_printed = find_print(pieces, lines)
        if all_printed:
            return Page(ink, lines, (orientation.PRINTED,))
        if printed.any() and settings.remove_clutter:
            ink.keep(pieces.ink & ~printed)
            lines = find_lines(ink.pieces)
    fault = orientation.fault_of(ink.pieces)
    if fault:
        return Page(ink, lines, (fault,))
    return Page(ink, lines) if is_page else None


def _centre_of(outline: Outline, step: int, letter_height: float) -> np.ndarray:
    if len(outline.baseline) > 1:
        points = np.asarray(outline.baseline, float) / step - (0, 0.15 * letter_height)
        return np.asarray(points[np.argsort(points[:, 0])])
    corners = np.asarray(outline.polygon if len(outline.polygon) else [(0, -1e6)], float) / step
    x0, y0 = corners.T
    x1, y1 = np.roll(corners, -1, axis=0).T
    x = np.linspace(x0.min(), x0.max(), 41)[:, None].clip(x0.min() + 1e-3, x0.max() - 1e-3)
    crossed = (x0 <= x) != (x1 <= x)
    if not crossed.any(axis=1).all():
        return np.asarray(corners.mean(axis=0, keepdims=True))
    y = np.where(crossed, y0 + (x - x0) * (y1 - y0) / np.where(x0 == x1, 1, x1 - x0), np.nan)
    middle = 0.42 * np.nanmin(y, axis=1) + 0.58 * np.nanmax(y, axis=1)
    return np.column_stack([x, np.convolve(np.pad(middle, 3, "edge"), np.ones(7) / 7, "valid")])


def given_lines(pieces: Pieces, outlines: Sequence[Outline], step: int) -> list[Straightening | None]:
    """Find the ink of each outline. An outline with no ink gives None."""
    centres = [_centre_of(outline, step, pieces.letter_height) for outline in outlines]
    polygons = [np.asarray(line.polygon) / step if len(line.polygon) > 2 else None for line in outlines]
    return _straightened(pieces, share_ink(pieces, centres, polygons), len(centres), _turn(centres))
