"""`arabseg-cli split`."""

from argparse import Namespace

from arabseg_gui.batch.folder_splitting import PageOutcome, split_folder
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.cli.console import note, progress_line
from arabseg_gui.cli.options import one_recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.evaluation.folder import read_texts
from arabseg_gui.formats.sniffing import text_notes, transcribed_images
from arabseg_gui.labelling.page_texts import text_problems
from arabseg_gui.truth.dataset import DataSet


def split(dataset: DataSet, recipe: Recipe, jobs: int | None) -> dict[str, PageOutcome]:
    """Split what is not yet split, and name the pages that could not be. Raises ArabsegError."""
    if not read_texts(dataset, needed=True):
        raise ArabsegError("{path} holds no images", path=dataset.root)
    said = text_notes(dataset).sentences()
    for message in said:
        note(message)
    if waiting := [
        kind for file, kind in transcribed_images(dataset).items() if not dataset.pages.layout(file)
    ]:
        kind = waiting[0]
        note(
            f"{len(waiting)} images have texts in files beside them; to use those: arabseg-cli import {kind}"
        )
    with progress_line("Splitting") as task:
        outcomes = split_folder(dataset, recipe, jobs, task)
    for message in text_notes(dataset).sentences():
        if message not in said:  # what only the ink could show
            note(message)
    for page, outcome in outcomes.items():
        if cause := outcome.error or outcome.warning:
            note(f"{page}: {cause}")
    return outcomes


def run(options: Namespace) -> int:
    dataset = DataSet(options.folder)
    for problem in dataset.store_problems():
        note(problem)
    outcomes = split(dataset, one_recipe(options).with_text(True), options.jobs)
    for problem in text_problems(dataset):
        note(problem)
    layouts = list(filter(None, map(dataset.pages.layout, outcomes)))
    if untranscribed := sum(not any(word.text for word in layout.words()) for layout in layouts):
        note(f"{untranscribed} of {len(layouts)} lines and pages have no transcription")
    words = [word for layout in layouts for word in layout.words()]
    print(
        f"Lines and pages: {len(layouts)} (split now: {sum(bool(each.layout) for each in outcomes.values())})"
    )
    print(f"Their words: {len(words)} (not fitting the text: {sum(word.misfit for word in words)})")
    print(f"Left whole: {len(outcomes) - len(layouts)}")
    return int(any(outcome.error for outcome in outcomes.values()))
