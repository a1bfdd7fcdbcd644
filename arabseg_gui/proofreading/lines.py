"""Finding the lines that were given a wrong text, and suggesting a text that fits their ink."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from arabseg_gui.core.alphabet import bare
from arabseg_gui.proofreading.decision_file import Note
from arabseg_gui.proofreading.evidence import ReadPassage, can_be_read, probability_of
from arabseg_gui.proofreading.finding import Finding, Kind

# A distance is the share of letters that differ. Between two unrelated texts it is about 0.8.
_SUSPECT_DISTANCE = 0.3
_EVEN_DISTANCE = 0.5
"""From here on, a text is more likely wrong than misread."""
_FITS_IF_IN_USE = 0.25
"""The largest distance at which a text is suggested, if it also fits the ink that it was given for."""
_FITS_IF_SPARE = 0.55
"""The same for a "spare" text, which does not fit its own ink and so probably belongs somewhere else."""
_SPARE_BONUS = 0.15
_LEAST_IMPROVEMENT = 0.01

# These are log odds. The two weights are multiplied by the square root of a line's length in letters.
_BASE_OF_A_LINE = -0.5
_BASE_OF_A_WORD = -1.5
_DISTANCE_WEIGHT = 3.0
_BETTER_TEXT_WEIGHT = 2.0
_MISFIT_COST = 2.0
_LETTER_COST = 1.0

_NEAR_ZERO = 1e-4  # avoids the logarithm of 0


class _Offer(NamedTuple):
    text: str
    source: str
    """The sample that it was given for."""
    distance: float


class TextPool:
    """All the different texts of a corpus."""

    def __init__(self, passages: Sequence[ReadPassage], notes: Iterable[Note]) -> None:
        """Gather the passages' present texts, and their earlier texts that the `notes` record as replaced."""
        offers = [_Offer(each.passage.text, each.passage.name, each.distance) for each in passages]
        names = {each.sha256: each.passage.name for each in passages}
        for note in sorted(notes):
            if note.verdict == "replaced" and note.sha256 in names:
                offers.append(_Offer(note.text, names[note.sha256], distance=1.0))
        offers.sort(key=lambda offer: offer.distance)
        # Of several offers with the same letters, the last one stays. It fits its own ink worst.
        by_letters = {bare(offer.text): offer for offer in offers}
        self._letters = list(by_letters)
        self._offers = list(by_letters.values())
        # A "spare" text does not fit the ink that it was given for, so it probably belongs to other ink.
        self._is_spare = np.array([offer.distance >= _SUSPECT_DISTANCE for offer in self._offers])

    def best_for(self, read: ReadPassage) -> _Offer | None:
        """Return the pool's text that best fits a passage's ink, or None if none fits better than its own."""
        distances = cdist([read.reading_letters], self._letters, scorer=Levenshtein.normalized_distance)[0]
        # A spare text probably belongs elsewhere, so it may fit less well than others, and is preferred.
        limits = np.where(self._is_spare, _FITS_IF_SPARE, _FITS_IF_IN_USE)
        is_better = distances < read.distance - _LEAST_IMPROVEMENT
        candidates = np.flatnonzero((distances <= limits) & is_better)
        if not len(candidates):
            return None
        costs = np.where(self._is_spare, distances - _SPARE_BONUS, distances)
        best = int(candidates[np.argmin(costs[candidates])])
        return self._offers[best]._replace(distance=float(distances[best]))


def fits(read: ReadPassage) -> bool:
    """Say whether a passage's text is near enough to its reading to be its own."""
    return read.distance < _SUSPECT_DISTANCE


def wrong_text(
    read: ReadPassage, pool: TextPool, reading_with_spaces: Callable[[ReadPassage], str]
) -> Finding | None:
    """Return a finding if a passage's text is far from the letters that the method sees in its ink.

    The finding suggests another passage's text from the `pool`, if one fits the ink. Otherwise it suggests
    the method's own letters, which `reading_with_spaces` returns. In that case there is no finding for a text
    that the method cannot read, such as a Latin one.
    """
    if fits(read):
        return None
    passage = read.passage
    # The longer the passage, the more its distance counts as evidence.
    scale = math.sqrt(max(len(read.text_letters), len(read.reading_letters)))
    log_odds = _BASE_OF_A_WORD if read.is_one_word else _BASE_OF_A_LINE
    log_odds += _DISTANCE_WEIGHT * scale * (read.distance - _EVEN_DISTANCE)
    source = None
    if offer := pool.best_for(read):
        log_odds += (
            _BETTER_TEXT_WEIGHT * math.sqrt(len(read.reading_letters)) * (read.distance - offer.distance)
        )
        suggestion = offer.text
        source = offer.source
    elif can_be_read(passage.text):
        suggestion = reading_with_spaces(read)
    else:
        return None
    kind: Kind = "word" if read.is_one_word and " " not in suggestion else "line"
    return Finding(
        sample=passage.name,
        kind=kind,
        text=passage.text,
        suggestion=suggestion or None,
        probability=probability_of(log_odds),
        source=source,
        row=passage.row,
    )


def _cost(read: ReadPassage) -> float:
    """Measure how badly a text fits its ink, in log odds."""
    cost = _LETTER_COST * Levenshtein.distance(read.text_letters, read.reading_letters)
    for word in read.words:
        if word.doubt:
            misfit_cost = _MISFIT_COST if word.doubt.misfit else 0.0
            cost += misfit_cost - math.log(max(_NEAR_ZERO, 1 - word.doubt.slip))
    return cost


def duplicates(passages: Sequence[ReadPassage], decided_names: Collection[str]) -> Iterator[Finding]:
    """Find identical images with different texts, and suggest the text that fits best for the others.

    `decided_names` are the passages whose text a person has kept. Such a text always counts as the best.
    """
    groups = defaultdict(list)
    for each in passages:
        if each.passage.row is None:  # a whole image, and not one line of a page
            groups[each.sha256].append(each)
    for group in groups.values():
        all_texts_agree = len({each.text_letters for each in group}) == 1
        if all_texts_agree:
            continue
        costs = [-math.inf if each.passage.name in decided_names else _cost(each) for each in group]
        best = group[int(np.argmin(costs))]
        for each, cost in zip(group, costs, strict=True):
            if each.text_letters != best.text_letters and each.passage.name not in decided_names:
                yield Finding(
                    sample=each.passage.name,
                    kind="duplicate",
                    text=each.passage.text,
                    suggestion=best.passage.text,
                    probability=probability_of(cost - min(costs)),
                    source=best.passage.name,
                )
