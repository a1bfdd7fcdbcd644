"""Which words the list shows, and in what order."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from arabseg_gui.core.alphabet import clean_text, plain_signs
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit.i18n import tr_noop
from arabseg_gui.ui.toolkit.painting import DOUBTFUL

STATUS_NAMES = {
    "new": tr_noop("New"),
    "edited": tr_noop("Edited"),
    "flagged": tr_noop("Flagged"),
    "skipped": tr_noop("Skipped"),
    "confirmed": tr_noop("Confirmed"),
    "damaged": tr_noop("Damaged"),
}
_AFTER_ANY_DOUBT = (2,)
_AFTER_ANY_TEXT = "\uffff"
TO_DO = ("new", "edited", "flagged", "damaged")
ERRORS = {
    "": tr_noop("Any result"),
    "any": tr_noop("With errors"),
    "missed": tr_noop("With missed cuts"),
    "extra": tr_noop("With extra cuts"),
    "misplaced": tr_noop("With misplaced cuts"),
    "stray": tr_noop("With stray dots"),
    "doubtful": tr_noop("Low confidence"),
    "misfit": tr_noop("Text does not fit"),
    "disagrees": tr_noop("Given text disagrees"),
    "unaccepted": tr_noop("Not accepted by the audit"),
    "wrong": tr_noop("Judged wrong"),
}
ORDERS = {
    "name": tr_noop("By name"),
    "doubt": tr_noop("By doubt"),
    "surest": tr_noop("Surest first"),
    "status": tr_noop("By status"),
    "writer": tr_noop("By writer"),
    "text": tr_noop("By text"),
    "errors": tr_noop("By errors"),
}


def confidence(folder_model: FolderModel, name: str) -> float | None:
    measured = folder_model.doubts.get(name) or folder_model.scorer.current.board.scores.get(name)
    return measured.confidence if measured else None


def _errors(folder_model: FolderModel, name: str, kind: str = "any") -> int:
    """Count the method's errors of one kind on a word. A word without a score has none."""
    score = folder_model.scorer.current.board.scores.get(name)
    if score is None:
        return 0
    if kind == "any":
        return score.counts.errors
    return int(getattr(score.counts, kind))


def _text_does_not_fit(folder_model: FolderModel, name: str) -> bool:
    dataset = folder_model.session.dataset
    # A word of a page starts out flagged only if the page's text does not fit its ink.
    if dataset and dataset.first_status(name) == "flagged":
        return True
    doubt = folder_model.doubts.get(name)
    if doubt is None:
        return False
    return bool(doubt.misfit or doubt.surplus_letters)


def _doubt_order(folder_model: FolderModel, name: str) -> tuple[float, ...]:
    doubt = folder_model.doubts.get(name)
    return doubt.rank if doubt else _AFTER_ANY_DOUBT


@lru_cache(maxsize=1 << 16)
def _search_form(text: str) -> str:
    """Simplify a text, so that different ways of typing it match in a search."""
    return plain_signs(clean_text(text))


@dataclass(frozen=True)
class WordFilter:
    """Which words are listed, and in what order."""

    search: str = ""
    """Part of the file's path or of the word's text."""
    status: str = ""
    """A status, or "to do"."""
    writer: str = ""
    error: str = ""
    order: str = "name"
    accepted: frozenset[str] = field(default=frozenset(), compare=False)
    """The words that the audit has accepted."""

    @property
    def needs_doubts(self) -> bool:
        return self.order in ("doubt", "surest") or self.error in ("doubtful", "misfit")

    def apply(self, dataset: DataSet, folder_model: FolderModel) -> list[str]:
        """List the matching words. It reads no file, so a word whose summary is unknown counts as new."""
        is_default_filter = self == WordFilter()
        if is_default_filter:
            return dataset.names
        words = list(folder_model.summaries.values())
        has_all_summaries = len(words) == len(dataset.names)
        if not has_all_summaries:
            words = [dataset.known_summary(name) or Summary(name) for name in dataset.names]
        if self.status:
            allowed = TO_DO if self.status == "to do" else (self.status,)
            words = [word for word in words if word.status in allowed]
        if self.writer:
            words = [word for word in words if word.writer == self.writer]
        if name_part := self.search.strip().casefold():
            text_part = _search_form(self.search) or name_part
            words = [
                word
                for word in words
                if text_part in _search_form(word.text) or name_part in word.name.casefold()
            ]
        if self.error:
            words = [word for word in words if self._has_error(folder_model, word.name)]
        if self.order != "name":
            words.sort(key=self._key(folder_model))
        return [word.name for word in words]

    def _has_error(self, folder_model: FolderModel, name: str) -> bool:
        """Return whether a word has the chosen kind of error, which is a key of ERRORS."""
        if self.error == "unaccepted":
            return name not in self.accepted
        if self.error == "wrong":
            return name in folder_model.wrong_words
        if self.error == "disagrees":
            return name in folder_model.summaries and bool(folder_model.summaries[name].rival_text)
        if self.error == "doubtful":
            value = confidence(folder_model, name)
            return value is not None and value < DOUBTFUL
        if self.error == "misfit":
            return _text_does_not_fit(folder_model, name)
        return _errors(folder_model, name, self.error) > 0

    def _key(self, folder_model: FolderModel) -> Callable[[Summary], Any]:
        """Return the sort key of the chosen order. Words that lack the value go last."""
        rank = {status: place for place, status in enumerate(STATUS_NAMES)}
        keys: dict[str, Callable[[Summary], Any]] = {
            "doubt": lambda word: _doubt_order(folder_model, word.name),
            "surest": lambda word: -(confidence(folder_model, word.name) or 0),
            "status": lambda word: rank[word.status],
            "writer": lambda word: writer_order(word.writer),
            "text": lambda word: word.text or _AFTER_ANY_TEXT,
            "errors": lambda word: -_errors(folder_model, word.name),
        }
        return keys[self.order]


@lru_cache(4096)
def writer_order(writer: str) -> str:
    """Return a sort key by which writer 2 comes before writer 10, and no writer comes last."""
    if writer.isdigit():
        return writer.zfill(12)
    return writer.casefold() or _AFTER_ANY_TEXT
