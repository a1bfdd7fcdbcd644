"""Taking a person's letters along when a word of a page is split or merged, or gains or loses a stroke."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from arabseg_gui.core.boundaries import cuts_between
from arabseg_gui.core.cut import as_points
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.region import Region

_MOST_NEW_INK = 0.3

Placed = tuple[Annotation, tuple[int, int]]
"""An annotation that has letters, and where the corner of its sample lies on the page."""


def _owners_at(segmentation: Segmentation, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    rows, columns = (y // segmentation.step).astype(int), (x // segmentation.step).astype(int)
    height, width = segmentation.owner.shape
    inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    return np.where(inside, segmentation.owner[rows.clip(0, height - 1), columns.clip(0, width - 1)], PAPER)


def carry(sources: Sequence[Placed], region: Region) -> Annotation | None:
    """An annotation for a new region, without its hash. None if most of its ink had no letters.

    It stays confirmed only if it is made of whole confirmed letters and nothing else.
    """
    mask = region.mask()
    left, top = region.box[:2]
    rows, columns = np.nonzero(mask)
    x, y = (columns + 0.5) * region.step + left, (rows + 0.5) * region.step + top
    letter = np.full(len(rows), PAPER, np.int16)
    taken: list[tuple[Placed, Segmentation, int]] = []
    intact = True
    for source in sources:
        old = source[0].segmentation
        dx, dy = source[1]
        assert old is not None
        owners = _owners_at(old, x - dx, y - dy)
        letter[owners == NOISE] = NOISE
        for index in np.unique(owners[owners >= 0]).tolist():
            share = (
                np.count_nonzero(owners == index)
                * region.step**2
                / (old.letter_mask(index).sum() * old.step**2)
            )
            intact &= bool(abs(share - 1) < 0.01) and source[0].status == "confirmed"
            if share >= 0.5:
                letter[owners == index] = len(taken)
                taken.append((source, old, index))
    new = letter == PAPER
    if not taken or new.mean() > _MOST_NEW_INK:
        return None
    if new.any():
        from scipy.spatial import KDTree

        points = np.column_stack([x, y])
        known = letter >= 0
        letter[new] = letter[known][KDTree(points[known]).query(points[new])[1]]
    owner = np.full(mask.shape, PAPER, np.int16)
    owner[rows, columns] = letter
    (first, _), old, _ = taken[0]
    labels = tuple(each.labels[index] for _, each, index in taken)
    cuts = list(cuts_between(owner, len(taken), region.step, old.stroke_width))
    for number, (((_, (dx, dy)), each, index), (_, following, next_index)) in enumerate(pairwise(taken)):
        if following is each and next_index == index + 1:
            cuts[number] = each.cuts[index].shifted(dx - left, dy - top)
    segmentation = Segmentation(owner, region.step, region.size, old.stroke_width, tuple(cuts), labels)
    same_letters = labels == old.labels
    return replace(
        first,
        segmentation=segmentation,
        status="confirmed" if intact and not new.any() else "edited",
        text=first.text if same_letters else segmentation.text if all(labels) else "",
        seen_text=first.seen_text if same_letters else None,
        blind=all(annotation.blind for (annotation, _), _, _ in taken),
        baseline=(),
        proposal=first.proposal and replace(first.proposal, cuts=_cuts_within(taken[0][0], region)),
    )


def _cuts_within(source: Placed, region: Region) -> tuple[tuple[tuple[float, float], ...], ...]:
    """The proposed cuts that fall on the region's ink, in its coordinates."""
    annotation, (dx, dy) = source
    left, top = region.box[:2]
    x0, _, x1, _ = region.ink_box()
    cuts = annotation.proposal.cuts if annotation.proposal else ()
    return tuple(
        as_points((x + dx - left, y + dy - top) for x, y in cut)
        for cut in cuts
        if x0 < np.mean([x + dx for x, _ in cut]) < x1
    )
