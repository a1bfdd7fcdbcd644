"""The parts that the dialogs for import, export and reports share."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QDialog, QFileDialog, QLayout, QLineEdit, QWidget

from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.dialogs import import_preview
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

if TYPE_CHECKING:
    from arabseg_gui.formats.common.records import Report

FORMAT_TITLES = {
    "yolo": "YOLO",
    "voc": "Pascal VOC",
    "labelme": "LabelMe",
    "coco": "COCO",
    "page": "PAGE XML",
    "alto": "ALTO",
    "ifn-enit": "IFN/ENIT",
}


def flushed_dataset(folder_model: FolderModel) -> DataSet:
    """Store what was typed in a field, and return the open data set."""
    assert folder_model.session.dataset is not None
    folder_model.session.flush()
    return folder_model.session.dataset


def format_choice(names: tuple[str, ...]) -> QComboBox:
    titles = {
        **FORMAT_TITLES,
        "words": tr("Word images"),
        "crops": tr("Cropped letters"),
        "masks": tr("Letter masks"),
    }
    return widgets.choice(tr("Format"), {name: titles[name] for name in names})


def ask(
    window: QWidget | None,
    title: str,
    *parts: QWidget | QLayout,
    verb: str,
    start: Callable[[], None],
    answered_by_enter: bool = True,
) -> QDialog:
    """Show a dialog whose main button is called `verb`, and calls `start`.

    If the dialog opens by itself, turn `answered_by_enter` off: the user may press Enter to confirm a word.
    """

    def start_and_close() -> None:
        start()
        dialog.accept()

    proceed = widgets.button(verb, start_and_close, primary=True)
    buttons = widgets.row(None, widgets.button(tr("Cancel"), lambda: dialog.reject()), proceed)
    layout = widgets.column(*parts, None, buttons, margin=18, spacing=12)
    dialog: QDialog = widgets.show_dialog(window, title.removesuffix("…"), layout)
    proceed.setDefault(answered_by_enter)
    dialog.setMinimumWidth(480)
    dialog.resize(dialog.sizeHint())  # adjustSize stops at two thirds of the screen
    return dialog


class PathField(QWidget):
    """A field for a path, with a button that opens a file dialog."""

    changed = Signal()

    def __init__(self, name: str, start: Path, browse: Callable[[str], str]) -> None:
        """Make the field. `browse` takes the present path, and returns the chosen one or ""."""
        super().__init__()
        self._start = start
        self._browse = browse
        self._field = QLineEdit(str(start))
        widgets.named(self._field, name)
        self._field.editingFinished.connect(self.changed)
        self.setLayout(widgets.row(self._field, widgets.button(tr("Choose…"), self._choose)))

    @classmethod
    def for_folder(cls, window: QWidget, name: str, start: Path) -> PathField:
        return cls(name, start, partial(QFileDialog.getExistingDirectory, window, name))

    @property
    def path(self) -> Path:
        """The path in the field. A relative path starts from the folder of the field's first path."""
        typed = self._field.text().strip()
        if not typed:
            return self._start
        return self._start.parent / Path(typed).expanduser()

    def _choose(self) -> None:
        if chosen := self._browse(self._field.text()):
            self._field.setText(chosen)
        self.changed.emit()


def show_report(folder_model: FolderModel, title: str, report: Report) -> None:
    lines = [
        tr(
            "Done: {done}. Skipped: {skipped}. Failed: {failed}.",
            done=len(report.done),
            skipped=len(report.skipped),
            failed=len(report.failed),
        )
    ]
    if report.flagged:
        lines.append(tr("Flagged, and not confirmed: {flagged}.", flagged=len(report.flagged)))
    lines += map(tr_message, report.notes)
    widgets.tell(
        folder_model.long_task.host,
        title,
        more="\n".join(lines),
        details="\n".join(import_preview.report_lines(report)),
        warn=bool(report.failed or report.flagged),
    )
