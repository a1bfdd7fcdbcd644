"""Which text stands for a word or a page, when a person has one and the folder's files give another.

The files own a text until a person works on it. After that the person does, and whatever the files say
anew is a rival, which is listed until the person takes it or keeps their own.
"""

from collections.abc import Sequence
from typing import NamedTuple

from arabseg_gui.core.alphabet import bare, spells
from arabseg_gui.truth.model.layout import Layout


class StandingText(NamedTuple):
    """The text that every part of the program uses, and any other that waits for a person's decision."""

    text: str
    rival: str = ""


def of_sample(given: str, own: str, seen: str | None, truth: Sequence[str | None]) -> StandingText:
    """Decide between a sample's given text and its annotation.

    `own` and `seen` are the annotation's `text` and `seen_text`, and `truth` its labels if it is confirmed.
    """
    if not given or given in (own, seen):
        return StandingText(own or given)
    if own:
        # An import or an earlier release does not say what it saw, so only other letters count as news.
        is_news = seen is not None or bare(own) != bare(given)
        return StandingText(own, given if is_news else "")
    if truth and all(truth) and not spells(truth, given):
        return StandingText("", given)
    return StandingText(given)


def of_page(given: str, layout: Layout) -> StandingText:
    """Decide between a page's given text and its layout's. A text that is not the layout's must be laid."""
    laid = layout.given_text
    seen = layout.seen_text
    if not given or same_words(given, laid) or (seen is not None and same_words(given, seen)):
        return StandingText(laid)
    if laid:
        follows_files = seen is not None and same_words(seen, laid)
        return StandingText(given) if follows_files else StandingText(laid, given)
    of_words = " ".join(word.text for word in layout.words())
    if not of_words.strip():
        return StandingText(given)
    is_news = seen is not None and not same_words(given, of_words)
    return StandingText("", given if is_news else "")


def same_words(one: str, other: str) -> bool:
    return one == other or one.split() == other.split()
