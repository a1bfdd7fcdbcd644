"""Which words the list shows, and in what order."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from arabseg_gui.core.alphabet import clean_text
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.ui.i18n import later
from arabseg_gui.ui.painting import DOUBTFUL
from arabseg_gui.ui.survey import Survey

STATUS_NAMES = {
    "new": later("New"),
    "edited": later("Edited"),
    "flagged": later("Flagged"),
    "skipped": later("Skipped"),
    "confirmed": later("Confirmed"),
    "damaged": later("Damaged"),
}
TO_DO = ("new", "edited", "flagged", "damaged")
ERRORS = {
    "": later("Any result"),
    "any": later("With errors"),
    "missed": later("With missed cuts"),
    "extra": later("With extra cuts"),
    "misplaced": later("With misplaced cuts"),
    "doubtful": later("Low confidence"),
    "misfit": later("Text does not fit"),
}
ORDERS = {
    "name": later("By name"),
    "doubt": later("By doubt"),
    "confidence": later("By confidence"),
    "status": later("By status"),
    "writer": later("By writer"),
    "text": later("By text"),
    "errors": later("By errors"),
}


def confidence(survey: Survey, name: str) -> float | None:
    known = survey.doubts.get(name) or survey.board.scores.get(name)
    return known.confidence if known else None


def _errors(survey: Survey, name: str, kind: str = "any") -> int:
    score = survey.board.scores.get(name)
    return 0 if score is None else getattr(score.counts, "errors" if kind == "any" else kind)


@dataclass(frozen=True)
class WordFilter:
    search: str = ""
    """Part of the file's path or of the word's text."""
    status: str = ""
    """A status, or "to do"."""
    writer: str = ""
    error: str = ""
    order: str = "name"

    @property
    def needs_doubts(self) -> bool:
        return self.order in ("doubt", "confidence") or self.error in ("doubtful", "misfit")

    def apply(self, dataset: DataSet, survey: Survey) -> list[str]:
        """Reads no file: a word whose summary is not yet known counts as new."""
        if self == WordFilter():
            return dataset.names
        words = list(survey.summaries.values())
        if len(words) != len(dataset.names):
            words = [dataset.known_summary(name) or Summary(name) for name in dataset.names]
        if self.status:
            allowed = TO_DO if self.status == "to do" else (self.status,)
            words = [word for word in words if word.status in allowed]
        if self.writer:
            words = [word for word in words if word.writer == self.writer]
        if path := self.search.strip().casefold():
            text = clean_text(self.search) or path
            words = [word for word in words if text in word.text or path in word.name.casefold()]
        if self.error:
            words = [word for word in words if self._has_error(survey, word.name)]
        if self.order != "name":
            words.sort(key=self._key(survey))
        return [word.name for word in words]

    def _has_error(self, survey: Survey, name: str) -> bool:
        if self.error == "doubtful":
            return (known := confidence(survey, name)) is not None and known < DOUBTFUL
        if self.error == "misfit":
            return (doubt := survey.doubts.get(name)) is not None and bool(
                doubt.misfit or doubt.surplus_letters
            )
        return _errors(survey, name, self.error) > 0

    def _key(self, survey: Survey) -> Callable[[Summary], Any]:
        """Words that lack the value go last."""
        rank = {status: place for place, status in enumerate(STATUS_NAMES)}
        keys: dict[str, Callable[[Summary], Any]] = {
            "doubt": lambda word: -doubt.score if (doubt := survey.doubts.get(word.name)) else 1,
            "confidence": lambda word: 2 if (known := confidence(survey, word.name)) is None else known,
            "status": lambda word: rank[word.status],
            "writer": lambda word: writer_order(word.writer),
            "text": lambda word: word.text or "\uffff",
            "errors": lambda word: -_errors(survey, word.name),
        }
        return keys[self.order]


@lru_cache(4096)
def writer_order(writer: str) -> str:
    """Writer 2 comes before writer 10."""
    return writer.zfill(12) if writer.isdigit() else writer.casefold() or "\uffff"
