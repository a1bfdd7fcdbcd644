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
)
from arabseg_gui.formats.common.label_files import count_pages
from arabseg_gui.formats.common.shape_placement import regions_of
from arabseg_gui.formats.common.shapes import MAX_SHAPES, FormatError, Shape
from arabseg_gui.formats.importer.ink_assignment import share_by_boxes
from arabseg_gui.formats.importer.ordering import reading_order
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.texts.image_names import ImageNames

_Pixel = Annotated[float, Meta(ge=-1e7, le=1e7)]
_EXAMPLES = 6  # the images by which a file's conventions are told
_OWN_BOX = 0.4  # a page's box is this word's if the word's ink spans this much of it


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


def _sample(image: str, page: int | None, images: ImageNames, dataset: DataSet) -> Sample:
    named = Name.of(image)
    found = images.find([named.file], partial(count_pages, dataset), page=named.page or page)
    if found is None:
        raise FormatError("there is no image {name}", name=image)
    return dataset.sample(str(found[0]._replace(word=named.word)))


def _lines(text: str) -> list[str]:
    """Split a file into its records, be they lines or the items of one JSON array."""
    with contextlib.suppress(msgspec.DecodeError):
        return [bytes(record).decode() for record in msgspec.json.decode(text, type=list[msgspec.Raw])]
    return text.split("\n")


def _parsed(line: str) -> Record:
    record = msgspec.json.decode(line, type=Record, strict=False)
    letters = tuple(
        _PredictedLetter(
            each.box or each.bbox, each.text or (each.label if isinstance(each.label, str) else None)
        )
        for each in record.letters or ()
    )
    if record.cuts is None and not record.error:
        if record.letters is None:
            raise FormatError("it has neither cuts nor letters")
        if letters and not any(letter.box for letter in letters):
            raise FormatError("it has no cuts, and its letters have no “box”")
    return structs.replace(record, letters=letters)


def _boxes(record: Record) -> np.ndarray:
    return np.array([letter.box for letter in record.letters or () if letter.box])


def _conventions(records: dict[Sample, Record]) -> Conventions:
    """Tell how a file writes its boxes and points, from a few of its images. Raises FormatError."""
    usable = [(sample, record) for sample, record in records.items() if record.cuts or len(_boxes(record))]
    boxes, cuts = [], []
    for sample, record in usable[:: max(1, len(usable) // _EXAMPLES)][:_EXAMPLES]:
        with contextlib.suppress(ArabsegError):
            if (image := sample.image()).uncut.labels:
                boxes += [(_boxes(record), image)] if len(_boxes(record)) else []
                cuts += [(np.array(cut.points), image) for cut in record.cuts or ()]
        if max(len(cuts), sum(len(each) for each, _ in boxes)) > 100:  # one page is enough
            break
    return Conventions(
        box_convention(boxes) if boxes else BOXES_IN_PIXELS,
        point_convention(cuts) if cuts else POINTS_IN_PIXELS,
    )


def read(path: Path, dataset: DataSet) -> tuple[dict[Sample, Record], Conventions, list[str], str]:
    """The records by sample, their conventions, a remark on each line that cannot be used, and the hash."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ArabsegError("{path} cannot be read: {cause}", path=path, cause=error) from error
    parsed, records, faults = dict[int, Record](), dict[Sample, Record](), dict[int, Exception]()
    for number, line in enumerate(_lines(decode_text(data)), 1):
        try:
            parsed |= {number: _parsed(line)} if line.strip() else {}
        except (msgspec.DecodeError, FormatError) as error:
            faults[number] = error
    images = ImageNames(dataset.root, dataset.files)
    from_zero = any(r.page == 0 for r in parsed.values())
    for number, record in parsed.items():
        page = record.page + 1 if from_zero and record.page is not None else record.page
        try:
            if records.setdefault(_sample(record.image, page, images, dataset), record) is not record:
                raise FormatError("{name} is on an earlier line too", name=record.image)
        except ArabsegError as error:
            faults[number] = error
    remarks: list[str] = [
        Message("line {number}: {cause}", number=n, cause=faults[n]) for n in sorted(faults)
    ]
    try:
        return records, _conventions(records), remarks, hashlib.sha256(data).hexdigest()
    except FormatError as error:
        raise ArabsegError("{name}: {cause}", name=path.name, cause=error) from error


def in_pixels(record: Record, conventions: Conventions, size: tuple[int, int]) -> Record:
    """A record with its boxes as x0, y0, x1, y1 and its points as x, y, on an image of that size."""
    if conventions == Conventions():
        return record
    cuts = tuple(
        _PredictedCut(as_points(conventions.points.to_pixels(cut.points, size)), cut.confidence)
        for cut in record.cuts or ()
    )
    letters = tuple(
        _PredictedLetter(
            each.box and tuple(conventions.boxes.to_pixels(each.box, size)[0].tolist()), each.text
        )
        for each in record.letters or ()
    )
    return structs.replace(record, cuts=cuts, letters=letters)


def part_of(record: Record, image: WordImage, offset: tuple[int, int]) -> Record:
    """What a page's record says of one of its words, in that word's pixels."""
    if not image.uncut.labels:
        return Record(record.image, cuts=())
    ink_box = np.reshape(image.uncut.letters[0].box, (2, 2))
    cuts, letters = [], []
    for cut in record.cuts or ():
        points = np.subtract(cut.points, offset)
        if ((ink_box[0] <= points.mean(axis=0)) & (points.mean(axis=0) <= ink_box[1])).all():
            cuts.append(_PredictedCut(oriented(points), cut.confidence))
    for letter in record.letters or ():
        box = np.subtract(letter.box or (0, 0, 0, 0), offset * 2)
        x0, y0, x1, y1 = (box / image.step).round().astype(int).clip(0)
        rows, columns = np.nonzero(image.ink[y0:y1, x0:x1])
        spanned = (np.ptp(rows) + 1) * (np.ptp(columns) + 1) * image.step**2 if len(rows) else 0
        if spanned > _OWN_BOX * np.prod(box[2:] - box[:2]):
            letters.append(_PredictedLetter(tuple(box.tolist()), letter.text))
    return Record(record.image, cuts=tuple(cuts), letters=tuple(letters), error=record.error)


def _given_cuts(record: Record) -> list[Cut]:
    given = record.cuts or ()
    return [Cut(oriented(cut.points), 1.0 if cut.confidence is None else cut.confidence) for cut in given]


def _part_joins(owner: np.ndarray, cuts: Sequence[Cut], step: int) -> None:
    """Part joined letters at their cuts, in place. Boxes only say whose a dot or a loose stroke is."""
    boxes = label_boxes(owner, len(cuts) + 1)
    for index, cut in enumerate(cuts):
        (x0, y0), (x1, y1) = (
            boxes[index : index + 2, :2].min(axis=0),
            boxes[index : index + 2, 2:].max(axis=0),
        )
        window = owner[y0:y1, x0:x1]
        first = window == index
        second = window == index + 1
        pieces = cv2.connectedComponents((first | second).view(np.uint8), connectivity=8)[1]
        joined = np.isin(pieces, np.intersect1d(pieces[first], pieces[second]))
        earlier = split(joined, cut, step, (x0, y0))
        if (first & earlier).any() and (second & joined & ~earlier).any():
            window[joined] = np.where(earlier[joined], index, index + 1)


def _by_cuts(record: Record, image: WordImage) -> Segmentation:
    if image.is_page:
        raise FormatError("cuts alone cannot part a page's lines; give the letters' boxes")
    found = apply_cuts(image.uncut, _given_cuts(record))
    named = [letter.text for letter in record.letters or ()]
    return found.with_labels(named) if len(named) == len(found.labels) else found


def _in_reading_order(boxes: Sequence[Shape]) -> bool:
    """Whether no box lies wholly right of an earlier one, as some do if they are listed by confidence."""
    edges = np.array([shape.bounds for shape in boxes])
    return bool((edges[1:, 0] < np.minimum.accumulate(edges[:-1, 2])).all())


def _by_boxes(record: Record, image: WordImage) -> Segmentation:
    shapes = [Shape.box(letter.text, *letter.box) for letter in record.letters or () if letter.box]
    regions = regions_of(shapes, np.eye(2, 3), image)
    inked = [index for index, region in enumerate(regions) if region.of(image.binary).any()]
    if not inked:
        raise FormatError("none of its boxes holds ink; they are x0, y0, x1, y1 in the image's pixels")
    owner = share_by_boxes(image, [regions[index] for index in inked])
    is_letter = owner >= 0
    present, owner[is_letter] = np.unique(owner[is_letter], return_inverse=True)
    kept = [shapes[inked[index]] for index in present]
    is_ordered = image.is_page or _in_reading_order(kept)
    if not is_ordered:
        order = reading_order(owner, [shape.label for shape in kept], "")
        owner[is_letter] = np.argsort(order)[owner[is_letter]]
        kept = [kept[index] for index in order]
    cuts = _given_cuts(record)
    if len(cuts) == len(kept) - 1 and is_ordered:
        _part_joins(owner, cuts, image.step)
    else:
        cuts = cuts_between(owner, len(kept), image.step, image.stroke_width)
    return replace(image.uncut, owner=owner, cuts=tuple(cuts), labels=tuple(shape.label for shape in kept))


def _spaces(record: Record, found: Segmentation) -> set[int]:
    """The letters after which the record's text has a space."""
    ends = word_ends(record.text or "")
    count = 0
    spaces = set()
    for index, label in enumerate(found.labels):
        count += len(split_letters(label or ""))
        spaces |= {index} if label and count - 1 in ends else set()
    return spaces


def segmentation_of(record: Record, image: WordImage) -> Segmentation:
    """Share the image's ink out as the record says. Raises FormatError."""
    if record.error:
        raise FormatError("its method failed: {cause}", cause=record.error)
    if not image.uncut.labels:
        return image.uncut
    has_boxes = any(letter.box for letter in record.letters or ())
    found = _by_boxes(record, image) if has_boxes else _by_cuts(record, image)
    found = found.with_labels([clean_text(label or "") or None for label in found.labels])
    spaces = _spaces(record, found)
    return replace(found, cuts=tuple(replace(cut, space=i in spaces) for i, cut in enumerate(found.cuts)))
