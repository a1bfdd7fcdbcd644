"""Ligature detection by vertical and diagonal histograms (Al Hamad and Shehab, 2024)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arabseg_gui.core.params import param
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Profile, Trace
from arabseg_gui.imaging.frame import Frame
from arabseg_gui.imaging.shapes import runs
from arabseg_gui.imaging.subwords import SubWord
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.common import script
from arabseg_gui.methods.common.assembly import assemble
from arabseg_gui.methods.common.gaps import DIAGONALS, baseline_crossing, gap_cuts, scan_direction
from arabseg_gui.methods.common.profiles import column_profile, valleys
from arabseg_gui.methods.common.proposal import Proposal, merge_clusters
from arabseg_gui.methods.common.severing import Chain, sever

_SINKING = 0.12
"""Letter heights below the baseline at which a stroke counts as descending."""


@dataclass(frozen=True)
class Params:
    threshold: float = param(
        1.6, "Density threshold", "The thickest a join may be, in stroke widths.", 0.5, 5.0
    )
    depth: float = param(
        0.6, "Depth of a minimum", "How far the histogram must rise beside it, in stroke widths.", 0.1, 3.0
    )
    position: float = param(
        0.25, "Position", "Where a join is cut, from its left end (0) to its right (1).", 0.0, 1.0
    )
    cluster: float = param(0.08, "Cluster width", "Nearer minima are merged; in letter heights.", 0.0, 1.0)
    min_confidence: float = param(0.2, "Least confidence", "Weaker minima are dropped.", 0.0, 1.0)
    diagonals: bool = param(True, "Diagonal histograms", "Look for white gaps at 75°, 60°, 45° and 30°.")
    script_rules: bool = param(
        True, "Rules of the script", "Undo cuts in tails and between the teeth of س and ص."
    )


def _density(subword: SubWord) -> np.ndarray:
    top, bottom = subword.spine
    return np.asarray(bottom - top)


def _minima(subword: SubWord, params: Params) -> list[Proposal]:
    """From right to left."""
    density, stroke, (top, bottom) = _density(subword), subword.stroke, subword.spine
    limit, proposals = params.threshold * stroke, []
    # A stroke that sinks under the baseline, as ر does, ends a join just as a thicker one would.
    sunk = np.maximum(0, top - subword.baseline - _SINKING * subword.letter_height)
    for start, stop in reversed(valleys(density + sunk, params.depth * stroke)):
        column = start + int(params.position * (stop - 1 - start) + 0.5)
        lowest = density[start:stop].min()
        offset = ((top[column] + bottom[column]) / 2 - subword.baseline) / subword.letter_height
        thinness = min(1.0, 1.25 * stroke / lowest)
        proposal = Proposal(
            subword.upright_cut(column),
            "Local minimum under the threshold",
            thinness * max(0.0, 1 - (offset / 0.5) ** 2),
            {"Density": lowest, "Threshold": limit, "Below the baseline": offset, "Length": stop - start},
        )
        if lowest > limit:
            proposal.reject("Density above the threshold")
        elif proposal.confidence < params.min_confidence:
            proposal.reject("Confidence too low", {"Least confidence": params.min_confidence})
        proposals.append(proposal)
    return proposals


def vertical_profile(
    frame: Frame, chains: list[Chain], params: Params, gaps: Sequence[Proposal] = ()
) -> Profile:
    marked = [each.x for chain in chains for each in chain.proposals if "Density" in each.numbers]
    marked += [gap.x for gap in gaps if gap.numbers.get("Angle") == 90]
    densities = [(chain.subword, _density(chain.subword)) for chain in chains]
    return column_profile(frame, "Vertical histogram", densities, params.threshold * frame.stroke, marked)


def _diagonal_profile(frame: Frame, degrees: int) -> Profile:
    points = np.argwhere(frame.filled)[:, ::-1] + 0.5
    crossing = np.floor(baseline_crossing(points, frame.baseline + 0.5, degrees)).astype(int)
    values = np.bincount(crossing - crossing.min())
    x = np.arange(len(values)) + crossing.min() + 0.5
    dx, dy = frame.matrix[:, :2] @ scan_direction(degrees)
    return Profile(
        f"{degrees}° histogram",
        values,
        frame.to_image(np.column_stack([x, np.full(len(x), frame.baseline + 0.5)])),
        (float(dx / np.hypot(dx, dy)), float(dy / np.hypot(dx, dy))),
        marked=tuple((start + stop - 1) // 2 for start, stop in runs(values == 0)),
    )


def cut_subword(subword: SubWord, params: Params) -> Chain:
    minima = _minima(subword, params)
    merge_clusters(minima, params.cluster * subword.letter_height)
    chain = sever(subword, minima)
    return script.apply_rules(chain) if params.script_rules else chain


def segment(image: WordImage, params: Params, trace: Trace | None) -> Segmentation:
    frame = image.frame
    chains = [cut_subword(subword, params) for subword in frame.subwords]
    gaps = gap_cuts(frame.subwords, (90, *DIAGONALS) if params.diagonals else (90,))
    if trace is not None:
        trace.profiles.append(vertical_profile(frame, chains, params, gaps))
        if params.diagonals:
            trace.profiles.extend(_diagonal_profile(frame, degrees) for degrees in sorted(DIAGONALS))
    return assemble(image, chains, trace, gaps)
