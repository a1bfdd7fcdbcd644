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
from arabseg_gui.truth.model.standing_text import PageText

_MOST_MESSAGES = 20


class PageTexts(NamedTuple):
    """The split pages whose text is not the one in the folder's files."""

    to_lay: list[str]
    """The pages to which the files' changes must still be applied."""
    disagreeing: list[str]
    """The pages on which a person has changed the same words differently. They may be in `to_lay` too."""


def page_text(dataset: DataSet, page: str) -> PageText:
    """Return the text that a page's words should have, and any "rival": a different text from the files."""
    layout = dataset.pages.layout(page)
    text_in_files = dataset.transcription(page).text
    if layout is None or not layout.lines:  # the page is not split
        layout_text = layout.given_text if layout else ""
        return PageText(layout_text or dataset.summary(page).given_text, seen=text_in_files)
    decision = standing_text.of_page(text_in_files, layout)
    # `seen_text` is what the files said when the layout got its text. Earlier releases did not store it, so
    # their layouts do not tell whether a person or the files changed the text. If there is no sign of a
    # person's work, assume that the files changed, and use their new text.
    text_origin_is_unknown = layout.seen_text is None
    if decision.rival and text_origin_is_unknown and not _shows_work(dataset, page, layout):
        return PageText(text_in_files, seen=text_in_files)
    return decision


def _shows_work(dataset: DataSet, page: str, layout: Layout) -> bool:
    """Say whether a layout has any sign of a person's work, or of a text that was pasted or imported."""
    # A text from the files is stored for the whole page, without line breaks.
    text_may_be_from_files = bool(layout.text) and "\n" not in layout.text
    if layout.imported or layout.turn or not text_may_be_from_files:
        return True
    return any(word.mended or dataset.pages.is_labelled(page, word) for word in layout.words())


def has_new_text(dataset: DataSet, page: str) -> bool:
    """Say whether a page has words, and a text that must still be applied to them."""
    layout = dataset.pages.layout(page)
    if layout is None or not layout.lines:
        return False
    return page_text(dataset, page).text != layout.given_text


def changed_pages(dataset: DataSet, task: Task = UNWATCHED) -> PageTexts:
    pages = PageTexts([], [])
    for page in dataset.pages.names():
        task.check()
        if has_new_text(dataset, page):
            pages.to_lay.append(page)
        if page_text(dataset, page).rival:
            pages.disagreeing.append(page)
    return pages


def texts_for_kept_words(before: Layout, after: Layout, kept: Collection[PageWord]) -> Layout:
    """Update the texts of the `kept` words, after the page's text has changed.

    `before` and `after` are the layouts with the old and the new text. A kept word still has its old text in
    `after` if a person gave it other ink than the method does. Such a word gets the part of the new text that
    matches its old text.
    """
    new_words = after.given_text.split()
    old_words = []
    regions = []
    for word in before.words():
        for part in word.text.split():  # a merged word has several
            old_words.append(part)
            regions.append(word.region)
    if not new_words or not old_words or new_words == before.given_text.split():
        return after
    # Match the old text to the new one word by word, and collect the new words of each region.
    new_texts = {region: list[str]() for region in regions}
    for region, index in zip(regions, pair_words(old_words, new_words), strict=True):
        if index is not None:
            new_texts[region].append(new_words[index])
    old_texts = {word.region: word.text for word in kept}
    changed_words = {}
    for word in after.words():
        is_kept_with_old_text = word.text == old_texts.get(word.region)
        if is_kept_with_old_text and word.region in new_texts:
            changed_words[word.region] = replace(word, text=" ".join(new_texts[word.region]))
    return after.with_words(changed_words)


def text_problems(dataset: DataSet) -> list[str]:
    """Return a message for each page and word whose text is not the one in the folder's files."""
    pages = changed_pages(dataset)
    messages: list[str] = []
    for page in pages.to_lay:
        messages.append(
            Message("{name}: its text has changed, and is not yet applied to its words", name=page)
        )
    for page in pages.disagreeing:
        disputes = page_text(dataset, page).disputes
        messages += [_disagreement(page, each.own, each.given) for each in disputes]
        if not disputes:
            messages.append(
                Message("{name}: it keeps its own text, which disagrees with the files", name=page)
            )
    for each in dataset.summaries():
        if each.rival_text:
            messages.append(_disagreement(each.name, each.text, each.rival_text))
    if len(messages) > _MOST_MESSAGES:
        further_count = len(messages) - _MOST_MESSAGES
        messages[_MOST_MESSAGES:] = [Message("Further texts that disagree: {number}.", number=further_count)]
    return messages


def _disagreement(name: str, own: str, given: str) -> Message:
    if not own:
        return Message("{name}: it leaves out the given {given}", name=name, given=given)
    if not given:
        return Message("{name}: it keeps the text {text}, which the files leave out", name=name, text=own)
    return Message(
        "{name}: it keeps the text {text}, which disagrees with the given {given}",
        name=name,
        text=own,
        given=given,
    )
