"""A word as it is painted: its image or one of its stages, the tint, and the overlays."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QImage, QPainter, QTransform

from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.core.trace import Colour, Stage
from arabseg_gui.labelling.word_context import OWN, WordContext
from arabseg_gui.ui.canvas.overlays import Overlays
from arabseg_gui.ui.state.layers import DIAGONALS, LETTERS, PATHS
from arabseg_gui.ui.toolkit import painting

_TINT_OPACITY = 0.85
_VEIL_OPACITY = 0.2
"""The opacity of the white that makes the ink paler, so that the paths inside its strokes can be seen."""


class StagePicture(NamedTuple):
    """A stage ready for painting, with the map from its pixels to the image's."""

    picture: QImage
    to_image: QTransform
    legend: dict[str, Colour]

    @classmethod
    def of(cls, stage: Stage, in_register: bool = True) -> "StagePicture":
        """Prepare a stage for painting.

        With `in_register`, the stage is mapped exactly onto the image. Without it, a straightened stage is
        only scaled, so it stays straight, and its middle stays in place.
        """
        picture = painting.to_qimage(stage.image)
        to_image = stage.to_image
        if not in_register:
            height, width = stage.image.shape[:2]
            middle = np.array([width, height]) / 2
            scaling = np.diag(np.diag(to_image))  # the map without its rotation, shear and shift
            middle_in_image = to_image @ (*middle, 1)
            to_image = np.column_stack([scaling, middle_in_image - scaling @ middle])
        picture_to_stage = stage.image.shape[1] / picture.width(), stage.image.shape[0] / picture.height()
        transform = QTransform.fromScale(*picture_to_stage) * QTransform(*to_image.T.ravel().tolist())
        return cls(picture, transform, stage.legend)


class WordScene:
    """Paints one word for the canvas and for figures. With no picture, it shows only the ink."""

    def __init__(
        self,
        picture: QImage | None = None,
        segmentation: Segmentation | None = None,
        overlays: Overlays | None = None,
    ) -> None:
        size = (0, 0)
        if segmentation:
            size = segmentation.size
        elif picture:
            size = (picture.width(), picture.height())
        self.picture = picture
        self.extent = QRectF(0, 0, *size)
        self.overlays = replace(overlays or Overlays(), segmentation=segmentation)
        self.stage: StagePicture | None = None
        self._tint: QImage | None = None
        self._surrounding_ink: QImage | None = None
        self._has_noise: bool | None = None

    def change(self, **changes: Any) -> None:
        """Set fields of the overlays, and forget the cached pictures that were made from the old values."""
        before = self.overlays.segmentation
        old_context = self.overlays.context
        for name, value in changes.items():
            setattr(self.overlays, name, value)
        after = self.overlays.segmentation
        same_ink = before is not None and after is not None and before.owner is after.owner
        if not same_ink:
            self._tint = None
            self._has_noise = None
        if old_context is not self.overlays.context:
            self._surrounding_ink = None

    @property
    def has_noise(self) -> bool:
        if self._has_noise is None:
            segmentation = self.overlays.segmentation
            self._has_noise = segmentation is not None and bool((segmentation.owner == NOISE).any())
        return self._has_noise

    def writing(self) -> QRectF:
        segmentation = self.overlays.segmentation
        return painting.writing_rect(segmentation, 0.03) if segmentation else QRectF(self.extent)

    def _paint_around(self, painter: QPainter, context: WordContext) -> None:
        """Draw the page's ink around the word. The word's own ink is left out, since its picture has it."""
        letters = context.letters
        if self._surrounding_ink is None:
            without_own_ink = np.where(context.holders == OWN, np.int16(PAPER), letters.owner)
            others = replace(letters, owner=without_own_ink)
            of_neighbours = context.holders > 0  # a positive holder is the id of a neighbouring word
            self._surrounding_ink = painting.tint_image(others, self.overlays.colours, of_neighbours)
        painter.drawImage(
            QRectF(-QPointF(*context.corner), self._surrounding_ink.size() * letters.step),
            self._surrounding_ink,
        )

    def _paint_picture(self, painter: QPainter, picture: QImage) -> None:
        """Draw the word's own picture, with the page's ink around it."""
        overlays = self.overlays
        context = overlays.context
        if context:
            page = QRectF(-QPointF(*context.corner), QSizeF(*context.letters.size))
            paper_colour = picture.pixelColor(0, 0)
            painter.fillRect(page, paper_colour)
        painter.drawImage(self.extent, picture)
        if context:
            self._paint_around(painter, context)
        # Make the picture paler, because the diagonal histograms' bands are hard to see on dark paper.
        if overlays.features.diagonals:
            alpha = round(110 * overlays.opacity.get(DIAGONALS, 1))
            painter.fillRect(self.extent, painting.faded("white", alpha))

    def paint(self, painter: QPainter, scale: float, view: QRectF) -> None:
        """Paint in the image's pixels. `view` is the visible part; `scale` is screen pixels per pixel."""
        overlays = self.overlays
        segmentation = self.overlays.segmentation
        painter.setRenderHints(QPainter.RenderHint.SmoothPixmapTransform)
        paper = self.extent
        if overlays.features.diagonals:  # these histograms may reach past the image, and need paper too
            paper = paper | overlays.features.bounds().adjusted(-44 / scale, -6 / scale, 6 / scale, 6 / scale)
        picture_covers_paper = self.stage is None and self.picture is not None and paper == self.extent
        if not picture_covers_paper:
            painter.fillRect(paper, Qt.GlobalColor.white)
        if self.stage is not None:
            painter.save()
            if self.picture is not None:
                painter.setClipRect(self.extent, Qt.ClipOperation.IntersectClip)
            painter.setTransform(self.stage.to_image, combine=True)
            painter.drawImage(0, 0, self.stage.picture)
            painter.restore()
        elif self.picture is not None:
            self._paint_picture(painter, self.picture)
        overlays.paint_stretches(painter)
        if segmentation and LETTERS in overlays.shown and self.stage is None:
            self._tint = self._tint or painting.tint_image(segmentation, overlays.colours)
            painter.setOpacity(_TINT_OPACITY * overlays.opacity.get(LETTERS, 1))
            painter.drawImage(QRectF(QPointF(), self._tint.size() * segmentation.step), self._tint)
        if overlays.features.paths is not None and self.stage is None:
            painter.setOpacity(_VEIL_OPACITY * overlays.opacity.get(PATHS, 1))
            painter.fillRect(self.extent, Qt.GlobalColor.white)
        painter.setOpacity(1)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(1 / scale, 1 / scale)  # the overlays are painted in screen pixels
        overlays.paint(painter, scale, QRectF(view.topLeft() * scale, view.size() * scale))
