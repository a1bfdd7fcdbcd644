"""The evidence for each rival of a word's text: the reader's frames, the marks, the bidder, the spelling.

A rival is another spelling, one edit away from the text.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np

from arabseg_gui.core.alphabet import LETTERS, PUNCTUATION
from arabseg_gui.methods.neural import language
from arabseg_gui.methods.neural.draft import Draft, ReadLine
from arabseg_gui.methods.neural.marks import NEEDS, sides_with_marks
from arabseg_gui.methods.neural.reading import ReadLetter
from arabseg_gui.methods.neural.rivals import Rival, rivals_of, same_body
from arabseg_gui.methods.neural.symbols import SPACE

_HOPELESS = -7.0  # a rival with a lower gain is dropped, unless it is the best
_LONGEST_WORD = 20
_SURE_SPACE = math.log(0.5)
_TRACE_OF_A_SPACE = -6.0
_SPELLINGS = {"ا": "اأإ", "ه": "هة", "ي": "يى"}


@dataclass(frozen=True)
class RivalEvidence:
    """One rival, and how far each kind of evidence prefers it to the text."""

    word: str
    kind: str
    """Its `Edit`, or "dots" for a change of dots alone."""
    suspect: int
    """The letter at which it differs, counted through all lines."""
    frames: float
    """The log odds by which the reader's frames favour it over the text."""
    marks: int
    """1 if the dots and hamzas speak for it, -1 if they speak for the text, and else 0."""
    odd_letters: float
    """How far the bidder doubts the labels of the text's letters, where the rival differs."""
    spelling: float
    """The log odds by which the spelling model favours it over the text."""


@dataclass(frozen=True)
class WordRivals:
    """A word that was taken from the text, and its likeliest rivals."""

    letters: range
    rivals: list[RivalEvidence]


@dataclass(frozen=True)
class LetterInk:
    """What the auction found for each letter."""

    above: np.ndarray
    below: np.ndarray
    """Whether it has a mark on that side."""
    surprise: np.ndarray
    """Minus the bidder's log probability that the ink matches the letter's label."""

    def part(self, letters: range) -> "LetterInk":
        return LetterInk(self.above[letters], self.below[letters], self.surprise[letters])

    def has_mark(self, index: int, side: int) -> bool:
        """Say whether letter `index` has a mark on a side, which is 1 for above and -1 for below."""
        return bool(self.above[index] if side > 0 else self.below[index])

    def suits(self, index: int, label: str) -> bool:
        """Say whether letter `index` has marks on exactly the side where `label` needs them."""
        side = _side(label)
        needs_above = side > 0
        needs_below = side < 0
        return bool(self.above[index] == needs_above and self.below[index] == needs_below)


def _side(letter: str) -> int:
    """Return 1 for a letter with marks above, -1 for below, and 0 for none."""
    return int(np.sign(NEEDS.get(letter, 0)))


def _is_from_text(letter: ReadLetter) -> bool:
    return letter.has_text and letter.label not in PUNCTUATION


def _words(letters: Sequence[ReadLetter]) -> Iterator[range]:
    """Find the Arabic words that were taken from the text, as ranges of indices into `letters`."""
    first = 0
    for index, letter in enumerate(letters):
        is_word_letter = _is_from_text(letter) and letter.label in LETTERS
        if not is_word_letter:
            if first < index:  # a word ends just before this sign
                yield range(first, index)
            first = index + 1
        elif letter.space or index == len(letters) - 1:
            yield range(first, index + 1)
            first = index + 1


def _letter_frames(letters: Sequence[ReadLetter]) -> np.ndarray:
    """List the frames of the letters that make up words.

    A single letter that is not in the text is left out, since it may be a part of the word beside it.
    """
    frames: list[int] = []
    for from_text, run in groupby(letters, _is_from_text):
        run_frames = [letter.frame for letter in run if letter.label not in PUNCTUATION]
        if from_text or len(run_frames) > 1:
            frames += run_frames
    return np.array(frames)


def _own_frame_count(spaces: np.ndarray, has_neighbour: bool) -> int:
    """Count how many of the frames beyond a word's outer letter still belong to that word.

    `spaces` holds the log probability of a space in each of those frames, going away from the word.
    `has_neighbour` says whether another word follows them. The word ends at the first sure space. If there is
    none between two words, it ends at the likeliest space, or else in the middle.
    """
    sure_spaces = np.flatnonzero(spaces > _SURE_SPACE)
    if len(sure_spaces):
        return int(sure_spaces[0])
    if not has_neighbour or not len(spaces):
        return len(spaces)
    if spaces.max() > _TRACE_OF_A_SPACE:
        return int(spaces.argmax())
    return len(spaces) // 2


def _window(log_probs: np.ndarray, letter_frames: np.ndarray, first: int, last: int) -> slice:
    """Find the frames of the word whose outer letters are at the frames `first` and `last`."""
    # Find the nearest letter of another word on each side, or else the frame just outside the line.
    before = int(letter_frames[letter_frames < first].max(initial=-1))
    after = int(letter_frames[letter_frames > last].min(initial=len(log_probs)))
    spaces = log_probs[:, SPACE]
    spaces_before = spaces[before + 1 : first][::-1]  # going away from the word
    spaces_after = spaces[last + 1 : after]
    start = first - _own_frame_count(spaces_before, has_neighbour=before >= 0)
    stop = last + 1 + _own_frame_count(spaces_after, has_neighbour=after < len(log_probs))
    return slice(start, stop)


def _edited_letters(rival: Rival, count: int) -> range:
    """Return the indices of the text's letters that a rival's edit affects. The word has `count` letters."""
    if rival.edit == "added":  # the letters on both sides of the new one
        return range(max(0, rival.place - 1), min(count, rival.place + 1))
    return range(rival.place, rival.place + 1)


def _marks_gain(rival: Rival, labels: Sequence[str], ink: LetterInk) -> int:
    """Return 1 if the marks (dots and hamzas) speak for a rival, -1 if they speak for the text, and else 0.

    The rival is the text's `labels` with one edit. `ink` says which marks each of the text's letters got.
    """
    index = rival.place
    if rival.edit == "swapped":
        return 0
    if rival.edit == "changed":
        return int(ink.suits(index, rival.letter)) - int(ink.suits(index, labels[index]))
    side = _side(rival.letter if rival.edit == "added" else labels[index])
    if side == 0:  # the added or dropped letter needs no marks
        return 0
    if rival.edit == "dropped":  # if the letter's mark is there, the letter was written
        return -1 if ink.has_mark(index, side) else 1
    # If the added letter was written, its mark went to a neighbour that does not need it.
    has_spare_mark = any(
        ink.has_mark(at, side) and _side(labels[at]) != side for at in _edited_letters(rival, len(labels))
    )
    return 1 if has_spare_mark else -1


@lru_cache(maxsize=20_000)
def _spelling_score(word: str) -> float:
    return language.arabic().score(word)


def _best_spelt(rival: Rival, labels: Sequence[str]) -> str:
    """Return the rival's word, with its new letter in the likeliest variant, such as أ for ا or ة for ه."""
    if rival.letter not in _SPELLINGS:
        return rival.word
    position = len("".join(labels[: rival.place]))  # in characters; lam-alef is one label, but two of those
    before = rival.word[:position]
    after = rival.word[position + 1 :]
    words = [before + variant + after for variant in _SPELLINGS[rival.letter]]
    return max(words, key=_spelling_score)


def _kind(rival: Rival, labels: Sequence[str]) -> str:
    """Name the kind of a rival's edit. A change to a letter with the same body is of the kind "dots"."""
    if rival.edit == "changed" and same_body(rival.letter, labels[rival.place]):
        return "dots"
    return rival.edit


def _evidence_for(rival: Rival, word: range, labels: Sequence[str], ink: LetterInk) -> RivalEvidence:
    """Measure how far each kind of evidence prefers a rival spelling to a word's text.

    `word` holds the indices of the word's letters among all lines. `labels` and `ink` are for it alone.
    """
    spelt = _best_spelt(rival, labels)
    edited = _edited_letters(rival, len(labels))
    highest_surprise = max(ink.surprise[edited.start : edited.stop])
    suspect = min(rival.place, len(word) - 1)  # a letter may be added after the last one
    return RivalEvidence(
        word=spelt,
        kind=_kind(rival, labels),
        suspect=word[suspect],
        frames=rival.gain,
        marks=_marks_gain(rival, labels, ink),
        odd_letters=math.log1p(highest_surprise),
        spelling=_spelling_score(spelt) - _spelling_score("".join(labels)),
    )


def _word_rivals(word: range, labels: Sequence[str], rivals: list[Rival], ink: LetterInk) -> WordRivals:
    """Gather the evidence for each of a word's rivals, which are sorted best first."""
    best, *others = rivals
    likely_rivals = [best, *(rival for rival in others if rival.gain > _HOPELESS)]
    return WordRivals(word, [_evidence_for(rival, word, labels, ink) for rival in likely_rivals])


def find_rivals(
    lines: Sequence[ReadLine], draft: Draft, owner: np.ndarray, label_odds: np.ndarray
) -> list[WordRivals]:
    """Find the rivals of every Arabic word that was taken from the text.

    A rival is a spelling that is one edit away. `owner` holds each fragment's letter. `label_odds` holds, for
    each letter, the log odds that its ink matches its label.
    """
    above, below = sides_with_marks(draft, owner)
    surprise = np.logaddexp(0, -label_odds)  # turns log odds into -log(probability)
    ink = LetterInk(above, below, surprise)
    word_rivals = []
    offset = 0  # the number of letters in the lines before this one
    for line in lines:
        log_probs = line.output.log_probs
        letter_frames = _letter_frames(line.letters)
        for word in _words(line.letters):
            if len(word) > _LONGEST_WORD:
                continue
            letters = line.letters[word.start : word.stop]
            labels = [letter.label or "" for letter in letters]
            window = _window(log_probs, letter_frames, letters[0].frame, letters[-1].frame)
            frames = [letter.frame - window.start for letter in letters]
            rivals = rivals_of(labels, log_probs[window], frames)
            if rivals:
                word_letters = range(offset + word.start, offset + word.stop)
                word_rivals.append(_word_rivals(word_letters, labels, rivals, ink.part(word_letters)))
        offset += len(line.letters)
    return word_rivals
