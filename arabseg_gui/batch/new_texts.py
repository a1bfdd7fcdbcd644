"""Laying the texts that have changed in a folder's files on the pages that were split before."""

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

    Without `save`, or where the folder cannot be written, only this `dataset` has the result.
    A page that fails keeps its old text, and `text_problems` names it.
    """
    pages = changed_pages(dataset, task).to_lay
    tasks = [PageTask(page, PageSplitter.of(dataset, page, recipe)) for page in pages]
    outcomes = folder_splitting.run_tasks(tasks, recipe=None, jobs=jobs, task=task)
    with contextlib.closing(outcomes):
        for each, outcome in outcomes:
            is_saved = False
            if save:
                stored = folder_splitting.store(dataset, each, outcome)
                is_saved = not stored.error
            if outcome.layout and not is_saved:
                dataset.pages.set_unsaved_layout(each.page, outcome.layout, over_stored=True)
