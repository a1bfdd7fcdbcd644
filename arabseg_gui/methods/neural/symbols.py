"""What the network can say at each frame: nothing, a space, a letter in one of its forms, or a sign."""

from collections.abc import Sequence

from arabseg_gui.core.alphabet import (
    CROSSED_OUT,
    DIGITS,
    LETTERS,
    PUNCTUATION,
    Position,
    joins,
    plain_signs,
    positions,
    split_letters,
    visual_order,
)

BLANK = 0
SPACE = 1


def _forms(letter: str) -> tuple[Position, ...]:
    """List the joining forms that a letter can have."""
    if letter == "ء":
        return ("isolated",)
    can_join_next = joins(letter, "ب")  # any letter that accepts a join would do in place of ب
    if can_join_next:
        return ("isolated", "final", "initial", "medial")
    return ("isolated", "final")


SYMBOLS: tuple[tuple[str, Position], ...] = (
    ("", "isolated"),
    (" ", "isolated"),
    *((letter, form) for letter in LETTERS for form in _forms(letter)),
    *((sign, "isolated") for sign in (*PUNCTUATION, *DIGITS, CROSSED_OUT)),
)
"""New symbols go at the end: a model that was made before them has only the first ones."""

FIRST_SIGN = SYMBOLS.index((PUNCTUATION[0], "isolated"))
_INDEX = {symbol: index for index, symbol in enumerate(SYMBOLS)}


_KNOWN = frozenset(sign for sign, _ in SYMBOLS) - {CROSSED_OUT}


def as_read(text: str) -> str:
    """Spell a text with the plain signs that the network reads. Return "" if it has a sign that it cannot."""
    plain_text = plain_signs(text)
    if _KNOWN.issuperset(split_letters(plain_text)):
        return plain_text
    return ""


def encode(letters: Sequence[str], ends: set[int]) -> list[int]:
    """Return the letters' symbols from right to left, with a space after each index in `ends`."""
    symbols = []
    letters = [letters[index] for index in visual_order(letters, ends)]
    for index, symbol in enumerate(zip(letters, positions(letters, ends), strict=True)):
        symbols.append(_INDEX[symbol])  # a symbol is a letter with its joining form
        if index in ends:
            symbols.append(SPACE)
    return symbols
