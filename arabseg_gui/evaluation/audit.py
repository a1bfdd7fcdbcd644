"""Auditing the unchecked words: a random sample is judged, and bounds the error rate of the surest ones.

Every figure is of the words as they were at the draw, so nothing that is mended or confirmed later moves it.
"""

import hashlib
import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from arabseg_gui import __version__
from arabseg_gui.batch.folder_splitting import store_proposals
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.evaluation import audit_file, error_bound
from arabseg_gui.evaluation.audit_file import Audit, DrawnWord
from arabseg_gui.evaluation.doubt import doubts
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.sample_name import page_of

DEFAULT_SIZE = 300
CONFIDENCE_DIGITS = 4
"""As `segment` prints it, so that a threshold which is typed again selects the same words."""
_HASH_DIGITS = 12


def is_waiting(dataset: DataSet, word: Summary) -> bool:
    """Whether a word is unconfirmed, and has been neither skipped nor flagged by a person or an import."""
    return word.status in ("new", "edited") or word.status == dataset.first_status(word.name) == "flagged"


def is_unchecked(dataset: DataSet, word: Summary) -> bool:
    """Whether a word is waiting, with no letters but a method's."""
    return is_waiting(dataset, word) and not word.labels


def _sample_hash(dataset: DataSet, name: str) -> str:
    try:
        return dataset.sample(name).sha256()[:_HASH_DIGITS]
    except ArabsegError:
        return ""


def _text_hash(dataset: DataSet, word: Summary) -> str:
    """Hash a word's text with its page's, from which it comes."""
    texts = f"{word.given_text}\n{dataset.transcription(page_of(word.name)).text}"
    return hashlib.sha256(texts.encode("utf-8", "replace")).hexdigest()[:_HASH_DIGITS]


def draw(
    dataset: DataSet,
    recipe: Recipe,
    size: int = DEFAULT_SIZE,
    replacing: bool = False,
    jobs: int | None = None,
    task: Task = UNWATCHED,
) -> Audit:
    """Draw a sample of the unchecked words that have a proposal, and store it. Raises ArabsegError."""
    store_proposals(dataset, recipe, jobs, task)
    unchecked = {word.name: word for word in dataset.summaries() if is_unchecked(dataset, word)}
    words = [
        DrawnWord(
            each.name,
            min(1.0, max(0.0, round(float(each.confidence), CONFIDENCE_DIGITS))),
            _sample_hash(dataset, each.name),
            _text_hash(dataset, unchecked[each.name]),
            each.proposal_hash,
        )
        for each in doubts(dataset, [recipe], unchecked, jobs, task)
        if each.proposal_hash
    ]
    if not words:
        raise ArabsegError("there are no unchecked words to audit in {folder}", folder=dataset.root)
    random.SystemRandom().shuffle(words)
    now = datetime.now(UTC).isoformat(timespec="seconds")
    sizes = [min(size, len(words))]
    audit = Audit(
        audit_file.FORMAT, now, __version__, recipe.record(), audit_file.DEFAULT_LIMIT, sizes, {}, words
    )
    return audit_file.create(dataset, audit, replacing)


def judge(dataset: DataSet, audit: Audit, verdicts: Mapping[str, bool | None]) -> Audit:
    """Store whether some words' proposals are right. None takes a verdict back."""

    def change(present: Audit) -> Audit:
        every = {**present.verdicts, **verdicts}
        return replace(present, verdicts={name: right for name, right in every.items() if right is not None})

    return audit_file.update(dataset, audit, change)


def set_limit(dataset: DataSet, audit: Audit, limit: float) -> Audit:
    return audit_file.update(dataset, audit, lambda present: replace(present, limit=limit))


def enlarge(dataset: DataSet, audit: Audit, more: int) -> Audit:
    """Add the next words of the random order to the sample."""

    def change(present: Audit) -> Audit:
        size = min(present.sizes[-1] + more, len(present.words))
        seen = present.sizes if present.judged == present.sizes[-1] else present.sizes[:-1]
        return replace(present, sizes=sorted({*seen, size}))

    return audit_file.update(dataset, audit, change)


@dataclass(frozen=True)
class Acceptance:
    """The words at or above a confidence, as they were at the draw."""

    min_confidence: float
    words: int
    judged: int
    wrong: int
    """Among the judged."""
    most_wrong: int
    """The 95% bound on the wrong ones among all of them."""

    @property
    def bound(self) -> float:
        return self.most_wrong / self.words


@dataclass(frozen=True)
class Findings:
    """What an audit's verdicts show."""

    audit: Audit

    @cached_property
    def rounds(self) -> int:
        """How many of the sample's sizes are judged whole. A part of one might be its easier words."""
        judged = (word.name in self.audit.verdicts for word in self.audit.sample)
        leading = next((index for index, done in enumerate(judged) if not done), self.audit.sizes[-1])
        return sum(size <= leading for size in self.audit.sizes)

    @cached_property
    def curve(self) -> error_bound.ErrorCurve | None:
        if not self.rounds:
            return None
        audit = self.audit
        wrong = [not audit.verdicts[word.name] for word in audit.words[: audit.sizes[self.rounds - 1]]]
        return error_bound.curve(
            np.array([word.confidence for word in audit.words]), np.array(wrong), self.rounds
        )

    def _at(self, index: int) -> Acceptance | None:
        if (curve := self.curve) is None or index < 0:
            return None
        counts = curve.accepted, curve.judged, curve.wrong, curve.most_wrong
        return Acceptance(float(curve.thresholds[index]), *(int(each[index]) for each in counts))

    def at_least(self, confidence: float) -> Acceptance | None:
        """Return the words that are at least this sure; None if there are none, or no result yet."""
        return self._at(int((self.curve.thresholds >= confidence).sum()) - 1) if self.curve else None

    def within(self, limit: float) -> Acceptance | None:
        """The most words whose bound meets the limit, if any do."""
        return self._at(self.curve.last_within(limit)) if self.curve else None

    def more_to_judge(self, limit: float) -> int | None:
        """Return what is left of the sample or, once that is judged, `error_bound.more_to_judge`."""
        if self.curve is None or self.rounds < len(self.audit.sizes):
            return self.audit.sizes[-1] - self.audit.judged
        return error_bound.more_to_judge(self.curve, limit, self.rounds + 1)


def recipe_changes(audit: Audit, recipe: Recipe) -> list[str]:
    """Say how the user's choices differ from the audited ones. If they do, the audit is of other proposals.

    An upgrade is no such change. `standing` finds any proposals that it has changed.
    """
    then = audit.recipe
    difference = recipe.difference_from(then)
    if difference == "method":
        return [Message("The audit is of the method {name}.", name=then.get("method"))]
    if difference == "model":
        models = then.get("models")
        name = ", ".join(models) if models and isinstance(models, dict) else "–"
        return [Message("The model has changed since the draw, when it was {name}.", name=name)]
    if difference or then.get("use_text") != recipe.use_text:
        return [Message("The parameters have changed since the draw.")]
    return []


@dataclass(frozen=True)
class Standing:
    """How an audit's words relate to the data set as it is now."""

    names: dict[str, str]
    """The present name of each word that is still there, by its name at the draw."""
    retexted: set[str]
    """Unchecked words whose text has changed, by their present names."""
    added: int
    """The number of unchecked words that were not drawn from."""
    covered: dict[str, DrawnWord]
    """The words that are unchecked and as they were, by their present names."""
    reproposed: frozenset[str] = frozenset()
    """Unchecked words whose proposal is not the one that was drawn, by their present names."""

    def changes(self) -> list[str]:
        counts = len(self.retexted), len(self.reproposed), self.added
        said = (
            Message(
                "Words whose text has changed since the draw, and that it no longer covers: {number}.",
                number=counts[0],
            ),
            Message(
                "Words whose proposal has changed since the draw, and that it no longer covers: {number}.",
                number=counts[1],
            ),
            Message(
                "Unchecked words that it was not drawn from, and does not cover: {number}.", number=counts[2]
            ),
        )
        return [each for each, count in zip(said, counts, strict=True) if count]

    def accepted(self, audit: Audit, min_confidence: float) -> Iterable[str]:
        """The present names of the words that need no review."""
        for name, word in self.covered.items():
            if word.confidence >= min_confidence and audit.verdicts.get(word.name, True):
                yield name


def standing(
    dataset: DataSet,
    audit: Audit,
    task: Task = UNWATCHED,
    recipe: Recipe | None = None,
    jobs: int | None = None,
) -> Standing:
    """Find the drawn words by their hashes, so that renaming a file costs nothing.

    With the audit's `recipe`, it also compares their proposals, and computes any that are not stored.
    """
    present = {word.name: word for word in dataset.summaries()}
    hashes = {}
    for name in present:
        task.check()
        hashes[name] = _sample_hash(dataset, name)
    drawn = {word.name: word for word in audit.words}
    names = {name: name for name, word in drawn.items() if hashes.get(name) == word.sample_hash}
    free = {sha256: name for name, sha256 in hashes.items() if name not in names}
    names |= {
        w.name: free.pop(w.sample_hash) for w in audit.words if w.name not in names and w.sample_hash in free
    }
    unchecked = {name for name, word in present.items() if hashes.get(name) and is_unchecked(dataset, word)}
    still = {now: drawn[then] for then, now in names.items() if now in unchecked}
    retexted = {name for name, word in still.items() if word.text_hash != _text_hash(dataset, present[name])}
    covered = {name: word for name, word in still.items() if name not in retexted}
    reproposed = set()
    if recipe and not recipe_changes(audit, recipe):
        for each in doubts(dataset, [recipe], list(covered), jobs, task):
            if each.proposal_hash != covered[each.name].proposal_hash:
                reproposed.add(each.name)
                del covered[each.name]
    return Standing(names, retexted, len(unchecked) - len(still), covered, frozenset(reproposed))
