"""Two annotators' folders, compared by the matching that scores the methods."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.evaluation.cut_matching import DEFAULT_TOLERANCE
from arabseg_gui.evaluation.folder import Problem
from arabseg_gui.evaluation.scoring import WordScore, score_word
from arabseg_gui.evaluation.tally import Scoreboard
from arabseg_gui.evaluation.word_overlap import PlacedWord, in_one_frame, overlapping
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.annotation import Annotation

Pair = tuple[tuple[str, ...], tuple[str, ...]]
"""The first folder's words and the second's that are the same writing: nearly always one of each."""


@dataclass(frozen=True)
class Difference:
    """A word on which the two folders differ."""

    pair: Pair
    score: WordScore
    labels: tuple[tuple[str, str], ...]
    """Letters that both have labelled, differently."""

    @property
    def name(self) -> str:
        return self.pair[0][0]


@dataclass
class Agreement:
    """The result of comparing two folders."""

    board: Scoreboard = field(default_factory=Scoreboard)
    """The second folder scored against the first, so "missed" is a cut that only the first has."""
    differences: list[Difference] = field(default_factory=list)
    only_first: list[str] = field(default_factory=list)
    """Confirmed there alone."""
    only_second: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def confirmed(dataset: DataSet, name: str) -> Annotation:
    """Load a word's annotation. Raises ArabsegError unless it is confirmed."""
    annotation = dataset.load(name, dataset.summary(name).sha256).annotation
    if annotation is None or annotation.truth is None:
        raise ArabsegError("the annotation holds no letters")
    return annotation


def placed(dataset: DataSet, names: Iterable[str]) -> list[PlacedWord]:
    """Load confirmed words with their places on the page, but for those that have no letter."""
    truths = ((name, confirmed(dataset, name).truth) for name in names)
    return [PlacedWord(name, t, dataset.sample(name).offset) for name, t in truths if t and t.labels]


def _by_page(dataset: DataSet, words: Iterable[Summary], problems: list[Problem]) -> dict[str, list[str]]:
    pages = defaultdict(list)
    for word in words:
        try:
            sample = dataset.sample(word.name)
            pages[sample.whole_page.sha256() if sample.region else word.sha256].append(word.name)
        except ArabsegError as error:
            problems.append(Problem(word.name, str(error)))
    return pages


def _pairs(
    folders: tuple[DataSet, DataSet], ours: list[Summary], theirs: list[Summary], problems: list[Problem]
) -> Iterator[Pair]:
    """Pair the words that have the same hash, and then those that overlap on the same page."""
    their_hashes = {word.name: word.sha256 for word in theirs}
    our_hashes = {word.sha256 for word in ours}
    by_hash = {sha256: name for name, sha256 in their_hashes.items()}
    for word in ours:
        if word.sha256 in by_hash:
            same_name = their_hashes.get(word.name) == word.sha256
            yield (word.name,), (word.name if same_name else by_hash[word.sha256],)
    first, second = folders
    their_pages = _by_page(second, (word for word in theirs if word.sha256 not in our_hashes), problems)
    for page, names in _by_page(first, (w for w in ours if w.sha256 not in by_hash), problems).items():
        try:
            others = placed(second, their_pages[page])
            own = placed(first, names) if others else []
        except ArabsegError as error:
            problems.append(Problem(names[0], str(error)))
            continue
        for one, other in overlapping(own, others) if own else ():
            yield tuple(word.name for word in one), tuple(word.name for word in other)


def _score(first: DataSet, second: DataSet, pair: Pair, tolerance: float) -> WordScore:
    name = pair[0][0]
    one = confirmed(first, name)
    other = confirmed(second, pair[1][0])
    theirs = other.segmentation
    if one.sha256 != other.sha256:
        _, ours, theirs = in_one_frame(placed(first, pair[0]), placed(second, pair[1]))
        one = replace(one, segmentation=ours, text=one.text if len(pair[0]) == 1 else "")
    assert theirs is not None
    return score_word(name, replace(one, writer=first.summary(name).writer), theirs, tolerance)


def agree(
    first: DataSet, second: DataSet, tolerance: float = DEFAULT_TOLERANCE, task: Task = UNWATCHED
) -> Agreement:
    """Compare the confirmed words. They are paired by their pixels, so the files' names do not matter."""
    summaries = [list(data.summaries()) for data in (first, second)]
    agreement = Agreement(
        problems=[Problem(s.name, s.problem) for own in summaries for s in own if s.problem]
    )
    ours, theirs = ([word for word in own if word.status == "confirmed"] for own in summaries)
    paired, partners = set[str](), set[str]()
    for pair in _pairs((first, second), ours, theirs, agreement.problems):
        paired.update(pair[0])
        partners.update(second.summary(name).sha256 for name in pair[1])
        task.report(len(paired), len(ours))
        try:
            score = _score(first, second, pair, tolerance)
        except ArabsegError as error:
            agreement.problems.append(Problem(pair[0][0], str(error)))
            continue
        agreement.board.put(score)
        labels = tuple((label, read) for label, read in score.readings if read and read != label)
        if labels or not score.counts.words_clean or len(pair[0]) != len(pair[1]):
            agreement.differences.append(Difference(pair, score, labels))
    place = {word.name: index for index, word in enumerate(ours)}
    agreement.differences.sort(key=lambda difference: place[difference.name])
    agreement.only_first = [word.name for word in ours if word.name not in paired]
    agreement.only_second = [word.name for word in theirs if word.sha256 not in partners]
    return agreement
