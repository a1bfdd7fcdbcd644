"""Material Design icons, drawn from the font that QtAwesome carries.

QtAwesome itself is not imported: it loads every Qt class and twelve fonts, a fifth of the start-up time.
"""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QIcon, QIconEngine, QPainter, QPixmap

_FONT = "materialdesignicons6-webfont"
_FILL = 0.875
"""The share of an icon's height that the font's size takes."""


@cache
def _font() -> tuple[str, dict[str, str]]:
    """Return the icon font's family, and each icon's code point in hexadecimal."""
    spec = find_spec("qtawesome")
    assert spec is not None and spec.submodule_search_locations
    folder = Path(spec.submodule_search_locations[0], "fonts")
    font_id = QFontDatabase.addApplicationFontFromData(next(folder.glob(f"{_FONT}*.ttf")).read_bytes())
    codes = json.loads(next(folder.glob(f"{_FONT}-charmap*.json")).read_bytes())
    return QFontDatabase.applicationFontFamilies(font_id)[0], codes


@cache
def _pixmap(glyph: str, colour: str, width: int, height: int) -> QPixmap:
    family, _ = _font()
    pixmap = QPixmap(width, height)
    font = QFont(family)
    pixmap.fill(Qt.GlobalColor.transparent)
    font.setPixelSize(max(1, round(_FILL * min(width, height))))
    font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias | QFont.StyleStrategy.NoFontMerging)
    with QPainter(pixmap) as painter:
        painter.setFont(font)
        painter.setPen(QColor(colour))
        painter.drawText(pixmap.rect(), Qt.AlignmentFlag.AlignCenter, glyph)
    return pixmap


class _GlyphEngine(QIconEngine):
    """Draws one glyph at whatever size is asked for."""

    def __init__(self, glyph: str, colour: str, disabled: str) -> None:
        super().__init__()
        self._glyph = glyph
        self._colour = colour
        self._disabled = disabled

    def pixmap(self, size: QSize, mode: QIcon.Mode, state: QIcon.State) -> QPixmap:
        colour = self._disabled if mode == QIcon.Mode.Disabled else self._colour
        return QPixmap(_pixmap(self._glyph, colour, max(1, size.width()), max(1, size.height())))

    def paint(self, painter: QPainter, rect: QRect, mode: QIcon.Mode, state: QIcon.State) -> None:
        painter.drawPixmap(rect, self.pixmap(rect.size() * painter.device().devicePixelRatioF(), mode, state))

    def clone(self) -> QIconEngine:
        return _GlyphEngine(self._glyph, self._colour, self._disabled)


@cache
def glyph_icon(name: str, colour: str, disabled: str) -> QIcon:
    _, codes = _font()
    glyph = chr(int(codes[name], 16))
    return QIcon(_GlyphEngine(glyph, colour, disabled))
