"""Saving a view as a figure."""

from collections.abc import Callable, Iterator
from pathlib import Path

import shiboken6
from PySide6.QtCore import QBuffer, QPoint, Qt
from PySide6.QtGui import QImage, QPaintDevice, QPaintEngine, QPainter, QPicture, QRegion
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QFileDialog, QGraphicsView, QWidget

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import write_atomically
from arabseg_gui.ui.background.threads import run_in_background
from arabseg_gui.ui.background.time_slicer import TimeSlicer
from arabseg_gui.ui.toolkit import errors
from arabseg_gui.ui.toolkit.i18n import tr

_PNG_SCALE = 3  # about 300 dpi at the size it has on screen


def _draw_alone(view: QWidget, painter: QPainter, scale: float) -> None:
    if not isinstance(view, QGraphicsView):
        view.render(painter, QPoint(), QRegion(), QWidget.RenderFlag(0))
        return
    scale_lines = getattr(view, "scale_lines", lambda _: None)  # a plot's pens count in device pixels
    scale_lines(scale)
    QGraphicsView.render(view, painter, view.rect().toRectF(), view.rect())
    scale_lines(1 / scale)


def _draw(view: QWidget, painter: QPainter, scale: float) -> Iterator[str]:
    """Each widget at its own origin: in one `render`, Qt's SVG writer misplaces the children's clipping."""
    painter.save()
    painter.setClipRect(view.rect(), Qt.ClipOperation.IntersectClip)
    raster = painter.paintEngine().type() == QPaintEngine.Type.Raster
    if isinstance(view, QGraphicsView) or not (raster or painter.transform().isIdentity()):
        picture = QPicture()
        with QPainter(picture) as recorder:
            _draw_alone(view, recorder, scale)
        painter.drawPicture(0, 0, picture)
    else:
        _draw_alone(view, painter, scale)
    yield ""
    for part in () if not shiboken6.isValid(view) or isinstance(view, QGraphicsView) else view.children():
        if (
            isinstance(part, QWidget)
            and shiboken6.isValid(part)
            and part.isVisibleTo(view)
            and not part.isWindow()
        ):
            painter.translate(corner := part.pos())
            yield from _draw(part, painter, scale)
            painter.translate(-corner)
    painter.restore()


def _paint(view: QWidget, device: QPaintDevice, scale: float) -> Iterator[str]:
    with QPainter(device) as painter:
        painter.fillRect(view.rect(), view.palette().window())
        yield from _draw(view, painter, scale)


def _svg_writer(view: QWidget, title: str, buffer: QBuffer) -> QSvgGenerator:
    drawing = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
    drawing.setOutputDevice(buffer)
    drawing.setSize(view.size())
    drawing.setViewBox(view.rect())
    drawing.setResolution(view.logicalDpiX())
    drawing.setTitle(title)
    return drawing


def _write(picture: QImage | bytes, path: Path) -> Path:
    if isinstance(picture, QImage):
        buffer = QBuffer()
        picture.save(buffer, "PNG")  # type: ignore[call-overload]
        picture = bytes(buffer.data().data())
    try:
        write_atomically(path, picture)
    except OSError as error:
        raise ArabsegError(tr("{path} cannot be saved: {cause}", path=path, cause=error.strerror)) from error
    return path


def save_view(view: QWidget, path: Path, saved: Callable[[Path], object]) -> None:
    """As SVG if the path ends in .svg, and otherwise as PNG. It goes on after this has returned."""
    window, slicer, buffer = view.window(), TimeSlicer(view), QBuffer()
    image = None
    if path.suffix.lower() == ".svg":
        steps = _paint(view, _svg_writer(view, path.stem, buffer), 1)
    else:
        image = QImage(view.size() * _PNG_SCALE, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_PNG_SCALE)
        steps = _paint(view, image, _PNG_SCALE)

    def write(_: list[str]) -> None:
        slicer.deleteLater()
        picture = bytes(buffer.data().data()) if image is None else image
        run_in_background(window, lambda _: _write(picture, path), saved, errors.report)

    slicer.run(steps, write)


def ask_to_save_view(view: QWidget, name: str, saved: Callable[[Path], object]) -> None:
    """Ask where, suggesting `name` without a suffix, and save there."""
    kinds = "PNG (*.png);;SVG (*.svg)"
    chosen, kind = QFileDialog.getSaveFileName(view, tr("Save as a picture"), str(Path.home() / name), kinds)
    if not chosen:
        return
    if Path(chosen).suffix.lower() not in (".png", ".svg"):
        chosen += f".{kind[:3].lower() or 'png'}"
    save_view(view, Path(chosen), saved)
