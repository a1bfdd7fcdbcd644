"""Checks that a set's ink agrees with its labels.

A letter classifier makes mistakes on single letters, so only many letters together count.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from arabseg_gui.core.alphabet import LETTERS, loosely
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.recognition.letter_classifiers import read_letters

Reading = tuple[str, str]
"""A letter's label, and what the classifier takes it for."""

_CLASSIFIER = "svm-hog"
_LEAST_AGREEMENT = 0.3
"""The classifier agrees with right labels more often than this, even in a hard hand."""
_CHANCE = 0.01
_LEAST_OF_A_CLASS = 8


def readings(segmentation: Segmentation) -> list[Reading]:
    """Classify the letters that are labelled with a letter of the alphabet."""
    if not any(label in LETTERS for label in segmentation.labels):
        return []
    pairs = zip(segmentation.labels, read_letters(segmentation, _CLASSIFIER).labels, strict=True)
    return [(loosely(label), loosely(read or "")) for label, read in pairs if label and label in LETTERS]


def agreement(found: Iterable[Reading]) -> int:
    return sum(label == read for label, read in found)


def doubt_of_set(found: Sequence[Reading]) -> str:
    """Return a doubt if the labels agree with the ink far less than right ones would, or else nothing."""
    if not found:
        return ""
    from scipy.special import bdtr  # slow to import, and a refused file never needs it

    chance_of_so_few = bdtr(agreement(found), len(found), _LEAST_AGREEMENT)  # the binomial distribution
    if chance_of_so_few > _CHANCE:
        return ""
    return Message(
        "only {agreeing} of {total} letters look like their labels; the list of classes may be wrong",
        agreeing=agreement(found),
        total=len(found),
    )


def doubts_of_classes(found: Iterable[Reading]) -> dict[str, str]:
    """Return a doubt for each label whose letters hardly ever look like it, and mostly like another."""
    read_as: dict[str, Counter[str]] = defaultdict(Counter)
    for label, read in found:
        read_as[label][read] += 1
    suspects = {}
    for label, counts in read_as.items():
        other, most = counts.most_common(1)[0]
        total = counts.total()
        if total >= _LEAST_OF_A_CLASS and counts[label] <= 0.1 * total and most >= 0.5 * total:
            suspects[label] = other
    # One writer's ه may always look like م. A wrong list moves two classes or more into each other's place.
    doubts: dict[str, str] = {}
    for label, other in suspects.items():
        if other in suspects or label in suspects.values():
            doubts[label] = Message(
                "the letters labelled {label} look like {other} throughout", label=label, other=other
            )
    return doubts
