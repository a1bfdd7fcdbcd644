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
    """Score the reading of all letters together, and under "letters" that of each one."""
    true = Counter[str]()
    found = Counter[str]()
    correct = Counter[str]()
    for score in scores:
        true.update(label for label, _ in score.readings)
        found.update(read for _, read in score.readings if read)
        found.update(score.false_letters)
        correct.update(label for label, read in score.readings if label == read)
    if not found:  # the method names no letters
        true.clear()
    letters = [
        {"letter": letter, **_shares(correct[letter], found[letter], true[letter])}
        for letter in sorted(true | found)
    ]
    return _shares(correct.total(), found.total(), true.total()) | {"letters": letters}
