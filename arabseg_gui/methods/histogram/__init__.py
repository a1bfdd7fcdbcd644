"""Ligature detection by vertical and diagonal histograms (Al Hamad and Shehab, 2024)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Profile, Trace
from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.common import script
from arabseg_gui.methods.common.assembly import assemble
from arabseg_gui.methods.common.gaps import DIAGONALS, gap_cuts
from arabseg_gui.methods.common.profiles import column_profile, descent_by_column, diagonal_profile, valleys
from arabseg_gui.methods.common.proposal import CutProposal, merge_clusters
from arabseg_gui.methods.common.published import paper_image
from arabseg_gui.methods.common.severing import Chain, sever
from arabseg_gui.methods.histogram import published
from arabseg_gui.methods.histogram.minima import judge_minimum
from arabseg_gui.methods.histogram.params import Params

__all__ = ["Params", "cut_word", "prepare_image", "segment", "vertical_profile"]

_THIN_JOIN = 1.25
"""Stroke widths. A thicker join gets a lower confidence."""


def _density(subword: SubWord) -> np.ndarray:
    """Measure the thickness of the main stroke (the spine) in each column. This is the histogram."""
    top, bottom = subword.spine
    return np.asarray(bottom - top)


def _minima(subword: SubWord, params: Params) -> list[CutProposal]:
    """Propose a cut at each local minimum of a sub-word's histogram, from right to left.

    A minimum is a run of columns, from `start` to `stop`. `params.position` says where in that run to cut.
    """
    density = _density(subword)
    stroke = subword.stroke
    proposals = []
    # The tail of ر is as thin as a join. Adding its depth under the baseline makes the histogram rise there.
    descent = descent_by_column(subword)
    for start, stop in reversed(valleys(density + descent, params.depth * stroke)):
        cut_offset = params.position * (stop - 1 - start)
        line = subword.upright_cut(start + int(cut_offset + 0.5))  # rounded to the nearest column
        valley_density = density[start:stop]
        confidence = min(1.0, _THIN_JOIN * stroke / valley_density.min())
        proposals.append(judge_minimum(subword, line, valley_density, params, confidence))
    return proposals


def vertical_profile(
    frame: Frame, chains: list[Chain], params: Params, gaps: Sequence[CutProposal] = ()
) -> Profile:
    """Make the vertical histogram for the trace, with its minima and white gaps marked."""
    proposals = [proposal for chain in chains for proposal in chain.proposals]
    # Other methods add their own cuts to the chains. Only a cut at a minimum records a density.
    minima = [proposal for proposal in proposals if "Density" in proposal.numbers]
    vertical_gaps = [gap for gap in gaps if gap.numbers.get("Angle") == 90]
    marked_columns = [cut.x for cut in minima + vertical_gaps]
    densities = []
    for subword in frame.subwords:
        density = np.count_nonzero(subword.filled, axis=0) if params.as_published else _density(subword)
        densities.append((subword, density))
    threshold = params.threshold * frame.stroke
    profile = column_profile(frame, "Vertical histogram", densities, threshold, marked_columns)
    return replace(profile, stroke=frame.stroke, parameter="threshold")


def _cut_subword(subword: SubWord, params: Params) -> Chain:
    """Cut a sub-word at the minima of its histogram, and undo the cuts that lie inside a letter."""
    minima = _minima(subword, params)
    merge_clusters(minima, params.cluster * subword.letter_height)
    chain = sever(subword, minima)
    return script.apply_rules(chain) if params.script_rules else chain


def cut_word(frame: Frame, params: Params) -> tuple[list[Chain], list[CutProposal]]:
    """Cut each sub-word into a chain of blocks. Also return the cuts in the gaps between sub-words."""
    if params.as_published:
        return published.cut_word(frame, params)
    angles = (90, *DIAGONALS) if params.diagonals else (90,)
    gaps = gap_cuts(frame.subwords, angles)
    return [_cut_subword(subword, params) for subword in frame.subwords], gaps


def prepare_image(image: WordImage, as_published: bool, trace: Trace | None) -> WordImage:
    """Prepare the image as the paper does if `as_published` is set. Otherwise return it unchanged."""
    return paper_image(image, published.small_pieces, trace) if as_published else image


def segment(image: WordImage, params: Params, trace: Trace | None) -> Segmentation:
    """Cut a word at its white gaps, and at the minima of its vertical histogram."""
    image = prepare_image(image, params.as_published, trace)
    chains, gaps = cut_word(image.frame, params)
    if trace is not None:
        trace.profiles.append(vertical_profile(image.frame, chains, params, gaps))
        if params.diagonals:
            trace.profiles.extend(diagonal_profile(image.frame, degrees) for degrees in sorted(DIAGONALS))
    return assemble(image, chains, trace, gaps)
