"""Splitting all of a data set's lines and pages into words, and storing every word's proposal."""

import contextlib
from collections.abc import Generator, Iterable
from dataclasses import dataclass, replace
from functools import partial

from arabseg_gui.batch.page_splitting import PageSplitter, needs_splitting
from arabseg_gui.batch.pool import ordered_map
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import is_page_word, segment_image
from arabseg_gui.batch.stored_proposals import ProposalReader
from arabseg_gui.batch.word_proposals import propose, to_store
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.labelling.layout_finding import with_kept_words
from arabseg_gui.labelling.page_editor import replace_layout
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.model.sample_name import page_of


@dataclass(frozen=True)
class PageTask:
    """The work on one file or page: finding its words, and then proposing for its samples."""

    page: str
    splitter: PageSplitter | None = None
    """None if its words are not to be found."""
    samples: tuple[tuple[Sample, str], ...] = ()
    """The samples that lack a stored proposal, with their texts. Newly found words are used instead."""


@dataclass(frozen=True)
class PageOutcome:
    """What came of a `PageTask`."""

    layout: Layout | None = None
    """The new layout, which is still to be stored."""
    warning: str = ""
    """Why a page was not split, or why its proposals were not stored."""
    error: str = ""
    proposals: bytes = b""
    """Encoded proposals, in addition to those in the layout's `new_proposals`."""


def lacking_samples(
    dataset: DataSet, recipe: Recipe, summaries: Iterable[Summary]
) -> dict[str, tuple[tuple[Sample, str], ...]]:
    """Return, by page, the unconfirmed samples that have no stored proposal, each with its text."""
    samples_by_page: dict[str, tuple[tuple[Sample, str], ...]] = {}
    for summary, stored_proposal in ProposalReader(recipe).find_all(dataset, summaries):
        page = page_of(summary.name)
        if page not in samples_by_page:  # every page gets an entry, even if it lacks nothing
            samples_by_page[page] = ()
        if stored_proposal is None and summary.status not in ("confirmed", "damaged"):
            with_text = (dataset.sample(summary.name), summary.given_text)
            samples_by_page[page] = (*samples_by_page[page], with_text)
    return samples_by_page


def pending_tasks(
    dataset: DataSet, recipe: Recipe, task: Task, pages: Iterable[str] | None = None
) -> list[PageTask]:
    """Make a task for each page whose words are still to be found or saved. None means all pages."""
    if pages is None:
        dataset.pages.count(dataset.files)
        pages = [page for file in dataset.files for page in dataset.pages.of_file(file)]
    tasks = []
    for page in pages:
        task.check()
        if needs_splitting(dataset, page):
            tasks.append(PageTask(page, PageSplitter.of(dataset, page, recipe)))
        elif is_unsaved(dataset, page):
            tasks.append(PageTask(page))
    return tasks


def form_tasks(dataset: DataSet, recipe: Recipe, task: Task, old_text: str, also: str) -> list[PageTask]:
    """Make the tasks that apply a changed form to the pages that are already split.

    A form holds the text that all the pages share. `old_text` is that text before the change. A page that has
    a different text of its own is skipped. The page named `also` is never skipped.
    """
    tasks = []
    for page in dataset.pages.names():
        task.check()
        splitter = PageSplitter.of(dataset, page, recipe)
        form = splitter.form
        page_words = splitter.layout.given_text.split() if splitter.layout else []
        has_its_own_text = bool(page_words) and page_words != old_text.split()
        if page == also or not has_its_own_text:
            # If the form's words may come in any order, the splitter uses them as a word list, not as a text.
            new_text = "" if form.any_order else form.text
            tasks.append(PageTask(page, replace(splitter, text=new_text)))
    return tasks


def run_task(recipe: Recipe | None, task: PageTask) -> PageOutcome:
    """Find a page's words if the task has a splitter, and then compute the proposals that are missing.

    With no `recipe`, only find the words. Nothing is saved here: see `store`. Raises ArabsegError.
    """
    splitter = task.splitter
    samples = task.samples
    layout = None
    if splitter and splitter.layout and splitter.layout.lines:  # it is known to be a page or a line
        layout = splitter.run()
    elif splitter:  # it may turn out to be a single word, which gets no layout
        image = splitter.image()
        if image.warnings:
            return PageOutcome(warning=image.warnings[0])
        layout = splitter.run_if_several(image)
    if recipe is None:
        return PageOutcome(layout)
    if splitter and layout:
        # Propose for the words that were just found. Finding them has made proposals too, so reuse those.
        known_proposals = splitter.stored_proposals._replace(unsaved=layout.new_proposals)
        page = replace(splitter.sample, proposals=known_proposals)
        samples = tuple((page.on_page(layout, word.region), word.text) for word in layout.words())
    new_proposals, error = _propose_for(samples, recipe)
    return PageOutcome(layout, error=error, proposals=new_proposals)


def _propose_for(samples: Iterable[tuple[Sample, str]], recipe: Recipe) -> tuple[bytes, str]:
    """Compute the proposals that some samples lack.

    Return the encoded proposals for words of pages, and the last error. Other samples' results only go into
    the cache.
    """
    results = []
    error = ""
    reader = ProposalReader(recipe)
    for sample, text in samples:
        if not is_page_word(sample, recipe):
            error = segment_image(sample, recipe, text).error
        elif reader.find(sample, text) is None:
            try:
                results.append(propose(sample, recipe, text))
            except ArabsegError as failure:
                error = str(failure)
    return to_store(results), error


def run_tasks(
    tasks: Iterable[PageTask],
    recipe: Recipe | None,
    jobs: int | None = None,
    task: Task = UNWATCHED,
) -> Generator[tuple[PageTask, PageOutcome], None, None]:
    """Yield each task with its outcome, which `store` then saves."""
    work = list(tasks)
    outcomes = ordered_map(
        partial(run_task, recipe),
        work,
        failed=lambda _, cause: PageOutcome(error=cause),
        jobs=jobs,
        task=task,
    )
    with contextlib.closing(outcomes):
        yield from zip(work, outcomes, strict=True)


def is_unsaved(dataset: DataSet, page: str) -> bool:
    """Say whether the window has found a page's words, and holds them only in memory."""
    state = dataset.pages.find(page).page
    return state.layout is not None and not state.stored


def adopt(dataset: DataSet, page: str, layout: Layout) -> None:
    """Give a page the layout that was found automatically. Raises ArabsegError.

    Words whose ink a person has corrected are kept. The layout stays in memory only, unless the page has a
    stored layout already.
    """
    if not needs_splitting(dataset, page):
        return
    old_layout = dataset.pages.layout(page)
    corrected_words = [word for word in old_layout.words() if word.mended] if old_layout else []
    layout = with_kept_words(layout, corrected_words)
    layout_in_use = dataset.pages.set_unsaved_layout(page, layout)
    # That call leaves a stored layout with lines in use. Only a save can replace such a layout.
    if layout_in_use is old_layout:
        replace_layout(dataset, page, layout)


def _was_worked_on_since(dataset: DataSet, page: str, before: Layout | None) -> bool:
    """Say whether someone has worked on a page since it had the layout `before`."""
    if dataset.pages.layout(page) != before:
        return True
    # A page with no layout stops needing a split when a person labels, skips or flags it as a whole.
    return before is None and not needs_splitting(dataset, page)


def store(dataset: DataSet, task: PageTask, outcome: PageOutcome) -> PageOutcome:
    """Save a new layout, unless someone has worked on the page meanwhile. Then save the proposals.

    A failure to save the layout is returned as `error`. A failure to save the proposals is only a `warning`,
    since they stay in memory.
    """
    page = task.page
    try:
        if outcome.layout and task.splitter:
            if _was_worked_on_since(dataset, page, task.splitter.layout):
                return PageOutcome()
            outcome = replace(outcome, layout=replace_layout(dataset, page, outcome.layout))
        elif is_unsaved(dataset, page):
            # The window found these words earlier. Save them, so that they have the same names everywhere.
            dataset.pages.save(page, dataset.pages.layout(page))
    except ArabsegError as error:
        return PageOutcome(error=str(error))
    dataset.pages.add_proposals(page, outcome.proposals)
    try:
        dataset.pages.save_proposals(page)
    except ArabsegError as error:
        return replace(outcome, warning=str(error), proposals=b"")
    return replace(outcome, proposals=b"")


def _run_and_store(
    dataset: DataSet, tasks: list[PageTask], recipe: Recipe, jobs: int | None, task: Task
) -> dict[str, PageOutcome]:
    outcomes = run_tasks(tasks, recipe, jobs, task)
    with contextlib.closing(outcomes):
        return {each.page: store(dataset, each, outcome) for each, outcome in outcomes}


def split_folder(
    dataset: DataSet, recipe: Recipe, jobs: int | None = None, task: Task = UNWATCHED
) -> dict[str, PageOutcome]:
    """Find and store the words of each line and page that has none yet, and the recipe's proposals.

    Each page is saved as it is done, so a second run goes on where a first was stopped. Raises Cancelled.
    """
    samples_by_page = lacking_samples(dataset, recipe, dataset.summaries(task=task))
    tasks = []
    for page, samples in samples_by_page.items():
        if needs_splitting(dataset, page):
            tasks.append(PageTask(page, PageSplitter.of(dataset, page, recipe), samples))
        elif samples or is_unsaved(dataset, page):
            tasks.append(PageTask(page, samples=samples))
    outcomes = dict.fromkeys(samples_by_page, PageOutcome())
    outcomes.update(_run_and_store(dataset, tasks, recipe, jobs, task))
    return outcomes


def store_proposals(
    dataset: DataSet, recipe: Recipe, jobs: int | None = None, task: Task = UNWATCHED
) -> None:
    """Store the proposals that the words of split pages lack. Raises Cancelled."""
    tasks = []
    for page, samples in lacking_samples(dataset, recipe, dataset.summaries(task=task)).items():
        if any(is_page_word(sample, recipe) for sample, _ in samples):
            tasks.append(PageTask(page, samples=samples))
        else:
            # Nothing needs computing. But the window may hold proposals in memory only, so save those.
            store(dataset, PageTask(page), PageOutcome())
    _run_and_store(dataset, tasks, recipe, jobs, task)
