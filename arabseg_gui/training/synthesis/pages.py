"""Synthetic pages: crowded lines by one writer, with ruled lines, specks and words that the text lacks.

An ownership grid (`owner`) holds PAPER, NOISE or a letter's index for each pixel. `stroke` is the pen's width
in pixels. `pen` and the points are in units: an alef is 30 units tall. The random ranges were chosen by eye.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from arabseg_gui.core.alphabet import CROSSED_OUT, PUNCTUATION, split_letters
from arabseg_gui.core.segmentation import NOISE, PAPER
from arabseg_gui.training.synthesis import ink, texts
from arabseg_gui.training.synthesis.synthesiser import Synthesiser

_ENDINGS = ("", ".", " .", "،")  # of a phrase; stops are what transcribers leave out most
_ENDING_CHANCES = (0.8, 0.08, 0.06, 0.06)
_SIGN_LEFT_OUT = 0.5  # the chance that a text lacks a punctuation mark or a crossed-out word
_WORD_LEFT_OUT = 0.025  # the chance that a crowded page's text lacks a word
_FAST_SHARE = 0.93  # of pages
_ROOMY_SPACING = 1.3  # how much further apart the lines are on a page that is not crowded
_GRAIN = 8  # the size, in pixels, of the gaps in a faded rule
_UPRIGHT_RULE_CHANCE = 0.35
_BROAD_NIB_CHANCE = 0.3
_ROUGH_CHANCE = 0.4
_WIDEST_DRY_PEN = 2.8  # only thinner strokes break


@dataclass(frozen=True)
class SyntheticPage:
    """The ink of some lines, and their texts."""

    owner: np.ndarray
    """PAPER, NOISE, or a letter's index, counted through all the lines."""
    lines: list[str]


def _draw_rule(layer: np.ndarray, stroke: float, rng: np.random.Generator) -> None:
    """Draw a piece of a level or upright line at a random place."""
    height, width = layer.shape
    middle = rng.uniform(0, (width, height))
    angle = rng.normal(0, 0.03)
    if rng.random() < _UPRIGHT_RULE_CHANCE:
        angle += np.pi / 2
    direction = np.array([np.cos(angle), np.sin(angle)])
    half_length = np.exp(rng.uniform(1.8, 4.3))  # about 6 to 74 stroke widths, and more often short
    half = direction * half_length * stroke
    start, end = np.rint([middle - half, middle + half]).astype(int).tolist()
    thickness = max(1, round(stroke * rng.uniform(0.15, 0.8)))
    cv2.line(layer, start, end, color=1, thickness=thickness)


def _fade(layer: np.ndarray, rng: np.random.Generator) -> None:
    """Erase random patches of a layer, in place. Enlarging a coarse random grid gives the patches."""
    height, width = layer.shape
    coarse = rng.random((height // _GRAIN + 2, width // _GRAIN + 2), np.float32)
    grain = cv2.resize(coarse, (width, height))
    layer[grain < rng.uniform(0, 0.55)] = 0


def _draw_specks(layer: np.ndarray, stroke: float, rng: np.random.Generator) -> None:
    """Draw small discs at random places."""
    height, width = layer.shape
    mean_count = rng.choice([0.3, 2, 12])  # from a clean page to a dirty one
    count = rng.poisson(mean_count)
    centres = rng.integers(0, (width, height), size=(count, 2))
    for centre in centres.tolist():
        radius = int(stroke * rng.uniform(0, 0.75))
        cv2.circle(layer, centre, radius, color=1, thickness=cv2.FILLED)


def _add_clutter(owner: np.ndarray, stroke: float, rng: np.random.Generator) -> None:
    """Draw specks, and what is left of ruled lines and folds. `stroke` is the pen's width in pixels."""
    layer = np.zeros(owner.shape, np.uint8)
    rule_count = rng.choice([0, 1, 2, 4], p=[0.5, 0.22, 0.16, 0.12])
    for _ in range(rule_count):
        _draw_rule(layer, stroke, rng)
    _fade(layer, rng)
    _draw_specks(layer, stroke, rng)
    owner[(layer > 0) & (owner == PAPER)] = NOISE


def _line_pitch(points: np.ndarray, pen: float, crowded: bool, rng: np.random.Generator) -> float:
    """Choose the distance from one baseline to the next."""
    bottom, top = np.quantile(points[:, 1], [0.02, 0.98])  # without the few most extreme points
    writing_height = float(top - bottom + pen)
    pitch = writing_height * rng.triangular(0.8, 1.15, 1.9)
    return pitch if crowded else pitch * _ROOMY_SPACING


def _break_into_lines(
    points: np.ndarray, line_of: np.ndarray, pitch: float, rng: np.random.Generator
) -> None:
    """Move the points of one long line into lines under each other, in place.

    `line_of` gives each point's line number, and `pitch` is the distance from one baseline to the next.
    """
    x, y = points.T  # these are views, so changing them changes `points`
    for number in range(line_of.max() + 1):
        is_in_line = line_of == number
        indent = rng.uniform(0, 25)
        slope = rng.normal(0, 0.02)
        depth = pitch * (number + rng.normal(0, 0.05))
        x[is_in_line] += indent - x[is_in_line].min()
        y[is_in_line] += slope * x[is_in_line] - depth


def _ink_page(points: np.ndarray, owners: np.ndarray, pen: float, rng: np.random.Generator) -> np.ndarray:
    """Draw a page's centre lines as an ownership grid, with the faults of a real pen and real paper."""
    wanted_stroke = rng.uniform(2.4, 3.8)  # in pixels
    scale = float(np.clip(wanted_stroke / pen, 0.9, 1.9))  # pixels per unit
    stroke = pen * scale
    if pen > ink.THINNEST_BROAD_NIB and rng.random() < _BROAD_NIB_CHANCE:
        points, owners = ink.broad_nib(points, owners, pen, rng)
        pen *= ink.NIB_THICKNESS
    owner = ink.draw(points, owners, scale, pen, rng)
    if pen < _WIDEST_DRY_PEN:
        rounds = rng.choice([0, 2, 8], p=[0.65, 0.25, 0.1])
        for _ in range(rounds):
            ink.break_strokes(owner, pen * scale, rng)
    if rng.random() < _ROUGH_CHANCE:
        owner = ink.roughen(owner, rng)
    _add_clutter(owner, stroke, rng)
    return owner


def draw_page(synthesiser: Synthesiser, lines: Sequence[str], crowded: bool) -> np.ndarray:
    """Write lines under each other, among some clutter, and return their ownership grid."""
    rng = synthesiser.rng
    # The logarithm is chosen, so that thin pens are commoner. The widths run from about 1.1 to 5.8.
    log_pen = rng.triangular(left=0.1, mode=0.75, right=1.75)
    pen = float(np.exp(log_pen))
    fast = rng.random() < _FAST_SHARE
    # All the text is first written as one long line.
    letters = synthesiser.centre_lines(" ".join(lines), stack=None, neat=False, pen=pen, fast=fast)
    points, owners = ink.points_and_owners(letters)
    letter_counts = [len(split_letters(line)) for line in lines]
    line_of_letter = np.repeat(np.arange(len(lines)), letter_counts)
    pitch = _line_pitch(points, pen, crowded, rng)
    line_of_point = line_of_letter[owners]
    _break_into_lines(points, line_of_point, pitch, rng)
    points = ink.distort(points, strength=rng.uniform(0.4, 1.0), rng=rng)
    ink.slant(points, rng)
    return _ink_page(points, owners, pen, rng)


def _transcribed(line: str, word_chance: float, rng: np.random.Generator) -> tuple[str, list[bool]]:
    """Leave some signs and words out of a line. Return the rest, and for each letter whether it is kept.

    `word_chance` is the chance that a word is left out.
    """
    written_words = line.split()
    words: list[str] = []
    is_letter_kept: list[bool] = []
    for word in written_words:
        count = len(split_letters(word))
        is_sign = word == CROSSED_OUT or word in PUNCTUATION
        chance = _SIGN_LEFT_OUT if is_sign else word_chance
        must_stay = not words and word == written_words[-1]  # or the line would be empty
        if rng.random() <= chance and not must_stay:
            is_letter_kept += [False] * count
            continue
        is_letter_kept += [True] * count
        ends_with_sign = count > 1 and word[-1] in PUNCTUATION
        if ends_with_sign and rng.random() < _SIGN_LEFT_OUT:
            word = word[:-1]
            is_letter_kept[-1] = False
        words.append(word)
    return " ".join(words), is_letter_kept


def _with_incomplete_text(page: SyntheticPage, word_chance: float, rng: np.random.Generator) -> SyntheticPage:
    """Leave some signs and words out of a page's text, which makes their ink noise."""
    is_letter_kept = list[bool]()
    lines = []
    for line in page.lines:
        text, kept_letters = _transcribed(line, word_chance, rng)
        lines.append(text)
        is_letter_kept += kept_letters
    # Make a table from each old owner to its new one. The kept letters are numbered again, from 0.
    index_among_kept = np.cumsum(is_letter_kept) - 1
    new_indices = np.where(is_letter_kept, index_among_kept, NOISE)
    # NOISE is -2 and PAPER is -1. As indices they pick the table's last two entries, and so stay the same.
    table = np.append(new_indices, [NOISE, PAPER]).astype(np.int16)
    return SyntheticPage(table[page.owner], lines)


def _random_line(synthesiser: Synthesiser, phrase_count: int) -> str:
    phrases = []
    for _ in range(phrase_count):
        words = texts.running_text(synthesiser.vocabulary, synthesiser.rng)
        ending = str(synthesiser.rng.choice(_ENDINGS, p=_ENDING_CHANCES))
        phrases.append(words + ending)
    return " ".join(phrases)


def cut_out_line(page: SyntheticPage, rng: np.random.Generator) -> SyntheticPage:
    """Crop a page to its middle line, as in a data set of lines. Ink of the other lines becomes noise."""
    middle = len(page.lines) // 2
    # The line holds the letters from `first` up to `stop`. They are numbered again, from 0.
    first = len(split_letters(" ".join(page.lines[:middle])))
    stop = first + len(split_letters(page.lines[middle]))
    is_in_line = (page.owner >= first) & (page.owner < stop)
    others = np.where(page.owner == PAPER, PAPER, NOISE)
    owner = np.where(is_in_line, page.owner - first, others)
    rows = np.flatnonzero(is_in_line.any(axis=1))
    margins = rng.uniform(0, 0.3, size=2) * len(rows)
    above, below = margins.astype(int)
    top = max(0, rows[0] - above)
    bottom = rows[-1] + 1 + below
    cropped = owner[top:bottom]
    return SyntheticPage(cropped.astype(np.int16), [page.lines[middle]])


def synthetic_page(
    synthesiser: Synthesiser,
    lines: int = 3,
    phrases: int = 1,
    left_out: Sequence[str] = (),
    crowded: bool = True,
) -> SyntheticPage:
    """Write a page of `lines` lines, each with `phrases` runs of a few words. It avoids `left_out` words.

    A `crowded` page is harder than most real ones: its lines often touch, and its text lacks some words.
    """
    word_chance = _WORD_LEFT_OUT if crowded else 0.0
    while True:  # try again if the text has a left-out word, or a letter has lost all its ink
        written = [_random_line(synthesiser, phrases) for _ in range(lines)]
        text = " ".join(written)
        if texts.mentions(text, left_out):
            continue
        owner = draw_page(synthesiser, written, crowded)
        if ink.shows_all_letters(owner, len(split_letters(text))):
            return _with_incomplete_text(SyntheticPage(owner, written), word_chance, synthesiser.rng)


def lone_word(synthesiser: Synthesiser, left_out: Sequence[str] = ()) -> SyntheticPage:
    """Write a word on its own, in neat, everyday or fast writing. It avoids `left_out` words."""
    rng = synthesiser.rng
    text = synthesiser.text()
    while texts.mentions(text, left_out):
        text = synthesiser.text()
    neat = rng.random() < 0.15
    fast = not neat and rng.random() < 0.4
    clutter = rng.random() < 0.1
    owner = synthesiser.ownership(text, clutter=clutter, neat=neat, scale=rng.uniform(1.3, 2), fast=fast)
    if rng.random() < _ROUGH_CHANCE:
        owner = ink.roughen(owner, rng)
    return SyntheticPage(owner, [text])
