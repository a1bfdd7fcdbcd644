"""The networks' inputs: 35 for a block and 52 for each of its rows. Lengths are in letter heights.

A block is the ink between two vertical cuts. Its contours are the left and right edge of the ink in each row.
The networks were fitted on these features in this order, so the order must not change.
"""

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
_FOUR_NEAREST = slice(2, 6)
"""The middle four entries of `_CONTEXT`."""
_BANDS = 5
"""The number of horizontal bands in which a block's contours are averaged."""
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
    flagged = np.array([-np.inf, *rows[flags], np.inf])  # so that each row has an entry on both sides
    # A flagged row does not count as its own neighbour.
    first_not_above = np.searchsorted(flagged, rows, "left")
    first_below = np.searchsorted(flagged, rows, "right")
    above = flagged[first_not_above - 1]
    below = flagged[first_below]
    return rows - above, below - rows


def _extrema(profile: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Smooth a profile, and mark its minima and its maxima in two boolean arrays."""
    column = profile.astype(float)[:, None]  # OpenCV needs a picture, so this is one pixel wide
    smooth = cv2.GaussianBlur(column, ksize=(1, 7), sigmaX=0, borderType=cv2.BORDER_REPLICATE).ravel()
    slope = smooth[1:] - smooth[:-1]
    falls = slope < -_FLAT
    rises = slope > _FLAT
    minima = np.zeros(len(profile), bool)
    maxima = np.zeros(len(profile), bool)
    # A minimum is where a fall ends, and a maximum where a rise ends. The first and last value are neither.
    minima[1:-1] = falls[:-1] & ~falls[1:]
    maxima[1:-1] = rises[:-1] & ~rises[1:]
    return minima, maxima


def _contours(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find each row's first inked column, and the column after its last."""
    paper_on_left = mask.argmax(axis=1)  # argmax finds the first True
    paper_on_right = mask[:, ::-1].argmax(axis=1)
    return paper_on_left, mask.shape[1] - paper_on_right


@dataclass(eq=False)
class LetterBlock(Piece):
    """The ink between two vertical cuts: a letter, or a stack of them."""

    skeleton: np.ndarray
    letter_height: float
    stroke: float
    """The width of the pen. Like the letter height, it is in pixels."""
    baseline: int
    """A row of `mask`; it may lie outside."""
    first: bool
    last: bool
    """Whether it is the first or the last block of its sub-word."""
    dots_above: int
    dots_below: int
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
        unit = self.letter_height
        by_row = self.mask.sum(axis=1)
        by_column = self.mask.sum(axis=0)
        ends, corners, forks = self.point_rows
        # On the transposed mask, a function for rows works on columns, and one for columns works on rows.
        upper, lower = _contours(self.mask.T)
        row_minima, row_maxima = _extrema(by_row)
        column_minima, column_maxima = _extrema(by_column)
        mean_column = np.dot(by_column, np.arange(width)) / by_column.sum()
        mean_row = np.dot(by_row, np.arange(height)) / by_row.sum()
        # How far each contour moves up and down in all, from the block's left end to its right.
        upper_movement = np.abs(np.diff(upper)).sum()
        lower_movement = np.abs(np.diff(lower)).sum()
        return {
            "Width": width / unit,
            "Height": height / unit,
            "Centre of gravity, x": mean_column / width,
            "Centre of gravity, y": mean_row / height,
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
            "Upper contour": upper_movement / unit,
            "Lower contour": lower_movement / unit,
        }

    def block_features(self, named: dict[str, float], best_row: float) -> np.ndarray:
        """Make the block network's input. `best_row` is the row network's highest output for this block."""
        if self.as_published:
            return np.array(list(named.values()), float)
        left, right = _contours(self.mask)
        contours = np.column_stack([left, right]) / self.letter_height  # rows x 2
        # Resizing to a fixed number of rows averages the two contours in each band.
        bands = cv2.resize(contours, dsize=(2, _BANDS), interpolation=cv2.INTER_AREA)
        context = [
            self.baseline / self.letter_height,
            self.stroke / self.letter_height,
            self.first,
            self.last,
            self.dots_above,
            self.dots_below,
        ]
        strokes_per_column = morphology.strokes_crossed(self.mask)
        # The width over which one stroke lies above another.
        overhang = np.count_nonzero(strokes_per_column > 1) / self.letter_height
        return np.concatenate([list(named.values()), bands.ravel(), context, [overhang, best_row]])

    def row_features(self) -> np.ndarray:
        """Make the row network's input, as rows x features."""
        return self._table_4() if self.as_published else self._rows_in_context()

    def _table_4(self) -> np.ndarray:
        """Measure each row's features as in the paper's table 4. The result is rows x features."""
        height, width = self.mask.shape
        unit = self.letter_height
        rows = np.arange(height)
        density = self.mask.sum(axis=1)
        holes = self.loops.sum(axis=1)
        left, right = _contours(self.mask)
        # Each array in the lists below has one value for each row.
        loop_counts = morphology.strokes_crossed(self.loops.T)
        point_counts = [np.bincount(np.array(each, int), minlength=height) for each in self.point_rows]
        # An event is something that only some rows have: a minimum, a maximum, a loop or a point.
        events = [*_extrema(density), loop_counts, *point_counts, *_extrema(left), *_extrema(right)]
        distances = []  # to the nearest row above and below that has each event; at most one letter height
        for event in events:
            above, below = _nearest_marked(event > 0)
            distances += [np.minimum(above / unit, 1), np.minimum(below / unit, 1)]
        measures = [
            density / width,
            morphology.strokes_crossed(self.mask.T),
            holes / width,
            rows / height,
            left / width,
            right / width,
            np.full(height, width / unit),
            np.full(height, height / unit),
        ]
        return np.column_stack([*measures, *events, *distances])

    def _rows_in_context(self) -> np.ndarray:
        """Measure each row's features as in the paper's table 4, and add the contours above and below it.

        The result is rows x features. The features of the whole block are repeated in each row.
        """
        height, width = self.mask.shape
        whole_block = [
            width / self.letter_height,
            height / self.letter_height,
            self.first,
            self.last,
            self.dots_above,
            self.dots_below,
        ]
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
        """Measure what is in each row, given its contours and the number of strokes that it crosses.

        Each argument and each returned array has one value for each row.
        """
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
            rows / self.letter_height,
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
            # Add a point two block heights above the block and one as far below, so that each row has a
            # point on both sides.
            points = np.array([-2 * height, *sorted(point_rows), 3 * height])
            following = np.searchsorted(points, rows)  # the first point at or below each row
            above = rows - points[following - 1]
            below = points[following] - rows
            features.append(np.minimum(above, below) <= 1)  # at this row or the next one
            features.append(np.minimum(above / self.letter_height, _FAR))
            features.append(np.minimum(below / self.letter_height, _FAR))
        return features

    def _above_and_below(self) -> list[np.ndarray]:
        """Make four features, with a value for each row.

        They are the size of the loops above the row and below it (the square root of their area), the row's
        depth under the baseline, and the length of stroke above it. "Above" includes the row itself.
        """
        loop_area_per_row = self.loops.sum(axis=1)
        loops_above = np.cumsum(loop_area_per_row) / self.letter_height**2
        loops_below = loops_above[-1] - loops_above
        rows = np.arange(len(self.mask))
        below_baseline = (rows - self.baseline) / self.letter_height
        ink_above = np.cumsum(self.mask.sum(axis=1))
        # An area divided by the pen's width is a length of stroke.
        stroke_above = ink_above / (self.stroke * self.letter_height)
        return [np.sqrt(loops_above), np.sqrt(loops_below), below_baseline, stroke_above]

    def _nearby_rows(self, left: np.ndarray, right: np.ndarray, crossed: np.ndarray) -> list[np.ndarray]:
        """Describe, for each row, the other rows that lie at the offsets of `_CONTEXT` from it.

        Each argument has one value for each row. Return the other rows' left contours and right contours
        (each rows x offsets), and the strokes crossed in the four nearest of them (rows x 4). The contours
        are measured from the middle of the row's own ink, and are 0 outside the block.
        """
        height = len(self.mask)
        offsets = np.rint(_CONTEXT * self.letter_height).astype(int)
        others = np.arange(height)[:, None] + offsets  # rows x offsets
        inside = (others >= 0) & (others < height)
        others = others.clip(0, height - 1)
        middle = (left + right)[:, None] / 2  # rows x 1
        contours = []
        for edge in (left, right):
            from_middle = np.where(inside, edge[others] - middle, 0)
            contours.append(from_middle / self.letter_height)
        return [*contours, crossed[others[:, _FOUR_NEAREST]]]


def find_blocks(frame: Frame, chain: Chain, as_published: bool) -> list[LetterBlock]:
    """Make a `LetterBlock` of each block in `chain`, which is a sub-word after its vertical cuts.

    Unless the method runs `as_published`, leave out the blocks that are too low to hold two stacked letters.
    """
    subword = chain.subword
    block_count = len(chain.joins) + 1
    block_of_pixel = chain.labels
    subword_skeleton = frame.skeleton[subword.window]
    boxes = label_boxes(block_of_pixel, block_count).tolist()  # relative to the sub-word's top left corner
    blocks = []
    for index, (left, top, right, bottom) in enumerate(boxes):
        mask = block_of_pixel[top:bottom, left:right] == index
        blocks.append(
            LetterBlock(
                mask=mask,
                x=subword.x + left,
                y=subword.y + top,
                skeleton=subword_skeleton[top:bottom, left:right] & mask,
                letter_height=subword.letter_height,
                stroke=subword.stroke,
                baseline=subword.baseline - top,
                first=index == 0,
                last=index == block_count - 1,
                dots_above=chain.blocks[index].dots_above,
                dots_below=chain.blocks[index].dots_below,
                as_published=as_published,
            )
        )
    if as_published:
        return blocks
    least_height = max(_LOWEST_STACK * subword.letter_height, _LOWEST_STACK_STROKES * subword.stroke)
    return [block for block in blocks if block.mask.shape[0] > least_height]
