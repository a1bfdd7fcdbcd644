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


def _layer_on_page(layer: Layer, line: Straightening, step: int) -> Layer:
    shapes = (line.to_page(np.reshape(shape, (-1, 2)) / step) * step for shape in layer.shapes)
    return replace(layer, shapes=tuple(shapes))


def _sampled(stage: Stage, points: np.ndarray) -> np.ndarray:
    """Look up a stage's picture at a grid of points (rows x columns x 2), given in the line's pixels."""
    to_stage = cv2.invertAffineTransform(stage.to_image.astype(float))
    source = cv2.transform(points, to_stage) - 0.5  # OpenCV puts pixel centres at whole numbers
    # Only the columns from the first that is needed are passed, as the picture may be too wide.
    first = int(np.clip(source[..., 0].min(), 0, stage.image.shape[1] - 1))
    source[..., 0] -= first
    picture = stage.image[:, first : first + _SOURCE_WIDTH].astype(np.uint8)
    paper = _paper_of(stage)
    return np.asarray(cv2.remap(picture, source, None, cv2.INTER_NEAREST, borderValue=(paper, paper, paper)))


def _paper_of(stage: Stage) -> int:
    return 0 if stage.image.dtype == bool else 255


def _add_ink(window: np.ndarray, picture: np.ndarray) -> None:
    """Draw a picture's ink into `window`, in place. The ink that is already there stays."""
    if window.dtype == bool:
        window |= picture > 0
    else:
        window[:] = np.minimum(window, picture)


def _paint(page: dict[str, Stage], stages: Sequence[Stage], line: Straightening, image: WordImage) -> None:
    """Draw a straightened line's stages into the page's stages of the same names.

    `page` maps names to stages, and gets a blank stage for each new name. A large page is drawn smaller.
    """
    shrink = max(1.0, math.sqrt(image.ink.size / _STAGE_PIXELS))
    height, width = (math.ceil(side / shrink) for side in image.ink.shape)
    outline = line.polygon / shrink
    left, top = outline.min(axis=0).astype(int).clip(min=0)
    right, bottom = np.minimum(outline.max(axis=0) + 1, (width, height)).astype(int)
    for start in range(left, right, _STRIP_WIDTH):
        stop = min(right, start + _STRIP_WIDTH)
        x, y = np.meshgrid(np.arange(start, stop), np.arange(top, bottom))
        on_page = (np.stack([x, y], axis=-1) + 0.5) * shrink
        on_line = (line.from_page(on_page) * image.step).astype(np.float32)
        for stage in stages:
            if stage.name not in page:
                channels = stage.image.shape[2:]
                blank = np.full((height, width, *channels), _paper_of(stage), stage.image.dtype)
                page[stage.name] = replace(stage, image=blank, to_image=image.to_image * shrink)
            _add_ink(page[stage.name].image[top:bottom, start:stop], _sampled(stage, on_line))


def line_trace(image: WordImage, line: LineImage) -> Trace:
    """Start the trace of a straightened line. A line that is not on a page gets its frame's stages."""
    return Trace() if image.is_page else Trace(line.image.frame.stages())


def add_line_traces(trace: Trace, image: WordImage, traces: Sequence[tuple[Straightening, Trace]]) -> None:
    """Add the lines' traces to the image's."""
    stages: dict[str, Stage] = {}
    layers: dict[str, Layer] = {}
    step = image.step
    for line, own_trace in traces:
        _paint(stages, own_trace.stages, line, image)
        for layer in own_trace.layers:
            earlier_shapes = layers[layer.name].shapes if layer.name in layers else ()
            layers[layer.name] = replace(
                layer, shapes=earlier_shapes + _layer_on_page(layer, line, step).shapes
            )
        for candidate in own_trace.candidates:
            points = as_points(line.to_page(np.array(candidate.points) / step) * step)
            candidate_layers = tuple(_layer_on_page(layer, line, step) for layer in candidate.layers)
            trace.candidates.append(replace(candidate, points=points, layers=candidate_layers))
        profiles = trace.line_profiles if image.is_page else trace.profiles
        for profile in own_trace.profiles:
            profiles.append(replace(profile, positions=line.to_page(profile.positions / step) * step))
    trace.stages += stages.values()
    trace.layers += layers.values()
