"""Where a folder's annotations are kept, and what to do about those that cannot be used."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QDialog, QFileDialog, QPlainTextEdit, QWidget

from arabseg_gui.labelling import page_editor
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.truth.storage.conflicts import about_conflicts
from arabseg_gui.truth.storage.losses import Loss
from arabseg_gui.ui.dialogs.conflicts import ConflictDialog
from arabseg_gui.ui.panels.banner import Banner, Notice
from arabseg_gui.ui.state import saving
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

_LOSSES_SHOWN = 2


def choose_store(parent: QWidget, session: Session) -> None:
    if folder := QFileDialog.getExistingDirectory(parent, tr("Choose a folder for the annotations")):
        saving.use_store(session, Path(folder))


def ask_store(parent: QWidget, session: Session) -> QDialog:
    assert session.dataset is not None
    store = session.dataset.store

    def use_images_folder() -> None:
        dialog.close()
        saving.use_store(session, None)

    def choose_folder() -> None:
        dialog.close()
        choose_store(parent, session)

    if store:
        where = tr("Annotations are kept in {path}.", path=store)
    else:
        where = tr("Annotations are kept beside the images.")
    note = tr(
        "Those in another folder come before those beside the images. Changing the folder moves no file."
    )
    images_folder_button = widgets.button(tr("Use the images' folder"), use_images_folder)
    images_folder_button.setEnabled(store is not None)
    buttons = widgets.row(None, images_folder_button, widgets.button(tr("Choose a folder…"), choose_folder))
    content = widgets.column(
        widgets.label(where, wrap=True),
        widgets.label(note, "muted", wrap=True),
        buttons,
        margin=16,
        spacing=12,
    )
    dialog = widgets.show_dialog(parent, tr("Where annotations are kept"), content, QSize(480, 0))
    return dialog


def _remedies(session: Session, loss: Loss) -> dict[str, Callable[[], object]]:
    """Make the buttons, by title, for stored labels that cannot be used. Each then reads the folder again."""

    def then_read_again(remedy: Callable[[], object] | None) -> None:
        session.flush()
        if remedy:
            remedy()
        session.read_again()

    dataset = session.dataset
    assert dataset is not None
    remedies: dict[str, Callable[[], object] | None] = {}
    if loss.cause in ("displaced", "no layout"):
        remedies[tr("Put them back")] = partial(page_editor.put_back, dataset, loss.name)
    elif loss.files:
        remedies[tr("Try again")] = None  # nothing to do but to read the folder again
    elif loss.cause == "layout" and dataset.pages.find(loss.name).page.problem:
        remedies[tr("Set the damaged file aside")] = partial(dataset.set_aside, loss.name)
    if loss.files:
        remedies[tr("Give them up")] = loss.give_up
    return {label: partial(then_read_again, remedy) for label, remedy in remedies.items()}


def _list_losses(banner: Banner) -> None:
    lines = [tr_message(loss.message) for loss in banner.session.losses]
    view = QPlainTextEdit("\n".join(lines), readOnly=True)
    title = tr("Labels that cannot be used")
    widgets.show_dialog(banner, title, widgets.column(view, margin=8), QSize(760, 320))


def _about_the_store(banner: Banner, dataset: DataSet) -> list[Notice]:
    session = banner.session
    notices = []
    if dataset.store_missing:
        text = tr("This folder's annotations are kept in {path}, which is not there.", path=dataset.store)
        remedies: dict[str, Callable[[], object]] = {
            tr("Try again"): session.read_again,
            tr("Relink…"): lambda: ask_store(banner, session),
        }
        notices.append(Notice(text, serious=True, remedies=remedies))
    if path := dataset.store_left_behind:
        text = tr("Before this folder was renamed, its annotations were kept in {path}.", path=path)
        remedies = {
            tr("Relink"): lambda: saving.use_store(session, path),
            tr("Do not use it"): lambda: saving.use_store(session, None),
        }
        notices.append(Notice(text, serious=True, remedies=remedies))
    return notices


def _about_losses(banner: Banner) -> list[Notice]:
    """Describe the first few labels that cannot be used, beginning with the current page's labels."""
    session = banner.session
    page = page_of(session.name)
    # The current word's own damaged file has a notice already.
    losses = [loss for loss in session.losses if loss.cause != "damaged" or loss.name != session.name]
    losses.sort(key=lambda loss: loss.name != page)
    notices = []
    for loss in losses[:_LOSSES_SHOWN]:
        notice = banner.once(tr_message(loss.message), _remedies(session, loss))
        notices.append(replace(notice, serious=bool(loss.files)))
    if len(losses) > _LOSSES_SHOWN:
        more = tr("Labels that cannot be used as they are: {number}.", number=len(losses))
        notices.append(Notice(more, remedies={tr("List them"): partial(_list_losses, banner)}))
    return notices


def about_the_folder(banner: Banner) -> list[Notice]:
    """List the reasons why some of the folder's labels may not be in view, with the buttons that help."""
    session = banner.session
    dataset = session.dataset
    if dataset is None:
        return []
    notices = _about_the_store(banner, dataset)
    if session.conflicts:
        text = tr_message(about_conflicts(session.conflicts))
        notices.append(banner.once(text, {tr("Resolve…"): lambda: ConflictDialog(session, banner).open()}))
    notices += _about_losses(banner)
    if folders := dataset.listing.unreadable_folders:
        text = tr("These subfolders cannot be read: {names}", names=", ".join(folders[:5]))
        notices.append(banner.once(text))
    return notices
