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
    """The text column was chosen only because it holds Arabic. Its heading does not suggest text."""


class _Shape(NamedTuple):
    """How a sheet is laid out. `first_line` is where its texts begin, and `width` counts its columns."""

    delimiter: str
    first_line: int
    width: int
    columns: Columns
    headings: tuple[str, ...] = ()
    text_is_guessed: bool = False


class _Row(NamedTuple):
    at: int
    """The row's line number in the file. `line`, below, numbers a line of writing on the page."""
    image: str
    entry: Transcription
    page: int | None
    line: int | None


def _plain(cell: str) -> str:
    """Remove a cell's outer spaces and its invisible characters, such as direction marks."""
    composed = unicodedata.normalize("NFC", cell)
    return "".join(char for char in composed if unicodedata.category(char) != "Cf").strip()


def _error_at_line(line: int, cause: object) -> ArabsegError:
    return ArabsegError("line {line}: {cause}", line=line, cause=cause)


def check_letters(text: str, line: int) -> None:
    """Raise ArabsegError if a program has replaced a text's letters."""
    if _LOST_LETTERS.search(text):
        raise _error_at_line(line, Message("the letters were lost when it was saved; save it again as UTF-8"))


def _cells(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row that is not empty."""
    if delimiter == " ":
        # Each line is an image's name and then its text. Both may contain spaces. So put a tab after the
        # name, which ends with its extension, or else at the first space.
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
        raise _error_at_line(line, error) from error


def _shape_by_headings(start: str, delimiter: str) -> _Shape | None:
    """Look for a row of known headings in the start of a sheet."""
    rows = list(_cells(start, delimiter))
    for line, row in rows:
        if len(row) < 2:
            continue
        try:
            columns = table_columns.by_headings(row)
        except ArabsegError as error:
            raise _error_at_line(line, error) from error
        is_row_of_data = any(map(names_an_image, row))
        if not columns or is_row_of_data:
            continue
        rows_below = [cells for at, cells in rows if at > line and len(cells) == len(row)]
        columns = table_columns.checked(columns, row, rows_below)
        if "text" in columns and ("image" in columns or "page" in columns):
            return _Shape(
                delimiter, first_line=line + 1, width=len(row), columns=columns, headings=tuple(row)
            )
    return None


def _rows_of_usual_width(start: str, delimiter: str) -> dict[int, list[str]]:
    """Return the rows with the most common number of cells, by line number.

    Rows with a single cell are not counted.
    """
    rows = {line: row for line, row in _cells(start, delimiter) if len(row) > 1}
    if not rows:
        return {}
    width, _ = Counter(len(row) for row in rows.values()).most_common(1)[0]
    return {line: row for line, row in rows.items() if len(row) == width}


def _shape_by_cells(start: str, delimiter: str) -> _Shape | None:
    """Tell the columns apart by what they hold, in a sheet whose headings are unknown or missing."""
    rows = _rows_of_usual_width(start, delimiter)
    columns = table_columns.by_cells(list(rows.values()))
    if not columns:
        return None
    data_lines = [line for line, row in rows.items() if names_an_image(row[columns["image"]])]
    if not data_lines:
        data_lines = [line for line, row in rows.items() if has_arabic(row[columns["text"]])]
    top_line = min(rows)
    shape = _Shape(delimiter, first_line=data_lines[0], width=len(rows[top_line]), columns=columns)
    has_no_headings = shape.first_line == top_line
    if has_no_headings:
        return shape
    # The top row holds headings. Those that are known may add columns, such as the writer or the page.
    headings = rows[top_line]
    columns_by_heading = table_columns.by_headings(headings)
    if columns_by_heading.get("writer") == columns["text"]:  # the Arabic is the writers' names
        return None
    columns.pop("writer", None)  # it was guessed from its position, and now the headings decide
    is_guessed = not table_columns.speaks_of_text(headings[columns["text"]])
    return shape._replace(
        columns=columns_by_heading | columns, headings=tuple(headings), text_is_guessed=is_guessed
    )


def _find_shape(text: str) -> _Shape:
    """Find a sheet's delimiter and columns from its first rows. Raises _NoColumns."""
    start = "\n".join(text.split("\n", _TITLE_ROWS)[:_TITLE_ROWS])
    for find in (_shape_by_headings, _shape_by_cells):
        for delimiter in _DELIMITERS:
            if shape := find(start, delimiter):
                return shape
    cause = Message("its columns cannot be told apart; head them “image” and “text”")
    raise _NoColumns("line {line}: {cause}", line=1, cause=cause)


def _number(cell: str) -> int | None:
    """Read a page's or a line's number, such as 3, 3.0 or p3."""
    match = re.fullmatch(r"\D{0,5}(\d{1,6}(?:\.\d+)?(?:E\+0?\d)?)", _plain(cell))
    return int(float(match[1])) if match else None


def _check_row(line: int, row: list[str], shape: _Shape) -> None:
    """Raise ArabsegError if a row is not laid out as the first is."""
    if any(cell.strip() for cell in row[shape.width :]):
        raise _error_at_line(line, Message("the row has more cells than the first"))
    used_cells = [row[index] for index in shape.columns.values() if index < len(row)]
    # After an unclosed quotation mark, the following rows all end up in one cell.
    if any("\n" in cell and shape.delimiter in cell for cell in used_cells):
        raise _error_at_line(line, Message("a quotation mark is not closed"))
    if len(row) == 1 and any(delimiter in row[0] for delimiter in "\t;,"):
        raise _error_at_line(line, Message("the row is not separated as the first is"))


def _rows(text: str, shape: _Shape) -> Iterator[_Row]:
    """Yield the rows of a sheet that name an image or a page. Raises ArabsegError."""
    for line, row in _cells(text, shape.delimiter):
        is_comment = row[0].startswith("#") and (shape.delimiter == " " or not any(row[1:]))
        repeats_the_headings = tuple(row) == shape.headings
        if line < shape.first_line or is_comment or repeats_the_headings:
            continue
        _check_row(line, row, shape)
        cells = defaultdict(str, {key: row[at] for key, at in shape.columns.items() if at < len(row)})
        check_letters(cells["text"], line)
        image = _plain(cells["image"]).replace("\\", "/").removeprefix("./")
        entry = Transcription(cells["text"], _plain(cells["writer"]))
        page = _number(cells["page"])
        names_only_a_page = page is not None and "image" not in shape.columns
        if image or names_only_a_page:
            yield _Row(at=line, image=image, entry=entry, page=page, line=_number(cells["line"]))
        elif entry.text.strip():
            raise _error_at_line(line, Message("the row names no image"))


def _with_pages(rows: list[_Row]) -> list[_Row]:
    """Add the page's number to the image name, in the rows of each file that has several pages.

    If an image has only one page number and is no PDF, the name stays. That number only says which page a
    line was cut from. A table with page numbers but no file names gives names such as "#p2".
    """
    pages_of_image = defaultdict(set)
    for row in rows:
        if row.page is not None and Name.of(row.image).page is None:
            pages_of_image[row.image].add(row.page)
    paged_images = {
        image
        for image, numbers in pages_of_image.items()
        if len(numbers) > 1 or image.lower().endswith(".pdf")
    }
    paged_images.add("")  # the image name of a row that gives only a page number
    counts_from_zero = any(0 in pages_of_image[image] for image in paged_images)
    named_rows = []
    for row in rows:
        if row.image in paged_images and row.page is not None:
            page = row.page + 1 if counts_from_zero else row.page
            row = row._replace(image=str(Name(row.image, page)))
        named_rows.append(row)
    return named_rows


def _by_name(rows: list[_Row]) -> dict[str, Transcription]:
    """Return each image's text. If an image has several numbered lines, they are joined in order."""
    lines: dict[str, dict[int, _Row]] = defaultdict(dict)
    for row in rows:
        earlier_row = lines[row.image].get(row.line or 0)
        if earlier_row is None:
            lines[row.image][row.line or 0] = row
        elif earlier_row.entry != row.entry:
            cause = Message("{name} is given differently on line {line}", name=row.image, line=earlier_row.at)
            raise _error_at_line(row.at, cause)
    table = {}
    for name, row_of_line in lines.items():
        entries = [row_of_line[number].entry for number in sorted(row_of_line)]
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
            # A workbook may have a sheet of remarks. So this is an error only if no sheet has texts.
            more_sheets_follow = number < len(sheets)
            if shapes or more_sheets_follow:
                continue
            is_in_latin_codes = not has_arabic(sheet) and _NAME_AND_CODES.search(sheet)
            if is_in_latin_codes:
                return Table({}, Notation(latin=True))
            raise
    notation = Notation.of([row.entry.text for row in rows])
    plain_rows = []
    for row in rows:
        entry = replace(row.entry, text=notation.read(row.entry.text))
        plain_rows.append(row._replace(entry=entry))
    headings = tuple(table_columns.plain_heading(cell) for shape in shapes for cell in shape.headings)
    is_guessed = any(shape.text_is_guessed for shape in shapes)
    return Table(_by_name(_with_pages(plain_rows)), notation, headings, text_is_guessed=is_guessed)


def _shape_of_writers(sheet: str) -> _Shape | None:
    """Look for the headings of an image column and a writer column in a sheet's first row."""
    for delimiter in _DELIMITERS:
        line, headings = next(_cells(sheet, delimiter), (0, []))
        columns = table_columns.by_headings(headings)
        if "image" in columns and "writer" in columns:
            columns.pop("text", None)
            return _Shape(delimiter, first_line=line + 1, width=len(headings), columns=columns)
    return None


def parse_writers(sheets: list[str]) -> dict[str, str]:
    """Return the writer of each image or page. Leave out any that has several. Raises ArabsegError."""
    writers_by_name = defaultdict(set)
    for sheet in sheets:
        shape = _shape_of_writers(sheet)
        if shape is None:
            continue
        for row in _with_pages(list(_rows(sheet, shape))):
            if row.entry.writer:
                writers_by_name[row.image].add(row.entry.writer)
    return {name: writers.pop() for name, writers in writers_by_name.items() if len(writers) == 1}


def load_table(path: Path) -> Table:
    """Read a table of any kind. Raises TranscriptionError."""
    try:
        return parse_table(read_sheets(path))
    except ArabsegError as error:
        raise TranscriptionError("{name}: {cause}", name=path.name, cause=error) from error


def table_of(rows: Mapping[str, Transcription]) -> bytes:
    """Return the content of a clean `transcriptions.tsv`."""
    cells = [["image", "text", "writer"]]
    cells += [[image, row.text, row.writer] for image, row in rows.items()]
    return table_bytes(cells, "\t")


def install_table(source: Path, folder: Path) -> Table:
    """Add a table's rows to the folder's `transcriptions.tsv`, whose old content is kept in a `.bak` file.

    Return the table that was read from `source`. Call `DataSet.rescan` afterwards, to use the new texts.
    Raises TranscriptionError if a file cannot be read or written, or if the texts are in Latin codes.
    """
    table = load_table(source)
    if table.notation.latin:
        raise TranscriptionError(no_arabic(source.name))
    target = folder / TABLE_NAME
    try:
        if target.exists() and target.samefile(source):
            return table
        old_rows = load_table(target).rows if target.exists() else {}
        if target.exists() and target.stat().st_size:
            backup = target.with_name(f"{target.name}.{time.strftime('%Y%m%d-%H%M%S')}.bak")
            write_atomically(backup, target.read_bytes())
        write_atomically(target, table_of(old_rows | table.rows))
    except OSError as error:
        raise TranscriptionError(
            "{name} cannot be written: {cause}", name=target.name, cause=error
        ) from error
    return table
