"""Import, export, transcriptions and the report. Each asks its questions, then runs as a task."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QLocale, Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDoubleSpinBox,
    QFileDialog,
    QFormLayout,
    QGridLayout,
    QLayout,
    QLineEdit,
    QMessageBox,
    QWidget,
)

from arabseg_gui.batch.choosing import distinctly_named
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation.folder import require_samples
from arabseg_gui.formats import registry
from arabseg_gui.formats.sniffing import guess_format
from arabseg_gui.formats.splits import parse_shares
from arabseg_gui.methods.registry import DEFAULT_METHOD
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.storage.listing import list_folder
from arabseg_gui.truth.texts.table_files import TABLE_SUFFIXES
from arabseg_gui.truth.texts.tables import install_table
from arabseg_gui.ui.background.threads import run_in_background, workers
from arabseg_gui.ui.dialogs import import_preview
from arabseg_gui.ui.panels import recipes
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit import errors, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

if TYPE_CHECKING:
    from arabseg_gui.formats.common.records import Report
    from arabseg_gui.formats.importer.run import Plan
    from arabseg_gui.ui.dialogs.import_preview import PreviewWord

FORMAT_TITLES = {
    "yolo": "YOLO",
    "voc": "Pascal VOC",
    "labelme": "LabelMe",
    "coco": "COCO",
    "page": "PAGE XML",
    "alto": "ALTO",
    "ifn-enit": "IFN/ENIT",
}


def _dataset(folder_model: FolderModel) -> DataSet:
    assert folder_model.session.dataset is not None
    folder_model.session.flush()
    return folder_model.session.dataset


def _formats(names: tuple[str, ...]) -> dict[str, str]:
    titles = {
        **FORMAT_TITLES,
        "words": tr("Word images"),
        "crops": tr("Cropped letters"),
        "masks": tr("Letter masks"),
    }
    return {name: titles.get(name, name) for name in names}


def _ask(
    window: QWidget | None,
    title: str,
    verb: str,
    start: Callable[[], None],
    *parts: QWidget | QLayout,
    answered_by_enter: bool = True,
) -> QDialog:
    """Show a dialog that calls `start`. One that opens unasked must not take an Enter meant for a word."""

    def go() -> None:
        start()
        dialog.accept()

    proceed = widgets.button(verb, go, primary=True)
    buttons = widgets.row(None, widgets.button(tr("Cancel"), lambda: dialog.reject()), proceed)
    layout = widgets.column(*parts, None, buttons, margin=18, spacing=12)
    dialog: QDialog = widgets.show_dialog(window, title.removesuffix("…"), layout)
    proceed.setDefault(answered_by_enter)
    dialog.setMinimumWidth(480)
    dialog.resize(dialog.sizeHint())  # adjustSize stops at two thirds of the screen
    return dialog


def _place(
    name: str, start: Path, browse: Callable[[str], str], chosen: Callable[[Path], object] = bool
) -> tuple[Callable[[], Path], QLayout]:
    """A field for a path with its button, and the way to read it. `chosen` is told of each new path."""
    field = QLineEdit(str(start))
    widgets.named(field, name)

    def path() -> Path:
        return start.parent / Path(field.text().strip() or start).expanduser()

    def choose() -> None:
        field.setText(browse(field.text()) or field.text())
        chosen(path())

    field.editingFinished.connect(lambda: chosen(path()))
    return path, widgets.row(field, widgets.button(tr("Choose…"), choose))


def _folder_place(
    window: QWidget, name: str, start: Path, chosen: Callable[[Path], object] = bool
) -> tuple[Callable[[], Path], QLayout]:
    return _place(name, start, partial(QFileDialog.getExistingDirectory, window, name), chosen)


def _show_report(folder_model: FolderModel, title: str, report: Report) -> None:
    counts = tr("Done: {done}. Skipped: {skipped}. Failed: {failed}.",
                done=len(report.done), skipped=len(report.skipped), failed=len(report.failed))  # fmt: skip
    flagged = (
        [tr("Flagged, and not confirmed: {flagged}.", flagged=len(report.flagged))] if report.flagged else []
    )
    summary = "\n".join([counts, *flagged, *map(tr_message, report.notes)])
    details = "\n".join(import_preview.report_lines(report))
    warn = bool(report.failed or report.flagged)
    widgets.tell(folder_model.long_task.host, title, summary, details, warn)


def _reread(folder_model: FolderModel, dataset: DataSet) -> None:
    if dataset is folder_model.session.dataset:
        folder_model.session.use_dataset(dataset, folder_model.session.name)


def _offer_plan(folder_model: FolderModel, dataset: DataSet, found: tuple[Plan, list[PreviewWord]]) -> None:
    plan, examples = found
    if dataset is not folder_model.session.dataset:
        return
    if not plan.images:
        return _show_report(folder_model, tr("There is nothing to import."), plan.report)
    overwrite = QCheckBox(tr("Also replace words that a person has labelled (a copy is kept)"))

    def start() -> None:
        folder_model.session.flush()
        forced = overwrite.isChecked()

        def work(task: Task) -> Report:
            from arabseg_gui.formats.importer.run import save_plan

            return save_plan(dataset, plan, forced, task)

        done = partial(_show_report, folder_model, tr("The import is finished."))
        folder_model.long_task.start(
            tr("Importing"), work, done, ended=partial(_reread, folder_model, dataset)
        )

    parts = import_preview.preview(plan, examples)
    _ask(
        folder_model.long_task.host,
        tr("Import labels…"),
        tr("Import"),
        start,
        *parts,
        overwrite,
        answered_by_enter=False,
    )


def preview_import(folder_model: FolderModel, format_name: str, labels: Path | None = None) -> None:
    """Read the label files, which are among the images unless `labels` is given, and show what they hold."""
    dataset = _dataset(folder_model)
    recipe = folder_model.session.methods.recipe_of(DEFAULT_METHOD)

    def work(task: Task) -> tuple[Plan, list[PreviewWord]]:
        from arabseg_gui.formats.importer.run import plan_import

        elsewhere = None if labels == dataset.root else labels
        jobs = workers(len(dataset.names))
        plan = plan_import(dataset, format_name, elsewhere, jobs, task, recipe=recipe)
        return plan, import_preview.examples_of(plan)

    folder_model.long_task.start(tr("Reading the labels"), work, partial(_offer_plan, folder_model, dataset))


def ask_import(folder_model: FolderModel, window: QWidget) -> QDialog:
    dataset = _dataset(folder_model)
    kind = widgets.choice(tr("Format"), _formats(registry.IMPORTS))
    picked: list[int] = []

    def guess(labels: Path) -> str | None:
        if labels.is_file():
            return guess_format(labels.parent, [labels.name])
        return guess_format(
            labels, dataset.other_files if labels == dataset.root else list_folder(labels).others
        )

    def show(name: str | None) -> None:
        if name and not picked:
            kind.setCurrentIndex(kind.findData(name))

    def guess_later(labels: Path) -> None:
        run_in_background(kind, lambda _: guess(labels), show, bool, lane="format")

    kind.activated.connect(picked.append)  # a guess never overrules the user
    show(guess(dataset.root))
    source, source_row = _folder_place(window, tr("Label files in"), dataset.root, guess_later)
    form = QFormLayout()
    form.addRow(tr("Format"), kind)
    form.addRow(tr("Label files in"), source_row)

    def start() -> None:
        preview_import(folder_model, kind.currentData(), source())

    about = tr(
        "Letters that pass the checks become confirmed words. You see a few before anything is written."
    )
    return _ask(window, tr("Import labels…"), tr("Preview"), start, widgets.label(about, "muted", True), form)


def _audited(dataset: DataSet, recipe: Recipe) -> tuple[float, str]:
    """The least confidence that meets the audit's limit, and a sentence on it."""
    from arabseg_gui.evaluation import audit as auditing
    from arabseg_gui.evaluation import audit_file

    if (audit := audit_file.load(dataset)) is None:
        return 0, Message("No audit was made.")
    if changes := auditing.recipe_changes(audit, recipe):
        return 0, changes[0]
    findings = auditing.Findings(audit)
    limit = f"\u2066{100 * audit.limit:g}%\u2069"
    if findings.curve is None:
        return 0, Message("The audit is not finished.")
    if (accepted := findings.within(audit.limit)) is None:
        return 0, Message("No word meets the audit's limit of {limit}.", limit=limit)
    least = accepted.min_confidence
    return least, Message(
        "From {least} up, words meet the audit's limit of {limit}.", least=least, limit=limit
    )


class _ProposalFields(QWidget):
    """The least confidence of an export's proposals, which starts at the audit's."""

    def __init__(self, dataset: DataSet, recipe: Recipe) -> None:
        super().__init__()
        self.least = QDoubleSpinBox(decimals=4, maximum=1, singleStep=0.01)
        self.least.setLocale(QLocale.c())
        widgets.named(self.least, tr("Least confidence"))
        self.audit = widgets.label(role="muted", wrap=True)
        self.is_ready = False
        self.audit.setMinimumHeight(2 * self.fontMetrics().height())
        self.setLayout(
            widgets.column(widgets.row(widgets.label(tr("Least confidence")), self.least, None), self.audit)
        )
        self.least.setEnabled(False)
        run_in_background(
            self,
            lambda _: _audited(dataset, recipe),
            self._take,
            lambda error: self._take((0, errors.describe(error))),
        )

    def _take(self, audited: tuple[float, str]) -> None:
        self.least.setValue(audited[0])
        self.least.setEnabled(True)
        self.audit.setText(tr_message(audited[1]))
        self.is_ready = True


def ask_export(folder_model: FolderModel, window: QWidget, with_proposals: bool = False) -> QDialog:
    dataset = _dataset(folder_model)
    kind = widgets.choice(tr("Format"), _formats(registry.EXPORTS))
    target, target_row = _folder_place(
        window, tr("To the folder"), dataset.root.parent / f"{dataset.root.name}-export"
    )
    images = QCheckBox(tr("Copy the images too"))
    images.setChecked(True)
    recipe = folder_model.session.methods.recipe
    proposals = QCheckBox(tr("Add unconfirmed words, marked as machine-labelled"))
    proposals.setChecked(with_proposals)
    fields = _ProposalFields(dataset, recipe)
    fields.setEnabled(with_proposals)
    proposals.toggled.connect(fields.setEnabled)
    form = QFormLayout()
    form.addRow(tr("Format"), kind)
    form.addRow(tr("To the folder"), target_row)
    divided = QCheckBox(tr("Divide into train, val and test, by writer"))
    shares = QLineEdit("80/10/10")
    shares.setEnabled(False)
    shares.setMaximumWidth(110)
    shares.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
    widgets.named(shares, tr("Shares of train, val and test"))
    divided.toggled.connect(shares.setEnabled)

    def start() -> None:
        name = kind.currentData()
        folder = target()
        copy = images.isChecked()
        least = fields.least.value() if proposals.isChecked() else None
        if least is not None and not fields.is_ready:
            raise ArabsegError("The audit is still being read.")

        split = parse_shares(shares.text()) if divided.isChecked() else None

        def work(split_errors: dict[str, str], task: Task) -> Report:
            from arabseg_gui.formats.exporting import export_labels
            from arabseg_gui.formats.machine_labels import ProposalChoice

            choice = None
            if least is not None:
                choice = ProposalChoice(recipe, least, workers(len(dataset.names)), split_errors)
            return export_labels(dataset, name, folder, copy, task, choice, split)

        def export() -> None:
            split_errors = dict(folder_model.session.page_failures)
            done = partial(_show_report, folder_model, tr("The export is finished."))
            folder_model.long_task.start(tr("Exporting"), partial(work, split_errors), done)

        if least is None:
            export()
        else:
            folder_model.pages.find_all(export)

    about = widgets.label(
        tr("Confirmed letters are exported. PAGE, ALTO and word images hold a page's other words too."),
        "muted",
        wrap=True,
    )
    parts = (about, form, images, widgets.row(divided, shares, None), proposals, fields)
    return _ask(window, tr("Export labels…"), tr("Export"), start, *parts)


def ask_transcriptions(folder_model: FolderModel, window: QWidget) -> None:
    dataset = _dataset(folder_model)
    patterns = " ".join(f"*{suffix}" for suffix in TABLE_SUFFIXES)
    kinds = f"{tr('Tables')} ({patterns});;{tr('All files')} (*)"
    chosen = QFileDialog.getOpenFileName(window, tr("Import transcriptions…"), str(dataset.root), kinds)[0]

    def work(_: Task) -> tuple[int, list[str]]:
        notes = install_table(Path(chosen), dataset.root).notation.notes(Path(chosen).name)
        dataset.rescan()
        return sum(bool(dataset.transcription(name).text) for name in dataset.names), notes

    def done(outcome: tuple[int, list[str]]) -> None:
        count, notes = outcome
        counted = tr("Words with a text: {count} of {total}.", count=count, total=len(dataset.names))
        folder_model.session.requests.show_message(" ".join([counted, *map(tr_message, notes)]))

    if chosen:
        folder_model.long_task.start(
            tr("Importing"), work, done, ended=partial(_reread, folder_model, dataset)
        )


def _offer_to_open(folder_model: FolderModel, path: Path) -> None:
    box = widgets.tell(folder_model.long_task.host, tr("Saved {path}.", path=path))
    opener = box.addButton(tr("Open"), QMessageBox.ButtonRole.ActionRole)
    opener.clicked.connect(lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(path)))


def ask_report(folder_model: FolderModel, window: QWidget) -> QDialog:
    dataset = _dataset(folder_model)
    session = folder_model.session
    boxes = {key: QCheckBox(title.replace("&", "&&")) for key, title in recipes.offered(session).items()}
    boxes.get(recipes.current_key(session), next(iter(boxes.values()))).setChecked(True)
    use_text = QCheckBox(tr("Score with the text"))
    use_text.setChecked(session.methods.scores_use_text)
    grid = QGridLayout()
    for index, box in enumerate(boxes.values()):
        grid.addWidget(box, *divmod(index, 2))
    kinds = "HTML (*.html);;CSV (*.csv);;JSON (*.json)"
    target, target_row = _place(
        tr("Save as"),
        dataset.root.parent / f"{dataset.root.name}-report.html",
        lambda now: QFileDialog.getSaveFileName(window, tr("Save as"), now, kinds)[0],
    )
    form = QFormLayout()
    form.addRow(tr("Methods"), grid)
    form.addRow("", use_text)
    form.addRow(tr("Save as"), target_row)

    def start() -> None:
        keys = [key for key, box in boxes.items() if box.isChecked()]
        path = target()
        with_text = use_text.isChecked()  # the dialog is gone by the time that the job runs
        chosen = distinctly_named(recipes.recipe_for(session, key).with_text(with_text) for key in keys)
        if not chosen:
            raise ArabsegError("A report needs at least one method.")

        def work(task: Task) -> Path:
            from arabseg_gui.evaluation.reports import write_report

            require_samples(dataset, with_text)
            write_report(path, dataset, folder_model.scorer.evaluate_each(chosen, task, texts=True))
            return path

        folder_model.long_task.start(tr("Writing the report"), work, partial(_offer_to_open, folder_model))

    about = widgets.label(
        tr("Each method is scored on the confirmed words and the texts. The file may be HTML, CSV or JSON."),
        "muted",
        True,
    )
    return _ask(window, tr("Write a report…"), tr("Write"), start, about, form)
