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
    """As it stands, with the words that a person has typed anew."""
    samples: tuple[str, ...]
    """Its words, or the image itself if that is not split."""

    @property
    def name(self) -> str:
        """The page's name. A line of a page has none, so its first word stands for it."""
        return self.page if self.row is None else self.samples[0]


def _with_words(text: str, words: Sequence[PageWord], typed: Mapping[int, str]) -> str:
    """Return a given text with other texts for some of its words, which `typed` gives by their ids."""
    if not text or not any(word.id in typed for word in words):
        return text
    new_words = text.split()
    done = set()
    place = 0  # in the text, of the last inked word that it has
    for pair in pair_with_text(text, words):
        if pair.at is not None:
            place = pair.at
        if pair.word_id not in typed:
            continue
        new = typed[pair.word_id]
        if pair.word_id in done:  # a further part of a merged word
            if pair.at is not None:
                new_words[place] = ""
        elif pair.at is not None:
            new_words[place] = new
        elif pair.word_id == words[0].id:  # the text lacks this word, so it is added
            new_words[place] = f"{new} {new_words[place]}"
        else:
            new_words[place] = f"{new_words[place]} {new}"
        done.add(pair.word_id)
    return in_rows_of(text, new_words)


def _standing_text(text: str, words: Sequence[PageWord], page: str, summaries: Mapping[str, Summary]) -> str:
    """Return a line's or a page's text on one row, with the words that a person has typed anew."""
    own = {word.id: summaries[word_name(page, word.id)].given_text for word in words}
    if not text.strip():
        return " ".join(filter(None, own.values()))
    typed = {word.id: own[word.id] for word in words if own[word.id] != word.text}
    return " ".join(_with_words(text, words, typed).split())


def passages_of(dataset: DataSet, page: str, summaries: Mapping[str, Summary]) -> list[Passage]:
    """List the passages of an image or page. `summaries` holds those of its samples."""
    layout = dataset.pages.layout(page)
    samples = tuple(dataset.pages.samples_of(page))
    if layout is None or samples == (page,):
        return [Passage(page, None, summaries[page].given_text, samples)]
    if len(layout.lines) == 1 or not any(line.text for line in layout.lines):
        text = _standing_text(layout.given_text, list(layout.words()), page, summaries)
        return [Passage(page, None, text, samples)]
    passages = []
    for row, line in enumerate(layout.lines):
        if line.words:
            text = _standing_text(line.text, line.words, page, summaries)
            passages.append(Passage(page, row, text, tuple(word_name(page, word.id) for word in line.words)))
    return passages


def texts_with_missing_words(dataset: DataSet, page: str) -> dict[str, str]:
    """Return, for each word beside which the text has words with no ink, its text together with those."""
    layout = dataset.pages.layout(page)
    if layout is None:
        return {}
    texts = {}
    for word_id, missing in missing_words(layout).items():
        name = word_name(page, word_id)
        texts[name] = missing.around(dataset.summary(name).given_text)
    return texts


def with_word_text(layout: Layout, word: PageWord, text: str) -> Layout:
    """Return a layout in which one word has another text, in its line's and its page's texts too.

    That text also takes the place of the words beside it that have no ink.
    """
    layout = without_missing_words(layout, word.id)
    typed = {word.id: text}
    lines = tuple(replace(line, text=_with_words(line.text, line.words, typed)) for line in layout.lines)
    layout = replace(layout, lines=lines, text=_with_words(layout.text, list(layout.words()), typed))
    return layout.with_words({word.region: replace(word, text=text, misfit=False)})


def with_line_text(layout: Layout, row: int, text: str) -> Layout:
    """Return a layout in which one line has another text, which is still to be laid on its words."""
    lines = list(layout.lines)
    lines[row] = replace(lines[row], text=text)
    return replace(layout, lines=tuple(lines), text="")
