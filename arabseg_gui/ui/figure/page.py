"""A figure, and its file as PNG, SVG or PDF."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter, QPicture
from PySide6.QtSvg import QSvgGenerator

from arabseg_gui.ui.figure.blocks import SMALL_SIZE, WIDTH, Block, Grid, Key, KeyEntry, Text, font
from arabseg_gui.ui.toolkit import painting, theme

_UNITS_PER_INCH = 96
_PNG_DPI = 300
_PNG_SCALE = _PNG_DPI / _UNITS_PER_INCH
_MARGIN = 8
_TITLE_SIZE = 13
_INCHES_PER_METRE = 39.37


@dataclass(frozen=True)
class Figure:
    """What a view hands over to be saved. Its parts stand under each other, in this order, on white.

    All its texts are translated already. Its colours come from `theme.LIGHT`, whatever the window's theme.
    """

    title: str
    content: Sequence[Block]
    """Such as a `Drawing`, a `WordPicture`, a `Text`, or a `Grid` of them."""
    key: Sequence[KeyEntry]
    """What each mark in the content means."""
    conditions: Sequence[str]
    """The sentences that say what it was made from. Empty ones are left out."""


def _as_block(figure: Figure) -> Block:
    title = Text(figure.title, _TITLE_SIZE, bold=True)
    conditions = Text("\n".join(filter(None, figure.conditions)), SMALL_SIZE, colour=theme.LIGHT.muted)
    return Grid([title, *figure.content, Key(figure.key), conditions])


def _size(figure: Figure) -> QSize:
    return QSize(WIDTH + 2 * _MARGIN, math.ceil(_as_block(figure).height(WIDTH)) + 2 * _MARGIN)


def _paint(figure: Figure, size: QSize, device: QPaintDevice, scale: float) -> None:
    page = QRectF(0, 0, size.width(), size.height())
    with QPainter(device) as painter:
        painter.setRenderHints(painting.SMOOTH | QPainter.RenderHint.LosslessImageRendering)
        painter.setFont(font())
        painter.scale(scale, scale)
        painter.fillRect(page, Qt.GlobalColor.white)
        _as_block(figure).paint(painter, page.adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN))


def _recording_dpi() -> int:
    """Return the resolution at which Qt records a plot.

    The SVG and PDF writers must use the same resolution, or Qt would draw the plot at a wrong size.
    """
    return QPicture().logicalDpiX()


def _write_png(figure: Figure, size: QSize, buffer: QBuffer) -> None:
    image = QImage(size * _PNG_SCALE, QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    _paint(figure, size, image, _PNG_SCALE)
    image.setDotsPerMeterX(round(_PNG_DPI * _INCHES_PER_METRE))
    image.setDotsPerMeterY(round(_PNG_DPI * _INCHES_PER_METRE))
    image.save(buffer, "PNG")  # type: ignore[call-overload]


def _write_svg(figure: Figure, size: QSize, buffer: QBuffer) -> None:
    writer = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
    writer.setOutputDevice(buffer)
    writer.setResolution(_recording_dpi())
    writer.setSize(size * (_recording_dpi() / _UNITS_PER_INCH))
    writer.setViewBox(QRectF(0, 0, size.width(), size.height()))
    writer.setTitle(figure.title)
    writer.setDescription(" ".join(figure.conditions))
    _paint(figure, size, writer, 1)


def _write_pdf(figure: Figure, size: QSize, buffer: QBuffer) -> None:
    writer = QPdfWriter(buffer)
    writer.setResolution(_recording_dpi())
    inches = QSizeF(size) / _UNITS_PER_INCH
    writer.setPageSize(QPageSize(inches, QPageSize.Unit.Inch, "", QPageSize.SizeMatchPolicy.ExactMatch))
    writer.setPageMargins(QMarginsF())
    writer.setTitle(figure.title)
    writer.setCreator("arabseg-gui")
    _paint(figure, size, writer, _recording_dpi() / _UNITS_PER_INCH)


_WRITERS = {".png": _write_png, ".svg": _write_svg, ".pdf": _write_pdf}
SUFFIXES = tuple(_WRITERS)


def encode(figure: Figure, suffix: str) -> bytes:
    """Return a figure's file, of the kind that one of `SUFFIXES` names. It may run off the UI thread."""
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    _WRITERS[suffix.lower()](figure, _size(figure), buffer)
    return bytes(buffer.data().data())
