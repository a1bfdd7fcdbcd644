"""Opening a table of any kind: delimited text, a workbook or JSON. All come out as delimited text."""

import csv
import io
import json
from collections.abc import Iterable
from pathlib import Path

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import read_limited
from arabseg_gui.core.text_files import read_text

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")
TABLE_SUFFIXES = (".tsv", ".csv", ".txt", *WORKBOOK_SUFFIXES, *JSON_SUFFIXES, ".tab", ".lst")


def _cell(value: object) -> str:
    if value is None or isinstance(value, list | dict):
        return ""
    if isinstance(value, float) and value.is_integer():  # a workbook keeps 7 as 7.0
        return str(int(value))
    return str(value).replace("\r", "").replace("\n", " ")


def _delimited(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in rows:
        writer.writerow(map(_cell, row))
    return text.getvalue()


def _workbook_sheets(path: Path) -> list[str]:
    from python_calamine import CalamineError, load_workbook  # few folders need it

    try:
        workbook = load_workbook(io.BytesIO(read_limited(path)))
        sheets = [workbook.get_sheet_by_name(name) for name in workbook.sheet_names]
    except (CalamineError, OSError) as error:
        raise ArabsegError("the file cannot be read: {cause}", cause=error) from error
    return [_delimited(sheet.to_python(skip_empty_area=False)) for sheet in sheets]


def _json_values(text: str) -> list[object]:
    """Parse one JSON value, or else one on each line."""
    try:
        return [json.loads(text)]
    except json.JSONDecodeError as error:
        has_several_values = error.msg == "Extra data"
        if not has_several_values:
            raise _not_json(error.lineno, error) from error
    values = []
    for number, line in enumerate(text.split("\n"), 1):
        try:
            if line.strip():
                values.append(json.loads(line))
        except json.JSONDecodeError as error:
            raise _not_json(number, error) from error
    return values


def _not_json(line: int, error: json.JSONDecodeError) -> ArabsegError:
    cause = ArabsegError("it is not valid {format}: {cause}", format="JSON", cause=error.msg)
    return ArabsegError("line {line}: {cause}", line=line, cause=cause)


def _records(value: object) -> list[object]:
    """Find the records in a JSON value.

    The value may be a list of records, an object that holds such a list, a single record, or an object that
    maps each image to its record or its text.
    """
    if isinstance(value, list):
        return value
    if not isinstance(value, dict):
        return []
    for inner in value.values():
        is_list_of_objects = isinstance(inner, list) and inner and isinstance(inner[0], dict)
        if is_list_of_objects:
            # An object that names an image is itself the record, and the list is only one of its fields.
            return [value] if "image" in value else inner
    maps_images_to_records = all(isinstance(inner, dict) for inner in value.values())
    if maps_images_to_records:
        return [{"key": name, **inner} for name, inner in value.items()]
    is_single_record = "file_name" in value or "text" in value
    if is_single_record:
        return [value]
    return [[name, text] for name, text in value.items()]


def _json_sheet(text: str) -> str:
    """Turn JSON into delimited text. Objects' keys become the headings."""
    try:
        values = _json_values(text)
    except RecursionError as error:
        raise ArabsegError("it is not valid {format}: {cause}", format="JSON", cause=error) from error
    records = _records(values[0]) if len(values) == 1 else values
    objects = [record for record in records if isinstance(record, dict)]
    if not objects:
        return _delimited(record for record in records if isinstance(record, list))
    keys = list(dict.fromkeys(key for record in objects for key in record))
    rows = [keys]
    for record in objects:
        rows.append([record.get(key) for key in keys])
    return _delimited(rows)


def read_sheets(path: Path) -> list[str]:
    """Return the file's tables that are not empty; only a workbook has several. Raises ArabsegError."""
    suffix = path.suffix.lower()
    sheets = _workbook_sheets(path) if suffix in WORKBOOK_SUFFIXES else [read_text(path)]
    if suffix in JSON_SUFFIXES and sheets[0].strip():
        sheets = [_json_sheet(sheets[0])]
    return [sheet for sheet in sheets if sheet.strip()]
