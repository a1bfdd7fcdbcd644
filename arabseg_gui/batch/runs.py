"""Running a method on a page, or on a part of it, from a `RunInput`. The same input gives the same result."""

import hashlib
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec.structs import replace

from arabseg_gui.batch import cache
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.word import Outline, WordImage
from arabseg_gui.labelling import layout_editing, layout_finding
from arabseg_gui.truth.model.layout import Layout, PageLine, PageWord
from arabseg_gui.truth.model.proposals import RunInput
from arabseg_gui.truth.model.sample import Sample

_KEPT_RESULTS = 3
_kept: dict[str, "RunResult"] = {}
"""The latest results, cached because the other words of the same line or page will need them."""


class RunResult(NamedTuple):
    """What a run gave, and the CPU time that it took."""

    segmentation: Segmentation
    seconds: float


def bare_layout(layout: Layout, lines: Sequence[PageLine]) -> Layout:
    """Return a layout with these lines, and without the texts, ids and other data that a run ignores."""
    bare_lines = []
    for line in lines:
        words = tuple(PageWord(word.region) for word in line.words)
        bare_lines.append(PageLine(line.polygon, line.baseline, words))
    return replace(layout, lines=tuple(bare_lines), text="", imported=None, new_proposals=b"")


def page_image(page: Sample, recipe: Recipe, lines: Sequence[PageLine] = ()) -> WordImage:
    """Decode a page, and divide its ink between `lines`. With no lines given, find them."""
    outlines = [Outline(line.baseline, line.polygon) for line in lines]
    return WordImage(page.load(grey=True).pixels, recipe.image_settings(), outlines or None)


def narrowed(image: WordImage, given: RunInput) -> WordImage:
    """Remove from a page's image the ignored strokes, and the lines that the run does not include."""
    layout = replace(given.layout, step=image.step)
    if layout.ignored:
        ink_to_keep = image.ink.copy()
        for box in layout.ignored:
            ink_to_keep.ravel()[layout_editing.pieces_in(layout, box, image.ink)] = False
        image = image.part(ink_to_keep)
    if not all(given.rows):
        ink_to_keep = np.zeros(image.ink.shape, bool)
        for line, is_included in zip(image.lines, given.rows, strict=True):
            ink_to_keep.ravel()[layout_finding.line_ink(image, line)] = is_included
        image = image.part(ink_to_keep)
    return image


def corner_of(given: RunInput) -> tuple[int, int]:
    """Return where a run's image lies on the page."""
    if given.scope in ("picture", "lines"):
        return 0, 0
    boxes = [word.region.box for word in given.layout.words()]
    left = min(box[0] for box in boxes)
    top = min(box[1] for box in boxes)
    if given.scope == "word":
        return left, top
    step = given.layout.step
    return left // step * step, top // step * step  # rounded down to the page's grid


def image_of(page: Sample, recipe: Recipe, given: RunInput) -> WordImage:
    """Make the image that a run works on. Raises ArabsegError."""
    layout = given.layout
    if given.scope == "picture":
        return narrowed(page_image(page, recipe, layout.lines), given)
    if given.scope == "lines":
        return narrowed(layout_finding.lines_image(layout), given)
    settings = recipe.image_settings()
    if given.scope == "word":
        word = next(layout.words())
        return page.on_page(layout, word.region).image(settings=settings)
    return WordImage.from_ink(_cropped_ink(layout), layout.step, settings, layout.letter_height)


def _cropped_ink(layout: Layout) -> np.ndarray:
    """Draw the ink of all a layout's words into one mask, which just covers the words' boxes.

    The mask has one entry for each cell of the page's grid in that area. A cell is `layout.step` pixels wide.
    """
    boxes_in_pixels = np.array([word.region.box for word in layout.words()])  # left, top, right, bottom
    lefts, tops, rights, bottoms = (boxes_in_pixels // layout.step).T  # in cells
    left = lefts.min()
    top = tops.min()
    width = rights.max() + 1 - left
    height = bottoms.max() + 1 - top
    flat_ink_indices = layout.cells(layout.words())
    page_rows, page_columns = np.divmod(flat_ink_indices, layout.grid_shape[1])
    ink = np.zeros((height, width), bool)
    ink[page_rows - top, page_columns - left] = True
    return ink


def run(recipe: Recipe, image: WordImage, given: RunInput, trace: Trace | None = None) -> RunResult:
    """Run a method on the image of a run. Raises ArabsegError."""
    start = time.thread_time()
    if given.word_list:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "words.txt")
            path.write_text(given.word_list, encoding="utf-8")
            result = recipe.with_value("word_list", str(path)).run(image, given.text, trace)
    else:
        result = recipe.run(image, given.text, trace)
    return RunResult(result, time.thread_time() - start)


def key_of_run(page: Sample, recipe: Recipe, given: RunInput) -> str:
    """Return a run's cache key, which covers all that decides its result. Raises ArabsegError."""
    picture_key = ""
    if given.scope == "picture":
        # Only this scope reads the page's pixels. For the others, `given` holds all the ink.
        page.sha256()  # called only as a check: it raises if the file has changed
        file_hash = Sample(page.path).sha256()
        file_turn = page.origin.turn if page.origin else None
        picture_key = f"{file_hash} {page.page} {page.turn} {file_turn}"
    encoded = msgspec.json.encode(msgspec.to_builtins(given, enc_hook=float))
    input_hash = hashlib.sha256(encoded).hexdigest()
    return recipe.key(f"{picture_key} {input_hash}", text="")


def known_result(page: Sample, recipe: Recipe, given: RunInput) -> RunResult | None:
    """Return a run's result if it is in memory or in the cache. Raises ArabsegError."""
    key = key_of_run(page, recipe, given)
    if result := _kept.get(key):
        return result
    cached = cache.get(key)
    return _keep(key, RunResult(*cached)) if cached else None


def result_of(page: Sample, recipe: Recipe, given: RunInput) -> RunResult:
    """Return a run's result, through the cache. Raises ArabsegError."""
    if result := known_result(page, recipe, given):
        return result
    key = key_of_run(page, recipe, given)
    result = run(recipe, image_of(page, recipe, given), given)
    # The key covers the method's code and model. If either changed during the run, do not cache the result.
    if key_of_run(page, recipe, given) == key:
        cache.put(key, *result)
        _keep(key, result)
    return result


def _keep(key: str, result: RunResult) -> RunResult:
    """Keep a result in memory, and drop the oldest ones."""
    _kept[key] = result
    for old in list(_kept)[:-_KEPT_RESULTS]:
        _kept.pop(old, None)  # another thread may have dropped it
    return result
