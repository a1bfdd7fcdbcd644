"""Passages: the pieces of writing for which one text was given, and changes to those texts."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from arabseg_gui.proofreading.missing_words import (
    in_rows_of,
    missing_words,
    pair_with_text,
    without_missing_words,
)
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.layout import Layout, PageWord
from arabseg_gui.truth.model.sample_name import word_name


class Passage(NamedTuple):
    """A whole image or page, or else one line of a page whose lines have texts of their own."""

    page: str
    row: int | None
    """The index of the line, or None for the whole."""
    text: str
    """The present text, including the words that a person has retyped."""
    samples: tuple[str, ...]
    """Its words, or the image itself if that is not split."""

    @property
    def name(self) -> str:
        """The page's name. A line of a page has none, so its first word stands for it."""
        return self.page if self.row is None else self.samples[0]


def _replace_words(text: str, words: Sequence[PageWord], new_texts: Mapping[int, str]) -> str:
    """Replace some words in the text of a line or a page, and return the new text.

    `words` are the words found in the ink. `new_texts` maps the ids of some of them to their new texts. If
    `text` lacks such a word, it is inserted.
    """
    if not text or not any(word.id in new_texts for word in words):
        return text
    new_words = text.split()
    handled_ids = set()
    text_index = 0  # the index in `new_words` of the latest word that was paired with ink
    for pair in pair_with_text(text, words):
        is_in_text = pair.at is not None
        if pair.at is not None:
            text_index = pair.at
        if pair.word_id not in new_texts:
            continue
        new_text = new_texts[pair.word_id]
        if pair.word_id in handled_ids:
            # One word in the ink can cover several words of the text. The first got the whole new text.
            if is_in_text:
                new_words[text_index] = ""
        elif is_in_text:
            new_words[text_index] = new_text
        elif pair.word_id == words[0].id:  # the text lacks the first word, so add it at the start
            new_words[text_index] = f"{new_text} {new_words[text_index]}"
        else:  # the text lacks a later word, so add it after the latest paired one
            new_words[text_index] = f"{new_words[text_index]} {new_text}"
        handled_ids.add(pair.word_id)
    return in_rows_of(text, new_words)


def _present_text(text: str, words: Sequence[PageWord], page: str, summaries: Mapping[str, Summary]) -> str:
    """Return a line's or a page's text without line breaks, including the words that a person retyped."""
    word_texts = {word.id: summaries[word_name(page, word.id)].given_text for word in words}
    if not text.strip():
        return " ".join(filter(None, word_texts.values()))
    # `word.text` is what the layout gave the word. If its present text differs, a person has retyped it.
    retyped_texts = {word.id: word_texts[word.id] for word in words if word_texts[word.id] != word.text}
    return " ".join(_replace_words(text, words, retyped_texts).split())


def passages_of(dataset: DataSet, page: str, summaries: Mapping[str, Summary]) -> list[Passage]:
    """List the passages of an image or page. `summaries` has a summary for each of its samples."""
    layout = dataset.pages.layout(page)
    samples = tuple(dataset.pages.samples_of(page))
    if layout is None or samples == (page,):  # the image is not split
        return [Passage(page, None, summaries[page].given_text, samples)]
    lines_have_own_texts = any(line.text for line in layout.lines)
    if len(layout.lines) == 1 or not lines_have_own_texts:
        text = _present_text(layout.given_text, list(layout.words()), page, summaries)
        return [Passage(page, None, text, samples)]
    passages = []
    for row, line in enumerate(layout.lines):
        if line.words:
            text = _present_text(line.text, line.words, page, summaries)
            passages.append(Passage(page, row, text, tuple(word_name(page, word.id) for word in line.words)))
    return passages


def texts_with_missing_words(dataset: DataSet, page: str) -> dict[str, str]:
    """Find the words that have missing words beside them. Return each one's text with those, by name.

    A missing word is in the page's text, but no ink was found for it.
    """
    layout = dataset.pages.layout(page)
    if layout is None:
        return {}
    texts = {}
    for word_id, missing in missing_words(layout).items():
        name = word_name(page, word_id)
        texts[name] = missing.around(dataset.summary(name).given_text)
    return texts


def with_word_text(layout: Layout, word: PageWord, text: str) -> Layout:
    """Return a layout in which one word has a new text. Its line's and its page's texts change too.

    Any missing words (words of the text with no ink) beside that word are removed from the texts.
    """
    layout = without_missing_words(layout, word.id)
    new_texts = {word.id: text}
    lines = tuple(
        replace(line, text=_replace_words(line.text, line.words, new_texts)) for line in layout.lines
    )
    layout = replace(layout, lines=lines, text=_replace_words(layout.text, list(layout.words()), new_texts))
    return layout.with_words({word.region: replace(word, text=text, misfit=False)})


def with_line_text(layout: Layout, row: int, text: str) -> Layout:
    """Return a layout in which one line has a new text. The line's words are not updated yet."""
    lines = list(layout.lines)
    lines[row] = replace(lines[row], text=text)
    return replace(layout, lines=tuple(lines), text="")
