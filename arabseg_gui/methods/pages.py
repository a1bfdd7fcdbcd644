"""Running a method on each line of an image, and gathering the results in the image's own pixels."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from arabseg_gui.core.boundaries import line_end
from arabseg_gui.core.cut import Cut, as_points
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import NOISE, Line, Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.page.straightening import Straightening
from arabseg_gui.imaging.word import LineImage, WordImage
from arabseg_gui.methods.page_trace import add_line_traces, line_trace, points_on_page

MAX_LETTERS = 30_000  # the owner grid is int16
_FEWEST_GAPS = 12
_USUAL_SPACE, _NARROWEST_SPACE, _WIDEST_SPACE = 0.4, 0.15, 0.6  # letter heights

SegmentLines = Callable[[Sequence[WordImage], Sequence[Trace | None]], Sequence[Segmentation]]


def _gaps(segmentation: Segmentation) -> np.ndarray:
    """Measure the white space, in pixels, between all the letters before each cut and all those after."""
    boxes = segmentation.grid_boxes * segmentation.step  # letters x 4: left, top, right and bottom
    lefts = boxes[:, 0]
    rights = boxes[:, 2]
    leftmost_so_far = np.minimum.accumulate(lefts)
    # Reversed twice, the running maximum covers each letter and all the letters after it.
    rightmost_from_here = np.maximum.accumulate(rights[::-1])[::-1]
    # Cut k lies between letters k and k + 1, and the earlier letters are on its right.
    return np.asarray(leftmost_so_far[:-1] - rightmost_from_here[1:])


def _least_space(widths: np.ndarray) -> float:
    """Choose the width that best splits sorted gaps into narrow and wide ones, by Otsu's rule.

    Widths are in letter heights. With too few gaps to judge by, a usual width is taken.
    """
    if len(widths) < _FEWEST_GAPS:
        return _USUAL_SPACE
    # Try each place in the sorted list as the border. The best one puts the two groups furthest apart.
    narrow_counts = np.arange(1, len(widths))
    wide_counts = narrow_counts[::-1]
    narrow_sums = np.cumsum(widths)[:-1]
    narrow_means = narrow_sums / narrow_counts
    wide_means = (widths.sum() - narrow_sums) / wide_counts
    separations = narrow_counts * wide_counts * (wide_means - narrow_means) ** 2
    best = np.argmax(separations)
    return float(np.clip(widths[best], _NARROWEST_SPACE, _WIDEST_SPACE))


def space_by_gaps(lines: Sequence[Segmentation], letter_height: float) -> list[Segmentation]:
    """Mark the wide gaps as spaces. The page's own gaps decide what is wide."""
    gaps = [_gaps(line) / letter_height for line in lines]
    all_gaps = np.concatenate([np.empty(0), *gaps])  # the empty array allows a page with no lines
    white_gaps = all_gaps[all_gaps > 0]  # letters that touch or overlap have no white between them
    # A few very wide gaps must not move the border, so none counts as wider than one letter height.
    least_space = _least_space(np.sort(white_gaps).clip(max=1))
    spaced_lines = []
    for line, line_gaps in zip(lines, gaps, strict=True):
        is_space = (line_gaps > least_space).tolist()
        cuts = [replace(cut, space=space) for cut, space in zip(line.cuts, is_space, strict=True)]
        spaced_lines.append(replace(line, cuts=tuple(cuts)))
    return spaced_lines


def _in_pixels(cells: np.ndarray, step: int, size: tuple[int, int]) -> np.ndarray:
    """Turn points (x, y) of the grid into whole pixels inside an image of `size`. The result is N x 2."""
    pixels = np.reshape(cells, (-1, 2)) * step
    return np.asarray(np.rint(pixels).clip(0, size))


def _outline(line: LineImage, step: int, size: tuple[int, int]) -> list[np.ndarray]:
    """Give a line's baseline and polygon in pixels: those that were given, or else those that were found.

    Each is N x 2, and may be empty. `step` is the pixels per cell of the grid, and `size` is the image's.
    """
    given_shapes = (line.outline.baseline, line.outline.polygon) if line.outline else ((), ())
    found_shapes = (np.empty(0), np.empty(0))
    if line.straightening:
        found_shapes = (line.straightening.baseline, line.straightening.polygon)
    shapes = []
    for given_points, found_cells in zip(given_shapes, found_shapes, strict=True):
        if len(given_points):
            shapes.append(np.asarray(given_points, float))
        else:
            shapes.append(_in_pixels(found_cells, step, size))
    return shapes


def check_letter_count(count: int) -> None:
    if count > MAX_LETTERS:
        raise ArabsegError("the page holds more than the limit of {limit} letters", limit=MAX_LETTERS)


def with_lines(
    image: WordImage, result: Segmentation, counts_and_warnings: Iterable[tuple[int, tuple[str, ...]]]
) -> Segmentation:
    """Copy a result, and add the page's lines and their warnings. A lone word or line gets only the warnings.

    `counts_and_warnings` holds the number of letters and the warnings of each line that has ink.
    """
    remaining = iter(counts_and_warnings)
    if not image.is_page:
        _, warnings = next(remaining)
        return replace(result, warnings=warnings)
    lines = []
    first = 0
    for line in image.lines:
        has_ink = line.straightening is not None
        count, warnings = next(remaining) if has_ink else (0, ())
        baseline, polygon = map(as_points, _outline(line, image.step, image.size))
        lines.append(Line(baseline, polygon, first, first + count, warnings))
        first += count
    all_warnings = [warning for line in lines for warning in line.warnings]
    warnings = tuple(dict.fromkeys(all_warnings))  # in order, and each only once
    return replace(result, warnings=warnings, lines=tuple(lines))


def _gather(
    image: WordImage, straightenings: Sequence[Straightening], results: Sequence[Segmentation]
) -> Segmentation:
    """Join the results of the straightened lines into one segmentation of the whole image."""
    check_letter_count(sum(len(result.labels) for result in results))
    owner = image.uncut.owner.copy()
    step = image.step
    cuts: list[Cut] = []
    labels: list[str | None] = []
    for straightening, result in zip(straightenings, results, strict=True):
        # For each ink cell of the line, read its letter in the straightened line, and write it on the page.
        letter_in_line = result.owner[straightening.level_cells]
        letter_on_page = np.where(letter_in_line >= 0, letter_in_line + len(labels), NOISE)
        owner[straightening.rows, straightening.columns] = letter_on_page
        own_cuts = list(result.cuts)
        if result.letters:  # a cut is also needed between this line's last letter and the next line's first
            own_cuts.append(line_end(result.letters[-1].box))
        for cut in own_cuts:
            points = points_on_page(cut.points, straightening, step)
            cuts.append(replace(cut, points=as_points(points)))
        labels += result.labels
    whole = replace(
        image.uncut,
        owner=owner,
        cuts=tuple(cuts[:-1]),  # no letter follows the end of the last line
        labels=tuple(labels),
        misfits=tuple(misfit for result in results for misfit in result.misfits),
        verdicts=tuple(verdict for result in results for verdict in result.verdicts),
    )
    counts_and_warnings = [(len(result.labels), result.warnings) for result in results]
    return with_lines(image, whole, counts_and_warnings)


def lines_of(segmentation: Segmentation) -> tuple[Line, ...]:
    """List a page's lines. A lone word or line, such as one page of a PDF may hold, counts as one line."""
    if segmentation.lines or not segmentation.labels:
        return segmentation.lines
    rows, columns = np.nonzero(segmentation.owner >= 0)
    # A rough letter height is enough here: three standard deviations of the ink's rows, and at least 4 cells.
    letter_height = max(4.0, 3 * float(rows.std()))
    straightening = Straightening(rows, columns, letter_height)
    baseline = as_points(_in_pixels(straightening.baseline, segmentation.step, segmentation.size))
    polygon = as_points(_in_pixels(straightening.polygon, segmentation.step, segmentation.size))
    return (Line(baseline, polygon, 0, len(segmentation.labels), segmentation.warnings),)


def segment_by_lines(image: WordImage, segment: SegmentLines, trace: Trace | None) -> Segmentation:
    """Segment an image line by line, and gather the results in its own pixels.

    `segment` is given all the lines that have ink, straightened, and a trace for each.
    """
    if image.lines and image.lines[0].image is image:  # a lone word or line that needs no straightening
        return segment([image], [trace])[0]
    lines_with_ink = [line for line in image.lines if line.straightening]  # an empty line has none
    straightenings = [line.straightening for line in lines_with_ink if line.straightening]
    traces = [None if trace is None else line_trace(image, line) for line in lines_with_ink]
    results = segment([line.image for line in lines_with_ink], traces) if lines_with_ink else []
    segmentation = _gather(image, straightenings, results)
    if trace is not None:
        pairs = zip(straightenings, traces, strict=True)
        line_traces = [(straightening, own_trace) for straightening, own_trace in pairs if own_trace]
        add_line_traces(trace, image, line_traces)
    return segmentation
