"""Which words a person should look at first."""

import contextlib
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from arabseg_gui.batch.pool import ordered_map
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import segment_image
from arabseg_gui.batch.stored_proposals import ProposalReader
from arabseg_gui.core.alphabet import split_letters
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.evaluation.cut_matching import match_cuts
from arabseg_gui.methods.registry import TEXT_MISFIT
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.proposals import WordProposal, letters_hash
from arabseg_gui.truth.model.sample import Sample


@dataclass(frozen=True, slots=True)
class Doubt:
    """How sure a method is of one word, and what else speaks against its result."""

    name: str
    confidence: float = 1.0
    """`Segmentation.confidence`, or 0 where there is no result."""
    disagreement: float = 0.0
    """The share of cuts on which the other methods differ."""
    surplus_letters: int = 0
    """The number of letters found, minus the number in the text; 0 without a text."""
    misfit: bool = False
    """The text does not fit the ink."""
    error: str = ""
    reason: str = ""
    """`Segmentation.doubt`."""
    labels: tuple[str | None, ...] = ()
    proposal_hash: str = ""
    """Empty where there is no word to judge: no letters, or a page that has not been split."""
    suggestion: str | None = None
    slip: float = 0.0
    """`Segmentation.slip`."""

    @property
    def rank(self) -> tuple[float, bool, float]:
        """The review's sort key: the confidence first. The other two items only break ties."""
        fits_its_text = not (self.surplus_letters or self.misfit)
        return self.confidence, fits_its_text, -self.disagreement


def _disagreement(segmentation: Segmentation, others: Iterable[Segmentation]) -> float:
    """Return the share of cuts on which the other segmentations differ from this one."""
    kinds = []
    for other in others:
        kinds += [outcome.kind for outcome in match_cuts(segmentation, other).outcomes]
    if not kinds:
        return 0.0
    return 1 - kinds.count("correct") / len(kinds)


def _surplus_letters(labels: Sequence[str | None], text: str) -> int:
    return len(labels) - len(split_letters(text)) if text else 0


def doubt(
    name: str, segmentation: Segmentation, others: Iterable[Segmentation] = (), text: str = ""
) -> Doubt:
    """Collect what speaks against one word's segmentation. `others` are other methods' results for it."""
    is_a_word = bool(segmentation.labels) and not segmentation.lines
    return Doubt(
        name,
        segmentation.confidence,
        disagreement=_disagreement(segmentation, others),
        surplus_letters=_surplus_letters(segmentation.labels, text),
        misfit=TEXT_MISFIT in segmentation.warnings or any(segmentation.misfits),
        reason=segmentation.doubt,
        labels=segmentation.labels,
        proposal_hash=letters_hash(segmentation) if is_a_word else "",
        suggestion=segmentation.suggestion,
        slip=segmentation.slip,
    )


def _stored_doubt(summary: Summary, word: WordProposal) -> Doubt:
    """Build the same result as `doubt` from a stored proposal, without unpacking its letters."""
    return Doubt(
        summary.name,
        word.confidence,
        surplus_letters=_surplus_letters(word.labels, summary.given_text),
        misfit=word.misfit or TEXT_MISFIT in word.warnings,
        reason=word.doubt,
        labels=word.labels,
        proposal_hash=word.letters_hash if word.labels else "",
        suggestion=word.suggestion,
        slip=word.slip,
    )


def _doubt_of_sample(recipes: Sequence[Recipe], job: tuple[str, Sample, str]) -> Doubt:
    name, sample, text = job
    first, *others = (segment_image(sample, recipe, text) for recipe in recipes)
    if first.segmentation is None:
        return Doubt(name, 0.0, error=first.error)
    opinions = [other.segmentation for other in others if other.segmentation is not None]
    return doubt(name, first.segmentation, opinions, text)


def doubts(
    dataset: DataSet,
    recipes: Sequence[Recipe],
    names: Iterable[str] | None = None,
    jobs: int | None = None,
    task: Task = UNWATCHED,
) -> Generator[Doubt, None, None]:
    """Yield each word's `Doubt` under the first recipe. Further recipes only measure the disagreement.

    With a single recipe, a word that has a stored proposal is not segmented again. The other words are
    segmented and their results are cached, so a caller can use this to segment a whole folder.
    """
    summaries = list(dataset.summaries(names, task))
    stored_doubts = {}
    # A stored proposal has neither other methods' cuts nor the labels of a letter classifier (`reader`).
    if len(recipes) == 1 and not recipes[0].reader:
        for summary, stored in ProposalReader(recipes[0]).find_all(dataset, summaries):
            task.check()
            if stored:
                stored_doubts[summary.name] = _stored_doubt(summary, stored.word)
    work = [
        (each.name, dataset.sample(each.name), each.given_text)
        for each in summaries
        if each.name not in stored_doubts
    ]
    computed_doubts = ordered_map(
        partial(_doubt_of_sample, recipes),
        work,
        failed=lambda job, cause: Doubt(job[0], 0.0, error=cause),
        jobs=jobs,
        task=task,
        together=lambda job: job[1].whole_page,
    )
    with contextlib.closing(computed_doubts):
        for summary in summaries:
            yield stored_doubts.get(summary.name) or next(computed_doubts)


def review_queue(
    dataset: DataSet, recipes: Sequence[Recipe], jobs: int | None = None, task: Task = UNWATCHED
) -> list[Doubt]:
    """List the words that are neither confirmed nor skipped, the least sure first."""
    names = [item.name for item in dataset.summaries() if item.status not in ("confirmed", "skipped")]
    return sorted(doubts(dataset, recipes, names, jobs, task), key=lambda item: item.rank)
