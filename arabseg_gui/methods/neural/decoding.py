"""From the network's frames to symbols: a CTC beam search under the joining rules and a spelling model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from arabseg_gui.core.alphabet import CROSSED_OUT, DIGITS, LETTERS, joins
from arabseg_gui.methods.neural.language import END, WORD_START, Spelling, after
from arabseg_gui.methods.neural.symbols import BLANK, FIRST_SIGN, SPACE, SYMBOLS

BEAM = 20
"""How many prefixes the search keeps."""

_LETTER_OF = [LETTERS.index(letter) if letter in LETTERS else END for letter, _ in SYMBOLS]
_BROKEN_JOIN = -5.0  # not forbidden: pens lift, and images are clipped
_CROSSING_BONUS = 1.5
_LEAST_MASS = 3e-6  # of the best prefix, below which none is extended
_LEAST_LIKELY = -8.5
_MOST_SYMBOLS = 8


@cache
def _transitions(first: int) -> list[float]:
    """Give the log prior of each symbol after this one, without spelling. The blank is a line's end."""
    a, a_form = SYMBOLS[first]

    def prior(second: int) -> float:
        b, b_form = SYMBOLS[second]
        fits = (a_form in ("initial", "medial")) == (b_form in ("medial", "final")) == joins(a, b)
        score = 0.0 if fits and max(first, second) > SPACE else _BROKEN_JOIN
        if b == CROSSED_OUT:  # it has no clear centre, so its probability is spread thinly over many frames
            score += _BROKEN_JOIN if a == b else _CROSSING_BONUS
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


def _likely_symbols(log_probs: np.ndarray) -> list[list[int]]:
    """List the few symbols that are worth trying at each frame, the likeliest first, without the blank."""
    frames, symbols = np.nonzero(log_probs[:, 1:] > _LEAST_LIKELY)
    order = np.lexsort((-log_probs[frames, symbols + 1], frames))
    listed = (symbols[order] + 1).tolist()
    starts = frames.searchsorted(np.arange(len(log_probs) + 1)).tolist()
    return [listed[start:stop][:_MOST_SYMBOLS] for start, stop in pairwise(starts)]


def search(
    log_probs: np.ndarray, spelling: Spelling, weight: float, letter_bonus: float, width: int = BEAM
) -> list[Reading]:
    """Find the likeliest readings of frames x symbols, best first. `weight` is that of the spelling."""

    def step(node: int, symbol: int) -> float:
        score = _transitions(lasts[node])[symbol]
        letter = _LETTER_OF[symbol]
        if letter == END and contexts[node] == WORD_START:
            return score
        language: float = spelling.log_probs(contexts[node])[letter]
        return score + weight * language + (letter_bonus if letter != END else 0)

    # Prefixes are nodes of a tree, so that a long line costs no more per frame than a word.
    parents = [-1]
    lasts = [BLANK]
    contexts = [WORD_START]
    priors = [1.0]
    children: dict[tuple[int, int], int] = {}

    def child(node: int, symbol: int, prior: float) -> int:
        if (node, symbol) not in children:
            children[node, symbol] = len(parents)
            letter = _LETTER_OF[symbol]
            parents.append(node)
            lasts.append(symbol)
            contexts.append(WORD_START if letter == END else after(contexts[node], letter))
            priors.append(prior)
        return children[node, symbol]

    highest_prior = math.exp(max(letter_bonus, _CROSSING_BONUS))
    # Each node's mass that ends in a blank, and in its last symbol.
    beam = {0: (1.0, 0.0)}
    shift = 0.0
    for probs, likely in zip(np.exp(log_probs).tolist(), _likely_symbols(log_probs), strict=True):
        blank = probs[BLANK] + 1e-30
        paths = []
        for node, (rested, running) in beam.items():
            last = lasts[node]
            resting = (rested + running) * blank
            if before := beam.get(parents[node]):
                running += (before[0] + before[1] * (lasts[parents[node]] != last)) * priors[node]
            paths.append((resting + running * probs[last], resting, node, BLANK, 1.0))
        # A new prefix must beat the last of a full beam, and most are known not to without their prior.
        floor = min(paths)[0] if len(paths) == width else 0.0
        least = max(_LEAST_MASS, floor / highest_prior)
        for node, (rested, running) in beam.items() if likely else ():
            for symbol in likely:
                if (mass := (rested + running) * probs[symbol]) < least:
                    break
                if children.get((node, symbol)) not in beam:
                    prior = math.exp(step(node, symbol))
                    mass = prior * (rested * probs[symbol] if symbol == lasts[node] else mass)
                    if mass > floor:
                        paths.append((mass, 0.0, node, symbol, prior))
        paths.sort(reverse=True)
        top = paths[0][0]
        shift += math.log(top)
        beam = {
            node if symbol == BLANK else child(node, symbol, prior): (resting / top, (mass - resting) / top)
            for mass, resting, node, symbol, prior in paths[:width]
            if mass > 1e-6 * top
        }
    readings = []
    for node, (rested, running) in beam.items():
        score = shift + math.log(rested + running) + step(node, BLANK)
        path = []
        while node:
            path.append(lasts[node])
            node = parents[node]
        readings.append(Reading(tuple(path[::-1]), score))
    return sorted(readings, key=lambda reading: -reading.score)


def likelihoods(looks: Sequence[np.ndarray], readings: Sequence[Reading]) -> np.ndarray:
    """Score each reading in each look by the CTC forward algorithm. Return looks x readings, as logs.

    A look is frames x symbols, of log probabilities.
    """
    lengths = np.array([len(reading.symbols) for reading in readings])
    states = np.full((2 * lengths.max() + 1, len(readings)), BLANK)
    for column, reading in zip(states.T, readings, strict=True):
        column[1 : 2 * len(reading.symbols) : 2] = reading.symbols
    may_skip = (states[2:] != states[:-2])[:, :, None] * 1.0
    probs = np.zeros((max(map(len, looks)), looks[0].shape[1], len(looks)))
    probs[:, BLANK] = 1  # a shorter look ends in sure blanks, which change nothing
    for index, look in enumerate(looks):
        probs[: len(look), :, index] = np.exp(look.astype(float)) + 1e-12
    mass = np.zeros((*states.shape, len(looks)))
    shift = np.zeros(len(looks))
    mass[0] = 1
    for frame, row in enumerate(probs):
        arriving = mass.copy()
        arriving[1:] += mass[:-1]
        arriving[2:] += mass[:-2] * may_skip
        mass = arriving * row.take(states, axis=0)
        if frame % 16 == 15:  # a frame costs at most 12 of a float's 308 orders of magnitude
            top = mass.max(axis=(0, 1))
            mass = mass / top
            shift = shift + np.log(top)
    columns = np.arange(len(readings))
    ends = mass[2 * lengths, columns] + mass[2 * lengths - 1, columns] * (lengths > 0)[:, None]
    return np.asarray(np.log(ends + 1e-300) + shift).T


def align(emissions: np.ndarray, blank: np.ndarray, apart: bool = False) -> tuple[np.ndarray, float] | None:
    """Align symbols to frames by Viterbi. Return the peak frame of each, and the path's score.

    None where there are too few frames. With `apart`, a blank must part every two symbols.
    """
    frames, count = emissions.shape
    if not 0 < count <= ((frames + 1) // 2 if apart else frames):
        return None
    states = np.repeat(blank[:, None], 2 * count + 1, axis=1)
    states[:, 1::2] = emissions
    options = np.full((3, 2 * count + 1), -np.inf)
    best = np.full(2 * count + 1, -np.inf)
    moves = np.zeros(states.shape, np.int8)
    best[:2] = states[0, :2]
    for frame in range(1, frames):
        options[0] = best
        options[1, 1:] = best[:-1]
        if not apart:
            options[2, 3::2] = best[1:-2:2]
        moves[frame] = options.argmax(axis=0)
        best = options.max(axis=0) + states[frame]
    state = 2 * count - int(best[-2] > best[-1])
    score = float(best[state])
    peaks = np.full(count, -1)
    for frame in range(frames - 1, -1, -1):
        index = state // 2
        if state % 2 and (peaks[index] < 0 or emissions[frame, index] > emissions[peaks[index], index]):
            peaks[index] = frame
        state -= int(moves[frame, state])
    return peaks, score
