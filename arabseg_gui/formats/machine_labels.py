"""The proposals that an export adds to the confirmed words, and what the audit says of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from arabseg_gui.batch.page_splitting import may_hold_words
from arabseg_gui.batch.recipe import Recipe, model_hashes
from arabseg_gui.batch.segmenting import segment_image
from arabseg_gui.core.alphabet import is_scribble
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file
from arabseg_gui.evaluation.doubt import Doubt, doubts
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


def _check_split(dataset: DataSet, words: Sequence[Summary], errors: Mapping[str, str]) -> None:
    """Raise ArabsegError if a line or a page is still whole, since it would be written as one word."""
    for word in words:
        if word.name in errors and not word.labels:
            try:
                image = dataset.sample(word.name).image()
            except ImageError:  # that costs only itself
                continue
            if may_hold_words(image, word.given_text):
                raise ArabsegError(
                    "nothing was exported, since {name} could not be split into words: {cause}",
                    name=word.name,
                    cause=errors[word.name],
                )


class MachineLabels:
    """The unconfirmed words of one export."""

    def __init__(self, dataset: DataSet, choice: ProposalChoice, task: Task) -> None:
        self._dataset = dataset
        self.choice = choice
        self.chosen: dict[str, tuple[str | None, ...]] = {}
        """The labels of each word that is to be written."""
        self.left_out: dict[str, str] = {}
        """Why each of the other waiting words is not."""
        self.models: set[tuple[str, str]] = set()
        """The name and hash of each model behind a written proposal, which may be an earlier release's."""
        self._audit, self._not_audited = self._find_audit()
        self._covered = auditing.standing(dataset, self._audit).covered if self._audit else {}
        waiting = [word for word in dataset.summaries() if auditing.is_waiting(dataset, word)]
        _check_split(dataset, waiting, choice.split_errors)
        names = []
        for word in waiting:
            if is_scribble(word.given_text):
                self.left_out[word.name] = Message("it is crossed out")
            elif word.labels and choice.min_confidence:
                self.left_out[word.name] = Message(
                    "its letters are not the method's, so it has no confidence"
                )
            elif word.labels:
                self.chosen[word.name] = word.labels
            else:
                names.append(word.name)
        for doubt in doubts(dataset, [choice.recipe], names, choice.jobs, task):
            self._consider(doubt)

    def _find_audit(self) -> tuple[audit_file.Audit | None, str]:
        """The audit of these proposals, or else why there is none."""
        try:
            audit = audit_file.load(self._dataset)
        except ArabsegError:
            return None, Message("The audit's file cannot be read.")
        if audit is None:
            return None, Message("No audit was made.")
        changes = auditing.recipe_changes(audit, self.choice.recipe)
        return (None, changes[0]) if changes else (audit, "")

    def _consider(self, doubt: Doubt) -> None:
        drawn = self._covered.get(doubt.name)
        if drawn and drawn.proposal_hash != doubt.proposal_hash:
            drawn = None
            del self._covered[doubt.name]
        if not doubt.proposal_hash:
            self.left_out[doubt.name] = doubt.error or Message("it has no proposal")
        elif round(doubt.confidence, auditing.CONFIDENCE_DIGITS) < self.choice.min_confidence:
            self.left_out[doubt.name] = Message("its confidence is below the least")
        elif drawn and self._audit and self._audit.verdicts.get(drawn.name) is False:
            self.left_out[doubt.name] = Message("the audit found it wrong")
        else:
            self.chosen[doubt.name] = doubt.labels

    def added_to(self, word: ExportWord) -> ExportWord:
        """Give a chosen word the letters that the window shows for it. Raises ArabsegError."""
        if word.name not in self.chosen:
            return word
        if word.annotation and word.annotation.segmentation:
            return replace(word, proposal=word.annotation.segmentation)
        result = segment_image(word.sample, self.choice.recipe, self._dataset.summary(word.name).given_text)
        if result.segmentation is None:
            raise ArabsegError(result.error)
        if word.sample.region is None and len(result.segmentation.lines) > 1:
            cause = next(iter(result.segmentation.warnings), Message("it has several lines"))
            raise ArabsegError("it has not been split into words: {cause}", cause=cause)
        self.models |= model_hashes(result.made_by or self.choice.recipe.describe())
        confidence = round(float(result.segmentation.confidence), auditing.CONFIDENCE_DIGITS)
        return replace(word, proposal=result.segmentation, confidence=confidence)

    def audit_result(self, names: Sequence[str]) -> list[str]:
        """Say what the audit shows of the machine-labelled words that were written."""
        unknown = Message("The error rate of the machine-labelled words is not known.")
        if self._audit is None:
            return [self._not_audited, unknown]
        findings = auditing.Findings(self._audit)
        if findings.curve is None:
            return [Message("The audit is not finished."), unknown]
        covered = [self._covered[name] for name in names if name in self._covered]
        accepted = findings.at_least(min((word.confidence for word in covered), default=2))
        said: list[str] = []
        if accepted:
            # Words that were confirmed since may all have been right ones, so they take no error away.
            most = min(
                accepted.most_wrong - accepted.wrong, sum(w.name not in self._audit.verdicts for w in covered)
            )
            said += [
                Message(
                    "An audit judged {size} random words of {words}, and found {wrong} wrong among "
                    "the {judged} that are this sure.",
                    size=int(findings.curve.judged[-1]),
                    words=len(self._audit.words),
                    wrong=accepted.wrong,
                    judged=accepted.judged,
                ),
                Message(
                    "With 95% confidence, at most {share} of the {words} machine-labelled words that it "
                    "covers need a correction.",
                    share=f"{most / len(covered):.1%}",
                    words=len(covered),
                ),
            ]
        if others := len(names) - len(covered):
            said.append(
                Message("Changed or added since the audit, and not covered: {number}.", number=others)
            )
        return said
