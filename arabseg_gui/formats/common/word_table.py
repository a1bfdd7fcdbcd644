"""The table of an export's machine-labelled words. It is their only mark in a format with no room for one."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from arabseg_gui.core.files import stamp
from arabseg_gui.core.text_files import read_text, unguarded
from arabseg_gui.formats.common.export_items import ExportImage
from arabseg_gui.formats.common.records import MACHINE_LABELLED
from arabseg_gui.formats.common.shapes import FormatError, Shape
from arabseg_gui.truth.model.sample_name import Name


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
    first: int
    last: int
    total: int
    word_id: int | None


@lru_cache(maxsize=8)
def _read(table: Path, _stamp: object) -> dict[str, dict[str, list[_Span]]]:
    """A table's rows by their stem's last part, and then by the whole stem."""
    spans: dict[str, dict[str, list[_Span]]] = defaultdict(lambda: defaultdict(list))
    try:
        for row in csv.DictReader(io.StringIO(read_text(table))):
            stem = unguarded(row["stem"])
            first, last, total = (int(row[key]) for key in Row._fields[3:6])
            spans[PurePosixPath(stem).name][stem].append(_Span(first, last, total, Name.of(row["word"]).word))
    except (KeyError, ValueError, TypeError, AttributeError, csv.Error) as error:
        raise FormatError(
            "{name} is damaged, so its words cannot be told from confirmed ones", name=table.name
        ) from error
    return spans


def _spans_of(path: Path, format_name: str) -> Iterator[_Span]:
    """Look in the label file's folder and in those above it, since it may have been moved into a split."""
    for folder in path.parents:
        table = folder / file_name(format_name)
        stems = _read(table, changed).get(path.stem, {}) if (changed := stamp(table)) else {}
        own = path.relative_to(folder).with_suffix("").as_posix()
        for stem, spans in stems.items():
            if stem == own or not (own in stems or (folder / (stem + path.suffix)).exists()):
                yield from spans


def marked(shapes: tuple[Shape, ...], path: Path, format_name: str) -> tuple[Shape, ...]:
    """Mark a label file's machine-labelled shapes, or all of them if their number has changed."""
    spans = list(_spans_of(path, format_name))
    if any(span.total != len(shapes) for span in spans):
        return tuple(replace(shape, machine=True) for shape in shapes)
    words = {
        n: str(span.word_id or "")
        for span in spans
        for n in range(max(1, span.first), min(span.last, span.total) + 1)
    }
    return tuple(replace(s, machine=True, word=words[s.number]) if s.number in words else s for s in shapes)
