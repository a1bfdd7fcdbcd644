"""Running the network on a word's ink."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from arabseg_gui.methods.neural.symbols import FIRST_SIGN, SPACE, SYMBOLS
from arabseg_gui.methods.neural.view import CELL, FRAME, ROWS, View, view_of
from arabseg_gui.methods.weights import ModelError, load_model

_SQUAT = 4
_STRETCH = 0.92  # real letters are wider, for their strokes, than the synthetic ones


@dataclass(frozen=True)
class NetworkOutput:
    """What the network makes of one word or line."""

    view: View
    log_probs: np.ndarray
    """Frames x symbols."""
    keys: np.ndarray
    """For each frame, what the cells of a letter read there look for, then a shift of its centre."""
    cells: np.ndarray
    """For each inked cell of the view: its query, the way to its letter's centre, and its noise score."""
    pointers: np.ndarray
    """For each cell, the frame at which it takes its letter's centre to be."""
    pixels: np.ndarray
    """The flat indices of the ink in the word's grid."""
    cell_of: np.ndarray
    """For each of `pixels`, its row in `cells`."""

    @property
    def is_long(self) -> bool:
        """Whether it looks like several words."""
        return bool(np.exp(self.log_probs[:, SPACE]).sum() > 1.5)


def _squat(planes: np.ndarray) -> np.ndarray:
    """The same columns a little lower, so that the two readings' frames line up and can be averaged."""
    lower = [
        cv2.resize(plane, (plane.shape[1], ROWS - 2 * _SQUAT), interpolation=cv2.INTER_AREA)
        for plane in planes[0]
    ]
    return np.pad(np.stack(lower), ((0, 0), (_SQUAT, _SQUAT), (0, 0)))[None]


def infer(ink: np.ndarray, model: Path, second_look: bool = False) -> NetworkOutput:
    session, view, pixels = load_model(model, "neural"), view_of(ink, _STRETCH), np.flatnonzero(ink)
    x, y = view.locate(*np.divmod(pixels, ink.shape[1]))
    across = view.planes.shape[2] // CELL
    flat = (y.clip(0, ROWS - 1) / CELL).astype(np.intp) * across + (x / CELL).astype(np.intp)
    inked = np.bincount(flat) > 0
    rows, columns = np.divmod(np.flatnonzero(inked).astype(np.int64), across)
    inputs = {"planes": view.planes[None].astype(np.float32) / 255, "rows": rows, "columns": columns}
    try:
        names = [output.name for output in session.get_outputs()[:3]]
        log_probs, keys, cells = session.run(names, inputs)
        if second_look:
            squat = {"planes": _squat(inputs["planes"]), "rows": rows[:1], "columns": columns[:1]}
            log_probs = np.logaddexp(log_probs, session.run(names[:1], squat)[0]) - np.float32(np.log(2))
    except Exception as error:  # onnxruntime's errors share no base class
        raise ModelError(
            "the model {model} cannot be run: it is damaged, or from another version", model=model
        ) from error
    if log_probs.shape[1] not in (FIRST_SIGN, len(SYMBOLS)) or not all(
        np.isfinite(part).all() for part in (log_probs, keys, cells)
    ):
        raise ModelError("the model {model} gives no usable answer: it is damaged", model=model)
    # A model from before the signs were added never reads one.
    log_probs = np.pad(log_probs, ((0, 0), (0, len(SYMBOLS) - log_probs.shape[1])), constant_values=-40)
    pointers = (columns + 0.5) * CELL / FRAME + 2 * cells[:, -2]
    return NetworkOutput(view, log_probs, keys, cells, pointers, pixels, (np.cumsum(inked) - 1)[flat])
