"""Asking what to train, and showing what came of it."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QLocale, Qt
from PySide6.QtWidgets import QDialog, QDoubleSpinBox, QFormLayout, QGridLayout, QWidget

from arabseg_gui.training import training_process
from arabseg_gui.training.trainable import TRAINABLE_METHODS, lacks_train_extra
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message, tr_noop

_LEFT_OUT = {
    "left_out": tr_noop("Samples left out, {number}: {reason}"),
    "words_left_out": tr_noop("Words left out of those fitted, {number}: {reason}"),
}


class TrainingDialog(QDialog):
    """Asks what to train and for how long, and starts the training."""

    def __init__(self, folder_model: FolderModel, parent: QWidget) -> None:
        from arabseg_gui.recognition.letter_classifiers import CLASSIFIERS

        super().__init__(parent)
        self._folder_model = folder_model
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("Train on this folder…"))
        self.setMinimumWidth(430)
        options = {name: name for name in TRAINABLE_METHODS}
        for name in CLASSIFIERS:
            options[name] = tr("Letter classifier: {name}", name=name)
        self.method = widgets.choice(tr("Model"), options)
        widgets.set_options(self.method, options, folder_model.session.methods.recipe.method)
        self.minutes = QDoubleSpinBox(minimum=0.5, maximum=600, decimals=1, value=5)
        self.minutes.setLocale(QLocale.c())
        form = QFormLayout()
        form.addRow(tr("Model"), self.method)
        form.addRow(tr("At most, in minutes"), self.minutes)
        about = tr(
            "A copy of the model is fitted to this folder's confirmed words; neural also learns from "
            "words, lines and pages that only have a text. Some are kept out, to show what was gained. "
            "You can go on working."
        )
        self._missing = widgets.label(tr('This needs PyTorch: pip install ".[train]"'), "strong", wrap=True)
        self.start = widgets.button(tr("Train"), self._start, primary=True)
        self.start.setDefault(True)
        buttons = widgets.row(None, widgets.button(tr("Cancel"), self.reject), self.start)
        parts = (widgets.label(about, wrap=True), form, self._missing, buttons)
        self.setLayout(widgets.column(*parts, margin=18, spacing=14))
        self.method.currentIndexChanged.connect(self._check_for_pytorch)
        self._check_for_pytorch()

    def _check_for_pytorch(self) -> None:
        is_missing = lacks_train_extra(self.method.currentData())
        self._missing.setVisible(is_missing)
        self.start.setEnabled(not is_missing)

    def _start(self) -> None:
        session = self._folder_model.session
        method = self.method.currentData()
        assert session.dataset is not None
        out = training_process.new_model_path(method, session.dataset.root)
        fit = training_process.fitting(session.dataset.root, out, method, self.minutes.value())
        done = partial(_show_report, self._folder_model, method, out)
        self._folder_model.long_task.start(tr("Training"), partial(training_process.run_in_child, fit), done)
        self.accept()


def _use_model(session: Session, method: str, model: Path) -> None:
    if method in TRAINABLE_METHODS:
        session.methods.use_recipe(session.settings.recipe(method).with_value("model", str(model)))
    else:
        session.methods.use_recipe(replace(session.methods.recipe, reader=method, reader_model=str(model)))


def _before_and_after(report: dict[str, Any]) -> QGridLayout:
    table = QGridLayout()
    table.setHorizontalSpacing(24)
    for column, title in enumerate((tr("Before"), tr("After")), 1):
        table.addWidget(widgets.label(title, "heading"), 0, column)
    for row, (name, after) in enumerate(report["after"].items(), 1):
        before = report["before"].get(name)
        table.addWidget(widgets.label(tr(name)), row, 0)
        table.addWidget(widgets.label("–" if before is None else f"{before:.1%}"), row, 1)
        table.addWidget(widgets.label("–" if math.isnan(after) else f"{after:.1%}", "strong"), row, 2)
        table.addWidget(widgets.label(tr_message(report["counts"][name]), "muted"), row, 3)
    return table


def _show_report(folder_model: FolderModel, method: str, model: Path, report: dict[str, Any]) -> None:
    basis = tr(
        "Samples fitted: {fitted}. Samples kept out and measured here: {kept}.",
        fitted=report["fitted"],
        kept=report["held_out"],
    )
    layout = widgets.column(widgets.label(basis), margin=18, spacing=14)
    for key, phrase in _LEFT_OUT.items():
        for reason, number in report[key].items():
            layout.addWidget(widgets.label(tr(phrase, number=number, reason=tr_message(reason)), "muted"))
    layout.addLayout(_before_and_after(report))
    layout.addWidget(widgets.label(tr("Saved as {name}.", name=model.name), "muted"))
    dialog = widgets.show_dialog(folder_model.long_task.host, tr("Training is done"), layout, unasked=True)
    dialog.accepted.connect(partial(_use_model, folder_model.session, method, model))
    keep = widgets.button(tr("Keep the present model"), dialog.reject)
    use = widgets.button(tr("Use the new model"), dialog.accept, primary=True)
    layout.addLayout(widgets.row(None, keep, use))
