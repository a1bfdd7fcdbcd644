"""The traces of straightened lines, bent back into one trace in the page's pixels."""

import math
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core.cut import as_points
from arabseg_gui.core.trace import Layer, Stage, Trace
from arabseg_gui.imaging.page.straightening import Straightening
from arabseg_gui.imaging.word import LineImage, WordImage

_STAGE_PIXELS = 1_500_000
# OpenCV's remap takes no side longer than 32,767 pixels.
_STRIP_WIDTH = 4096
_SOURCE_WIDTH = 32_000


def points_on_page(points: "np.typing.ArrayLike", line: Straightening, step: int) -> np.ndarray:
    """Map points (x, y) from a straightened line's pixels to the page's pixels. The result is N x 2.

    A `Straightening` works in cells of the grid, and a cell is `step` pixels wide.
    """
    cells = np.reshape(points, (-1, 2)) / step
    return np.asarray(line.to_page(cells) * step)


def _layer_on_page(layer: Layer, line: Straightening, step: int) -> Layer:
    shapes = (points_on_page(shape, line, step) for shape in layer.shapes)
    return replace(layer, shapes=tuple(shapes))


def _sampled(stage: Stage, points: np.ndarray) -> np.ndarray:
    """Look up a stage's picture at a grid of points (rows x columns x 2), given in the line's pixels."""
    line_to_stage = cv2.invertAffineTransform(stage.to_image.astype(float))
    stage_points = cv2.transform(points, line_to_stage) - 0.5  # OpenCV puts pixel centres at whole numbers
    # The picture may be too wide for OpenCV. So it is cropped, from the first column that is needed.
    leftmost_x = stage_points[..., 0].min()
    first_column = int(np.clip(leftmost_x, 0, stage.image.shape[1] - 1))
    stage_points[..., 0] -= first_column  # each x is now relative to the crop
    crop = stage.image[:, first_column : first_column + _SOURCE_WIDTH].astype(np.uint8)
    paper = _paper_of(stage)
    values = cv2.remap(crop, stage_points, None, cv2.INTER_NEAREST, borderValue=(paper, paper, paper))
    return np.asarray(values)


def _paper_of(stage: Stage) -> int:
    """Give the value of blank paper in a stage's picture: 0 in a mask, and otherwise white."""
    return 0 if stage.image.dtype == bool else 255


def _add_ink(window: np.ndarray, picture: np.ndarray) -> None:
    """Draw a picture's ink into `window`, in place. The ink that is already there stays."""
    if window.dtype == bool:
        window |= picture > 0
    else:
        window[:] = np.minimum(window, picture)  # ink is darker than paper


def _paint(
    page_stages: dict[str, Stage], line_stages: Sequence[Stage], line: Straightening, image: WordImage
) -> None:
    """Draw each stage of a straightened line into the page's stage of the same name, in place.

    A stage that `page_stages` lacks is added to it. Each pixel of the page's stage, within the line's box,
    takes the value at the matching point of the line's stage. That point is found in three steps:
    stage pixels -> cells of the page's grid -> cells of the straightened line -> pixels of that line.
    """
    # The stages of a large page are smaller than its grid, to save memory.
    cells_per_stage_pixel = max(1.0, math.sqrt(image.ink.size / _STAGE_PIXELS))
    height, width = (math.ceil(side / cells_per_stage_pixel) for side in image.ink.shape)
    # Find the line's box. The outline and the box are in stage pixels.
    outline = line.polygon / cells_per_stage_pixel  # N x 2
    left, top = outline.min(axis=0).astype(int).clip(min=0)
    right, bottom = np.minimum(outline.max(axis=0) + 1, (width, height)).astype(int)
    for strip_left in range(left, right, _STRIP_WIDTH):
        strip_right = min(right, strip_left + _STRIP_WIDTH)
        x, y = np.meshgrid(np.arange(strip_left, strip_right), np.arange(top, bottom))
        in_stage_pixels = np.stack([x, y], axis=-1) + 0.5  # the pixels' centres, as rows x columns x 2
        in_page_cells = in_stage_pixels * cells_per_stage_pixel
        in_line_cells = line.from_page(in_page_cells)
        in_line_pixels = (in_line_cells * image.step).astype(np.float32)
        for stage in line_stages:
            if stage.name not in page_stages:
                channels = stage.image.shape[2:]
                blank = np.full((height, width, *channels), _paper_of(stage), stage.image.dtype)
                to_image = image.to_image * cells_per_stage_pixel
                page_stages[stage.name] = replace(stage, image=blank, to_image=to_image)
            strip = page_stages[stage.name].image[top:bottom, strip_left:strip_right]
            _add_ink(strip, _sampled(stage, in_line_pixels))


def line_trace(image: WordImage, line: LineImage) -> Trace:
    """Start the trace of a straightened line. A line that is not on a page gets its frame's stages."""
    return Trace() if image.is_page else Trace(line.image.frame.stages())


def add_line_traces(trace: Trace, image: WordImage, traces: Sequence[tuple[Straightening, Trace]]) -> None:
    """Map the traces of straightened lines to the image's pixels, and add them to `trace`.

    Stages of the same name become one stage, and layers of the same name become one layer.
    """
    stages: dict[str, Stage] = {}
    layers: dict[str, Layer] = {}
    step = image.step
    for line, own_trace in traces:
        _paint(stages, own_trace.stages, line, image)
        for layer in own_trace.layers:
            earlier_shapes = layers[layer.name].shapes if layer.name in layers else ()
            new_shapes = _layer_on_page(layer, line, step).shapes
            layers[layer.name] = replace(layer, shapes=earlier_shapes + new_shapes)
        for candidate in own_trace.candidates:
            points = as_points(points_on_page(candidate.points, line, step))
            candidate_layers = tuple(_layer_on_page(layer, line, step) for layer in candidate.layers)
            trace.candidates.append(replace(candidate, points=points, layers=candidate_layers))
        profiles = trace.line_profiles if image.is_page else trace.profiles
        for profile in own_trace.profiles:
            profiles.append(replace(profile, positions=points_on_page(profile.positions, line, step)))
    trace.stages += stages.values()
    trace.layers += layers.values()
