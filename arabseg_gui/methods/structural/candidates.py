"""Every candidate of a word, with its features and what the heuristic rules say of it."""

from typing import NamedTuple

import numpy as np

from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.methods.common.proposal import CutProposal
from arabseg_gui.methods.structural.features import FeatureExtractor, paper_vector
from arabseg_gui.methods.structural.params import Params
from arabseg_gui.methods.structural.points import Point, Site, find_points, find_sites, point_sites
from arabseg_gui.methods.structural.rules import broken_rule

ON_LOOP = "Every stroke from it is part of a loop"


class SiteCandidate(NamedTuple):
    """A site (a place for a cut, near a point of the skeleton) with its proposed cut and its features."""

    site: Site
    proposal: CutProposal
    features: np.ndarray | None
    """The network's input, unless a rule has removed the candidate."""


def find_candidates(
    frame: Frame, subword: SubWord, guides: np.ndarray, params: Params
) -> tuple[list[Point], list[SiteCandidate]]:
    """Find the points of a sub-word's skeleton, propose cuts near them, and apply the heuristic rules.

    `guides` is the frame's `guiding_map`. The networks have not scored the cuts yet, so each has a confidence
    of 0. Those that a rule rejects get no features.
    """
    skeleton = frame.skeleton[subword.window] & subword.mask
    points = find_points(subword, skeleton, guides, params.chord)
    sites = point_sites(subword, points) if params.as_published else find_sites(subword, points)
    if not sites:
        return points, []
    extractor = FeatureExtractor(subword, skeleton)
    candidates = []
    for site in sites:
        named = extractor.named(site)
        proposal = CutProposal(site.line, "Accepted by the network", confidence=0.0, numbers=named)
        if params.rules and (rule := broken_rule(site, subword, params)):
            proposal.reject(rule)
        if site.arm.on_loop:
            proposal.reject(ON_LOOP)
        features = None
        if proposal.kept:
            features = paper_vector(named) if params.as_published else extractor.vector(site, named)
        candidates.append(SiteCandidate(site, proposal, features))
    return points, candidates
