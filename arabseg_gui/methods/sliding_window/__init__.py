"""Segmentation by blocks sliding over the vertical projection (Zennaki, Sadouni and Mamouni)."""

import numpy as np

from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.features.subwords import Mark, SubWord
from arabseg_gui.imaging.ink.morphology import strokes_crossed
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.common import drawing, script
from arabseg_gui.methods.common.assembly import assemble
from arabseg_gui.methods.common.profiles import column_profile
from arabseg_gui.methods.common.proposal import CutProposal, merge_clusters, standing
from arabseg_gui.methods.common.published import paper_image, with_marks
from arabseg_gui.methods.common.severing import Chain, sever
from arabseg_gui.methods.sliding_window import published
from arabseg_gui.methods.sliding_window.params import Params, scaled
from arabseg_gui.methods.sliding_window.stuck_marks import release_marks

__all__ = ["Params", "segment"]

_THICKEST = 1.6
"""Stroke widths."""
_OVERHEAD = 0.4
"""Letter heights above a stroke beyond which other ink, such as the bar of ك, is no transition."""


def projection(subword: SubWord, as_published: bool) -> np.ndarray:
    """Count the ink by column. The default fills loops, and adds depth so that ر shows like a tooth."""
    if as_published:
        return np.asarray(np.count_nonzero(subword.mask, axis=0))
    top, _ = subword.spine
    sunk = np.maximum(0, top - subword.baseline - 0.12 * subword.letter_height)
    return np.asarray(np.count_nonzero(subword.filled, axis=0) + sunk)


def block_means(values: np.ndarray, block: int, step: int) -> np.ndarray:
    """Average the values in a block that slides from left to right, `step` columns at a time."""
    sums = np.concatenate([[0], np.cumsum(values)])
    return np.asarray((sums[block:] - sums[:-block])[::step] / block)


def decreases(means: np.ndarray, threshold: float) -> list[tuple[int, float]]:
    """Find each fall of more than `threshold`: the index of the block that ends it, and its size."""
    found = []
    levels = means.tolist()
    peak = 0.0
    for index, level in enumerate(levels):
        peak = max(peak, level)
        still_falling = index + 1 < len(levels) and level - levels[index + 1] > threshold / 4
        if peak - level > threshold and not still_falling:
            found.append((index, peak - level))
            peak = level
    return found


def local_search(values: np.ndarray, column: int, reach: int, slack: float = 0.0) -> int:
    """Find the nearest column whose value is at most `slack` above the smallest within `reach`."""
    first = max(0, column - reach)
    window = values[first : column + reach + 1]
    lowest = np.flatnonzero(window <= window.min() + slack) + first
    return int(lowest[np.abs(lowest - column).argmin()])


def _points(frame: Frame, subword: SubWord, params: Params, drawn: bool) -> list[CutProposal]:
    """Propose a cut after each fall of the projection. With `drawn`, each gets its block for the trace."""
    plain = params.as_published
    block, step = params.block_and_step(subword)
    values = projection(subword, plain)
    top, bottom = subword.spine
    unit = subword.letter_height
    if plain:
        find_decreases = published.decreases
        slack = 0.0
        overhead: float = len(subword.mask)
    else:
        find_decreases = decreases
        slack = 0.25 * subword.stroke
        overhead = _OVERHEAD * unit
    limit = params.threshold * subword.stroke
    proposals = []
    for index, fall in find_decreases(block_means(values, block, step), limit):
        first = index * step + block // 2
        column = local_search(values, first, scaled(params.search, subword), slack)
        offset = ((top[column] + bottom[column]) / 2 - subword.baseline) / unit
        highest_row = max(0, int(top[column] - overhead))
        crossed = strokes_crossed(subword.mask[highest_row:, column : column + 1])
        transitions = 2 * int(crossed[0])
        thickness = (bottom[column] - top[column]) / subword.stroke
        numbers: dict[str, float | str] = {
            "Decrease": fall / subword.stroke,
            "Threshold": params.threshold,
            "Moved by the search": column - first,
            "Below the baseline": offset,
            "Transitions": transitions,
            "Thickness in strokes": thickness,
        }
        confidence = min(1.0, 1.25 / thickness) * (1 - 0.5 * limit / fall)  # a thin join, after a deep fall
        proposal = CutProposal(
            subword.upright_cut(column), "A decrease above the threshold", confidence, numbers
        )
        if abs(offset) > params.baseline_distance:
            proposal.reject("Too far from the baseline")
        elif transitions > params.transitions:
            proposal.reject("Too many transitions")
        elif params.script_rules and not plain and thickness > _THICKEST:
            proposal.reject("Too thick for a join")
        if drawn:
            window = drawing.box(index * step, 0, index * step + block, len(subword.mask)) + subword.corner
            proposal.layers = drawing.layers(frame, "Its block", "regions", [window], drawing.SKY)
        proposals.append(proposal)
    merge_clusters(proposals, subword.stroke if plain else block)
    return proposals


def _draw(frame: Frame, chains: list[Chain], stuck: list[Mark], params: Params, trace: Trace) -> None:
    """Add the components, the projections, the band around the baseline and the marks to the trace."""
    subwords = [chain.subword for chain in chains]
    components = {
        "Odd components": (frame.paint((part, part.mask) for part in subwords[::2]), drawing.BLUE),
        "Even components": (frame.paint((part, part.mask) for part in subwords[1::2]), drawing.GREEN),
        "Marks": (frame.marks, drawing.ORANGE),
        "Stuck marks": (frame.paint((mark, mark.mask) for mark in stuck), drawing.RED),
    }
    trace.stages.append(frame.stage("Components and marks", components))
    values = []
    falls = []
    for part in subwords:
        own = projection(part, params.as_published)
        block, step = params.block_and_step(part)
        means = block_means(own, block, step)
        # For each column, the block whose middle is nearest.
        nearest = ((np.arange(len(own)) - block // 2 + step // 2) // step).clip(0, len(means) - 1)
        values.append((part, own))
        falls.append((part, means[nearest] if len(means) else own))
    points = [proposal for chain in chains for proposal in chain.proposals]
    before_search = [point.x - float(point.numbers["Moved by the search"]) for point in points]
    kept_columns = [point.x for point in standing(points)]
    trace.profiles.append(column_profile(frame, "Vertical projection", values, marked=kept_columns))
    trace.profiles.append(column_profile(frame, "Block means", falls, marked=before_search))
    reach = params.baseline_distance * subwords[0].letter_height
    band = drawing.box(0, frame.baseline - reach, frame.ink.shape[1], frame.baseline + reach)
    trace.layers += drawing.layers(frame, "Near the baseline", "paths", [band[:2], band[2:]], drawing.SKY)
    links = ([mark.centre, part.corner + mark.anchor[::-1] + 0.5] for part in subwords for mark in part.marks)
    trace.layers += drawing.layers(frame, "Marks given back", "paths", links, drawing.ORANGE)


def _undo_cuts(chain: Chain, params: Params) -> Chain:
    if params.as_published:
        return published.rebuild_seen(chain) if params.rebuild_seen else chain
    if params.script_rules:
        chain = script.reject_tail(script.reject_plain_strokes(chain))
    return script.rejoin_teeth(chain) if params.rebuild_seen else chain


def segment(image: WordImage, params: Params, trace: Trace | None) -> Segmentation:
    """Take the stuck marks off each sub-word, cut where its projection falls, and undo wrong cuts."""
    if params.as_published:
        image = paper_image(image, published.diacritics, trace)
    frame = image.frame
    chains = []
    stuck: list[Mark] = []
    for subword in frame.subwords:
        if params.stuck_marks:
            subword, released = release_marks(subword, frame.skeleton[subword.window])
            if released and params.as_published:
                (subword,) = with_marks([subword], subword.marks)
            stuck += released
        proposals = _points(frame, subword, params, drawn=trace is not None)
        chains.append(_undo_cuts(sever(subword, proposals), params))
    if trace is not None:
        _draw(frame, chains, stuck, params, trace)
    return assemble(image, chains, trace)
