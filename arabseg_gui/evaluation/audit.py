"""Auditing the unchecked words: a judged random sample bounds the error rate of the surest words.

"The draw" is the moment when the sample was chosen. Every figure describes the words as they were then, so it
does not change when words are fixed or confirmed later.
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
from arabseg_gui.evaluation.audit_words import can_be_audited, sample_hash, sample_hashes, text_hash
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
    """Record each unchecked word that has a proposal as a `DrawnWord`, and shuffle the list."""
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

    If an audit is already stored, it is returned instead, unless `replacing` is true. A word that an earlier
    audit judged wrong is left out until its letters change.
    """
    store_proposals(dataset, recipe, jobs, task)
    unchecked = {word.name: word for word in dataset.summaries() if can_be_audited(dataset, word)}
    earlier_audit = _readable_audit(dataset)
    if earlier_audit:
        verdicts = once_wrong(earlier_audit, sample_hashes(dataset, task))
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
        earlier_wrong=earlier_audit.wrong_words() if earlier_audit else [],
    )
    return audit_file.create(dataset, audit, replacing)


def judge(
    dataset: DataSet,
    audit: Audit,
    verdicts: Mapping[str, bool | None],
    reasons: Mapping[str, Reason] | None = None,
) -> Audit:
    """Store verdicts by the words' names at the draw, and return the updated audit.

    A verdict is True for a right proposal and False for a wrong one. None removes the word's verdict.
    `reasons` may say why a word is wrong.
    """

    def change(stored_audit: Audit) -> Audit:
        all_verdicts = dict(stored_audit.verdicts)
        all_reasons = dict(stored_audit.reasons)
        for name, is_right in verdicts.items():
            all_reasons.pop(name, None)
            if is_right is None:
                all_verdicts.pop(name, None)
            else:
                all_verdicts[name] = is_right
            if is_right is False and reasons and name in reasons:
                all_reasons[name] = reasons[name]
        return replace(stored_audit, verdicts=all_verdicts, reasons=all_reasons)

    return audit_file.update(dataset, audit, change)


def note_successors(dataset: DataSet, audit: Audit, names: Mapping[str, str]) -> Audit:
    """Store the new hashes of sampled words whose ink has changed, so that they can be found again.

    `names` maps each word's name at the draw to its present name.
    """
    hashes = {drawn_name: sample_hash(dataset, name) for drawn_name, name in names.items()}

    def change(stored_audit: Audit) -> Audit:
        return replace(stored_audit, successors=stored_audit.successors | hashes)

    return audit_file.update(dataset, audit, change)


def set_limit(dataset: DataSet, audit: Audit, limit: float) -> Audit:
    return audit_file.update(dataset, audit, lambda present: replace(present, limit=limit))


def enlarge(dataset: DataSet, audit: Audit, more: int) -> Audit:
    """Add the next words of the random order to the sample."""

    def change(stored_audit: Audit) -> Audit:
        sizes = set(stored_audit.sizes)
        last_size = stored_audit.sizes[-1]
        # `sizes` lists each size at which a result could be seen. Every such look makes the error bound
        # stricter. An unfinished sample has shown no result, so its size is replaced, and does not count.
        last_size_is_unfinished = stored_audit.judged < last_size
        if last_size_is_unfinished:
            sizes.remove(last_size)
        sizes.add(min(last_size + more, len(stored_audit.words)))
        return replace(stored_audit, sizes=sorted(sizes))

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
        """How many of the sample's successive sizes are completely judged.

        A size that is only partly judged does not count, since the judged part might be the easier words.
        """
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
        """Describe the sample's wrong words by their reasons.

        A word with the reason "changed" changed before anyone could judge it. It is counted separately.
        """
        if not self.faults:
            return Message("No word of the sample was wrong.")
        faults = Message(
            "Wrong in the sample: {wrong} of {size}. The ink is at fault in {ink}, the text in {text}, "
            "and no reason was given for {other}.",
            wrong=self.faults.total() - self.faults["changed"],
            size=self.audit.judged,
            ink=self.faults["ink"],
            text=self.faults["text"],
            other=self.faults[None],
        )
        if not self.faults["changed"]:
            return faults
        return Message(
            "{faults} Words that changed before they were judged, and count against the bound: {number}.",
            faults=faults,
            number=self.faults["changed"],
        )

    def about_acceptance(self) -> str:
        accepted = self.within(self.audit.limit)
        return Message(
            "At its limit of {limit}, the audit accepted {number} of {words} words.",
            limit=self.audit.limit_in_percent,
            number=accepted.words if accepted else 0,
            words=len(self.audit.words),
        )

    def _acceptance_at(self, curve: error_bound.ErrorCurve, index: int) -> Acceptance | None:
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
        """Describe the words with at least this confidence. Return None if there are none, or no result."""
        if self.curve is None:
            return None
        # The thresholds go from high to low, so the last one that passes this test covers all those words.
        threshold_count = int((self.curve.thresholds >= confidence).sum())
        return self._acceptance_at(self.curve, threshold_count - 1)

    def within(self, limit: float) -> Acceptance | None:
        """Describe the largest set of surest words whose error bound is within `limit`, or return None."""
        if self.curve is None:
            return None
        return self._acceptance_at(self.curve, self.curve.last_within(limit))

    def more_to_judge(self, limit: float) -> int | None:
        """Return how many more words a person should judge.

        While the sample is unfinished, that is the number of its words with no verdict. After that, it is the
        estimate of `error_bound.more_to_judge`, which is None if judging more is unlikely to help.
        """
        if self.curve is None or self.rounds < len(self.audit.sizes):
            return self.audit.sizes[-1] - self.audit.judged
        return error_bound.more_to_judge(self.curve, limit, self.rounds + 1)


def recipe_changes(audit: Audit, recipe: Recipe) -> list[str]:
    """Return a message if the method, model or parameters differ from those that were audited.

    The list is empty if they are the same. An upgrade of the program does not count here. `standing` finds
    any proposals that an upgrade has changed.
    """
    audited_recipe = audit.recipe
    difference = recipe.difference_from(audited_recipe)
    if difference == "method":
        return [Message("The audit is of the method {name}.", name=audited_recipe.get("method"))]
    if difference == "model":
        models = audited_recipe.get("models")
        name = ", ".join(models) if models and isinstance(models, dict) else "–"
        return [Message("The model has changed since the draw, when it was {name}.", name=name)]
    if difference or audited_recipe.get("use_text") != recipe.use_text:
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
    """The number of unchecked words that were not among the audit's words at the draw."""
    covered: dict[str, DrawnWord]
    """The words that are still unchecked and have not changed since the draw, by their present names."""
    reproposed: frozenset[str] = frozenset()
    """Unchecked words whose proposal is not the one that was drawn, by their present names."""
    wrong: frozenset[str] = frozenset()
    """The present names of the words whose letters are still those that were judged wrong."""
    restored: frozenset[str] = frozenset()
    """Sampled words that changed before they were judged, and are now as they were at the draw.

    They count as wrong, and are not covered, until a person judges them. These are their present names.
    """

    @property
    def is_stale(self) -> bool:
        return bool(self.retexted or self.reproposed)

    def changes(self) -> list[str]:
        messages: list[str] = []
        if self.retexted:
            messages.append(
                Message(
                    "Words whose text has changed since the draw, and that it no longer covers: {number}.",
                    number=len(self.retexted),
                )
            )
        if self.reproposed:
            messages.append(
                Message(
                    "Words whose proposal has changed since the draw, and that it no longer covers: "
                    "{number}.",
                    number=len(self.reproposed),
                )
            )
        if self.restored:
            messages.append(
                Message(
                    "Words of the sample that have changed back, and can now be judged: {number}.",
                    number=len(self.restored),
                )
            )
        if self.added:
            messages.append(
                Message(
                    "Unchecked words that it was not drawn from, and does not cover: {number}.",
                    number=self.added,
                )
            )
        return messages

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
    """Map the name that each word had at the draw to its present name. Words that are gone are left out.

    `hashes` has the sample hash of every present word, by name. Words are matched by this hash, so a file
    that was renamed is still found.
    """
    names = {word.name: word.name for word in audit.words if hashes.get(word.name) == word.sample_hash}
    unmatched_by_hash = {digest: name for name, digest in hashes.items() if name not in names}
    for word in audit.words:
        if word.name not in names and word.sample_hash in unmatched_by_hash:
            names[word.name] = unmatched_by_hash.pop(word.sample_hash)
    # A sampled word whose ink was edited has a new hash, which the audit stores in `successors`.
    for drawn_name, digest in audit.successors.items():
        if drawn_name not in names and digest in unmatched_by_hash:
            names[drawn_name] = unmatched_by_hash.pop(digest)
    return names


def _has_drawn_spelling(dataset: DataSet, audit: Audit, index: int, word: Summary) -> bool:
    """Say whether a word's text has the same letters as when the sample was drawn.

    `index` is the word's position in `audit.words`. Vowel marks and punctuation are ignored here. If they
    change the word's proposal, `standing` notices that when it compares the proposals.
    """
    spelling = audit.spelling(index)
    if spelling is None:  # version 0.3 stored only a hash, which includes the text of the whole page
        return text_hash(dataset, word) == audit.words[index].text_hash
    return bare(word.given_text) == spelling


def standing(
    dataset: DataSet,
    audit: Audit,
    task: Task = UNWATCHED,
    recipe: Recipe | None = None,
    jobs: int | None = None,
) -> Standing:
    """Find which of an audit's words it still covers: those that are unchecked and have not changed.

    The result also lists the words that have changed, by the kind of change. With a `recipe`, the proposals
    are compared too, and any that are not stored are computed. Without one, the caller must compare the
    proposal of each covered word.
    """
    hashes = sample_hashes(dataset, task)
    names = _present_names(audit, hashes)
    readable_words = dataset.summaries([name for name, digest in hashes.items() if digest], task)
    unchecked = {word.name: word for word in readable_words if can_be_audited(dataset, word)}

    # Compare each word's pixels and text with those at the draw.
    covered = {}
    retexted = set()
    for index, word in enumerate(audit.words):
        name = names.get(word.name, "")
        if name not in unchecked or hashes[name] != word.sample_hash:
            continue
        if _has_drawn_spelling(dataset, audit, index, unchecked[name]):
            covered[name] = word
        else:
            retexted.add(name)

    # Find the words that were judged wrong and are not fixed yet, and the words that are new since the draw.
    wrong_words = {}
    if recipe:
        wrong_words = still_wrong(dataset, once_wrong(audit, hashes), recipe, jobs, task)
    added_names = unchecked.keys() - covered.keys() - retexted - wrong_words.keys()

    # Stop covering the words for which the method now proposes other letters.
    reproposed = set()
    if recipe and not recipe_changes(audit, recipe):
        for doubt in doubts(dataset, [recipe], list(covered), jobs, task):
            if doubt.proposal_hash != covered[doubt.name].proposal_hash:
                reproposed.add(doubt.name)
                del covered[doubt.name]

    # A sampled word that had changed could not be judged. If it has changed back, it needs a verdict first.
    restored = frozenset(name for name, word in covered.items() if audit.was_never_judged(word.name))
    for name in restored:
        del covered[name]
    return Standing(
        names=names,
        retexted=retexted,
        added=len(added_names),
        covered=covered,
        reproposed=frozenset(reproposed),
        wrong=frozenset(wrong_words),
        restored=restored,
    )
