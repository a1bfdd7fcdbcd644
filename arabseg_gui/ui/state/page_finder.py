"""Splitting pages and lines into words in the background: the current one, the next, or all of them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
from PySide6.QtCore import QObject

from arabseg_gui.batch import folder_splitting
from arabseg_gui.batch.folder_splitting import PageOutcome, PageTask, is_unsaved
from arabseg_gui.batch.page_splitting import PageSplitter, cut_page, needs_splitting
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp
from arabseg_gui.core.task import Task
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.labelling.layout_finding import with_kept_words
from arabseg_gui.labelling.page_editor import labelled_words, replace_layout
from arabseg_gui.methods.registry import DEFAULT_METHOD
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.ui.background.long_task import LongTask
from arabseg_gui.ui.background.threads import Job, pause_jobs, run_in_background, workers
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import errors
from arabseg_gui.ui.toolkit.i18n import tr
from arabseg_gui.ui.toolkit.widgets import CoalescingTimer

_WORDS_OF_A_TASK = 12
_PAGE_BYTES = 60_000  # a smaller file is read so soon that nothing would be gained


class PageFinder(QObject):
    """Splits a page or a line into words when it is opened, and then prepares the next one."""

    def __init__(self, session: Session, long_task: LongTask, parent: QObject) -> None:
        super().__init__(parent)
        self._session, self._long_task = session, long_task
        self._jobs: dict[str, Job] = {}
        self._prepared: dict[str, Recipe] = {}
        self._held: set[str] = set()
        """The pages that the long task is splitting anew."""
        self._look_soon = CoalescingTimer(self, self._look)
        session.folder_opened.connect(self.stop)
        session.folder_opened.connect(self._warm_up)
        session.word_opened.connect(self._look)
        session.word_changed.connect(self._look)

    def stop(self) -> None:
        for page in list(self._jobs):
            self._end(page)
        self._prepared.clear()
        self._look_soon.stop()
        self._session.page_failures.clear()
        self._session.left_whole.clear()

    def _warm_up(self) -> None:
        """Load the network while the lines of a page are being found, if the folder begins with one."""
        dataset = self._session.dataset
        recipe = self._session.methods.recipe_of(DEFAULT_METHOD)
        if dataset and dataset.files and not dataset.pages.layout(dataset.names[0]):
            size = (stamp(dataset.root / dataset.files[0]) or (0, 0))[1]
            if size > _PAGE_BYTES:
                stroke = WordImage.from_ink(np.pad(np.ones((4, 40), bool), 8))
                run_in_background(self, lambda _: recipe.run(stroke), bool, bool, urgent=True)

    def splitter(self, page: str) -> PageSplitter:
        session = self._session
        assert session.dataset is not None
        return PageSplitter.of(session.dataset, page, session.methods.recipe_of(DEFAULT_METHOD))

    def _look(self) -> None:
        session = self._session
        dataset = self._session.dataset
        page = page_of(self._session.name)
        if dataset is None or session.opened is None or page in self._jobs or page in self._held:
            return
        if session.analysis and session.analysis.awaits_words:
            declined = page in session.page_failures or page in session.left_whole
            if not declined and needs_splitting(dataset, page):
                self._split_current(page, session.opened.image)
                session.refresh()
        elif session.layout and not session.busy:
            wanted = (page, self._page_after(page))
            for passed in self._jobs.keys() - wanted:
                self._end(passed)
                self._prepared.pop(passed, None)
            for each in filter(None, wanted):
                if (
                    each not in self._jobs
                    and each not in self._held
                    and self._prepared.get(each) != session.methods.recipe
                ):
                    return self._prepare(dataset, each)

    def _page_after(self, page: str) -> str:
        order, name = self._session.order, self._session.name
        following = map(page_of, islice(order, order.index(name), None)) if name in order else iter(())
        return next((each for each in following if each != page), "")

    def _start(
        self, page: str, work: Callable[[], object], done: Callable[..., object], urgent: bool = False
    ) -> None:
        """Work on a page. The next page has its own lane, so that the current one never waits for it."""

        def finish(outcome: object) -> None:
            self._end(page)
            if isinstance(outcome, Exception):
                self._session.page_failures[page] = errors.describe(outcome)
                outcome = None
            done(outcome)

        current = page == page_of(self._session.name)
        self._session.pages_awaited.add(page)
        self._jobs[page] = run_in_background(
            self, lambda _: work(), finish, finish, lane="page" if current else "next page", urgent=urgent
        )

    def _end(self, page: str) -> None:
        self._jobs.pop(page).cancel()
        self._session.pages_awaited.discard(page)

    def _hold(self, pages: Iterable[str] = ()) -> None:
        """Leave these pages to the long task, and take up any others again."""
        self._held = set(pages)
        for page in self._held & self._jobs.keys():
            self._end(page)
            self._prepared.pop(page, None)
        if not self._held:
            self._look_soon.request()

    def _split_current(self, page: str, image: WordImage) -> None:
        """Show a long page's first line, and go on with the whole."""

        def go_on(first: Layout | None) -> None:
            if page not in self._session.page_failures:
                pause_jobs(longer=True)  # the first word is shown first
                self._start(
                    page, partial(splitter.run_if_several, image), partial(self._found, page), not first
                )
            if first or page in self._session.page_failures:
                self._found(page, first)

        splitter = self.splitter(page)
        self._start(page, partial(splitter.first_line, image), go_on, urgent=True)

    def _prepare(self, dataset: DataSet, page: str) -> None:
        """Find the page's words or, if it has them, their proposals; and decode its picture."""
        recipe = self._prepared[page] = self._session.methods.recipe
        layout = dataset.pages.layout(page)
        sample = dataset.sample(dataset.pages.samples_of(page)[0])

        def find(task: PageTask) -> Layout | None:
            if found := folder_splitting.run_task(None, task).layout:
                task.splitter.sample.on_page(found).page_picture()
            return found

        def cut() -> bool:
            sample.page_picture()
            return not self._session.settings.blind and cut_page(sample, recipe)

        if layout and layout.lines and layout.is_finished:
            self._start(page, cut, self._proposals_ready)
        elif needs_splitting(dataset, page):
            self._start(page, partial(find, PageTask(page, self.splitter(page))), partial(self._found, page))

    def _proposals_ready(self, changed: bool | None) -> None:
        if changed:
            self._session.check_results()
        self._look()

    def _found(self, page: str, layout: Layout | None) -> None:
        session = self._session
        dataset = self._session.dataset
        assert dataset is not None
        before = dataset.pages.layout(page)
        try:
            if layout is None:
                session.left_whole |= {page} & {session.name}  # another may yet be turned upright
            elif needs_splitting(dataset, page):
                mended = [word for word in before.words() if word.mended] if before else []
                layout = with_kept_words(layout, mended)
                if dataset.pages.set_unsaved_layout(page, layout) is before:  # the user's work has stored it
                    replace_layout(dataset, page, layout)
        except ArabsegError as error:
            session.page_failures[page] = errors.describe(error)
        session.follow_pages(page)
        if before:
            session.check_results()

    def read_again(self, label: str, work: Callable[[PageSplitter], Layout]) -> None:
        """Give the current page a layout that takes a while to find, as one undo step."""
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
                return session.requests.show_message(
                    tr("The page was changed meanwhile, and is left as it is.")
                )
            session.flush()
            newly_labelled = [
                word for word in labelled_words(editor.dataset, page) if word not in splitter.kept
            ]
            layout = editor.change_layout(page, with_kept_words(layout, newly_labelled), label)
            self._session.page_failures.pop(page, None)
            session.follow_pages(page)
            session.check_results()
            words = list(layout.words())
            session.requests.show_message(
                tr(
                    "Lines: {lines}. Words: {words}. Words that do not fit the text: {misfits}.",
                    lines=len(layout.lines),
                    words=len(words),
                    misfits=sum(word.misfit for word in words),
                )
            )

        self._long_task.start(tr(label), lambda _: work(splitter), done, self._hold)
        self._hold([page])

    def find_all(self, then: Callable[[], object] = bool) -> None:
        """Split every page and line that has no words yet."""
        if dataset := self._session.dataset:

            def chosen(task: Task) -> list[PageTask]:
                pages = dict.fromkeys(page_of(each.name) for each in dataset.summaries(task=task))
                found = []
                for page in pages:
                    task.check()
                    split = needs_splitting(dataset, page)
                    if split or is_unsaved(dataset, page):
                        found.append(PageTask(page, self.splitter(page), split))
                return found

            self._run_tasks(dataset, chosen, then)

    def follow_form(self, old_text: str, also: str = "") -> None:
        """Bring the split pages up to date with their form, which had `old_text` before.

        A page that has a text of its own keeps it, except for the page `also`.
        """
        dataset = self._session.dataset
        assert dataset is not None
        self.stop()

        def chosen(_: Task) -> list[PageTask]:
            tasks = []
            for page in dataset.pages.names():
                splitter = self.splitter(page)
                form = splitter.form
                own = splitter.layout.given_text if splitter.layout else ""
                if page == also or own.split() in ([], old_text.split()):
                    tasks.append(PageTask(page, replace(splitter, text="" if form.any_order else form.text)))
            return tasks

        self._run_tasks(dataset, chosen, bool)
        self._hold(dataset.pages.names())

    def _run_tasks(
        self,
        dataset: DataSet,
        chosen: Callable[[Task], list[PageTask]],
        then: Callable[[], object],
    ) -> None:
        """Split pages as the long task, and store those that are finished, even after a cancel."""
        session = self._session
        finished = list[tuple[PageTask, PageOutcome]]()

        def work(task: Task) -> None:
            tasks = chosen(task)
            jobs = workers(len(tasks) * _WORDS_OF_A_TASK)
            for done in folder_splitting.run_tasks(tasks, None, jobs, task):
                finished.append(done)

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
            session.check_results()
            failed = sum(task.page in session.page_failures for task, _ in finished)
            session.requests.show_message(
                tr("Pages split into words: {count}. Failed: {failed}.", count=len(pages), failed=failed)
            )
            if complete:
                then()

        def done(_: object) -> None:
            complete.append(True)
            if not session.slicer.running:
                then()

        complete: list[bool] = []
        self._long_task.start(tr("Finding the words of every page"), work, done, ended)
