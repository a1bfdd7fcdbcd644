"""What needs the user's attention about this word or folder, above the canvas."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QFileDialog, QLabel, QPlainTextEdit, QWidget

from arabseg_gui.ui.state import edits, review, saving
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.state.wrong_words import WrongWords
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message


@dataclass(frozen=True)
class Notice:
    """A problem, with the buttons that fix it."""

    text: str
    serious: bool = False
    remedies: dict[str, Callable[[], object]] = field(default_factory=dict, compare=False)


def save_elsewhere(parent: QWidget, session: Session) -> None:
    if folder := QFileDialog.getExistingDirectory(parent, tr("Choose a folder for the annotations")):
        saving.save_again(session, Path(folder))


def about_a_wrong_word(session: Session, wrong_words: WrongWords) -> list[Notice]:
    if session.name not in wrong_words:
        return []
    text = tr("The audit judged this word wrong. It is not exported until you fix or confirm it.")
    return [Notice(text)]


class Banner(QWidget):
    """Shows the problems of the current word and folder above the canvas."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.notices: list[Notice] = []
        self._dismissed: set[str] = set()
        self._column = widgets.column(margin=6, spacing=4)
        self.setLayout(self._column)
        self._sources: list[Callable[[], list[Notice]]] = [
            self._about_saving,
            self._about_the_word,
            self._about_the_text,
            self._about_the_count,
        ]
        changes = (session.word_opened, session.word_changed, session.analysed, session.annotated)
        for signal in (*changes, session.checked, session.warned):
            signal.connect(self.refresh)
        self.refresh()

    def add_source(self, notices: Callable[[], list[Notice]]) -> None:
        """Add a function that gives notices. It is called after every change, so it must be quick."""
        self._sources.append(notices)
        self.refresh()

    def _about_saving(self) -> list[Notice]:
        session = self.session
        notices = []
        if unsaved := session.unsaved:
            text = tr(
                "Not saved ({count} word): {cause}",
                plural="Not saved ({count} words): {cause}",
                count=len(unsaved),
                cause=tr_message(unsaved[-1]),
            )
            remedies: dict[str, Callable[[], object]] = {
                tr("Try again"): partial(saving.save_again, session),
                tr("Save elsewhere…"): partial(save_elsewhere, self, session),
            }
            notices.append(Notice(text, serious=True, remedies=remedies))
        document = session.document
        if document and document.load_error:
            text = tr("This word's file is left untouched: {cause}", cause=tr_message(document.load_error))
            remedies = {tr("Set it aside and start again"): partial(saving.set_aside, session)}
            notices.append(Notice(text, serious=True, remedies=remedies))
        if document and document.image_replaced:
            text = tr(
                "This image was replaced after it was annotated. The old annotation is kept, but not shown."
            )
            notices.append(Notice(text))
        for path in session.kept_versions:
            notices.append(
                self.once(tr("Another version of a word was on disk. It is kept as {name}.", name=path))
            )
        return notices

    def _about_the_word(self) -> list[Notice]:
        session = self.session
        notices = []
        if session.image_error:
            text = tr("This image cannot be opened: {cause}", cause=session.image_error)
            notices.append(Notice(text, serious=True))
        if session.analysis and session.analysis.error:
            notices.append(self._about_failure(session.analysis.error))
        if session.dataset:
            for problem in sorted(session.dataset.transcription_problems)[:2]:
                text = tr("The transcriptions cannot be used: {cause}", cause=tr_message(problem))
                notices.append(self.once(text))
        return notices

    def _about_failure(self, error: str) -> Notice:
        """Describe the method's error. Any lines after its first are a traceback."""
        cause, _, traceback = error.partition("\n")
        if traceback:
            return Notice(cause, serious=True, remedies={tr("Show the traceback"): self._show_traceback})
        return Notice(tr("The method failed: {cause}", cause=cause), serious=True)

    def _show_traceback(self) -> None:
        if self.session.analysis:
            _cause, _, traceback = self.session.analysis.error.partition("\n")
            details = traceback.strip("\u2068\u2069")  # the direction marks that translation has added
            view = QPlainTextEdit(details, readOnly=True)
            view.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
            view.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
            widgets.show_dialog(self, tr("Traceback"), widgets.column(view, margin=8), QSize(760, 320))

    def _about_the_text(self) -> list[Notice]:
        """Offer to cut the word again after its text was typed, since the user's own cuts do not change."""
        session = self.session
        document = self.session.document
        if not (session.editor and document and document.has_own_cuts and document.text):
            return []
        text_was_just_typed = session.editor.history.is_latest("Text", document.name)
        if not text_was_just_typed:
            return []
        if session.confirmed or session.settings.blind or not session.methods.recipe.use_text:
            return []
        text = tr("Your cuts were kept. Cut the word again to follow {text}?", text=document.text)
        return [self.once(text, {tr("Cut again"): partial(edits.discard_cuts, session)})]

    def _about_the_count(self) -> list[Notice]:
        """Ask again, after the user has tried to confirm a word with more or fewer letters than its text."""
        session = self.session
        has_tried_to_confirm = session.warned_counts == session.letter_counts
        if not has_tried_to_confirm or not review.counts_differ(session):
            return []
        label_count, text_count = session.letter_counts
        text = tr(
            "This word has {count} letter, but its text has {wanted}. Enter again confirms it.",
            plural="This word has {count} letters, but its text has {wanted}. Enter again confirms it.",
            count=label_count,
            wanted=text_count,
        )
        confirm = partial(review.set_status_and_advance, session, "confirmed")
        return [Notice(text, remedies={tr("Confirm anyway"): confirm})]

    def once(self, text: str, remedies: dict[str, Callable[[], object]] | None = None) -> Notice:
        """Make a notice that the user can dismiss."""

        def dismiss() -> None:
            self._dismissed.add(text)
            self.refresh()

        return Notice(text, remedies={**(remedies or {}), tr("Dismiss"): dismiss})

    def refresh(self) -> None:
        """Collect the notices from every source, and show those that were not dismissed."""
        all_notices = [notice for source in self._sources for notice in source()]
        notices = [notice for notice in all_notices if notice.text not in self._dismissed]
        self.setHidden(not notices)
        if notices == self.notices:
            return
        self.notices = notices
        widgets.clear(self._column)
        for notice in notices:
            self._column.addWidget(_notice_row(notice))


def _notice_row(notice: Notice) -> QWidget:
    symbol = QLabel()
    icon = theme.icon("alert-outline", "bad" if notice.serious else "warning")
    symbol.setPixmap(icon.pixmap(18, 18))
    buttons = [widgets.button(text, remedy) for text, remedy in notice.remedies.items()]
    line = widgets.row(symbol, widgets.label(notice.text, wrap=True), *buttons, margin=7, spacing=8)
    line.setStretch(1, 1)
    return widgets.framed(line, "error" if notice.serious else "warning")
