"""Which words an audit covers, and the hashes that identify them later."""

import hashlib

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import Task
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.sample_name import page_of

_HASH_DIGITS = 12


def is_waiting(dataset: DataSet, word: Summary) -> bool:
    """Say whether a word is unconfirmed, and was neither skipped nor flagged by a person or an import."""
    if word.status == "flagged":
        return dataset.first_status(word.name) == "flagged"
    return word.status in ("new", "edited")


def is_unchecked(dataset: DataSet, word: Summary) -> bool:
    """Say whether a word is waiting and has no stored letters, so that it has only a method's proposal."""
    return is_waiting(dataset, word) and not word.labels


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
