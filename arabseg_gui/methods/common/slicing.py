"""Cuts along whole columns and whole rows, which take no notice of how the ink is connected."""

from collections.abc import Mapping, Sequence

import numpy as np

from arabseg_gui.imaging.features.subwords import Piece, SubWord
from arabseg_gui.methods.common.proposal import NO_INK, CutProposal, standing
from arabseg_gui.methods.common.severing import Chain


def column_line(piece: Piece, column: int) -> np.ndarray:
    """Make a line in the frame that runs down the whole of one of the piece's columns."""
    return np.asarray(np.array([[column + 0.5, -1.5], [column + 0.5, len(piece.mask) + 1.5]]) + piece.corner)


def row_line(piece: Piece, row: int) -> np.ndarray:
    return np.asarray(np.array([[-1.5, row + 0.5], [piece.mask.shape[1] + 1.5, row + 0.5]]) + piece.corner)


def _bands(ink: np.ndarray, last_indices: Mapping[CutProposal, int]) -> tuple[np.ndarray, list[CutProposal]]:
    """Divide rows or columns into bands at some cuts. Reject each cut that would leave a band with no ink.

    `ink` holds the amount of ink at each index. `last_indices` maps each cut to the last index before it.
    Return the band of each index, and the cuts that are kept.
    """
    ink_so_far = np.cumsum(ink)
    starts = np.zeros(len(ink), np.int32)
    kept_cuts = []
    ink_at_last_cut = 0
    for cut in sorted(last_indices, key=lambda cut: last_indices[cut]):
        index = last_indices[cut]
        if 0 <= index < len(ink) and ink_at_last_cut < ink_so_far[index] < ink_so_far[-1]:
            starts[index + 1] = 1
            ink_at_last_cut = ink_so_far[index]
            kept_cuts.append(cut)
        else:
            cut.reject(NO_INK)
    return np.cumsum(starts, dtype=np.int32), kept_cuts


def slice_columns(subword: SubWord, proposals: list[CutProposal]) -> Chain:
    """Cut down the whole column of each proposal that is kept."""
    last_column = subword.window[1].stop - 1
    # Columns are counted from the right, in reading order.
    last_indices = {cut: last_column - int(cut.x) for cut in standing(proposals)}
    bands, joins = _bands(subword.mask[:, ::-1].sum(axis=0), last_indices)
    labels = np.where(subword.mask, bands[::-1], -1)
    return Chain(subword, labels, joins, sources=list(range(len(joins))), proposals=proposals)


def slice_rows(chain: Chain, by_block: Sequence[list[CutProposal]]) -> Chain:
    """Cut each block of a sliced chain along the rows of its own proposals. The upper part is read first."""
    labels = chain.labels.copy()
    joins: list[CutProposal] = []
    for index, row_cuts in enumerate(by_block):
        block = chain.labels == index
        bands, cuts = _bands(
            block.sum(axis=1), {cut: int(cut.y) - chain.subword.y for cut in standing(row_cuts)}
        )
        np.copyto(labels, bands[:, None] + len(joins), where=block)
        joins += cuts
        if index < len(chain.joins):
            joins.append(chain.joins[index])
    proposals = chain.proposals + [cut for row_cuts in by_block for cut in row_cuts]
    return Chain(chain.subword, labels, joins, list(range(len(joins))), proposals)
