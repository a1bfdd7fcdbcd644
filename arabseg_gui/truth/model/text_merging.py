"""Merging, word by word, a person's changes to a text with the changes in the folder's files.

`own` is the person's text, and `given` is the files' present text. Both come from the older text `seen`. A
place is one word of `seen`, or a gap before or after such a word.
"""

from functools import lru_cache
from typing import NamedTuple

from arabseg_gui.core.alphabet import bare
from arabseg_gui.core.text_order import best_turning
from arabseg_gui.core.word_pairing import pair_words

_MOST_CHANGE = 0.5
"""A text in which more than this share of the letters has changed is another text, and not a correction."""


class Dispute(NamedTuple):
    """A place that the person and the files have changed in different ways. Either side may be empty."""

    own: str
    given: str


class MergedText(NamedTuple):
    """A text with the changes of both sides."""

    text: str
    """The merged text, with the person's words at the disputed places."""
    rival: str
    """The merged text, with the files' words at the disputed places."""
    seen: str
    """The files' text, with the old words at the disputed places. So the next merge finds them again."""
    disputes: tuple[Dispute, ...] = ()


@lru_cache(maxsize=64)  # the window asks again for each word of a page
def merge(seen: str, own: str, given: str) -> MergedText | None:
    """Merge a person's text `own` with the files' text `given`. Both began as the older text `seen`.

    The result keeps the line breaks of `own`. Return None if `own` is too different from `seen` to merge.
    """
    if _is_version_of(seen, own):
        return _merge_words(seen, own, given)
    # The files may store the text back to front, while `own` is in reading order. So try again with both
    # of the files' texts reversed. The new `seen` is then reversed back, to match the files.
    reverse = best_turning([seen], [own])  # a function, or None if reversing does not help
    if reverse and _is_version_of(reverse(seen), own) and _is_version_of(seen, given):
        merged = _merge_words(reverse(seen), own, reverse(given))
        return merged._replace(seen=reverse(merged.seen))
    return None


def _is_version_of(old: str, new: str) -> bool:
    """Say whether `new` is so close to `old` that it is a correction, and not another text."""
    from rapidfuzz.distance import Levenshtein  # slow to import, and the window starts without it

    if not old.strip() or not new.strip():
        return False
    return Levenshtein.normalized_distance(bare(old), bare(new)) <= _MOST_CHANGE


def _by_place(old_words: list[str], text: str) -> list[list[str]]:
    """Divide a text's words between the places of an older text.

    The places are the gap before the first old word, that word, the next gap, and so on. The result has a
    list of words for each place. A word that matches no old word goes into a gap.
    """
    words = text.split()
    places: list[list[str]] = []
    start = 0
    for index in pair_words(old_words, words):
        if index is None:  # `text` lacks this old word, so the gap and the word's place stay empty
            places += [[], []]
        else:
            added_words = words[start:index]
            places += [added_words, [words[index]]]
            start = index + 1
    places.append(words[start:])
    return places


def _disputed_places(old: list[list[str]], own: list[list[str]], given: list[list[str]]) -> set[int]:
    """Find the places that both the person and the files have changed, in different ways.

    Each argument has a list of words for each place. Places alternate between gaps and words of `old`.
    """
    disputed = set()
    for place in range(len(old)):
        both_have_changed = own[place] != old[place] and given[place] != old[place]
        if both_have_changed and own[place] != given[place]:
            disputed.add(place)
    # One side may have split a disputed word, which puts a part of it into a gap. So the gaps before and
    # after a disputed word are disputed too.
    word_places = [place for place in disputed if old[place]]
    for place in word_places:
        disputed |= {place - 1, place + 1}
    return disputed


def _disputes(disputed: set[int], own: list[list[str]], given: list[list[str]]) -> tuple[Dispute, ...]:
    """Make one dispute of each run of disputed places."""
    disputes = []
    for start in sorted(disputed):
        is_inside_a_run = start - 1 in disputed
        if is_inside_a_run:
            continue
        stop = start
        while stop in disputed:
            stop += 1
        disputes.append(Dispute(_joined(own[start:stop]), _joined(given[start:stop])))
    return tuple(disputes)


def _joined(places: list[list[str]]) -> str:
    return " ".join(word for place in places for word in place)


def _in_rows(places: list[list[str]], own_places: list[list[str]], own: str) -> str:
    """Join the words of `places` into a text that has the same line breaks as `own`.

    `own_places` holds the words of `own`, divided between the same places.
    """
    rows: list[list[str]] = [[] for _ in own.split("\n")]
    row_of_own_word: list[int] = []
    for number, row in enumerate(own.split("\n")):
        row_of_own_word += [number] * len(row.split())
    own_words_before = 0
    for words, own_words in zip(places, own_places, strict=True):
        for offset, word in enumerate(words):
            # Each word goes into the row of the word that `own` has at the same position in this place.
            # If `own` has no word there, take its last word before that position, or else its first word.
            own_index = own_words_before + min(offset, len(own_words) - 1)
            own_index = max(0, own_index)
            rows[row_of_own_word[own_index]].append(word)
        own_words_before += len(own_words)
    return "\n".join(" ".join(row) for row in rows)


def _merge_words(seen: str, own: str, given: str) -> MergedText:
    """Compare the person's text `own` and the files' text `given` with the older text `seen`, word by word.

    A change that only one side has made is taken. Where the two sides' changes differ, there is a dispute.
    """
    old_words = seen.split()
    old_places: list[list[str]] = [[]]  # a gap, a word, a gap, and so on
    for word in old_words:
        old_places += [[word], []]
    own_places = _by_place(old_words, own)
    given_places = _by_place(old_words, given)
    disputed = _disputed_places(old_places, own_places, given_places)
    person_wins = list(own_places)
    files_win = list(own_places)
    new_seen = list(given_places)
    for place, given_words in enumerate(given_places):
        if place in disputed:
            files_win[place] = given_words
            new_seen[place] = old_places[place]  # so that the next merge finds this dispute again
        elif given_words != old_places[place]:
            person_wins[place] = given_words
            files_win[place] = given_words
    return MergedText(
        text=_in_rows(person_wins, own_places, own),
        rival=_in_rows(files_win, own_places, own),
        seen=_joined(new_seen),
        disputes=_disputes(disputed, own_places, given_places),
    )
