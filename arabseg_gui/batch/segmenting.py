"""From samples to letters, without traces."""

import time
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from arabseg_gui.batch import cache
from arabseg_gui.batch.pool import ordered_map
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.truth.model.sample import Sample

_warmed_up: set[tuple[str, str | None]] = set()


@dataclass(frozen=True)
class Result:
    """A sample's proposal, or else the reason why there is none."""

    segmentation: Segmentation | None = None
    sha256: str = ""
    cpu_seconds: float = 0.0
    """The time from file to letters; for a word of a page, its share of the method's."""
    error: str = ""


def compute(sample: Sample | Path, recipe: Recipe, text: str = "") -> Result:
    """Segment one sample, bypassing the cache. A word of a page is cut in its line. Raises ArabsegError."""
    sample = sample if isinstance(sample, Sample) else Sample(sample)
    preprocessing = recipe.build()[1]
    if sample.region and sample.layout and recipe.is_computed:
        from arabseg_gui.batch.word_proposals import cut_in_line

        segmentation, seconds = cut_in_line(sample, recipe, text)
        return Result(segmentation, sample.sha256(), seconds)
    start = time.thread_time()
    picture = None if sample.region else sample.load(grey=True)  # a word of a page has its ink already
    segmentation = recipe.run(sample.image(picture, preprocessing), text, None, sample)
    return Result(segmentation, picture.sha256 if picture else sample.sha256(), time.thread_time() - start)


def cached(sample: Sample, recipe: Recipe, text: str = "") -> Result | None:
    """Return the result that an earlier run has left, if any. Raises ArabsegError."""
    sha256 = sample.sha256()
    found = cache.get(recipe.key_of(sample, sha256, text))
    unread = replace(recipe, reader=None, reader_model=None)
    if (
        not found
        and sample.region
        and recipe.reader
        and (part := cache.get(unread.key_of(sample, sha256, text)))
    ):
        found = recipe.read(part[0]), part[1]
    return Result(found[0], sha256, found[1]) if found else None


def segment_image(sample: Sample, recipe: Recipe, text: str = "") -> Result:
    """Return any sample's proposal, through the cache. Bad input gives `Result.error`.

    `text` counts only if the recipe has `use_text`. A word of a page gets its part of the page's result, so
    the first one may take as long as the page.
    """
    try:
        if not recipe.is_computed:
            return compute(sample, recipe, text)
        if result := cached(sample, recipe, text):
            return result
        word = sample.layout.word_with(sample.region) if sample.layout else None
        if word and not word.mended and (text in ("", word.text) or not recipe.use_text):
            from arabseg_gui.batch.page_splitting import cut_page

            cut_page(sample, recipe.with_text(recipe.use_text and text == word.text))
            if result := cached(sample, recipe, text):
                return result
        version = recipe.key("", "")
        result = compute(sample, recipe, text)
        if (recipe.method, recipe.reader) not in _warmed_up:  # its time included loading code and weights
            _warmed_up.add((recipe.method, recipe.reader))
            result = compute(sample, recipe, text) if result.cpu_seconds < 1 else result
        assert result.segmentation is not None
        if recipe.key("", "") == version:  # or the method's file or model was saved meanwhile
            cache.put(recipe.key_of(sample, result.sha256, text), result.segmentation, result.cpu_seconds)
    except ArabsegError as error:
        return Result(error=str(error))
    return result


def _segment_item(recipe: Recipe, item: tuple[Sample, str]) -> Result:
    return segment_image(item[0], recipe, item[1])


def segment_many(
    samples: Sequence[tuple[Sample, str]],
    recipe: Recipe,
    jobs: int | None = None,
    task: Task = UNWATCHED,
) -> Generator[Result, None, None]:
    """Yield `segment_image` of each sample and text, in order. Keep a page's words next to one another."""
    recipe.build()
    work = partial(_segment_item, recipe)
    return ordered_map(
        work,
        samples,
        lambda _, cause: Result(error=cause),
        jobs,
        task,
        lambda item: item[0].whole_page,
    )
