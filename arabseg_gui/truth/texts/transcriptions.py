"""The texts that come with a folder: a table, or a `.gt.txt` for each image."""

import contextlib
import csv
import io
import os
import re
import time
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TypeVar

from arabseg_gui.core.alphabet import as_given
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp, write_atomically
from arabseg_gui.core.messages import Message
from arabseg_gui.core.text_files import read_text, table_bytes, unguarded
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.texts.image_names import EXACT, ImageNames
from arabseg_gui.truth.texts.table_columns import Columns, by_cells, by_headings, has_arabic, names_an_image

TABLE_NAMES = ("transcriptions.tsv", "transcriptions.csv", "transcriptions.txt")

_T = TypeVar("_T")
_OWN_SUFFIX = ".gt.txt"
_TITLE_ROWS = 20
_DELIMITERS = "\t;,| "
_LOST_LETTERS = re.compile(r"\?{2,}|\ufffd|[ØÙ][^\x00-\x7f]")


class TranscriptionError(ArabsegError):
    """A file of texts cannot be read. The message names the file, the line and the cause."""


@dataclass(frozen=True)
class Transcription:
    """What a folder's files say is written in an image, as they give it, and by whom."""

    text: str = ""
    writer: str = ""


def _plain(cell: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFC", cell) if unicodedata.category(c) != "Cf").strip()


def _at(line: int, cause: object) -> ArabsegError:
    return ArabsegError("line {line}: {cause}", line=line, cause=cause)


def _checked_text(cell: str, line: int) -> str:
    if _LOST_LETTERS.search(cell):
        raise _at(line, Message("the letters were lost when it was saved; save it again as UTF-8"))
    return "\f".join(map(as_given, cell.split("\f")))


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":  # a name, then its text
        text = re.sub(r"(?m)^ *(\S.*?\.[A-Za-z]{3,4}|\S+) +", "\\1\t", text)
        delimiter = "\t"
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if any(cell.strip() for cell in row):
                yield line, [unguarded(cell) for cell in row]
            line = reader.line_num + 1
    except csv.Error as error:
        raise _at(line, error) from error


def _find_columns(text: str) -> tuple[str, int, int, Columns]:
    """The delimiter, the first line of data, the number of columns, and which is which."""
    start = "\n".join(text.split("\n", _TITLE_ROWS)[:_TITLE_ROWS])
    for delimiter in _DELIMITERS:
        rows = list(_rows(start, delimiter))
        for line, row in rows:
            try:
                columns = by_headings(row) if len(row) > 1 else {}
            except ArabsegError as error:
                raise _at(line, error) from error
            if "image" in columns and "text" in columns:
                # A column called "label" may hold the numbers of classes, beside another with the words.
                below = [cells for at, cells in rows if at > line and len(cells) == len(row)]
                if below and all(cells[columns["text"]].isascii() for cells in below):
                    columns["text"] = by_cells(below).get("text", columns["text"])
                return delimiter, line + 1, len(row), columns
    for delimiter in _DELIMITERS:
        rows = [(line, row) for line, row in _rows(start, delimiter) if len(row) > 1]
        width = Counter(len(row) for _, row in rows).most_common(1)[0][0] if rows else 0
        rows = [(line, row) for line, row in rows if len(row) == width]
        if columns := by_cells([row for _, row in rows]):
            named = [line for line, row in rows if names_an_image(row[columns["image"]])]
            first = min(named or [line for line, row in rows if has_arabic(row[columns["text"]])])
            if first > rows[0][0]:  # under headings that are not known
                columns.pop("writer", None)
                columns = by_headings(rows[0][1]) | columns
            return delimiter, first, width, columns
    raise _at(1, Message("its columns cannot be told apart; head them “image” and “text”"))


def _parse_table(text: str) -> dict[str, Transcription]:
    if not text.strip():
        return {}
    delimiter, first, width, columns = _find_columns(text)
    table: dict[str, Transcription] = {}
    lines: dict[str, int] = {}
    for line, row in _rows(text, delimiter):
        if line < first or (row[0].startswith("#") and (delimiter == " " or not any(row[1:]))):
            continue
        cells = {key: row[at] for key, at in columns.items() if at < len(row)}
        image = _plain(cells.get("image", "")).replace("\\", "/").removeprefix("./")
        if any(cell.strip() for cell in row[width:]):
            raise _at(line, Message("the row has more cells than the first"))
        if any("\n" in cell and delimiter in cell for cell in cells.values()):
            raise _at(line, Message("a quotation mark is not closed"))
        if len(row) == 1 and any(mark in row[0] for mark in "\t;,"):
            raise _at(line, Message("the row is not separated as the first is"))
        entry = Transcription(_checked_text(cells.get("text", ""), line), _plain(cells.get("writer", "")))
        if not image and entry.text:
            raise _at(line, Message("the row names no image"))
        if image and table.setdefault(image, entry) != entry:
            raise _at(
                line, Message("{name} is given differently on line {line}", name=image, line=lines[image])
            )
        lines.setdefault(image, line)
    return table


def read_table(path: Path) -> dict[str, Transcription]:
    """The rows of a TSV or CSV file, by image. Raises TranscriptionError."""
    try:
        return _parse_table(read_text(path))
    except ArabsegError as error:
        raise TranscriptionError("{name}: {cause}", name=path.name, cause=error) from error


def table_of(rows: Mapping[str, Transcription]) -> bytes:
    """The content of a clean `transcriptions.tsv`."""
    return table_bytes(
        [["image", "text", "writer"], *([image, row.text, row.writer] for image, row in rows.items())], "\t"
    )


def install_table(source: Path, folder: Path) -> int:
    """Add a table's rows to the folder's `transcriptions.tsv`, whose old content is kept in a `.bak` file.

    Returns the number of rows; follow with `DataSet.rescan`. Raises TranscriptionError.
    """
    rows = read_table(source)
    target = folder / TABLE_NAMES[0]
    try:
        if target.exists() and target.samefile(source):
            return len(rows)
        present = read_table(target) if target.exists() else {}
        if present:
            backup = target.with_name(f"{target.name}.{time.strftime('%Y%m%d-%H%M%S')}.bak")
            write_atomically(backup, target.read_bytes())
        write_atomically(target, table_of(present | rows))
    except OSError as error:
        raise TranscriptionError(
            "{name} cannot be written: {cause}", name=target.name, cause=error
        ) from error
    return len(rows)


_as_given = lru_cache(maxsize=16)(as_given)


@lru_cache(maxsize=16)
def _read_own_text(path: Path, _stamp: object) -> str:
    """Read an image's own text file. It is cached, since each word of a page asks for the page's text."""
    try:
        lines = read_text(path).split("\n")
        return " ".join(_checked_text(text, line) for line, text in enumerate(lines, 1))
    except ArabsegError as error:
        raise TranscriptionError("{name}: {cause}", name=path.name, cause=error) from error


class Transcriptions:
    """The texts of a folder's images. A table serves the images in its folder and below, and is read once.

    `files` are the paths from `root` of the images and of all other files.
    """

    def __init__(self, root: Path, files: list[str]) -> None:
        self._root, self._files = root, files
        self._table_files = {name.lower(): name for name in files if name.lower().endswith(TABLE_NAMES)}
        self._tables: dict[str, dict[Name, Transcription] | str] = {}

    @cached_property
    def _images(self) -> ImageNames:
        return ImageNames(self._root, filter(names_an_image, self._files))

    def _by_image(self, entries: Mapping[str, _T], shared: bool) -> dict[Name, _T]:
        """Give each image the entry whose name fits it best, unless two different ones fit equally well.

        A `shared` name, such as 01.png above many writers' folders, serves all the images that it fits.
        """
        claims: dict[Name, dict[int, set[_T]]] = defaultdict(dict)
        listed = set(self._files)
        for name, entry in entries.items():
            looseness = -1
            images = [Name(name)]
            if name not in listed and not (names_an_image(name) and os.path.isfile(self._root / name)):
                with contextlib.suppress(ArabsegError):
                    looseness, images = next(self._images.candidates([name]), (looseness, images))
            for image in images if shared or looseness <= EXACT or len(images) == 1 else ():
                claims[image].setdefault(looseness, set()).add(entry)
        best = {image: each[min(each)] for image, each in claims.items()}
        return {image: each.pop() for image, each in best.items() if len(each) == 1}

    def _table(self, prefix: str) -> dict[Name, Transcription]:
        if prefix not in self._tables:
            rows: dict[str, Transcription] = {}
            try:
                for table in reversed(TABLE_NAMES):
                    if found := self._table_files.get((prefix + table).lower()):
                        rows |= read_table(self._root / found)
                self._tables[prefix] = self._by_image(
                    {prefix + name: row for name, row in rows.items()}, True
                )
            except TranscriptionError as error:
                self._tables[prefix] = str(error)
        if isinstance(known := self._tables[prefix], str):
            raise TranscriptionError(known)
        return known

    @cached_property
    def _own_files(self) -> dict[Name, str]:
        own = (name for name in self._files if name.lower().endswith(_OWN_SUFFIX))
        return self._by_image({name[: -len(_OWN_SUFFIX)]: name for name in own}, False)

    def _given(self, image: Name) -> Transcription:
        entry = Transcription()
        parts = image.file.split("/")
        for depth in reversed(range(len(parts) if self._table_files else 0)):
            if found := self._table("".join(part + "/" for part in parts[:depth])).get(image):
                entry = found
                break
        if own := self._own_files.get(image):
            return Transcription(_read_own_text(path := self._root / own, stamp(path)), entry.writer)
        return entry

    def get(self, name: str) -> Transcription:
        """The text of an image or page; empty if it has none. Raises TranscriptionError.

        A page with no text of its own has its file's, or its part of that where form feeds divide it.
        """
        file, page, _ = Name.of(name)
        own = self._given(Name(file, page or 1))
        whole = self._given(Name(file))
        parts = whole.text.split("\f")
        part = " ".join(parts[page - 1 : page] if page and len(parts) > 1 else parts)
        return Transcription(_as_given(own.text or part), own.writer or whole.writer)
