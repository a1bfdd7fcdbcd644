"""A grid of cards. Only the pictures in view are made, in the background."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from PySide6.QtCore import (
    QEvent,
    QModelIndex,
    QRect,
    QRectF,
    QSignalBlocker,
    QSize,
    QStringListModel,
    Qt,
    Signal,
)
from PySide6.QtGui import (
    QColor,
    QHelpEvent,
    QIcon,
    QImage,
    QKeyEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QResizeEvent,
)
from PySide6.QtWidgets import QListView, QStyle, QStyledItemDelegate, QToolTip

from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.toolkit import errors, painting, theme, widgets

_GAP, _CAPTION, _INSET, _ICON = 4, 26, 4, 16
_KEPT_BYTES = 12 << 20
_SCROLL_BAR = 14
_FRAME = QSize(2 * (_GAP + _INSET), 2 * _GAP + _INSET + _CAPTION)


class Caption(NamedTuple):
    """The text and icon under a card's picture."""

    title: str
    note: str = ""
    icon: tuple[str, str] | None = None
    """Its name and its colour's role."""
    lit: bool = False
    tip: str = ""
    note_role: str = "muted"
    """The role of the note's colour."""


class CardPicture(NamedTuple):
    """A card's image, or the reason why there is none."""

    image: QImage
    """Null where there is an `error`."""
    about: Any = None
    """What the view wants to know of the thing that was drawn."""
    error: str = ""


Draw = Callable[[Any, QSize], CardPicture]
"""Takes an item; runs off the UI thread."""


@cache
def icon_pixmap(icon: QIcon) -> QPixmap:
    """An icon as a pixmap, which paints quicker than its font."""
    return icon.pixmap(2 * _ICON, 2 * _ICON)


def _picture_area(cell: QRect) -> QRect:
    return cell.adjusted(_GAP + _INSET, _GAP + _INSET, -_GAP - _INSET, -_GAP - _CAPTION)


def _drawn_in(area: QRect, size: QSize) -> QRectF:
    return painting.fitted(size, QRectF(area).adjusted(2, 2, -2, -2))


class _Cards(QStyledItemDelegate):
    """Paints the cards of a gallery."""

    def __init__(self, gallery: "Gallery") -> None:
        super().__init__(gallery)
        self._gallery = gallery

    def sizeHint(self, *_: object) -> QSize:
        return self._gallery.gridSize()

    def paint(self, painter: QPainter, option: Any, index: Any) -> None:
        gallery = self._gallery
        colours = theme.current()
        item = gallery.items[index.row()]
        caption, picture = gallery.caption(item), gallery.picture(item)
        card = option.rect.adjusted(_GAP, _GAP, -_GAP, -_GAP)
        current = index == gallery.currentIndex() and (gallery.hasFocus() or gallery.marks_current)
        hovered = option.state & QStyle.StateFlag.State_MouseOver
        edge = colours.accent if current or caption.lit else colours.faint if hovered else colours.border
        fill = colours.selection if caption.lit else colours.panel
        if caption.lit and caption.icon and caption.icon[1] == "bad":
            edge, fill = colours.bad, colours.bad_fill
        painter.save()
        painter.setRenderHints(painting.SMOOTH)
        painter.setPen(painting.pen(edge, 2.2 if current else 1))
        painter.setBrush(QColor(fill))
        painter.drawRoundedRect(QRectF(card).adjusted(0.5, 0.5, -0.5, -0.5), 7, 7)
        self._paint_picture(painter, _picture_area(option.rect), picture)
        line = QRect(card.left() + 8, card.bottom() - _CAPTION + 1, card.width() - 16, _CAPTION)
        self._paint_caption(painter, line, caption)
        painter.restore()

    def _paint_picture(self, painter: QPainter, area: QRect, picture: CardPicture | None) -> None:
        colours = theme.current()
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colours.hover if picture is None or picture.error else "white"))
        painter.drawRoundedRect(area, 4, 4)
        if picture is not None and picture.error:
            painter.setPen(QColor(colours.muted))
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(area.adjusted(4, 2, -4, -2), flags, picture.error)
        elif picture is not None:
            painter.drawImage(_drawn_in(area, picture.image.size()), picture.image)

    def _paint_caption(self, painter: QPainter, line: QRect, caption: Caption) -> None:
        colours = theme.current()
        metrics = painter.fontMetrics()
        rest = QRect(line)
        seen = partial(QStyle.visualRect, self._gallery.layoutDirection(), line)
        if caption.icon is not None:
            place = QRect(rest.left(), rest.center().y() - _ICON // 2, _ICON, _ICON)
            painter.drawPixmap(seen(place), icon_pixmap(theme.icon(*caption.icon)))
            rest.setLeft(rest.left() + _ICON + 5)
        parts = (
            (caption.title, colours.text, False),
            (caption.note, getattr(colours, caption.note_role), True),
        )
        painter.setLayoutDirection(Qt.LayoutDirection.LayoutDirectionAuto)  # so a stop follows its own text
        for text, colour, at_end in parts:
            shown = metrics.elidedText(" ".join(text.split()), Qt.TextElideMode.ElideMiddle, rest.width())
            width = metrics.horizontalAdvance(shown) + 2
            place = QRect(rest.right() - width if at_end else rest.left(), rest.top(), width, rest.height())
            painter.setPen(QColor(colour))
            painter.drawText(seen(place), Qt.AlignmentFlag.AlignCenter, f"\u2068{shown}\u2069")
            rest.setLeft(rest.left() + (width + 8 if shown else 0))


class Gallery(QListView):
    """Shows items as a grid of cards."""

    chosen = Signal(object)
    """An item was clicked, or Space was pressed on it."""
    entered_on = Signal(object)
    """Enter was pressed on it."""
    reached = Signal(object)
    """It became the current one."""
    drawn = Signal(object, object)
    """An item and its new picture."""

    def __init__(self, name: str, size: QSize, caption: Callable[[Any], Caption]) -> None:
        """Make cards whose pictures have about this `size`. They stretch so that whole ones fill the view."""
        super().__init__()
        self.items: Sequence[Hashable] = ()
        self.caption = caption
        self.marks_current = False
        self.picture_size = size
        self.draw: Draw | None = None
        self._pictures: dict[Hashable, CardPicture] = {}
        self._job: Job | None = None
        self._drawn_at: QSize | None = None
        self._next_soon = widgets.CoalescingTimer(self, self._draw_next, 0)
        self._resized_soon = widgets.CoalescingTimer(self, self._redraw_stretched, 150)
        # A model in C++: laying out a long list asks it about every row.
        self._names = QStringListModel(self)
        self.setModel(self._names)
        self.setItemDelegate(_Cards(self))
        self.setAccessibleName(name)
        self.setProperty("role", "flat")
        self.setFlow(QListView.Flow.LeftToRight)
        self.setWrapping(True)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setUniformItemSizes(True)
        self.setMouseTracking(True)
        self.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.clicked.connect(self._choose)
        self._fit_cards()

    @property
    def current(self) -> Any:
        row = self.currentIndex().row()
        return self.items[row] if 0 <= row < len(self.items) else None

    def show_items(self, items: Sequence[Any], draw: Draw | None = None, keep_place: bool = False) -> None:
        """Show items with new pictures. Each item is hashable, and has a `name` or is one."""
        row, offset = self.currentIndex().row(), self.verticalScrollBar().value()
        self.forget(lambda _: True)
        self.items = items
        self.draw = draw
        self._names.setStringList([])
        self._names.insertRows(0, len(items))  # naming them all would be a stall
        self.doItemsLayout()
        if keep_place and items and row >= 0:
            blocked = self.blockSignals(True)
            self.go_to(min(row, len(items) - 1))
            self.blockSignals(blocked)
        elif items and self.hasFocus():  # Qt does so only when the focus arrives
            self.go_to(0)
        self.verticalScrollBar().setValue(offset if keep_place else 0)

    def go_to(self, row: int) -> None:
        self.setCurrentIndex(self._names.index(row))

    def forget(self, stale: Callable[[Any], bool]) -> None:
        """Make the pictures of some items again."""
        if self._job:
            self._job.cancel()
        self._next_soon.request()
        for item in list(filter(stale, self._pictures)):
            del self._pictures[item]
        self.update_cards(stale)

    def update_cards(self, changed: Callable[[Any], bool]) -> None:
        for row in self.rows_in_view():
            if changed(self.items[row]):
                self.update(self._names.index(row))

    def picture(self, item: Hashable) -> CardPicture | None:
        return self._pictures.get(item)

    def set_picture(self, item: Hashable, picture: CardPicture) -> None:
        """Show a picture at once, in place of any that is being made."""
        self.forget(lambda each: each == item)
        self._pictures[item] = picture

    def picture_rect(self, item: Hashable, size: QSize) -> QRectF:
        """Where an item's picture of that size lies in the viewport."""
        return _drawn_in(_picture_area(self.visualRect(self._names.index(self.items.index(item)))), size)

    def set_picture_size(self, size: QSize) -> None:
        self.picture_size = size
        self.forget(lambda _: True)
        self._fit_cards()

    def rows_in_view(self, whole: bool = False) -> range:
        """The indices of the cards in view; with `whole`, only of those that are not cut off."""
        cell = self.gridSize()
        top = self.verticalScrollBar().value()
        across = max(1, self._room() // cell.width())
        bottom = top + self.viewport().height()
        if whole:
            first = -(-(top - _GAP) // cell.height())
            end = (bottom + _GAP) // cell.height()
        else:
            first = top // cell.height()
            end = -(-bottom // cell.height())
        return range(first * across, min(end * across, len(self.items)))

    def _room(self) -> int:
        return self.width() - _SCROLL_BAR  # Qt leaves room for it, shown or not

    def _fit_cards(self) -> None:
        least = self.picture_size + _FRAME
        across = self._room() // least.width()
        down = round(self.height() / least.height())
        cell = QSize(max(1, self._room()) // max(1, across), self.height() // max(1, down))
        if cell != self.gridSize():
            self.setGridSize(cell)
            self._resized_soon.start()
        self.setMinimumSize(least + QSize(_SCROLL_BAR, 0))

    def _redraw_stretched(self) -> None:
        if self._drawn_at not in (None, self.gridSize()):
            self.forget(lambda _: True)

    def _name_rows(self, rows: Iterable[int]) -> None:
        """Give some rows their items' names, for screen readers."""
        for row in rows:
            self._names.setData(self._names.index(row), getattr(self.items[row], "name", self.items[row]))

    def _draw_next(self) -> None:
        if self.draw is None or (self._job and self._job.running) or not self.isVisible():
            return
        in_view = (self.items[row] for row in self.rows_in_view())
        item = next((each for each in in_view if each not in self._pictures), None)
        if item is not None:
            self._drawn_at = self._drawn_at if self._pictures else self.gridSize()
            size = (self.gridSize() - _FRAME).expandedTo(self.picture_size / 2)
            draw = self.draw
            store = partial(self._store, item)
            self._job = run_in_background(self, lambda _: draw(item, size), store, store, lane="gallery")

    def _store(self, item: Hashable, made: CardPicture | Exception) -> None:
        picture = (
            made if isinstance(made, CardPicture) else CardPicture(QImage(), error=errors.describe(made))
        )
        self._pictures[item] = picture
        in_view = {self.items[row] for row in self.rows_in_view()}
        room = len(in_view) + _KEPT_BYTES // max(picture.image.sizeInBytes(), 1 << 16)
        while len(self._pictures) > room:
            del self._pictures[next(each for each in self._pictures if each not in in_view)]
        self.drawn.emit(item, picture)
        self.update_cards(lambda each: each == item)
        self._draw_next()

    def _choose(self, index: QModelIndex) -> None:
        self.chosen.emit(self.items[index.row()])

    def currentChanged(self, current: Any, previous: Any) -> None:
        self._name_rows([current.row()] if current.isValid() else [])
        super().currentChanged(current, previous)
        if current.isValid():
            self.reached.emit(self.items[current.row()])

    def updateGeometries(self) -> None:
        super().updateGeometries()
        self.verticalScrollBar().setSingleStep(self.gridSize().height() // 3)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QSignalBlocker(self._names):  # or each card would be painted again
            self._name_rows(self.rows_in_view())
        self._draw_next()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_cards()
        super().resizeEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        signals = {
            Qt.Key.Key_Space: self.chosen,
            Qt.Key.Key_Return: self.entered_on,
            Qt.Key.Key_Enter: self.entered_on,
        }
        if (signal := signals.get(Qt.Key(event.key()))) and self.current is not None:
            signal.emit(self.current)
        else:
            super().keyPressEvent(event)

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ToolTip and isinstance(event, QHelpEvent):
            row = self.indexAt(event.pos()).row()
            tip = ""
            if row >= 0:
                picture = self.picture(self.items[row])
                lines = self.caption(self.items[row]).tip, picture.error if picture else ""
                tip = widgets.plain_tip("\n".join(filter(None, lines)))
            QToolTip.showText(event.globalPos(), tip, self)
            return True
        return super().viewportEvent(event)
