"""A skeleton as a graph: end, branch and cross points, and the curves between them."""

from dataclasses import dataclass, field
from typing import Literal

import cv2
import numpy as np

from arabseg_gui.imaging.ink.morphology import with_border

Kind = Literal["end", "branch", "cross", "corner"]

_STEPS = ((0, 1), (-1, 0), (0, -1), (1, 0), (-1, 1), (-1, -1), (1, -1), (1, 1))
"""The steps (down, right) to a cell's eight neighbours."""


@dataclass(eq=False)
class Node:
    x: int
    y: int
    kind: Kind
    curves: "list[Curve]" = field(default_factory=list, repr=False)
    """The curves that meet here. Each one starts at this node."""


@dataclass(eq=False)
class Curve:
    points: np.ndarray
    """N x 2 pixels (x, y), with both nodes."""
    start: Node
    stop: Node
    on_loop: bool


@dataclass(frozen=True)
class Graph:
    nodes: list[Node]
    curves: list[Curve]
    """Each curve is listed once, in either direction. A bare ring has no node, and so no curve."""


def _neighbours(padded: np.ndarray) -> dict[int, list[int]]:
    """Return the neighbours of each skeleton cell. A cell is given as row * width + column.

    A diagonal neighbour counts only if it cannot be reached by one level and one upright step.
    Otherwise each stair of a slanted line would look like a branch point.
    """
    width = padded.shape[1]
    flat = padded.ravel()
    cells = np.flatnonzero(flat)
    is_linked = np.empty((len(cells), 8), bool)
    for index, (down, right) in enumerate(_STEPS):
        is_linked[:, index] = flat[cells + down * width + right]
        is_diagonal = down != 0 and right != 0
        if is_diagonal:
            has_other_way = flat[cells + down * width] | flat[cells + right]
            is_linked[:, index] &= ~has_other_way
    offsets = np.array([down * width + right for down, right in _STEPS])
    surrounding_cells = cells[:, None] + offsets  # cells x 8, like `is_linked`
    # `targets` lists the neighbours of all cells, one cell after another.
    targets = surrounding_cells[is_linked].tolist()
    ends = np.cumsum(is_linked.sum(axis=1)).tolist()
    starts = [0, *ends]
    return {cell: targets[starts[index] : ends[index]] for index, cell in enumerate(cells.tolist())}


def _kind_of_node(neighbours: int) -> Kind:
    if neighbours < 2:
        return "end"
    return "branch" if neighbours == 3 else "cross"


def _walk(first: int, second: int, links: dict[int, list[int]], nodes: dict[int, Node]) -> list[int]:
    """List a curve's cells, from the node at `first`, through its neighbour `second`, to the next node."""
    cells = [first, second]
    while cells[-1] not in nodes:
        one, other = links[cells[-1]]
        cells.append(other if one == cells[-2] else one)
    return cells


def _lies_between_papers(paper: np.ndarray, cell: int) -> bool:
    """Say whether a cell touches two separate areas of paper, as only a cell of a loop does.

    `paper` numbers the connected areas of paper. `cell` is row * width + column.
    """
    row, column = divmod(cell, paper.shape[1])
    around = paper[row - 1 : row + 2, column - 1 : column + 2]
    areas = set(around.ravel().tolist()) - {0}  # 0 is the skeleton
    return len(areas) > 1


def skeleton_graph(skeleton: np.ndarray) -> Graph:
    """Find the nodes of a skeleton mask, and walk the curves between them.

    A node is a cell that does not have exactly two neighbours. Cells are given as row * width + column.
    """
    padded = with_border(skeleton).view(bool)
    width = padded.shape[1]
    links = _neighbours(padded)
    _, paper = cv2.connectedComponents((~padded).view(np.uint8), connectivity=4)
    nodes = {}
    for cell, neighbours in links.items():
        if len(neighbours) != 2:
            y, x = divmod(cell, width)
            nodes[cell] = Node(x - 1, y - 1, _kind_of_node(len(neighbours)))  # the border added 1
    curves = []
    walked_steps = set()
    for first, node in nodes.items():
        for second in links[first]:
            if (first, second) in walked_steps:
                continue
            cells = _walk(first, second, links, nodes)
            walked_steps.add((cells[-1], cells[-2]))  # so that it is not walked back from its other end
            rows, columns = np.divmod(np.array(cells), width)
            stop = nodes[cells[-1]]
            has_free_end = "end" in (node.kind, stop.kind)
            middle_cell = cells[len(cells) // 2]
            on_loop = not has_free_end and _lies_between_papers(paper, middle_cell)
            points = np.column_stack([columns, rows]) - 1  # the border added 1
            curve = Curve(points, node, stop, on_loop)
            curves.append(curve)
            node.curves.append(curve)
            stop.curves.append(Curve(curve.points[::-1], stop, node, on_loop))
    return Graph(list(nodes.values()), curves)
