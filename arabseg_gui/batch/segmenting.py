"""From samples to letters, without traces."""

import time
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arabseg_gui.batch import cache
from arabseg_gui.batch.pool import ordered_map
from arabseg_gui.batch.recipe import Recipe, model_hashes
from arabseg_gui.batch.worker import WORKER, Priority
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.truth.model.sample import Sample

if TYPE_CHECKING:
    from arabseg_gui.batch.word_proposals import WordResult

_MOST_SECONDS_TO_REPEAT = 1

_warmed_up: set[tuple[str, str | None]] = set()


@dataclass(frozen=True)
class Result:
    """A sample's proposal, or else the reason why there is none."""

    segmentation: Segmentation | None = None
    sha256: str = ""
    cpu_seconds: float = 0.0
    """The time from file to letters; for a word of a page, its share of the method's."""
    error: str = ""
    made_by: dict[str, Any] | None = None
    """For a word of a page, the `Recipe.record` of its run, which may be an earlier release's."""


def is_page_word(sample: Sample, recipe: Recipe) -> bool:
    """Say whether a sample's proposal is a part of the result for its page or line."""
    return sample.region is not None and sample.layout is not None and recipe.is_computed


def compute(sample: Sample | Path, recipe: Recipe, text: str = "") -> Result:
    """Segment one sample on its own, bypassing the cache. Raises ArabsegError."""
    if not isinstance(sample, Sample):
        sample = Sample(sample)
    preprocessing = recipe.image_settings()
    start = time.thread_time()
    picture = None if sample.region else sample.load(grey=True)  # a word of a page has its ink already
    segmentation = recipe.run(sample.image(picture, preprocessing), text, sample=sample)
    sha256 = picture.sha256 if picture else sample.sha256()
    return Result(segmentation, sha256, cpu_seconds=time.thread_time() - start)


def _result_of_word(proposal: "WordResult", recipe: Recipe, sha256: str) -> Result:
    """Make the `Result` for a word of a page from its proposal, and apply any letter classifier."""
    made_by = proposal.run.made_by
    if recipe.reader:
        # The run was made without the classifier, so add the classifier's model to its record. For a model
        # that is in both, the run's hash wins: the run may be from an earlier release.
        models = recipe.describe()["models"] | dict(model_hashes(made_by))
        made_by = made_by | {"models": models}
    return Result(recipe.read(proposal.segmentation), sha256, proposal.word.seconds, made_by=made_by)


def cached(sample: Sample, recipe: Recipe, text: str = "") -> Result | None:
    """Return a sample's stored or cached proposal, or None if the method must run. Raises ArabsegError."""
    sha256 = sample.sha256()
    if is_page_word(sample, recipe):
        from arabseg_gui.batch.word_proposals import known_proposal

        proposal = known_proposal(sample, recipe, text)
        return _result_of_word(proposal, recipe, sha256) if proposal else None
    cache_entry = cache.get(recipe.key(sha256, text))
    if cache_entry is None:
        return None
    segmentation, seconds = cache_entry
    return Result(segmentation, sha256, seconds)


def _compute_and_cache(sample: Sample, recipe: Recipe, text: str) -> Result:
    """Segment one sample, and put the result in the cache. Raises ArabsegError."""
    # A key for no image and no text changes only when the recipe's code, model or settings change.
    recipe_key_before = recipe.key("", "")
    result = compute(sample, recipe, text)
    if (recipe.method, recipe.reader) not in _warmed_up:
        _warmed_up.add((recipe.method, recipe.reader))
        # The first run's time includes loading code and weights. So run it again, unless it is slow.
        if result.cpu_seconds < _MOST_SECONDS_TO_REPEAT:
            result = compute(sample, recipe, text)
    assert result.segmentation is not None
    recipe_is_unchanged = recipe.key("", "") == recipe_key_before
    if recipe_is_unchanged:
        cache.put(recipe.key(result.sha256, text), result.segmentation, result.cpu_seconds)
    return result


def segment_image(sample: Sample, recipe: Recipe, text: str = "") -> Result:
    """Return any sample's proposal: the stored one, or else through the cache. Bad input gives `error`.

    `text` counts only if the recipe has `use_text`. A word of a page that has no stored proposal gets its
    part of the page's result, so the first one may take as long as the page.
    """
    try:
        if not recipe.is_computed:
            return compute(sample, recipe, text)
        if is_page_word(sample, recipe):
            from arabseg_gui.batch.word_proposals import propose

            sha256 = sample.sha256()
            return _result_of_word(propose(sample, recipe, text), recipe, sha256)
        return cached(sample, recipe, text) or _compute_and_cache(sample, recipe, text)
    except ArabsegError as error:
        return Result(error=str(error))


def segment_with_worker(
    sample: Sample, recipe: Recipe, text: str, priority: Priority = Priority.NEARBY
) -> Result:
    """Return what `segment_image` does, but leave any run on a page to the window's worker."""
    if not is_page_word(sample, recipe):
        return segment_image(sample, recipe, text)
    try:
        known = cached(sample, recipe, text)
        return known or WORKER.wait_for(partial(segment_image, sample, recipe, text), priority)
    except ArabsegError as error:
        return Result(error=str(error))


def _segment_item(recipe: Recipe, item: tuple[Sample, str]) -> Result:
    sample, text = item
    return segment_image(sample, recipe, text)


def _page_of_item(item: tuple[Sample, str]) -> Sample:
    sample, _ = item
    return sample.whole_page


def segment_many(
    samples: Sequence[tuple[Sample, str]],
    recipe: Recipe,
    jobs: int | None = None,
    task: Task = UNWATCHED,
) -> Generator[Result, None, None]:
    """Segment each pair of a sample and its text, and yield the results in the same order.

    `jobs` is the number of worker processes: 0 uses none, and None chooses the number.
    The caller should list the words of a page one after another. They then go to the same worker, so that
    several workers do not each segment the whole page.
    """
    recipe.build()  # only a check: it raises for a bad parameter, before any work starts
    return ordered_map(
        partial(_segment_item, recipe),
        samples,
        failed=lambda _, cause: Result(error=cause),
        jobs=jobs,
        task=task,
        together=_page_of_item,
    )
