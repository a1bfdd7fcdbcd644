"""Splitting pages and lines into words in the background: the open one, then the next, or all of them."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from PySide6.QtCore import QObject

from arabseg_gui.batch import folder_splitting
from arabseg_gui.batch.folder_splitting import PageOutcome, PageTask
from arabseg_gui.batch.page_splitting import PageSplitter, needs_splitting
from arabseg_gui.batch.pool import core_count
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import segment_with_worker
from arabseg_gui.batch.worker import WORKER, Priority, warm_up_for
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import Task
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.labelling.layout_finding import with_kept_words
from arabseg_gui.labelling.page_editor import labelled_words
from arabseg_gui.methods.registry import DEFAULT_METHOD
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.sample_name import page_after, page_of
from arabseg_gui.ui.background.long_task import LongTask
from arabseg_gui.ui.background.threads import Job, ask_worker, ignore, run_in_background
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import errors
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop
from arabseg_gui.ui.toolkit.widgets import CoalescingTimer

_FINDING = tr_noop("Finding the words of every page")
_APPLYING_TEXTS = tr_noop("Applying the new texts")


class PageFinder(QObject):
    def __init__(self, session: Session, long_task: LongTask, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self._long_task = long_task
        self._job: Job | None = None
        self._prepared_with: dict[str, Recipe] = {}
        self._reserved_pages: set[str] = set()
        """The pages that the long task is splitting. No other job may split them meanwhile."""
        self._split_soon = CoalescingTimer(self, self._split_or_prepare)
        session.folder_opened.connect(self._start_afresh)
        session.word_opened.connect(self._split_or_prepare)
        session.word_changed.connect(self._split_or_prepare)

    def stop(self) -> None:
        self._cancel_request()
        self._prepared_with.clear()
        self._split_soon.stop()
        self._session.page_failures.clear()
        self._session.left_whole.clear()

    def _start_afresh(self) -> None:
        self.stop()
        if self._session.dataset:
            warm_up_for(self._session.dataset.root)

    def splitter(self, page: str) -> PageSplitter:
        session = self._session
        assert session.dataset is not None
        return PageSplitter.of(session.dataset, page, session.methods.recipe_of(DEFAULT_METHOD))

    def _split_or_prepare(self) -> None:
        """Split the open page if it has no words yet. Otherwise prepare it, or else the next page."""
        session = self._session
        dataset = session.dataset
        page = page_of(session.name)
        is_being_split = page == session.page_awaited or page in self._reserved_pages
        if dataset is None or session.opened is None or is_being_split:
            return
        if session.analysis and session.analysis.awaits_words:
            was_tried = page in session.page_failures or page in session.left_whole
            if not was_tried and needs_splitting(dataset, page):
                image = session.opened.image if session.opened.has_ink else None
                self._request_words(page, image, Priority.ON_SHOW)
                session.refresh()
        elif session.layout and not session.busy:
            for candidate in (page, page_after(session.order, session.name)):
                is_prepared = self._prepared_with.get(candidate or "") == session.methods.recipe
                if not candidate or is_prepared or candidate in self._reserved_pages:
                    continue
                if candidate != session.page_awaited:
                    self._prepare(dataset, candidate)
                return

    def _prepare(self, dataset: DataSet, page: str) -> None:
        """Find a page's words. If it has them already, segment its first word ahead of time."""
        session = self._session
        name = dataset.pages.samples_of(page)[0]
        recipe = session.methods.recipe
        if needs_splitting(dataset, page):
            self._request_words(page, None, Priority.LATER)
            return
        self._prepared_with[page] = recipe
        if name != page and page != page_of(session.name):
            sample = dataset.sample(name)
            text = dataset.summary(name).given_text

            def work(_: Task) -> None:
                sample.page_picture()
                if not session.settings.blind:
                    segment_with_worker(sample, recipe, text, Priority.LATER)

            run_in_background(self, work, ignore, ignore)  # an error shows when the word is opened
        self._split_or_prepare()

    def _request_words(self, page: str, image: WordImage | None, priority: Priority) -> None:
        """Ask for a page's words. Given its `image`, the worker need not find the lines again."""
        self._cancel_request()
        self._session.page_awaited = page
        find = partial(self.splitter(page).find, image)
        self._job = ask_worker(self, find, priority, partial(self._store_words, page))

    def _cancel_request(self) -> None:
        if self._job:
            self._job.cancel()
        self._session.page_awaited = None

    def _reserve(self, pages: Iterable[str] = ()) -> None:
        """Reserve these pages for the long task. With no pages, end the reservation."""
        self._reserved_pages = set(pages)
        if self._session.page_awaited in self._reserved_pages:
            self._cancel_request()
        if not self._reserved_pages:
            self._split_soon.request()

    def _store_words(self, page: str, outcome: Layout | Exception | None) -> None:
        session = self._session
        dataset = session.dataset
        assert dataset is not None
        session.page_awaited = None
        try:
            if isinstance(outcome, Exception):
                raise outcome
            if outcome is not None:
                folder_splitting.adopt(dataset, page, outcome)
            elif page == session.name:  # a page that is not on show may yet be turned upright
                session.left_whole.add(page)
        except ArabsegError as error:
            session.page_failures[page] = errors.describe(error)
        if needs_splitting(dataset, page):  # it failed: mark it as prepared, so that it is not tried again
            self._prepared_with[page] = session.methods.recipe
        session.follow_pages(page)

    def read_again(self, label: str, work: Callable[[PageSplitter], Layout]) -> None:
        """Replace the open page's layout with the result of `work`, which runs in the worker process."""
        session = self._session
        editor = session.editor
        page = page_of(session.name)
        assert editor is not None
        session.flush()
        splitter = self.splitter(page)

        def done(layout: Layout) -> None:
            if editor is not session.editor:
                return
            if editor.dataset.pages.layout(page) != splitter.layout:
                session.requests.show_message(tr("The page was changed meanwhile, and is left as it is."))
                return
            session.flush()
            newly_labelled = [
                word for word in labelled_words(editor.dataset, page) if word not in splitter.kept
            ]
            layout = editor.change_layout(page, with_kept_words(layout, newly_labelled), label)
            session.page_failures.pop(page, None)
            session.follow_pages(page)
            words = list(layout.words())
            session.requests.show_message(
                tr(
                    "Lines: {lines}. Words: {words}. Words that do not fit the text: {misfits}.",
                    lines=len(layout.lines),
                    words=len(words),
                    misfits=sum(word.misfit for word in words),
                )
            )

        in_worker = partial(WORKER.wait_for, partial(work, splitter), Priority.ON_SHOW)
        self._long_task.start(tr(label), in_worker, done, ended=self._reserve)
        self._reserve([page])

    def find_all(self, then: Callable[[], object] | None = None) -> None:
        """Split every page and line that has no words yet."""
        if self._session.dataset:
            self._run_tasks(folder_splitting.pending_tasks, then=then)

    def lay_texts(self, pages: list[str]) -> None:
        """Apply the changed texts in the folder's files to pages that are already split."""
        self._run_tasks(partial(folder_splitting.pending_tasks, pages=pages), pages, title=_APPLYING_TEXTS)

    def follow_form(self, old_text: str, also: str = "") -> None:
        """Update split pages after their form (shared text, ignored regions) changed. See `form_tasks`."""
        assert self._session.dataset is not None
        self.stop()
        list_tasks = partial(folder_splitting.form_tasks, old_text=old_text, also=also)
        self._run_tasks(list_tasks, self._session.dataset.pages.names())

    def _run_tasks(
        self,
        list_tasks: Callable[[DataSet, Recipe, Task], list[PageTask]],
        reserved_pages: Iterable[str] = (),
        then: Callable[[], object] | None = None,
        title: str = _FINDING,
    ) -> None:
        """Split pages as the long task, and store those finished. Call `then` only if it ran to its end."""
        session = self._session
        dataset = session.dataset
        assert dataset is not None
        recipe = session.methods.recipe_of(DEFAULT_METHOD)
        finished: list[tuple[PageTask, PageOutcome]] = []
        is_complete = False

        def work(task: Task) -> None:
            nonlocal is_complete
            jobs = max(1, core_count() - 1)
            for done in folder_splitting.run_tasks(list_tasks(dataset, recipe, task), None, jobs, task):
                finished.append(done)
            is_complete = True

        def store() -> Iterator[str]:
            for task, page_outcome in finished:
                outcome = folder_splitting.store(dataset, task, page_outcome)
                if outcome.error:
                    session.page_failures[task.page] = outcome.error
                yield task.page if outcome.layout else ""

        def ended() -> None:
            self._reserve()
            if dataset is session.dataset:
                session.flush()
                session.slicer.run(store(), stored)

        def stored(pages: list[str]) -> None:
            session.follow_pages(*pages)
            failed = sum(task.page in session.page_failures for task, _ in finished)
            session.requests.show_message(
                tr("Pages split into words: {count}. Failed: {failed}.", count=len(pages), failed=failed)
            )
            if then and is_complete:
                then()

        self._long_task.start(tr(title), work, ignore, ended)
        self._reserve(reserved_pages)
