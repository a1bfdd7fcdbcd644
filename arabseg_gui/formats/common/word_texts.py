"""Sharing a page's text between its words for an export. All of the text is kept, exactly as it was given.

A token is a piece of that text between spaces.
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from arabseg_gui.core.alphabet import bare, clean_text, is_scribble
from arabseg_gui.core.word_pairing import pair_words
from arabseg_gui.truth.model.layout import Layout, PageLine, PageWord


class TextShare(NamedTuple):
    """A word of the page with its part of the given text. `word` is None for text that has no word."""

    word: PageWord | None
    given: str

    @property
    def text(self) -> str:
        """The text to export: the given text, unless the word has a different text or its own vowels."""
        word_text = self.word.text if self.word else ""
        # The word's text is a plain form of the given one if it has the same letters, and no vowel signs.
        is_plain_form = word_text == clean_text(word_text) and bare(word_text) == bare(self.given)
        if word_text in self.given or is_plain_form:
            return self.given
        return word_text


class _Token(NamedTuple):
    """A token that has been given to one word of the page."""

    text: str
    is_own: bool
    """True if it is that word's own text. False if it only stands next to that text."""


def _word_of_tokens(words: Sequence[PageWord], tokens: list[str]) -> dict[int, int]:
    """Return the index of the word for each token that has one, by the token's index."""
    # The text of one word may hold spaces, so it is split into parts, and each part is paired with a token.
    parts = []
    word_of_part = []
    for index, word in enumerate(words):
        for part in word.text.split() or [""]:
            parts.append(part)
            word_of_part.append(index)
    word_of_token = {}
    for word_index, token_index in zip(word_of_part, pair_words(parts, tokens), strict=True):
        if token_index is not None:
            word_of_token[token_index] = word_index
    return word_of_token


def _tokens_by_word(words: Sequence[PageWord], text: str) -> list[list[_Token]]:
    """Give every token of the text to a word.

    A token with no word of its own goes with the word before it. If it starts a line or opens a bracket or
    quotation, it goes with the next word.
    """
    gaps_and_tokens = re.findall(r"(\s*)(\S+)", text)
    word_of_token = _word_of_tokens(words, [token for _, token in gaps_and_tokens])
    groups: list[list[_Token]] = [[] for _ in words]
    last_word = None
    for_next_word: list[_Token] = []
    for index, (gap, token) in enumerate(gaps_and_tokens):
        starts_line = "\n" in gap
        opens_bracket_or_quote = unicodedata.category(token[-1]) in ("Ps", "Pi")
        belongs_to_next = starts_line or opens_bracket_or_quote
        if index in word_of_token:
            last_word = word_of_token[index]
            groups[last_word] += [*for_next_word, _Token(token, is_own=True)]
            for_next_word = []
        elif last_word is None or for_next_word or belongs_to_next:
            for_next_word.append(_Token(token, is_own=False))
        else:
            groups[last_word].append(_Token(token, is_own=False))
    # No word follows the remaining tokens. They go to the last word that has a token, or else to the first.
    groups[last_word or 0] += for_next_word
    return groups


def _is_punctuation(token: _Token) -> bool:
    return not bare(token.text) and not is_scribble(token.text)


def _token_range_of(word: PageWord, tokens: list[_Token]) -> tuple[int, int]:
    """Return the start and the end of the tokens that a word takes.

    A word takes its own tokens and the punctuation beside them. A word with no text takes all the tokens.
    """
    if not word.text:
        return 0, len(tokens)
    own_indices = [index for index, token in enumerate(tokens) if token.is_own]
    start = own_indices[0] if own_indices else len(tokens)
    end = own_indices[-1] + 1 if own_indices else len(tokens)
    while start > 0 and _is_punctuation(tokens[start - 1]):
        start -= 1
    while end < len(tokens) and _is_punctuation(tokens[end]):
        end += 1
    return start, end


def _shares_around(word: PageWord, tokens: list[_Token]) -> list[TextShare]:
    """Divide tokens into the text before a word, the word's own, and the text after it."""
    start, end = _token_range_of(word, tokens)
    texts = [token.text for token in tokens]
    shares = []
    if start > 0:
        shares.append(TextShare(None, " ".join(texts[:start])))
    shares.append(TextShare(word, " ".join(texts[start:end])))
    if end < len(texts):
        shares.append(TextShare(None, " ".join(texts[end:])))
    return shares


def _share_text(lines: Sequence[PageLine], text: str) -> list[list[TextShare]]:
    """Share a text between the words of one or more lines, and return each line's shares."""
    shares_of_lines: list[list[TextShare]] = [[] for _ in lines]
    words = []
    line_of_word = []
    for index, line in enumerate(lines):
        for word in line.words:
            words.append(word)
            line_of_word.append(index)
    if not text:
        for word, index in zip(words, line_of_word, strict=True):
            shares_of_lines[index].append(TextShare(word, word.text))
    elif words:
        for word, index, tokens in zip(words, line_of_word, _tokens_by_word(words, text), strict=True):
            shares_of_lines[index] += _shares_around(word, tokens)
    elif lines:  # no word was found, so the first line gets the whole text
        shares_of_lines[0].append(TextShare(None, " ".join(text.split())))
    return shares_of_lines


def text_shares(layout: Layout) -> list[list[TextShare]]:
    """List each line's words in reading order, and between them the text that was not found in the ink."""
    if layout.text:
        return _share_text(layout.lines, layout.text)
    return [_share_text([line], line.text)[0] for line in layout.lines]
