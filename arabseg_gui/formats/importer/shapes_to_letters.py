"""From a file's shapes and the image's ink to letters, and cuts with spans."""

from collections.abc import Iterable, Sequence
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
from arabseg_gui.formats.importer.ordering import reading_order, renumber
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
    """Say for each of N other boxes whether it lies mostly inside a box."""
    shared_sides = np.minimum(box[2:], others[:, 2:]) - np.maximum(box[:2], others[:, :2])
    shared_areas = shared_sides.clip(0).prod(axis=1)
    areas = (others[:, 2:] - others[:, :2]).prod(axis=1)
    return np.asarray(shared_areas > _MOSTLY_INSIDE * areas)


def _can_be_text(shape: Shape) -> bool:
    return meaning_of(shape.label, literal=True).kind == "text"


def _is_round_letters(shape: Shape, meaning: Meaning, boxes: np.ndarray) -> bool:
    """Say whether a shape is drawn round other shapes. `boxes` are those of all the shapes, with its own."""
    # "عين" names a letter, but is a word where it stands round others.
    if meaning.kind == "letter" and not _can_be_text(shape):
        return False
    inside = _holds(shape.bounds, boxes).sum() - 1
    if meaning.kind == "unlabelled":  # a letter's tail may reach under two others, so it must hold them all
        return bool(inside >= max(2, len(boxes) - 1))
    return bool(inside >= 2)


def _without_repeats(shapes: Sequence[Shape], meanings: dict[Shape, Meaning]) -> dict[Shape, Meaning]:
    """Keep one of the shapes that are drawn alike. It may be any letter that one of them names."""
    first_drawn: dict[bytes, Shape] = {}
    letters: dict[Shape, Meaning] = {}
    for shape in shapes:
        meaning = meanings[shape]
        first = first_drawn.get(shape.geometry)
        if first is None:
            first_drawn[shape.geometry] = shape
            letters[shape] = meaning
            continue
        options = tuple(dict.fromkeys(letters[first].options + meaning.options))
        letters[first] = Meaning("letter", options) if options else meaning
    return letters


def _text_of_boxes(word_boxes: Sequence[Shape], letters: Iterable[Shape]) -> str:
    """Join the labels of the boxes round words, from the right. Return nothing if a letter is in none."""
    bounds = np.array([box.bounds for box in word_boxes])
    nested = set()
    for box in word_boxes:
        for other, is_inside in zip(word_boxes, _holds(box.bounds, bounds), strict=True):
            if is_inside and other is not box:
                nested.add(other)
    outermost = [box for box in word_boxes if box not in nested]
    outermost.sort(key=lambda box: -box.bounds[2])
    for letter in letters:
        letter_box = letter.bounds.reshape(1, 4)
        if not any(_holds(box.bounds, letter_box).item() for box in outermost):
            return ""
    return as_given(" ".join(box.label or "" for box in outermost))


def roles_of(labels: Labels) -> Roles:
    """Sort a file's shapes into letters, marks and boxes round words."""
    meanings = {shape: meaning_of(shape.label, labels.literal) for shape in labels.shapes}
    marks = [shape for shape in meanings if meanings[shape].kind == "mark"]
    others = [shape for shape in meanings if meanings[shape].kind not in ("mark", "enclosure")]
    others.sort(key=lambda shape: (shape.geometry, shape.label or ""))  # the file's order must not matter
    boxes = np.array([shape.bounds for shape in others])
    has_only_words = all(meanings[shape].kind == "text" for shape in others)
    letter_shapes = []
    word_boxes = []
    for shape in others:
        meaning = meanings[shape]
        if not has_only_words and not _is_round_letters(shape, meaning, boxes):
            letter_shapes.append(shape)
        elif meaning.kind in ("text", "letter") and _can_be_text(shape):
            word_boxes.append(shape)
    letters = _without_repeats(letter_shapes, meanings)
    return Roles(letters=letters, marks=marks, text=_text_of_boxes(word_boxes, letters))


def share_ink(image: WordImage, regions: Sequence[ShapeMask], by_boxes: bool) -> tuple[list[int], np.ndarray]:
    """Return the indices of the regions that are letters, and their owner grid. Raises FormatError.

    A region is no letter if it gets no ink, or if it is a tiny box that a slip of the mouse has left.
    """
    least_area = _SLIP_AREA * image.stroke_cells**2 if by_boxes else 0
    share = ink_assignment.share_by_boxes if by_boxes else ink_assignment.share_by_polygons
    drawn = [index for index, region in enumerate(regions) if region.mask.sum() > least_area]
    kept = [index for index in drawn if regions[index].of(image.binary).any()]
    while kept and len(kept) >= len(drawn) / 2:
        owner = share(image, [regions[index] for index in kept])
        areas = np.bincount(owner[owner >= 0], minlength=len(kept))
        if areas.all():
            return kept, owner
        kept = [index for index, area in zip(kept, areas, strict=True) if area]  # and share it again
    raise FormatError("most of its shapes hold no ink, so it does not seem to describe this image")


def _misses_a_letter(image: WordImage, regions: Sequence[ShapeMask]) -> bool:
    """Say whether the ink outside all the regions is enough for a letter."""
    inside = cover_of(regions, image.ink.shape) > 0
    ink_inside = (image.ink & inside).sum()
    ink_outside = (image.ink & ~inside).sum()
    return bool(ink_outside > _A_LETTERS_WORTH * ink_inside / len(regions))


def _misses_its_strokes(regions: Sequence[ShapeMask], owner: np.ndarray) -> bool:
    """Say whether much of the ink that the letters got lies outside every region."""
    letters = owner >= 0
    inside = cover_of(regions, owner.shape) > 0
    return bool((letters & inside).sum() < _LEAST_HELD * letters.sum())


def _as_transcribed(order: list[int], shapes: Sequence[Shape], roles: Roles, text: str) -> list[int]:
    """Prefer the file's order of glyphs if it spells the text and mostly agrees with the ink's `order`."""
    in_file = sorted(order, key=lambda index: shapes[index].number)
    if not label_check.follow([roles.letters[shapes[index]] for index in in_file], text):
        return order
    digits = {index for index in in_file if (shapes[index].label or "").isdigit()}
    agreeing = 0
    for first, second in pairwise(in_file):
        is_in_a_number = first in digits and second in digits  # numbers run from the left
        if is_in_a_number or order.index(first) < order.index(second):
            agreeing += 1
    pair_count = len(in_file) - 1
    return in_file if agreeing > pair_count / 2 else order


def _fix_visual_order(word: ImportedWord, meanings: Sequence[Meaning], known_text: str) -> None:
    """Turn a word's text round if the labels spell it backwards, and it is the text that is wrong."""
    assert word.segmentation is not None
    if label_check.follow(meanings, word.text):
        return
    turned = label_check.from_visual_order(meanings, word.text)
    if not turned:
        return
    # Either the text is backwards or the labels are, and only the ink can say which.
    labels = tuple(meaning.label for meaning in meanings)
    forwards = ink_check.agreement(ink_check.readings(word.segmentation.with_labels(labels)))
    backwards = ink_check.agreement(ink_check.readings(word.segmentation.with_labels(labels[::-1])))
    if forwards > backwards or turned == clean_text(known_text):
        word.text = turned
        word.notes.append(Message("its text was in visual order, and has been turned round"))


def _spell(word: ImportedWord, shapes: Sequence[Shape], meanings: Sequence[Meaning], known_text: str) -> None:
    """Label the letters from their names and the texts, or say in `word.doubt` why that cannot be done."""
    assert word.segmentation is not None
    _fix_visual_order(word, meanings, known_text)
    spelt = label_check.ShapeLabels(tuple(meaning.label for meaning in meanings))
    contradiction = ""
    for text in filter(None, (known_text, word.text)):
        from_text = label_check.follow(meanings, text)
        if from_text:
            spelt = from_text
        else:
            contradiction = label_check.contradiction(meanings, text)
    for shape, meaning, label in zip(shapes, meanings, spelt.labels, strict=True):
        unclear = label_check.unclear_name(shape.label, meaning)
        if not unclear:
            continue
        if label and meaning.kind != "text":
            word.notes.append(Message("the text gave a letter, as {cause}", cause=unclear))
        else:
            word.doubt = word.doubt or unclear
    word.doubt = word.doubt or contradiction
    cuts = tuple(replace(cut, space=index in spelt.ends) for index, cut in enumerate(word.segmentation.cuts))
    word.segmentation = replace(word.segmentation, cuts=cuts, labels=spelt.labels)


def _doubt_of_places(
    regions: Sequence[ShapeMask], marks: Sequence[ShapeMask], owner: np.ndarray, by_boxes: bool
) -> str:
    """Return a doubt if the shapes seem to be in the wrong places, or else nothing."""
    if _misses_its_strokes([*regions, *marks], owner):
        return _MISSING
    if by_boxes and cover_of(regions, owner.shape)[owner >= 0].mean() > _MOST_COVER:
        return _OVERLAPPING
    return ""


def _give_ink(
    word: ImportedWord, roles: Roles, image: WordImage, to_image: np.ndarray, by_boxes: bool
) -> tuple[list[Shape], np.ndarray]:
    """Return the shapes that get ink, and their owner grid. What seems wrong is noted in `word`."""
    shapes = list(roles.letters)
    regions = regions_of(shapes, to_image, image)
    kept, owner = share_ink(image, regions, by_boxes)
    marks = regions_of(roles.marks, to_image, image)
    for index, shape in enumerate(shapes):
        if index not in kept:
            word.notes.append(left_out(shape.number, Message("it holds no ink of its own")))
    if word.notes and _misses_a_letter(image, [regions[index] for index in kept]):
        word.doubt = Message("a shape was left out, and much of the ink is in no other")
    else:
        word.doubt = _doubt_of_places(regions, marks, owner, by_boxes)
    ink_assignment.attach_marks(owner, len(kept), marks)
    return [shapes[index] for index in kept], owner


def _with_cuts(owner: np.ndarray, count: int, image: WordImage, source: str) -> Segmentation:
    """Make a segmentation of an owner grid, with an imported cut between each two letters and no labels."""
    cuts = cuts_between(owner, count, image.step, image.stroke_width)
    return Segmentation(
        owner=owner,
        step=image.step,
        size=image.size,
        stroke_width=image.stroke_width,
        cuts=tuple(replace(cut, origin="imported", source=source) for cut in cuts),
        labels=(None,) * count,
    )


def build_letters(
    image: WordImage, labels: Labels, to_image: np.ndarray, known_text: str, source: str
) -> ImportedWord:
    """Turn a file's shapes into labelled letters. Raises FormatError.

    `known_text` comes from outside the file, and `source` names the format.
    """
    roles = roles_of(labels)
    word = ImportedWord(
        segmentation=None, text=as_given(labels.text) or roles.text, notes=list(labels.strays)
    )
    if not roles.letters:
        if labels.shapes and not word.text:
            raise FormatError("none of its shapes is a letter")
        if labels.shapes:
            word.notes.append(Message("no shape is one letter, so only the text is imported"))
        return word
    if len(roles.letters) > MAX_LETTERS:
        raise FormatError("it has more than {most} letters in one line", most=MAX_LETTERS)

    by_boxes = all(shape.is_box for shape in roles.letters)
    shapes, owner = _give_ink(word, roles, image, to_image, by_boxes)

    order = reading_order(owner, [roles.letters[shape].label for shape in shapes], word.text or known_text)
    if labels.literal:
        order = _as_transcribed(order, shapes, roles, word.text)
    renumber(owner, order)
    shapes = [shapes[index] for index in order]

    if by_boxes:
        boxes = np.array([mapped_box(shape.bounds, to_image) for shape in shapes])
    else:
        boxes = label_boxes(owner, len(shapes)) * image.step
    word.segmentation = with_spans(_with_cuts(owner, len(shapes), image, source), boxes, by_boxes)
    _spell(word, shapes, [roles.letters[shape] for shape in shapes], known_text)
    return word
