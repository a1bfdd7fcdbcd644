"""The Arabic alphabet: cleaning typed text, splitting it into letters, and the joining rules."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal

Position = Literal["isolated", "initial", "medial", "final"]

BASE_LETTERS = tuple("ابتثجحخدذرزسشصضطظعغفقكلمنهوي")
LAM_ALEFS = ("لا", "لأ", "لإ", "لآ")
LETTERS = (*BASE_LETTERS, *"ءآأؤإئةى", *LAM_ALEFS)
DOTS = {
    **dict.fromkeys("خذزضظغفن", 1),
    **dict.fromkeys("تقة", 2),
    **dict.fromkeys("ثش", 3),
    "ب": -1,
    "ج": -1,
    "ي": -2,
}
"""How many dots a letter has; negative for below."""
SAME_BODY = ("بتثني", "جحخ", "دذ", "رز", "سش", "صض", "طظ", "عغ", "فق")
"""Letters that differ by their dots alone, at least inside a word."""
PUNCTUATION = tuple('.،؛:؟!-/()"')
DIGITS = tuple("٠١٢٣٤٥٦٧٨٩0123456789")
CROSSED_OUT = "█"
"""Stands for a whole crossed-out word in the texts that the network learns from."""
LATIN = "A-Za-zÀ-ÖØ-öø-ԯ"
"""For a character class: the Latin letters, and the Greek and Cyrillic ones, which also run from the left."""
LATIN_PHRASE = rf"\d*[{LATIN}][{LATIN}\d]*(?:[ .,:/'’@_-]+\d*[{LATIN}][{LATIN}\d]*)*"
"""A pattern for one or more Latin words. It matches them backwards too."""
LEFT_TO_RIGHT = re.compile(rf"{LATIN_PHRASE}|\d+(?:[./:,]\d+)*")

_FORMS: dict[tuple[bool, bool], Position] = {
    (False, False): "isolated",
    (False, True): "initial",
    (True, True): "medial",
    (True, False): "final",
}
"""A letter's form, by whether it is joined to the letter before and to the next."""
_NEVER_JOINS_NEXT = frozenset("اأإآٱدذرزژوؤةء")
_DROPPED_CATEGORIES = ("Mn", "Cf")  # vowel marks; direction marks and joiners
_OTHER_KEYBOARDS = str.maketrans("یکڪھہۃٱ,;?«»“”[]–—۰۱۲۳۴۵۶۷۸۹", 'يككههةا،؛؟""""()--٠١٢٣٤٥٦٧٨٩')
_LOOSE_SPELLING = str.maketrans("أإآةى٠١٢٣٤٥٦٧٨٩", "اااهي0123456789")
_TATWEEL = "\u0640"  # the stroke that only makes a word longer
_STANDALONE_VOWELS = re.compile("[\ufe70-\ufe7f\ufc5e-\ufc63]")
# The Quran's small waw and yeh are marks, though Unicode calls them letters. Its other alefs are alefs.
_QURANIC = str.maketrans("ٱٲٳ", "اأإ", "\u06e5\u06e6\u08c9\u0674")
_SCRIBBLE = re.compile(rf"(?<![{LATIN}])[#@*]++(?![{LATIN}])")
LETTER = re.compile(r"ل[اأإآ]|\S")
"""A pattern for one letter of a clean text."""


def clean_text(text: str, scribble: str = "") -> str:
    """Return plain letters and single spaces, without presentation forms, tatweel or any marks.

    Vowel marks and direction marks both go. A sign for a scribble, such as #, becomes `scribble`.
    """
    # These go first. Normalising would turn each into a space and a mark, and so split the word.
    text = _STANDALONE_VOWELS.sub("", text).replace(_TATWEEL, "")
    text = unicodedata.normalize("NFKC", text).translate(_QURANIC)
    text = _SCRIBBLE.sub(scribble, text)
    text = text.replace(_TATWEEL, "")  # normalising may have made new ones
    kept = (character for character in text if unicodedata.category(character) not in _DROPPED_CATEGORIES)
    return " ".join("".join(kept).split())


def has_latin(text: str) -> bool:
    return bool(re.search(f"[{LATIN}]", text))


def is_scribble(text: str) -> bool:
    """Say whether a word or a label is only a sign for writing that was crossed out."""
    return text == CROSSED_OUT or bool(_SCRIBBLE.fullmatch(text))


def as_given(text: str) -> str:
    """Put a user's text on one line, and keep its vowel marks. Return "" if it has only marks."""
    if not clean_text(text, scribble=CROSSED_OUT):  # a sign for a scribble counts as text
        return ""
    return " ".join(text.split())


def plain_signs(text: str) -> str:
    """Replace the other ways to type a letter or sign, such as a Persian ک or a Latin comma, one for one."""
    return text.translate(_OTHER_KEYBOARDS)


@lru_cache(maxsize=1024)
def loosely(text: str) -> str:
    """Return a text in a loose spelling, in which variants of a letter compare as equal.

    It ignores the keyboard that was used, and a hamza on an alef. It also writes ه for ة, ي for ى and Western
    digits for Arabic ones, since writers and transcribers mix these up.
    """
    return plain_signs(text).translate(_LOOSE_SPELLING)


def plain_class(label: str) -> str:
    """Return a letter's class without the spelling variants: ا for أ, ه for ة, ي for ى."""
    return loosely(clean_text(label)) or label


def for_scoring(true: str, read: str) -> tuple[str, str]:
    """Prepare the true text and the text that was read for comparison.

    Differences between keyboards are removed, and differences of spelling stay. Persian ی stands for both ي
    and ى, so these two count as one letter if either text has it.
    """
    # The letters are named, since they look almost the same.
    persian_yeh = "\N{ARABIC LETTER FARSI YEH}"
    yeh = "\N{ARABIC LETTER YEH}"
    alef_maksura = "\N{ARABIC LETTER ALEF MAKSURA}"
    plain_true = plain_signs(true)
    plain_read = plain_signs(read)
    if persian_yeh in true or persian_yeh in read:
        return plain_true.replace(alef_maksura, yeh), plain_read.replace(alef_maksura, yeh)
    return plain_true, plain_read


def bare(text: str) -> str:
    """Keep only a text's letters and digits, in their loose form, so that two words can be compared."""
    return "".join(filter(str.isalnum, loosely(clean_text(text))))


def spells(labels: Sequence[str | None], text: str) -> bool:
    """Say whether labels agree with a text, letter for letter. Punctuation does not count.

    A letter with no label agrees with any letter.
    """
    text_letters = [bare(letter) for letter in split_letters(text) if bare(letter)]
    label_letters = []  # with "" for a letter that has no label; `bare` is empty for punctuation
    for label in labels:
        if not label:
            label_letters.append("")
        elif bare(label):
            label_letters.append(bare(label))
    all_labelled = "" not in label_letters
    if all_labelled:  # the texts are compared whole, so that a lam-alef may be one letter or two
        return "".join(label_letters) == "".join(text_letters)
    if len(label_letters) != len(text_letters):
        return False
    return all(label in ("", letter) for label, letter in zip(label_letters, text_letters, strict=True))


def split_letters(text: str) -> list[str]:
    """Split a text into its letters, in reading order and without spaces. Lam-alef is one letter."""
    return LETTER.findall(clean_text(text))


def word_ends(text: str) -> set[int]:
    """Find the letters that a space follows, as indices into `split_letters(text)`."""
    ends = set()
    count = 0
    for word in clean_text(text).split()[:-1]:
        count += len(split_letters(word))
        ends.add(count - 1)
    return ends


def visual_order(letters: Sequence[str], ends: Collection[int] = ()) -> list[int]:
    """List the letters' indices from right to left. A number or a Latin phrase runs the other way.

    `ends` holds the indices of letters that a space follows. Applying it twice restores the first order, if
    the second call gets its `ends` from `reordered_ends`.
    """
    # Write one character for each letter, and the spaces.
    text = ""
    for index, letter in enumerate(letters):
        text += letter[0] if letter else "\0"  # an empty letter must take a place too
        if index in ends:
            text += " "
    order = list(range(len(letters)))
    for run in LEFT_TO_RIGHT.finditer(text):
        # A position in that text, minus the spaces before it, is a letter's index.
        start = run.start() - text.count(" ", 0, run.start())
        stop = run.end() - text.count(" ", 0, run.end())
        order[start:stop] = reversed(range(start, stop))
    return order


def letters_turned(text: str) -> str:
    """Reverse a text, but keep the order inside each number and each Latin phrase."""
    backwards = text[::-1]
    # Reversing a number or a Latin phrase a second time restores it.
    return LEFT_TO_RIGHT.sub(lambda match: match.group()[::-1], backwards)


def reordered_ends(order: Sequence[int], ends: Collection[int]) -> set[int]:
    """Find the indices that a space follows after the letters are put in `order`.

    `order` comes from `visual_order`: it lists the letters' old indices, in which some runs are reversed.
    `ends` holds the old indices that a space follows. A space inside a reversed run moves with its two
    letters. Any other space keeps its place.
    """
    new_ends = set()
    past_the_end = len(order)  # so that the last letter also has a next one
    for place, (old_index, next_old_index) in enumerate(pairwise([*order, past_the_end])):
        # Inside a reversed run, the space between two letters used to follow the second of them.
        is_in_reversed_run = next_old_index == old_index - 1
        old_place = next_old_index if is_in_reversed_run else place
        if old_place in ends:
            new_ends.add(place)
    return new_ends


def _is_arabic(letter: str) -> bool:
    return bool(letter) and unicodedata.name(letter[0], "").startswith("ARABIC LETTER")


@lru_cache(maxsize=4096)  # checking a page's words asks 50,000 times
def joins(first: str, second: str) -> bool:
    """Say whether the pen runs on from `first` into `second` within a word."""
    if not _is_arabic(first) or not _is_arabic(second):
        return False
    last_character = first[-1]  # of a lam-alef, this is the alef
    return last_character not in _NEVER_JOINS_NEXT and second != "ء"


def positions(letters: Sequence[str], ends: set[int] | None = None) -> list[Position]:
    """Give each letter's form. `ends` holds the indices of letters that a space follows."""
    if not letters:
        return []
    joined = list(map(joins, letters, letters[1:]))  # for each letter but the last, whether it joins the next
    for index in ends or ():
        if 0 <= index < len(joined):
            joined[index] = False
    # Each pair says whether one letter is joined before and after. Nothing joins the two ends of the text.
    return [_FORMS[sides] for sides in pairwise([False, *joined, False])]
