"""Changing the current word's cuts, text and writer."""

from collections.abc import Callable
from typing import TypeVarTuple

from arabseg_gui.core.editing import EditError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

Values = TypeVarTuple("Values")


def apply(
    session: Session,
    label: str,
    change: Callable[[Segmentation, *Values], Segmentation],
    *values: *Values,
    merge: bool = False,
) -> bool:
    """Make `change(segmentation, *values)` an undo step. Where it makes no sense, say so and return False."""
    if session.document is None or session.segmentation is None:
        return False
    was_confirmed = session.confirmed
    try:
        session.document.edit(change(session.segmentation, *values), label, merge)
    except EditError as error:
        session.requests.show_message(tr_message(error))
        return False
    _say_if_unconfirmed(session, was_confirmed)
    return True


def _say_if_unconfirmed(session: Session, was_confirmed: bool) -> None:
    if was_confirmed and not session.confirmed:
        session.requests.show_message(
            tr("This word is no longer confirmed. Enter confirms the change, and Ctrl+Z takes it back.")
        )


def set_text(session: Session, text: str) -> None:
    if session.document:
        was_confirmed = session.confirmed
        session.document.set_text(text)
        session.refresh()
        _say_if_unconfirmed(session, was_confirmed)


def set_writer(session: Session, writer: str) -> None:
    if session.document:
        session.document.set_writer(writer)


def discard_cuts(session: Session) -> None:
    if session.document:
        session.document.discard_cuts()
        session.refresh()
