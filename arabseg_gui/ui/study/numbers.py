"""Figures as text. Each keeps its left-to-right order within an Arabic sentence."""

from typing import NamedTuple

from arabseg_gui.evaluation.rates import RATES
from arabseg_gui.evaluation.statistics import Interval
from arabseg_gui.evaluation.summary import Summary
from arabseg_gui.ui.toolkit.i18n import is_right_to_left, tr

HEADLINE_RATES = (
    "cut_accuracy",
    "join_accuracy",
    "precision",
    "recall",
    "f1",
    "words_exact",
    "words_clean",
    "letter_iou",
)
ERROR_RATES = ("count_error", "character_error_rate", "word_error_rate")
"""The rates in which less is better."""
TEXT_RATES = ("count_exact", *ERROR_RATES)
"""The rates for samples that have only a text."""


class Estimate(NamedTuple):
    """A rate with its confidence interval."""

    value: float | None
    interval: Interval | None


def estimate(figures: Summary, key: str) -> Estimate:
    """Pick one rate out of the result of `summary.figures`."""
    return Estimate(figures["rates"][key]["value"], figures["rates"][key]["interval"])


def in_order(text: str) -> str:
    """Keep a text left to right, even inside an Arabic sentence."""
    return f"\u2066{text}\u2069" if is_right_to_left() else text


def value_text(key: str, value: float | None) -> str:
    return in_order(RATES[key].format(value))


def interval_text(key: str, interval: Interval | None) -> str:
    if not interval:
        return ""
    low, high = (RATES[key].format(end).rstrip("%") for end in interval)
    return in_order(f"{low}–{high}")


def points_text(difference: float | None) -> str:
    """Write a difference between two shares in percentage points. In Arabic the sign is a word."""
    if difference is None:
        return "–"
    if is_right_to_left():
        sign = tr("minus") if difference < 0 else tr("plus")
        return f"{sign} {abs(100 * difference):.1f}"
    return f"{100 * difference:+.1f}".replace("-", "−")


def points_interval_text(interval: Interval | None) -> str:
    if not interval:
        return ""
    low, high = interval
    return tr("{low} to {high}", low=points_text(low), high=points_text(high))


def p_text(p_value: float | None) -> str:
    if p_value is None:
        return "–"
    if p_value < 0.001:
        return in_order("p < 0.001")
    return in_order(f"p = {p_value:.3f}")


def rate_name(key: str) -> str:
    """Name a rate, with its paper where several papers use the same words."""
    rate = RATES[key]
    names = [other.name for other in RATES.values()]
    if names.count(rate.name) > 1:
        return f"{tr(rate.name)} ({tr(rate.group)})"
    return tr(rate.name)
