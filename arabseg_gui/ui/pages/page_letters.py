"""All the letters of the page in colour, so that a line can be checked and confirmed at a glance."""

import contextlib
from functools import partial

from PySide6.QtCore import QObject

from arabseg_gui.batch.found import Found, as_opened
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import Task
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.layout import PageLine
from arabseg_gui.truth.model.sample_name import Name, page_of, word_name
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.pages.page_canvas import ColouredWord, PageCanvas
from arabseg_gui.ui.state import review
from arabseg_gui.ui.state.label_checks import against_text
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting
from arabseg_gui.ui.toolkit.i18n import tr


def _coloured(found: Found, text: str, colours: list[int] | None = None) -> ColouredWord:
    tint = painting.tint_image(found.segmentation, colours or ())
    return ColouredWord(found, tint, colours or [], bool(against_text(found.segmentation, text)))


def _read(dataset: DataSet, names: list[str], recipe: Recipe | None, task: Task) -> dict[str, ColouredWord]:
    """Colour some words. One that cannot be read is left out, and says why when it is opened."""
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
        self._session, self._canvas = session, canvas
        self._job: Job | None = None
        self._key: object = None
        self._read: set[str] = set()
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
        self._read.difference_update(names)
        self._refresh()

    def _names(self, line: PageLine) -> list[str]:
        return [word_name(page_of(self._session.name), word.id) for word in line.words]

    def _refresh(self) -> None:
        session = self._session
        dataset = self._session.dataset
        layout = self._session.layout
        recipe = None if session.settings.blind else session.methods.recipe
        key = session.settings.page_letters and (dataset, page_of(session.name), recipe)
        if key != self._key:
            if self._job:
                self._job.cancel()
            self._key = key
            self._read = set()
            self._canvas.words.letters = {}
            self._canvas.viewport().update()
        if not key or dataset is None or layout is None:
            return
        document = session.document
        word = Name.of(session.name).word
        if word and document and document.segmentation and (document.has_own_cuts or not session.busy):
            found = Found(document.segmentation, document.sha256, not document.has_own_cuts)
            if recipe or not found.proposed:
                self._canvas.words.letters[word] = _coloured(found, document.text, session.colours)
                self._canvas.viewport().update()
        if (self._job and self._job.running) or session.busy:
            return
        here = (layout.place_of(word or 0) or (0, 0))[0]
        for row in sorted(range(len(layout.lines)), key=lambda row: abs(row - here)):
            if names := [name for name in self._names(layout.lines[row]) if name not in self._read]:
                work = partial(_read, dataset, names, recipe)
                self._job = run_in_background(self, work, partial(self._take, names), lane="gallery")
                return

    def _take(self, names: list[str], words: dict[str, ColouredWord]) -> None:
        self._read.update(names)
        for name in names:
            self._canvas.words.letters.pop(Name.of(name).word or 0, None)
        for name, word in words.items():
            self._canvas.words.letters[Name.of(name).word or 0] = word
            if word.found.proposed and self._session.editor:
                self._session.editor.proposed_for.add(name)
        self._canvas.viewport().update()
        self._refresh()

    def confirm_line(self) -> None:
        """Confirm the words of the current line that are in view in colour, and fit their texts."""
        session = self._session
        shown = self._canvas.words
        session.flush()
        dataset, layout = session.dataset, session.layout
        if not (dataset and layout and (place := layout.place_of(Name.of(session.name).word or 0))):
            return
        line = layout.lines[place[0]]
        view = self._canvas.view.viewRect()
        names = self._names(line)
        if not self._read.issuperset(names):
            return session.requests.show_message(tr("The result for this line is not ready yet."))
        right = [
            (name, coloured.found.sha256, coloured.found.segmentation)
            for name, word in zip(names, line.words, strict=True)
            if (coloured := shown.letters.get(word.id))
            and not coloured.contradicts
            and view.contains(shown.boxes[word.region])
            and dataset.summary(name).status in ("new", "edited")
        ]

        def confirmed(done: list[str]) -> None:
            left = [name for name in names if dataset.summary(name).status in review.TO_DO]
            if done and left:
                session.open_word(left[0])
            else:
                review.go_on(session, past=names)
            said = tr("Confirmed: {count}. Left in that line: {left}.", count=len(done), left=len(left))
            session.requests.show_message(said)

        review.confirm_many(session, right, session.methods.recipe, confirmed)
