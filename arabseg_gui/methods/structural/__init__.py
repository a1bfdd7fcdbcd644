"""Segmentation by structural features and guiding-pixel paths (Bahashwan, Abu-Bakar and Sheikh)."""

from collections.abc import Mapping

import cv2
import numpy as np

from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.features.guiding_pixels import guiding_map
from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.imaging.ink.morphology import thin
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.common import script
from arabseg_gui.methods.common.assembly import assemble
from arabseg_gui.methods.common.network import load_networks
from arabseg_gui.methods.common.proposal import CutProposal, merge_clusters
from arabseg_gui.methods.common.published import paper_image
from arabseg_gui.methods.common.severing import Chain, sever
from arabseg_gui.methods.structural import overlays
from arabseg_gui.methods.structural.candidates import SiteCandidate, find_candidates
from arabseg_gui.methods.structural.features import network_for, networks
from arabseg_gui.methods.structural.params import Params
from arabseg_gui.methods.structural.points import Point

__all__ = ["MODEL_FILE", "Params", "networks", "prepare_image", "segment"]

MODEL_FILE = "structural.npz"

_SAME_JOIN = 0.1
"""Letter heights within which two cuts count as one."""
_PAPER_ACCEPTANCE = 0.5
"""The least score that keeps a cut, as published: the middle of a network's range, which is 0 to 1."""


def _off_the_baseline(labels: np.ndarray, stats: np.ndarray, stroke: float, baseline: int) -> np.ndarray:
    """Tell for each piece of ink whether it lies wholly above or below the baseline.

    Such a piece is a mark (section 4.1). This is a `MarkRule`, so some arguments are not used. `stats` is
    OpenCV's table: a row for the paper, and then one for each piece.
    """
    stats_without_background = stats[1:]
    top = stats_without_background[:, cv2.CC_STAT_TOP]
    height = stats_without_background[:, cv2.CC_STAT_HEIGHT]
    return np.asarray((baseline < top) | (top + height <= baseline))


def _smooth_and_dilate(ink: np.ndarray) -> np.ndarray:
    """Even out the edges of the ink and thicken it by a pixel, as the paper's images were (section 4.1)."""
    smooth = cv2.medianBlur(ink.view(np.uint8), 3)
    # The median erases very thin strokes, so the skeleton is added back.
    smooth |= thin(ink)
    cross = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
    return np.asarray(cv2.dilate(smooth, cross), bool)


def prepare_image(image: WordImage, as_published: bool, trace: Trace | None) -> WordImage:
    """Prepare the image as the paper does if `as_published` is set. Otherwise return it unchanged."""
    if not as_published:
        return image
    return paper_image(image, _off_the_baseline, trace, clean=_smooth_and_dilate)


def _verify(candidates: list[SiteCandidate], model: Mapping[str, np.ndarray], params: Params) -> None:
    """Score each candidate that no rule has rejected, and reject it if its network's score is too low.

    One network scores the corners, and another the junctions. The proposals are changed in place.
    """
    acceptance = _PAPER_ACCEPTANCE if params.as_published else params.acceptance
    for network in networks(params.as_published):
        for_network = [
            candidate
            for candidate in candidates
            if candidate.features is not None and network_for(candidate.site, params.as_published) is network
        ]
        if not for_network:
            continue
        inputs = np.array([candidate.features for candidate in for_network])  # candidates x features
        scores = network.run(model, inputs)
        for candidate, score in zip(for_network, scores.tolist(), strict=True):
            candidate.proposal.confidence = score
            candidate.proposal.numbers["Acceptance"] = acceptance
            if score < acceptance:
                candidate.proposal.reject("Refused by the network")


def _cut(subword: SubWord, proposals: list[CutProposal], params: Params) -> Chain:
    """Cut a sub-word at the accepted proposals. The default mode then undoes the cuts inside letters."""
    if params.as_published:
        return sever(subword, proposals)
    # The points at both ends of a short joining stroke propose nearly the same cut.
    merge_clusters(proposals, _SAME_JOIN * subword.letter_height)
    chain = script.reject_plain_strokes(sever(subword, proposals))
    if params.script_rules:
        chain = script.reject_tail(chain)
        chain = script.rejoin_teeth(chain)
    return chain


def segment(image: WordImage, params: Params, trace: Trace | None) -> Segmentation:
    """Find candidates on each sub-word's skeleton, and cut at those that the networks accept."""
    image = prepare_image(image, params.as_published, trace)
    frame = image.frame
    model = load_networks(params.model, "structural", networks(params.as_published))
    guides = guiding_map(frame.skeleton)
    chains = []
    all_points: list[tuple[SubWord, Point]] = []
    for subword in frame.subwords:
        points, candidates = find_candidates(frame, subword, guides, params)
        _verify(candidates, model, params)
        chains.append(_cut(subword, [each.proposal for each in candidates], params))
        if trace is not None:
            all_points += [(subword, point) for point in points]
            for site, proposal, _ in candidates:
                own_layers = overlays.point_layers(frame, [(subword, site.point)])
                proposal.layers = overlays.path_layers(frame, [site.point]) + own_layers
    if trace is not None:
        trace.stages.append(overlays.guide_stage(frame, guides))
        trace.layers += overlays.path_layers(frame, (point for _, point in all_points))
        trace.layers += overlays.point_layers(frame, all_points)
    return assemble(image, chains, trace)
