"""The methods by name. Importing this loads none of them, nor any heavy library."""

from __future__ import annotations

import importlib
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arabseg_gui.core.alphabet import CROSSED_OUT, LATIN, clean_text, split_letters, word_ends
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.paths import resource
from arabseg_gui.methods import user_methods
from arabseg_gui.methods.interface import LinesMethod, Method, NoParams, PageMethod, ShippedModel, TextMethod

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
CONTROLS = {"control": "arabseg_gui.methods.control"}
"""They run like methods, but are only there to be compared with."""

TEXT_MISFIT = "The text does not fit the ink."


def is_built_in(name: str) -> bool:
    return name in METHODS or name in CONTROLS


def short_name(name: str) -> str:
    """Return a method's name for display.

    A user's file is shown without its ".py", unless that would be the name of a built-in method.
    """
    if not user_methods.is_file(name):
        return name
    return Path(name).name if is_built_in(Path(name).stem) else Path(name).stem


def load(name: str) -> Method:
    """Import a built-in method, or load the user's own through `user_methods`."""
    modules = METHODS | CONTROLS
    if name in modules:
        return importlib.import_module(modules[name])
    if user_methods.is_file(name) or user_methods.is_loaded(name) or name in user_methods.installed():
        return user_methods.load(name)
    raise ArabsegError(
        "unknown method {name!r}; choose from {choices}", name=name, choices=", ".join(modules)
    )


def params_type(name: str) -> Any:
    return getattr(load(name), "Params", NoParams)


def shipped_models(name: str) -> dict[str, ShippedModel]:
    """List the models that a method offers by name, the default first. Some may not be installed."""
    return dict(getattr(load(name), "MODELS", {}))


def model_file(name: str, params: Any = None) -> Path | None:
    """Find the file of learned weights that a run would use. A method without one gives None.

    The `model` parameter may be a path or the name of a shipped model. If it could be both, the file wins.
    """
    chosen = getattr(params, "model", "")
    if not chosen:
        default = getattr(load(name), "MODEL_FILE", None)
        return resource("models", default) if default else None
    shipped = shipped_models(name).get(chosen)
    if shipped is None or Path(chosen).is_file():
        return Path(chosen)
    if not shipped.path.is_file():
        raise ArabsegError("the model {name} is not part of this installation", name=chosen)
    return shipped.path


def label_from_text(segmentation: Segmentation, text: str) -> Segmentation:
    """Label the letters and mark the spaces, or warn if the text has another number of letters."""
    letters = split_letters(text)
    ends = word_ends(text)  # the indices of the letters that end a word
    if len(letters) != len(segmentation.labels):
        return replace(segmentation, warnings=(*segmentation.warnings, TEXT_MISFIT))
    cuts = tuple(replace(cut, space=index in ends) for index, cut in enumerate(segmentation.cuts))
    # Letters are labelled from the right, which is wrong for Latin ones.
    warnings = (TEXT_MISFIT,) if re.search(f"[{LATIN}]", text) else ()
    return replace(segmentation, cuts=cuts, labels=tuple(letters), warnings=segmentation.warnings + warnings)


def _label_lines(lines: Sequence[Segmentation], text: str) -> list[Segmentation]:
    """Share a text out among lines by counting letters. If the totals differ, warn instead."""
    letters = split_letters(text)
    ends = word_ends(text)  # the indices of the letters that end a word
    if len(letters) != sum(len(line.labels) for line in lines):
        return [replace(line, warnings=(*line.warnings, TEXT_MISFIT)) for line in lines]
    spaced_letters = [f"{letter} " if index in ends else letter for index, letter in enumerate(letters)]
    labelled_lines = []
    start = 0
    for line in lines:
        stop = start + len(line.labels)
        labelled_lines.append(label_from_text(line, "".join(spaced_letters[start:stop])))
        start = stop
    return labelled_lines


def _segment_lines(
    method: Method, params: Any, text: str, images: Sequence[WordImage], traces: Sequence[Trace | None]
) -> Sequence[Segmentation]:
    """Run a method on straightened lines, and give each line its part of the text.

    A method that cannot follow a text only cuts. Its letters are then labelled from the text, in order.
    """
    from arabseg_gui.methods.pages import space_by_gaps

    if isinstance(method, LinesMethod):
        return method.segment_lines(images, params, traces, text)
    line_texts = text.split("\n")
    if len(line_texts) != len(images):
        # A single line of ink gets the whole text. Several get none now, and are labelled at the end.
        line_texts = [clean_text(text)] if len(images) == 1 else ["" for _ in images]
    jobs = zip(images, traces, line_texts, strict=True)
    if isinstance(method, TextMethod) and method.USES_TEXT:
        results = [method.segment(image, params, trace, line_text) for image, trace, line_text in jobs]
    else:
        results = [method.segment(image, params, trace) for image, trace, _ in jobs]
        if letter_height := images[0].letter_height:  # it is known only for the lines of a page
            results = space_by_gaps(results, letter_height)
        results = [
            label_from_text(result, line_text) if line_text else result
            for result, line_text in zip(results, line_texts, strict=True)
        ]
    if text and not any(line_texts):  # the text's lines did not match the lines of ink
        return _label_lines(results, text)
    return results


def run_method(
    name: str, image: WordImage, params: Any = None, text: str | None = None, trace: Trace | None = None
) -> Segmentation:
    """Segment a word, a line or a page. A `trace` is filled with the preprocessing and the method's steps.

    A page's text may have a line for each line that holds ink, or no line breaks at all.
    """
    from arabseg_gui.methods.pages import segment_by_lines

    method = load(name)
    # Only the default method can find crossed-out ink, so only its text keeps the sign for that.
    scribble_sign = CROSSED_OUT if name == DEFAULT_METHOD else ""
    text_lines = [line for line in (text or "").splitlines() if clean_text(line)]
    text = "\n".join(clean_text(line, scribble_sign) for line in text_lines)
    if trace is not None:
        trace.stages.extend(image.stages())
    params = params or params_type(name)()
    has_ink = image.ink.any()
    if not image.is_page and not has_ink:
        return image.uncut
    if has_ink and isinstance(method, PageMethod):
        result = method.segment_page(image, params, trace, text)
    else:
        result = segment_by_lines(image, partial(_segment_lines, method, params, text), trace)
    return replace(
        result,
        cuts=tuple(replace(cut, source=short_name(name)) for cut in result.cuts),
        warnings=image.warnings + result.warnings,
        lines=tuple(replace(line, warnings=image.warnings + line.warnings) for line in result.lines),
    )
