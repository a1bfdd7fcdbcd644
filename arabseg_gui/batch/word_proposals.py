"""The proposal for a word of a page: its part of the page's result, or else that of its line as it is now."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from msgspec import structs

from arabseg_gui.batch import cache
from arabseg_gui.batch.cropping import crop_result, crop_trace
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.alphabet import spells
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.registry import label_from_text
from arabseg_gui.truth.model.layout import Layout, PageWord
from arabseg_gui.truth.model.sample import Sample

_LINE_STAGES = ("Lines", "Straightened")


def _fitting(part: Segmentation | None, word: PageWord, text: str) -> Segmentation | None:
    """Return a word's part with the labels of its text, or None if the method laid that text on other ink."""
    if part is None or not text:
        return part
    if not any(part.labels):
        return label_from_text(part, text)
    return part if spells(part.labels, text) or (word.misfit and text == word.text) else None


def keep_parts(
    page: Sample,
    layout: Layout,
    words: Sequence[PageWord],
    recipe: Recipe,
    result: Segmentation,
    seconds: float,
) -> None:
    """Cache each word's part of the page's result. A word whose ink a person chose is left to its line."""
    for word in words:
        text = word.text if recipe.use_text else ""
        if not word.mended and (part := _fitting(crop_result(result, word.region), word, text)):
            sample = page.on_page(layout, word.region)
            cache.put(recipe.key_of(sample, sample.sha256(), text), part, seconds / len(words))


@lru_cache(maxsize=4)  # the line's other words come next
def _run_on_line(
    recipe: Recipe, _version: str, line: Layout, text: str, traced: bool
) -> tuple[Segmentation, Trace | None, tuple[int, int], float]:
    """Return the result and trace for a layout of one line, their corner on the page, and the CPU time."""
    start = time.thread_time()
    boxes = np.array([word.region.box for word in line.words()]) // line.step
    left, top = boxes[:, :2].min(axis=0).tolist()
    right, bottom = boxes[:, 2:].max(axis=0) + 1
    rows, columns = np.divmod(line.cells(line.words()), line.grid_shape[1])
    ink = np.zeros((bottom - top, right - left), bool)
    ink[rows - top, columns - left] = True
    trace = Trace() if traced else None
    result = recipe.run(
        WordImage.from_ink(ink, line.step, recipe.build()[1], line.letter_height), text, trace
    )
    return result, trace, (left * line.step, top * line.step), time.thread_time() - start


def cut_in_line(
    sample: Sample, recipe: Recipe, text: str, trace: Trace | None = None
) -> tuple[Segmentation, float]:
    """Segment a word among the others of its line, and return its part and its share of the CPU seconds.

    The word is segmented alone only where the line's result does not follow its borders. Raises ArabsegError.
    """
    start = time.thread_time()
    layout = sample.layout
    region = sample.region
    assert layout is not None and region is not None
    text = text if recipe.use_text else ""
    settings = recipe.build()[1]
    if word := layout.word_with(region):
        line = next(line for line in layout.lines if word in line.words)
        unread = replace(recipe, reader=None, reader_model=None)
        on_line = unread, unread.key("", ""), structs.replace(layout, lines=(line,), imported=None)

        def text_of(other: PageWord) -> str:
            """A neighbour that has no text is read, or the word's text might be laid on it."""
            if other is word or other.text or other.misfit or not text:
                return text if other is word else other.text
            result, _, corner, _ = _run_on_line(*on_line, "", False)
            return part.text if (part := crop_result(result, other.region, corner)) else ""

        guided = recipe.use_text and (text or not word.text)
        line_text = " ".join(map(text_of, line.words)).strip() if guided else ""
        result, whole, corner, seconds = _run_on_line(*on_line, line_text, trace is not None)
        if part := _fitting(crop_result(result, region, corner, keep_strays=True), word, text):
            if trace is not None and whole is not None:
                own = sample.image(None, settings).stages()
                shown = {*_LINE_STAGES, *(stage.name for stage in own)}
                stages = [stage for stage in whole.stages if stage.name not in shown]
                vars(trace).update(vars(crop_trace(replace(whole, stages=stages), region, corner)))
                trace.stages[:0] = own
            return recipe.read(part), seconds / len(line.words)
    return recipe.run(sample.image(None, settings), text, trace, sample), time.thread_time() - start
