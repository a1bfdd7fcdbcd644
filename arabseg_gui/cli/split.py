"""`arabseg-cli split`."""

from argparse import Namespace

from arabseg_gui.batch.folder_splitting import PageOutcome, split_folder
from arabseg_gui.batch.page_splitting import has_several_words
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.cli.console import counted, note, progress_line
from arabseg_gui.cli.options import one_recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.evaluation.folder import read_texts
from arabseg_gui.formats.sniffing import text_notes, transcribed_images
from arabseg_gui.labelling.page_texts import text_problems
from arabseg_gui.truth.dataset import DataSet

_MOST_NAMED = 20


def _suggest_import(dataset: DataSet) -> None:
    formats = [kind for file, kind in transcribed_images(dataset).items() if not dataset.pages.layout(file)]
    if formats:
        images = counted(len(formats), "image")
        note(f"label files hold the texts of {images}; to use those: arabseg-cli import {formats[0]}")


def split(dataset: DataSet, recipe: Recipe, jobs: int | None) -> dict[str, PageOutcome]:
    """Split what is not yet split, and name the pages that could not be. Raises ArabsegError."""
    if not read_texts(dataset, needed=True):
        raise ArabsegError("{path} holds no images", path=dataset.root)
    said = text_notes(dataset).sentences()
    for message in said:
        note(message)
    _suggest_import(dataset)
    with progress_line("Splitting") as task:
        outcomes = split_folder(dataset, recipe, jobs, task)
    for message in text_notes(dataset).sentences():
        if message not in said:  # what only the ink could show
            note(message)
    for page, outcome in outcomes.items():
        if cause := outcome.error or outcome.warning:
            note(f"{page}: {cause}")
    return outcomes


def _name_whole_images(dataset: DataSet, whole: list[str], among_lines: bool) -> None:
    """Say why images were left whole. In a folder of single words, only the exceptions are named."""
    said = []
    for page in whole:
        summary = dataset.summary(page)
        is_line = has_several_words(summary.given_text)
        if not is_line and not among_lines:
            continue
        if summary.status != "new" or summary.labels:
            cause = "it has been worked on as a whole"
        elif is_line:
            cause = "its text has several words, but no more than one was found in its ink"
        else:
            cause = "it seems to hold a single word"
        said.append(f"{page}: it is left whole, since {cause}")
    for message in said[:_MOST_NAMED]:
        note(message)
    if len(said) > _MOST_NAMED:
        note(f"Further images that are left whole: {len(said) - _MOST_NAMED}.")


def run(options: Namespace) -> int:
    dataset = DataSet(options.folder)
    for problem in dataset.store_problems():
        note(problem)
    outcomes = split(dataset, one_recipe(options).with_text(True), options.jobs)
    for problem in text_problems(dataset):
        note(problem)
    layouts = []
    unexplained = []
    for page, outcome in outcomes.items():
        layout = dataset.pages.layout(page)
        if layout and layout.lines:
            layouts.append(layout)
        elif not (outcome.error or outcome.warning):  # `split` has named the others
            unexplained.append(page)
    _name_whole_images(dataset, unexplained, among_lines=bool(layouts))
    untranscribed = [layout for layout in layouts if not any(word.text for word in layout.words())]
    if untranscribed:
        note(f"Lines and pages with no transcription: {len(untranscribed)} of {len(layouts)}.")
    words = [word for layout in layouts for word in layout.words()]
    split_now = sum(outcome.layout is not None for outcome in outcomes.values())
    print(f"Lines and pages: {len(layouts)} (split now: {split_now})")
    print(f"Their words: {len(words)} (not fitting the text: {sum(word.misfit for word in words)})")
    print(f"Left whole: {len(outcomes) - len(layouts)}")
    return 1 if any(outcome.error for outcome in outcomes.values()) else 0
