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

SegmentLines = Callable[[Sequence[WordImage], Sequence[Trace | None]], Sequence[Segmentation]]


def _gaps(segmentation: Segmentation) -> np.ndarray:
    """Measure the white space, in pixels, between all the letters before each cut and all those after."""
    boxes = segmentation.grid_boxes * segmentation.step
    before = np.minimum.accumulate(boxes[:, 0])
    after = np.maximum.accumulate(boxes[::-1, 2])[::-1]
    return np.asarray(before[:-1] - after[1:])


def _least_space(widths: np.ndarray) -> float:
    """Choose the width that best splits sorted gaps into narrow and wide ones, by Otsu's rule.

    Widths are in letter heights. With too few gaps to judge by, a usual width is taken.
    """
    if len(widths) < 12:
        return 0.4
    # Try each place in the sorted list as the border. The best one puts the two groups furthest apart.
    narrow_counts = np.arange(1, len(widths))
    wide_counts = narrow_counts[::-1]
    narrow_sums = np.cumsum(widths)[:-1]
    narrow_means = narrow_sums / narrow_counts
    wide_means = (widths.sum() - narrow_sums) / wide_counts
    best = np.argmax(narrow_counts * wide_counts * (wide_means - narrow_means) ** 2)
    return float(np.clip(widths[best], 0.15, 0.6))


def space_by_gaps(lines: Sequence[Segmentation], letter_height: float) -> list[Segmentation]:
    """Mark the wide gaps as spaces. The page's own gaps decide what is wide."""
    gaps = [_gaps(line) / letter_height for line in lines]
    widths = np.concatenate([[], *(own[own > 0] for own in gaps)])
    wide = _least_space(np.sort(widths).clip(max=1))
    spaced = []
    for line, own in zip(lines, gaps, strict=True):
        cuts = (replace(cut, space=bool(gap > wide)) for cut, gap in zip(line.cuts, own, strict=True))
        spaced.append(replace(line, cuts=tuple(cuts)))
    return spaced


def _outline(line: LineImage, step: int, size: tuple[int, int]) -> list[np.ndarray]:
    """Give a line's baseline and polygon in pixels: those that were given, or else those that were found."""
    given = (line.outline.baseline, line.outline.polygon) if line.outline else ((), ())
    bend = line.straightening
    found = (bend.baseline, bend.polygon) if bend else (np.empty(0), np.empty(0))
    shapes = []
    for given_points, found_cells in zip(given, found, strict=True):
        if len(given_points):
            shapes.append(np.asarray(given_points, float))
        else:
            shapes.append(np.rint(np.reshape(found_cells, (-1, 2)) * step).clip(0, size))
    return shapes


def check_letter_count(count: int) -> None:
    if count > MAX_LETTERS:
        raise ArabsegError("the page holds more than the limit of {limit} letters", limit=MAX_LETTERS)


def with_lines(
    image: WordImage, result: Segmentation, inked: Iterable[tuple[int, tuple[str, ...]]]
) -> Segmentation:
    """Add a page's lines, given the number of letters and the warnings of each line that has ink."""
    remaining = iter(inked)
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
    image: WordImage, levels: Sequence[Straightening], results: Sequence[Segmentation]
) -> Segmentation:
    """Join the results of the straightened lines into one segmentation of the whole image."""
    check_letter_count(sum(len(result.labels) for result in results))
    owner = image.uncut.owner.copy()
    step = image.step
    cuts: list[Cut] = []
    labels: list[str | None] = []
    for level, result in zip(levels, results, strict=True):
        letters = result.owner[level.level_cells]
        owner[level.rows, level.columns] = np.where(letters >= 0, letters + len(labels), NOISE)
        own_cuts = list(result.cuts)
        if result.letters:
            own_cuts.append(line_end(result.letters[-1].box))
        for cut in own_cuts:
            cuts.append(replace(cut, points=as_points(level.to_page(np.array(cut.points) / step) * step)))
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
    level = Straightening(rows, columns, letter_height)
    baseline, polygon = (
        as_points(np.rint(points * segmentation.step).clip(0, segmentation.size))
        for points in (level.baseline, level.polygon)
    )
    return (Line(baseline, polygon, 0, len(segmentation.labels), segmentation.warnings),)


def segment_by_lines(image: WordImage, segment: SegmentLines, trace: Trace | None) -> Segmentation:
    """Segment an image line by line, and gather the results in its own pixels.

    `segment` is given all the lines that have ink, laid level, and a trace for each.
    """
    if image.lines and image.lines[0].image is image:
        return segment([image], [trace])[0]
    inked = [line for line in image.lines if line.straightening]
    levels = [line.straightening for line in inked if line.straightening]
    traces = [None if trace is None else line_trace(image, line) for line in inked]
    results = segment([line.image for line in inked], traces) if inked else []
    segmentation = _gather(image, levels, results)
    if trace is not None:
        add_line_traces(
            trace, image, [(level, own) for level, own in zip(levels, traces, strict=True) if own]
        )
    return segmentation
