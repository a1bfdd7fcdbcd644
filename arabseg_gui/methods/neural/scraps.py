"""Finding scraps: the bits of neighbouring words that are included when a word is cropped from a line."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arabseg_gui.methods.neural.following import Followed
from arabseg_gui.methods.neural.reading import ReadLetter
from arabseg_gui.methods.neural.symbols import SPACE

_SURE_SPACE = 0.5
_EDGE = 2
"""In cells. A scrap comes this near to the side of the image, since the crop went through it."""


def _as_scraps(letters: Sequence[ReadLetter]) -> list[ReadLetter]:
    return [replace(letter, scrap=True, misfit=False) for letter in letters]


def _has_space(log_probs: np.ndarray, first: ReadLetter, second: ReadLetter) -> bool:
    """Say whether the reader sees a space at any frame between two letters."""
    space_probs = np.exp(log_probs[first.frame : second.frame, SPACE])
    return bool(space_probs.max(initial=0) > _SURE_SPACE)


def with_scraps_marked(followed: Followed, log_probs: np.ndarray, ink: np.ndarray) -> Followed | None:
    """Mark as scraps what was read before and after the text's one word.

    Return None unless that word fits, and the other writing stands apart from it and runs out of the image.
    """
    letters = followed.letters
    from_text = [index for index, letter in enumerate(letters) if letter.has_text]
    has_other_writing = len(from_text) < len(letters)
    has_misfit = any(letters[index].misfit for index in from_text)
    if not from_text or not has_other_writing or has_misfit:
        return None
    start = from_text[0]
    stop = from_text[-1] + 1
    before = letters[:start]
    word = letters[start:stop]
    after = letters[stop:]
    # Arabic runs from the right, so the writing before the word must reach the image's right edge.
    reaches_right_edge = ink[:, -_EDGE:].any()
    reaches_left_edge = ink[:, :_EDGE].any()
    if before and not (reaches_right_edge and _has_space(log_probs, before[-1], word[0])):
        return None
    if after and not (reaches_left_edge and _has_space(log_probs, word[-1], after[0])):
        return None
    return Followed([*_as_scraps(before), *word, *_as_scraps(after)])
