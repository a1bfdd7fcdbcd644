"""The list beside a gallery: each group with its size, and a bar for its share."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QRect, QSize, Qt, Signal
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QStyle, QStyledItemDelegate

from arabseg_gui.ui.toolkit import painting, theme, widgets

_KEY, _COUNT, _SHARE = (Qt.ItemDataRole.UserRole + offset for offset in range(3))
_WIDTH, _ROW = 168, 32


class _Rows(QStyledItemDelegate):
    """Paints the rows of a group list."""

    def sizeHint(self, *_: object) -> QSize:
        return QSize(_WIDTH // 2, _ROW)

    def paint(self, painter: QPainter, option: Any, index: Any) -> None:
        colours = theme.current()
        row = option.rect.adjusted(1, 1, -3, -1)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        bar = QRect(row.left(), row.top(), round(row.width() * index.data(_SHARE)), row.height())
        painter.setBrush(painting.faded(colours.hover, 150))
        painter.drawRoundedRect(QStyle.visualRect(option.direction, row, bar), 6, 6)
        if option.state & QStyle.StateFlag.State_Selected:
            if option.state & QStyle.StateFlag.State_HasFocus:
                painter.setPen(QColor(colours.accent))
            painter.setBrush(QColor(colours.selection))
            painter.drawRoundedRect(row, 6, 6)
        inner = row.adjusted(9, 0, -9, 0)
        text = index.data()
        sides = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight
        start, end = (
            QStyle.visualAlignment(option.direction, side | Qt.AlignmentFlag.AlignVCenter) for side in sides
        )
        painter.setPen(QColor(colours.muted))
        painter.drawText(inner, end, str(index.data(_COUNT)))
        if len(text) <= 5 and not text.isascii():
            painter.setFont(theme.arabic(13))
            inner.translate(0, -3)  # that font leaves room above for marks
        painter.setPen(QColor(colours.text))
        shown = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, inner.width() - 44)
        painter.drawText(inner, start | Qt.TextFlag.TextDontClip, shown)
        painter.restore()


class GroupList(QListWidget):
    """Lists the groups of a gallery, of which one is chosen."""

    picked = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setProperty("role", "flat")
        self.setItemDelegate(_Rows(self))
        self.setFixedWidth(_WIDTH)
        self.setUniformItemSizes(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.currentRowChanged.connect(self.picked)

    @property
    def key(self) -> Any:
        item = self.currentItem()
        return item.data(_KEY) if item else None

    def show_groups(self, groups: Mapping[Any, tuple[str, int]]) -> bool:
        """List titles and sizes by key, None being the total. Returns whether the choice could be kept."""
        chosen = self.key
        offset = self.verticalScrollBar().value()
        keys = list(groups)
        largest = max((count for key, (_, count) in groups.items() if key is not None), default=1)
        blocked = self.blockSignals(True)
        self.clear()
        for key, (title, count) in groups.items():
            item = QListWidgetItem(title, self)
            item.setData(_KEY, key)
            item.setData(_COUNT, count)
            item.setData(_SHARE, 0 if key is None else count / largest)
            item.setData(Qt.ItemDataRole.AccessibleTextRole, f"{title}: {count}")
            item.setToolTip(widgets.plain_tip(f"\u2068{title}\u2069: {count}"))
        self.doItemsLayout()
        self.verticalScrollBar().setValue(offset)
        self.setCurrentRow(keys.index(chosen) if chosen in keys else 0)
        self.blockSignals(blocked)
        return chosen in keys
