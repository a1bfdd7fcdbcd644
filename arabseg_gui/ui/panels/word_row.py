"""One row of the word list. Rows are drawn once and kept, so that stepping and scrolling cost little."""

from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPixmap, QPixmapCache
from PySide6.QtWidgets import QAbstractItemView, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.labelling.editor import Editor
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


class _RowContent(NamedTuple):
    """Holds all that decides how a row is drawn, and so is its key in the cache."""

    file: str
    """The file's name, with the page's number if the file has several pages."""
    place: tuple[int, int] | None
    """The word's line and its place in that line, both from 0. It is shown for a word without a text."""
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
        self._folder_model = folder_model
        self._view = view
        self.thumbnails = Thumbnails(_PICTURE * 2, self)
        self._text_font = theme.arabic(11.5)
        self._small_font = QFont(view.font())
        self._small_font.setPointSizeF(view.font().pointSizeF() * 0.9)
        QPixmapCache.clear()  # it may hold rows drawn in the previous theme or language

    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        return QSize(160, ROW_HEIGHT)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        editor = self._folder_model.session.editor
        if editor is None:
            return
        name = index.data()
        try:
            sample = editor.dataset.sample(name)
        except ArabsegError:  # a change to its page has removed the word, and the list is not updated yet
            return
        content = self._row_content(editor, name, self._background(option, index))
        row = self._cached_row(option.rect.size(), content, self.thumbnails.get(sample))
        painter.drawPixmap(option.rect.topLeft(), row)

    def _background(self, option: QStyleOptionViewItem, index: _Index) -> str:
        colours = theme.current()
        if index == self._view.currentIndex():
            return colours.selection
        return colours.hover if _HOVERED in option.state else colours.window

    def _row_content(self, editor: Editor, name: str, fill: str) -> _RowContent:
        """Collect what a word's row shows. `fill` is the colour of its background."""
        dataset = editor.dataset
        summary = dataset.known_summary(name) or dataset.summary(name)
        word_confidence = None
        if not self._folder_model.session.settings.blind and summary.status != "confirmed":
            word_confidence = confidence(self._folder_model, name)

        doubt = self._folder_model.doubts.get(name)
        reason = ""
        if name in self._folder_model.wrong_words:
            reason = self._folder_model.wrong_words.note(name)
        elif summary.rival_text:  # the given text has changed, and now disagrees with a person's work
            reason = tr("Given: {text}", text=summary.rival_text)
        elif doubt and word_confidence is not None:
            reason = tr_message(doubt.reason)

        parts = Name.of(name)
        layout = dataset.pages.layout(name)
        place = None
        if layout and parts.word and not summary.text:
            place = layout.place_of(parts.word)

        status: str = summary.status
        if any(unsaved_name == name for unsaved_name, _image_hash in editor.unsaved):
            status = "unsaved"
        elif name in self._folder_model.wrong_words and status != "skipped":
            status = "wrong"
        return _RowContent(
            file=f"{parts.file} · {parts.page}" if parts.page else parts.file,
            place=place,
            text=summary.text,
            status=status,
            confidence="" if word_confidence is None else f"{word_confidence:.0%}",
            reason=reason,
            fill=fill,
        )

    def _cached_row(self, size: QSize, content: _RowContent, picture: QImage | None) -> QPixmap:
        """Return the row's pixmap from Qt's cache, drawing it first if it is not there."""
        ratio = self._view.devicePixelRatioF()
        picture_key = None if picture is None else picture.cacheKey()
        key = repr((content, size.width(), ratio, picture_key))
        row = QPixmap()
        if not QPixmapCache.find(key, row):
            row = QPixmap(size * ratio)
            row.setDevicePixelRatio(ratio)
            row.fill(QColor(theme.current().window))
            area = QRect(4, 1, size.width() - 8, ROW_HEIGHT - 2)
            with QPainter(row) as painter:
                self._draw_pictures(painter, area, content, picture)
                self._draw_texts(painter, area, content)
            QPixmapCache.insert(key, row)
        return row

    def _box_in_row(self, area: QRect, left: int, top: int, width: int, height: int) -> QRect:
        """Return a box within the row. In a right-to-left window it is mirrored."""
        box = QRect(area.x() + left, area.y() + top, width, height)
        return QStyle.visualRect(self._view.layoutDirection(), area, box)

    def _draw_pictures(
        self, painter: QPainter, area: QRect, content: _RowContent, picture: QImage | None
    ) -> None:
        """Draw the row's background, the word's thumbnail and the symbol of its status."""
        box_at = partial(self._box_in_row, area)
        painter.setRenderHints(painting.SMOOTH)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(content.fill))
        painter.drawRoundedRect(area, 7, 7)
        card = QRectF(box_at(5, 5, _PICTURE.width(), _PICTURE.height()))
        painter.setPen(painting.pen(theme.current().border, 1))
        painter.setBrush(QColor("white"))
        painter.drawRoundedRect(card, 4, 4)
        if picture is not None and picture.isNull():
            theme.icon("image-broken-variant", "bad").paint(painter, card.adjusted(9, 9, -9, -9).toRect())
        elif picture is not None:
            painter.drawImage(painting.fitted(picture.size(), card.adjusted(2, 2, -2, -2)), picture)
        painter.drawPixmap(box_at(area.width() - 24, 16, 18, 18), theme.status_pixmap(content.status))

    def _draw_texts(self, painter: QPainter, area: QRect, content: _RowContent) -> None:
        """Draw the confidence, the title, and under them the reason for doubt or the file's name."""
        colours = theme.current()
        box_at = partial(self._box_in_row, area)
        side = int(QStyle.visualAlignment(self._view.layoutDirection(), Qt.AlignmentFlag.AlignLeft))
        painter.setLayoutDirection(Qt.LayoutDirection.LayoutDirectionAuto)

        def write(text: str, colour: str, box: QRect, font: QFont) -> None:
            painter.setFont(font)
            painter.setPen(QColor(colour))
            elision = Qt.TextElideMode.ElideRight if text == content.reason else Qt.TextElideMode.ElideMiddle
            shown = painter.fontMetrics().elidedText(text, elision, box.width())
            painter.drawText(box, side | _ONE_LINE, shown)

        left = _PICTURE.width() + 13
        width = area.width() - left - 28
        has_two_lines = content.text or content.place or content.reason
        top = 2 if has_two_lines else 12
        write(content.confidence, colours.muted, box_at(left + width - 30, top, 34, 26), self._small_font)

        title_width = width - 32 if content.confidence else width
        title = box_at(left, top, title_width, 26)
        if content.text:
            write(content.text, colours.text, title, self._text_font)
        elif content.place:
            line, word = content.place
            place_name = tr("Line {line}, word {word}", line=line + 1, word=word + 1)
            write(place_name, colours.text, title, self._view.font())
        else:
            write(content.file, colours.text, title, self._view.font())

        if content.reason:
            write(content.reason, colours.warning, box_at(left, 27, width + 22, 18), self._small_font)
        elif content.text or content.place:
            write(content.file, colours.muted, box_at(left, 27, width, 18), self._small_font)
