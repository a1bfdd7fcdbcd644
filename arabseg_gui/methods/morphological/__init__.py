"""Segmentation of sub-words and of stacked ligatures by morphological features."""

from collections.abc import Iterator

from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.ink.morphology import mark_pieces
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.common.assembly import assemble
from arabseg_gui.methods.common.published import paper_image
from arabseg_gui.methods.morphological import marks, overlays, published
from arabseg_gui.methods.morphological.cutting import cut_subword, thin_projection
from arabseg_gui.methods.morphological.features import find_descenders, find_features
from arabseg_gui.methods.morphological.ligatures import cut_ligatures
from arabseg_gui.methods.morphological.params import Params

__all__ = ["Params", "segment"]


def _analyse(frame: Frame, params: Params) -> Iterator[overlays.SubWordFindings]:
    """Find each sub-word's features and cut it, in the default mode."""
    for piece in frame.subwords:
        subword, classes = marks.prepare(piece)
        skeleton = frame.skeleton[subword.window] & subword.mask
        features = find_features(subword, skeleton, params.least_cavity) + find_descenders(subword)
        projection = thin_projection(subword, skeleton)
        chain = cut_subword(subword, projection, features, params.script_rules)
        if params.ligatures:
            chain = cut_ligatures(chain, skeleton)
        yield overlays.SubWordFindings(chain, skeleton, projection, features, classes)


def segment(image: WordImage, params: Params, trace: Trace | None) -> Segmentation:
    """Cut each sub-word to the right of its loops, cavities and end points, then between stacked letters."""
    if params.as_published:
        image = paper_image(image, mark_pieces, trace)
        analyses = list(published.analyse(image.frame, params))
    else:
        analyses = list(_analyse(image.frame, params))
    if trace is not None:
        overlays.draw(image.frame, analyses, trace)
    return assemble(image, [each.chain for each in analyses], trace)
