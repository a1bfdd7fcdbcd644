"""Collecting what the method's proposals show about each text of a data set.

A "reading" is the text that the proposed letters spell. A "misfit" is a word whose text does not fit its ink.
After `split`, the proposals are stored, so they need not be computed again.
"""

import contextlib
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from rapidfuzz.distance import Levenshtein

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import segment_image, segment_many
from arabseg_gui.core.alphabet import LATIN, bare
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation.audit_words import is_unchecked
from arabseg_gui.evaluation.doubt import Doubt, doubts
from arabseg_gui.proofreading.decision_file import Note, is_kept_or_corrected, line_hash
from arabseg_gui.proofreading.passages import Passage, passages_of, texts_with_missing_words
from arabseg_gui.truth.dataset import DataSet, Summary

MOST_SURE = 0.99
"""No finding is surer than this, since even a person misreads some ink."""
_MANY_MISFITS = 0.5  # as a share of a passage's words
_MOST_READ_AGAIN = 400
"""The most words that are read again without their text. It keeps the search quick in a hard corpus."""
_LATIN = re.compile(f"[{LATIN}]")
_MUCH_LATIN = 0.25  # as a share of a text's letters
_LARGEST_EXPONENT = 50  # so that `math.exp` cannot overflow


def can_be_read(text: str) -> bool:
    """Say whether a text has letters, and mostly those that the network knows. It cannot read Latin."""
    letters = bare(text)
    return len(_LATIN.findall(letters)) < _MUCH_LATIN * len(letters)


def probability_of(log_odds: float) -> float:
    """Convert log odds to a probability, scaled so that it is at most `MOST_SURE`."""
    return MOST_SURE / (1 + math.exp(min(_LARGEST_EXPONENT, -log_odds)))


@dataclass(frozen=True)
class ReadWord:
    """A word's text beside its letters."""

    name: str
    text: str
    reading: str
    """What its letters spell. It equals the text if the method could match the text to the ink."""
    doubt: Doubt | None
    """None if a person has worked on the word."""
    longer_text: str = ""
    """Its text together with the words beside it that have no ink, if those wait for a decision."""


@dataclass(frozen=True)
class ReadPassage:
    """A passage with its words."""

    passage: Passage
    words: tuple[ReadWord, ...]
    sha256: str
    """As `line_hash` gives it."""
    free_reading: str | None = None
    """What the method read when it was not given the text. None if that was not tried."""

    @cached_property
    def text_letters(self) -> str:
        return bare(self.passage.text)

    @cached_property
    def reading_letters(self) -> str:
        return bare(self.free_reading or "".join(word.reading for word in self.words))

    @cached_property
    def distance(self) -> float:
        """The share of letters in which the text and the reading differ."""
        return Levenshtein.normalized_distance(self.text_letters, self.reading_letters)

    @property
    def has_unchecked_word(self) -> bool:
        """Whether it has a word that nobody has worked on."""
        return any(word.doubt for word in self.words)

    @property
    def is_one_word(self) -> bool:
        is_unsplit_image = self.passage.samples == (self.passage.page,)
        return is_unsplit_image and len(self.passage.text.split()) == 1


def _spelt(labels: Iterable[str | None]) -> str:
    return "".join(filter(None, labels))


def _make_read_word(summary: Summary, doubt: Doubt | None, longer_text: str) -> ReadWord:
    text = summary.given_text
    # Only an unchecked word has a `doubt`, which holds the method's labels. For any other, trust its text.
    reading = _spelt(doubt.labels) if doubt else text or _spelt(summary.labels)
    return ReadWord(summary.name, text, reading, doubt, longer_text)


def _words_with_decided_text(dataset: DataSet, texts: Mapping[str, str], notes: set[Note]) -> set[str]:
    """Find the words whose text a person has kept or given. `texts` has the texts by the words' names."""
    noted_texts = {note.text for note in notes}
    decided_names = set()
    for name, text in texts.items():
        if text not in noted_texts:  # a quick check, which avoids hashing most words
            continue
        with contextlib.suppress(ArabsegError):
            if is_kept_or_corrected(notes, dataset.sample(name).labelled_hash(), text):
                decided_names.add(name)
    return decided_names


def _make_read_words(
    dataset: DataSet,
    passages: Sequence[Passage],
    notes: set[Note],
    recipe: Recipe,
    jobs: int | None,
    task: Task,
) -> dict[str, ReadWord]:
    """Build a `ReadWord` for each word of some passages, by name.

    Only the words that nobody has worked on or decided get a `Doubt` from the method.
    """
    names = [name for passage in passages for name in passage.samples]
    summaries = list(dataset.summaries(names, task))
    longer_texts: dict[str, str] = {}  # a word's text together with the words beside it that have no ink
    for page in {passage.page for passage in passages}:
        task.check()
        longer_texts |= texts_with_missing_words(dataset, page)
    texts = {each.name: longer_texts.get(each.name, each.given_text) for each in summaries}
    decided_names = _words_with_decided_text(dataset, texts, notes)
    open_names = [
        each.name for each in summaries if each.name not in decided_names and is_unchecked(dataset, each)
    ]
    doubt_by_name = {doubt.name: doubt for doubt in doubts(dataset, [recipe], open_names, jobs, task)}
    words = {}
    for each in summaries:
        needs_no_decision = each.name in decided_names or each.status == "skipped"
        longer_text = "" if needs_no_decision else longer_texts.get(each.name, "")
        words[each.name] = _make_read_word(each, doubt_by_name.get(each.name), longer_text)
    return words


def read_passages(
    dataset: DataSet, pages: Iterable[str], notes: set[Note], recipe: Recipe, jobs: int | None, task: Task
) -> list[ReadPassage]:
    """Pair each passage of some pages with what the method reads in its words. Raises Cancelled.

    A passage is left out if it has no text, if its image cannot be read, or if the method fails on it.
    """
    passages = []
    summaries: dict[str, Summary] = {}
    for page in pages:
        summaries |= {each.name: each for each in dataset.summaries(dataset.pages.samples_of(page), task)}
        passages += [each for each in passages_of(dataset, page, summaries) if bare(each.text)]
    read_words = _make_read_words(dataset, passages, notes, recipe, jobs=jobs, task=task)
    results = []
    for passage in passages:
        task.check()
        words = tuple(read_words[name] for name in passage.samples)
        if any(word.doubt and word.doubt.error for word in words):
            continue
        try:
            page_hash = dataset.sample(passage.page).labelled_hash()
        except ArabsegError:  # its image is gone or damaged, which `split` reports
            continue
        results.append(ReadPassage(passage, words, line_hash(page_hash, passage.row)))
    return results


def _misfit_share(read: ReadPassage) -> float:
    misfits = [word for word in read.words if word.doubt and word.doubt.misfit]
    return len(misfits) / len(read.words)


def _reading_may_copy_text(dataset: DataSet, read: ReadPassage) -> bool:
    """Say whether a reading may only repeat a wrong text that the method was given.

    That is suspected if many of the passage's words are misfits, and yet some word was read exactly as its
    text. Pages of several lines are not checked.
    """
    layout = dataset.pages.layout(read.passage.page)
    if layout and len(layout.lines) > 1:
        return False
    if _misfit_share(read) < _MANY_MISFITS:
        return False
    return any(word.text and bare(word.reading) == bare(word.text) for word in read.words)


def with_free_readings(
    dataset: DataSet, passages: Sequence[ReadPassage], recipe: Recipe, jobs: int | None, task: Task
) -> list[ReadPassage]:
    """Return the passages, with a `free_reading` added to the suspect ones. Raises Cancelled.

    A method that is given a wrong text may repeat parts of it, which hides the error. So these passages are
    read again without their text, the worst fit first.
    """
    suspects = [index for index, read in enumerate(passages) if _reading_may_copy_text(dataset, read)]
    suspects.sort(key=lambda index: -passages[index].distance)
    chosen_indices = []
    word_count = 0
    for index in suspects:
        word_count += len(passages[index].words)
        if word_count > _MOST_READ_AGAIN:
            break
        chosen_indices.append(index)
    without_texts = [(dataset.sample(passages[index].passage.page), "") for index in chosen_indices]
    results = segment_many(without_texts, recipe.with_text(False), jobs, task)
    updated_passages = list(passages)
    for index, result in zip(chosen_indices, results, strict=True):
        if result.segmentation:
            reading = " ".join(result.segmentation.text.split())
            updated_passages[index] = replace(passages[index], free_reading=reading)
    return updated_passages


def reading_of(dataset: DataSet, read: ReadPassage, recipe: Recipe) -> str:
    """Return what was read in a passage, with spaces between its words."""
    page = read.passage.page
    if read.free_reading:
        return read.free_reading
    is_split = read.passage.samples != (page,)
    if is_split:
        return " ".join(word.reading for word in read.words if word.reading)
    # Segment the image to get the spaces. It may hold several words, and a `Doubt` has only the labels.
    result = segment_image(dataset.sample(page), recipe, read.passage.text).segmentation
    return " ".join(result.text.split()) if result else ""
