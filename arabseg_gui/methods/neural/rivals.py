"""The spellings that are one edit away from a word's text, and how well each fits the reader's frames."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from arabseg_gui.core.alphabet import LAM_ALEFS, LETTER, LETTERS, SAME_BODY, loosely, positions
from arabseg_gui.methods.neural.decoding import Reading, likelihoods
from arabseg_gui.methods.neural.symbols import BLANK, FIRST_SIGN, SPACE, SYMBOLS

Edit = Literal["added", "dropped", "changed", "swapped"]

_MOST_RIVALS = 10
_OTHER_FORM = 0.05
"""What the reader's belief in a letter is worth for the same letter in another joining form."""
_MISREAD = 1e-4
"""The share of the belief in any letter that goes to every other one."""
_LEAST_BELIEF = 0.01
"""A letter that the reader believes in less than this, at a place, is not tried there."""


def same_body(first: str, second: str) -> bool:
    """Say whether two letters differ by their dots at most."""
    pair = {loosely(first), loosely(second)}
    is_same_letter = len(pair) == 1
    return is_same_letter or any(pair.issubset(group) for group in SAME_BODY)


_PLAIN_LETTERS = [letter for letter in LETTERS if loosely(letter) == letter]
_INDEX = {symbol: index for index, symbol in enumerate(SYMBOLS)}
_IS_LETTER = np.array([SPACE < index < FIRST_SIGN for index in range(len(SYMBOLS))])
_SAME_LETTER = np.array([[loosely(a) == loosely(b) for b, _ in SYMBOLS] for a, _ in SYMBOLS])
_SAME_FORM = np.array([[a == b for _, b in SYMBOLS] for _, a in SYMBOLS])
# Symbols x symbols: how much the probability of one symbol counts for another.
_COUNTS_FOR = _SAME_LETTER * np.where(_SAME_FORM, 1, _OTHER_FORM) + _MISREAD * _IS_LETTER[:, None]
# Symbols x plain letters: 1 where the two differ by their dots at most.
_SEEN_AS = np.array([[same_body(a, plain) for plain in _PLAIN_LETTERS] for a, _ in SYMBOLS], float)


class Rival(NamedTuple):
    """Another spelling of a word."""

    word: str
    edit: Edit
    """What was done to the text to get it."""
    place: int
    """The index of the text's letter that was dropped, changed or swapped. An added letter goes before it."""
    letter: str
    """The letter that was put in, if any."""
    gain: float = 0.0
    """The log odds by which the frames favour it over the text."""


def _likely_letters(beliefs: np.ndarray, first: int, last: int) -> list[str]:
    """List the letters that have some probability from frame `first` to frame `last`, inclusive.

    `beliefs` is frames x plain letters. Lam-alef is left out, since it would be two letters of the text.
    """
    peaks = beliefs[first : last + 1].max(axis=0)
    letters = [_PLAIN_LETTERS[column] for column in np.flatnonzero(peaks > _LEAST_BELIEF).tolist()]
    return [letter for letter in letters if letter not in LAM_ALEFS]


def _additions(letters: Sequence[str], beliefs: np.ndarray, borders: Sequence[int]) -> Iterator[Rival]:
    """List the spellings with one more letter. The frames before letter i start at `borders[i]`."""
    for index in range(len(letters) + 1):
        before = "".join(letters[:index])
        after = "".join(letters[index:])
        for new in _likely_letters(beliefs, borders[index], borders[index + 1]):
            yield Rival(before + new + after, "added", index, new)


def _drops_and_changes(
    letters: Sequence[str], beliefs: np.ndarray, borders: Sequence[int]
) -> Iterator[Rival]:
    """List the spellings with one letter dropped or changed. Letter i is at the frame `borders[i + 1]`."""
    for index, old in enumerate(letters):
        before = "".join(letters[:index])
        after = "".join(letters[index + 1 :])
        if old in LAM_ALEFS:  # it is two letters of the text, so only one of them is dropped
            for kept_half in old:
                yield Rival(before + kept_half + after, "dropped", index, "")
            continue
        yield Rival(before + after, "dropped", index, "")
        # Look for the new letter anywhere between the old one's two neighbours.
        for new in _likely_letters(beliefs, borders[index], borders[index + 2]):
            yield Rival(before + new + after, "changed", index, new)


def _swaps(letters: Sequence[str]) -> Iterator[Rival]:
    """List the spellings in which an alef and the lam after it are swapped, and become lam-alef.

    A PDF stores lam-alef as one sign, and its two letters are often copied out in the wrong order.
    """
    for index in range(len(letters) - 1):
        swapped_pair = letters[index + 1] + letters[index]
        if swapped_pair in LAM_ALEFS:
            word = "".join(letters[:index]) + swapped_pair + "".join(letters[index + 2 :])
            yield Rival(word, "swapped", index, "")


def _edits(letters: Sequence[str], probs: np.ndarray, frames: Sequence[int]) -> Iterator[Rival]:
    """List the one-letter edits of a word that are worth scoring.

    `probs` is frames x symbols, and `frames` holds each letter's frame. A new letter is tried only where the
    reader gives it, or a letter with the same body, some probability.
    """
    beliefs = probs @ _SEEN_AS  # frames x plain letters
    borders = [0, *frames, len(probs) - 1]
    yield from _additions(letters, beliefs, borders)
    yield from _drops_and_changes(letters, beliefs, borders)
    yield from _swaps(letters)


def _reading(word: str) -> Reading:
    """Turn a word into the reader's symbols, with each letter in its joining form."""
    letters = LETTER.findall(word)
    symbols = [_INDEX[symbol] for symbol in zip(letters, positions(letters), strict=True)]
    return Reading(tuple(symbols), score=0)


def rivals_of(letters: Sequence[str], log_probs: np.ndarray, frames: Sequence[int]) -> list[Rival]:
    """Find a word's best few rivals by the CTC forward algorithm, and sort them best first.

    A rival is a spelling that is one edit away. Variants with hamza, ة and ى count as the same spelling.
    `log_probs` is frames x symbols for that word alone, and `frames` says where each letter lies in it.
    """
    probs = np.exp(log_probs.astype(float))
    text = "".join(letters)
    tried = {loosely(text), ""}  # neither the text itself nor an empty word is a rival
    rivals = []
    for rival in _edits(letters, probs, frames):
        spelling = loosely(rival.word)
        if spelling not in tried:
            tried.add(spelling)
            rivals.append(rival)
    table = probs @ _COUNTS_FOR  # frames x symbols, where a letter's other forms and variants count too
    # Signs and spaces count as blanks, since a text may omit punctuation, and a word may have wide gaps.
    table[:, BLANK] = probs[:, ~_IS_LETTER].sum(axis=1) + _MISREAD
    readings = [_reading(word) for word in (text, *(rival.word for rival in rivals))]
    (scores,) = likelihoods([np.log(table + 1e-12)], readings)
    gains = scores[1:] - scores[0]  # the first score is the text's
    best = np.argsort(-gains, kind="stable")[:_MOST_RIVALS]
    return [rivals[index]._replace(gain=float(gains[index])) for index in best]
