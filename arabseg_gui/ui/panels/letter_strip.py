"""The cut-out letters from right to left, each with its label."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QLineEdit, QScrollArea, QWidget

from arabseg_gui.core import editing
from arabseg_gui.core.alphabet import clean_text
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.ui.state import edits
from arabseg_gui.ui.state.label_checks import contradictions
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting, theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

_WIDTH = 62
PICTURES_HEIGHT = 52
_LABEL_HEIGHT = 30
NAMES_HEIGHT = _LABEL_HEIGHT + 16
"""The strip's height without the letters' pictures, which add PICTURES_HEIGHT."""
_PICTURE_BOX = QRectF(6, 6, _WIDTH - 12, PICTURES_HEIGHT - 10)
_MOST_CARDS = 400  # a page of noise can come apart into thousands of pieces


class _LabelField(QLineEdit):
    """A field in which a click selects the whole label, so that typing replaces it."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.selectAll()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pass


class _LetterCard(QWidget):
    """Shows one cut-out letter over the field for its label."""

    def __init__(self, strip: "LetterStrip", index: int) -> None:
        super().__init__()
        self._strip = strip
        self._session = strip.session
        self._index = index
        self._picture: QImage | None = None
        self.field = _LabelField(self)
        self.field.setProperty("role", "bare")
        for part in (self, self.field):
            part.setProperty("letter", index)  # the canvas reads this when ink is dropped on the card
        self.field.setFont(theme.arabic(13))
        self.field.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.field.setMaxLength(8)
        self.field.setPlaceholderText("–")
        widgets.named(self.field, tr("Label of letter {number}", number=index + 1))
        self.field.editingFinished.connect(self.commit)
        self.field.returnPressed.connect(strip.session.requests.focus_wanted)
        self.lay_out()

    def lay_out(self) -> None:
        """Put the label under the picture or, where there is none, beside a patch of the letter's colour."""
        if self._strip.with_pictures:
            self.setFixedSize(_WIDTH, PICTURES_HEIGHT + _LABEL_HEIGHT + 3)
            self.field.setGeometry(3, PICTURES_HEIGHT, _WIDTH - 6, _LABEL_HEIGHT)
        else:
            self.setFixedSize(_WIDTH, _LABEL_HEIGHT + 2)
            self.field.setGeometry(2, 1, _WIDTH - 26, _LABEL_HEIGHT)

    def show_letter(self, label: str | None, same_ink: bool, contradicts: bool) -> None:
        """Show a letter's label, as a warning if it `contradicts` the word's text.

        `same_ink` says that the letter's ink has not changed. The card then keeps its picture, and any
        label that the user is still typing.
        """
        is_being_typed = self.field.isModified() and same_ink
        if not is_being_typed:
            self.field.setText(label or "")
            if self.field.hasFocus():
                self.field.selectAll()
        style = f"color: {theme.current().warning}; font-weight: 700" if contradicts else ""
        if style != self.field.styleSheet():
            self.field.setStyleSheet(style)
        if not same_ink:
            self._picture = None
        self.update()

    def commit(self) -> None:
        if self.field.isModified():
            self.field.setModified(False)
            label = clean_text(self.field.text())
            self.field.setText(label)
            edits.apply(self._session, tr_noop("Label letter"), editing.set_label, self._index, label)

    @property
    def _colour(self) -> QColor:
        return theme.letter_colour(self._strip.colours[self._index], on_panel=True)

    def _cut_out(self, segmentation: Segmentation) -> QImage:
        """Draw the letter's ink at the scale of the word's other letters, or smaller if it is too wide."""
        image = painting.mask_image(segmentation.letter_mask(self._index), self._colour)
        heights = segmentation.grid_boxes[:, 3] - segmentation.grid_boxes[:, 1]
        tallest = heights.max()
        scale = min(_PICTURE_BOX.height() / tallest, _PICTURE_BOX.width() / image.width())
        scale *= self.devicePixelRatioF()
        width = max(1, round(image.width() * scale))
        height = max(1, round(image.height() * scale))
        image = image.scaled(width, height, mode=Qt.TransformationMode.SmoothTransformation)
        image.setDevicePixelRatio(self.devicePixelRatioF())
        return image

    def paintEvent(self, event: QPaintEvent) -> None:
        segmentation = self._strip.segmentation
        colours = theme.current()
        if segmentation is None or self._index >= len(segmentation.labels):
            return
        chosen = self._session.selection.letter == self._index
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            edge = self._colour if chosen else colours.border
            painter.setPen(painting.pen(edge, 2 if chosen else 1))
            painter.setBrush(QColor(colours.panel))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), 7, 7)
            if not self._strip.with_pictures:
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(self._colour)
                painter.drawRoundedRect(QRectF(_WIDTH - 22, 8, 15, 16), 4, 4)
                return
            self._picture = self._picture or self._cut_out(segmentation)
            place = QRectF(_PICTURE_BOX.topLeft(), self._picture.deviceIndependentSize())
            place.moveCenter(_PICTURE_BOX.center())
            painter.drawImage(place.topLeft().toPoint(), self._picture)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._session.selection.select(letter=self._index)
        self._session.requests.focus_wanted.emit()


class LetterStrip(QScrollArea):
    """Holds a card for each letter of the current word, from right to left."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.segmentation: Segmentation | None = None
        self.colours: list[int] = []
        self.cards: list[_LetterCard] = []
        self.with_pictures = True
        self._row = widgets.row(None, None, spacing=4)
        self._row.setContentsMargins(8, 4, 8, 0)
        self._row.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setLayoutDirection(Qt.LayoutDirection.RightToLeft)
        self.setAccessibleName(tr("Letters"))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setWidgetResizable(True)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidget(widgets.framed(self._row))
        self.setFixedHeight(NAMES_HEIGHT + PICTURES_HEIGHT)
        session.word_opened.connect(self._refresh)
        session.word_changed.connect(self._refresh)
        session.rested.connect(self._refresh)
        session.selection.changed.connect(self._show_selection)
        session.leaving.connect(self._commit)
        self._refresh()

    def show_pictures(self, shown: bool) -> None:
        """Show each letter's ink over its label, or the labels alone, which take less room."""
        if shown == self.with_pictures:
            return
        self.with_pictures = shown
        self.setFixedHeight(NAMES_HEIGHT + PICTURES_HEIGHT if shown else NAMES_HEIGHT)
        for card in self.cards:
            card.lay_out()

    def edit_label(self) -> None:
        """Go to the label of the selected letter, or of the one before the selected cut, or of the first."""
        index = self.session.selection.letter
        if index is None:
            index = self.session.selection.cut or 0
        if self.segmentation and index < min(len(self.segmentation.labels), len(self.cards)):
            self.cards[index].field.setFocus()
            self.cards[index].field.selectAll()

    def _commit(self) -> None:
        for card in self.cards:
            card.commit()

    def _refresh(self) -> None:
        """Show a card for each letter. While the user steps quickly through the words, show none."""
        old = self.segmentation
        new = None if self.session.rushing else self.session.segmentation
        self.segmentation = new
        if old is None and new is None:
            return
        self.colours = self.session.colours
        same_ink = old is not None and new is not None and old.owner is new.owner
        labels = new.labels[:_MOST_CARDS] if new else ()
        while len(self.cards) < len(labels):
            self._add_card()
        wrong_labels = contradictions(self.session.document)
        for index, card in enumerate(self.cards):
            shown = index < len(labels)
            label = labels[index] if shown else None
            card.show_letter(label, same_ink=same_ink and shown, contradicts=index in wrong_labels)
            card.setVisible(shown)

    def _add_card(self) -> None:
        card = _LetterCard(self, len(self.cards))
        self._row.insertWidget(len(self.cards) + 1, card)  # the row begins with a stretch
        if self.cards:
            self.setTabOrder(self.cards[-1].field, card.field)
        self.cards.append(card)

    def _show_selection(self) -> None:
        self.viewport().update()
        for card in self.cards:
            card.update()
        letter = self.session.selection.letter
        if letter is not None and letter < len(self.cards):
            self.ensureWidgetVisible(self.cards[letter])
