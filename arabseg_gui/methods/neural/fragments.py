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
_FORWARDS = ((0, 1), (1, 0), (1, 1), (1, -1))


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
        cell_owners = np.where(cell_owners < 0, count, cell_owners)
        pairs, sizes = np.unique(self.of_cell * (count + 1) + cell_owners, return_counts=True)
        fragment, letter = np.divmod(pairs[np.argsort(sizes, kind="stable")], count + 1)
        commonest = np.zeros(len(self), np.intp)
        commonest[fragment] = letter  # the largest share comes last, so it stays
        return commonest


def connected_groups(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Label the connected groups of `count` nodes, given the two ends of each link."""
    # SciPy's checks alone cost more than this, on a word's few nodes.
    root = np.arange(count)
    while True:
        first_root = root[first]
        second_root = root[second]
        apart = first_root != second_root
        if not apart.any():
            break
        first = first[apart]
        second = second[apart]
        # Hang the higher root of each link under the lower one, then point every node straight at its root.
        root[np.maximum(first_root, second_root)[apart]] = np.minimum(first_root, second_root)[apart]
        while not np.array_equal(root[root], root):
            root = root[root]
    # Number the roots from 0, in order.
    group_of_root = np.cumsum(root == np.arange(count)) - 1
    return np.asarray(group_of_root[root])


def _touching(grid: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the pairs of different values that lie in neighbouring cells, as two arrays.

    `cells` are the flat indices of the ink. The grid is -1 on paper and along its border.
    """
    flat = grid.ravel()
    others = flat[cells + np.array([dy * grid.shape[1] + dx for dy, dx in _FORWARDS])[:, None]]
    own = np.broadcast_to(flat[cells], others.shape)
    differs = (others >= 0) & (others != own)
    return own[differs].astype(np.intp), others[differs].astype(np.intp)


def _unit(letters: np.ndarray) -> float:
    """Estimate the stroke length of an average letter, given the owner of each skeleton cell.

    Lengths are capped, so that one long scribble does not distort the mean.
    """
    lengths = np.bincount(letters[letters >= 0])
    lengths = lengths[lengths > 0] if lengths.any() else np.array([len(letters)])
    return float(np.minimum(lengths, 2.5 * np.median(lengths)).mean())


def _neighbour_table(edges: np.ndarray, count: int) -> np.ndarray:
    """List a few neighbours of each fragment in a row, and fill the row up with the fragment itself."""
    both = np.concatenate([edges, edges[:, ::-1]])
    first, second = both[np.argsort(both[:, 0], kind="stable")].T
    rank = np.arange(len(first)) - np.searchsorted(first, first)  # the position within its fragment
    table = np.repeat(np.arange(count)[:, None], _NEIGHBOURS, axis=1)
    table[first, np.minimum(rank, _NEIGHBOURS - 1)] = second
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
    return np.asarray(cv2.convertScaleAbs(cv2.resize(picture, size, interpolation=interpolation), alpha=gain))


def _skeleton_parts(skeleton: np.ndarray, skeleton_cells: np.ndarray, size: float) -> np.ndarray:
    """Break a skeleton where it crosses a grid of squares with side `size`.

    Return the number of the part for each of `skeleton_cells`, which are flat indices.
    """
    width = skeleton.shape[1]
    grid = np.full(skeleton.shape, -1, np.int32)
    grid.ravel()[skeleton_cells] = np.arange(len(skeleton_cells))
    first, second = _touching(grid, skeleton_cells)
    rows, columns = np.divmod(skeleton_cells, width)
    square = (rows / size).astype(np.intp) * width + (columns / size).astype(np.intp)
    together = square[first] == square[second]
    return connected_groups(len(skeleton_cells), first[together], second[together])


def _nearest_parts(
    skeleton: np.ndarray, skeleton_cells: np.ndarray, cells: np.ndarray, size: float
) -> np.ndarray:
    """Give each cell of ink the nearest part of the skeleton."""
    _, labels = cv2.distanceTransformWithLabels(
        (~skeleton).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    nearest = labels.ravel()
    part_of_label = np.zeros(len(skeleton_cells) + 1, np.intp)
    part_of_label[nearest[skeleton_cells]] = _skeleton_parts(skeleton, skeleton_cells, size)
    return np.asarray(part_of_label[nearest[cells]])


def _without_slivers(lengths: np.ndarray, first: np.ndarray, second: np.ndarray, size: float) -> np.ndarray:
    """Merge each very short part with the shortest one that it touches. Return each part's fragment."""
    own = np.concatenate([first, second])
    other = np.concatenate([second, first])
    longest_first = np.argsort(-lengths[other], kind="stable")
    partner = np.arange(len(lengths))
    partner[own[longest_first]] = other[longest_first]  # the shortest comes last, so it stays
    slivers = np.flatnonzero(lengths < 0.5 * size)
    return connected_groups(len(lengths), slivers, partner[slivers])


def _unique_edges(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """List each pair of different fragments once, with the lower one first."""
    lower = np.minimum(first, second)
    higher = np.maximum(first, second)
    keys = np.unique((lower * count + higher)[lower < higher])
    return np.column_stack(np.divmod(keys, count))


def find_fragments(
    ink: np.ndarray, owner: np.ndarray, stretch: float = 1.0, apart: np.ndarray | None = None
) -> Fragments:
    """Cut the strokes of a mask into fragments.

    `owner` is a rough grid of letters. It only sets the size of the fragments, which `stretch` multiplies. If
    the grid `apart` is given, cells with different values in it never share a fragment.
    """
    padded = np.pad(ink, 1)
    width = padded.shape[1]
    skeleton = thin(padded)
    skeleton_cells = np.flatnonzero(skeleton)
    cells = np.flatnonzero(padded)
    rows, columns = np.divmod(skeleton_cells, width)
    unit = max(12.0, stretch * _unit(owner[rows - 1, columns - 1]))
    size = max(2.0, 1.1 * unit / PER_LETTER)

    parts = _nearest_parts(skeleton, skeleton_cells, cells, size)
    value_of_part = np.zeros(parts.max() + 1)
    if apart is not None:  # split each part by its values in `apart`
        values, value_of_cell = np.unique(apart[ink], return_inverse=True)
        keys, parts = np.unique(parts * len(values) + value_of_cell, return_inverse=True)
        value_of_part = keys % len(values)
    grid = np.full(padded.shape, -1, np.int32)
    grid.ravel()[cells] = parts
    skeleton_parts = grid.ravel()[skeleton_cells]
    first, second = _touching(grid, cells)
    same_value = value_of_part[first] == value_of_part[second]
    lengths = np.bincount(skeleton_parts, minlength=len(value_of_part))
    fragment_of_part = _without_slivers(lengths, first[same_value], second[same_value], size)

    count = int(fragment_of_part.max()) + 1
    of_cell = fragment_of_part[parts]
    edges = _unique_edges(fragment_of_part[first], fragment_of_part[second], count)
    y, x = np.divmod(cells, width)
    area = np.bincount(of_cell, minlength=count)
    sums = np.column_stack([np.bincount(of_cell, x, count), np.bincount(of_cell, y, count)])
    fine, coarse = np.divide(PICTURE_CELLS, unit).tolist()
    pictures = _picture(ink, fine, gain=1.0), _picture(skeleton[1:-1, 1:-1], coarse, gain=0.5 / coarse)
    return Fragments(
        cells=(y - 1) * ink.shape[1] + x - 1,  # without the padding
        of_cell=of_cell,
        unit=unit,
        centres=sums / area[:, None] - 0.5,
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
    is_tip = np.bincount(fragments.edges.ravel(), minlength=len(owner)) < 2
    weights = np.where(is_tip, 2.0, 1.0)
    first, second = fragments.edges.T
    beside_join = fragments.edges[owner[first] != owner[second]]
    weights[beside_join] *= 0.35
    is_dot = fragments.piece_size == 1
    weights[is_dot] = 3
    piece_areas = np.bincount(fragments.piece, fragments.area)
    is_speck = piece_areas[fragments.piece] < fragments.speck_area
    return np.where(is_speck, 0.5, weights)


def _offsets_within(reach: float, width: int) -> np.ndarray:
    """List the flat offsets to the cells within reach of a cell, the nearest first."""
    side = 2 * int(reach) + 1
    dy, dx = np.indices((side, side)).reshape(2, -1) - int(reach)
    distances = np.hypot(dy, dx)
    nearest_first = np.argsort(distances)[: np.count_nonzero(distances <= reach)]
    return np.asarray((dy * width + dx)[nearest_first])


def with_crumbs_attached(fragments: Fragments, width: int) -> Fragments:
    """Link each crumb, a tiny piece of a frayed stroke, to the ink that it nearly touches.

    `width` is the width of the grid, in cells.
    """
    cells = fragments.cells
    of_cell = fragments.of_cell
    piece_areas = np.bincount(fragments.piece, fragments.area)
    is_crumb = (piece_areas < _CRUMB_AREA * fragments.stroke**2)[fragments.piece]
    in_crumbs = np.flatnonzero(is_crumb[of_cell])
    if not len(in_crumbs):
        return fragments
    reach = min(_CRUMB_GAP * fragments.stroke, _WIDEST_GAP)
    # Each row is one offset, and each column one cell of a crumb.
    nearby_cells = cells[in_crumbs] + _offsets_within(reach, width)[:, None]
    index_in_cells = np.searchsorted(cells, nearby_cells).clip(max=len(cells) - 1)
    is_stroke = (cells[index_in_cells] == nearby_cells) & ~is_crumb[of_cell[index_in_cells]]
    rows, columns = np.nonzero(is_stroke)
    crumbs, nearest = np.unique(of_cell[in_crumbs[columns]], return_index=True)
    strokes = of_cell[index_in_cells[rows[nearest], columns[nearest]]]
    edges = np.concatenate([fragments.edges, np.column_stack([crumbs, strokes])])
    piece = connected_groups(len(fragments), *edges.T)
    neighbours = _neighbour_table(edges, len(fragments))
    return replace(fragments, piece=piece, edges=edges, neighbours=neighbours)
