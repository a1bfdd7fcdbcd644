"""Synthetic pages: crowded lines of one hand, among scraps of rules, specks and words that the text lacks."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from arabseg_gui.core.alphabet import CROSSED_OUT, PUNCTUATION, split_letters
from arabseg_gui.core.segmentation import NOISE, PAPER
from arabseg_gui.training.synthesis import ink, texts
from arabseg_gui.training.synthesis.synthesiser import Synthesiser

_ENDS = (0.8, 0.08, 0.06, 0.06)  # stops are what transcribers leave out most


@dataclass(frozen=True)
class SyntheticPage:
    """The ink of some lines, and their texts."""

    owner: np.ndarray
    """PAPER, NOISE, or a letter's index, counted through all the lines."""
    lines: list[str]


def _add_clutter(owner: np.ndarray, stroke: float, rng: np.random.Generator) -> None:
    """Draw what is left of ruled lines and folds, and specks, under the writing."""
    layer = np.zeros(owner.shape, np.uint8)
    height, width = owner.shape
    for _ in range(rng.choice([0, 1, 2, 4], p=[0.5, 0.22, 0.16, 0.12])):
        start = rng.uniform(0, (width, height))
        angle = rng.normal(0, 0.03) + (np.pi / 2 if rng.random() < 0.35 else 0)
        run = np.array([np.cos(angle), np.sin(angle)]) * np.exp(rng.uniform(1.8, 4.3)) * stroke
        ends = np.rint([start - run, start + run]).astype(int).tolist()
        cv2.line(layer, *ends, 1, max(1, round(stroke * rng.uniform(0.15, 0.8))))
    grain = cv2.resize(rng.random((height // 8 + 2, width // 8 + 2), np.float32), (width, height))
    layer[grain < rng.uniform(0, 0.55)] = 0
    for x, y in rng.integers(0, (width, height), (rng.poisson(rng.choice([0.3, 2, 12])), 2)).tolist():
        cv2.circle(layer, (x, y), int(stroke * rng.uniform(0, 0.75)), 1, -1)
    owner[(layer > 0) & (owner == PAPER)] = NOISE


def draw_page(synthesiser: Synthesiser, lines: Sequence[str], crowded: bool) -> np.ndarray:
    """Write lines under each other, among some clutter, and return their ownership grid."""
    rng = synthesiser.rng
    pen = float(np.exp(synthesiser.rng.triangular(0.1, 0.75, 1.75)))
    letters = synthesiser.centre_lines(" ".join(lines), None, False, pen, rng.random() < 0.93)
    sizes = [len(points) for points in letters]
    owners = np.repeat(np.arange(len(letters)), sizes)
    points = np.concatenate(letters)
    line_of = np.repeat(np.arange(len(lines)), [len(split_letters(line)) for line in lines])[owners]
    pitch = (np.ptp(np.quantile(points[:, 1], [0.02, 0.98])) + pen) * rng.triangular(0.8, 1.15, 1.9)
    pitch *= 1 if crowded else 1.3
    for number in range(len(lines)):
        own = line_of == number
        points[own, 0] += rng.uniform(0, 25) - points[own, 0].min()
        points[own, 1] += rng.normal(0, 0.02) * points[own, 0] - pitch * (number + rng.normal(0, 0.05))
    points = ink.distort(points, rng.uniform(0.4, 1.0), rng)
    points[:, 0] += rng.normal(0, 0.12) * points[:, 1]
    scale = float(np.clip(rng.uniform(2.4, 3.8) / pen, 0.9, 1.9))
    stroke = pen
    if pen > 1.6 and rng.random() < 0.3:
        points, owners = ink.broad_nib(points, owners, pen, rng)
        pen = 0.65 * pen
    owner = ink.draw(points, owners, scale, pen, rng)
    for _ in range(rng.choice([0, 2, 8], p=[0.65, 0.25, 0.1]) if pen < 2.8 else 0):
        ink.skip(owner, int(pen * scale / 2) + 1, rng)
    if rng.random() < 0.4:
        owner = ink.roughen(owner, rng)
    _add_clutter(owner, stroke * scale, rng)
    return owner


def _without_some(page: SyntheticPage, word_chance: float, rng: np.random.Generator) -> SyntheticPage:
    """Leave some signs and words out of a page's text, which makes their ink noise."""
    kept = list[bool]()
    lines = []
    for line in page.lines:
        words: list[str] = []
        for word in line.split():
            chance = 0.5 if word == CROSSED_OUT or word in PUNCTUATION else word_chance
            whole = rng.random() > chance or (not words and word == line.split()[-1])
            own = [whole] * len(split_letters(word))
            if whole and len(own) > 1 and word[-1] in PUNCTUATION and rng.random() < 0.5:
                word = word[:-1]
                own[-1] = False
            kept += own
            words += [word] * whole
        lines.append(" ".join(words))
    index = np.append(np.where(kept, np.cumsum(kept) - 1, NOISE), [NOISE, PAPER]).astype(np.int16)
    return SyntheticPage(index[page.owner], lines)


def cut_out_line(page: SyntheticPage, rng: np.random.Generator) -> SyntheticPage:
    """Crop a page to its middle line, as corpora do. The scraps of the other lines become noise."""
    middle = len(page.lines) // 2
    first = len(split_letters(" ".join(page.lines[:middle])))
    stop = first + len(split_letters(page.lines[middle]))
    own = (page.owner >= first) & (page.owner < stop)
    owner = np.where(own, page.owner - first, np.where(page.owner == PAPER, PAPER, NOISE))
    rows = np.flatnonzero(own.any(axis=1))
    above, below = (rng.uniform(0, 0.3, 2) * len(rows)).astype(int)
    cropped = owner[max(0, rows[0] - above) : rows[-1] + 1 + below]
    return SyntheticPage(cropped.astype(np.int16), [page.lines[middle]])


def synthetic_page(
    synthesiser: Synthesiser,
    lines: int = 3,
    phrases: int = 1,
    left_out: Sequence[str] = (),
    crowded: bool = True,
) -> SyntheticPage:
    """Write a page with so many runs of a few words on each line. No line mentions a word of `left_out`.

    A `crowded` page is harder than most real ones: its lines often touch, and its text lacks some words.
    """
    rng = synthesiser.rng
    while True:
        written = [
            " ".join(
                texts.running_text(synthesiser.vocabulary, rng)
                + str(rng.choice(["", ".", " .", "،"], p=_ENDS))
                for _ in range(phrases)
            )
            for _ in range(lines)
        ]
        if not texts.mentions(" ".join(written), left_out):
            owner = draw_page(synthesiser, written, crowded)
            if np.bincount(owner[owner >= 0], minlength=len(split_letters(" ".join(written)))).all():
                return _without_some(SyntheticPage(owner, written), 0.025 * crowded, rng)


def lone_word(synthesiser: Synthesiser, left_out: Sequence[str] = ()) -> SyntheticPage:
    """Write a word on its own, in any hand from neat to running."""
    rng = synthesiser.rng
    while texts.mentions(text := synthesiser.text(), left_out):
        pass
    neat = rng.random() < 0.15
    running = not neat and rng.random() < 0.4
    owner = synthesiser.ownership(text, None, rng.random() < 0.1, neat, rng.uniform(1.3, 2), running)
    return SyntheticPage(ink.roughen(owner, rng) if rng.random() < 0.4 else owner, [text])
