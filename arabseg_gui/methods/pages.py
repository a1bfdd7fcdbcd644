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
from arabseg_gui.methods.page_trace import add_line_traces, line_trace

MAX_LETTERS = 30_000  # the owner grid is int16
_FEWEST_GAPS = 12
_USUAL_SPACE, _NARROWEST_SPACE, _WIDEST_SPACE = 0.4, 0.15, 0.6  # letter heights

SegmentLines = Callable[[Sequence[WordImage], Sequence[Trace | None]], Sequence[Segmentation]]


def _gaps(segmentation: Segmentation) -> np.ndarray:
    """Measure the white space, in pixels, between all the letters before each cut and all those after."""
    boxes = segmentation.grid_boxes * segmentation.step
    left_edges = np.minimum.accumulate(boxes[:, 0])  # of all the letters up to each one
    right_edges = np.maximum.accumulate(boxes[::-1, 2])[::-1]  # of all the letters from each one on
    return np.asarray(left_edges[:-1] - right_edges[1:])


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
    best = np.argmax(narrow_counts * wide_counts * (wide_means - narrow_means) ** 2)
    return float(np.clip(widths[best], _NARROWEST_SPACE, _WIDEST_SPACE))


def space_by_gaps(lines: Sequence[Segmentation], letter_height: float) -> list[Segmentation]:
    """Mark the wide gaps as spaces. The page's own gaps decide what is wide."""
    gaps = [_gaps(line) / letter_height for line in lines]
    widths = np.concatenate([[], *(line_gaps[line_gaps > 0] for line_gaps in gaps)])
    least_space = _least_space(np.sort(widths).clip(max=1))
    spaced_lines = []
    for line, line_gaps in zip(lines, gaps, strict=True):
        cuts = (
            replace(cut, space=bool(gap > least_space)) for cut, gap in zip(line.cuts, line_gaps, strict=True)
        )
        spaced_lines.append(replace(line, cuts=tuple(cuts)))
    return spaced_lines


def _outline(line: LineImage, step: int, size: tuple[int, int]) -> list[np.ndarray]:
    """Give a line's baseline and polygon in pixels: those that were given, or else those that were found."""
    given_shapes = (line.outline.baseline, line.outline.polygon) if line.outline else ((), ())
    straightening = line.straightening
    found_shapes = (
        (straightening.baseline, straightening.polygon) if straightening else (np.empty(0), np.empty(0))
    )
    shapes = []
    for given_points, found_cells in zip(given_shapes, found_shapes, strict=True):
        if len(given_points):
            shapes.append(np.asarray(given_points, float))
        else:
            shapes.append(np.rint(np.reshape(found_cells, (-1, 2)) * step).clip(0, size))
    return shapes


def check_letter_count(count: int) -> None:
    if count > MAX_LETTERS:
        raise ArabsegError("the page holds more than the limit of {limit} letters", limit=MAX_LETTERS)


def with_lines(
    image: WordImage, result: Segmentation, counts_and_warnings: Iterable[tuple[int, tuple[str, ...]]]
) -> Segmentation:
    """Add a page's lines, given the number of letters and the warnings of each line that has ink."""
    remaining = iter(counts_and_warnings)
    if not image.is_page:
        _, warnings = next(remaining)
        return replace(result, warnings=warnings)
    lines = []
    first = 0
    for line in image.lines:
        count, warnings = next(remaining) if line.straightening else (0, ())
        baseline, polygon = map(as_points, _outline(line, image.step, image.size))
        lines.append(Line(baseline, polygon, first, first + count, warnings))
        first += count
    warnings = tuple(dict.fromkeys(warning for line in lines for warning in line.warnings))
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
        letters = result.owner[straightening.level_cells]
        owner[straightening.rows, straightening.columns] = np.where(
            letters >= 0, letters + len(labels), NOISE
        )
        own_cuts = list(result.cuts)
        if result.letters:
            own_cuts.append(line_end(result.letters[-1].box))
        for cut in own_cuts:
            cuts.append(
                replace(cut, points=as_points(straightening.to_page(np.array(cut.points) / step) * step))
            )
        labels += result.labels
    whole = replace(
        image.uncut,
        owner=owner,
        cuts=tuple(cuts[:-1]),
        labels=tuple(labels),
        misfits=tuple(misfit for result in results for misfit in result.misfits),
        verdicts=tuple(verdict for result in results for verdict in result.verdicts),
    )
    return with_lines(image, whole, ((len(result.labels), result.warnings) for result in results))


def lines_of(segmentation: Segmentation) -> tuple[Line, ...]:
    """List a page's lines. A lone word or line, such as one page of a PDF may hold, counts as one line."""
    if segmentation.lines or not segmentation.labels:
        return segmentation.lines
    rows, columns = np.nonzero(segmentation.owner >= 0)
    letter_height = max(4.0, 3 * float(rows.std()))  # a rough one will do
    straightening = Straightening(rows, columns, letter_height)
    baseline, polygon = (
        as_points(np.rint(points * segmentation.step).clip(0, segmentation.size))
        for points in (straightening.baseline, straightening.polygon)
    )
    return (Line(baseline, polygon, 0, len(segmentation.labels), segmentation.warnings),)


def segment_by_lines(image: WordImage, segment: SegmentLines, trace: Trace | None) -> Segmentation:
    """Segment an image line by line, and gather the results in its own pixels.

    `segment` is given all the lines that have ink, straightened, and a trace for each.
    """
    if image.lines and image.lines[0].image is image:  # a lone word or line that needs no straightening
        return segment([image], [trace])[0]
    lines_with_ink = [line for line in image.lines if line.straightening]
    straightenings = [line.straightening for line in lines_with_ink if line.straightening]
    traces = [None if trace is None else line_trace(image, line) for line in lines_with_ink]
    results = segment([line.image for line in lines_with_ink], traces) if lines_with_ink else []
    segmentation = _gather(image, straightenings, results)
    if trace is not None:
        add_line_traces(
            trace,
            image,
            [
                (straightening, own_trace)
                for straightening, own_trace in zip(straightenings, traces, strict=True)
                if own_trace
            ],
        )
    return segmentation
