"""The table of an export's machine-labelled words.

Some formats, such as YOLO, cannot say that a label is a machine's. Only this table says so then.
"""

import csv
import hashlib
import io
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from arabseg_gui.core.files import readable_name, stamp
from arabseg_gui.core.messages import Message
from arabseg_gui.core.text_files import read_text, unguarded
from arabseg_gui.formats.common.export_folder import JOURNAL, entries_of
from arabseg_gui.formats.common.export_items import ExportImage
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.records import MACHINE_LABELLED, PARTS
from arabseg_gui.formats.common.shapes import FormatError, Shape
from arabseg_gui.truth.model.sample_name import Name

_HASH_DIGITS = 16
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
    boxes_hash: str
    """The hash of all the boxes in its image. An import uses it to recognise a renamed label file."""


def file_name(format_name: str) -> str:
    return f"{MACHINE_LABELLED}-{format_name}.csv"


def _hash_of_boxes(boxes: Iterable[Sequence[float]], size: tuple[int, int]) -> str:
    """Hash boxes as a YOLO file holds them. Each is x0, y0, x1, y1 in an image of this size."""
    text = "\n".join(box_in_fractions(box, size) for box in boxes)
    return "h" + hashlib.sha256(text.encode()).hexdigest()[:_HASH_DIGITS]  # "h": no spreadsheet sees a number


def box_in_fractions(box: Sequence[float], size: tuple[int, int]) -> str:
    """Write a box's centre and size as fractions of an image of this size."""
    width, height = size
    x0, y0, x1, y1 = box
    x = (x0 + x1) / 2 / width
    y = (y0 + y1) / 2 / height
    return f"{x:.6f} {y:.6f} {(x1 - x0) / width:.6f} {(y1 - y0) / height:.6f}"


def rows_of(sheet: ExportImage) -> Iterator[Row]:
    """Yield a row for each machine-labelled word of an exported image."""
    if not any(word.proposal for word in sheet.labelled):
        return
    boxes_hash = _hash_of_boxes((letter.box for letter in sheet.letters()), sheet.size)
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
                boxes_hash=boxes_hash,
            )


class _Span(NamedTuple):
    """The letters of one machine-labelled word, as a row of the table gives them."""

    stem: str
    first: int
    last: int
    total: int
    word_id: int | None
    boxes_hash: str
    """Empty in the table of an older version."""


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
        if "stem" not in (reader.fieldnames or ()):  # so that a damaged table with no rows is noticed too
            raise KeyError("stem")
        for row in reader:
            stem = unguarded(row["stem"])
            key = _key(stem)
            if "?" in stem:  # version 0.3 wrote "?" for letters that it could not encode
                key = _with_lost_letters(key)
            span = _Span(
                stem=stem,
                first=int(row["first_letter"]),
                last=int(row["last_letter"]),
                total=int(row["letters_in_image"]),
                word_id=Name.of(row["word"]).word,
                boxes_hash=row.get("boxes_hash") or "",
            )
            spans[PurePosixPath(key).name][key].append(span)
    except (KeyError, ValueError, TypeError, AttributeError, csv.Error) as error:
        raise FormatError(
            "{name} is damaged, so its words cannot be told from confirmed ones", name=table.name
        ) from error
    return spans


def _table_of(folder: Path) -> _Spans | None:
    """Read a folder's table, if it has one. Return None if an export to it was not finished."""
    # An export deletes its journal when it ends, so a YOLO file in a journal means a killed export.
    # Version 0.3 wrote its table last, so this is the only sign that such an export was not finished.
    journal = folder / JOURNAL
    has_journal = stamp(journal) is not None
    if has_journal and any("yolo" in formats for _, formats, _ in entries_of(journal)):
        return None
    table = folder / file_name("yolo")
    has_table = stamp(table) is not None
    return _read(table) if has_table else {}


def _in_images_folder(key: str) -> str:
    """Replace the last folder named labels by images: "a/labels/b" becomes "a/images/b"."""
    before, found, after = f"/{key}".rpartition("/labels/")
    if not found:
        return key
    return f"{before}/images/{after}".removeprefix("/")


def _possible_keys(file_key: str, table: _Spans) -> set[str]:
    """Return the keys under which the table may list a label file."""
    keys = {file_key}
    # Version 0.3 may have written "?" for letters of the path. That form also fits other files, so it is
    # tried only if the file's name is not listed, or if the lost letters may be in a folder's name.
    name_is_listed = PurePosixPath(file_key).name in table
    is_in_subfolder = "/" in file_key
    if not name_is_listed or is_in_subfolder:
        keys.add(_with_lost_letters(file_key))
    # YOLO keeps labels/a.txt for images/a.png, and the table may list the image's path.
    return keys | {_in_images_folder(key) for key in keys}


def _with_machine_flags(shapes: tuple[Shape, ...], spans: list[_Span]) -> tuple[Shape, ...]:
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


class _Table:
    """The table in one folder, with the ways to find a label file's rows in it."""

    def __init__(self, folder: Path, spans: _Spans) -> None:
        self.folder = folder
        self._spans = spans
        self._all_spans: list[_Span] = []
        for spans_by_key in spans.values():
            self._all_spans += chain.from_iterable(spans_by_key.values())
        self.spans_by_hash: dict[str, list[_Span]] = {}
        for span in self._all_spans:
            self.spans_by_hash.setdefault(span.boxes_hash, []).append(span)

    def spans_by_name(self, path: Path) -> Iterator[_Span]:
        """Yield the rows for the label file `path`.

        If the table does not list that path, the file may have been moved, for example into train/. Rows with
        the same file name are then used, if their own file is gone.
        """
        file_key = _key(Path(os.path.relpath(path, self.folder)).with_suffix("").as_posix())
        keys = _possible_keys(file_key, self._spans)
        rows_with_same_name: dict[str, list[_Span]] = {}
        for key in keys:
            rows_with_same_name |= self._spans.get(PurePosixPath(key).name, {})
        is_listed = any(key in rows_with_same_name for key in keys)
        for key, spans in rows_with_same_name.items():
            if key in keys:
                yield from spans
            elif not is_listed:
                was_moved = not (self.folder / (spans[0].stem + path.suffix)).exists()
                if was_moved:
                    yield from spans

    def missing_stems(self, other_files: Iterable[Path]) -> list[str]:
        """List the stems in the table that fit no label file, in its folder or among `other_files`."""
        stems = {span.stem for span in self._all_spans}
        for path in {*self.folder.rglob("*.txt"), *other_files}:
            stems -= {span.stem for span in self.spans_by_name(path)}
        return sorted(stems)


class MachineShapes:
    """Finds the machine-labelled shapes of YOLO files, by the tables of the exports around them."""

    def __init__(self, source: LabelFiles) -> None:
        self._source = source
        self._tables: list[_Table] = []
        self._unfinished_folders: list[Path] = []
        for folder in _folders_with_possible_tables(source):
            spans = _table_of(folder)
            if spans is None:
                self._unfinished_folders.append(folder)
            elif spans:
                self._tables.append(_Table(folder, spans))

    @cached_property
    def _notes_on_missing_files(self) -> list[str]:
        """A note for each table that names a label file which is gone. That file may have been renamed."""
        files = [self._source.root / file for file in self._source.files if file.lower().endswith(".txt")]
        notes: list[str] = []
        for table in self._tables:
            if stems := table.missing_stems(files):
                note = Message(
                    "{table} names files that are missing, such as {name}. They may have been renamed, so "
                    "files that it does not list confirm nothing. If they were deleted, delete their rows.",
                    table=table.folder / file_name("yolo"),
                    name=f"{stems[0]}.txt",
                )
                notes.append(note)
        return notes

    def _spans_of(self, shapes: tuple[Shape, ...], path: Path) -> tuple[list[_Span], bool]:
        """Return the rows for a label file, and whether they were found by its boxes.

        If no row has the hash of its boxes, the rows for its name are returned.
        """
        # YOLO's coordinates are fractions already, so the image's size is 1 x 1.
        boxes_hash = _hash_of_boxes((shape.bounds.tolist() for shape in shapes), (1, 1))
        by_name: list[_Span] = []
        by_boxes: list[_Span] = []
        for table in self._tables:
            by_name += table.spans_by_name(path)
            by_boxes += table.spans_by_hash.get(boxes_hash, [])
        by_both = [span for span in by_name if span.boxes_hash == boxes_hash]
        return by_both or by_boxes or by_name, bool(by_boxes)

    def marked(self, shapes: tuple[Shape, ...], path: Path) -> tuple[Shape, ...]:
        """Return the shapes of the label file `path`, with `machine` set on the machine-labelled ones.

        It is set on all of them if the tables cannot tell which they are. That is so if the export was not
        finished, if the file's boxes have changed since, or if it may be a listed file under a new name.
        """
        all_marked = tuple(replace(shape, machine=True) for shape in shapes)
        for folder in self._unfinished_folders:
            if path.is_relative_to(folder):
                self._source.note(
                    Message("The export to {path} was not finished, so it confirms nothing.", path=folder)
                )
                return all_marked
        if not self._tables:
            return shapes
        spans, has_same_boxes = self._spans_of(shapes, path)
        may_be_renamed = not spans and bool(self._notes_on_missing_files)
        if may_be_renamed:
            for note in self._notes_on_missing_files:
                self._source.note(note)
            return all_marked
        # A tool that saves the file may reorder its lines, so the rows' numbers fit only the same boxes.
        # An older table has no hashes, and then only the number of boxes can be compared.
        boxes_have_changed = not has_same_boxes and any(span.boxes_hash for span in spans)
        count_has_changed = any(span.total != len(shapes) for span in spans)
        if boxes_have_changed or count_has_changed:
            self._source.note(
                Message(
                    "Files with machine-labelled words that have changed since the export confirm nothing."
                )
            )
            return all_marked
        return _with_machine_flags(shapes, spans)


def _folders_with_possible_tables(source: LabelFiles) -> list[Path]:
    """List the folders whose table may be about the import's files, even if these have been moved.

    These are the folders of the import's files, all folders above, and the other parts of a divided export.
    """
    folders = set()
    for folder in {(source.root / file).parent for file in source.files}:
        folders.update([folder, *folder.parents])
    for folder in list(folders):
        if folder.name in PARTS:
            folders.update(folder.with_name(part) for part in PARTS)
    return sorted(folders)
