"""The list beside a gallery: each group with its size, and a bar for its share."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QRect, QSize, Qt, Signal
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QStyle, QStyledItemDelegate

from arabseg_gui.ui.toolkit import painting, theme, widgets

_KEY = Qt.ItemDataRole.UserRole
_COUNT = Qt.ItemDataRole.UserRole + 1
_SHARE = Qt.ItemDataRole.UserRole + 2
_WIDTH = 168
_ROW = 32
_LONGEST_LETTER_TITLE = 5  # in characters; a longer title is not a letter or a pair of letters


class _Rows(QStyledItemDelegate):
    """Paints the rows of a group list."""

    def sizeHint(self, *_: object) -> QSize:
        return QSize(_WIDTH // 2, _ROW)

    def paint(self, painter: QPainter, option: Any, index: Any) -> None:
        row = option.rect.adjusted(1, 1, -3, -1)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._paint_background(painter, option, row, share=index.data(_SHARE))
        self._paint_texts(painter, option, row, title=index.data(), count=index.data(_COUNT))
        painter.restore()

    def _paint_background(self, painter: QPainter, option: Any, row: QRect, share: float) -> None:
        """Paint the bar of the group's share, and the highlight if the group is selected."""
        colours = theme.current()
        bar = QRect(row.left(), row.top(), round(row.width() * share), row.height())
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(painting.faded(colours.hover, 150))
        painter.drawRoundedRect(QStyle.visualRect(option.direction, row, bar), 6, 6)
        if option.state & QStyle.StateFlag.State_Selected:
            if option.state & QStyle.StateFlag.State_HasFocus:
                painter.setPen(QColor(colours.accent))
            painter.setBrush(QColor(colours.selection))
            painter.drawRoundedRect(row, 6, 6)

    def _paint_texts(self, painter: QPainter, option: Any, row: QRect, title: str, count: int) -> None:
        """Write the title at the start of the row, and the count at its end."""
        colours = theme.current()
        align = Qt.AlignmentFlag
        at_start = QStyle.visualAlignment(option.direction, align.AlignLeft | align.AlignVCenter)
        at_end = QStyle.visualAlignment(option.direction, align.AlignRight | align.AlignVCenter)
        inner = row.adjusted(9, 0, -9, 0)
        painter.setPen(QColor(colours.muted))
        painter.drawText(inner, at_end, str(count))
        is_arabic_letters = len(title) <= _LONGEST_LETTER_TITLE and not title.isascii()
        if is_arabic_letters:
            painter.setFont(theme.arabic(13))
            inner.translate(0, -3)  # that font leaves room above for marks
        painter.setPen(QColor(colours.text))
        shown = painter.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, inner.width() - 44)
        painter.drawText(inner, at_start | Qt.TextFlag.TextDontClip, shown)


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
        """Show each key's title and size, and return whether the chosen group is still there.

        The key None stands for all the groups together, and has no bar.
        """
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
