"""A grid of cards. Only the pictures in view are made, in the background."""

import math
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

_GAP = 4
_CAPTION = 26
_INSET = 4
_ICON = 16
_KEPT_BYTES = 12 * 1024 * 1024  # for pictures that are out of view
_LEAST_PICTURE_BYTES = 64 * 1024  # a smaller picture counts as this much, which limits their number
_SCROLL_BAR = 14
_FRAME = QSize(2 * (_GAP + _INSET), 2 * _GAP + _INSET + _CAPTION)


class Caption(NamedTuple):
    """The text and icon under a card's picture."""

    title: str
    note: str = ""
    icon: tuple[str, str] | None = None
    """The icon's name, and the theme's name for its colour."""
    lit: bool = False
    """Whether the card is highlighted."""
    tip: str = ""
    note_role: str = "muted"
    """The theme's name for the note's colour."""


class CardPicture(NamedTuple):
    """A card's image, or the reason why there is none."""

    image: QImage
    """Null where there is an `error`."""
    about: Any = None
    """Any data that the view wants to keep with the picture."""
    error: str = ""


Draw = Callable[[Any, QSize], CardPicture]
"""Makes an item's picture at a size. It runs off the UI thread."""


@cache
def icon_pixmap(icon: QIcon) -> QPixmap:
    """Turn an icon into a pixmap, which is quicker to paint than the icon's font."""
    return icon.pixmap(2 * _ICON, 2 * _ICON)


def _picture_area(cell: QRect) -> QRect:
    return cell.adjusted(_GAP + _INSET, _GAP + _INSET, -_GAP - _INSET, -_GAP - _CAPTION)


def _picture_place(area: QRect, size: QSize) -> QRectF:
    return painting.fitted(size, QRectF(area).adjusted(2, 2, -2, -2))


def _card_colours(caption: Caption, is_current: bool, is_hovered: bool) -> tuple[str, str]:
    """Return the colours of a card's edge and of its inside."""
    colours = theme.current()
    if caption.lit:
        has_bad_icon = caption.icon is not None and caption.icon[1] == "bad"
        if has_bad_icon:
            return colours.bad, colours.bad_fill
        return colours.accent, colours.selection
    if is_current:
        return colours.accent, colours.panel
    if is_hovered:
        return colours.faint, colours.panel
    return colours.border, colours.panel


class _Cards(QStyledItemDelegate):
    """Paints the cards of a gallery."""

    def __init__(self, gallery: "Gallery") -> None:
        super().__init__(gallery)
        self._gallery = gallery

    def sizeHint(self, *_: object) -> QSize:
        return self._gallery.gridSize()

    def paint(self, painter: QPainter, option: Any, index: Any) -> None:
        gallery = self._gallery
        item = gallery.items[index.row()]
        caption = gallery.caption(item)
        picture = gallery.picture(item)
        card = option.rect.adjusted(_GAP, _GAP, -_GAP, -_GAP)
        is_current = index == gallery.currentIndex() and (gallery.hasFocus() or gallery.marks_current)
        is_hovered = bool(option.state & QStyle.StateFlag.State_MouseOver)
        edge, fill = _card_colours(caption, is_current, is_hovered)
        painter.save()
        painter.setRenderHints(painting.SMOOTH)
        painter.setPen(painting.pen(edge, 2.2 if is_current else 1))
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
            painter.drawImage(_picture_place(area, picture.image.size()), picture.image)

    def _paint_caption(self, painter: QPainter, line: QRect, caption: Caption) -> None:
        """Paint the icon and the title at the start of the line, and the note at its end."""
        colours = theme.current()
        metrics = painter.fontMetrics()
        free_space = QRect(line)  # the part of the line that is still empty
        mirrored = partial(QStyle.visualRect, self._gallery.layoutDirection(), line)
        if caption.icon is not None:
            place = QRect(free_space.left(), free_space.center().y() - _ICON // 2, _ICON, _ICON)
            painter.drawPixmap(mirrored(place), icon_pixmap(theme.icon(*caption.icon)))
            free_space.setLeft(free_space.left() + _ICON + 5)

        def write(text: str, colour: str, at_end: bool) -> None:
            one_line = " ".join(text.split())
            shown = metrics.elidedText(one_line, Qt.TextElideMode.ElideMiddle, free_space.width())
            width = metrics.horizontalAdvance(shown) + 2
            left = free_space.right() - width if at_end else free_space.left()
            place = QRect(left, free_space.top(), width, free_space.height())
            painter.setPen(QColor(colour))
            painter.drawText(mirrored(place), Qt.AlignmentFlag.AlignCenter, f"\u2068{shown}\u2069")
            if shown:
                free_space.setLeft(free_space.left() + width + 8)

        painter.setLayoutDirection(Qt.LayoutDirection.LayoutDirectionAuto)  # so a full stop follows its text
        write(caption.title, colours.text, at_end=False)
        write(caption.note, getattr(colours, caption.note_role), at_end=True)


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
        self._drawn_for_cell: QSize | None = None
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
        """Show these items, and make their pictures with `draw`.

        Each item must be hashable, and be a string or have a `name`. With `keep_place`, the scroll position
        and the current row stay.
        """
        row = self.currentIndex().row()
        offset = self.verticalScrollBar().value()
        self.forget(lambda _: True)
        self.items = items
        self.draw = draw
        self._names.setStringList([])
        self._names.insertRows(0, len(items))  # rows get their names later, as naming them all is slow
        self.doItemsLayout()
        if keep_place and items and row >= 0:
            blocked = self.blockSignals(True)
            self.go_to(min(row, len(items) - 1))
            self.blockSignals(blocked)
        elif items and self.hasFocus():  # Qt picks a first item only when the focus arrives
            self.go_to(0)
        self.verticalScrollBar().setValue(offset if keep_place else 0)

    def go_to(self, row: int) -> None:
        self.setCurrentIndex(self._names.index(row))

    def forget(self, stale: Callable[[Any], bool]) -> None:
        """Drop the pictures of the items for which `stale` is true, so that they are made again."""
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
        """Return where an item's picture of that size lies in the viewport."""
        cell = self.visualRect(self._names.index(self.items.index(item)))
        return _picture_place(_picture_area(cell), size)

    def set_picture_size(self, size: QSize) -> None:
        self.picture_size = size
        self.forget(lambda _: True)
        self._fit_cards()

    def rows_in_view(self, whole: bool = False) -> range:
        """Return the indices of the cards in view. With `whole`, leave out those that are cut off."""
        cell = self.gridSize()
        top = self.verticalScrollBar().value()
        bottom = top + self.viewport().height()
        if whole:
            first_line = math.ceil((top - _GAP) / cell.height())
            end_line = (bottom + _GAP) // cell.height()
        else:
            first_line = top // cell.height()
            end_line = math.ceil(bottom / cell.height())
        across = max(1, self._usable_width() // cell.width())
        return range(first_line * across, min(end_line * across, len(self.items)))

    def _usable_width(self) -> int:
        return self.width() - _SCROLL_BAR  # Qt leaves room for it, shown or not

    def _fit_cards(self) -> None:
        """Stretch the cards so that a whole number of them fills the view."""
        least_cell_size = self.picture_size + _FRAME
        width = max(1, self._usable_width())
        across = max(1, width // least_cell_size.width())
        down = max(1, round(self.height() / least_cell_size.height()))
        cell = QSize(width // across, self.height() // down)
        if cell != self.gridSize():
            self.setGridSize(cell)
            self._resized_soon.start()
        self.setMinimumSize(least_cell_size + QSize(_SCROLL_BAR, 0))

    def _redraw_stretched(self) -> None:
        """Make the pictures again if the cards have changed size since the pictures were made."""
        if self._drawn_for_cell is not None and self._drawn_for_cell != self.gridSize():
            self.forget(lambda _: True)

    def _name_rows(self, rows: Iterable[int]) -> None:
        """Give some rows their items' names, for screen readers."""
        for row in rows:
            item = self.items[row]
            self._names.setData(self._names.index(row), getattr(item, "name", item))

    def _draw_next(self) -> None:
        """Start making the first missing picture in view, unless one is being made."""
        draw = self.draw
        is_busy = self._job is not None and self._job.running
        if draw is None or is_busy or not self.isVisible():
            return
        missing = [item for item in self._items_in_view() if item not in self._pictures]
        if not missing:
            return
        item = missing[0]
        if not self._pictures:
            self._drawn_for_cell = self.gridSize()
        size = (self.gridSize() - _FRAME).expandedTo(self.picture_size / 2)
        store = partial(self._store_picture, item)  # for the picture, and for an error too
        self._job = run_in_background(self, lambda _: draw(item, size), store, store, lane="gallery")

    def _items_in_view(self) -> list[Hashable]:
        return [self.items[row] for row in self.rows_in_view()]

    def _store_picture(self, item: Hashable, result: CardPicture | Exception) -> None:
        if isinstance(result, Exception):
            picture = CardPicture(QImage(), error=errors.describe(result))
        else:
            picture = result
        self._pictures[item] = picture
        self._drop_old_pictures(bytes_each=picture.image.sizeInBytes())
        self.drawn.emit(item, picture)
        self.update_cards(lambda each: each == item)
        self._draw_next()

    def _drop_old_pictures(self, bytes_each: int) -> None:
        """Drop the oldest pictures that are out of view, until the rest fit in `_KEPT_BYTES`."""
        in_view = set(self._items_in_view())
        limit = len(in_view) + _KEPT_BYTES // max(bytes_each, _LEAST_PICTURE_BYTES)
        while len(self._pictures) > limit:
            oldest = next(item for item in self._pictures if item not in in_view)
            del self._pictures[oldest]

    def _choose(self, index: QModelIndex) -> None:
        self.chosen.emit(self.items[index.row()])

    def currentChanged(self, current: Any, previous: Any) -> None:
        if current.isValid():
            self._name_rows([current.row()])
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
        signal = signals.get(Qt.Key(event.key()))
        if signal is not None and self.current is not None:
            signal.emit(self.current)
        else:
            super().keyPressEvent(event)

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ToolTip and isinstance(event, QHelpEvent):
            row = self.indexAt(event.pos()).row()
            tip = self._tip_of(self.items[row]) if row >= 0 else ""
            QToolTip.showText(event.globalPos(), tip, self)
            return True
        return super().viewportEvent(event)

    def _tip_of(self, item: Hashable) -> str:
        lines = [self.caption(item).tip]
        picture = self.picture(item)
        if picture:
            lines.append(picture.error)
        return widgets.plain_tip("\n".join(filter(None, lines)))
