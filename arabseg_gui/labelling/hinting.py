"""Mending a word by saying whose some ink is. On a page, that ink may have to change word."""

import math
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from arabseg_gui.core.cut import Cut, Point, as_points
from arabseg_gui.core.editing import EditError, piece_at
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import PAPER, Segmentation
from arabseg_gui.labelling import layout_editing
from arabseg_gui.labelling.document import Document
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.labelling.word_context import OWN, Target, WordContext
from arabseg_gui.truth.model.sample_name import Name, page_of, word_name

_STEP = Message("Give ink")
_SAME_PLACE, _MARK_SIZE = 2.5, 6  # stroke widths


class Mended(NamedTuple):
    """The outcome of a hint."""

    document: Document
    """The word as it is now. A word of a page gets a new name when its ink changes."""
    warnings: list[str]
    """What happened to its neighbours, as a `Message` each."""


def load_solver() -> None:
    """Load all that a hint needs. The first drag would otherwise wait for it."""
    from arabseg_gui.methods import hints

    owner = np.pad(np.repeat(np.array([[1, 0]] * 4, np.int16), 20, axis=1), 4, constant_values=PAPER)
    word = Segmentation(owner, 1, (48, 12), 4.0, (Cut(((24, 0), (24, 12))),), ("م", "ن"))
    hints.apply_hints(word, [(20, 6, 0)])


class InkMove:
    """Some ink of a word's context on its way to another owner. Nothing is stored before `commit`."""

    def __init__(self, editor: Editor, name: str, context: WordContext, ink: Point) -> None:
        self._editor, self.context, self.ink = editor, context, ink
        self.source = context.owner_of(ink)
        left, top = context.origin
        hints = ((x - left, y - top, letter) for x, y, letter in editor.hints.get(name, ()))
        self._held = [hint for hint in hints if self._still_holds(hint[:2], hint[2])]
        self._solved: dict[int | None, WordContext] = {self.source.letter: context}

    def _still_holds(self, point: Point, letter: int | None) -> bool:
        """Whether an earlier hint has been neither undone, nor edited away, nor overruled by this move."""
        letters = self.context.letters
        cell = letters.nearest_ink(point, letters.step, noise=True)
        if cell is None or self.context.owner_of(point).letter != letter:
            return False
        piece = piece_at(letters, self.ink)
        size = max(cv2.boundingRect(piece.view(np.uint8))[2:]) * letters.step
        same = size <= _MARK_SIZE * letters.stroke_width
        return not (
            piece[cell] and (same or math.dist(point, self.ink) <= _SAME_PLACE * letters.stroke_width)
        )

    def solved(self, target: Target) -> WordContext:
        """The word once the ink has gone there, with the earlier hints held. Raises EditError."""
        from arabseg_gui.methods.hints import apply_hints  # slow to import, and the window starts without it

        if target.letter not in self._solved:
            letters = apply_hints(self.context.letters, [*self._held, (*self.ink, target.letter)])
            self._solved[target.letter] = replace(self.context, letters=letters)
        return self._solved[target.letter]

    def commit(self, document: Document, target: Target) -> Mended:
        """Store the move as one undo step. Raises ArabsegError."""
        context = self.context
        solved = self.solved(target)
        if document.segmentation != context.cropped():
            raise EditError("The word has changed.")
        own = context.holders == OWN
        lettered = solved.letters.owner >= 0
        ink = own | lettered
        if target.word and self.source.letter is not None:
            ink &= lettered | (context.letters.owner < 0)
        elif target.word:
            ink &= ~piece_at(context.letters, self.ink)
        if np.array_equal(ink, own):
            document.edit(solved.cropped(), _STEP)
            mended = Mended(document, [])
        else:
            mended = _change_ink(self._editor, document, solved, ink, target.word)
        left, top = context.origin
        hint = self.ink[0] + left, self.ink[1] + top, target.letter
        self._editor.hints[mended.document.name] = [*self._editor.hints.get(document.name, ()), hint]
        return mended


def _change_ink(
    editor: Editor, document: Document, solved: WordContext, ink: np.ndarray, heir: int | None
) -> Mended:
    """Make a mask of its context a word's ink, and store its letters. The word `heir` gets what it loses."""
    dataset = editor.dataset
    page = page_of(document.name)
    before = layout = dataset.pages.layout(page)
    word = next((each for each in before.words() if each.region == solved.region), None) if before else None
    if before is None or layout is None or word is None:
        raise EditError("That word is no longer on the page.")
    if not ink.any():
        raise EditError("That is all of this word's ink. Merge the two words instead.")
    cells = solved.on_page(ink, before)
    own = solved.holders == OWN
    if (ink & ~own).any():
        layout = layout_editing.give(layout, cells, word.id)
    if heir and (own & ~ink).any():
        heir = Name.of(dataset.pages.successor(word_name(page, heir))).word or 0
        layout = layout_editing.give(layout, solved.on_page(own & ~ink, before), heir)
    staying = {word.region, *(each.region for each in layout.words())}
    region = before.region(cells)
    touched = {word_name(page, each.id): each for each in before.words() if each.region not in staying}
    neighbours = list(map(dataset.summary, touched))
    annotation = document.edited(solved.cropped(region))
    if proposal := annotation.proposal:
        shift = np.subtract(word.region.box[:2], region.box[:2])
        proposal = replace(proposal, cuts=tuple(as_points(cut + shift) for cut in proposal.cuts))
    layout = editor.change_layout(page, layout, _STEP)
    name = word_name(page, next(each.id for each in layout.words() if each.region == region))
    moved = editor.open(name, dataset.sample(name).sha256())
    moved.commit(
        replace(annotation, sha256=moved.sha256, proposal=proposal, baseline=()), editor.history.done[-1]
    )
    warnings: list[str] = []
    for was in neighbours:
        text = was.text or was.name
        now = dataset.pages.successor(was.name)
        if np.isin(before.cells([touched[was.name]]), cells).all():
            warnings.append(Message("The word {text} has no ink left, and is gone.", text=text))
        elif was.status == "confirmed" != dataset.summary(now).status:
            warnings.append(
                Message("The word {text} has changed too, and is no longer confirmed.", text=text)
            )
    return Mended(moved, warnings)
