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
        self._letter_to_select: tuple[str, int] | None = None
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
        self._letter_to_select = None if letter is None else (name, letter)
        self.session.open_word(name, at)
        self._raise_main_window()

    def review(self, accepted: Iterable[str], order: str) -> None:
        """Start the review in the main window, without the words that an audit has accepted."""
        self.session.requests.review_wanted.emit(frozenset(accepted), order)
        self._raise_main_window()

    def _raise_main_window(self) -> None:
        if self._main_window.isMinimized():
            self._main_window.showNormal()
        self._main_window.raise_()
        self._main_window.activateWindow()
        self.session.requests.focus_wanted.emit()

    def _select_letter(self) -> None:
        """Select the letter that a view asked for, once its word is open and has its letters."""
        if self._letter_to_select is None:
            return
        name, letter = self._letter_to_select
        session = self.session
        if name != session.name:
            self._letter_to_select = None
            return
        if not session.document or not session.segmentation:
            return
        if session.busy and not session.document.has_own_cuts:  # the method's proposal is still to come
            return
        self._letter_to_select = None
        exists = letter < len(session.segmentation.labels)
        session.selection.select(letter=letter if exists else None)

    def proposal_shown(self, name: str) -> None:
        """Note that a word's proposal was seen, so that it can no longer be labelled blind."""
        if self.session.editor:
            self.session.editor.proposed_for.add(name)
