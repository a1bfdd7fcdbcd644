"""A word's letters as the window shows them. This runs off the UI thread, and raises ArabsegError."""

from functools import partial
from typing import NamedTuple

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import Result, cached, is_page_word, segment_image
from arabseg_gui.batch.worker import WORKER, Priority
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample import Sample


class Found(NamedTuple):
    """A word's segmentation, with the hash of the image that it is of."""

    segmentation: Segmentation
    sha256: str
    proposed: bool
    """Whether they are a method's letters, and not an annotation's."""


def result_of(sample: Sample, recipe: Recipe, text: str, priority: Priority = Priority.NEARBY) -> Result:
    """Return what `segment_image` gives, and wait for the worker if that needs a run on a page."""
    if not is_page_word(sample, recipe):
        return segment_image(sample, recipe, text)
    try:
        if known := cached(sample, recipe, text):
            return known
        return WORKER.ask(partial(segment_image, sample, recipe, text), priority).result()
    except ArabsegError as error:
        return Result(error=str(error))


def proposal(dataset: DataSet, name: str, recipe: Recipe) -> Found:
    result = result_of(dataset.sample(name), recipe, dataset.summary(name).given_text)
    if result.segmentation is None:
        raise ArabsegError(result.error)
    return Found(result.segmentation, result.sha256, True)


def as_opened(dataset: DataSet, name: str, recipe: Recipe | None) -> Found:
    """What the main window would show: the word's own cuts, or else the recipe's."""
    annotation = dataset.load(name).annotation
    if annotation is not None and annotation.segmentation is not None:
        return Found(annotation.segmentation, annotation.sha256, False)
    if recipe is None:
        raise ArabsegError("The word has changed.")
    return proposal(dataset, name, recipe)
