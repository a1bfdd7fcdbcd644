"""Applying the changed texts in a folder's files to the pages that were split before."""

import contextlib

from arabseg_gui.batch import folder_splitting
from arabseg_gui.batch.folder_splitting import PageTask
from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.labelling.page_texts import changed_pages
from arabseg_gui.truth.dataset import DataSet


def lay_new_texts(
    dataset: DataSet,
    recipe: Recipe | None = None,
    jobs: int | None = None,
    task: Task = UNWATCHED,
    *,
    save: bool = True,
) -> None:
    """Give each split page its new text. Raises Cancelled.

    Without `save`, or if the folder cannot be written, the result is only in the memory of `dataset`.
    A page that fails keeps its old text, and `text_problems` reports it.
    """
    pages = changed_pages(dataset, task).to_lay
    tasks = [PageTask(page, PageSplitter.of(dataset, page, recipe)) for page in pages]
    outcomes = folder_splitting.run_tasks(tasks, recipe=None, jobs=jobs, task=task)
    with contextlib.closing(outcomes):
        for page_task, outcome in outcomes:
            is_saved = False
            if save:
                stored = folder_splitting.store(dataset, page_task, outcome)
                is_saved = not stored.error
            if outcome.layout and not is_saved:
                dataset.pages.set_unsaved_layout(page_task.page, outcome.layout, over_stored=True)
