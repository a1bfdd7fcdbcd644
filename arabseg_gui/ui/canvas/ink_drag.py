"""A drag of ink, as the main canvas and the contact sheet's cards both show it."""

from functools import cache

from PySide6.QtCore import QCoreApplication, QPointF, Qt
from PySide6.QtGui import QPainter

from arabseg_gui.core.editing import EditError
from arabseg_gui.labelling.hinting import InkMove, load_solver
from arabseg_gui.labelling.word_context import Target, WordContext
from arabseg_gui.ui.background.threads import ignore, run_in_background
from arabseg_gui.ui.canvas.feature_drawing import draw_tag
from arabseg_gui.ui.canvas.overlays import ACTIVE_COLOUR, LIVE_CELLS
from arabseg_gui.ui.toolkit import painting
from arabseg_gui.ui.toolkit.i18n import tr


@cache
def get_ready() -> None:
    """Load the solver in the background, once. Call it when the pointer comes near some ink."""
    if application := QCoreApplication.instance():
        # An error is ignored here, since a drag reports it.
        run_in_background(application, lambda _: load_solver(), ignore, ignore)


def preview(move: InkMove, target: Target) -> WordContext:
    """Return the word as it would be after the drop. If that is refused or slow, return it unchanged."""
    if move.context.letters.owner.size > LIVE_CELLS:
        return move.context
    try:
        return move.solved(target)
    except EditError:
        return move.context


def draw_thread(painter: QPainter, start: QPointF, end: QPointF, move: InkMove, target: Target) -> None:
    """Draw a line on the screen from the ink to the pointer, with a tag that says who would get the ink."""
    line = painting.polygon([(start.x(), start.y()), (end.x(), end.y())])
    painting.draw_line(painter, line, painting.pen(ACTIVE_COLOUR, 1.5, Qt.PenStyle.DotLine))
    painting.draw_mark(painter, start, ACTIVE_COLOUR, "ring", 4)
    if target.letter is not None:
        name = move.context.letters.labels[target.letter] or str(target.letter + 1)
    else:
        name = tr("The other word") if target.word else tr("No letter")
    draw_tag(painter, end - QPointF(0, 20), name, ACTIVE_COLOUR, size=15)
