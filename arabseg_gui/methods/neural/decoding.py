"""From the network's frames to letters: a CTC beam search under the joining rules and a letter prior."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from arabseg_gui.core.alphabet import LETTERS, joins
from arabseg_gui.methods.neural.symbols import BLANK, SPACE, SYMBOLS

EDGE = len(LETTERS)
"""The prior's index for the start or end of a word."""

_LETTER_OF = [LETTERS.index(letter) if letter in LETTERS else EDGE for letter, _ in SYMBOLS]
_BROKEN_JOIN = -5.0  # not forbidden: pens lift, and images are clipped
_BEAM = 12
_LEAST_LIKELY = -8.0


def _join_penalties() -> list[list[float]]:
    """For each pair of symbols, with the blank standing for the line's start and end."""

    def fits(first: int, second: int) -> bool:
        (a, a_form), (b, b_form) = SYMBOLS[first], SYMBOLS[second]
        if first <= SPACE and second <= SPACE:
            return False
        return (a_form in ("initial", "medial")) == (b_form in ("medial", "final")) == joins(a, b)

    every = range(len(SYMBOLS))
    return [[0.0 if fits(first, second) else _BROKEN_JOIN for second in every] for first in every]


_JOIN = _join_penalties()


@dataclass(frozen=True)
class Reading:
    symbols: tuple[int, ...]
    score: float

    @property
    def count(self) -> int:
        return sum(symbol != SPACE for symbol in self.symbols)


def search(
    log_probs: np.ndarray, prior: np.ndarray, prior_weight: float, letter_bonus: float
) -> list[Reading]:
    """The likeliest readings, best first. `prior[a, b, c]` is log P(c | a, b) over LETTERS and EDGE."""

    def step(tail: tuple[int, int], symbol: int) -> float:
        before = EDGE if tail[1] <= SPACE else _LETTER_OF[tail[0]]
        language = float(prior[before, _LETTER_OF[tail[1]], _LETTER_OF[symbol]])
        return _JOIN[tail[1]][symbol] + prior_weight * language + (letter_bonus if symbol > SPACE else 0)

    # Prefixes are nodes of a tree, so that a long line costs no more per frame than a word.
    parents, tails, children = [0], [(BLANK, BLANK)], dict[tuple[int, int], tuple[int, float]]()
    beam, shift = {0: [1.0, 0.0]}, 0.0  # node: its mass ending in a blank, and in its last symbol
    for row, odds in zip(log_probs, np.exp(log_probs).tolist(), strict=True):
        likely = np.flatnonzero(row[1:] > _LEAST_LIKELY) + 1
        symbols = sorted(likely.tolist(), key=odds.__getitem__)[-7:]
        grown: dict[int, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for node, (resting, running) in beam.items():
            last = tails[node][1]
            grown[node][0] += (resting + running) * (odds[BLANK] + 1e-30)
            grown[node][1] += running * odds[last]
            for symbol in symbols:
                if (node, symbol) not in children:
                    children[node, symbol] = len(parents), math.exp(step(tails[node], symbol))
                    parents.append(node)
                    tails.append((last, symbol))
                child, weight = children[node, symbol]
                grown[child][1] += (resting if symbol == last else resting + running) * odds[symbol] * weight
        best = sorted(grown.items(), key=lambda item: -item[1][0] - item[1][1])[:_BEAM]
        top = sum(best[0][1])
        shift += math.log(top)
        beam = {node: [a / top, b / top] for node, (a, b) in best if a + b > 1e-6 * top}
    readings = []
    for node, masses in beam.items():
        score, path = shift + math.log(sum(masses)) + step(tails[node], BLANK), []
        while node:
            path.append(tails[node][1])
            node = parents[node]
        readings.append(Reading(tuple(path[::-1]), score))
    return sorted(readings, key=lambda reading: -reading.score)


def align(emissions: np.ndarray, blank: np.ndarray, apart: bool = False) -> tuple[np.ndarray, float] | None:
    """Viterbi: the peak frame of each column of `emissions` (frames x symbols), and the path's log odds.

    None where there are too few frames. With `apart`, a blank must part every two symbols.
    """
    frames, count = emissions.shape
    if not 0 < count <= ((frames + 1) // 2 if apart else frames):
        return None
    states = np.repeat(blank[:, None], 2 * count + 1, axis=1)
    states[:, 1::2] = emissions
    options = np.full((3, 2 * count + 1), -np.inf)
    best, moves = np.full(2 * count + 1, -np.inf), np.zeros(states.shape, np.int8)
    best[:2] = states[0, :2]
    for frame in range(1, frames):
        options[0], options[1, 1:] = best, best[:-1]
        if not apart:
            options[2, 3::2] = best[1:-2:2]
        moves[frame] = options.argmax(axis=0)
        best = options.max(axis=0) + states[frame]
    state = 2 * count - int(best[-2] > best[-1])
    score, peaks = float(best[state]), np.full(count, -1)
    for frame in range(frames - 1, -1, -1):
        index = state // 2
        if state % 2 and (peaks[index] < 0 or emissions[frame, index] > emissions[peaks[index], index]):
            peaks[index] = frame
        state -= int(moves[frame, state])
    return peaks, score
