"""Choosing what to work on: a path, the last folder, or a copy of the samples."""

import shutil
from functools import partial
from pathlib import Path

import platformdirs
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.paths import sample_folder
from arabseg_gui.imaging.io.loader import IMAGE_SUFFIXES, load_preview
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.panels.banner import save_elsewhere
from arabseg_gui.ui.state import saving
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import errors
from arabseg_gui.ui.toolkit.i18n import tr


def copy_of_samples() -> Path:
    """Return the user's copy of the samples, made on first use.

    Files that are already there, with the user's edits, are left alone.
    """
    copy = platformdirs.user_data_path("arabseg-gui", appauthor=False) / "samples"
    try:
        copy.mkdir(parents=True, exist_ok=True)
        present_names = {path.name for path in copy.iterdir()}
        for source in sample_folder().glob("[!.]*"):
            # An annotation is copied only with its image, so a deleted annotation does not come back.
            image_name = source.name.partition(".arabseg")[0]
            if source.is_file() and source.name not in present_names and image_name not in present_names:
                shutil.copyfile(source, copy / source.name)
    except OSError as error:
        raise ArabsegError("{path} cannot be saved: {cause}", path=copy, cause=error) from error
    return copy


def _dataset_of(path: Path, folder: Path, open_dataset: DataSet | None) -> DataSet:
    """Return `open_dataset`, scanned again, if `path` is its folder or a file in it. Else make a new one."""
    if open_dataset is not None:
        is_file_inside = path.is_file() and folder.is_relative_to(open_dataset.root)
        if open_dataset.root == folder or is_file_inside:
            open_dataset.rescan()
            return open_dataset
    return DataSet(folder, scan_later=True)


def _first_new_word(dataset: DataSet) -> str:
    for name in dataset.names:
        if dataset.summary(name).status == "new":
            return name
    return ""


def _check_is_image(path: Path) -> None:
    try:
        load_preview(path, 1, page=1)
    except ArabsegError as error:
        raise ArabsegError("{name}: {cause}", name=path.name, cause=error) from error


def _read_folder(
    path: Path | None, open_dataset: DataSet | None, recent: dict[str, str]
) -> tuple[DataSet, str]:
    """Return the data set at `path`, and the name of the word to open. No `path` means the samples."""
    is_samples = path is None
    path = copy_of_samples() if path is None else path.absolute()
    if not path.exists():
        raise ArabsegError("There is no file or folder {path}.", path=path)
    folder = (path.parent if path.is_file() else path).resolve()
    dataset = _dataset_of(path, folder, open_dataset)
    name = recent.get(str(dataset.root), "")  # the word that was last open in this folder
    if is_samples and not name:
        name = _first_new_word(dataset)
    if path.is_file():
        name = (folder / path.name).relative_to(dataset.root).as_posix()
        if name not in dataset.files:  # it is hidden, or its extension is not an image's
            _check_is_image(path)
            dataset.include(name)
    if dataset.names:
        # Opening the word needs its file's page count and its summary. Both can be slow the first time (a
        # long TIFF, a large table of texts). Asking here stores them, so the UI thread does not wait.
        dataset.pages.count([Name.of(name or dataset.files[0]).file])
        dataset.summary(name or dataset.names[0])
    return dataset, name


def may_leave(parent: QWidget, session: Session) -> bool:
    """Return whether the folder can be closed: everything is saved, or the user agrees to lose the rest."""
    session.flush()
    saving.save_again(session)
    while session.unsaved:
        box = QMessageBox(QMessageBox.Icon.Warning, "arabseg-gui", "", parent=parent)
        box.setText(
            tr(
                "The changes to {count} word could not be saved.",
                plural="The changes to {count} words could not be saved.",
                count=len(session.unsaved),
            )
        )
        elsewhere = box.addButton(tr("Save elsewhere…"), QMessageBox.ButtonRole.AcceptRole)
        lose = box.addButton(tr("Lose them"), QMessageBox.ButtonRole.DestructiveRole)
        box.setEscapeButton(box.addButton(tr("Cancel"), QMessageBox.ButtonRole.RejectRole))
        box.setDefaultButton(elsewhere)
        box.exec()
        if box.clickedButton() is not elsewhere:
            return box.clickedButton() is lose
        save_elsewhere(parent, session)
    return True


class FolderOpener(QObject):
    """Lists a folder in the background, then hands it to the session."""

    changed = Signal()

    def __init__(self, session: Session, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._window = session, window
        self._job: Job | None = None

    @property
    def busy(self) -> bool:
        return self._job is not None and self._job.running

    def open(self, path: Path | None) -> None:
        """Open a folder. An image opens its folder at that word, and None opens the samples."""
        if self._job:
            self._job.cancel()
        open_dataset = self._session.dataset
        recent = dict(self._session.settings.recent)
        use = partial(self._use_folder, self._session.name)
        self._job = run_in_background(
            self, lambda _: _read_folder(path, open_dataset, recent), done=use, failed=self._fail, urgent=True
        )
        self.changed.emit()

    def open_last(self) -> None:
        last = next(iter(self._session.settings.recent), None)
        self.open(Path(last) if last and Path(last).is_dir() else None)

    def reload(self) -> None:
        if self._session.dataset:
            self.open(self._session.dataset.root)

    def _start_folder(self) -> str:
        return str(self._session.dataset.root if self._session.dataset else Path.home())

    def ask_folder(self) -> None:
        chosen = QFileDialog.getExistingDirectory(self._window, tr("Open a folder…"), self._start_folder())
        if chosen:
            self.open(Path(chosen))

    def ask_image(self) -> None:
        patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in sorted(IMAGE_SUFFIXES))
        kinds = f"{tr('Images')} ({patterns});;{tr('All files')} (*)"
        chosen, _ = QFileDialog.getOpenFileName(
            self._window, tr("Open an image…"), self._start_folder(), kinds
        )
        if chosen:
            self.open(Path(chosen))

    def _use_folder(self, name_when_asked: str, result: tuple[DataSet, str]) -> None:
        """Open the folder that has been read. `name_when_asked` is the word that was open before reading."""
        dataset, name = result
        is_same_folder = dataset is self._session.dataset
        if is_same_folder and self._session.name != name_when_asked:
            name = self._session.name  # the user has moved on while the folder was being read again
        if is_same_folder or may_leave(self._window, self._session):
            self._session.use_dataset(dataset, name)
            self._session.settings.save()
        self.changed.emit()

    def _fail(self, error: Exception) -> None:
        self.changed.emit()
        errors.report(error)
