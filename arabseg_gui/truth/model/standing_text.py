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
    """Choose the text to use for a sample. If `given` needs a person's decision, return it as the rival.

    `given` is the text in the folder's files now, and `seen` is the one that the person last saw there.
    `own` is the annotation's text. `truth` holds the letters' labels if the sample is confirmed.
    """
    files_say_nothing_new = not given or given in (own, seen)
    if files_say_nothing_new:
        return StandingText(own or given)
    if own:
        # Imports and earlier releases do not record `seen`, so a change in the files cannot be proved.
        # Then `given` is a rival only if its letters differ from the letters of `own`.
        files_have_changed = seen is not None
        is_rival = files_have_changed or bare(own) != bare(given)
        return StandingText(own, rival=given if is_rival else "")
    all_letters_are_labelled = bool(truth) and all(truth)
    if all_letters_are_labelled and not spells(truth, given):
        return StandingText("", rival=given)
    return StandingText(given)


def of_page(given: str, layout: Layout) -> PageText:
    """Choose the text to use for a page: `given`, the text in its layout, or a merge of the two.

    `given` is the text in the folder's files now. The layout is not changed. So if the chosen text differs
    from the layout's, the caller must still apply it to the page's words.
    """
    layout_text = layout.given_text
    seen = layout.seen_text  # the text that the files had when the page's words were last found
    files_are_unchanged = seen is not None and same_words(given, seen)
    if not given or files_are_unchanged or same_words(given, layout_text):
        return PageText(layout_text, seen=given)
    if not layout_text:
        return _of_page_without_text(given, layout)
    if seen is None:  # there is no way to tell which of the two texts has changed
        return PageText(layout_text, seen=given, rival=given)
    only_files_have_changed = same_words(seen, layout_text)
    if only_files_have_changed:
        return PageText(given, seen=given)
    # Both the files and the person have changed the text.
    merged = merge(seen, layout_text, given)
    if merged is None:  # the person's text is too different to merge
        return PageText(layout_text, seen=seen, rival=given)
    text = layout_text if same_words(merged.text, layout_text) else merged.text
    if merged.disputes:
        return PageText(text, seen=merged.seen, rival=merged.rival, disputes=merged.disputes)
    return PageText(text, seen=given)


def _of_page_without_text(given: str, layout: Layout) -> PageText:
    """Choose the text for a page whose layout has no text for the page or for its lines.

    `given` is used, unless single words already have texts, such as from an import. Those texts stay.
    """
    text_of_words = " ".join(word.text for word in layout.words())
    if not text_of_words.strip():
        return PageText(given, seen=given)
    # The caller has checked that `given` differs from `seen_text`, if the layout records one.
    files_have_changed = layout.seen_text is not None
    is_rival = files_have_changed and not same_words(given, text_of_words)
    return PageText("", seen=given, rival=given if is_rival else "")


def same_words(one: str, other: str) -> bool:
    return one == other or one.split() == other.split()
