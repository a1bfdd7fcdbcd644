"""The counts that add up over words, and every rate as a quotient of them."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

WORDS_AT_ONCE = 2000
"""Counts are added in batches of this size. One long call into C would hold the GIL and stall the window."""


class Counts(NamedTuple):
    """The counts of one sample or of many. New ones go last, as the CSV's columns follow them."""

    words: int = 0
    """Samples that have true cuts."""
    words_exact: int = 0
    correct: int = 0
    misplaced: int = 0
    missed: int = 0
    extra: int = 0
    letters: int = 0
    iou_sum: float = 0
    sub_words_correct: int = 0
    sub_words_over: int = 0
    sub_words_under: int = 0
    sub_words_misplaced: int = 0
    stacked: int = 0
    stacked_cut: int = 0
    stacked_correct: int = 0
    letters_named: int = 0
    """Found letters that have a label. Without any, there are no recognition rates."""
    letters_labelled: int = 0
    letters_read: int = 0
    words_labelled: int = 0
    words_read: int = 0
    cpu_ms: float = 0
    stray: int = 0
    """Dots and other loose marks that went to the wrong letter, or to none."""
    words_clean: int = 0
    joins_correct: int = 0
    joins_misplaced: int = 0
    joins_missed: int = 0
    stacked_false: int = 0
    """Wrong cuts that separate an upper letter from a lower one where the truth has no stack."""
    texts: int = 0
    """Samples that have a transcription."""
    count_exact: int = 0
    text_letters: int = 0
    miscounted: int = 0
    characters: int = 0
    character_errors: int = 0
    text_words: int = 0
    word_errors: int = 0
    text_given: int = 0
    """Samples whose text the method was given."""
    timed: int = 0
    """Samples that `cpu_ms` covers."""

    @property
    def errors(self) -> int:
        """The number of edits that would fix the result. Without true cuts, it is estimated from the text."""
        if self.words:
            return self.misplaced + self.missed + self.extra + self.stray
        return max(self.miscounted, self.character_errors if self.letters_named else 0)

    def plus(self, other: "Counts") -> "Counts":
        return Counts._make(map(operator.add, self, other))

    def minus(self, other: "Counts") -> "Counts":
        return Counts._make(map(operator.sub, self, other))


def total(counts: Iterable[Counts]) -> Counts:
    result = Counts()
    remaining_counts = iter(counts)
    while batch := list(islice(remaining_counts, WORDS_AT_ONCE)):
        result = Counts._make(map(sum, zip(result, *batch, strict=True)))
    return result


@dataclass(frozen=True)
class Rate:
    """The definition of a rate, as one sum of counts over another."""

    key: str
    group: str
    name: str
    above: tuple[str, ...]
    """The fields of `Counts` whose sum is the numerator."""
    below: tuple[str, ...]
    of: str
    """The denominator in words."""
    is_share: bool = True
    """Shown as a percentage. Only an error rate of a reading can pass 100%."""

    @property
    def is_from_paper(self) -> bool:
        """Whether it is one paper's own way of counting. The window hides such rates in a folded section."""
        return self.group not in (OF_CUTS, AGAINST_TEXT, COST)

    def format(self, value: float | None) -> str:
        if value is None:
            return "–"
        return f"{value:.1%}" if self.is_share else f"{value:.2f}"


def _group(group: str, *rows: tuple[str, str, str, tuple[str, str]], is_share: bool = True) -> list[Rate]:
    """Make a group's rates from rows of (key, name, numerator, (denominator, the denominator in words)).

    A numerator or denominator is the names of the counts to add up, with spaces between them.
    """
    return [
        Rate(
            key, group, name, above=tuple(above.split()), below=tuple(below.split()), of=of, is_share=is_share
        )
        for key, name, above, (below, of) in rows
    ]


_TRUE = ("correct misplaced missed", "true cuts")
_FOUND = ("correct misplaced extra", "found cuts")
_POINTS = ("correct misplaced missed extra", "segmentation points")
_DECISIONS = ("correct misplaced misplaced missed extra", "cuts, a misplaced one counted twice")
_BOTH = ("correct correct misplaced misplaced missed extra", "true and found cuts")
_WORDS = ("words", "words")
_SUB_WORDS = ("sub_words_correct sub_words_over sub_words_under sub_words_misplaced", "sub-words")
_STACKED = ("stacked", "stacked pairs")
_JOINS = (
    "joins_correct joins_misplaced joins_misplaced joins_missed extra",
    "joins and extra cuts, a misplaced one counted twice",
)
_LIGATURES = ("stacked stacked_false", "stacked pairs and false ones")

_LONGEST_WORD = 12  # letters; hardly any line or page has exactly the right number

OF_CUTS = "Cuts and letters"
AGAINST_TEXT = "Against the text"
COST = "Cost"
RECOGNITION = "Recognition (sliding-window and morphological papers)"
RATES = {
    rate.key: rate
    for rate in (
        *_group(
            OF_CUTS,
            ("cut_accuracy", "Cut accuracy", "correct", _DECISIONS),
            ("join_accuracy", "Cut accuracy on joins", "joins_correct", _JOINS),
            ("precision", "Precision", "correct", _FOUND),
            ("recall", "Recall", "correct", _TRUE),
            ("f1", "F1", "correct correct", _BOTH),
            ("words_exact", "Words with every cut right", "words_exact", _WORDS),
            ("words_clean", "Words that need no correction", "words_clean", _WORDS),
            ("letter_iou", "Letter-mask IoU", "iou_sum", ("letters", "true letters")),
        ),
        *_group(
            AGAINST_TEXT,
            ("count_exact", "Right number of letters", "count_exact", ("texts", "texts")),
            ("count_error", "Letters too many or too few", "miscounted", ("text_letters", "letters")),
            (
                "character_error_rate",
                "Character error rate",
                "character_errors",
                ("characters", "characters"),
            ),
            ("word_error_rate", "Word error rate", "word_errors", ("text_words", "words")),
        ),
        *_group(
            "Histogram paper",
            ("histogram_correct", "Correct segmentation", "correct", _POINTS),
            ("histogram_missed", "Missed", "missed", _POINTS),
            ("histogram_bad", "Bad", "misplaced extra", _POINTS),
            ("histogram_total_error", "Total error", "missed misplaced extra", _POINTS),
        ),
        *_group(
            "Structural paper",
            ("structural_correct", "Correct segmentation", "correct", _DECISIONS),
            ("structural_over", "Over-segmentation", "misplaced extra", _DECISIONS),
            ("structural_under", "Under-segmentation", "misplaced missed", _DECISIONS),
        ),
        *_group(
            "Morphological paper",
            ("sub_word_correct", "Correct segmentation", "sub_words_correct", _SUB_WORDS),
            ("sub_word_over", "Over-segmentation", "sub_words_over", _SUB_WORDS),
            ("sub_word_under", "Under-segmentation", "sub_words_under", _SUB_WORDS),
            ("sub_word_misplaced", "Misplaced segmentation", "sub_words_misplaced", _SUB_WORDS),
        ),
        *_group(
            "Horizontal-ANN paper",
            ("ligature_identification", "Ligature identification", "stacked_cut", _LIGATURES),
            ("horizontal_segmentation", "Horizontal segmentation", "stacked_correct", _STACKED),
        ),
        *_group(
            RECOGNITION,
            (
                "letter_recognition",
                "Letter recognition rate",
                "letters_read",
                ("letters_labelled", "labelled letters"),
            ),
            ("word_recognition", "Word recognition rate", "words_read", ("words_labelled", "labelled words")),
        ),
        *_group(
            COST,
            ("edits_per_word", "Cut edits per word", "misplaced missed extra", _WORDS),
            ("strays_per_word", "Stray dots per word", "stray", _WORDS),
            ("edits_from_nothing", "Cut edits per word, from nothing", _TRUE[0], _WORDS),
            ("cpu_ms", "CPU ms per word", "cpu_ms", ("timed", "words")),
            is_share=False,
        ),
    )
}


@dataclass(frozen=True)
class Figure:
    """A rate's value on some samples."""

    rate: Rate
    numerator: float
    denominator: float

    @property
    def value(self) -> float | None:
        """The quotient, or None where there was nothing to count."""
        return self.numerator / self.denominator if self.denominator else None

    def __str__(self) -> str:
        return self.rate.format(self.value)


def rates(counts: Counts) -> dict[str, Figure]:
    """Compute every figure, by its key in RATES, in the order for showing."""
    if not counts.letters_named:
        # The method labelled no letters. Empty the recognition counts, so that those rates have no value.
        counts = counts._replace(letters_labelled=0, words_labelled=0)
        counts = counts._replace(characters=0, character_errors=0, text_words=0, word_errors=0)
    figures = {}
    for key, rate in RATES.items():
        numerator = sum(getattr(counts, name) for name in rate.above)
        denominator = sum(getattr(counts, name) for name in rate.below)
        figures[key] = Figure(rate, numerator, denominator)
    return figures


def headline(counts: Counts) -> str:
    """Name the rate that ranks and compares methods. It is about the cuts where there are true ones."""
    if counts.words or not counts.texts:
        return "cut_accuracy"
    is_running_text = counts.text_letters > _LONGEST_WORD * counts.texts
    return "count_error" if is_running_text else "count_exact"
