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
"""The classifier agrees with a larger share of correct labels than this, even in difficult handwriting."""
_CHANCE = 0.01  # labels are doubted if correct ones would agree so rarely with at most this probability
_LEAST_OF_A_CLASS = 8  # the number of letters that is needed to judge one label
_HARDLY_EVER = 0.1  # of a label's letters
_MOSTLY = 0.5  # of a label's letters


def readings(segmentation: Segmentation) -> list[Reading]:
    """Classify the letters that are labelled with a letter of the alphabet."""
    if not any(label in LETTERS for label in segmentation.labels):
        return []
    pairs = zip(segmentation.labels, read_letters(segmentation, _CLASSIFIER).labels, strict=True)
    return [
        (loosely(label), loosely(predicted or "")) for label, predicted in pairs if label and label in LETTERS
    ]


def agreement(label_pairs: Iterable[Reading]) -> int:
    """Count the letters for which the classifier agrees with the label."""
    return sum(label == predicted for label, predicted in label_pairs)


def doubt_of_set(label_pairs: Sequence[Reading]) -> str:
    """Return a doubt if the labels agree with the ink far less often than correct ones would, or else ""."""
    if not label_pairs:
        return ""
    from scipy.special import bdtr  # slow to import, and a refused file never needs it

    chance_of_so_few = bdtr(agreement(label_pairs), len(label_pairs), _LEAST_AGREEMENT)  # binomial
    if chance_of_so_few > _CHANCE:
        return ""
    return Message(
        "only {agreeing} of {total} letters look like their labels; the list of classes may be wrong",
        agreeing=agreement(label_pairs),
        total=len(label_pairs),
    )


def doubts_of_classes(label_pairs: Iterable[Reading]) -> dict[str, str]:
    """Return a doubt for each label whose letters hardly ever look like it, and mostly like another."""
    predictions_by_label: dict[str, Counter[str]] = defaultdict(Counter)
    for label, predicted in label_pairs:
        predictions_by_label[label][predicted] += 1
    suspects = {}
    for label, counts in predictions_by_label.items():
        other_letter, other_count = counts.most_common(1)[0]
        total = counts.total()
        looks_like_other = counts[label] <= _HARDLY_EVER * total and other_count >= _MOSTLY * total
        if total >= _LEAST_OF_A_CLASS and looks_like_other:
            suspects[label] = other_letter
    # One suspect alone is not enough, since a writer's ه may always look like م. A wrong list of classes
    # mixes up two or more, so a suspect is reported only if it is linked to another.
    doubts: dict[str, str] = {}
    for label, other_letter in suspects.items():
        if other_letter in suspects or label in suspects.values():
            doubts[label] = Message(
                "the letters labelled {label} look like {other} throughout", label=label, other=other_letter
            )
    return doubts
