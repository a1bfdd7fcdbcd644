"""Correcting without the mouse. The selection steps through letter, cut, letter, cut."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut, Origin, Point
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.labelling.word_context import Target
from arabseg_gui.ui.canvas import moves
from arabseg_gui.ui.state import edits
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

_LEAST_SPAN = 0.05  # in pixels; a narrower span is removed


def step_selection(session: Session, steps: int) -> None:
    """Select another letter or cut. Positive steps go in reading order, which is leftwards."""
    if session.segmentation is None or not session.segmentation.labels:
        return
    # Letter k has place 2k, and the cut after it has place 2k + 1.
    # With nothing selected, start so that one step reaches the first letter, or backwards the last.
    place = -1 if steps > 0 else 0
    if session.selection.cut is not None:
        place = 2 * session.selection.cut + 1
    elif session.selection.letter is not None:
        place = 2 * session.selection.letter
    place_count = 2 * len(session.segmentation.labels) - 1
    place = (place + steps) % place_count
    if place % 2:
        session.selection.select(cut=place // 2)
    else:
        session.selection.select(letter=place // 2)


def step_ink(session: Session, steps: int) -> None:
    """Choose the next dot or stroke: from right to left, or outwards from the selected letter."""
    context = session.word_context
    if context is None or not context.spots:
        return
    spots = context.spots
    letter = session.selection.letter
    if letter is not None:
        cells_xy = np.argwhere(context.letters.owner == letter)[:, ::-1]
        letter_points = (cells_xy + 0.5) * context.letters.step  # the cells' centres, in pixels

        def order(spot: Point) -> tuple[bool, float]:
            is_own = context.owner_of(spot).letter == letter
            distance = np.hypot(*(letter_points - spot).T).min()
            return is_own, distance  # the letter's own ink comes last

        spots = sorted(spots, key=order)
    spots = [(x - context.corner[0], y - context.corner[1]) for x, y in spots]  # in the word's pixels
    place = min(steps, 0)  # with none chosen yet: the first, or the last when stepping back
    if session.selection.ink in spots:
        place = spots.index(session.selection.ink) + steps
    session.selection.choose_ink(spots[place % len(spots)])
    session.requests.show_message(tr("H gives this ink to the selected letter, and N takes it off the word."))


def give_ink(session: Session, to_letter: bool) -> None:
    """Give the chosen ink to the selected letter, or else make noise of it."""
    ink = session.selection.ink
    letter = session.selection.letter
    move = edits.ink_move(session, ink, 1) if ink else None
    if move is None:
        session.requests.show_message(tr("Choose some ink first, with G."))
    elif to_letter and letter is None:
        session.requests.show_message(tr("Select a letter first, with the left and right arrow keys."))
    else:
        session.selection.choose_ink(None)
        edits.give_ink(session, move, Target(letter if to_letter else None))


def add_cut(session: Session) -> None:
    """Cut the selected letter, the one after the selected cut, or else the widest."""
    segmentation = session.segmentation
    if segmentation is None or not segmentation.labels:
        return
    widths = segmentation.grid_boxes[:, 2] - segmentation.grid_boxes[:, 0]
    letter = int(widths.argmax())
    if session.selection.letter is not None:
        letter = session.selection.letter
    elif session.selection.cut is not None:
        letter = session.selection.cut + 1
    cut = moves.thinnest_cut(segmentation, letter)
    if edits.apply(session, tr_noop("Add cut"), editing.add_cut, cut) and session.segmentation:
        session.selection.select(cut=moves.index_of(session.segmentation, cut.points))


def _selected_cut(session: Session) -> int | None:
    """Give the selected cut's index. If there is none, tell the user how to select one."""
    if session.selection.cut is None:
        session.requests.show_message(
            tr("Select a cut first, with a click or the left and right arrow keys.")
        )
    return session.selection.cut


def delete_cut(session: Session) -> None:
    index = _selected_cut(session)
    if index is not None:
        edits.apply(session, tr_noop("Delete cut"), editing.delete_cut, index)
        session.selection.select(letter=index)


def _move_selected_cut(
    session: Session, new_points: Callable[[Segmentation, Cut], tuple[Point, ...]]
) -> None:
    index = _selected_cut(session)
    if index is not None and session.segmentation:
        points = new_points(session.segmentation, session.segmentation.cuts[index])
        if edits.apply(session, tr_noop("Nudge cut"), editing.move_cut, index, points, merge=True):
            session.selection.select(cut=moves.index_of(session.segmentation, points))


def nudge(session: Session, right: float, down: float) -> None:
    """Move the selected cut `right` and `down`. The unit is half a stroke width, or one cell if larger."""

    def new_points(segmentation: Segmentation, cut: Cut) -> tuple[Point, ...]:
        unit = max(segmentation.step, segmentation.stroke_width / 2)
        return editing.slid(segmentation, cut, right * unit, down * unit)

    _move_selected_cut(session, new_points)


def tilt(session: Session, degrees: float) -> None:
    _move_selected_cut(session, lambda _, cut: moves.tilted(cut, degrees))


def swap(session: Session) -> None:
    """Swap the reading order of the two letters beside the cut, as when an alef stands over a tail."""
    index = _selected_cut(session)
    if index is not None:
        edits.apply(session, tr_noop("Swap the two letters"), _swapped, index)


def _swapped(segmentation: Segmentation, index: int) -> Segmentation:
    """Swap the ink of the two letters beside a cut, and reverse the cut."""
    owner = segmentation.owner.copy()
    owner[segmentation.owner == index] = index + 1
    owner[segmentation.owner == index + 1] = index
    old = segmentation.cuts[index]
    origin: Origin = "drawn" if old.origin == "drawn" else "moved"
    span = old.span[::-1] if old.span else None
    cut = replace(old, points=old.points[::-1], span=span, origin=origin)
    return replace(
        segmentation, owner=owner, cuts=(*segmentation.cuts[:index], cut, *segmentation.cuts[index + 1 :])
    )


def widen(session: Session, strokes: float) -> None:
    """Widen the cut's span on both sides by `strokes` stroke widths. A negative number narrows it."""
    index = _selected_cut(session)
    if index is not None and session.segmentation:
        extra = strokes * session.segmentation.stroke_width
        earlier, following = session.segmentation.cuts[index].span or (0.0, 0.0)
        earlier += extra
        following += extra
        span = (earlier, following) if max(earlier, following) > _LEAST_SPAN else None
        edits.apply(session, tr_noop("Change span"), editing.set_span, index, span, merge=True)
