"""Uncertainty over words. Seeded, so that a report can be repeated to the last digit."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from arabseg_gui.evaluation.rates import RATES, Counts, Rate, rates, total
from arabseg_gui.evaluation.scoring import WordScore
from arabseg_gui.evaluation.tally import Scoreboard

RESAMPLES = 2000
PERMUTATIONS = 9999
SEED = 0
_CELLS_AT_ONCE = 250_000
_WORDS_AT_ONCE = 2000  # numpy holds the interpreter lock while it reads tuples, and a window may be waiting

Interval = tuple[float, float]


def _terms(counts: Sequence[Counts], chosen: Iterable[Rate]) -> np.ndarray:
    """A row for each word; for each rate a column of numerators, then one of denominators."""
    weights = [[names.count(name) for name in Counts._fields] for r in chosen for names in (r.above, r.below)]
    parts = (counts[start : start + _WORDS_AT_ONCE] for start in range(0, len(counts), _WORDS_AT_ONCE))
    return np.concatenate([np.array(part, float) @ np.array(weights).T for part in parts])


def _quotients(sums: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(sums[..., ::2] / sums[..., 1::2])


def _batches(rounds: int, words: int) -> Iterator[int]:
    size = max(1, _CELLS_AT_ONCE // max(1, words))
    return (min(size, rounds - start) for start in range(0, rounds, size))


def _resampled(terms: np.ndarray) -> np.ndarray:
    random, words, sums = np.random.default_rng(SEED), len(terms), []
    for size in _batches(RESAMPLES, words):
        drawn = random.integers(words, size=(size, words)) + words * np.arange(size)[:, None]
        sums.append(np.bincount(drawn.ravel(), minlength=size * words).reshape(size, words) @ terms)
    return _quotients(np.concatenate(sums))


def _middle_95(values: np.ndarray) -> Interval | None:
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    low, high = np.percentile(values, [2.5, 97.5])
    return float(low), float(high)


def intervals(scores: Iterable[WordScore]) -> dict[str, Interval | None]:
    """The 95% percentile bootstrap interval of each rate; None with no value, or fewer than two words."""
    counts = [score.counts for score in scores]
    if len(counts) < 2:
        return dict.fromkeys(RATES)
    samples, figures = _resampled(_terms(counts, RATES.values())), rates(total(counts))
    return {
        key: _middle_95(samples[:, i]) if figures[key].denominator else None for i, key in enumerate(RATES)
    }


@dataclass(frozen=True)
class Comparison:
    """Of a second method against a first, on the words that count for both."""

    words: int
    first: float | None
    second: float | None
    difference: float | None
    interval: Interval | None
    """Of the difference."""
    p_value: float | None
    """Two-sided, from swapping the two results of each word at random."""
    better: list[tuple[str, int]]
    """Words and how many errors fewer the second makes, the most first."""
    worse: list[tuple[str, int]]


def _p_value(terms: np.ndarray, observed: float) -> float:
    swap = terms[:, [2, 3, 0, 1]] - terms
    swap, random, as_large = swap[swap.any(axis=1)], np.random.default_rng(SEED), 0
    for size in _batches(PERMUTATIONS, len(swap)):
        values = _quotients(terms.sum(axis=0) + random.integers(2, size=(size, len(swap))) @ swap)
        as_large += size - int((np.abs(values[:, 1] - values[:, 0]) < abs(observed) - 1e-12).sum())
    return (as_large + 1) / (PERMUTATIONS + 1)


def compare(first: Scoreboard, second: Scoreboard, key: str = "cut_accuracy") -> Comparison:
    names = [name for name in first.scores if name in second.scores]
    before, after = ([board.scores[name].counts for name in names] for board in (first, second))
    gains = [(name, a.errors - b.errors) for name, a, b in zip(names, before, after, strict=True)]
    better = sorted(((name, gain) for name, gain in gains if gain > 0), key=lambda item: -item[1])
    worse = sorted(((name, -gain) for name, gain in gains if gain < 0), key=lambda item: -item[1])
    one, other = (rates(total(counts))[key].value for counts in (before, after))
    if one is None or other is None:
        return Comparison(len(names), one, other, None, None, None, better, worse)
    terms = np.hstack([_terms(counts, [RATES[key]]) for counts in (before, after)])
    interval = _middle_95(np.diff(_resampled(terms)).ravel()) if len(names) > 1 else None
    return Comparison(
        len(names), one, other, other - one, interval, _p_value(terms, other - one), better, worse
    )
