"""The proposals that an export adds to the confirmed words, and what the audit says of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from arabseg_gui.batch.page_splitting import may_hold_words
from arabseg_gui.batch.recipe import Recipe, model_hashes
from arabseg_gui.batch.segmenting import segment_image
from arabseg_gui.core.alphabet import has_latin, is_scribble
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file
from arabseg_gui.evaluation.audit_file import Audit
from arabseg_gui.evaluation.audit_words import is_waiting, sample_hashes
from arabseg_gui.evaluation.audit_wrong_words import once_wrong, still_wrong
from arabseg_gui.evaluation.doubt import Doubt, doubts
from arabseg_gui.evaluation.error_bound import rounded_up
from arabseg_gui.formats.common.export_items import ExportWord
from arabseg_gui.imaging.io.loader import ImageError
from arabseg_gui.truth.dataset import DataSet, Summary


@dataclass(frozen=True)
class ProposalChoice:
    """Which unconfirmed words an export writes."""

    recipe: Recipe
    min_confidence: float = 0.0
    jobs: int | None = None
    split_errors: Mapping[str, str] = field(default_factory=dict)
    """Why splitting failed, by image or page."""
    accepted_only: bool = False
    """Write only the proposals that the audit has accepted."""


def _check_split(dataset: DataSet, words: Sequence[Summary], errors: Mapping[str, str]) -> None:
    """Raise ArabsegError if a line or page could not be split, since it would be exported as one word.

    `errors` says why splitting failed, by the name of the image or page.
    """
    for word in words:
        if word.labels or word.name not in errors:  # an image that has letters needs no splitting
            continue
        try:
            image = dataset.sample(word.name).image()
        except ImageError:  # the export goes on without this image
            continue
        if may_hold_words(image, word.given_text):
            raise ArabsegError(
                "nothing was exported, since {name} could not be split into words: {cause}",
                name=word.name,
                cause=errors[word.name],
            )


def _load_audit(dataset: DataSet) -> tuple[Audit | None, str]:
    """Return the data set's audit, or else why there is none."""
    try:
        audit = audit_file.load(dataset)
    except ArabsegError:
        return None, Message("The audit's file cannot be read.")
    if audit is None:
        return None, Message("No audit was made.")
    return audit, ""


class MachineLabels:
    """The unconfirmed words of one export."""

    def __init__(self, dataset: DataSet, choice: ProposalChoice, task: Task) -> None:
        """Choose the words. Raises ArabsegError."""
        self._dataset = dataset
        self.choice = choice
        self.chosen: dict[str, tuple[str | None, ...]] = {}
        """The labels of each word that is to be written."""
        self.left_out: dict[str, str] = {}
        """The reason for each waiting word that is not written."""
        self.wrong: set[str] = set()
        """The words whose letters are still those that an audit judged wrong."""
        self.models: set[tuple[str, str]] = set()
        """The name and hash of each model that made a written proposal. It may be from an older release."""
        self._findings: auditing.Findings | None = None
        """The audit's findings. None unless the audit was made with the same method and settings."""
        self._why_not_audited = ""
        self._covered: dict[str, audit_file.DrawnWord] = {}
        """The words that the audit's result still applies to, by name."""
        self._accepted: set[str] = set()
        self._present_names: dict[str, str] = {}
        """The present name of each of the audit's words that is still there, by its name at the draw."""
        self._read_audit(task)
        self._choose_words(task)

    def _read_audit(self, task: Task) -> None:
        """Find the words that the audit judged wrong, and those that it covers and accepts.

        Raises ArabsegError if only accepted words are wanted, but no audit applies.
        """
        dataset = self._dataset
        recipe = self.choice.recipe
        audit, self._why_not_audited = _load_audit(dataset)
        if self.choice.accepted_only:
            cause = auditing.why_it_does_not_apply(audit, recipe) if audit else self._why_not_audited
            if cause:
                raise ArabsegError("There are no accepted words to export. {cause}", cause=cause)
        if audit is None:
            return
        verdicts = once_wrong(audit, sample_hashes(dataset, task))
        self.wrong = set(still_wrong(dataset, verdicts, recipe, self.choice.jobs, task))
        # A wrong word stays wrong, but the audit's other results hold only for the same method and settings.
        if changes := auditing.recipe_changes(audit, recipe):
            self._why_not_audited = changes[0]
            return
        self._findings = auditing.Findings(audit)
        standing = auditing.standing(dataset, audit, task)
        self._covered = standing.covered
        self._present_names = standing.names
        self._accepted = auditing.accepted_words(self._findings, standing)

    def _choose_words(self, task: Task) -> None:
        """Put each word that waits for a check into `chosen` or `left_out`."""
        dataset = self._dataset
        waiting = [word for word in dataset.summaries() if is_waiting(dataset, word)]
        _check_split(dataset, waiting, self.choice.split_errors)
        to_propose = []
        for word in waiting:
            if reason := self._why_left_out(word):
                self.left_out[word.name] = reason
            elif word.labels:  # it has stored letters, so it needs no proposal
                self.chosen[word.name] = word.labels
            else:
                to_propose.append(word.name)
        for doubt in doubts(dataset, [self.choice.recipe], to_propose, self.choice.jobs, task):
            self._consider_proposal(doubt)

    def _why_left_out(self, word: Summary) -> str:
        """Give the reason to leave a word out, whatever its proposal is. Return "" if there is none."""
        if is_scribble(word.given_text):
            return Message("it is crossed out")
        if has_latin(word.given_text) and not word.labels:
            return Message("the methods cannot cut Latin letters")
        if word.name in self.wrong:
            return Message("the audit found it wrong")
        if self.choice.accepted_only and word.labels:
            return Message("its letters were edited or imported, so the audit does not cover it")
        if self.choice.accepted_only and word.name not in self._accepted:
            return Message("the audit did not accept it")
        if word.labels and self.choice.min_confidence:
            return Message("its letters are not the method's, so it has no confidence")
        return ""

    def _consider_proposal(self, doubt: Doubt) -> None:
        """Put a word into `chosen` or `left_out`. `doubt` describes the method's proposal for that word."""
        name = doubt.name
        if name in self._covered and self._covered[name].proposal_hash != doubt.proposal_hash:
            del self._covered[name]  # the proposal has changed, so the audit's result no longer applies
        if not doubt.proposal_hash:
            self.left_out[name] = doubt.error or Message("it has no proposal")
        elif self.choice.accepted_only and name not in self._covered:
            self.left_out[name] = Message("its proposal has changed since the audit")
        elif round(doubt.confidence, auditing.CONFIDENCE_DIGITS) < self.choice.min_confidence:
            self.left_out[name] = Message("its confidence is below the least")
        else:
            self.chosen[name] = doubt.labels

    def added_to(self, word: ExportWord) -> ExportWord:
        """Return the word with its proposal, if it was chosen: the letters that the window shows for it.

        Raises ArabsegError.
        """
        if word.name not in self.chosen:
            return word
        if word.annotation and word.annotation.segmentation:
            return replace(word, proposal=word.annotation.segmentation)
        result = segment_image(word.sample, self.choice.recipe, self._dataset.summary(word.name).given_text)
        if result.segmentation is None:
            raise ArabsegError(result.error)
        is_whole_image = word.sample.region is None
        if is_whole_image and len(result.segmentation.lines) > 1:
            cause = next(iter(result.segmentation.warnings), Message("it has several lines"))
            raise ArabsegError("it has not been split into words: {cause}", cause=cause)
        self.models |= model_hashes(result.made_by or self.choice.recipe.describe())
        confidence = round(float(result.segmentation.confidence), auditing.CONFIDENCE_DIGITS)
        return replace(word, proposal=result.segmentation, confidence=confidence)

    def _what_became_of(self, word: audit_file.DrawnWord, written_names: set[str]) -> str:
        """Say where an accepted word is now: "written", "confirmed", "wrong", "changed" or "other"."""
        name = self._present_names.get(word.name)
        if name is None:  # the word is no longer in the data set
            return "changed"
        if name in written_names:
            return "written"
        summary = self._dataset.summary(name)
        if summary.status == "confirmed":
            return "confirmed"
        if name in self.wrong:
            return "wrong"
        if is_waiting(self._dataset, summary) and name not in self._covered:
            return "changed"
        return "other"

    def _about_accepted_words(self, findings: auditing.Findings, written_names: set[str]) -> list[str]:
        """Say how many words the audit accepted, and what has become of them."""
        acceptance = findings.within(findings.audit.limit)
        if acceptance is None:  # at no confidence is the error rate within the audit's limit
            return [findings.about_acceptance()]
        counts = Counter(
            self._what_became_of(word, written_names)
            for word in findings.audit.words
            if word.confidence >= acceptance.min_confidence
        )
        about_counts = Message(
            "Of these, {written} are written as machine-labelled. Confirmed since: {confirmed}. "
            "Judged wrong: {wrong}. Changed since the audit: {changed}. Otherwise left out: {other}.",
            written=counts["written"],
            confirmed=counts["confirmed"],
            wrong=counts["wrong"],
            changed=counts["changed"],
            other=counts["other"],
        )
        return [findings.about_acceptance(), about_counts]

    def audit_result(self, names: Sequence[str]) -> list[str]:
        """Say what the audit shows of the machine-labelled words that were written."""
        rate_is_unknown = Message("The error rate of the machine-labelled words is not known.")
        findings = self._findings
        if findings is None:
            return [self._why_not_audited, rate_is_unknown]
        if findings.curve is None:
            return [Message("The audit is not finished."), rate_is_unknown]
        covered = [self._covered[name] for name in names if name in self._covered]
        sentences: list[str] = []
        if self.choice.accepted_only:
            sentences += self._about_accepted_words(findings, set(names))
        if covered:
            sentences += _about_errors(findings, covered)
        if uncovered_count := len(names) - len(covered):
            sentences.append(
                Message(
                    "Changed or added since the audit, and not covered: {number}.", number=uncovered_count
                )
            )
        return sentences

    def what_was_judged(self) -> list[str]:
        """Say what the audit counted as wrong, and which faults it found. Empty if it has no result."""
        if self._findings is None or self._findings.curve is None:
            return []
        return [auditing.WHAT_IS_WRONG, self._findings.about_faults()]


def _about_errors(findings: auditing.Findings, covered: Sequence[audit_file.DrawnWord]) -> list[str]:
    """Describe the audit, and give its upper bound on the share of wrong words among `covered`.

    None of these words was judged wrong, since such words are not exported.
    """
    audit = findings.audit
    # The audit's result for all words that are at least as sure as the least sure of `covered`.
    equally_sure_words = findings.at_least(min(word.confidence for word in covered))
    assert equally_sure_words is not None
    assert findings.curve is not None
    unjudged_count = sum(word.name not in audit.verdicts for word in covered)
    # Subtract only the wrong words that the audit found. The words that were confirmed after the audit
    # may all have been right, so they do not lower the bound. Only an unjudged word can still be wrong.
    most_wrong = min(equally_sure_words.most_wrong - equally_sure_words.wrong, unjudged_count)
    return [
        Message(
            "An audit judged {size} random words of {words}, and found {wrong} wrong among "
            "the {judged} with a confidence of {least} or more.",
            size=int(findings.curve.judged[-1]),
            words=len(audit.words),
            wrong=equally_sure_words.wrong,
            judged=equally_sure_words.judged,
            least=equally_sure_words.min_confidence,
        ),
        Message(
            "With 95% confidence, at most {share} of the {words} machine-labelled words that it "
            "covers need a correction.",
            share=f"{rounded_up(most_wrong / len(covered)):.1%}",
            words=len(covered),
        ),
    ]
