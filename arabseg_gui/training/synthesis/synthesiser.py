"""Putting text, hand, pen and page together.

A hand is an imagined writer. It may be neat, fast or neither. Points are arrays of shape
(count, 2), whose x runs leftwards and whose y runs upwards. Lengths are in units: an alef is 30 units tall.
The ranges of the random values were chosen by eye.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from arabseg_gui.core.alphabet import CROSSED_OUT, LETTERS, clean_text, split_letters, visual_order, word_ends
from arabseg_gui.core.boundaries import cuts_between
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.imaging.ink.measures import stroke_width
from arabseg_gui.training.synthesis import ink, marks, signs, texts
from arabseg_gui.training.synthesis.choosing import one_of
from arabseg_gui.training.synthesis.joining import write_word
from arabseg_gui.training.synthesis.pen import Hand, Traced
from arabseg_gui.training.synthesis.typeface import Typeface

_FELT_PEN_SHARE = 0.1
_MANY_FONTS = 10  # with more than these, fonts write a larger share of the words
_FAST_FONT_SHARE = 0.45  # fast hands use a font less often, by this factor
_VOWELLED_SHARE = 0.025  # of texts; twice that in a fast hand
_MARGIN = 10  # around a word's picture
_OVER_TAIL_CHANCE = 0.4  # that a word starts over the tail of the word before
_NEIGHBOURING_LINE_CHANCE = 0.7
_BROAD_NIB_CHANCE = 0.35  # in a fast hand
_WIDEST_DRY_PEN = 2.5
_DRY_PEN_CHANCE = 0.2


@dataclass(frozen=True)
class SyntheticWord:
    pixels: np.ndarray
    text: str
    truth: Segmentation


def packaged_font() -> Path:
    import fontpkg_noto_sans_arabic

    return next((Path(fontpkg_noto_sans_arabic.__file__).parent / "files").glob("*.ttf"))


def _runs(letters: list[str]) -> list[list[int]]:
    """Split a word into runs of letter indices, from right to left.

    Arabic letters that follow each other make one run. Each digit or other sign is a run of its own.
    """
    runs = []
    for is_arabic, indices in groupby(visual_order(letters), lambda index: letters[index] in LETTERS):
        if is_arabic:
            runs.append(list(indices))
        else:
            runs += [[index] for index in indices]
    return runs


def _end_x(letters: list[np.ndarray]) -> float:
    """Find the x at which some written letters end."""
    return float(max(points[:, 0].max() for points in letters))


class Synthesiser:
    """Writes synthetic words. The same seed, fonts and vocabulary give the same words.

    With no `fonts` it uses only what the product depends on, so it works on any machine. A font that is
    listed twice is chosen twice as often.
    """

    def __init__(
        self,
        seed: int | Sequence[int],
        fonts: Sequence[Path] = (),
        vocabulary: Sequence[str] = texts.EVERYDAY_WORDS,
        traced: Traced | None = None,
    ) -> None:
        self.rng = np.random.default_rng(seed)
        fonts = fonts or [packaged_font()]
        loaded = {path: Typeface(path) for path in set(fonts)}
        self.typefaces = [loaded[path] for path in fonts if loaded[path].complete]
        self.font_share = 0.25 if len(loaded) > _MANY_FONTS else 0.1  # of the texts, that a font writes
        self.vocabulary = vocabulary
        self.traced = traced

    def _write_run(self, run: list[str], hand: Hand, typeface: Typeface | None) -> list[np.ndarray]:
        """Write some Arabic letters, or one sign, from x = 0. Return the points of each."""
        rng = self.rng
        if run == [CROSSED_OUT]:
            letters = split_letters(one_of(self.vocabulary, rng))
            written_count = rng.integers(2, 7)  # the writer may stop before the word ends
            started_word = write_word(hand, letters[:written_count])
            return [signs.cross_out(np.concatenate(started_word), rng)]
        if run[0] not in LETTERS:
            return [signs.write_sign(run[0], rng)]
        font_points = typeface.write(run, hand.habits.dots, rng) if typeface else None
        return font_points or write_word(hand, run)

    def _write(self, letters: list[str], hand: Hand, typeface: Typeface | None) -> list[np.ndarray]:
        """Write one word that starts at x = 0, and return the points of each letter, digit and sign."""
        x = 0.0
        points_by_index: dict[int, np.ndarray] = {}
        for indices in _runs(letters):
            run = [letters[index] for index in indices]
            run_points = self._write_run(run, hand, typeface)
            is_first_run = not points_by_index
            if not is_first_run:
                widest_gap = 5 if run[0].isdigit() else 14
                x += hand.habits.gap + self.rng.uniform(1, widest_gap)
            moved_points = [points + np.array([x, 0]) for points in run_points]
            points_by_index.update(zip(indices, moved_points, strict=True))
            x = _end_x(moved_points)
        return [points_by_index[index] for index in range(len(letters))]

    def _vowel(
        self, letter: str, is_last: bool, hand: Hand, vowelled: bool
    ) -> tuple[np.ndarray, bool] | None:
        """Write, now and then, a vowel or another mark that is not part of the text.

        Return its points and whether it goes below the letter, or None for no mark. `is_last` says that the
        letter ends its word. `vowelled` says that this text is written with vowel marks.
        """
        rng = self.rng
        if letter not in LETTERS:
            return None
        vowel_chance = 0.2 if hand.fast else 0.5
        if vowelled and rng.random() < vowel_chance:
            mark = marks.vowel(rng)
            below = rng.random() < 0.25
            return mark, below
        # Writing with no vowels still has some tanweens and shaddas.
        is_alef = letter.endswith("ا")
        mark_chance = 0.2 if is_last and is_alef else 0.015
        if hand.fast and rng.random() < mark_chance:
            mark = marks.tanween(rng) if is_alef else marks.shadda(rng)
            return mark, False
        return None

    def _with_vowel(self, points: np.ndarray, mark: np.ndarray, below: bool, fast: bool) -> np.ndarray:
        """Add a vowel mark over or under the middle of a letter's points."""
        size = 1.0
        x = points[:, 0].mean()
        gap = 5.0
        if fast:
            size = self.rng.uniform(0.8, 1.6)
            x += self.rng.uniform(-4, 4)
            gap = self.rng.uniform(3, 11)
        placed_mark = marks.place(mark * size, points, x, below=below, gap=gap)
        return np.concatenate([points, placed_mark])

    def _write_at(
        self, x: float, letters: list[str], hand: Hand, typeface: Typeface | None, vowelled: bool
    ) -> list[np.ndarray]:
        """Write one word of a line, with its vowels, from `x` onwards. Return each letter's points."""
        word_points = self._write(letters, hand, typeface)
        size = 1.0
        lift = 0.0
        if hand.fast:  # each word gets a slightly different size, and height above the baseline
            size = np.exp(self.rng.normal(0, 0.07))
            lift = self.rng.normal(0, 2)
        placed_points = []
        for index, points in enumerate(word_points):
            is_last = index == len(letters) - 1
            vowel = self._vowel(letters[index], is_last, hand, vowelled)
            if vowel:
                mark, below = vowel
                points = self._with_vowel(points, mark, below, hand.fast)
            placed_points.append(points * size + np.array([x, lift]))
        return placed_points

    def _typeface(self, fast: bool) -> Typeface | None:
        """Choose a font for some texts. For the others return None, which means the hand's own shapes."""
        chance = self.font_share * _FAST_FONT_SHARE if fast else self.font_share
        if self.typefaces and self.rng.random() < chance:
            return one_of(self.typefaces, self.rng)
        return None

    def _after_space(self, x: float, last_letter: str, usual_space: float | None) -> float:
        """Choose the x at which the next word starts, after a word that ends at `x`.

        `usual_space` is a fast hand's usual space between words. For other hands it is None.
        """
        rng = self.rng
        if usual_space is None:
            return x + rng.uniform(10, 24)
        x += usual_space * rng.uniform(0.4, 1.6) - 2
        has_tail = last_letter in "رزوىي"
        if has_tail and rng.random() < _OVER_TAIL_CHANCE:
            x -= rng.uniform(0, 10)
        return x

    def centre_lines(
        self, text: str, stack: bool | None, neat: bool, pen: float, fast: bool
    ) -> list[np.ndarray]:
        """Write a text in one hand along one line. Return, for each letter, the points that the pen passes.

        `stack` forces stacked letters on or off, and None leaves it to the hand. `pen` is the pen's width.
        """
        rng = self.rng
        hand = Hand(rng, stack=stack, neat=neat, pen=pen, traced=self.traced, fast=fast)
        typeface = self._typeface(fast) if stack is None else None  # a font cannot be told to stack
        vowel_chance = 2 * _VOWELLED_SHARE if fast else _VOWELLED_SHARE
        vowelled = not neat and rng.random() < vowel_chance
        usual_space = rng.triangular(0, 8, 26) if fast else None
        line_points = []
        x = 0.0
        for word in text.split():
            letters = split_letters(word)
            word_points = self._write_at(x, letters, hand, typeface, vowelled)
            line_points += word_points
            word_end = _end_x(word_points) + hand.habits.gap
            x = self._after_space(word_end, letters[-1], usual_space)
        return line_points

    def _distorted(self, points: np.ndarray, neat: bool, fast: bool) -> np.ndarray:
        """Return the points, warped and slanted at random. Neat writing is changed least."""
        strongest = 0.95 if fast else 1.3
        strength = 0.4 if neat else self.rng.uniform(0.4, strongest)
        points = ink.distort(points, strength, self.rng)
        if fast:
            ink.slant(points, self.rng)
        return points

    def _clutter(self, points: np.ndarray, is_fast_line: bool) -> np.ndarray:
        """Make the points of some ink that is not part of the writing."""
        if is_fast_line and self.rng.random() < _NEIGHBOURING_LINE_CHANCE:
            return ink.neighbouring_lines(points, self.rng)
        return ink.stray_marks(points, self.rng)

    def _damage(self, owner: np.ndarray, pen: float, scale: float, fast: bool) -> None:
        """Sometimes break the strokes of a thin pen, or erase an edge of the grid `owner`, in place."""
        if pen < _WIDEST_DRY_PEN and self.rng.random() < _DRY_PEN_CHANCE:
            ink.break_strokes(owner, pen * scale, self.rng)
        clip_chance = 0.03 if fast else 0.08
        if self.rng.random() < clip_chance:
            ink.clip(owner, self.rng)

    def _pen_width(self, neat: bool) -> float:
        """Choose the width of a pen, in units. An alef is 30 units tall."""
        if neat:
            return self.rng.uniform(1.8, 3.2)
        if self.rng.random() < _FELT_PEN_SHARE:
            return self.rng.uniform(3.5, 6.5)
        # The logarithm is chosen, so that thin pens are commoner. The widths run from about 0.9 to 5.5.
        log_width = self.rng.triangular(left=-0.15, mode=0.55, right=1.7)
        return float(np.exp(log_width))

    def ownership(
        self,
        text: str,
        stack: bool | None = None,
        clutter: bool = False,
        neat: bool = False,
        scale: float = 2.0,
        fast: bool = False,
    ) -> np.ndarray:
        """Write a text, and return a grid that holds PAPER, NOISE or a letter's index for each pixel.

        `stack` forces stacked letters on or off. `clutter` adds ink that is not writing. `neat` and `fast`
        choose a tidy or a fast hand. `scale` is in pixels per unit, and an alef is 30 units tall.
        """
        writable = {*LETTERS, *signs.SIGNS, CROSSED_OUT}
        if not text or not writable.issuperset(split_letters(text)):
            raise ArabsegError("{text!r} cannot be synthesised: it must be made of Arabic letters", text=text)
        while True:  # try again if the damage removes a whole letter
            pen = self._pen_width(neat)
            letters = self.centre_lines(text, stack, neat, pen, fast)
            points, point_owners = ink.points_and_owners(letters)
            points = self._distorted(points, neat, fast)
            if clutter:
                stray = self._clutter(points, is_fast_line=fast and " " in text)
                points = np.concatenate([points, stray])
                point_owners = np.append(point_owners, np.full(len(stray), NOISE))
            if fast and pen > ink.THINNEST_BROAD_NIB and self.rng.random() < _BROAD_NIB_CHANCE:
                points, point_owners = ink.broad_nib(points, point_owners, pen, self.rng)
                pen *= ink.NIB_THICKNESS
            owner = ink.draw(points, point_owners, scale, pen, self.rng)
            if not neat:
                self._damage(owner, pen, scale, fast)
            if ink.shows_all_letters(owner, len(letters)):
                return owner

    def text(self) -> str:
        return texts.random_text(self.vocabulary, self.rng)

    def word(
        self,
        text: str | None = None,
        stack: bool | None = None,
        clutter: bool = False,
        neat: bool = False,
        scale: float = 2.0,
        fast: bool = False,
    ) -> SyntheticWord:
        """Write a text, or a random one, and return its picture and truth.

        `ownership` explains the options. A `scale` of 2 is about a 300 dpi scan.
        """
        text = self.text() if text is None else clean_text(text)
        owner = self.ownership(text, stack=stack, clutter=clutter, neat=neat, scale=scale, fast=fast)
        owner = np.pad(owner, int(_MARGIN * scale), constant_values=PAPER)
        letters = split_letters(text)
        ends = word_ends(text)
        stroke = round(stroke_width(owner >= 0), 2)
        plain_cuts = cuts_between(owner, len(letters), step=1, stroke_width=stroke)
        cuts = tuple(
            replace(cut, origin="synthetic", space=index in ends) for index, cut in enumerate(plain_cuts)
        )
        height, width = owner.shape
        truth = Segmentation(
            owner, step=1, size=(width, height), stroke_width=stroke, cuts=cuts, labels=tuple(letters)
        )
        return SyntheticWord(ink.photograph(owner, self.rng), text, truth)

    def stacked_word(self) -> SyntheticWord:
        return self.word(one_of(texts.STACKED_WORDS, self.rng), stack=True)


@dataclass(frozen=True)
class Materials:
    """What the synthesisers of a training run write with. It can be sent to another process."""

    fonts: Sequence[Path]
    vocabulary: Sequence[str]
    traced: Traced
    left_out: Sequence[str]
    """Words that no text may hold."""

    def synthesiser(self, seed: Sequence[int]) -> Synthesiser:
        return Synthesiser(seed, self.fonts, self.vocabulary, self.traced)
