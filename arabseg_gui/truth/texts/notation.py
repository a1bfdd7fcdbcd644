"""How a set of texts is written down, if not as plain Arabic: in spaced letters, backwards, or in codes."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from arabseg_gui.core.alphabet import as_given, clean_text, letters_turned
from arabseg_gui.core.messages import Message

_SAMPLE_SIZE = 100
"""How many texts are enough to tell a set's notation."""

_ARABIC_LETTER = re.compile("[ء-غف-يٱ-ۓﭐ-ﷻﺀ-ﻼ]")
_LATIN_LETTER = re.compile("[A-Za-z]")
_NAMED_SPACE = re.compile(r"[<\[{(](?:space|spc?|s|ws|sep|blank)[>\]})]", re.IGNORECASE)
_SIGN_FOR_SPACE = re.compile(r"(?<!\S)(?:space|sp|[|_▁␣@~])(?!\S)", re.IGNORECASE)
_WIDE_GAP = re.compile(r"\s{2,}")
_WORD = re.compile("[ء-ي]{2,}")
# Arabic words often start or end like this, and seldom do when they are read backwards.
_USUAL_SHAPE = re.compile(
    r"^[وفبك]?ال..|^لل.|^[أإآ]|..(ات|ون|ين|ها|هم|نا|اء)$|^(في|من|عن|مع|ان|ما|هذا|هذه|كان|قد|ثم|هو)$"
)
_CERTAIN_SHAPE = re.compile("^[^ةى].*[ةى]$")
_CERTAIN_WEIGHT = 3
"""The score for a word shape that never occurs in reversed text. A usual shape scores 1."""
_LONE_LETTERS_PER_GROUP = 20
"""Spaced texts have more than this many lone letters for each group of letters."""
_LATIN_SHARE = 0.9
"""A set is written in Latin codes if more than this share of its texts is."""
_MIRRORED_BRACKETS = str.maketrans("()[]{}«»", ")(][}{»«")
_FIRST_BRACKET_CLOSES = re.compile(r"[^(\[{«]*[)\]}»].*[(\[{«]")


def even_sample(items: list[str]) -> list[str]:
    """Take enough items to tell a set's notation, from all parts of the list."""
    step = max(1, len(items) // _SAMPLE_SIZE)
    return items[::step]


def has_arabic_letters(text: str) -> bool:
    return bool(_ARABIC_LETTER.search(text))


def _is_latin(text: str) -> bool:
    return bool(_LATIN_LETTER.search(text)) and not has_arabic_letters(text)


def _is_spaced(texts: Sequence[str]) -> bool:
    """Say whether the texts are words that are written with a space after each letter, such as "ك ت ب"."""
    starred_texts = [_with_groups_as_stars(text) for text in texts]
    lone_letters_by_text = [_ARABIC_LETTER.findall(text) for text in starred_texts]
    group_count = sum(text.count("*") for text in starred_texts)
    lone_count = sum(len(letters) for letters in lone_letters_by_text)
    nearly_all_stand_alone = lone_count > _LONE_LETTERS_PER_GROUP * group_count
    if not nearly_all_stand_alone:
        return False
    has_marker_between_words = any(_NAMED_SPACE.search(text) for text in texts)  # such as <space>
    if has_marker_between_words:
        return True
    # Some sets show the alphabet, whose letters really do stand alone and must not be joined.
    # So at least half of the texts must be something other than a part of the alphabet.
    word_count = sum(not _is_in_alphabetical_order(letters) for letters in lone_letters_by_text)
    return word_count > 0 and word_count >= len(texts) / 2


def _with_groups_as_stars(text: str) -> str:
    """Replace each group of two or more letters with "*". Only the letters that stand alone are left."""
    # Lam-alef is two characters, but spaced texts treat it as one letter. So it must not count as a group.
    text = clean_text(text).replace("لا", "ل")
    return _WORD.sub("*", text)


def _is_in_alphabetical_order(letters: list[str]) -> bool:
    return letters == sorted(letters)


def _joined(text: str) -> str:
    """Join spaced letters into words. Words end at a marker such as <space> or "|", or else at a wide gap."""
    if _NAMED_SPACE.search(text):
        words = _NAMED_SPACE.split(text)
    elif _SIGN_FOR_SPACE.search(text):
        words = _SIGN_FOR_SPACE.split(text)
    else:
        words = _WIDE_GAP.split(text)
    return " ".join("".join(word.split()) for word in words)


def _reversed(text: str) -> str:
    """Put a text that was stored from the left into reading order."""
    reversed_text = letters_turned(text)
    brackets_face_outwards = _FIRST_BRACKET_CLOSES.match(reversed_text)  # as in ")word("
    if brackets_face_outwards:
        return reversed_text.translate(_MIRRORED_BRACKETS)
    return reversed_text


def _reading_order_score(text: str) -> int:
    """Score the evidence that a text is in reading order, from how its words start and end."""
    words = _WORD.findall(clean_text(text))
    usual_count = sum(len(_USUAL_SHAPE.findall(word)) for word in words)
    certain_count = sum(bool(_CERTAIN_SHAPE.match(word)) for word in words)
    # Some texts use Unicode's positional forms. An initial form at a word's start is certain evidence too.
    for word in text.split():
        if len(word) > 1 and unicodedata.name(word[0], "").endswith("INITIAL FORM"):
            certain_count += 1
    return usual_count + _CERTAIN_WEIGHT * certain_count


def _is_backwards(texts: Sequence[str]) -> bool:
    """Say whether the texts look clearly more like Arabic words when they are reversed."""
    forwards = sum(map(_reading_order_score, texts))
    backwards = sum(_reading_order_score(text[::-1]) for text in texts)
    return backwards >= _CERTAIN_WEIGHT and backwards > 2 * forwards


@dataclass(frozen=True)
class Notation:
    """How a set's texts differ from plain Arabic. It is detected from the whole set, not from one text."""

    spaced: bool = False
    backwards: bool = False
    latin: bool = False

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Notation":
        non_empty_texts = [text for text in texts if text.strip()]
        sample = even_sample(non_empty_texts)
        latin_count = sum(map(_is_latin, sample))
        if latin_count > _LATIN_SHARE * len(sample):
            return cls(latin=True)
        spaced = _is_spaced(sample)
        if spaced:
            sample = [_joined(text) for text in sample]
        return cls(spaced=spaced, backwards=_is_backwards(sample))

    def _read_line(self, line: str) -> str:
        line = _joined(line) if self.spaced else line.replace("<space>", " ")
        return _reversed(line) if self.backwards else line

    def read(self, text: str) -> str:
        """Convert a text to plain Arabic on one line. A text in Latin codes becomes empty.

        Form feeds stay, because they separate the pages of a text.
        """
        if self.latin and _is_latin(text):
            return ""
        pages = []
        for page in text.split("\f"):
            lines = [self._read_line(line) for line in page.split("\n")]
            pages.append(as_given(" ".join(lines)))
        return "\f".join(pages)

    def notes(self, source: str) -> list[str]:
        """Return the messages that tell the user how the texts of the file `source` were converted."""
        notes: list[str] = []
        if self.latin:
            notes.append(no_arabic(source))
        if self.spaced:
            notes.append(Message("{name}: the letters are spaced out, and were joined.", name=source))
        if self.backwards:
            notes.append(
                Message("{name}: the texts are stored back to front, and were turned round.", name=source)
            )
        return notes


def no_arabic(source: str) -> Message:
    return Message(
        "{name}: the texts hold no Arabic, and are not used. Convert Latin codes to Arabic letters first.",
        name=source,
    )
