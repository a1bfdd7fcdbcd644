"""The parts that a figure is made of. Lengths are in units of 1/96 inch.

A block is painted off the UI thread, after its view may have changed. So it holds data, and no widget.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPaintEngine, QPainter, QTextLayout, QTextOption

from arabseg_gui.ui.toolkit import painting, theme
from arabseg_gui.ui.toolkit.i18n import is_right_to_left

WIDTH = 664
"""The width of a figure's content. With its margins, a figure is 180 mm wide."""
TEXT_SIZE = 11
SMALL_SIZE = 10

_SWATCH = 14
_KEY_GAP = 12
_NO_LIMIT = 100_000
_LINE_BREAK = "\u2028"
_RIGHT_TO_LEFT = re.compile("[\u0600-\u06ff\u200f]")


class Block(Protocol):
    """Anything that can say how tall it is at some width, and paint itself there."""

    def height(self, width: float) -> float: ...

    def paint(self, painter: QPainter, box: QRectF) -> None: ...


def font(size: int = TEXT_SIZE, bold: bool = False) -> QFont:
    """Make a font whose letters have the same widths at every resolution."""
    result = QFont()
    result.setPixelSize(size)
    result.setBold(bold)
    result.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return result


def in_reading_order(part: QRectF, whole: QRectF) -> QRectF:
    """Mirror the box `part` within the box `whole`, if the language is read from right to left."""
    if not is_right_to_left():
        return part
    left = whole.right() - (part.right() - whole.left())
    return QRectF(left, part.top(), part.width(), part.height())


@dataclass(frozen=True)
class Text:
    """Plain text. It takes as many lines as it needs, so it is never cut off."""

    text: str
    size: int = TEXT_SIZE
    bold: bool = False
    colour: str = theme.LIGHT.text
    centred: bool = False

    def _lines(self, width: float) -> QTextLayout:
        """Break the text into lines of at most this width."""
        side = Qt.AlignmentFlag.AlignRight if is_right_to_left() else Qt.AlignmentFlag.AlignLeft
        if self.centred:
            side = Qt.AlignmentFlag.AlignHCenter
        option = QTextOption(side | Qt.AlignmentFlag.AlignAbsolute)
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        option.setUseDesignMetrics(True)
        directions = Qt.LayoutDirection
        option.setTextDirection(directions.RightToLeft if is_right_to_left() else directions.LeftToRight)
        lines = QTextLayout(self.text.replace("\n", _LINE_BREAK), font(self.size, self.bold))
        lines.setTextOption(option)
        lines.setCacheEnabled(True)
        lines.beginLayout()
        while True:
            line = lines.createLine()
            if not line.isValid():
                break
            line.setLineWidth(width)
            # Position each line by its baseline, since a line with Arabic in it has a much taller font.
            baseline = self._line_height * (line.lineNumber() + 0.75)
            line.setPosition(QPointF(0, baseline - line.ascent()))
        lines.endLayout()
        return lines

    @property
    def _line_height(self) -> float:
        return self.size * (1.6 if is_right_to_left() else 1.4)

    def natural_width(self) -> float:
        """Return the width that it needs to stay on one line."""
        lines = self._lines(_NO_LIMIT)
        return math.ceil(lines.lineAt(0).naturalTextWidth()) + 1

    def height(self, width: float) -> float:
        return self._lines(width).lineCount() * self._line_height if self.text else 0

    def paint(self, painter: QPainter, box: QRectF) -> None:
        lines = self._lines(box.width())
        painter.setPen(QColor(self.colour))
        is_svg = painter.paintEngine().type() == QPaintEngine.Type.SVG
        if is_svg and _RIGHT_TO_LEFT.search(self.text):
            # Draw the glyphs as outlines, because an SVG viewer would reorder right-to-left text.
            for run in lines.glyphRuns():
                painter.drawGlyphRun(box.topLeft(), run)
        else:
            lines.draw(painter, box.topLeft())


@dataclass(frozen=True)
class Drawing:
    """A block that the function `draw` paints. Its height is `shape` times its width."""

    shape: float
    draw: Callable[[QPainter, QRectF], object]

    def height(self, width: float) -> float:
        return self.shape * width

    def paint(self, painter: QPainter, box: QRectF) -> None:
        self.draw(painter, box)


@dataclass(frozen=True)
class Grid:
    """Blocks in rows, in the order of reading. With one column, they stand under each other."""

    blocks: Sequence[Block]
    columns: int = 1
    gap: float = 8

    def _rows(self, width: float) -> list[tuple[Sequence[Block], float]]:
        """List the rows that are not empty, each with its height."""
        rows = []
        for start in range(0, len(self.blocks), self.columns):
            row = self.blocks[start : start + self.columns]
            height = max(block.height(self._cell_width(width)) for block in row)
            if height:
                rows.append((row, height))
        return rows

    def _cell_width(self, width: float) -> float:
        return (width + self.gap) / self.columns - self.gap

    def height(self, width: float) -> float:
        return max(0, sum(height + self.gap for _, height in self._rows(width)) - self.gap)

    def paint(self, painter: QPainter, box: QRectF) -> None:
        width = self._cell_width(box.width())
        top = box.top()
        for row, height in self._rows(box.width()):
            for column, block in enumerate(row):
                cell = QRectF(box.left() + column * (width + self.gap), top, width, block.height(width))
                painter.save()
                block.paint(painter, in_reading_order(cell, box))
                painter.restore()
            top += height + self.gap


class KeyEntry(NamedTuple):
    """A mark and what it means."""

    swatch: QImage
    """A square picture, such as `painting.mark_image` makes."""
    text: str

    @classmethod
    def of(cls, colour: QColor | str, shape: str, text: str) -> "KeyEntry":
        return cls(painting.mark_image(colour, shape), text)


@dataclass(frozen=True)
class Key:
    """The entries of a key, on as many lines as they need."""

    entries: Sequence[KeyEntry]
    size: int = SMALL_SIZE

    def _places(self, width: float) -> list[QRectF]:
        """Place the entries from left to right, and start a new line where one does not fit."""
        places: list[QRectF] = []
        left = 0.0
        top = 0.0
        for entry in self.entries:
            text = Text(entry.text, self.size)
            entry_width = min(width, _SWATCH + 2 + text.natural_width())
            if left + entry_width > width:
                left = 0
                top = max(place.bottom() for place in places)
            places.append(
                QRectF(left, top, entry_width, max(_SWATCH, text.height(entry_width - _SWATCH - 2)))
            )
            left += entry_width + _KEY_GAP
        return places

    def height(self, width: float) -> float:
        return max((place.bottom() for place in self._places(width)), default=0)

    def paint(self, painter: QPainter, box: QRectF) -> None:
        for entry, place in zip(self.entries, self._places(box.width()), strict=True):
            place.translate(box.topLeft())
            swatch = QRectF(place.left(), place.top(), _SWATCH, _SWATCH)
            painter.drawImage(in_reading_order(swatch, box), entry.swatch)
            text = place.adjusted(_SWATCH + 2, 0, 0, 0)
            Text(entry.text, self.size).paint(painter, in_reading_order(text, box))
