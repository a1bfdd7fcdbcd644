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
    if letter == "ء":
        return ("isolated",)
    return ("isolated", "final", "initial", "medial") if joins(letter, "ب") else ("isolated", "final")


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
    """Return a text with only the signs that the network knows, or "" if it has any other sign."""
    return plain_signs(text) if _KNOWN.issuperset(split_letters(plain_signs(text))) else ""


def encode(letters: Sequence[str], ends: set[int]) -> list[int]:
    """Return the letters' symbols from right to left, with a space after each index in `ends`."""
    symbols = []
    letters = [letters[index] for index in visual_order(letters, ends)]
    for index, symbol in enumerate(zip(letters, positions(letters, ends), strict=True)):
        symbols += [_INDEX[symbol], SPACE] if index in ends else [_INDEX[symbol]]
    return symbols
