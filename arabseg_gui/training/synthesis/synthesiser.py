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
from arabseg_gui.training.synthesis.pen import Hand, Traced
from arabseg_gui.training.synthesis.typeface import Typeface

_FELT_PEN_SHARE = 0.1


@dataclass(frozen=True)
class SyntheticWord:
    pixels: np.ndarray
    text: str
    truth: Segmentation


def packaged_font() -> Path:
    import fontpkg_noto_sans_arabic

    return next((Path(fontpkg_noto_sans_arabic.__file__).parent / "files").glob("*.ttf"))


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
        loaded = {path: Typeface(path) for path in set(fonts) or [packaged_font()]}
        self.typefaces = [loaded[path] for path in fonts or loaded if loaded[path].complete]
        self.font_share = 0.25 if len(loaded) > 10 else 0.1
        self.vocabulary, self.traced = vocabulary, traced

    def _write(self, word: str, hand: Hand, typeface: Typeface | None) -> list[np.ndarray]:
        """Write one word that starts at x = 0, and return the points of each letter, digit and sign."""
        rng = self.rng
        letters = split_letters(word)
        edge = 0.0
        placed: dict[int, np.ndarray] = {}
        for arabic, group in groupby(visual_order(letters), lambda index: letters[index] in LETTERS):
            run = list(group)
            for indices in [run] if arabic else [[index] for index in run]:
                own = [letters[index] for index in indices]
                if arabic:
                    lines = (typeface and typeface.write(own, hand.dots, rng)) or hand.write(own)
                elif own == [CROSSED_OUT]:
                    struck = split_letters(self.vocabulary[int(rng.integers(len(self.vocabulary)))])
                    lines = [signs.cross_out(np.concatenate(hand.write(struck[: rng.integers(2, 7)])), rng)]
                else:
                    lines = [signs.write_sign(own[0], rng)]
                if placed:
                    edge += hand.gap + rng.uniform(1, 5 if own[0].isdigit() else 14)
                placed |= {i: points + np.array([edge, 0]) for i, points in zip(indices, lines, strict=True)}
                edge = max(placed[index][:, 0].max() for index in indices)
        return [placed[index] for index in range(len(letters))]

    def _vowel(self, letter: str, last: bool, hand: Hand, vowelled: bool) -> tuple[np.ndarray, bool] | None:
        """Write, now and then, a mark that is not part of the text. Also say whether it goes below."""
        rng = self.rng
        if vowelled and letter in LETTERS and rng.random() < (0.2 if hand.running else 0.5):
            return marks.vowel(rng), rng.random() < 0.25
        if (
            hand.running
            and letter in LETTERS
            and rng.random() < (0.2 if last and letter[-1] == "ا" else 0.015)
        ):
            return (marks.tanween if letter[-1] == "ا" else marks.shadda)(rng), False
        return None

    def centre_lines(
        self, text: str, stack: bool | None, neat: bool, pen: float, running: bool
    ) -> list[np.ndarray]:
        """Write a text in one hand along one line, and return each letter's points."""
        rng = self.rng
        hand = Hand(rng, stack, neat, pen, self.traced, running)
        use_font = (
            stack is None and self.typefaces and rng.random() < self.font_share * (0.45 if running else 1)
        )
        typeface = self.typefaces[rng.integers(len(self.typefaces))] if use_font else None
        vowelled = not neat and rng.random() < 0.025 * (1 + running)
        written = []
        start = 0.0
        space = rng.triangular(0, 8, 26) if running else 0.0
        for word in text.split():
            letters = split_letters(word)
            lines = self._write(word, hand, typeface)
            size, lift = (np.exp(rng.normal(0, 0.07)), rng.normal(0, 2)) if running else (1.0, 0.0)
            for index, points in enumerate(lines):
                if vowel := self._vowel(letters[index], index == len(lines) - 1, hand, vowelled):
                    large, aside, gap = rng.uniform((0.8, -4, 3), (1.6, 4, 11)) if running else (1, 0, 5)
                    mark = marks.place(vowel[0] * large, points, points[:, 0].mean() + aside, vowel[1], gap)
                    points = np.concatenate([points, mark])
                written.append(points * size + np.array([start, lift]))
            start = max(points[:, 0].max() for points in written[-len(lines) :]) + hand.gap
            start += space * rng.uniform(0.4, 1.6) - 2 if running else rng.uniform(10, 24)
            if running and letters[-1] in "رزوىي" and rng.random() < 0.4:  # the next word may sit over a tail
                start -= rng.uniform(0, 10)
        return written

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
        """Write a clean text as a grid of PAPER, NOISE and letter indices."""
        if not text or not {*LETTERS, *signs.SIGNS, CROSSED_OUT}.issuperset(split_letters(text)):
            raise ArabsegError("{text!r} cannot be synthesised: it must be made of Arabic letters", text=text)
        rng = self.rng
        while True:
            pen = self._pen(neat)
            lines = self.centre_lines(text, stack, neat, pen, running)
            owners = np.repeat(np.arange(len(lines)), [len(points) for points in lines])
            points = ink.distort(
                np.concatenate(lines), 0.4 if neat else rng.uniform(0.4, 1.3 - 0.35 * running), rng
            )
            if running:
                points[:, 0] += rng.normal(0, 0.12) * points[:, 1]
            if clutter:
                in_a_page = running and " " in text and rng.random() < 0.7
                stray = (ink.neighbouring_lines if in_a_page else ink.stray_marks)(points, rng)
                points = np.concatenate([points, stray])
                owners = np.append(owners, np.full(len(stray), NOISE))
            if running and pen > 1.6 and rng.random() < 0.35:
                points, owners = ink.broad_nib(points, owners, pen, rng)
                pen = 0.65 * pen
            owner = ink.draw(points, owners, scale, pen, rng)
            if not neat and pen < 2.5 and rng.random() < 0.2:
                ink.skip(owner, int(pen * scale / 2) + 1, rng)
            if not neat and rng.random() < (0.03 if running else 0.08):
                ink.clip(owner, rng)
            if np.bincount(owner[owner >= 0], minlength=len(lines)).all():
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
        owner = np.pad(
            self.ownership(text, stack, clutter, neat, scale, running), int(10 * scale), constant_values=PAPER
        )
        letters = split_letters(text)
        ends = word_ends(text)
        stroke = round(stroke_width(owner >= 0), 2)
        cuts = tuple(
            replace(cut, origin="synthetic", space=index in ends)
            for index, cut in enumerate(cuts_between(owner, len(letters), 1, stroke))
        )
        truth = Segmentation(owner, 1, (owner.shape[1], owner.shape[0]), stroke, cuts, tuple(letters))
        return SyntheticWord(ink.photograph(owner, self.rng), text, truth)

    def stacked_word(self) -> SyntheticWord:
        return self.word(texts.STACKED_WORDS[self.rng.integers(len(texts.STACKED_WORDS))], stack=True)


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
