"""The reader's draft: the letters that it read, and its own first guess at whose each fragment is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from arabseg_gui.core.segmentation import PAPER
from arabseg_gui.imaging.ink.leaders import dotted_lines
from arabseg_gui.imaging.word import LineImage, WordImage
from arabseg_gui.methods.neural.fragments import Fragments, find_fragments, with_crumbs_attached
from arabseg_gui.methods.neural.inference import NetworkOutput
from arabseg_gui.methods.neural.reading import ReadLetter

_LEAST_BELIEF = 0.01
_SURELY_NOISE = 1.5  # log odds; hiding a stroke costs the user more than keeping a speck


@dataclass(frozen=True)
class ReadLine:
    """A line, what the reader made of it, and its letters in reading order."""

    line: LineImage
    output: NetworkOutput
    letters: list[ReadLetter]
    skipped: tuple[str, ...] = ()
    """The words of the text that belong on it and were not found."""
    fits: bool = True
    """False if it keeps its free reading, because the text is another line's."""
    mirrored: bool = False
    """Whether the text fits only the line's mirror image."""

    @property
    def frames(self) -> np.ndarray:
        return np.array([letter.frame for letter in self.letters])


@dataclass(frozen=True)
class Draft:
    """Letters with rough places, among the fragments of their image. It is all that the bidder needs."""

    fragments: Fragments
    labels: Sequence[str | None]
    ends: np.ndarray
    """For each letter, whether it ends a word."""
    lines: Sequence[range]
    centres: np.ndarray
    beliefs: tuple[np.ndarray, np.ndarray, np.ndarray]
    """Fragments, owners and probabilities, without the unlikely ones. `len(labels)` is no letter."""
    cell_owners: np.ndarray | None = None
    """The reader's letter for each of the fragments' cells. Only in a lone word is it sure enough to use."""

    def centred_on(self, owner: np.ndarray) -> Self:
        """Copy the draft, and move each letter to the centre of the fragments that it owns, if it has any."""
        area = self.fragments.area
        count = len(self.labels)
        sizes = np.bincount(owner, area, count + 1)[:count, None]
        sums = np.transpose(
            [np.bincount(owner, area * axis, count + 1)[:count] for axis in self.fragments.centres.T]
        )
        return replace(self, centres=np.where(sizes > 0, sums / sizes.clip(1), self.centres))


def _affinities(output: NetworkOutput, frames: np.ndarray) -> np.ndarray:
    """Score each cell for each letter: the match of query and key, less the miss of its pointer."""
    misses = (output.pointers[:, None] - (frames + 0.5 + output.keys[frames, -1])).astype(np.float32)
    return np.asarray(output.cells[:, :-2] @ output.keys[frames, :-1].T - np.sqrt(1 + misses**2))


def _cells_on_page(read: ReadLine, width: int) -> np.ndarray:
    """Convert `NetworkOutput.pixels` to flat indices into the whole image's grid."""
    if not (level := read.line.straightening):
        return read.output.pixels
    rows, columns = level.level_cells
    return np.asarray((level.rows * width + level.columns)[np.argsort(rows * level.ink.shape[1] + columns)])


def _centres(read: ReadLine, odds: np.ndarray) -> np.ndarray:
    """Find each letter's centre in the whole image's grid."""
    output = read.output
    rows, columns = np.divmod(output.pixels, read.line.image.ink.shape[1])
    sizes = np.bincount(output.cell_of)
    weights = odds + 1e-9  # more would pull the letters of a long line towards its middle
    x, y = (np.bincount(output.cell_of, axis + 0.5) @ weights / (sizes @ weights) for axis in (columns, rows))
    centres = np.column_stack([x, y])
    return read.line.straightening.to_page(centres) if read.line.straightening else centres


def draft_of(image: WordImage, lines: Sequence[ReadLine]) -> Draft:
    firsts = np.cumsum([0, *(len(read.letters) for read in lines)]).tolist()
    rough = np.full(image.ink.shape, PAPER, np.int16)
    count = firsts[-1]
    guesses = []
    centres = []
    for read, first in zip(lines, firsts, strict=False):
        odds = _affinities(read.output, read.frames)
        odds = np.exp(odds - odds.max(axis=1, keepdims=True))
        odds /= odds.sum(axis=1, keepdims=True) * (
            1 + np.exp(read.output.cells[:, -1:].clip(max=20) - _SURELY_NOISE)
        )
        cells = _cells_on_page(read, image.ink.shape[1])
        rough.ravel()[cells] = first + odds.argmax(axis=1)[read.output.cell_of]
        guesses.append((cells, read.output.cell_of, odds))
        centres.append(_centres(read, odds))
    # The letters may take back any noise but a form's dots, which look just like their own.
    printed = dotted_lines(image.binary & ~image.ink, image.stroke_cells)
    fragments = with_crumbs_attached(
        find_fragments((image.binary & ~printed) | image.ink, rough), image.ink.shape[1]
    )
    entries = []
    for (cells, cell_of, odds), first in zip(guesses, firsts, strict=False):
        fragment = fragments.of_cell[np.searchsorted(fragments.cells, cells)]
        pairs, sizes = np.unique(fragment * len(odds) + cell_of, return_counts=True)
        inked, starts = np.unique(pairs // len(odds), return_index=True)
        table = (
            np.add.reduceat(odds[pairs % len(odds)] * sizes[:, None], starts) / fragments.area[inked, None]
        )
        rows, letters = np.nonzero(table > _LEAST_BELIEF)
        entries.append((table[rows, letters], inked[rows], first + letters))
    belief, fragment, letter = map(np.concatenate, zip(*entries, strict=True))
    rest = (1 - np.bincount(fragment, belief, len(fragments))).clip(0)
    entries.append((rest, np.arange(len(rest)), np.full(len(rest), count)))
    belief, fragment, letter = map(np.concatenate, zip(*entries, strict=True))
    ends = np.array([letter.space for read in lines for letter in read.letters])
    ends[np.array(firsts[1:]) - 1] = True
    return Draft(
        fragments,
        [letter.label for read in lines for letter in read.letters],
        ends,
        list(map(range, firsts, firsts[1:])),
        np.concatenate(centres),
        (fragment, letter, belief),
        None if lines[0].output.running else rough.ravel()[fragments.cells],
    )
