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


def _follow(meanings: Sequence[Meaning], text: str) -> ShapeLabels | None:
    labels = []
    ends = set()
    rest = text
    for index, meaning in enumerate(meanings):
        while True:
            fits = [option for option in meaning.options if loosely(rest).startswith(loosely(option))]
            if not rest or fits or rest[0].isalnum() or (rest[0] != " " and not meaning.options):
                break
            ends |= {index - 1} if rest[0] == " " else set()
            rest = rest[1:]  # punctuation often gets no shape
        if not rest or (meaning.options and not fits):
            return None
        label = fits[0] if fits else split_letters(rest[:2])[0]
        following = meanings[index + 1].options if index + 1 < len(meanings) else ()
        if label == "ل" and rest[:2] in LAM_ALEFS and "ا" not in map(loosely, following):
            label = rest[:2]  # a set with no class for lam-alef
        labels.append(label)
        rest = rest[len(label) :]
    return None if any(sign.isalnum() for sign in rest) else ShapeLabels(tuple(labels), frozenset(ends))


def follow(meanings: Sequence[Meaning], text: str) -> ShapeLabels | None:
    """Label each shape from the text. None if the shapes' own labels contradict it."""
    text = clean_text(text)
    as_they_stand = re.sub(r"\d+", lambda digits: digits[0][::-1], text)  # numbers run from the left
    return _follow(meanings, as_they_stand) or _follow(meanings, text)


def from_visual_order(meanings: Sequence[Meaning], text: str) -> str | None:
    """The text turned round, if the labels spell that. Some tools keep a lam-alef's own order."""
    by_letter = " ".join("".join(split_letters(word)[::-1]) for word in text.split()[::-1])
    return next((turned for turned in (clean_text(text)[::-1], by_letter) if follow(meanings, turned)), None)


def contradiction(meanings: Sequence[Meaning], text: str) -> str:
    if all(meaning.options for meaning in meanings):
        spelt = "".join(meaning.options[0] for meaning in meanings)
        return Message("its labels spell {labels}, but the text is {text}", labels=spelt, text=text)
    return Message("its {shapes} shapes do not fit the text {text}", shapes=len(meanings), text=text)


def unclear_name(name: str | None, meaning: Meaning) -> str:
    """Why a label does not give one letter; empty if it does, or claims none."""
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
    """Whether more words start than end with ة or ى, which no word starts with."""
    words = [word for word in clean_text(text).split() if len(word) > 1]
    return sum(word[0] in "ةى" for word in words) > sum(word[-1] in "ةى" for word in words)
