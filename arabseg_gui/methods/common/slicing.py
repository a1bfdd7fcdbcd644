"""Cuts along whole columns and whole rows, which take no notice of how the ink is connected."""

from collections.abc import Mapping, Sequence

import numpy as np

from arabseg_gui.imaging.features.subwords import Piece, SubWord
from arabseg_gui.methods.common.proposal import NO_INK, CutProposal, not_rejected
from arabseg_gui.methods.common.severing import Chain

_OVERSHOOT = 1.5
"""Pixels by which each end of a line reaches past the ink."""


def column_line(piece: Piece, column: int) -> np.ndarray:
    """Make a line in the frame that runs down the whole of one of the piece's columns."""
    x = column + 0.5  # the centre of the column
    ends = np.array([[x, -_OVERSHOOT], [x, len(piece.mask) + _OVERSHOOT]])
    return np.asarray(ends + piece.corner)


def row_line(piece: Piece, row: int) -> np.ndarray:
    """Make a line in the frame that runs along the whole of one of the piece's rows."""
    return row_part_line(piece, row, start=0, stop=piece.mask.shape[1])


def row_part_line(piece: Piece, row: int, start: int, stop: int) -> np.ndarray:
    """Make a line in the frame that runs along one of the piece's rows, over columns `start` to `stop`."""
    y = row + 0.5  # the centre of the row
    ends = np.array([[start - _OVERSHOOT, y], [stop + _OVERSHOOT, y]])
    return np.asarray(ends + piece.corner)


def _bands(ink: np.ndarray, last_indices: Mapping[CutProposal, int]) -> tuple[np.ndarray, list[CutProposal]]:
    """Divide rows or columns into bands at some cuts. Reject each cut that would leave a band with no ink.

    `ink` holds the amount of ink at each index. `last_indices` maps each cut to the last index before it.
    Return the band of each index, and the cuts that are kept.
    """
    ink_so_far = np.cumsum(ink)
    starts = np.zeros(len(ink), np.int32)  # 1 where a new band starts, so its running sum numbers the bands
    kept_cuts = []
    ink_at_last_cut = 0
    for cut in sorted(last_indices, key=lambda cut: last_indices[cut]):
        index = last_indices[cut]
        is_inside = 0 <= index < len(ink)
        has_ink_on_both_sides = is_inside and ink_at_last_cut < ink_so_far[index] < ink_so_far[-1]
        if has_ink_on_both_sides:
            starts[index + 1] = 1
            ink_at_last_cut = ink_so_far[index]
            kept_cuts.append(cut)
        else:
            cut.reject(NO_INK)
    return np.cumsum(starts, dtype=np.int32), kept_cuts


def slice_columns(subword: SubWord, proposals: list[CutProposal]) -> Chain:
    """Cut a sub-word into vertical strips, at the column of each proposal that is not rejected."""
    last_column = subword.x + subword.mask.shape[1] - 1
    # Columns are counted from the right, in reading order.
    last_indices = {cut: last_column - int(cut.x) for cut in not_rejected(proposals)}
    ink_from_right = subword.mask.sum(axis=0)[::-1]
    bands_from_right, joins = _bands(ink_from_right, last_indices)
    band_of_column = bands_from_right[::-1]
    labels = np.where(subword.mask, band_of_column, -1)  # -1 is paper
    return Chain(subword, labels, joins, sources=list(range(len(joins))), proposals=proposals)


def slice_rows(chain: Chain, by_block: Sequence[list[CutProposal]]) -> Chain:
    """Cut each block of a chain from `slice_columns` into horizontal strips. The upper strip is read first.

    `by_block` holds the proposed horizontal cuts of each block.
    """
    labels = chain.labels.copy()
    joins: list[CutProposal] = []
    for index, row_cuts in enumerate(by_block):
        block = chain.labels == index
        cut_rows = {cut: int(cut.y) - chain.subword.y for cut in not_rejected(row_cuts)}
        band_of_row, cuts = _bands(block.sum(axis=1), cut_rows)
        label_of_row = band_of_row + len(joins)  # one block lies before each join so far
        np.copyto(labels, label_of_row[:, None], where=block)
        joins += cuts
        if index < len(chain.joins):  # the vertical cut after this block
            joins.append(chain.joins[index])
    proposals = chain.proposals + [cut for row_cuts in by_block for cut in row_cuts]
    return Chain(chain.subword, labels, joins, sources=list(range(len(joins))), proposals=proposals)
