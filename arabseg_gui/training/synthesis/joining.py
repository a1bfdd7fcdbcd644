"""Joining the letters of a hand (an imagined writer) into a word.

A sub-word is a run of joined letters. A link is the short stroke that joins two letters. In a stack, one
letter sits on top of the next. A letter's parts are arrays of points: first its body, then any others.

Points have shape (count, 2). Their x runs leftwards, and their y upwards from the baseline. Lengths are in
units: an alef is 30 units tall. The ranges of the random values were chosen by eye.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from arabseg_gui.core.alphabet import positions
from arabseg_gui.training.synthesis.paths import SPACING, line
from arabseg_gui.training.synthesis.pen import DESCENDERS_FROM, Hand, WrittenBody

_OFTEN_RESTARTED = frozenset("جحخصضطظك")  # many hands lift the pen, and write these as if they began a word
_SELDOM_RESTARTED = frozenset("هعغ")
_SELDOM = 0.15  # the chance of a rare case, as a share of the usual case's chance
_RAISED_CHANCE = 0.75  # the chance that a first letter takes a special shape to sit on the next one
_FINAL_STACK_DROP = 7  # how far below the letter on top a last letter ends
_MOST_LINK_POINTS = 6  # the most points of a joining stroke that belong to the second letter
_SMALLEST_GAP = 1.5
_MEETING_HEIGHT = 2  # a link meets the next letter at about this height,
_MEETING_RANGE = 6  # or at most this much above or below it
_PULL_TO_BASELINE = 0.15  # the share of the pen's distance from the baseline that one link takes away
_LONE_LETTER_LIFT_CHANCE = 0.4


def write_word(hand: Hand, letters: list[str]) -> list[np.ndarray]:
    """Write one word that starts at x = 0 on the baseline y = 0, and return each letter's points."""
    return _WordWriter(hand, letters).write()


class _WordWriter:
    """Writes the letters of one word in turn, and remembers where the pen is."""

    def __init__(self, hand: Hand, letters: list[str]) -> None:
        self._hand = hand
        self._habits = hand.habits
        self._rng = hand.rng
        self._letters = letters
        self._forms = positions(letters)
        # For each letter, whether the one before sits on it. One more entry stands for the word's end.
        self._is_under = [self._goes_under(index) for index in range(len(letters))] + [False]
        # For each letter written so far: its body, and then its marks and joining strokes.
        self._parts: list[list[np.ndarray]] = []
        # The same arrays, grouped into the strokes that were made without lifting the pen.
        self._strokes: list[list[np.ndarray]] = []
        # The possible paths of each letter of a ligature that is still to be written.
        self._ligature_paths: list[list[str]] = []
        self._pen_at = np.zeros(2)
        self._subword_first = 0  # the index of the current sub-word's first letter
        self._subword_x = 0.0  # where the current sub-word may start
        self._drop = 0.0  # how far stacked letters have taken the pen down in this sub-word

    def write(self) -> list[np.ndarray]:
        for index, form in enumerate(self._forms):
            self._write_letter(index)
            if form in ("final", "isolated"):
                self._place_subword()
        if self._hand.fast:
            for stroke in self._strokes:
                self._round_off(stroke)
            self._add_trails()
        return [np.concatenate(parts) for parts in self._parts]

    def _is_joined(self, index: int) -> bool:
        """Say whether a letter joins the one before it."""
        return self._forms[index] in ("medial", "final")

    def _goes_under(self, index: int) -> bool:
        """Decide whether a letter is written under the letter before it."""
        if not self._is_joined(index):
            return False
        return self._hand.stacks(self._letters[index - 1], self._letters[index], self._forms[index])

    def _write_letter(self, index: int) -> None:
        """Choose a letter's shape, write it, and join it to the letter before."""
        ends_ligature = bool(self._ligature_paths)  # the letter before began one, and left paths for this one
        if not ends_ligature:
            self._try_ligature(index)
        form = self._stacked_form(index)
        restarts = self._restarts(self._letters[index], form)
        if restarts:
            form = "initial" if form == "medial" else "isolated"
        body, parts = self._letter_parts(index, form)

        # The letter was written at the origin. Find the shift (x, y) that moves it to its place.
        if not self._is_joined(index):
            shift = self._start_subword(index)
        elif restarts:
            shift = self._join_after_lifting(body)
        elif ends_ligature:
            shift = self._pen_at - body.points[0]
        elif self._is_under[index]:
            shift = self._join_underneath(index, body)
        else:
            self._add_with_link(body, parts)
            return
        self._add_letter(body, parts, shift)

    def _try_ligature(self, index: int) -> None:
        """Let the hand decide whether this letter and the next make a ligature, and if so, keep its paths."""
        if self._is_under[index]:
            return
        pair = slice(index, index + 2)
        self._ligature_paths = self._hand.ligature(self._letters[pair], self._forms[pair])
        if self._ligature_paths:
            self._is_under[index + 1] = False  # the ligature replaces a stack

    def _stacked_form(self, index: int) -> str:
        """Choose the name of a letter's form, by which its shapes are looked up.

        It is usually the letter's position, such as "medial". Two stacked letters have special shapes.
        The lower letter gets "medial under" or "final under". An initial letter on top often gets "raised".
        """
        form = self._forms[index]
        is_lower_letter = self._is_under[index]
        if is_lower_letter:
            return f"{form} under"
        is_upper_letter = self._is_under[index + 1]
        if form == "initial" and is_upper_letter and self._rng.random() < _RAISED_CHANCE:
            return "raised"
        return form

    def _restarts(self, letter: str, form: str) -> bool:
        """Decide whether to lift the pen, and write a joined letter as if it began a word."""
        if form not in ("medial", "final") or self._ligature_paths:
            return False
        if letter in _OFTEN_RESTARTED:
            return self._rng.random() < self._habits.restart_chance
        if letter in _SELDOM_RESTARTED:
            return self._rng.random() < self._habits.restart_chance * _SELDOM
        return False

    def _letter_parts(self, index: int, form: str) -> tuple[WrittenBody, list[np.ndarray]]:
        """Write a letter on its own. Return its body, and the points of all its parts."""
        letter = self._letters[index]
        if self._ligature_paths:
            own_paths = self._ligature_paths.pop(0)
            notation = str(self._rng.choice(own_paths))
        else:
            notation = self._hand.allograph(letter, form)
        body = self._hand.body(letter, notation)
        parts = [body.points]
        if not body.dotted:
            mark = self._hand.mark(letter, form, body, on_top=self._is_under[index + 1])
            if mark is not None:
                parts.append(mark)
        if self._rng.random() < self._habits.retrace_chance:  # write over it again, slightly shifted
            second_body = self._hand.body(letter, notation)
            parts.append(second_body.points + self._rng.normal(0, 0.8, 2))
        return body, parts

    def _add_letter(self, body: WrittenBody, parts: list[np.ndarray], shift: np.ndarray) -> None:
        """Move a letter's parts by `shift`, and add them to the word. Its body continues the last stroke."""
        moved_parts = [points + shift for points in parts]
        self._parts.append(moved_parts)
        moved_body = moved_parts[0]
        # This slice is a view, so smoothing the stroke later also changes the letter.
        self._strokes[-1].append(moved_body[: body.exit + 1])
        self._pen_at = body.points[body.exit] + shift

    def _start_subword(self, index: int) -> np.ndarray:
        """Begin a sub-word. Its first letter's shift is zero, since the sub-word is later moved whole."""
        self._strokes.append([])
        self._subword_first = index
        self._drop = 0.0
        return np.zeros(2)

    def _join_after_lifting(self, body: WrittenBody) -> np.ndarray:
        """End the letter before with a link, and lift the pen.

        Return the shift (x, y) that puts `body`, the next letter, at about the end of that link.
        """
        rng = self._rng
        length = self._habits.link_length * rng.uniform(0.5, 1.5) + 1
        end = self._pen_at + np.array([length, rng.normal(0.5, 1)])
        self._parts[-1].append(line(self._pen_at, end, sag=rng.uniform(0, 1)))
        self._strokes.append([])
        # The link meets the body's rightmost point (its smallest x) near the baseline.
        heights = body.points[:, 1]
        near_baseline = body.points[np.abs(heights - _MEETING_HEIGHT) < _MEETING_RANGE]
        meeting = body.points[0]
        if len(near_baseline):
            rightmost = near_baseline[:, 0].argmin()
            meeting = near_baseline[rightmost]
        meeting = meeting * (1, rng.random())  # use only a part of its y, since the heights need not match
        gap = rng.triangular(-2, 0, 5)  # negative for an overlap
        return np.asarray(end - meeting + (gap, 0))

    def _join_underneath(self, index: int, body: WrittenBody) -> np.ndarray:
        """Return the shift that hangs a body under the letter before, and note how far the pen goes down."""
        entry = body.points[0]
        if self._forms[index] == "medial":
            exit_point = body.points[body.exit]
            self._drop += entry[1] - exit_point[1]
        else:
            self._drop += _FINAL_STACK_DROP
        return np.asarray(self._pen_at - entry)

    def _link(self) -> tuple[np.ndarray, np.ndarray]:
        """Write the stroke from the pen to the next letter. Return its points, and where it ends."""
        rng = self._rng
        length = self._habits.link_length * rng.uniform(0.4, 1.6)
        stretch_chance = 0.03 if self._hand.fast else 0.02
        if rng.random() < stretch_chance:
            length += rng.uniform(5, 20)
        # The pen slowly comes back to the baseline, which stacked letters have lowered by `_drop`.
        off_baseline = np.clip(self._pen_at[1] + self._drop, -5, 5)
        rise = rng.normal(0, 0.07 * length) - _PULL_TO_BASELINE * off_baseline
        end = self._pen_at + np.array([length, rise])
        return line(self._pen_at, end, sag=rng.uniform(0, 0.1) * length), end

    def _add_with_link(self, body: WrittenBody, parts: list[np.ndarray]) -> None:
        """Write a link, and add a letter at its end.

        The link's first part belongs to the letter before, and a short second part to the new letter.
        """
        link, end = self._link()
        second_count = min(len(link) // 3, _MOST_LINK_POINTS)
        first_count = len(link) - second_count
        second_part = link[first_count:]
        lifts_pen = self._rng.random() < self._habits.lift_chance
        if lifts_pen:  # only a quarter of the first part is written, which leaves a gap
            first_count //= 4
        first_part = link[:first_count]
        self._parts[-1].append(first_part)
        self._strokes[-1].append(first_part)
        if lifts_pen:
            self._strokes.append([])
        else:
            self._strokes[-1].append(second_part)
        self._add_letter(body, parts, shift=end - body.points[0])
        self._parts[-1].append(second_part)  # the last letter is now the new one

    def _place_subword(self) -> None:
        """Move the finished sub-word to its place, and choose where the next may start."""
        rng = self._rng
        subword = self._parts[self._subword_first :]
        if self._hand.fast:
            self._tilt(subword)
        bodies = [parts[0] for parts in subword]
        x, y = np.concatenate(bodies).T

        # Raise the sub-word by half or more of what its stacked letters went down, and add some unevenness.
        lift = self._drop * rng.uniform(0.5, 1)
        lift += rng.normal(0, 0.5 + 2 * self._habits.shake)
        if len(subword) == 1 and rng.random() < _LONE_LETTER_LIFT_CHANCE:
            depth_below_baseline = max(0, -y.min())
            lift += depth_below_baseline * rng.uniform(0.3, 1)
        shift = np.array([self._subword_x - x.min(), lift])
        for parts in subword:
            for points in parts:
                points += shift

        # The next sub-word may start over a tail, which is ink well below the baseline.
        end = x.max()
        x_without_tails = x[y + lift > DESCENDERS_FROM]
        if len(x_without_tails):
            tail_length = end - x_without_tails.max()
            end -= rng.random() * tail_length
        gap = max(_SMALLEST_GAP, self._habits.gap + rng.normal(1, 2))
        self._subword_x = float(end + shift[0] + gap)

    def _tilt(self, subword: list[list[np.ndarray]]) -> None:
        """Let a sub-word start above the baseline and come down to it, in place."""
        last_body = subword[-1][0]
        pivot_x = 0.75 * last_body[:, 0].mean()  # points before this x go up, and those after it go down
        slope = self._habits.descent + self._rng.normal(0, 0.035)
        for parts in subword:
            for points in parts:
                points[:, 1] += slope * (pivot_x - points[:, 0])

    def _round_off(self, stroke: list[np.ndarray]) -> None:
        """Smooth one unbroken stroke, in place, as fast writing does.

        `stroke` holds its parts in writing order. Each point first takes the x of a point a little earlier
        or later on the stroke. This opens sharp turns into loops or arches. Then the points are blurred.
        """
        points = np.concatenate(stroke)
        indices = np.arange(len(points))
        lag = self._habits.lag + self._rng.normal(0, 0.25)
        # Dividing by SPACING turns a length into a number of points.
        lagged_indices = indices + lag / SPACING
        points[:, 0] = np.interp(lagged_indices, indices, points[:, 0])
        sigma = self._habits.rounding / SPACING
        points = gaussian_filter1d(points, sigma, axis=0, mode="nearest", truncate=2.5)
        # Copy the result back. The parts share their memory with the letters.
        start = 0
        for part in stroke:
            part[:] = points[start : start + len(part)]
            start += len(part)

    def _add_trails(self) -> None:
        """Add a few trails: lines that appear when the pen is not lifted after a non-joining letter."""
        for index in range(1, len(self._letters)):
            if self._letters[index - 1] not in "رزدذو":
                continue
            chance = self._habits.trail_chance
            if self._letters[index] not in "ةه":
                chance *= _SELDOM
            if self._rng.random() < chance:
                self._add_trail(self._parts[index - 1], self._parts[index])

    def _add_trail(self, before: list[np.ndarray], after: list[np.ndarray]) -> None:
        """Draw a line from the end of one letter's body to the start of the next. Each letter gets half."""
        body_before = before[0]
        body_after = after[0]
        trail = line(body_before[-1], body_after[0], sag=self._rng.normal(0, 1))
        half = len(trail) // 2
        before.append(trail[:half])
        after.append(trail[half:])
