"""Confirming, flagging and skipping words, and undo and redo across them."""

from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import chain

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.labelling.history import Step
from arabseg_gui.methods.registry import short_name
from arabseg_gui.truth.model.annotation import Status
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.ui.background.time_slicer import Done
from arabseg_gui.ui.state.label_checks import contradiction_warning
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.i18n import tr

TO_DO = ("new", "edited", "flagged")
Show = Callable[[list[str], str], None]
"""Takes the words and pages that an undo or redo has changed, and a message."""


def go_on(session: Session, past: Collection[str]) -> bool:
    """Open the next word that is still to do and is not in `past`, and return whether there is one.

    After the list's end it starts again from the top, but there it skips flagged words.
    """
    dataset = session.dataset
    if dataset is None:
        return False
    current_index = session.place
    for index in chain(range(current_index + 1, len(session.order)), range(current_index)):
        name = session.order[index]
        status = (dataset.known_summary(name) or dataset.summary(name)).status
        if status == "flagged" and index < current_index:
            continue
        if status in TO_DO and name not in past:
            return session.step(index - current_index)
    return False


def counts_differ(session: Session) -> bool:
    """Say whether the current word is unconfirmed, and has more or fewer letters than its text."""
    label_count, text_count = session.letter_counts
    return text_count > 0 and label_count != text_count and not session.confirmed


def set_status_and_advance(session: Session, status: Status) -> None:
    """Confirm, flag or skip, and go on to a word that is still to do, unless the save fails.

    A word with more or fewer letters than its text gets a warning first, and is confirmed the second time.
    """
    session.flush()
    document = session.document
    needs_result = document is None or (status == "confirmed" and not document.has_own_cuts)
    if session.busy and needs_result:
        session.requests.show_message(tr("The result for this word is not ready yet."))
        return
    if status == "confirmed" and document and not document.can_be_confirmed:
        session.requests.show_message(tr("A page is confirmed word by word."))
        return
    if status == "confirmed" and counts_differ(session) and session.warned_counts != session.letter_counts:
        session.warned_counts = session.letter_counts
        session.warned.emit()
        return
    if document is not None and document.status != status:
        document.set_status(status)
    if document and document.save_error:
        return
    if not go_on(session, past=[session.name]):
        session.requests.show_message(tr("No other word in the list is still to do."))
    if status == "confirmed" and (warning := contradiction_warning(document)):
        session.requests.show_message(tr("That word was confirmed. {warning}", warning=warning))


def confirm_many(
    session: Session, words: Iterable[tuple[str, str, Segmentation]], recipe: Recipe, done: Done
) -> None:
    """Confirm words as one undo step. Each is (name, image hash, result); a user's own cuts are kept."""

    def steps(editor: Editor) -> Iterator[str]:
        documents = []
        params = recipe.build()[0]
        for name, sha256, result in words:
            document = editor.open(name, sha256)
            document.propose(result, short_name(recipe.method), params)
            documents.append(document)
            yield ""
        yield from editor.confirm_many(documents)

    def confirmed(names: list[str]) -> None:
        session.refresh()  # there is now something to undo
        done(names)

    assert session.editor is not None
    session.slicer.run(steps(session.editor), confirmed)


def undo(session: Session, show: Show | None = None) -> None:
    """Take back the latest change. Unless `show` is given, open the word or page that it was made to."""
    session.flush()
    editor = session.editor
    if editor and editor.history.done:
        step = editor.history.done[-1]
        _run_step(session, step, editor.undo(), tr("Undone: {step}", step=tr(step.label)), show)


def redo(session: Session, show: Show | None = None) -> None:
    session.flush()
    editor = session.editor
    if editor and editor.history.undone:
        step = editor.history.undone[-1]
        _run_step(session, step, editor.redo(), tr("Redone: {step}", step=tr(step.label)), show)


def _run_step(session: Session, step: Step, changes: Iterator[str], message: str, show: Show | None) -> None:
    def show_changes(names: list[str]) -> None:
        # `follow_pages` is slow in a large folder, so give it pages only if a layout has changed.
        pages = {name for name in names if name == page_of(name)} if step.changes_a_layout else ()
        session.follow_pages(*pages)
        text = message if names else tr("It was changed elsewhere, and is left as it is.")
        if show:
            show(names, text)
            return
        is_on_show = session.name in names or page_of(session.name) in names
        if names and not is_on_show:
            session.open_word(names[0])
        session.requests.show_message(text)

    session.slicer.run(changes, show_changes)
