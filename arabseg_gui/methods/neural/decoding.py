"""From the network's frames to symbols: a CTC beam search under the joining rules and a spelling model."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from arabseg_gui.core.alphabet import CROSSED_OUT, DIGITS, LETTERS, joins
from arabseg_gui.methods.neural.language import END, WORD_START, Spelling, after
from arabseg_gui.methods.neural.symbols import BLANK, FIRST_SIGN, SPACE, SYMBOLS

_LETTER_OF = [LETTERS.index(letter) if letter in LETTERS else END for letter, _ in SYMBOLS]
_BROKEN_JOIN = -5.0  # not forbidden: pens lift, and images are clipped
_BEAM = 20
_LEAST_MASS = 3e-6  # of the best prefix, below which none is extended
_LEAST_LIKELY = -8.5


@cache
def _transitions(first: int) -> list[float]:
    """The log prior of each symbol after this one, spelling apart. The blank stands for the line's ends."""
    a, a_form = SYMBOLS[first]

    def prior(second: int) -> float:
        b, b_form = SYMBOLS[second]
        fits = (a_form in ("initial", "medial")) == (b_form in ("medial", "final")) == joins(a, b)
        score = 0.0 if fits and max(first, second) > SPACE else _BROKEN_JOIN
        if b == CROSSED_OUT:  # it has no clear centre, so its probability is spread thinly over many frames
            score += _BROKEN_JOIN if a == b else 1.5
        elif second >= FIRST_SIGN:
            score -= 0.5 if b in ".،" or (a in DIGITS and b in DIGITS) else 2.5
        # Digits and letters seldom share a word, and punctuation seldom has a letter right behind it.
        mixed = (first >= FIRST_SIGN) != (second >= FIRST_SIGN) and min(first, second) > SPACE
        return score - (3.0 if mixed and (first >= FIRST_SIGN or b in DIGITS) else 0.0)

    return [prior(second) for second in range(len(SYMBOLS))]


@dataclass(frozen=True)
class Reading:
    """One way to read some frames, from right to left, and its log score."""

    symbols: tuple[int, ...]
    score: float

    @property
    def count(self) -> int:
        return sum(symbol != SPACE for symbol in self.symbols)


def search(log_probs: np.ndarray, spelling: Spelling, weight: float, letter_bonus: float) -> list[Reading]:
    """The likeliest readings of frames x symbols, best first. `weight` is that of the spelling."""

    def step(node: int, symbol: int) -> float:
        score, letter = _transitions(lasts[node])[symbol], _LETTER_OF[symbol]
        if letter == END and contexts[node] == WORD_START:
            return score
        language: float = spelling.log_probs(contexts[node])[letter]
        return score + weight * language + (letter_bonus if letter != END else 0)

    # Prefixes are nodes of a tree, so that a long line costs no more per frame than a word.
    parents, lasts, contexts = [0], [BLANK], [WORD_START]
    children = dict[tuple[int, int], tuple[int, float]]()
    beam, shift = {0: [1.0, 0.0]}, 0.0  # node: its mass ending in a blank, and in its last symbol
    for row, probs in zip(log_probs, np.exp(log_probs).tolist(), strict=True):
        likely = np.flatnonzero(row[1:] > _LEAST_LIKELY) + 1
        symbols = sorted(likely.tolist(), key=probs.__getitem__, reverse=True)[:8]
        grown: dict[int, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for node, (resting, running) in beam.items():
            last, own = lasts[node], grown[node]
            own[0] += (resting + running) * (probs[BLANK] + 1e-30)
            own[1] += running * probs[last]
            for symbol in symbols:
                if (resting + running) * probs[symbol] < _LEAST_MASS:
                    break
                mass = (resting if symbol == last else resting + running) * probs[symbol]
                if (node, symbol) not in children:
                    children[node, symbol] = len(parents), math.exp(step(node, symbol))
                    letter = _LETTER_OF[symbol]
                    parents.append(node)
                    lasts.append(symbol)
                    contexts.append(WORD_START if letter == END else after(contexts[node], letter))
                child, prior = children[node, symbol]
                grown[child][1] += mass * prior
        best = sorted(grown.items(), key=lambda item: -item[1][0] - item[1][1])[:_BEAM]
        top = sum(best[0][1])
        shift += math.log(top)
        beam = {node: [a / top, b / top] for node, (a, b) in best if a + b > 1e-6 * top}
    readings = []
    for node, masses in beam.items():
        score, path = shift + math.log(sum(masses)) + step(node, BLANK), []
        while node:
            path.append(lasts[node])
            node = parents[node]
        readings.append(Reading(tuple(path[::-1]), score))
    return sorted(readings, key=lambda reading: -reading.score)


def likelihoods(log_probs: np.ndarray, readings: Sequence[Reading]) -> np.ndarray:
    """The CTC log probability of each reading, by the forward algorithm on all of them at once."""
    lengths = np.array([len(reading.symbols) for reading in readings])
    states = np.full((len(readings), 2 * lengths.max() + 1), BLANK)
    for row, reading in zip(states, readings, strict=True):
        row[1 : 2 * len(reading.symbols) : 2] = reading.symbols
    may_skip = states[:, 2:] != states[:, :-2]
    mass = np.zeros(states.shape)
    mass[:, 0], shift = 1, 0.0
    for probs in np.exp(log_probs.astype(float)) + 1e-12:
        arriving = mass.copy()
        arriving[:, 1:] += mass[:, :-1]
        arriving[:, 2:] += mass[:, :-2] * may_skip
        mass = arriving * probs[states]
        top = mass.max()
        mass, shift = mass / top, shift + math.log(top)
    rows = np.arange(len(readings))
    ends = mass[rows, 2 * lengths] + mass[rows, 2 * lengths - 1] * (lengths > 0)
    return np.asarray(np.log(ends + 1e-300) + shift)


def align(emissions: np.ndarray, blank: np.ndarray, apart: bool = False) -> tuple[np.ndarray, float] | None:
    """Viterbi: the peak frame of each column of `emissions` (frames x symbols), and the path's score.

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
