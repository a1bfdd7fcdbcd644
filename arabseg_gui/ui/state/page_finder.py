"""Splitting pages and lines into words in the background: the current one, the next, or all of them."""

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
_LAYING = tr_noop("Laying the new texts")


class PageFinder(QObject):
    """Has the worker split a page or a line into words when it is opened, and then prepare the next one."""

    def __init__(self, session: Session, long_task: LongTask, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self._long_task = long_task
        self._job: Job | None = None
        self._prepared: dict[str, Recipe] = {}
        self._held: set[str] = set()
        """The pages that the long task is splitting anew."""
        self._look_soon = CoalescingTimer(self, self._look)
        session.folder_opened.connect(self._start_afresh)
        session.word_opened.connect(self._look)
        session.word_changed.connect(self._look)

    def stop(self) -> None:
        self._drop()
        self._prepared.clear()
        self._look_soon.stop()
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

    def _look(self) -> None:
        """Split the page on show if it needs that. If it has its words, prepare it or the next one."""
        session = self._session
        dataset = session.dataset
        page = page_of(session.name)
        if dataset is None or session.opened is None or page == session.page_awaited or page in self._held:
            return
        if session.analysis and session.analysis.awaits_words:
            declined = page in session.page_failures or page in session.left_whole
            if not declined and needs_splitting(dataset, page):
                image = session.opened.image if session.opened.has_ink else None
                self._ask(page, image, Priority.ON_SHOW)
                session.refresh()
        elif session.layout and not session.busy:
            for each in (page, page_after(session.order, session.name)):
                if not each or each in self._held or self._prepared.get(each) == session.methods.recipe:
                    continue
                if each != session.page_awaited:
                    self._prepare(dataset, each)
                return

    def _prepare(self, dataset: DataSet, page: str) -> None:
        """Find a page's words or, if it has them, make any run that its first word lacks."""
        session = self._session
        name = dataset.pages.samples_of(page)[0]
        recipe = session.methods.recipe
        if needs_splitting(dataset, page):
            self._ask(page, None, Priority.LATER)
            return
        self._prepared[page] = recipe
        if name != page and page != page_of(session.name):
            sample = dataset.sample(name)
            text = dataset.summary(name).given_text

            def work(_: Task) -> None:
                sample.page_picture()
                if not session.settings.blind:
                    segment_with_worker(sample, recipe, text, Priority.LATER)

            run_in_background(self, work, ignore, ignore)  # the word says why, when it is opened
        self._look()

    def _ask(self, page: str, image: WordImage | None, priority: Priority) -> None:
        """Ask for a page's words. Given its `image`, the worker need not find the lines again."""
        self._drop()
        self._session.page_awaited = page
        find = partial(self.splitter(page).find, image)
        self._job = ask_worker(self, find, priority, partial(self._found, page))

    def _drop(self) -> None:
        if self._job:
            self._job.cancel()
        self._session.page_awaited = None

    def _hold(self, pages: Iterable[str] = ()) -> None:
        """Leave these pages to the long task, and take up any others again."""
        self._held = set(pages)
        if self._session.page_awaited in self._held:
            self._drop()
        if not self._held:
            self._look_soon.request()

    def _found(self, page: str, outcome: Layout | Exception | None) -> None:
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
        if needs_splitting(dataset, page):  # it has failed, and is not to be tried again unasked
            self._prepared[page] = session.methods.recipe
        session.follow_pages(page)

    def read_again(self, label: str, work: Callable[[PageSplitter], Layout]) -> None:
        """Give the current page a layout that takes a while to find, as one undo step. `work` is pickled."""
        session = self._session
        editor = self._session.editor
        page = page_of(self._session.name)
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
            self._session.page_failures.pop(page, None)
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
        self._long_task.start(tr(label), in_worker, done, ended=self._hold)
        self._hold([page])

    def find_all(self, then: Callable[[], object] | None = None) -> None:
        """Split every page and line that has no words yet."""
        if self._session.dataset:
            self._run_tasks(folder_splitting.pending_tasks, then=then)

    def lay_texts(self, pages: list[str]) -> None:
        """Give split pages the texts that have changed in the folder's files."""
        self._run_tasks(partial(folder_splitting.pending_tasks, pages=pages), pages, title=_LAYING)

    def follow_form(self, old_text: str, also: str = "") -> None:
        """Bring the split pages up to date with their form. See `folder_splitting.form_tasks`."""
        assert self._session.dataset is not None
        self.stop()
        chosen = partial(folder_splitting.form_tasks, old_text=old_text, also=also)
        self._run_tasks(chosen, self._session.dataset.pages.names())

    def _run_tasks(
        self,
        chosen: Callable[[DataSet, Recipe, Task], list[PageTask]],
        held: Iterable[str] = (),
        then: Callable[[], object] | None = None,
        title: str = _FINDING,
    ) -> None:
        """Split pages as the long task, and store those that are finished, even after a cancel."""
        session = self._session
        dataset = session.dataset
        assert dataset is not None
        recipe = session.methods.recipe_of(DEFAULT_METHOD)
        finished: list[tuple[PageTask, PageOutcome]] = []
        is_complete = False

        def work(task: Task) -> None:
            nonlocal is_complete
            jobs = max(1, core_count() - 1)
            for done in folder_splitting.run_tasks(chosen(dataset, recipe, task), None, jobs, task):
                finished.append(done)
            is_complete = True

        def store() -> Iterator[str]:
            for task, found in finished:
                outcome = folder_splitting.store(dataset, task, found)
                if outcome.error:
                    session.page_failures[task.page] = outcome.error
                yield task.page if outcome.layout else ""

        def ended() -> None:
            self._hold()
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
        self._hold(held)
