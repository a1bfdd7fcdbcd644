"""More letter shapes, from the real pen strokes of Calliar (Alyafeai and others, 2021; MIT licence).

A stroke is an array of points, of shape (count, 2). A letter's first stroke is its body. Its usual shapes are
the control points of its paths in `allographs`.
"""

import gzip
import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from arabseg_gui.core.alphabet import LETTERS, positions, split_letters, word_ends
from arabseg_gui.training.synthesis.paths import parse_path
from arabseg_gui.training.synthesis.pen import Traced, family_of, forms_of

# For each family of letters, the labels that Calliar may give to its first stroke.
_STROKE_LABELS = {
    "ا": "ا",
    "بتث": "ٮ",
    "ن": "ں",
    "يىئ": "ى",
    "جحخ": "ح",
    "دذ": "د",
    "رز": "ر",
    "سش": "س",
    "صض": "ص",
    "طظ": "ﺻ",
    "عغ": "ع",
    "ف": "ٯ",
    "ق": "ٯ",
    "ك": "ﻛل",
    "ل": "ل",
    "م": "م",
    "هة": "ه",
    "و": "و",
    "لا": "لا",
}
_MARK_LABELS = ".ء\u0605"
_MOST_LETTERS = 16  # longer phrases are mostly ornaments
_ALEF_UNITS = 30
_SHORTEST_ALEF = 20  # in Calliar's pixels; smaller writing is too coarse
_FEWEST_POINTS = 5
_SIZE_PADDING = 3  # keeps the ratio of two thin shapes' sizes near 1
_SMALLEST, _LARGEST = 0.55, 1.7  # as a share of the everyday letter's width and height
_LEAST_ADVANCE, _MOST_RISE = 4, 7  # from the start to the end of a medial letter that is not stacked


def _letters(text: str, strokes: list[tuple[str, np.ndarray]]) -> list[tuple[str, str, list[np.ndarray]]]:
    """List each letter with its form and its strokes. Return [] if the strokes do not spell the text.

    `strokes` holds Calliar's label and the points of each stroke, in writing order.
    """
    letters = split_letters(text)
    used_count = 0
    traced_letters: list[tuple[str, str, list[np.ndarray]]] = []
    if len(letters) > _MOST_LETTERS or not set(LETTERS).issuperset(letters):
        return []
    for letter, form in zip(letters, positions(letters, word_ends(text)), strict=True):
        if letter == "ء":  # its stroke is a mark, and marks are not among the strokes
            continue
        family = family_of(letter)
        stroke_count = 2 if family in ("لا", "طظ") else 1
        own_strokes = strokes[used_count : used_count + stroke_count]
        if not own_strokes:
            return []
        label, _ = own_strokes[0]
        if label not in _STROKE_LABELS[family]:
            return []
        # Skip lam-alef, whose strokes come in either order, and a final kaf, whose sign counts as a mark.
        is_final_kaf = letter == "ك" and label == "ل"
        if family != "لا" and not is_final_kaf:
            traced_letters.append((letter, form, [points for _, points in own_strokes]))
        used_count += len(own_strokes)
    return traced_letters if used_count == len(strokes) else []


def _has_usual_size(strokes: list[np.ndarray], usual_shapes: list[np.ndarray]) -> bool:
    """Say whether a letter's strokes are about as wide and as high as its usual shapes."""
    size = np.ptp(np.concatenate(strokes), axis=0)  # the width and the height
    usual_sizes = [np.ptp(shape, axis=0) for shape in usual_shapes]
    usual_size = np.median(usual_sizes, axis=0)
    ratios = (size + _SIZE_PADDING) / (usual_size + _SIZE_PADDING)
    return bool(ratios.min() >= _SMALLEST and ratios.max() <= _LARGEST)


def _is_stacked(body: np.ndarray) -> bool:
    """Say whether a medial letter is part of a stack: it hardly moves forward, or ends at another height."""
    advance, rise = body[-1] - body[0]
    return bool(advance < _LEAST_ADVANCE or abs(rise) > _MOST_RISE)


def _origin(body: np.ndarray, form: str, usual_shapes: list[np.ndarray]) -> np.ndarray:
    """Find the point that becomes 0,0: where the letter starts, on the baseline."""
    if form in ("medial", "final"):  # it starts where the letter before joins it
        return np.asarray(body[0])
    x, y = body.T
    if form == "initial":  # it ends on the baseline
        return np.array([x.min(), y[-1]])
    # An isolated letter has no join to show the baseline. Let it reach as low as its usual shapes do.
    usual_bottom = np.median([shape[:, 1].min() for shape in usual_shapes])
    return np.array([x.min(), y.min() - usual_bottom])


def _notation(letter: str, form: str, strokes: list[np.ndarray]) -> str | None:
    """Put a traced letter into the allographs' notation.

    Return None for a shape too unlike an everyday letter in size, or one that is part of a stack.
    """
    usual_shapes = [parse_path(path).controls for path in forms_of(letter)[form]]
    body = strokes[0]
    if len(body) < _FEWEST_POINTS or not _has_usual_size(strokes, usual_shapes):
        return None
    if form == "medial" and _is_stacked(body):
        return None
    origin = _origin(body, form, usual_shapes)
    paths = []
    for stroke in strokes:
        moved = (stroke - origin).astype(np.float32)
        # Keep only the points that are needed to follow the stroke within half a unit.
        controls = cv2.approxPolyDP(moved, epsilon=0.5, closed=False).reshape(-1, 2)
        if len(controls) < 2:
            return None
        paths.append(" ".join(f"{x:.1f},{y:.1f}" for x, y in controls))
    dot_x = body[:, 0].mean() - origin[0]
    return f"@{dot_x:.1f} " + " + ".join(paths)


def _scaled_letters(record: dict[str, Any]) -> list[tuple[str, str, list[np.ndarray]]]:
    """List each letter of one Calliar phrase with its form and strokes, scaled by the height of its alefs.

    Return [] if the phrase has no alef, or is written too small.
    """
    strokes = []
    for label, points in record["strokes"]:
        if label not in _MARK_LABELS:
            # Calliar's x runs rightwards and its y downwards, so both are turned around.
            strokes.append((label, -np.array(points, float)))
    alef_heights = [np.ptp(points[:, 1]) for label, points in strokes if label == "ا"]
    alef_height = np.median(alef_heights) if alef_heights else 0
    if alef_height < _SHORTEST_ALEF:
        return []
    scaled = [(label, points * _ALEF_UNITS / alef_height) for label, points in strokes]
    return _letters(record["text"], scaled)


def read_traced(path: Path) -> Traced:
    """Read allographs from gzipped JSON lines of `{"text": …, "strokes": [[label, [[x, y], …]], …]}`."""
    traced: Traced = defaultdict(list)
    with gzip.open(path) as lines:
        for record in map(json.loads, lines):
            for letter, form, strokes in _scaled_letters(record):
                notation = _notation(letter, form, strokes)
                if notation:
                    traced[family_of(letter), form].append(notation)
    return dict(traced)
