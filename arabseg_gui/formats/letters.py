"""From a file's shapes and the image's ink to letters, and cuts with spans."""

from dataclasses import replace

import numpy as np

from arabseg_gui.core.alphabet import clean_text, split_letters, word_ends
from arabseg_gui.core.boundaries import cuts_between
from arabseg_gui.core.segmentation import Segmentation, label_boxes
from arabseg_gui.formats import polygons, sharing
from arabseg_gui.formats.ordering import reading_order
from arabseg_gui.formats.records import UNLABELLED, FormatError, Labels, Shape
from arabseg_gui.formats.spans import with_spans
from arabseg_gui.imaging.word import WordImage

MAX_LETTERS = 300
_MAX_POINTS = 20_000
_SLIP_AREA = 0.5  # in squared stroke widths: smaller than a dot


def scale_of(labels: Labels, size: tuple[int, int]) -> np.ndarray:
    """From the file's coordinates to the image's pixels. Allows for an image that was resized since."""
    if labels.fractions:
        return np.array(size, float)
    if labels.size is None or not all(side >= 1 for side in labels.size):
        return np.ones(2)
    scale = np.divide(size, labels.size)
    if not np.isclose(scale[0], scale[1], rtol=0.03, atol=0):
        stated = " x ".join(f"{side:g}" for side in labels.size)
        raise FormatError(f"it is for an image of {stated}, but the image is {size[0]} x {size[1]}")
    return np.asarray(scale)


def _label(shape: Shape) -> str | None:
    label = (shape.label or "").strip()
    return None if label in ("", UNLABELLED, "\ufffd") else clean_text(label) or label


def _is_box(shape: Shape) -> bool:
    return len(shape.rings) == 1 and all(len(set(axis)) <= 2 for axis in shape.rings[0].T.tolist())


def _region(shape: Shape, image: WordImage, scale: np.ndarray) -> np.ndarray:
    grid = image.binary.shape
    if shape.column_runs is None:
        if sum(map(len, shape.rings)) > _MAX_POINTS:
            raise FormatError(f"a shape has more than {_MAX_POINTS} points")
        return np.asarray(
            np.any([polygons.fill(ring * scale / image.step, grid) for ring in shape.rings], axis=0)
        )
    width, height = np.rint(np.divide(image.size, scale)).astype(int)
    rows = np.minimum((np.arange(grid[0]) + 0.5) * image.step / scale[1], height - 1).astype(int)
    columns = np.minimum((np.arange(grid[1]) + 0.5) * image.step / scale[0], width - 1).astype(int)
    return np.asarray(
        np.searchsorted(np.cumsum(shape.column_runs), columns * height + rows[:, None], "right") % 2 == 1
    )


def _identity(shape: Shape) -> tuple[bytes, str]:
    arrays = shape.rings if shape.column_runs is None else [shape.column_runs]
    return b"".join(array.tobytes() for array in arrays), _label(shape) or ""


def _share(
    image: WordImage, shapes: list[Shape], scale: np.ndarray, by_boxes: bool
) -> tuple[list[Shape], np.ndarray]:
    """The shapes that are letters, and their owner grid. A slip of the mouse leaves a shape that is none."""
    regions = np.array([_region(shape, image, scale) for shape in shapes])
    least = _SLIP_AREA * image.stroke_cells**2 if by_boxes else 0
    kept = np.flatnonzero((regions.sum(axis=(1, 2)) > least) & (regions & image.binary).any(axis=(1, 2)))
    while 2 * len(kept) > len(shapes):
        owner = (sharing.share_by_boxes if by_boxes else sharing.share_by_polygons)(image, regions[kept])
        areas = np.bincount(owner[owner >= 0], minlength=len(kept))
        if areas.all():
            return [shapes[index] for index in kept], owner
        kept = kept[areas > 0]
    raise FormatError("half or more of its shapes hold no ink, so it does not seem to describe this image")


def build_letters(image: WordImage, labels: Labels, text: str, source: str) -> Segmentation:
    """Its `warnings` name the shapes that were left out. Raises FormatError."""
    if len(labels.shapes) > MAX_LETTERS:
        raise FormatError(f"it has more than {MAX_LETTERS} letters; give one word or line to an image")
    scale, by_boxes = scale_of(labels, image.size), all(map(_is_box, labels.shapes))
    # Sorted and without repeats, so that no tie is settled by the file's order.
    distinct = {_identity(shape): shape for shape in labels.shapes}
    shapes, owner = _share(image, [distinct[key] for key in sorted(distinct)], scale, by_boxes)
    warnings = tuple(
        f"shape {number} is left out, as it holds no ink of its own"
        for number, shape in enumerate(labels.shapes, 1)
        if shape not in shapes
    )
    names = [_label(shape) for shape in shapes]
    order = reading_order(owner, names, text)
    owner[owner >= 0] = np.argsort(order)[owner[owner >= 0]]
    if by_boxes:
        corners = [shapes[index].rings[0] * scale for index in order]
        boxes = np.array([[*ring.min(axis=0), *ring.max(axis=0)] for ring in corners])
    else:
        boxes = label_boxes(owner, len(order)) * image.step
    ends = word_ends(text) if len(split_letters(text)) == len(order) else set()
    cuts = tuple(
        replace(cut, origin="imported", source=source, space=index in ends)
        for index, cut in enumerate(cuts_between(owner, len(order), image.step, image.stroke_width))
    )
    in_order = tuple(names[index] for index in order)
    letters = Segmentation(owner, image.step, image.size, image.stroke_width, cuts, in_order, warnings)
    return with_spans(letters, boxes, by_boxes)
