"""All the letters of the page in colour, so that a line can be checked and confirmed at a glance."""

import contextlib
from functools import partial

from PySide6.QtCore import QObject

from arabseg_gui.batch.found import Found, as_opened
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import Task
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.layout import Layout, PageLine
from arabseg_gui.truth.model.sample_name import Name, page_of, word_name
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.pages.page_canvas import ColouredWord, PageCanvas
from arabseg_gui.ui.state import review
from arabseg_gui.ui.state.label_checks import text_objection
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting
from arabseg_gui.ui.toolkit.i18n import tr


def _coloured(found: Found, text: str, colours: list[int] | None = None) -> ColouredWord:
    tint = painting.tint_image(found.segmentation, colours or ())
    return ColouredWord(found, tint, colours or [], bool(text_objection(found, text)))


def _colour_words(
    dataset: DataSet, names: list[str], recipe: Recipe | None, task: Task
) -> dict[str, ColouredWord]:
    """Segment and colour some words. A word that fails is left out; its error shows when it is opened."""
    words = {}
    for name in names:
        task.check()
        with contextlib.suppress(ArabsegError):
            words[name] = _coloured(as_opened(dataset, name, recipe), dataset.summary(name).given_text)
    return words


class PageLetters(QObject):
    """Keeps the letters on a page's canvas up to date, a line at a time from the current one outwards."""

    def __init__(self, session: Session, canvas: PageCanvas) -> None:
        super().__init__(canvas)
        self._session = session
        self._canvas = canvas
        self._job: Job | None = None
        self._shown_for: object = None
        """The data set, page and recipe that the colours belong to."""
        self._coloured_names: set[str] = set()
        for signal in (session.word_opened, session.word_changed):
            signal.connect(self._refresh)
        session.annotated.connect(self._forget_word)
        session.samples_changed.connect(self._forget)
        self._refresh()

    def show(self, shown: bool) -> None:
        self._session.settings.page_letters = shown
        self._refresh()

    def _forget_word(self, name: str) -> None:
        self._forget([name])

    def _forget(self, names: list[str]) -> None:
        if self._job:
            self._job.cancel()  # it may have read them before the change
        self._coloured_names.difference_update(names)
        self._refresh()

    def _word_names(self, line: PageLine) -> list[str]:
        return [word_name(page_of(self._session.name), word.id) for word in line.words]

    def _refresh(self) -> None:
        session = self._session
        dataset = session.dataset
        layout = session.layout
        recipe = None if session.settings.blind else session.methods.recipe
        shown_for = (dataset, page_of(session.name), recipe) if session.settings.page_letters else None
        if shown_for != self._shown_for:
            self._shown_for = shown_for
            self._clear()
        if shown_for is None or dataset is None or layout is None:
            return
        self._colour_current_word(with_proposals=recipe is not None)
        is_reading = self._job is not None and self._job.running
        if not is_reading and not session.busy:
            self._read_nearest_line(dataset, layout, recipe)

    def _clear(self) -> None:
        if self._job:
            self._job.cancel()
        self._coloured_names = set()
        self._canvas.words.letters = {}
        self._canvas.viewport().update()

    def _colour_current_word(self, with_proposals: bool) -> None:
        """Take the current word's letters from the session, so that each edit shows at once."""
        session = self._session
        document = session.document
        word_id = Name.of(session.name).word
        if not (word_id and document and document.segmentation):
            return
        is_proposed = not document.has_own_cuts
        if is_proposed and (session.busy or not with_proposals):
            return
        found = Found(document.segmentation, document.sha256, is_proposed)
        self._canvas.words.letters[word_id] = _coloured(found, document.text, session.colours)
        self._canvas.viewport().update()

    def _read_nearest_line(self, dataset: DataSet, layout: Layout, recipe: Recipe | None) -> None:
        """Start reading the nearest line that has words without colours."""
        place = layout.place_of(Name.of(self._session.name).word or 0)
        current_row = place[0] if place else 0
        for row in sorted(range(len(layout.lines)), key=lambda row: abs(row - current_row)):
            names = [name for name in self._word_names(layout.lines[row]) if name not in self._coloured_names]
            if names:
                work = partial(_colour_words, dataset, names, recipe)
                self._job = run_in_background(self, work, partial(self._store_colours, names), lane="gallery")
                return

    def _store_colours(self, names: list[str], words: dict[str, ColouredWord]) -> None:
        self._coloured_names.update(names)
        for name in names:
            self._canvas.words.letters.pop(Name.of(name).word or 0, None)
        for name, word in words.items():
            self._canvas.words.letters[Name.of(name).word or 0] = word
            if word.found.proposed and self._session.editor:
                self._session.editor.proposed_for.add(name)
        self._canvas.viewport().update()
        self._refresh()

    def _checked_words(self, dataset: DataSet, line: PageLine) -> list[tuple[str, str, Segmentation]]:
        """List the name, image hash and letters of each word of a line that is ready to be confirmed."""
        words_item = self._canvas.words
        view = self._canvas.view.viewRect()
        ready_words = []
        for name, word in zip(self._word_names(line), line.words, strict=True):
            coloured = words_item.letters.get(word.id)
            if not coloured or coloured.contradicts:
                continue
            if view.contains(words_item.boxes[word.region]) and dataset.summary(name).status in (
                "new",
                "edited",
            ):
                ready_words.append((name, coloured.found.sha256, coloured.found.segmentation))
        return ready_words

    def confirm_line(self) -> None:
        """Confirm those words of the current line that are in view, in colour, and agree with their texts."""
        session = self._session
        session.flush()
        dataset = session.dataset
        layout = session.layout
        if dataset is None or layout is None:
            return
        place = layout.place_of(Name.of(session.name).word or 0)
        if place is None:
            return
        line = layout.lines[place[0]]
        names = self._word_names(line)
        if not self._coloured_names.issuperset(names):
            session.requests.show_message(tr("The result for this line is not ready yet."))
            return

        def confirmed(confirmed_names: list[str]) -> None:
            remaining = [name for name in names if dataset.summary(name).status in review.TO_DO]
            if confirmed_names and remaining:
                session.open_word(remaining[0])
            else:
                review.go_on(session, past=names)
            message = tr(
                "Confirmed: {count}. Left in that line: {left}.",
                count=len(confirmed_names),
                left=len(remaining),
            )
            session.requests.show_message(message)

        review.confirm_many(session, self._checked_words(dataset, line), session.methods.recipe, confirmed)
