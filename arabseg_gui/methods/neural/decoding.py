"""From the network's frames to symbols: a CTC beam search under the joining rules and a spelling model.

A path gives each frame one symbol or a blank. Without its repeats and blanks, it is a reading. A prefix is
the beginning of a reading, and its mass is the total probability of its paths. The beam holds the best
prefixes so far. A prior is how likely a symbol is from the symbols before it, without looking at the ink.
"""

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
_COMMON_SIGN_COST, _RARE_SIGN_COST = 0.5, 2.5
_MIXED_WORD_COST = 3.0
_LEAST_MASS = 3e-6  # of the best prefix, below which none is extended
_LEAST_KEPT_MASS = 1e-6  # of the best prefix, below which a prefix leaves the beam
_LEAST_LIKELY = -8.5  # the log probability under which a symbol is not tried at a frame
_MOST_SYMBOLS = 8
_RESCALE_EVERY = 16  # frames; each multiplies a mass by at least 1e-12, and a float goes down to 1e-308


def _transition(first: int, second: int) -> float:
    """Score how well one symbol follows another, by the joining rules and not by spelling. 0 is normal.

    Both are indices into SYMBOLS, which lists the blank, the space, the letters, and then the other signs.
    Here the blank stands for the start or the end of the line.
    """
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
        score -= _COMMON_SIGN_COST if is_common else _RARE_SIGN_COST
    # Digits and letters seldom share a word, and punctuation seldom has a letter right behind it.
    letter_after_sign = first >= FIRST_SIGN and SPACE < second < FIRST_SIGN
    digit_after_letter = SPACE < first < FIRST_SIGN and second_sign in DIGITS
    if letter_after_sign or digit_after_letter:
        score -= _MIXED_WORD_COST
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
        """The number of its letters and signs."""
        return sum(symbol != SPACE for symbol in self.symbols)


def _likely_symbols(log_probs: np.ndarray) -> list[list[int]]:
    """List the few symbols that are worth trying at each frame, the likeliest first, without the blank."""
    frames, columns = np.nonzero(log_probs[:, 1:] > _LEAST_LIKELY)
    symbols = columns + 1  # the blank's column 0 was left out
    # Make one list, sorted by frame and then from the likeliest down. Then cut it where each frame starts.
    order = np.lexsort((-log_probs[frames, symbols], frames))
    sorted_symbols = symbols[order].tolist()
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
        """Score a symbol after a prefix, by the joining rules and the spelling.

        For the spelling model, every symbol that is not a letter is END, the end of a word.
        """
        score = _transitions(self.last_symbols[node])[symbol]
        letter = _LETTER_OF[symbol]
        context = self._contexts[node]
        if letter == END and context == WORD_START:  # no word has begun, so there is no spelling to score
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
        """List the symbols of a node's prefix, by walking up to the root."""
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
    """Compute the new mass of each prefix of the beam, after a frame with the symbol probabilities `probs`.

    A path can spell the prefix after this frame in three ways. It adds a blank, it repeats the last symbol,
    or it comes from the parent (the prefix that is one symbol shorter) and adds the last symbol now.
    """
    blank_prob = probs[BLANK] + 1e-30  # never 0, so that some prefix always survives
    candidates = []
    for node, (in_blank, in_symbol) in beam.items():
        last = prefixes.last_symbols[node]
        parent = prefixes.parents[node]
        new_in_blank = (in_blank + in_symbol) * blank_prob
        reaches_symbol = in_symbol
        if parent in beam:
            from_parent, parent_in_symbol = beam[parent]  # the paths that end in a blank always count
            if prefixes.last_symbols[parent] != last:  # a doubled symbol needs a blank between
                from_parent += parent_in_symbol
            reaches_symbol += from_parent * prefixes.priors[node]
        mass = new_in_blank + reaches_symbol * probs[last]
        candidates.append((mass, new_in_blank, node, BLANK, 1.0))  # no symbol is added, so the prior is 1
    return candidates


def _longer_prefixes(
    prefixes: _Prefixes, beam: _Beam, probs: list[float], likely: list[int], floor: float
) -> list[_Candidate]:
    """Add each likely symbol to each prefix of the beam. Keep the new prefixes whose mass is over `floor`.

    `probs` holds this frame's probability for each symbol. `likely` lists some symbols, the likeliest first.
    """
    # The prior is slow to compute. Most prefixes can be ruled out first, by assuming the highest one.
    least_mass = max(_LEAST_MASS, floor / prefixes.highest_prior)
    candidates = []
    for node, (in_blank, in_symbol) in beam.items():
        for symbol in likely:
            mass = (in_blank + in_symbol) * probs[symbol]
            if mass < least_mass:  # the remaining symbols are even less likely
                break
            if prefixes.children.get((node, symbol)) in beam:  # `_same_prefixes` has counted this one
                continue
            if symbol == prefixes.last_symbols[node]:  # a doubled symbol needs a blank between
                mass = in_blank * probs[symbol]
            prior = math.exp(prefixes.log_prior(node, symbol))
            if prior * mass > floor:
                candidates.append((prior * mass, 0.0, node, symbol, prior))
    return candidates


def search(
    log_probs: np.ndarray, spelling: Spelling, weight: float, letter_bonus: float, width: int = BEAM
) -> list[Reading]:
    """Find the likeliest readings of `log_probs`, which is frames x symbols. Return them best first.

    This is a CTC beam search: it goes frame by frame, and keeps only the `width` best prefixes of readings.
    `weight` is the spelling model's weight, and `letter_bonus` is added to the score for each letter.
    """
    prefixes = _Prefixes(spelling, weight, letter_bonus)
    beam: _Beam = {0: (1.0, 0.0)}  # only the empty prefix
    log_scale = 0.0  # the best mass is kept at 1, so that none gets too small for a float
    for probs, likely in zip(np.exp(log_probs).tolist(), _likely_symbols(log_probs), strict=True):
        candidates = _same_prefixes(prefixes, beam, probs)
        # A candidate's first entry is its mass. In a full beam, a new prefix must beat the lowest mass.
        floor = min(candidates)[0] if len(candidates) == width else 0.0
        candidates += _longer_prefixes(prefixes, beam, probs, likely, floor)
        candidates.sort(reverse=True)
        best_mass = candidates[0][0]
        log_scale += math.log(best_mass)
        beam = {}
        for mass, in_blank, node, symbol, prior in candidates[:width]:
            if mass <= _LEAST_KEPT_MASS * best_mass:
                break
            if symbol != BLANK:
                node = prefixes.child(node, symbol, prior)
            beam[node] = in_blank / best_mass, (mass - in_blank) / best_mass
    readings = []
    for node, masses in beam.items():
        end_of_line = prefixes.log_prior(node, BLANK)
        score = log_scale + math.log(sum(masses)) + end_of_line
        readings.append(Reading(prefixes.symbols(node), score))
    return sorted(readings, key=lambda reading: -reading.score)


def _reading_states(readings: Sequence[Reading], longest: int) -> np.ndarray:
    """List each reading's symbols, with a blank before, between and after them, as states x readings.

    `longest` is the most symbols in any reading. Shorter readings are filled up with blanks.
    """
    states = np.full((2 * longest + 1, len(readings)), BLANK)
    for index, reading in enumerate(readings):
        odd_states = slice(1, 2 * len(reading.symbols), 2)
        states[odd_states, index] = reading.symbols
    return states


def _stacked_probs(looks: Sequence[np.ndarray]) -> np.ndarray:
    """Turn tables of log probabilities (frames x symbols) into probabilities: frames x symbols x tables."""
    frame_count = max(map(len, looks))
    symbol_count = looks[0].shape[1]
    probs = np.zeros((frame_count, symbol_count, len(looks)))
    probs[:, BLANK] = 1  # a shorter table ends in sure blanks, which change nothing
    for index, look in enumerate(looks):
        probs[: len(look), :, index] = np.exp(look.astype(float)) + 1e-12
    return probs


def likelihoods(looks: Sequence[np.ndarray], readings: Sequence[Reading]) -> np.ndarray:
    """Score each reading in each look by the CTC forward algorithm. Return looks x readings, as logs.

    A look is the reader's output for one scaling of the ink: frames x symbols, of log probabilities.
    A reading's states are its symbols, with blanks around them. At each frame a path stays in its state,
    goes to the next, or skips the blank between two different symbols.
    """
    lengths = np.array([len(reading.symbols) for reading in readings])
    states = _reading_states(readings, lengths.max())
    differs_from_two_before = states[2:] != states[:-2]
    may_skip = differs_from_two_before[:, :, None].astype(float)
    # `mass` is the probability of all the paths that are in a state, as states x readings x looks.
    mass = np.zeros((*states.shape, len(looks)))
    mass[0] = 1
    log_scale = np.zeros(len(looks))
    for frames_done, frame_probs in enumerate(_stacked_probs(looks), start=1):
        arriving = mass.copy()
        arriving[1:] += mass[:-1]
        arriving[2:] += mass[:-2] * may_skip
        mass = arriving * frame_probs.take(states, axis=0)
        if frames_done % _RESCALE_EVERY == 0:  # keep the masses from getting too small for a float
            highest = mass.max(axis=(0, 1))
            mass = mass / highest
            log_scale = log_scale + np.log(highest)
    # A complete path ends in the reading's last symbol, if it has one, or in the blank after it.
    each_reading = np.arange(len(readings))
    in_last_blank = mass[2 * lengths, each_reading]
    in_last_symbol = np.where(lengths[:, None] > 0, mass[2 * lengths - 1, each_reading], 0)
    scores = np.log(in_last_blank + in_last_symbol + 1e-300) + log_scale  # readings x looks
    return np.asarray(scores).T


def _peaks(emissions: np.ndarray, moves: np.ndarray, state: int) -> np.ndarray:
    """Trace a path back from its last `state`, and find the frame of the path where each symbol scores best.

    `emissions` holds the scores, as frames x symbols. State `2 * i + 1` is symbol i, and even states are
    blanks. `moves` is frames x states, and says by how many states the path advanced to get there.
    """
    frames, count = emissions.shape
    peaks = np.full(count, -1)  # -1 until the symbol is met
    for frame in reversed(range(frames)):
        index, is_symbol = divmod(state, 2)
        if is_symbol and (peaks[index] < 0 or emissions[frame, index] > emissions[peaks[index], index]):
            peaks[index] = frame
        state -= int(moves[frame, state])
    return peaks


def align(emissions: np.ndarray, blank: np.ndarray, apart: bool = False) -> tuple[np.ndarray, float] | None:
    """Align a row of symbols to frames by Viterbi. Return the best frame of each, and the path's score.

    `emissions` holds log scores as frames x symbols, and `blank` holds each frame's log score for no symbol.
    With `apart`, there must be a blank between every two symbols. Return None if there are too few frames.
    """
    frames, count = emissions.shape
    room = (frames + 1) // 2 if apart else frames
    if count == 0 or count > room:
        return None
    # Even states are blanks, and odd ones are the symbols. A move stays, or goes one or two states on.
    state_count = 2 * count + 1
    state_scores = np.repeat(blank[:, None], state_count, axis=1)  # frames x states
    state_scores[:, 1::2] = emissions
    options = np.full((3, state_count), -np.inf)  # the score of reaching each state by each move
    best = np.full(state_count, -np.inf)  # the score of the best path to each state so far
    moves = np.zeros(state_scores.shape, np.int8)
    best[:2] = state_scores[0, :2]  # a path starts in the first blank or in the first symbol
    for frame in range(1, frames):
        options[0] = best
        options[1, 1:] = best[:-1]
        if not apart:  # go from a symbol straight to the next symbol
            options[2, 3::2] = best[1:-2:2]
        moves[frame] = options.argmax(axis=0)
        best = options.max(axis=0) + state_scores[frame]
    last_symbol = state_count - 2
    last_blank = state_count - 1
    last_state = last_symbol if best[last_symbol] > best[last_blank] else last_blank
    return _peaks(emissions, moves, last_state), float(best[last_state])
