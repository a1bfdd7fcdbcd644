"""Ink cut into short fragments of stroke, which are what letters bid for.

A piece is a connected component of the ink. A part is a stretch of stroke before very short ones are merged
into fragments.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from arabseg_gui.imaging.ink.morphology import thin

PER_LETTER = 11
"""How many fragments an average letter has."""
PICTURE_CELLS = (30, 12)
"""How many cells of the fine and of the coarse picture make up `Fragments.unit`."""
_NEIGHBOURS = 5
_CRUMB_AREA, _CRUMB_GAP = 0.5, 0.9  # in pen widths
_WIDEST_GAP = 8  # cells
_SPECK_AREA = 0.3  # square pen widths
_FORWARDS = ((0, 1), (1, 0), (1, 1), (1, -1))  # dy and dx to half of a cell's eight neighbours
_LONGEST_LETTER = 2.5  # times the median length
_LEAST_UNIT, _LEAST_SQUARE = 12.0, 2.0  # cells
_SQUARE_SCALE = 1.1  # the side of the squares that cut the skeleton, over a fragment's wanted length
_TIP_WEIGHT, _DOT_WEIGHT, _SPECK_WEIGHT = 2.0, 3, 0.5
_BESIDE_JOIN_FACTOR = 0.35


@dataclass(frozen=True)
class Fragments:
    """The fragments of a mask. Lengths are in its cells, and arrays have a row for each fragment."""

    cells: np.ndarray
    """The flat index of each inked cell."""
    of_cell: np.ndarray
    """For each of `cells`, its fragment."""
    unit: float
    """The length of an average letter's strokes, which is about twice an alef's height."""
    centres: np.ndarray
    """x and y."""
    area: np.ndarray
    length: np.ndarray
    piece: np.ndarray
    """The connected piece of ink that it is part of."""
    edges: np.ndarray
    """Pairs of fragments that touch, each pair once."""
    neighbours: np.ndarray
    """A few of the fragments that it touches, padded with its own index."""
    pictures: tuple[np.ndarray, np.ndarray]
    """The ink and its skeleton, shrunk to `PICTURE_CELLS`."""
    scales: np.ndarray
    """For each picture, what a point's x and y are multiplied by."""

    def __len__(self) -> int:
        return len(self.area)

    @cached_property
    def stroke(self) -> float:
        """The mean width of the strokes, in cells."""
        return float(self.area.sum() / max(1, self.length.sum()))

    @property
    def speck_area(self) -> float:
        """The area, in cells, under which ink is only a speck and not a dot."""
        return _SPECK_AREA * self.stroke**2

    @property
    def piece_size(self) -> np.ndarray:
        """For each fragment, the number of fragments in its piece."""
        return np.asarray(np.bincount(self.piece)[self.piece])

    @cached_property
    def directed_edges(self) -> np.ndarray:
        """The `edges`, and then the same edges the other way round."""
        return np.concatenate([self.edges, self.edges[:, ::-1]])

    def tally(self, owner: np.ndarray, count: int) -> np.ndarray:
        """Find each fragment's commonest owner in a grid of `count` letters. `count` stands for no letter."""
        cell_owners = owner.ravel()[self.cells]
        cell_owners = np.where(cell_owners < 0, count, cell_owners)  # noise and paper are negative
        # Count the cells in each pair of a fragment and an owner. A pair is packed into one number.
        pairs, sizes = np.unique(self.of_cell * (count + 1) + cell_owners, return_counts=True)
        smallest_first = pairs[np.argsort(sizes, kind="stable")]
        fragment, letter = np.divmod(smallest_first, count + 1)
        commonest = np.zeros(len(self), np.intp)
        commonest[fragment] = letter  # for a repeated index NumPy keeps the last value, so the largest wins
        return commonest


def connected_groups(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Find the connected groups of `count` nodes, and return each node's group.

    Link i joins the nodes `first[i]` and `second[i]`. This is union-find, on all links at once: each node
    points at a root, and linked roots are merged until each group has only one.
    """
    # SciPy can do this too, but on a word's few nodes its input checks alone take longer.
    root = np.arange(count)
    while True:
        first_root = root[first]
        second_root = root[second]
        apart = first_root != second_root
        if not apart.any():
            break
        # Only the links whose two ends still have different roots matter from here on.
        first = first[apart]
        second = second[apart]
        higher_root = np.maximum(first_root, second_root)[apart]
        lower_root = np.minimum(first_root, second_root)[apart]
        root[higher_root] = lower_root
        while not np.array_equal(root[root], root):  # until every node points straight at its root
            root = root[root]
    is_root = root == np.arange(count)
    group_of_root = np.cumsum(is_root) - 1
    return np.asarray(group_of_root[root])


def _touching(grid: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the pairs of different values that lie in neighbouring cells, as two arrays.

    `cells` are the flat indices of the ink. The grid is -1 on paper and along its border.
    """
    flat = grid.ravel()
    # Four of the eight directions are enough, since each pair is then seen from one of its two cells.
    steps = np.array([dy * grid.shape[1] + dx for dy, dx in _FORWARDS])
    others = flat[cells + steps[:, None]]  # directions x cells
    own = np.broadcast_to(flat[cells], others.shape)
    differs = (others >= 0) & (others != own)
    return own[differs].astype(np.intp), others[differs].astype(np.intp)


def _unit(letters: np.ndarray) -> float:
    """Estimate the stroke length of an average letter, given the owner of each skeleton cell.

    Lengths are capped, so that one long scribble does not distort the mean.
    """
    lengths = np.bincount(letters[letters >= 0])
    if not lengths.any():  # no letter has ink, so all the ink counts as one letter
        return float(len(letters))
    lengths = lengths[lengths > 0]
    cap = _LONGEST_LETTER * np.median(lengths)
    return float(np.minimum(lengths, cap).mean())


def _neighbour_table(edges: np.ndarray, count: int) -> np.ndarray:
    """List a few neighbours of each fragment in a row, and fill the row up with the fragment itself."""
    both_ways = np.concatenate([edges, edges[:, ::-1]])
    by_fragment = np.argsort(both_ways[:, 0], kind="stable")
    fragment, neighbour = both_ways[by_fragment].T
    first_edge_of_fragment = np.searchsorted(fragment, fragment)
    column = np.arange(len(fragment)) - first_edge_of_fragment
    column = np.minimum(column, _NEIGHBOURS - 1)  # further neighbours overwrite the last column
    table = np.repeat(np.arange(count)[:, None], _NEIGHBOURS, axis=1)
    table[fragment, column] = neighbour
    return table


def _picture(mask: np.ndarray, scale: float, gain: float) -> np.ndarray:
    """Resize a mask to a grey picture, and multiply its values by `gain`."""
    size = [max(1, round(side * scale)) for side in mask.shape[::-1]]
    picture = mask.view(np.uint8) * np.uint8(255)
    interpolation = cv2.INTER_LINEAR if scale > 1 else cv2.INTER_AREA
    if scale <= 0.3:  # a box filter costs far less than resizing by area
        side = int(1 / scale)
        picture = cv2.blur(picture, (side, side))
        interpolation = cv2.INTER_LINEAR
    picture = cv2.resize(picture, size, interpolation=interpolation)
    return np.asarray(cv2.convertScaleAbs(picture, alpha=gain))


def _skeleton_parts(skeleton: np.ndarray, skeleton_cells: np.ndarray, size: float) -> np.ndarray:
    """Break a skeleton where it crosses a grid of squares with side `size`.

    Return the number of the part for each of `skeleton_cells`, which are flat indices.
    """
    width = skeleton.shape[1]
    grid = np.full(skeleton.shape, -1, np.int32)
    grid.ravel()[skeleton_cells] = np.arange(len(skeleton_cells))
    first, second = _touching(grid, skeleton_cells)
    rows, columns = np.divmod(skeleton_cells, width)
    square_row = (rows / size).astype(np.intp)
    square_column = (columns / size).astype(np.intp)
    square = square_row * width + square_column  # one number for each square
    together = square[first] == square[second]  # touching cells stay linked only within a square
    return connected_groups(len(skeleton_cells), first[together], second[together])


def _nearest_parts(
    skeleton: np.ndarray, skeleton_cells: np.ndarray, cells: np.ndarray, size: float
) -> np.ndarray:
    """Break a skeleton into parts of about `size` cells, and return the nearest part for each of `cells`.

    `skeleton_cells` and `cells` are the flat indices of the skeleton and of the ink.
    """
    # OpenCV gives each skeleton cell a label from 1 up, and every other cell the label of the nearest one.
    _, labels = cv2.distanceTransformWithLabels(
        (~skeleton).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    label_at = labels.ravel()
    part_of_label = np.zeros(len(skeleton_cells) + 1, np.intp)
    part_of_label[label_at[skeleton_cells]] = _skeleton_parts(skeleton, skeleton_cells, size)
    return np.asarray(part_of_label[label_at[cells]])


def _without_slivers(lengths: np.ndarray, first: np.ndarray, second: np.ndarray, size: float) -> np.ndarray:
    """Merge each very short part of a stroke with the shortest one that it touches.

    `lengths` holds each part's length, and `size` is the usual length. Part `first[i]` touches part
    `second[i]`. The merged parts are the fragments. Return each part's fragment.
    """
    own = np.concatenate([first, second])
    other = np.concatenate([second, first])
    longest_first = np.argsort(-lengths[other], kind="stable")
    partner = np.arange(len(lengths))
    # Where an index is repeated, NumPy keeps the last value. Here that is the shortest neighbour.
    partner[own[longest_first]] = other[longest_first]
    slivers = np.flatnonzero(lengths < 0.5 * size)
    return connected_groups(len(lengths), slivers, partner[slivers])


def _unique_edges(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """List each pair of different fragments once, with the lower one first."""
    lower = np.minimum(first, second)
    higher = np.maximum(first, second)
    packed_pairs = lower * count + higher  # one number for each pair, as both are under `count`
    unique_pairs = np.unique(packed_pairs[lower < higher])
    return np.column_stack(np.divmod(unique_pairs, count))


def _split_parts(parts: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split parts so that the cells of each have only one value. Both arrays have an entry for each cell.

    Return each cell's new part, and for each new part a number that stands for its value.
    """
    distinct_values, value_index = np.unique(values, return_inverse=True)
    packed_pairs = parts * len(distinct_values) + value_index  # one number for a part and a value
    pairs, new_parts = np.unique(packed_pairs, return_inverse=True)
    return new_parts, pairs % len(distinct_values)


def _pictures(ink: np.ndarray, skeleton: np.ndarray, unit: float) -> tuple[np.ndarray, np.ndarray]:
    """Make the bidder's fine picture of the ink, and its coarse picture of the skeleton."""
    fine_scale, coarse_scale = np.divide(PICTURE_CELLS, unit).tolist()
    # Shrinking makes a thin line fainter, so the skeleton's gain makes up for the scale.
    return _picture(ink, fine_scale, gain=1.0), _picture(skeleton, coarse_scale, gain=0.5 / coarse_scale)


def find_fragments(
    ink: np.ndarray, owner: np.ndarray, stretch: float = 1.0, apart: np.ndarray | None = None
) -> Fragments:
    """Cut the strokes of a mask into fragments.

    The ink's skeleton is cut into short parts, and each cell of ink goes to the nearest part. Very short
    parts are then merged with a neighbour, and the results are the fragments.

    `owner` is a rough grid of letters. It only sets the size of the fragments, which `stretch` multiplies. If
    the grid `apart` is given, cells with different values in it never share a fragment.
    """
    padded = np.pad(ink, 1)  # so that every cell of ink has eight neighbours
    width = padded.shape[1]
    skeleton = thin(padded)
    skeleton_cells = np.flatnonzero(skeleton)
    cells = np.flatnonzero(padded)
    rows, columns = np.divmod(skeleton_cells, width)
    skeleton_owners = owner[rows - 1, columns - 1]  # `owner` has no padding
    unit = max(_LEAST_UNIT, stretch * _unit(skeleton_owners))
    size = max(_LEAST_SQUARE, _SQUARE_SCALE * unit / PER_LETTER)

    parts = _nearest_parts(skeleton, skeleton_cells, cells, size)
    value_of_part = np.zeros(parts.max() + 1)
    if apart is not None:
        parts, value_of_part = _split_parts(parts, apart[ink])
    grid = np.full(padded.shape, -1, np.int32)
    grid.ravel()[cells] = parts
    skeleton_parts = grid.ravel()[skeleton_cells]
    first, second = _touching(grid, cells)  # pairs of parts
    same_value = value_of_part[first] == value_of_part[second]
    lengths = np.bincount(skeleton_parts, minlength=len(value_of_part))
    fragment_of_part = _without_slivers(lengths, first[same_value], second[same_value], size)

    count = int(fragment_of_part.max()) + 1
    of_cell = fragment_of_part[parts]
    edges = _unique_edges(fragment_of_part[first], fragment_of_part[second], count)
    y, x = np.divmod(cells, width)
    area = np.bincount(of_cell, minlength=count)
    sums = np.column_stack(
        [np.bincount(of_cell, weights=x, minlength=count), np.bincount(of_cell, weights=y, minlength=count)]
    )
    pictures = _pictures(ink, skeleton[1:-1, 1:-1], unit)
    return Fragments(
        cells=(y - 1) * ink.shape[1] + x - 1,  # without the padding
        of_cell=of_cell,
        unit=unit,
        centres=sums / area[:, None] - 0.5,  # minus 1 for the padding, plus 0.5 for a cell's centre
        area=area,
        length=np.bincount(fragment_of_part[skeleton_parts], minlength=count),
        piece=connected_groups(count, *edges.T),
        edges=edges,
        neighbours=_neighbour_table(edges, count),
        pictures=pictures,
        scales=np.array([np.divide(picture.shape[::-1], ink.shape[::-1]) for picture in pictures]),
    )


def landmark_weights(fragments: Fragments, owner: np.ndarray) -> np.ndarray:
    """Weigh each fragment by how much a wrong owner would matter.

    Dots and the tips of strokes weigh over 1. Fragments beside a join weigh under 1, since any cut there is
    right.
    """
    neighbour_counts = np.bincount(fragments.edges.ravel(), minlength=len(owner))
    is_tip = neighbour_counts < 2
    weights = np.where(is_tip, _TIP_WEIGHT, 1.0)
    first, second = fragments.edges.T
    beside_join = fragments.edges[owner[first] != owner[second]]
    weights[beside_join] *= _BESIDE_JOIN_FACTOR
    is_dot = fragments.piece_size == 1
    weights[is_dot] = _DOT_WEIGHT
    piece_areas = np.bincount(fragments.piece, weights=fragments.area)
    is_speck = piece_areas[fragments.piece] < fragments.speck_area
    return np.where(is_speck, _SPECK_WEIGHT, weights)


def _offsets_within(reach: float, width: int) -> np.ndarray:
    """List the steps from a cell to all cells within `reach` of it, the nearest first.

    A step is a difference of flat indices, in a grid that is `width` cells wide.
    """
    radius = int(reach)
    side = 2 * radius + 1
    dy, dx = np.indices((side, side)).reshape(2, -1) - radius  # all the cells of a square around it
    distances = np.hypot(dy, dx)
    count_in_reach = np.count_nonzero(distances <= reach)
    nearest_first = np.argsort(distances)[:count_in_reach]
    offsets = dy * width + dx
    return np.asarray(offsets[nearest_first])


def with_crumbs_attached(fragments: Fragments, width: int) -> Fragments:
    """Link each crumb, a tiny piece that broke off a stroke, to the ink that it nearly touches.

    `width` is the width of the grid, in cells.
    """
    cells = fragments.cells
    of_cell = fragments.of_cell
    piece_areas = np.bincount(fragments.piece, weights=fragments.area)
    is_tiny_piece = piece_areas < _CRUMB_AREA * fragments.stroke**2
    is_crumb = is_tiny_piece[fragments.piece]  # for each fragment
    in_crumbs = np.flatnonzero(is_crumb[of_cell])
    if not len(in_crumbs):
        return fragments
    reach = min(_CRUMB_GAP * fragments.stroke, _WIDEST_GAP)
    # Each row is one offset, and each column one cell of a crumb.
    nearby_cells = cells[in_crumbs] + _offsets_within(reach, width)[:, None]
    # Look each of them up in the sorted cells of ink. It is ink only if it is really found there.
    index_in_cells = np.searchsorted(cells, nearby_cells).clip(max=len(cells) - 1)
    is_ink = cells[index_in_cells] == nearby_cells
    nearby_fragments = of_cell[index_in_cells]
    rows, columns = np.nonzero(is_ink & ~is_crumb[nearby_fragments])
    # The rows go from near to far, so the first match of each crumb is its nearest.
    crumb_of_match = of_cell[in_crumbs[columns]]
    crumbs, first_match = np.unique(crumb_of_match, return_index=True)
    strokes = nearby_fragments[rows[first_match], columns[first_match]]
    edges = np.concatenate([fragments.edges, np.column_stack([crumbs, strokes])])
    piece = connected_groups(len(fragments), *edges.T)
    neighbours = _neighbour_table(edges, len(fragments))
    return replace(fragments, piece=piece, edges=edges, neighbours=neighbours)
