"""Changing the current word's cuts, text and writer."""

from collections.abc import Callable
from typing import TypeVarTuple

from arabseg_gui.core.cut import Point
from arabseg_gui.core.editing import EditError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.labelling.hinting import InkMove, MoveResult
from arabseg_gui.labelling.word_context import Target
from arabseg_gui.truth.model.sample_name import page_of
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
    """Apply `change(segmentation, *values)` as an undo step. If it is refused, say why and return False."""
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


def ink_move(session: Session, point: Point, reach: float) -> InkMove | None:
    """Start a move of the ink within `reach` of a point. The point is in the current word's pixels."""
    context = session.word_context
    if session.editor is None or context is None:
        return None
    point_in_context = (point[0] + context.corner[0], point[1] + context.corner[1])
    ink = context.ink_near(point_in_context, reach)
    return None if ink is None else InkMove(session.editor, session.name, context, ink)


def give_ink(session: Session, move: InkMove, target: Target) -> None:
    """Drop ink of the current word on a target, and say what that did to any confirmed word."""
    document = session.document
    if document is None:
        return
    was_confirmed = session.confirmed
    try:
        result = move.commit(document, target)
    except EditError as error:
        session.requests.show_message(tr_message(error))
        return
    name = result.document.name
    if name != session.name:
        session.follow_pages(page_of(name))
    if name != session.name:  # the word has a new name, because most of its ink now comes from a neighbour
        session.open_word(name)
    if message := consequences(result, was_confirmed):
        session.requests.show_message(message)


def consequences(result: MoveResult, was_confirmed: bool) -> str:
    """Describe what a move of ink did to confirmed words, and to any neighbour that lost all its ink."""
    sentences = [tr_message(warning) for warning in result.warnings]
    if was_confirmed and result.document.status != "confirmed":
        sentences.insert(0, tr("This word is no longer confirmed."))
    if sentences:
        sentences.append(tr("Ctrl+Z takes it back."))
    return " ".join(sentences)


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
