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
"""Letter heights by which a dot may lie to the side of its tooth."""
_HANGING = 0.7
"""An arm points down if the y of its unit direction is larger. That is within about 45° of straight down."""


def _past_corners(arm: Arm) -> tuple[Point, int]:
    """Follow an arm past its corners to an end or a junction. Return that point, and the pixels walked."""
    length = len(arm.pixels)
    while arm.target.kind == "corner":
        came_from = arm.pixels[-2]  # the corner's other arm does not lead back to this pixel
        arm = next(other for other in arm.target.arms if not np.array_equal(other.pixels[1], came_from))
        length += len(arm.pixels) - 1  # the corner's own pixel is already counted
    return arm.target, length


def _is_tooth(point: Point, longest: float) -> bool:
    """Tell whether a point is the foot of a tooth: a stroke that goes up, and ends within `longest` pixels.

    Such a point is a branch with two guiding paths to the top, one on each side of the tooth.
    """
    if point.kind != "branch" or point.count_paths("top") != 2:
        return False
    upward_arm = min(point.arms, key=lambda arm: arm.heading[1])  # y grows downwards
    end, length = _past_corners(upward_arm)
    return end.kind == "end" and length < longest


def _is_meem_stem(point: Point, arm: Arm, near: float) -> bool:
    """Tell whether an arm is the stem that hangs down from the loop of م. `near` is in pixels."""
    near_points = [other.target for other in point.arms if len(other.pixels) <= near]
    beside_loop = any(neighbour.count_paths("loop") for neighbour in near_points)
    _, downwards = arm.heading
    hangs = arm.target.kind == "end" and arm.target.x <= point.x and downwards > _HANGING
    # One guiding path goes down on each side of the stem, and one goes up.
    has_paths_of_stem = point.count_paths("bottom") == 2 and point.count_paths("top") == 1
    return has_paths_of_stem and beside_loop and hangs


def _are_bare_teeth(pair: tuple[Point, Point], subword: SubWord, longest: float, drift: float) -> bool:
    """Tell whether two points are teeth with no dot between them, nor within `drift` pixels outside them.

    `longest` is the greatest length of a tooth, in pixels.
    """
    if not all(_is_tooth(point, longest) for point in pair):
        return False
    left, right = sorted(point.x + subword.x for point in pair)
    return not any(left - drift <= mark.centre[0] <= right + drift for mark in subword.marks)


def broken_rule(site: Site, subword: SubWord, params: Params) -> str | None:
    """Name the first rule that removes a candidate, or return None."""
    point = site.point
    if point.kind == "corner":
        if point.from_curve_end < params.near * paper_pixel(subword):
            return CURVE_END
        # A shallow corner has a low product of curvatures and a wide angle.
        is_shallow = point.product < params.product and point.angle > params.angle
        return SHALLOW if is_shallow else None
    if len(point.paths) == 3 and point.count_paths("loop") >= 2:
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
        offset = 0  # pixels from the point to the cut
        drift = 0.0
        neighbours = [_past_corners(arm)[0] for arm in arms]
    else:
        arms = [site.arm]
        offset = site.offset
        drift = _DOT_DRIFT * subword.letter_height
        neighbours = [site.arm.target]
    pixels_to_ends = [len(arm.pixels) - offset for arm in arms if arm.target.kind == "end"]
    if any(pixels < near for pixels in pixels_to_ends):
        return CURVE_END
    if any(_is_meem_stem(point, arm, near + 1) for arm in arms):  # an arm's pixels include its start
        return MEEM_STEM
    for other in neighbours:
        if other is not point and _are_bare_teeth((point, other), subword, longest_tooth, drift):
            return SEEN_TEETH
    return None
