"""Fixing a word by giving some ink to another letter. On a page, that ink may have to change word.

A hint is one such correction: a point on the ink, and the letter that the ink there must belong to.
"""

import math
from collections.abc import Iterable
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
from arabseg_gui.labelling.word_context import MARK_SIZE, OWN, Target, WordContext
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.annotation import Proposal
from arabseg_gui.truth.model.layout import Layout, PageWord
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.sample_name import Name, page_of, word_name

_STEP = Message("Give ink")
_SAME_PLACE_STROKES = 2.5  # stroke widths


class MoveResult(NamedTuple):
    """The outcome of a hint."""

    document: Document
    """The word as it is now. A word of a page gets a new name when its ink changes."""
    warnings: list[str]
    """What happened to its neighbours, as a `Message` each."""


def load_solver() -> None:
    """Load all that a hint needs, by solving one on a tiny word. The first drag would otherwise wait."""
    from arabseg_gui.methods import hints

    owner = np.full((12, 48), PAPER, np.int16)
    owner[4:8, 4:24] = 1
    owner[4:8, 24:44] = 0
    cut = Cut(((24, 0), (24, 12)))
    word = Segmentation(owner, step=1, size=(48, 12), stroke_width=4.0, cuts=(cut,), labels=("م", "ن"))
    hints.apply_hints(word, [(20, 6, 0)])


class InkMove:
    """A move of the ink at one point to another letter, word or noise. Nothing is stored before `commit`."""

    def __init__(self, editor: Editor, name: str, context: WordContext, ink: Point) -> None:
        self._editor = editor
        self.context = context
        self.ink = ink
        self.source = context.owner_of(ink)
        self._valid_hints: list[tuple[float, float, int | None]] = []
        """The word's earlier hints that still hold, in the context's pixels."""
        left, top = context.origin
        for x, y, letter in editor.hints.get(name, ()):
            point = (x - left, y - top)
            if self._still_holds(point, letter):
                self._valid_hints.append((*point, letter))
        self._solved: dict[int | None, WordContext] = {self.source.letter: context}

    def _still_holds(self, point: Point, letter: int | None) -> bool:
        """Say whether an earlier hint is still true of the word, and this move does not overrule it."""
        letters = self.context.letters
        cell = letters.nearest_ink(point, letters.step, noise=True)
        if cell is None or self.context.owner_of(point).letter != letter:
            return False
        moved_piece = piece_at(letters, self.ink)
        if not moved_piece[cell]:
            return True
        # A dot moves as a whole. Of a long stroke, only the part near the pointer does.
        _, _, width, height = cv2.boundingRect(moved_piece.view(np.uint8))
        is_dot = max(width, height) * letters.step <= MARK_SIZE * letters.stroke_width
        is_near = math.dist(point, self.ink) <= _SAME_PLACE_STROKES * letters.stroke_width
        return not is_dot and not is_near

    def solved(self, target: Target) -> WordContext:
        """Return the word as it is after the ink has moved to `target`. Raises EditError.

        The earlier hints are applied too.
        """
        from arabseg_gui.methods.hints import apply_hints  # slow to import, and the window starts without it

        if target.letter not in self._solved:
            letters = apply_hints(self.context.letters, [*self._valid_hints, (*self.ink, target.letter)])
            self._solved[target.letter] = replace(self.context, letters=letters)
        return self._solved[target.letter]

    def commit(self, document: Document, target: Target) -> MoveResult:
        """Store the move as one undo step. Raises ArabsegError."""
        context = self.context
        solved = self.solved(target)
        if document.segmentation != context.cropped():
            raise EditError("The word has changed.")
        ink = self._ink_after(solved, target)
        word_keeps_its_ink = np.array_equal(ink, context.holders == OWN)
        if word_keeps_its_ink:  # only its letters change, and the page's layout does not
            document.edit(solved.cropped(), _STEP)
            outcome = MoveResult(document, [])
        else:
            outcome = _change_ink(self._editor, document, solved, ink, receiver=target.word)
        # Remember the hint, in the page's pixels, so that later moves on this word respect it.
        left, top = context.origin
        hint = (self.ink[0] + left, self.ink[1] + top, target.letter)
        earlier_hints = self._editor.hints.get(document.name, ())
        self._editor.hints[outcome.document.name] = [*earlier_hints, hint]
        return outcome

    def _ink_after(self, solved: WordContext, target: Target) -> np.ndarray:
        """Return the mask of the word's ink after the move, on the context's grid."""
        context = self.context
        has_letter = solved.letters.owner >= 0
        ink: np.ndarray = (context.holders == OWN) | has_letter
        # Ink leaves the word only if the target is another word.
        if target.word and self.source.letter is not None:  # it was part of a letter
            had_letter = context.letters.owner >= 0
            ink[had_letter & ~has_letter] = False
        elif target.word:  # it was noise, so the whole piece goes
            ink[piece_at(context.letters, self.ink)] = False
        return ink


def _change_ink(
    editor: Editor, document: Document, solved: WordContext, ink: np.ndarray, receiver: int | None
) -> MoveResult:
    """Give a word the ink in the mask `ink`, and store its letters from `solved`.

    The mask is on the grid of `solved`. `receiver` is the id of the word that gets any ink which this word
    loses.
    """
    dataset = editor.dataset
    page = page_of(document.name)
    old_layout = dataset.pages.layout(page)
    word = old_layout.word_with(solved.region) if old_layout else None
    if old_layout is None or word is None:
        raise EditError("That word is no longer on the page.")
    if not ink.any():
        raise EditError("That is all of this word's ink. Merge the two words instead.")

    # Move the ink between the words of the layout.
    cells = solved.on_page(ink, old_layout)
    old_ink = solved.holders == OWN
    gained_ink = ink & ~old_ink
    lost_ink = old_ink & ~ink
    layout = old_layout
    if gained_ink.any():
        layout = layout_editing.give(layout, cells, word.id)
    if receiver and lost_ink.any():
        receiver_name = dataset.pages.successor(word_name(page, receiver))  # it may have a new id by now
        receiver_id = Name.of(receiver_name).word or 0
        layout = layout_editing.give(layout, solved.on_page(lost_ink, old_layout), receiver_id)

    # Read what the change of layout would remove: the other changed words' states, and this word's labels.
    unaffected_regions = layout.regions() | {word.region}
    neighbours = [each for each in old_layout.words() if each.region not in unaffected_regions]
    summaries = [dataset.summary(word_name(page, each.id)) for each in neighbours]
    region = old_layout.region(cells)
    annotation = document.edited(solved.cropped(region))
    proposal = _moved_proposal(annotation.proposal, word.region, region)

    # Store the layout, and then the labels under the word's new name, as one step of the history.
    new_word = editor.change_layout(page, layout, _STEP).word_with(region)
    assert new_word is not None
    name = word_name(page, new_word.id)
    new_document = editor.open(name, dataset.sample(name).sha256())
    annotation = replace(annotation, sha256=new_document.sha256, proposal=proposal, baseline=())
    new_document.commit(annotation, editor.history.done[-1])
    return MoveResult(
        new_document,
        _warnings_about_neighbours(dataset, old_layout, zip(neighbours, summaries, strict=True), cells),
    )


def _moved_proposal(proposal: Proposal | None, old: Region, new: Region) -> Proposal | None:
    """Bring a proposal's cuts from the crop of one region into the crop of another."""
    if proposal is None:
        return None
    shift = np.subtract(old.box[:2], new.box[:2])
    return replace(proposal, cuts=tuple(as_points(cut + shift) for cut in proposal.cuts))


def _warnings_about_neighbours(
    dataset: DataSet, before: Layout, neighbours: Iterable[tuple[PageWord, Summary]], taken_cells: np.ndarray
) -> list[str]:
    """Return a warning for each neighbouring word that is gone, or is no longer confirmed.

    `neighbours` pairs each changed word with its summary from before the move. `taken_cells` is the new ink
    of the word that was edited.
    """
    warnings: list[str] = []
    for word, old_summary in neighbours:
        text = old_summary.text or old_summary.name
        new_name = dataset.pages.successor(old_summary.name)
        if np.isin(before.cells([word]), taken_cells).all():
            warnings.append(Message("The word {text} has no ink left, and is gone.", text=text))
        elif old_summary.status == "confirmed" and dataset.summary(new_name).status != "confirmed":
            warnings.append(
                Message("The word {text} has changed too, and is no longer confirmed.", text=text)
            )
    return warnings
