"""Cutting a sub-word (a run of joined letters) into blocks.

A piece is a connected part of the ink that is left when the ink under the cuts is erased. A block is the ink
between two cuts, and is made of one or more pieces. The earlier side of a cut is the side that is read first.
"""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.imaging.ink.morphology import with_border
from arabseg_gui.methods.common.blocks import Block, measure_blocks
from arabseg_gui.methods.common.proposal import CutProposal, not_rejected

NO_SPLIT = "The ink stays connected around it"


class _Edge(NamedTuple):
    """A cut, with the blocks on its two sides."""

    earlier: int
    later: int
    cut: CutProposal


class _Sides(NamedTuple):
    """The cells (row, column) under a cut, and the pieces of ink on its two sides."""

    cells: list[tuple[int, int]]
    earlier: list[int]
    later: list[int]


@dataclass(frozen=True)
class Chain:
    """A sub-word's blocks in reading order.

    A join is a cut between two blocks. Join k lies between block `sources[k]` and block k + 1.
    """

    subword: SubWord
    labels: np.ndarray
    """Shaped like the sub-word's mask: a block's index, or -1 on paper."""
    joins: list[CutProposal]
    sources: list[int]
    proposals: list[CutProposal]
    """All the cuts that were considered, kept or rejected."""

    @cached_property
    def blocks(self) -> list[Block]:
        return measure_blocks(self.subword, self.labels, self.joins)

    def pruned(self) -> "Chain":
        """Remove the joins that are now rejected, and merge the two blocks on the sides of each of them."""
        if all(join.kept for join in self.joins):
            return self
        # For each old block, its index in the new chain. Each join adds the entry of the block after it.
        new_index = [0]
        joins = []
        sources = []
        for join, source in zip(self.joins, self.sources, strict=True):
            if join.kept:
                joins.append(join)
                sources.append(new_index[source])
                new_index.append(len(joins))
            else:
                new_index.append(new_index[source])
        # Paper has the label -1. As an index, that picks the table's last entry, so paper stays -1.
        new_label_table = np.array([*new_index, -1], np.int32)
        labels = new_label_table.take(self.labels)
        return Chain(self.subword, labels, joins, sources, self.proposals)


def _cells_under(subword: SubWord, line: np.ndarray) -> list[tuple[int, int]]:
    """List the ink cells (row, column) of a sub-word's mask that a straight line in the frame passes."""
    (x0, y0), (x1, y1) = line.tolist()
    # The line's two ends, as cells of the mask. They may lie outside it.
    x0, x1 = math.floor(x0) - subword.x, math.floor(x1) - subword.x
    y0, y1 = math.floor(y0) - subword.y, math.floor(y1) - subword.y
    # The box around the line. For a vertical or horizontal line, the box holds only the line's own cells.
    left = max(0, min(x0, x1))
    top = max(0, min(y0, y1))
    right = max(0, max(x0, x1) + 1)
    bottom = max(0, max(y0, y1) + 1)
    ink = subword.mask[top:bottom, left:right]
    is_slanted = x0 != x1 and y0 != y1
    if is_slanted and ink.size:
        drawn = np.zeros(ink.shape, np.uint8)
        # A line with no diagonal steps (LINE_4) leaves no place where the ink stays connected across it.
        cv2.line(drawn, (x0 - left, y0 - top), (x1 - left, y1 - top), color=1, lineType=cv2.LINE_4)
        ink = ink & drawn.view(bool)
    rows, columns = ink.nonzero()
    return [(row + top, column + left) for row, column in zip(rows.tolist(), columns.tolist(), strict=True)]


def _step_to_earlier_side(line: np.ndarray) -> tuple[int, int]:
    """Give the step (down, right) that leads from a cut's cells to the side that is read first.

    That is the right side of a cut that is drawn downwards, and the upper side of one that is drawn from left
    to right. A cut that is drawn in the opposite direction has the opposite side.
    """
    (x0, y0), (x1, y1) = line.tolist()
    dx = math.floor(x1) - math.floor(x0)
    dy = math.floor(y1) - math.floor(y0)
    is_mostly_vertical = abs(dy) >= abs(dx)
    if is_mostly_vertical:
        return (0, 1) if dy > 0 else (0, -1)
    return (-1, 0) if dx > 0 else (1, 0)


def _beside(pieces: np.ndarray, cells: list[tuple[int, int]], down: int, right: int) -> list[int]:
    """List the pieces that lie one step (`down`, `right`) from the cells under a cut.

    `pieces` holds each cell's piece number, or 0 for none. It has an extra border one cell wide, so 1 is
    added to each row and column.
    """
    beside = [(row + 1 + down, column + 1 + right) for row, column in cells]
    if beside:
        # Ink may also touch an end of the cut at a corner, so look one cell past each end.
        # The step is across the cut. Swapping its two parts gives a step along the cut.
        along_rows = abs(right)
        along_columns = abs(down)
        first_row, first_column = beside[0]
        last_row, last_column = beside[-1]
        beside.append((first_row - along_rows, first_column - along_columns))
        beside.append((last_row + along_rows, last_column + along_columns))
    piece_numbers = {pieces.item(cell) for cell in beside}
    return sorted(piece_numbers - {0})


def _first_block(edges: list[_Edge]) -> int:
    """Find the block that is read first: one that is not on the later side of any cut.

    If there are several, take the one beside the rightmost cut.
    """
    entered = {edge.later for edge in edges}
    first_edges = [edge for edge in edges if edge.earlier not in entered]
    return max(first_edges, key=lambda edge: edge.cut.x).earlier


def _reading_order(edges: list[_Edge]) -> tuple[dict[int, int], list[CutProposal], list[int]]:
    """Put the blocks in reading order. From the blocks reached so far, always cross the rightmost cut.

    Return three things: each block's index in that order, the cuts in that order, and for each cut the index
    of the block that it leads from.
    """
    neighbours = defaultdict(list)  # for each block, its edges' indices and the blocks beyond them
    for index, edge in enumerate(edges):
        neighbours[edge.earlier].append((index, edge.later))
        neighbours[edge.later].append((index, edge.earlier))
    block = _first_block(edges)
    order = {block: 0}
    joins: list[CutProposal] = []
    sources: list[int] = []
    # The cuts that can be crossed next. An entry holds minus the cut's x, the edge's index, the block beyond
    # it, and the position in `order` of the block before it. A heap gives its smallest entry first, so the
    # minus sign makes it give the rightmost cut.
    within_reach: list[tuple[float, int, int, int]] = []
    while True:
        for index, other in neighbours[block]:
            if other not in order:
                heapq.heappush(within_reach, (-edges[index].cut.x, index, other, order[block]))
        if not within_reach:
            return order, joins, sources
        _, index, block, source = heapq.heappop(within_reach)
        order[block] = len(order)
        joins.append(edges[index].cut)
        sources.append(source)


def sever(subword: SubWord, proposals: list[CutProposal]) -> Chain:
    """Cut a sub-word into blocks, along the proposals that are not rejected.

    A proposal that separates nothing, such as a cut through one side of a loop, is rejected in place. The
    cutting is then tried again without it. If no cut is left, the whole sub-word is one block.
    """
    while cuts := not_rejected(proposals):
        surest_first = sorted(cuts, key=lambda cut: -cut.confidence)
        chain = _try_cuts(subword, surest_first, proposals)
        if chain:
            return chain
    one_block = subword.mask.astype(np.int32) - 1  # 0 on ink, and -1 on paper
    return Chain(subword, one_block, joins=[], sources=[], proposals=proposals)


def _cut_into_pieces(subword: SubWord, cuts: list[CutProposal]) -> tuple[np.ndarray, int, list[_Sides]]:
    """Erase the ink under the cuts, and number the connected pieces that are left.

    Return each cell's piece number (shaped like the mask), the number of pieces, and the sides of each cut.
    The paper and the cells under the cuts count as piece 0.
    """
    under_cuts = [_cells_under(subword, cut.line) for cut in cuts]
    remaining_ink = with_border(subword.mask)  # one cell larger on each side, which explains each + 1 below
    for cells in under_cuts:
        for row, column in cells:
            remaining_ink[row + 1, column + 1] = 0
    count, pieces = cv2.connectedComponents(remaining_ink, connectivity=8)
    sides = []
    for cut, cells in zip(cuts, under_cuts, strict=True):
        down, right = _step_to_earlier_side(cut.line)
        earlier = _beside(pieces, cells, down, right)
        later = _beside(pieces, cells, -down, -right)
        sides.append(_Sides(cells, earlier, later))
    return pieces[1:-1, 1:-1], count, sides


def _link_blocks(cuts: list[CutProposal], sides: list[_Sides], count: int) -> tuple["_Groups", list[_Edge]]:
    """Group `count` pieces into blocks, and link the blocks by the cuts.

    A cut is rejected if it lacks ink on one side, or if its two sides are already linked, as in a loop.
    """
    blocks = _Groups(count)  # pieces on the same side of a cut are one block
    linked = _Groups(count)  # pieces that are also linked by the cuts so far
    for _cells, earlier, later in sides:
        for side in (earlier, later):
            blocks.unite(side)
            linked.unite(side)
    edges = []
    for cut, (_cells, earlier, later) in zip(cuts, sides, strict=True):
        # All the pieces on one side are now in one group, so the first piece can stand for its side.
        if earlier and later and linked.root(earlier[0]) != linked.root(later[0]):
            linked.unite([earlier[0], later[0]])
            edges.append(_Edge(blocks.root(earlier[0]), blocks.root(later[0]), cut))
        else:
            cut.reject(NO_SPLIT)
    return blocks, edges


def _try_cuts(subword: SubWord, cuts: list[CutProposal], proposals: list[CutProposal]) -> Chain | None:
    """Cut a sub-word into a chain. If some cuts do not work, reject them in place and return None.

    `cuts` has the most confident cut first. `proposals` is only stored in the chain.
    """
    pieces, count, sides = _cut_into_pieces(subword, cuts)
    blocks, edges = _link_blocks(cuts, sides, count)
    if len(edges) < len(cuts):  # _link_blocks has rejected the missing ones
        return None
    order, joins, sources = _reading_order(edges)
    if len(joins) < len(edges):  # two cuts touch, so that one of them leads to no block
        weakest = next(cut for cut in reversed(cuts) if cut not in joins)
        weakest.reject(NO_SPLIT)
        return None
    label_of_piece = [-1]  # piece 0 is the paper
    for piece in range(1, count):
        block = blocks.root(piece)
        label_of_piece.append(order.get(block, 0))  # a piece that touches no cut goes to the first block
    labels = np.array(label_of_piece, np.int32).take(pieces)
    for side in sides:  # the ink under a cut goes to the earlier block
        for cell in side.cells:
            labels[cell] = label_of_piece[side.earlier[0]]
    return Chain(subword, labels, joins, sources, proposals)


class _Groups:
    """Groups of the numbers below `count` (a union-find structure). At first, each number is alone."""

    def __init__(self, count: int) -> None:
        self._parent = list(range(count))

    def root(self, member: int) -> int:
        """Find the number that stands for a member's whole group."""
        while self._parent[member] != member:
            # Pointing to the grandparent makes the next search shorter.
            self._parent[member] = self._parent[self._parent[member]]
            member = self._parent[member]
        return member

    def unite(self, members: list[int]) -> None:
        """Merge the groups of all these members into one."""
        for member in members[1:]:
            self._parent[self.root(member)] = self.root(members[0])
