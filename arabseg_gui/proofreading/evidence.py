"""What the proposals say of a data set's texts. After `split` they are only read."""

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
from arabseg_gui.proofreading.decision_file import Note, is_settled, line_hash
from arabseg_gui.proofreading.passages import Passage, passages_of, texts_with_missing_words
from arabseg_gui.truth.dataset import DataSet, Summary

MOST_SURE = 0.99
"""No finding is surer than this, since even a person misreads some ink."""
_MANY_MISFITS = 0.5
_MOST_READ_AGAIN = 400
"""In words. It keeps the search quick in a corpus that is hard to read."""
_LATIN = re.compile(f"[{LATIN}]")
_MUCH_LATIN = 0.25


def can_be_read(text: str) -> bool:
    """Say whether a text has letters, and mostly those that the network knows. It cannot read Latin."""
    letters = bare(text)
    return len(_LATIN.findall(letters)) < _MUCH_LATIN * len(letters)


def probability_of(log_odds: float) -> float:
    return MOST_SURE / (1 + math.exp(min(50, -log_odds)))


@dataclass(frozen=True)
class ReadWord:
    """A word's text beside its letters."""

    name: str
    text: str
    reading: str
    """What its letters spell. That is the text wherever the method could follow it."""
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
    """What was read without the text, if it was."""

    @cached_property
    def text_letters(self) -> str:
        return bare(self.passage.text)

    @cached_property
    def read_letters(self) -> str:
        return bare(self.free_reading or "".join(word.reading for word in self.words))

    @cached_property
    def distance(self) -> float:
        """The share of letters in which the text and the reading differ."""
        return Levenshtein.normalized_distance(self.text_letters, self.read_letters)

    @property
    def is_open(self) -> bool:
        """Whether it has a word that nobody has worked on."""
        return any(word.doubt for word in self.words)

    @property
    def is_one_word(self) -> bool:
        return self.passage.samples == (self.passage.page,) and len(self.passage.text.split()) == 1


def _spelt(labels: Iterable[str | None]) -> str:
    return "".join(filter(None, labels))


def _read_word(summary: Summary, doubt: Doubt | None, longer_text: str) -> ReadWord:
    text = summary.given_text
    reading = text or _spelt(summary.labels)  # this stands for a word that a person has worked on
    if doubt:
        reading = _spelt(doubt.labels)
    return ReadWord(summary.name, text, reading, doubt, longer_text)


def _settled_words(dataset: DataSet, texts: Mapping[str, str], notes: set[Note]) -> set[str]:
    """Find the words whose text a person has kept or given. `texts` has the texts by the words' names."""
    noted_texts = {note.text for note in notes}
    settled = set()
    for name, text in texts.items():
        if text not in noted_texts:  # most words then need no hash
            continue
        with contextlib.suppress(ArabsegError):
            if is_settled(notes, dataset.sample(name).labelled_hash(), text):
                settled.add(name)
    return settled


def _read_words(
    dataset: DataSet,
    passages: Sequence[Passage],
    notes: set[Note],
    recipe: Recipe,
    jobs: int | None,
    task: Task,
) -> dict[str, ReadWord]:
    """Read the words of some passages. Only those that nobody has worked on or decided are measured."""
    names = [name for passage in passages for name in passage.samples]
    summaries = list(dataset.summaries(names, task))
    longer_texts: dict[str, str] = {}
    for page in {passage.page for passage in passages}:
        task.check()
        longer_texts |= texts_with_missing_words(dataset, page)
    texts = {each.name: longer_texts.get(each.name, each.given_text) for each in summaries}
    settled = _settled_words(dataset, texts, notes)
    open_names = [each.name for each in summaries if each.name not in settled and is_unchecked(dataset, each)]
    measured = {doubt.name: doubt for doubt in doubts(dataset, [recipe], open_names, jobs, task)}
    words = {}
    for each in summaries:
        is_decided = each.name in settled or each.status == "skipped"
        longer_text = "" if is_decided else longer_texts.get(each.name, "")
        words[each.name] = _read_word(each, measured.get(each.name), longer_text)
    return words


def read_passages(
    dataset: DataSet, pages: Iterable[str], notes: set[Note], recipe: Recipe, jobs: int | None, task: Task
) -> list[ReadPassage]:
    """Gather the passages of some pages that have a text and can be read. Raises Cancelled."""
    passages = []
    summaries: dict[str, Summary] = {}
    for page in pages:
        summaries |= {each.name: each for each in dataset.summaries(dataset.pages.samples_of(page), task)}
        passages += [each for each in passages_of(dataset, page, summaries) if bare(each.text)]
    read_words = _read_words(dataset, passages, notes, recipe, jobs=jobs, task=task)
    read = []
    for passage in passages:
        task.check()
        words = tuple(read_words[name] for name in passage.samples)
        if any(word.doubt and word.doubt.error for word in words):
            continue
        try:
            page_hash = dataset.sample(passage.page).labelled_hash()
        except ArabsegError:  # its image is gone or damaged, which `split` reports
            continue
        read.append(ReadPassage(passage, words, line_hash(page_hash, passage.row)))
    return read


def _misfit_share(read: ReadPassage) -> float:
    misfits = [word for word in read.words if word.doubt and word.doubt.misfit]
    return len(misfits) / len(read.words)


def _may_be_forced(dataset: DataSet, read: ReadPassage) -> bool:
    """Say whether a word or a line fits its text badly, and yet has taken some of its letters from it."""
    layout = dataset.pages.layout(read.passage.page)
    if layout and len(layout.lines) > 1:
        return False
    if _misfit_share(read) < _MANY_MISFITS:
        return False
    return any(word.text and bare(word.reading) == bare(word.text) for word in read.words)


def with_free_readings(
    dataset: DataSet, passages: Sequence[ReadPassage], recipe: Recipe, jobs: int | None, task: Task
) -> list[ReadPassage]:
    """Read again, without the text, the lines in which a wrong text may hide. Raises Cancelled."""
    suspects = [index for index, read in enumerate(passages) if _may_be_forced(dataset, read)]
    suspects.sort(key=lambda index: -passages[index].distance)
    chosen = []
    words = 0
    for index in suspects:
        words += len(passages[index].words)
        if words > _MOST_READ_AGAIN:
            break
        chosen.append(index)
    without_texts = [(dataset.sample(passages[index].passage.page), "") for index in chosen]
    results = segment_many(without_texts, recipe.with_text(False), jobs, task)
    changed = list(passages)
    for index, result in zip(chosen, results, strict=True):
        if result.segmentation:
            reading = " ".join(result.segmentation.text.split())
            changed[index] = replace(passages[index], free_reading=reading)
    return changed


def reading_of(dataset: DataSet, read: ReadPassage, recipe: Recipe) -> str:
    """Return what was read in a passage, with spaces between its words."""
    page = read.passage.page
    if read.free_reading:
        return read.free_reading
    if read.passage.samples != (page,):
        return " ".join(word.reading for word in read.words if word.reading)
    # A `Doubt` has no spaces, and an image that was left whole may still hold several words.
    result = segment_image(dataset.sample(page), recipe, read.passage.text).segmentation
    return " ".join(result.text.split()) if result else ""
