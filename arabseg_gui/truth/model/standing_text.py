"""Which text stands for a word or a page, when a person has one and the folder's files give another.

The files own a text until a person works on it. After that the person does, and whatever the files say
anew is a rival, which is listed until the person takes it or keeps their own. On a page this holds
for each word apart.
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
    """The layout's `seen_text` once `text` is laid. A change that is still disputed is not in it."""
    rival: str = ""
    """The page's text if the files win every dispute."""
    disputes: tuple[Dispute, ...] = ()
    """Empty if the two texts disagree as a whole."""


def of_sample(given: str, own: str, seen: str | None, truth: Sequence[str | None]) -> StandingText:
    """Decide between a sample's given text and its annotation.

    `own` and `seen` are the annotation's `text` and `seen_text`, and `truth` its labels if it is confirmed.
    """
    if not given or given in (own, seen):
        return StandingText(own or given)
    if own:
        # An import or an earlier release does not say what it saw, so there only other letters count.
        has_changed = seen is not None or bare(own) != bare(given)
        return StandingText(own, rival=given if has_changed else "")
    if truth and all(truth) and not spells(truth, given):
        return StandingText("", rival=given)
    return StandingText(given)


def of_page(given: str, layout: Layout) -> PageText:
    """Decide between a page's given text and its layout's. A text that is not the layout's must be laid."""
    laid = layout.given_text
    seen = layout.seen_text
    is_seen = seen is not None and same_words(given, seen)
    if not given or is_seen or same_words(given, laid):
        return PageText(laid, seen=given)
    if not laid:
        return _of_page_without_text(given, layout)
    if seen is None:
        return PageText(laid, seen=given, rival=given)
    if same_words(seen, laid):
        return PageText(given, seen=given)
    merged = merge(seen, laid, given)
    if merged is None:
        return PageText(laid, seen=seen, rival=given)
    text = laid if same_words(merged.text, laid) else merged.text
    if merged.disputes:
        return PageText(text, seen=merged.seen, rival=merged.rival, disputes=merged.disputes)
    return PageText(text, seen=given)


def _of_page_without_text(given: str, layout: Layout) -> PageText:
    """Decide for a page that has no text as a whole. Its words may have texts from an import."""
    of_words = " ".join(word.text for word in layout.words())
    if not of_words.strip():
        return PageText(given, seen=given)
    has_changed = layout.seen_text is not None and not same_words(given, of_words)
    return PageText("", seen=given, rival=given if has_changed else "")


def same_words(one: str, other: str) -> bool:
    return one == other or one.split() == other.split()
