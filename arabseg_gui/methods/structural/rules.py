"""The five heuristic rules of section 4.5.1."""

import numpy as np

from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.methods.structural.params import Params
from arabseg_gui.methods.structural.points import Arm, Point, Site, paper_pixel

TWO_LOOPS = "Rule 1: a branch point with two closed-loop paths"
CURVE_END = "Rule 2: too near the end of its curve"
MEEM_STEM = "Rule 3: the stem under a loop"
SEEN_TEETH = "Rule 4: between two short teeth with no dots"
SHALLOW = "Rule 5: a shallow corner"

_DOT_DRIFT = 0.2
"""Letter heights."""


def _past_corners(arm: Arm) -> tuple[Point, int]:
    """Follow an arm past its corners to an end or a junction. Return that point, and the pixels walked."""
    length = len(arm.pixels)
    while arm.target.kind == "corner":
        came_from = arm.pixels[-2]  # the corner's other arm does not lead back to this pixel
        arm = next(other for other in arm.target.arms if not np.array_equal(other.pixels[1], came_from))
        length += len(arm.pixels) - 1
    return arm.target, length


def _is_tooth(point: Point, longest: float) -> bool:
    """Tell whether a short free stroke stands between a branch point's two top-bound paths."""
    if point.kind != "branch" or point.count("top") != 2:
        return False
    upward_arm = min(point.arms, key=lambda arm: arm.heading[1])
    end, length = _past_corners(upward_arm)
    return end.kind == "end" and length < longest


def _is_meem_stem(point: Point, arm: Arm, near: float) -> bool:
    """Tell whether an arm is the stem that hangs down from the loop of م. `near` is in pixels."""
    beside_loop = any(len(other.pixels) <= near and other.target.count("loop") for other in point.arms)
    hangs = arm.target.kind == "end" and arm.target.x <= point.x and arm.heading[1] > 0.7
    return point.count("bottom") == 2 and point.count("top") == 1 and beside_loop and hangs


def _are_bare_teeth(pair: tuple[Point, Point], subword: SubWord, longest: float, drift: float) -> bool:
    """Tell whether two points are teeth with no dot between them, nor within `drift` pixels outside them."""
    if not all(_is_tooth(point, longest) for point in pair):
        return False
    low, high = sorted(point.x + subword.x for point in pair)
    return not any(low - drift <= mark.centre[0] <= high + drift for mark in subword.marks)


def broken_rule(site: Site, subword: SubWord, params: Params) -> str | None:
    """Name the first rule that removes a candidate, or return None."""
    point = site.point
    if point.kind == "corner":
        if point.from_curve_end < params.near * paper_pixel(subword):
            return CURVE_END
        is_shallow = point.product < params.product and point.angle > params.angle
        return SHALLOW if is_shallow else None
    if len(point.paths) == 3 and point.count("loop") >= 2:
        return TWO_LOOPS
    return _rule_on_arms(site, subword, params)


def _rule_on_arms(site: Site, subword: SubWord, params: Params) -> str | None:
    """Apply rules 2, 3 and 4 to a branch or cross point. Return the first rule that removes it, or None.

    As published, the rules check all the point's arms. By default, they check only the arm that the site
    cuts.
    """
    point = site.point
    near = params.near * paper_pixel(subword)
    longest_tooth = params.spur * paper_pixel(subword)
    if params.as_published:
        arms = point.arms
        offset = 0
        drift = 0.0
        neighbours = [_past_corners(arm)[0] for arm in arms]
    else:
        arms = [site.arm]
        offset = site.offset
        drift = _DOT_DRIFT * subword.letter_height
        neighbours = [site.arm.target]
    if any(arm.target.kind == "end" and len(arm.pixels) - offset < near for arm in arms):
        return CURVE_END
    if any(_is_meem_stem(point, arm, near + 1) for arm in arms):
        return MEEM_STEM
    for other in neighbours:
        if other is not point and _are_bare_teeth((point, other), subword, longest_tooth, drift):
            return SEEN_TEETH
    return None
