"""A text as a row of tokens, and a table of how well each of its signs fits each frame of a line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arabseg_gui.core.alphabet import (
    CROSSED_OUT,
    DIGITS,
    LATIN,
    LATIN_PHRASE,
    LETTERS,
    PUNCTUATION,
    clean_text,
    loosely,
    plain_signs,
    reordered_ends,
    split_letters,
    visual_order,
    word_ends,
)
from arabseg_gui.methods.neural.decoding import align
from arabseg_gui.methods.neural.symbols import BLANK, SPACE, SYMBOLS

_SIGNS = (*LETTERS, *DIGITS, *PUNCTUATION)
# The table has a column for each sign, and then these.
UNKNOWN = len(_SIGNS)
"""A sign that the network lacks."""
_LATIN = UNKNOWN + 1
INSIDE_WORD = UNKNOWN + 2
"""No letter, between two letters of a word."""
GAP = UNKNOWN + 3
"""No letter, between two words."""
ADDED = UNKNOWN + 4
"""Writing that is not in the text."""
_SCRIBBLE = UNKNOWN + 5
_COLUMN = {sign: column for column, sign in enumerate(_SIGNS)} | {CROSSED_OUT: _SCRIBBLE}

# A Latin phrase; or a word or a number, such as 12/3 or 1.5; or any other single sign.
_TOKEN = re.compile(rf"{LATIN_PHRASE}|[^\W{LATIN}]+(?:(?<=\d)[./:,]\d+)*|\S")
_IS_LATIN = re.compile(f"[{LATIN}]")
_MISREAD = -8.0  # the log odds that a letter of the text is read as any other
_UNWRITTEN_SIGN = 3.0
# The network cannot read Latin. So skipping it is cheap, and it only gets ink that fits no other word.
_UNWRITTEN_LATIN, _LATIN_LETTER = 1.0, 1.0
_GAP_STRICTNESS = 2.0  # with less, a badly written word would count as a gap
_ADDED_LETTER = 2.0
_UNTYPED_SIGN_SHARE = 0.2  # how far punctuation or a scribble, which a text may omit, counts as a gap
_LONG_WORD = 8  # letters

# Signs x symbols: 1 where the symbol is a form or another spelling of the sign.
_SPELT_LIKE = np.array([[loosely(a) == loosely(b) for b, _ in SYMBOLS] for a in _SIGNS], np.float32)
_UNTRANSCRIBED = np.array([sign in (*PUNCTUATION, CROSSED_OUT) for sign, _ in SYMBOLS], np.float32)


@dataclass(frozen=True)
class Token:
    """A word, a Latin phrase or one punctuation mark, with its letters from right to left."""

    letters: list[str]
    ends: set[int]
    """The indices of the letters that a space follows."""
    trust: float
    text: str

    @property
    def space(self) -> bool:
        """Whether a space follows it."""
        return (len(self.letters) - 1) in self.ends

    @property
    def is_latin(self) -> bool:
        return _LATIN in columns_of(self.letters)

    @property
    def is_word(self) -> bool:
        return self.letters[0].isalnum()

    @property
    def allowed_shortfall(self) -> float:
        """The largest shortfall at which its text is still used. A long word gets more, as errors add up."""
        return self.trust * max(1.0, len(self.letters) / _LONG_WORD)

    @property
    def skip_cost(self) -> float:
        """What it costs, in log odds, to decide that it was not written."""
        if self.is_latin:
            return _UNWRITTEN_LATIN
        if not self.is_word:
            return _UNWRITTEN_SIGN
        # The cost is a share of the trust, and grows with the word's length. These numbers were tuned.
        length = len(self.letters)
        usual_share = 0.2 + 0.13 * length
        # A short word costs more than that: it is often misread, but a writer seldom leaves it out.
        short_word_share = min(0.37 * length, 0.75)
        return self.trust * max(usual_share, short_word_share)


def tokens_of(text: str, trust: float) -> list[Token]:
    """Split a text into its tokens. Each gets the `trust` that the user has in the text."""
    tokens = []
    text = clean_text(text) + " "
    for match in _TOKEN.finditer(text):
        letters = split_letters(match[0])
        # Put the letters in order from right to left, which reverses a number or a Latin phrase.
        typed_ends = word_ends(match[0])  # the letters that a space follows
        order = visual_order(letters, typed_ends)
        ends = reordered_ends(order, typed_ends)
        if text[match.end()] == " ":
            ends.add(len(letters) - 1)
        tokens.append(Token([letters[index] for index in order], ends, trust, match[0]))
    return tokens


def columns_of(letters: Sequence[str]) -> list[int]:
    """Find the column of each letter in a table from `score_table`."""
    return [
        _LATIN if _IS_LATIN.match(letter) else _COLUMN.get(plain_signs(letter), UNKNOWN) for letter in letters
    ]


def score_table(log_probs: np.ndarray) -> np.ndarray:
    """Make a table of how well each frame fits each sign that a text may have, as frames x columns.

    There is a column for each sign, and then the special columns from `UNKNOWN` on. All the forms and
    spellings of a letter count for that letter's column. A score is a log probability, relative to the best
    of its frame.
    """
    probs = np.exp(log_probs)
    any_sign = probs[:, SPACE + 1 :].sum(axis=1)
    no_sign = probs[:, BLANK] + probs[:, SPACE]
    signs = probs @ _SPELT_LIKE.T  # frames x signs
    # The small terms keep every column above 0, so that one misread frame cannot rule a text out.
    misread = np.exp(_MISREAD)
    known_signs = signs + misread * any_sign[:, None] + np.exp(_MISREAD - 2)
    unknown = any_sign + 1e-4
    latin = np.exp(-_LATIN_LETTER) * any_sign + 1e-4
    inside_word = no_sign + misread
    gap = inside_word + (_UNTYPED_SIGN_SHARE * probs) @ _UNTRANSCRIBED
    added = no_sign + np.exp(-_ADDED_LETTER) * any_sign
    table = np.column_stack([known_signs, unknown, latin, inside_word, gap, added])

    frame_best = np.maximum(signs.max(axis=1), no_sign).clip(1e-3)
    table = np.log(table / frame_best[:, None]).clip(max=0)
    table[:, GAP] *= _GAP_STRICTNESS
    # A scribble may read as anything, and scores higher at the frames that look crossed out.
    scribble = table[:, ADDED] + probs[:, SYMBOLS.index((CROSSED_OUT, "isolated"))]
    return np.column_stack([table, scribble])


def fit(table: np.ndarray, letters: Sequence[str]) -> tuple[np.ndarray, float] | None:
    """Align letters to the frames of a table, and return their frames and the score.

    Return None if there are no letters, or more letters than frames.
    """
    return align(table[:, columns_of(letters)], table[:, INSIDE_WORD])


def shortfalls(log_probs: np.ndarray, texts: Sequence[str]) -> list[float]:
    """Measure by what log odds each text is less likely than the best path through the frames."""
    table = score_table(log_probs)
    text_shortfalls = []
    for text in texts:
        letters = [letter for token in tokens_of(text, trust=0) for letter in token.letters]
        fitted = fit(table, letters)
        if fitted is None:
            text_shortfalls.append(np.inf)
        else:
            _, score = fitted
            text_shortfalls.append(-score)  # the table's scores are relative to the best path already
    return text_shortfalls


def name_letters(log_probs: np.ndarray, count: int) -> list[str]:
    """Read exactly `count` letters in some ink. Return an empty list if it has too few frames for that."""
    unknown_letters = [""] * count  # an unknown letter fits any writing, so this only finds the frames
    fitted = fit(score_table(log_probs), unknown_letters)
    if fitted is None:
        return []
    frames, _ = fitted
    first_letter = SPACE + 1  # the blank and the space are left out
    symbols = first_letter + log_probs[frames, first_letter:].argmax(axis=1)
    return [SYMBOLS[symbol][0] for symbol in symbols]
