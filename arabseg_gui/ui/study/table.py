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

_ROW = 27
_PAD = 8
_WIDEST = 330
_MOST_ROWS = 60  # a longer table scrolls by itself
_MEASURED_ROWS = 60


class TableCell(NamedTuple):
    """One entry of a table, with its note and tooltip."""

    text: str = ""
    note: str = ""
    """Muted, after the text."""
    tip: str = ""
    role: str = ""
    """The style: "strong", "muted", or "heading" for a row that is the title of a group."""

    @property
    def is_bold(self) -> bool:
        return self.role in ("strong", "heading")

    def colour(self, colours: theme.Theme) -> str:
        if self.role == "heading":
            return colours.accent
        if self.role == "muted":
            return colours.muted
        return colours.text


def rate_cell(figures: Summary, key: str, strong: bool = False) -> TableCell:
    """Make a cell for one rate of `summary.figures`, with its interval. The tooltip gives its counts."""
    figure = figures["rates"][key]
    share = in_order(f"{round(figure['numerator'], 1):g} / {figure['denominator']:g}")
    return TableCell(
        text=value_text(key, figure["value"]),
        note=interval_text(key, figure["interval"]),
        tip=f"{share} {tr(RATES[key].of)}",
        role="strong" if strong else "",
    )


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
        if role == Qt.ItemDataRole.DisplayRole:
            return f"{cell.text} {cell.note}".strip()
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> str | None:
        if orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole:
            return self.header[section]
        return None


class _Cells(QStyledItemDelegate):
    """Paints a table's cells."""

    def paint(self, painter: QPainter, option: Any, index: Any) -> None:
        cell = index.model().cell(index.row(), index.column())
        colours = theme.current()
        box = option.rect
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(box, QColor(colours.selection))
        bottom_line = QRect(box.left(), box.bottom(), box.width(), 1)
        painter.fillRect(bottom_line, painting.faded(colours.border, 130))
        painter.setLayoutDirection(Qt.LayoutDirection.LayoutDirectionAuto)
        free_space = box.adjusted(_PAD, 0, -_PAD, 0)
        free_space = self._write(
            painter, option, free_space, cell.text, colour=cell.colour(colours), bold=cell.is_bold
        )
        self._write(painter, option, free_space, cell.note, colour=colours.muted, bold=False)
        painter.restore()

    def _write(
        self, painter: QPainter, option: Any, free_space: QRect, text: str, colour: str, bold: bool
    ) -> QRect:
        """Write a text at the start of a cell's free part, and return the part that is still free."""
        font = QFont(option.font)
        font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
        painter.setFont(font)
        painter.setPen(QColor(colour))
        shown = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, free_space.width())
        width = painter.fontMetrics().horizontalAdvance(shown) + 2
        place = QRect(free_space.left(), free_space.top(), width, free_space.height())
        mirrored = QStyle.visualRect(option.direction, option.rect, place)
        painter.drawText(mirrored, Qt.AlignmentFlag.AlignCenter, shown)
        return free_space.adjusted(width + 5, 0, 0, 0)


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
        """Replace the table's content. A row of only one cell is a heading, and spans all the columns."""
        self._model.beginResetModel()
        self._model.header = header
        self._model.rows = rows
        self._model.endResetModel()
        self.clearSpans()
        for index, row in enumerate(rows):
            if len(row) == 1 and len(header) > 1:
                self.setSpan(index, 0, 1, len(header))
        self._widths = self._needed_widths()
        if not self._selectable:
            self._fit_to_rows()
        self._share_width()

    def _needed_widths(self) -> list[int]:
        """Measure each column by its title and its first rows."""
        full_rows = [row for row in self.rows[:_MEASURED_ROWS] if len(row) == len(self.titles)]
        widths = []
        for column, title in enumerate(self.titles):
            widest = self.fontMetrics().horizontalAdvance(title)
            for row in full_rows:
                widest = max(widest, self._width(row[column]))
            widths.append(min(_WIDEST, widest + 2 * _PAD + 8))
        return widths

    def _fit_to_rows(self) -> None:
        self.setMinimumWidth(sum(self._widths))
        height = self.horizontalHeader().sizeHint().height() + _ROW * min(len(self.rows), _MOST_ROWS)
        self.setFixedHeight(height + 2)
        scrolls = len(self.rows) > _MOST_ROWS
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus if scrolls else Qt.FocusPolicy.NoFocus)

    def scroll_sideways(self) -> None:
        """Let a table that is too wide scroll, instead of widening its parent. Call it after `show_rows`."""
        self.setMinimumWidth(1)
        self.setFixedHeight(self.height() + self.horizontalScrollBar().sizeHint().height())

    def choose(self, row: int) -> None:
        """Select a row. Qt's `selectRow` does nothing in a mirrored table that is not on show yet."""
        self.setCurrentIndex(self._model.index(row, 0))

    def _width(self, cell: TableCell) -> int:
        width = self.fontMetrics().horizontalAdvance(f"{cell.text} {cell.note}".strip())
        if cell.role == "strong" and not cell.note:
            return round(width * 1.14)  # bold letters are wider
        return width + 6

    def _share_width(self) -> None:
        """Give each column the width that it needs, and an equal share of what is left."""
        spare = max(0, self.viewport().width() - sum(self._widths))
        for column, width in enumerate(self._widths):
            self.setColumnWidth(column, width + spare // len(self._widths))

    def sizeHint(self) -> QSize:
        return QSize(sum(self._widths), super().sizeHint().height())

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._share_width()
