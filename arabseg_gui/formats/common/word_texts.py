"""Dealing a page's text out to its words for an export: all of it, exactly as it was given."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from arabseg_gui.core.alphabet import bare, clean_text, is_scribble
from arabseg_gui.core.word_pairing import pair_words
from arabseg_gui.truth.model.layout import Layout, PageLine, PageWord


class TextShare(NamedTuple):
    """A word of the page with its part of the given text, or a part that no word has."""

    word: PageWord | None
    given: str

    @property
    def text(self) -> str:
        """The given text, unless the word came with another or with vowels of its own."""
        own = self.word.text if self.word else ""
        derived = own in self.given or (own == clean_text(own) and bare(own) == bare(self.given))
        return self.given if derived else own


def _tokens_by_word(words: Sequence[PageWord], text: str) -> list[list[tuple[str, bool]]]:
    """Each word's tokens of the text, with whether they are its own or only stand next to it."""
    parts = [(index, part) for index, word in enumerate(words) for part in word.text.split() or [""]]
    tokens = re.findall(r"(\s*)(\S+)", text)
    pairs = pair_words([part for _, part in parts], [token for _, token in tokens])
    owners = {paired: index for (index, _), paired in zip(parts, pairs, strict=True) if paired is not None}
    groups: list[list[tuple[str, bool]]] = [[] for _ in words]
    last = None
    waiting = list[tuple[str, bool]]()
    for number, (gap, token) in enumerate(tokens):
        if number in owners:
            last = owners[number]
            groups[last] += [*waiting, (token, True)]
            waiting = []
        elif last is None or waiting or "\n" in gap or unicodedata.category(token[-1]) in ("Ps", "Pi"):
            waiting.append((token, False))  # it starts a line or a bracket, so it goes with the next word
        else:
            groups[last].append((token, False))
    groups[last or 0] += waiting
    return groups


def _shares(word: PageWord, tokens: list[tuple[str, bool]]) -> list[TextShare]:
    """Share tokens out between a word and the text around it.

    A word takes the punctuation beside it too and, if it has no text of its own, whatever is there.
    """
    texts = [token for token, _ in tokens]
    own = [index for index, (_, is_own) in enumerate(tokens) if is_own] or [len(tokens), len(tokens) - 1]
    apart = [index for index, token in enumerate(texts) if word.text and (bare(token) or is_scribble(token))]
    first = 1 + max((index for index in apart if index < own[0]), default=-1)
    stop = min((index for index in apart if index > own[-1]), default=len(texts))
    before, given, after = (" ".join(part) for part in (texts[:first], texts[first:stop], texts[stop:]))
    shares = TextShare(None, before), TextShare(word, given), TextShare(None, after)
    return [share for share in shares if share.word or share.given]


def _deal(lines: Sequence[PageLine], text: str) -> list[list[TextShare]]:
    words = [word for line in lines for word in line.words]
    if not text:
        return [[TextShare(word, word.text) for word in line.words] for line in lines]
    if not words:
        return [[TextShare(None, " ".join(text.split()))] * (line is lines[0]) for line in lines]
    groups = iter(_tokens_by_word(words, text))
    return [[share for word in line.words for share in _shares(word, next(groups))] for line in lines]


def text_shares(layout: Layout) -> list[list[TextShare]]:
    """For each line, its words in reading order, and between them the text that was not found in the ink."""
    if layout.text:
        return _deal(layout.lines, layout.text)
    return [_deal([line], line.text)[0] for line in layout.lines]
