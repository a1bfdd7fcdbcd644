"""A cut-out letter (a glyph) as the classifiers take it, and the reduced alphabet of bodies and marks.

A letter's body is its main stroke, and its marks are its dots, hamza or madda. Many letters share one body.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from arabseg_gui.core.alphabet import split_letters
from arabseg_gui.core.junctions import grown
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
_TALL_PIECE = 0.55  # as a share of the glyph's height


@dataclass(frozen=True)
class Glyph:
    mask: np.ndarray
    joined_before: bool = False
    joined_after: bool = False

    def parts(self) -> tuple[np.ndarray, np.ndarray]:
        """Split the mask into the body and the marks. A tall piece, such as the stem of ط, is body too."""
        _, pieces, stats, _ = cv2.connectedComponentsWithStats(self.mask.astype(np.uint8), connectivity=8)
        stats_without_background = stats[1:]
        heights = stats_without_background[:, cv2.CC_STAT_HEIGHT]
        areas = stats_without_background[:, cv2.CC_STAT_AREA]
        is_largest = areas == areas.max(initial=0)
        is_tall = heights > _TALL_PIECE * self.mask.shape[0]
        piece_is_body = np.concatenate([[False], is_largest | is_tall])  # with the paper in front again
        body = piece_is_body[pieces]
        return body, self.mask & ~body


def _touches_next(segmentation: Segmentation, index: int) -> bool:
    """Say whether a letter's ink touches the ink of the next letter."""
    x0, y0, x1, y1 = segmentation.grid_boxes[index]
    crop = segmentation.owner[max(0, y0 - 1) : y1 + 1, max(0, x0 - 1) : x1 + 1]  # with one cell around it
    contact = grown(crop == index) & (crop == index + 1)
    return bool(contact.any())


def glyphs_of(segmentation: Segmentation) -> list[Glyph]:
    """Cut out each letter, and note whether its ink touches the letters before and after it."""
    touching = [_touches_next(segmentation, index) for index in range(len(segmentation.cuts))]
    links = [False, *touching, False]  # entry i is before letter i, and entry i + 1 is after it
    return [
        Glyph(segmentation.letter_mask(index), links[index], links[index + 1])
        for index in range(len(segmentation.labels))
    ]


def _body_class(letter: str, joined_after: bool) -> str:
    """Name a letter's body. Some letters share a body only when they are joined to the next letter."""
    if joined_after and letter in _LINKED_BODY:
        return _LINKED_BODY[letter]
    return "".join(_BODY.get(character, character) for character in letter)  # a lam-alef has two characters


def reduced(text: str, joined_after: bool) -> tuple[str, str]:
    """Return the body class and the mark class of a letter or a stacked pair. Marks are dots and hamzas."""
    letters = split_letters(text)
    # For each letter, whether it joins the next. The first letter of a pair always does.
    linked = [True] * (len(letters) - 1) + [joined_after]
    bodies = [_body_class(letter, link) for letter, link in zip(letters, linked, strict=True)]
    # Only a ك that is not joined to the next letter has its small mark.
    marks = [_MARK[sign] for sign in text if sign in _MARK and not (sign == "ك" and joined_after)]
    mark_class = marks[0] if marks else "none"
    return "+".join(bodies), mark_class


def _feature_rows(glyphs: Sequence[Glyph], masks: Sequence[np.ndarray], kind: str) -> np.ndarray:
    """Make a row for each glyph: the features of its mask, and then whether it is joined on each side."""
    links = np.array([(glyph.joined_before, glyph.joined_after) for glyph in glyphs], np.float32)
    features_of = FEATURES[kind]
    shapes = np.array([features_of(normalise(mask)) for mask in masks], np.float32)
    return np.hstack([shapes, links])


def whole_features(glyphs: Sequence[Glyph], kind: str) -> np.ndarray:
    """Compute a row of features for each glyph, from all its ink. `kind` is a key of FEATURES."""
    return _feature_rows(glyphs, [glyph.mask for glyph in glyphs], kind)


def _place_of_marks(body: np.ndarray, marks: np.ndarray) -> list[float]:
    """Describe the marks by five numbers: presence, height above the body, count, height and width.

    The factors set how much each number weighs beside the features of the marks' shape.
    """
    if not marks.any():
        return [0.0] * 5
    body_cells = np.argwhere(body)  # the row and the column of each
    mark_cells = np.argwhere(marks)
    body_size = np.ptp(body_cells, axis=0).max() + 1  # its longer side
    count_with_paper, _ = cv2.connectedComponents(marks.astype(np.uint8))
    count = min(count_with_paper - 1, 4)
    rows_above = body_cells[:, 0].mean() - mark_cells[:, 0].mean()
    rise = np.tanh(4 * rows_above / body_size)  # from -1 (well below the body) to 1 (well above it)
    marks_size = np.ptp(mark_cells, axis=0) + 1
    height, width = (3 * marks_size / body_size).clip(0, 3)  # 3 means at least as large as the body
    presence = 2  # it is 0 where there are no marks
    return [presence, 2 * rise, count, height, width]


def body_and_mark_features(glyphs: Sequence[Glyph]) -> tuple[np.ndarray, np.ndarray]:
    """Compute the features of the glyphs' bodies and of their marks, with a row for each glyph."""
    parts = [glyph.parts() for glyph in glyphs]
    bodies = _feature_rows(glyphs, [body for body, _ in parts], "surf")
    shapes = np.array([FEATURES["surf"](normalise(marks)) for _, marks in parts], np.float32)
    places = np.array([_place_of_marks(body, marks) for body, marks in parts], np.float32)
    return bodies, np.hstack([shapes, places])
