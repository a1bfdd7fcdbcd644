"""YOLO: a text file for each image, with a class and a box or polygon on each line."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from arabseg_gui.core.alphabet import plain_class
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.text_files import read_text
from arabseg_gui.formats.codecs.yolo_classes import LIST_NAME, ClassList, ClassLists
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.letter_table import WordIds
from arabseg_gui.formats.common.parsing import number
from arabseg_gui.formats.common.records import UNLABELLED, Labels
from arabseg_gui.formats.common.shapes import (
    MAX_POINTS,
    FormatError,
    OtherFormat,
    Shape,
    check_count,
    read_shapes,
)
from arabseg_gui.formats.common.word_table import MachineShapes, box_in_fractions

SUFFIX = ".txt"
MAX_BYTES = 8 << 20

_NOT_LABELS = re.compile(r"(transcriptions|train|val|valid|test|readme.*|licen[cs]e|.*\.gt)\.txt")
_LINE = re.compile(r"^[ \t]*[^#\s].*", re.MULTILINE)
_NUMBERS = re.compile(r"\s*([-+.\deE]+[\s,]+){4}")
# Roboflow's oriented boxes for YOLOv5: four corners in pixels, the class's name, and a difficulty.
_ORIENTED = re.compile(r"\s*((?:-?[\d.]+\s+){8})(\D.*?)\s+\d\s*")
_SLACK = 0.5  # of the image's side; a box that is further outside was probably written in pixels
_MOST_FIELDS = 2 * MAX_POINTS + 2  # with the class and a confidence


def _fields(line: str) -> list[str]:
    """Split a line into its fields.

    If spaces separate the fields, a comma inside a field is a decimal mark. Otherwise commas separate them.
    """
    fields = line.replace(", ", " ").split(maxsplit=_MOST_FIELDS)
    if len(fields) == 1:
        return line.split(",", maxsplit=_MOST_FIELDS)
    return [field.replace(",", ".") for field in fields]


def _label(index: float, classes: ClassList | None, source: LabelFiles) -> str | None:
    """Return the name of a class, or None if there is no list of classes."""
    if classes is None:
        return None
    name = classes.names.get(int(index))
    if name:
        return name
    source.note(Message("Class {index} is not in the list of classes.", index=f"{index:g}"))
    return f"class {index:g}"


def _shape(classes: ClassList | None, source: LabelFiles, line: str) -> Shape:
    """Read one line of a label file as a box or a polygon. Raises FormatError."""
    fields = _fields(line)
    if len(fields) > _MOST_FIELDS:
        raise FormatError("it has more than {most} points", most=MAX_POINTS)
    index = number(fields[0], "class")
    values = [number(field, "x, y") for field in fields[1:]]
    if not index.is_integer() or index < 0 or len(values) < 4:
        raise FormatError("expected a class, then a box's centre and size or a polygon's points")
    # A box has 4 values, and a polygon has 6 or more. A detector may add its confidence after them.
    # A tracker then adds an id, so its box has 6 values too. The id is a whole number of 1 or more.
    is_tracked_box = len(values) == 6 and fields[-1].isdigit() and values[-1] >= 1
    has_keypoints = classes is not None and classes.keypoints
    is_box = len(values) < 6 or is_tracked_box or has_keypoints
    if is_box:
        values = values[:4]
    elif len(values) % 2 == 1:
        values = values[:-1]  # drop the confidence
    if not all(-_SLACK <= value <= 1 + _SLACK for value in values):
        raise FormatError("coordinates must be fractions of the image, from 0 to 1")
    label = _label(index, classes, source)
    if is_box:
        x, y, width, height = values
        return Shape.centred_box(label, x, y, width, height)
    return Shape.polygon(label, values)


def _oriented_box(line: str) -> Shape:
    match = _ORIENTED.fullmatch(line)
    if not match:
        raise FormatError("expected four corners, a class and a difficulty")
    corners, label = match.groups()
    return Shape.polygon(label, corners.split())


def _has_image(path: Path, source: LabelFiles) -> bool:
    try:
        return bool(source.image_for(path, Labels()))
    except ArabsegError:
        return False


def _is_other_file(path: Path, source: LabelFiles) -> bool:
    """Say whether a file is a list of classes, a README or the like, to judge by its name."""
    name = path.name.lower()
    if name == "classes.txt":
        return True
    name_suggests_other_file = _NOT_LABELS.fullmatch(name) or LIST_NAME.fullmatch(name)
    # But test.txt does hold labels if there is an image such as test.png.
    return bool(name_suggests_other_file) and not _has_image(path, source)


def read(path: Path, source: LabelFiles) -> Iterator[Labels]:
    """Read the shapes of one label file. Raises OtherFormat if it does not look like YOLO."""
    if _is_other_file(path, source):
        return
    lines = []
    for match in _LINE.finditer(read_text(path, MAX_BYTES)):
        lines.append(match[0])
        check_count(len(lines))
    has_line_of_numbers = any(map(_NUMBERS.match, lines))
    if not has_line_of_numbers and not _has_image(path, source):
        raise OtherFormat("it is not in the {format} format", format="YOLO")
    has_oriented_boxes = lines and _ORIENTED.fullmatch(lines[0][:500])
    if has_oriented_boxes:
        shapes, strays = read_shapes(lines, _oriented_box)
        yield Labels(shapes=shapes, strays=strays)
    else:
        classes = source.shared(ClassLists).for_file(path)
        shapes, strays = read_shapes(lines, partial(_shape, classes, source))
        # YOLO cannot say which shapes are machine-labelled, or which word each is in. This program's exports
        # keep both facts in separate tables, so add them from there.
        shapes = source.shared(MachineShapes).marked(shapes, path)
        shapes = source.shared(WordIds).added_to(shapes, path)
        yield Labels(shapes=shapes, strays=strays, fractions=True)


def _class_names(output: ExportFolder) -> list[str]:
    return [" ".join(label.split()) or UNLABELLED for label in output.labels]


def write_description(output: ExportFolder, parts: Sequence[str]) -> None:
    """Write the data.yaml that ultralytics and supervision need. `parts` are the folders of a split."""
    import yaml

    names = _class_names(output)
    folders = {part: part for part in parts} or {"train": "."}
    remark = ""
    if "val" not in folders:
        folders["val"] = folders["train"]
        remark = "# val is the same as train. For true figures, export with --split.\n"
    classes = {"names": dict(enumerate(names)), "plain_classes": dict(enumerate(map(plain_class, names)))}
    # Escaped to ASCII, for tools that open the file in the system's code page.
    text = yaml.safe_dump({**folders, "nc": len(names), **classes}, sort_keys=False)
    output.write_unless_taken("data.yaml", (remark + text).encode())


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    names = "".join(name + "\n" for name in _class_names(output))
    output.write("classes.txt", names.encode("utf-8", "replace"))
    for sheet in sheets:
        lines = []
        for letter in sheet.letters():
            class_index = output.labels.index(letter.label or UNLABELLED)
            lines.append(f"{class_index} {box_in_fractions(letter.box, sheet.size)}\n")
        content = "".join(lines).encode()
        output.write(sheet.stem + SUFFIX, content)
        # For an image in a folder called images, ultralytics looks only in labels/ beside that.
        above, is_in_images, below = f"/{sheet.stem}".rpartition("/images/")
        if is_in_images:
            output.write_unless_taken(f"{above}/labels/{below}{SUFFIX}".removeprefix("/"), content)
