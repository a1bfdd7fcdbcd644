"""Labelled examples for the networks, from a word and its true segmentation."""

from collections.abc import Iterator

import numpy as np

from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.imaging.features.guiding_pixels import guiding_map
from arabseg_gui.imaging.features.subwords import Piece, SubWord
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods import histogram, horizontal_ann, structural
from arabseg_gui.methods.common.proposal import CutProposal
from arabseg_gui.methods.common.severing import sever
from arabseg_gui.methods.horizontal_ann.features import LetterBlock, find_blocks
from arabseg_gui.methods.structural.candidates import find_candidates
from arabseg_gui.methods.structural.features import network_for

_NEAR_MISS = 0.16
_CLEAR_MISS = 0.24
_FAR_MISS = 0.42
"""Limits on a cut's miss: the ink that it leaves on the wrong side, as a stroke length in letter heights."""
_MOST_WRONG_SHARE = 0.6  # of the ink on a boundary's smaller side
_LEAST_LETTER_SHARE = 0.1  # of a block's ink
_STACKED = 0.68
"""A row separates stacked letters if the ink on each side of it has this IoU with the true letters."""
_STACKED_TOLERANCE = 0.12  # a row is valid if its IoU is at most this far under the best row's IoU


def true_letters(image: WordImage, truth: Segmentation, piece: Piece) -> np.ndarray:
    """Make a grid, shaped like `piece.mask`, with each pixel's true letter, or a negative number for none.

    The piece lies in the method's prepared copy of the image (the frame), so its pixels are first mapped back
    to the truth's grid.
    """
    rows, columns = np.nonzero(piece.mask)
    centres_in_frame = np.column_stack([columns, rows]) + piece.corner + 0.5
    points_in_truth = image.frame.to_image(centres_in_frame) / truth.step
    height, width = truth.owner.shape
    x, y = points_in_truth.astype(int).T
    letter_of_pixel = np.full(len(x), -1)
    # Try the four neighbours too, since the truth may have been made with a slightly different threshold.
    for dx, dy in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0)):
        tried_y = (y + dy).clip(0, height - 1)
        tried_x = (x + dx).clip(0, width - 1)
        has_no_letter_yet = letter_of_pixel < 0
        letter_of_pixel = np.where(has_no_letter_yet, truth.owner[tried_y, tried_x], letter_of_pixel)
    letters = np.full(piece.mask.shape, -1)
    letters[piece.mask] = letter_of_pixel
    return letters


def _misplaced_ink(subword: SubWord, letters: np.ndarray, line: np.ndarray) -> tuple[int, float]:
    """Find the boundary between true letters that a cut fits best. Return it, and the cut's miss there.

    `letters` holds each pixel's true letter, and `line` is the cut. A boundary is given by the index of the
    letter before it. The miss is the ink on the wrong side of the cut, as a length of stroke in letter
    heights. It is infinite if the cut fits no boundary.
    """
    chain = sever(subword, [CutProposal(line, "")])
    separates_ink = bool(chain.joins)
    count = letters.max() + 1
    if not separates_ink or count < 2:
        return -1, np.inf
    # Count each true letter's pixels on the side of the cut that is read first, and on the other side.
    has_letter = letters >= 0
    is_earlier = chain.labels == 0
    is_later = chain.labels == 1
    earlier_ink = np.bincount(letters[has_letter & is_earlier], minlength=count)
    later_ink = np.bincount(letters[has_letter & is_later], minlength=count)
    # From here on, entry i of each array is for the boundary after letter i.
    wrongly_later = np.cumsum(later_ink)
    wrongly_earlier = earlier_ink.sum() - np.cumsum(earlier_ink)
    wrong_ink = (wrongly_later + wrongly_earlier).astype(float)
    ink_before = np.cumsum(earlier_ink + later_ink)
    ink_after = ink_before[-1] - ink_before
    # With no cut at all, the smaller side would be wrong. A cut must do clearly better than that, or a cut
    # through the tip of a sub-word would count as a boundary.
    smaller_side = np.minimum(ink_before, ink_after)
    fits_badly = wrong_ink > _MOST_WRONG_SHARE * smaller_side
    wrong_ink[fits_badly | (smaller_side == 0)] = np.inf
    miss = wrong_ink.min() / (subword.stroke * subword.letter_height)
    return int(wrong_ink.argmin()), float(miss)


def _every_good_cut(fits: list[tuple[int, float]]) -> list[bool | None]:
    """Say of each cut whether it separates two true letters; None if it is neither good nor bad.

    For each cut, `fits` holds the true boundary that it fits best, and its miss: the ink that it leaves on
    the wrong side. The best cut of each boundary is allowed a larger miss than the others.
    """
    answers: list[bool | None] = []
    for boundary, miss in fits:
        least_miss = min(other_miss for other_boundary, other_miss in fits if other_boundary == boundary)
        allowed_miss = _FAR_MISS if miss <= least_miss else _NEAR_MISS
        if miss < allowed_miss:
            answers.append(True)
        elif miss > _CLEAR_MISS:
            answers.append(False)
        else:
            answers.append(None)
    return answers


def _one_cut_on_each_join(fits: list[tuple[int, float]], columns: list[float]) -> list[bool]:
    """Accept only the leftmost cut of each join, since the paper (section 5) counts a second as an error.

    A network sees one point at a time, so it can learn this only if the same end is always chosen.
    For each cut, `fits` holds the true boundary that it fits best, and its miss: the ink that it leaves on
    the wrong side. `columns` holds its x.
    """
    answers = [False] * len(fits)
    for boundary in {boundary for boundary, _ in fits}:
        misses = {index: miss for index, (its_boundary, miss) in enumerate(fits) if its_boundary == boundary}
        # If no cut is near the boundary, the best one still counts, unless it too is far away.
        limit = max(_CLEAR_MISS, min(misses.values()))
        if limit < _FAR_MISS:
            on_join = [index for index, miss in misses.items() if miss <= limit]
            leftmost = min(on_join, key=lambda index: columns[index])
            answers[leftmost] = True
    return answers


def structural_examples(
    image: WordImage, truth: Segmentation, as_published: bool
) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Yield an example for each candidate cut: which network judges it, its features, and whether it is good.

    Without `as_published`, the method merges the cuts of one join afterwards, so all of them count as good.
    """
    image = structural.prepare_image(image, as_published, None)
    frame = image.frame
    params = structural.Params(as_published=as_published)
    guides = guiding_map(frame.skeleton)
    for subword in frame.subwords:
        _, all_candidates = find_candidates(frame, subword, guides, params)
        candidates = [each for each in all_candidates if each.features is not None]
        letters = true_letters(image, truth, subword)
        fits = [_misplaced_ink(subword, letters, each.site.line) for each in candidates]
        columns = [each.proposal.x for each in candidates]
        answers = _one_cut_on_each_join(fits, columns) if as_published else _every_good_cut(fits)
        for (site, _, features), is_good in zip(candidates, answers, strict=True):
            if features is not None and is_good is not None:
                yield network_for(site, as_published).name, features, is_good


def valid_rows(letters: np.ndarray) -> np.ndarray:
    """Tell for each row of a block of ink whether a horizontal cut there separates two stacked letters.

    `letters` is a grid with each pixel's true letter, or a negative number for none. A cut is scored by the
    intersection over union (IoU) of the ink on each side with the letters that belong on that side.
    """
    is_valid = np.zeros(len(letters), bool)
    has_letter = letters >= 0
    areas = np.bincount(letters[has_letter])
    # The short ends of the neighbours' joining strokes are not letters of this block.
    block_letters = np.flatnonzero(areas >= _LEAST_LETTER_SHARE * areas.sum())
    for last_upper_letter in block_letters[:-1]:
        is_upper = has_letter & (letters <= last_upper_letter)
        is_lower = letters > last_upper_letter
        # For a cut under each row: how much ink of the upper letters, and of the lower ones, is above it.
        upper_above = np.cumsum(is_upper.sum(axis=1))
        lower_above = np.cumsum(is_lower.sum(axis=1))
        upper_total = upper_above[-1]
        lower_total = lower_above[-1]
        upper_below = upper_total - upper_above
        lower_below = lower_total - lower_above
        upper_iou = upper_above / (upper_total + lower_above)
        lower_iou = lower_below / (lower_total + upper_below)
        scores = np.minimum(upper_iou, lower_iou)
        if scores.max() >= _STACKED:
            is_valid |= scores >= scores.max() - _STACKED_TOLERANCE
    return is_valid


def horizontal_examples(
    image: WordImage, truth: Segmentation, as_published: bool
) -> Iterator[tuple[LetterBlock, np.ndarray]]:
    """Yield each block of ink between vertical cuts, with a mask of the rows where a horizontal cut is right.

    The mask is all False for a block that holds only one letter.
    """
    image = histogram.prepare_image(image, as_published, None)
    params = horizontal_ann.Params(as_published=as_published)
    chains, _ = histogram.cut_word(image.frame, params.vertical)
    for chain in chains:
        for block in find_blocks(image.frame, chain, as_published):
            yield block, valid_rows(true_letters(image, truth, block))
