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


def _bands(ink: np.ndarray, places: Mapping[CutProposal, int]) -> tuple[np.ndarray, list[CutProposal]]:
    """Divide a row of ink counts into bands, and reject each cut that would leave a band with no ink.

    `places` holds the last index before each cut. The result is each index's band, and the cuts kept.
    """
    total = np.cumsum(ink)
    starts = np.zeros(len(ink), np.int32)
    kept = []
    passed = 0
    for cut in sorted(places, key=lambda cut: places[cut]):
        place = places[cut]
        if 0 <= place < len(ink) and passed < total[place] < total[-1]:
            starts[place + 1] = 1
            passed = total[place]
            kept.append(cut)
        else:
            cut.reject(NO_INK)
    return np.cumsum(starts, dtype=np.int32), kept


def slice_columns(subword: SubWord, proposals: list[CutProposal]) -> Chain:
    """Cut down the whole column of each proposal that is kept."""
    last = subword.window[1].stop - 1
    places = {cut: last - int(cut.x) for cut in standing(proposals)}
    bands, joins = _bands(subword.mask[:, ::-1].sum(axis=0), places)
    labels = np.where(subword.mask, bands[::-1], -1)
    return Chain(subword, labels, joins, sources=list(range(len(joins))), proposals=proposals)


def slice_rows(chain: Chain, by_block: Sequence[list[CutProposal]]) -> Chain:
    """Cut each block of a sliced chain along the rows of its own proposals. The upper part is read first."""
    labels = chain.labels.copy()
    joins: list[CutProposal] = []
    for index, level in enumerate(by_block):
        block = chain.labels == index
        bands, cuts = _bands(
            block.sum(axis=1), {cut: int(cut.y) - chain.subword.y for cut in standing(level)}
        )
        np.copyto(labels, bands[:, None] + len(joins), where=block)
        joins += cuts
        if index < len(chain.joins):
            joins.append(chain.joins[index])
    proposals = chain.proposals + [cut for level in by_block for cut in level]
    return Chain(chain.subword, labels, joins, list(range(len(joins))), proposals)
