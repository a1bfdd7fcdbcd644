"""COCO: one JSON file for all images. Masks go out as compressed run lengths, which are exact."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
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
_FIRST_CHARACTER, _MORE, _SIGN, _BITS = 48, 0x20, 0x10, 0x1F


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
    codes = []
    for index, run in enumerate(runs):
        value = run - runs[index - 2] if index > 2 else run
        more = True
        while more:
            bits = value & _BITS
            value = value >> 5
            more = value != (-1 if bits & _SIGN else 0)
            codes.append(_FIRST_CHARACTER + bits + more * _MORE)
    return bytes(codes).decode()


def _expand(text: str) -> list[int]:
    runs: list[int] = []
    value = shift = 0
    for character in text:
        code = ord(character) - _FIRST_CHARACTER
        value = value | (code & _BITS) << shift
        shift = shift + 5
        if not 0 <= code < 2 * _MORE or shift > 60:
            raise FormatError("its mask is damaged")
        if not code & _MORE:
            value -= 1 << shift if code & _SIGN else 0
            runs.append(value + runs[-2] if len(runs) > 2 else value)
            value = shift = 0
    return runs


def _shape(image: _Image, names: dict[str, str], raw: Raw) -> Shape:
    item = read_part(raw, _Annotation)
    label = names.get(str(item.category_id), f"category {item.category_id}") if names else None
    return replace(
        _area(image, item, label), word=str(item.word_id or ""), machine=bool(item.machine_labelled)
    )


def _area(image: _Image, item: _Annotation, label: str | None) -> Shape:
    if isinstance(mask := item.segmentation, _Runs):
        runs = _expand(mask.counts) if isinstance(mask.counts, str) else mask.counts
        sized = not (image.width and image.height) or {*mask.size} == {image.height, image.width}
        if (
            not sized
            or not 0 < sum(runs) == mask.size[0] * mask.size[1] < 2**40
            or min(*runs, *mask.size) < 0
        ):
            raise FormatError("its mask does not fit the image")
        return Shape(label, runs=Runs(np.array(runs, np.int64), mask.size[0]))
    parts = [part for part in mask or () if isinstance(part, list)]
    # Some tools write one flat list, or one list of pairs, in place of a list of polygons.
    rings = parts if any(len(part) != 2 for part in parts) else [mask or []]
    if rings := [ring for ring in rings if len(ring) >= (3 if ring and isinstance(ring[0], list) else 6)]:
        return Shape.polygon(label, *rings)
    if item.bbox is None or len(item.bbox) != 4:
        raise FormatError("it has neither a mask nor a box")
    x, y, width, height = item.bbox
    degrees = item.attributes.get("rotation", 0) if isinstance(item.attributes, dict) else 0  # CVAT's
    return Shape.box(label, x, y, x + width, y + height, number(str(degrees or 0), "rotation"))


def read(path: Path, _source: LabelFiles) -> Iterator[Labels | Skipped]:
    file = read_json(path, _CocoFile, "images", "COCO", MAX_BYTES)
    names = {str(item.id): str(item.name) for item in file.categories}
    by_image = defaultdict(list)
    for place, raw in enumerate(file.annotations, 1):
        try:
            by_image[str(read_part(raw, _Reference).image_id)].append(raw)
        except FormatError as error:
            yield Skipped(f"annotation {place}", str(error))
    for image in file.images:
        try:
            found = read_shapes(by_image.pop(str(image.id), ()), partial(_shape, image, names))
        except FormatError as error:
            yield Skipped(image.file_name, str(error))
            continue
        text, writer = (fact if isinstance(fact, str) else "" for fact in (image.text, image.writer))
        size = image.width or 0, image.height or 0
        yield Labels(image.file_name, *found, size, text=text, writer=writer, one_of_many=True)
    for unknown in by_image:
        yield Skipped(f"image {unknown}", Message("it is not in the list of images"))


def _geometry(sheet: ExportImage, letter: SheetLetter) -> dict[str, Any]:
    x0, y0, x1, y1 = letter.box
    width, height = sheet.size
    truth = letter.word.letters
    columns, rows = np.nonzero(np.equal(in_pixels(truth, truth.letters[letter.index].box).T, letter.index))
    cells = (columns + x0) * height + rows + y0
    edges = np.setxor1d(cells, cells + 1, assume_unique=True)
    runs = np.trim_zeros(np.diff(edges, prepend=0, append=width * height), "b").tolist()
    return {
        "bbox": [x0, y0, x1 - x0, y1 - y0],
        "area": len(cells),
        "segmentation": {"size": [height, width], "counts": _compress(runs)},
    }


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    images: list[dict[str, Any]] = []
    annotations: list[dict[str, Any]] = []
    for image_id, sheet in enumerate(sheets, 1):
        width, height = sheet.size
        facts = {"text": sheet.text, "writer": sheet.writer, "words_painted_out": sheet.painted_out}
        images.append(
            {"id": image_id, "file_name": sheet.image_name, "width": width, "height": height, **facts}
        )
        for order, letter in enumerate(sheet.letters()):
            identity = {
                "id": len(annotations) + 1,
                "image_id": image_id,
                "category_id": output.labels.index(letter.label or UNLABELLED) + 1,
                "iscrowd": 0,
            }
            about_letter = {"reading_order": order} | letter.forms | letter.word_fact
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
