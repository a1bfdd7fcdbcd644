"""Running the reader on a word's or a line's ink, and loading the bidder that goes with it."""

import base64
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from arabseg_gui.core.paths import resource
from arabseg_gui.methods.neural.symbols import FIRST_SIGN, SPACE, SYMBOLS
from arabseg_gui.methods.neural.view import CELL, FRAME, ROWS, View, view_of
from arabseg_gui.methods.weights import ModelError, load_model, onnx_session

MODEL_FILE = "neural.onnx"
BIDDER_KEY, DOUBT_KEY = "bidder", "doubt"
"""A model file is the reader's ONNX graph. These metadata keys hold the bidder, and the `doubt` weights."""
CHECK = "check"
"""The key, within the `doubt` weights, of the weights that check a text."""

_LINE_ASPECT = 6.5  # ink that is more than this many times as wide as high counts as a line
_NEVER = -40  # the log probability of a symbol that a model does not have
_SPACES_IN_A_LINE = 1.5  # ink with more expected spaces than this is running text
# Real letters differ in width from the synthetic ones: wider in a lone word, and narrower in running text.
_WORD_STRETCH, _LINE_STRETCH = 0.97, 1.08
_OTHER_LOOKS = ((0.8, 0.8, 0.12), (1.0, 0.78, -0.12))  # width, height and slant


@dataclass(frozen=True)
class NetworkOutput:
    """What the network makes of one word or line."""

    view: View
    log_probs: np.ndarray
    """Frames x symbols."""
    keys: np.ndarray
    """For each frame: a key vector, to match with the cells' queries, then a shift of its letter's centre."""
    cells: np.ndarray
    """For each inked cell of the view: its query vector, the offset to its letter's centre, a noise score."""
    centre_guesses: np.ndarray
    """For each cell, the network's guess at the position of its letter's centre, in frames."""
    pixels: np.ndarray
    """The flat indices of the ink in the word's grid."""
    cell_of: np.ndarray
    """For each of `pixels`, its row in `cells`."""
    is_line: bool
    """Whether the ink is a line of words or a part of one, and not a word on its own."""
    other_looks: Callable[[], list[np.ndarray]]
    """Gives `log_probs` for the same ink at other widths and slants, which it works out on the first call."""


@dataclass(frozen=True)
class LoadedBidder:
    """A model's second network, ready to run."""

    session: Any
    doubt: dict[str, dict[str, float]]
    """The weights of `doubt.verdicts_of`, for `text` and for `no text`, and the weights of the `CHECK`."""

    @cached_property
    def can_check_texts(self) -> bool:
        """Whether it has the output that rates how well a letter's ink matches its label."""
        return any(output.name == "named" for output in self.session.get_outputs())

    @cached_property
    def checker(self) -> "LoadedBidder":
        """The bidder that checks texts. An older model's bidder cannot, so then the shipped one is used."""
        if self.can_check_texts:
            return self
        return load_bidder()


@lru_cache(maxsize=4)
def _bidder_in(reader: Any) -> LoadedBidder | None:
    """Load the bidder that is stored in the metadata of a reader's session, if there is one."""
    metadata = reader.get_modelmeta().custom_metadata_map
    if BIDDER_KEY not in metadata:
        return None
    graph = base64.b64decode(metadata[BIDDER_KEY])
    return LoadedBidder(onnx_session(graph), json.loads(metadata[DOUBT_KEY]))


def load_bidder(model: Path | None = None) -> LoadedBidder:
    """Load a model's bidder. A model from an earlier release may have none, and uses the shipped one."""
    reader = load_model(model or resource("models", MODEL_FILE), "neural")
    try:
        bidder = _bidder_in(reader)
    except Exception as error:  # onnxruntime's errors share no base class
        raise ModelError("the model {model} gives no usable answer: it is damaged", model=model) from error
    if bidder is None and model is None:
        raise ModelError("the model {model} gives no usable answer: it is damaged", model=MODEL_FILE)
    return bidder or load_bidder()


def _warped(planes: np.ndarray, width: float, height: float, slant: float) -> np.ndarray:
    """Scale and slant the reader's input, which is 1 x planes x ROWS x columns.

    `width` and `height` are factors, and `slant` is the sideways shift for each row. The middle row stays in
    place. The new width is a whole number of frames.
    """
    old_columns = planes.shape[3]
    columns = max(FRAME, round(old_columns * width / FRAME) * FRAME)
    # Each row of the affine map holds the factor of x, the factor of y, and a constant.
    new_x = [columns / old_columns, slant, -slant * ROWS / 2]
    new_y = [0, height, (1 - height) * ROWS / 2]
    warp = np.array([new_x, new_y])
    warped_planes = [cv2.warpAffine(plane, warp, (columns, ROWS)) for plane in planes[0]]
    return np.stack(warped_planes)[None]


def _run_reader(model: Path, planes: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
    """Run the reader, and return its `log_probs`, `keys` and `cells`, as `NetworkOutput` describes them.

    `planes` is the picture of the ink. `rows` and `columns` list the cells that the reader must describe.
    """
    session = load_model(model, "neural")
    try:
        names = [output.name for output in session.get_outputs()[:3]]
        log_probs, keys, cells = session.run(names, {"planes": planes, "rows": rows, "columns": columns})
    except Exception as error:  # onnxruntime's errors share no base class
        raise ModelError(
            "the model {model} cannot be run: it is damaged, or from another version", model=model
        ) from error
    # An older model has only the symbols before FIRST_SIGN.
    has_known_symbols = log_probs.shape[1] in (FIRST_SIGN, len(SYMBOLS))
    is_finite = all(np.isfinite(part).all() for part in (log_probs, keys, cells))
    if not (has_known_symbols and is_finite):
        raise ModelError("the model {model} gives no usable answer: it is damaged", model=model)
    missing = len(SYMBOLS) - log_probs.shape[1]
    if missing:  # a model without the signs never reads one
        log_probs = np.pad(log_probs, ((0, 0), (0, missing)), constant_values=_NEVER)
    return [log_probs, keys, cells]


def _run_warped(model: Path, planes: np.ndarray, looks: Sequence[tuple[float, ...]]) -> list[np.ndarray]:
    """Run the reader once for each (width, height, slant) in `looks`, and return each run's `log_probs`."""
    cell = np.zeros(1, np.int64)  # the network needs at least one cell, but its output for it is not used
    return [_run_reader(model, _warped(planes, *look), cell, cell)[0] for look in looks]


def _inked_cells(view: View, pixels: np.ndarray, ink_width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the cells of the view that hold ink. `pixels` are flat indices into a mask of width `ink_width`.

    Return the rows and the columns of those cells, and for each pixel the index of its cell among them.
    """
    pixel_rows, pixel_columns = np.divmod(pixels, ink_width)
    x, y = view.locate(pixel_rows, pixel_columns)
    cells_across = view.planes.shape[2] // CELL
    cell_row = (y.clip(0, ROWS - 1) / CELL).astype(np.intp)
    cell_column = (x / CELL).astype(np.intp)
    flat_cell = cell_row * cells_across + cell_column
    is_inked = np.bincount(flat_cell) > 0
    inked_cells = np.flatnonzero(is_inked).astype(np.int64)
    rows, columns = np.divmod(inked_cells, cells_across)
    index_among_inked = np.cumsum(is_inked) - 1
    return rows, columns, index_among_inked[flat_cell]


def infer(ink: np.ndarray, model: Path, second_look: bool = False, on_page: bool = False) -> NetworkOutput:
    """Run the reader on a mask of a word's or a line's ink.

    With `second_look`, the result can also give readings at other sizes and slants. `on_page` says that the
    ink is a line of a page, or a part of one.
    """
    _, _, width, height = cv2.boundingRect(ink.view(np.uint8))
    looks_like_a_line = on_page or width > _LINE_ASPECT * height
    view = view_of(ink, _LINE_STRETCH if looks_like_a_line else _WORD_STRETCH)
    pixels = np.flatnonzero(ink)
    rows, columns, cell_of_pixel = _inked_cells(view, pixels, ink.shape[1])
    planes = view.planes[None].astype(np.float32) / 255  # a batch of one
    log_probs, keys, cells = _run_reader(model, planes, rows, columns)
    expected_spaces = np.exp(log_probs[:, SPACE]).sum()
    has_spaces = bool(expected_spaces > _SPACES_IN_A_LINE)
    cell_positions = (columns + 0.5) * CELL / FRAME  # in frames
    offsets_to_centre = 2 * cells[:, -2]  # the network gives them in steps of two frames
    other_warps = _OTHER_LOOKS if second_look else ()
    return NetworkOutput(
        view=view,
        log_probs=log_probs,
        keys=keys,
        cells=cells,
        centre_guesses=cell_positions + offsets_to_centre,
        pixels=pixels,
        cell_of=cell_of_pixel,
        is_line=looks_like_a_line or has_spaces,
        other_looks=cache(partial(_run_warped, model, planes, other_warps)),  # run only when it is called
    )
