"""What the views share: the way back to the main window, and news of what has changed there."""

from collections.abc import Iterable, Iterator

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from arabseg_gui.core.cut import Point
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.history import Step
from arabseg_gui.ui.study.scores import Scores
from arabseg_gui.ui.survey import Survey


class Desk(QObject):
    said = Signal(str)

    def __init__(self, survey: Survey, main_window: QWidget, parent: QObject) -> None:
        super().__init__(parent)
        self.survey, self.bench, self._main_window = survey, survey.bench, main_window
        self.scores = Scores(survey, self)
        self._letter: tuple[str, int] | None = None
        self.bench.word_opened.connect(self._select_letter)
        self.bench.word_changed.connect(self._select_letter)

    @property
    def dataset(self) -> DataSet:
        assert self.bench.dataset is not None
        return self.bench.dataset

    @property
    def state(self) -> tuple[object, ...]:
        """A view that was filled in another state is out of date."""
        return self.scores.edit_count, self.bench.recipe, self.survey.tolerance, self.bench.settings.blind

    def open_word(self, name: str, at: Point | None = None, letter: int | None = None) -> None:
        self._letter = None if letter is None else (name, letter)
        self.bench.open_word(name, at)
        if self._main_window.isMinimized():
            self._main_window.showNormal()
        self._main_window.raise_()
        self._main_window.activateWindow()
        self.bench.focus_wanted.emit()

    def _select_letter(self) -> None:
        if self._letter is None:
            return
        (name, letter), bench = self._letter, self.bench
        if name != bench.name:
            self._letter = None
        elif bench.document and bench.word and (bench.document.has_own_cuts or not bench.busy):
            self._letter = None
            bench.select(letter=letter if letter < len(bench.word.labels) else None)

    def proposal_shown(self, name: str) -> None:
        """Whoever has seen a method's cuts can no longer label that word blind."""
        if self.bench.editor:
            self.bench.editor.proposed_for.add(name)

    def last_steps(self, names: Iterable[str]) -> dict[str, Step]:
        """Of words that have just been changed, to hand to `undo`."""
        editor = self.bench.editor
        assert editor is not None
        return {name: editor.history(name).undo[-1] for name in names}

    def undo(self, steps: dict[str, Step]) -> Iterator[str]:
        """Take back a view's own change, as it is iterated, and never an edit that was made since."""
        editor = self.bench.editor
        assert editor is not None
        for name, step in steps.items():
            done = editor.reopen(name).history.undo
            if done and done[-1] is step:
                yield from editor.travel(editor.reopen(name), forwards=False)
                return
            yield ""
