"""A table in a figure. One that is too wide is printed in several parts, each with the first column."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QPainter

from arabseg_gui.ui.figure.blocks import SMALL_SIZE, Text, in_reading_order
from arabseg_gui.ui.study.table import Table, TableCell
from arabseg_gui.ui.toolkit import painting, theme

_GAP = 10
_PAD = 2
_NOTE_GAP = 3
_WIDEST = 200
_BETWEEN_PARTS = 10

_Row = Sequence[TableCell]


class _PrintedRow(NamedTuple):
    """One row as it is printed. A row without cells is the gap between two parts."""

    cells: list[tuple[TableCell, float]]
    """Each cell with its width."""
    height: float


def _text(cell: TableCell) -> Text:
    return Text(cell.text, SMALL_SIZE, bold=cell.is_bold, colour=cell.colour(theme.LIGHT))


def _note(cell: TableCell) -> Text:
    return Text(cell.note, SMALL_SIZE, colour=theme.LIGHT.muted)


def _one_line_width(cell: TableCell) -> float:
    width = _text(cell).natural_width()
    if cell.note:
        width += _NOTE_GAP + _note(cell).natural_width()
    return width


def _paint_cell(painter: QPainter, cell: TableCell, place: QRectF, box: QRectF) -> None:
    """Paint a cell, with its note after its text if there is room, and otherwise under it."""
    text = _text(cell)
    text.paint(painter, in_reading_order(place, box))
    if not cell.note:
        return
    if _has_note_under(cell, place.width()):
        note_place = place.adjusted(0, text.height(place.width()), 0, 0)
    else:
        note_place = place.adjusted(text.natural_width() + _NOTE_GAP, 0, 0, 0)
    _note(cell).paint(painter, in_reading_order(note_place, box))


def _has_note_under(cell: TableCell, width: float) -> bool:
    return bool(cell.note) and _one_line_width(cell) > width


def _cell_height(cell: TableCell, width: float) -> float:
    height = _text(cell).height(width)
    if _has_note_under(cell, width):
        height += _note(cell).height(width)
    return height


class TableBlock:
    """A block with the rows that a table has now."""

    def __init__(self, table: Table) -> None:
        self._header = [TableCell(title, role="strong") for title in table.titles]
        self._rows = list(table.rows)

    @cached_property
    def _least_widths(self) -> list[float]:
        """The least width of each column. A title may wrap, so only its longest word counts."""
        full_rows = [row for row in self._rows if len(row) == len(self._header)]
        widths = []
        for column, title in enumerate(self._header):
            cells = [title._replace(text=word) for word in title.text.split()]
            cells += [row[column] for row in full_rows]
            widest = max(map(_one_line_width, cells), default=0)
            widths.append(_GAP + min(_WIDEST, widest))
        return widths

    def _parts(self, width: float) -> list[dict[int, float]]:
        """Split the columns into parts that fit the width. Each part maps its columns to their widths."""
        least_widths = self._least_widths
        part = {0: least_widths[0]}
        parts = [part]
        for column in range(1, len(least_widths)):
            is_too_wide = sum(part.values()) + least_widths[column] > width
            if is_too_wide and len(part) > 1:
                part = {0: least_widths[0]}
                parts.append(part)
            part[column] = least_widths[column]
        for part in parts:  # stretch each to the full width
            extra_width = (width - sum(part.values())) / len(part)
            for column in part:
                part[column] += extra_width
        return parts

    def _printed_rows(self, width: float) -> list[_PrintedRow]:
        """Lay out the header and the rows of each part, one part under the other."""
        printed: list[_PrintedRow] = []
        for part in self._parts(width):
            if printed:
                printed.append(_PrintedRow([], _BETWEEN_PARTS))
            for row in (self._header, *self._rows):
                cells = self._cells(row, part, width)
                tallest = max(_cell_height(cell, room - _GAP) for cell, room in cells)
                printed.append(_PrintedRow(cells, tallest + 2 * _PAD))
        return printed

    def _cells(self, row: _Row, part: dict[int, float], width: float) -> list[tuple[TableCell, float]]:
        if len(row) < len(self._header):  # the heading of a group
            return [(row[0], width)]
        return [(row[column], room) for column, room in part.items()]

    def height(self, width: float) -> float:
        return sum(row.height for row in self._printed_rows(width))

    def paint(self, painter: QPainter, box: QRectF) -> None:
        top = box.top()
        is_header = True
        for cells, height in self._printed_rows(box.width()):
            left = box.left()
            for cell, room in cells:
                _paint_cell(painter, cell, QRectF(left, top + _PAD, room - _GAP, height), box)
                left += room
            top += height
            if cells:
                painter.setPen(painting.pen(theme.LIGHT.text if is_header else theme.LIGHT.border, 0.6))
                painter.drawLine(QLineF(box.left(), top, box.right(), top))
            is_header = not cells  # a header follows each gap
