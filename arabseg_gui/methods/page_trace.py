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


def _moved(layer: Layer, line: Straightening, step: int) -> Layer:
    shapes = (line.to_page(np.reshape(shape, (-1, 2)) / step) * step for shape in layer.shapes)
    return replace(layer, shapes=tuple(shapes))


def _paint(page: dict[str, Stage], stages: Sequence[Stage], line: Straightening, image: WordImage) -> None:
    """Draw a line's stages into the page's stages of the same names."""
    shrink = max(1.0, math.sqrt(image.ink.size / _STAGE_PIXELS))
    shape = np.ceil(np.array(image.ink.shape) / shrink).astype(int)
    left, top = (line.polygon.min(axis=0) / shrink).astype(int).clip(0)
    right, bottom = np.minimum(line.polygon.max(axis=0) / shrink + 1, shape[::-1]).astype(int)
    for start in range(left, right, _STRIP_WIDTH):
        stop = min(right, start + _STRIP_WIDTH)
        cells = np.stack(np.meshgrid(np.arange(start, stop), np.arange(top, bottom)), axis=-1)
        level = (line.from_page((cells + 0.5) * shrink) * image.step).astype(np.float32)
        for stage in stages:
            is_mask = stage.image.dtype == bool
            paper = 0 if is_mask else 255
            if stage.name not in page:
                blank = np.full((*shape, *stage.image.shape[2:]), paper, stage.image.dtype)
                page[stage.name] = replace(stage, image=blank, to_image=image.to_image * shrink)
            source = cv2.transform(level, cv2.invertAffineTransform(stage.to_image.astype(float))) - 0.5
            first = int(np.clip(source[..., 0].min(), 0, stage.image.shape[1] - 1))
            source[..., 0] -= first
            picture = stage.image[:, first : first + _SOURCE_WIDTH].astype(np.uint8)
            bent = cv2.remap(picture, source, None, cv2.INTER_NEAREST, borderValue=(paper, paper, paper))
            window = page[stage.name].image[top:bottom, start:stop]
            if is_mask:
                window |= bent > 0
            else:
                window[:] = np.minimum(window, bent)


def line_trace(image: WordImage, line: LineImage) -> Trace:
    """Start the trace of a straightened line. A line that is not on a page gets its frame's stages."""
    return Trace() if image.is_page else Trace(line.image.frame.stages())


def add_line_traces(trace: Trace, image: WordImage, traces: Sequence[tuple[Straightening, Trace]]) -> None:
    """Add the lines' traces to the image's."""
    stages: dict[str, Stage] = {}
    layers: dict[str, Layer] = {}
    step = image.step
    for line, own in traces:
        _paint(stages, own.stages, line, image)
        for layer in own.layers:
            earlier = layers[layer.name].shapes if layer.name in layers else ()
            layers[layer.name] = replace(layer, shapes=earlier + _moved(layer, line, step).shapes)
        for candidate in own.candidates:
            points = as_points(line.to_page(np.array(candidate.points) / step) * step)
            shown = tuple(_moved(layer, line, step) for layer in candidate.layers)
            trace.candidates.append(replace(candidate, points=points, layers=shown))
        profiles = trace.line_profiles if image.is_page else trace.profiles
        for profile in own.profiles:
            profiles.append(replace(profile, positions=line.to_page(profile.positions / step) * step))
    trace.stages += stages.values()
    trace.layers += layers.values()
