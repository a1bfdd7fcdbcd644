"""The proposals that an export adds to the confirmed words, and the datasheet that goes with them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from arabseg_gui import __version__
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import segment_image
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import Task
from arabseg_gui.core.text_files import table_bytes
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file
from arabseg_gui.evaluation.doubt import Doubt, doubts
from arabseg_gui.formats.common import word_table
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage, ExportWord
from arabseg_gui.formats.common.records import MACHINE_LABELLED, UNLABELLED
from arabseg_gui.truth.dataset import DataSet

_ORIGINS = ("confirmed by a person", "confirmed by an import", MACHINE_LABELLED)


@dataclass(frozen=True)
class ProposalChoice:
    """Which unconfirmed words an export writes."""

    recipe: Recipe
    min_confidence: float = 0.0
    jobs: int | None = None


class MachineLabels:
    """The unconfirmed words of one export, and the counts of all that it has written."""

    def __init__(self, dataset: DataSet, choice: ProposalChoice, task: Task) -> None:
        self._dataset, self._choice = dataset, choice
        self.chosen: dict[str, tuple[str | None, ...]] = {}
        """The labels of each word that is to be written."""
        self.left_out: dict[str, str] = {}
        """Why each of the other waiting words is not."""
        self._audit, self._not_audited = self._find_audit()
        self._covered = auditing.standing(dataset, self._audit).covered if self._audit else {}
        self._words = Counter[str]()
        self._letters = Counter[tuple[str, str]]()
        self._rows: list[word_table.Row] = []
        waiting = [word for word in dataset.summaries() if auditing.is_waiting(dataset, word)]
        for word in waiting:
            if word.labels and choice.min_confidence:
                self.left_out[word.name] = Message(
                    "its letters are not the method's, so it has no confidence"
                )
            elif word.labels:
                self.chosen[word.name] = word.labels
        names = [word.name for word in waiting if not word.labels]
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
        changes = auditing.recipe_changes(audit, self._choice.recipe)
        return (None, changes[0]) if changes else (audit, "")

    def _consider(self, doubt: Doubt) -> None:
        drawn = self._covered.get(doubt.name)
        if drawn and drawn.proposal_hash != doubt.proposal_hash:
            drawn = None
            del self._covered[doubt.name]
        if not doubt.proposal_hash:
            self.left_out[doubt.name] = doubt.error or Message("it has no proposal")
        elif round(doubt.confidence, auditing.CONFIDENCE_DIGITS) < self._choice.min_confidence:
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
        result = segment_image(word.sample, self._choice.recipe, self._dataset.summary(word.name).given_text)
        if result.segmentation is None:
            raise ArabsegError(result.error)
        confidence = round(float(result.segmentation.confidence), auditing.CONFIDENCE_DIGITS)
        return replace(word, proposal=result.segmentation, confidence=confidence)

    def count(self, sheet: ExportImage, failed: set[str]) -> None:
        """Note an image that has been written."""
        self._rows += [row for row in word_table.rows_of(sheet) if row.word not in failed]
        for word in sheet.labelled:
            if word.name not in failed:
                stored = word.annotation
                imported = bool(stored and stored.imported_from and not stored.by_hand)
                origin = MACHINE_LABELLED if word.proposal else _ORIGINS[imported]
                self._words[origin] += 1
                self._letters.update((label or UNLABELLED, origin) for label in word.letters.labels)

    def write(self, output: ExportFolder, format_name: str) -> None:
        """Write the table of the machine-labelled words and the datasheet."""
        output.write(word_table.file_name(format_name), table_bytes([word_table.Row._fields, *self._rows]))
        verdict = self._audit_result()
        output.write(
            f"datasheet-{format_name}.md", self._datasheet(format_name, verdict).encode("utf-8", "replace")
        )
        output.note(Message("Machine-labelled words: {number}.", number=len(self._rows)))
        for sentence in verdict:
            output.note(sentence)

    def _audit_result(self) -> list[str]:
        unknown = Message("The error rate of the machine-labelled words is not known.")
        if self._audit is None:
            return [self._not_audited, unknown]
        findings = auditing.Findings(self._audit)
        if findings.curve is None:
            return [Message("The audit is not finished."), unknown]
        covered = [self._covered[row.word] for row in self._rows if row.word in self._covered]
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
        if others := len(self._rows) - len(covered):
            said.append(
                Message("Changed or added since the audit, and not covered: {number}.", number=others)
            )
        return said

    def _datasheet(self, format_name: str, verdict: list[str]) -> str:
        recipe = self._choice.recipe
        facts = self._choice.recipe.describe()
        by_origin = [
            (o, self._words[o], sum(n for (_, own), n in self._letters.items() if own == o)) for o in _ORIGINS
        ]
        by_letter = [
            (label.replace("|", "\\|"), *(self._letters[label, origin] for origin in _ORIGINS))
            for label in sorted({label for label, _ in self._letters})
        ]
        parts = [
            f"# Datasheet of {self._dataset.root.name}",
            f"Exported as `{format_name}` by arabseg-gui {__version__}.",
            "Machine-labelled words are a method's proposals, and are not ground truth. "
            f"`{word_table.file_name(format_name)}` lists them. "
            "One without a confidence was edited or imported, but never confirmed.",
            "## Origin",
            _table(("origin", "words", "letters"), by_origin),
            "## Model",
            f"{recipe.title}: {', '.join(recipe.conditions())}.",
            f"Least confidence: {self._choice.min_confidence:g}.",
            *(f"- `{name}`, SHA-256 {sha256}" for name, sha256 in facts["models"].items()),
            "## Audit",
            " ".join(verdict) or "No machine-labelled word was written.",
            "## Letters",
            _table(("letter", *_ORIGINS), by_letter),
        ]
        return "\n\n".join(parts) + "\n"


def _table(header: tuple[str, ...], rows: Iterable[tuple[object, ...]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ("---",) * len(header), *rows))
