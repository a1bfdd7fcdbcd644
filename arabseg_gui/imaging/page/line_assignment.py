"""Giving each stroke and dot of a page to one line.

The large pieces of ink (bodies) are given first. The others (marks, such as dots) go to a line near them.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from arabseg_gui.imaging.ink.components import Pieces

NO_LINE = -1

_CORE = 0.3  # letter heights on each side of a centre line; every letter of the line enters this band
_REACH = 2.0  # letter heights from a centre line to its furthest mark
_SMALLEST_BODY = 0.4  # letter heights; a smaller piece is a mark
_MOST_SPECK_COST, _MOST_MARK_COST = 1.3, 2.2  # in letter heights; a speck must be near to be a dot
_ALONG_WEIGHT = 0.4  # what a distance along a line counts, where one across it counts 1
_CENTRE_WEIGHT = 0.7  # what a mark's distance from a centre line counts, where that from the ink counts 1
_WELL_INSIDE = 0.55  # letter heights of stroke that a body must have in a core band
_RING = np.ones((3, 3), np.uint8)


def _cells_near(pieces: Pieces, centre: np.ndarray) -> slice:
    """Find the cells of `pieces` whose rows are within reach of a centre line (N x 2 points).

    The cells are sorted by row, so the result is one slice of them.
    """
    reach = _REACH * pieces.letter_height
    top = centre[:, 1].min() - reach
    bottom = centre[:, 1].max() + reach
    first, stop = np.searchsorted(pieces.rows, (top, bottom))
    return slice(first, stop)


def _distances(pieces: Pieces, cells: slice | np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Measure how far cells are from a centre line, in letter heights.

    Past the ends of the line, the distance along the line counts less than the distance across it.
    """
    x, y = pieces.columns[cells], pieces.rows[cells]
    centre_x, centre_y = centre.T
    across = y - np.interp(x, centre_x, centre_y)
    past_the_end = np.maximum(centre_x[0] - x, x - centre_x[-1])
    along = np.maximum(0, past_the_end - pieces.letter_height)
    return np.asarray(np.hypot(across, _ALONG_WEIGHT * along) / pieces.letter_height)


def _split_between_lines(pieces: Pieces, cells: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Split one piece between the lines that it joins. Return the line of each of its `cells`.

    `seeds` gives the line of some cells, and NO_LINE for the others. Each line spreads from its seeds along
    the strokes, one cell at a time, until every cell has a line.
    """
    rows = pieces.rows[cells] - pieces.rows[cells].min()
    columns = pieces.columns[cells] - pieces.columns[cells].min()
    grid = np.zeros((rows.max() + 1, columns.max() + 1), np.uint16)
    grid[rows, columns] = seeds + 1  # 0 stands for no line
    open_cells = np.flatnonzero(seeds == NO_LINE)
    while len(open_cells):
        # A dilation gives each cell the highest line number among its neighbours, or 0 if none has a line.
        line_beside = cv2.dilate(grid, _RING)[rows[open_cells], columns[open_cells]]
        grid[rows[open_cells], columns[open_cells]] = line_beside
        open_cells = open_cells[line_beside == 0]
    return np.asarray(grid[rows, columns].astype(int) - 1)


def _share_bodies(pieces: Pieces, nearest: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Give each body to the line whose core it enters. Split a body that is well inside several cores.

    For each cell, `nearest` gives the nearest centre line, and `distance` how far that is in letter heights.
    A core is the narrow band around a centre line. The result gives each cell's line, or NO_LINE.
    """
    line_of_cell = np.full(len(nearest), NO_LINE)
    cells_by_piece = np.argsort(pieces.piece, kind="stable")
    stops = np.cumsum(pieces.area)
    starts = stops - pieces.area
    letter_area = pieces.letter_height * pieces.stroke  # of a stroke that is one letter height long
    is_body = pieces.extent > _SMALLEST_BODY * pieces.letter_height
    for piece in np.flatnonzero(is_body):
        cells = cells_by_piece[starts[piece] : stops[piece]]
        in_core = distance[cells] < _CORE
        if not in_core.any():
            continue
        entered_lines, counts = np.unique(nearest[cells[in_core]], return_counts=True)
        is_well_inside = counts > _WELL_INSIDE * letter_area
        owners = entered_lines[is_well_inside | (counts == counts.max())]
        if len(owners) == 1:
            line_of_cell[cells] = owners[0]
        else:
            is_seed = in_core & np.isin(nearest[cells], owners)
            seeds = np.where(is_seed, nearest[cells], NO_LINE)
            line_of_cell[cells] = _split_between_lines(pieces, cells, seeds)
    return line_of_cell


def _distances_to_ink(
    pieces: Pieces, cells: slice, is_own: np.ndarray, loose_cells: np.ndarray
) -> np.ndarray:
    """Measure roughly how far each cell with no line is from the ink of one line.

    `is_own` marks that line's ink among `cells`. `loose_cells` holds indices into `cells`.
    """
    shrink = max(1, int(pieces.letter_height / 16))  # a coarse grid is exact enough, and quick
    first_row = pieces.rows[cells][0]
    rows = (pieces.rows[cells] - first_row) // shrink
    columns = pieces.columns[cells] // shrink
    paper = np.ones((rows.max() + 1, columns.max() + 1), np.uint8)
    paper[rows[is_own], columns[is_own]] = 0
    distances = cv2.distanceTransform(paper, cv2.DIST_L2, 3)
    return np.asarray(distances[rows[loose_cells], columns[loose_cells]] * shrink)


def _share_marks(pieces: Pieces, centres: Sequence[np.ndarray], line_of_cell: np.ndarray) -> np.ndarray:
    """Choose a line for each piece that has none yet. Return a line, or NO_LINE, for every piece.

    The cost of a line grows with the piece's distance from that line's ink and from its centre.
    """
    height = pieces.letter_height
    margin = int(_REACH * height)
    is_speck = pieces.area < 0.6 * pieces.stroke**2
    # The cost that each piece must get under.
    best_cost = np.where(is_speck, _MOST_SPECK_COST, _MOST_MARK_COST)
    line_of_piece = np.full(pieces.count, NO_LINE)
    for index, centre in enumerate(centres):
        cells = _cells_near(pieces, centre)
        is_own = line_of_cell[cells] == index
        loose_cells = np.flatnonzero(line_of_cell[cells] == NO_LINE)
        if not is_own.any() or not len(loose_cells):
            continue
        to_ink = _distances_to_ink(pieces, cells, is_own, loose_cells)
        is_near = to_ink < margin
        loose_cells = loose_cells[is_near] + cells.start  # now indices into all the cells of `pieces`
        to_ink = to_ink[is_near]
        # Marks stand further above a line than below it.
        raised_centre = centre - (0, 0.15 * height)
        cost = to_ink / height + _CENTRE_WEIGHT * _distances(pieces, loose_cells, raised_centre)
        lowest_cost = np.full(pieces.count, np.inf)  # for each piece, the cost of its best cell
        np.minimum.at(lowest_cost, pieces.piece[loose_cells], cost)
        line_of_piece[lowest_cost < best_cost] = index
        best_cost = np.minimum(best_cost, lowest_cost)
    return line_of_piece


def _is_inside(pieces: Pieces, cells: slice, polygon: np.ndarray) -> np.ndarray:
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

    `centres` holds the points (N x 2) along the middle of each line. `polygons` may give an outline for each
    line. Such a line gets no stroke that lies wholly outside its outline, except for marks close by.
    """
    # For each cell: the nearest centre line so far, and the distance to it in letter heights.
    nearest = np.full(len(pieces.rows), NO_LINE)
    distance = np.full(len(pieces.rows), np.inf)
    for index, centre in enumerate(centres):
        cells = _cells_near(pieces, centre)
        if cells.start == cells.stop:
            continue
        to_this_line = _distances(pieces, cells, centre)
        polygon = polygons[index] if polygons else None
        if polygon is not None:
            to_this_line[~_is_inside(pieces, cells, polygon)] += 1  # which puts them outside the core
        is_nearer = to_this_line < distance[cells]
        nearest[cells][is_nearer] = index  # `cells` is a slice, so this writes into `nearest`
        distance[cells] = np.minimum(distance[cells], to_this_line)
    line_of_cell = _share_bodies(pieces, nearest, distance)
    line_of_mark = _share_marks(pieces, centres, line_of_cell)
    return np.where(line_of_cell == NO_LINE, line_of_mark[pieces.piece], line_of_cell)
