"""Turning a file's shapes and the image's ink into letters, and into cuts with spans.

A mark is a shape that is labelled as a dot, a vowel sign or the like.
"""

from collections import Counter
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
_MOSTLY_INSIDE = 0.8  # of a box's area
_LEAST_HELD = 0.7  # of the letters' ink; boxes that people draw hold nine tenths or more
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


def _encloses_other_shapes(shape: Shape, meaning: Meaning, boxes: np.ndarray) -> bool:
    """Say whether a shape is drawn round other shapes, as a word's box is.

    `boxes` has the box of every shape, including this one.
    """
    # A shape that is labelled as a letter is a letter, unless its label can also be a word, as "عين" can.
    if meaning.kind == "letter" and not _can_be_text(shape):
        return False
    inside_count = _holds(shape.bounds, boxes).sum() - 1  # the shape itself does not count
    if meaning.kind == "unlabelled":
        # A letter's tail may reach under two other letters, so this shape must hold all the others.
        return bool(inside_count >= max(2, len(boxes) - 1))
    return bool(inside_count >= 2)


def _without_repeats(shapes: Sequence[Shape], meanings: dict[Shape, Meaning]) -> dict[Shape, Meaning]:
    """Keep only the first of the shapes that have the same outline, and return each kept shape's meaning.

    Its possible letters are those of all the shapes with that outline.
    """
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
        if options:
            letters[first] = Meaning("letter", options)
        else:  # neither label names a letter
            letters[first] = meaning
    return letters


def _text_of_boxes(word_boxes: Sequence[Shape], letters: Iterable[Shape]) -> str:
    """Join the labels of the boxes round words, from the right. Return "" if a letter is in no such box."""
    bounds = np.array([box.bounds for box in word_boxes])
    nested = set()
    for box in word_boxes:
        for other, is_inside in zip(word_boxes, _holds(box.bounds, bounds), strict=True):
            if is_inside and other is not box:
                nested.add(other)
    outermost = [box for box in word_boxes if box not in nested]
    outermost.sort(key=lambda box: -box.bounds[2])  # by the right edge, from right to left
    for letter in letters:
        letter_box = letter.bounds.reshape(1, 4)
        if not any(_holds(box.bounds, letter_box).item() for box in outermost):
            return ""
    return as_given(" ".join(box.label or "" for box in outermost))


def roles_of(labels: Labels) -> Roles:
    """Sort a file's shapes into letters, marks and boxes round words."""
    meanings = {shape: meaning_of(shape.label, labels.literal) for shape in labels.shapes}
    marks = [shape for shape in meanings if meanings[shape].kind == "mark"]
    candidates = [shape for shape in meanings if meanings[shape].kind not in ("mark", "enclosure")]
    candidates.sort(key=lambda shape: (shape.geometry, shape.label or ""))  # the file's order must not matter
    boxes = np.array([shape.bounds for shape in candidates])
    has_only_words = all(meanings[shape].kind == "text" for shape in candidates)
    letter_shapes = []
    word_boxes = []
    for shape in candidates:
        meaning = meanings[shape]
        if not has_only_words and not _encloses_other_shapes(shape, meaning, boxes):
            letter_shapes.append(shape)
        elif meaning.kind in ("text", "letter") and _can_be_text(shape):  # its label is the word's text
            word_boxes.append(shape)
    letters = _without_repeats(letter_shapes, meanings)
    return Roles(letters=letters, marks=marks, text=_text_of_boxes(word_boxes, letters))


def share_ink(image: WordImage, regions: Sequence[ShapeMask], by_boxes: bool) -> tuple[list[int], np.ndarray]:
    """Share the ink between the regions. Return the indices of those that are letters, and the owner grid.

    A region is not a letter if it gets no ink, or if it is a tiny box from a slip of the mouse. `by_boxes`
    says that the regions are boxes, and not polygons. Raises FormatError if most regions get no ink.
    """
    least_area = _SLIP_AREA * image.stroke_cells**2 if by_boxes else 0
    share_function = ink_assignment.share_by_boxes if by_boxes else ink_assignment.share_by_polygons
    drawn_indices = [index for index, region in enumerate(regions) if region.mask.sum() > least_area]
    kept_indices = [index for index in drawn_indices if regions[index].of(image.binary).any()]
    # Go on while at least half of the drawn regions still have ink.
    while kept_indices and len(kept_indices) >= len(drawn_indices) / 2:
        owner = share_function(image, [regions[index] for index in kept_indices])
        areas = np.bincount(owner[owner >= 0], minlength=len(kept_indices))
        if areas.all():
            return kept_indices, owner
        # Drop the regions that got no ink, and share the ink again.
        kept_indices = [index for index, area in zip(kept_indices, areas, strict=True) if area]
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


def _with_signs_of_text(letters: dict[Shape, Meaning], text: str) -> dict[Shape, Meaning]:
    """Return the meanings, with a label such as ".", "-" or "D" taken as that very sign.

    This applies only if the word's text has the sign at least once for each shape with that label.
    """
    label_counts = Counter(shape.label for shape in letters)
    meanings = dict(letters)
    for shape, meaning in letters.items():
        sign = shape.label or ""
        is_unexplained_sign = meaning.kind in ("unknown", "lost") and len(sign) == 1
        if is_unexplained_sign and label_counts[sign] <= text.count(sign):
            meanings[shape] = Meaning("letter", (sign,))
    return meanings


def _runs_from_the_left(label: str | None) -> bool:
    """Say whether a label is a digit, or another sign of Latin writing."""
    if not label:
        return False
    return label.isdigit() or (len(label) == 1 and label.isascii())


def _prefer_file_order(order: list[int], shapes: Sequence[Shape], roles: Roles, text: str) -> list[int]:
    """Return the order in which the file lists the shapes, if that spells the text and mostly fits the ink.

    Otherwise return `order`, which is the order that was found from the ink.
    """
    file_order = sorted(order, key=lambda index: shapes[index].number)
    if not label_check.follow([roles.letters[shapes[index]] for index in file_order], text):
        return order
    # Count the neighbours that the ink puts in the same order. The ink's order is from the right, so it
    # cannot judge digits and Latin signs, and those always count as agreeing.
    agreeing_pairs = 0
    for first, second in pairwise(file_order):
        runs_from_left = all(_runs_from_the_left(shapes[index].label) for index in (first, second))
        if runs_from_left or order.index(first) < order.index(second):
            agreeing_pairs += 1
    pair_count = len(file_order) - 1
    return file_order if agreeing_pairs > pair_count / 2 else order


def _fix_visual_order(word: ImportedWord, meanings: Sequence[Meaning], known_text: str) -> None:
    """Reverse a word's text if the labels spell it backwards, and the labels seem to be right."""
    assert word.segmentation is not None
    if label_check.follow(meanings, word.text):
        return
    reversed_text = label_check.from_visual_order(meanings, word.text)
    if not reversed_text:
        return
    # Either the text is backwards or the labels are, and the ink or the known text must say which.
    labels = tuple(meaning.label for meaning in meanings)
    forward_agreement = ink_check.agreement(ink_check.readings(word.segmentation.with_labels(labels)))
    backward_agreement = ink_check.agreement(ink_check.readings(word.segmentation.with_labels(labels[::-1])))
    labels_are_right = forward_agreement > backward_agreement or reversed_text == clean_text(known_text)
    if labels_are_right:
        word.text = reversed_text
        word.notes.append(Message("its text was in visual order, and has been turned round"))


def _label_letters(
    word: ImportedWord, shapes: Sequence[Shape], meanings: Sequence[Meaning], known_text: str
) -> None:
    """Label the word's letters from the shapes' labels, the file's text and `known_text`.

    Set `word.doubt` if these contradict each other, or if a label stays unclear.
    """
    assert word.segmentation is not None
    _fix_visual_order(word, meanings, known_text)
    shape_labels = label_check.ShapeLabels(tuple(meaning.label for meaning in meanings))
    contradiction = ""
    for text in filter(None, (known_text, word.text)):  # the file's own text is last, so that it wins
        labels_from_text = label_check.follow(meanings, text)
        if labels_from_text:
            shape_labels = labels_from_text
        else:
            contradiction = label_check.contradiction(meanings, text)
    for shape, meaning, label in zip(shapes, meanings, shape_labels.labels, strict=True):
        why_unclear = label_check.unclear_name(shape.label, meaning)
        if not why_unclear:
            continue
        text_chose_one_letter = bool(label) and meaning.kind != "text"
        if text_chose_one_letter:
            word.notes.append(Message("the text gave a letter, as {cause}", cause=why_unclear))
        else:
            word.doubt = word.doubt or why_unclear
    word.doubt = word.doubt or contradiction
    cuts = tuple(
        replace(cut, space=index in shape_labels.ends) for index, cut in enumerate(word.segmentation.cuts)
    )
    word.segmentation = replace(word.segmentation, cuts=cuts, labels=shape_labels.labels)


def _placement_doubt(
    regions: Sequence[ShapeMask], marks: Sequence[ShapeMask], owner: np.ndarray, by_boxes: bool
) -> str:
    """Return a doubt if the shapes seem to be in the wrong places, or else nothing."""
    if _misses_its_strokes([*regions, *marks], owner):
        return _MISSING
    if by_boxes:
        boxes_over_each_ink_cell = cover_of(regions, owner.shape)[owner >= 0]
        if boxes_over_each_ink_cell.mean() > _MOST_COVER:
            return _OVERLAPPING
    return ""


def _assign_ink(
    word: ImportedWord, roles: Roles, image: WordImage, to_image: np.ndarray, by_boxes: bool
) -> tuple[list[Shape], np.ndarray]:
    """Return the shapes that get ink, and their owner grid. What seems wrong is noted in `word`."""
    shapes = list(roles.letters)
    regions = regions_of(shapes, to_image, image)
    kept_indices, owner = share_ink(image, regions, by_boxes)
    marks = regions_of(roles.marks, to_image, image)
    for index, shape in enumerate(shapes):
        if index not in kept_indices:
            word.notes.append(left_out(shape.number, Message("it holds no ink of its own")))
    some_shape_is_left_out = bool(word.notes)  # so far, every note is about such a shape
    if some_shape_is_left_out and _misses_a_letter(image, [regions[index] for index in kept_indices]):
        word.doubt = Message("a shape was left out, and much of the ink is in no other")
    else:
        word.doubt = _placement_doubt(regions, marks, owner, by_boxes)
    ink_assignment.attach_marks(owner, len(kept_indices), marks)
    return [shapes[index] for index in kept_indices], owner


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

    roles.letters = _with_signs_of_text(roles.letters, word.text or known_text)
    by_boxes = all(shape.is_box for shape in roles.letters)
    shapes, owner = _assign_ink(word, roles, image, to_image, by_boxes)

    order = reading_order(owner, [roles.letters[shape].label for shape in shapes], word.text or known_text)
    if labels.literal or all(shape.word for shape in shapes):  # such files list the letters in reading order
        order = _prefer_file_order(order, shapes, roles, word.text or known_text)
    renumber(owner, order)
    shapes = [shapes[index] for index in order]

    if by_boxes:
        boxes = np.array([mapped_box(shape.bounds, to_image) for shape in shapes])
    else:
        boxes = label_boxes(owner, len(shapes)) * image.step
    word.segmentation = with_spans(_with_cuts(owner, len(shapes), image, source), boxes, by_boxes)
    _label_letters(word, shapes, [roles.letters[shape] for shape in shapes], known_text)
    return word
