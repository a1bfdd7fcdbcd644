"""Which words an audit covers, and the hashes that identify them later."""

import hashlib

from arabseg_gui.core.alphabet import has_latin
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import Task
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.sample_name import page_of

_HASH_DIGITS = 12


def is_waiting(dataset: DataSet, word: Summary) -> bool:
    """Say whether a word is unconfirmed, and was neither skipped nor flagged by a person or an import."""
    if word.status == "flagged":
        # The program itself flags a word whose text does not fit its ink. Such a word is still waiting.
        is_flagged_automatically = dataset.first_status(word.name) == "flagged"
        return is_flagged_automatically
    return word.status in ("new", "edited")


def is_unchecked(dataset: DataSet, word: Summary) -> bool:
    """Say whether a word is waiting and has no stored letters, so that it has only a method's proposal."""
    return is_waiting(dataset, word) and not word.labels


def can_be_audited(dataset: DataSet, word: Summary) -> bool:
    """Say whether a word is unchecked and has no Latin letter, which no method can cut."""
    return is_unchecked(dataset, word) and not has_latin(word.given_text)


def expected_word_count(dataset: DataSet, task: Task) -> int | None:
    """Estimate how many words a sample would be drawn from. Return None if that cannot be told yet.

    An image that is not split counts as the words of its text. If it has no text, it may hold any number.
    """
    count = 0
    for sample in dataset.summaries(task=task):
        is_word_of_a_page = sample.name != page_of(sample.name)
        if is_word_of_a_page:
            count += int(can_be_audited(dataset, sample))
        elif is_unchecked(dataset, sample):
            if not sample.given_text:
                return None
            count += len(sample.given_text.split())
    return count or None


def sample_hash(dataset: DataSet, name: str) -> str:
    """Return a short hash of a word's pixels. It is empty if its image cannot be read."""
    try:
        return dataset.sample(name).sha256()[:_HASH_DIGITS]
    except ArabsegError:
        return ""


def sample_hashes(dataset: DataSet, task: Task) -> dict[str, str]:
    """Return the `sample_hash` of every word, by its name."""
    return {word.name: sample_hash(dataset, word.name) for word in dataset.summaries(task=task)}


def text_hash(dataset: DataSet, word: Summary) -> str:
    """Hash a word's text together with the text of its page, so that a change to either one shows."""
    texts = f"{word.given_text}\n{dataset.transcription(page_of(word.name)).text}"
    return hashlib.sha256(texts.encode("utf-8", "replace")).hexdigest()[:_HASH_DIGITS]
