"""The morphological method's parameters."""

from dataclasses import dataclass

from arabseg_gui.core.params import param
from arabseg_gui.methods.common.modes import as_published_param, script_rules_param


@dataclass(frozen=True)
class Params:
    least_cavity: float = param(
        0.08, "Smallest cavity", "The side of the smallest that counts, in letter heights.", 0.02, 0.5
    )
    ligatures: bool = param(True, "Stacked ligatures", "Cut horizontally between stacked letters.")
    script_rules: bool = script_rules_param("Undo cuts that leave only a piece of joining stroke.")
    as_published: bool = as_published_param()
