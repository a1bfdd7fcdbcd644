"""Segmentation of sub-words and of stacked ligatures by morphological features."""

from dataclasses import dataclass

from arabseg_gui.core.params import param
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.common.assembly import assemble
from arabseg_gui.methods.morphological import marks, overlays
from arabseg_gui.methods.morphological.cutting import cut_subword
from arabseg_gui.methods.morphological.features import find_features
from arabseg_gui.methods.morphological.ligatures import cut_ligatures


@dataclass(frozen=True)
class Params:
    least_cavity: float = param(
        0.08, "Smallest cavity", "The side of the smallest that counts, in letter heights.", 0.02, 0.5
    )
    ligatures: bool = param(True, "Stacked ligatures", "Cut horizontally between stacked letters.")
    script_rules: bool = param(
        True, "Rules of the script", "Undo cuts that leave only a piece of joining stroke."
    )


def segment(image: WordImage, params: Params, trace: Trace | None) -> Segmentation:
    frame, analyses = image.frame, []
    for piece in frame.subwords:
        subword, classes = marks.prepare(piece)
        skeleton = frame.skeleton[subword.window] & subword.mask
        features = find_features(subword, skeleton, params.least_cavity)
        chain = cut_subword(subword, skeleton, features, params.script_rules)
        chain = cut_ligatures(chain, skeleton) if params.ligatures else chain
        analyses.append(overlays.Analysis(chain, skeleton, features, classes))
    if trace is not None:
        overlays.draw(frame, analyses, trace)
    return assemble(image, [each.chain for each in analyses], trace)
