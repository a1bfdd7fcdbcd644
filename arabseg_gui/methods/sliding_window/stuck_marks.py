"""Finding the marks, such as dots, that touch a letter's body, and separating them from it.

Such a mark is attached at a narrow point of the skeleton. `radius` is each pixel's distance to the paper.
"""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.imaging.features.skeleton import Graph, skeleton_graph
from arabseg_gui.imaging.features.subwords import Mark, SubWord, attach_marks, count_dots
from arabseg_gui.imaging.ink.morphology import distance_to_paper

_MARK_HEIGHT = 0.32
_MARK_WIDTH = 0.5
_CLEAR_ABOVE = 0.3
_CLEAR_BELOW = 0.08
"""In letter heights; the last two are how far from the baseline a mark must stay."""
_FORK_HEIGHT = 0.55
"""Letter heights above the baseline, from which a fork may be a mark."""
_DOT_RADIUS = 0.6
"""The least radius of a dot, in stroke widths."""
_LEAST_MARK_AREA = 0.6
"""In square stroke widths."""


def _narrow_points(graph: Graph, radius: np.ndarray, subword: SubWord) -> Iterator[np.ndarray]:
    """Find the points (x, y) where a stroke that leaves the baseline narrows and then swells to a dot.

    `graph` is the sub-word's skeleton. `radius` holds each pixel's distance to the paper, which is half the
    stroke's width on the skeleton.
    """
    for curve in graph.curves:
        # Walk from the end that is further from the baseline, but no further than a mark's width.
        rows = curve.points[:, 1]
        start_distance = abs(rows[0] - subword.baseline)
        stop_distance = abs(rows[-1] - subword.baseline)
        points = curve.points if start_distance > stop_distance else curve.points[::-1]
        points = points[: int(_MARK_WIDTH * subword.letter_height)]
        x, y = points.T
        radii = radius[y, x]
        # Find where the stroke is thinnest, compared with the widest place before it, which may be the dot.
        widest_so_far = np.maximum.accumulate(radii)
        narrowest = int((radii / widest_so_far).argmin())
        # A dot is at least twice as wide as that place.
        least_dot_radius = max(2 * radii[narrowest], _DOT_RADIUS * subword.stroke)
        if not curve.on_loop and widest_so_far[narrowest] >= least_dot_radius:
            yield points[narrowest]


def _points_under_forks(graph: Graph, subword: SubWord) -> Iterator[np.ndarray]:
    """Find the points (x, y) where a stem meets a small fork high above the baseline, such as a shadda.

    A fork is a node of the skeleton with one stalk, and with short dead ends (prongs) that reach to both
    sides. Each curve of a node starts at that node.
    """
    longest = _MARK_WIDTH * subword.letter_height
    for node in graph.nodes:
        prongs = [curve for curve in node.curves if curve.stop.kind == "end" and len(curve.points) <= longest]
        stalks = [curve for curve in node.curves if curve not in prongs]
        is_high = node.y <= subword.baseline - _FORK_HEIGHT * subword.letter_height
        if len(prongs) < 2 or len(stalks) != 1 or not is_high:
            continue
        tips = [curve.stop.x for curve in prongs]
        reaches_left = node.x - min(tips) > subword.stroke
        reaches_right = max(tips) - node.x > subword.stroke
        if reaches_left and reaches_right:
            stalk = stalks[0].points
            just_past_fork = int(subword.stroke) + 1  # pixels along the stalk
            yield stalk[min(just_past_fork, len(stalk) - 1)]


def _mark_cut_off_at(subword: SubWord, x: int, y: int, radius: float) -> np.ndarray | None:
    """Cut the ink by erasing a disc at (x, y), and return the mask of the mark that this cuts off.

    Return None unless the ink falls into two pieces, and the smaller has the size and the position of a mark.
    """
    remaining_ink = subword.mask.astype(np.uint8)
    cv2.circle(remaining_ink, (x, y), int(radius) + 1, color=0, thickness=cv2.FILLED)
    count, pieces, stats, _ = cv2.connectedComponentsWithStats(remaining_ink, connectivity=8)
    if count != 3:  # the paper and two pieces
        return None
    stats_without_background = stats[1:]
    piece_areas = stats_without_background[:, cv2.CC_STAT_AREA]
    smaller_piece = 1 + int(piece_areas.argmin())
    unit = subword.letter_height
    _, top, width, height, area = stats[smaller_piece].tolist()
    is_above = top + height < subword.baseline - _CLEAR_ABOVE * unit
    is_below = top > subword.baseline + _CLEAR_BELOW * unit
    is_small = height < _MARK_HEIGHT * unit and width < _MARK_WIDTH * unit
    is_upright_stroke = height >= 1.5 * width
    has_mark_shape = is_small and not is_upright_stroke
    least_area = _LEAST_MARK_AREA * subword.stroke**2
    quarter_of_ink = remaining_ink.sum() / 4
    has_mark_area = least_area < area < quarter_of_ink
    if (is_above or is_below) and has_mark_shape and has_mark_area:
        return np.asarray(pieces == smaller_piece)
    return None


def release_marks(subword: SubWord, skeleton: np.ndarray) -> tuple[SubWord, list[Mark]]:
    """Take off the marks that touch a sub-word. Return the sub-word without them, and those marks.

    `skeleton` is cropped like the sub-word's mask.
    """
    radius = distance_to_paper(subword.mask)
    body = subword
    freed_marks = []
    graph = skeleton_graph(skeleton & subword.mask)
    attachment_points = [*_narrow_points(graph, radius, subword), *_points_under_forks(graph, subword)]
    for point in attachment_points:
        x, y = point.tolist()
        mark_ink = _mark_cut_off_at(body, x, y, radius[y, x])
        if mark_ink is not None:
            mask, left, top = _cropped(mark_ink, body)
            freed_marks.append(Mark(mask, left, top, dots=count_dots(mask, body.stroke, body.letter_height)))
            body = replace(body, mask=body.mask & ~mark_ink)
    if not freed_marks:
        return subword, []
    mask, left, top = _cropped(body.mask, body)
    baseline_in_frame = body.baseline + body.y
    body = replace(body, mask=mask, x=left, y=top, baseline=baseline_in_frame - top, marks=[])
    # The body has changed, so all marks are attached anew. That changes them, so the old ones are copied.
    old_marks = [replace(mark) for mark in subword.marks]
    attach_marks([body], old_marks + freed_marks)
    return body, freed_marks


def _cropped(mask: np.ndarray, subword: SubWord) -> tuple[np.ndarray, int, int]:
    """Crop a mask of the sub-word's shape to its ink. Return the crop, and its left and top in the frame."""
    x, y, width, height = cv2.boundingRect(mask.view(np.uint8))
    return mask[y : y + height, x : x + width].copy(), subword.x + x, subword.y + y
