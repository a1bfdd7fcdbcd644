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
_LEAST_KEPT_MASS = 1e-6  # of the best prefix, below which a prefix leaves the beam
_LEAST_LIKELY = -8.5
_MOST_SYMBOLS = 8


def _transition(first: int, second: int) -> float:
    """Give the log prior of one symbol after another, without spelling. The blank is a line's end."""
    first_sign, first_form = SYMBOLS[first]
    second_sign, second_form = SYMBOLS[second]
    must_join = joins(first_sign, second_sign)
    first_joins_next = first_form in ("initial", "medial")
    second_joins_previous = second_form in ("medial", "final")
    forms_fit = first_joins_next == must_join and second_joins_previous == must_join
    has_writing = max(first, second) > SPACE
    score = 0.0 if forms_fit and has_writing else _BROKEN_JOIN
    if second_sign == CROSSED_OUT:  # it has no clear centre, so its probability is spread over many frames
        score += _BROKEN_JOIN if first_sign == CROSSED_OUT else _CROSSING_BONUS
    elif second >= FIRST_SIGN:
        is_common = second_sign in ".،" or (first_sign in DIGITS and second_sign in DIGITS)
        score -= 0.5 if is_common else 2.5
    # Digits and letters seldom share a word, and punctuation seldom has a letter right behind it.
    letter_after_sign = first >= FIRST_SIGN and SPACE < second < FIRST_SIGN
    digit_after_letter = SPACE < first < FIRST_SIGN and second_sign in DIGITS
    if letter_after_sign or digit_after_letter:
        score -= 3.0
    return score


@cache
def _transitions(first: int) -> list[float]:
    return [_transition(first, second) for second in range(len(SYMBOLS))]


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
    sorted_symbols = (symbols[order] + 1).tolist()  # + 1, since the blank's column was left out
    starts = frames.searchsorted(np.arange(len(log_probs) + 1)).tolist()
    return [sorted_symbols[start:stop][:_MOST_SYMBOLS] for start, stop in pairwise(starts)]


class _Prefixes:
    """The readings that have been begun, as nodes of a tree. Node 0 is the empty reading.

    In a tree, a long line costs no more for each frame than a word does.
    """

    def __init__(self, spelling: Spelling, weight: float, letter_bonus: float) -> None:
        self._spelling = spelling
        self._weight = weight
        self._letter_bonus = letter_bonus
        self._contexts = [WORD_START]
        self.highest_prior = math.exp(max(letter_bonus, _CROSSING_BONUS))
        self.parents = [-1]
        self.last_symbols = [BLANK]
        self.priors = [1.0]
        """For each node, the prior of its last symbol."""
        self.children: dict[tuple[int, int], int] = {}

    def log_prior(self, node: int, symbol: int) -> float:
        """Score a symbol after a prefix, by the joining rules and the spelling."""
        score = _transitions(self.last_symbols[node])[symbol]
        letter = _LETTER_OF[symbol]
        context = self._contexts[node]
        if letter == END and context == WORD_START:
            return score
        score += self._weight * self._spelling.log_probs(context)[letter]
        if letter != END:
            score += self._letter_bonus
        return float(score)

    def child(self, node: int, symbol: int, prior: float) -> int:
        """Return the node for a prefix with one more symbol, and add it if it is new."""
        if (node, symbol) not in self.children:
            letter = _LETTER_OF[symbol]
            self.children[node, symbol] = len(self.parents)
            self.parents.append(node)
            self.last_symbols.append(symbol)
            self._contexts.append(WORD_START if letter == END else after(self._contexts[node], letter))
            self.priors.append(prior)
        return self.children[node, symbol]

    def symbols(self, node: int) -> tuple[int, ...]:
        backwards = []
        while node:
            backwards.append(self.last_symbols[node])
            node = self.parents[node]
        return tuple(reversed(backwards))


_Beam = dict[int, tuple[float, float]]
"""For each prefix's node, the mass (total probability) of the paths that end in a blank, and in a symbol."""
_Candidate = tuple[float, float, int, int, float]
"""Its mass, the part that ends in a blank, a prefix's node, the symbol added (or BLANK), and its prior."""


def _same_prefixes(prefixes: _Prefixes, beam: _Beam, probs: list[float]) -> list[_Candidate]:
    """Carry each prefix of the beam through one more frame, with no new symbol."""
    blank = probs[BLANK] + 1e-30
    candidates = []
    for node, (in_blank, in_symbol) in beam.items():
        last = prefixes.last_symbols[node]
        parent = prefixes.parents[node]
        stays_blank = (in_blank + in_symbol) * blank
        if parent in beam:
            from_parent, parent_in_symbol = beam[parent]
            if prefixes.last_symbols[parent] != last:  # a repeated symbol needs a blank between
                from_parent += parent_in_symbol
            in_symbol += from_parent * prefixes.priors[node]
        candidates.append((stays_blank + in_symbol * probs[last], stays_blank, node, BLANK, 1.0))
    return candidates


def _longer_prefixes(
    prefixes: _Prefixes, beam: _Beam, probs: list[float], likely: list[int], floor: float
) -> list[_Candidate]:
    """Add each likely symbol to each prefix of the beam. Keep the new prefixes whose mass is over `floor`."""
    # The prior is slow to compute. Most prefixes can be ruled out first, by assuming the highest one.
    least_mass = max(_LEAST_MASS, floor / prefixes.highest_prior)
    candidates = []
    for node, (in_blank, in_symbol) in beam.items():
        for symbol in likely:
            mass = (in_blank + in_symbol) * probs[symbol]
            if mass < least_mass:
                break
            if prefixes.children.get((node, symbol)) in beam:
                continue
            if symbol == prefixes.last_symbols[node]:
                mass = in_blank * probs[symbol]
            prior = math.exp(prefixes.log_prior(node, symbol))
            if prior * mass > floor:
                candidates.append((prior * mass, 0.0, node, symbol, prior))
    return candidates


def search(
    log_probs: np.ndarray, spelling: Spelling, weight: float, letter_bonus: float, width: int = BEAM
) -> list[Reading]:
    """Find the likeliest readings of frames x symbols, best first. `weight` is that of the spelling."""
    prefixes = _Prefixes(spelling, weight, letter_bonus)
    beam: _Beam = {0: (1.0, 0.0)}
    log_scale = 0.0  # the best mass is kept at 1, so that none gets too small for a float
    for probs, likely in zip(np.exp(log_probs).tolist(), _likely_symbols(log_probs), strict=True):
        candidates = _same_prefixes(prefixes, beam, probs)
        floor = min(candidates)[0] if len(candidates) == width else 0.0
        candidates += _longer_prefixes(prefixes, beam, probs, likely, floor)
        candidates.sort(reverse=True)
        top = candidates[0][0]
        log_scale += math.log(top)
        beam = {}
        for mass, in_blank, node, symbol, prior in candidates[:width]:
            if mass <= _LEAST_KEPT_MASS * top:
                break
            if symbol != BLANK:
                node = prefixes.child(node, symbol, prior)
            beam[node] = in_blank / top, (mass - in_blank) / top
    readings = []
    for node, masses in beam.items():
        score = log_scale + math.log(sum(masses)) + prefixes.log_prior(node, BLANK)
        readings.append(Reading(prefixes.symbols(node), score))
    return sorted(readings, key=lambda reading: -reading.score)


def likelihoods(looks: Sequence[np.ndarray], readings: Sequence[Reading]) -> np.ndarray:
    """Score each reading in each look by the CTC forward algorithm. Return looks x readings, as logs.

    A look is the reader's output for one scaling of the ink: frames x symbols, of log probabilities.
    """
    lengths = np.array([len(reading.symbols) for reading in readings])
    # A reading's states are its symbols, with a blank before, between and after them.
    states = np.full((2 * lengths.max() + 1, len(readings)), BLANK)
    for column, reading in zip(states.T, readings, strict=True):
        column[1 : 2 * len(reading.symbols) : 2] = reading.symbols
    may_skip = (states[2:] != states[:-2])[:, :, None].astype(float)
    probs = np.zeros((max(map(len, looks)), looks[0].shape[1], len(looks)))
    probs[:, BLANK] = 1  # a shorter look ends in sure blanks, which change nothing
    for index, look in enumerate(looks):
        probs[: len(look), :, index] = np.exp(look.astype(float)) + 1e-12
    mass = np.zeros((*states.shape, len(looks)))
    log_scale = np.zeros(len(looks))
    mass[0] = 1
    for frame, row in enumerate(probs):
        arriving = mass.copy()
        arriving[1:] += mass[:-1]
        arriving[2:] += mass[:-2] * may_skip
        mass = arriving * row.take(states, axis=0)
        # Rescale every 16 frames. A frame multiplies by at least 1e-12, and a float goes down to 1e-308.
        if frame % 16 == 15:
            top = mass.max(axis=(0, 1))
            mass = mass / top
            log_scale = log_scale + np.log(top)
    columns = np.arange(len(readings))
    in_last_blank = mass[2 * lengths, columns]
    in_last_symbol = np.where(lengths[:, None] > 0, mass[2 * lengths - 1, columns], 0)
    return np.asarray(np.log(in_last_blank + in_last_symbol + 1e-300) + log_scale).T


def _peaks(emissions: np.ndarray, moves: np.ndarray, state: int) -> np.ndarray:
    """Trace a path back from its last state, and find the frame at which each symbol scores best."""
    frames, count = emissions.shape
    peaks = np.full(count, -1)
    for frame in reversed(range(frames)):
        index, is_symbol = divmod(state, 2)
        if is_symbol and (peaks[index] < 0 or emissions[frame, index] > emissions[peaks[index], index]):
            peaks[index] = frame
        state -= int(moves[frame, state])
    return peaks


def align(emissions: np.ndarray, blank: np.ndarray, apart: bool = False) -> tuple[np.ndarray, float] | None:
    """Align symbols to frames by Viterbi. Return the peak frame of each, and the path's score.

    `emissions` is frames x symbols. With `apart`, there must be a blank between every two symbols.
    Return None if there are too few frames.
    """
    frames, count = emissions.shape
    room = (frames + 1) // 2 if apart else frames
    if count == 0 or count > room:
        return None
    # Even states are blanks, and odd ones are the symbols. A move stays, or goes one or two states on.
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
    last_state = 2 * count - 1 if best[-2] > best[-1] else 2 * count
    return _peaks(emissions, moves, last_state), float(best[last_state])
