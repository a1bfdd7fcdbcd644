"""From image files to letters, without traces."""

import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from arabseg_gui.batch import cache
from arabseg_gui.batch.pool import Progress, ordered_map
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import hash_file
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.imaging.loader import MAX_FILE_BYTES, load_image

_warmed_up: set[tuple[str, str | None]] = set()


@dataclass(frozen=True)
class Result:
    """A prediction, or else the reason why there is none."""

    path: Path
    segmentation: Segmentation | None = None
    sha256: str = ""
    cpu_seconds: float = 0.0
    """File to letters, when it was computed."""
    error: str = ""


def compute(path: Path, recipe: Recipe, text: str = "", page: int | None = None) -> Result:
    """Without the cache. Raises ArabsegError."""
    from arabseg_gui.imaging.word import WordImage

    preprocessing = recipe.build()[1]
    start = time.thread_time()
    picture = load_image(path, grey=True, page=page)
    segmentation = recipe.run(WordImage(picture.pixels, preprocessing), text)
    return Result(path, segmentation, picture.sha256, time.thread_time() - start)


def cached(path: Path, recipe: Recipe, text: str = "", sha256: str | None = None) -> Result | None:
    """The result, if an earlier run has left it."""
    try:
        if sha256 is None and path.stat().st_size > MAX_FILE_BYTES:
            return None
        sha256 = sha256 or hash_file(path)
    except OSError:
        return None
    found = cache.get(recipe.key(sha256, text))
    return Result(path, found[0], sha256, found[1]) if found else None


def segment_image(path: Path, recipe: Recipe, text: str = "") -> Result:
    """Through the cache. `text` counts only if the recipe has `use_text`. Bad input gives `Result.error`."""
    try:
        if result := cached(path, recipe, text):
            return result
        result = compute(path, recipe, text)
        if (recipe.method, recipe.reader) not in _warmed_up:  # its time included loading code and weights
            _warmed_up.add((recipe.method, recipe.reader))
            result = compute(path, recipe, text) if result.cpu_seconds < 1 else result
        assert result.segmentation is not None
        cache.put(recipe.key(result.sha256, text), result.segmentation, result.cpu_seconds)
    except ArabsegError as error:
        return Result(path, error=str(error))
    return result


def _segment_item(recipe: Recipe, item: tuple[Path, str]) -> Result:
    return segment_image(item[0], recipe, item[1])


def segment_many(
    images: Sequence[tuple[Path, str]],
    recipe: Recipe,
    jobs: int | None = None,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Generator[Result, None, None]:
    """A result for each path and text, in order, through the cache. See `ordered_map` for the rest."""
    recipe.build()
    work = partial(_segment_item, recipe)
    return ordered_map(
        work, images, lambda item, cause: Result(item[0], error=cause), jobs, progress, cancelled
    )
