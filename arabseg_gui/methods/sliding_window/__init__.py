"""Segmentation by blocks sliding over the vertical projection (Zennaki, Sadouni and Mamouni).

Here a block is a window of a few columns, and a fall is a drop in the mean ink from one block to a later one.
"""

from collections.abc import Sequence

import numpy as np

from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Profile, Stage, Trace
from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.features.subwords import Mark, Piece, SubWord
from arabseg_gui.imaging.ink.morphology import strokes_crossed
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.common import drawing, script
from arabseg_gui.methods.common.assembly import assemble
from arabseg_gui.methods.common.profiles import column_profile, descent_by_column
from arabseg_gui.methods.common.proposal import CutProposal, merge_clusters, not_rejected
from arabseg_gui.methods.common.published import paper_image, with_marks
from arabseg_gui.methods.common.severing import Chain, sever
from arabseg_gui.methods.sliding_window import published
from arabseg_gui.methods.sliding_window.params import Params, scaled
from arabseg_gui.methods.sliding_window.stuck_marks import release_marks

__all__ = ["Params", "segment"]

_THICKEST = 1.6
"""Stroke widths. A thicker stroke is not a join between two letters."""
_OVERHEAD = 0.4
"""Letter heights. Ink that is higher above the main stroke, such as the bar of ك, is no transition."""
_THIN_JOIN = 1.25
"""Stroke widths. A thicker join gets a lower confidence."""


def projection(subword: SubWord, as_published: bool) -> np.ndarray:
    """Count the ink in each column.

    The default mode fills the loops first. It also adds the main stroke's depth under the baseline, so that
    the thin tail of ر gives a peak.
    """
    if as_published:
        return np.asarray(np.count_nonzero(subword.mask, axis=0))
    return np.asarray(np.count_nonzero(subword.filled, axis=0) + descent_by_column(subword))


def block_means(values: np.ndarray, block: int, step: int) -> np.ndarray:
    """Average the values in a block that slides from left to right, `step` columns at a time."""
    sum_before = np.concatenate([[0], np.cumsum(values)])  # entry k is the sum of the first k values
    block_sums = sum_before[block:] - sum_before[:-block]  # for a block that starts at each column
    return np.asarray(block_sums[::step] / block)


def decreases(means: np.ndarray, threshold: float) -> list[tuple[int, float]]:
    """Find each fall of more than `threshold`: the index of the block that ends it, and its size.

    A fall is measured from the highest mean since the last fall. It goes on while the next mean is lower by
    more than a quarter of `threshold`.
    """
    falls = []
    levels = means.tolist()
    peak = 0.0
    for index, level in enumerate(levels):
        peak = max(peak, level)
        is_last = index == len(levels) - 1
        still_falling = not is_last and level - levels[index + 1] > threshold / 4
        if peak - level > threshold and not still_falling:
            falls.append((index, peak - level))
            peak = level
    return falls


def local_search(values: np.ndarray, column: int, reach: int, slack: float = 0.0) -> int:
    """Move from `column` to the nearest low point of `values` within `reach` columns, and return it.

    A value counts as low if it is at most `slack` above the smallest one in that range.
    """
    first = max(0, column - reach)
    window = values[first : column + reach + 1]
    is_low = window <= window.min() + slack
    low_columns = first + np.flatnonzero(is_low)
    distances = np.abs(low_columns - column)
    return int(low_columns[distances.argmin()])


def _transitions(subword: SubWord, column: int, as_published: bool) -> int:
    """Count the changes between paper and ink down a column.

    The default mode ignores ink that lies high above the main stroke.
    """
    highest_row = 0
    if not as_published:
        top, _ = subword.spine
        highest_row = max(0, int(top[column] - _OVERHEAD * subword.letter_height))
    one_column = subword.mask[highest_row:, column : column + 1]
    strokes = int(strokes_crossed(one_column)[0])
    return 2 * strokes  # one change into each stroke, and one out of it


def _judge(subword: SubWord, column: int, moved: int, fall: float, params: Params) -> CutProposal:
    """Propose a cut at a column, kept or rejected by the rules.

    `fall` is the size of the decrease before it. `moved` is how many columns the local search moved the cut.
    """
    top, bottom = subword.spine  # the rows of the main stroke in each column
    middle = (top[column] + bottom[column]) / 2
    offset = (middle - subword.baseline) / subword.letter_height
    transitions = _transitions(subword, column, params.as_published)
    thickness = (bottom[column] - top[column]) / subword.stroke
    numbers: dict[str, float | str] = {
        "Decrease": fall / subword.stroke,
        "Threshold": params.threshold,
        "Moved by the search": moved,
        "Below the baseline": offset,
        "Transitions": transitions,
        "Thickness in strokes": thickness,
    }
    least_fall = params.threshold * subword.stroke
    thinness = min(1.0, _THIN_JOIN / thickness)
    fall_strength = 1 - 0.5 * least_fall / fall  # 0.5 for a fall at the threshold, and near 1 for a large one
    proposal = CutProposal(
        subword.upright_cut(column), "A decrease above the threshold", thinness * fall_strength, numbers
    )
    if abs(offset) > params.baseline_distance:
        proposal.reject("Too far from the baseline")
    elif transitions > params.transitions:
        proposal.reject("Too many transitions")
    elif params.script_rules and not params.as_published and thickness > _THICKEST:
        proposal.reject("Too thick for a join")
    return proposal


def _points(frame: Frame, subword: SubWord, params: Params, for_trace: bool) -> list[CutProposal]:
    """Propose a cut after each fall in the amount of ink per column.

    The amounts are averaged in a sliding window, which is called a block. Each cut starts in the middle of
    the block that ends a fall, and moves to a low column nearby. With `for_trace`, each proposal gets a layer
    that shows its block.
    """
    block, step = params.block_and_step(subword)
    if params.as_published:
        find_decreases = published.decreases
        slack = 0.0
        cluster_width = subword.stroke
    else:
        find_decreases = decreases
        slack = 0.25 * subword.stroke  # the local search takes a column this much higher as just as low
        cluster_width = block
    values = projection(subword, params.as_published)
    means = block_means(values, block, step)
    proposals = []
    for index, fall in find_decreases(means, params.threshold * subword.stroke):
        left = index * step
        middle = left + block // 2
        column = local_search(values, middle, scaled(params.search, subword), slack)
        proposal = _judge(subword, column, moved=column - middle, fall=fall, params=params)
        if for_trace:
            window = drawing.box(left, 0, left + block, len(subword.mask)) + subword.corner
            proposal.layers = drawing.layers(frame, "Its block", "regions", [window], drawing.SKY)
        proposals.append(proposal)
    merge_clusters(proposals, cluster_width)
    return proposals


def _components_stage(frame: Frame, subwords: list[SubWord], stuck: list[Mark]) -> Stage:
    """Make a picture of the sub-words, in two alternating colours, and of the marks.

    `stuck` are the marks that touched a letter and were taken off it.
    """

    def painted(pieces: Sequence[Piece]) -> np.ndarray:
        return frame.paint((piece, piece.mask) for piece in pieces)

    components = {
        "Odd components": (painted(subwords[::2]), drawing.BLUE),
        "Even components": (painted(subwords[1::2]), drawing.GREEN),
        "Marks": (frame.marks, drawing.ORANGE),
        "Stuck marks": (painted(stuck), drawing.RED),
    }
    return frame.stage("Components and marks", components)


def _means_by_column(subword: SubWord, values: np.ndarray, params: Params) -> np.ndarray:
    """Give each column of a projection the mean of the block whose middle is nearest."""
    block, step = params.block_and_step(subword)
    means = block_means(values, block, step)
    if not len(means):  # the sub-word is narrower than one block
        return values
    from_first_middle = np.arange(len(values)) - block // 2
    nearest = (from_first_middle + step // 2) // step  # divided by the step, and rounded
    return np.asarray(means[nearest.clip(0, len(means) - 1)])


def _profiles(frame: Frame, chains: list[Chain], params: Params) -> list[Profile]:
    """Make two profiles for the trace: the projection, and the means of the blocks.

    The first is marked at the cuts, and the second where each local search began.
    """
    projections = [(chain.subword, projection(chain.subword, params.as_published)) for chain in chains]
    means = [(subword, _means_by_column(subword, values, params)) for subword, values in projections]
    points = [proposal for chain in chains for proposal in chain.proposals]
    before_search = [point.x - float(point.numbers["Moved by the search"]) for point in points]
    kept_columns = [point.x for point in not_rejected(points)]
    return [
        column_profile(frame, "Vertical projection", projections, marked=kept_columns),
        column_profile(frame, "Block means", means, marked=before_search),
    ]


def _draw(frame: Frame, chains: list[Chain], stuck: list[Mark], params: Params, trace: Trace) -> None:
    """Add the components, the projections, the band around the baseline and the marks to the trace."""
    subwords = [chain.subword for chain in chains]
    trace.stages.append(_components_stage(frame, subwords, stuck))
    trace.profiles += _profiles(frame, chains, params)
    reach = params.baseline_distance * subwords[0].letter_height
    band = drawing.box(0, frame.baseline - reach, frame.ink.shape[1], frame.baseline + reach)
    top_edge = band[:2]
    bottom_edge = band[2:]
    trace.layers += drawing.layers(frame, "Near the baseline", "paths", [top_edge, bottom_edge], drawing.SKY)
    links = []  # a line from each mark to the ink that it belongs to
    for subword in subwords:
        for mark in subword.marks:
            row, column = mark.anchor
            links.append([mark.centre, subword.corner + (column, row) + 0.5])
    trace.layers += drawing.layers(frame, "Marks given back", "paths", links, drawing.ORANGE)


def _undo_cuts(chain: Chain, params: Params) -> Chain:
    """Undo the cuts that lie inside a letter, by the rules that `params` turns on."""
    if params.as_published:
        return published.rebuild_seen(chain) if params.rebuild_seen else chain
    if params.script_rules:
        chain = script.reject_tail(script.reject_plain_strokes(chain))
    return script.rejoin_teeth(chain) if params.rebuild_seen else chain


def segment(image: WordImage, params: Params, trace: Trace | None) -> Segmentation:
    """Take off the marks that touch a letter, cut where the ink per column falls, and undo wrong cuts."""
    if params.as_published:
        image = paper_image(image, published.diacritics, trace)
    frame = image.frame
    chains = []
    stuck: list[Mark] = []
    for subword in frame.subwords:
        if params.stuck_marks:
            subword, released = release_marks(subword, frame.skeleton[subword.window])
            if released and params.as_published:  # attach the marks again, by the paper's rule
                (subword,) = with_marks([subword], subword.marks)
            stuck += released
        proposals = _points(frame, subword, params, for_trace=trace is not None)
        chains.append(_undo_cuts(sever(subword, proposals), params))
    if trace is not None:
        _draw(frame, chains, stuck, params, trace)
    return assemble(image, chains, trace)
