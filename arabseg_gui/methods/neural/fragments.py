"""Ink cut into short fragments of stroke, which are what letters bid for."""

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
    """A few of those that it touches, padded with its own index."""
    pictures: tuple[np.ndarray, np.ndarray]
    """The ink and its skeleton, shrunk to `PICTURE_CELLS`."""
    scales: np.ndarray
    """For each picture, what a point's x and y are multiplied by."""

    def __len__(self) -> int:
        return len(self.area)

    @cached_property
    def stroke(self) -> float:
        return float(self.area.sum() / max(1, self.length.sum()))

    @cached_property
    def directed_edges(self) -> np.ndarray:
        """The `edges`, and then the same edges the other way round."""
        return np.concatenate([self.edges, self.edges[:, ::-1]])

    def tally(self, owner: np.ndarray, count: int) -> np.ndarray:
        """Find each fragment's commonest owner in a grid of `count` letters. `count` stands for no letter."""
        whose = owner.ravel()[self.cells]
        whose = np.where(whose < 0, count, whose)
        pairs, sizes = np.unique(self.of_cell * (count + 1) + whose, return_counts=True)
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
        root[np.maximum(first_root, second_root)[apart]] = np.minimum(first_root, second_root)[apart]
        while not np.array_equal(root[root], root):
            root = root[root]
    group_of_root = np.cumsum(root == np.arange(count)) - 1
    return np.asarray(group_of_root[root])


def _touching(grid: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the pairs of unlike values in neighbouring cells. The grid is -1 on paper and along its border."""
    flat = grid.ravel()
    others = flat[cells + np.array([dy * grid.shape[1] + dx for dy, dx in _FORWARDS])[:, None]]
    own = np.broadcast_to(flat[cells], others.shape)
    unlike = (others >= 0) & (others != own)
    return own[unlike].astype(np.intp), others[unlike].astype(np.intp)


def _unit(letters: np.ndarray) -> float:
    """Estimate a letter's size from the skeleton's owners. One long scribble does not sway it."""
    lengths = np.bincount(letters[letters >= 0])
    lengths = lengths[lengths > 0] if lengths.any() else np.array([len(letters)])
    return float(np.minimum(lengths, 2.5 * np.median(lengths)).mean())


def _neighbour_table(edges: np.ndarray, count: int) -> np.ndarray:
    """List a few neighbours of each fragment in a row, and fill the row up with the fragment itself."""
    both = np.concatenate([edges, edges[:, ::-1]])
    first, second = both[np.argsort(both[:, 0], kind="stable")].T
    rank = np.arange(len(first)) - np.searchsorted(first, first)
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


def _skeleton_parts(skeleton: np.ndarray, spine: np.ndarray, size: float) -> np.ndarray:
    """Break a skeleton where it crosses a grid of squares. Return the part of each of its cells, `spine`."""
    width = skeleton.shape[1]
    grid = np.full(skeleton.shape, -1, np.int32)
    grid.ravel()[spine] = np.arange(len(spine))
    first, second = _touching(grid, spine)
    rows, columns = np.divmod(spine, width)
    square = (rows / size).astype(np.intp) * width + (columns / size).astype(np.intp)
    together = square[first] == square[second]
    return connected_groups(len(spine), first[together], second[together])


def _nearest_parts(skeleton: np.ndarray, spine: np.ndarray, cells: np.ndarray, size: float) -> np.ndarray:
    """Give each cell of ink the nearest part of the skeleton."""
    _, labels = cv2.distanceTransformWithLabels(
        (~skeleton).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    nearest = labels.ravel()
    part_of_label = np.zeros(len(spine) + 1, np.intp)
    part_of_label[nearest[spine]] = _skeleton_parts(skeleton, spine, size)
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
    """Cut a mask's strokes. `owner` is a rough grid of letters, which only sets the size of the fragments.

    No fragment holds two values of the grid `apart`.
    """
    padded = np.pad(ink, 1)
    width = padded.shape[1]
    skeleton = thin(padded)
    spine = np.flatnonzero(skeleton)
    cells = np.flatnonzero(padded)
    rows, columns = np.divmod(spine, width)
    unit = max(12.0, stretch * _unit(owner[rows - 1, columns - 1]))
    size = max(2.0, 1.1 * unit / PER_LETTER)

    parts = _nearest_parts(skeleton, spine, cells, size)
    kind = np.zeros(parts.max() + 1)
    if apart is not None:
        values, value_of_cell = np.unique(apart[ink], return_inverse=True)
        keys, parts = np.unique(parts * len(values) + value_of_cell, return_inverse=True)
        kind = keys % len(values)
    grid = np.full(padded.shape, -1, np.int32)
    grid.ravel()[cells] = parts
    spine_parts = grid.ravel()[spine]
    first, second = _touching(grid, cells)
    alike = kind[first] == kind[second]
    lengths = np.bincount(spine_parts, minlength=len(kind))
    of_part = _without_slivers(lengths, first[alike], second[alike], size)

    count = int(of_part.max()) + 1
    of_cell = of_part[parts]
    edges = _unique_edges(of_part[first], of_part[second], count)
    y, x = np.divmod(cells, width)
    area = np.bincount(of_cell, minlength=count)
    sums = np.column_stack([np.bincount(of_cell, x, count), np.bincount(of_cell, y, count)])
    fine, coarse = np.divide(PICTURE_CELLS, unit).tolist()
    pictures = _picture(ink, fine, gain=1.0), _picture(skeleton[1:-1, 1:-1], coarse, gain=0.5 / coarse)
    return Fragments(
        cells=(y - 1) * ink.shape[1] + x - 1,
        of_cell=of_cell,
        unit=unit,
        centres=sums / area[:, None] - 0.5,
        area=area,
        length=np.bincount(of_part[spine_parts], minlength=count),
        piece=connected_groups(count, *edges.T),
        edges=edges,
        neighbours=_neighbour_table(edges, count),
        pictures=pictures,
        scales=np.array([np.divide(picture.shape[::-1], ink.shape[::-1]) for picture in pictures]),
    )


def landmark_weights(fragments: Fragments, owner: np.ndarray) -> np.ndarray:
    """Weigh the fragments: over 1 for dots and tips, and under 1 beside a join, where any cut will do."""
    is_tip = np.bincount(fragments.edges.ravel(), minlength=len(owner)) < 2
    weights = np.where(is_tip, 2.0, 1.0)
    first, second = fragments.edges.T
    weights[fragments.edges[owner[first] != owner[second]]] *= 0.35
    is_dot = np.bincount(fragments.piece)[fragments.piece] == 1
    weights[is_dot] = 3
    is_speck = np.bincount(fragments.piece, fragments.area)[fragments.piece] < 0.3 * fragments.stroke**2
    return np.where(is_speck, 0.5, weights)


def _offsets_within(reach: float, width: int) -> np.ndarray:
    """List the flat offsets to the cells within reach of a cell, the nearest first."""
    side = 2 * int(reach) + 1
    dy, dx = np.indices((side, side)).reshape(2, -1) - int(reach)
    distances = np.hypot(dy, dx)
    nearest_first = np.argsort(distances)[: np.count_nonzero(distances <= reach)]
    return np.asarray((dy * width + dx)[nearest_first])


def with_crumbs_attached(fragments: Fragments, width: int) -> Fragments:
    """Link each crumb of a frayed stroke to the ink that it nearly touches. `width` is the grid's."""
    cells = fragments.cells
    of_cell = fragments.of_cell
    piece_areas = np.bincount(fragments.piece, fragments.area)
    is_crumb = (piece_areas < _CRUMB_AREA * fragments.stroke**2)[fragments.piece]
    in_crumbs = np.flatnonzero(is_crumb[of_cell])
    if not len(in_crumbs):
        return fragments
    reach = min(_CRUMB_GAP * fragments.stroke, _WIDEST_GAP)
    # Each row is one offset, and each column one cell of a crumb.
    around = cells[in_crumbs] + _offsets_within(reach, width)[:, None]
    found = np.searchsorted(cells, around).clip(max=len(cells) - 1)
    is_stroke = (cells[found] == around) & ~is_crumb[of_cell[found]]
    rows, columns = np.nonzero(is_stroke)
    crumbs, nearest = np.unique(of_cell[in_crumbs[columns]], return_index=True)
    strokes = of_cell[found[rows[nearest], columns[nearest]]]
    edges = np.concatenate([fragments.edges, np.column_stack([crumbs, strokes])])
    piece = connected_groups(len(fragments), *edges.T)
    neighbours = _neighbour_table(edges, len(fragments))
    return replace(fragments, piece=piece, edges=edges, neighbours=neighbours)
