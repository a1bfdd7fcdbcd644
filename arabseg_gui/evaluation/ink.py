"""The geometry that cut matching measures. It depends on who owns the ink, not on how a cut is drawn."""

from functools import cached_property

import cv2
import numpy as np

from arabseg_gui.core.segmentation import PAPER, Segmentation, label_boxes


class CutGeometry:
    """A segmentation's letter bodies, and the places where neighbouring letters meet."""

    def __init__(self, segmentation: Segmentation) -> None:
        self.segmentation = segmentation
        self.count = len(segmentation.labels)

    @cached_property
    def body(self) -> np.ndarray:
        """A mask of the letters' bodies, which is the ink without dots and other loose marks.

        A letter's body is the longest connected piece among those that hold much of the letter's ink. "Much"
        is at least a third of what its largest piece holds.
        """
        ink = self.segmentation.owner >= 0
        piece_count, pieces, stats, _ = cv2.connectedComponentsWithStats(ink.view(np.uint8), connectivity=8)
        areas = shared_cells(self.segmentation.owner[ink], pieces[ink], (self.count, piece_count))
        # `areas` is letters x pieces. A piece's length is the diagonal of its box.
        lengths = np.hypot(stats[:, cv2.CC_STAT_WIDTH], stats[:, cv2.CC_STAT_HEIGHT])
        # The largest piece is not always the body: a hamza may have more ink than its alef.
        holds_much = 3 * areas >= areas.max(axis=1, keepdims=True)
        body_pieces = np.where(holds_much, lengths, 0).argmax(axis=1)
        is_body = np.zeros(piece_count, bool)
        is_body[body_pieces] = True
        body = np.zeros(ink.shape, bool)
        body[ink] = is_body[pieces[ink]]
        return body

    @cached_property
    def boxes(self) -> np.ndarray:
        """A row for each letter's body: its left, top, right and bottom, in original pixels."""
        body_owner = np.where(self.body, self.segmentation.owner, PAPER)
        return np.asarray(label_boxes(body_owner, self.count) * self.segmentation.step)

    @cached_property
    def _contacts(self) -> dict[int, np.ndarray]:
        """For each cut whose letters touch, the points (N x 2, in pixels) where they do."""
        padded = np.pad(self.segmentation.owner, 1, constant_values=PAPER)
        cells = np.flatnonzero(padded >= 0)
        owner = padded.ravel()
        width = padded.shape[1]
        # The offsets of a cell's eight neighbours in the flattened array.
        neighbour_offsets = np.array([-width - 1, -width, -width + 1, -1, 1, width - 1, width, width + 1])
        neighbour_owners = owner[cells[:, None] + neighbour_offsets]  # cells x 8
        touches_next_letter = (neighbour_owners == owner[cells, None] + 1).any(axis=1)
        cells = cells[touches_next_letter]
        rows, columns = np.divmod(cells, width)
        # Subtract 1 for the padding, and add 0.5 for a cell's centre.
        points = np.column_stack([columns, rows]) - 0.5
        return {
            int(index): points[owner[cells] == index] * self.segmentation.step
            for index in np.unique(owner[cells])
        }

    def touching(self, cut: int) -> bool:
        """Tell whether the two letters beside a cut touch each other."""
        return cut in self._contacts

    @cached_property
    def joints(self) -> np.ndarray:
        """For each cut, where its two letters touch, or else the middle between their facing edges."""
        # The earlier letter is on the right, so its left edge faces the later letter's right edge.
        earlier_left, earlier_top, _, earlier_bottom = self.boxes[:-1].T
        _, later_top, later_right, later_bottom = self.boxes[1:].T
        x = (earlier_left + later_right) / 2
        shared_top = np.maximum(earlier_top, later_top)
        shared_bottom = np.minimum(earlier_bottom, later_bottom)
        y = (shared_top + shared_bottom) / 2
        joints = np.stack([x, y], axis=1)
        for index, points in self._contacts.items():
            joints[index] = most_central(points)
        return joints

    def stacked(self, cut: int) -> bool:
        """Tell whether a cut's first letter is above the second and touches it.

        They must also overlap sideways, by at least half the width of the narrower letter.
        """
        (left, top, right, bottom), (left2, top2, right2, bottom2) = self.boxes[cut : cut + 2]
        shared_width = min(right, right2) - max(left, left2)
        is_above = top < top2 and bottom < bottom2
        narrower_width = min(right - left, right2 - left2)
        return bool(self.touching(cut) and is_above and 2 * shared_width >= narrower_width)

    def level(self, cut: int) -> bool:
        """Tell whether the cut separates touching ink into an upper and a lower letter."""
        across, down = self.segmentation.cuts[cut].normal
        is_nearly_level = abs(down) > 2 * abs(across)  # the normal of a level cut points up or down
        return self.stacked(cut) or (self.touching(cut) and is_nearly_level)


def most_central(points: np.ndarray) -> np.ndarray:
    """Choose, out of N x 2 points, the one that is nearest to their median."""
    offsets = points - np.median(points, axis=0)
    distances = np.hypot(offsets[:, 0], offsets[:, 1])
    return np.asarray(points[distances.argmin()])


def on_grid_of(truth: Segmentation, found: Segmentation) -> np.ndarray:
    """Sample `found.owner` at the cells of `truth`, whose grid may come from other preprocessing."""
    if found.step == truth.step and found.owner.shape == truth.owner.shape:
        return found.owner

    def indices(axis: int) -> np.ndarray:
        """Find the row (or column) of `found` under the centre of each row (or column) of `truth`."""
        centres = (np.arange(truth.owner.shape[axis]) + 0.5) * truth.step / found.step
        return centres.astype(np.intp).clip(0, found.owner.shape[axis] - 1)

    rows = indices(0)
    columns = indices(1)
    return np.asarray(found.owner[np.ix_(rows, columns)])


def nearest_letter(owner: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Return the letter at each cell of the mask `where`, or the nearest letter if the cell has none.

    If `owner` has no letter at all, every cell gets 0.
    """
    letters = owner[where]
    ink = owner >= 0
    if (letters >= 0).all():
        return np.asarray(letters)
    if not ink.any():
        return np.asarray(np.zeros_like(letters))
    # OpenCV gives each ink cell an id, and every other cell the id of the nearest ink cell.
    _, nearest_ink_id = cv2.distanceTransformWithLabels(
        (~ink).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    letter_by_ink_id = np.zeros(nearest_ink_id.max() + 1, owner.dtype)
    letter_by_ink_id[nearest_ink_id[ink]] = owner[ink]
    return np.asarray(letter_by_ink_id[nearest_ink_id[where]])


def shared_cells(first: np.ndarray, second: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Count the cells that letter i of one owner array shares with letter j of the other, as a table."""
    both = (first >= 0) & (second >= 0)
    flat_table_indices = first[both].astype(np.intp) * shape[1] + second[both]
    return np.bincount(flat_table_indices, minlength=shape[0] * shape[1]).reshape(shape)
