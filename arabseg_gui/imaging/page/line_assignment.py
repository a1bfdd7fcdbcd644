"""Giving each stroke and dot of a page to one line."""

from collections.abc import Sequence

import cv2
import numpy as np

from arabseg_gui.imaging.ink.components import Pieces

NO_LINE = -1

_CORE = 0.3  # letter heights on each side of a centre line that all of its letters enter
_REACH = 2.0  # letter heights from a centre line to its furthest mark
_SMALLEST_BODY = 0.4  # letter heights; a smaller piece is a mark
_MOST_SPECK_COST, _MOST_MARK_COST = 1.3, 2.2  # in letter heights; a speck must be near to be a dot
_RING = np.ones((3, 3), np.uint8)


def _nearby(pieces: Pieces, centre: np.ndarray) -> slice:
    """Find the slice of cells whose rows a line can reach."""
    reach = _REACH * pieces.letter_height
    top = centre[:, 1].min() - reach
    bottom = centre[:, 1].max() + reach
    first, stop = np.searchsorted(pieces.rows, (top, bottom))
    return slice(first, stop)


def _distances(pieces: Pieces, cells: slice | np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Measure how far cells are from a centre line, in letter heights.

    A line's end reaches further along than across.
    """
    x, y = pieces.columns[cells], pieces.rows[cells]
    centre_x, centre_y = centre.T
    across = y - np.interp(x, centre_x, centre_y)
    past_the_end = np.maximum(centre_x[0] - x, x - centre_x[-1])
    along = np.maximum(0, past_the_end - pieces.letter_height)
    return np.asarray(np.hypot(across, 0.4 * along) / pieces.letter_height)


def _grow(pieces: Pieces, cells: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Spread the lines in `seeds` along the strokes of one piece, so that they meet where lines touch."""
    rows = pieces.rows[cells] - pieces.rows[cells].min()
    columns = pieces.columns[cells] - pieces.columns[cells].min()
    grid = np.zeros((rows.max() + 1, columns.max() + 1), np.uint16)
    grid[rows, columns] = seeds + 1
    waiting = np.flatnonzero(seeds == NO_LINE)
    while len(waiting):
        reached = cv2.dilate(grid, _RING)[rows[waiting], columns[waiting]]
        grid[rows[waiting], columns[waiting]] = reached
        waiting = waiting[reached == 0]
    return np.asarray(grid[rows, columns].astype(int) - 1)


def _share_bodies(pieces: Pieces, nearest: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Give each piece to the line whose core it enters, and split one that is well inside several.

    `nearest` and `distance` give each cell's nearest centre line. The result gives each cell's line.
    """
    line = np.full(len(nearest), NO_LINE)
    cells_by_piece = np.argsort(pieces.piece, kind="stable")
    stops = np.cumsum(pieces.area)
    starts = stops - pieces.area
    letter_area = pieces.letter_height * pieces.stroke
    is_body = pieces.extent > _SMALLEST_BODY * pieces.letter_height
    for piece in np.flatnonzero(is_body):
        cells = cells_by_piece[starts[piece] : stops[piece]]
        in_core = distance[cells] < _CORE
        if not in_core.any():
            continue
        entered, counts = np.unique(nearest[cells[in_core]], return_counts=True)
        is_well_inside = counts > 0.55 * letter_area
        owners = entered[is_well_inside | (counts == counts.max())]
        if len(owners) == 1:
            line[cells] = owners[0]
        else:
            is_seed = in_core & np.isin(nearest[cells], owners)
            line[cells] = _grow(pieces, cells, seeds=np.where(is_seed, nearest[cells], NO_LINE))
    return line


def _distances_to_ink(pieces: Pieces, cells: slice, own: np.ndarray, loose: np.ndarray) -> np.ndarray:
    """Measure roughly how far each `loose` cell is from the `own` ones. Both select among `cells`."""
    shrink = max(1, int(pieces.letter_height / 16))  # a coarse grid is exact enough, and quick
    rows = (pieces.rows[cells] - pieces.rows[cells][0]) // shrink
    columns = pieces.columns[cells] // shrink
    paper = np.ones((rows.max() + 1, columns.max() + 1), np.uint8)
    paper[rows[own], columns[own]] = 0
    distances = cv2.distanceTransform(paper, cv2.DIST_L2, 3)
    return np.asarray(distances[rows[loose], columns[loose]] * shrink)


def _share_marks(pieces: Pieces, centres: Sequence[np.ndarray], line: np.ndarray) -> np.ndarray:
    """Choose a line for each piece that has none yet, by how near it is to its strokes and its centre."""
    height = pieces.letter_height
    margin = int(_REACH * height)
    is_speck = pieces.area < 0.6 * pieces.stroke**2
    best = np.where(is_speck, _MOST_SPECK_COST, _MOST_MARK_COST)  # the cost that each piece must get under
    chosen = np.full(pieces.count, NO_LINE)
    for index, centre in enumerate(centres):
        cells = _nearby(pieces, centre)
        own = line[cells] == index
        loose = np.flatnonzero(line[cells] == NO_LINE)
        if not own.any() or not len(loose):
            continue
        to_ink = _distances_to_ink(pieces, cells, own, loose)
        loose = loose[to_ink < margin] + cells.start
        to_ink = to_ink[to_ink < margin]
        # Marks stand further above a line than below it.
        raised_centre = centre - (0, 0.15 * height)
        cost = to_ink / height + 0.7 * _distances(pieces, loose, raised_centre)
        lowest = np.full(pieces.count, np.inf)  # for each piece, the cost of its best cell
        np.minimum.at(lowest, pieces.piece[loose], cost)
        chosen[lowest < best] = index
        best = np.minimum(best, lowest)
    return chosen


def _inside(pieces: Pieces, cells: slice, polygon: np.ndarray) -> np.ndarray:
    """Mark the cells that lie inside a polygon."""
    rows, columns = pieces.rows[cells], pieces.columns[cells]
    top = rows[0]
    height = rows[-1] - top + 1
    region = np.zeros((height, pieces.ink.shape[1]), np.uint8)
    corners = np.rint(polygon - (0, top)).astype(np.int32)
    cv2.fillPoly(region, [corners], 1)
    return np.asarray(region[rows - top, columns] > 0)


def share_ink(
    pieces: Pieces, centres: Sequence[np.ndarray], polygons: Sequence[np.ndarray | None] = ()
) -> np.ndarray:
    """Give each cell of `pieces` the index of its line, or NO_LINE.

    A line that has a polygon takes no stroke that lies wholly outside it, except for marks close by.
    """
    nearest = np.full(len(pieces.rows), NO_LINE)
    distance = np.full(len(pieces.rows), np.inf)
    for index, centre in enumerate(centres):
        cells = _nearby(pieces, centre)
        if cells.start == cells.stop:
            continue
        apart = _distances(pieces, cells, centre)
        polygon = polygons[index] if polygons else None
        if polygon is not None:
            apart[~_inside(pieces, cells, polygon)] += 1
        nearest[cells][apart < distance[cells]] = index
        distance[cells] = np.minimum(distance[cells], apart)
    line = _share_bodies(pieces, nearest, distance)
    line_of_mark = _share_marks(pieces, centres, line)
    return np.where(line == NO_LINE, line_of_mark[pieces.piece], line)
