"""An upper bound on the error rate of the surest words, which holds at every threshold at once.

Imagine all the wrong words in a list, the surest first. A uniform sample contains ("hits") each of them with
the same chance. So the number of wrong words before the (k + 1)th hit has a known distribution. It depends
only on the number of words and the size of the sample, and not on where the errors lie.

A "boundary" gives, for each k, the most wrong words that are assumed to come before that hit. It is "crossed"
if the true number is higher for some k. The boundary is chosen so that this has the probability `RISK`.
docs/audit.md has the method and its simulation.
"""

import bisect
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import betaincinv, gammaln, xlog1py, xlogy

RISK = 0.05
_MOST_ERRORS = 500
"""With this many errors in the sample or more, the bound counts every unjudged word as wrong."""
_MOST_HITS = 80
"""The most hits that are computed between two steps of the boundary. More hits count as a crossing."""
_BISECTIONS = 14
_USEFUL_SHARE = 0.1
_GROWTHS = np.geomspace(1.1, 10, 40)
# A sample is planned for a large corpus, of which three quarters are to be accepted despite four errors.
_PLANNED_WORDS = 1_000_000
_PLANNED_SHARE = 0.75
_PLANNED_ERRORS = 4
_PLANNED_SIZES = range(50, 20_001, 50)
_USUAL_SIZE = 500


@dataclass(frozen=True)
class ErrorCurve:
    """What a sample says of accepting the words at or above each confidence, from the highest down."""

    thresholds: np.ndarray
    accepted: np.ndarray
    judged: np.ndarray
    wrong: np.ndarray
    """Among the judged."""
    most_wrong: np.ndarray
    """The bound on the number of wrong words among the accepted."""

    @property
    def rate(self) -> np.ndarray:
        """The error rate at each threshold; NaN where no judged word is accepted."""
        judged_or_nan = np.where(self.judged > 0, self.judged, np.nan)
        return np.asarray(self.wrong / judged_or_nan)

    @property
    def bound(self) -> np.ndarray:
        """The upper bound on the error rate at each threshold."""
        return np.asarray(self.most_wrong / self.accepted)

    def last_within(self, limit: float) -> int:
        """Return the index of the lowest threshold whose bound meets the limit, or -1 if none does."""
        return int(np.flatnonzero(self.bound <= limit).max(initial=-1))


def _binomial(hits: np.ndarray | int, trials: int, chance: float) -> np.ndarray:
    """Return the binomial probability of exactly `hits` successes in `trials`. Logarithms avoid overflow."""
    misses = np.maximum(trials - hits, 0)
    log_combinations = gammaln(trials + 1) - gammaln(hits + 1) - gammaln(misses + 1)
    log_probability = log_combinations + xlogy(hits, chance) + xlog1py(misses, -chance)
    is_possible = hits <= trials
    return np.asarray(np.exp(log_probability) * is_possible)


def _boundary(words: int, size: int, level: float, errors: np.ndarray) -> np.ndarray:
    """Return an upper bound on the number of wrong words, for each number of `errors` found in the sample.

    The sample has `size` of the `words`. `level` comes from `_level`: a lower one gives a higher bound.
    """
    # The bound counts the wrong words that come before the next error of the sample, which is the next "hit".
    next_hit = np.minimum(errors + 1, size)
    unjudged_words = words - size
    # The share of the unjudged words that are wrong and come before that hit is close to a beta distribution.
    mean_share = next_hit / (size + 1)
    # Most of the risk is spent where few errors were found, since that is where a useful limit is decided.
    risk_per_count = level / (1 + errors)
    quantile = betaincinv(next_hit, size + 1 - next_hit, 1 - risk_per_count)  # of that beta distribution
    # The exact distribution is beta-binomial, which is wider than the beta by this factor.
    widening = np.sqrt((words + 1) / max(1, unjudged_words))
    wrong_share = mean_share + (quantile - mean_share) * widening
    is_bounded = errors < min(size, _MOST_ERRORS)
    wrong_share = np.where(is_bounded, wrong_share.clip(0, 1), 1)
    return np.asarray(errors + wrong_share * unjudged_words).astype(int)


def crossing_chance(words: int, size: int, boundary: np.ndarray) -> float:
    """Compute the exact chance that the true number of wrong words is above the boundary somewhere.

    That happens if, for some k, at most k of the first `boundary[k]` + 1 wrong words are in the sample. The
    calculation lets each word enter the sample independently. At the end, it takes only the cases in which
    exactly `size` words entered. That is the same as sampling without replacement.
    """
    chance = size / words
    # hit_chances[h] is the chance of h hits among the words passed, with no crossing so far.
    hit_chances = np.ones(1)
    words_passed = 0
    most_total_hits = min(size, 2 * _MOST_ERRORS)
    for errors, bound in enumerate(boundary[:_MOST_ERRORS].tolist()):
        if bound < words:
            # Pass the wrong words up to this bound. A convolution adds their hits to the hits so far.
            new_words = max(0, bound + 1 - words_passed)
            new_hit_chances = _binomial(np.arange(_MOST_HITS), new_words, chance)
            hit_chances = np.convolve(hit_chances, new_hit_chances)
            hit_chances = hit_chances[: most_total_hits + 1]
            words_passed += new_words
            hit_chances[: errors + 1] = 0  # with so few hits, the boundary is crossed here
    # For each number of hits, the chance that the remaining words fill the sample exactly.
    missing_hits = size - np.arange(len(hit_chances))
    rest_chances = _binomial(missing_hits, words - words_passed, chance)
    chance_of_exact_size = _binomial(size, words, chance)
    chance_of_no_crossing = (hit_chances @ rest_chances) / chance_of_exact_size
    return float(1 - chance_of_no_crossing)


@lru_cache(maxsize=32)
def _level(words: int, size: int, risk: float) -> float:
    """Find, by bisection, the highest level whose boundary is crossed with no more than this risk.

    The level is the one free parameter of `_boundary`. A higher level gives a lower, riskier boundary.
    """
    low = 0.0
    high = 2 * risk
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        boundary = _boundary(words, size, middle, np.arange(size))
        if crossing_chance(words, size, boundary) <= risk:
            low = middle
        else:
            high = middle
    return low


def _risk(rounds: int) -> float:
    """Return the risk for this round. Each enlargement of the sample is another try, and halves it."""
    return RISK * 0.5 ** (rounds - 1)


def most_wrong(words: int, size: int, errors: np.ndarray, rounds: int = 1) -> np.ndarray:
    """Bound the wrong words above a threshold, for each number of errors that the sample has there."""
    return _boundary(words, size, _level(words, size, _risk(rounds)), errors)


def curve(confidences: np.ndarray, wrong: np.ndarray, rounds: int = 1) -> ErrorCurve:
    """Compute the error bound for accepting the words at or above each of their confidences.

    `confidences` has every word. The first `len(wrong)` words are the random sample, and `wrong` says which
    of them were judged wrong. `rounds` is 1, plus 1 for each enlargement of the sample.
    """
    # Negating sorts the highest confidence first. A word's rank is the index of its threshold.
    negated_thresholds, rank = np.unique(-confidences, return_inverse=True)
    sample_ranks = rank[: len(wrong)]

    def count_from_the_top(ranks: np.ndarray) -> np.ndarray:
        """Count, for each threshold, how many of these words are at or above it."""
        return np.bincount(ranks, minlength=len(negated_thresholds)).cumsum()

    accepted = count_from_the_top(rank)
    judged = count_from_the_top(sample_ranks)
    errors = count_from_the_top(sample_ranks[wrong])
    bound_by_errors = most_wrong(len(confidences), len(wrong), np.arange(errors[-1] + 1), rounds)
    statistical_bound = bound_by_errors[errors]
    # At worst, every accepted word that was not judged is wrong. A threshold that accepts only judged words
    # would save no work, so all its words count as wrong. The last threshold is exempt from that.
    worst_case = np.where(judged < accepted, accepted - judged + errors, accepted)
    worst_case[-1] = accepted[-1] - judged[-1] + errors[-1]
    bound = np.minimum(statistical_bound, worst_case)
    return ErrorCurve(-negated_thresholds, accepted, judged, errors, bound)


def more_to_judge(found: ErrorCurve, limit: float, rounds: int) -> int | None:
    """Estimate how many more words must be judged before a tenth of all the words meet the limit.

    Return 0 if they meet it already. Return None if, at the error rate so far, even a sample ten times as
    large would not be enough.
    """
    words = int(found.accepted[-1])
    size = int(found.judged[-1])
    accepts_enough = found.accepted >= _USEFUL_SHARE * words
    if (found.bound[accepts_enough] <= limit).any():
        return 0
    level = _level(words, size, _risk(rounds))
    wrong = found.wrong[accepts_enough]
    accepted = found.accepted[accepts_enough]
    # Jeffreys's estimate of the error rate. It stays above 0 even if no error was found so far.
    rate = (wrong + 0.5) / (found.judged[accepts_enough] + 1)
    for larger_size in _larger_sizes(size, words):
        # Only the added words that lie above a threshold can add errors there.
        new_errors = rate * (larger_size - size) * accepted / words
        expected_errors = np.rint(wrong + new_errors).astype(int)
        boundary = _boundary(words, larger_size, level, np.arange(expected_errors.max() + 1))
        if (boundary[expected_errors] <= limit * accepted).any():
            return larger_size - size
    return None


def _larger_sizes(size: int, words: int) -> list[int]:
    """List larger sample sizes in multiples of 10, up to ten times `size` or to the number of `words`."""
    rounded = 10 * np.ceil(size * _GROWTHS / 10)
    sizes = np.unique(np.minimum(rounded, words)).astype(int).tolist()
    return [each for each in sizes if each > size]


def errors_allowed(size: int, limit: float) -> int | None:
    """Estimate how many errors a sample may show among the surest three quarters, if they are to be accepted.

    Return None if even a sample with no error is too small. A small corpus allows a few more.
    """
    level = _level(_PLANNED_WORDS, _USUAL_SIZE, RISK)  # it changes little with the size
    boundary = _boundary(_PLANNED_WORDS, size, level, np.arange(min(size, _MOST_ERRORS)))
    most_wrong_allowed = limit * _PLANNED_SHARE * _PLANNED_WORDS
    passing_counts = int((boundary <= most_wrong_allowed).sum())
    return passing_counts - 1 if passing_counts else None  # the counts of errors start at 0


def suggested_size(limit: float) -> int:
    """Return the smallest round sample that allows a few errors at this limit."""

    def is_enough(size: int) -> bool:
        allowed = errors_allowed(size, limit)
        return allowed is not None and allowed >= _PLANNED_ERRORS

    # A binary search for the first size for which `is_enough` is true. If none is, take the largest.
    first_large_enough = bisect.bisect_left(_PLANNED_SIZES, True, key=is_enough)
    return _PLANNED_SIZES[min(first_large_enough, len(_PLANNED_SIZES) - 1)]


def rounded_up(bound: float) -> float:
    """Round a bound up to a tenth of a percent, so that "at most" is still true when it is shown."""
    thousandths = round(1000 * bound, 6)  # so that a float's tiny error does not add a step
    return math.ceil(thousandths) / 1000
