"""The table of an export's machine-labelled words.

Some formats, such as YOLO, cannot say that a label is a machine's. Only this table says so then.
"""

import csv
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from arabseg_gui.core.files import readable_name, stamp
from arabseg_gui.core.messages import Message
from arabseg_gui.core.text_files import read_text, unguarded
from arabseg_gui.formats.common.export_folder import JOURNAL, entries_of
from arabseg_gui.formats.common.export_items import ExportImage
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.records import MACHINE_LABELLED
from arabseg_gui.formats.common.shapes import FormatError, Shape
from arabseg_gui.truth.model.sample_name import Name

_NOT_FINISHED = "This export was not finished. Take all its words as machine-labelled."
UNFINISHED = f"word\n{_NOT_FINISHED}\n".encode()
"""The table's content while an export runs."""


class Row(NamedTuple):
    """One machine-labelled word. An image's letters are counted from 1, in the order of its label file."""

    word: str
    image: str
    stem: str
    first_letter: int
    last_letter: int
    letters_in_image: int
    confidence: float | None


def file_name(format_name: str) -> str:
    return f"{MACHINE_LABELLED}-{format_name}.csv"


def rows_of(sheet: ExportImage) -> Iterator[Row]:
    last = 0
    total = sum(len(word.letters.labels) for word in sheet.labelled)
    for word in sheet.labelled:
        first = last + 1
        last = last + len(word.letters.labels)
        if word.proposal:
            yield Row(
                word=word.name,
                image=sheet.image_name,
                stem=sheet.stem,
                first_letter=first,
                last_letter=last,
                letters_in_image=total,
                confidence=word.confidence,
            )


class _Span(NamedTuple):
    """The letters of one machine-labelled word, as a row of the table gives them."""

    stem: str
    first: int
    last: int
    total: int
    word_id: int | None


_Spans = dict[str, dict[str, list[_Span]]]
"""A table's rows, by the file name in their key, and then by the whole key. See `_key`."""


def _key(stem: str) -> str:
    """Turn a stem into a key that stays the same when the file is copied to another system."""
    return unicodedata.normalize("NFC", readable_name(stem)).lower()


def _with_lost_letters(key: str) -> str:
    """Replace all but ASCII by "?", as version 0.3 did in a name whose bytes were not UTF-8."""
    return re.sub(r"[^\x00-\x7f]", "?", key)


def _read(table: Path) -> _Spans | None:
    """Read a table's rows. Return None if its export was not finished."""
    spans: _Spans = defaultdict(lambda: defaultdict(list))
    try:
        text = read_text(table)
        if _NOT_FINISHED in text:
            return None
        reader = csv.DictReader(io.StringIO(text))
        if "stem" not in (reader.fieldnames or ()):
            raise KeyError("stem")
        for row in reader:
            stem = unguarded(row["stem"])
            key = _key(stem)
            if "?" in stem:
                key = _with_lost_letters(key)
            span = _Span(
                stem=stem,
                first=int(row["first_letter"]),
                last=int(row["last_letter"]),
                total=int(row["letters_in_image"]),
                word_id=Name.of(row["word"]).word,
            )
            spans[PurePosixPath(key).name][key].append(span)
    except (KeyError, ValueError, TypeError, AttributeError, csv.Error) as error:
        raise FormatError(
            "{name} is damaged, so its words cannot be told from confirmed ones", name=table.name
        ) from error
    return spans


def _table_of(folder: Path) -> _Spans | None:
    """Read a folder's table, if it has one. Return None if an export to it was not finished."""
    # Version 0.3 wrote its table last, so only the journal shows that it was killed.
    journal = folder / JOURNAL
    if stamp(journal) and any("yolo" in formats for _, formats, _ in entries_of(journal)):
        return None
    table = folder / file_name("yolo")
    return _read(table) if stamp(table) else {}


def _possible_keys(file_key: str, table: _Spans) -> set[str]:
    """Return the keys under which the table may list a label file.

    These are its own key, the form that version 0.3 wrote, and both with images/ in place of labels/.
    """
    keys = {file_key}
    if PurePosixPath(file_key).name not in table or "/" in file_key:
        keys.add(_with_lost_letters(file_key))
    keys_in_images = {re.sub(r"(.*/|^)labels/", r"\1images/", key, count=1) for key in keys}
    return keys | keys_in_images


def _marked(shapes: tuple[Shape, ...], spans: list[_Span]) -> tuple[Shape, ...]:
    """Set `machine` on the shapes whose numbers lie in a span, and give them their word's id."""
    word_of_number = {}
    for span in spans:
        for number in range(max(1, span.first), min(span.last, span.total) + 1):
            word_of_number[number] = str(span.word_id or "")
    new_shapes = []
    for shape in shapes:
        if shape.number in word_of_number:
            shape = replace(shape, machine=True, word=word_of_number[shape.number])
        new_shapes.append(shape)
    return tuple(new_shapes)


class MachineShapes:
    """Finds the machine-labelled shapes of YOLO files, by the tables in their folders and above them."""

    def __init__(self, source: LabelFiles) -> None:
        self._source = source
        self._tables: dict[Path, _Spans | None] = {}

    def _table(self, folder: Path) -> _Spans | None:
        if folder not in self._tables:
            self._tables[folder] = _table_of(folder)
        return self._tables[folder]

    def _spans_of(self, path: Path, folder: Path, table: _Spans) -> Iterator[_Span]:
        """Yield the rows for the label file `path` from the table of `folder`.

        If the table does not list that path, the file may have been moved, for example into train/. Rows with
        the same file name are then used, if their own file is gone.
        """
        file_key = _key(path.relative_to(folder).with_suffix("").as_posix())
        keys = _possible_keys(file_key, table)
        rows_with_same_name: dict[str, list[_Span]] = {}
        for key in keys:
            rows_with_same_name |= table.get(PurePosixPath(key).name, {})
        is_listed = any(key in rows_with_same_name for key in keys)
        for key, spans in rows_with_same_name.items():
            if key in keys:
                yield from spans
            elif not is_listed:
                was_moved = not (folder / (spans[0].stem + path.suffix)).exists()
                if was_moved:
                    yield from spans

    def marked(self, shapes: tuple[Shape, ...], path: Path) -> tuple[Shape, ...]:
        """Return the shapes of the label file `path`, with `machine` set on the machine-labelled ones.

        It is set on all of them if the export was not finished, or if the number of shapes has changed since.
        """
        all_marked = tuple(replace(shape, machine=True) for shape in shapes)
        spans: list[_Span] = []
        for folder in path.parents:
            table = self._table(folder)
            if table is None:
                self._source.note(
                    Message("The export to {path} was not finished, so it confirms nothing.", path=folder)
                )
                return all_marked
            if table:
                spans += self._spans_of(path, folder, table)
        if any(span.total != len(shapes) for span in spans):
            return all_marked
        return _marked(shapes, spans)
