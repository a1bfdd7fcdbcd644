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
"""Ink that a cut leaves on the wrong side, as a length of stroke in letter heights."""
_STACKED = 0.68
"""The overlap with the true letters that a row must reach on both of its sides."""


def true_letters(image: WordImage, truth: Segmentation, piece: Piece) -> np.ndarray:
    """Look up the true letter of each pixel of a piece of the frame. It is negative where there is none."""
    centres = np.argwhere(piece.mask)[:, ::-1] + piece.corner + 0.5  # as x and y in the frame
    points = image.frame.to_image(centres) / truth.step
    height, width = truth.owner.shape
    x, y = points.astype(int).T
    found = np.full(len(x), -1)
    # The truth may have been drawn on other ink than this threshold gives.
    for dx, dy in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0)):
        beside = truth.owner[(y + dy).clip(0, height - 1), (x + dx).clip(0, width - 1)]
        found = np.where(found < 0, beside, found)
    letters = np.full(piece.mask.shape, -1)
    letters[piece.mask] = found
    return letters


def _misplaced_ink(subword: SubWord, letters: np.ndarray, line: np.ndarray) -> tuple[int, float]:
    """Find the true boundary that a cut fits best, and how much ink it leaves on the wrong side there."""
    chain = sever(subword, [CutProposal(line, "")])
    known = letters >= 0
    count = letters.max() + 1
    if not chain.joins or count < 2:
        return -1, np.inf
    # Each true letter's ink on the two sides of the cut.
    earlier = np.bincount(letters[known & (chain.labels == 0)], minlength=count)
    later = np.bincount(letters[known & (chain.labels == 1)], minlength=count)
    # For the boundary after each letter: the ink before it, and the ink on the wrong side of the cut.
    total = np.cumsum(earlier + later)
    wrong = (np.cumsum(later) + earlier.sum() - np.cumsum(earlier)).astype(float)
    # A cut must do better than no cut, or the tip of a sub-word would pass for a boundary.
    smaller_side = np.minimum(total, total[-1] - total)
    wrong[(wrong > 0.6 * smaller_side) | (smaller_side == 0)] = np.inf
    return int(wrong.argmin()), float(wrong.min() / (subword.stroke * subword.letter_height))


def _every_good_cut(fits: list[tuple[int, float]]) -> list[bool | None]:
    """Say of each cut whether it separates two true letters; None if it is neither good nor bad."""
    answers: list[bool | None] = []
    for boundary, wrong in fits:
        best = wrong <= min(other for at, other in fits if at == boundary)
        if wrong < (_FAR_MISS if best else _NEAR_MISS):
            answers.append(True)
        elif wrong > _CLEAR_MISS:
            answers.append(False)
        else:
            answers.append(None)
    return answers


def _one_cut_on_each_join(fits: list[tuple[int, float]], columns: list[float]) -> list[bool]:
    """Accept only the leftmost cut of each join, since section 5 counts a second one as an error.

    A network sees one point at a time, so it can learn this only if the same end is always chosen.
    `fits` holds the result of `_misplaced_ink` for each cut, and `columns` its x.
    """
    answers = [False] * len(fits)
    for boundary in {boundary for boundary, _ in fits}:
        misses = {index: wrong for index, (own, wrong) in enumerate(fits) if own == boundary}
        limit = max(_CLEAR_MISS, min(misses.values()))
        if limit < _FAR_MISS:
            on_join = [index for index, wrong in misses.items() if wrong <= limit]
            leftmost = min(on_join, key=lambda index: columns[index])
            answers[leftmost] = True
    return answers


def structural_examples(
    image: WordImage, truth: Segmentation, as_published: bool
) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Yield the network's name, its input and the answer for each candidate.

    The default merges the cuts of one join afterwards, so its networks may accept them all.
    """
    image = structural.prepare_image(image, as_published, None)
    frame = image.frame
    params = structural.Params(as_published=as_published)
    guides = guiding_map(frame.skeleton)
    for subword in frame.subwords:
        _, every = find_candidates(frame, subword, guides, params)
        candidates = [each for each in every if each.features is not None]
        letters = true_letters(image, truth, subword)
        fits = [_misplaced_ink(subword, letters, each.site.line) for each in candidates]
        columns = [each.proposal.x for each in candidates]
        answers = _one_cut_on_each_join(fits, columns) if as_published else _every_good_cut(fits)
        for (site, _, features), good in zip(candidates, answers, strict=True):
            if features is not None and good is not None:
                yield network_for(site, as_published).name, features, good


def valid_rows(letters: np.ndarray) -> np.ndarray:
    """Tell for each row of a block whether a level cut there separates one true letter from the next."""
    valid = np.zeros(len(letters), bool)
    known = letters >= 0
    areas = np.bincount(letters[known])
    # The stubs of the neighbours' joining strokes are not letters of this block.
    present = np.flatnonzero(areas >= 0.1 * areas.sum())
    for boundary in present[:-1]:
        # The ink of the upper letters, and of the lower ones, that lies down to each row.
        upper = np.cumsum((known & (letters <= boundary)).sum(axis=1))
        lower = np.cumsum((letters > boundary).sum(axis=1))
        upper_iou = upper / (upper[-1] + lower)
        lower_iou = (lower[-1] - lower) / (lower[-1] + upper[-1] - upper)
        overlap = np.minimum(upper_iou, lower_iou)
        if overlap.max() >= _STACKED:
            valid |= overlap >= overlap.max() - 0.12
    return valid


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
