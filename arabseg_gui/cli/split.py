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

_MAX_REPORTED = 20


def _suggest_import(dataset: DataSet) -> None:
    """Print a hint to use `import` if some images that are not yet split have a PAGE or ALTO file."""
    formats = [
        format_name
        for file, format_name in transcribed_images(dataset).items()
        if not dataset.pages.layout(file)
    ]
    if formats:
        images = counted(len(formats), "image")
        note(f"label files hold the texts of {images}; to use those: arabseg-cli import {formats[0]}")


def split(dataset: DataSet, recipe: Recipe, jobs: int | None) -> dict[str, PageOutcome]:
    """Split the lines and pages that are not yet split into words, and report those that fail.

    Return the outcome for each image or page. Raises ArabsegError.
    """
    if not read_texts(dataset, needed=True):
        raise ArabsegError("{path} holds no images", path=dataset.root)
    first_messages = text_notes(dataset).sentences()
    for message in first_messages:
        note(message)
    _suggest_import(dataset)
    with progress_line("Splitting") as task:
        outcomes = split_folder(dataset, recipe, jobs, task)
    for message in text_notes(dataset).sentences():
        if message not in first_messages:  # splitting has revealed this
            note(message)
    for page, outcome in outcomes.items():
        if cause := outcome.error or outcome.warning:
            note(f"{page}: {cause}")
    return outcomes


def _report_whole_images(dataset: DataSet, whole_images: list[str], among_lines: bool) -> None:
    """Print why each of these images was not split into words.

    `among_lines` says that other images of the folder were split. If none were, the folder probably holds
    single words. Then an image is reported only if its text has several words.
    """
    messages = []
    for page in whole_images:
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
        messages.append(f"{page}: it is left whole, since {cause}")
    for message in messages[:_MAX_REPORTED]:
        note(message)
    if len(messages) > _MAX_REPORTED:
        note(f"Further images that are left whole: {len(messages) - _MAX_REPORTED}.")


def run(options: Namespace) -> int:
    """Split the folder's lines and pages into words. Report the images that stay whole, and the totals."""
    dataset = DataSet(options.folder)
    for problem in dataset.store_problems():
        note(problem)
    outcomes = split(dataset, one_recipe(options).with_text(True), options.jobs)
    for problem in text_problems(dataset):
        note(problem)
    layouts = []
    unreported_pages = []
    for page, outcome in outcomes.items():
        layout = dataset.pages.layout(page)
        if layout and layout.lines:
            layouts.append(layout)
        elif not (outcome.error or outcome.warning):  # `split` has already printed errors and warnings
            unreported_pages.append(page)
    _report_whole_images(dataset, unreported_pages, among_lines=bool(layouts))
    layouts_without_text = [layout for layout in layouts if not any(word.text for word in layout.words())]
    if layouts_without_text:
        note(f"Lines and pages with no transcription: {len(layouts_without_text)} of {len(layouts)}.")
    words = [word for layout in layouts for word in layout.words()]
    split_now = sum(outcome.layout is not None for outcome in outcomes.values())
    print(f"Lines and pages: {len(layouts)} (split now: {split_now})")
    print(f"Their words: {len(words)} (not fitting the text: {sum(word.misfit for word in words)})")
    print(f"Left whole: {len(outcomes) - len(layouts)}")
    return 1 if any(outcome.error for outcome in outcomes.values()) else 0
