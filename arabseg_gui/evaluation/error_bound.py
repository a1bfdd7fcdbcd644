"""An upper bound on the error rate of the surest words, which holds at every threshold at once.

List the population's wrong words, surest first. A uniform sample hits each with the same chance, so the
number of them that come before its (k + 1)th hit has a distribution that depends on the two sizes alone, and
not on where the errors lie. A boundary over k that this walk crosses with probability `risk` therefore
bounds the wrong words above every threshold together. docs/audit.md has the method and its simulation.
"""

import bisect
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import betaincinv, gammaln, xlog1py, xlogy

RISK = 0.05
_MOST_ERRORS = 500
"""Past this many, the bound takes every word that was not judged for wrong."""
_MOST_HITS = 80  # between two steps of the boundary; what is left off counts as a crossing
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
        return np.asarray(self.wrong / np.where(self.judged, self.judged, np.nan))

    @property
    def bound(self) -> np.ndarray:
        return np.asarray(self.most_wrong / self.accepted)

    def last_within(self, limit: float) -> int:
        """Return the index of the lowest threshold whose bound meets the limit, or -1 if none does."""
        return int(np.flatnonzero(self.bound <= limit).max(initial=-1))


def _binomial(hits: np.ndarray | int, trials: int, chance: float) -> np.ndarray:
    misses = np.maximum(trials - hits, 0)
    ways = gammaln(trials + 1) - gammaln(hits + 1) - gammaln(misses + 1)
    return np.asarray(np.exp(ways + xlogy(hits, chance) + xlog1py(misses, -chance)) * (hits <= trials))


def _boundary(words: int, size: int, level: float, errors: np.ndarray) -> np.ndarray:
    """Give the most wrong words for each number of errors found. `level` must be calibrated for it."""
    hit = np.minimum(errors + 1, size)
    rest = words - size
    mean = hit / (size + 1)
    # Most of the risk is spent where few errors were found, since that is where a useful limit is decided.
    quantile = betaincinv(hit, size + 1 - hit, 1 - level / (1 + errors))
    # The unjudged wrong words are beta-binomial, which is this much wider than its beta.
    share = mean + (quantile - mean) * np.sqrt((words + 1) / max(1, rest))
    is_bounded = errors < min(size, _MOST_ERRORS)
    share = np.where(is_bounded, share.clip(0, 1), 1)
    return np.asarray(errors + share * rest).astype(int)


def crossing_chance(words: int, size: int, boundary: np.ndarray) -> float:
    """Compute the exact chance that the true number of wrong words is above the boundary somewhere.

    That happens if, for some k, the first `boundary[k]` + 1 wrong words hold at most k sampled ones.
    Sampling each word independently, given that `size` are drawn in all, is sampling without replacement.
    """
    chance = size / words
    hits = np.ones(1)
    passed = 0
    for errors, most in enumerate(boundary[:_MOST_ERRORS].tolist()):
        if most < words:
            step = _binomial(np.arange(_MOST_HITS), max(0, most + 1 - passed), chance)
            hits = np.convolve(hits, step)[: min(size, 2 * _MOST_ERRORS) + 1]
            passed = max(passed, most + 1)
            hits[: errors + 1] = 0
    rest = _binomial(size - np.arange(len(hits)), words - passed, chance)
    return float(1 - hits @ rest / _binomial(size, words, chance))


@lru_cache(maxsize=32)
def _level(words: int, size: int, risk: float) -> float:
    """Find the highest level whose boundary is crossed with no more than this risk."""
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
    """Halve the risk for each enlargement of the sample, since each is another try at the limit."""
    return RISK * 0.5 ** (rounds - 1)


def most_wrong(words: int, size: int, errors: np.ndarray, rounds: int = 1) -> np.ndarray:
    """Bound the wrong words above a threshold, for each number of errors that the sample has there."""
    return _boundary(words, size, _level(words, size, _risk(rounds)), errors)


def curve(confidences: np.ndarray, wrong: np.ndarray, rounds: int = 1) -> ErrorCurve:
    """Bound the errors among words with these confidences. The first `len(wrong)` are a uniform sample."""
    negated, rank = np.unique(-confidences, return_inverse=True)
    sampled = rank[: len(wrong)]

    def count_from_the_top(ranks: np.ndarray) -> np.ndarray:
        return np.bincount(ranks, minlength=len(negated)).cumsum()

    accepted = count_from_the_top(rank)
    judged = count_from_the_top(sampled)
    errors = count_from_the_top(sampled[wrong])
    most = most_wrong(len(confidences), len(wrong), np.arange(errors[-1] + 1), rounds)[errors]
    # Accepting only the few surest words that happen to be in the sample would save no work.
    possible = np.where(judged < accepted, accepted - judged + errors, accepted)
    possible[-1] = accepted[-1] - judged[-1] + errors[-1]
    return ErrorCurve(-negated, accepted, judged, errors, np.minimum(most, possible))


def more_to_judge(found: ErrorCurve, limit: float, rounds: int) -> int | None:
    """Estimate how many more words must be judged before a tenth of all meet the limit.

    It is 0 if they do already, and None if the errors so far say that ten times the sample would not do.
    """
    words = int(found.accepted[-1])
    size = int(found.judged[-1])
    useful = found.accepted >= _USEFUL_SHARE * words
    if (found.bound[useful] <= limit).any():
        return 0
    level = _level(words, size, _risk(rounds))
    wrong = found.wrong[useful]
    accepted = found.accepted[useful]
    # This is Jeffreys's estimate: no errors so far is not a rate of 0.
    rate = (wrong + 0.5) / (found.judged[useful] + 1)
    for larger in _larger_sizes(size, words):
        errors = np.rint(wrong + rate * (larger - size) * accepted / words).astype(int)
        boundary = _boundary(words, larger, level, np.arange(errors.max() + 1))
        if (boundary[errors] <= limit * accepted).any():
            return larger - size
    return None


def _larger_sizes(size: int, words: int) -> list[int]:
    """List round sample sizes, up to ten times this one or to all the words."""
    rounded = 10 * np.ceil(size * _GROWTHS / 10)
    sizes = np.unique(np.minimum(rounded, words)).astype(int).tolist()
    return [each for each in sizes if each > size]


def errors_allowed(size: int, limit: float) -> int | None:
    """Estimate how many errors a sample may show among the surest three quarters, if they are to be accepted.

    Return None if even a sample with no error is too small. A small corpus allows a few more.
    """
    level = _level(_PLANNED_WORDS, _USUAL_SIZE, RISK)  # it changes little with the size
    boundary = _boundary(_PLANNED_WORDS, size, level, np.arange(min(size, _MOST_ERRORS)))
    passing = int((boundary <= limit * _PLANNED_SHARE * _PLANNED_WORDS).sum())
    return passing - 1 if passing else None


def suggested_size(limit: float) -> int:
    """Return the smallest round sample that allows a few errors at this limit."""

    def is_enough(size: int) -> bool:
        allowed = errors_allowed(size, limit)
        return allowed is not None and allowed >= _PLANNED_ERRORS

    place = bisect.bisect_left(_PLANNED_SIZES, True, key=is_enough)
    return _PLANNED_SIZES[min(place, len(_PLANNED_SIZES) - 1)]
