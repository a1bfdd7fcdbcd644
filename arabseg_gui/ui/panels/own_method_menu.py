"""Bringing the user's own method, or results made elsewhere, into the window."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from arabseg_gui.core.task import Task
from arabseg_gui.formats.registry import IMPORTS
from arabseg_gui.methods import user_methods
from arabseg_gui.ui.background.threads import workers
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

if TYPE_CHECKING:
    from arabseg_gui.formats.predictions import Predictions


def open_predictions(folder_model: FolderModel, sources: Sequence[str]) -> None:
    """Read predictions, each a file of JSON Lines or FORMAT:PATH. The last becomes the chosen method."""
    session = folder_model.session
    dataset = folder_model.session.dataset
    assert dataset is not None

    def work(task: Task) -> "list[Predictions]":
        from arabseg_gui.formats.predictions import read_predictions

        return [read_predictions(dataset, source, workers(len(dataset.names)), task) for source in sources]

    def done(all_predictions: "list[Predictions]") -> None:
        if dataset is not session.dataset:
            return
        for predictions in all_predictions:
            session.methods.add_predictions(predictions)
        session.methods.use_method(all_predictions[-1].method)
        session.requests.show_message(
            tr(
                "{count} image has a prediction.",
                plural="{count} images have a prediction.",
                count=len(all_predictions[-1].entries),
            )
        )
        remarks = [tr_message(remark) for predictions in all_predictions for remark in predictions.remarks]
        if remarks:
            text = tr("Some of the predictions cannot be used.")
            widgets.tell(folder_model.long_task.host, text, "\n".join(remarks), warn=True)

    folder_model.long_task.start(tr("Reading the predictions"), work, done)


def start_with(folder_model: FolderModel, method: str | None, predictions: Sequence[str]) -> None:
    """Use the method and predictions that the command line has named, once the folder is open."""
    session = folder_model.session
    if method:
        if user_methods.is_file(method):
            method = session.methods.add_file(method)
        session.methods.use_method(method)
    if predictions and session.dataset:
        open_predictions(folder_model, predictions)
    elif predictions:
        read = partial(open_predictions, folder_model, predictions)
        session.folder_opened.connect(read, Qt.ConnectionType.SingleShotConnection)


class OwnMethodMenu(QMenu):
    """Asks for a method's file or for predictions, and makes them the chosen method."""

    def __init__(self, folder_model: FolderModel, parent: QWidget) -> None:
        super().__init__(tr("Your own method"), parent)
        self._folder_model = folder_model
        self._session = folder_model.session
        self.addAction(tr("Open a method's Python file…"), self._ask_for_method)
        lines = self.addAction(tr("Open predictions in JSON Lines…"), self._ask_for_lines)
        formats = self.addMenu(tr("Open predictions in a label format"))
        for name in IMPORTS:
            formats.addAction(f"{name}…", partial(self._ask_for_labels, name))
        self._need_folder = [lines, formats.menuAction()]
        self.aboutToShow.connect(self._enable_actions)

    def _enable_actions(self) -> None:
        for action in self._need_folder:
            action.setEnabled(self._session.dataset is not None)

    def _ask_for_method(self) -> None:
        title = tr("Choose a method; its code will be run")
        path, _ = QFileDialog.getOpenFileName(self.parentWidget(), title, "", "Python (*.py)")
        if path:
            self._session.methods.use_method(self._session.methods.add_file(path))

    def _ask_for_lines(self) -> None:
        kinds = "JSON Lines (*.jsonl *.ndjson *.json *.txt)"
        path, _ = QFileDialog.getOpenFileName(self.parentWidget(), tr("Choose the predictions"), "", kinds)
        if path:
            open_predictions(self._folder_model, [path])

    def _ask_for_labels(self, format_name: str) -> None:
        if path := QFileDialog.getExistingDirectory(self.parentWidget(), tr("Choose the predictions")):
            open_predictions(self._folder_model, [f"{format_name}:{path}"])
