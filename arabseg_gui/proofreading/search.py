"""Listing a data set's texts that are probably wrong. It changes no text."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.alphabet import bare
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.methods.registry import DEFAULT_METHOD
from arabseg_gui.proofreading import decision_file, lines, words
from arabseg_gui.proofreading.decision_file import Note, is_kept_or_corrected
from arabseg_gui.proofreading.evidence import ReadPassage, read_passages, reading_of, with_free_readings
from arabseg_gui.proofreading.finding import Finding
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample_name import page_of

LEAST_PROBABILITY = 0.3
"""Less likely findings are not listed."""
_MOST_EXTRA_LETTERS = 2
"""A number that is misread as letters gets at most this many more letters than it has digits."""


@dataclass(frozen=True)
class Proofreading:
    """What a search has found."""

    findings: list[Finding]
    """The lines and then the words, each with the surest first."""
    words: int
    """How many words the images and lines that have a text hold."""
    share_of_slips: float
    """The estimated share of words that are one letter off."""


def check_recipe(recipe: Recipe) -> None:
    """Raise ArabsegError if a recipe's method cannot compare a text with its ink."""
    if recipe.method != DEFAULT_METHOD:
        raise ArabsegError("only the method {method} can proofread", method=DEFAULT_METHOD)


def _misreads_a_number(finding: Finding) -> bool:
    """Say whether a finding only suggests a few letters for a number.

    The network often reads a digit as a letter, above all in a page number, which has no writing beside it.
    """
    digits = bare(finding.text)
    letters = bare(finding.suggestion or "")
    is_read_from_ink = not finding.source  # and not taken from another sample's text
    if not is_read_from_ink or not digits.isdigit() or letters.isdigit():
        return False
    return len(letters) <= len(digits) + _MOST_EXTRA_LETTERS


def _is_worth_listing(finding: Finding) -> bool:
    return finding.probability >= LEAST_PROBABILITY and not _misreads_a_number(finding)


def _word_findings(passages: Sequence[ReadPassage], share: float) -> list[Finding]:
    findings = []
    for read in passages:
        for word in read.words:
            finding = words.wrong_word(word, share)
            if finding and _is_worth_listing(finding):
                findings.append(finding)
    return findings


def _is_skipped(dataset: DataSet, read: ReadPassage) -> bool:
    """Say whether all of a passage's words are skipped. The first test avoids most look-ups."""
    return not read.has_unchecked_word and all(
        dataset.summary(word.name).status == "skipped" for word in read.words
    )


def _line_findings(
    dataset: DataSet, passages: Sequence[ReadPassage], notes: set[Note], recipe: Recipe, task: Task
) -> tuple[list[Finding], list[ReadPassage]]:
    """Return the findings on whole texts, and the other passages, whose words must be checked one by one."""
    # The pool also has the texts of skipped lines, and replaced texts. They may belong to some other line.
    pool = lines.TextPool(passages, notes)
    unskipped_passages = [each for each in passages if not _is_skipped(dataset, each)]
    decided_names = {
        each.passage.name
        for each in unskipped_passages
        if is_kept_or_corrected(notes, each.sha256, each.passage.text)
    }
    finding_by_name = {
        finding.sample: finding for finding in lines.duplicates(unskipped_passages, decided_names)
    }
    fitting_passages = []
    for read in unskipped_passages:
        task.check()
        if not read.has_unchecked_word:
            continue
        name = read.passage.name
        finding = lines.wrong_text(read, pool, partial(reading_of, dataset, recipe=recipe))
        if finding and _is_worth_listing(finding):
            # The passage may already be listed as the duplicate of another image. Replace that finding only
            # if this one suggests the text of a third sample. `source` is where a suggested text comes from.
            duplicate = finding_by_name.get(name)
            adds_nothing = duplicate is not None and finding.source in (None, duplicate.source)
            if name not in decided_names and not adds_nothing:
                finding_by_name[name] = finding
        elif name not in finding_by_name:
            fitting_passages.append(read)
    return list(finding_by_name.values()), fitting_passages


def search(dataset: DataSet, recipe: Recipe, jobs: int | None = None, task: Task = UNWATCHED) -> Proofreading:
    """List the texts of a split data set that are probably wrong. Raises ArabsegError.

    Whole lines are checked first. The words are checked only in the lines whose text fits as a whole.
    """
    recipe = recipe.with_text(True).without_classifier()
    notes = decision_file.load(dataset)
    pages = dict.fromkeys(page_of(each.name) for each in dataset.summaries(task=task))
    passages = read_passages(dataset, pages, notes, recipe, jobs=jobs, task=task)
    passages = with_free_readings(dataset, passages, recipe, jobs, task)
    findings, fitting_passages = _line_findings(dataset, passages, notes, recipe, task)
    corrected_count = sum(note.verdict == "corrected" for note in notes)
    fitting_words = [word for read in fitting_passages for word in read.words]
    share = words.share_of_slips(fitting_words, corrected_count)  # a slip is a text that is one letter off
    findings += _word_findings(fitting_passages, share)
    word_count = sum(len(read.words) for read in passages)
    findings.sort(key=lambda finding: finding.rank)
    return Proofreading(findings, words=word_count, share_of_slips=share)


def search_words(dataset: DataSet, recipe: Recipe, page: str, share: float, task: Task) -> list[Finding]:
    """List the word findings of one page, for example after its text has changed. Raises ArabsegError.

    `share` is the share of slips that `search` has estimated.
    """
    recipe = recipe.with_text(True).without_classifier()
    passages = read_passages(dataset, [page], decision_file.load(dataset), recipe, jobs=0, task=task)
    return _word_findings([read for read in passages if lines.fits(read)], share)
