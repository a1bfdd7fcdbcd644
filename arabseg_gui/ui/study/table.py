"""A read-only table of figures."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, QRect, QSize, Qt
from PySide6.QtGui import QColor, QFont, QPainter
from PySide6.QtWidgets import QHeaderView, QStyle, QStyledItemDelegate, QTableView

from arabseg_gui.evaluation.rates import RATES
from arabseg_gui.evaluation.summary import Summary
from arabseg_gui.ui.study.numbers import in_order, interval_text, value_text
from arabseg_gui.ui.toolkit import painting, theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_ROW, _PAD, _WIDEST = 27, 8, 330
_MOST_ROWS = 60  # a longer table scrolls by itself
_MEASURED_ROWS = 60


class TableCell(NamedTuple):
    """One entry of a table, with its note and tooltip."""

    text: str = ""
    note: str = ""
    """Muted, after the text."""
    tip: str = ""
    role: str = ""
    """strong or muted, or heading for the first cell of a row that names a group."""


def rate_cell(figures: Summary, key: str, strong: bool = False) -> TableCell:
    """A rate of `summary.figures` with its interval, and its numerator and denominator in the tooltip."""
    figure = figures["rates"][key]
    share = in_order(f"{round(figure['numerator'], 1):g} / {figure['denominator']:g}")
    text, note = value_text(key, figure["value"]), interval_text(key, figure["interval"])
    return TableCell(text, note, f"{share} {tr(RATES[key].of)}", "strong" if strong else "")


class _Model(QAbstractTableModel):
    """Gives a table's cells to Qt."""

    header: Sequence[str] = ()
    rows: Sequence[Sequence[TableCell]] = ()

    def rowCount(self, *_: object) -> int:
        return len(self.rows)

    def columnCount(self, *_: object) -> int:
        return len(self.header)

    def cell(self, row: int, column: int) -> TableCell:
        return self.rows[row][column] if column < len(self.rows[row]) else TableCell()

    def data(self, index: Any, role: int = Qt.ItemDataRole.DisplayRole) -> str | None:
        cell = self.cell(index.row(), index.column())
        if role == Qt.ItemDataRole.ToolTipRole and (cell.tip or cell.text):
            return widgets.plain_tip(cell.tip or cell.text)
        return f"{cell.text} {cell.note}".strip() if role == Qt.ItemDataRole.DisplayRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> str | None:
        named = orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return self.header[section] if named else None


class _Cells(QStyledItemDelegate):
    """Paints a table's cells."""

    def paint(self, painter: QPainter, option: Any, index: Any) -> None:
        cell = index.model().cell(index.row(), index.column())
        colours = theme.current()
        box = option.rect
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(box, QColor(colours.selection))
        painter.fillRect(QRect(box.left(), box.bottom(), box.width(), 1), painting.faded(colours.border, 130))
        rest = box.adjusted(_PAD, 0, -_PAD, 0)
        colour = {"heading": colours.accent, "muted": colours.muted}.get(cell.role, colours.text)
        parts = (cell.text, colour, cell.role in ("strong", "heading")), (cell.note, colours.muted, False)
        painter.setLayoutDirection(Qt.LayoutDirection.LayoutDirectionAuto)
        for text, shade, bold in parts:
            font = QFont(option.font)
            font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
            painter.setFont(font)
            painter.setPen(QColor(shade))
            shown = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, rest.width())
            width = painter.fontMetrics().horizontalAdvance(shown) + 2
            place = QRect(rest.left(), rest.top(), width, rest.height())
            painter.drawText(
                QStyle.visualRect(option.direction, box, place), Qt.AlignmentFlag.AlignCenter, shown
            )
            rest.setLeft(rest.left() + width + 5)
        painter.restore()


class Table(QTableView):
    """Shows rows of cells, which cannot be edited."""

    def __init__(self, name: str, selectable: bool = False) -> None:
        """Make a table. Unless `selectable`, it is as tall as its rows."""
        super().__init__()
        self._model = _Model(self)
        self._selectable = selectable
        self._widths: list[int] = []
        self.setModel(self._model)
        self.setItemDelegate(_Cells(self))
        self.setAccessibleName(name)
        self.setProperty("role", "flat")
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        modes = QTableView.SelectionMode
        self.setSelectionMode(modes.SingleSelection if selectable else modes.NoSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(_ROW)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeading | Qt.AlignmentFlag.AlignVCenter)
        header.setHighlightSections(False)
        header.setSectionsClickable(False)
        header.setStyleSheet(f"QHeaderView::section {{ background: transparent; padding: 4px {_PAD}px; }}")

    @property
    def titles(self) -> Sequence[str]:
        return self._model.header

    @property
    def rows(self) -> Sequence[Sequence[TableCell]]:
        return self._model.rows

    def show_rows(self, header: Sequence[str], rows: Sequence[Sequence[TableCell]]) -> None:
        self._model.beginResetModel()
        self._model.header, self._model.rows = header, rows
        self._model.endResetModel()
        self.clearSpans()
        for index, row in enumerate(rows):
            if len(row) == 1 < len(header):
                self.setSpan(index, 0, 1, len(header))
        measure = self.fontMetrics().horizontalAdvance
        full = [row for row in rows[:_MEASURED_ROWS] if len(row) == len(header)]
        self._widths = [
            min(_WIDEST, 2 * _PAD + 8 + max([measure(title), *(self._width(row[column]) for row in full)]))
            for column, title in enumerate(header)
        ]
        if not self._selectable:
            self.setMinimumWidth(sum(self._widths))
            height = self.horizontalHeader().sizeHint().height() + _ROW * min(len(rows), _MOST_ROWS)
            self.setFixedHeight(height + 2)
            scrolls = len(rows) > _MOST_ROWS
            self.setFocusPolicy(Qt.FocusPolicy.StrongFocus if scrolls else Qt.FocusPolicy.NoFocus)
        self._share_width()

    def scroll_sideways(self) -> None:
        """Let the rows just shown scroll when they are too wide, and not widen what holds the table."""
        self.setMinimumWidth(1)
        self.setFixedHeight(self.height() + self.horizontalScrollBar().sizeHint().height())

    def choose(self, row: int) -> None:
        """Select a row. Qt's `selectRow` does nothing in a mirrored table that is not on show yet."""
        self.setCurrentIndex(self._model.index(row, 0))

    def _width(self, cell: TableCell) -> int:
        width = self.fontMetrics().horizontalAdvance(f"{cell.text} {cell.note}".strip())
        return round(width * 1.14) if cell.role == "strong" and not cell.note else width + 6

    def _share_width(self) -> None:
        spare = max(0, self.viewport().width() - sum(self._widths)) // max(1, len(self._widths))
        for column, width in enumerate(self._widths):
            self.setColumnWidth(column, width + spare)

    def sizeHint(self) -> QSize:
        return QSize(sum(self._widths), super().sizeHint().height())

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._share_width()
