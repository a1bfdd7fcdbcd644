"""Reading a table of texts into rows by image, and writing one."""

import csv
import io
import re
import time
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import write_atomically
from arabseg_gui.core.messages import Message
from arabseg_gui.core.text_files import table_bytes, unguarded
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.texts import table_columns
from arabseg_gui.truth.texts.notation import Notation, no_arabic
from arabseg_gui.truth.texts.table_columns import Columns, has_arabic, names_an_image
from arabseg_gui.truth.texts.table_files import read_sheets

TABLE_NAME = "transcriptions.tsv"

_TITLE_ROWS = 20
_DELIMITERS = "\t;,| "
_LOST_LETTERS = re.compile(r"\?{2,}|\ufffd|[ØÙ][^\x00-\x7f]")
_NAME_AND_CODES = re.compile(r"(?m)^\S+\.\w{3,4}[ \t,;|]+\S*[A-Za-z]|^\w+( [A-Za-z]+){3}")


class TranscriptionError(ArabsegError):
    """A file of texts cannot be read. The message names the file, the line and the cause."""


class _NoColumns(ArabsegError):
    """A sheet has no columns of images and texts."""


@dataclass(frozen=True)
class Transcription:
    """What a folder's files say is written in an image, as they give it, and by whom."""

    text: str = ""
    writer: str = ""


@dataclass(frozen=True)
class Table:
    """A table's rows by the name of their image or page, with the texts as plain Arabic."""

    rows: dict[str, Transcription]
    notation: Notation
    headings: tuple[str, ...] = ()
    """Without signs or capitals."""
    text_is_guessed: bool = False
    """The column of Arabic has a heading that does not speak of text."""


class _Shape(NamedTuple):
    delimiter: str
    first_line: int
    width: int
    columns: Columns
    headings: tuple[str, ...] = ()
    text_is_guessed: bool = False


class _Row(NamedTuple):
    at: int
    """Its line in the file."""
    image: str
    entry: Transcription
    page: int | None
    line: int | None


def _plain(cell: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFC", cell) if unicodedata.category(c) != "Cf").strip()


def _at(line: int, cause: object) -> ArabsegError:
    return ArabsegError("line {line}: {cause}", line=line, cause=cause)


def check_letters(text: str, line: int) -> None:
    """Raise ArabsegError if a program has replaced a text's letters."""
    if _LOST_LETTERS.search(text):
        raise _at(line, Message("the letters were lost when it was saved; save it again as UTF-8"))


def _cells(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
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


def _shape_by_headings(start: str, delimiter: str) -> _Shape | None:
    rows = list(_cells(start, delimiter))
    for line, row in rows:
        try:
            columns = table_columns.by_headings(row) if len(row) > 1 else {}
        except ArabsegError as error:
            raise _at(line, error) from error
        if not columns or any(map(names_an_image, row)):
            continue
        below = [cells for at, cells in rows if at > line and len(cells) == len(row)]
        columns = table_columns.checked(columns, row, below)
        if "text" in columns and ("image" in columns or "page" in columns):
            return _Shape(delimiter, line + 1, len(row), columns, tuple(row))
    return None


def _shape_by_cells(start: str, delimiter: str) -> _Shape | None:
    rows = [(line, row) for line, row in _cells(start, delimiter) if len(row) > 1]
    width = Counter(len(row) for _, row in rows).most_common(1)[0][0] if rows else 0
    rows = [(line, row) for line, row in rows if len(row) == width]
    columns = table_columns.by_cells([row for _, row in rows])
    if not columns:
        return None
    named = [line for line, row in rows if names_an_image(row[columns["image"]])]
    first = min(named or [line for line, row in rows if has_arabic(row[columns["text"]])])
    if first == rows[0][0]:
        return _Shape(delimiter, first, width, columns)
    headings = rows[0][1]
    known = table_columns.by_headings(headings)
    if known.get("writer") == columns["text"]:
        return None
    columns.pop("writer", None)
    guessed = not table_columns.speaks_of_text(headings[columns["text"]])
    return _Shape(delimiter, first, width, known | columns, tuple(headings), guessed)


def _find_shape(text: str) -> _Shape:
    start = "\n".join(text.split("\n", _TITLE_ROWS)[:_TITLE_ROWS])
    for find in (_shape_by_headings, _shape_by_cells):
        for delimiter in _DELIMITERS:
            if shape := find(start, delimiter):
                return shape
    cause = Message("its columns cannot be told apart; head them “image” and “text”")
    raise _NoColumns("line {line}: {cause}", line=1, cause=cause)


def _number(cell: str) -> int | None:
    """Read a page's or a line's number, such as 3, 3.0 or p3."""
    found = re.fullmatch(r"\D{0,5}(\d{1,6}(?:\.\d+)?(?:E\+0?\d)?)", _plain(cell))
    return int(float(found[1])) if found else None


def _rows(text: str, shape: _Shape) -> Iterator[_Row]:
    delimiter = shape.delimiter
    for line, row in _cells(text, delimiter):
        is_comment = row[0].startswith("#") and (delimiter == " " or not any(row[1:]))
        if line < shape.first_line or is_comment or tuple(row) == shape.headings:
            continue
        cells = defaultdict(str, {key: row[at] for key, at in shape.columns.items() if at < len(row)})
        image = _plain(cells["image"]).replace("\\", "/").removeprefix("./")
        if any(cell.strip() for cell in row[shape.width :]):
            raise _at(line, Message("the row has more cells than the first"))
        if any("\n" in cell and delimiter in cell for cell in cells.values()):
            raise _at(line, Message("a quotation mark is not closed"))
        if len(row) == 1 and any(mark in row[0] for mark in "\t;,"):
            raise _at(line, Message("the row is not separated as the first is"))
        check_letters(cells["text"], line)
        entry = Transcription(cells["text"], _plain(cells["writer"]))
        page = _number(cells["page"])
        if image or (page is not None and "image" not in shape.columns):
            yield _Row(line, image, entry, page, _number(cells["line"]))
        elif entry.text.strip():
            raise _at(line, Message("the row names no image"))


def _with_pages(rows: list[_Row]) -> list[_Row]:
    """Add the page's number to the name of each file that has several.

    Beside a line's own image, the number only says where the line was cut from. A table of pages
    that names no file gives names such as "#p2".
    """
    pages = defaultdict(set)
    for row in rows:
        if row.page is not None and Name.of(row.image).page is None:
            pages[row.image].add(row.page)
    paged = {image for image, own in pages.items() if len(own) > 1 or image.lower().endswith(".pdf")}
    paged.add("")
    counts_from_zero = any(0 in pages[image] for image in paged)
    named = []
    for row in rows:
        if row.image in paged and row.page is not None:
            page = row.page + 1 if counts_from_zero else row.page
            row = row._replace(image=str(Name(row.image, page)))
        named.append(row)
    return named


def _by_name(rows: list[_Row]) -> dict[str, Transcription]:
    """Give each name its row, or its numbered lines in their order."""
    lines: dict[str, dict[int, _Row]] = defaultdict(dict)
    for row in rows:
        first = lines[row.image].setdefault(row.line or 0, row)
        if first.entry != row.entry:
            cause = Message("{name} is given differently on line {line}", name=row.image, line=first.at)
            raise _at(row.at, cause)
    table = {}
    for name, own in lines.items():
        entries = [own[number].entry for number in sorted(own)]
        table[name] = replace(entries[0], text=" ".join(entry.text for entry in entries))
    return table


def parse_table(sheets: list[str]) -> Table:
    """Make one table of the sheets that have texts. Raises ArabsegError."""
    rows: list[_Row] = []
    shapes = []
    for number, sheet in enumerate(sheets, 1):
        try:
            shape = _find_shape(sheet)
            rows += _rows(sheet, shape)
            shapes.append(shape)
        except _NoColumns:
            if shapes or number < len(sheets):  # a workbook may have a sheet of remarks
                continue
            if not has_arabic(sheet) and _NAME_AND_CODES.search(sheet):
                return Table({}, Notation(latin=True))
            raise
    notation = Notation.of([row.entry.text for row in rows])
    plain = [row._replace(entry=replace(row.entry, text=notation.read(row.entry.text))) for row in rows]
    headings = tuple(table_columns.plain_heading(cell) for shape in shapes for cell in shape.headings)
    guessed = any(shape.text_is_guessed for shape in shapes)
    return Table(_by_name(_with_pages(plain)), notation, headings, guessed)


def load_table(path: Path) -> Table:
    """Read a table of any kind. Raises TranscriptionError."""
    try:
        return parse_table(read_sheets(path))
    except ArabsegError as error:
        raise TranscriptionError("{name}: {cause}", name=path.name, cause=error) from error


def table_of(rows: Mapping[str, Transcription]) -> bytes:
    """Return the content of a clean `transcriptions.tsv`."""
    return table_bytes(
        [["image", "text", "writer"], *([image, row.text, row.writer] for image, row in rows.items())], "\t"
    )


def install_table(source: Path, folder: Path) -> Table:
    """Add a table's rows to the folder's `transcriptions.tsv`, whose old content is kept in a `.bak` file.

    Returns the table; follow with `DataSet.rescan`. Raises TranscriptionError, also if it holds no Arabic.
    """
    table = load_table(source)
    if table.notation.latin:
        raise TranscriptionError(no_arabic(source.name))
    target = folder / TABLE_NAME
    try:
        if target.exists() and target.samefile(source):
            return table
        present = load_table(target).rows if target.exists() else {}
        if target.exists() and target.stat().st_size:
            backup = target.with_name(f"{target.name}.{time.strftime('%Y%m%d-%H%M%S')}.bak")
            write_atomically(backup, target.read_bytes())
        write_atomically(target, table_of(present | table.rows))
    except OSError as error:
        raise TranscriptionError(
            "{name} cannot be written: {cause}", name=target.name, cause=error
        ) from error
    return table
