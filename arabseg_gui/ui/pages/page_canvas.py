"""The page of the current word, with its lines, and its words tinted by status."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtWidgets import QStyleOptionGraphicsItem

from arabseg_gui.batch.found import Found
from arabseg_gui.core.cut import Point
from arabseg_gui.truth.model.layout import Layout, PageLine, PageWord
from arabseg_gui.truth.model.region import Region
from arabseg_gui.ui.canvas.word_canvas import WordCanvas
from arabseg_gui.ui.toolkit import painting, theme
from arabseg_gui.ui.toolkit.i18n import tr

_NAME_HEIGHT = 20
_LEAST_LETTER_HEIGHT = 13
"""In screen pixels. If fitting the whole page would make its letters smaller, only a part is shown."""
_THIN_LINE = 0.99
"""A thin line's width in screen pixels. Qt draws it five times faster than one just over 1."""


def status_colour(status: str) -> QColor:
    """Return a status's colour in the light theme, since paper is light in both themes."""
    if status == "new":
        return QColor(theme.LIGHT.muted)
    _icon, role = theme.STATUS_ICONS[status]
    return QColor(getattr(theme.LIGHT, role))


def _grown(box: QRectF, margin: float) -> QRectF:
    return box.adjusted(-margin, -margin, margin, margin)


def _bounding_box(boxes: Iterable[QRectF]) -> QRectF:
    area = QRectF()
    for box in boxes:
        area = area.united(box)
    return area


def _distance_to_ink(point: Point, word: PageWord) -> float:
    rows, columns = np.nonzero(word.region.mask())
    x, y = (np.subtract(point, word.region.box[:2]) / word.region.step).tolist()
    return float(np.hypot(columns - x, rows - y).min() * word.region.step)


class ColouredWord(NamedTuple):
    """A word's letters, ready for painting."""

    found: Found
    tint: QImage
    colours: list[int]
    contradicts: bool
    """Whether the letters disagree with the word's text."""


class _Words(pg.GraphicsObject):
    """The one item that draws every line and word."""

    def __init__(self) -> None:
        super().__init__()
        self.setFlag(self.GraphicsItemFlag.ItemUsesExtendedStyleOption)  # so `paint` gets `exposedRect`
        self.layout: Layout | None = None
        self.boxes: dict[Region, QRectF] = {}
        self.statuses: dict[int, str] = {}
        self.letters: dict[int, ColouredWord] = {}
        """By the word's id. Such a word is drawn with its letters in colour."""
        self.current: PageWord | None = None
        self.hovered: PageWord | None = None
        self.sketch: QRectF | QLineF | None = None
        self._inks: dict[tuple[Region, int], QImage] = {}

    def set_layout(self, layout: Layout | None) -> None:
        """Use another layout, keeping the boxes and pictures of the words that have not changed."""
        old_boxes = self.boxes
        self.layout = layout
        self.hovered = None
        words = layout.words() if layout else ()
        self.boxes = {
            word.region: old_boxes.get(word.region) or _rect(word.region.ink_box()) for word in words
        }
        self._inks = {
            (region, colour): image for (region, colour), image in self._inks.items() if region in self.boxes
        }

    def boundingRect(self) -> QRectF:
        return QRectF(-1e6, -1e6, 2e6, 2e6)

    def _draw_ink(self, painter: QPainter, word: PageWord, colour: QColor) -> None:
        region = word.region
        key = (region, colour.rgb())
        if key not in self._inks:
            self._inks[key] = painting.mask_image(region.mask(), colour)
        image = self._inks[key]
        painter.drawImage(QRectF(QPointF(*region.box[:2]), image.size() * region.step), image)

    def _draw_names(self, painter: QPainter, words: tuple[PageWord, ...], pixel: float) -> None:
        """Draw each letter's name under its word, at a fixed size on the screen.

        `pixel` is the size of one screen pixel in the page's pixels.
        """
        painter.save()
        painter.scale(pixel, pixel)
        boxes = [self.boxes[word.region] for word in words]
        for word, box in zip(words, boxes, strict=True):
            coloured = self.letters.get(word.id)
            if not coloured:
                continue
            labels = coloured.found.segmentation.labels
            middle = box.center().x()
            width = max(box.width() / pixel + 6, _NAME_HEIGHT * 0.8)
            # A neighbour's tail may pass under this word. The names go below that too.
            top = max(other.bottom() for other in boxes if other.left() <= middle <= other.right())
            room = QRectF(middle / pixel - width / 2, top / pixel + 3, width, _NAME_HEIGHT)
            painting.draw_names(painter, painting.name_places(room, len(labels)), labels, coloured.colours)
        painter.restore()

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, *_: object) -> None:
        layout = self.layout
        if layout is None:
            return
        pixel = self.pixelWidth() or 1  # one screen pixel, in the page's pixels
        visible = self.viewRect()
        painter.setRenderHints(painting.SMOOTH)
        if self.letters:
            painter.fillRect(QRectF(0, 0, *layout.size), painting.faded("white", 170))
        for box in layout.ignored:
            painter.fillRect(_rect(box), painting.faded(theme.LIGHT.window, 190))
        lines = [line for line in layout.lines if self._is_in_view(line, visible)]
        if not self.letters:
            for line in lines:
                self._draw_reading_order(painter, line, pixel)
        exposed = _grown(option.exposedRect, 2 * pixel).intersected(visible)
        for line in lines:
            for word in line.words:
                outline = _grown(self.boxes[word.region], 2 * pixel)
                if outline.intersects(exposed):
                    self._draw_word(painter, word, outline, pixel)
        for line in lines:
            if self.letters and self.current in line.words:
                self._draw_names(painter, line.words, pixel)
        self._draw_sketch(painter, pixel)

    def _is_in_view(self, line: PageLine, visible: QRectF) -> bool:
        return not line.words or any(self.boxes[word.region].intersects(visible) for word in line.words)

    def _draw_reading_order(self, painter: QPainter, line: PageLine, pixel: float) -> None:
        """Connect a line's words in reading order, so that a wrong order shows as a zigzag."""
        opacity = 150 if self.current in line.words else 70
        painter.setPen(painting.pen(painting.faded(theme.LIGHT.accent, opacity), _THIN_LINE * pixel))
        middles = [self.boxes[word.region].center() for word in line.words]
        points = [(middle.x(), middle.y()) for middle in middles]
        painter.drawPolyline(painting.polygon(points or line.baseline))

    def _draw_word(self, painter: QPainter, word: PageWord, outline: QRectF, pixel: float) -> None:
        """Draw a word's box in the colour of its status, and then its letters or its highlighted ink."""
        accent = QColor(theme.LIGHT.accent)
        status = self.statuses.get(word.id, "new")
        coloured = self.letters.get(word.id)
        is_current = word == self.current
        is_hovered = word == self.hovered

        fill_opacity = 20 if status == "new" else 52
        if coloured:
            fill_opacity -= 20
        painter.setBrush(painting.faded(status_colour(status), fill_opacity))
        if is_current:
            painter.setPen(painting.pen(accent, 2.2 * pixel))
        elif coloured and coloured.contradicts:
            painter.setPen(painting.pen(painting.faded(theme.LIGHT.bad, 230), _THIN_LINE * pixel))
        else:
            edge = painting.faded(status_colour(status), 230 if is_hovered else 110)
            painter.setPen(painting.pen(edge, _THIN_LINE * pixel))
        painter.drawRoundedRect(outline, 3 * pixel, 3 * pixel)

        if coloured:
            size = coloured.tint.size() * coloured.found.segmentation.step
            painter.drawImage(QRectF(QPointF(*word.region.box[:2]), size), coloured.tint)
        elif is_current:
            self._draw_ink(painter, word, accent)
        elif is_hovered:
            self._draw_ink(painter, word, theme.letter_colour(2))

    def _draw_sketch(self, painter: QPainter, pixel: float) -> None:
        """Draw the box or line that the user is dragging."""
        painter.setPen(painting.pen(theme.LIGHT.bad, 1.5 * pixel, Qt.PenStyle.DashLine))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if isinstance(self.sketch, QRectF):
            painter.drawRect(self.sketch)
        elif self.sketch is not None:
            painter.drawLine(self.sketch)


def _rect(box: tuple[int, int, int, int]) -> QRectF:
    return QRectF(QPointF(*box[:2]), QPointF(*box[2:]))


class PageCanvas(WordCanvas):
    """Shows a page, and keeps the current word in view. It changes nothing."""

    def __init__(self) -> None:
        self.words = _Words()
        super().__init__()
        self.setAccessibleName(tr("The page"))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the keys go on working on the word
        self.view.addItem(self.words, ignoreBounds=True)

    def show_page(self, image: QImage | None, layout: Layout | None) -> None:
        """Show a page. Its `image` may be shrunk, or None while it is being read."""
        self.words.set_layout(layout)
        self.words.setVisible(image is not None)  # hidden until the image comes, to paint them only once
        self.content.picture = image
        self.content.stage = None
        width, height = layout.size if layout else (0, 0)
        self.content.extent = QRectF(0, 0, width, height)
        self.viewport().update()

    def update_line_of(self, word: PageWord | None) -> None:
        """Paint only a word's line again. Painting the whole page would slow each step to the next word."""
        layout = self.words.layout
        place = layout.place_of(word.id) if layout and word else None
        if self.words.letters:  # the letters' names reach out of the line, so paint everything
            self.viewport().update()
        elif layout and place:
            line_index = place[0]
            line = layout.lines[line_index]
            area = _bounding_box(self.words.boxes[each.region] for each in line.words)
            top_left = self.to_screen((area.left(), area.top()))
            bottom_right = self.to_screen((area.right(), area.bottom()))
            self.viewport().update(QRectF(top_left, bottom_right).toAlignedRect().adjusted(-6, -6, 6, 6))

    def show_current(self, word: PageWord | None) -> None:
        self.update_line_of(self.words.current)
        self.words.current = word
        box = self._current_box()
        if box and self.words.layout:
            self._bring_into_view(box, self.words.layout.letter_height)
        self.update_line_of(word)

    def _current_box(self) -> QRectF | None:
        current = self.words.current
        return self.words.boxes.get(current.region) if current else None

    def _bring_into_view(self, box: QRectF, letter_height: float) -> None:
        visible = self.view.viewRect()
        margin = min(letter_height, visible.height() / 6)
        fits_across = visible.left() <= box.left() and box.right() <= visible.right()
        fits_down = visible.top() <= box.top() - margin and box.bottom() + margin <= visible.bottom()
        if fits_across and fits_down:
            return
        if self.fitted:
            self.fit()
        else:
            offset = box.center() - visible.center()
            self.view.translateBy(QPointF(0 if fits_across else offset.x(), 0 if fits_down else offset.y()))

    def fit(self) -> None:
        """Show all the writing if it can be read at that size, or else the part around the current word."""
        layout = self.words.layout
        self.fitted = True
        if layout is None or not self.view.height():
            return
        area = self.content.extent
        if self.words.boxes:
            area = _grown(_bounding_box(self.words.boxes.values()), layout.letter_height / 2)
        zoom = self._readable_zoom(layout, area)
        view_rect = QRectF(0, 0, self.view.width() / zoom, self.view.height() / zoom)

        # Move towards the current word, but not beyond the edge of the writing.
        offset = (self._current_box() or area).center() - area.center()
        spare_x = max(0, area.width() - view_rect.width()) / 2
        spare_y = max(0, area.height() - view_rect.height()) / 2
        shift = QPointF(np.clip(offset.x(), -spare_x, spare_x), np.clip(offset.y(), -spare_y, spare_y))
        view_rect.moveCenter(area.center() + shift)
        if len(layout.lines) > 1 and view_rect.height() > area.height():
            view_rect.moveTop(area.top())
        self.view.setRange(view_rect, padding=0)

    def _readable_zoom(self, layout: Layout, area: QRectF) -> float:
        """Choose the zoom that shows all of `area`, or a larger one if its letters would be too small."""
        width_zoom = self.view.width() / area.width()
        whole_zoom = min(width_zoom, self.view.height() / area.height())
        readable_zoom = max(whole_zoom, _LEAST_LETTER_HEIGHT / layout.letter_height)
        if len(layout.lines) <= 1:
            return readable_zoom
        # A page fills the view's width, if that takes between half and twice the readable zoom.
        return max(whole_zoom, min(width_zoom, 2 * readable_zoom), 0.5 * readable_zoom)

    def word_at(self, point: Point) -> PageWord | None:
        """Find the word whose box holds a point. Of several, take the one whose ink is nearest."""
        layout = self.words.layout
        if layout is None:
            return None
        reach = 4 / self.zoom
        boxes = self.words.boxes
        candidates = [
            word for word in layout.words() if _grown(boxes[word.region], reach).contains(QPointF(*point))
        ]
        if len(candidates) > 1:
            return min(candidates, key=lambda word: _distance_to_ink(point, word))
        return candidates[0] if candidates else None
