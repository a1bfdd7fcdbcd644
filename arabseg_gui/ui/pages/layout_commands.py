"""The commands that fix the layout around the current word. Each is one undo step."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from arabseg_gui.core.editing import EditError
from arabseg_gui.labelling import layout_editing as editing
from arabseg_gui.labelling.page_editor import labelled_words
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.sample_name import Name, page_of, word_name
from arabseg_gui.truth.model.turns import turned_layout
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.i18n import tr_message, tr_noop

Change = Callable[[Layout, int], Layout]
"""Takes the page's layout and the id of the current word."""


def change_layout(
    session: Session, change: Change, label: str, then_open: Callable[[Layout], int | None] | None = None
) -> None:
    """Change the page's layout, or say why that is refused. Raises ArabsegError if it cannot be saved.

    `label` names the undo step. `then_open` gives the id of the word to open in the changed layout.
    """
    session.flush()
    page = page_of(session.name)
    layout = session.layout
    if session.editor is None or layout is None:
        return
    try:
        changed = change(layout, Name.of(session.name).word or 0)
    except EditError as error:
        session.requests.show_message(tr_message(error))
        return
    changed = session.editor.change_layout(page, changed, label)
    session.follow_pages(page)
    word_id = then_open(changed) if then_open else None
    if word_id:
        session.open_word(word_name(page, word_id))


def turn(session: Session, turns: int) -> None:
    """Rotate the page and its labels anticlockwise by `turns` quarter turns.

    If nobody has worked on its words, they are dropped, so that they are found again.
    """
    session.flush()
    editor = session.editor
    opened = session.opened
    page = page_of(session.name)
    if editor is None or opened is None:
        return
    pages = editor.dataset.pages
    image = opened.image
    layout = pages.layout(page)
    if layout is None:
        layout = Layout(image.size, image.step, stroke_width=max(1.0, image.stroke_width), letter_height=1.0)
    fixed_by_hand = any(word.mended for word in layout.words())
    if not (layout.imported or labelled_words(editor.dataset, page) or fixed_by_hand):
        layout = replace(layout, lines=(), ignored=())
    word_index = pages.samples_of(page).index(session.name)
    editor.change_layout(page, turned_layout(layout, turns), tr_noop("Turn the page"))
    names = pages.samples_of(page)
    session.follow_pages(page)
    session.open_word(names[min(word_index, len(names) - 1)])


def _letters_ink(session: Session, layout: Layout, word_id: int, first: int, stop: int) -> np.ndarray:
    """Return the page's ink cells that belong to the current word's letters `first` to `stop - 1`."""
    word = editing.locate(layout, word_id)[2]
    segmentation = session.segmentation
    assert segmentation is not None
    cells = layout.cells([word])
    points_in_word = editing.points_of(layout, cells) - word.region.box[:2]
    x, y = (points_in_word // segmentation.step).astype(int).T
    height, width = segmentation.owner.shape
    owners = segmentation.owner[y.clip(0, height - 1), x.clip(0, width - 1)]
    return np.asarray(cells[(owners >= first) & (owners < stop)])


def split_word(session: Session) -> None:
    """Split the word at the selected cut, after the selected letter, or else at its widest gap."""
    selection = session.selection
    last_letter = selection.cut if selection.cut is not None else selection.letter

    def change(layout: Layout, word_id: int) -> Layout:
        if last_letter is None:
            return editing.split_word(layout, word_id, editing.widest_gap(layout, word_id))
        return editing.split_word(layout, word_id, _letters_ink(session, layout, word_id, 0, last_letter + 1))

    change_layout(session, change, tr_noop("Split the word"))


def merge_words(session: Session, steps: int) -> None:
    def change(layout: Layout, word_id: int) -> Layout:
        return editing.merge_words(layout, word_id, editing.neighbour(layout, word_id, steps).id)

    change_layout(session, change, tr_noop("Merge words"))


def pass_along(session: Session, steps: int) -> None:
    """Give letters to the next (`steps` is 1) or the previous (-1) word.

    They are the selected letter and all letters between it and that word. With no selection, only the letter
    nearest to that word is given.
    """
    letter = session.selection.letter
    count = session.letter_counts[0]

    def change(layout: Layout, word_id: int) -> Layout:
        if not count:
            raise EditError("There is no ink there.")
        if steps > 0:
            first = count - 1 if letter is None else letter
            cells = _letters_ink(session, layout, word_id, first=first, stop=count)
        else:
            last = 0 if letter is None else letter
            cells = _letters_ink(session, layout, word_id, first=0, stop=last + 1)
        return editing.give(layout, cells, editing.neighbour(layout, word_id, steps).id)

    change_layout(session, change, tr_noop("Give ink to another word"))


def pass_across(session: Session, rows: int) -> None:
    """Give the selected letter, or else the whole word, to the line below (1) or above (-1)."""
    letter = session.selection.letter

    def change(layout: Layout, word_id: int) -> Layout:
        if letter is None:
            return editing.move_to_line(layout, word_id, rows)
        cells = _letters_ink(session, layout, word_id, letter, letter + 1)
        return editing.give(layout, cells, editing.word_beside(layout, word_id, cells, rows).id)

    change_layout(session, change, tr_noop("Give ink to another line"))


def add_word(session: Session, ink: Callable[[Layout], np.ndarray]) -> None:
    """Make a new word, and open it. `ink` takes the layout and returns the word's ink cells."""
    regions: list[Region] = []

    def change(layout: Layout, _: int) -> Layout:
        cells = ink(layout)
        changed = editing.add_word(layout, cells)
        regions.append(layout.region(cells))
        return changed

    def new_word(layout: Layout) -> int | None:
        return next((word.id for word in layout.words() if word.region in regions), None)

    change_layout(session, change, tr_noop("Draw a word"), then_open=new_word)
