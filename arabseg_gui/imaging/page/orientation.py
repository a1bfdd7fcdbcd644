"""Telling upright handwriting from a rotated page, and from a picture of something else.

A bowl is a curve that is open at the top, as in ن. An arch is open at the bottom. Arabic has far more bowls.
"""

import numpy as np

from arabseg_gui.core.messages import Message
from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.page.ridges import levelness

BLANK = Message("No handwriting was found on the page.")
PRINTED = Message("The page looks printed rather than handwritten.")
SIDEWAYS = Message("The page seems to lie on its side.")
UPSIDE_DOWN = Message("The page seems to be upside down, or not to be in Arabic script.")
NOT_WRITING = Message("The picture does not look like a page of handwriting.")

_ARABIC_BOWLS = 0.75  # real pages have a bowl share of 0.79 or more, and other photos have less
_CLEAR_LINES = 5.0  # real pages have a levelness of 8 or more, and other photos have about 1
_WEAK_BOWLS, _WEAK_ARCHES = 0.65, 0.35  # bowl shares that count only if the ink also forms lines
_LINES_WITH_BOWLS, _LINES_WITH_ARCHES = 1.8, 3  # the levelness that each of those needs
_UPRIGHT_LINES = 0.6  # under this levelness, the lines run down the page


def _column_ends(pieces: Pieces) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the top and the bottom row of each piece's ink in each of its columns.

    Return `top`, `bottom` and `offsets`. The first two hold the columns of all pieces, one piece after
    another. The entry for a piece and a column of the page is at `offsets[piece] + column`.
    """
    first_entries = np.cumsum(pieces.width) - pieces.width  # where each piece starts in `top` and `bottom`
    offsets = first_entries - pieces.left
    places = offsets[pieces.piece] + pieces.columns  # the entry for each cell
    top = np.full(pieces.width.sum(), pieces.rows.max())
    bottom = np.zeros(pieces.width.sum(), int)
    np.minimum.at(top, places, pieces.rows)
    np.maximum.at(bottom, places, pieces.rows)
    return top, bottom, offsets


def _bowl_share(pieces: Pieces) -> float:
    """Measure the area of the bowls as a share of the area of bowls and arches together."""
    order = np.argsort(pieces.piece, kind="stable")  # the cells by piece, then by row, then by column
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
    bowl_area = widths[rows[gaps] < top[middle]].sum()
    arch_area = widths[rows[gaps] > bottom[middle]].sum()
    extra_area = 0.5 * pieces.letter_height**2  # this keeps the share near a half if there are few shapes
    return float((bowl_area + extra_area) / (bowl_area + arch_area + 2 * extra_area))


def fault_of(pieces: Pieces) -> Message | None:
    """Say why this ink is not upright Arabic writing. Return None if it is.

    Two signs decide. The bowl share is high for upright Arabic, and low if it is upside down. The levelness
    is high if the ink forms lines across the page, and low if the lines run down it.
    """
    bowl_share = _bowl_share(pieces)
    if bowl_share > _ARABIC_BOWLS + 0.05:
        return None
    page_levelness = levelness(pieces)
    if page_levelness < _UPRIGHT_LINES:
        sideways_share = _bowl_share(Pieces(np.ascontiguousarray(pieces.ink.T)))
        sideways_clearness = max(sideways_share, 1 - sideways_share)  # the page may lie on either side
        if sideways_clearness > max(_ARABIC_BOWLS, bowl_share):
            return SIDEWAYS
    # Clear bowls or clear lines are enough. Weaker signs must come together.
    has_clear_arches = bowl_share < 1 - _ARABIC_BOWLS
    has_arches_in_lines = bowl_share < _WEAK_ARCHES and page_levelness > _LINES_WITH_ARCHES
    if has_clear_arches or has_arches_in_lines:
        return UPSIDE_DOWN
    has_bowls_in_lines = bowl_share > _WEAK_BOWLS and page_levelness > _LINES_WITH_BOWLS
    if page_levelness > _CLEAR_LINES or has_bowls_in_lines:
        return None
    return NOT_WRITING
