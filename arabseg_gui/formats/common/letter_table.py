"""The tables of letters that go with an export. They hold what the format's own files cannot store."""

import csv
import io
import json
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import readable_name, stamp
from arabseg_gui.core.messages import Message
from arabseg_gui.core.text_files import read_text, unguarded
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.records import MACHINE_KEY, UNLABELLED
from arabseg_gui.formats.common.shapes import Shape
from arabseg_gui.truth.model.sample_name import Name

COLUMNS = ("image", "number", "word", "label", "plain_class", "position", "text", "writer", MACHINE_KEY)
_SPLIT_IN_NAME = re.compile(
    r"(^|[-._ 0-9])(train(ing)?|val(id|idation)?|dev|test(ing)?|eval(uation)?)[-._ 0-9]"
)
_MAX_BYTES = 256 << 20
_METADATA = "metadata.jsonl"
"""Hugging Face's `imagefolder` takes its columns from this file. From a CSV file it would read 007 as 7."""


def file_name(format_name: str) -> str:
    return f"letters-{format_name}.csv"


def rows_of(sheet: ExportImage) -> Iterator[tuple[object, ...]]:
    """Yield a row for each letter. An image's letters are counted from 1, in the order of its label file."""
    for number, letter in enumerate(sheet.letters(), 1):
        word = letter.word
        about_letter = (letter.label or "", letter.plain_class, letter.position)
        yield sheet.image_name, number, word.name, *about_letter, word.text, word.writer, bool(word.proposal)


def write_metadata(output: ExportFolder, folder: str, records: Sequence[Mapping[str, object]]) -> None:
    """Write the table for `imagefolder`. Each record's `file_name` is a path from `folder`."""
    lines = (json.dumps(record, ensure_ascii=False) + "\n" for record in records)
    data = readable_name("".join(lines)).encode("utf-8", "replace")
    output.write_unless_taken(posixpath.join(folder, _METADATA), data)
    names = (posixpath.basename(str(record["file_name"])) for record in records)
    is_divided = bool(output.subfolder)  # into train, val and test
    if not is_divided and any(map(_SPLIT_IN_NAME.search, names)):
        output.note(
            Message(
                "Hugging Face takes names such as train_1.png for a split, and then drops the columns. "
                "Divide the export, or load it with data_files."
            )
        )


_WordIds = dict[tuple[str, ...], dict[str, tuple[str, ...]]]
"""The id of each letter's word. The keys are an image's labels in order, and then the image's stem."""


def _read_word_ids(table: Path) -> _WordIds:
    """Read a table of letters. The result is empty if the table is missing or damaged."""
    if stamp(table) is None:  # there is no such file
        return {}
    labels = defaultdict(list)
    ids = defaultdict(list)
    try:
        for row in csv.DictReader(io.StringIO(read_text(table, _MAX_BYTES))):
            image = unguarded(row["image"])
            labels[image].append(unguarded(row["label"]) or UNLABELLED)
            ids[image].append(str(Name.of(row["word"]).word or ""))
    except (ArabsegError, KeyError, ValueError, TypeError, AttributeError, csv.Error):
        return {}
    word_ids: _WordIds = defaultdict(dict)
    for image in labels:
        stem = posixpath.splitext(image)[0]
        word_ids[tuple(labels[image])][stem] = tuple(ids[image])
    return word_ids


class WordIds:
    """Finds which letters of a YOLO file make a word, by the table of letters in or above its folder."""

    def __init__(self, _source: LabelFiles) -> None:
        self._tables: dict[Path, _WordIds] = {}

    def added_to(self, shapes: tuple[Shape, ...], path: Path) -> tuple[Shape, ...]:
        """Set `word` on the shapes of the label file `path`, if a table has an image with just these labels.

        If it has several such images, the one with the file's name counts.
        """
        labels = tuple(shape.label or "" for shape in shapes)
        for folder in path.parents:
            if folder not in self._tables:
                self._tables[folder] = _read_word_ids(folder / file_name("yolo"))
            ids_by_stem = self._tables[folder].get(labels, {})
            named_ids = {ids for stem, ids in ids_by_stem.items() if PurePosixPath(stem).name == path.stem}
            possible_ids = named_ids or set(ids_by_stem.values())
            if len(possible_ids) == 1:  # all the images that fit group their letters in the same way
                ids = possible_ids.pop()
                return tuple(replace(shape, word=word) for shape, word in zip(shapes, ids, strict=True))
        return shapes
