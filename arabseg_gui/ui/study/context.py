"""What the views share: the way back to the main window, and news of what has changed there."""

from collections.abc import Iterable

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from arabseg_gui.core.cut import Point
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.state.folder_model import FolderModel


class StudyContext(QObject):
    """Gives the views the session and the scorer, and carries their messages to the Study window."""

    message = Signal(str)

    def __init__(self, folder_model: FolderModel, main_window: QWidget, parent: QObject) -> None:
        super().__init__(parent)
        self.folder_model = folder_model
        self.session = folder_model.session
        self._main_window = main_window
        self.scorer = folder_model.scorer
        self._letter: tuple[str, int] | None = None
        self.session.word_opened.connect(self._select_letter)
        self.session.word_changed.connect(self._select_letter)

    @property
    def dataset(self) -> DataSet:
        assert self.session.dataset is not None
        return self.session.dataset

    @property
    def state(self) -> tuple[object, ...]:
        """A value that changes whenever the views become out of date."""
        return (
            self.scorer.edit_count,
            self.session.methods.recipe,
            self.session.methods.scores_use_text,
            self.folder_model.scorer.tolerance,
            self.session.settings.blind,
        )

    @property
    def has_only_texts(self) -> bool:
        """Whether no word is confirmed, so that methods are compared by the transcriptions."""
        return not self.folder_model.counts["confirmed"] and bool(self.folder_model.summaries)

    def show_message(self, text: str) -> None:
        self.message.emit(text)

    def open_word(self, name: str, at: Point | None = None, letter: int | None = None) -> None:
        self._letter = None if letter is None else (name, letter)
        self.session.open_word(name, at)
        self._raise_main_window()

    def review(self, accepted: Iterable[str], order: str) -> None:
        """Start the review in the main window, without the words that an audit has accepted."""
        self.session.requests.review(frozenset(accepted), order)
        self._raise_main_window()

    def _raise_main_window(self) -> None:
        if self._main_window.isMinimized():
            self._main_window.showNormal()
        self._main_window.raise_()
        self._main_window.activateWindow()
        self.session.requests.focus_canvas()

    def _select_letter(self) -> None:
        if self._letter is None:
            return
        (name, letter), session = self._letter, self.session
        if name != session.name:
            self._letter = None
        elif (
            session.document and session.segmentation and (session.document.has_own_cuts or not session.busy)
        ):
            self._letter = None
            session.selection.select(letter=letter if letter < len(session.segmentation.labels) else None)

    def proposal_shown(self, name: str) -> None:
        """Note that a word's proposal was seen, so that it can no longer be labelled blind."""
        if self.session.editor:
            self.session.editor.proposed_for.add(name)
