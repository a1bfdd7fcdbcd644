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
    """Load confirmed words with their places on the page. Words that have no letter are left out."""
    words = []
    for name in names:
        truth = confirmed(dataset, name).truth
        if truth and truth.labels:
            words.append(PlacedWord(name, truth, dataset.sample(name).offset))
    return words


def _by_page(dataset: DataSet, words: Iterable[Summary], problems: list[Problem]) -> dict[str, list[str]]:
    """Group the words' names by the hash of their page."""
    pages = defaultdict(list)
    for word in words:
        try:
            sample = dataset.sample(word.name)
            page_hash = sample.whole_page.sha256() if sample.region else word.sha256
            pages[page_hash].append(word.name)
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
            their_name = word.name if same_name else by_hash[word.sha256]
            yield (word.name,), (their_name,)
    first, second = folders
    their_pages = _by_page(second, (word for word in theirs if word.sha256 not in our_hashes), problems)
    our_pages = _by_page(first, (word for word in ours if word.sha256 not in by_hash), problems)
    for page, names in our_pages.items():
        try:
            others = placed(second, their_pages[page])
            own = placed(first, names) if others else []
        except ArabsegError as error:
            problems.append(Problem(names[0], str(error)))
            continue
        if not own:
            continue
        for one, other in overlapping(own, others):
            yield tuple(word.name for word in one), tuple(word.name for word in other)


def _score(first: DataSet, second: DataSet, pair: Pair, tolerance: float) -> WordScore:
    """Score the second folder's letters against the first's, which stand for the truth."""
    our_names, their_names = pair
    name = our_names[0]
    one = confirmed(first, name)
    other = confirmed(second, their_names[0])
    theirs = other.segmentation
    if one.sha256 != other.sha256:
        _, ours, theirs = in_one_frame(placed(first, our_names), placed(second, their_names))
        one = replace(one, segmentation=ours, text=one.text if len(our_names) == 1 else "")
    assert theirs is not None
    return score_word(name, replace(one, writer=first.summary(name).writer), theirs, tolerance)


def agree(
    first: DataSet, second: DataSet, tolerance: float = DEFAULT_TOLERANCE, task: Task = UNWATCHED
) -> Agreement:
    """Compare the confirmed words. They are paired by their pixels, so the files' names do not matter."""
    first_words = list(first.summaries())
    second_words = list(second.summaries())
    problems = [Problem(word.name, word.problem) for word in first_words + second_words if word.problem]
    agreement = Agreement(problems=problems)
    ours = [word for word in first_words if word.status == "confirmed"]
    theirs = [word for word in second_words if word.status == "confirmed"]
    paired: set[str] = set()  # by name
    partners: set[str] = set()  # by hash
    for pair in _pairs((first, second), ours, theirs, agreement.problems):
        our_names, their_names = pair
        paired.update(our_names)
        partners.update(second.summary(name).sha256 for name in their_names)
        task.report(len(paired), len(ours))
        try:
            score = _score(first, second, pair, tolerance)
        except ArabsegError as error:
            agreement.problems.append(Problem(our_names[0], str(error)))
            continue
        agreement.board.put(score)
        labels = tuple((label, read) for label, read in score.readings if read and read != label)
        if labels or not score.counts.words_clean or len(our_names) != len(their_names):
            agreement.differences.append(Difference(pair, score, labels))
    place = {word.name: index for index, word in enumerate(ours)}
    agreement.differences.sort(key=lambda difference: place[difference.name])
    agreement.only_first = [word.name for word in ours if word.name not in paired]
    agreement.only_second = [word.name for word in theirs if word.sha256 not in partners]
    return agreement
