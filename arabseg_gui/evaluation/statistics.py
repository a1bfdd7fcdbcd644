"""Uncertainty over words. Seeded, so that a report can be repeated to the last digit."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from arabseg_gui.evaluation.rates import (
    AGAINST_TEXT,
    RATES,
    WORDS_AT_ONCE,
    Counts,
    Figure,
    Rate,
    headline,
    rates,
    total,
)
from arabseg_gui.evaluation.scoring import WordScore
from arabseg_gui.evaluation.tally import Scoreboard

RESAMPLES = 2000
PERMUTATIONS = 9999
SEED = 0
_Z_95 = 1.959964
_CELLS_AT_ONCE = 250_000
_LEAST_INTERVAL_WIDTH = 1e-9  # a narrower interval is only rounding error
_ROUNDING_ERROR = 1e-12  # in the difference between two rates

Interval = tuple[float, float]


def _terms(counts: Sequence[Counts], chosen_rates: Iterable[Rate]) -> np.ndarray:
    """Make a table with a row for each word, and two columns for each rate: numerator and denominator."""
    weights = []  # for each column, how often each field of `Counts` is added
    for rate in chosen_rates:
        weights.append([rate.above.count(name) for name in Counts._fields])
        weights.append([rate.below.count(name) for name in Counts._fields])
    weight_table = np.array(weights).T  # fields x columns
    tables = []
    for start in range(0, len(counts), WORDS_AT_ONCE):  # in parts, to save memory
        count_table = np.array(counts[start : start + WORDS_AT_ONCE], float)  # words x fields
        tables.append(count_table @ weight_table)
    return np.concatenate(tables)


def _quotients(sums: np.ndarray) -> np.ndarray:
    """Divide each column of numerators by the column of denominators after it."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(sums[..., ::2] / sums[..., 1::2])


def _batches(rounds: int, words: int) -> Iterator[int]:
    """Split the rounds into batches that take little memory, and give each batch's size."""
    size = max(1, _CELLS_AT_ONCE // max(1, words))
    return (min(size, rounds - start) for start in range(0, rounds, size))


def _resampled(terms: np.ndarray) -> np.ndarray:
    """Draw the words again and again with replacement, and give a row of rates for each draw.

    `terms` comes from `_terms`: a row for each word, with a numerator and a denominator for each rate.
    """
    random = np.random.default_rng(SEED)
    words = len(terms)
    sums = []
    for size in _batches(RESAMPLES, words):
        # Each row is one draw. Its word indices get an offset, so that one `bincount` can count every row.
        row_offsets = words * np.arange(size)[:, None]
        drawn_indices = random.integers(words, size=(size, words)) + row_offsets
        times_drawn = np.bincount(drawn_indices.ravel(), minlength=size * words).reshape(size, words)
        sums.append(times_drawn @ terms)
    return _quotients(np.concatenate(sums))


def _middle_95(values: np.ndarray) -> Interval | None:
    """Find the range that holds the middle 95% of the finite values, or None if there are none."""
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    low, high = np.percentile(values, [2.5, 97.5])
    return float(low), float(high)


def _wilson(share: float, trials: float) -> Interval:
    """Compute Wilson's 95% score interval for a `share` of successes among `trials`."""
    correction = _Z_95**2 / trials  # z² / n in the usual formula
    centre = share + correction / 2
    half_width = math.sqrt(correction * share * (1 - share) + correction**2 / 4)
    low = (centre - half_width) / (1 + correction)
    high = (centre + half_width) / (1 + correction)
    return max(0.0, low), min(1.0, high)


def _interval(figure: Figure, resampled: np.ndarray) -> Interval | None:
    """Return a figure's 95% interval from its `resampled` values, or None if there is none.

    The bootstrap's interval is too narrow when there are few errors. So for a share of successes it is
    widened to include Wilson's interval.
    """
    bootstrap = _middle_95(resampled)
    if figure.value is None or bootstrap is None:
        return None
    low, high = bootstrap
    has_width = high - low > _LEAST_INTERVAL_WIDTH
    # Wilson's interval needs a share from 0 to 1. A mean uses it only if all its resampled values are alike.
    is_share = figure.rate.is_share and figure.value <= 1
    is_mean = figure.rate.key == "letter_iou"
    if not is_share or (is_mean and has_width):
        return bootstrap if has_width else None
    wilson_low, wilson_high = _wilson(figure.value, figure.denominator)
    return min(low, wilson_low), max(high, wilson_high)


def _basis(rate: Rate) -> str:
    """Name the field of `Counts` that is not 0 for exactly the samples that this rate measures."""
    if rate.key == "cpu_ms":
        return "timed"
    return "texts" if rate.group == AGAINST_TEXT else "words"


def intervals(scores: Iterable[WordScore]) -> dict[str, Interval | None]:
    """Find the 95% interval of each rate. It is None if the rate has no value, or fewer than two words.

    It is a percentile bootstrap over words. For a share, it is never narrower than Wilson's interval. The
    result does not depend on the order of `scores`, or on samples that the rate does not measure.
    """
    all_counts = [score.counts for score in sorted(scores, key=attrgetter("name"))]
    figures = rates(total(all_counts))
    interval_by_key: dict[str, Interval | None] = dict.fromkeys(RATES)
    for basis in ("words", "texts", "timed"):
        counts = [each for each in all_counts if getattr(each, basis)]
        if len(counts) < 2:
            continue
        chosen_rates = [rate for rate in RATES.values() if _basis(rate) == basis]
        resampled_rates = _resampled(_terms(counts, chosen_rates))
        for column, rate in enumerate(chosen_rates):
            interval_by_key[rate.key] = _interval(figures[rate.key], resampled_rates[:, column])
    return interval_by_key


@dataclass(frozen=True)
class Comparison:
    """A second method's result against a first's, on the words that count for both."""

    words: int
    first: float | None
    second: float | None
    difference: float | None
    interval: Interval | None
    """Of the difference."""
    p_value: float | None
    """Two-sided, from swapping the two results of each word at random."""
    better: list[tuple[str, int]]
    """The words on which the second method makes fewer errors, with how many fewer. The largest is first."""
    worse: list[tuple[str, int]]
    rate: str = "cut_accuracy"


def _p_value(terms: np.ndarray, observed: float) -> float:
    """Estimate how often swapping the two results of random words gives a difference this large.

    `terms` has the first method's numerator and denominator for each word, and then the second's.
    """
    swapped_terms = terms[:, [2, 3, 0, 1]]
    swap_effects = swapped_terms - terms  # what swapping a word adds to the sums
    swap_effects = swap_effects[swap_effects.any(axis=1)]  # only the words on which the methods differ
    random = np.random.default_rng(SEED)
    times_as_large = 0
    for size in _batches(PERMUTATIONS, len(swap_effects)):
        is_swapped = random.integers(2, size=(size, len(swap_effects)))  # rounds x words, 0 or 1
        sums = terms.sum(axis=0) + is_swapped @ swap_effects
        first_rates, second_rates = _quotients(sums).T
        is_smaller = np.abs(second_rates - first_rates) < abs(observed) - _ROUNDING_ERROR
        times_as_large += size - int(is_smaller.sum())
    return (times_as_large + 1) / (PERMUTATIONS + 1)  # the observed result counts as one more round


def _with_fewer_errors(
    names: Sequence[str], counts: Sequence[Counts], than: Sequence[Counts]
) -> list[tuple[str, int]]:
    """List the words that have fewer errors in `counts`, with how many fewer. The largest gain is first."""
    gains = []
    for name, own, other in zip(names, counts, than, strict=True):
        if own.errors < other.errors:
            gains.append((name, other.errors - own.errors))
    return sorted(gains, key=lambda gain: -gain[1])


def compare(first: Scoreboard, second: Scoreboard) -> Comparison:
    """Compare two methods by cut accuracy or, with no confirmed word, by the number of letters."""
    names = sorted(name for name in first.scores if name in second.scores)
    with_true_cuts = [name for name in names if first.scores[name].counts.words]
    if with_true_cuts:
        names = with_true_cuts
    first_counts = [first.scores[name].counts for name in names]
    second_counts = [second.scores[name].counts for name in names]
    key = headline(total(first_counts))
    first_rate = rates(total(first_counts))[key].value
    second_rate = rates(total(second_counts))[key].value
    difference = None
    interval = None
    p_value = None
    if first_rate is not None and second_rate is not None:
        difference = second_rate - first_rate
        terms = np.hstack([_terms(first_counts, [RATES[key]]), _terms(second_counts, [RATES[key]])])
        if len(names) > 1:
            first_resampled, second_resampled = _resampled(terms).T
            interval = _middle_95(second_resampled - first_resampled)
        if interval and interval[1] - interval[0] < _LEAST_INTERVAL_WIDTH:
            interval = None  # an interval of no width would claim a certainty that these words cannot give
        p_value = _p_value(terms, difference)
    return Comparison(
        words=len(names),
        first=first_rate,
        second=second_rate,
        difference=difference,
        interval=interval,
        p_value=p_value,
        better=_with_fewer_errors(names, second_counts, than=first_counts),
        worse=_with_fewer_errors(names, first_counts, than=second_counts),
        rate=key,
    )
