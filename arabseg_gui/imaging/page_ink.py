"""From a page's grey levels to its writing: without stains, show-through, rules, or the desk around it."""

import cv2
import numpy as np

from arabseg_gui.imaging import binarise, rules
from arabseg_gui.imaging.pieces import Pieces

_MIN_DARKNESS = 22  # of 255; anything fainter is the paper's grain


def even_light(grey: np.ndarray) -> np.ndarray:
    """Divide by the paper's brightness, taken so near to each stroke that stains count as paper."""
    step = max(1, round(max(grey.shape) / 600))
    small = binarise.shrink(grey, step)
    reach = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (11, 11))
    paper = cv2.morphologyEx(small, cv2.MORPH_CLOSE, reach)
    # What is far darker than the sheet is a desk or a scanner's lid, and its grain is not ink.
    outside = cv2.dilate((paper < 0.3 * np.percentile(paper[::4, ::4], 80)).view(np.uint8), reach)
    paper[outside.view(bool)] = 1
    paper = cv2.resize(paper, None, fx=step, fy=step, interpolation=cv2.INTER_LINEAR)
    return np.asarray(
        cv2.divide(cv2.max(grey, 1), cv2.max(paper[: len(grey), : grey.shape[1]], 1), scale=255)
    )


def _darkness(flat: np.ndarray) -> tuple[np.ndarray, float]:
    """How much darker than the paper each pixel is, and how much of that the paper's grain explains."""
    lower, paper = np.percentile(flat[::5, ::5], (30, 55))
    return cv2.subtract(np.full_like(flat, int(paper)), flat), float(5 * (paper - lower))


def find_ink(flat: np.ndarray) -> np.ndarray:
    """Pixels about half as dark as the stroke that they lie on, in pieces that are somewhere dark as ink."""
    darkness, grain = _darkness(flat)
    darkest = cv2.dilate(darkness, np.ones((5, 5), np.uint8))
    crests = darkness[::2][(darkness[::2] == darkest[::2]) & (darkness[::2] > max(_MIN_DARKNESS, grain))]
    if len(crests) < 8:
        return np.zeros(flat.shape, bool)
    # Rules and show-through may have more crests than the writing has, but they are fainter.
    crests = np.sort(crests)
    weights = np.cumsum(crests.astype(float) ** 2)
    level = float(crests[np.searchsorted(weights, 0.6 * weights[-1])])
    floor = max(0.2 * level, grain, _MIN_DARKNESS / 2)
    pieces = Pieces(darkness > cv2.max(cv2.convertScaleAbs(darkest, alpha=0.42), floor))
    return pieces.mask(pieces.most(darkness.ravel()[pieces.cells]) >= max(0.42 * level, _MIN_DARKNESS))


def find_writing(binary: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """The part of `binary` that is left without rules, their faint remains, and specks."""
    darkness, _ = _darkness(flat)
    width = binary.shape[1]
    length = min(max(width / 5, 8 * Pieces(binary).letter_height), 0.9 * width)
    ink = binary & ~rules.level_rules(binary, darkness, length)
    ink &= ~rules.upright_rules(binary, darkness, 4 * Pieces(ink).letter_height)
    pieces = Pieces(ink)
    if not pieces.count:
        return ink
    peak = pieces.most(darkness.ravel()[pieces.cells])
    level = np.median(peak[pieces.piece])
    keep = (peak >= 0.42 * level) & (pieces.area >= max(3, 0.2 * pieces.stroke**2))
    keep &= pieces.height < 8 * pieces.letter_height
    return pieces.mask(keep)
