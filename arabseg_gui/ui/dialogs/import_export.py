"""Import, transcriptions and the report. Each asks its questions, then runs as a task."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QGridLayout,
    QMessageBox,
    QWidget,
)

from arabseg_gui.batch.choosing import distinctly_named
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation.folder import require_samples
from arabseg_gui.formats import registry
from arabseg_gui.formats.sniffing import guess_format
from arabseg_gui.methods.registry import DEFAULT_METHOD
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.storage.listing import list_folder
from arabseg_gui.truth.texts.table_files import TABLE_SUFFIXES
from arabseg_gui.truth.texts.tables import install_table
from arabseg_gui.ui.background.threads import run_in_background, workers
from arabseg_gui.ui.dialogs import import_preview
from arabseg_gui.ui.dialogs.dialog_parts import PathField, ask, flushed_dataset, format_choice, show_report
from arabseg_gui.ui.panels import recipes
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

if TYPE_CHECKING:
    from arabseg_gui.formats.common.records import Report
    from arabseg_gui.formats.importer.run import Plan
    from arabseg_gui.ui.dialogs.import_preview import PreviewWord


def _reread(folder_model: FolderModel, dataset: DataSet) -> None:
    if dataset is folder_model.session.dataset:
        folder_model.session.use_dataset(dataset, folder_model.session.name)


def _offer_plan(folder_model: FolderModel, dataset: DataSet, outcome: tuple[Plan, list[PreviewWord]]) -> None:
    """Show what an import would do, and save it if the user agrees."""
    plan, examples = outcome
    if dataset is not folder_model.session.dataset:
        return
    if not plan.images:
        show_report(folder_model, tr("There is nothing to import."), plan.report)
        return
    overwrite_box = QCheckBox(tr("Also replace words that a person has labelled (a copy is kept)"))

    def start() -> None:
        folder_model.session.flush()
        overwrite = overwrite_box.isChecked()

        def work(task: Task) -> Report:
            from arabseg_gui.formats.importer.run import save_plan

            return save_plan(dataset, plan, overwrite, task)

        done = partial(show_report, folder_model, tr("The import is finished."))
        folder_model.long_task.start(
            tr("Importing"), work, done, ended=partial(_reread, folder_model, dataset)
        )

    ask(
        folder_model.long_task.host,
        tr("Import labels…"),
        *import_preview.preview(plan, examples),
        overwrite_box,
        verb=tr("Import"),
        start=start,
        answered_by_enter=False,
    )


def preview_import(folder_model: FolderModel, format_name: str, labels: Path | None = None) -> None:
    """Read the label files, which are among the images unless `labels` is given, and show what they hold."""
    dataset = flushed_dataset(folder_model)
    recipe = folder_model.session.methods.recipe_of(DEFAULT_METHOD)

    def work(task: Task) -> tuple[Plan, list[PreviewWord]]:
        from arabseg_gui.formats.importer.run import plan_import

        labels_path = None if labels == dataset.root else labels
        jobs = workers(len(dataset.names))
        plan = plan_import(dataset, format_name, labels_path, jobs, task, recipe=recipe)
        return plan, import_preview.examples_of(plan)

    folder_model.long_task.start(tr("Reading the labels"), work, partial(_offer_plan, folder_model, dataset))


def _guess_format(dataset: DataSet, labels: Path) -> str | None:
    if labels.is_file():
        return guess_format(labels.parent, [labels.name])
    if labels == dataset.root:
        return guess_format(labels, dataset.other_files)
    return guess_format(labels, list_folder(labels).others)


def ask_import(folder_model: FolderModel, window: QWidget) -> QDialog:
    dataset = flushed_dataset(folder_model)
    format_box = format_choice(registry.IMPORTS)
    source = PathField.for_folder(window, tr("Label files in"), dataset.root)
    user_has_chosen = False

    def note_choice() -> None:
        nonlocal user_has_chosen
        user_has_chosen = True

    def show_guess(name: str | None) -> None:
        if name and not user_has_chosen:
            format_box.setCurrentIndex(format_box.findData(name))

    def guess_in_background() -> None:
        labels = source.path
        run_in_background(
            format_box,
            lambda _: _guess_format(dataset, labels),
            done=show_guess,
            failed=lambda _: None,  # the import itself reports a folder that cannot be read
            lane="format",
        )

    def start() -> None:
        preview_import(folder_model, format_box.currentData(), source.path)

    format_box.activated.connect(note_choice)
    source.changed.connect(guess_in_background)
    show_guess(_guess_format(dataset, dataset.root))
    form = QFormLayout()
    form.addRow(tr("Format"), format_box)
    form.addRow(tr("Label files in"), source)
    about = widgets.label(
        tr("Letters that pass the checks become confirmed words. You see a few before anything is written."),
        "muted",
        wrap=True,
    )
    return ask(window, tr("Import labels…"), about, form, verb=tr("Preview"), start=start)


def ask_transcriptions(folder_model: FolderModel, window: QWidget) -> None:
    dataset = flushed_dataset(folder_model)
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
    dataset = flushed_dataset(folder_model)
    session = folder_model.session
    boxes = {key: QCheckBox(title.replace("&", "&&")) for key, title in recipes.offered(session).items()}
    first_box = next(iter(boxes.values()))
    boxes.get(recipes.current_key(session), first_box).setChecked(True)
    use_text = QCheckBox(tr("Score with the text"))
    use_text.setChecked(session.methods.scores_use_text)
    grid = QGridLayout()
    for index, box in enumerate(boxes.values()):
        grid.addWidget(box, *divmod(index, 2))
    kinds = "HTML (*.html);;CSV (*.csv);;JSON (*.json)"
    target = PathField(
        tr("Save as"),
        dataset.root.parent / f"{dataset.root.name}-report.html",
        lambda now: QFileDialog.getSaveFileName(window, tr("Save as"), now, kinds)[0],
    )
    form = QFormLayout()
    form.addRow(tr("Methods"), grid)
    form.addRow("", use_text)
    form.addRow(tr("Save as"), target)

    def start() -> None:
        keys = [key for key, box in boxes.items() if box.isChecked()]
        path = target.path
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
        wrap=True,
    )
    return ask(window, tr("Write a report…"), about, form, verb=tr("Write"), start=start)
