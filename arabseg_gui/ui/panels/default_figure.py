"""The accuracy with the default parameters, shown beside that with changed ones."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from arabseg_gui.batch.recipe import VARIANT_PARAMETERS, Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.evaluation.folder import Evaluation
from arabseg_gui.evaluation.rates import rates
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.state.scorer import FolderScorer
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr


def _with_defaults(recipe: Recipe) -> Recipe | None:
    """Return the recipe with its default parameters. None if it has them already, or cannot run."""
    try:
        changed = recipe.changed()
    except ArabsegError:
        return None
    tuned_names = changed.keys() - VARIANT_PARAMETERS
    if not tuned_names:
        return None
    mode = {name: value for name, value in changed.items() if name in VARIANT_PARAMETERS}
    return replace(recipe, params=mode, preprocessing={}, name="")


class DefaultFigure(QWidget):
    """Scores the defaults once the chosen recipe is scored. It is hidden while no parameter is changed."""

    def __init__(self, scorer: FolderScorer) -> None:
        super().__init__()
        self._scorer = scorer
        self._state: object = None
        self._job: Job | None = None
        self.label = widgets.label(wrap=True)
        self.setLayout(widgets.column(self.label))
        self.hide()

    def refresh(self) -> None:
        """Score the default parameters again in the background, if the folder's scores have changed."""
        scorer = self._scorer
        state = (scorer.current, scorer.edit_count, scorer.busy)
        if state == self._state:
            return
        self._state = state
        if self._job:
            self._job.cancel()
        default = _with_defaults(scorer.current.recipe) if scorer.current.board.total.words else None
        self.setVisible(default is not None)
        self.label.setText(tr("With the default parameters: {figure}", figure="…"))
        if default and not scorer.busy:
            self._job = run_in_background(
                self,
                lambda task: scorer.evaluate(default, task),
                self._show,
                self._fail,
                lane="defaults",
            )

    def _show(self, evaluation: Evaluation) -> None:
        counts = evaluation.board.total
        figure = rates(counts)["cut_accuracy"]
        text = tr("With the default parameters: {figure}", figure=f"\u2066{figure}\u2069")
        # The default and the chosen parameters may fail on different words. Then say how many were scored.
        if counts.words != self._scorer.current.board.total.words:
            text += " " + tr("(words: {number})", number=counts.words)
        self.label.setText(text)

    def _fail(self, _error: Exception) -> None:
        """Show no figure. A method of the user's own may not run without its parameters."""
        self.label.setText(tr("With the default parameters: {figure}", figure="–"))
