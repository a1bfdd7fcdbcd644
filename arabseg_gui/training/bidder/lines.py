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
    truth: np.ndarray
    """For each fragment, its letter in this line, or -1."""
    weights: np.ndarray
    """For each fragment, how much it matters."""
    named: np.ndarray
    """For each letter, whether the ink shows this very letter, and the text lacks no letter after it."""


def owners_within(owners: np.ndarray, first: int, stop: int) -> np.ndarray:
    """Renumber the letters from `first` up to `stop`, starting at 0. Any other owner becomes -1."""
    return np.where((owners >= first) & (owners < stop), owners - first, -1)


def _letter_centres(fragments: Fragments, owner: np.ndarray, count: int) -> np.ndarray:
    """Find the mean x and y of the ink of each of `count` letters."""
    letter_of_cell = owner.ravel()[fragments.cells]
    is_written = letter_of_cell >= 0
    letters = letter_of_cell[is_written]
    x, y = fragments.centres[fragments.of_cell[is_written]].T
    sums = np.column_stack([np.bincount(letters, weights=values, minlength=count) for values in (x, y)])
    areas = np.bincount(letters, minlength=count).clip(min=1)
    return np.asarray(sums / areas[:, None])


def known_lines(
    fragments: Fragments, owner: np.ndarray, lines: Sequence[tuple[Sequence[str], set[int]]]
) -> list[KnownLine]:
    """Split a grid of letters into lines, given each line's labels and the letters that end its words."""
    count = sum(len(labels) for labels, _ in lines)
    truth = fragments.tally(owner, count)
    centres = _letter_centres(fragments, owner, count)
    weights = landmark_weights(fragments, truth)
    fragments = replace(fragments, cells=np.empty(0), of_cell=np.empty(0))  # they would fill the memory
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
            named=np.ones(len(labels), bool),
        )
        result.append(line)
        first = stop
    return result


def _with_letter_added(line: KnownLine, index: int, letter: str) -> KnownLine:
    """Put a letter that has no ink into the text, half-way between its neighbours."""
    centre = line.centres[max(0, index - 1) : index + 1].mean(axis=0)
    return replace(
        line,
        labels=[*line.labels[:index], letter, *line.labels[index:]],
        ends={end + 1 if end >= index else end for end in line.ends},
        centres=np.insert(line.centres, index, centre, axis=0),
        truth=np.where(line.truth >= index, line.truth + 1, line.truth),
        named=np.insert(line.named, index, False),
    )


def _with_letter_dropped(line: KnownLine, index: int) -> KnownLine:
    """Leave a letter out of the text. Its ink goes to the letter before it, with a weight of 0."""
    named = np.delete(line.named, index)
    named[index - 1] = False
    return replace(
        line,
        labels=[*line.labels[:index], *line.labels[index + 1 :]],
        ends={end - 1 if end >= index else end for end in line.ends},
        centres=np.delete(line.centres, index, axis=0),
        truth=np.where(line.truth >= index, line.truth - 1, line.truth),
        weights=np.where(line.truth == index, 0, line.weights),
        named=named,
    )


def with_slip(line: KnownLine, rng: np.random.Generator) -> KnownLine:
    """Add a letter to a line's text, drop one, or change its dots."""
    index = int(rng.integers(len(line.labels)))
    letter = line.labels[index]
    if letter not in LETTERS:
        return line
    kind = rng.random()
    if kind < 1 / 3:
        return _with_letter_added(line, index, slipped_in(rng))
    if kind < 2 / 3:
        starts_a_word = index == 0 or index - 1 in line.ends
        return line if starts_a_word else _with_letter_dropped(line, index)
    labels = list(line.labels)
    labels[index] = with_other_dots(letter, rng)
    named = line.named.copy()
    named[index] &= labels[index] == letter
    return replace(line, labels=labels, named=named)
