"""Giving each stroke and dot of a page to one line."""

from collections.abc import Sequence

import cv2
import numpy as np

from arabseg_gui.imaging.ink.components import Pieces

NO_LINE = -1

_CORE = 0.3  # letter heights on each side of a centre line that all of its letters enter
_REACH = 2.0  # letter heights from a centre line to its furthest mark
_RING = np.ones((3, 3), np.uint8)


def _nearby(pieces: Pieces, centre: np.ndarray) -> slice:
    """The cells in the rows that a line can reach."""
    reach = _REACH * pieces.letter_height
    return slice(*np.searchsorted(pieces.rows, (centre[:, 1].min() - reach, centre[:, 1].max() + reach)))


def _distances(pieces: Pieces, cells: slice | np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Measure how far cells are from a centre line, in letter heights.

    A line's end reaches further along than across.
    """
    x, y = pieces.columns[cells], pieces.rows[cells]
    beyond = np.maximum(0, np.maximum(centre[0, 0] - x, x - centre[-1, 0]) - pieces.letter_height)
    return np.asarray(np.hypot(y - np.interp(x, *centre.T), 0.4 * beyond) / pieces.letter_height)


def _grow(pieces: Pieces, cells: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Spread the lines in `seeds` along the strokes of one piece, so that they meet where lines touch."""
    rows, columns = pieces.rows[cells], pieces.columns[cells]
    rows, columns = rows - rows.min(), columns - columns.min()
    grid = np.zeros((rows.max() + 1, columns.max() + 1), np.uint16)
    grid[rows, columns] = seeds + 1
    waiting = np.flatnonzero(seeds == NO_LINE)
    while len(waiting):
        reached = cv2.dilate(grid, _RING)[rows[waiting], columns[waiting]]
        grid[rows[waiting], columns[waiting]] = reached
        waiting = waiting[reached == 0]
    return np.asarray(grid[rows, columns].astype(int) - 1)


def _share_bodies(pieces: Pieces, nearest: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Give each piece to the line whose core it enters, and split one that is well inside several."""
    line = np.full(len(nearest), NO_LINE)
    order = np.argsort(pieces.piece, kind="stable")
    ends = np.cumsum(pieces.area)
    letter = pieces.letter_height * pieces.stroke
    for piece in np.flatnonzero(pieces.extent > 0.4 * pieces.letter_height):
        cells = order[ends[piece] - pieces.area[piece] : ends[piece]]
        core = distance[cells] < _CORE
        if not core.any():
            continue
        lines, counts = np.unique(nearest[cells[core]], return_counts=True)
        held = lines[(counts > 0.55 * letter) | (counts == counts.max())]
        if len(held) == 1:
            line[cells] = held[0]
        else:
            line[cells] = _grow(
                pieces, cells, np.where(core & np.isin(nearest[cells], held), nearest[cells], -1)
            )
    return line


def _share_marks(pieces: Pieces, centres: Sequence[np.ndarray], line: np.ndarray) -> np.ndarray:
    """Each piece's line, judged by how near it is to that line's strokes and to its centre."""
    height = pieces.letter_height
    shrink = max(1, int(height / 16))
    margin = int(_REACH * height)
    best = np.where(pieces.area < 0.6 * pieces.stroke**2, 1.3, 2.2)  # a speck must be near to be a dot
    chosen = np.full(pieces.count, NO_LINE)
    for index, centre in enumerate(centres):
        cells = _nearby(pieces, centre)
        own = line[cells] == index
        loose = np.flatnonzero(line[cells] == NO_LINE)
        if not own.any() or not len(loose):
            continue
        rows = (pieces.rows[cells] - pieces.rows[cells][0]) // shrink
        columns = pieces.columns[cells] // shrink
        paper = np.ones((rows.max() + 1, columns.max() + 1), np.uint8)
        paper[rows[own], columns[own]] = 0
        to_ink = cv2.distanceTransform(paper, cv2.DIST_L2, 3)[rows[loose], columns[loose]] * shrink
        loose = loose[to_ink < margin] + cells.start
        to_ink = to_ink[to_ink < margin]
        # Marks stand further above a line than below it.
        cost = to_ink / height + 0.7 * _distances(pieces, loose, centre - (0, 0.15 * height))
        lowest = np.full(pieces.count, np.inf)
        np.minimum.at(lowest, pieces.piece[loose], cost)
        chosen[lowest < best] = index
        best = np.minimum(best, lowest)
    return chosen


def _inside(pieces: Pieces, cells: slice, polygon: np.ndarray) -> np.ndarray:
    rows, columns = pieces.rows[cells], pieces.columns[cells]
    region = np.zeros((rows[-1] - rows[0] + 1, pieces.ink.shape[1]), np.uint8)
    cv2.fillPoly(region, [np.rint(polygon - (0, rows[0])).astype(np.int32)], 1)
    return np.asarray(region[rows - rows[0], columns] > 0)


def share_ink(
    pieces: Pieces, centres: Sequence[np.ndarray], polygons: Sequence[np.ndarray | None] = ()
) -> np.ndarray:
    """For each cell of `pieces`, the index of its line or NO_LINE.

    A line that has a polygon takes no stroke that lies wholly outside it, but for marks close by.
    """
    nearest = np.full(len(pieces.rows), NO_LINE)
    distance = np.full(len(pieces.rows), np.inf)
    for index, centre in enumerate(centres):
        cells = _nearby(pieces, centre)
        if cells.start == cells.stop:
            continue
        apart = _distances(pieces, cells, centre)
        if polygons and (polygon := polygons[index]) is not None:
            apart[~_inside(pieces, cells, polygon)] += 1
        nearest[cells][apart < distance[cells]] = index
        distance[cells] = np.minimum(distance[cells], apart)
    line = _share_bodies(pieces, nearest, distance)
    return np.where(line == NO_LINE, _share_marks(pieces, centres, line)[pieces.piece], line)
