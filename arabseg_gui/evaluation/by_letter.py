"""Precision and recall for each pair of stacked letters, and for each letter that is read, as plain data."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from arabseg_gui.evaluation.scoring import WordScore


def _shares(correct: int, found: int, true: int) -> dict[str, Any]:
    return {
        "true": true,
        "found": found,
        "correct": correct,
        "precision": correct / found if found else None,
        "recall": correct / true if true else None,
    }


def pair_shares(kinds: Counter[str]) -> dict[str, Any]:
    """Compute precision and recall from the number of cuts of each kind in some stacked pairs."""
    paired = kinds["correct"] + kinds["misplaced"]
    return _shares(kinds["correct"], found=paired + kinds["extra"], true=paired + kinds["missed"])


def stacked_pairs(scores: Iterable[WordScore]) -> list[dict[str, Any]]:
    """Score the cuts in each pair of stacked letters, the commonest pair first."""
    outcomes: dict[str, Counter[str]] = defaultdict(Counter)
    for score in scores:
        for pair, kind in score.stacks:
            outcomes[pair][kind] += 1
    rows = [{"pair": pair, **pair_shares(kinds)} for pair, kinds in outcomes.items()]
    return sorted(rows, key=lambda row: (-row["true"], row["pair"]))


def recognition(scores: Iterable[WordScore]) -> dict[str, Any]:
    """Compute precision and recall of the letters' labels: overall, and under "letters" for each letter."""
    true_counts = Counter[str]()
    found_counts = Counter[str]()
    correct_counts = Counter[str]()
    for score in scores:
        true_counts.update(label for label, _ in score.readings)
        found_counts.update(read for _, read in score.readings if read)
        found_counts.update(score.false_letters)
        correct_counts.update(label for label, read in score.readings if label == read)
    if not found_counts:  # the method does not label its letters
        true_counts.clear()
    letters = [
        {"letter": letter, **_shares(correct_counts[letter], found_counts[letter], true_counts[letter])}
        for letter in sorted(true_counts | found_counts)
    ]
    return _shares(correct_counts.total(), found_counts.total(), true_counts.total()) | {"letters": letters}
