"""Listing a data set's texts that are probably wrong. It changes no text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.methods.registry import DEFAULT_METHOD
from arabseg_gui.proofreading import decision_file, lines, words
from arabseg_gui.proofreading.decision_file import Note
from arabseg_gui.proofreading.evidence import ReadPassage, read_passages, reading_of, with_free_readings
from arabseg_gui.proofreading.finding import Finding
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample_name import page_of

LEAST_PROBABILITY = 0.3
"""Less likely findings are not listed."""


@dataclass(frozen=True)
class Proofreading:
    """What a search has found."""

    findings: list[Finding]
    """The lines and then the words, each with the surest first."""
    words: int
    """How many words with a text were looked at."""
    share_of_slips: float
    """The estimated share of words that are one letter off."""


def check_recipe(recipe: Recipe) -> None:
    """Raise ArabsegError if a recipe's method cannot compare a text with its ink."""
    if recipe.method != DEFAULT_METHOD:
        raise ArabsegError("only the method {method} can proofread", method=DEFAULT_METHOD)


def _word_findings(
    dataset: DataSet, passages: Sequence[ReadPassage], share: float, notes: set[Note]
) -> Iterator[Finding]:
    for read in passages:
        for word in read.words:
            finding = words.wrong_word(word, share)
            if finding is None or finding.probability < LEAST_PROBABILITY:
                continue
            if Note("right", dataset.sample(word.name).labelled_hash(), word.text) not in notes:
                yield finding


def search(dataset: DataSet, recipe: Recipe, jobs: int | None = None, task: Task = UNWATCHED) -> Proofreading:
    """List the findings of a data set that is split. Raises ArabsegError."""
    recipe = recipe.with_text(True).without_reader()
    notes = decision_file.load(dataset)
    pages = dict.fromkeys(page_of(each.name) for each in dataset.summaries(task=task))
    passages = read_passages(dataset, pages, recipe, jobs, task)
    passages = with_free_readings(dataset, passages, recipe, jobs, task)
    in_use = [each for each in passages if not _is_skipped(dataset, each)]
    right = {each.passage.name for each in in_use if Note("right", each.sha256, each.passage.text) in notes}
    of_lines = {finding.sample: finding for finding in lines.duplicates(in_use, right)}
    # The text of a line that was left out, or has got another one, may still be some other line's.
    pool = lines.TextPool(passages, lines.replaced_texts(dataset, passages))
    fitting = []
    for read in in_use:
        task.check()
        name = read.passage.name
        if not read.is_open:
            continue
        finding = lines.wrong_text(read, pool, partial(reading_of, dataset, recipe=recipe))
        if finding and finding.probability >= LEAST_PROBABILITY:
            is_better_served = name in of_lines and finding.source in (None, of_lines[name].source)
            if name not in right and not is_better_served:
                of_lines[name] = finding
        elif name not in of_lines:
            fitting.append(read)
    share = words.share_of_slips(word for read in fitting for word in read.words)
    findings = [*of_lines.values(), *_word_findings(dataset, fitting, share, notes)]
    count = sum(bool(word.text) for read in in_use for word in read.words)
    return Proofreading(sorted(findings, key=lambda finding: finding.rank), count, share)


def _is_skipped(dataset: DataSet, read: ReadPassage) -> bool:
    return all(word.doubt is None and dataset.summary(word.name).status == "skipped" for word in read.words)


def search_words(dataset: DataSet, recipe: Recipe, page: str, share: float, task: Task) -> list[Finding]:
    """List the wrong words of one page, as after it has got another text. Raises ArabsegError."""
    passages = read_passages(dataset, [page], recipe.with_text(True).without_reader(), 0, task)
    fitting = [read for read in passages if lines.fits(read)]
    return list(_word_findings(dataset, fitting, share, decision_file.load(dataset)))
