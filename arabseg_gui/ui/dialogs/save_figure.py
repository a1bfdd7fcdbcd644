"""Saving a view as a figure."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import shiboken6
from PySide6.QtCore import QBuffer, QEvent, QObject, QPoint, Qt
from PySide6.QtGui import QImage, QPaintDevice, QPaintEngine, QPainter, QPicture, QRegion
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QFileDialog, QGraphicsView, QWidget

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import write_atomically
from arabseg_gui.ui.background.threads import Job, Progress, run_in_background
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
    """Draw a view in steps, each widget at its own origin.

    In one `render`, Qt's SVG writer misplaces the children's clipping.
    """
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


def _write(picture: QImage | bytes, path: Path) -> None:
    if isinstance(picture, QImage):
        buffer = QBuffer()
        picture.save(buffer, "PNG")  # type: ignore[call-overload]
        picture = bytes(buffer.data().data())
    try:
        write_atomically(path, picture)
    except OSError as error:
        raise ArabsegError("{path} cannot be saved: {cause}", path=path, cause=error) from error


class _Saving(QObject):
    """Draws a view in slices and writes it in the background, or at once if its window closes."""

    def __init__(self, view: QWidget, path: Path, saved: Callable[[Path], object]) -> None:
        super().__init__(view.window())
        self._path = path
        self._saved = saved
        self._buffer = QBuffer()
        self._slicer = TimeSlicer(self)
        self._image = QImage()
        self._job: Job | None = None
        self._failed = False
        if path.suffix.lower() == ".svg":
            steps = _paint(view, _svg_writer(view, path.stem, self._buffer), 1)
        else:
            self._image = QImage(view.size() * _PNG_SCALE, QImage.Format.Format_RGB32)
            self._image.setDevicePixelRatio(_PNG_SCALE)
            steps = _paint(view, self._image, _PNG_SCALE)
        view.window().installEventFilter(self)
        view.installEventFilter(self)
        self._slicer.run(steps, self._start_writing)

    def _start_writing(self, _: list[str]) -> None:
        picture = bytes(self._buffer.data().data()) if self._image.isNull() else self._image

        def write(_: Progress) -> Path:
            self._failed = True
            _write(picture, self._path)
            self._failed = False
            return self._path

        ends = partial(self._end, self._saved), partial(self._end, errors.report)
        self._job = run_in_background(self, write, *ends, lane="pictures", urgent=True)

    def _end(self, callback: Callable[[Any], object], outcome: object) -> None:
        self._failed = False
        self.deleteLater()
        callback(outcome)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Close, QEvent.Type.Hide):
            self._slicer.finish()
            if self._job is not None:
                self._job.wait()
        if event.type() == QEvent.Type.Close and self._failed:
            event.ignore()  # the window stays, to show the cause
            return True
        return False


def save_view(view: QWidget, path: Path, saved: Callable[[Path], object]) -> None:
    """Start saving a view: as SVG if the path ends in .svg, and otherwise as PNG."""
    _Saving(view, path, saved)


def ask_to_save_view(view: QWidget, name: str, saved: Callable[[Path], object]) -> None:
    """Ask where, suggesting `name` without a suffix, and save there."""
    kinds = "PNG (*.png);;SVG (*.svg)"
    chosen, kind = QFileDialog.getSaveFileName(view, tr("Save as a picture"), str(Path.home() / name), kinds)
    if not chosen:
        return
    if Path(chosen).suffix.lower() not in (".png", ".svg"):
        chosen += f".{kind[:3].lower() or 'png'}"
    save_view(view, Path(chosen), saved)
