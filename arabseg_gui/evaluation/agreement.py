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
    """The words that are confirmed only in the first folder."""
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
    """Pair the words that have the same hash, and then those that overlap on the same page.

    "Our" words are in the first folder, and "their" words are in the second. A word that cannot be
    read is added to `problems`.
    """
    their_hashes = {word.name: word.sha256 for word in theirs}
    our_hashes = {word.sha256 for word in ours}
    their_name_by_hash = {sha256: name for name, sha256 in their_hashes.items()}
    for word in ours:
        if word.sha256 in their_name_by_hash:
            # Several of their words may have these pixels. Prefer the one with the same name.
            same_name = their_hashes.get(word.name) == word.sha256
            their_name = word.name if same_name else their_name_by_hash[word.sha256]
            yield (word.name,), (their_name,)
    first, second = folders
    their_pages = _by_page(second, (word for word in theirs if word.sha256 not in our_hashes), problems)
    our_pages = _by_page(first, (word for word in ours if word.sha256 not in their_name_by_hash), problems)
    for page, names in our_pages.items():
        try:
            their_words = placed(second, their_pages[page])
            our_words = placed(first, names) if their_words else []
        except ArabsegError as error:
            problems.append(Problem(names[0], str(error)))
            continue
        if not our_words:
            continue
        for our_group, their_group in overlapping(our_words, their_words):
            yield tuple(word.name for word in our_group), tuple(word.name for word in their_group)


def _score(first: DataSet, second: DataSet, pair: Pair, tolerance: float) -> WordScore:
    """Score the second folder's letters against the first's, which stand for the truth."""
    our_names, their_names = pair
    name = our_names[0]
    our_annotation = confirmed(first, name)
    their_annotation = confirmed(second, their_names[0])
    their_letters = their_annotation.segmentation
    if our_annotation.sha256 != their_annotation.sha256:
        # The two annotators cropped or divided this writing differently. Put both on one grid of the page.
        _, our_letters, their_letters = in_one_frame(placed(first, our_names), placed(second, their_names))
        text = our_annotation.text if len(our_names) == 1 else ""
        our_annotation = replace(our_annotation, segmentation=our_letters, text=text)
    assert their_letters is not None
    our_annotation = replace(our_annotation, writer=first.summary(name).writer)
    return score_word(name, our_annotation, their_letters, tolerance)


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
    our_paired_names: set[str] = set()
    their_paired_hashes: set[str] = set()
    for pair in _pairs((first, second), ours, theirs, agreement.problems):
        our_names, their_names = pair
        our_paired_names.update(our_names)
        their_paired_hashes.update(second.summary(name).sha256 for name in their_names)
        task.report(len(our_paired_names), len(ours))
        try:
            score = _score(first, second, pair, tolerance)
        except ArabsegError as error:
            agreement.problems.append(Problem(our_names[0], str(error)))
            continue
        agreement.board.put(score)
        differing_labels = tuple((label, read) for label, read in score.readings if read and read != label)
        cuts_or_dots_differ = not score.counts.words_clean
        if differing_labels or cuts_or_dots_differ or len(our_names) != len(their_names):
            agreement.differences.append(Difference(pair, score, differing_labels))
    index_by_name = {word.name: index for index, word in enumerate(ours)}
    agreement.differences.sort(key=lambda difference: index_by_name[difference.name])
    agreement.only_first = [word.name for word in ours if word.name not in our_paired_names]
    agreement.only_second = [word.name for word in theirs if word.sha256 not in their_paired_hashes]
    return agreement
