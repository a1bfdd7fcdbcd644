"""Segmentation by structural features and guiding-pixel paths (Bahashwan, Abu-Bakar and Sheikh)."""

from collections.abc import Mapping

import numpy as np

from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.guiding import guiding_map
from arabseg_gui.imaging.subwords import SubWord
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.common import script
from arabseg_gui.methods.common.assembly import assemble
from arabseg_gui.methods.common.network import load_networks
from arabseg_gui.methods.common.proposal import Proposal, merge_clusters
from arabseg_gui.methods.common.severing import Chain, sever
from arabseg_gui.methods.structural import overlays
from arabseg_gui.methods.structural.candidates import Weighed, weigh
from arabseg_gui.methods.structural.features import CORNERS, JUNCTIONS, network_for
from arabseg_gui.methods.structural.params import Params
from arabseg_gui.methods.structural.points import Point

__all__ = ["MODEL_FILE", "NETWORKS", "Params", "segment"]

MODEL_FILE = "structural.npz"
NETWORKS = (CORNERS, JUNCTIONS)

_SAME_JOIN = 0.1
"""Letter heights."""


def _verify(weighed: list[Weighed], model: Mapping[str, np.ndarray], acceptance: float) -> None:
    for network in NETWORKS:
        own = [each for each in weighed if each.features is not None and network_for(each.site) is network]
        if not own:
            continue
        scores = network.run(model, np.array([each.features for each in own]))
        for each, score in zip(own, scores.tolist(), strict=True):
            each.proposal.confidence = score
            each.proposal.numbers["Acceptance"] = acceptance
            if score < acceptance:
                each.proposal.reject("Refused by the network")


def _one_cut_to_a_join(subword: SubWord, proposals: list[Proposal]) -> Chain:
    """The points at both ends of a joining stroke stand for the same cut."""
    merge_clusters(proposals, _SAME_JOIN * subword.letter_height)
    return script.reject_plain_strokes(sever(subword, proposals))


def segment(image: WordImage, params: Params, trace: Trace | None) -> Segmentation:
    frame, model = image.frame, load_networks(params.model, "structural", NETWORKS)
    guides, chains = guiding_map(frame.skeleton), []
    located: list[tuple[SubWord, Point]] = []
    for subword in frame.subwords:
        points, weighed = weigh(frame, subword, guides, params)
        _verify(weighed, model, params.acceptance)
        chain = _one_cut_to_a_join(subword, [each.proposal for each in weighed])
        chains.append(script.rejoin_teeth(script.reject_tail(chain)) if params.script_rules else chain)
        if trace is not None:
            located += [(subword, point) for point in points]
            for site, proposal, _ in weighed:
                own = overlays.point_layers(frame, [(subword, site.point)])
                proposal.layers = overlays.path_layers(frame, [site.point]) + own
    if trace is not None:
        trace.stages.append(overlays.guide_stage(frame, guides))
        trace.layers += overlays.path_layers(frame, (point for _, point in located))
        trace.layers += overlays.point_layers(frame, located)
    return assemble(image, chains, trace)
