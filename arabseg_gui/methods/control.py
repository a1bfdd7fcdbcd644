"""A control with no paper behind it: cut every thin run of ink, then apply the rules of the script.

The five published methods share these steps and rules. So a score above this one is due to the method itself.
"""

from dataclasses import dataclass

from arabseg_gui.core.params import param
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.imaging.ink.morphology import runs
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.common import script
from arabseg_gui.methods.common.assembly import assemble
from arabseg_gui.methods.common.proposal import CutProposal
from arabseg_gui.methods.common.severing import sever


@dataclass(frozen=True)
class Params:
    threshold: float = param(
        1.8, "Density threshold", "The thickest a join may be, in stroke widths.", 0.5, 5.0
    )
    position: float = param(
        0.25, "Position", "Where a join is cut, from its left end (0) to its right (1).", 0.0, 1.0
    )
    script_rules: bool = param(
        True, "Rules of the script", "Undo cuts in tails and between the teeth of س and ص."
    )


def _thin_runs(subword: SubWord, params: Params) -> list[CutProposal]:
    """Propose a cut in each thin run of ink.

    A run is a stretch of columns in which the main stroke is thin. It cannot lie between two letters if it
    reaches an end of the sub-word, or is under half a stroke width long.
    """
    top, bottom = subword.spine  # of the main stroke in each column
    is_thin = bottom - top <= params.threshold * subword.stroke
    proposals = []
    for start, stop in runs(is_thin):
        is_inside = start > 0 and stop < len(top)
        if is_inside and stop - start >= subword.stroke / 2:
            cut_offset = params.position * (stop - 1 - start)
            column = start + int(cut_offset + 0.5)  # rounded to the nearest column
            line = subword.upright_cut(column)
            proposals.append(CutProposal(line, "A thin run of ink", numbers={"Length": stop - start}))
    return proposals


def segment(image: WordImage, params: Params, trace: Trace | None) -> Segmentation:
    chains = [sever(subword, _thin_runs(subword, params)) for subword in image.frame.subwords]
    if params.script_rules:
        chains = [script.apply_rules(chain) for chain in chains]
    return assemble(image, chains, trace)
