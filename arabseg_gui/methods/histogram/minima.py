"""Judging a local minimum of the vertical histogram (sections 3.3.4 and 5)."""

import numpy as np

from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.methods.common.proposal import CutProposal
from arabseg_gui.methods.histogram.params import Params


def judge_minimum(
    subword: SubWord, line: np.ndarray, valley_density: np.ndarray, params: Params, weight: float = 1.0
) -> CutProposal:
    """Propose a cut at a minimum, kept or rejected by the rules.

    `line` is the vertical cut, as two points (x, y) in the frame. `valley_density` is the histogram in the
    columns of the minimum. The confidence is `weight` for a cut on the baseline, and falls with the distance
    from it.
    """
    top, bottom = subword.spine  # the rows of the main stroke in each column
    line_x = line[0, 0]
    column = int(line_x) - subword.x
    lowest_density = valley_density.min()
    limit = params.threshold * subword.stroke
    stroke_middle = (top[column] + bottom[column]) / 2
    offset = (stroke_middle - subword.baseline) / subword.letter_height
    nearness = max(0.0, 1 - (offset / 0.5) ** 2)  # 1 on the baseline, and 0 half a letter height from it
    proposal = CutProposal(
        line,
        "Local minimum under the threshold",
        confidence=weight * nearness,
        numbers={
            "Density": lowest_density / subword.stroke,  # in stroke widths, as the plot and the parameter are
            "Threshold": params.threshold,
            "Below the baseline": offset,
            "Length": len(valley_density) / subword.stroke,
        },
    )
    if lowest_density > limit:
        proposal.reject("Density above the threshold")
    elif proposal.confidence < params.min_confidence:
        proposal.reject("Confidence too low", {"Least confidence": params.min_confidence})
    return proposal
