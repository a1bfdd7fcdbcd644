"""Scoring a method on a data set's confirmed words."""

import contextlib
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from arabseg_gui.batch.pool import Progress, ordered_map
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import segment_image
from arabseg_gui.core.errors import ArabsegError, Cancelled
from arabseg_gui.core.params import describe
from arabseg_gui.evaluation.matching import DEFAULT_TOLERANCE
from arabseg_gui.evaluation.rates import rates
from arabseg_gui.evaluation.scoring import WordScore, score_word
from arabseg_gui.evaluation.tally import Scoreboard
from arabseg_gui.truth import codec, storage
from arabseg_gui.truth.annotation import Annotation
from arabseg_gui.truth.dataset import DataSet, Summary

_REPLACED = "the image has been replaced since it was annotated"


@dataclass(frozen=True)
class Problem:
    """A word that could not be scored."""

    name: str
    cause: str


@dataclass
class Evaluation:
    recipe: Recipe
    tolerance: float = DEFAULT_TOLERANCE
    board: Scoreboard = field(default_factory=Scoreboard)
    problems: list[Problem] = field(default_factory=list)


@dataclass(frozen=True)
class _Job:
    summary: Summary
    image: Path
    annotation: Path
    fitted: bool


def _score(
    recipe: Recipe, tolerance: float, job: _Job, annotation: Annotation | None = None
) -> WordScore | Problem:
    name = job.summary.name
    if job.summary.problem:
        return Problem(name, job.summary.problem)
    result = segment_image(job.image, recipe, job.summary.text)
    if result.segmentation is None:
        return Problem(name, result.error)
    if annotation is None and (data := storage.read_bytes(job.annotation)):
        annotation = codec.decode(data)
    if annotation is None or annotation.sha256 != result.sha256:
        return Problem(name, _REPLACED)
    annotation = replace(annotation, writer=job.summary.writer)
    text_given = recipe.use_text and not recipe.reader
    return score_word(
        name, annotation, result.segmentation, tolerance, result.cpu_seconds, job.fitted, text_given
    )


def score_words(
    dataset: DataSet,
    recipe: Recipe,
    names: Iterable[str] | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    jobs: int | None = None,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Generator[WordScore | Problem, None, None]:
    """Each confirmed or damaged word among `names` (default: all), in order, through the cache."""
    fitted_on = recipe.fitted_on()
    work = []
    for item in dataset.summaries(names):
        if cancelled and cancelled():
            raise Cancelled("cancelled")
        if item.status in ("confirmed", "damaged"):
            image, annotation_path = dataset.image_path(item.name), dataset.annotation_path(item.name)
            work.append(_Job(item, image, annotation_path, item.sha256 in fitted_on))
    score = partial(_score, recipe, tolerance)
    results = ordered_map(
        score, work, lambda job, cause: Problem(job.summary.name, cause), jobs, progress, cancelled
    )
    with contextlib.closing(results):
        for job, result in zip(work, results, strict=True):
            if isinstance(result, Problem) and result.cause == _REPLACED:  # or only renamed
                with contextlib.suppress(ArabsegError):
                    if annotation := dataset.load(result.name).annotation:
                        job = replace(
                            job, summary=dataset.summary(result.name), fitted=annotation.sha256 in fitted_on
                        )
                        result = score(job, annotation)
            yield result


def evaluate(
    dataset: DataSet,
    recipe: Recipe,
    names: Iterable[str] | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    jobs: int | None = None,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Evaluation:
    """Raises ArabsegError for a bad recipe or model, and Cancelled."""
    evaluation = Evaluation(recipe, tolerance)
    for result in score_words(dataset, recipe, names, tolerance, jobs, progress, cancelled):
        if isinstance(result, Problem):
            evaluation.problems.append(result)
        else:
            evaluation.board.put(result)
    return evaluation


def ranked(evaluations: Iterable[Evaluation]) -> list[Evaluation]:
    """By cut accuracy, the best first."""
    return sorted(evaluations, key=lambda item: -(rates(item.board.total)["cut_accuracy"].value or 0))


def sweep_values(recipe: Recipe, parameter: str, count: int = 7) -> list[Any]:
    """A parameter's choices, or `count` values spread over its range together with the present one."""
    params, preprocessing = recipe.build()
    owner = preprocessing if parameter.startswith("preprocessing.") else params
    specs = {spec.name: spec for spec in describe(type(owner))}
    spec = specs.get(parameter.removeprefix("preprocessing."))
    if spec is None:
        raise ArabsegError(f"unknown parameter {parameter!r}; choose from {', '.join(specs)}")
    if spec.kind is bool or spec.choices:
        return list(spec.choices) or [False, True]
    if spec.low is None or spec.high is None:
        raise ArabsegError(f"{parameter} has no range; give the values to try")
    spread = (spec.low + (spec.high - spec.low) * step / (count - 1) for step in range(count))
    return sorted(
        {getattr(owner, spec.name), *(round(x) if spec.kind is int else round(x, 4) for x in spread)}
    )


def sweep(
    dataset: DataSet,
    recipe: Recipe,
    parameter: str,
    values: Sequence[Any],
    tolerance: float = DEFAULT_TOLERANCE,
    jobs: int | None = None,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Iterator[tuple[Any, Evaluation]]:
    """Each value with its evaluation, as soon as that is done. `progress` covers the whole sweep."""
    recipes = [replace(recipe.with_value(parameter, value), name=f"{parameter}={value}") for value in values]
    for candidate in recipes:
        candidate.build()

    def report(index: int, done: int, total: int) -> None:
        if progress:
            progress(index * total + done, len(values) * total)

    for index, (value, candidate) in enumerate(zip(values, recipes, strict=True)):
        yield value, evaluate(dataset, candidate, None, tolerance, jobs, partial(report, index), cancelled)
