"""The key (legend) under the word, and a note on the overlays that the method does not use."""

from collections.abc import Sequence

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QStyle, QWidget

from arabseg_gui.ui.canvas.key import NamedMark, swatch
from arabseg_gui.ui.toolkit import theme
from arabseg_gui.ui.toolkit.i18n import tr
from arabseg_gui.ui.toolkit.widgets import plain_tip

_ROW_HEIGHT = 17
_MOST_ROWS = 4
_MARGIN = 10
_GAP = 12
_SWATCH = 16


class KeyBand(QWidget):
    """Lays the key out in rows.

    Its height only grows until `forget_height` is called, so that the word above it does not jump.
    """

    height_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.entries: Sequence[NamedMark] = ()
        self.handles: Sequence[NamedMark] = ()
        """The selected cut's handles. They never add a row, which would move the word under the mouse."""
        self.note = ""
        self._rows = 1
        self._may_shrink = False
        self.setAccessibleName(tr("Key"))
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFixedHeight(_ROW_HEIGHT + 3)

    def show_key(self, entries: Sequence[NamedMark], handles: Sequence[NamedMark], note: str) -> None:
        if (entries, handles, note) != (self.entries, self.handles, self.note):
            self.entries = entries
            self.handles = handles
            self.note = note
            lines = [entry.text for entry in entries] + [note]
            self.setToolTip(plain_tip("\n".join(lines).strip()))
            self.update()
        if self._may_shrink:
            self._may_shrink = False
            self._rows = 1
        self._fit_height()

    def forget_height(self) -> None:
        """Let the next key have just the rows that it needs."""
        self._may_shrink = True

    def _font(self) -> QFont:
        font = self.font()
        font.setPixelSize(11)
        return font

    def _boxes(self, entries: Sequence[NamedMark]) -> list[QRect]:
        """Return a box for each entry, from left to right and row by row. The last box is for the note."""
        metrics = QFontMetrics(self._font())
        widths = [_SWATCH + 3 + metrics.horizontalAdvance(entry.text) for entry in entries]
        widths.append(metrics.horizontalAdvance(self.note))
        room = self.width() - 2 * _MARGIN
        places = []
        x = 0
        row = 0
        for width in widths:
            overflows = width > 0 and x + width > room
            if overflows and x > 0:
                x = 0
                row += 1
            places.append(QRect(_MARGIN + x, 2 + row * _ROW_HEIGHT, min(width + 1, room), _ROW_HEIGHT))
            x += width + _GAP
        return places

    def _fit_height(self) -> None:
        rows_needed = self._boxes(self.entries)[-1].bottom() // _ROW_HEIGHT
        self._rows = min(max(self._rows, rows_needed), _MOST_ROWS)
        height = self._rows * _ROW_HEIGHT + 3
        if height != self.height():
            self.setFixedHeight(height)
            self.height_changed.emit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._rows = 1
            self._fit_height()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        entries = [*self.handles, *self.entries]
        *places, note_place = self._boxes(entries)
        align = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignLeading
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.panel))
            painter.setFont(self._font())
            painter.setPen(QColor(colours.text))
            for entry, place in zip(entries, places, strict=True):
                mark = QRect(place.left(), place.top(), _SWATCH, _SWATCH)
                painter.drawImage(self._mirrored(mark), swatch(entry.colour, entry.shape))
                painter.drawText(self._mirrored(place.adjusted(_SWATCH + 3, 0, 0, 0)), align, entry.text)
            painter.setPen(QColor(colours.muted))
            note = painter.fontMetrics().elidedText(
                self.note, Qt.TextElideMode.ElideRight, note_place.width()
            )
            painter.drawText(self._mirrored(note_place), align, note)

    def _mirrored(self, place: QRect) -> QRect:
        return QStyle.visualRect(self.layoutDirection(), self.rect(), place)
