"""The structural method's parameters. Its pixels are the paper's: a 64th of the letter height."""

from dataclasses import dataclass

from arabseg_gui.core.params import param
from arabseg_gui.methods.common.modes import ADAPTED, as_published_param, script_rules_param


@dataclass(frozen=True)
class Params:
    chord: int = param(
        10, "Shortest chord", "In pixels; the other two are twice and three times as long.", 4, 30
    )
    rules: bool = param(
        True, "Heuristic rules", "Remove candidates by the five rules before the networks look."
    )
    near: float = param(5.0, "Near", "The distance of rules 2 and 3, in pixels.", 0.0, 20.0)
    spur: float = param(
        25.0, "Longest tooth", "Rule 4 takes shorter strokes for teeth; in pixels.", 0.0, 64.0
    )
    product: float = param(
        0.09, "Least curvature product", "Rule 5 removes a wide corner below this.", 0.0, 1.0
    )
    angle: float = param(
        150.0, "Widest angle", "Rule 5 removes a weak corner above this, in degrees.", 90.0, 180.0
    )
    acceptance: float = param(
        0.2, "Acceptance", "The least score from a network that keeps a cut.", 0.0, 1.0, only_if=ADAPTED
    )
    script_rules: bool = script_rules_param()
    model: str = param("", "Model", "A file of fitted networks; empty for the shipped one.")
    as_published: bool = as_published_param()
