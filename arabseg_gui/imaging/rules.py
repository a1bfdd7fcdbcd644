"""Ruled lines, squares, margins and box rules on a page: thin marks that run on further than any stroke."""

import cv2
import numpy as np

_STRIP = 12  # columns that are judged together
_DRIFT = 2  # rows by which a rule may climb from one strip to the next
_MOST_STRIPS = 40


def _path_opening(strips: np.ndarray, length: int) -> np.ndarray:
    """For each cell, the faintest value on the best nearly level path of `length` columns through it."""
    drift = np.ones((2 * _DRIFT + 1, 1), np.uint8)

    def paths(values: np.ndarray) -> list[np.ndarray]:
        found = [values]
        for _ in range(length - 1):
            before = np.zeros_like(values)
            before[:, 1:] = cv2.dilate(found[-1], drift)[:, :-1]
            found.append(np.minimum(values, before))
        return found

    opened = np.zeros_like(strips)
    backwards = paths(np.ascontiguousarray(strips[:, ::-1]))
    for ending, starting in zip(paths(strips), reversed(backwards), strict=True):
        np.maximum(opened, np.minimum(ending, starting[:, ::-1]), out=opened)
    return opened


def rule_darkness(darkness: np.ndarray, length: float) -> np.ndarray:
    """The darkness of the level rule, at least `length` long, that passes each pixel; 0 where none does.

    Rules may slope and bend by about ten degrees, as they do in a photo.
    """
    height, width = darkness.shape
    count = int(min(length / _STRIP, _MOST_STRIPS))
    if count < 3 or width < count * _STRIP:
        return np.zeros_like(darkness)
    thickened = cv2.dilate(darkness, np.ones((3, 1), np.uint8))
    strips = cv2.erode(thickened, np.ones((1, _STRIP), np.uint8))[:, _STRIP // 2 :: _STRIP]
    opened = cv2.dilate(_path_opening(np.ascontiguousarray(strips), count), np.ones((5, 3), np.uint8))
    column = np.minimum(np.arange(width) // _STRIP, opened.shape[1] - 1)
    return np.asarray(opened.take(column, axis=1)).reshape(height, width)


def level_rules(ink: np.ndarray, darkness: np.ndarray, length: float) -> np.ndarray:
    """The part of `ink` that is a level rule, except where a stroke crosses the rule or lies on it."""
    rule = rule_darkness(darkness, length)
    on_rule = ink & (darkness <= cv2.convertScaleAbs(rule, alpha=1.8))
    if not on_rule.any():
        return on_rule
    # Most columns of a rule hold nothing else, so their runs give its thickness.
    sample = np.pad(on_rule[:, ::7].T, ((0, 0), (1, 1))).ravel()
    runs = np.diff(np.flatnonzero(sample[1:] != sample[:-1]))[::2]
    thickness = int(np.percentile(runs, 75)) if len(runs) else 1
    thick = cv2.morphologyEx(ink.view(np.uint8), cv2.MORPH_OPEN, np.ones((thickness + 2 | 1, 1), np.uint8))
    return np.asarray(on_rule & ~thick.view(bool))


def upright_rules(ink: np.ndarray, darkness: np.ndarray, length: float) -> np.ndarray:
    """The same for margins and the sides of boxes."""
    turned = level_rules(cv2.transpose(ink.view(np.uint8)).view(bool), cv2.transpose(darkness), length)
    return np.asarray(cv2.transpose(turned.view(np.uint8)).view(bool))
