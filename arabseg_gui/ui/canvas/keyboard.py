"""Correcting without the mouse. The selection steps through letter, cut, letter, cut."""

from collections.abc import Callable
from dataclasses import replace

from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut, Origin, Point
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.ui.bench import Bench
from arabseg_gui.ui.canvas import moves
from arabseg_gui.ui.i18n import later, tr


def step_selection(bench: Bench, steps: int) -> None:
    """Positive steps go in reading order, which is leftwards."""
    if bench.word is None or not bench.word.labels:
        return
    place = -1 if steps > 0 else 0
    if bench.cut is not None:
        place = 2 * bench.cut + 1
    elif bench.letter is not None:
        place = 2 * bench.letter
    index, is_cut = divmod((place + steps) % (2 * len(bench.word.labels) - 1), 2)
    bench.select(cut=index if is_cut else None, letter=None if is_cut else index)


def add_cut(bench: Bench) -> None:
    """In the selected letter, the one after the selected cut, or else the widest."""
    word = bench.word
    if word is None or not word.labels:
        return
    letter = int((word.grid_boxes[:, 2] - word.grid_boxes[:, 0]).argmax())
    if bench.letter is not None:
        letter = bench.letter
    elif bench.cut is not None:
        letter = bench.cut + 1
    cut = moves.thinnest_cut(word, letter)
    if bench.edit(lambda word: editing.add_cut(word, cut), later("Add cut")) and bench.word:
        bench.select(cut=moves.index_of(bench.word, cut.points))


def _selected(bench: Bench) -> int | None:
    if bench.cut is None:
        bench.said.emit(tr("Select a cut first, with a click or the left and right arrow keys."))
    return bench.cut


def delete_cut(bench: Bench) -> None:
    if (index := _selected(bench)) is not None:
        bench.edit(lambda word: editing.delete_cut(word, index), later("Delete cut"))
        bench.select(letter=index)


def _move(bench: Bench, place: Callable[[Segmentation, Cut], tuple[Point, ...]]) -> None:
    if (index := _selected(bench)) is not None and bench.word:
        points = place(bench.word, bench.word.cuts[index])
        if bench.edit(lambda word: editing.move_cut(word, index, points), later("Nudge cut"), merge=True):
            bench.select(cut=moves.index_of(bench.word, points))


def nudge(bench: Bench, right: float, down: float) -> None:
    """In half stroke widths, and at least one cell of the grid."""

    def place(segmentation: Segmentation, cut: Cut) -> tuple[Point, ...]:
        unit = max(segmentation.step, segmentation.stroke_width / 2)
        return moves.slid(segmentation, cut, right * unit, down * unit)

    _move(bench, place)


def tilt(bench: Bench, degrees: float) -> None:
    _move(bench, lambda _, cut: moves.tilted(cut, degrees))


def swap(bench: Bench) -> None:
    """Read the two letters beside the cut in the other order, as when an alef stands over a tail."""
    if (index := _selected(bench)) is not None:
        bench.edit(lambda word: _swapped(word, index), later("Swap the two letters"))


def _swapped(segmentation: Segmentation, index: int) -> Segmentation:
    owner = segmentation.owner + (segmentation.owner == index) - (segmentation.owner == index + 1)
    old = segmentation.cuts[index]
    origin: Origin = "drawn" if old.origin == "drawn" else "moved"
    cut = replace(old, points=old.points[::-1], span=old.span and old.span[::-1], origin=origin)
    return replace(
        segmentation, owner=owner, cuts=(*segmentation.cuts[:index], cut, *segmentation.cuts[index + 1 :])
    )


def widen(bench: Bench, strokes: float) -> None:
    """Widen the accepted span on both sides, or narrow it with a negative number."""
    if (index := _selected(bench)) is not None and bench.word:
        extra = strokes * bench.word.stroke_width
        earlier, following = (side + extra for side in bench.word.cuts[index].span or (0.0, 0.0))
        span = (earlier, following) if max(earlier, following) > 0.05 else None
        bench.edit(lambda word: editing.set_span(word, index, span), later("Change span"), merge=True)
