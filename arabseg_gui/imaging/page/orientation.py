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


def _column_ends(pieces: Pieces) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the top and the bottom row of each piece's ink in each of its columns.

    The pieces are laid side by side in the two arrays. The third gives what to add to a piece's columns.
    """
    offsets = np.cumsum(pieces.width) - pieces.width - pieces.left
    places = offsets[pieces.piece] + pieces.columns
    top = np.full(pieces.width.sum(), pieces.rows.max())
    bottom = np.zeros(pieces.width.sum(), int)
    np.minimum.at(top, places, pieces.rows)
    np.maximum.at(bottom, places, pieces.rows)
    return top, bottom, offsets


def _upward_bowls(pieces: Pieces) -> float:
    """Measure the share of the bowls' area that opens upwards. Arabic has many such, and few arches."""
    order = np.argsort(pieces.piece, kind="stable")
    piece = pieces.piece[order]
    rows = pieces.rows[order]
    columns = pieces.columns[order]
    # A gap is paper between two cells of one piece in one row.
    in_same_row = (np.diff(piece) == 0) & (np.diff(rows) == 0)
    gaps = np.flatnonzero(in_same_row & (np.diff(columns) > 1))
    left = columns[gaps]
    right = columns[gaps + 1]
    widths = np.minimum(right - left, pieces.letter_height)
    # It is in a bowl if the piece has no ink above its middle, and in an arch if it has none below.
    top, bottom, offsets = _column_ends(pieces)
    middle = offsets[piece[gaps]] + (left + right) // 2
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
    if level < 0.6:  # the lines run down the page
        turned = _upward_bowls(Pieces(np.ascontiguousarray(pieces.ink.T)))
        if max(turned, 1 - turned) > max(_ARABIC_BOWLS, bowls):
            return SIDEWAYS
    # Clear bowls or clear lines are enough. Weaker signs must come together.
    has_clear_arches = bowls < 1 - _ARABIC_BOWLS
    has_arches_in_lines = bowls < 0.35 and level > 3
    if has_clear_arches or has_arches_in_lines:
        return UPSIDE_DOWN
    has_bowls_in_lines = bowls > 0.65 and level > 1.8
    if level > _CLEAR_LINES or has_bowls_in_lines:
        return None
    return NOT_WRITING
