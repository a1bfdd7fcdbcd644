"""Writing single letters in a hand (an imagined writer) whose habits are chosen at random.

An allograph is one way of shaping a letter. Its path is a spline through a few control points. Ruqaa is the
usual style of fast Arabic writing. Traced paths are copied from real pen strokes.
A family is a group of letters with the same body. A form is a place in the word, such as "initial".

Points are arrays of shape (count, 2). Their x runs leftwards, and their y upwards from the baseline. Lengths
are in units: an alef is 30 units tall. The ranges of the random values were chosen by eye.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from arabseg_gui.core.alphabet import DOTS, Position
from arabseg_gui.training.synthesis import marks, ruqaa
from arabseg_gui.training.synthesis.allographs import BODIES
from arabseg_gui.training.synthesis.choosing import one_of
from arabseg_gui.training.synthesis.habits import random_habits
from arabseg_gui.training.synthesis.paths import FULL_TURN, parse_path

Traced = dict[tuple[str, str], list[str]]
"""Further paths for a family and form."""

_WITHOUT_HAMZA = {"أ": "ا", "إ": "ا", "آ": "ا", "ؤ": "و"}
_FAMILIES = {letter: family for family in BODIES if family != "لا" for letter in family}
_TOOTHED = frozenset("بتثنيئسش")
_SITS_ON_MEEM_OR_YEH = frozenset("لبتنيثكفس")

# Heights above the baseline.
_ASCENDERS_FROM = 12
DESCENDERS_FROM = -3
_TOOTH_TOP = 10
_ZAH_LOOP_TOP = 13

_SAME_SHAPE_CHANCE = 0.6  # that a fast hand writes a letter as it did the last time
_LIGATURE_CHANCE = 0.6  # in a hand that is pure ruqaa
_MOST_TRACED_CHANCE = 0.35
_LETTERS_PER_TRACED_PATH = 50  # on average, one traced path is chosen at most once in this many letters
_LONG_TAIL_CHANCE = 0.3
_ODD_MARK_CHANCE = 0.25
_FLOATING_BAR_CHANCE = 0.2  # that the bar of a kaf is written well above its letter
_LATE_DOTS_CHANCE = 0.3  # that the dots below a first letter move on, towards the next letter
_SMALLEST_DOT_GAP = 2.5
_STACKED_DOT_DROP = 11  # about the height of the letter underneath
_JEEM_DOT_OFFSET = (-3, 4)  # from the middle of its bowl
_BOWL_BOTTOM_HEIGHT = 5


def _is_lam_alef(letter: str) -> bool:
    return len(letter) == 2  # no other letter has two characters


def family_of(letter: str) -> str:
    """Find a letter's key in BODIES, such as "جحخ" for "خ"."""
    if _is_lam_alef(letter):
        return "لا"
    base_letter = _WITHOUT_HAMZA.get(letter, letter)
    return _FAMILIES[base_letter]


def forms_of(letter: str) -> dict[str, list[str]]:
    """Give a letter's everyday paths, for each of its forms."""
    return BODIES[family_of(letter)]


@cache
def _ruqaa_paths(letter: str, form: str) -> list[str]:
    """List the ruqaa paths of one form of a letter. There may be none."""
    if _is_lam_alef(letter):
        return ruqaa.BODIES["لا"][form]
    base_letter = _WITHOUT_HAMZA.get(letter, letter)
    paths: list[str] = []
    for family, paths_by_form in ruqaa.BODIES.items():
        if base_letter in family and family != "لا":  # lam and alef do not take the paths of lam-alef
            paths += paths_by_form.get(form, [])
    return paths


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
    """One imagined writer. A `fast` hand writes smoothly, and with the shortened shapes of ruqaa."""

    def __init__(
        self,
        rng: np.random.Generator,
        *,
        stack: bool | None,
        neat: bool,
        pen: float,
        traced: Traced | None,
        fast: bool,
    ) -> None:
        """Choose the writer's habits. `stack` forces stacked letters on or off. `pen` is the pen's width."""
        self.rng = rng
        self.traced = traced or {}
        self.neat = neat
        self.fast = fast
        self.habits = random_habits(rng, stack=stack, neat=neat, pen=pen, fast=fast)
        self._last_shapes: dict[tuple[str, str], str] = {}

    def ligature(self, letters: list[str], forms: list[Position]) -> list[list[str]]:
        """Decide whether to write two letters as one ligature. Return [] if not.

        Otherwise return two lists: the possible paths for the first letter, and for the second.
        """
        if not self.fast or len(letters) != 2:
            return []
        chance = _LIGATURE_CHANCE * self.habits.ruqaa_share
        for ligature in ruqaa.LIGATURES:
            if letters[0] in ligature.firsts and letters[1] in ligature.seconds:
                first_paths = ligature.first.get(forms[0])
                second_paths = ligature.second.get(forms[1])
                if first_paths and second_paths and self.rng.random() < chance:
                    return [first_paths, second_paths]
        return []

    def stacks(self, upper: str, lower: str, form: Position) -> bool:
        """Decide whether to write `upper` on top of `lower`, the next letter, which has this `form`."""
        can_go_under = f"{form} under" in forms_of(lower)
        if not can_go_under:
            return False
        chance = self.habits.stack_chance
        if lower in "جحخ":  # any letter can sit on these
            return self.rng.random() < chance
        if upper not in _SITS_ON_MEEM_OR_YEH:
            return False
        is_usual_pair = upper == "ل" or (self.fast and upper + lower == "في")
        always_stacks = chance >= 1
        if not always_stacks and not is_usual_pair:
            chance /= 2
        return self.rng.random() < chance

    def allograph(self, letter: str, form: str) -> str:
        """Choose the path of a letter: an everyday shape, a ruqaa shape or a traced one."""
        rng = self.rng
        if self.fast and (letter, form) in self._last_shapes and rng.random() < _SAME_SHAPE_CHANCE:
            return self._last_shapes[letter, form]
        forms = forms_of(letter)
        choices = forms.get(form) or forms["initial"]  # not every letter has a "raised" form
        traced = self.traced.get((family_of(letter), form), [])
        traced_share = min(_MOST_TRACED_CHANCE, len(traced) / _LETTERS_PER_TRACED_PATH)
        if self.fast and rng.random() < self.habits.ruqaa_share:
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
        controls = controls @ transform
        points = path.basis @ controls  # the smooth curve through the control points
        added_stroke = points[path.exit + 1 :]  # a view of what is written after the pen is lifted
        if self.fast and letter in "كطظ" and len(added_stroke):
            self._misplace(added_stroke, is_bar=letter == "ك")
        width_factor = transform[0, 0]
        dot_x = None if path.dot_x is None else path.dot_x * width_factor
        return WrittenBody(points, path.exit, dot_x, path.dotted)

    def _change_proportions(self, controls: np.ndarray, letter: str) -> None:
        """Stretch a letter's tall strokes, low strokes, tails and teeth as this hand does, in place.

        Adding `length * (scale - 1)` multiplies only that length by `scale`, and leaves the rest as it is.
        """
        habits = self.habits
        x, y = controls.T  # these are views, so changing them changes `controls`
        ascender_scale = habits.ascender_scale * self.rng.uniform(0.85, 1.15)
        rise = np.maximum(y - _ASCENDERS_FROM, 0)  # 0 except in the tall strokes
        fall = np.minimum(y - DESCENDERS_FROM, 0)  # 0 except in the low strokes
        y += rise * (ascender_scale - 1) + fall * (habits.descender_scale - 1)
        if self.fast and letter in "رزوؤ" and self.rng.random() < _LONG_TAIL_CHANCE:
            # The tail sweeps under the letters that follow.
            depth = np.maximum(DESCENDERS_FROM - y, 0)
            x += depth * self.rng.uniform(0, 1.4) * habits.scatter
        if letter in _TOOTHED:
            tooth_height = y.clip(0, _TOOTH_TOP)
            y += tooth_height * (habits.tooth_scale - 1)

    def _size_and_slant(self) -> np.ndarray:
        """Choose a random 2 x 2 matrix, so that `points @ matrix` resizes, slants and tilts one letter."""
        # Five small numbers around 0. The factors below make some of the changes weaker than others.
        log_width, log_height, log_size, slant, tilt = self.rng.normal(0, self.habits.unevenness, 5)
        width = np.exp(log_width)
        height = np.exp(0.8 * log_height)
        size = np.exp(0.7 * log_size)
        y_per_x = 0.45 * tilt
        x_per_y = 0.7 * slant
        matrix = np.array([[width, y_per_x], [x_per_y, height]])
        return np.asarray(size * matrix)

    def _bend(self, controls: np.ndarray) -> None:
        """Bend a letter, in place. One random sine wave moves its control points along x, and one along y."""
        frequencies = self.rng.normal(0, 0.16, (2, 2))  # in radians per unit; a column for each wave
        phases = self.rng.uniform(0, FULL_TURN, 2)
        angles = controls @ frequencies + phases  # (points, waves)
        controls += self.habits.wobble * np.sin(angles)

    def _misplace(self, stroke: np.ndarray, is_bar: bool) -> None:
        """Move, turn and resize the bar of ك or the stem of ط, in place. Writers add these carelessly."""
        rng = self.rng
        scatter = self.habits.scatter
        lowest = stroke[:, 1].argmin()
        foot = stroke[lowest].copy()  # the stroke turns and grows around this point

        angle = rng.normal(0, 0.17 * scatter)  # in radians
        rotation = np.array([[1, angle], [-angle, 1]])  # close enough for a small angle
        mean_log_size = 0.1 if is_bar else 0.0
        size = np.exp(rng.normal(mean_log_size, 0.2 * scatter))

        spread = (1.8, 1.5) if is_bar else (2.8, 1.8)  # along x and y
        # Student's t gives mostly small values, and sometimes a large one.
        error = rng.standard_t(df=4, size=2).clip(-4, 4)
        shift = error * scatter * spread
        if is_bar and rng.random() < _FLOATING_BAR_CHANCE:
            shift += rng.uniform(low=(-8, 1), high=(5, 8))

        turned = (stroke - foot) @ (rotation * size)
        stroke[:] = turned + foot + shift

    def _resized(self, mark: np.ndarray) -> np.ndarray:
        """Return a mark's points. Sometimes they are resized and slanted, as a careless hand writes them."""
        if self.neat or self.rng.random() > _ODD_MARK_CHANCE:
            return mark
        enlargement = np.eye(2) * self.rng.uniform(0.8, 1.7)
        lean = self.rng.normal(0, 0.2, (2, 2))
        return np.asarray(mark @ (enlargement + lean))

    def _mark_place(self, letter: str, form: str, body: WrittenBody) -> tuple[float, float]:
        """Choose the x of a letter's dots or hamza, and the gap between them and the body, in units."""
        rng = self.rng
        habits = self.habits
        x = body.dot_x
        if x is None:  # the path does not say, so the mark goes near the letter's highest point
            highest = body.points[:, 1].argmax()
            x = body.points[highest, 0] + 1
        spread = 0.7 + 2.2 * habits.shake
        x += rng.normal(habits.dot_drift, spread)
        gap = max(_SMALLEST_DOT_GAP, habits.dot_gap + rng.normal(0, 1.3))
        if not self.fast:
            return x, gap

        # Fast writing is less exact. Student's t gives mostly small values, and sometimes a large one.
        error = np.clip(rng.standard_t(df=3), -5, 5)
        x += error * 1.6 * habits.scatter
        has_dots_below = DOTS.get(letter, 0) < 0
        if form in ("initial", "raised") and has_dots_below and rng.random() < _LATE_DOTS_CHANCE:
            x += rng.uniform(0, 11) * habits.scatter
        closer = -rng.uniform(1, 4)
        further = rng.uniform(2, 12)
        gap_change = rng.choice([0, closer, further], p=[0.78, 0.08, 0.14])
        return x, gap + gap_change

    def _omits_mark(self, letter: str, form: str) -> bool:
        """Decide whether to leave out a mark that readers do not need."""
        if not self.fast:
            return False
        if letter[-1] in "أإ":
            relative_chance = 0.8
        elif letter == "ي" and form.startswith(("final", "isolated")):
            relative_chance = 0.3
        elif letter == "ة":
            relative_chance = 0.05
        else:
            return False
        return self.rng.random() < self.habits.omit_chance * relative_chance

    def mark(self, letter: str, form: str, body: WrittenBody, on_top: bool) -> np.ndarray | None:
        """Write a letter's dots, hamza or madda. Return the points, or None if the letter gets no mark.

        `on_top` says that the letter sits on the next letter.
        """
        rng = self.rng
        x, gap = self._mark_place(letter, form, body)
        if self._omits_mark(letter, form):
            return None
        carrier = letter[-1]  # of a lam-alef, this is the alef
        if carrier in "أإآؤئ":
            sign = self._resized(marks.sign(carrier, rng, hasty=self.fast))
            return marks.place(sign, body.points, x, below=carrier == "إ", gap=gap - 1)
        if letter not in DOTS or rng.random() < self.habits.forget_chance:
            return None
        dots = self._resized(marks.dots(abs(DOTS[letter]), self.habits.dots, rng))
        if letter == "ج" and form.startswith(("final", "isolated")):  # its dot is inside the bowl
            middle = len(body.points) // 2
            bowl = body.points[middle:]  # the second half of the path
            return np.asarray(dots + bowl.mean(axis=0) + _JEEM_DOT_OFFSET)
        return self._place_dots(dots, letter, form, body, x=x, gap=gap, on_top=on_top)

    def _place_dots(
        self, dots: np.ndarray, letter: str, form: str, body: WrittenBody, x: float, gap: float, on_top: bool
    ) -> np.ndarray:
        """Move dots to about `x`, and about `gap` above or below the right part of their letter's body."""
        below = DOTS[letter] < 0
        if below and on_top:  # they go under the letter that it sits on
            return marks.place(dots, body.points, x + 2, below=True, gap=gap + _STACKED_DOT_DROP)
        heights = body.points[:, 1]
        if letter == "ظ":  # its dot is over the loop, not over the stem
            loop = body.points[heights < _ZAH_LOOP_TOP]
            return marks.place(dots, loop, x - 1, below=False, gap=gap)
        if letter in "نتث" and form in ("final", "isolated"):  # their dots may sink into the bowl
            most_extra_gap = 18 if letter == "ن" else 11
            gap += self.rng.uniform(1, most_extra_gap)
            bottom = body.points[heights < heights.min() + _BOWL_BOTTOM_HEIGHT]
            return marks.place(dots, bottom, x, below=False, gap=gap)
        return marks.place(dots, body.points, x, below=below, gap=gap)
