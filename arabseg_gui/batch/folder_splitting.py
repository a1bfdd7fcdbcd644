"""Splitting all of a data set's lines and pages into words, and caching every word's proposal."""

import contextlib
from collections.abc import Generator, Iterable
from dataclasses import dataclass, replace
from functools import partial

from arabseg_gui.batch.page_splitting import PageSplitter, needs_splitting
from arabseg_gui.batch.pool import ordered_map
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import segment_image
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.labelling.page_editor import replace_layout
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.model.sample_name import page_of


@dataclass(frozen=True)
class PageTask:
    """The work on one file or page: finding its words, and then proposing for its samples."""

    page: str
    splitter: PageSplitter
    split: bool = True
    samples: tuple[tuple[Sample, str], ...] = ()
    """With their texts. If words are found, they take the place of these."""


@dataclass(frozen=True)
class PageOutcome:
    """What came of a `PageTask`."""

    layout: Layout | None = None
    """A new one, which is still to be stored."""
    warning: str = ""
    """Why a page was not split."""
    error: str = ""


def _all_tasks(dataset: DataSet, recipe: Recipe) -> list[PageTask]:
    samples: dict[str, list[tuple[Sample, str]]] = {}
    for summary in dataset.summaries():
        own = samples.setdefault(page_of(summary.name), [])
        if summary.status not in ("confirmed", "damaged"):
            own.append((dataset.sample(summary.name), summary.given_text))
    return [
        PageTask(page, PageSplitter.of(dataset, page, recipe), needs_splitting(dataset, page), tuple(own))
        for page, own in samples.items()
    ]


def run_task(recipe: Recipe | None, task: PageTask) -> PageOutcome:
    """Do one task. With no `recipe`, only find the words. Raises ArabsegError."""
    splitter = task.splitter
    samples = task.samples
    layout = None
    if task.split and splitter.layout and splitter.layout.lines:
        layout = splitter.run()
    elif task.split:
        if (image := splitter.image()).warnings:
            return PageOutcome(warning=image.warnings[0])
        layout = splitter.run_if_several(image)
    if layout:
        samples = tuple((splitter.sample.on_page(layout, word.region), word.text) for word in layout.words())
    errors = [segment_image(sample, recipe, text).error for sample, text in samples] if recipe else []
    return PageOutcome(layout, error=next(filter(None, errors), ""))


def run_tasks(
    tasks: Iterable[PageTask],
    recipe: Recipe | None,
    jobs: int | None = None,
    task: Task = UNWATCHED,
) -> Generator[tuple[PageTask, PageOutcome], None, None]:
    """Yield each task with its outcome, which `store` then saves."""
    work = list(tasks)
    outcomes = ordered_map(
        partial(run_task, recipe), work, lambda _, cause: PageOutcome(error=cause), jobs, task
    )
    with contextlib.closing(outcomes):
        yield from zip(work, outcomes, strict=True)


def is_unsaved(dataset: DataSet, page: str) -> bool:
    """Whether the window has found a page's words, and holds them only in memory."""
    known = dataset.pages.find(page).page
    return known.layout is not None and not known.stored


def store(dataset: DataSet, task: PageTask, outcome: PageOutcome) -> PageOutcome:
    """Save a new layout, unless someone has worked on the page meanwhile. A failure becomes the error."""
    before = task.splitter.layout
    try:
        if outcome.layout is None:
            if is_unsaved(dataset, task.page):  # so that its words have the same names in every program
                dataset.pages.save(task.page, dataset.pages.layout(task.page))
            return outcome
        if dataset.pages.layout(task.page) != before or not (before or needs_splitting(dataset, task.page)):
            return PageOutcome()
        return replace(outcome, layout=replace_layout(dataset, task.page, outcome.layout))
    except ArabsegError as error:
        return PageOutcome(error=str(error))


def split_folder(
    dataset: DataSet,
    recipe: Recipe,
    jobs: int | None = None,
    task: Task = UNWATCHED,
) -> dict[str, PageOutcome]:
    """Find and store the words of each line and page that has none yet, and cache the recipe's proposals.

    Each page is saved as it is done, so a second run goes on where a first was stopped. Raises Cancelled.
    """
    outcomes = run_tasks(_all_tasks(dataset, recipe), recipe, jobs, task)
    with contextlib.closing(outcomes):
        return {each.page: store(dataset, each, outcome) for each, outcome in outcomes}
