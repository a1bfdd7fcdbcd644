"""The public Python API, which `arabseg_gui` itself offers. See docs/architecture.md."""

from pathlib import Path
from typing import Any

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.imaging.loader import load_image
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.registry import DEFAULT_METHOD
from arabseg_gui.truth.dataset import DataSet

__all__ = ["ArabsegError", "read_truth", "segment"]


def segment(
    image: Path | str,
    method: str = DEFAULT_METHOD,
    *,
    text: str | None = None,
    reader: str | None = None,
    **parameters: Any,
) -> Segmentation:
    """Split one image into letters. `parameters` are those of `arabseg-cli params show METHOD`."""
    recipe = Recipe(method, parameters, use_text=True, reader=reader)
    return recipe.run(WordImage(load_image(image, grey=True).pixels), text)


def read_truth(folder: Path | str) -> dict[str, Segmentation]:
    """The confirmed words of a folder and its subfolders, by the image's path within it."""
    return {name: annotation.truth for name, annotation in DataSet(Path(folder)).truths() if annotation.truth}
