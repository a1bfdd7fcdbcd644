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

_LEAST_BELIEF = 0.01  # a less likely owner of a fragment is not listed
_HIGHEST_NOISE_SCORE = 20  # keeps its exponential from overflowing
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
        return np.asarray(np.cumsum(self.ends) - self.ends)  # the number of word ends before the letter

    def centred_on(self, owner: np.ndarray) -> Self:
        """Copy the draft, and move each letter to the centre of the fragments that it owns, if it has any."""
        area = self.fragments.area
        count = len(self.labels)
        # Each sum has one more entry, for no letter, which is cut off. A centre is a mean weighted by area.
        sizes = np.bincount(owner, weights=area, minlength=count + 1)[:count, None]
        sum_x = np.bincount(owner, weights=area * self.fragments.centres[:, 0], minlength=count + 1)
        sum_y = np.bincount(owner, weights=area * self.fragments.centres[:, 1], minlength=count + 1)
        sums = np.column_stack([sum_x, sum_y])[:count]
        new_centres = sums / sizes.clip(1)
        return replace(self, centres=np.where(sizes > 0, new_centres, self.centres))


def _cell_probs(read: ReadLine) -> np.ndarray:
    """Compute the probability that each letter owns each inked cell of the view, as cells x letters.

    The network gives each cell a query vector and a guess at its letter's centre. A letter scores high if its
    key vector matches that query, and if its centre is near that guess. What is left of a cell's probability
    is for noise.
    """
    output = read.output
    letter_outputs = output.keys[read.frames]
    keys = letter_outputs[:, :-1]
    centre_shifts = letter_outputs[:, -1]
    queries = output.cells[:, :-2]
    noise_scores = output.cells[:, -1:]

    centres = read.frames + 0.5 + centre_shifts  # in frames
    centre_errors = (output.centre_guesses[:, None] - centres).astype(np.float32)
    distance_costs = np.sqrt(1 + centre_errors**2)  # like the absolute error, but smooth around 0
    scores = queries @ keys.T - distance_costs
    # This is a softmax over the letters, times the probability that the cell is not noise.
    weights = np.exp(scores - scores.max(axis=1, keepdims=True))
    noise_odds = np.exp(noise_scores.clip(max=_HIGHEST_NOISE_SCORE) - _SURELY_NOISE)
    return np.asarray(weights / (weights.sum(axis=1, keepdims=True) * (1 + noise_odds)))


def _cells_on_page(read: ReadLine, width: int) -> np.ndarray:
    """Find where each of a line's `NetworkOutput.pixels` is in the whole image, whose grid is `width` wide.

    The line may have been straightened for the reader. The result holds flat indices.
    """
    straightening = read.line.straightening
    if straightening is None:
        return read.output.pixels
    on_page = straightening.rows * width + straightening.columns
    line_rows, line_columns = straightening.level_cells
    in_line = line_rows * straightening.ink.shape[1] + line_columns
    return np.asarray(on_page[np.argsort(in_line)])  # `pixels` is sorted by the index in the line


def _centres(read: ReadLine, probs: np.ndarray) -> np.ndarray:
    """Find each letter's centre in the whole image's grid, as letters x 2.

    It is the mean position of the line's pixels, each weighted by the probability that the letter owns it.
    `probs` holds those as view cells x letters, and each cell of the reader's view covers several pixels.
    """
    output = read.output
    rows, columns = np.divmod(output.pixels, read.line.image.ink.shape[1])
    # These have an entry for each view cell.
    pixel_counts = np.bincount(output.cell_of)
    x_sums = np.bincount(output.cell_of, weights=columns + 0.5)
    y_sums = np.bincount(output.cell_of, weights=rows + 0.5)
    weights = probs + 1e-9  # avoids 0 / 0; more would pull the letters towards the line's middle
    totals = pixel_counts @ weights
    x = (x_sums @ weights) / totals
    y = (y_sums @ weights) / totals
    centres = np.column_stack([x, y])
    return read.line.straightening.to_page(centres) if read.line.straightening else centres


class _LineGuess(NamedTuple):
    """The reader's guess at which letter owns each cell of one line."""

    letters: range
    cells: np.ndarray
    """The line's ink, as flat indices into the whole image's grid."""
    view_cell: np.ndarray
    """For each of `cells`, its row in `probs`."""
    probs: np.ndarray
    """The probability that each letter owns each cell of the reader's view, as view cells x letters."""


def _line_beliefs(guess: _LineGuess, fragments: Fragments) -> Beliefs:
    """Average the reader's probabilities over the cells of each fragment, and list the likely owners."""
    fragment_of_cell = fragments.of_cell[np.searchsorted(fragments.cells, guess.cells)]
    # Many cells share one cell of the reader's view. So count the cells in each pair of a fragment and a
    # view cell. A pair is packed into one number, and the pairs come out sorted by fragment.
    view_cell_count = len(guess.probs)
    pairs, cell_counts = np.unique(fragment_of_cell * view_cell_count + guess.view_cell, return_counts=True)
    pair_fragment, pair_view_cell = np.divmod(pairs, view_cell_count)
    pair_sums = guess.probs[pair_view_cell] * cell_counts[:, None]  # pairs x letters
    line_fragments, first_pairs = np.unique(pair_fragment, return_index=True)
    fragment_sums = np.add.reduceat(pair_sums, first_pairs)  # the line's fragments x letters
    means = fragment_sums / fragments.area[line_fragments, None]
    rows, columns = np.nonzero(means > _LEAST_BELIEF)
    return line_fragments[rows], guess.letters.start + columns, means[rows, columns]


def _beliefs(guesses: Sequence[_LineGuess], fragments: Fragments) -> Beliefs:
    """Join the beliefs of all lines. What is left of a fragment's probability is for no letter."""
    by_line = [_line_beliefs(guess, fragments) for guess in guesses]
    fragment, letter, belief = map(np.concatenate, zip(*by_line, strict=True))
    # Add one more entry for each fragment. "No letter" has the index after the last letter.
    belief_in_letters = np.bincount(fragment, weights=belief, minlength=len(fragments))
    rest = (1 - belief_in_letters).clip(0)
    no_letter = np.full(len(fragments), guesses[-1].letters.stop)
    return (
        np.append(fragment, np.arange(len(fragments))),
        np.append(letter, no_letter),
        np.append(belief, rest),
    )


def draft_of(image: WordImage, lines: Sequence[ReadLine]) -> Draft:
    """Cut an image's ink into fragments, and give the letters of its lines their rough places."""
    width = image.ink.shape[1]
    rough_owner = np.full(image.ink.shape, PAPER, np.int16)  # the reader's likeliest letter for each cell
    letters: list[ReadLetter] = []
    guesses = []
    centres = []
    for read in lines:
        line_letters = range(len(letters), len(letters) + len(read.letters))
        guess = _LineGuess(line_letters, _cells_on_page(read, width), read.output.cell_of, _cell_probs(read))
        likeliest_letter = guess.probs.argmax(axis=1)
        rough_owner.ravel()[guess.cells] = line_letters.start + likeliest_letter[guess.view_cell]
        letters += read.letters
        guesses.append(guess)
        centres.append(_centres(read, guess.probs))
    # Letters may also bid for ink that was removed as noise. A form's dotted lines are left out, since
    # they look just like the dots of letters.
    removed_ink = image.binary & ~image.ink
    printed_dots = dotted_lines(Pieces(removed_ink), image.stroke_cells)
    ink_to_share = image.ink | (image.binary & ~printed_dots)
    fragments = find_fragments(ink_to_share, rough_owner)
    fragments = with_crumbs_attached(fragments, width)
    ends = np.array([letter.space for letter in letters])
    last_letters_of_lines = [guess.letters.stop - 1 for guess in guesses]
    ends[last_letters_of_lines] = True
    return Draft(
        fragments=fragments,
        labels=[letter.label for letter in letters],
        ends=ends,
        lines=[guess.letters for guess in guesses],
        centres=np.concatenate(centres),
        beliefs=_beliefs(guesses, fragments),
        cell_owners=None if lines[0].output.is_line else rough_owner.ravel()[fragments.cells],
    )
