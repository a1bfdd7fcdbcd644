"""Writing single letters in a hand (an imagined writer) whose habits are drawn at random.

An allograph is one way of shaping a letter. Its path is a spline through a few control points. Ruqaa is the
usual style of fast Arabic writing. Traced paths are copied from real pen strokes.
Points are arrays of shape (count, 2). Their x runs leftwards, their y upwards, and an alef is 30 tall.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from arabseg_gui.core.alphabet import DOTS, Position
from arabseg_gui.training.synthesis import marks, ruqaa
from arabseg_gui.training.synthesis.allographs import BODIES
from arabseg_gui.training.synthesis.choosing import one_of
from arabseg_gui.training.synthesis.habits import random_habits
from arabseg_gui.training.synthesis.paths import parse_path

Traced = dict[tuple[str, str], list[str]]
"""Further paths for a family and form."""

_CARRIERS = {"أ": "ا", "إ": "ا", "آ": "ا", "ؤ": "و"}
_FAMILIES = {letter: family for family in BODIES if family != "لا" for letter in family}
_TOOTHED = frozenset("بتثنيئسش")
_SITS_ON_MEEM_OR_YEH = frozenset("لبتنيثكفس")

# Heights above the baseline.
_ASCENDERS_FROM = 12
DESCENDERS_FROM = -3
_TOOTH_TOP = 10
_ZAH_LOOP_TOP = 13

_SAME_SHAPE_CHANCE = 0.6  # that a running hand writes a letter as it did the last time
_LIGATURE_CHANCE = 0.6  # in a hand that is pure ruqaa
_MOST_TRACED_SHARE = 0.35
_SHARE_OF_ONE_TRACED = 50  # each traced shape is chosen at most once in this many letters
_LONG_TAIL_CHANCE = 0.3
_ODD_MARK_CHANCE = 0.25
_SMALLEST_DOT_GAP = 2.5
_STACKED_DOT_DROP = 11  # about the height of the letter underneath


def family_of(letter: str) -> str:
    """Find a letter's key in BODIES."""
    return "لا" if len(letter) == 2 else _FAMILIES[_CARRIERS.get(letter, letter)]


def forms_of(letter: str) -> dict[str, list[str]]:
    return BODIES[family_of(letter)]


@cache
def _ruqaa_paths(letter: str, form: str) -> list[str]:
    if len(letter) == 2:
        return ruqaa.BODIES["لا"][form]
    base_letter = _CARRIERS.get(letter, letter)
    keys = [key for key in ruqaa.BODIES if base_letter in key and key != "لا"]
    return [path for key in keys for path in ruqaa.BODIES[key].get(form, ())]


@dataclass(frozen=True)
class WrittenBody:
    """A letter without its marks, before it is moved to its place in the word."""

    points: np.ndarray
    exit: int
    """The index of the point at which the pen goes on to the next letter."""
    dot_x: float | None
    """Where the dots go, if the allograph says so."""
    dotted: bool
    """Whether the shape already stands for the dots."""


class Hand:
    """One imagined writer. A `running` hand writes fast: smoothly, and with ruqaa's short cuts."""

    def __init__(
        self,
        rng: np.random.Generator,
        *,
        stack: bool | None,
        neat: bool,
        pen: float,
        traced: Traced | None,
        running: bool,
    ) -> None:
        self.rng = rng
        self.traced = traced or {}
        self.neat = neat
        self.running = running
        self.habits = random_habits(rng, stack=stack, neat=neat, pen=pen, running=running)
        self._last_shapes: dict[tuple[str, str], str] = {}

    def ligature(self, letters: list[str], forms: list[Position]) -> list[list[str]]:
        """List the possible paths of two letters that this hand writes as one. Return [] if it does not."""
        if not self.running or len(letters) != 2:
            return []
        for ligature in ruqaa.LIGATURES:
            if letters[0] in ligature.firsts and letters[1] in ligature.seconds:
                paths = [ligature.first.get(forms[0], []), ligature.second.get(forms[1], [])]
                if all(paths) and self.rng.random() < _LIGATURE_CHANCE * self.habits.ruqaa_share:
                    return paths
        return []

    def stacks(self, upper: str, lower: str, form: Position) -> bool:
        """Decide whether to write `upper` on top of `lower`, the next letter, which has this `form`."""
        if f"{form} under" not in forms_of(lower):
            return False
        chance = self.habits.stack_chance
        if lower in "جحخ":
            return self.rng.random() < chance
        if upper not in _SITS_ON_MEEM_OR_YEH:
            return False
        is_usual_pair = upper == "ل" or (self.running and upper + lower == "في")
        if chance < 1 and not is_usual_pair:
            chance /= 2
        return self.rng.random() < chance

    def allograph(self, letter: str, form: str) -> str:
        """Choose the path of a letter: an everyday shape, a ruqaa shape or a traced one."""
        rng = self.rng
        if self.running and (letter, form) in self._last_shapes and rng.random() < _SAME_SHAPE_CHANCE:
            return self._last_shapes[letter, form]
        forms = forms_of(letter)
        choices = forms.get(form) or forms["initial"]
        traced = self.traced.get((family_of(letter), form), [])
        traced_share = min(_MOST_TRACED_SHARE, len(traced) / _SHARE_OF_ONE_TRACED)
        if self.running and rng.random() < self.habits.ruqaa_share:
            choices = _ruqaa_paths(letter, form) or choices
        elif traced and rng.random() < traced_share:
            choices = traced
        self._last_shapes[letter, form] = one_of(choices, rng)
        return self._last_shapes[letter, form]

    def body(self, letter: str, notation: str) -> WrittenBody:
        """Write a letter's body along a path, a little differently each time."""
        path = parse_path(notation)
        shake = self.habits.shake
        is_traced = "." in notation  # only traced paths have decimal points
        if is_traced:  # they have many controls, and shaking each fully would make the stroke rough
            shake /= 2
        controls = path.controls + self.rng.normal(0, shake, path.controls.shape)
        self._change_proportions(controls, letter)
        transform = self._size_and_slant()
        self._bend(controls)
        points = path.basis @ (controls @ transform)
        added_stroke = points[path.exit + 1 :]
        if self.running and letter in "كطظ" and len(added_stroke):
            self._misplace(added_stroke, is_bar=letter == "ك")
        dot_x = None if path.dot_x is None else path.dot_x * transform[0, 0]
        return WrittenBody(points, path.exit, dot_x, path.dotted)

    def _change_proportions(self, controls: np.ndarray, letter: str) -> None:
        """Give a letter this hand's ascenders, descenders, tails and teeth, in place."""
        habits = self.habits
        x, y = controls.T  # these are views, so changing them changes `controls`
        ascender_scale = habits.ascender_scale * self.rng.uniform(0.85, 1.15)
        rise = np.maximum(y - _ASCENDERS_FROM, 0)
        fall = np.minimum(y - DESCENDERS_FROM, 0)
        y += rise * (ascender_scale - 1) + fall * (habits.descender_scale - 1)
        if self.running and letter in "رزوؤ" and self.rng.random() < _LONG_TAIL_CHANCE:
            # The tail sweeps under the letters that follow.
            depth = np.maximum(DESCENDERS_FROM - y, 0)
            x += depth * self.rng.uniform(0, 1.4) * habits.scatter
        if letter in _TOOTHED:
            y += y.clip(0, _TOOTH_TOP) * (habits.tooth_scale - 1)

    def _size_and_slant(self) -> np.ndarray:
        """Draw a 2 x 2 matrix that resizes, slants and tilts one letter."""
        wider, higher, larger, slant, tilt = self.rng.normal(0, self.habits.unevenness, 5)
        width = np.exp(wider)
        height = np.exp(0.8 * higher)
        size = np.exp(0.7 * larger)
        return np.asarray(size * np.array([[width, 0.45 * tilt], [0.7 * slant, height]]))

    def _bend(self, controls: np.ndarray) -> None:
        """Move the controls along random waves, in place."""
        frequencies = self.rng.normal(0, 0.16, (2, 2))
        phases = self.rng.uniform(0, 6.3, 2)
        controls += self.habits.wobble * np.sin(controls @ frequencies + phases)

    def _misplace(self, stroke: np.ndarray, is_bar: bool) -> None:
        """Move, turn and lengthen a stem or a kaf's bar, in place. They are added last, and carelessly."""
        rng = self.rng
        scatter = self.habits.scatter
        foot = stroke[stroke[:, 1].argmin()].copy()
        angle = rng.normal(0, 0.17 * scatter)
        rotation = np.array([[1, angle], [-angle, 1]])
        usual_growth = 0.1 if is_bar else 0.0
        size = np.exp(rng.normal(usual_growth, 0.2 * scatter))
        spread = (1.8, 1.5) if is_bar else (2.8, 1.8)  # along x and y
        shift = rng.standard_t(4, size=2).clip(-4, 4) * scatter * spread
        if is_bar and rng.random() < 0.2:  # the bar floats above its letter
            shift += rng.uniform(low=(-8, 1), high=(5, 8))
        stroke[:] = (stroke - foot) @ (rotation * size) + foot + shift

    def _resized(self, mark: np.ndarray) -> np.ndarray:
        """Return a mark, now and then resized and slanted, as a careless hand writes it."""
        if self.neat or self.rng.random() > _ODD_MARK_CHANCE:
            return mark
        enlargement = np.eye(2) * self.rng.uniform(0.8, 1.7)
        lean = self.rng.normal(0, 0.2, (2, 2))
        return np.asarray(mark @ (enlargement + lean))

    def _mark_place(self, letter: str, form: str, body: WrittenBody) -> tuple[float, float]:
        """Choose the x of a letter's mark, and its distance from the body."""
        rng = self.rng
        habits = self.habits
        x = body.dot_x
        if x is None:
            highest = body.points[:, 1].argmax()
            x = body.points[highest, 0] + 1
        x += rng.normal(habits.dot_drift, 0.7 + 2.2 * habits.shake)
        gap = max(_SMALLEST_DOT_GAP, habits.dot_gap + rng.normal(0, 1.3))
        if not self.running:
            return x, gap
        x += np.clip(rng.standard_t(3), -5, 5) * 1.6 * habits.scatter
        has_dots_below = DOTS.get(letter, 0) < 0
        if form in ("initial", "raised") and has_dots_below and rng.random() < 0.3:
            x += rng.uniform(0, 11) * habits.scatter  # they land under the next letter
        closer = -rng.uniform(1, 4)
        further = rng.uniform(2, 12)
        return x, gap + rng.choice([0, closer, further], p=[0.78, 0.08, 0.14])

    def _omits_mark(self, letter: str, form: str) -> bool:
        """Decide whether to leave out a mark that readers do not need."""
        if not self.running:
            return False
        if letter[-1] in "أإ":
            how_often = 0.8
        elif letter == "ي" and form.startswith(("final", "isolated")):
            how_often = 0.3
        elif letter == "ة":
            how_often = 0.05
        else:
            return False
        return self.rng.random() < self.habits.omit_chance * how_often

    def mark(self, letter: str, form: str, body: WrittenBody, on_top: bool) -> np.ndarray | None:
        """Write a letter's dots, hamza or madda, if any. `on_top` says that it sits on the next letter."""
        rng = self.rng
        x, gap = self._mark_place(letter, form, body)
        if self._omits_mark(letter, form):
            return None
        carrier = letter[-1]  # of a lam-alef, this is the alef
        if carrier in "أإآؤئ":
            sign = self._resized(marks.sign(carrier, rng, hasty=self.running))
            return marks.place(sign, body.points, x, below=carrier == "إ", gap=gap - 1)
        if letter not in DOTS or rng.random() < self.habits.forget_chance:
            return None
        dots = self._resized(marks.dots(abs(DOTS[letter]), self.habits.dots, rng))
        if letter == "ج" and form.startswith(("final", "isolated")):  # its dot is inside the bowl
            bowl = body.points[-len(body.points) // 2 :]
            return np.asarray(dots + bowl.mean(axis=0) + np.array([-3, 4]))
        below = DOTS[letter] < 0
        if below and on_top:  # they go under the letter that it sits on
            return marks.place(dots, body.points, x + 2, below=True, gap=gap + _STACKED_DOT_DROP)
        heights = body.points[:, 1]
        if letter == "ظ":  # its dot is over the loop, not over the stem
            loop = body.points[heights < _ZAH_LOOP_TOP]
            return marks.place(dots, loop, x - 1, below=False, gap=gap)
        if letter in "نتث" and form in ("final", "isolated"):  # their dots may sink into the bowl
            gap += rng.uniform(1, 18 if letter == "ن" else 11)
            bottom = body.points[heights < heights.min() + 5]
            return marks.place(dots, bottom, x, below=False, gap=gap)
        return marks.place(dots, body.points, x, below=below, gap=gap)
