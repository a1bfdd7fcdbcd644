"""Checking a word's labels against its text. The text also decides what an unclear label means."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from arabseg_gui.core.alphabet import LAM_ALEFS, clean_text, loosely, split_letters
from arabseg_gui.core.messages import Message
from arabseg_gui.formats.common.class_names import Meaning


@dataclass(frozen=True)
class ShapeLabels:
    """A label for each shape, in reading order, and where words end."""

    labels: tuple[str | None, ...]
    ends: frozenset[int] = frozenset()
    """The indices of the letters that have a space after them."""


def _fitting_option(meaning: Meaning, text: str) -> str | None:
    """Return the first of a shape's possible letters that the text starts with."""
    for option in meaning.options:
        if loosely(text).startswith(loosely(option)):
            return option
    return None


def _starts_with_undrawn_sign(text: str, meaning: Meaning) -> bool:
    """Say whether the text starts with a space or punctuation that has no shape in the file.

    `meaning` is that of the next shape.
    """
    if not text or text[0].isalnum() or _fitting_option(meaning, text) is not None:
        return False
    # If the next shape has no possible letters, it may be drawn round this punctuation.
    return text[0] == " " or bool(meaning.options)


def _match_in_order(meanings: Sequence[Meaning], text: str) -> ShapeLabels | None:
    """Give each shape the next letter of the text. Return None if they do not match."""
    labels = []
    ends = set()
    rest = text
    for index, meaning in enumerate(meanings):
        while _starts_with_undrawn_sign(rest, meaning):
            if rest[0] == " ":
                ends.add(index - 1)
            rest = rest[1:]
        if not rest:
            return None
        # A shape whose label names no letter takes the next letter. A lam-alef has two characters.
        label = _fitting_option(meaning, rest) if meaning.options else split_letters(rest[:2])[0]
        if label is None:
            return None
        next_options = meanings[index + 1].options if index + 1 < len(meanings) else ()
        next_is_alef = "ا" in map(loosely, next_options)
        if label == "ل" and rest[:2] in LAM_ALEFS and not next_is_alef:
            label = rest[:2]  # a data set with no class for lam-alef labels it as lam
        labels.append(label)
        rest = rest[len(label) :]
    if any(sign.isalnum() for sign in rest):  # some letters of the text have no shape
        return None
    return ShapeLabels(tuple(labels), frozenset(ends))


def follow(meanings: Sequence[Meaning], text: str) -> ShapeLabels | None:
    """Label each shape from the text. Return None if the shapes' own labels contradict the text."""
    text = clean_text(text)
    # Shapes are ordered from the right, but numbers are written from the left.
    digits_reversed = re.sub(r"\d+", lambda digits: digits[0][::-1], text)
    return _match_in_order(meanings, digits_reversed) or _match_in_order(meanings, text)


def from_visual_order(meanings: Sequence[Meaning], text: str) -> str | None:
    """Return the reversed text if that is what the labels spell. Otherwise return None."""
    by_character = clean_text(text)[::-1]
    if follow(meanings, by_character):
        return by_character
    # Some tools reverse the letters, but do not swap the two characters of a lam-alef.
    words = ["".join(reversed(split_letters(word))) for word in text.split()]
    by_letter = " ".join(reversed(words))
    if follow(meanings, by_letter):
        return by_letter
    return None


def contradiction(meanings: Sequence[Meaning], text: str) -> str:
    """Say how the shapes contradict the text."""
    if all(meaning.options for meaning in meanings):
        spelt = "".join(meaning.options[0] for meaning in meanings)
        return Message("its labels spell {labels}, but the text is {text}", labels=spelt, text=text)
    return Message("its {shapes} shapes do not fit the text {text}", shapes=len(meanings), text=text)


def unclear_name(name: str | None, meaning: Meaning) -> str:
    """Say why a label does not stand for exactly one letter.

    Return "" if it does, or if the shape is unlabelled.
    """
    if meaning.kind == "unlabelled" or (meaning.kind == "letter" and len(meaning.options) == 1):
        return ""
    name = (name or "")[:40]  # a very long label would fill the message
    if name == "-":
        return Message("the class “-” may be a dash, or a letter that was lost when the names were saved")
    if meaning.kind == "lost":
        return Message(
            "the class “{name}” lost its letter when it was saved; save the names again as UTF-8", name=name
        )
    if meaning.kind == "letter" and len(meaning.options) > 1:
        first, second = meaning.options[:2]
        return Message("“{name}” may be {first} or {second}", name=name, first=first, second=second)
    if len(name) == 1 and unicodedata.category(name).startswith("P"):
        return Message("“{name}” is a punctuation mark, and no text has it here", name=name)
    return Message("“{name}” is not one letter, and names none", name=name)


def seems_reversed(text: str) -> bool:
    """Say whether more words start than end with ة or ى, which no word starts with."""
    words = [word for word in clean_text(text).split() if len(word) > 1]
    at_start = sum(word[0] in "ةى" for word in words)
    at_end = sum(word[-1] in "ةى" for word in words)
    return at_start > at_end
