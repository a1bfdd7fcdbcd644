"""The export dialog. The export itself runs as the folder's long task."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from PySide6.QtCore import QLocale, Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QDoubleSpinBox, QFormLayout, QLineEdit, QWidget

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import Task
from arabseg_gui.formats import registry
from arabseg_gui.formats.splits import Shares, parse_shares
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.background.threads import run_in_background, workers
from arabseg_gui.ui.dialogs.dialog_parts import PathField, ask, flushed_dataset, format_choice, show_report
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit import errors, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

if TYPE_CHECKING:
    from arabseg_gui.formats.common.records import Report

Words = Literal["confirmed", "accepted", "proposals"]
"""Which words an export has. "accepted" and "proposals" include the confirmed words too."""


class _Answers(NamedTuple):
    format_name: str
    folder: Path
    words: Words
    min_confidence: float
    images: bool
    split: Shares | None


def _about_the_audit(dataset: DataSet, recipe: Recipe, _task: Task) -> str:
    """Return a sentence on what the audit accepted, or on why it does not apply to this recipe."""
    from arabseg_gui.evaluation import audit as auditing
    from arabseg_gui.evaluation import audit_file

    audit = audit_file.load(dataset)
    if audit is None:
        return Message("No audit was made.")
    return auditing.why_it_does_not_apply(audit, recipe) or auditing.Findings(audit).about_acceptance()


class _ExportForm(QWidget):
    """Asks what to export, and where."""

    def __init__(self, window: QWidget, dataset: DataSet, words: Words) -> None:
        super().__init__()
        self._format = format_choice(registry.EXPORTS)
        default_folder = dataset.root.parent / f"{dataset.root.name}-export"
        self._folder = PathField.for_folder(window, tr("To the folder"), default_folder)
        options = {
            "confirmed": tr("The confirmed words"),
            "accepted": tr("The confirmed, and those that the audit accepted"),
            "proposals": tr("The confirmed, and all proposals"),
        }
        self._words = widgets.choice(tr("Words"), options)
        self._words.setCurrentIndex(self._words.findData(words))
        self._least_confidence = QDoubleSpinBox(decimals=4, maximum=1, singleStep=0.01)
        self._least_confidence.setLocale(QLocale.c())
        widgets.named(self._least_confidence, tr("Least confidence"))
        self._images = QCheckBox(tr("Copy the images too"))
        self._images.setChecked(True)
        self._divided = QCheckBox(tr("Divide into train, val and test, by writer"))
        self._shares = QLineEdit("80/10/10")
        self._shares.setMaximumWidth(110)
        self._shares.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        widgets.named(self._shares, tr("Shares of train, val and test"))
        self.audit_note = widgets.label(role="muted", wrap=True)
        self.audit_note.setMinimumHeight(2 * self.fontMetrics().height())
        self._lay_out()
        self._words.currentIndexChanged.connect(self._enable_fields)
        self._divided.toggled.connect(self._enable_fields)
        self._enable_fields()

    def _lay_out(self) -> None:
        form = QFormLayout()
        form.addRow(tr("Format"), self._format)
        form.addRow(tr("To the folder"), self._folder)
        form.addRow(tr("Words"), self._words)
        form.addRow(tr("Least confidence"), widgets.row(self._least_confidence, None))
        division = widgets.row(self._divided, self._shares, None)
        self.setLayout(widgets.column(form, self.audit_note, self._images, division, spacing=12))

    def _enable_fields(self) -> None:
        self._least_confidence.setEnabled(self._words.currentData() == "proposals")
        self._shares.setEnabled(self._divided.isChecked())

    def answers(self) -> _Answers:
        """Read the fields. Raises ArabsegError if the shares make no sense."""
        return _Answers(
            format_name=self._format.currentData(),
            folder=self._folder.path,
            words=self._words.currentData(),
            min_confidence=self._least_confidence.value() if self._least_confidence.isEnabled() else 0.0,
            images=self._images.isChecked(),
            split=parse_shares(self._shares.text()) if self._divided.isChecked() else None,
        )


def _export(
    dataset: DataSet, recipe: Recipe, answers: _Answers, split_errors: dict[str, str], task: Task
) -> Report:
    from arabseg_gui.formats.exporting import export_labels
    from arabseg_gui.formats.machine_labels import ProposalChoice

    proposals = None
    if answers.words != "confirmed":
        proposals = ProposalChoice(
            recipe,
            min_confidence=answers.min_confidence,
            jobs=workers(len(dataset.names)),
            split_errors=split_errors if answers.words == "proposals" else {},
            accepted_only=answers.words == "accepted",
        )
    return export_labels(
        dataset,
        answers.format_name,
        answers.folder,
        images=answers.images,
        task=task,
        proposals=proposals,
        split=answers.split,
    )


def ask_export(folder_model: FolderModel, window: QWidget, words: Words = "confirmed") -> QDialog:
    dataset = flushed_dataset(folder_model)
    recipe = folder_model.session.methods.recipe
    form = _ExportForm(window, dataset, words)
    run_in_background(
        form,
        partial(_about_the_audit, dataset, recipe),
        done=lambda sentence: form.audit_note.setText(tr_message(sentence)),
        failed=lambda error: form.audit_note.setText(errors.describe(error)),
    )

    def export(answers: _Answers) -> None:
        work = partial(_export, dataset, recipe, answers, dict(folder_model.session.page_failures))
        done = partial(show_report, folder_model, tr("The export is finished."))
        folder_model.long_task.start(tr("Exporting"), work, done)

    def start() -> None:
        answers = form.answers()
        if answers.words == "proposals":  # lines and pages must be split first
            folder_model.pages.find_all(partial(export, answers))
        else:
            export(answers)

    about = widgets.label(
        tr(
            "If you export unconfirmed words, they are marked as machine-labelled. "
            "PAGE and ALTO hold the text of a whole page."
        ),
        "muted",
        wrap=True,
    )
    return ask(window, tr("Export labels…"), about, form, verb=tr("Export"), start=start)
