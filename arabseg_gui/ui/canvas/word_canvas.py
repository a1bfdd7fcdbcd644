"""A word that can be zoomed and panned, but not changed."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QImage, QMouseEvent, QNativeGestureEvent, QPainter, QWheelEvent
from PySide6.QtWidgets import QFrame, QWidget

from arabseg_gui.core.cut import Point
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Candidate, Stage
from arabseg_gui.ui.background import threads
from arabseg_gui.ui.canvas.overlays import Overlays, drawn_points
from arabseg_gui.ui.canvas.word_scene import StagePicture, WordScene
from arabseg_gui.ui.toolkit import theme
from arabseg_gui.ui.toolkit.geometry import distance_to_line
from arabseg_gui.ui.toolkit.i18n import tr

REACH = 9
"""Screen pixels within which the pointer is on a line or a grip."""

_FAR = 1e6
_MOST_ZOOM = 80.0
_LEAST_SPAN = 60.0  # screen pixels that the image's longer side keeps


class _Drawing(pg.GraphicsObject):
    """The one item that paints everything, so that a change of word adds nothing to the scene."""

    def __init__(self) -> None:
        super().__init__()
        self.content = WordScene()

    def boundingRect(self) -> QRectF:
        return QRectF(-_FAR, -_FAR, 2 * _FAR, 2 * _FAR)

    def paint(self, painter: QPainter, *_: object) -> None:
        self.content.paint(painter, 1 / (self.pixelWidth() or 1), self.getViewBox().viewRect())


class WordCanvas(pg.GraphicsView):
    """Shows a word, which scrolling zooms and dragging pans. It is never mirrored."""

    zoomed = Signal()
    """The visible part changed."""
    overlaid = Signal()
    """What is drawn over the word changed."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent, background=theme.current().canvas)
        self.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        self.setFrameShape(QFrame.Shape.NoFrame)
        # The scene would ask for a second paint after each of ours.
        self.setViewportUpdateMode(self.ViewportUpdateMode.NoViewportUpdate)
        self.setAccessibleName(tr("The word"))
        self.setAcceptDrops(False)
        self.setMinimumSize(200, 40)
        self.view = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False, enableMouse=False)
        self.view.disableAutoRange()
        self.setCentralItem(self.view)
        self._drawing = _Drawing()
        self.view.addItem(self._drawing, ignoreBounds=True)
        self.view.sigRangeChanged.connect(self.zoomed)
        self.view.sigRangeChanged.connect(self._show_new_range)
        self.view.sigResized.connect(self._keep_fitted)
        self.fitted = True
        """Whether the view shows all the writing. It is False after the user has zoomed or panned."""
        self._grabbed: QPointF | None = None
        """During a pan, the pointer's last position."""

    @property
    def content(self) -> WordScene:
        return self._drawing.content

    @property
    def overlays(self) -> Overlays:
        return self.content.overlays

    @property
    def zoom(self) -> float:
        """Screen pixels per pixel of the image."""
        return float(self.view.width() / self.view.viewRect().width()) or 1.0

    def show_word(self, image: QImage | None, segmentation: Segmentation | None) -> None:
        """Start afresh and fit the writing. `image` is from `painting.to_qimage`; None shows only the ink."""
        overlays = Overlays(shown=self.overlays.shown, opacity=self.overlays.opacity)
        self._drawing.content = WordScene(image, segmentation, overlays)
        self.fit()

    def overlay(self, **changes: Any) -> None:
        """Set fields of `Overlays`, such as segmentation, trace, marks, shown or candidate."""
        before = self.overlays.features
        self.content.change(**changes)
        after = self.overlays.features
        if after is not before and after.bounds() != before.bounds():
            self._keep_fitted()
        self.viewport().update()
        self.overlaid.emit()

    def show_stage(self, stage: Stage | None) -> None:
        """Put a stage under the overlays in place of the image and its tint."""
        self.content.stage = StagePicture.of(stage) if stage else None
        self.viewport().update()

    def _show_new_range(self) -> None:
        threads.pause_jobs()
        self.viewport().update()

    def fit(self) -> None:
        """Show all the writing."""
        area = self.content.writing()
        if self.overlays.context:  # leave room to see the ink beside the word, and to drop ink there
            margin = 0.08 * area.height()
            area = area.adjusted(-margin, -margin, margin, margin)
        area |= self.overlays.features.bounds()
        if not area.isEmpty():
            self.view.setRange(area, padding=0.02)
        self.fitted = True

    def zoom_by(self, factor: float, about: Point | None = None) -> None:
        longest = max(self.content.extent.width(), self.content.extent.height(), 1)
        least_zoom = _LEAST_SPAN / longest
        zoom = min(max(self.zoom * factor, least_zoom), _MOST_ZOOM)
        factor = zoom / self.zoom
        self.fitted = False
        self.view.scaleBy((1 / factor, 1 / factor), center=about)

    def reveal(self, point: Point) -> None:
        """Pan, if that is needed to bring a point into view."""
        visible = self.view.viewRect()
        if not visible.contains(QPointF(*point)):
            self.fitted = False
            self.view.translateBy(QPointF(*point) - visible.center())

    def link(self, other: "WordCanvas") -> None:
        """Zoom and pan together with another canvas."""
        self.zoomed.connect(other._follow)
        other.zoomed.connect(self._follow)

    def _follow(self) -> None:
        """Show the same area as the linked canvas that has just been zoomed or panned."""
        leader = self.sender()
        if isinstance(leader, WordCanvas) and not leader.fitted:
            self.fitted = False
            blocked = self.blockSignals(True)  # or the other canvas would follow this one in turn
            self.view.setRange(leader.view.viewRect(), padding=0)
            self.blockSignals(blocked)

    def _keep_fitted(self) -> None:
        """Fit the writing into the view again, unless the user has zoomed or panned."""
        if self.fitted:
            self.fit()

    def to_image(self, position: QPointF) -> Point:
        """Map a position in the widget to pixels of the image."""
        point = self.view.mapSceneToView(self.viewportTransform().inverted()[0].map(position))
        return point.x(), point.y()

    def to_screen(self, point: Point) -> QPointF:
        return QPointF(self.viewportTransform().map(self.view.mapViewToScene(QPointF(*point))))

    def candidate_near(self, point: Point, hidden_too: bool = False) -> Candidate | None:
        """Find the candidate under a point. With `hidden_too`, also search the hidden candidates."""
        candidates = self.overlays.candidates()
        if hidden_too and self.overlays.trace:
            candidates = self.overlays.trace.candidates
        index = self._nearest_line(point, [candidate.points for candidate in candidates])
        return None if index is None else candidates[index]

    def cut_near(self, point: Point) -> int | None:
        segmentation = self.overlays.segmentation
        return self._nearest_line(point, [cut.points for cut in segmentation.cuts]) if segmentation else None

    def _nearest_line(self, point: Point, lines: list[tuple[Point, ...]]) -> int | None:
        zoom = self.zoom
        distances = [distance_to_line(point, drawn_points(line, zoom))[0] * zoom for line in lines]
        return distances.index(min(distances)) if distances and min(distances) <= REACH else None

    def wheelEvent(self, event: QWheelEvent) -> None:
        scroll = event.angleDelta()
        if abs(scroll.x()) > abs(scroll.y()):
            self._pan(QPointF(scroll.x() / 2, 0))
        else:
            self.zoom_by(1.0015 ** scroll.y(), self.to_image(event.position()))

    def viewportEvent(self, event: QEvent) -> bool:
        pinch = Qt.NativeGestureType.ZoomNativeGesture
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == pinch:
            self.zoom_by(1 + event.value(), self.to_image(event.position()))
            return True
        return bool(super().viewportEvent(event))

    def _pan(self, moved: QPointF) -> None:
        self.fitted = False
        self.view.translateBy(-moved / self.zoom)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grabbed = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grabbed is not None:
            self._pan(event.position() - self._grabbed)
            self._grabbed = event.position()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grabbed = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.fit()
