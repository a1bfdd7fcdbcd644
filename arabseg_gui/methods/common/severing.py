"""The blocks that a sub-word falls into when it is cut."""

import heapq
import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.methods.common.blocks import Block, measure_blocks
from arabseg_gui.methods.common.proposal import CutProposal, standing

NO_SPLIT = "The ink stays connected around it"


@dataclass(frozen=True)
class Chain:
    """A sub-word's blocks in reading order.

    Join k leads into block k + 1, from block `sources[k]`.
    """

    subword: SubWord
    labels: np.ndarray
    """Shaped like the sub-word's mask: a block's index, or -1 on paper."""
    joins: list[CutProposal]
    sources: list[int]
    proposals: list[CutProposal]
    """Everything that was weighed, kept or not."""

    @cached_property
    def blocks(self) -> list[Block]:
        return measure_blocks(self.subword, self.labels, self.joins)

    def pruned(self) -> "Chain":
        """Return the chain with its blocks put back together across the joins that are now rejected."""
        if all(join.kept for join in self.joins):
            return self
        new_index = [0]  # for each old block
        joins = []
        sources = []
        for join, source in zip(self.joins, self.sources, strict=True):
            if join.kept:
                joins.append(join)
                sources.append(new_index[source])
                new_index.append(len(joins))
            else:
                new_index.append(new_index[source])
        labels = np.array([*new_index, -1], np.int32).take(self.labels)  # paper, -1, takes the last entry
        return Chain(self.subword, labels, joins, sources, self.proposals)


def _blade(subword: SubWord, line: np.ndarray) -> tuple[list[tuple[int, int]], tuple[int, int]]:
    """Find the ink cells under a cut, and the step (rows, columns) from them to the earlier side."""
    (x0, y0), (x1, y1) = line.tolist()
    x0, x1 = math.floor(x0) - subword.x, math.floor(x1) - subword.x
    y0, y1 = math.floor(y0) - subword.y, math.floor(y1) - subword.y
    left, top = max(0, min(x0, x1)), max(0, min(y0, y1))
    ink = subword.mask[top : max(0, y0 + 1, y1 + 1), left : max(0, x0 + 1, x1 + 1)]
    if x0 != x1 and y0 != y1 and ink.size:
        drawn = np.zeros(ink.shape, np.uint8)
        # Four-connected, so that no diagonal stroke slips through.
        cv2.line(drawn, (x0 - left, y0 - top), (x1 - left, y1 - top), 1, 1, cv2.LINE_4)
        ink = ink & drawn.view(bool)
    rows, columns = ink.nonzero()
    cells = [(row + top, column + left) for row, column in zip(rows.tolist(), columns.tolist(), strict=True)]
    if abs(y1 - y0) >= abs(x1 - x0):
        return cells, (0, 1 if y1 > y0 else -1)
    return cells, (-1 if x1 > x0 else 1, 0)


def _beside(pieces: np.ndarray, cells: list[tuple[int, int]], down: int, right: int) -> list[int]:
    """List the pieces that lie one step (`down`, `right`) from the cells under a cut.

    `pieces` has a border one cell wide.
    """
    beside = [(row + 1 + down, column + 1 + right) for row, column in cells]
    if beside:  # ink may also touch either end of the cut at a corner
        first_row, first_column = beside[0]
        last_row, last_column = beside[-1]
        beside.append((first_row - abs(right), first_column - abs(down)))
        beside.append((last_row + abs(right), last_column + abs(down)))
    found = {pieces.item(cell) for cell in beside}
    return sorted(found - {0})


def _reading_order(
    edges: list[tuple[int, int, CutProposal]],
) -> tuple[dict[int, int], list[CutProposal], list[int]]:
    """Walk the tree of blocks from the first, always across the rightmost cut within reach.

    An edge is (earlier block, later block, cut). The result is each block's place in the reading order, the
    cuts in that order, and the place of the block that each cut leads from.
    """
    touching: dict[int, list[int]] = {}
    for index, (earlier, later, _) in enumerate(edges):
        touching.setdefault(earlier, []).append(index)
        touching.setdefault(later, []).append(index)
    entered = {later for _, later, _ in edges}
    first_edges = [edge for edge in edges if edge[0] not in entered]
    block, _, _ = max(first_edges, key=lambda edge: edge[2].x)
    place = {block: 0}
    joins: list[CutProposal] = []
    sources: list[int] = []
    reach: list[tuple[float, int, int, int]] = []
    while True:
        for index in touching[block]:
            earlier, later, proposal = edges[index]
            other = later if earlier == block else earlier
            if other not in place:
                heapq.heappush(reach, (-proposal.x, index, other, place[block]))
        if not reach:
            return place, joins, sources
        _, index, block, source = heapq.heappop(reach)
        place[block] = len(place)
        joins.append(edges[index][2])
        sources.append(source)


def sever(subword: SubWord, proposals: list[CutProposal]) -> Chain:
    """Cut along the proposals that are kept. One that separates nothing, as across a loop, is rejected."""
    while cuts := sorted(standing(proposals), key=lambda cut: -cut.confidence):
        if chain := _try_cuts(subword, cuts, proposals):
            return chain
    return Chain(subword, subword.mask.astype(np.int32) - 1, [], [], proposals)


def _try_cuts(subword: SubWord, cuts: list[CutProposal], proposals: list[CutProposal]) -> Chain | None:
    """Cut a sub-word into a chain. Return None if some cuts had to be rejected, so as to try again."""
    blades = [_blade(subword, cut.line) for cut in cuts]
    rest = cv2.copyMakeBorder(subword.mask.view(np.uint8), 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=0)
    for cells, _ in blades:
        for row, column in cells:
            rest[row + 1, column + 1] = 0
    count, pieces = cv2.connectedComponents(rest, connectivity=8)
    sides = [
        (_beside(pieces, cells, down, right), _beside(pieces, cells, -down, -right))
        for cells, (down, right) in blades
    ]
    block = _Groups(count)  # pieces on the same side of a cut are one block
    tree = _Groups(count)  # pieces that are also linked by the cuts so far
    for pair in sides:
        for side in pair:
            block.unite(side)
            tree.unite(side)
    edges = []
    for cut, (earlier, later) in zip(cuts, sides, strict=True):
        if earlier and later and tree.root(earlier[0]) != tree.root(later[0]):
            tree.unite([earlier[0], later[0]])
            edges.append((block.root(earlier[0]), block.root(later[0]), cut))
        else:
            cut.reject(NO_SPLIT)
    if len(edges) < len(cuts):
        return None
    place, joins, sources = _reading_order(edges)
    if len(joins) < len(edges):  # two cuts touch, so that one of them leads to no block
        weakest = next(cut for cut in reversed(cuts) if cut not in joins)
        weakest.reject(NO_SPLIT)
        return None
    table = [-1] + [place.get(block.root(piece), 0) for piece in range(1, count)]
    labels = np.array(table, np.int32).take(pieces[1:-1, 1:-1])
    for (cells, _), (earlier, _) in zip(blades, sides, strict=True):
        for cell in cells:
            labels[cell] = table[earlier[0]]
    return Chain(subword, labels, joins, sources, proposals)


class _Groups:
    """Disjoint sets of the numbers below `count`."""

    def __init__(self, count: int) -> None:
        self._parent = list(range(count))

    def root(self, member: int) -> int:
        while self._parent[member] != member:
            self._parent[member] = self._parent[self._parent[member]]
            member = self._parent[member]
        return member

    def unite(self, members: list[int]) -> None:
        for member in members[1:]:
            self._parent[self.root(member)] = self.root(members[0])
