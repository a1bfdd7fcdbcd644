"""Writing a word with the allographs, in a hand drawn at random."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from arabseg_gui.core.alphabet import DOTS, Position, positions
from arabseg_gui.training.synthesis import marks, ruqaa
from arabseg_gui.training.synthesis.allographs import BODIES
from arabseg_gui.training.synthesis.paths import SPACING, line, parse_path

Traced = dict[tuple[str, str], list[str]]
"""Further paths for a family and form."""

_CARRIERS = {"أ": "ا", "إ": "ا", "آ": "ا", "ؤ": "و"}
_FAMILIES = {letter: family for family in BODIES if family != "لا" for letter in family}
_BEGUN_AFRESH = frozenset("جحخصضطظكهعغ")  # many hands lift the pen, and write these as if they began a word
_TOOTHED = frozenset("بتثنيئسش")
_SITS_ON_MEEM_OR_YEH = frozenset("لبتنيثكفس")
_FINE_PEN = 3.5


def family_of(letter: str) -> str:
    """Find a letter's key in BODIES."""
    return "لا" if len(letter) == 2 else _FAMILIES[_CARRIERS.get(letter, letter)]


def forms_of(letter: str) -> dict[str, list[str]]:
    return BODIES[family_of(letter)]


@cache
def _ruqaa_paths(letter: str, form: str) -> list[str]:
    if len(letter) == 2:
        return ruqaa.BODIES["لا"][form]
    body = _CARRIERS.get(letter, letter)
    keys = [key for key in ruqaa.BODIES if body in key and key != "لا"]
    return [path for key in keys for path in ruqaa.BODIES[key].get(form, ())]


class Hand:
    """One imagined writer's habits. A `running` hand writes fast: smoothly, and with ruqaa's short cuts."""

    def __init__(
        self,
        rng: np.random.Generator,
        stack: bool | None = None,
        neat: bool = False,
        pen: float = 2.0,
        traced: Traced | None = None,
        running: bool = False,
    ) -> None:
        self.rng = rng
        self.traced = traced or {}
        self.shake = rng.uniform(0.15, 0.45 if neat else 1.0)
        self.link = rng.uniform(3, 7) if neat else float(np.exp(rng.uniform(-0.7, 2.5))) + 0.3 * pen
        self.gap = pen + (rng.uniform(3, 7) if neat else rng.triangular(-2, 2, 17))
        self.tall = rng.uniform(0.85, 1.2) if neat else rng.uniform(0.5, 1.8)
        self.deep = rng.uniform(0.7, 1.45)
        self.dot_gap = pen + (rng.uniform(2, 6) if neat else rng.triangular(1, 4, 12))
        self.dot_drift = 0.0 if neat else rng.normal(1, 1.8)  # dots are added last, and often land late
        self.teeth = 1.0 if neat else rng.triangular(0.55, 1, 1.25)
        self.dots = marks.DotStyle.random(rng)
        self.stacking = (0.0, 0.3, 0.9)[rng.integers(3)] if stack is None else float(stack)
        self.lifts = 0.15 if not neat and rng.random() < 0.15 else 0.0
        self.restarting = 0.0 if neat else (0.0, 0.15, 0.7)[rng.integers(3)]
        self.forgetful = 0.0 if neat else 0.006
        self.retracing = 0.0 if neat else 0.012
        self.neat = neat
        self.running = running
        self.ruqaa = 0.0
        self.unwritten = 0.0
        self._habits: dict[tuple[str, str], str] = {}
        if running:
            self._hurry(pen)
        # How much each letter differs from its allograph: in size and slant, and by bends within it.
        self.unevenness = 0.07 + 0.16 * self.shake
        self.wobble = 1.8 * self.shake
        if not neat:
            self.unevenness = 0.1 + 0.22 * self.shake + 0.025 * running
            self.wobble = 0.6 + 2.4 * self.shake
        # Dots made with a thick pen stand further apart, or they would run together.
        self.dots = replace(self.dots, size=self.dots.size * max(1.0, pen / _FINE_PEN))

    def _hurry(self, pen: float) -> None:
        rng = self.rng
        self.ruqaa = float(np.clip(rng.uniform(-0.1, 1.15), 0.05, 0.92))
        self.shake = rng.uniform(0.15, 0.65)
        self.link = float(np.exp(rng.uniform(-0.7, 2.0))) + 0.4 * pen
        self.gap = pen + rng.triangular(-2, 2, 9)
        self.tall = rng.triangular(0.55, 1, 1.7)
        self.teeth = rng.triangular(0.7, 1, 1.3)
        self.stacking = float(np.clip(self.ruqaa + rng.normal(0, 0.3), 0, 0.95))
        self.restarting *= 0.6
        self.lifts *= 0.5
        self.dot_gap = pen + rng.triangular(0.5, 3, 10)
        self.dots = marks.DotStyle(
            (0.1, 0.7, 0.97)[rng.integers(3)],
            rng.uniform(0.55, 1.25),
            self.dots.tick,
            0.7 * rng.random() ** 2,
        )
        self.unwritten = (0.02, 0.1, 0.5)[rng.integers(3)]
        self.rounding = rng.uniform(0.4, 1.9)
        self.lag = rng.normal(0, 0.55)
        self.scatter = rng.triangular(0.3, 0.8, 1.7)  # of the strokes that are added afterwards
        self.dot_drift *= self.scatter + 0.6
        self.trailing = (0.0, 0.05, 0.4)[rng.integers(3)]
        self.descent = self.ruqaa * rng.triangular(-0.05, 0.08, 0.35)

    def _flow(self, stroke: list[np.ndarray]) -> None:
        """Round off one unbroken stroke, in place, as speed does.

        Letting x run ahead of y, or behind it, opens sharp turns into loops or arches.
        """
        points = np.concatenate(stroke)
        steps = np.arange(len(points))
        points[:, 0] = np.interp(steps + (self.lag + self.rng.normal(0, 0.25)) / SPACING, steps, points[:, 0])
        points = gaussian_filter1d(points, self.rounding / SPACING, axis=0, mode="nearest", truncate=2.5)
        start = 0
        for part in stroke:
            part[:] = points[start : start + len(part)]
            start += len(part)

    def _ligature(self, letters: list[str], forms: list[Position]) -> list[list[str]]:
        """Choose the paths for two letters that this hand writes as one. Return none if it does not."""
        for ligature in ruqaa.LIGATURES if self.running and len(letters) == 2 else ():
            if letters[0] in ligature.firsts and letters[1] in ligature.seconds:
                paths = [ligature.first.get(forms[0], []), ligature.second.get(forms[1], [])]
                if all(paths) and self.rng.random() < 0.6 * self.ruqaa:
                    return paths
        return []

    def _stacks(self, upper: str, lower: str, form: Position) -> bool:
        if f"{form} under" not in forms_of(lower):
            return False
        if lower in "جحخ":
            return bool(self.rng.random() < self.stacking)
        usual = upper == "ل" or self.stacking == 1 or (self.running and upper + lower == "في")
        chance = self.stacking if usual else 0.5 * self.stacking
        return upper in _SITS_ON_MEEM_OR_YEH and bool(self.rng.random() < chance)

    def _allograph(self, letter: str, form: str) -> str:
        rng = self.rng
        forms = forms_of(letter)
        if self.running and (letter, form) in self._habits and rng.random() < 0.6:
            return self._habits[letter, form]
        choices = forms.get(form) or forms["initial"]
        real = self.traced.get((family_of(letter), form))
        if self.running and rng.random() < self.ruqaa:
            choices = _ruqaa_paths(letter, form) or choices
        elif real and rng.random() < min(0.35, len(real) / 50):
            choices = real
        self._habits[letter, form] = choices[rng.integers(len(choices))]
        return self._habits[letter, form]

    def _body(self, letter: str, notation: str) -> tuple[np.ndarray, int, float | None, bool]:
        rng = self.rng
        path = parse_path(notation)
        traced = "." in notation  # these have many controls, and shaking each fully would fray them
        controls = path.controls + rng.normal(0, self.shake / (2 if traced else 1), path.controls.shape)
        y = controls[:, 1]
        y += np.maximum(y - 12, 0) * (self.tall * rng.uniform(0.85, 1.15) - 1) + np.minimum(y + 3, 0) * (
            self.deep - 1
        )
        if self.running and letter in "رزوؤ" and rng.random() < 0.3:  # a tail that sweeps under what follows
            controls[:, 0] += np.maximum(-y - 3, 0) * rng.uniform(0, 1.4) * self.scatter
        if letter in _TOOTHED:
            y += y.clip(0, 10) * (self.teeth - 1)
        wide, high, both, lean, tilt = rng.normal(0, self.unevenness, 5)
        shape = np.exp(0.7 * both) * np.array([[np.exp(wide), 0.45 * tilt], [0.7 * lean, np.exp(0.8 * high)]])
        dot_x = None if path.dot_x is None else path.dot_x * shape[0, 0]
        waves = np.sin(controls @ rng.normal(0, 0.16, (2, 2)) + rng.uniform(0, 6.3, 2))
        controls += self.wobble * waves
        points = path.basis @ (controls @ shape)
        if self.running and letter in "كطظ" and len(added := points[path.exit + 1 :]):
            self._misplace(added, letter == "ك")
        return points, path.exit, dot_x, path.dotted

    def _misplace(self, stroke: np.ndarray, bar: bool) -> None:
        """Move, turn and lengthen a stem or a kaf's bar, in place. They are added last, and carelessly."""
        rng = self.rng
        foot = stroke[stroke[:, 1].argmin()].copy()
        turn = rng.normal(0, 0.17 * self.scatter)
        shape = np.array([[1, turn], [-turn, 1]]) * np.exp(rng.normal(0.1 * bar, 0.2 * self.scatter))
        away = rng.standard_t(4, 2).clip(-4, 4) * self.scatter * ((1.8, 1.5) if bar else (2.8, 1.8))
        if bar and rng.random() < 0.2:
            away += rng.uniform((-8, 1), (5, 8))
        stroke[:] = (stroke - foot) @ shape + foot + away

    def _sized(self, mark: np.ndarray) -> np.ndarray:
        """Return a mark, which a careless hand now and then makes as large as a letter, or lets lean."""
        if self.neat or self.rng.random() > 0.25:
            return mark
        return np.asarray(mark @ (np.eye(2) * self.rng.uniform(0.8, 1.7) + self.rng.normal(0, 0.2, (2, 2))))

    def _marks(
        self, letter: str, form: str, body: np.ndarray, dot_x: float | None, stacked: bool
    ) -> list[np.ndarray]:
        rng = self.rng
        last = letter[-1]
        x = body[body[:, 1].argmax(), 0] + 1 if dot_x is None else dot_x
        x += rng.normal(self.dot_drift, 0.7 + 2.2 * self.shake)
        gap = max(2.5, self.dot_gap + rng.normal(0, 1.3))
        if self.running:
            x += np.clip(rng.standard_t(3), -5, 5) * 1.6 * self.scatter
            if form in ("initial", "raised") and DOTS.get(letter, 0) < 0 and rng.random() < 0.3:
                x += rng.uniform(0, 11) * self.scatter
            gap += rng.choice([0, -rng.uniform(1, 4), rng.uniform(2, 12)], p=[0.78, 0.08, 0.14])
        optional = last in "أإة" or (last == "ي" and form.startswith(("final", "isolated")))
        if (
            self.running
            and optional
            and rng.random() < self.unwritten * (0.8 if last in "أإ" else 0.3 if last == "ي" else 0.05)
        ):
            return []
        if last in "أإآؤئ":
            return [
                marks.place(self._sized(marks.sign(last, rng, self.running)), body, x, last == "إ", gap - 1)
            ]
        count = DOTS.get(letter, 0)
        if not count or rng.random() < self.forgetful:
            return []
        mark = self._sized(marks.dots(abs(count), self.dots, rng))
        if letter == "ج" and form.startswith(("final", "isolated")):
            return [mark + body[-len(body) // 2 :].mean(axis=0) + np.array([-3, 4])]
        if count < 0 and stacked:  # under the letter that it sits on
            return [marks.place(mark, body, x + 2, True, gap + 11)]
        if letter == "ظ":
            return [marks.place(mark, body[body[:, 1] < 13], x - 1, False, gap)]
        if letter in "نتث" and form in ("final", "isolated"):
            gap += rng.uniform(1, 18 if letter == "ن" else 11)
            return [marks.place(mark, body[body[:, 1] < body[:, 1].min() + 5], x, False, gap)]
        return [marks.place(mark, body, x, count < 0, gap)]

    def write(self, letters: list[str]) -> list[np.ndarray]:
        """Write one word that starts at x = 0 on the baseline y = 0, and return each letter's points."""
        rng = self.rng
        forms = positions(letters)
        joined = [form in ("medial", "final") for form in forms]
        under = [
            joined[i] and self._stacks(letters[i - 1], letters[i], forms[i]) for i in range(len(letters))
        ]
        under.append(False)
        parts: list[list[np.ndarray]] = []
        strokes: list[list[np.ndarray]] = []
        ligature: list[list[str]] = []
        pen = np.zeros(2)
        edge = 0.0
        first = 0
        drop = 0.0
        for i, letter in enumerate(letters):
            tied = bool(ligature)
            if (
                not tied
                and not under[i]
                and (ligature := self._ligature(letters[i : i + 2], forms[i : i + 2]))
            ):
                under[i + 1] = False
            form: str = f"{forms[i]} under" if under[i] else forms[i]
            if form == "initial" and under[i + 1] and rng.random() < 0.75:
                form = "raised"
            afresh = form in ("medial", "final") and letter in _BEGUN_AFRESH and not ligature
            if afresh := afresh and rng.random() < self.restarting * (0.15 if letter in "هعغ" else 1):
                form = "initial" if form == "medial" else "isolated"
            notation = str(rng.choice(ligature.pop(0))) if ligature else self._allograph(letter, form)
            body, exit_at, dot_x, dotted = self._body(letter, notation)
            if afresh or not joined[i]:
                strokes.append([])
            linked = False
            own = [body] + ([] if dotted else self._marks(letter, form, body, dot_x, under[i + 1]))
            if rng.random() < self.retracing:  # the writer goes over the letter again
                own.append(self._body(letter, notation)[0] + rng.normal(0, 0.8, 2))
            if not joined[i]:
                first = i
                drop = 0.0
                shift = np.zeros(2)
            elif afresh:
                end = pen + np.array([self.link * rng.uniform(0.5, 1.5) + 1, rng.normal(0.5, 1)])
                parts[-1].append(line(pen, end, rng.uniform(0, 1)))
                on_line = body[np.abs(body[:, 1] - 2) < 6]
                meets = on_line[on_line[:, 0].argmin()] if len(on_line) else body[0]
                shift = end - meets * (1, rng.random()) + (rng.triangular(-2, 0, 5), 0)
            elif tied:
                shift = pen - body[0]
            elif under[i]:
                shift = pen - body[0]
                drop = drop + (body[0, 1] - body[exit_at, 1] if forms[i] == "medial" else 7)
            else:
                length = self.link * rng.uniform(0.4, 1.6) + (
                    rng.uniform(5, 20) if rng.random() < (0.03 if self.running else 0.02) else 0
                )
                entry = pen + np.array(
                    [length, rng.normal(0, 0.07 * length) - 0.15 * np.clip(pen[1] + drop, -5, 5)]
                )
                link = line(pen, entry, rng.uniform(0, 0.1) * length)
                shift = entry - body[0]
                share = len(link) - min(len(link) // 3, 6)
                parts[-1].append(link[: share // 4 if rng.random() < self.lifts else share])
                own.append(link[share:] - shift)
                strokes[-1].append(parts[-1][-1])
                if not (linked := len(parts[-1][-1]) == share):
                    strokes.append([])
            parts.append([points + shift for points in own])
            strokes[-1] += [parts[-1][-1]] * linked + [parts[-1][0][: exit_at + 1]]
            pen = body[exit_at] + shift
            if forms[i] in ("final", "isolated"):
                edge = self._settle(parts[first:], edge, drop)
        for stroke in strokes if self.running else ():
            self._flow(stroke)
        for i in range(1, len(letters)) if self.running else ():
            # After a letter that does not join, a quick pen may stay on the paper.
            if letters[i - 1] in "رزدذو" and rng.random() < self.trailing * (
                1 if letters[i] in "ةه" else 0.15
            ):
                trail = line(parts[i - 1][0][-1], parts[i][0][0], rng.normal(0, 1))
                parts[i - 1].append(trail[: len(trail) // 2])
                parts[i].append(trail[len(trail) // 2 :])
        return [np.concatenate(points) for points in parts]

    def _settle(self, subword: list[list[np.ndarray]], edge: float, drop: float) -> float:
        """Move a finished run of joined letters to its place; return where the next may start."""
        if self.running:  # each run starts above the line and comes down to it
            end = subword[-1][0][:, 0].mean()
            slope = self.descent + self.rng.normal(0, 0.035)
            for letter in subword:
                for points in letter:
                    points[:, 1] += slope * (0.75 * end - points[:, 0])
        bodies = np.concatenate([letter[0] for letter in subword])
        lift = drop * self.rng.uniform(0.5, 1) + self.rng.normal(0, 0.5 + 2 * self.shake)
        if len(subword) == 1 and self.rng.random() < 0.4:  # a lone bowl is often set on the line
            lift -= min(0, bodies[:, 1].min()) * self.rng.uniform(0.3, 1)
        shift = np.array([edge - bodies[:, 0].min(), lift])
        for letter in subword:
            for points in letter:
                points += shift
        above = bodies[bodies[:, 1] + lift > -3, 0]
        reach = bodies[:, 0].max()
        if len(above):  # the next letter may sit over a tail
            reach -= self.rng.random() * (reach - above.max())
        return float(reach + shift[0] + max(1.5, self.gap + self.rng.normal(1, 2)))
