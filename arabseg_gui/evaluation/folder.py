"""Scoring a method on a data set's confirmed words, and on its samples that have only a text."""

import contextlib
import math
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from arabseg_gui.batch.pool import ordered_map
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import segment_image
from arabseg_gui.batch.worker import Priority, Worker
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.params import describe
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.evaluation.cut_matching import DEFAULT_TOLERANCE
from arabseg_gui.evaluation.rates import headline, rates, total
from arabseg_gui.evaluation.scoring import WordScore, score_text, score_word
from arabseg_gui.evaluation.tally import Scoreboard
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.storage import safe_save

_INFLUENTIAL_PARAMETERS = ("letter_bonus", "acceptance", "threshold", "as_published")
_IMAGE_REPLACED = Message("the image has been replaced since it was annotated")


@dataclass(frozen=True)
class Problem:
    """A word that could not be scored, with the cause."""

    name: str
    cause: str


@dataclass
class Evaluation:
    """One recipe's scores on one folder."""

    recipe: Recipe
    tolerance: float = DEFAULT_TOLERANCE
    board: Scoreboard = field(default_factory=Scoreboard)
    problems: list[Problem] = field(default_factory=list)

    def add(self, result: WordScore | Problem) -> None:
        if isinstance(result, Problem):
            self.problems.append(result)
        else:
            self.board.put(result)


@dataclass(frozen=True, slots=True)
class _Job:
    summary: Summary
    sample: Sample
    annotation_path: str
    """Not a `Path`, which takes several times the memory."""


def can_be_scored(summary: Summary, by_text: bool = True) -> bool:
    """Tell whether a sample has truth or a text. A damaged one counts too, so that it is reported."""
    has_text = by_text and summary.status != "skipped" and bool(summary.given_text)
    return has_text or summary.status in ("confirmed", "damaged")


def read_texts(dataset: DataSet, needed: bool) -> list[Summary]:
    """Read every summary. An unreadable transcription raises ArabsegError if the texts are `needed`."""
    summaries = list(dataset.summaries())
    if needed and dataset.transcription_problems:
        raise ArabsegError(min(dataset.transcription_problems))
    return summaries


def require_samples(dataset: DataSet, use_text: bool) -> None:
    """Raise ArabsegError unless there is something to score against."""
    if not any(map(can_be_scored, read_texts(dataset, use_text))):
        raise ArabsegError(
            "there are no confirmed words and no transcriptions in {folder}; confirm or import some first",
            folder=dataset.root,
        )


def _hashes_of_sample_page_and_file(sample: Sample) -> set[str]:
    """Return the hashes of a sample, of its page and of its file.

    A word counts as seen in training if the model was trained on any of the three.
    """
    return {each.sha256() for each in {sample, sample.whole_page, Sample(sample.path)}}


def _score(
    recipe: Recipe,
    tolerance: float,
    fitted_on: frozenset[str],
    job: _Job,
    annotation: Annotation | None = None,
) -> WordScore | Problem:
    """Run a recipe on one sample, and score it by its annotation or else by its text.

    `fitted_on` holds the hashes of the model's training images. If `annotation` is not given, a confirmed
    word's annotation is read from its file.
    """
    summary = job.summary
    name = job.summary.name
    if summary.problem:
        return Problem(name, summary.problem)
    given_text = summary.given_text if recipe.use_text else ""
    result = segment_image(job.sample, recipe.for_scores(), given_text)
    if result.segmentation is None:
        return Problem(name, result.error)
    # A method that is given the text copies its labels from it, so they must not be scored. But a letter
    # classifier (`reader`) replaces those labels with its own, and these are scored.
    labels_come_from_text = bool(given_text) and not recipe.reader
    if summary.status == "confirmed":
        if annotation is None:
            data = safe_save.read_bytes(Path(job.annotation_path))
            annotation = annotation_file.decode(data) if data else None
        if annotation is None or annotation.sha256 != result.sha256:
            return Problem(name, _IMAGE_REPLACED)
        annotation = replace(annotation, writer=summary.writer, text=summary.given_text)
        score = score_word(name, annotation, result.segmentation, tolerance, labels_come_from_text)
    elif summary.sha256 in ("", result.sha256):  # it has no annotation, or one that is of this image
        score = score_text(name, summary.given_text, result.segmentation, labels_come_from_text)
        score = replace(score, writer=summary.writer)
    else:
        return Problem(name, _IMAGE_REPLACED)
    counts = score.counts._replace(
        cpu_ms=1000 * result.cpu_seconds, timed=int(recipe.is_computed), text_given=int(bool(given_text))
    )
    seen_in_training = bool(fitted_on) and not fitted_on.isdisjoint(
        _hashes_of_sample_page_and_file(job.sample)
    )
    return replace(score, counts=counts, fitted=seen_in_training, given_text=given_text)


def score_words(
    dataset: DataSet,
    recipe: Recipe,
    names: Iterable[str] | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    jobs: int | None = None,
    task: Task = UNWATCHED,
    worker: Worker | None = None,
) -> Generator[WordScore | Problem, None, None]:
    """Score each sample among `names` (default: all) that `can_be_scored`, in order, through the cache.

    With a `worker`, and `jobs` at 0, that process does the work and loads the models.
    """
    fitted_on = worker.wait_for(recipe.fitted_on, Priority.LATER, task) if worker else recipe.fitted_on()
    score = partial(_score, recipe, tolerance, fitted_on)

    def score_in_worker(job: _Job) -> WordScore | Problem:
        assert worker is not None
        return worker.wait_for(partial(score, job), Priority.LATER)

    work = []
    for item in dataset.summaries(names):
        task.check()
        if can_be_scored(item):
            work.append(_Job(item, dataset.sample(item.name), str(dataset.annotation_path(item.name))))
    results = ordered_map(
        score_in_worker if worker else score,
        work,
        failed=lambda job, cause: Problem(job.summary.name, cause),
        jobs=jobs,
        task=task,
        together=lambda job: job.sample.whole_page,
    )
    with contextlib.closing(results):
        for job, result in zip(work, results, strict=True):
            if isinstance(result, Problem) and result.cause == _IMAGE_REPLACED:
                # The image may only have been renamed. `load` also looks for its annotation under other
                # names. If it finds one, score the word again.
                with contextlib.suppress(ArabsegError):
                    annotation = dataset.load(result.name).annotation
                    if annotation:
                        result = score(replace(job, summary=dataset.summary(result.name)), annotation)
            yield result
    # Free the jobs one by one. Freeing a long list at once would hold the GIL and stall the window.
    while work:
        work.pop()


def evaluate(
    dataset: DataSet,
    recipe: Recipe,
    names: Iterable[str] | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    jobs: int | None = None,
    task: Task = UNWATCHED,
) -> Evaluation:
    """Score a recipe on a folder. Raises ArabsegError for a bad recipe or model, and Cancelled."""
    evaluation = Evaluation(recipe, tolerance)
    for result in score_words(dataset, recipe, names, tolerance=tolerance, jobs=jobs, task=task):
        evaluation.add(result)
    if names is None:
        for loss in dataset.losses():
            if loss.cause == "image changed":
                evaluation.add(Problem(loss.name, _IMAGE_REPLACED))
    return evaluation


def ranked(evaluations: Sequence[Evaluation]) -> list[Evaluation]:
    """Sort evaluations by the `headline` rate, the best first."""
    key = headline(total(evaluation.board.total for evaluation in evaluations))

    def sort_key(evaluation: Evaluation) -> float:
        value = rates(evaluation.board.total)[key].value
        if value is None:
            return math.inf
        return value if key == "count_error" else -value  # an error rate is best when low

    return sorted(evaluations, key=sort_key)


def telling_parameter(recipe: Recipe) -> str:
    """Return a good parameter to sweep: one known to affect accuracy, or else the first with a range."""
    params, _ = recipe.build()
    specs = {spec.name: spec for spec in describe(type(params)) if spec.applies(params)}
    for name in _INFLUENTIAL_PARAMETERS:
        if name in specs:
            return name
    for name, spec in specs.items():
        if spec.low is not None and spec.high is not None:
            return name
    return "preprocessing.threshold"


def sweep_values(recipe: Recipe, parameter: str, count: int = 7) -> list[Any]:
    """List a parameter's choices, or `count` values spread over its range together with the present one."""
    params, preprocessing = recipe.build()
    owner = preprocessing if parameter.startswith("preprocessing.") else params
    specs = {spec.name: spec for spec in describe(type(owner))}
    spec = specs.get(parameter.removeprefix("preprocessing."))
    if spec is None:
        raise ArabsegError(
            "unknown parameter {name!r}; choose from {choices}", name=parameter, choices=", ".join(specs)
        )
    if spec.choices:
        return list(spec.choices)
    if spec.kind is bool:
        return [False, True]
    if spec.low is None or spec.high is None:
        raise ArabsegError("{name} has no range; give the values to try", name=parameter)
    values = {getattr(owner, spec.name)}
    for step in range(count):
        value = spec.low + (spec.high - spec.low) * step / (count - 1)
        values.add(round(value) if spec.kind is int else round(value, 4))
    return sorted(values)


def sweep(
    dataset: DataSet,
    recipe: Recipe,
    parameter: str,
    values: Sequence[Any],
    tolerance: float = DEFAULT_TOLERANCE,
    jobs: int | None = None,
    task: Task = UNWATCHED,
) -> Iterator[tuple[Any, Evaluation]]:
    """Yield each value with its evaluation, as soon as that is done. The task covers the whole sweep."""
    recipes = [replace(recipe.with_value(parameter, value), name=f"{parameter}={value}") for value in values]
    for candidate in recipes:
        params, _ = candidate.build()
        if any(spec.name == parameter and not spec.applies(params) for spec in describe(type(params))):
            raise ArabsegError("{name} has no effect on {method}", name=parameter, method=recipe.title)

    for index, (value, candidate) in enumerate(zip(values, recipes, strict=True)):
        part = task.part(index / len(values), (index + 1) / len(values))
        yield value, evaluate(dataset, candidate, tolerance=tolerance, jobs=jobs, task=part)
