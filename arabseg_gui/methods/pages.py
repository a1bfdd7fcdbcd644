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
    """For each cut, the white space in pixels between all that is read before it and all that follows."""
    boxes = segmentation.grid_boxes * segmentation.step
    before = np.minimum.accumulate(boxes[:, 0])
    after = np.maximum.accumulate(boxes[::-1, 2])[::-1]
    return np.asarray(before[:-1] - after[1:])


def space_by_gaps(lines: Sequence[Segmentation], letter_height: float) -> list[Segmentation]:
    """Mark the wide gaps as spaces. The page's own gaps say what is wide, by Otsu's rule."""
    gaps = [_gaps(line) / letter_height for line in lines]
    widths = np.sort(np.concatenate([[], *(line[line > 0] for line in gaps)])).clip(max=1)
    wide = 0.4
    if len(widths) >= 12:
        narrow = np.arange(1, len(widths))
        sums = np.cumsum(widths)[:-1]
        apart = (widths.sum() - sums) / narrow[::-1] - sums / narrow
        wide = float(np.clip(widths[(narrow * narrow[::-1] * apart**2).argmax()], 0.15, 0.6))
    return [
        replace(
            line, cuts=tuple(replace(c, space=bool(g > wide)) for c, g in zip(line.cuts, own, strict=True))
        )
        for line, own in zip(lines, gaps, strict=True)
    ]


def _outline(line: LineImage, step: int, size: tuple[int, int]) -> list[np.ndarray]:
    """The baseline and the polygon: as given, or else as found."""
    given = (line.outline.baseline, line.outline.polygon) if line.outline else ((), ())
    bend = line.straightening
    found = (bend.baseline, bend.polygon) if bend else (np.empty(0), np.empty(0))
    return [
        np.asarray(own, float) if len(own) else np.rint(np.reshape(other, (-1, 2)) * step).clip(0, size)
        for own, other in zip(given, found, strict=True)
    ]


def check_letter_count(count: int) -> None:
    if count > MAX_LETTERS:
        raise ArabsegError("the page holds more than the limit of {limit} letters", limit=MAX_LETTERS)


def with_lines(
    image: WordImage, result: Segmentation, inked: Iterable[tuple[int, tuple[str, ...]]]
) -> Segmentation:
    """Add a page's lines, given the number of letters and the warnings of each line that has ink."""
    if not image.is_page:
        return replace(result, warnings=next(iter(inked))[1])
    lines = []
    first = 0
    remaining = iter(inked)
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
    check_letter_count(sum(len(result.labels) for result in results))
    owner = image.uncut.owner.copy()
    step = image.step
    cuts: list[Cut] = []
    labels: list[str | None] = []
    for level, result in zip(levels, results, strict=True):
        letters = result.owner[level.level_cells]
        owner[level.rows, level.columns] = np.where(letters >= 0, letters + len(labels), NOISE)
        for cut in (*result.cuts, *(line_end(last.box) for last in result.letters[-1:])):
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
    """A page's lines. A lone word or line, such as one page of a PDF may hold, counts as one."""
    if segmentation.lines or not segmentation.labels:
        return segmentation.lines
    rows, columns = np.nonzero(segmentation.owner >= 0)
    level = Straightening(rows, columns, max(4.0, 3 * float(rows.std())))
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
    segmentation = _gather(image, levels, segment([line.image for line in inked], traces) if inked else [])
    if trace is not None:
        add_line_traces(
            trace, image, [(level, own) for level, own in zip(levels, traces, strict=True) if own]
        )
    return segmentation
