"""From a file's shapes and the image's ink to letters, and cuts with spans."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from arabseg_gui.core.alphabet import as_given, clean_text
from arabseg_gui.core.boundaries import cuts_between
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Segmentation, label_boxes
from arabseg_gui.formats.common import label_check
from arabseg_gui.formats.common.class_names import Meaning, meaning_of
from arabseg_gui.formats.common.records import Labels
from arabseg_gui.formats.common.shape_placement import ShapeMask, cover_of, mapped_box, regions_of
from arabseg_gui.formats.common.shapes import FormatError, Shape, left_out
from arabseg_gui.formats.importer import ink_assignment, ink_check
from arabseg_gui.formats.importer.ordering import reading_order
from arabseg_gui.formats.importer.spans import with_spans
from arabseg_gui.imaging.word import WordImage

MAX_LETTERS = 300
_SLIP_AREA = 0.5  # in squared stroke widths: smaller than a dot
_MOSTLY_INSIDE = 0.8
_LEAST_HELD = 0.7  # boxes that people draw hold nine tenths or more
_A_LETTERS_WORTH = 0.2  # of the mean letter's ink, since a tooth is small
_MOST_COVER = 2.0  # boxes over each cell of ink, on average
_MISSING = Message("its shapes miss much of their strokes, so it may describe another image")
_OVERLAPPING = Message("its boxes lie mostly on one another, so their numbers may be in another order")
MISPLACED = _MISSING, _OVERLAPPING
"""The doubts that say that the shapes are in the wrong places."""


@dataclass
class Roles:
    """A file's shapes, sorted into letters, marks, and the text of boxes round whole words."""

    letters: dict[Shape, Meaning] = field(default_factory=dict)
    marks: list[Shape] = field(default_factory=list)
    text: str = ""


@dataclass
class ImportedWord:
    """The letters and the text that a file's labels give one word."""

    segmentation: Segmentation | None
    text: str
    """The file's own text, in logical order."""
    notes: list[str] = field(default_factory=list)
    doubt: str = ""
    """Why it must not be confirmed."""


def _holds(box: np.ndarray, others: np.ndarray) -> np.ndarray:
    shared = (np.minimum(box[2:], others[:, 2:]) - np.maximum(box[:2], others[:, :2])).clip(0).prod(axis=1)
    return np.asarray(shared > _MOSTLY_INSIDE * (others[:, 2:] - others[:, :2]).prod(axis=1))


def roles_of(labels: Labels) -> Roles:
    """Sort the shapes by role. Letters lose repeats and the file's order, so that it settles no tie."""
    roles = Roles()
    words = []
    meanings = {shape: meaning_of(shape.label, labels.literal) for shape in labels.shapes}
    roles.marks = [shape for shape in meanings if meanings[shape].kind == "mark"]
    solid = [shape for shape in meanings if meanings[shape].kind not in ("mark", "enclosure")]
    boxes = np.array([shape.bounds for shape in solid])
    distinct = dict[bytes, Shape]()
    only_words = all(meanings[shape].kind == "text" for shape in solid)
    for shape in sorted(solid, key=lambda shape: (shape.geometry, shape.label or "")):
        meaning = meanings[shape]
        written = meaning_of(shape.label, True)
        # "عين" names a letter, but is a word where it stands round others.
        if meaning.kind != "letter" or written.kind == "text":
            inner = _holds(shape.bounds, boxes).sum() - 1
            if only_words or inner >= (max(2, len(solid) - 1) if meaning.kind == "unlabelled" else 2):
                words += [shape] if written.kind == "text" and meaning.kind in ("text", "letter") else []
                continue
        first = distinct.setdefault(shape.geometry, shape)
        options = tuple(dict.fromkeys(roles.letters.get(first, meaning).options + meaning.options))
        roles.letters[first] = Meaning("letter", options) if first is not shape and options else meaning
    outer = np.array([shape.bounds for shape in words])
    nested = {
        word for shape in words for word in np.array(words)[_holds(shape.bounds, outer)] if word is not shape
    }
    in_order = sorted((shape for shape in words if shape not in nested), key=lambda shape: -shape.bounds[2])
    covered = all(any(_holds(word.bounds, s.bounds[None])[0] for word in in_order) for s in roles.letters)
    roles.text = as_given(" ".join(shape.label or "" for shape in in_order)) if covered else ""
    return roles


def share_ink(image: WordImage, regions: Sequence[ShapeMask], by_boxes: bool) -> tuple[list[int], np.ndarray]:
    """The regions that are letters, and their owner grid. A slip of the mouse leaves a shape that is none."""
    least = _SLIP_AREA * image.stroke_cells**2 if by_boxes else 0
    drawn = [index for index, region in enumerate(regions) if region.mask.sum() > least]
    kept = [index for index in drawn if regions[index].of(image.binary).any()]
    while kept and 2 * len(kept) >= len(drawn):
        share = ink_assignment.share_by_boxes if by_boxes else ink_assignment.share_by_polygons
        owner = share(image, [regions[index] for index in kept])
        areas = np.bincount(owner[owner >= 0], minlength=len(kept))
        if areas.all():
            return kept, owner
        kept = [index for index, area in zip(kept, areas, strict=True) if area]
    raise FormatError("most of its shapes hold no ink, so it does not seem to describe this image")


def _misses_a_letter(image: WordImage, regions: Sequence[ShapeMask]) -> bool:
    inside = cover_of(regions, image.ink.shape) > 0
    return bool((image.ink & ~inside).sum() > _A_LETTERS_WORTH * (image.ink & inside).sum() / len(regions))


def _misses_its_strokes(regions: Sequence[ShapeMask], owner: np.ndarray) -> bool:
    """Whether much of what the boxes' strokes lead to lies outside every box."""
    letters = owner >= 0
    return bool((letters & (cover_of(regions, owner.shape) > 0)).sum() < _LEAST_HELD * letters.sum())


def _as_transcribed(order: list[int], shapes: Sequence[Shape], roles: Roles, text: str) -> list[int]:
    """The glyphs' own order, if it spells the text and runs the way of the ink's on the whole."""
    own = sorted(order, key=lambda index: shapes[index].number)
    digits = {index for index in own if (shapes[index].label or "").isdigit()}  # which run from the left
    forwards = [order.index(a) < order.index(b) or {a, b} <= digits for a, b in pairwise(own)]
    spells = label_check.follow([roles.letters[shapes[index]] for index in own], text)
    return own if spells and 2 * sum(forwards) > len(forwards) else order


def _spell(word: ImportedWord, shapes: Sequence[Shape], meanings: Sequence[Meaning], known: str) -> None:
    """Label the letters from their names and the texts, or say in `word.doubt` why that cannot be done."""
    assert word.segmentation is not None
    unclear = [
        label_check.unclear_name(s.label, meaning) for s, meaning in zip(shapes, meanings, strict=True)
    ]
    spelt = label_check.ShapeLabels(tuple(meaning.label for meaning in meanings))
    doubt = ""
    if not label_check.follow(meanings, word.text) and (
        turned := label_check.from_visual_order(meanings, word.text)
    ):
        # Either the text is backwards or the labels are, and only the ink can say which.
        forwards, backwards = (
            ink_check.agreement(ink_check.readings(word.segmentation.with_labels(spelt.labels[::step])))
            for step in (1, -1)
        )
        if forwards > backwards or turned == clean_text(known):
            word.text = turned
            word.notes.append(Message("its text was in visual order, and has been turned round"))
    for text in filter(None, (known, word.text)):
        if followed := label_check.follow(meanings, text):
            spelt = followed
        else:
            doubt = label_check.contradiction(meanings, text)
    for cause, label, meaning in zip(unclear, spelt.labels, meanings, strict=True):
        if cause and label and meaning.kind != "text":
            word.notes += [Message("the text gave a letter, as {cause}", cause=cause)]
        elif cause:
            word.doubt = word.doubt or cause
    word.doubt = word.doubt or doubt
    cuts = tuple(replace(cut, space=index in spelt.ends) for index, cut in enumerate(word.segmentation.cuts))
    word.segmentation = replace(word.segmentation, cuts=cuts, labels=spelt.labels)


def build_letters(
    image: WordImage, labels: Labels, roles: Roles, to_image: np.ndarray, known_text: str, source: str
) -> ImportedWord:
    """Turn a file's shapes into labelled letters. Raises FormatError.

    `known_text` comes from outside the file, and `source` names the format.
    """
    word = ImportedWord(None, as_given(labels.text) or roles.text, list(labels.strays))
    if not (shapes := list(roles.letters)):
        if labels.shapes and not word.text:
            raise FormatError("none of its shapes is a letter")
        word.notes += [Message("no shape is one letter, so only the text is imported")] * bool(labels.shapes)
        return word
    if len(shapes) > MAX_LETTERS:
        raise FormatError("it has more than {most} letters in one line", most=MAX_LETTERS)
    by_boxes = all(shape.is_box for shape in shapes)
    regions = regions_of(shapes, to_image, image)
    kept, owner = share_ink(image, regions, by_boxes)
    marks = regions_of(roles.marks, to_image, image)
    inkless = Message("it holds no ink of its own")
    word.notes += [left_out(shape.number, inkless) for at, shape in enumerate(shapes) if at not in kept]
    if word.notes and _misses_a_letter(image, [regions[index] for index in kept]):
        word.doubt = Message("a shape was left out, and much of the ink is in no other")
    elif _misses_its_strokes([*regions, *marks], owner):
        word.doubt = _MISSING
    elif by_boxes and cover_of(regions, owner.shape)[owner >= 0].mean() > _MOST_COVER:
        word.doubt = _OVERLAPPING
    ink_assignment.attach_marks(owner, len(kept), marks)
    order = reading_order(owner, [roles.letters[shapes[at]].label for at in kept], word.text or known_text)
    if labels.literal:
        order = _as_transcribed(order, [shapes[at] for at in kept], roles, word.text)
    owner[owner >= 0] = np.argsort(order).astype(np.int16)[owner[owner >= 0]]
    shapes = [shapes[kept[index]] for index in order]
    if by_boxes:
        boxes = np.array([mapped_box(shape.bounds, to_image) for shape in shapes])
    else:
        boxes = label_boxes(owner, len(order)) * image.step
    cuts = tuple(
        replace(cut, origin="imported", source=source)
        for cut in cuts_between(owner, len(order), image.step, image.stroke_width)
    )
    unnamed = Segmentation(owner, image.step, image.size, image.stroke_width, cuts, (None,) * len(order))
    word.segmentation = with_spans(unnamed, boxes, by_boxes)
    _spell(word, shapes, [roles.letters[shape] for shape in shapes], known_text)
    return word
