"""The reader's draft: the letters that it read, and its first guess at the owner of each fragment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from arabseg_gui.core.segmentation import PAPER
from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.ink.leaders import dotted_lines
from arabseg_gui.imaging.word import LineImage, WordImage
from arabseg_gui.methods.neural.fragments import Fragments, find_fragments, with_crumbs_attached
from arabseg_gui.methods.neural.inference import NetworkOutput
from arabseg_gui.methods.neural.reading import ReadLetter

_LEAST_BELIEF = 0.01
_SURELY_NOISE = 1.5  # log odds; hiding a stroke costs the user more than keeping a speck

Beliefs = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Three parallel arrays: fragments, their likely owners, and probabilities. `len(labels)` is no letter."""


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
    beliefs: Beliefs
    cell_owners: np.ndarray | None = None
    """The reader's letter for each of the fragments' cells. Only in a lone word is it sure enough to use."""

    @property
    def word_of(self) -> np.ndarray:
        """The index of each letter's word."""
        return np.asarray(np.cumsum(self.ends) - self.ends)

    def centred_on(self, owner: np.ndarray) -> Self:
        """Copy the draft, and move each letter to the centre of the fragments that it owns, if it has any."""
        area = self.fragments.area
        count = len(self.labels)
        sizes = np.bincount(owner, area, count + 1)[:count, None]
        sum_x = np.bincount(owner, area * self.fragments.centres[:, 0], count + 1)
        sum_y = np.bincount(owner, area * self.fragments.centres[:, 1], count + 1)
        sums = np.column_stack([sum_x, sum_y])[:count]
        return replace(self, centres=np.where(sizes > 0, sums / sizes.clip(1), self.centres))


def _cell_odds(read: ReadLine) -> np.ndarray:
    """Compute each cell's probability for each letter. The rest of a cell's probability is for noise.

    The network gives each cell a query vector and a guess at its letter's centre. A letter scores high if its
    key vector matches that query, and if its centre is near that guess.
    """
    output = read.output
    keys = output.keys[read.frames]
    centres = read.frames + 0.5 + keys[:, -1]
    centre_errors = (output.centre_guesses[:, None] - centres).astype(np.float32)
    scores = output.cells[:, :-2] @ keys[:, :-1].T - np.sqrt(1 + centre_errors**2)
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    noise_odds = np.exp(output.cells[:, -1:].clip(max=20) - _SURELY_NOISE)
    return np.asarray(odds / (odds.sum(axis=1, keepdims=True) * (1 + noise_odds)))


def _cells_on_page(read: ReadLine, width: int) -> np.ndarray:
    """Convert `NetworkOutput.pixels` to flat indices into the whole image's grid."""
    level = read.line.straightening
    if level is None:
        return read.output.pixels
    rows, columns = level.level_cells
    order = np.argsort(rows * level.ink.shape[1] + columns)
    return np.asarray((level.rows * width + level.columns)[order])


def _centres(read: ReadLine, odds: np.ndarray) -> np.ndarray:
    """Find each letter's centre in the whole image's grid."""
    output = read.output
    rows, columns = np.divmod(output.pixels, read.line.image.ink.shape[1])
    sizes = np.bincount(output.cell_of)
    weights = odds + 1e-9  # avoids 0 / 0; more would pull the letters towards the line's middle
    totals = sizes @ weights
    x = np.bincount(output.cell_of, columns + 0.5) @ weights / totals
    y = np.bincount(output.cell_of, rows + 0.5) @ weights / totals
    centres = np.column_stack([x, y])
    return read.line.straightening.to_page(centres) if read.line.straightening else centres


class _LineGuess(NamedTuple):
    """The reader's guess at which letter owns each cell of one line."""

    letters: range
    cells: np.ndarray
    """The line's ink, as flat indices into the whole image's grid."""
    view_cell: np.ndarray
    """For each of `cells`, its row in `odds`."""
    odds: np.ndarray


def _line_beliefs(guess: _LineGuess, fragments: Fragments) -> Beliefs:
    """Average a line's odds over the cells of each fragment."""
    fragment = fragments.of_cell[np.searchsorted(fragments.cells, guess.cells)]
    # Count the cells in each pair of a fragment and a view cell. A pair is packed into one number.
    pairs, sizes = np.unique(fragment * len(guess.odds) + guess.view_cell, return_counts=True)
    pair_fragment, pair_cell = np.divmod(pairs, len(guess.odds))
    line_fragments, starts = np.unique(pair_fragment, return_index=True)
    sums = np.add.reduceat(guess.odds[pair_cell] * sizes[:, None], starts)
    means = sums / fragments.area[line_fragments, None]
    rows, columns = np.nonzero(means > _LEAST_BELIEF)
    return line_fragments[rows], guess.letters.start + columns, means[rows, columns]


def _beliefs(guesses: Sequence[_LineGuess], fragments: Fragments) -> Beliefs:
    """Join the beliefs of all lines. What is left of a fragment's probability is for no letter."""
    by_line = [_line_beliefs(guess, fragments) for guess in guesses]
    fragment, letter, belief = map(np.concatenate, zip(*by_line, strict=True))
    rest = (1 - np.bincount(fragment, belief, len(fragments))).clip(0)
    no_letter = np.full(len(fragments), guesses[-1].letters.stop)
    return (
        np.append(fragment, np.arange(len(fragments))),
        np.append(letter, no_letter),
        np.append(belief, rest),
    )


def draft_of(image: WordImage, lines: Sequence[ReadLine]) -> Draft:
    """Cut an image's ink into fragments, and give the letters of its lines their rough places."""
    width = image.ink.shape[1]
    rough_owner = np.full(image.ink.shape, PAPER, np.int16)
    letters: list[ReadLetter] = []
    guesses = []
    centres = []
    for read in lines:
        line_letters = range(len(letters), len(letters) + len(read.letters))
        guess = _LineGuess(line_letters, _cells_on_page(read, width), read.output.cell_of, _cell_odds(read))
        likeliest_letter = guess.odds.argmax(axis=1)
        rough_owner.ravel()[guess.cells] = line_letters.start + likeliest_letter[guess.view_cell]
        letters += read.letters
        guesses.append(guess)
        centres.append(_centres(read, guess.odds))
    # Letters may also bid for ink that was removed as noise. A form's dotted lines are left out, since
    # they look just like the dots of letters.
    printed_dots = dotted_lines(Pieces(image.binary & ~image.ink), image.stroke_cells)
    fragments = find_fragments((image.binary & ~printed_dots) | image.ink, rough_owner)
    fragments = with_crumbs_attached(fragments, width)
    ends = np.array([letter.space for letter in letters])
    ends[[guess.letters.stop - 1 for guess in guesses]] = True
    return Draft(
        fragments=fragments,
        labels=[letter.label for letter in letters],
        ends=ends,
        lines=[guess.letters for guess in guesses],
        centres=np.concatenate(centres),
        beliefs=_beliefs(guesses, fragments),
        cell_owners=None if lines[0].output.is_line else rough_owner.ravel()[fragments.cells],
    )
