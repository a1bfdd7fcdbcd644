"""Lines whose fragments have known owners, and the slips that their texts may have."""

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
    centres: np.ndarray
    truth: np.ndarray
    """For each fragment, its letter in this line, or -1."""
    weights: np.ndarray
    """For each fragment, how much it matters."""
    named: np.ndarray
    """For each letter, whether it is in the ink as it is named, with no other letter missing beside it."""


def known_lines(
    fragments: Fragments, owner: np.ndarray, lines: Sequence[tuple[Sequence[str], set[int]]]
) -> list[KnownLine]:
    """Split a grid of letters into lines, given each line's labels and the letters that end its words."""
    counts = [len(labels) for labels, _ in lines]
    truth = fragments.tally(owner, sum(counts))
    whose = owner.ravel()[fragments.cells]
    points = fragments.centres[fragments.of_cell]
    written = whose >= 0
    sums = np.column_stack([np.bincount(whose[written], axis, sum(counts)) for axis in points[written].T])
    centres = sums / np.maximum(1, np.bincount(whose[written], minlength=sum(counts)))[:, None]
    weights = landmark_weights(fragments, truth)
    known = []
    fragments = replace(fragments, cells=np.empty(0), of_cell=np.empty(0))  # they would fill the memory
    for (labels, ends), first, count in zip(lines, np.cumsum([0, *counts]), counts, strict=False):
        own = np.where((truth >= first) & (truth < first + count), truth - first, -1)
        known.append(
            KnownLine(fragments, labels, ends, centres[first:][:count], own, weights, np.ones(count, bool))
        )
    return known


def _with_letter_added(line: KnownLine, index: int, letter: str) -> KnownLine:
    centre = line.centres[max(0, index - 1) : index + 1].mean(axis=0)
    return replace(
        line,
        labels=[*line.labels[:index], letter, *line.labels[index:]],
        ends={end + (end >= index) for end in line.ends},
        centres=np.insert(line.centres, index, centre, axis=0),
        truth=line.truth + (line.truth >= index),
        named=np.insert(line.named, index, False),
    )


def _with_letter_dropped(line: KnownLine, index: int) -> KnownLine:
    """Leave a letter out of the text. The letter before it gets its ink, but that is not taught."""
    named = np.delete(line.named, index)
    named[index - 1] = False
    return replace(
        line,
        labels=[*line.labels[:index], *line.labels[index + 1 :]],
        ends={end - (end >= index) for end in line.ends},
        centres=np.delete(line.centres, index, axis=0),
        truth=line.truth - (line.truth >= index),
        weights=line.weights * (line.truth != index),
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
