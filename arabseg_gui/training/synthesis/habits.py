"""The habits of an imagined writer, chosen at random.

An allograph is one way of shaping a letter. A hand is a writer. Ruqaa is the usual style of fast hands.
Lengths are in units: an alef is 30 units tall. `pen` is the pen's width. The ranges were chosen by eye.
"""

from dataclasses import dataclass, replace

import numpy as np

from arabseg_gui.training.synthesis.choosing import one_of
from arabseg_gui.training.synthesis.marks import DotStyle

_FINE_PEN = 3.5  # the widest pen whose dots need no extra room


@dataclass
class Habits:
    """How one writer differs from the others."""

    shake: float
    """How far each control point moves from its place in the allograph."""
    link_length: float
    """The usual length of the stroke that joins two letters."""
    gap: float
    """The usual gap after a letter that does not join."""
    ascender_scale: float
    descender_scale: float
    dot_gap: float
    """The usual distance from a letter to its dots."""
    dot_drift: float
    """How far to the left the dots land. They are added last, so they often come late."""
    tooth_scale: float
    dots: DotStyle
    stack_chance: float
    """The chance of writing a letter on top of the next one."""
    lift_chance: float = 0.0
    """The chance of leaving a gap in the stroke between two letters."""
    restart_chance: float = 0.0
    """The chance of writing a joined letter as if it began a word."""
    forget_chance: float = 0.0
    """The chance of forgetting a letter's dots."""
    retrace_chance: float = 0.0
    """The chance of writing over a letter a second time."""
    unevenness: float = 0.0
    """How much each letter differs from its allograph in size and slant."""
    wobble: float = 0.0
    """How much each letter is bent."""

    # The rest are habits of fast hands only.
    ruqaa_share: float = 0.0
    """The share of letters that take their ruqaa shape."""
    omit_chance: float = 0.0
    """The chance of leaving out a mark that readers do not need, such as the hamza of an alef."""
    rounding: float = 0.0
    """The length over which corners are smoothed."""
    lag: float = 0.0
    """How far the pen's x runs ahead of its y."""
    scatter: float = 0.0
    """How far from their places the strokes land that are added afterwards."""
    trail_chance: float = 0.0
    """The chance that the pen stays on the paper after a letter that does not join."""
    descent: float = 0.0
    """The slope at which joined letters come down to the baseline."""


def _stack_chance(stack: bool | None, rng: np.random.Generator) -> float:
    """Choose how often a writer puts one letter on top of the next. `stack` forces always or never."""
    if stack is None:
        return one_of((0.0, 0.3, 0.9), rng)
    return 1.0 if stack else 0.0


def _log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    """Choose a number whose logarithm is between `low` and `high`. Small numbers come more often."""
    return float(np.exp(rng.uniform(low, high)))


def _neat_habits(stack: bool | None, pen: float, rng: np.random.Generator) -> Habits:
    """Choose the habits of a careful writer. `Habits` explains each one."""
    return Habits(
        shake=rng.uniform(0.15, 0.45),
        link_length=rng.uniform(3, 7),
        gap=pen + rng.uniform(3, 7),
        ascender_scale=rng.uniform(0.85, 1.2),
        descender_scale=rng.uniform(0.7, 1.45),
        dot_gap=pen + rng.uniform(2, 6),
        dot_drift=0.0,
        tooth_scale=1.0,
        dots=DotStyle.random(rng),
        stack_chance=_stack_chance(stack, rng),
    )


def _everyday_habits(stack: bool | None, pen: float, rng: np.random.Generator) -> Habits:
    """Choose the habits of someone who writes at an ordinary speed, with no special care."""
    return Habits(
        shake=rng.uniform(0.15, 1.0),
        link_length=_log_uniform(-0.7, 2.5, rng) + 0.3 * pen,  # the first part is about 0.5 to 12
        gap=pen + rng.triangular(-2, 2, 17),
        ascender_scale=rng.uniform(0.5, 1.8),
        descender_scale=rng.uniform(0.7, 1.45),
        dot_gap=pen + rng.triangular(1, 4, 12),
        dot_drift=rng.normal(1, 1.8),
        tooth_scale=rng.triangular(0.55, 1, 1.25),
        dots=DotStyle.random(rng),
        stack_chance=_stack_chance(stack, rng),
        lift_chance=0.15 if rng.random() < 0.15 else 0.0,
        restart_chance=one_of((0.0, 0.15, 0.7), rng),
        forget_chance=0.006,
        retrace_chance=0.012,
    )


def _make_fast(habits: Habits, pen: float, rng: np.random.Generator) -> None:
    """Change habits, in place, to a fast writer's habits."""
    # The range is wider than the limits, so that many writers use ruqaa almost never or almost always.
    habits.ruqaa_share = float(np.clip(rng.uniform(-0.1, 1.15), 0.05, 0.92))

    # The letters, and how they join.
    habits.shake = rng.uniform(0.15, 0.65)
    habits.link_length = _log_uniform(-0.7, 2.0, rng) + 0.4 * pen  # the first part is about 0.5 to 7
    habits.gap = pen + rng.triangular(-2, 2, 9)
    habits.ascender_scale = rng.triangular(0.55, 1, 1.7)
    habits.tooth_scale = rng.triangular(0.7, 1, 1.3)
    habits.stack_chance = float(np.clip(habits.ruqaa_share + rng.normal(0, 0.3), 0, 0.95))
    habits.restart_chance *= 0.6
    habits.lift_chance *= 0.5

    # The dots.
    habits.dot_gap = pen + rng.triangular(0.5, 3, 10)
    habits.dots = DotStyle(
        joined=one_of((0.1, 0.7, 0.97), rng),
        size=rng.uniform(0.55, 1.25),
        tick=habits.dots.tick,
        curved=0.7 * rng.random() ** 2,  # squaring makes small chances commoner
    )
    habits.omit_chance = one_of((0.02, 0.1, 0.5), rng)

    # The effects of speed.
    habits.rounding = rng.uniform(0.4, 1.9)
    habits.lag = rng.normal(0, 0.55)
    habits.scatter = rng.triangular(0.3, 0.8, 1.7)
    habits.dot_drift *= habits.scatter + 0.6
    habits.trail_chance = one_of((0.0, 0.05, 0.4), rng)
    habits.descent = habits.ruqaa_share * rng.triangular(-0.05, 0.08, 0.35)


def random_habits(
    rng: np.random.Generator, *, stack: bool | None, neat: bool, pen: float, fast: bool
) -> Habits:
    """Choose a writer's habits. `pen` is the pen's width, and `stack` forces stacked letters on or off."""
    habits = _neat_habits(stack, pen, rng) if neat else _everyday_habits(stack, pen, rng)
    if fast:
        _make_fast(habits, pen, rng)
    # The more a writer's hand shakes, the more uneven and bent the letters are.
    if neat:
        habits.unevenness = 0.07 + 0.16 * habits.shake
        habits.wobble = 1.8 * habits.shake
    else:
        habits.unevenness = 0.1 + 0.22 * habits.shake
        habits.wobble = 0.6 + 2.4 * habits.shake
        if fast:
            habits.unevenness += 0.025
    # Dots made with a thick pen stand further apart, or they would run together.
    dot_scale = max(1.0, pen / _FINE_PEN)
    habits.dots = replace(habits.dots, size=habits.dots.size * dot_scale)
    return habits
