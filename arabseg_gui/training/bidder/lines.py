"""Lines in which each fragment of ink has a known letter, and slips (spelling errors) for their texts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from arabseg_gui.core.alphabet import LETTERS
from arabseg_gui.methods.neural.fragments import Fragments, landmark_weights
from arabseg_gui.training.synthesis.texts import slipped_in, with_other_dots


@dataclass(frozen=True, slots=True)
class KnownLine:
    """A line or a word among the fragments of its image."""

    fragments: Fragments
    labels: Sequence[str]
    ends: set[int]
    """The indices of the letters that a space follows."""
    centres: np.ndarray
    """The x and y of each letter, as letters x 2."""
    truth: np.ndarray
    """For each fragment, its letter in this line, or -1."""
    weights: np.ndarray
    """For each fragment, how much it matters."""
    is_label_right: np.ndarray
    """For each letter, whether the ink shows this very letter, and the text lacks no letter after it."""


def owners_within(owners: np.ndarray, first: int, stop: int) -> np.ndarray:
    """Renumber the letters from `first` up to `stop`, starting at 0. Any other owner becomes -1."""
    return np.where((owners >= first) & (owners < stop), owners - first, -1)


def _letter_centres(fragments: Fragments, owner: np.ndarray, count: int) -> np.ndarray:
    """Find the mean x and y of the ink of each of `count` letters, as letters x 2.

    `owner` is a grid that holds each cell's letter, or a negative number for none.
    """
    letter_of_cell = owner.ravel()[fragments.cells]  # for each inked cell
    has_letter = letter_of_cell >= 0
    letters = letter_of_cell[has_letter]
    fragment_of_cell = fragments.of_cell[has_letter]
    x, y = fragments.centres[fragment_of_cell].T  # each cell counts at the centre of its fragment
    x_sums = np.bincount(letters, weights=x, minlength=count)
    y_sums = np.bincount(letters, weights=y, minlength=count)
    areas = np.bincount(letters, minlength=count).clip(min=1)
    return np.column_stack([x_sums / areas, y_sums / areas])


def known_lines(
    fragments: Fragments, owner: np.ndarray, lines: Sequence[tuple[Sequence[str], set[int]]]
) -> list[KnownLine]:
    """Make a `KnownLine` for each line of an image.

    `owner` is a grid that holds each cell's letter, counted through all lines. Each entry of `lines` holds a
    line's labels, and the indices of its letters that a space follows.
    """
    count = sum(len(labels) for labels, _ in lines)
    truth = fragments.tally(owner, count)  # each fragment's letter
    centres = _letter_centres(fragments, owner, count)
    weights = landmark_weights(fragments, truth)
    # Thousands of lines are kept in memory, so drop the two large arrays, which are no longer needed.
    fragments = replace(fragments, cells=np.empty(0), of_cell=np.empty(0))
    result = []
    first = 0
    for labels, ends in lines:
        stop = first + len(labels)
        line = KnownLine(
            fragments=fragments,
            labels=labels,
            ends=ends,
            centres=centres[first:stop],
            truth=owners_within(truth, first, stop),
            weights=weights,
            is_label_right=np.ones(len(labels), bool),
        )
        result.append(line)
        first = stop
    return result


def _with_letter_added(line: KnownLine, index: int, letter: str) -> KnownLine:
    """Insert a letter that has no ink at `index`. The indices of all later letters go up by one."""
    neighbour_centres = line.centres[max(0, index - 1) : index + 1]
    centre = neighbour_centres.mean(axis=0)
    return replace(
        line,
        labels=[*line.labels[:index], letter, *line.labels[index:]],
        ends={end + 1 if end >= index else end for end in line.ends},
        centres=np.insert(line.centres, index, centre, axis=0),
        truth=np.where(line.truth >= index, line.truth + 1, line.truth),
        is_label_right=np.insert(line.is_label_right, index, False),
    )


def _with_letter_dropped(line: KnownLine, index: int) -> KnownLine:
    """Leave the letter at `index` out of the text. The indices of all later letters go down by one.

    Its ink goes to the letter before it, whose label is then no longer right. That ink gets a weight of 0.
    """
    is_label_right = np.delete(line.is_label_right, index)
    is_label_right[index - 1] = False
    return replace(
        line,
        labels=[*line.labels[:index], *line.labels[index + 1 :]],
        ends={end - 1 if end >= index else end for end in line.ends},
        centres=np.delete(line.centres, index, axis=0),
        truth=np.where(line.truth >= index, line.truth - 1, line.truth),
        weights=np.where(line.truth == index, 0, line.weights),
        is_label_right=is_label_right,
    )


def with_slip(line: KnownLine, rng: np.random.Generator) -> KnownLine:
    """Copy a line with one spelling error in its text: a letter is added, dropped, or given other dots."""
    index = int(rng.integers(len(line.labels)))
    letter = line.labels[index]
    if letter not in LETTERS:
        return line
    kind = rng.random()
    if kind < 1 / 3:
        return _with_letter_added(line, index, slipped_in(rng))
    if kind < 2 / 3:
        starts_a_word = index == 0 or (index - 1) in line.ends  # then no letter before it can take its ink
        return line if starts_a_word else _with_letter_dropped(line, index)
    labels = list(line.labels)
    labels[index] = with_other_dots(letter, rng)
    is_label_right = line.is_label_right.copy()
    if labels[index] != letter:  # some letters have no form with other dots
        is_label_right[index] = False
    return replace(line, labels=labels, is_label_right=is_label_right)
