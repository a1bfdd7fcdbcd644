"""Checking a word's labels against its text, which also settles the names that are unclear."""

import re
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
    """The letters that a space follows."""


def _fitting_option(meaning: Meaning, text: str) -> str | None:
    """Return the first of a shape's possible letters that the text starts with."""
    for option in meaning.options:
        if loosely(text).startswith(loosely(option)):
            return option
    return None


def _has_no_shape(text: str, meaning: Meaning) -> bool:
    """Say whether the text starts with a space or punctuation that is not the next shape."""
    if not text or text[0].isalnum() or _fitting_option(meaning, text) is not None:
        return False
    # A shape that names no letter may be that punctuation.
    return text[0] == " " or bool(meaning.options)


def _follow(meanings: Sequence[Meaning], text: str) -> ShapeLabels | None:
    """Give each shape the next letter of the text. Return None if they do not match."""
    labels = []
    ends = set()
    rest = text
    for index, meaning in enumerate(meanings):
        while _has_no_shape(rest, meaning):
            if rest[0] == " ":
                ends.add(index - 1)
            rest = rest[1:]
        if not rest:
            return None
        label = _fitting_option(meaning, rest) if meaning.options else split_letters(rest[:2])[0]
        if label is None:
            return None
        next_options = meanings[index + 1].options if index + 1 < len(meanings) else ()
        next_is_alef = "ا" in map(loosely, next_options)
        if label == "ل" and rest[:2] in LAM_ALEFS and not next_is_alef:
            label = rest[:2]  # a set with no class for lam-alef
        labels.append(label)
        rest = rest[len(label) :]
    if any(sign.isalnum() for sign in rest):
        return None
    return ShapeLabels(tuple(labels), frozenset(ends))


def follow(meanings: Sequence[Meaning], text: str) -> ShapeLabels | None:
    """Label each shape from the text. None if the shapes' own labels contradict it."""
    text = clean_text(text)
    as_they_stand = re.sub(r"\d+", lambda digits: digits[0][::-1], text)  # numbers run from the left
    return _follow(meanings, as_they_stand) or _follow(meanings, text)


def from_visual_order(meanings: Sequence[Meaning], text: str) -> str | None:
    """Return the text turned round if the labels spell that, or else None."""
    by_character = clean_text(text)[::-1]
    if follow(meanings, by_character):
        return by_character
    # Some tools keep a lam-alef's own order.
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
    """Say why a label does not give one letter. Return nothing if it does, or if it claims no letter."""
    name = (name or "")[:40]
    if meaning.kind == "lost":
        return Message(
            "the class “{name}” lost its letter when it was saved; save the names again as UTF-8", name=name
        )
    if meaning.kind == "letter" and len(meaning.options) > 1:
        first, second = meaning.options[:2]
        return Message("“{name}” may be {first} or {second}", name=name, first=first, second=second)
    if meaning.kind in ("letter", "unlabelled"):
        return ""
    return Message("“{name}” is not one letter, and names none", name=name)


def seems_reversed(text: str) -> bool:
    """Say whether more words start than end with ة or ى, which no word starts with."""
    words = [word for word in clean_text(text).split() if len(word) > 1]
    at_start = sum(word[0] in "ةى" for word in words)
    at_end = sum(word[-1] in "ةى" for word in words)
    return at_start > at_end
