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

    def tally(self, owner: np.ndarray, count: int) -> np.ndarray:
        """Find each fragment's commonest owner in a grid of `count` letters. `count` stands for no letter."""
        whose = owner.ravel()[self.cells]
        pairs, sizes = np.unique(
            self.of_cell * (count + 1) + np.where(whose < 0, count, whose), return_counts=True
        )
        fragment, letter = np.divmod(pairs[np.argsort(sizes, kind="stable")], count + 1)
        commonest = np.zeros(len(self), np.intp)
        commonest[fragment] = letter
        return commonest


def connected_groups(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Label the connected groups of `count` nodes, given the two ends of each link."""
    # SciPy's checks alone cost more than this, on a word's few nodes.
    root = np.arange(count)
    while (apart := (a := root[first]) != (b := root[second])).any():
        first, second = first[apart], second[apart]
        root[np.maximum(a, b)[apart]] = np.minimum(a, b)[apart]
        while not np.array_equal(higher := root[root], root):
            root = higher
    return np.asarray((np.cumsum(root == np.arange(count)) - 1)[root])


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
    both = np.concatenate([edges, edges[:, ::-1]])
    first, second = both[np.argsort(both[:, 0], kind="stable")].T
    rank = np.arange(len(first)) - np.searchsorted(first, first)
    table = np.repeat(np.arange(count)[:, None], _NEIGHBOURS, axis=1)
    table[first, np.minimum(rank, _NEIGHBOURS - 1)] = second
    return table


def _picture(mask: np.ndarray, scale: float, gain: float) -> np.ndarray:
    size = [max(1, round(side * scale)) for side in mask.shape[::-1]]
    picture = mask.view(np.uint8) * np.uint8(255)
    if (whole := int(0.6 / scale)) > 1:  # a box filter costs far less than resizing by area
        picture = cv2.blur(picture, (int(1 / scale),) * 2)
    how = cv2.INTER_LINEAR if whole > 1 or scale > 1 else cv2.INTER_AREA
    return np.asarray(cv2.convertScaleAbs(cv2.resize(picture, size, interpolation=how), alpha=gain))


def find_fragments(
    ink: np.ndarray, owner: np.ndarray, stretch: float = 1.0, apart: np.ndarray | None = None
) -> Fragments:
    """Cut a mask's strokes. `owner` is a rough grid of letters, which only sets the size of the fragments.

    No fragment holds two values of the grid `apart`.
    """
    padded = np.pad(ink, 1)
    skeleton = thin(padded)
    width = padded.shape[1]
    spine, cells = np.flatnonzero(skeleton), np.flatnonzero(padded)
    rows, columns = np.divmod(spine, width)
    unit = max(12.0, stretch * _unit(owner[rows - 1, columns - 1]))
    size = max(2.0, 1.1 * unit / PER_LETTER)

    # The skeleton is broken where it crosses a grid, and each cell goes with the nearest part of it.
    grid = np.full(padded.shape, -1, np.int32)
    grid.ravel()[spine] = np.arange(len(spine))
    first, second = _touching(grid, spine)
    square = (rows / size).astype(np.intp) * width + (columns / size).astype(np.intp)
    together = square[first] == square[second]
    part = connected_groups(len(spine), first[together], second[together])
    nearest = cv2.distanceTransformWithLabels(
        (~skeleton).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )[1].ravel()
    part_of = np.zeros(len(spine) + 1, np.intp)
    part_of[nearest[spine]] = part
    parts = part_of[nearest[cells]]
    kind = np.zeros(part.max() + 1)
    if apart is not None:
        values, which = np.unique(apart[ink], return_inverse=True)
        keys, parts = np.unique(parts * len(values) + which, return_inverse=True)
        kind = keys % len(values)
    grid.ravel()[cells] = parts
    part = grid.ravel()[spine]
    first, second = _touching(grid, cells)

    # A sliver joins the shortest part that it touches.
    lengths = np.bincount(part, minlength=len(kind))
    alike = np.tile(kind[first] == kind[second], 2)
    sliver, other = np.concatenate([first, second])[alike], np.concatenate([second, first])[alike]
    order = np.argsort(-lengths[other], kind="stable")
    joins = np.arange(len(lengths))
    joins[sliver[order]] = other[order]
    slivers = np.flatnonzero(lengths < 0.5 * size)
    merged = connected_groups(len(lengths), slivers, joins[slivers])
    count = int(merged.max()) + 1
    of_cell = merged[parts]
    pairs = np.sort(np.column_stack([merged[first], merged[second]]), axis=1)
    edges = np.column_stack(np.divmod(np.unique(pairs[pairs[:, 0] < pairs[:, 1]] @ (count, 1)), count))

    y, x = np.divmod(cells, width)
    area = np.bincount(of_cell, minlength=count)
    centres = np.column_stack([np.bincount(of_cell, axis, count) / area - 0.5 for axis in (x, y)])
    fine, coarse = (cells_in_unit / unit for cells_in_unit in PICTURE_CELLS)
    pictures = _picture(ink, fine, 1.0), _picture(skeleton[1:-1, 1:-1], coarse, 0.5 / coarse)
    return Fragments(
        (y - 1) * ink.shape[1] + x - 1,
        of_cell,
        unit,
        centres,
        area,
        np.bincount(merged[part], minlength=count),
        connected_groups(count, *edges.T),
        edges,
        _neighbour_table(edges, count),
        pictures,
        np.array([np.divide(picture.shape[::-1], ink.shape[::-1]) for picture in pictures]),
    )


def landmark_weights(fragments: Fragments, owner: np.ndarray) -> np.ndarray:
    """Above 1 for dots and the tips of strokes, and below 1 beside a join, where any cut will do."""
    weights = np.where(np.bincount(fragments.edges.ravel(), minlength=len(owner)) < 2, 2.0, 1.0)
    first, second = fragments.edges.T
    weights[fragments.edges[owner[first] != owner[second]]] *= 0.35
    weights[np.bincount(fragments.piece)[fragments.piece] == 1] = 3
    specks = np.bincount(fragments.piece, fragments.area)[fragments.piece] < 0.3 * fragments.stroke**2
    return np.where(specks, 0.5, weights)


def with_crumbs_attached(fragments: Fragments, width: int) -> Fragments:
    """Link each crumb of a frayed stroke to the ink that it nearly touches. `width` is the grid's."""
    cells, of_cell, stroke = fragments.cells, fragments.of_cell, fragments.stroke
    is_crumb = (np.bincount(fragments.piece, fragments.area) < _CRUMB_AREA * stroke**2)[fragments.piece]
    own = np.flatnonzero(is_crumb[of_cell])
    reach = min(_CRUMB_GAP * stroke, _WIDEST_GAP)
    if not len(own):
        return fragments
    dy, dx = np.indices((2 * int(reach) + 1,) * 2).reshape(2, -1) - int(reach)
    nearest_first = np.argsort(np.hypot(dy, dx))[: np.count_nonzero(np.hypot(dy, dx) <= reach)]
    around = cells[own] + (dy * width + dx)[nearest_first, None]
    found = np.searchsorted(cells, around).clip(max=len(cells) - 1)
    step, cell = np.nonzero((cells[found] == around) & ~is_crumb[of_cell[found]])
    crumbs, first = np.unique(of_cell[own[cell]], return_index=True)
    edges = np.concatenate([fragments.edges, np.column_stack([crumbs, of_cell[found[step, cell][first]]])])
    piece = connected_groups(len(fragments), *edges.T)
    neighbours = _neighbour_table(edges, len(fragments))
    return replace(fragments, piece=piece, edges=edges, neighbours=neighbours)
