"""Telling upright handwriting from a turned page, and from a picture of something else."""

import numpy as np

from arabseg_gui.core.messages import Message
from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.page.ridges import levelness

BLANK = Message("No handwriting was found on the page.")
PRINTED = Message("The page looks printed rather than handwritten.")
SIDEWAYS = Message("The page seems to lie on its side.")
UPSIDE_DOWN = Message("The page seems to be upside down, or not to be in Arabic script.")
NOT_WRITING = Message("The picture does not look like a page of handwriting.")

_ARABIC_BOWLS = 0.75  # real pages show 0.79 and more, and photos of other things less
_CLEAR_LINES = 5.0  # the levelness of real pages is 8 and more, and that of other photos about 1


def _upward_bowls(pieces: Pieces) -> float:
    """Measure the share of the bowls' area that opens upwards. Arabic has many such, and few arches."""
    order = np.argsort(pieces.piece, kind="stable")
    piece = pieces.piece[order]
    rows = pieces.rows[order]
    columns = pieces.columns[order]
    # The pieces are laid side by side, to find the top and the bottom of each one's ink in each column.
    starts = np.cumsum(pieces.width) - pieces.width - pieces.left
    top = np.full(pieces.width.sum(), rows.max())
    bottom = np.zeros(pieces.width.sum(), int)
    np.minimum.at(top, starts[piece] + columns, rows)
    np.maximum.at(bottom, starts[piece] + columns, rows)
    # A gap is paper between two cells of one piece in one row.
    gaps = np.flatnonzero((np.diff(piece) == 0) & (np.diff(rows) == 0) & (np.diff(columns) > 1))
    middle = starts[piece[gaps]] + (columns[gaps] + columns[gaps + 1]) // 2
    widths = np.minimum(columns[gaps + 1] - columns[gaps], pieces.letter_height)
    bowls = widths[rows[gaps] < top[middle]].sum()
    arches = widths[rows[gaps] > bottom[middle]].sum()
    doubt = 0.5 * pieces.letter_height**2  # a few shapes prove nothing
    return float((bowls + doubt) / (bowls + arches + 2 * doubt))


def fault_of(pieces: Pieces) -> Message | None:
    """Say why this ink is not upright Arabic writing. Return None if it is."""
    bowls = _upward_bowls(pieces)
    if bowls > _ARABIC_BOWLS + 0.05:
        return None
    level = levelness(pieces)
    if level < 0.6:
        turned = _upward_bowls(Pieces(np.ascontiguousarray(pieces.ink.T)))
        if max(turned, 1 - turned) > max(_ARABIC_BOWLS, bowls):
            return SIDEWAYS
    if bowls < 0.35 and (level > 3 or bowls < 1 - _ARABIC_BOWLS):
        return UPSIDE_DOWN
    if level > _CLEAR_LINES or (level > 1.8 and bowls > 0.65):
        return None
    return NOT_WRITING
