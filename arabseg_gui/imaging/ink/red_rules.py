"""Red margins and ruled lines (rules), which are found by their colour before an image is made grey."""

import math

import cv2
import numpy as np

_MOST_CELLS = 1_000_000
_LEAST_REDNESS = 24  # levels by which a rule is redder than the paper beside it
_LEAST_CONTRAST = 60  # grey levels between paper and writing
_WIDEST = 11  # cells
_LONGEST_GAP = 25  # cells; a stroke that crosses a rule hides it
_LEAST_LENGTH = 0.4  # of the image
_MOST_SLOPE = 0.15
_DARKNESS_OF_RED = 0.65  # grey levels that are lost for each level of redness


def redness_step(width: int, height: int) -> int:
    """Say how many pixels lie between two samples of an image's redness."""
    return max(1, math.isqrt(width * height // _MOST_CELLS))


def redness_of(pixels: np.ndarray, step: int) -> np.ndarray:
    """Sample by how much RGB pixels are more red than green."""
    red = pixels[::step, ::step, 0]
    green = pixels[::step, ::step, 1]
    return np.asarray(np.maximum(red, green) - green)  # plain `red - green` would wrap around below 0


def _upright_rules(red: np.ndarray) -> np.ndarray:
    """Find the part of a mask that is long, straight and upright."""
    joined = cv2.morphologyEx(red, cv2.MORPH_CLOSE, np.ones((_LONGEST_GAP, 1), np.uint8))
    _, pieces, stats, _ = cv2.connectedComponentsWithStats(joined)
    width = stats[:, cv2.CC_STAT_WIDTH]
    height = stats[:, cv2.CC_STAT_HEIGHT]
    is_long = height > max(_LONGEST_GAP, _LEAST_LENGTH * len(red))
    is_rule = is_long & (width < _WIDEST + _MOST_SLOPE * height)
    return np.asarray(red & is_rule[pieces])


def erase_red_rules(grey: np.ndarray, redness: np.ndarray, step: int) -> None:
    """Lighten red rules in `grey` to the paper, in place. Strokes that cross them stay, as does red writing.

    `redness` comes from `redness_of`. It has one cell for `step` x `step` pixels of `grey`.
    """
    if min(redness.shape) <= _WIDEST or np.ptp(redness) <= _LEAST_REDNESS:
        return
    # Only what is narrow counts, since yellowed paper and rust are reddish too.
    narrow_redness = cv2.morphologyEx(redness, cv2.MORPH_TOPHAT, np.ones((_WIDEST, _WIDEST), np.uint8))
    red = (narrow_redness > _LEAST_REDNESS).view(np.uint8)
    if np.count_nonzero(red) < _LEAST_LENGTH * min(red.shape):
        return
    level_rules = _upright_rules(cv2.transpose(red)).T
    rules = _upright_rules(red) | level_rules
    if 2 * np.count_nonzero(rules) <= np.count_nonzero(red):  # half the red is no rule, so the pen may be red
        return
    with_edges = cv2.dilate(rules, np.ones((5, 5), np.uint8))
    grey_elsewhere = grey[::step, ::step][with_edges == 0]
    if grey_elsewhere.size == 0 or np.ptp(grey_elsewhere) < _LEAST_CONTRAST:
        return  # there is no other ink, so the red stroke is the writing
    _lighten(grey, with_edges, narrow_redness, step)


def _lighten(grey: np.ndarray, rules: np.ndarray, redness: np.ndarray, step: int) -> None:
    """Undo, in place, the darkening by red rules. A cell of `rules` and `redness` is `step` pixels wide."""
    left, top, width, height = cv2.boundingRect(rules)
    part = grey[top * step : (top + height) * step, left * step : (left + width) * step]
    rule_redness = (redness * rules)[top : top + height, left : left + width]
    tint = cv2.resize(rule_redness, None, fx=step, fy=step)  # from cells to pixels
    tint = tint[: part.shape[0], : part.shape[1]]
    # Add only the brightness that the red took away, so that a stroke that crosses a rule stays dark.
    lightened = cv2.addWeighted(part, 1, tint, _DARKNESS_OF_RED, 0)
    paper = cv2.dilate(part, np.ones((_WIDEST * step, _WIDEST * step), np.uint8))  # the brightest nearby
    part[:] = cv2.min(lightened, paper)
