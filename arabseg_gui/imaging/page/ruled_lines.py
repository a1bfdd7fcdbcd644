"""Ruled lines, squares, margins and box rules on a page: thin marks that run on further than any stroke."""

import cv2
import numpy as np

from arabseg_gui.imaging.ink.measures import stroke_width

_STRIP = 12  # columns that are judged together
_DRIFT = 2  # rows by which a rule may climb from one strip to the next
_MOST_STRIPS = 40
_RING = np.ones((3, 3), np.uint8)


def _path_opening(strips: np.ndarray, length: int) -> np.ndarray:
    """Find for each cell the faintest value on the best nearly level path of `length` columns through it."""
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


def _rule_darkness(darkness: np.ndarray, length: float) -> np.ndarray:
    """Measure the darkness of the level rule, at least `length` long, at each pixel; 0 if there is none.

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
    """Mark the part of `ink` that is a level rule, except where a stroke crosses the rule or lies on it."""
    rule = _rule_darkness(darkness, length)
    if not (ink & (rule > 0)).any():
        return np.zeros(ink.shape, bool)
    # A rule is darker in places than at its faintest, but a pen that is darker still stays.
    faintest = np.arange(256)
    pen = np.percentile(darkness[ink], 95)
    darkest = np.clip((faintest + pen) / 2, 1.3 * faintest, 1.8 * faintest).clip(0, 255).astype(np.uint8)
    on_rule = ink & (darkness <= cv2.LUT(rule, darkest))
    # Most columns of a rule hold nothing else, so their runs give its thickness.
    sample = np.pad(on_rule[:, ::7].T, ((0, 0), (1, 1))).ravel()
    runs = np.diff(np.flatnonzero(sample[1:] != sample[:-1]))[::2]
    thickness = int(np.percentile(runs, 75)) if len(runs) else 1
    taller = (thickness + 2) | 1  # an odd number
    thick = cv2.morphologyEx(ink.view(np.uint8), cv2.MORPH_OPEN, np.ones((taller, 1), np.uint8))
    return np.asarray(on_rule & ~thick.view(bool))


def upright_rules(ink: np.ndarray, darkness: np.ndarray, length: float) -> np.ndarray:
    """Return the part of `ink` that is an upright rule, such as a margin or the side of a box."""
    turned = level_rules(cv2.transpose(ink.view(np.uint8)).view(bool), cv2.transpose(darkness), length)
    return np.asarray(cv2.transpose(turned.view(np.uint8)).view(bool))


def _box_sides(ink: np.ndarray, corners: np.ndarray, widest: int) -> np.ndarray:
    """Mark the ink of a box's sides, going out from its inside for as long as each ring has much ink."""
    inside = np.zeros(ink.shape, np.uint8)
    cv2.fillConvexPoly(inside, corners, 1)
    inside = cv2.erode(inside, _RING, iterations=2)
    grown = inside
    for thickness in range(widest):
        wider = cv2.dilate(grown, _RING)
        ring = wider > grown
        grown = wider
        if thickness > 2 and np.count_nonzero(ink & ring) <= 0.15 * np.count_nonzero(ring):
            break
    sides = ink & (grown > inside)
    # A stroke that crosses a side shows on both sides of it.
    wider_than_side = (thickness + 3) | 1  # an odd number
    bridge = np.ones((wider_than_side, wider_than_side), np.uint8)
    crossings = cv2.morphologyEx((ink & ~sides).view(np.uint8), cv2.MORPH_CLOSE, bridge)
    return np.asarray(sides & ~crossings.view(bool))


def boxes(ink: np.ndarray) -> np.ndarray:
    """Mark the sides of a form's boxes, however short: ink that surrounds a rectangle of paper."""
    found = np.zeros(ink.shape, bool)
    stroke = stroke_width(ink)
    outlines, family = cv2.findContours(ink.view(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    widest = int(3 * stroke) + 4
    sizes = [cv2.boundingRect(outline) for outline in outlines]
    for index, (outline, (x, y, width, height)) in enumerate(zip(outlines, sizes, strict=True)):
        parent = family[0, index, 3]  # only a hole has one
        if parent < 0 or min(width, height) < max(40, 12 * stroke):
            continue
        _, _, outer_width, outer_height = sizes[parent]
        if min(outer_width, outer_height) > ink.shape[1] / 3:
            continue  # squared paper or a table, whose rules are long enough to be found as such
        hull = cv2.convexHull(outline)
        corners = cv2.approxPolyDP(hull, 0.03 * min(width, height), True)
        if len(corners) == 4 and cv2.contourArea(corners) > 0.97 * cv2.contourArea(hull):
            left, top = max(0, x - 2 * widest), max(0, y - 2 * widest)
            window = np.s_[top : y + height + 2 * widest, left : x + width + 2 * widest]
            found[window] |= _box_sides(ink[window], (corners - (left, top)).astype(np.int32), widest)
    return found
