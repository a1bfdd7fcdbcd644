"""The networks' inputs: 35 for a block and 52 for each of its rows. Lengths are in letter heights."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from arabseg_gui.core.segmentation import label_boxes
from arabseg_gui.imaging.features.corners import find_corners
from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.features.skeleton import skeleton_graph
from arabseg_gui.imaging.features.subwords import Piece
from arabseg_gui.imaging.ink import morphology
from arabseg_gui.methods.common.network import PAPER, Perceptron
from arabseg_gui.methods.common.severing import Chain

BLOCKS = Perceptron("blocks", 35, (10,), "tanh")
ROWS = Perceptron("rows", 52, (30, 15), "tanh")
PAPER_BLOCKS = Perceptron(PAPER + "blocks", 17, (10,), "tanh")
PAPER_ROWS = Perceptron(PAPER + "rows", 38, (30, 15), "tanh")

_SHARP = 135
"""A corner of fewer degrees counts as a turning point."""
_CONTEXT = np.array([-0.36, -0.24, -0.14, -0.06, 0.06, 0.14, 0.24, 0.36])
"""The offsets of the other rows whose contours are among a row's features."""
_FAR = 0.6
"""A point that is further from a row counts as this far."""
_FLAT = 1e-6
"""A smaller slope is only a rounding error."""
_LOWEST_STACK, _LOWEST_STACK_STROKES = 0.25, 3
"""A block of two letters is higher than both: in letter heights, and in stroke widths."""


def networks(as_published: bool) -> tuple[Perceptron, Perceptron]:
    """Return the network for rows, and the one for blocks."""
    return (PAPER_ROWS, PAPER_BLOCKS) if as_published else (ROWS, BLOCKS)


def _nearest_marked(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Measure how far each row is from the nearest flagged row above and below it; infinity if none."""
    rows = np.arange(len(flags))
    flagged = np.array([-np.inf, *rows[flags], np.inf])
    above = flagged[np.searchsorted(flagged, rows) - 1]
    below = flagged[np.searchsorted(flagged, rows, "right")]
    return rows - above, below - rows


def _extrema(profile: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Smooth a profile, and mark its minima and its maxima in two boolean arrays."""
    column = profile.astype(float)[:, None]
    smooth = cv2.GaussianBlur(column, ksize=(1, 7), sigmaX=0, borderType=cv2.BORDER_REPLICATE).ravel()
    slope = smooth[1:] - smooth[:-1]
    falls = slope < -_FLAT
    rises = slope > _FLAT
    minima = np.zeros(len(profile), bool)
    maxima = np.zeros(len(profile), bool)
    minima[1:-1] = falls[:-1] & ~falls[1:]
    maxima[1:-1] = rises[:-1] & ~rises[1:]
    return minima, maxima


def _contours(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find each row's first inked column, and the column after its last."""
    return mask.argmax(axis=1), mask.shape[1] - mask[:, ::-1].argmax(axis=1)


@dataclass(eq=False)
class LetterBlock(Piece):
    """What the vertical cuts left in one piece: a letter, or a stack of them."""

    skeleton: np.ndarray
    unit: float
    stroke: float
    baseline: int
    first: bool
    last: bool
    """Whether it is the first or the last block of its sub-word."""
    above: int
    below: int
    """The numbers of dots above and below it."""
    as_published: bool
    """Whether its networks see only what the paper's tables name."""

    @cached_property
    def loops(self) -> np.ndarray:
        return morphology.holes(self.mask)

    @cached_property
    def point_rows(self) -> tuple[list[int], list[int], list[int]]:
        """The rows of its end, corner and fork points."""
        graph = skeleton_graph(self.skeleton)
        corners = [
            int(curve.points[corner.index, 1])
            for curve in graph.curves
            for corner in find_corners(curve.points)
            if corner.angle < _SHARP
        ]
        ends = [node.y for node in graph.nodes if node.kind == "end"]
        forks = [node.y for node in graph.nodes if node.kind != "end"]
        return ends, corners, forks

    def named_features(self) -> dict[str, float]:
        """Measure the block's features as in the paper's table 2."""
        height, width = self.mask.shape
        unit = self.unit
        by_row = self.mask.sum(axis=1)
        by_column = self.mask.sum(axis=0)
        ends, corners, forks = self.point_rows
        upper, lower = _contours(self.mask.T)
        row_minima, row_maxima = _extrema(by_row)
        column_minima, column_maxima = _extrema(by_column)
        return {
            "Width": width / unit,
            "Height": height / unit,
            "Centre of gravity, x": by_column @ np.arange(width) / by_column.sum() / width,
            "Centre of gravity, y": by_row @ np.arange(height) / by_row.sum() / height,
            "Column density minima": column_minima.sum(),
            "Row density minima": row_minima.sum(),
            "Column density maxima": column_maxima.sum(),
            "Row density maxima": row_maxima.sum(),
            "Most strokes in a row": morphology.strokes_crossed(self.mask.T).max(),
            "Most strokes in a column": morphology.strokes_crossed(self.mask).max(),
            "Junctions": len(forks),
            "Widest loop": self.loops.sum(axis=1).max() / unit,
            "Most loops in a column": morphology.strokes_crossed(self.loops).max(),
            "End points": len(ends),
            "Turning points": len(corners),
            "Upper contour": np.abs(np.diff(upper)).sum() / unit,
            "Lower contour": np.abs(np.diff(lower)).sum() / unit,
        }

    def block_features(self, named: dict[str, float], best_row: float) -> np.ndarray:
        """Make the block network's input. `best_row` is the row network's highest output for this block."""
        if self.as_published:
            return np.array(list(named.values()), float)
        left, right = _contours(self.mask)
        bands = cv2.resize(np.column_stack([left, right]) / self.unit, (2, 5), interpolation=cv2.INTER_AREA)
        context = [
            self.baseline / self.unit,
            self.stroke / self.unit,
            self.first,
            self.last,
            self.above,
            self.below,
        ]
        overhang = np.count_nonzero(morphology.strokes_crossed(self.mask) > 1) / self.unit
        return np.concatenate([list(named.values()), bands.ravel(), context, [overhang, best_row]])

    def row_features(self) -> np.ndarray:
        return self._table_4() if self.as_published else self._rows_in_context()

    def _table_4(self) -> np.ndarray:
        """Measure each row's features as in the paper's table 4."""
        height, width = self.mask.shape
        unit = self.unit
        rows = np.arange(height)
        density = self.mask.sum(axis=1)
        holes = self.loops.sum(axis=1)
        left, right = _contours(self.mask)
        counts = [morphology.strokes_crossed(self.loops.T)]
        counts += [np.bincount(np.array(point_rows, int), minlength=height) for point_rows in self.point_rows]
        # Each row has these features, and its distance to the nearest row above and below that has each.
        row_events = [*_extrema(density), *counts, *_extrema(left), *_extrema(right)]
        distances = []
        for feature in row_events:
            above, below = _nearest_marked(feature > 0)
            distances += [np.minimum(above / unit, 1), np.minimum(below / unit, 1)]
        columns = [density / width, morphology.strokes_crossed(self.mask.T), holes / width, rows / height]
        columns += [
            left / width,
            right / width,
            np.full(height, width / unit),
            np.full(height, height / unit),
        ]
        return np.column_stack([*columns, *row_events, *distances])

    def _rows_in_context(self) -> np.ndarray:
        """Measure each row's features: those of the paper's table 4, and the contours above and below it."""
        height, width = self.mask.shape
        whole_block = [width / self.unit, height / self.unit, self.first, self.last, self.above, self.below]
        left, right = _contours(self.mask)
        crossed = morphology.strokes_crossed(self.mask.T)
        return np.column_stack(
            [
                *self._own_row(left, right, crossed),
                *self._distances_to_points(),
                *self._above_and_below(),
                *self._nearby_rows(left, right, crossed),
                np.tile(whole_block, (height, 1)),
            ]
        )

    def _own_row(self, left: np.ndarray, right: np.ndarray, crossed: np.ndarray) -> list[np.ndarray]:
        """Measure what is in each row, given its contours and the number of strokes that it crosses."""
        height, width = self.mask.shape
        rows = np.arange(height)
        density = self.mask.sum(axis=1)
        left_minima, left_maxima = _extrema(left)
        right_minima, right_maxima = _extrema(right)
        return [
            density / width,
            density / self.stroke,
            *_extrema(density),
            crossed,
            morphology.strokes_crossed(self.loops.T),
            self.loops.sum(axis=1) / width,
            rows / height,
            rows / self.unit,
            left / width,
            right / width,
            left_minima | right_minima,
            left_maxima | right_maxima,
        ]

    def _distances_to_points(self) -> list[np.ndarray]:
        """Make three features for each kind of point (end, corner and fork), with a value for each row.

        They say whether such a point is at the row, and how far the nearest one is above it and below it.
        """
        height = len(self.mask)
        rows = np.arange(height)
        features = []
        for point_rows in self.point_rows:
            points = np.array([-2 * height, *sorted(point_rows), 3 * height])  # with a far row at each end
            following = np.searchsorted(points, rows)
            above = rows - points[following - 1]
            below = points[following] - rows
            features.append(np.minimum(above, below) <= 1)
            features.append(np.minimum(above / self.unit, _FAR))
            features.append(np.minimum(below / self.unit, _FAR))
        return features

    def _above_and_below(self) -> list[np.ndarray]:
        """Measure for each row the loops above and below it, its depth, and the length of stroke above it."""
        loops_above = np.cumsum(self.loops.sum(axis=1)) / self.unit**2
        loops_below = loops_above[-1] - loops_above
        below_baseline = (np.arange(len(self.mask)) - self.baseline) / self.unit
        stroke_above = np.cumsum(self.mask.sum(axis=1)) / (self.stroke * self.unit)
        return [np.sqrt(loops_above), np.sqrt(loops_below), below_baseline, stroke_above]

    def _nearby_rows(self, left: np.ndarray, right: np.ndarray, crossed: np.ndarray) -> list[np.ndarray]:
        """Give, for each row, the contours and the strokes crossed in the rows of its `_CONTEXT`."""
        height = len(self.mask)
        offsets = np.rint(_CONTEXT * self.unit).astype(int)
        others = np.arange(height)[:, None] + offsets  # rows x offsets
        inside = (others >= 0) & (others < height)
        others = others.clip(0, height - 1)
        middle = (left + right)[:, None] / 2
        contours = [np.where(inside, edge[others] - middle, 0) / self.unit for edge in (left, right)]
        four_nearest = others[:, 2:6]
        return [*contours, crossed[four_nearest]]


def find_blocks(frame: Frame, chain: Chain, as_published: bool) -> list[LetterBlock]:
    """Crop each block of a chain. The default mode leaves out those too low to hold two letters."""
    subword = chain.subword
    count = len(chain.joins) + 1
    blocks = []
    skeleton = frame.skeleton[subword.window]
    for index, (x0, y0, x1, y1) in enumerate(label_boxes(chain.labels, count).tolist()):
        mask = chain.labels[y0:y1, x0:x1] == index
        measured = chain.blocks[index]
        blocks.append(
            LetterBlock(
                mask,
                subword.x + x0,
                subword.y + y0,
                skeleton[y0:y1, x0:x1] & mask,
                unit=subword.letter_height,
                stroke=subword.stroke,
                baseline=subword.baseline - y0,
                first=index == 0,
                last=index == count - 1,
                above=measured.above,
                below=measured.below,
                as_published=as_published,
            )
        )
    if as_published:
        return blocks
    least_height = max(_LOWEST_STACK * subword.letter_height, _LOWEST_STACK_STROKES * subword.stroke)
    return [block for block in blocks if len(block.mask) > least_height]
