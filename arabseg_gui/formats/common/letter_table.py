"""The tables of letters that go with an export. They hold what the format's own files cannot store."""

import json
import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence

from arabseg_gui.core.files import readable_name
from arabseg_gui.core.messages import Message
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage
from arabseg_gui.formats.common.records import MACHINE_KEY

COLUMNS = ("image", "number", "word", "label", "plain_class", "position", "text", "writer", MACHINE_KEY)
_SPLIT_IN_NAME = re.compile(
    r"(^|[-._ 0-9])(train(ing)?|val(id|idation)?|dev|test(ing)?|eval(uation)?)[-._ 0-9]"
)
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
    if not output.subfolder and any(map(_SPLIT_IN_NAME.search, names)):
        output.note(
            Message(
                "Hugging Face takes names such as train_1.png for a split, and then drops the columns. "
                "Divide the export, or load it with data_files."
            )
        )
