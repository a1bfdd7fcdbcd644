"""LabelMe: a JSON file for each image. X-AnyLabeling writes the same, with more types of shape."""

import base64
import io
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Raw, Struct
from PIL import Image

from arabseg_gui.formats.common.class_names import meaning_of
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage, SheetLetter
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.parsing import read_json, read_part
from arabseg_gui.formats.common.records import MACHINE_KEY, UNLABELLED, Labels
from arabseg_gui.formats.common.shapes import FormatError, Runs, Shape, checked_points, read_shapes

SUFFIX = ".json"
_POLYGONS = ("polygon", "oriented_rectangle", "rotation", "quadrilateral")
_MAX_MASK_PIXELS = 25_000_000


class _Shape(Struct):
    points: list[tuple[float, float]]
    label: str | int | None = None
    shape_type: str | None = None
    group_id: int | str | None = None
    mask: str | None = None
    description: Any = None
    text: Any = None
    word_id: Any = None
    flags: Any = None


class _LabelMeFile(Struct, rename="camel"):
    shapes: list[Raw]
    image_path: str | None = None
    image_width: float | None = None
    image_height: float | None = None


def _label(item: _Shape) -> str | None:
    """Return a shape's label. If the label names no letter, look for one in its description and its text.

    AnyLabeling gives every shape the same label, and keeps the letter in one of those two fields.
    """
    label = None if item.label is None else str(item.label)
    label_names_no_letter = meaning_of(label).kind in ("unlabelled", "enclosure", "unknown")
    if label_names_no_letter:
        for text in (item.description, item.text):
            names_a_letter = isinstance(text, str) and meaning_of(text).options
            if names_a_letter:
                return str(text)
    return label


def _mask(encoded: str) -> np.ndarray:
    """Decode a mask that is stored as a PNG in base64. Raises FormatError if it is damaged or too large."""
    try:
        with Image.open(io.BytesIO(base64.b64decode(encoded)), formats=["PNG"]) as picture:
            if picture.width * picture.height <= _MAX_MASK_PIXELS:
                return np.asarray(picture.convert("L")) > 0
    except Exception as error:  # Pillow's decoders raise many types for damaged data
        raise FormatError("its mask is damaged") from error
    raise FormatError("its mask does not fit the image")


def _circle(centre: np.ndarray, on_edge: np.ndarray) -> np.ndarray:
    """Return a polygon that is close to a circle."""
    radius = np.hypot(*(on_edge - centre))
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(centre + radius * directions)


def _shape(item: _Shape) -> Shape:
    kind = (item.shape_type or "polygon").strip().lower()
    label = _label(item)
    if kind in _POLYGONS:
        return Shape.polygon(label, item.points)
    if kind not in ("rectangle", "circle", "mask"):
        raise FormatError("a shape of the type “{type}” outlines no letter", type=kind[:20])
    points = checked_points(item.points, 2)
    x0, y0 = points.min(axis=0)
    x1, y1 = points.max(axis=0)
    if kind == "mask":
        return Shape(label, runs=Runs.of(_mask(item.mask or ""), (int(x0), int(y0))))
    if kind == "rectangle":
        return Shape.box(label, x0, y0, x1, y1)
    return Shape(label, rings=(_circle(centre=points[0], on_edge=points[1]),))


def _joined(parts: list[Shape]) -> list[Shape]:
    """Join the shapes of one group into one letter, if all but its marks have the same label.

    Otherwise the group is a word, and its shapes are returned as they are. Masks are never joined.
    """
    letters = [part for part in parts if meaning_of(part.label).kind != "mark"]
    is_one_letter = len({part.label for part in letters}) == 1
    has_mask = any(part.runs for part in parts)
    if not is_one_letter or has_mask:
        return parts
    return [replace(letters[0], rings=tuple(ring for part in parts for ring in part.rings))]


def read(path: Path, _source: LabelFiles) -> Iterator[Labels]:
    file = read_json(path, _LabelMeFile, key="shapes", title="LabelMe")
    parts, strays = read_shapes(file.shapes, lambda raw: _shape(read_part(raw, _Shape)))
    groups: dict[object, list[Shape]] = defaultdict(list)
    for part in parts:
        # Read the shape's entry again, for its group, word and flags. `part.number` counts from 1.
        item = read_part(file.shapes[part.number - 1], _Shape)
        is_alone = item.group_id in (None, "")
        group = part if is_alone else item.group_id  # a shape with no group is a group by itself
        machine = isinstance(item.flags, dict) and bool(item.flags.get(MACHINE_KEY))
        groups[group].append(replace(part, word=str(item.word_id or ""), machine=machine))
    shapes = []
    for members in groups.values():
        shapes += _joined(members)
    size = (file.image_width or 0, file.image_height or 0)
    yield Labels(image=file.image_path or "", shapes=tuple(shapes), strays=strays, size=size)


def _shape_entry(letter: SheetLetter) -> dict[str, object]:
    about_word = {key: value for key, value in letter.word_fields.items() if key != MACHINE_KEY}
    return {
        "label": letter.label or UNLABELLED,
        "points": letter.polygon,
        "group_id": None,
        "description": "",
        "shape_type": "polygon",
        "flags": {MACHINE_KEY: True} if letter.word.proposal else {},
        **letter.class_fields,
        **about_word,
    }


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    for sheet in sheets:
        file: dict[str, object] = {
            "version": "5.0.1",
            "flags": {},
            "shapes": [_shape_entry(letter) for letter in sheet.letters()],
            "imagePath": sheet.image_file,
            "imageData": None,
            "imageHeight": sheet.size[1],
            "imageWidth": sheet.size[0],
        }
        output.write(sheet.stem + SUFFIX, json.dumps(file, ensure_ascii=False).encode("utf-8", "replace"))
