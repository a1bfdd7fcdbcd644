"""COCO: one JSON file for all images. Masks go out as compressed run lengths, which are exact."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Struct

from arabseg_gui import __version__
from arabseg_gui.core.segmentation import Letter, Segmentation
from arabseg_gui.formats.output import Output
from arabseg_gui.formats.parsing import read_json
from arabseg_gui.formats.polygons import in_pixels
from arabseg_gui.formats.records import UNLABELLED, FormatError, Labels, Shape, Skipped, TrueWord
from arabseg_gui.formats.source import Source

SUFFIX = ".json"
MAX_BYTES = 256 << 20

# A compressed count is written five bits to a character, the lowest first.
_FIRST_CHARACTER, _MORE, _SIGN, _BITS = 48, 0x20, 0x10, 0x1F


class _Image(Struct):
    id: int | str
    file_name: str
    width: float | None = None
    height: float | None = None


class _Category(Struct):
    id: int | str
    name: str


class _Runs(Struct):
    counts: list[int] | str
    size: tuple[int, int]


class _Annotation(Struct):
    image_id: int | str
    category_id: int | str
    bbox: list[float] | None = None
    segmentation: list[list[float]] | _Runs | None = None


class _File(Struct):
    images: list[_Image]
    annotations: list[_Annotation]
    categories: list[_Category]


def _compress(runs: list[int]) -> str:
    codes = []
    for index, run in enumerate(runs):
        value, more = run - runs[index - 2] if index > 2 else run, True
        while more:
            bits, value = value & _BITS, value >> 5
            more = value != (-1 if bits & _SIGN else 0)
            codes.append(_FIRST_CHARACTER + bits + more * _MORE)
    return bytes(codes).decode()


def _expand(text: str) -> list[int]:
    runs: list[int] = []
    value = shift = 0
    for character in text:
        code = ord(character) - _FIRST_CHARACTER
        value, shift = value | (code & _BITS) << shift, shift + 5
        if not 0 <= code < 2 * _MORE or shift > 60:
            raise FormatError("a mask's run lengths are damaged")
        if not code & _MORE:
            value -= 1 << shift if code & _SIGN else 0
            runs.append(value + runs[-2] if len(runs) > 2 else value)
            value = shift = 0
    return runs


def _shape(item: _Annotation, image: _Image, names: dict[str, str]) -> Shape:
    if (label := names.get(str(item.category_id))) is None:
        raise FormatError(f"category {item.category_id} is not in the list of categories")
    if isinstance(mask := item.segmentation, _Runs):
        runs = _expand(mask.counts) if isinstance(mask.counts, str) else mask.counts
        fits = (
            mask.size == (image.height, image.width) and 0 < sum(runs) == mask.size[0] * mask.size[1] < 2**40
        )
        if not fits or min(runs) < 0:
            raise FormatError("a mask does not fit its image")
        return Shape(label, column_runs=np.array(runs, np.int64))
    if mask and any(mask):
        return Shape.polygon(label, *mask)
    if item.bbox is None or len(item.bbox) != 4:
        raise FormatError("an annotation has neither a mask nor a box")
    x, y, width, height = item.bbox
    return Shape.box(label, x, y, x + width, y + height)


def read(path: Path, _source: Source) -> Iterator[Labels | Skipped]:
    file = read_json(path, _File, "images", "COCO", MAX_BYTES)
    names, by_image = {str(item.id): item.name for item in file.categories}, defaultdict(list)
    for item in file.annotations:
        by_image[str(item.image_id)].append(item)
    for image in file.images:
        try:
            shapes = tuple(_shape(item, image, names) for item in by_image.pop(str(image.id), ()))
            yield Labels(image.file_name, shapes, (image.width or 0, image.height or 0), one_of_many=True)
        except FormatError as error:
            yield Skipped(image.file_name, str(error))
    yield from (Skipped(f"image {unknown}", "it is not in the list of images") for unknown in by_image)


def _geometry(segmentation: Segmentation, letter: Letter) -> dict[str, Any]:
    (x0, y0, x1, y1), (width, height) = letter.box, segmentation.size
    columns, rows = np.nonzero(np.equal(in_pixels(segmentation, letter.box).T, letter.index))
    cells = (columns + x0) * height + rows + y0
    edges = np.setxor1d(cells, cells + 1, assume_unique=True)
    runs = np.trim_zeros(np.diff(edges, prepend=0, append=width * height), "b").tolist()
    return {
        "bbox": [x0, y0, x1 - x0, y1 - y0],
        "area": len(cells),
        "segmentation": {"size": [height, width], "counts": _compress(runs)},
    }


def write(words: Iterable[TrueWord], output: Output) -> None:
    images: list[dict[str, Any]] = []
    annotations: list[dict[str, Any]] = []
    for image_id, word in enumerate(words, 1):
        width, height = word.segmentation.size
        facts = {"text": word.text, "writer": word.writer}
        images.append({"id": image_id, "file_name": word.name, "width": width, "height": height, **facts})
        for letter in word.segmentation.letters:
            category = output.labels.index(letter.text or UNLABELLED) + 1
            identity = {
                "id": len(annotations) + 1,
                "image_id": image_id,
                "category_id": category,
                "iscrowd": 0,
            }
            annotations.append(
                identity | _geometry(word.segmentation, letter) | {"reading_order": letter.index}
            )
    file = {
        "info": {"description": f"Letters exported by arabseg-gui {__version__}"},
        "licenses": [],
        "images": images,
        "annotations": annotations,
        "categories": [
            {"id": i, "name": name, "supercategory": "letter"} for i, name in enumerate(output.labels, 1)
        ],
    }
    # Escaped to ASCII, because pycocotools opens the file in the system's code page.
    output.write("annotations.json", json.dumps(file, separators=(",", ":")).encode())
