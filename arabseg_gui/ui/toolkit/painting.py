"""Words as pictures. Everything here may run off the UI thread."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import cv2
import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPen, QPolygonF

from arabseg_gui.core.segmentation import NOISE, Segmentation
from arabseg_gui.ui.toolkit import theme

CUT_COLOUR = "#1c2127"
DOUBT_COLOUR = "#d9480f"
DOUBTFUL = 0.6
"""A proposed cut below this confidence is drawn so that it catches the eye."""

# Colour and shape of each outcome of matching a method's cuts with the truth.
OUTCOME_MARKS = {
    "correct": ("#009e73", "circle"),
    "misplaced": ("#e69f00", "diamond"),
    "missed": ("#0072b2", "triangle"),
    "extra": ("#d55e00", "cross"),
    "stray": ("#b5179e", "square"),
}

SMOOTH = QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform

DISPLAY_PIXELS = 4_000_000
THUMBNAIL_SOURCE_PIXELS = 400_000
_LONG_LINE = 7  # times as wide as high
_LINE_START = 3  # the part of a long line that a thumbnail shows, in line heights
_WITH_ALPHA = QColor.NameFormat.HexArgb
_CORNERS = {
    "diamond": ((0, -1.2), (1.2, 0), (0, 1.2), (-1.2, 0)),
    "triangle": ((-1.15, -0.9), (1.15, -0.9), (0, 1.15)),
    "square": ((-0.8, -0.8), (0.8, -0.8), (0.8, 0.8), (-0.8, 0.8)),
}


def to_qimage(pixels: np.ndarray, max_pixels: int = DISPLAY_PIXELS) -> QImage:
    """Copy a bool (True is ink), grey or RGB array into an image, shrunk to at most `max_pixels`."""
    if pixels.dtype == bool:
        pixels = np.where(pixels, np.uint8(34), np.uint8(255))
    height, width = pixels.shape[:2]
    scale = math.sqrt(max_pixels / (width * height))
    if scale < 1:
        width = max(1, round(width * scale))
        height = max(1, round(height * scale))
        # Down to half the size, the far quicker linear method still uses every pixel.
        interpolation = cv2.INTER_LINEAR if scale > 0.5 else cv2.INTER_AREA
        pixels = cv2.resize(pixels, (width, height), interpolation=interpolation)
    # Qt's own conversion would hold the interpreter lock, and so stop the window while a page is copied.
    image = QImage(width, height, QImage.Format.Format_RGB32)
    target = np.frombuffer(image.bits(), np.uint8).reshape(height, width, 4)
    cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGRA if pixels.ndim == 2 else cv2.COLOR_RGB2BGRA, dst=target)
    return image


def _from_argb(argb: np.ndarray) -> QImage:
    argb = np.ascontiguousarray(argb, np.uint32)
    height, width = argb.shape
    return QImage(argb.data, width, height, 4 * width, QImage.Format.Format_ARGB32_Premultiplied).copy()


def mask_image(mask: np.ndarray, colour: QColor) -> QImage:
    return _from_argb(mask * np.uint32(colour.rgba()))


def tint_image(
    segmentation: Segmentation, colours: Sequence[int] = (), neighbours: np.ndarray | None = None
) -> QImage:
    """Paint each letter's ink in its colour and noise in dark grey, one pixel to a cell of the grid.

    `colours` gives each letter's index in the palette. Noise within the mask `neighbours` is pale.
    """
    if len(colours) != len(segmentation.labels):
        colours = range(len(segmentation.labels))
    # A cell's owner is its index in the palette. The owners PAPER and NOISE are negative, so they index
    # the two extra entries at the end. The entry for PAPER stays 0, which is transparent.
    letter_colours = [theme.letter_colour(index).rgba() for index in colours]
    palette = np.array([*letter_colours, 0, 0], np.uint32)
    palette[NOISE] = QColor(theme.NOISE_COLOUR).rgba()
    argb = palette.take(segmentation.owner)
    if neighbours is not None:
        argb[neighbours & (segmentation.owner == NOISE)] = QColor(theme.NEIGHBOUR_COLOUR).rgba()
    return _from_argb(argb)


def writing_rect(segmentation: Segmentation, margin: float = 0.12) -> QRectF:
    """Find the letters' box with some paper around it, in original pixels. A blank gives the whole image."""
    whole = QRectF(0, 0, *segmentation.size)
    if not segmentation.labels:
        return whole
    boxes = segmentation.grid_boxes * segmentation.step
    x0, y0 = boxes[:, :2].min(axis=0).tolist()
    x1, y1 = boxes[:, 2:].max(axis=0).tolist()
    pad = margin * (y1 - y0) + 2 * segmentation.stroke_width
    return QRectF(x0 - pad, y0 - pad, x1 - x0 + 2 * pad, y1 - y0 + 2 * pad).intersected(whole)


def polygon(points: "Iterable[Iterable[float]] | np.ndarray", scale: float = 1.0) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in (np.asarray(points, float) * scale).tolist()])


def pen(colour: QColor | str, width: float, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    """Get a round pen. It is shared between callers, so it must not be changed."""
    return _pen(colour if isinstance(colour, str) else colour.name(_WITH_ALPHA), width, style)


@lru_cache(maxsize=512)
def _pen(colour: str, width: float, style: Qt.PenStyle) -> QPen:
    return QPen(QColor(colour), width, style, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)


def faded(colour: QColor | str, alpha: int) -> QColor:
    result = QColor(colour)
    result.setAlpha(alpha)
    return result


def draw_line(painter: QPainter, line: QPolygonF, stroke: QPen) -> None:
    """Draw a line with a white edge, which keeps it visible on ink and on any paper."""
    painter.setPen(pen("#c8ffffff", stroke.widthF() + 2))
    painter.drawPolyline(line)
    painter.setPen(stroke)
    painter.drawPolyline(line)


def draw_mark(painter: QPainter, at: QPointF, colour: QColor | str, shape: str, radius: float = 6) -> None:
    """Draw a circle, ring, diamond, triangle, square or cross."""
    if shape == "cross":
        arms = [QPointF(radius, slope * radius) * 0.75 for slope in (1, -1)]
        for stroke in (pen("white", radius / 2 + 2), pen(colour, radius / 2)):
            painter.setPen(stroke)
            for arm in arms:
                painter.drawLine(at - arm, at + arm)
        return
    painter.setPen(pen(colour, 1.6) if shape == "ring" else pen("white", 1.2))
    painter.setBrush(QColor("white" if shape == "ring" else colour))
    if shape in _CORNERS:
        painter.drawPolygon(polygon(_CORNERS[shape], radius).translated(at))
    else:
        painter.drawEllipse(at, radius, radius)


def mark_image(colour: QColor | str, shape: str) -> QImage:
    """Make a swatch for a legend: a mark, a slanted "line" or "dashes", or a straight "rule" of a plot."""
    image = QImage(48, 48, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(3)
    image.fill(0)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if shape in ("line", "dashes"):
            style = Qt.PenStyle.SolidLine if shape == "line" else Qt.PenStyle.DotLine
            draw_line(painter, polygon([(10, 2), (6, 14)]), pen(colour, 2, style))
        elif shape == "upright rule":
            painter.setPen(pen(colour, 1.4))
            painter.drawLine(8, 1, 8, 15)
        elif shape in ("rule", "dashed rule"):
            style = Qt.PenStyle.SolidLine if shape == "rule" else Qt.PenStyle.DashLine
            painter.setPen(pen(colour, 1.4, style))
            painter.drawLine(1, 8, 15, 8)
        else:
            draw_mark(painter, QPointF(8, 8), colour, shape, 5.5)
    return image


def fitted(source: QSize | QRectF, target: QRectF) -> QRectF:
    """Fit the largest rectangle of the source's shape into the middle of the target."""
    scale = min(target.width() / max(1, source.width()), target.height() / max(1, source.height()))
    result = QRectF(0, 0, source.width() * scale, source.height() * scale)
    result.moveCenter(target.center())
    return result


def shrunk(image: QImage, size: QSize) -> QImage:
    """Scale an image to fit `size` device pixels. A long line keeps only its beginning, to stay readable."""
    if image.width() > _LONG_LINE * image.height():
        start_width = _LINE_START * image.height()  # Arabic begins at the right
        image = image.copy(image.width() - start_width, 0, start_width, image.height())
    fit = image.size().scaled(size, Qt.AspectRatioMode.KeepAspectRatio).expandedTo(QSize(1, 1))
    return image.scaled(fit, mode=Qt.TransformationMode.SmoothTransformation)


def thumbnail(pixels: np.ndarray, size: QSize) -> QImage:
    return shrunk(to_qimage(pixels, THUMBNAIL_SOURCE_PIXELS), size)


def word_thumbnail(
    segmentation: Segmentation,
    size: QSize,
    region: QRectF | None = None,
    marks: Iterable[tuple[str, tuple[tuple[float, float], ...]]] = (),
    only: int | None = None,
    ratio: float = 2.0,
) -> QImage:
    """Draw the coloured letters and their cuts on white. This needs no image file.

    `region` is in original pixels and defaults to the writing. `marks` are (outcome, a cut's points). With
    `only`, a letter's index, the other letters are pale and no cut is drawn.
    """
    region = region or writing_rect(segmentation, 0.04)
    image = QImage(size * ratio, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(ratio)
    image.fill(QColor("white"))
    target = fitted(region, QRectF(3, 3, size.width() - 6, size.height() - 6))
    scale = target.width() / region.width()
    tint = tint_image(segmentation)
    with QPainter(image) as painter:
        painter.setRenderHints(SMOOTH)
        painter.translate(target.topLeft() - region.topLeft() * scale)
        grid = QRectF(
            0, 0, tint.width() * segmentation.step * scale, tint.height() * segmentation.step * scale
        )
        if only is not None:
            painter.setOpacity(0.18)
            painter.drawImage(grid, mask_image(segmentation.owner >= 0, QColor(CUT_COLOUR)))
            painter.setOpacity(1)
            tint = mask_image(segmentation.owner == only, theme.letter_colour(0))
        if grid.width() * ratio < tint.width():  # the painter's own scaling would drop thin strokes
            tint = tint.scaledToWidth(
                max(1, round(grid.width() * ratio)), Qt.TransformationMode.SmoothTransformation
            )
        painter.drawImage(grid, tint)
        if only is None:
            for cut in segmentation.cuts:
                draw_line(painter, polygon(cut.points, scale), pen(CUT_COLOUR, 1.2))
        for outcome, points in marks:
            draw_outcome(painter, polygon(points, scale), outcome, 4.5)
    return image


def name_places(room: QRectF, count: int) -> list[QRectF]:
    """Return a box in the strip `room` for each of `count` letter names, centred and from right to left."""
    box_width = min(0.85 * room.height(), room.width() / max(1, count))
    right = room.center().x() + box_width * count / 2
    return [
        QRectF(right - box_width * (index + 1), room.top(), box_width, room.height())
        for index in range(count)
    ]


def draw_names(
    painter: QPainter, places: Sequence[QRectF], labels: Sequence[str | None], colours: Sequence[int] = ()
) -> None:
    """Draw each letter's name, or else its number, in white on its ink's colour."""
    font = theme.arabic(12)
    font.setWeight(QFont.Weight.DemiBold)
    for index, (place, label) in enumerate(zip(places, labels, strict=False)):
        font.setPixelSize(max(6, round(min(0.62 * place.height(), 0.8 * place.width()))))
        painter.setFont(font)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.letter_colour(colours[index] if colours else index))
        painter.drawRoundedRect(place.adjusted(1, 1, -1, -1), 4, 4)
        painter.setPen(QColor("white"))
        text = label or str(index + 1)
        text_box = QRectF(painter.fontMetrics().tightBoundingRect(text))
        painter.drawText(place.center() - text_box.center(), text)


def draw_outcome(painter: QPainter, line: QPolygonF, outcome: str, radius: float = 6.5) -> None:
    """Draw a matched cut: dotted in its outcome's colour, with that outcome's shape over its top."""
    colour, shape = OUTCOME_MARKS[outcome]
    if outcome != "correct":
        draw_line(painter, line, pen(colour, radius / 3, Qt.PenStyle.DotLine))
    top = min(line.first(), line.last(), key=QPointF.y)
    draw_mark(painter, top - QPointF(0, radius + 4), colour, shape, radius)
