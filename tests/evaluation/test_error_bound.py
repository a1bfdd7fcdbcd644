"""Seeded simulations of audits whose threshold is chosen on their own sample."""

from itertools import combinations

import numpy as np
import pytest
from scipy.special import betaincinv

from arabseg_gui.evaluation import error_bound

WORDS, SIZE, LIMIT, RUNS = 10_000, 300, 0.03, 2000
RANKS = np.arange(1, WORDS + 1)
CHANCE = 2 * np.sqrt(0.05 * 0.95 / RUNS)
ERROR_RATES = {
    "rising": 0.003 + 0.35 * (RANKS / WORDS) ** 4,
    "just over the limit throughout": np.full(WORDS, 0.0305),
    "worst among the surest": np.where(RANKS < WORDS / 10, 0.12, 0.02),
    "in bursts": 0.07 * (RANKS // 500 % 2 == 0),
}


def wrong_words(rates):
    """Surest first, and spread as evenly as the rates allow."""
    return np.diff(np.ceil(rates.cumsum()), prepend=0) > 0


def audits(wrong, runs=RUNS):
    """Each run's random order of the words, and its curve."""
    random = np.random.default_rng(0)
    for _ in range(runs):
        order = random.permutation(WORDS)
        yield order, curve_of(wrong, order, SIZE)


def curve_of(wrong, order, size, rounds=1):
    return error_bound.curve(
        -(order // 20), wrong[order[:size]], rounds
    )  # twenty words share each confidence


def accepts_too_much(wrong, curve):
    index = curve.last_within(LIMIT)
    return index >= 0 and wrong[: curve.accepted[index]].mean() > LIMIT


@pytest.mark.parametrize("shape", ERROR_RATES)
def test_the_bound_holds_at_every_threshold_at_once(shape):
    wrong = wrong_words(ERROR_RATES[shape])
    true = wrong.cumsum()
    crossed = np.mean([(true[curve.accepted - 1] > curve.most_wrong).any() for _, curve in audits(wrong)])
    assert 0.02 < crossed <= 0.05 + CHANCE  # and it is not much wider than it has to be


def test_an_interval_for_one_threshold_would_not_hold():
    wrong = wrong_words(ERROR_RATES["just over the limit throughout"])
    failures = np.zeros(2)
    for _, curve in audits(wrong, 1000):
        clopper_pearson = betaincinv(curve.wrong + 1, curve.judged - curve.wrong, 0.95)
        failures += (clopper_pearson <= LIMIT).any(), accepts_too_much(wrong, curve)
    assert failures[0] / 1000 > 0.08 and failures[1] / 1000 <= 0.05


def test_enlarging_the_sample_until_the_limit_is_met_keeps_the_risk():
    wrong = wrong_words(ERROR_RATES["just over the limit throughout"])
    failures = 0
    for order, curve in audits(wrong, 1000):
        larger = (curve_of(wrong, order, SIZE * rounds, rounds) for rounds in (2, 3))
        failures += accepts_too_much(wrong, curve) or any(accepts_too_much(wrong, each) for each in larger)
    assert failures / 1000 <= 0.05 + CHANCE


def test_the_crossing_chance_is_that_of_all_possible_samples():
    boundary = np.array([3, 6, 6, 10])
    samples = [np.array(sample) for sample in combinations(range(12), 4)]
    counted = np.mean([(sample > boundary).any() for sample in samples])
    assert error_bound.crossing_chance(12, 4, boundary) == pytest.approx(counted)


@pytest.mark.parametrize("words", [1, 2, 40])
def test_judging_every_word_leaves_no_doubt(words):
    wrong = np.arange(words) % 3 == 1
    curve = error_bound.curve(-np.arange(words), wrong)
    assert curve.most_wrong.tolist() == wrong.cumsum().tolist()


def test_more_words_are_asked_for_only_where_they_can_help():
    order = np.random.default_rng(1).permutation(WORDS)
    right = np.zeros(WORDS, bool)
    poor = wrong_words(np.full(WORDS, 0.2))
    more = error_bound.more_to_judge(curve_of(right, order, 60), LIMIT, 2)
    assert 60 < more < 300 and curve_of(right, order, 60 + more, 2).last_within(LIMIT) >= 0
    assert error_bound.more_to_judge(curve_of(right, order, SIZE), LIMIT, 2) == 0
    assert error_bound.more_to_judge(curve_of(poor, order, SIZE), LIMIT, 2) is None
