"""Cards on which a word can be judged by looking, and fixed by dragging its ink."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, QSize, QSizeF, Qt, Signal
from PySide6.QtGui import QEnterEvent, QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.labelling.document import Document
from arabseg_gui.labelling.hinting import InkMove
from arabseg_gui.labelling.word_context import Target, WordContext
from arabseg_gui.methods.registry import short_name
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.ui.canvas import ink_drag
from arabseg_gui.ui.state import edits
from arabseg_gui.ui.state.label_checks import against_text
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.gallery import Caption, CardPicture, Gallery
from arabseg_gui.ui.study.words import Found
from arabseg_gui.ui.toolkit import errors, painting
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

CARD_SIZES = {"small": QSize(150, 100), "medium": QSize(200, 130), "large": QSize(310, 200)}
_NAMES_HEIGHT = 26  # the height of the letters' names
_REACH = 6  # how far from the ink the pointer may be, in screen pixels
_WIDEST_STROKE = 0.055  # as a share of the picture's height, so that a short word is not blown up
_PIXEL_RATIO = 2
# The margins around the writing, as shares of its size.
_MARGIN_ON_A_PAGE = 0.16
_MARGIN_ALONE = 0.04


class WordCard(NamedTuple):
    """What a card shows. It is the `about` of the card's `CardPicture`."""

    name: str
    """The word's name. It may differ from the card's item, since a drag can rename a word of a page."""
    found: Found
    text: str
    context: WordContext
    size: QSize
    view: QRectF
    """The part of the context that fills the card above the letters' names."""

    @classmethod
    def of(cls, dataset: DataSet, name: str, found: Found, size: QSize) -> "WordCard":
        if found.segmentation.lines:
            raise ArabsegError("Open this page, and it is split into words.")
        context = WordContext.of(dataset, name, found.segmentation)
        margin = _MARGIN_ON_A_PAGE if context.region else _MARGIN_ALONE
        writing = painting.writing_rect(context.letters, margin)
        room = QSizeF(size.width(), size.height() - _NAMES_HEIGHT)
        fitting_zoom = min(room.width() / writing.width(), room.height() / writing.height())
        most_zoom = _WIDEST_STROKE * room.height() / context.letters.stroke_width
        zoom = min(fitting_zoom, most_zoom)
        view = QRectF(QPointF(), room / zoom)
        view.moveCenter(writing.center())
        return cls(name, found, dataset.summary(name).given_text, context, size, view)

    @property
    def zoom(self) -> float:
        return self.size.width() / self.view.width()

    @property
    def contradiction(self) -> str:
        """How the letters disagree with the text, in a few words; empty if they agree."""
        return against_text(self.found.segmentation, self.text)

    @property
    def doubt(self) -> str:
        """Why the method doubts its proposal, in a few words; empty if it does not."""
        word = self.found.segmentation
        if not self.found.proposed:
            return ""
        if word.doubt:
            return tr_message(word.doubt)
        if word.warnings or word.confidence < painting.DOUBTFUL:
            return tr("Unsure")
        return ""

    def name_places(self) -> list[QRectF]:
        """Return where each letter's name stands on the card, from right to left."""
        room = QRectF(0, self.size.height() - _NAMES_HEIGHT, self.size.width(), _NAMES_HEIGHT)
        return painting.name_places(room, len(self.context.letters.labels))

    def picture(self, shown: WordContext | None = None) -> CardPicture:
        """Draw the card, or a preview of a drag on it. This may run off the UI thread."""
        shown = shown or self.context
        image = QImage(self.size * _PIXEL_RATIO, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_PIXEL_RATIO)
        image.fill(Qt.GlobalColor.white)
        tint = painting.tint_image(shown.letters, (), shown.holders > 0)
        size = QSizeF(tint.size()) * shown.letters.step * self.zoom
        if size.width() * _PIXEL_RATIO < tint.width():  # the painter's own scaling would drop thin strokes
            tint = tint.scaled(
                (size * _PIXEL_RATIO).toSize(), mode=Qt.TransformationMode.SmoothTransformation
            )
        with QPainter(image) as painter:
            painter.setRenderHints(painting.SMOOTH)
            painting.draw_names(painter, self.name_places(), shown.letters.labels)
            painter.setClipRect(QRectF(QPointF(), self.view.size() * self.zoom))
            painter.drawImage(QRectF(-self.view.topLeft() * self.zoom, size), tint)
        return CardPicture(image, self)

    def point_at(self, place: QPointF) -> tuple[float, float]:
        """Map a place on the card to the context's pixels."""
        point = self.view.topLeft() + place / self.zoom
        return point.x(), point.y()

    def target_at(self, place: QPointF) -> Target:
        """Return what would get ink that is dropped at this place on the card. A letter's name counts too."""
        for index, name in enumerate(self.name_places()):
            if name.contains(place):
                return Target(index)
        if not QRectF(QPointF(), self.view.size() * self.zoom).contains(place):
            return Target()
        return self.context.target_at(self.point_at(place), _REACH / self.zoom)


class _Drag(NamedTuple):
    item: str
    card: WordCard
    move: InkMove
    start: QPointF


def _draw(dataset: DataSet, find: Callable[[str], Found], name: str, size: QSize) -> CardPicture:
    return WordCard.of(dataset, name, find(name), size).picture()


class WordCards(Gallery):
    """A gallery of words, each with its letters in colour among the ink around it. Items are their names."""

    fixed = Signal(str)
    """A drag on this item's card has changed its word."""

    def __init__(self, context: StudyContext, name: str, caption: Callable[[str], Caption]) -> None:
        super().__init__(name, CARD_SIZES["medium"], caption)
        self._context = context
        self._drag: _Drag | None = None
        self._target: Target | None = None
        self._pointer = QPointF()
        self._dragged = False
        self.drawn.connect(self._note_proposal_shown)

    def show_words(self, names: Sequence[str], find: Callable[[str], Found]) -> None:
        """Show a card for each word. `find` gives a word's letters, and runs off the UI thread."""
        self.show_items(names, partial(_draw, self._context.dataset, find), keep_place=True)

    def card(self, item: str) -> WordCard | None:
        """Return a word's card: None until it has been drawn, and for a word that cannot be read."""
        picture = self.picture(item)
        return picture.about if picture else None

    def words_in_view(self) -> list[str]:
        """List the words whose cards are in view, and not cut off."""
        return [str(self.items[row]) for row in self.rows_in_view(whole=True)]

    def scroll_to_top(self, row: int) -> None:
        """Make a card the current one, and bring its row to the top."""
        self.go_to(row)
        self.scrollTo(self.currentIndex(), Gallery.ScrollHint.PositionAtTop)

    def _note_proposal_shown(self, _item: str, picture: CardPicture) -> None:
        if picture.about and picture.about.found.proposed:
            self._context.proposal_shown(picture.about.name)

    def _place_on_card(self, item: str, card: WordCard, position: QPointF) -> QPointF:
        """Map a position in the viewport to a place on a card."""
        drawn = self.picture_rect(item, card.size)
        return (position - drawn.topLeft()) * card.size.width() / drawn.width()

    def enterEvent(self, event: QEnterEvent) -> None:
        ink_drag.get_ready()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self._end_drag()
        row = self.indexAt(event.position().toPoint()).row()
        editor = self._context.session.editor
        if event.button() != Qt.MouseButton.LeftButton or row < 0 or editor is None:
            return
        item = str(self.items[row])
        card = self.card(item)
        if card is None:
            return
        point = card.point_at(self._place_on_card(item, card, event.position()))
        if not card.view.contains(QPointF(*point)):
            return
        if ink := card.context.ink_near(point, _REACH / card.zoom):
            move = InkMove(editor, card.name, card.context, ink)
            self._drag = _Drag(item, card, move, event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        drag = self._drag
        if drag is None:
            if not self._dragged:
                super().mouseMoveEvent(event)
            return
        self._pointer = event.position()
        distance = (self._pointer - drag.start).manhattanLength()
        if self._target is None and distance < QApplication.startDragDistance():
            return
        target = drag.card.target_at(self._place_on_card(drag.item, drag.card, self._pointer))
        if target != self._target:
            self._target = target
            self._dragged = True
            self.set_picture(drag.item, drag.card.picture(ink_drag.preview(drag.move, target)))
        self.viewport().update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        drag = self._drag
        target = self._target
        dragged = self._dragged
        self._dragged = False
        self._end_drag()
        if drag and target:
            self._drop(drag, target)
        elif not dragged:  # a cancelled drag must not count as a click
            super().mouseReleaseEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._end_drag()
        super().keyPressEvent(event)

    def _end_drag(self) -> None:
        if self._drag and self._target:
            self.set_picture(self._drag.item, self._drag.card.picture())
            self.viewport().update()
        self._drag = None
        self._target = None

    def _open_document(self, card: WordCard) -> Document:
        """Open a card's word for editing, with the letters that the card shows."""
        session = self._context.session
        assert session.editor is not None
        session.flush()
        document = session.editor.open(card.name, card.found.sha256)
        if card.found.proposed:
            recipe = session.methods.recipe
            document.propose(card.found.segmentation, short_name(recipe.method), recipe.build()[0])
        return document

    def _drop(self, drag: _Drag, target: Target) -> None:
        """Give the dragged ink to its target, and show the changed word."""
        session = self._context.session
        if session.editor is None or target == drag.move.source:
            return
        document = self._open_document(drag.card)
        was_confirmed = document.status == "confirmed"
        try:
            outcome = drag.move.commit(document, target)
            document = outcome.document
            assert document.segmentation is not None
            found = Found(document.segmentation, document.sha256, proposed=not document.has_own_cuts)
            card = WordCard.of(self._context.dataset, document.name, found, drag.card.size)
        except ArabsegError as error:
            self._context.show_message(errors.describe(error))
            return
        if card.name != drag.card.name:
            session.follow_pages(page_of(card.name))
        item = drag.item if drag.item in self.items else card.name
        self.set_picture(item, card.picture())
        if document.save_error:
            self._context.show_message(tr("Not saved: {cause}", cause=tr_message(document.save_error)))
        else:
            self._context.show_message(edits.consequences(outcome, was_confirmed))
        self.fixed.emit(item)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._drag and self._target:
            with QPainter(self.viewport()) as painter:
                painter.setRenderHints(painting.SMOOTH)
                ink_drag.draw_thread(painter, self._drag.start, self._pointer, self._drag.move, self._target)
