"""Marks that touch a letter's body, found on its skeleton and taken off."""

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


def _waists(graph: Graph, radius: np.ndarray, subword: SubWord) -> Iterator[np.ndarray]:
    """Find the points (x, y) where a stroke that leaves the baseline narrows and then swells to a dot."""
    for curve in graph.curves:
        # Walk from the end that is further from the baseline, for as long as a mark can be.
        start_away, stop_away = np.abs(curve.points[[0, -1], 1] - subword.baseline)
        points = curve.points if start_away > stop_away else curve.points[::-1]
        points = points[: int(_MARK_WIDTH * subword.letter_height)]
        radii = radius[points[:, 1], points[:, 0]]
        swelling = np.maximum.accumulate(radii)  # the largest radius so far
        waist = int((radii / swelling).argmin())
        if not curve.on_loop and swelling[waist] >= max(2 * radii[waist], 0.6 * subword.stroke):
            yield points[waist]


def _fork_stalks(graph: Graph, subword: SubWord) -> Iterator[np.ndarray]:
    """Find the points where a stem meets a small fork high above the baseline, such as a shadda."""
    longest = _MARK_WIDTH * subword.letter_height
    for node in graph.nodes:
        prongs = [curve for curve in node.curves if curve.stop.kind == "end" and len(curve.points) <= longest]
        stalks = [curve for curve in node.curves if curve not in prongs]
        is_high = node.y <= subword.baseline - 0.55 * subword.letter_height
        if len(prongs) < 2 or len(stalks) != 1 or not is_high:
            continue
        tips = [curve.stop.x for curve in prongs]
        reaches_left = node.x - min(tips) > subword.stroke
        reaches_right = max(tips) - node.x > subword.stroke
        if reaches_left and reaches_right:
            stalk = stalks[0].points
            yield stalk[min(int(subword.stroke) + 1, len(stalk) - 1)]


def _beyond(subword: SubWord, x: int, y: int, radius: float) -> np.ndarray | None:
    """Cut the ink at a neck, and return the smaller piece if it has the size and the place of a mark."""
    rest = subword.mask.astype(np.uint8)
    cv2.circle(rest, (x, y), int(radius) + 1, color=0, thickness=cv2.FILLED)
    count, pieces, stats, _ = cv2.connectedComponentsWithStats(rest, connectivity=8)
    if count != 3:  # the paper and two pieces
        return None
    index = 1 + int(stats[1:, cv2.CC_STAT_AREA].argmin())
    unit = subword.letter_height
    _, top, width, height, area = stats[index].tolist()
    is_above = top + height < subword.baseline - _CLEAR_ABOVE * unit
    is_below = top > subword.baseline + _CLEAR_BELOW * unit
    has_mark_shape = height < min(_MARK_HEIGHT * unit, 1.5 * width) and width < _MARK_WIDTH * unit
    has_mark_area = 0.6 * subword.stroke**2 < area < rest.sum() / 4
    if (is_above or is_below) and has_mark_shape and has_mark_area:
        return np.asarray(pieces == index)
    return None


def release_marks(subword: SubWord, skeleton: np.ndarray) -> tuple[SubWord, list[Mark]]:
    """Take off the marks that touch a sub-word. Return the sub-word without them, and those marks.

    `skeleton` is cropped like the sub-word's mask.
    """
    radius = distance_to_paper(subword.mask)
    body = subword
    released = []
    graph = skeleton_graph(skeleton & subword.mask)
    for neck in (*_waists(graph, radius, subword), *_fork_stalks(graph, subword)):
        x, y = neck.tolist()
        part = _beyond(body, x, y, radius[y, x])
        if part is not None:
            mask, left, top = _cropped(part, body)
            released.append(Mark(mask, left, top, dots=count_dots(mask, body.stroke, body.letter_height)))
            body = replace(body, mask=body.mask & ~part)
    if not released:
        return subword, []
    mask, left, top = _cropped(body.mask, body)
    body = replace(body, mask=mask, x=left, y=top, baseline=body.baseline + body.y - top, marks=[])
    attach_marks([body], [replace(mark) for mark in subword.marks] + released)
    return body, released


def _cropped(mask: np.ndarray, subword: SubWord) -> tuple[np.ndarray, int, int]:
    x, y, width, height = cv2.boundingRect(mask.view(np.uint8))
    return mask[y : y + height, x : x + width].copy(), subword.x + x, subword.y + y
