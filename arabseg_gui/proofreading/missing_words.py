"""The words of a page's text that none of its inked words has. Each goes with the inked word beside it."""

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
    """Find each inked word in a text. One whose own text has several words comes once for each."""
    ids = []
    parts = []
    for word in words:
        for part in word.text.split() or [""]:
            ids.append(word.id)
            parts.append(part)
    given = text.split()
    indices = range(len(given)) if parts == given else pair_words(parts, given)
    return [PairedWord(*each) for each in zip(ids, parts, indices, strict=True)]


def _find(text: str, words: Sequence[PageWord]) -> list[_MissingWord]:
    """List the words of a text that none of these inked words has."""
    if not text.strip() or not words:
        return []
    pairs = pair_with_text(text, words)
    id_at = {each.at: each.word_id for each in pairs if each.at is not None}
    # A person may have put a word elsewhere in the reading order. It has ink, but no pair.
    moved = {each.text for each in pairs if each.at is None}
    if not id_at:
        return []
    first = min(id_at)
    neighbour = id_at[first]
    missing = []
    for index, part in enumerate(text.split()):
        if index in id_at:
            neighbour = id_at[index]
        elif has_arabic_letters(part) and not is_scribble(part) and part not in moved:
            missing.append(_MissingWord(index, neighbour, comes_first=index < first))
    return missing


def missing_words(layout: Layout) -> dict[int, MissingWords]:
    """Find the words of a page's text that have no ink, by the id of the inked word beside them."""
    if any(line.text for line in layout.lines):
        texts = [(line.text, line.words) for line in layout.lines]
    else:
        texts = [(layout.text, tuple(layout.words()))]
    found: dict[int, MissingWords] = {}
    for text, words in texts:
        given = text.split()
        for each in _find(text, words):
            if each.neighbour not in found:
                found[each.neighbour] = MissingWords(before=[], after=[])
            beside = found[each.neighbour]
            side = beside.before if each.comes_first else beside.after
            side.append(given[each.at])
    return found


def _without(text: str, words: Sequence[PageWord], word_id: int) -> str:
    """Return a text without the words that have no ink, and go with one inked word."""
    dropped = {each.at for each in _find(text, words) if each.neighbour == word_id}
    if not dropped:
        return text
    return in_rows_of(text, ["" if index in dropped else word for index, word in enumerate(text.split())])


def in_rows_of(text: str, new_words: Sequence[str]) -> str:
    """Put a new word, or nothing, in the place of each word of a text. Its line breaks stay."""
    rows = []
    start = 0
    for row in text.split("\n"):
        stop = start + len(row.split())
        rows.append(" ".join(filter(None, new_words[start:stop])))
        start = stop
    return "\n".join(rows)


def without_missing_words(layout: Layout, word_id: int) -> Layout:
    """Take the words that have no ink, and go with one inked word, out of the page's and lines' texts."""
    lines = tuple(replace(line, text=_without(line.text, line.words, word_id)) for line in layout.lines)
    return replace(layout, lines=lines, text=_without(layout.text, tuple(layout.words()), word_id))
