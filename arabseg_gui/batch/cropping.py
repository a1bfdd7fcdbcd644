"""A word's part of the result and the trace of its line or page, in the pixels of the word's crop."""

from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core.boundaries import cuts_between
from arabseg_gui.core.cut import as_points
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.core.trace import Layer, Profile, Stage, Trace
from arabseg_gui.labelling.layout_finding import nearest_owners
from arabseg_gui.methods.registry import TEXT_MISFIT
from arabseg_gui.truth.model.region import Region


def _letters_on(
    result: Segmentation, region: Region, corner: tuple[int, int]
) -> tuple[np.ndarray, list[int]]:
    """Return the owner of each of a region's inked cells, and the letters that lie mostly on them."""
    left = region.box[0] - corner[0]
    top = region.box[1] - corner[1]
    rows, columns = np.nonzero(region.mask())
    y = (rows * region.step + region.step // 2 + top) // result.step
    x = (columns * region.step + region.step // 2 + left) // result.step
    height, width = result.owner.shape
    found = result.owner[y.clip(0, height - 1), x.clip(0, width - 1)]
    areas = np.bincount(found[found >= 0]) * (region.step / result.step) ** 2
    own = [
        i for i in np.flatnonzero(areas).tolist() if 2 * areas[i] > np.count_nonzero(result.letter_mask(i))
    ]
    return found, own


def warnings_of_line(result: Segmentation, region: Region) -> tuple[str, ...]:
    """Return the warnings of the line that holds a region's letters. A result without lines is one line."""
    if not result.lines or not result.warnings:
        return result.warnings
    own = _letters_on(result, region, (0, 0))[1]
    return next((line.warnings for line in result.lines if own and line.first <= own[0] < line.stop), ())


def crop_result(
    result: Segmentation, region: Region, corner: tuple[int, int] = (0, 0), keep_strays: bool = False
) -> Segmentation | None:
    """Return the letters that lie mostly on a region's ink, or None if there are none.

    `corner` is where the result's image lies on the page. Ink that the result gives to other words becomes
    noise or, with `keep_strays`, goes to the nearest of these letters.
    """
    found, own = _letters_on(result, region, corner)
    if not own:
        return None
    mask = region.mask()
    rows, columns = np.nonzero(mask)
    left = region.box[0] - corner[0]
    top = region.box[1] - corner[1]
    letters = np.where(np.isin(found, own), np.searchsorted(own, found), NOISE)
    if keep_strays:
        letters = np.where(found >= 0, nearest_owners(rows, columns, letters), NOISE)
    owner = np.full(mask.shape, PAPER, np.int16)
    owner[rows, columns] = letters
    cuts = [result.cuts[index].shifted(-left, -top) for index in own[:-1]]
    if len(skips := np.flatnonzero(np.diff(own) > 1)):
        drawn = cuts_between(owner, len(own), region.step, result.stroke_width)
        for index in skips:
            cuts[index] = replace(cuts[index], points=drawn[index].points)
    misfits = tuple(result.misfits[index] for index in own) if result.misfits else ()
    return Segmentation(
        owner,
        region.step,
        region.size,
        result.stroke_width,
        tuple(cuts),
        tuple(result.labels[index] for index in own),
        warnings=(TEXT_MISFIT,) if any(misfits) else (),
        misfits=misfits,
        verdicts=tuple(result.verdicts[index] for index in own) if result.verdicts else (),
    )


def crop_trace(trace: Trace, region: Region, corner: tuple[int, int]) -> Trace:
    """Return what a trace holds within a region's crop, and the candidates along the region's ink."""
    origin = np.subtract(region.box[:2], corner)
    size = np.array(region.size)
    first, last = np.subtract(region.ink_box()[::2], region.box[0])

    def inside(points: np.ndarray) -> np.ndarray:
        return np.asarray((points[..., 0] >= 0) & (points[..., 0] <= size[0]))

    def layer(whole: Layer) -> Layer:
        shapes = [np.reshape(shape, (-1, 2)) - origin for shape in whole.shapes]
        if whole.kind == "points":
            shapes = [points[inside(points)] for points in shapes]
        return replace(whole, shapes=tuple(shape for shape in shapes if _overlaps(shape, first, last)))

    def profile(whole: Profile) -> Profile:
        positions = whole.positions - origin
        bins = np.flatnonzero(inside(positions))
        marked = tuple(np.flatnonzero(np.isin(bins, whole.marked)).tolist())
        return replace(whole, values=whole.values[bins], positions=positions[bins], marked=marked)

    candidates = (
        replace(each, points=as_points(points), layers=tuple(map(layer, each.layers)))
        for each in trace.candidates
        if first < (points := np.array(each.points) - origin)[:, 0].mean() < last
    )
    return Trace(
        [_crop_stage(stage, origin, size) for stage in trace.stages],
        [part for part in map(profile, trace.profiles) if len(part.values) > 1],
        [*map(layer, trace.layers)],
        [*candidates],
        [part for part in map(profile, trace.line_profiles) if len(part.values) > 1],
    )


def on_own_line(trace: Trace, region: Region, part: Segmentation) -> Trace:
    """Take what belongs to the lines above and below out of a word's crop of its page's trace."""
    top, bottom = np.subtract(region.ink_box()[1::2], region.box[1])
    height = region.size[1]
    cuts = {cut.points for cut in part.cuts}
    candidates = []
    for each in trace.candidates:
        is_own = each.points in cuts if each.kept else 0 <= np.mean(each.points, axis=0)[1] <= height
        if is_own:
            candidates.append(each)
    layers = []
    for layer in trace.layers:
        shapes = [shape for shape in layer.shapes if 0 <= shape[:, 1].mean() <= height]
        layers.append(replace(layer, shapes=tuple(shapes)))

    def distance(profile: Profile) -> float:
        return float(abs(profile.positions[:, 1].mean() - (top + bottom) / 2))

    nearest: dict[str, Profile] = {}
    for profile in sorted(trace.line_profiles, key=distance):
        nearest.setdefault(profile.name, profile)
    return Trace(trace.stages, list(nearest.values()), layers, candidates)


def _overlaps(shape: np.ndarray, first: float, last: float) -> bool:
    return bool(len(shape) and shape[:, 0].min() <= last and shape[:, 0].max() >= first)


def _crop_stage(stage: Stage, origin: np.ndarray, size: np.ndarray) -> Stage:
    to_crop = stage.to_image - np.column_stack([np.zeros((2, 2)), origin])
    corners = np.array([[(0, 0), (size[0], 0), size, (0, size[1])]], float)
    corners = cv2.transform(corners, cv2.invertAffineTransform(to_crop))[0]
    start = corners.min(axis=0).astype(int).clip(0, np.subtract(stage.image.shape[1::-1], 1))
    stop = np.maximum(np.ceil(corners.max(axis=0)).astype(int), start + 1)
    to_crop[:, 2] += to_crop[:, :2] @ start
    return replace(stage, image=stage.image[start[1] : stop[1], start[0] : stop[0]].copy(), to_image=to_crop)
