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
from arabseg_gui.formats.common.word_table import MachineMarks

SUFFIX = ".txt"
MAX_BYTES = 8 << 20

_NOT_LABELS = re.compile(r"(transcriptions|train|val|valid|test|readme.*|licen[cs]e|.*\.gt)\.txt")
_LINE = re.compile(r"^[ \t]*[^#\s].*", re.MULTILINE)
_NUMBERS = re.compile(r"\s*([-+.\deE]+[\s,]+){4}")
# Roboflow's oriented boxes for YOLOv5: four corners in pixels, the class's name, and a difficulty.
_ORIENTED = re.compile(r"\s*((?:-?[\d.]+\s+){8})(\D.*?)\s+\d\s*")
_SLACK = 0.5  # a box may hang over the edge; one further out was written in pixels


def _fields(line: str) -> list[str]:
    """Split a line at its spaces, with commas as decimal marks, or else at its commas."""
    if len(fields := line.replace(", ", " ").split(maxsplit=2 * MAX_POINTS + 2)) == 1:
        return line.split(",", 2 * MAX_POINTS + 2)
    return [field.replace(",", ".") for field in fields]


def _shape(classes: ClassList | None, source: LabelFiles, line: str) -> Shape:
    fields = _fields(line)
    if len(fields) > 2 * MAX_POINTS + 2:
        raise FormatError("it has more than {most} points", most=MAX_POINTS)
    index = number(fields[0], "class")
    values = [number(field, "x, y") for field in fields[1:]]
    if not index.is_integer() or index < 0 or len(values) < 4:
        raise FormatError("expected a class, then a box's centre and size or a polygon's points")
    # A detector adds its confidence to a box or a polygon, and a tracker then adds a whole number.
    tracked = len(values) == 6 and fields[-1].isdigit() and values[-1] >= 1
    is_box = len(values) < 6 or tracked or bool(classes and classes.keypoints)
    values = values[:4] if is_box else values[: len(values) // 2 * 2]
    if not all(-_SLACK <= value <= 1 + _SLACK for value in values):
        raise FormatError("coordinates must be fractions of the image, from 0 to 1")
    label = classes.names.get(int(index)) if classes else None
    if classes and not label:
        label = f"class {index:g}"
        source.note(Message("Class {index} is not in the list of classes.", index=f"{index:g}"))
    if not is_box:
        return Shape.polygon(label, values)
    x, y, width, height = values
    return Shape.box(label, x - width / 2, y - height / 2, x + width / 2, y + height / 2)


def _oriented_box(line: str) -> Shape:
    if not (found := _ORIENTED.fullmatch(line)):
        raise FormatError("expected four corners, a class and a difficulty")
    return Shape.polygon(found[2], found[1].split())


def _has_image(path: Path, source: LabelFiles) -> bool:
    try:
        return bool(source.image_for(path, Labels()))
    except ArabsegError:
        return False


def read(path: Path, source: LabelFiles) -> Iterator[Labels]:
    name = path.name.lower()
    usual = _NOT_LABELS.fullmatch(name) or LIST_NAME.fullmatch(name)
    if name == "classes.txt" or (usual and not _has_image(path, source)):
        return
    lines = []
    for found in _LINE.finditer(read_text(path, MAX_BYTES)):
        lines.append(found[0])
        check_count(len(lines))
    if not any(map(_NUMBERS.match, lines)) and not _has_image(path, source):
        raise OtherFormat("it is not a {format} file", format="YOLO")
    if lines and _ORIENTED.fullmatch(lines[0][:500]):
        yield Labels("", *read_shapes(lines, _oriented_box))
    else:
        classes = source.shared(ClassLists).for_file(path)
        shapes, strays = read_shapes(lines, partial(_shape, classes, source))
        yield Labels("", source.shared(MachineMarks).marked(shapes, path), strays, fractions=True)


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
        width, height = sheet.size
        lines = []
        for letter in sheet.letters():
            x0, y0, x1, y1 = letter.box
            box = ((x0 + x1) / 2 / width, (y0 + y1) / 2 / height, (x1 - x0) / width, (y1 - y0) / height)
            lines.append(
                f"{output.labels.index(letter.label or UNLABELLED)} {' '.join(f'{v:.6f}' for v in box)}\n"
            )
        content = "".join(lines).encode()
        output.write(sheet.stem + SUFFIX, content)
        above, found, below = f"/{sheet.stem}".rpartition("/images/")
        if found:  # ultralytics then looks only in labels/
            output.write_unless_taken(f"{above}/labels/{below}{SUFFIX}"[1:], content)
