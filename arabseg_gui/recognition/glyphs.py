"""A cut-out letter as the classifiers take it, and the reduced alphabet of bodies and marks."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from arabseg_gui.core.alphabet import split_letters
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.recognition.features import FEATURES, normalise

OVERLAPS = ("لح", "لج", "لخ", "لم", "مح", "مج", "مخ", "بح", "تح", "نح", "يح")
"""Stacked pairs that are read whole when a method leaves them uncut."""

_FAMILIES = ("اأإآ", "بتث", "جحخ", "دذ", "رز", "سش", "صض", "طظ", "عغ", "هة", "وؤ", "ىيئ")
_BODY = {letter: family[0] for family in _FAMILIES for letter in family}
_LINKED_BODY = {**dict.fromkeys("بتثنيئ", "tooth"), "ق": "ف"}
_MARKS = {
    "one above": "خذزضظغفن",
    "two above": "تقة",
    "three above": "ثش",
    "one below": "بج",
    "two below": "ي",
    "hamza above": "أؤئك",
    "hamza below": "إ",
    "madda": "آ",
}
_MARK = {letter: mark for mark, letters in _MARKS.items() for letter in letters}


@dataclass(frozen=True)
class Glyph:
    mask: np.ndarray
    joined_before: bool = False
    joined_after: bool = False

    def parts(self) -> tuple[np.ndarray, np.ndarray]:
        """Split the mask into the body and the marks. A tall piece, such as the stem of ط, is body too."""
        _, pieces, stats, _ = cv2.connectedComponentsWithStats(self.mask.astype(np.uint8), connectivity=8)
        height, area = stats[1:, cv2.CC_STAT_HEIGHT], stats[1:, cv2.CC_STAT_AREA]
        is_body = (area == area.max(initial=0)) | (height > 0.55 * len(self.mask))
        body = np.concatenate([[False], is_body])[pieces]  # piece 0 is the paper
        return body, self.mask & ~body


def glyphs_of(segmentation: Segmentation) -> list[Glyph]:
    """Cut out each letter, and note whether its ink touches the letters before and after it."""
    touching = []
    for index, (x0, y0, x1, y1) in enumerate(segmentation.grid_boxes[:-1]):
        crop = segmentation.owner[max(0, y0 - 1) : y1 + 1, max(0, x0 - 1) : x1 + 1]
        around = cv2.dilate((crop == index).view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
        touching.append(bool((crop[around] == index + 1).any()))
    links = [False, *touching, False]
    return [
        Glyph(segmentation.letter_mask(index), links[index], links[index + 1])
        for index in range(len(segmentation.labels))
    ]


def _body_class(letter: str, joined_after: bool) -> str:
    if joined_after and letter in _LINKED_BODY:
        return _LINKED_BODY[letter]
    return "".join(_BODY.get(sign, sign) for sign in letter)


def reduced(text: str, joined_after: bool) -> tuple[str, str]:
    """Return the body class and the mark class of a letter or a stacked pair. Marks are dots and hamzas."""
    letters = split_letters(text)
    linked = [True] * (len(letters) - 1) + [joined_after]
    bodies = [_body_class(letter, link) for letter, link in zip(letters, linked, strict=True)]
    # Only a ك that is not joined to the next letter has its small mark.
    marks = [_MARK[sign] for sign in text if sign in _MARK and not (sign == "ك" and joined_after)]
    return "+".join(bodies), marks[0] if marks else "none"


def _feature_rows(glyphs: Sequence[Glyph], masks: Sequence[np.ndarray], kind: str) -> np.ndarray:
    """Make a row for each glyph: the features of its mask, and then whether it is joined on each side."""
    links = np.array([(glyph.joined_before, glyph.joined_after) for glyph in glyphs], np.float32)
    return np.hstack([np.array([FEATURES[kind](normalise(mask)) for mask in masks], np.float32), links])


def whole_features(glyphs: Sequence[Glyph], kind: str) -> np.ndarray:
    return _feature_rows(glyphs, [glyph.mask for glyph in glyphs], kind)


def _place_of_marks(body: np.ndarray, marks: np.ndarray) -> list[float]:
    """Describe the marks by five numbers: presence, height above the body, count, height and width.

    The factors set how much each number weighs beside the features of the marks' shape.
    """
    if not marks.any():
        return [0.0] * 5
    on_body = np.argwhere(body)
    on_marks = np.argwhere(marks)
    size = np.ptp(on_body, axis=0).max() + 1
    count_with_paper, _ = cv2.connectedComponents(marks.astype(np.uint8))
    pieces = count_with_paper - 1
    rows_above = on_body[:, 0].mean() - on_marks[:, 0].mean()
    rise = np.tanh(4 * rows_above / size)
    marks_size = np.ptp(on_marks, axis=0) + 1
    height, width = (3 * marks_size / size).clip(0, 3)
    return [2, 2 * rise, min(pieces, 4), height, width]


def body_and_mark_features(glyphs: Sequence[Glyph]) -> tuple[np.ndarray, np.ndarray]:
    """Compute the features of the glyphs' bodies and those of their marks, with a row for each glyph."""
    parts = [glyph.parts() for glyph in glyphs]
    bodies = _feature_rows(glyphs, [body for body, _ in parts], "surf")
    shapes = np.array([FEATURES["surf"](normalise(marks)) for _, marks in parts], np.float32)
    places = np.array([_place_of_marks(body, marks) for body, marks in parts], np.float32)
    return bodies, np.hstack([shapes, places])
