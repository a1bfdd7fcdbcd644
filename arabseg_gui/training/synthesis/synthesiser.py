"""Putting text, hand, pen and page together."""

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
_RUNNING_FONT_SHARE = 0.45  # running hands use a font less often, by this factor
_VOWELLED_SHARE = 0.025  # of texts; twice that in a running hand
_MARGIN = 10  # around a word's picture, in units of which an alef has 30


@dataclass(frozen=True)
class SyntheticWord:
    pixels: np.ndarray
    text: str
    truth: Segmentation


def packaged_font() -> Path:
    import fontpkg_noto_sans_arabic

    return next((Path(fontpkg_noto_sans_arabic.__file__).parent / "files").glob("*.ttf"))


def _runs(letters: list[str]) -> list[list[int]]:
    """Group a word's indices, from right to left. Arabic letters stay together, and each sign is alone."""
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
    listed twice is drawn twice as often.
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
        self.font_share = 0.25 if len(loaded) > _MANY_FONTS else 0.1
        self.vocabulary = vocabulary
        self.traced = traced

    def _write_run(self, run: list[str], hand: Hand, typeface: Typeface | None) -> list[np.ndarray]:
        """Write some Arabic letters, or one sign, from x = 0. Return the points of each."""
        rng = self.rng
        if run == [CROSSED_OUT]:
            letters = split_letters(one_of(self.vocabulary, rng))
            started_word = write_word(hand, letters[: rng.integers(2, 7)])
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
            if points_by_index:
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
        letter ends its word.
        """
        rng = self.rng
        if letter not in LETTERS:
            return None
        vowel_chance = 0.2 if hand.running else 0.5
        if vowelled and rng.random() < vowel_chance:
            return marks.vowel(rng), rng.random() < 0.25
        # Writing with no vowels still has some tanweens and shaddas.
        is_alef = letter.endswith("ا")
        mark_chance = 0.2 if is_last and is_alef else 0.015
        if hand.running and rng.random() < mark_chance:
            mark = marks.tanween(rng) if is_alef else marks.shadda(rng)
            return mark, False
        return None

    def _with_vowel(self, points: np.ndarray, mark: np.ndarray, below: bool, running: bool) -> np.ndarray:
        """Add a vowel mark over or under the middle of a letter's points."""
        size = 1.0
        x = points[:, 0].mean()
        gap = 5.0
        if running:
            size = self.rng.uniform(0.8, 1.6)
            x += self.rng.uniform(-4, 4)
            gap = self.rng.uniform(3, 11)
        return np.concatenate([points, marks.place(mark * size, points, x, below=below, gap=gap)])

    def _write_at(
        self, x: float, letters: list[str], hand: Hand, typeface: Typeface | None, vowelled: bool
    ) -> list[np.ndarray]:
        """Write one word of a line, with its vowels, from `x` onwards. Return each letter's points."""
        word_points = self._write(letters, hand, typeface)
        size = 1.0
        lift = 0.0
        if hand.running:
            size = np.exp(self.rng.normal(0, 0.07))
            lift = self.rng.normal(0, 2)
        placed_points = []
        for index, points in enumerate(word_points):
            vowel = self._vowel(letters[index], index == len(letters) - 1, hand, vowelled)
            if vowel:
                mark, below = vowel
                points = self._with_vowel(points, mark, below, hand.running)
            placed_points.append(points * size + np.array([x, lift]))
        return placed_points

    def _typeface(self, running: bool) -> Typeface | None:
        """Choose a font, now and then. Otherwise the allographs are used."""
        chance = self.font_share * _RUNNING_FONT_SHARE if running else self.font_share
        if self.typefaces and self.rng.random() < chance:
            return one_of(self.typefaces, self.rng)
        return None

    def _after_space(self, x: float, last_letter: str, usual_space: float | None) -> float:
        """Choose where the next word starts. Only a running hand has a `usual_space`."""
        rng = self.rng
        if usual_space is None:
            return x + rng.uniform(10, 24)
        x += usual_space * rng.uniform(0.4, 1.6) - 2
        if last_letter in "رزوىي" and rng.random() < 0.4:  # the next word may sit over a tail
            x -= rng.uniform(0, 10)
        return x

    def centre_lines(
        self, text: str, stack: bool | None, neat: bool, pen: float, running: bool
    ) -> list[np.ndarray]:
        """Write a text in one hand along one line, and return each letter's points."""
        rng = self.rng
        hand = Hand(rng, stack=stack, neat=neat, pen=pen, traced=self.traced, running=running)
        typeface = self._typeface(running) if stack is None else None  # a font cannot be told to stack
        vowel_chance = 2 * _VOWELLED_SHARE if running else _VOWELLED_SHARE
        vowelled = not neat and rng.random() < vowel_chance
        usual_space = rng.triangular(0, 8, 26) if running else None
        line_points = []
        x = 0.0
        for word in text.split():
            letters = split_letters(word)
            word_points = self._write_at(x, letters, hand, typeface, vowelled)
            line_points += word_points
            x = self._after_space(_end_x(word_points) + hand.habits.gap, letters[-1], usual_space)
        return line_points

    def _distorted(self, points: np.ndarray, neat: bool, running: bool) -> np.ndarray:
        strongest = 0.95 if running else 1.3
        strength = 0.4 if neat else self.rng.uniform(0.4, strongest)
        points = ink.distort(points, strength, self.rng)
        if running:
            ink.slant(points, self.rng)
        return points

    def _clutter(self, points: np.ndarray, is_running_line: bool) -> np.ndarray:
        """Make the points of some ink that is not part of the writing."""
        if is_running_line and self.rng.random() < 0.7:
            return ink.neighbouring_lines(points, self.rng)
        return ink.stray_marks(points, self.rng)

    def _damage(self, owner: np.ndarray, pen: float, scale: float, running: bool) -> None:
        """Break the strokes of a thin pen, or cut off an edge of the grid, now and then."""
        if pen < 2.5 and self.rng.random() < 0.2:
            ink.skip(owner, pen * scale, self.rng)
        clip_chance = 0.03 if running else 0.08
        if self.rng.random() < clip_chance:
            ink.clip(owner, self.rng)

    def _pen(self, neat: bool) -> float:
        """Choose the width of a pen, in units of which an alef has 30."""
        if neat:
            return self.rng.uniform(1.8, 3.2)
        if self.rng.random() < _FELT_PEN_SHARE:
            return self.rng.uniform(3.5, 6.5)
        return float(np.exp(self.rng.triangular(-0.15, 0.55, 1.7)))

    def ownership(
        self,
        text: str,
        stack: bool | None = None,
        clutter: bool = False,
        neat: bool = False,
        scale: float = 2.0,
        running: bool = False,
    ) -> np.ndarray:
        """Write a clean text as a grid of PAPER, NOISE and letter indices.

        `stack` forces stacked letters on or off. `clutter` adds ink that is not writing. `neat` and `running`
        choose a tidy or a fast hand. `scale` is in pixels per unit, and an alef is 30 units tall.
        """
        writable = {*LETTERS, *signs.SIGNS, CROSSED_OUT}
        if not text or not writable.issuperset(split_letters(text)):
            raise ArabsegError("{text!r} cannot be synthesised: it must be made of Arabic letters", text=text)
        while True:  # try again if the damage removes a whole letter
            pen = self._pen(neat)
            letters = self.centre_lines(text, stack, neat, pen, running)
            points, owners = ink.points_and_owners(letters)
            points = self._distorted(points, neat, running)
            if clutter:
                stray = self._clutter(points, is_running_line=running and " " in text)
                points = np.concatenate([points, stray])
                owners = np.append(owners, np.full(len(stray), NOISE))
            if running and pen > ink.THINNEST_BROAD_NIB and self.rng.random() < 0.35:
                points, owners = ink.broad_nib(points, owners, pen, self.rng)
                pen *= ink.NIB_THICKNESS
            owner = ink.draw(points, owners, scale, pen, self.rng)
            if not neat:
                self._damage(owner, pen, scale, running)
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
        running: bool = False,
    ) -> SyntheticWord:
        """Write a text, or a random one, and return its picture and truth.

        `stack` forces stacked pairs on or off; `scale` 2 is about a 300 dpi scan.
        """
        text = self.text() if text is None else clean_text(text)
        owner = self.ownership(text, stack=stack, clutter=clutter, neat=neat, scale=scale, running=running)
        owner = np.pad(owner, int(_MARGIN * scale), constant_values=PAPER)
        letters = split_letters(text)
        ends = word_ends(text)
        stroke = round(stroke_width(owner >= 0), 2)
        cuts = tuple(
            replace(cut, origin="synthetic", space=index in ends)
            for index, cut in enumerate(cuts_between(owner, len(letters), 1, stroke))
        )
        height, width = owner.shape
        truth = Segmentation(owner, 1, (width, height), stroke, cuts, labels=tuple(letters))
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
