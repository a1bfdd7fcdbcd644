"""COCO: one JSON file for all images. Masks go out as compressed run lengths, which are exact."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Raw, Struct

from arabseg_gui import __version__
from arabseg_gui.core.alphabet import plain_class
from arabseg_gui.core.messages import Message
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage, SheetLetter
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.parsing import number, read_json, read_part
from arabseg_gui.formats.common.polygons import in_pixels
from arabseg_gui.formats.common.records import UNLABELLED, Labels, Skipped
from arabseg_gui.formats.common.shapes import FormatError, Runs, Shape, read_shapes

SUFFIX = ".json"
MAX_BYTES = 256 << 20

# A compressed count is written five bits to a character, the lowest first.
# From the fourth run on, the count is the difference from the run before the last.
_FIRST_CHARACTER = 48
_BITS = 0x1F
_SIGN = 0x10  # in a count's last character, this bit says that the count is negative
_MORE = 0x20  # this bit says that another character of the same count follows


class _Image(Struct):
    id: int | str
    file_name: str
    width: float | None = None
    height: float | None = None
    text: Any = None
    writer: Any = None


class _Category(Struct):
    id: int | str
    name: str | int


class _Runs(Struct):
    counts: list[int] | str
    size: tuple[int, int]


class _Reference(Struct):
    image_id: int | str


class _Annotation(Struct):
    category_id: int | str
    bbox: list[float] | None = None
    segmentation: list[Any] | _Runs | None = None
    attributes: Any = None
    word_id: Any = None
    machine_labelled: Any = None


class _CocoFile(Struct):
    images: list[_Image]
    annotations: list[Raw]
    categories: list[_Category] = []


def _compress(runs: list[int]) -> str:
    """Write run lengths as COCO's compressed text."""
    codes = []
    for index, run in enumerate(runs):
        value = run - runs[index - 2] if index > 2 else run
        more = True
        while more:
            bits = value & _BITS
            value >>= 5
            nothing_left = -1 if bits & _SIGN else 0  # shifting a negative number ends at -1
            more = value != nothing_left
            if more:
                bits |= _MORE
            codes.append(_FIRST_CHARACTER + bits)
    return bytes(codes).decode()


def _expand(text: str) -> list[int]:
    """Read run lengths from COCO's compressed text. Raises FormatError."""
    runs: list[int] = []
    value = 0
    shift = 0
    for character in text:
        code = ord(character) - _FIRST_CHARACTER
        value |= (code & _BITS) << shift
        shift += 5
        if not 0 <= code < 2 * _MORE or shift > 60:
            raise FormatError("its mask is damaged")
        if code & _MORE:
            continue
        if code & _SIGN:
            value -= 1 << shift
        if len(runs) > 2:
            value += runs[-2]
        runs.append(value)
        value = 0
        shift = 0
    return runs


def _shape(image: _Image, names: dict[str, str], raw: Raw) -> Shape:
    """Read one annotation as a shape. `names` gives the name of each category, by its id."""
    item = read_part(raw, _Annotation)
    label = None
    if names:
        label = names.get(str(item.category_id), f"category {item.category_id}")
    shape = _geometry_of_annotation(image, item, label)
    return replace(shape, word=str(item.word_id or ""), machine=bool(item.machine_labelled))


def _checked_runs(image: _Image, mask: _Runs) -> Runs:
    """Read a mask's run lengths. Raises FormatError unless they cover the image exactly."""
    runs = _expand(mask.counts) if isinstance(mask.counts, str) else mask.counts
    height, width = mask.size
    size_is_stated = image.width and image.height
    # The sizes are compared as sets, so a mask whose width and height are swapped is accepted.
    has_other_size = size_is_stated and {height, width} != {image.height, image.width}
    is_valid = min(height, width, *runs) >= 0 and 0 < height * width < 2**40
    if has_other_size or not is_valid or sum(runs) != height * width:
        raise FormatError("its mask does not fit the image")
    return Runs(np.array(runs, np.int64), height)


def _polygons(segmentation: list[Any]) -> list[list[Any]]:
    """Return the polygons that have at least three points."""
    polygons = [part for part in segmentation if isinstance(part, list)]
    # Some tools write one flat list, or one list of pairs, in place of a list of polygons.
    is_one_polygon = all(len(part) == 2 for part in polygons)  # also true for a flat list
    if is_one_polygon:
        polygons = [segmentation]
    usable_polygons = []
    for polygon in polygons:
        is_pairs = bool(polygon) and isinstance(polygon[0], list)
        point_count = len(polygon) if is_pairs else len(polygon) // 2
        if point_count >= 3:
            usable_polygons.append(polygon)
    return usable_polygons


def _geometry_of_annotation(image: _Image, item: _Annotation, label: str | None) -> Shape:
    """Make a shape from an annotation's mask, or else its polygons, or else its box."""
    if isinstance(item.segmentation, _Runs):
        return Shape(label, runs=_checked_runs(image, item.segmentation))
    polygons = _polygons(item.segmentation or [])
    if polygons:
        return Shape.polygon(label, *polygons)
    if item.bbox is None or len(item.bbox) != 4:
        raise FormatError("it has neither a mask nor a box")
    x, y, width, height = item.bbox
    rotation = item.attributes.get("rotation") if isinstance(item.attributes, dict) else None  # CVAT's
    degrees = number(str(rotation or 0), "rotation")
    return Shape.box(label, x, y, x + width, y + height, degrees=degrees)


def _labels_of(image: _Image, annotations: Sequence[Raw], names: dict[str, str]) -> Labels:
    shapes, strays = read_shapes(annotations, partial(_shape, image, names))
    return Labels(
        image=image.file_name,
        shapes=shapes,
        strays=strays,
        size=(image.width or 0, image.height or 0),
        text=image.text if isinstance(image.text, str) else "",
        writer=image.writer if isinstance(image.writer, str) else "",
        one_of_many=True,
    )


def read(path: Path, _source: LabelFiles) -> Iterator[Labels | Skipped]:
    file = read_json(path, _CocoFile, key="images", title="COCO", limit=MAX_BYTES)
    names = {str(item.id): str(item.name) for item in file.categories}
    by_image = defaultdict(list)
    for position, raw in enumerate(file.annotations, 1):
        try:
            by_image[str(read_part(raw, _Reference).image_id)].append(raw)
        except FormatError as error:
            yield Skipped(f"annotation {position}", str(error))
    for image in file.images:
        annotations = by_image.pop(str(image.id), [])
        try:
            yield _labels_of(image, annotations, names)
        except FormatError as error:
            yield Skipped(image.file_name, str(error))
    for unknown_id in by_image:  # the loop above has taken out the ids of all the listed images
        yield Skipped(f"image {unknown_id}", Message("it is not in the list of images"))


def _geometry(sheet: ExportImage, letter: SheetLetter) -> dict[str, Any]:
    """Return a letter's box, area and mask, as COCO writes them."""
    x0, y0, x1, y1 = letter.box
    width, height = sheet.size
    segmentation = letter.word.letters
    mask = in_pixels(segmentation, segmentation.letters[letter.index].box) == letter.index
    # COCO numbers an image's pixels down the columns. A run starts or ends where ink meets paper.
    columns, rows = np.nonzero(mask.T)
    pixels = (columns + x0) * height + rows + y0
    # A run starts at a number that is in `pixels` but not in `pixels + 1`. It ends at a number that is in
    # `pixels + 1` but not in `pixels`. `setxor1d` finds both kinds.
    edges = np.setxor1d(pixels, pixels + 1, assume_unique=True)
    runs = np.diff(edges, prepend=0, append=width * height)
    runs = np.trim_zeros(runs, "b")  # drop the last run if it is empty
    return {
        "bbox": [x0, y0, x1 - x0, y1 - y0],
        "area": len(pixels),
        "segmentation": {"size": [height, width], "counts": _compress(runs.tolist())},
    }


def _image_entry(image_id: int, sheet: ExportImage) -> dict[str, Any]:
    width, height = sheet.size
    return {
        "id": image_id,
        "file_name": sheet.image_name,
        "width": width,
        "height": height,
        "text": sheet.text,
        "writer": sheet.writer,
        "words_painted_out": sheet.painted_out,
    }


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    images: list[dict[str, Any]] = []
    annotations: list[dict[str, Any]] = []
    for image_id, sheet in enumerate(sheets, 1):
        images.append(_image_entry(image_id, sheet))
        for order, letter in enumerate(sheet.letters()):
            identity = {
                "id": len(annotations) + 1,
                "image_id": image_id,
                "category_id": output.labels.index(letter.label or UNLABELLED) + 1,
                "iscrowd": 0,
            }
            about_letter = {"reading_order": order} | letter.class_fields | letter.word_fields
            annotations.append(identity | _geometry(sheet, letter) | about_letter)
    file = {
        "info": {"description": f"Letters exported by arabseg-gui {__version__}"},
        "licenses": [],
        "images": images,
        "annotations": annotations,
        "categories": [
            {"id": i, "name": name, "supercategory": "letter", "plain_class": plain_class(name)}
            for i, name in enumerate(output.labels, 1)
        ],
    }
    # Escaped to ASCII, because pycocotools opens the file in the system's code page.
    output.write("annotations.json", json.dumps(file, separators=(",", ":")).encode())
