"""A word's part of the result and the trace of its line or page, in the pixels of the word's crop."""

from collections.abc import Iterable
from dataclasses import replace

import cv2
import numpy as np
from numpy.typing import ArrayLike

from arabseg_gui.core.boundaries import cuts_between
from arabseg_gui.core.cut import as_points
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.core.trace import Candidate, Layer, Profile, Stage, Trace
from arabseg_gui.labelling.layout_finding import nearest_owners
from arabseg_gui.methods.registry import TEXT_MISFIT
from arabseg_gui.truth.model.region import Region


def _letters_on(
    result: Segmentation, region: Region, corner: tuple[int, int]
) -> tuple[np.ndarray, list[int]]:
    """Return the owner of each ink cell of a region, and the letters that lie mostly on that ink.

    `corner` is where the result's image lies on the page.
    """
    left = region.box[0] - corner[0]
    top = region.box[1] - corner[1]
    rows, columns = np.nonzero(region.mask())
    # Each cell's centre, on the result's grid.
    y = (rows * region.step + region.step // 2 + top) // result.step
    x = (columns * region.step + region.step // 2 + left) // result.step
    height, width = result.owner.shape
    owners = result.owner[y.clip(0, height - 1), x.clip(0, width - 1)]
    # Each letter's area inside the region, in cells of the result's grid.
    areas = np.bincount(owners[owners >= 0]) * (region.step / result.step) ** 2
    letters = []
    for letter in np.flatnonzero(areas).tolist():
        if areas[letter] > np.count_nonzero(result.letter_mask(letter)) / 2:
            letters.append(letter)
    return owners, letters


def warnings_of_line(result: Segmentation, region: Region) -> tuple[str, ...]:
    """Return the warnings of the line that holds a region's letters. A result without lines is one line."""
    if not result.lines or not result.warnings:
        return result.warnings
    _, letters = _letters_on(result, region, (0, 0))
    for line in result.lines:
        if letters and line.first <= letters[0] < line.stop:
            return line.warnings
    return ()


def crop_result(
    result: Segmentation, region: Region, corner: tuple[int, int] = (0, 0), keep_strays: bool = False
) -> Segmentation | None:
    """Return the letters that lie mostly on a region's ink, or None if there are none.

    `corner` is where the result's image lies on the page. Ink that the result gives to other words becomes
    noise or, with `keep_strays`, goes to the nearest of these letters.
    """
    old_owners, word_letters = _letters_on(result, region, corner)
    if not word_letters:
        return None
    mask = region.mask()
    rows, columns = np.nonzero(mask)
    left = region.box[0] - corner[0]
    top = region.box[1] - corner[1]
    index_in_word = np.searchsorted(word_letters, old_owners)
    new_owners = np.where(np.isin(old_owners, word_letters), index_in_word, NOISE)
    if keep_strays:
        new_owners = np.where(old_owners >= 0, nearest_owners(rows, columns, new_owners), NOISE)
    owner = np.full(mask.shape, PAPER, np.int16)
    owner[rows, columns] = new_owners
    cuts = [result.cuts[index].shifted(-left, -top) for index in word_letters[:-1]]
    gap_indices = np.flatnonzero(np.diff(word_letters) > 1)
    if len(gap_indices):  # another word's letter lay between two of these letters, so draw a new cut there
        new_cuts = cuts_between(owner, len(word_letters), region.step, result.stroke_width)
        for index in gap_indices:
            cuts[index] = replace(cuts[index], points=new_cuts[index].points)
    misfits = tuple(result.misfits[index] for index in word_letters) if result.misfits else ()
    return Segmentation(
        owner,
        step=region.step,
        size=region.size,
        stroke_width=result.stroke_width,
        cuts=tuple(cuts),
        labels=tuple(result.labels[index] for index in word_letters),
        warnings=(TEXT_MISFIT,) if any(misfits) else (),
        misfits=misfits,
        verdicts=tuple(result.verdicts[index] for index in word_letters) if result.verdicts else (),
    )


class _Crop:
    """Cuts the parts of a trace down to one word's crop, and moves them into the crop's coordinates."""

    def __init__(self, region: Region, corner: tuple[int, int]) -> None:
        self._origin = np.subtract(region.box[:2], corner)
        self._width, self._height = region.size
        ink_left, _, ink_right, _ = region.ink_box()
        self._ink_left = ink_left - region.box[0]
        self._ink_right = ink_right - region.box[0]

    def _is_inside(self, points: np.ndarray) -> np.ndarray:
        x = points[..., 0]
        return np.asarray((x >= 0) & (x <= self._width))

    def _reaches_the_ink(self, shape: np.ndarray) -> bool:
        x = shape[:, 0]
        return bool(len(x) and x.min() <= self._ink_right and x.max() >= self._ink_left)

    def layer(self, whole: Layer) -> Layer:
        """Keep the shapes of a layer that overlap the word's ink from left to right."""
        shapes = [np.reshape(shape, (-1, 2)) - self._origin for shape in whole.shapes]
        if whole.kind == "points":
            shapes = [points[self._is_inside(points)] for points in shapes]
        return replace(whole, shapes=tuple(filter(self._reaches_the_ink, shapes)))

    def profiles(self, profiles: Iterable[Profile]) -> list[Profile]:
        """Keep each profile's bins within the crop's width. Drop a profile with fewer than two left."""
        cropped = []
        for whole in profiles:
            positions = whole.positions - self._origin
            bins = np.flatnonzero(self._is_inside(positions))
            is_marked = np.isin(bins, whole.marked)
            marked = tuple(np.flatnonzero(is_marked).tolist())  # as indices among the remaining bins
            if len(bins) > 1:
                cropped.append(
                    replace(whole, values=whole.values[bins], positions=positions[bins], marked=marked)
                )
        return cropped

    def candidates(self, candidates: Iterable[Candidate]) -> list[Candidate]:
        """Keep the candidate cuts whose middle lies between the two ends of the word's ink."""
        cropped = []
        for each in candidates:
            points = np.array(each.points) - self._origin
            if self._ink_left < points[:, 0].mean() < self._ink_right:
                layers = tuple(self.layer(layer) for layer in each.layers)
                cropped.append(replace(each, points=as_points(points), layers=layers))
        return cropped

    def stage(self, whole: Stage) -> Stage:
        """Cut out the part of a stage's picture that covers the crop. The picture may be skewed or scaled."""
        # `to_crop` is the affine matrix from the stage's pixels to the crop's. Its last column is the shift.
        to_crop = whole.to_image.astype(float)
        to_crop[:, 2] -= self._origin
        corners = np.array(
            [[(0, 0), (self._width, 0), (self._width, self._height), (0, self._height)]], float
        )
        corners_in_stage = cv2.transform(corners, cv2.invertAffineTransform(to_crop))[0]
        height, width = whole.image.shape[:2]
        start = corners_in_stage.min(axis=0).astype(int).clip(0, (width - 1, height - 1))
        stop = np.maximum(np.ceil(corners_in_stage.max(axis=0)).astype(int), start + 1)
        to_crop[:, 2] += to_crop[:, :2] @ start  # the new picture begins at `start`
        image = whole.image[start[1] : stop[1], start[0] : stop[0]].copy()
        return replace(whole, image=image, to_image=to_crop)


def crop_trace(trace: Trace, region: Region, corner: tuple[int, int]) -> Trace:
    """Return what a trace holds within a region's crop, and the candidates along the region's ink."""
    crop = _Crop(region, corner)
    return Trace(
        stages=[crop.stage(stage) for stage in trace.stages],
        profiles=crop.profiles(trace.profiles),
        layers=[crop.layer(layer) for layer in trace.layers],
        candidates=crop.candidates(trace.candidates),
        line_profiles=crop.profiles(trace.line_profiles),
    )


def on_own_line(trace: Trace, region: Region, part: Segmentation) -> Trace:
    """Remove from a word's cropped trace all that belongs to the lines above and below.

    `part` is the word's segmentation. An accepted candidate stays only if it is one of the word's cuts.
    """
    _, height = region.size

    def is_within_crop(points: ArrayLike) -> bool:
        return bool(0 <= np.asarray(points)[:, 1].mean() <= height)

    cuts = {cut.points for cut in part.cuts}
    candidates = []
    for each in trace.candidates:
        is_accepted = each.kept
        is_own = each.points in cuts if is_accepted else is_within_crop(each.points)
        if is_own:
            candidates.append(each)
    layers = [replace(layer, shapes=tuple(filter(is_within_crop, layer.shapes))) for layer in trace.layers]
    return Trace(trace.stages, _nearest_profiles(trace.line_profiles, region), layers, candidates)


def _nearest_profiles(profiles: Iterable[Profile], region: Region) -> list[Profile]:
    """Keep, of the profiles that share a name, the one that runs nearest to the middle of a word's ink."""
    _, top, _, bottom = region.ink_box()
    middle = (top + bottom) / 2 - region.box[1]
    nearest: dict[str, Profile] = {}
    for profile in sorted(profiles, key=lambda each: abs(each.positions[:, 1].mean() - middle)):
        if profile.name not in nearest:
            nearest[profile.name] = profile
    return list(nearest.values())
