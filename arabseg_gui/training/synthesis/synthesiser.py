"""Putting text, hand, pen and page together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from arabseg_gui.core.alphabet import LETTERS, clean_text, split_letters, word_ends
from arabseg_gui.core.boundaries import cuts_between
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.imaging.measures import stroke_width
from arabseg_gui.training.synthesis import ink, marks, texts
from arabseg_gui.training.synthesis.pen import Hand, Traced
from arabseg_gui.training.synthesis.typeface import Typeface


@dataclass(frozen=True)
class SyntheticWord:
    pixels: np.ndarray
    text: str
    truth: Segmentation


def packaged_font() -> Path:
    import fontpkg_noto_sans_arabic

    return next((Path(fontpkg_noto_sans_arabic.__file__).parent / "files").glob("*.ttf"))


class Synthesiser:
    """The same seed, fonts and vocabulary give the same words.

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

    def _centre_lines(self, text: str, stack: bool | None, neat: bool, pen: float) -> list[np.ndarray]:
        rng = self.rng
        hand = Hand(rng, stack, neat, pen, self.traced)
        use_font = stack is None and self.typefaces and rng.random() < self.font_share
        typeface = self.typefaces[rng.integers(len(self.typefaces))] if use_font else None
        vowelled, written, start = not neat and rng.random() < 0.025, [], 0.0
        for word in text.split():
            letters = split_letters(word)
            lines = (typeface and typeface.write(letters, hand.dots, rng)) or hand.write(letters)
            for points in lines:
                if vowelled and rng.random() < 0.5:
                    vowel = marks.place(marks.vowel(rng), points, points[:, 0].mean(), rng.random() < 0.25, 5)
                    points = np.concatenate([points, vowel])
                written.append(points + np.array([start, 0]))
            start = max(points[:, 0].max() for points in written) + hand.gap + rng.uniform(10, 24)
        return written

    def ownership(
        self,
        text: str,
        stack: bool | None = None,
        clutter: bool = False,
        neat: bool = False,
        scale: float = 2.0,
    ) -> np.ndarray:
        """The ink of a clean text alone: a grid of PAPER, NOISE and letter indices."""
        if not text or not set(LETTERS).issuperset(split_letters(text)):
            raise ArabsegError("{text!r} cannot be synthesised: it must be made of Arabic letters", text=text)
        rng = self.rng
        while True:
            pen = rng.uniform(1.8, 3.2) if neat else float(np.exp(rng.triangular(-0.15, 0.55, 1.7)))
            lines = self._centre_lines(text, stack, neat, pen)
            owners = np.repeat(np.arange(len(lines)), [len(points) for points in lines])
            points = ink.distort(np.concatenate(lines), 0.4 if neat else rng.uniform(0.4, 1.3), rng)
            if clutter:
                stray = ink.stray_marks(points, rng)
                points, owners = (
                    np.concatenate([points, stray]),
                    np.append(owners, np.full(len(stray), NOISE)),
                )
            owner = ink.draw(points, owners, scale, pen, rng)
            if not neat and pen < 2.5 and rng.random() < 0.2:
                ink.skip(owner, int(pen * scale / 2) + 1, rng)
            if not neat and rng.random() < 0.08:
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
    ) -> SyntheticWord:
        """`stack` forces stacked pairs on or off; `scale` 2 is about a 300 dpi scan."""
        text = self.text() if text is None else clean_text(text)
        owner = np.pad(
            self.ownership(text, stack, clutter, neat, scale), int(10 * scale), constant_values=PAPER
        )
        letters, ends, stroke = split_letters(text), word_ends(text), round(stroke_width(owner >= 0), 2)
        cuts = tuple(
            replace(cut, origin="synthetic", space=index in ends)
            for index, cut in enumerate(cuts_between(owner, len(letters), 1, stroke))
        )
        truth = Segmentation(owner, 1, (owner.shape[1], owner.shape[0]), stroke, cuts, tuple(letters))
        return SyntheticWord(ink.photograph(owner, self.rng), text, truth)

    def stacked_word(self) -> SyntheticWord:
        return self.word(texts.STACKED_WORDS[self.rng.integers(len(texts.STACKED_WORDS))], stack=True)
