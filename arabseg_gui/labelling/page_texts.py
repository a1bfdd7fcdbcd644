"""Pages whose text has changed in the folder's files since they were split, and words that disagree."""

from collections.abc import Collection
from typing import NamedTuple

from msgspec.structs import replace

from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.core.word_pairing import pair_words
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model import standing_text
from arabseg_gui.truth.model.layout import Layout, PageWord
from arabseg_gui.truth.model.standing_text import StandingText

_MOST_NAMED = 20


class PageTexts(NamedTuple):
    """The split pages whose text is not the one in the folder's files."""

    to_lay: list[str]
    """Those that follow the files, and are still to get the new text."""
    disagreeing: list[str]
    """Those that have a text of their own."""


def page_text(dataset: DataSet, page: str) -> StandingText:
    """Return the text that a page's words should have, and any rival to it."""
    layout = dataset.pages.layout(page)
    if layout is None or not layout.lines:
        own = layout.given_text if layout else ""
        return StandingText(own or dataset.summary(page).given_text)
    standing = standing_text.of_page(dataset.transcription(page).text, layout)
    # An earlier release did not record whether a text was pasted. With no sign of a person, it was not.
    if standing.rival and layout.seen_text is None and not _shows_work(dataset, page, layout):
        return StandingText(standing.rival)
    return standing


def _shows_work(dataset: DataSet, page: str, layout: Layout) -> bool:
    if layout.imported or layout.turn or not layout.text or "\n" in layout.text:
        return True
    return any(word.mended or dataset.pages.is_labelled(page, word) for word in layout.words())


def has_new_text(dataset: DataSet, page: str) -> bool:
    """Say whether a page has words, and a text that is still to be laid on them."""
    layout = dataset.pages.layout(page)
    return bool(layout and layout.lines and page_text(dataset, page).text != layout.given_text)


def changed_pages(dataset: DataSet, task: Task = UNWATCHED) -> PageTexts:
    found = PageTexts([], [])
    for page in dataset.pages.names():
        task.check()
        if has_new_text(dataset, page):
            found.to_lay.append(page)
        elif page_text(dataset, page).rival:
            found.disagreeing.append(page)
    return found


def texts_for_kept_words(before: Layout, after: Layout, kept: Collection[PageWord]) -> Layout:
    """Give a page's new text to the kept words that finding the words again has left with their old one.

    That happens where a person gave a word other ink than the method does.
    """
    tokens = after.given_text.split()
    parts = [(word.region, part) for word in before.words() for part in word.text.split()]
    if not tokens or not parts or tokens == before.given_text.split():
        return after
    new = {region: list[str]() for region, _ in parts}
    for (region, _), index in zip(parts, pair_words([part for _, part in parts], tokens), strict=True):
        if index is not None:
            new[region].append(tokens[index])
    old = {word.region: word.text for word in kept}
    changed = {}
    for word in after.words():
        if word.region in new and word.text == old.get(word.region):
            changed[word.region] = replace(word, text=" ".join(new[word.region]))
    return after.with_words(changed)


def text_problems(dataset: DataSet) -> list[str]:
    """Return a message for each page and word whose text is not the one in the folder's files."""
    pages = changed_pages(dataset)
    said: list[str] = []
    for page in pages.to_lay:
        said.append(Message("{name}: its text has changed, and is not yet laid on its words", name=page))
    for page in pages.disagreeing:
        said.append(Message("{name}: it keeps its own text, which disagrees with the files", name=page))
    for each in dataset.summaries():
        if each.rival_text:
            said.append(
                Message(
                    "{name}: it keeps the text {text}, which disagrees with the given {given}",
                    name=each.name,
                    text=each.text,
                    given=each.rival_text,
                )
            )
    if len(said) > _MOST_NAMED:
        more = len(said) - _MOST_NAMED
        said[_MOST_NAMED:] = [Message("Further texts that disagree: {number}.", number=more)]
    return said
