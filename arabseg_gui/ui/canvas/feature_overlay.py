"""Keeps the word's histograms, minima and paths on a canvas, as the session's layers ask."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QEvent, QObject, QPointF, Qt
from PySide6.QtGui import QMouseEvent

from arabseg_gui.core.cut import Point
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.canvas.feature_drawing import Diagonal, FeatureDrawing, diagonals_of, minima_of
from arabseg_gui.ui.canvas.word_canvas import REACH, WordCanvas
from arabseg_gui.ui.state.layers import MINIMA, PATHS
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.geometry import distance_to_line

if TYPE_CHECKING:
    import numpy as np

    from arabseg_gui.methods.word_features import GuidingPath, WordFeatures


class FeatureOverlay(QObject):
    """Draws the word's features on a canvas, and highlights the one under the pointer."""

    def __init__(self, session: Session, canvas: WordCanvas) -> None:
        super().__init__(canvas)
        self._session = session
        self._canvas = canvas
        self._features: WordFeatures | None = None
        self._paths: list[GuidingPath] | None = None
        self._job: Job | None = None
        self._drop_lines = False
        canvas.viewport().installEventFilter(self)
        for signal in (session.word_opened, session.analysed, session.layers.changed):
            signal.connect(self._refresh)
        self._refresh()

    def set_drop_lines(self, drawn: bool) -> None:
        self._drop_lines = drawn
        self._change(drop_lines=drawn)

    def _change(self, **changes: Any) -> None:
        self._canvas.overlay(features=replace(self._canvas.overlays.features, **changes))

    def _refresh(self) -> None:
        """Draw the features that are switched on. Paths take long, so they are found in the background."""
        session = self._session
        layers = self._session.layers
        method_layers = session.trace.layers if session.trace else []
        layers.offer(layer.name for layer in method_layers)  # so that "Show all" includes them
        features = session.analysis.features if session.analysis else None
        if features is not self._features:
            if self._job:
                self._job.cancel()
            self._features = features
            self._paths = None
            self._job = None
        drawing = FeatureDrawing(drop_lines=self._drop_lines)
        if features is not None:
            diagonals = diagonals_of(features, layers.angles)
            minima = minima_of(features) if MINIMA in layers.shown else []
            paths = None
            if PATHS in layers.shown:
                paths = self._paths or []  # empty until they are found in the background
            drawing = FeatureDrawing(diagonals, minima, self._drop_lines, paths)
            if paths is not None and self._job is None:
                self._job = run_in_background(self, lambda _: features.paths, self._take_paths)
        self._canvas.overlay(features=drawing, opacity=layers.opacity)

    def _take_paths(self, paths: list[GuidingPath]) -> None:
        self._paths = paths
        if PATHS in self._session.layers.shown:
            self._change(paths=paths)

    def _paths_at(self, point: Point) -> list[GuidingPath]:
        """Find the paths from the stroke at a point, or else the drawn path that is nearest to it."""
        drawn_paths = self._canvas.overlays.features.paths
        if drawn_paths is None or self._features is None or self._paths is None:
            return []
        reach = REACH / self._canvas.zoom
        if stroke_paths := self._features.paths_near(point, reach / 3):
            return stroke_paths
        distances = [distance_to_line(point, path.points)[0] for path in drawn_paths]
        if distances and min(distances) <= reach:
            return [drawn_paths[distances.index(min(distances))]]
        return []

    def _scan_at(self, point: Point) -> tuple[Diagonal, np.ndarray] | None:
        """Find the diagonal histogram at a point, and its scan line through that point."""
        for diagonal in self._canvas.overlays.features.diagonals:
            line = diagonal.scan_line_at(QPointF(*point), REACH / self._canvas.zoom)
            if line is not None:
                return diagonal, line
        return None

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Highlight the paths under the pointer, or else the scan line of a diagonal histogram there."""
        if event.type() not in (QEvent.Type.MouseMove, QEvent.Type.Leave):
            return False
        paths = []
        scan = None
        if isinstance(event, QMouseEvent) and event.buttons() == Qt.MouseButton.NoButton:
            point = self._canvas.to_image(event.position())
            paths = self._paths_at(point)
            scan = None if paths else self._scan_at(point)
        drawing = self._canvas.overlays.features
        has_old_highlight = drawing.lit_paths or drawing.lit_scan
        if paths or scan or has_old_highlight:
            self._change(lit_paths=paths, lit_scan=scan)
        return False
