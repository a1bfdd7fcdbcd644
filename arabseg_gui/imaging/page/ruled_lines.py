"""Ruled lines (rules), squares, margins and boxes on a page. They are thin, and longer than any stroke."""

import cv2
import numpy as np

from arabseg_gui.imaging.ink.measures import stroke_width
from arabseg_gui.imaging.ink.morphology import column_runs

_STRIP = 12  # columns that are judged together
_DRIFT = 2  # rows by which a rule may climb from one strip to the next
_MOST_STRIPS = 40
_RING = np.ones((3, 3), np.uint8)


def _paths_from_left(strips: np.ndarray, longest: int) -> list[np.ndarray]:
    """Find for each cell the darkness of the darkest nearly level path that ends there.

    `strips` holds a darkness for each row and each strip of columns. A path moves one strip to the right at
    each step, and is as dark as its faintest cell. The result has an array for each length, 1 to `longest`.
    """
    drift = np.ones((2 * _DRIFT + 1, 1), np.uint8)
    by_length = [strips]
    for _ in range(longest - 1):
        best_before = np.zeros_like(strips)
        # Take the darkest path that ends in the strip on the left, within `_DRIFT` rows.
        best_before[:, 1:] = cv2.dilate(by_length[-1], drift)[:, :-1]
        by_length.append(np.minimum(strips, best_before))
    return by_length


def _path_opening(strips: np.ndarray, length: int) -> np.ndarray:
    """Find for each cell the darkness of the darkest nearly level path of `length` columns through it.

    A path is as dark as its faintest cell.
    """
    from_left = _paths_from_left(strips, length)
    mirrored = np.ascontiguousarray(strips[:, ::-1])
    from_right = [paths[:, ::-1] for paths in _paths_from_left(mirrored, length)]
    opened = np.zeros_like(strips)
    # The longer the part on the left of a cell is, the shorter is the part on its right.
    for left, right in zip(from_left, reversed(from_right), strict=True):
        np.maximum(opened, np.minimum(left, right), out=opened)
    return opened


def _rule_darkness(darkness: np.ndarray, length: float) -> np.ndarray:
    """Measure the darkness of the level rule, at least `length` long, at each pixel; 0 if there is none.

    The image is cut into upright strips. A rule is a path that stays dark from strip to strip. So it may
    slope and bend by about ten degrees, as it does in a photo.
    """
    height, width = darkness.shape
    strip_count = int(min(length / _STRIP, _MOST_STRIPS))
    if strip_count < 3 or width < strip_count * _STRIP:
        return np.zeros_like(darkness)
    thickened = cv2.dilate(darkness, np.ones((3, 1), np.uint8))
    # Each strip becomes one column, which holds the faintest value in each of its rows.
    faintest = cv2.erode(thickened, np.ones((1, _STRIP), np.uint8))
    strips = np.ascontiguousarray(faintest[:, _STRIP // 2 :: _STRIP])
    rules = _path_opening(strips, strip_count)
    rules = cv2.dilate(rules, np.ones((5, 3), np.uint8))  # to cover a rule's edges and ends
    # Go back from strips to columns.
    strip_of_column = np.minimum(np.arange(width) // _STRIP, rules.shape[1] - 1)
    return np.asarray(rules.take(strip_of_column, axis=1)).reshape(height, width)


def _darkest_of_rule(pen_darkness: float) -> np.ndarray:
    """Make a table that gives, for a rule's faintest darkness (0 to 255), the darkest that it may be.

    The limit is half way from the rule to `pen_darkness`, so that a darker stroke is not mistaken for the
    rule. It is kept between 1.3 and 1.8 times the rule's darkness.
    """
    faintest = np.arange(256)
    half_way = (faintest + pen_darkness) / 2
    darkest = np.clip(half_way, 1.3 * faintest, 1.8 * faintest)
    return darkest.clip(0, 255).astype(np.uint8)


def _rule_thickness(on_rule: np.ndarray) -> int:
    """Measure a rule's thickness. Most of its columns hold nothing else, so their runs of ink give it."""
    _, starts, stops = column_runs(on_rule[:, ::7])  # every seventh column is enough
    return int(np.percentile(stops - starts, 75)) if len(starts) else 1


def level_rules(ink: np.ndarray, darkness: np.ndarray, length: float) -> np.ndarray:
    """Mark the part of `ink` that is a level rule, except where a stroke crosses the rule or lies on it.

    `darkness` says how much darker than the paper each pixel is. A rule is at least `length` pixels long.
    """
    rule_darkness = _rule_darkness(darkness, length)
    if not (ink & (rule_darkness > 0)).any():
        return np.zeros(ink.shape, bool)
    pen_darkness = float(np.percentile(darkness[ink], 95))
    darkest_allowed = cv2.LUT(rule_darkness, _darkest_of_rule(pen_darkness))
    on_rule = ink & (darkness <= darkest_allowed)
    # An opening keeps only the ink that is taller than the rule. That ink is a stroke.
    taller_than_rule = (_rule_thickness(on_rule) + 2) | 1  # an odd number
    thick_ink = cv2.morphologyEx(ink.view(np.uint8), cv2.MORPH_OPEN, np.ones((taller_than_rule, 1), np.uint8))
    return np.asarray(on_rule & ~thick_ink.view(bool))


def upright_rules(ink: np.ndarray, darkness: np.ndarray, length: float) -> np.ndarray:
    """Return the part of `ink` that is an upright rule, such as a margin or the side of a box."""
    turned_ink = cv2.transpose(ink.view(np.uint8)).view(bool)
    turned = level_rules(turned_ink, cv2.transpose(darkness), length)
    return np.asarray(cv2.transpose(turned.view(np.uint8)).view(bool))


def _box_sides(ink: np.ndarray, corners: np.ndarray, widest: int) -> np.ndarray:
    """Mark the ink of a box's sides.

    The inside of the box, given by its `corners`, grows by one ring of pixels at a time. It stops at a ring
    with little ink, or after `widest` rings.
    """
    inside = np.zeros(ink.shape, np.uint8)
    cv2.fillConvexPoly(inside, corners, 1)
    inside = cv2.erode(inside, _RING, iterations=2)
    grown_box = inside
    for thickness in range(widest):
        wider_box = cv2.dilate(grown_box, _RING)
        ring = wider_box > grown_box  # the pixels that were just added
        grown_box = wider_box
        is_past_inside = thickness > 2  # the first rings only undo the erosion, and reach the side
        if is_past_inside and np.count_nonzero(ink & ring) <= 0.15 * np.count_nonzero(ring):
            break
    all_rings = grown_box > inside
    sides = ink & all_rings
    # Leave strokes that cross a side. They have ink inside and outside the box, which a closing joins.
    wider_than_side = (thickness + 3) | 1  # an odd number
    bridge = np.ones((wider_than_side, wider_than_side), np.uint8)
    crossings = cv2.morphologyEx((ink & ~sides).view(np.uint8), cv2.MORPH_CLOSE, bridge)
    return np.asarray(sides & ~crossings.view(bool))


def _box_corners(outline: np.ndarray, shorter_side: int) -> np.ndarray | None:
    """Find the four corners of an outline, or None if it does not have four straight sides."""
    hull = cv2.convexHull(outline)
    corners = cv2.approxPolyDP(hull, epsilon=0.03 * shorter_side, closed=True)
    if len(corners) == 4 and cv2.contourArea(corners) > 0.97 * cv2.contourArea(hull):
        return np.asarray(corners)
    return None


def boxes(ink: np.ndarray) -> np.ndarray:
    """Mark the sides of a form's boxes, however short: ink that surrounds a rectangle of paper."""
    sides = np.zeros(ink.shape, bool)
    stroke = stroke_width(ink)
    smallest_box = max(40, 12 * stroke)
    widest_side = int(3 * stroke) + 4
    margin = 2 * widest_side
    outlines, hierarchy = cv2.findContours(ink.view(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    bounds = [cv2.boundingRect(outline) for outline in outlines]
    for index, (x, y, width, height) in enumerate(bounds):
        parent = hierarchy[0, index, 3]  # the outline around this one; -1 unless this one is a hole
        if parent < 0 or min(width, height) < smallest_box:
            continue
        _, _, outer_width, outer_height = bounds[parent]
        if min(outer_width, outer_height) > ink.shape[1] / 3:
            continue  # squared paper or a table, whose rules are long enough to be found as such
        corners = _box_corners(outlines[index], min(width, height))
        if corners is not None:
            left, top = max(0, x - margin), max(0, y - margin)
            window = np.s_[top : y + height + margin, left : x + width + margin]
            corners = (corners - (left, top)).astype(np.int32)
            sides[window] |= _box_sides(ink[window], corners, widest_side)
    return sides
