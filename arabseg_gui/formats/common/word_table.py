"""The table of an export's machine-labelled words. It is their only mark in a format with no room for one."""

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
            yield Row(word.name, sheet.image_name, sheet.stem, first, last, total, word.confidence)


class _Span(NamedTuple):
    stem: str
    first: int
    last: int
    total: int
    word_id: int | None


_Spans = dict[str, dict[str, list[_Span]]]
"""A table's rows by their stem's last part, and then by the whole stem."""


def _key(stem: str) -> str:
    """Return what stays of a name when it is copied between systems."""
    return unicodedata.normalize("NFC", readable_name(stem)).lower()


def _with_lost_letters(key: str) -> str:
    """Return a name as version 0.3 wrote it if its bytes were not UTF-8."""
    return re.sub(r"[^\x00-\x7f]", "?", key)


def _read(table: Path) -> _Spans | None:
    """Read a table's rows. Return None for that of an export that was not finished."""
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
            key = _with_lost_letters(_key(stem)) if "?" in stem else _key(stem)
            first, last, total = (int(row[column]) for column in Row._fields[3:6])
            span = _Span(stem, first, last, total, Name.of(row["word"]).word)
            spans[PurePosixPath(key).name][key].append(span)
    except (KeyError, ValueError, TypeError, AttributeError, csv.Error) as error:
        raise FormatError(
            "{name} is damaged, so its words cannot be told from confirmed ones", name=table.name
        ) from error
    return spans


class MachineMarks:
    """Finds the machine-labelled shapes of YOLO files, by the tables in their folders and above them."""

    def __init__(self, source: LabelFiles) -> None:
        self._source = source
        self._tables: dict[Path, _Spans | None] = {}

    def _table(self, folder: Path) -> _Spans | None:
        """Return a folder's rows, or None if an export to it was not finished."""
        if folder not in self._tables:
            table = folder / file_name("yolo")
            # Version 0.3 wrote its table last, so only the journal shows that it was killed.
            if stamp(folder / JOURNAL) and any(
                "yolo" in users for _, users, _ in entries_of(folder / JOURNAL)
            ):
                self._tables[folder] = None
            else:
                self._tables[folder] = _read(table) if stamp(table) else {}
        return self._tables[folder]

    def _spans_of(self, path: Path, folder: Path, table: _Spans) -> Iterator[_Span]:
        """Yield a label file's rows. The file may have been moved to another folder, such as a split's."""
        own = _key(path.relative_to(folder).with_suffix("").as_posix())
        names = {own}
        if PurePosixPath(own).name not in table or "/" in own:
            names.add(_with_lost_letters(own))
        names |= {re.sub(r"(.*/|^)labels/", r"\1images/", name, count=1) for name in names}
        stems: dict[str, list[_Span]] = {}
        for name in names:
            stems |= table.get(PurePosixPath(name).name, {})
        is_listed = not names.isdisjoint(stems)
        for stem, spans in stems.items():
            is_elsewhere = (folder / (spans[0].stem + path.suffix)).exists()
            if stem in names or not (is_listed or is_elsewhere):
                yield from spans

    def marked(self, shapes: tuple[Shape, ...], path: Path) -> tuple[Shape, ...]:
        """Mark a label file's machine-labelled shapes, or all of them if these cannot be told."""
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
        words = {
            number: str(span.word_id or "")
            for span in spans
            for number in range(max(1, span.first), min(span.last, span.total) + 1)
        }
        return tuple(
            replace(shape, machine=True, word=words[shape.number]) if shape.number in words else shape
            for shape in shapes
        )
