"""A table in a figure. One that is too wide is printed in several parts, each with the first column."""

from collections.abc import Sequence
from functools import cached_property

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


def _text(cell: TableCell) -> Text:
    colour = {"heading": theme.LIGHT.accent, "muted": theme.LIGHT.muted}.get(cell.role, theme.LIGHT.text)
    return Text(cell.text, SMALL_SIZE, cell.role in ("strong", "heading"), colour)


def _note(cell: TableCell) -> Text:
    return Text(cell.note, SMALL_SIZE, colour=theme.LIGHT.muted)


def _width(cell: TableCell) -> float:
    width = _text(cell).natural_width()
    if cell.note:
        width += _NOTE_GAP + _note(cell).natural_width()
    return min(_WIDEST, width)


def _paint_cell(painter: QPainter, cell: TableCell, place: QRectF, box: QRectF) -> None:
    """Paint a cell, with its note after its text if there is room, and otherwise under it."""
    text = _text(cell)
    text.paint(painter, in_reading_order(place, box))
    if not cell.note:
        return
    if _has_note_under(cell, place.width()):
        rest = place.adjusted(0, text.height(place.width()), 0, 0)
    else:
        rest = place.adjusted(text.natural_width() + _NOTE_GAP, 0, 0, 0)
    _note(cell).paint(painter, in_reading_order(rest, box))


def _has_note_under(cell: TableCell, width: float) -> bool:
    return bool(cell.note) and _text(cell).natural_width() + _NOTE_GAP + _note(cell).natural_width() > width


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
        """Each column's width, with its title broken into words."""
        full = [row for row in self._rows if len(row) == len(self._header)]
        widths = []
        for column, title in enumerate(self._header):
            cells = [title._replace(text=word) for word in title.text.split()]
            cells += [row[column] for row in full]
            widths.append(_GAP + max(map(_width, cells), default=0))
        return widths

    def _parts(self, width: float) -> list[dict[int, float]]:
        """List the parts, each as the widths of its columns."""
        least = self._least_widths
        parts = [{0: least[0]}]
        for column in range(1, len(least)):
            if len(parts[-1]) > 1 and sum(parts[-1].values()) + least[column] > width:
                parts.append({0: least[0]})
            parts[-1][column] = least[column]
        for part in parts:
            spare = (width - sum(part.values())) / len(part)
            for column in part:
                part[column] += spare
        return parts

    def _lines(self, width: float) -> list[tuple[list[tuple[TableCell, float]], float]]:
        """List each printed row as its cells with their widths, and its height. An empty row is a gap."""
        lines: list[tuple[list[tuple[TableCell, float]], float]] = []
        for part in self._parts(width):
            if lines:
                lines.append(([], _BETWEEN_PARTS))
            for row in (self._header, *self._rows):
                cells = self._cells(row, part, width)
                tallest = max(_cell_height(cell, room - _GAP) for cell, room in cells)
                lines.append((cells, tallest + 2 * _PAD))
        return lines

    def _cells(self, row: _Row, part: dict[int, float], width: float) -> list[tuple[TableCell, float]]:
        if len(row) < len(self._header):  # the heading of a group
            return [(row[0], width)]
        return [(row[column], room) for column, room in part.items()]

    def height(self, width: float) -> float:
        return sum(height for _, height in self._lines(width))

    def paint(self, painter: QPainter, box: QRectF) -> None:
        top = box.top()
        is_header = True
        for cells, height in self._lines(box.width()):
            left = box.left()
            for cell, room in cells:
                _paint_cell(painter, cell, QRectF(left, top + _PAD, room - _GAP, height), box)
                left += room
            top += height
            if cells:
                painter.setPen(painting.pen(theme.LIGHT.text if is_header else theme.LIGHT.border, 0.6))
                painter.drawLine(QLineF(box.left(), top, box.right(), top))
            is_header = not cells
