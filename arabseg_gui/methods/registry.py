"""The methods by name. Importing this loads none of them, nor any heavy library.

A method's module holds a frozen dataclass `Params`, and
`segment(word: Word, params: Params, trace: Trace | None) -> Segmentation`, which is only called on
a word that has ink. A method that can follow a text sets `USES_TEXT = True` and takes it as a fourth
argument. One with learned parts has a `model` parameter and names its shipped file in `MODEL_FILE`.
"""

from __future__ import annotations

import importlib
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from arabseg_gui.core.alphabet import clean_text, split_letters, word_ends
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.paths import resource

if TYPE_CHECKING:
    from arabseg_gui.core.segmentation import Segmentation
    from arabseg_gui.core.trace import Trace
    from arabseg_gui.imaging.word import WordImage

METHODS = {
    "neural": "arabseg_gui.methods.neural",
    "histogram": "arabseg_gui.methods.histogram",
    "structural": "arabseg_gui.methods.structural",
    "morphological": "arabseg_gui.methods.morphological",
    "sliding-window": "arabseg_gui.methods.sliding_window",
    "horizontal-ann": "arabseg_gui.methods.horizontal_ann",
}
DEFAULT_METHOD = "neural"

TEXT_MISFIT = "The text does not fit the ink."


def _module(name: str) -> ModuleType:
    if name not in METHODS:
        raise ArabsegError(f"unknown method {name!r}; choose from {', '.join(METHODS)}")
    return importlib.import_module(METHODS[name])


def params_type(name: str) -> Any:
    return _module(name).Params


def model_file(name: str, params: Any = None) -> Path | None:
    """The file of learned weights that a run would use, if the method has one."""
    if chosen := getattr(params, "model", ""):
        return Path(chosen)
    shipped = getattr(_module(name), "MODEL_FILE", None)
    return resource("models", shipped) if shipped else None


def label_from_text(segmentation: Segmentation, text: str) -> Segmentation:
    """Label the letters and mark the spaces, or warn if the text has another number of letters."""
    letters, ends = split_letters(text), word_ends(text)
    if len(letters) != len(segmentation.labels):
        return replace(segmentation, warnings=(*segmentation.warnings, TEXT_MISFIT))
    cuts = tuple(replace(cut, space=index in ends) for index, cut in enumerate(segmentation.cuts))
    return replace(segmentation, cuts=cuts, labels=tuple(letters))


def run_method(
    name: str, image: WordImage, params: Any = None, text: str | None = None, trace: Trace | None = None
) -> Segmentation:
    """Segment a word. A `trace` is filled with the preprocessing stages and the method's own steps."""
    module, text = _module(name), clean_text(text or "")
    if trace is not None:
        trace.stages.extend(image.stages())
    if not image.uncut.labels:
        return image.uncut
    params = params or module.Params()
    if getattr(module, "USES_TEXT", False):
        result: Segmentation = module.segment(image, params, trace, text)
    else:
        result = module.segment(image, params, trace)
        result = label_from_text(result, text) if text else result
    return replace(result, cuts=tuple(replace(cut, source=name) for cut in result.cuts))
