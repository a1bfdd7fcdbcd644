"""More allographs, from the real pen strokes of Calliar (Alyafeai and others, 2021; MIT licence)."""

import gzip
import json
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np

from arabseg_gui.core.alphabet import LETTERS, positions, split_letters, word_ends
from arabseg_gui.training.synthesis.paths import parse_path
from arabseg_gui.training.synthesis.pen import Traced, family_of, forms_of

_STROKE_LABELS = {
    **{"ا": "ا", "بتث": "ٮ", "ن": "ں", "يىئ": "ى", "جحخ": "ح", "دذ": "د", "رز": "ر", "سش": "س", "صض": "ص"},
    **{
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
    },
}
_MARK_LABELS = ".ء\u0605"
_MOST_LETTERS = 16  # longer phrases are mostly ornaments


def _letters(text: str, strokes: list[tuple[str, np.ndarray]]) -> list[tuple[str, str, list[np.ndarray]]]:
    """List each letter with its form and strokes. Return nothing if the strokes do not spell the text."""
    letters = split_letters(text)
    at = 0
    found: list[tuple[str, str, list[np.ndarray]]] = []
    if len(letters) > _MOST_LETTERS or not set(LETTERS).issuperset(letters):
        return []
    for letter, form in zip(letters, positions(letters, word_ends(text)), strict=True):
        if letter == "ء":
            continue
        family = family_of(letter)
        own = strokes[at : at + (2 if family in ("لا", "طظ") else 1)]
        if not own or own[0][0] not in _STROKE_LABELS[family]:
            return []
        # Lam-alef's strokes come in either order, and a final kaf's sign is filed with the marks.
        if family != "لا" and not (letter == "ك" and own[0][0] == "ل"):
            found.append((letter, form, [points for _, points in own]))
        at += len(own)
    return found if at == len(strokes) else []


def _notation(letter: str, form: str, strokes: list[np.ndarray]) -> str | None:
    """Put a traced letter into the allographs' notation.

    Return None for a shape too unlike an everyday letter in size, or one that is part of a stack.
    """
    usual = [parse_path(path).controls for path in forms_of(letter)[form]]
    body = strokes[0]
    size = (np.ptp(np.concatenate(strokes), axis=0) + 3) / (
        np.median([np.ptp(u, axis=0) for u in usual], 0) + 3
    )
    onwards, rise = body[-1] - body[0]
    if (
        len(body) < 5
        or size.min() < 0.55
        or size.max() > 1.7
        or (form == "medial" and (onwards < 4 or abs(rise) > 7))
    ):
        return None
    level = body[-1, 1] if form == "initial" else body[:, 1].min() - np.median([u[:, 1].min() for u in usual])
    origin = body[0] if form in ("medial", "final") else np.array([body[:, 0].min(), level])
    controls = [
        cv2.approxPolyDP((stroke - origin).astype(np.float32), 0.5, False)[:, 0] for stroke in strokes
    ]
    if min(map(len, controls)) < 2:
        return None
    paths = " + ".join(" ".join(f"{x:.1f},{y:.1f}" for x, y in points) for points in controls)
    return f"@{body[:, 0].mean() - origin[0]:.1f} {paths}"


def read_traced(path: Path) -> Traced:
    """Read allographs from gzipped JSON lines of `{"text": …, "strokes": [[label, [[x, y], …]], …]}`."""
    traced: Traced = defaultdict(list)
    with gzip.open(path) as lines:
        for record in map(json.loads, lines):
            strokes = [
                (label, -np.array(points, float))
                for label, points in record["strokes"]
                if label not in _MARK_LABELS
            ]
            alefs = [np.ptp(points[:, 1]) for label, points in strokes if label == "ا"]
            if not alefs or np.median(alefs) < 20:  # an alef gives the scale
                continue
            for letter, form, own in _letters(record["text"], strokes):
                if notation := _notation(letter, form, [points * 30 / np.median(alefs) for points in own]):
                    traced[family_of(letter), form].append(notation)
    return dict(traced)
