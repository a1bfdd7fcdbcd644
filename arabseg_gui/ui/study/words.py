"""Reading one word for a view. Everything here runs off the UI thread, and raises ArabsegError."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage

from arabseg_gui.batch.found import Found, as_opened, proposal
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.evaluation.cut_matching import CutOutcome
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.canvas.overlays import Mark
from arabseg_gui.ui.toolkit import painting

__all__ = ["Found", "around", "as_opened", "mark", "photograph", "proposal", "truth"]


def truth(dataset: DataSet, name: str) -> Segmentation | None:
    annotation = dataset.load(name).annotation
    return annotation.truth if annotation else None


def photograph(dataset: DataSet, name: str) -> QImage:
    return painting.to_qimage(dataset.sample(name).preview(painting.DISPLAY_PIXELS))


def mark(outcome: CutOutcome, true: Segmentation, found: Segmentation) -> Mark:
    """Return how an outcome is drawn: its kind, and the points of its line."""
    return outcome.kind, outcome.line(true, found)


def around(segmentation: Segmentation, letters: tuple[int, ...], margin: float) -> QRectF:
    """Return the rectangle round some letters; `margin` is a share of their longer side."""
    if not letters:
        return painting.writing_rect(segmentation)
    region = QRectF()
    for index in letters:
        x0, y0, x1, y1 = segmentation.letters[index].box
        region = region.united(QRectF(x0, y0, x1 - x0, y1 - y0))
    pad = margin * max(region.width(), region.height()) + 2 * segmentation.stroke_width
    return region.adjusted(-pad, -pad, pad, pad)
