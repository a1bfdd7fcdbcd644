"""One row of the word list. Rows are drawn once and kept, so that stepping and scrolling cost little."""

from typing import NamedTuple

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPixmap, QPixmapCache
from PySide6.QtWidgets import QAbstractItemView, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.ui.panels.thumbnails import Thumbnails
from arabseg_gui.ui.panels.word_filter import confidence
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit import painting, theme
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

ROW_HEIGHT = 52
_PICTURE = QSize(76, 40)
_HOVERED = QStyle.StateFlag.State_MouseOver
_ONE_LINE = int(Qt.AlignmentFlag.AlignVCenter) | int(Qt.TextFlag.TextSingleLine)
_Index = QModelIndex | QPersistentModelIndex


class _Look(NamedTuple):
    """Holds all that decides how a row is drawn, and so is its key in the cache."""

    file: str
    """With the page's number, if it has several."""
    place: tuple[int, int] | None
    text: str
    status: str
    confidence: str
    reason: str
    """Why the word is doubted. It takes the place of the file's name."""
    fill: str


class WordRow(QStyledItemDelegate):
    """Paints one row of the word list."""

    def __init__(self, folder_model: FolderModel, view: QAbstractItemView) -> None:
        super().__init__(view)
        self._folder_model, self._view = folder_model, view
        self.thumbnails = Thumbnails(_PICTURE * 2, self)
        self._text_font = theme.arabic(11.5)
        self._small_font = QFont(view.font())
        self._small_font.setPointSizeF(view.font().pointSizeF() * 0.9)
        QPixmapCache.clear()  # of rows in the last theme and language

    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        return QSize(160, ROW_HEIGHT)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        session = self._folder_model.session
        colours = theme.current()
        name = index.data()
        area = option.rect
        if session.editor is None:
            return
        dataset = session.editor.dataset
        try:
            sample = dataset.sample(name)
        except ArabsegError:  # a change to its page has removed the word, and the list is about to follow
            return
        summary = dataset.known_summary(name) or dataset.summary(name)
        sure = (
            None
            if session.settings.blind or summary.status == "confirmed"
            else confidence(self._folder_model, name)
        )
        doubt = None if sure is None else self._folder_model.doubts.get(name)
        reason = tr_message(doubt.reason) if doubt else ""
        if summary.rival_text:
            reason = tr("Given: {text}", text=summary.rival_text)
        parts = Name.of(name)
        layout = dataset.pages.layout(name)
        place = layout.place_of(parts.word) if layout and parts.word and not summary.text else None
        look = _Look(
            f"{parts.file} · {parts.page}" if parts.page else parts.file,
            place,
            summary.text,
            "unsaved" if any(key[0] == name for key in session.editor.unsaved) else summary.status,
            "" if sure is None else f"{sure:.0%}",
            reason,
            colours.selection
            if index == self._view.currentIndex()
            else colours.hover
            if _HOVERED in option.state
            else colours.window,
        )
        picture = self.thumbnails.get(sample)
        ratio = self._view.devicePixelRatioF()
        key = repr((look, area.width(), ratio, None if picture is None else picture.cacheKey()))
        row = QPixmap()
        if not QPixmapCache.find(key, row):
            row = QPixmap(area.size() * ratio)
            row.setDevicePixelRatio(ratio)
            row.fill(QColor(colours.window))
            with QPainter(row) as drawing:
                self._draw(drawing, QRect(4, 1, area.width() - 8, ROW_HEIGHT - 2), look, picture)
            QPixmapCache.insert(key, row)
        painter.drawPixmap(area.topLeft(), row)

    def _draw(self, painter: QPainter, area: QRect, look: _Look, picture: QImage | None) -> None:
        colours = theme.current()
        direction = self._view.layoutDirection()

        def place(left: int, top: int, width: int, height: int) -> QRect:
            return QStyle.visualRect(direction, area, QRect(area.x() + left, area.y() + top, width, height))

        painter.setRenderHints(painting.SMOOTH)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(look.fill))
        painter.drawRoundedRect(area, 7, 7)
        card = QRectF(place(5, 5, _PICTURE.width(), _PICTURE.height()))
        painter.setPen(painting.pen(colours.border, 1))
        painter.setBrush(QColor("white"))
        painter.drawRoundedRect(card, 4, 4)
        if picture is not None and picture.isNull():
            theme.icon("image-broken-variant", "bad").paint(painter, card.adjusted(9, 9, -9, -9).toRect())
        elif picture is not None:
            painter.drawImage(painting.fitted(picture.size(), card.adjusted(2, 2, -2, -2)), picture)
        painter.drawPixmap(place(area.width() - 24, 16, 18, 18), theme.status_pixmap(look.status))
        left = _PICTURE.width() + 13
        width = area.width() - left - 28
        kept_clear = 32 * bool(look.confidence)
        top = 2 if look.text or look.place or look.reason else 12
        lines = [(look.confidence, colours.muted, place(left + width - 30, top, 34, 26), self._small_font)]
        title = place(left, top, width - kept_clear, 26)
        if look.text:
            lines.append((look.text, colours.text, title, self._text_font))
        elif look.place:
            place_name = tr("Line {line}, word {word}", line=look.place[0] + 1, word=look.place[1] + 1)
            lines.append((place_name, colours.text, title, self._view.font()))
        else:
            lines.append((look.file, colours.text, title, self._view.font()))
        if look.reason:
            lines.append((look.reason, colours.warning, place(left, 27, width + 22, 18), self._small_font))
        elif look.text or look.place:
            lines.append((look.file, colours.muted, place(left, 27, width, 18), self._small_font))
        side = int(QStyle.visualAlignment(direction, Qt.AlignmentFlag.AlignLeft))
        painter.setLayoutDirection(Qt.LayoutDirection.LayoutDirectionAuto)
        for text, colour, box, font in lines:
            painter.setFont(font)
            painter.setPen(QColor(colour))
            elision = Qt.TextElideMode.ElideRight if text == look.reason else Qt.TextElideMode.ElideMiddle
            shown = painter.fontMetrics().elidedText(text, elision, box.width())
            painter.drawText(box, side | _ONE_LINE, shown)
