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
_STACKED = 0.68
"""A row separates stacked letters if the ink on each side of it has this IoU with the true letters."""
_STACKED_TOLERANCE = 0.12  # a row is valid if its IoU is at most this far under that of the best row


def true_letters(image: WordImage, truth: Segmentation, piece: Piece) -> np.ndarray:
    """Look up the true letter of each pixel of a piece of the frame. It is negative where there is none."""
    centres = np.argwhere(piece.mask)[:, ::-1] + piece.corner + 0.5  # as x and y in the frame
    points = image.frame.to_image(centres) / truth.step
    height, width = truth.owner.shape
    x, y = points.astype(int).T
    letter_of_pixel = np.full(len(x), -1)
    # Try the four neighbours too, since the truth may have been made with a slightly different threshold.
    for dx, dy in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0)):
        beside = truth.owner[(y + dy).clip(0, height - 1), (x + dx).clip(0, width - 1)]
        letter_of_pixel = np.where(letter_of_pixel < 0, beside, letter_of_pixel)
    letters = np.full(piece.mask.shape, -1)
    letters[piece.mask] = letter_of_pixel
    return letters


def _misplaced_ink(subword: SubWord, letters: np.ndarray, line: np.ndarray) -> tuple[int, float]:
    """Find the true boundary that a cut fits best. Return that boundary, and the cut's miss there.

    A boundary is given by the index of the letter before it. The miss is the ink on the wrong side of the
    cut, and is infinite if the cut fits no boundary. `letters` holds each pixel's true letter, and `line` is
    the cut.
    """
    chain = sever(subword, [CutProposal(line, "")])
    has_letter = letters >= 0
    count = letters.max() + 1
    if not chain.joins or count < 2:
        return -1, np.inf
    # Each true letter's ink on the two sides of the cut.
    earlier_ink = np.bincount(letters[has_letter & (chain.labels == 0)], minlength=count)
    later_ink = np.bincount(letters[has_letter & (chain.labels == 1)], minlength=count)
    # For the boundary after each letter: the ink before it, and the ink on the wrong side of the cut.
    ink_before = np.cumsum(earlier_ink + later_ink)
    wrongly_later = np.cumsum(later_ink)
    wrongly_earlier = earlier_ink.sum() - np.cumsum(earlier_ink)
    wrong_ink = (wrongly_later + wrongly_earlier).astype(float)
    # A cut must do better than no cut, or the tip of a sub-word would pass for a boundary.
    smaller_side = np.minimum(ink_before, ink_before[-1] - ink_before)
    wrong_ink[(wrong_ink > 0.6 * smaller_side) | (smaller_side == 0)] = np.inf
    return int(wrong_ink.argmin()), float(wrong_ink.min() / (subword.stroke * subword.letter_height))


def _every_good_cut(fits: list[tuple[int, float]]) -> list[bool | None]:
    """Say of each cut whether it separates two true letters; None if it is neither good nor bad.

    `fits` holds the result of `_misplaced_ink` for each cut. The best cut of a boundary may miss by more.
    """
    answers: list[bool | None] = []
    for boundary, miss in fits:
        is_best = miss <= min(other_miss for other_boundary, other_miss in fits if other_boundary == boundary)
        if miss < (_FAR_MISS if is_best else _NEAR_MISS):
            answers.append(True)
        elif miss > _CLEAR_MISS:
            answers.append(False)
        else:
            answers.append(None)
    return answers


def _one_cut_on_each_join(fits: list[tuple[int, float]], columns: list[float]) -> list[bool]:
    """Accept only the leftmost cut of each join, since the paper (section 5) counts a second as an error.

    A network sees one point at a time, so it can learn this only if the same end is always chosen.
    `fits` holds the result of `_misplaced_ink` for each cut, and `columns` its x.
    """
    answers = [False] * len(fits)
    for boundary in {boundary for boundary, _ in fits}:
        misses = {index: miss for index, (its_boundary, miss) in enumerate(fits) if its_boundary == boundary}
        limit = max(_CLEAR_MISS, min(misses.values()))
        if limit < _FAR_MISS:
            on_join = [index for index, miss in misses.items() if miss <= limit]
            leftmost = min(on_join, key=lambda index: columns[index])
            answers[leftmost] = True
    return answers


def structural_examples(
    image: WordImage, truth: Segmentation, as_published: bool
) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Yield the network's name, its input and the answer for each candidate.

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
    """Tell for each row of a block whether a level cut there separates one true letter from the next."""
    is_valid = np.zeros(len(letters), bool)
    has_letter = letters >= 0
    areas = np.bincount(letters[has_letter])
    # The stubs of the neighbours' joining strokes are not letters of this block.
    block_letters = np.flatnonzero(areas >= 0.1 * areas.sum())
    for boundary in block_letters[:-1]:
        # For each row: how much ink of the upper letters, and of the lower ones, lies in it or above it.
        upper = np.cumsum((has_letter & (letters <= boundary)).sum(axis=1))
        lower = np.cumsum((letters > boundary).sum(axis=1))
        upper_iou = upper / (upper[-1] + lower)
        lower_iou = (lower[-1] - lower) / (lower[-1] + upper[-1] - upper)
        overlap = np.minimum(upper_iou, lower_iou)
        if overlap.max() >= _STACKED:
            is_valid |= overlap >= overlap.max() - _STACKED_TOLERANCE
    return is_valid


def horizontal_examples(
    image: WordImage, truth: Segmentation, as_published: bool
) -> Iterator[tuple[LetterBlock, np.ndarray]]:
    """Yield each block between vertical cuts, with its valid rows. A single character has none."""
    image = histogram.prepare_image(image, as_published, None)
    params = horizontal_ann.Params(as_published=as_published)
    chains, _ = histogram.cut_word(image.frame, params.vertical)
    for chain in chains:
        for block in find_blocks(image.frame, chain, as_published):
            yield block, valid_rows(true_letters(image, truth, block))
