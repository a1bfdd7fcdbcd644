"""The public Python API, which `arabseg_gui` itself offers. See docs/python-api.md."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from PIL import Image

from arabseg_gui.batch import choosing
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.imaging.io.arrays import grey_pixels
from arabseg_gui.imaging.io.loader import load_image
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.registry import DEFAULT_METHOD
from arabseg_gui.truth.dataset import DataSet

__all__ = ["ArabsegError", "Segmentation", "evaluate", "read_truth", "segment"]

Name = str | os.PathLike[str]


def segment(
    image: Name | NDArray[Any] | Image.Image,
    method: Name = DEFAULT_METHOD,
    *,
    text: str | None = None,
    hints: Iterable[tuple[float, float, int | None]] = (),
    reader: str | None = None,
    preprocessing: Mapping[str, Any] | None = None,
    **parameters: Any,
) -> Segmentation:
    """Split a file, an array or a Pillow image into letters.

    A hint `(x, y, letter)` gives the ink at a point to a letter, and that word is then solved again. `letter`
    is an index into the result without hints, or None to make the ink noise. `parameters` and `preprocessing`
    are those that `arabseg-cli params show METHOD` lists.
    """
    recipe = Recipe(
        choosing.method_named(os.fspath(method)),
        params=parameters,
        preprocessing=dict(preprocessing or {}),
        use_text=True,
        reader=reader,
    )
    if isinstance(image, str | os.PathLike):
        pixels = load_image(Path(image), grey=True).pixels
    else:
        pixels = grey_pixels(image)
    result = recipe.run(WordImage(pixels, recipe.image_settings()), text)
    hints = list(hints)
    if not hints:
        return result
    from arabseg_gui.methods.hints import apply_hints

    return apply_hints(result, hints)


def _as_list(names: Name | Iterable[Name]) -> list[str]:
    if isinstance(names, str | os.PathLike):
        return [os.fspath(names)]
    return [os.fspath(name) for name in names]


def evaluate(
    folder: Name,
    method: Name | Iterable[Name] = (),
    *,
    predictions: Name | Iterable[Name] = (),
    use_text: bool = False,
    reader: str | None = None,
    preprocessing: Mapping[str, Any] | None = None,
    tolerance: float | None = None,
    jobs: int = 0,
    **parameters: Any,
) -> dict[str, Any]:
    """Score one or more methods, saved sets and files of predictions, as `arabseg-cli evaluate --json` does.

    `jobs` is the number of worker processes. If it is above 0, your script needs `if __name__ == "__main__"`.
    """
    from arabseg_gui.evaluation import folder as folders
    from arabseg_gui.evaluation.cut_matching import DEFAULT_TOLERANCE
    from arabseg_gui.evaluation.summary import summarise
    from arabseg_gui.formats.predictions import read_predictions

    if tolerance is not None and not tolerance > 0:
        raise ArabsegError("the tolerance must be above 0")
    dataset = DataSet(Path(folder))
    method_names = _as_list(method)
    prediction_sources = _as_list(predictions)
    for problem in dataset.store_problems():
        warnings.warn(problem, stacklevel=2)
    folders.require_samples(dataset, use_text)
    if not method_names and not prediction_sources:
        method_names = [DEFAULT_METHOD]
    recipes = list(choosing.named_recipes(method_names).values())
    recipes += [read_predictions(dataset, source, jobs) for source in prediction_sources]
    values = dict(parameters)
    for name, value in (preprocessing or {}).items():
        values[f"preprocessing.{name}"] = value
    tolerance = tolerance or DEFAULT_TOLERANCE
    evaluations = []
    for recipe in choosing.distinctly_named(choosing.with_values(recipes, values)):
        recipe = recipe.with_text(use_text or recipe.use_text)
        recipe = replace(recipe, reader=reader or recipe.reader)
        evaluations.append(folders.evaluate(dataset, recipe, tolerance=tolerance, jobs=jobs))
    return summarise(dataset, evaluations)


def read_truth(folder: Path | str) -> dict[str, Segmentation]:
    """Return the confirmed words of a folder and its subfolders by name. Warns of any that are left out."""
    truths = DataSet(Path(folder)).truths()
    return {name: annotation.truth for name, annotation in truths if annotation.truth}
