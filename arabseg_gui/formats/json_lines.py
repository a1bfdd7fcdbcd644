"""The JSON Lines that `arabseg-cli segment` prints, read back as results. Cuts or boxes alone are enough."""

import contextlib
import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

import cv2
import msgspec
import numpy as np
from msgspec import Meta, Struct, structs

from arabseg_gui.core.alphabet import clean_text, split_letters, word_ends
from arabseg_gui.core.boundaries import cuts_between
from arabseg_gui.core.cut import Cut, as_points, oriented
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Segmentation, label_boxes
from arabseg_gui.core.splitting import apply_cuts, split
from arabseg_gui.core.text_files import decode_text
from arabseg_gui.formats.common.conventions import (
    BOXES_IN_PIXELS,
    POINTS_IN_PIXELS,
    Convention,
    box_convention,
    point_convention,
    spanned_area,
)
from arabseg_gui.formats.common.label_files import count_pages
from arabseg_gui.formats.common.shape_placement import regions_of
from arabseg_gui.formats.common.shapes import MAX_SHAPES, FormatError, Shape
from arabseg_gui.formats.importer.ink_assignment import share_by_boxes
from arabseg_gui.formats.importer.ordering import reading_order, renumber
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.texts.image_names import ImageNames

_Pixel = Annotated[float, Meta(ge=-1e7, le=1e7)]
_EXAMPLE_IMAGES = 6  # how many images are used to guess a file's conventions
_ENOUGH_EXAMPLES = 100  # cuts or boxes; one page may have that many
_MIN_SPANNED_SHARE = 0.4  # a box on a page belongs to a word if the word's ink spans this share of it


class _PredictedCut(Struct, frozen=True):
    points: Annotated[tuple[tuple[_Pixel, _Pixel], ...], Meta(min_length=2)]
    confidence: Annotated[float, Meta(ge=0, le=1)] | None = None


class _PredictedLetter(Struct, frozen=True):
    box: tuple[_Pixel, _Pixel, _Pixel, _Pixel] | None = None
    text: str | None = None
    bbox: tuple[_Pixel, _Pixel, _Pixel, _Pixel] | None = None
    label: str | int | None = None


class Record(Struct, frozen=True):
    """One line of the file. Other keys are ignored."""

    image: str
    page: int | None = None
    cuts: Annotated[tuple[_PredictedCut, ...], Meta(max_length=MAX_SHAPES)] | None = None
    letters: Annotated[tuple[_PredictedLetter, ...], Meta(max_length=MAX_SHAPES)] | None = None
    text: str | None = None
    use_text: bool = False
    error: str | None = None


class Conventions(NamedTuple):
    """How a file writes its numbers."""

    boxes: Convention = BOXES_IN_PIXELS
    points: Convention = POINTS_IN_PIXELS


def _find_sample(image: str, page: int | None, images: ImageNames, dataset: DataSet) -> Sample:
    stated_name = Name.of(image)
    match = images.find([stated_name.file], partial(count_pages, dataset), page=stated_name.page or page)
    if match is None:
        raise FormatError("there is no image {name}", name=image)
    name, _ = match
    return dataset.sample(str(name._replace(word=stated_name.word)))


def _record_texts(text: str) -> list[str]:
    """Split a file into its records, which are its lines or the items of one JSON array."""
    with contextlib.suppress(msgspec.DecodeError):  # raised if the file is not one array
        return [bytes(record).decode() for record in msgspec.json.decode(text, type=list[msgspec.Raw])]
    return text.split("\n")


def _with_usual_keys(letter: _PredictedLetter) -> _PredictedLetter:
    """Accept `bbox` for `box`, and `label` for `text` unless it is the number of a class."""
    label = letter.label if isinstance(letter.label, str) else None
    return _PredictedLetter(box=letter.box or letter.bbox, text=letter.text or label)


def _parsed(line: str) -> Record:
    """Decode one record. Raises FormatError if it has no cuts, no boxes and no error message."""
    record = msgspec.json.decode(line, type=Record, strict=False)
    letters = tuple(_with_usual_keys(letter) for letter in record.letters or ())
    if record.cuts is None and not record.error:
        if record.letters is None:
            raise FormatError("it has neither cuts nor letters")
        if letters and not any(letter.box for letter in letters):
            raise FormatError("it has no cuts, and its letters have no “box”")
    return structs.replace(record, letters=letters)


def _boxes(record: Record) -> np.ndarray:
    return np.array([letter.box for letter in record.letters or () if letter.box])


def _guess_conventions(records: dict[Sample, Record]) -> Conventions:
    """Guess how a file writes its boxes and points, from a few of its images. Raises FormatError."""
    usable = [(sample, record) for sample, record in records.items() if record.cuts or len(_boxes(record))]
    step = max(1, len(usable) // _EXAMPLE_IMAGES)
    box_examples = []
    cut_examples = []
    box_count = 0
    for sample, record in usable[::step][:_EXAMPLE_IMAGES]:
        try:
            image = sample.image()
        except ArabsegError:
            continue
        if not image.uncut.labels:  # it has no ink
            continue
        boxes = _boxes(record)
        if len(boxes):
            box_examples.append((boxes, image))
            box_count += len(boxes)
        cut_examples += [(np.array(cut.points), image) for cut in record.cuts or ()]
        if max(len(cut_examples), box_count) > _ENOUGH_EXAMPLES:
            break
    return Conventions(
        boxes=box_convention(box_examples) if box_examples else BOXES_IN_PIXELS,
        points=point_convention(cut_examples) if cut_examples else POINTS_IN_PIXELS,
    )


def _records_by_sample(text: str, dataset: DataSet) -> tuple[dict[Sample, Record], dict[int, Exception]]:
    """Return the records by their samples, and the error of each line that cannot be used, by its number."""
    by_line = {}
    errors: dict[int, Exception] = {}
    for number, line in enumerate(_record_texts(text), 1):
        if not line.strip():
            continue
        try:
            by_line[number] = _parsed(line)
        except (msgspec.DecodeError, FormatError) as error:
            errors[number] = error
    images = ImageNames(dataset.root, dataset.files)
    counts_pages_from_zero = any(record.page == 0 for record in by_line.values())
    by_sample = {}
    for number, record in by_line.items():
        page = record.page
        if page is not None and counts_pages_from_zero:
            page += 1
        try:
            sample = _find_sample(record.image, page, images, dataset)
        except ArabsegError as error:
            errors[number] = error
            continue
        if sample in by_sample:
            errors[number] = FormatError("{name} is on an earlier line too", name=record.image)
        else:
            by_sample[sample] = record
    return by_sample, errors


def read(path: Path, dataset: DataSet) -> tuple[dict[Sample, Record], Conventions, list[str], str]:
    """Read a file of results. Raises ArabsegError.

    Return the records by sample, their conventions, a remark on each unusable line, and the file's hash.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ArabsegError("{path} cannot be read: {cause}", path=path, cause=error) from error
    records, errors = _records_by_sample(decode_text(data), dataset)
    remarks: list[str] = []
    for number in sorted(errors):
        remarks.append(Message("line {number}: {cause}", number=number, cause=errors[number]))
    try:
        conventions = _guess_conventions(records)
    except FormatError as error:
        raise ArabsegError("{name}: {cause}", name=path.name, cause=error) from error
    return records, conventions, remarks, hashlib.sha256(data).hexdigest()


def in_pixels(record: Record, conventions: Conventions, size: tuple[int, int]) -> Record:
    """Convert a record's boxes to x0, y0, x1, y1 and its points to x, y, on an image of that size."""
    if conventions == Conventions():  # the default is pixels already
        return record
    cuts = []
    for cut in record.cuts or ():
        points = conventions.points.to_pixels(cut.points, size)
        cuts.append(_PredictedCut(as_points(points), cut.confidence))
    letters = []
    for letter in record.letters or ():
        box = None
        if letter.box:
            box = tuple(conventions.boxes.to_pixels(letter.box, size)[0].tolist())
        letters.append(_PredictedLetter(box, letter.text))
    return structs.replace(record, cuts=tuple(cuts), letters=tuple(letters))


def _is_box_of(image: WordImage, box: np.ndarray) -> bool:
    """Say whether a word's ink spans enough of a box for the box to be one of its letters."""
    x0, y0, x1, y1 = (box / image.step).round().astype(int).clip(0)
    spanned = spanned_area(image.ink[y0:y1, x0:x1]) * image.step**2
    return bool(spanned > _MIN_SPANNED_SHARE * np.prod(box[2:] - box[:2]))


def part_of(record: Record, image: WordImage, offset: tuple[int, int]) -> Record:
    """Return the cuts and boxes of a page's record that belong to one word, in that word's pixels.

    `image` is the word's image, and `offset` is its top left corner on the page.
    """
    if not image.uncut.labels:  # the word has no ink
        return Record(record.image, cuts=())
    left, top = offset
    x0, y0, x1, y1 = image.uncut.letters[0].box  # an uncut word is one letter, so this box holds all its ink
    cuts = []
    for cut in record.cuts or ():
        points = np.subtract(cut.points, offset)
        x, y = points.mean(axis=0)
        if x0 <= x <= x1 and y0 <= y <= y1:
            cuts.append(_PredictedCut(oriented(points), cut.confidence))
    letters = []
    for letter in record.letters or ():
        if letter.box:
            box = np.subtract(letter.box, (left, top, left, top))
            if _is_box_of(image, box):
                letters.append(_PredictedLetter(tuple(box.tolist()), letter.text))
    return Record(record.image, cuts=tuple(cuts), letters=tuple(letters), error=record.error)


def _given_cuts(record: Record) -> list[Cut]:
    given = record.cuts or ()
    return [Cut(oriented(cut.points), 1.0 if cut.confidence is None else cut.confidence) for cut in given]


def _split_joins(owner: np.ndarray, cuts: Sequence[Cut], step: int) -> None:
    """Divide the ink that joins two letters exactly at their cut. This changes `owner` in place.

    A piece of ink that only one letter has, such as a dot, stays with the letter that the boxes gave it to.
    """
    boxes = label_boxes(owner, len(cuts) + 1)
    for index, cut in enumerate(cuts):
        both_boxes = boxes[index : index + 2]
        x0, y0 = both_boxes[:, :2].min(axis=0)
        x1, y1 = both_boxes[:, 2:].max(axis=0)
        window = owner[y0:y1, x0:x1]
        first = window == index
        second = window == index + 1
        _, pieces = cv2.connectedComponents((first | second).view(np.uint8), connectivity=8)
        shared_pieces = np.intersect1d(pieces[first], pieces[second])
        joined_ink = np.isin(pieces, shared_pieces)
        before_cut = split(joined_ink, cut, step, (x0, y0))
        after_cut = joined_ink & ~before_cut
        both_keep_ink = (first & before_cut).any() and (second & after_cut).any()
        if both_keep_ink:
            window[joined_ink] = np.where(before_cut[joined_ink], index, index + 1)


def _segment_by_cuts(record: Record, image: WordImage) -> Segmentation:
    """Cut the ink at the record's cuts. Use its labels too, if it has one for each piece."""
    if image.is_page:
        raise FormatError("cuts alone cannot separate a page's lines; give the letters' boxes")
    result = apply_cuts(image.uncut, _given_cuts(record))
    labels = [letter.text for letter in record.letters or ()]
    return result.with_labels(labels) if len(labels) == len(result.labels) else result


def _in_reading_order(boxes: Sequence[Shape]) -> bool:
    """Say whether no box lies wholly to the right of an earlier one.

    Detectors often list their boxes by confidence instead.
    """
    lefts, _, rights, _ = np.array([shape.bounds for shape in boxes]).T
    least_right_so_far = np.minimum.accumulate(rights)
    return bool((lefts[1:] < least_right_so_far[:-1]).all())


def _segment_by_boxes(record: Record, image: WordImage) -> Segmentation:
    """Share the ink between the record's boxes. If it has a cut between each two, use those too."""
    shapes = [Shape.box(letter.text, *letter.box) for letter in record.letters or () if letter.box]
    identity_map = np.eye(2, 3)  # the boxes are in pixels already
    regions = regions_of(shapes, identity_map, image)
    inked_indices = [index for index, region in enumerate(regions) if region.of(image.binary).any()]
    if not inked_indices:
        raise FormatError("none of its boxes holds ink; they are x0, y0, x1, y1 in the image's pixels")
    owner = share_by_boxes(image, [regions[index] for index in inked_indices])
    is_letter = owner >= 0
    # A box may get no ink, so the letters that have some are numbered again, without gaps.
    letters_with_ink, new_numbers = np.unique(owner[is_letter], return_inverse=True)
    owner[is_letter] = new_numbers
    inked_shapes = [shapes[index] for index in inked_indices]
    letter_shapes = [inked_shapes[index] for index in letters_with_ink]
    # `reading_order` works on one line only, so a page keeps the order of its file.
    is_ordered = image.is_page or _in_reading_order(letter_shapes)
    if not is_ordered:
        order = reading_order(owner, [shape.label for shape in letter_shapes], "")
        renumber(owner, order)
        letter_shapes = [letter_shapes[index] for index in order]
    cuts = _given_cuts(record)
    if len(cuts) == len(letter_shapes) - 1 and is_ordered:
        _split_joins(owner, cuts, image.step)
    else:
        cuts = cuts_between(owner, len(letter_shapes), image.step, image.stroke_width)
    labels = tuple(shape.label for shape in letter_shapes)
    return replace(image.uncut, owner=owner, cuts=tuple(cuts), labels=labels)


def _spaces(record: Record, segmentation: Segmentation) -> set[int]:
    """Return the indices of the letters after which the record's text has a space."""
    ends = word_ends(record.text or "")
    letter_count = 0
    spaces = set()
    for index, label in enumerate(segmentation.labels):
        letter_count += len(split_letters(label or ""))
        last_letter_index = letter_count - 1  # in the text
        if label and last_letter_index in ends:
            spaces.add(index)
    return spaces


def segmentation_of(record: Record, image: WordImage) -> Segmentation:
    """Share the image's ink out as the record says. Raises FormatError."""
    if record.error:
        raise FormatError("its method failed: {cause}", cause=record.error)
    if not image.uncut.labels:  # the image has no ink
        return image.uncut
    has_boxes = any(letter.box for letter in record.letters or ())
    result = _segment_by_boxes(record, image) if has_boxes else _segment_by_cuts(record, image)
    result = result.with_labels([clean_text(label or "") or None for label in result.labels])
    spaces = _spaces(record, result)
    cuts = tuple(replace(cut, space=index in spaces) for index, cut in enumerate(result.cuts))
    return replace(result, cuts=cuts)
