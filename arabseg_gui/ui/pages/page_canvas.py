"""The page of the current word, with its lines, and its words tinted by status."""

from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtWidgets import QStyleOptionGraphicsItem

from arabseg_gui.batch.found import Found
from arabseg_gui.core.cut import Point
from arabseg_gui.truth.model.layout import Layout, PageWord
from arabseg_gui.truth.model.region import Region
from arabseg_gui.ui.canvas.word_canvas import WordCanvas
from arabseg_gui.ui.toolkit import painting, theme
from arabseg_gui.ui.toolkit.i18n import tr

_NAME_HEIGHT = 20
_LEAST_LETTER_HEIGHT = 13
"""In screen pixels. A page that would be smaller than this when fitted is shown a part at a time."""


def status_colour(status: str) -> QColor:
    """A status's colour in the light theme, since paper is light in both."""
    return QColor(getattr(theme.LIGHT, "muted" if status == "new" else theme.STATUS_ICONS[status][1]))


class ColouredWord(NamedTuple):
    """A word's letters, ready for painting."""

    found: Found
    tint: QImage
    colours: list[int]
    contradicts: bool
    """Whether they disagree with its text."""


class _Words(pg.GraphicsObject):
    """The one item that draws every line and word."""

    def __init__(self) -> None:
        super().__init__()
        self.setFlag(self.GraphicsItemFlag.ItemUsesExtendedStyleOption)  # which says what is to be painted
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
        known = self.boxes
        self.layout = layout
        self.hovered = None
        words = layout.words() if layout else ()
        self.boxes = {word.region: known.get(word.region) or _rect(word.region.ink_box()) for word in words}
        self._inks = {key: image for key, image in self._inks.items() if key[0] in self.boxes}

    def boundingRect(self) -> QRectF:
        return QRectF(-1e6, -1e6, 2e6, 2e6)

    def _draw_ink(self, painter: QPainter, word: PageWord, colour: QColor) -> None:
        region = word.region
        if (key := (region, colour.rgb())) not in self._inks:
            self._inks[key] = painting.mask_image(region.mask(), colour)
        image = self._inks[key]
        painter.drawImage(QRectF(QPointF(*region.box[:2]), image.size() * region.step), image)

    def _draw_names(self, painter: QPainter, words: tuple[PageWord, ...], pixel: float) -> None:
        """Draw each letter's name, under its word and at a fixed size on the screen."""
        painter.save()
        painter.scale(pixel, pixel)
        for word in words:
            if coloured := self.letters.get(word.id):
                box = self.boxes[word.region]
                labels = coloured.found.segmentation.labels
                width = max(box.width() / pixel + 6, _NAME_HEIGHT * 0.8)
                beside = (self.boxes[other.region] for other in words)
                top = max(each.bottom() for each in beside if each.left() <= box.center().x() <= each.right())
                room = QRectF(box.center().x() / pixel - width / 2, top / pixel + 3, width, _NAME_HEIGHT)
                painting.draw_names(
                    painter, painting.name_places(room, len(labels)), labels, coloured.colours
                )
        painter.restore()

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, *_: object) -> None:
        if (layout := self.layout) is None:
            return
        pixel = self.pixelWidth() or 1
        visible = self.viewRect()
        accent = QColor(theme.LIGHT.accent)
        painter.setRenderHints(painting.SMOOTH)
        if self.letters:
            painter.fillRect(QRectF(0, 0, *layout.size), painting.faded("white", 170))
        for box in layout.ignored:
            painter.fillRect(_rect(box), painting.faded(theme.LIGHT.window, 190))
        lines = [
            line
            for line in layout.lines
            if not line.words or any(self.boxes[word.region].intersects(visible) for word in line.words)
        ]
        for line in () if self.letters else lines:
            own = self.current in line.words
            painter.setPen(painting.pen(painting.faded(accent, 150 if own else 70), pixel))
            # The thread runs through the words as they are read, so a wrong order shows as a zigzag.
            middles = [self.boxes[word.region].center() for word in line.words]
            painter.drawPolyline(
                painting.polygon([(each.x(), each.y()) for each in middles] or line.baseline)
            )
        margin = 2 * pixel
        exposed = option.exposedRect.adjusted(-margin, -margin, margin, margin) & visible
        for word in (word for line in lines for word in line.words):
            outline = self.boxes[word.region].adjusted(-margin, -margin, margin, margin)
            if outline.intersects(exposed):
                status = self.statuses.get(word.id, "new")
                colour = status_colour(status)
                marked = word in (self.current, self.hovered)
                coloured = self.letters.get(word.id)
                painter.setBrush(
                    painting.faded(colour, (20 if status == "new" else 52) - 20 * bool(coloured))
                )
                if coloured and coloured.contradicts:
                    colour = QColor(theme.LIGHT.bad)
                    marked = True
                edge = painting.pen(accent, 2.2 * pixel) if word == self.current else None
                painter.setPen(edge or painting.pen(painting.faded(colour, 230 if marked else 110), pixel))
                painter.drawRoundedRect(outline, 3 * pixel, 3 * pixel)
                if coloured:
                    size = coloured.tint.size() * coloured.found.segmentation.step
                    painter.drawImage(QRectF(QPointF(*word.region.box[:2]), size), coloured.tint)
                elif marked:
                    self._draw_ink(painter, word, accent if word == self.current else theme.letter_colour(2))
        for line in (line for line in lines if self.letters and self.current in line.words):
            self._draw_names(painter, line.words, pixel)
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
        self.content.picture = image
        self.content.stage = None
        self.content.extent = QRectF(0, 0, *(layout.size if layout else (0, 0)))
        self.viewport().update()

    def update_line_of(self, word: PageWord | None) -> None:
        """Paint a word's line again. The whole page would take a third of the time of a step."""
        layout = self.words.layout
        place = layout.place_of(word.id) if layout and word else None
        if self.words.letters:  # their names reach out of the line
            self.viewport().update()
        elif layout and place:
            area = QRectF()
            for each in layout.lines[place[0]].words:
                area |= self.words.boxes[each.region]
            corners = self.to_screen((area.left(), area.top())), self.to_screen((area.right(), area.bottom()))
            self.viewport().update(QRectF(*corners).toAlignedRect().adjusted(-6, -6, 6, 6))

    def show_current(self, word: PageWord | None) -> None:
        self.update_line_of(self.words.current)
        self.words.current = word
        box = word and self.words.boxes.get(word.region)
        visible = self.view.viewRect()
        if box and self.words.layout:
            margin = min(self.words.layout.letter_height, visible.height() / 6)
            wanted = box.adjusted(-margin, -margin, margin, margin)
            moved = box.center() - visible.center()
            across = visible.left() <= box.left() and box.right() <= visible.right()
            down = visible.top() <= wanted.top() and wanted.bottom() <= visible.bottom()
            if self.fitted and not (across and down):
                self.fit()
            elif not (across and down):
                self.view.translateBy(QPointF(0 if across else moved.x(), 0 if down else moved.y()))
        self.update_line_of(word)

    def fit(self) -> None:
        """Show all the writing if it can be read at that size, or else the part around the current word."""
        layout = self.words.layout
        area = QRectF()
        for box in self.words.boxes.values():
            area |= box
        self.fitted = True
        if layout is None or not self.view.height():
            return
        margin = layout.letter_height / 2
        area = area.adjusted(-margin, -margin, margin, margin) if self.words.boxes else self.content.extent
        whole = min(self.view.width() / area.width(), self.view.height() / area.height())
        zoom = max(whole, _LEAST_LETTER_HEIGHT / layout.letter_height)
        if layout.lines[1:]:
            zoom = max(whole, min(self.view.width() / area.width(), 2 * zoom), 0.5 * zoom)
        shown = QRectF(0, 0, self.view.width() / zoom, self.view.height() / zoom)
        focus = (self.words.current and self.words.boxes.get(self.words.current.region)) or area
        spare_x, spare_y = (
            max(0, area.width() - shown.width()) / 2,
            max(0, area.height() - shown.height()) / 2,
        )
        offset = focus.center() - area.center()
        shown.moveCenter(
            area.center() + QPointF(*np.clip(offset.toTuple(), (-spare_x, -spare_y), (spare_x, spare_y)))
        )
        if layout.lines[1:] and shown.height() > area.height():
            shown.moveTop(area.top())
        self.view.setRange(shown, padding=0)

    def word_at(self, point: Point) -> PageWord | None:
        """The word whose box holds a point; of several, the one whose ink is nearest."""
        layout = self.words.layout
        reach = 4 / self.zoom
        under = [
            word
            for word in (layout.words() if layout else ())
            if self.words.boxes[word.region].adjusted(-reach, -reach, reach, reach).contains(QPointF(*point))
        ]

        def distance(word: PageWord) -> float:
            rows, columns = np.nonzero(word.region.mask())
            x, y = (np.subtract(point, word.region.box[:2]) / word.region.step).tolist()
            return float(np.hypot(columns - x, rows - y).min() * word.region.step)

        return min(under, key=distance) if under[1:] else next(iter(under), None)
