"""Outlines of the "stretches": for each true cut, the part of the stroke where a cut counts as correct."""

import cv2
import numpy as np
from PySide6.QtCore import QObject

from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.canvas.word_canvas import WordCanvas
from arabseg_gui.ui.state.layers import SPANS
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.widgets import CoalescingTimer

_MARGIN = 0.9
"""How far an outline stands out from its stroke, in stroke widths."""
_MEASURE_AFTER_MS = 40


def stretch_outlines(segmentation: Segmentation) -> list[np.ndarray]:
    """Outline the accepted stretches, each as N x 2 points in the image's pixels."""
    from arabseg_gui.evaluation.joins import accepted_stretches

    margin = max(1, round(_MARGIN * segmentation.stroke_width / segmentation.step))
    mask = np.zeros(segmentation.owner.shape, np.uint8)
    for cells in accepted_stretches(segmentation):
        mask[cells[:, 0], cells[:, 1]] = 1
    brush = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * margin + 1, 2 * margin + 1))
    grown_mask = cv2.dilate(mask, brush).astype(bool)
    # Grow into the paper only, so that the outline ends where the stretch does.
    is_not_letter_ink = segmentation.owner < 0
    grown_mask &= is_not_letter_ink | (mask > 0)
    contours, _ = cv2.findContours(grown_mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return [(contour.reshape(-1, 2) + 0.5) * segmentation.step for contour in contours]


class StretchOverlay(QObject):
    """Draws the accepted stretches on a canvas, for a word that is confirmed or has the user's own cuts."""

    def __init__(self, session: Session, canvas: WordCanvas) -> None:
        super().__init__(canvas)
        self._session = session
        self._canvas = canvas
        self._outlined_word: Segmentation | None = None
        self._outlines: list[np.ndarray] = []
        self._job: Job | None = None
        self._measure_soon = CoalescingTimer(self, self._measure, _MEASURE_AFTER_MS)
        for signal in (session.word_opened, session.word_changed, session.rested, session.layers.changed):
            signal.connect(self._refresh)
        self._refresh()

    def _word_to_outline(self) -> Segmentation | None:
        session = self._session
        if session.document is None or session.rushing or SPANS not in session.layers.shown:
            return None
        if session.confirmed or session.document.has_own_cuts:
            return session.segmentation
        return None

    def _refresh(self) -> None:
        """Draw the outlines, and measure them in the background if the word has changed."""
        segmentation = self._word_to_outline()
        if segmentation is not self._outlined_word:
            if self._job:
                self._job.cancel()
            self._outlined_word = segmentation
            self._outlines = []
            if segmentation is not None:
                # Confirming a word opens the next at once. A short delay avoids measuring the word left.
                self._measure_soon.request()
        self._show(self._outlines)

    def _measure(self) -> None:
        segmentation = self._outlined_word
        if segmentation is not None:
            self._job = run_in_background(self, lambda _: stretch_outlines(segmentation), self._show)

    def _show(self, outlines: list[np.ndarray]) -> None:
        self._outlines = outlines
        if outlines or self._canvas.overlays.stretches:
            self._canvas.overlay(stretches=outlines)
