"""A word's letters as the window shows them. This runs off the UI thread, and raises ArabsegError."""

from typing import NamedTuple

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import segment_with_worker
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.truth.dataset import DataSet


class Found(NamedTuple):
    """A word's segmentation, with the hash of its image."""

    segmentation: Segmentation
    sha256: str
    proposed: bool
    """True for a method's letters, and False for an annotation's."""


def proposal(dataset: DataSet, name: str, recipe: Recipe) -> Found:
    result = segment_with_worker(dataset.sample(name), recipe, dataset.summary(name).given_text)
    if result.segmentation is None:
        raise ArabsegError(result.error)
    return Found(result.segmentation, result.sha256, proposed=True)


def as_opened(dataset: DataSet, name: str, recipe: Recipe | None) -> Found:
    """Return what the main window would show: the word's own cuts, or else the recipe's."""
    annotation = dataset.load(name).annotation
    if annotation is not None and annotation.segmentation is not None:
        return Found(annotation.segmentation, annotation.sha256, proposed=False)
    if recipe is None:
        raise ArabsegError("The word has changed.")
    return proposal(dataset, name, recipe)
