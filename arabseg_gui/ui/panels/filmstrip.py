"""The stages of a trace as a column of pictures. A click puts one under the overlays."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRectF, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from arabseg_gui.core.trace import Stage
from arabseg_gui.ui.state.analysis import STAGE_PICTURE
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting, theme
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop
from arabseg_gui.ui.toolkit.widgets import plain_tip

ORIGINAL = tr_noop("Original")
_CARD = STAGE_PICTURE + QSize(20, 22)


class _Frame(QStyledItemDelegate):
    """Draws a stage's card. It holds the pictures, because storing each in the list would redo its layout."""

    def __init__(self, parent: QListWidget) -> None:
        super().__init__(parent)
        self.pictures: list[QImage] = []

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        colours = theme.current()
        chosen = bool(option.state & QStyle.StateFlag.State_Selected)
        card = QRectF(option.rect).adjusted(5, 4, -1, -17)
        painter.save()
        painter.setRenderHints(painting.SMOOTH)
        painter.setPen(painting.pen(colours.accent if chosen else colours.border, 2 if chosen else 1))
        painter.setBrush(QColor("white"))
        painter.drawRoundedRect(card, 5, 5)
        if index.row() < len(self.pictures):
            picture = self.pictures[index.row()]
            painter.drawImage(painting.fitted(picture.size(), card.adjusted(3, 3, -3, -3)), picture)
        painter.setPen(QColor(colours.text if chosen else colours.muted))
        name = option.fontMetrics.elidedText(index.data(), Qt.TextElideMode.ElideRight, int(card.width()))
        caption = QRectF(card.left(), card.bottom(), card.width(), 17)
        painter.drawText(caption, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, name)
        painter.restore()


class Filmstrip(QListWidget):
    """Shows a card for each stage. The chosen one stays chosen from word to word."""

    chosen = Signal(object)
    """A Stage, or None for the original."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._stages: list[Stage] = []
        self._names: list[str] = []
        self._chosen_name = ORIGINAL
        font = self.font()
        font.setPointSizeF(font.pointSizeF() * 0.85)
        self.setFont(font)
        self.setProperty("role", "flat")
        self.setAccessibleName(tr("Stages"))
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._frames = _Frame(self)
        self.setItemDelegate(self._frames)
        self.setFixedWidth(_CARD.width() + 10)
        self.currentRowChanged.connect(self._choose)
        session.word_opened.connect(self._refresh)
        session.analysed.connect(self._refresh)
        self._refresh()

    @property
    def stage(self) -> Stage | None:
        return next((stage for stage in self._stages if stage.name == self._chosen_name), None)

    def step(self, steps: int) -> None:
        self.setCurrentRow((self.currentRow() + steps) % max(1, self.count()))

    def _refresh(self) -> None:
        analysis = self.session.analysis
        self._stages = analysis.trace.stages if analysis else []
        self._show_pictures()
        names = [ORIGINAL, *(stage.name for stage in self._stages)]
        # Until the stages are known the empty frames stay, so that nothing flickers.
        awaits_stages = self.session.loading and not self._stages
        if names != self._names and not awaits_stages:
            self._make_cards(names)
        self.chosen.emit(self.stage)

    def _show_pictures(self) -> None:
        pictures = []
        if self.session.opened:
            pictures.append(self.session.opened.thumbnail)
            if self.session.analysis:
                pictures.extend(self.session.analysis.stage_pictures)
        # Repaint only the cards that had a picture before, or that get one now.
        for row in range(max(len(pictures), len(self._frames.pictures))):
            self.update(self.model().index(row, 0))
        self._frames.pictures = pictures

    def _make_cards(self, names: list[str]) -> None:
        self._names = names
        with QSignalBlocker(self):
            self.clear()
            for name in names:
                item = QListWidgetItem(tr(name), self)
                item.setSizeHint(_CARD)
                item.setToolTip(plain_tip(tr(name)))
            self.setCurrentRow(names.index(self._chosen_name) if self._chosen_name in names else 0)

    def _choose(self, row: int) -> None:
        self._chosen_name = self._names[row] if 0 <= row < len(self._names) else ORIGINAL
        self.chosen.emit(self.stage)
