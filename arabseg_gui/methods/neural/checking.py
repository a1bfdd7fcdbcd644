"""Checking each word of a text against its ink, for a letter too many, too few, or of another kind.

A slip is either the typist's or the writer's. After the typist's, the ink is better spelt than the text.
After the writer's, it is the other way round, so there the spelling is not asked.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np

from arabseg_gui.core.alphabet import LETTERS, PUNCTUATION
from arabseg_gui.methods.neural import language
from arabseg_gui.methods.neural.draft import ReadLine
from arabseg_gui.methods.neural.marks import NEEDS
from arabseg_gui.methods.neural.reading import ReadLetter
from arabseg_gui.methods.neural.rivals import Rival, rivals_of, same_body
from arabseg_gui.methods.neural.symbols import SPACE

# These are log odds, fitted on synthetic lines with slips of both kinds and with rare words.
_FRAMES_WEIGHT = 0.67
_MARKS_WEIGHT = 0.73
_BIDDER_WEIGHT = 0.74
_SPELLING_WEIGHT = 1.16
_TYPIST_PRIOR = {"added": -4.5, "dropped": -11.5, "dots": -6.0, "changed": -11.5, "swapped": -4.5}
_WRITER_PRIOR = {"added": -5.7, "dropped": -7.9, "dots": -5.9, "changed": -13.0, "swapped": -13.0}
# The priors of a swap are not fitted: they are the typist's highest and the writer's lowest.

_WORTH_SUGGESTING = 0.18
"""The probability from which a rival is offered. A needless look costs less than a missed slip."""
_FRAMES_AGAINST = -1.0
_MOST_RIVALS = 10
_LONGEST_WORD = 20
_SURE_SPACE = math.log(0.5)
_TRACE_OF_A_SPACE = -6.0
_SPELLINGS = {"ا": "اأإ", "ه": "هة", "ي": "يى"}


@dataclass(frozen=True)
class Check:
    """What the ink says of one word of the text. Its indices count the letters of all lines."""

    letters: range
    slip: float
    """The probability that the text is one letter off."""
    suggestion: str | None
    """The likeliest other spelling, if it is worth a look."""
    suspect: int
    """The letter at which that spelling differs."""


@dataclass(frozen=True)
class LetterInk:
    """What the auction gave to each letter."""

    above: np.ndarray
    below: np.ndarray
    """Whether it has a mark on that side."""
    bidder_doubt: np.ndarray

    def part(self, letters: range) -> "LetterInk":
        return LetterInk(self.above[letters], self.below[letters], self.bidder_doubt[letters])

    def has_mark(self, index: int, side: int) -> bool:
        return bool(self.above[index] if side > 0 else self.below[index])

    def suits(self, index: int, name: str) -> bool:
        """Say whether a letter has marks on just the side where a letter of that name has them."""
        side = _side(name)
        return bool(self.above[index] == (side > 0) and self.below[index] == (side < 0))


def _side(letter: str) -> int:
    """Return 1 for a letter with marks above, -1 for below, and 0 for none."""
    return int(np.sign(NEEDS.get(letter, 0)))


def _is_followed(letter: ReadLetter) -> bool:
    return letter.shortfall is not None and letter.label not in PUNCTUATION


def _words(letters: Sequence[ReadLetter]) -> Iterator[range]:
    """Find the runs of Arabic letters that were taken from the text."""
    first = 0
    for index, letter in enumerate(letters):
        if not (_is_followed(letter) and letter.label in LETTERS):
            if first < index:
                yield range(first, index)
            first = index + 1
        elif letter.space or index == len(letters) - 1:
            yield range(first, index + 1)
            first = index + 1


def _taken_frames(letters: Sequence[ReadLetter]) -> np.ndarray:
    """List the frames of the words' letters. A lone letter that the text lacks may be its neighbour's."""
    frames: list[int] = []
    for followed, run in groupby(letters, _is_followed):
        own = [letter.frame for letter in run if letter.label not in PUNCTUATION]
        if followed or len(own) > 1:
            frames += own
    return np.array(frames)


def _reach(spaces: np.ndarray, has_neighbour: bool) -> int:
    """Count the frames beside a word that are its own, given the log probability of a space in each."""
    sure = np.flatnonzero(spaces > _SURE_SPACE)
    if len(sure):
        return int(sure[0])
    if not has_neighbour or not len(spaces):
        return len(spaces)
    if spaces.max() > _TRACE_OF_A_SPACE:
        return int(spaces.argmax())
    return len(spaces) // 2


def _window(log_probs: np.ndarray, taken: np.ndarray, first: int, last: int) -> slice:
    """Find the frames of the word whose outer letters are at the frames `first` and `last`."""
    before = int(taken[taken < first].max(initial=-1))
    after = int(taken[taken > last].min(initial=len(log_probs)))
    spaces = log_probs[:, SPACE]
    start = first - _reach(spaces[before + 1 : first][::-1], before >= 0)
    stop = last + 1 + _reach(spaces[last + 1 : after], after < len(log_probs))
    return slice(start, stop)


def _near(rival: Rival, count: int) -> range:
    """Return the text's letters whose ink an edit concerns."""
    if rival.edit == "added":
        return range(max(0, rival.place - 1), min(count, rival.place + 1))
    return range(rival.place, rival.place + 1)


def _marks_gain(rival: Rival, names: Sequence[str], ink: LetterInk) -> int:
    """Return 1 if the marks speak for a rival, -1 if they speak for the text, and else 0."""
    index = rival.place
    if rival.edit == "swapped":
        return 0
    if rival.edit == "changed":
        return int(ink.suits(index, rival.letter)) - int(ink.suits(index, names[index]))
    side = _side(rival.letter if rival.edit == "added" else names[index])
    if side == 0:
        return 0
    if rival.edit == "dropped":
        return -1 if ink.has_mark(index, side) else 1
    spare = any(ink.has_mark(at, side) and _side(names[at]) != side for at in _near(rival, len(names)))
    return 1 if spare else -1


@lru_cache(maxsize=20_000)
def _spelling_score(word: str) -> float:
    return language.arabic().score(word)


def _best_spelt(rival: Rival, names: Sequence[str]) -> str:
    """Write a rival's new letter in its likeliest way: with or without a hamza or dots."""
    if rival.letter not in _SPELLINGS:
        return rival.word
    at = len("".join(names[: rival.place]))
    words = [rival.word[:at] + letter + rival.word[at + 1 :] for letter in _SPELLINGS[rival.letter]]
    return max(words, key=_spelling_score)


def _log_odds(rival: Rival, spelt: str, names: Sequence[str], ink: LetterInk) -> float:
    """Weigh a rival against the text."""
    kind: str = rival.edit
    if rival.edit == "changed" and same_body(rival.letter, names[rival.place]):
        kind = "dots"
    from_ink = _FRAMES_WEIGHT * rival.gain
    from_ink += _MARKS_WEIGHT * _marks_gain(rival, names, ink)
    from_ink += _BIDDER_WEIGHT * math.log1p(ink.bidder_doubt[_near(rival, len(names))].max())
    spelling_gain = _spelling_score(spelt) - _spelling_score("".join(names))
    typist = _TYPIST_PRIOR[kind] + _SPELLING_WEIGHT * spelling_gain
    return from_ink + float(np.logaddexp(typist, _WRITER_PRIOR[kind]))


def _check(word: range, names: Sequence[str], rivals: list[Rival], ink: LetterInk) -> Check:
    rivals = sorted(rivals, key=lambda rival: -rival.gain)[:_MOST_RIVALS]
    spellings = [_best_spelt(rival, names) for rival in rivals]
    odds = [_log_odds(rival, spelt, names, ink) for rival, spelt in zip(rivals, spellings, strict=True)]
    total = np.logaddexp.reduce([0, *odds])
    best = int(np.argmax(odds))
    # Odd spelling alone is a reason for doubt, but a rare word must not become a common one.
    worth_a_look = math.exp(odds[best] - total) > _WORTH_SUGGESTING and rivals[best].gain > _FRAMES_AGAINST
    suspect = word[min(rivals[best].place, len(word) - 1)]
    return Check(word, 1 - math.exp(-total), spellings[best] if worth_a_look else None, suspect)


def check_words(lines: Sequence[ReadLine], ink: LetterInk) -> list[Check]:
    """Check every Arabic word that was taken from the text."""
    checks = []
    offset = 0
    for line in lines:
        log_probs = line.output.log_probs
        taken = _taken_frames(line.letters)
        for word in _words(line.letters):
            if len(word) > _LONGEST_WORD:
                continue
            letters = line.letters[word.start : word.stop]
            names = [letter.label or "" for letter in letters]
            window = _window(log_probs, taken, letters[0].frame, letters[-1].frame)
            frames = [letter.frame - window.start for letter in letters]
            if rivals := rivals_of(names, log_probs[window], frames):
                own = range(offset + word.start, offset + word.stop)
                checks.append(_check(own, names, rivals, ink.part(own)))
        offset += len(line.letters)
    return checks
