"""Which text is used for a word or a page, when a person and the folder's files give different ones.

The text from the files is called the given text. It is used until a person works on the word. After that the
person's text is used. If the given text then changes, it becomes a rival: it is listed until the person
accepts it or keeps their own. On a page, this is decided for each word separately.
"""

from collections.abc import Sequence
from typing import NamedTuple

from arabseg_gui.core.alphabet import bare, spells
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.text_merging import Dispute, merge


class StandingText(NamedTuple):
    """The text that every part of the program uses, and any other that waits for a person's decision."""

    text: str
    rival: str = ""


class PageText(NamedTuple):
    """The text that a page's words should have, and any other that waits for a person's decision."""

    text: str
    seen: str
    """What to store as the layout's `seen_text` once `text` is applied. It leaves out disputed changes."""
    rival: str = ""
    """The page's text if the files win every dispute."""
    disputes: tuple[Dispute, ...] = ()
    """Empty if the two texts disagree as a whole."""


def of_sample(given: str, own: str, seen: str | None, truth: Sequence[str | None]) -> StandingText:
    """Decide between a sample's given text and the text in its annotation.

    `own` is the annotation's text, and `seen` is the given text that the person last saw. `truth` holds the
    letters' labels if the sample is confirmed.
    """
    if not given or given in (own, seen):
        return StandingText(own or given)
    if own:
        # Imports and earlier releases do not record `seen`. Then only a difference in the letters counts.
        has_changed = seen is not None or bare(own) != bare(given)
        return StandingText(own, rival=given if has_changed else "")
    if truth and all(truth) and not spells(truth, given):
        return StandingText("", rival=given)
    return StandingText(given)


def of_page(given: str, layout: Layout) -> PageText:
    """Decide between a page's given text and the text in its layout.

    If the result's text differs from the layout's, it must still be applied to the page's words.
    """
    layout_text = layout.given_text
    seen = layout.seen_text
    is_unchanged = seen is not None and same_words(given, seen)
    if not given or is_unchanged or same_words(given, layout_text):
        return PageText(layout_text, seen=given)
    if not layout_text:
        return _of_page_without_text(given, layout)
    if seen is None:
        return PageText(layout_text, seen=given, rival=given)
    if same_words(seen, layout_text):
        return PageText(given, seen=given)
    merged = merge(seen, layout_text, given)
    if merged is None:
        return PageText(layout_text, seen=seen, rival=given)
    text = layout_text if same_words(merged.text, layout_text) else merged.text
    if merged.disputes:
        return PageText(text, seen=merged.seen, rival=merged.rival, disputes=merged.disputes)
    return PageText(text, seen=given)


def _of_page_without_text(given: str, layout: Layout) -> PageText:
    """Decide for a page that has no text as a whole. Its words may have texts from an import."""
    text_of_words = " ".join(word.text for word in layout.words())
    if not text_of_words.strip():
        return PageText(given, seen=given)
    has_changed = layout.seen_text is not None and not same_words(given, text_of_words)
    return PageText("", seen=given, rival=given if has_changed else "")


def same_words(one: str, other: str) -> bool:
    return one == other or one.split() == other.split()
