"""Missing words: the words of a page's text for which no ink was found.

An "inked word" is a word that was found in the image. Each missing word is attached to the inked word beside
it.
"""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from arabseg_gui.core.alphabet import is_scribble
from arabseg_gui.core.word_pairing import pair_words
from arabseg_gui.truth.model.layout import Layout, PageWord
from arabseg_gui.truth.texts.notation import has_arabic_letters


class MissingWords(NamedTuple):
    """The words of the text that have no ink, before and after one inked word."""

    before: list[str]
    after: list[str]

    def around(self, text: str) -> str:
        """Return the inked word's text with these words beside it."""
        return " ".join([*self.before, *text.split(), *self.after])


class PairedWord(NamedTuple):
    """An inked word, and its place in the text."""

    word_id: int
    text: str
    at: int | None
    """Its index among the words of the text. None if the text lacks it."""


class _MissingWord(NamedTuple):
    at: int
    """Its index among the words of the text."""
    neighbour: int
    """The id of the inked word before it or, at the text's start, after it."""
    comes_first: bool


def pair_with_text(text: str, words: Sequence[PageWord]) -> list[PairedWord]:
    """Find the index of each inked word among the words of a text.

    An inked word whose own text has several words gets one item for each of them.
    """
    ids = []
    parts = []
    for word in words:
        for part in word.text.split() or [""]:
            ids.append(word.id)
            parts.append(part)
    text_words = text.split()
    indices = range(len(text_words)) if parts == text_words else pair_words(parts, text_words)
    return [PairedWord(*each) for each in zip(ids, parts, indices, strict=True)]


def _find_missing(text: str, words: Sequence[PageWord]) -> list[_MissingWord]:
    """List the words of a text that are paired with none of these inked words."""
    if not text.strip() or not words:
        return []
    pairs = pair_with_text(text, words)
    word_id_by_index = {each.at: each.word_id for each in pairs if each.at is not None}
    # A person may have put a word elsewhere in the reading order. It has ink, but no pair.
    unpaired_texts = {each.text for each in pairs if each.at is None}
    if not word_id_by_index:
        return []
    first_paired_index = min(word_id_by_index)
    neighbour = word_id_by_index[first_paired_index]
    missing = []
    for index, part in enumerate(text.split()):
        if index in word_id_by_index:
            neighbour = word_id_by_index[index]
        elif has_arabic_letters(part) and not is_scribble(part) and part not in unpaired_texts:
            missing.append(_MissingWord(index, neighbour, comes_first=index < first_paired_index))
    return missing


def missing_words(layout: Layout) -> dict[int, MissingWords]:
    """Find the words of a page's text that have no ink, by the id of the inked word beside them."""
    if any(line.text for line in layout.lines):
        texts = [(line.text, line.words) for line in layout.lines]
    else:
        texts = [(layout.text, tuple(layout.words()))]
    by_neighbour: dict[int, MissingWords] = {}
    for text, words in texts:
        text_words = text.split()
        for each in _find_missing(text, words):
            if each.neighbour not in by_neighbour:
                by_neighbour[each.neighbour] = MissingWords(before=[], after=[])
            beside = by_neighbour[each.neighbour]
            side = beside.before if each.comes_first else beside.after
            side.append(text_words[each.at])
    return by_neighbour


def _text_without_missing(text: str, words: Sequence[PageWord], word_id: int) -> str:
    """Return a text without the missing words that are attached to the inked word `word_id`."""
    dropped_indices = {each.at for each in _find_missing(text, words) if each.neighbour == word_id}
    if not dropped_indices:
        return text
    return in_rows_of(
        text, ["" if index in dropped_indices else word for index, word in enumerate(text.split())]
    )


def in_rows_of(text: str, new_words: Sequence[str]) -> str:
    """Join `new_words` into a text that has the same line breaks as `text`.

    `new_words` has one item for each word of `text`. An empty item removes that word.
    """
    rows = []
    start = 0
    for row in text.split("\n"):
        stop = start + len(row.split())
        rows.append(" ".join(filter(None, new_words[start:stop])))
        start = stop
    return "\n".join(rows)


def without_missing_words(layout: Layout, word_id: int) -> Layout:
    """Remove the missing words that are attached to one inked word from the page's and lines' texts."""
    lines = tuple(
        replace(line, text=_text_without_missing(line.text, line.words, word_id)) for line in layout.lines
    )
    return replace(
        layout, lines=lines, text=_text_without_missing(layout.text, tuple(layout.words()), word_id)
    )
