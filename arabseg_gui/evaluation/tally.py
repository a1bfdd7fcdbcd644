"""A folder's scores for one method."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal

from arabseg_gui.evaluation.cut_matching import Kind
from arabseg_gui.evaluation.rates import Counts
from arabseg_gui.evaluation.scoring import Failure, WordScore


@lru_cache(4096)
def _shared(value: Any) -> Any:
    """Return the first object seen that equals `value`. Scores repeat many values, so this saves memory."""
    return value


def _with_shared_values(score: WordScore) -> WordScore:
    """Return an equal score whose origins and readings come from `_shared`. Copy it only if necessary."""
    origins = _shared(score.origins)
    readings = tuple(map(_shared, score.readings))
    has_shared_readings = all(new is old for new, old in zip(readings, score.readings, strict=True))
    if origins is score.origins and has_shared_readings:
        return score
    return replace(score, origins=origins, readings=readings)


class Scoreboard:
    """A folder's scores and running totals. Changing one word takes constant time."""

    def __init__(self, scores: Iterable[WordScore] = ()) -> None:
        self.scores: dict[str, WordScore] = {}
        """The words that count."""
        self.fitted: dict[str, WordScore] = {}
        """The words that are left out because the model was trained on them."""
        self.total = Counts()
        self.blind = Counts()
        """The total of the words that were labelled without a proposal."""
        self.origins = Counter[tuple[str, str]]()
        """The true cuts by origin and source."""
        for score in scores:
            self.put(score)

    def put(self, score: WordScore) -> None:
        """Add a word, or replace its earlier score."""
        self.remove(score.name)
        score = _with_shared_values(score)
        if score.fitted:
            self.fitted[score.name] = score
            return
        self.scores[score.name] = score
        self.total = self.total.plus(score.counts)
        if score.blind:
            self.blind = self.blind.plus(score.counts)
        self.origins.update(score.origins)

    def remove(self, name: str) -> None:
        self.fitted.pop(name, None)
        if score := self.scores.pop(name, None):
            self.total = self.total.minus(score.counts)
            if score.blind:
                self.blind = self.blind.minus(score.counts)
            self.origins -= Counter(score.origins)

    @property
    def untouched(self) -> dict[str, int]:
        """The number of true cuts that are unchanged proposals, by method. They favour that method."""
        return {
            source: count for (origin, source), count in sorted(self.origins.items()) if origin == "proposed"
        }

    def by_writer(self) -> dict[str, list[WordScore]]:
        """Group the scores by writer, with the empty string for none."""
        groups = defaultdict(list)
        for score in self.scores.values():
            groups[score.writer].append(score)
        return dict(sorted(groups.items()))

    def failures(
        self, by: Literal["pair", "writer"] = "pair", kind: Kind | None = None
    ) -> dict[str, list[Failure]]:
        """Group the failures by letter pair or by writer, the largest group first."""
        groups = defaultdict(list)
        for score in self.scores.values():
            for failure in score.failures:
                if kind is None or failure.outcome.kind == kind:
                    groups[getattr(failure, by)].append(failure)
        return dict(sorted(groups.items(), key=lambda group: (-len(group[1]), group[0])))

    def confusion(self) -> Counter[tuple[str, str]]:
        """Count the letters by (true label, label read). It is empty if the method labels no letters."""
        if not self.total.letters_named:
            return Counter()
        return Counter(reading for score in self.scores.values() for reading in score.readings)

    def worst(self, count: int) -> list[WordScore]:
        """List the words with the most errors, those with true cuts first."""
        # For one word, `words > words_clean` means that it has true cuts and needs some correction.
        wrong_scores = [
            score
            for score in self.scores.values()
            if score.counts.errors or score.counts.words > score.counts.words_clean
        ]
        wrong_scores.sort(key=lambda score: (-score.counts.words, -score.counts.errors, score.name))
        return wrong_scores[:count]
