"""The remedies for an annotation that cannot be saved or read."""

from pathlib import Path

from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.i18n import tr


def save_again(session: Session, elsewhere: Path | None = None) -> None:
    if session.editor is None or not session.unsaved:
        return
    is_saved = session.editor.save_elsewhere(elsewhere) if elsewhere else session.editor.retry_saves()
    if is_saved:
        session.requests.show_message(tr("Everything is saved."))


def use_store(session: Session, folder: Path | None) -> None:
    if session.editor:
        session.editor.dataset.use_store(folder)
        session.editor.retry_saves()
        session.read_again()


def set_aside(session: Session) -> None:
    if session.document:
        kept = session.document.set_aside()
        session.requests.show_message(tr("The unreadable file is kept as {name}.", name=kept.name))
        session.refresh()
