"""Rotating boxes, layouts and annotations with their page. A turn is 90 degrees anticlockwise."""

import dataclasses
from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from arabseg_gui.core.cut import Point, as_points
from arabseg_gui.core.segmentation import Box, Segmentation
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.run_lengths import runs_text

Size = tuple[int, int]


def turned_size(size: Size, turns: int) -> Size:
    return (size[1], size[0]) if turns % 2 else size


def turned_points(points: Iterable[Point], size: Size, turns: int) -> tuple[Point, ...]:
    """Turn points along with a picture, whose size before the turn is `size`."""
    width, height = size
    for _ in range(turns % 4):
        points = [(y, width - x) for x, y in points]
        width, height = height, width
    return as_points(points)


def turned_box(box: Box, size: Size, turns: int) -> Box:
    (x0, y0), (x1, y1) = turned_points([box[:2], box[2:]], size, turns)
    return int(min(x0, x1)), int(min(y0, y1)), int(max(x0, x1)), int(max(y0, y1))


def _turned_grid(grid: np.ndarray, step: int, size: Size, turns: int) -> tuple[np.ndarray, int]:
    """Rotate a grid, and return it with its step.

    If the cells do not fit the picture's `size` exactly, the grid is first expanded to one cell per pixel.
    """
    width, height = size
    rows, columns = grid.shape
    if columns * step != width or rows * step != height:
        padded = np.pad(grid, (0, 1), "edge")  # one more row and column, in case the grid is too small
        grid = padded.repeat(step, axis=0).repeat(step, axis=1)[:height, :width]
        step = 1
    return np.rot90(grid, turns).copy(), step


def turned_region(region: Region, page_size: Size, turns: int) -> Region:
    mask, step = _turned_grid(region.mask(), region.step, region.size, turns)
    return Region(turned_box(region.box, page_size, turns), step=step, halo=region.halo, runs=runs_text(mask))


def turned_layout(layout: Layout, turns: int) -> Layout:
    size = layout.size
    lines = []
    for line in layout.lines:
        polygon = turned_points(line.polygon, size, turns)
        baseline = turned_points(line.baseline, size, turns)
        words = tuple(replace(word, region=turned_region(word.region, size, turns)) for word in line.words)
        lines.append(replace(line, polygon=polygon, baseline=baseline, words=words))
    ignored = tuple(turned_box(box, size, turns) for box in layout.ignored)
    turn = (layout.turn + turns) % 4
    return replace(layout, size=turned_size(size, turns), lines=tuple(lines), ignored=ignored, turn=turn)


def _turned_letters(old: Segmentation, size: Size, turns: int) -> Segmentation:
    owner, step = _turned_grid(old.owner, old.step, size, turns)
    cuts = tuple(dataclasses.replace(cut, points=turned_points(cut.points, size, turns)) for cut in old.cuts)
    return Segmentation(
        owner,
        step=step,
        size=turned_size(size, turns),
        stroke_width=old.stroke_width,
        cuts=cuts,
        labels=old.labels,
    )


def turned_annotation(annotation: Annotation, size: Size, turns: int) -> Annotation:
    """Return an annotation turned along with its sample, whose size is `size`."""
    proposal = annotation.proposal
    if proposal is not None:
        cuts = tuple(turned_points(cut, size, turns) for cut in proposal.cuts)
        proposal = dataclasses.replace(proposal, cuts=cuts)
    letters = annotation.segmentation
    if letters is not None:
        letters = _turned_letters(letters, size, turns)
    baseline = turned_points(annotation.baseline, size, turns)
    return dataclasses.replace(annotation, baseline=baseline, proposal=proposal, segmentation=letters)
