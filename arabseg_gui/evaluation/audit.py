"""Auditing the unchecked words: a random sample is judged, and bounds the error rate of the surest ones.

Every figure is of the words as they were at the draw, so nothing that is fixed or confirmed later moves it.
"""

import random
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from arabseg_gui import __version__
from arabseg_gui.batch.folder_splitting import store_proposals
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.alphabet import bare
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.evaluation import audit_file, error_bound
from arabseg_gui.evaluation.audit_file import DEFAULT_LIMIT, Audit, AuditFileError, DrawnWord, Reason
from arabseg_gui.evaluation.audit_words import is_unchecked, sample_hash, sample_hashes, text_hash
from arabseg_gui.evaluation.audit_wrong_words import once_wrong, still_wrong
from arabseg_gui.evaluation.doubt import doubts
from arabseg_gui.truth.dataset import DataSet, Summary

DEFAULT_SIZE = 300
CONFIDENCE_DIGITS = 4
"""As `segment` prints it, so that a threshold which is typed again selects the same words."""
WHAT_IS_WRONG = Message(
    "A word is wrong if a letter lacks some of its ink, has ink that is not its own, or is not the letter "
    "that is written. A cut may lie anywhere on a joining stroke. Spelling variants are not wrong, "
    "such as أ for ا or ة for ه or ى for ي."
)


def _readable_audit(dataset: DataSet) -> Audit | None:
    try:
        return audit_file.load(dataset)
    except AuditFileError:
        return None


def _in_random_order(
    dataset: DataSet, recipe: Recipe, unchecked: Mapping[str, Summary], jobs: int | None, task: Task
) -> list[DrawnWord]:
    """List those of the unchecked words that have a proposal."""
    words = []
    for doubt in doubts(dataset, [recipe], unchecked, jobs, task):
        if not doubt.proposal_hash:
            continue
        confidence = round(float(doubt.confidence), CONFIDENCE_DIGITS)
        words.append(
            DrawnWord(
                name=doubt.name,
                confidence=min(1.0, max(0.0, confidence)),
                sample_hash=sample_hash(dataset, doubt.name),
                text_hash=text_hash(dataset, unchecked[doubt.name]),
                proposal_hash=doubt.proposal_hash,
            )
        )
    random.SystemRandom().shuffle(words)
    return words


def draw(
    dataset: DataSet,
    recipe: Recipe,
    size: int = DEFAULT_SIZE,
    replacing: bool = False,
    jobs: int | None = None,
    task: Task = UNWATCHED,
    limit: float = DEFAULT_LIMIT,
) -> Audit:
    """Draw a sample of the unchecked words that have a proposal, and store it. Raises ArabsegError.

    A word that an earlier audit judged wrong is not drawn from, until its letters change.
    """
    store_proposals(dataset, recipe, jobs, task)
    unchecked = {word.name: word for word in dataset.summaries() if is_unchecked(dataset, word)}
    earlier = _readable_audit(dataset)
    if earlier:
        verdicts = once_wrong(earlier, sample_hashes(dataset, task))
        for name in still_wrong(dataset, verdicts, recipe, jobs, task):
            unchecked.pop(name, None)
    words = _in_random_order(dataset, recipe, unchecked, jobs, task)
    if not words:
        raise ArabsegError("there are no unchecked words to audit in {folder}", folder=dataset.root)
    audit = Audit(
        format=audit_file.FORMAT,
        drawn=datetime.now(UTC).isoformat(timespec="seconds"),
        release=__version__,
        recipe=recipe.record(),
        limit=limit,
        sizes=[min(size, len(words))],
        verdicts={},
        words=words,
        spellings=[bare(unchecked[word.name].given_text) for word in words],
        earlier_wrong=earlier.wrong_words() if earlier else [],
    )
    return audit_file.create(dataset, audit, replacing)


def judge(
    dataset: DataSet,
    audit: Audit,
    verdicts: Mapping[str, bool | None],
    reasons: Mapping[str, Reason] | None = None,
) -> Audit:
    """Store whether some words' proposals are right, and any `reasons` why not. None takes a verdict back."""

    def change(present: Audit) -> Audit:
        all_verdicts = dict(present.verdicts)
        all_reasons = dict(present.reasons)
        for name, is_right in verdicts.items():
            all_reasons.pop(name, None)
            if is_right is None:
                all_verdicts.pop(name, None)
            else:
                all_verdicts[name] = is_right
            if is_right is False and reasons and name in reasons:
                all_reasons[name] = reasons[name]
        return replace(present, verdicts=all_verdicts, reasons=all_reasons)

    return audit_file.update(dataset, audit, change)


def note_successors(dataset: DataSet, audit: Audit, names: Mapping[str, str]) -> Audit:
    """Store what some sampled words have become since their ink changed. `names` are the new by the old."""
    hashes = {drawn: sample_hash(dataset, name) for drawn, name in names.items()}

    def change(present: Audit) -> Audit:
        return replace(present, successors=present.successors | hashes)

    return audit_file.update(dataset, audit, change)


def set_limit(dataset: DataSet, audit: Audit, limit: float) -> Audit:
    return audit_file.update(dataset, audit, lambda present: replace(present, limit=limit))


def enlarge(dataset: DataSet, audit: Audit, more: int) -> Audit:
    """Add the next words of the random order to the sample."""

    def change(present: Audit) -> Audit:
        sizes = set(present.sizes)
        last_size = present.sizes[-1]
        if present.judged < last_size:  # nobody has seen its result, so it was no try at the limit
            sizes.remove(last_size)
        sizes.add(min(last_size + more, len(present.words)))
        return replace(present, sizes=sorted(sizes))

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
        """The number of the sample's sizes that are judged whole. A part might be the easier words."""
        judged_from_the_start = 0
        for word in self.audit.sample:
            if word.name not in self.audit.verdicts:
                break
            judged_from_the_start += 1
        return sum(size <= judged_from_the_start for size in self.audit.sizes)

    @cached_property
    def curve(self) -> error_bound.ErrorCurve | None:
        if not self.rounds:
            return None
        audit = self.audit
        size = audit.sizes[self.rounds - 1]
        wrong = np.array([not audit.verdicts[word.name] for word in audit.words[:size]])
        confidences = np.array([word.confidence for word in audit.words])
        return error_bound.curve(confidences, wrong, self.rounds)

    @cached_property
    def faults(self) -> Counter[Reason | None]:
        """The number of the sample's wrong words, by their reason."""
        audit = self.audit
        wrong = [word.name for word in audit.sample if audit.verdicts.get(word.name) is False]
        return Counter(audit.reasons.get(name) for name in wrong)

    def about_faults(self) -> str:
        if not self.faults:
            return Message("No word of the sample was wrong.")
        return Message(
            "Wrong in the sample: {wrong} of {size}. The ink is at fault in {ink}, the text in {text}, "
            "and no reason was given for {other}.",
            wrong=self.faults.total(),
            size=self.audit.judged,
            ink=self.faults["ink"],
            text=self.faults["text"],
            other=self.faults[None],
        )

    def about_acceptance(self) -> str:
        accepted = self.within(self.audit.limit)
        return Message(
            "At its limit of {limit}, the audit accepted {number} of {words} words.",
            limit=self.audit.limit_in_percent,
            number=accepted.words if accepted else 0,
            words=len(self.audit.words),
        )

    def _at(self, curve: error_bound.ErrorCurve, index: int) -> Acceptance | None:
        if index < 0:
            return None
        return Acceptance(
            min_confidence=float(curve.thresholds[index]),
            words=int(curve.accepted[index]),
            judged=int(curve.judged[index]),
            wrong=int(curve.wrong[index]),
            most_wrong=int(curve.most_wrong[index]),
        )

    def at_least(self, confidence: float) -> Acceptance | None:
        """Return the words that are at least this sure; None if there are none, or no result yet."""
        if self.curve is None:
            return None
        high_enough = int((self.curve.thresholds >= confidence).sum())
        return self._at(self.curve, high_enough - 1)

    def within(self, limit: float) -> Acceptance | None:
        """Return the most words whose bound meets the limit, if any do."""
        if self.curve is None:
            return None
        return self._at(self.curve, self.curve.last_within(limit))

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
    wrong: frozenset[str] = frozenset()
    """The present names of the words whose letters are still those that were judged wrong."""

    @property
    def is_stale(self) -> bool:
        return bool(self.retexted or self.reproposed)

    def changes(self) -> list[str]:
        said: list[str] = []
        if self.retexted:
            said.append(
                Message(
                    "Words whose text has changed since the draw, and that it no longer covers: {number}.",
                    number=len(self.retexted),
                )
            )
        if self.reproposed:
            said.append(
                Message(
                    "Words whose proposal has changed since the draw, and that it no longer covers: "
                    "{number}.",
                    number=len(self.reproposed),
                )
            )
        if self.added:
            said.append(
                Message(
                    "Unchecked words that it was not drawn from, and does not cover: {number}.",
                    number=self.added,
                )
            )
        return said

    def accepted(self, audit: Audit, min_confidence: float) -> Iterator[str]:
        """Yield the present names of the words that need no review."""
        for name, word in self.covered.items():
            is_wrong = name in self.wrong or audit.verdicts.get(word.name) is False
            if word.confidence >= min_confidence and not is_wrong:
                yield name


def why_it_does_not_apply(audit: Audit, recipe: Recipe) -> str:
    """Say why an audit has no result for this recipe's proposals. Return "" if it has one."""
    if changes := recipe_changes(audit, recipe):
        return changes[0]
    if not Findings(audit).rounds:
        return Message("The audit is not finished.")
    return ""


def accepted_words(findings: Findings, now: Standing) -> set[str]:
    """Return the present names of the unchecked words that meet the audit's limit."""
    acceptance = findings.within(findings.audit.limit)
    if acceptance is None:
        return set()
    return set(now.accepted(findings.audit, acceptance.min_confidence))


def _present_names(audit: Audit, hashes: Mapping[str, str]) -> dict[str, str]:
    """Find the drawn words by their hashes, so that renaming a file costs nothing."""
    names = {word.name: word.name for word in audit.words if hashes.get(word.name) == word.sample_hash}
    free = {digest: name for name, digest in hashes.items() if name not in names}
    for word in audit.words:
        if word.name not in names and word.sample_hash in free:
            names[word.name] = free.pop(word.sample_hash)
    for drawn_name, digest in audit.successors.items():
        if drawn_name not in names and digest in free:
            names[drawn_name] = free.pop(digest)
    return names


def standing(
    dataset: DataSet,
    audit: Audit,
    task: Task = UNWATCHED,
    recipe: Recipe | None = None,
    jobs: int | None = None,
) -> Standing:
    """Compare the drawn words with those that the data set has now.

    With a `recipe`, it also compares their proposals, and computes any that are not stored.
    """
    hashes = sample_hashes(dataset, task)
    names = _present_names(audit, hashes)
    readable = dataset.summaries([name for name, digest in hashes.items() if digest], task)
    unchecked = {word.name: word for word in readable if is_unchecked(dataset, word)}
    covered = {}
    retexted = set()
    for word in audit.words:
        name = names.get(word.name, "")
        if name not in unchecked or hashes[name] != word.sample_hash:
            continue
        if text_hash(dataset, unchecked[name]) == word.text_hash:
            covered[name] = word
        else:
            retexted.add(name)
    wrong = {}
    if recipe:
        wrong = still_wrong(dataset, once_wrong(audit, hashes), recipe, jobs, task)
    added = unchecked.keys() - covered.keys() - retexted - wrong.keys()
    reproposed = set()
    if recipe and not recipe_changes(audit, recipe):
        for doubt in doubts(dataset, [recipe], list(covered), jobs, task):
            if doubt.proposal_hash != covered[doubt.name].proposal_hash:
                reproposed.add(doubt.name)
                del covered[doubt.name]
    return Standing(
        names=names,
        retexted=retexted,
        added=len(added),
        covered=covered,
        reproposed=frozenset(reproposed),
        wrong=frozenset(wrong),
    )
