"""What is selected in the current word."""

from PySide6.QtCore import QObject, Signal

from arabseg_gui.core.cut import Point
from arabseg_gui.core.trace import Candidate, Trace
from arabseg_gui.ui.toolkit.geometry import candidate_at
from arabseg_gui.ui.toolkit.i18n import tr


class Selection(QObject):
    """Holds the selected cut or letter, by index, and the method's candidate that is being inspected.

    The `forget_*` and `keep_within` methods emit no signal, because the session then emits its own.
    """

    changed = Signal()
    inspected = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.cut: int | None = None
        self.letter: int | None = None
        self.ink: Point | None = None
        """The ink that was chosen by keyboard, in the word's pixels."""
        self.candidate: Candidate | None = None
        self.note = ""
        """Why no candidate is being inspected."""
        self._pinned: Candidate | None = None

    def select(self, cut: int | None = None, letter: int | None = None) -> None:
        """Select a cut or a letter. Selecting neither also lets go of the chosen ink."""
        self.cut = cut
        self.letter = letter
        if cut is None and letter is None:
            self.ink = None
        self.changed.emit()

    def choose_ink(self, ink: Point | None) -> None:
        self.ink = ink
        self.changed.emit()

    def inspect(self, candidate: Candidate | None, pin: bool = False) -> None:
        """Inspect a candidate. With None, go back to the candidate that was pinned last."""
        if pin:
            self._pinned = candidate
        shown = candidate or self._pinned
        if shown is not self.candidate:
            self.candidate = shown
            self.note = ""
            self.inspected.emit()

    def inspect_at(self, trace: Trace, point: Point, reach: float) -> None:
        self._pinned = self.candidate = candidate_at(trace, point, reach)
        self.note = tr("The method never weighed a cut at this place.")
        self.inspected.emit()

    def forget_cuts(self) -> None:
        self.cut = self.letter = self.ink = None

    def forget_candidate(self) -> None:
        self.candidate = self._pinned = None
        self.note = ""

    def keep_within(self, letter_count: int) -> None:
        if self.cut is not None and self.cut >= letter_count - 1:
            self.cut = None
        if self.letter is not None and self.letter >= letter_count:
            self.letter = None
