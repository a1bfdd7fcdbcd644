"""Taking a person's letters along when a word of a page is split or merged, or gains or loses a stroke."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arabseg_gui.core.boundaries import cuts_between
from arabseg_gui.core.cut import Cut, as_points
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.truth.model.annotation import Annotation, Proposal
from arabseg_gui.truth.model.region import Region

_MOST_NEW_INK = 0.3  # the share of a new region's ink that may have had no letter before
_WHOLE_TOLERANCE = 0.01  # a letter is whole if its area changes by less than this share


class Placed(NamedTuple):
    """An annotation, its letters, and where the corner of its sample lies on the page."""

    annotation: Annotation
    letters: Segmentation
    corner: tuple[int, int]


class _TakenLetter(NamedTuple):
    """A letter that goes to the new region, by its index in its old word."""

    source: Placed
    old_index: int


def _owners_at(segmentation: Segmentation, points: np.ndarray) -> np.ndarray:
    """Return the owner of the cell at each x, y. It is PAPER outside the grid."""
    columns, rows = (points // segmentation.step).astype(int).T
    height, width = segmentation.owner.shape
    inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    owners = segmentation.owner[rows.clip(0, height - 1), columns.clip(0, width - 1)]
    return np.where(inside, owners, PAPER)


def _take_letters(
    sources: Sequence[Placed], points: np.ndarray, step: int
) -> tuple[list[_TakenLetter], np.ndarray, bool]:
    """Find the letters that lie mostly on a region's cells, whose centres on the page are the `points`.

    Also return each cell's new owner, and whether all the letters on those cells are whole and confirmed.
    """
    taken_letters: list[_TakenLetter] = []
    new_owners = np.full(len(points), PAPER, np.int16)
    all_are_intact = True
    for source in sources:
        old_letters = source.letters
        old_owners = _owners_at(old_letters, points - source.corner)
        new_owners[old_owners == NOISE] = NOISE
        for index in np.unique(old_owners[old_owners >= 0]).tolist():
            area_here = np.count_nonzero(old_owners == index) * step**2
            share = area_here / (old_letters.letter_mask(index).sum() * old_letters.step**2)
            if abs(share - 1) >= _WHOLE_TOLERANCE or source.annotation.status != "confirmed":
                all_are_intact = False
            if share >= 0.5:
                new_owners[old_owners == index] = len(taken_letters)
                taken_letters.append(_TakenLetter(source, index))
    return taken_letters, new_owners, all_are_intact


def _nearest_letters(points: np.ndarray, owners: np.ndarray, needs_letter: np.ndarray) -> np.ndarray:
    """Return the nearest letter for each point where `needs_letter` is true."""
    from scipy.spatial import KDTree

    has_letter = owners >= 0
    _, nearest = KDTree(points[has_letter]).query(points[needs_letter])
    return np.asarray(owners[has_letter][nearest])


def _cuts_of(taken_letters: Sequence[_TakenLetter], owner: np.ndarray, region: Region) -> tuple[Cut, ...]:
    """Keep the cut between two letters that were neighbours before, and draw a new one between any others."""
    left, top = region.box[:2]
    cuts = list(
        cuts_between(owner, len(taken_letters), region.step, taken_letters[0].source.letters.stroke_width)
    )
    for number, (letter, following) in enumerate(pairwise(taken_letters)):
        old_letters = letter.source.letters
        if following.source.letters is old_letters and following.old_index == letter.old_index + 1:
            x, y = letter.source.corner
            cuts[number] = old_letters.cuts[letter.old_index].shifted(x - left, y - top)
    return tuple(cuts)


def carry(sources: Sequence[Placed], region: Region) -> Annotation | None:
    """Make an annotation for a new region from the letters of the old words in `sources`.

    Return None if much of the region's ink had no letters. The result is confirmed only if the region holds
    whole confirmed letters and nothing else. The caller must still set its hash.
    """
    mask = region.mask()
    rows, columns = np.nonzero(mask)
    points = (np.column_stack([columns, rows]) + 0.5) * region.step + region.box[:2]
    taken_letters, owners, all_are_intact = _take_letters(sources, points, region.step)
    is_new_ink = owners == PAPER
    if not taken_letters or is_new_ink.mean() > _MOST_NEW_INK:
        return None
    if is_new_ink.any():
        owners[is_new_ink] = _nearest_letters(points, owners, is_new_ink)
    owner = np.full(mask.shape, PAPER, np.int16)
    owner[rows, columns] = owners
    first_source = taken_letters[0].source
    segmentation = Segmentation(
        owner,
        step=region.step,
        size=region.size,
        stroke_width=first_source.letters.stroke_width,
        cuts=_cuts_of(taken_letters, owner, region),
        labels=tuple(letter.source.letters.labels[letter.old_index] for letter in taken_letters),
    )
    annotation = replace(
        first_source.annotation,
        segmentation=segmentation,
        status="confirmed" if all_are_intact and not is_new_ink.any() else "edited",
        blind=all(letter.source.annotation.blind for letter in taken_letters),
        baseline=(),
        proposal=_proposal_within(first_source, region),
    )
    old_text_still_fits = segmentation.labels == first_source.letters.labels
    if old_text_still_fits:
        return annotation
    return replace(annotation, text=segmentation.text if all(segmentation.labels) else "", seen_text=None)


def _proposal_within(source: Placed, region: Region) -> Proposal | None:
    """Return a source's proposal with just the cuts that fall on the region's ink, in its coordinates."""
    proposal = source.annotation.proposal
    if proposal is None:
        return None
    dx, dy = source.corner
    left, top = region.box[:2]
    ink_left, _, ink_right, _ = region.ink_box()
    cuts = []
    for cut in proposal.cuts:
        middle = np.mean([x + dx for x, _ in cut])
        if ink_left < middle < ink_right:
            cuts.append(as_points((x + dx - left, y + dy - top) for x, y in cut))
    return replace(proposal, cuts=tuple(cuts))
