"""The histogram method's parameters."""

from dataclasses import dataclass

from arabseg_gui.core.params import param
from arabseg_gui.methods.common.modes import ADAPTED, as_published_param, script_rules_param


@dataclass(frozen=True)
class Params:
    threshold: float = param(
        1.6, "Density threshold", "The thickest a join may be, in stroke widths.", 0.5, 5.0
    )
    depth: float = param(
        0.6, "Depth of a minimum", "How far the histogram must rise beside it, in stroke widths.", 0.1, 3.0
    )
    position: float = param(
        0.25,
        "Position",
        "Where a join is cut, from its left end (0) to its right (1).",
        0.0,
        1.0,
        only_if=ADAPTED,
    )
    cluster: float = param(0.08, "Cluster width", "Nearer minima are merged; in letter heights.", 0.0, 1.0)
    min_confidence: float = param(0.2, "Least confidence", "Weaker minima are dropped.", 0.0, 1.0)
    diagonals: bool = param(True, "Diagonal histograms", "Look for white gaps at 75°, 60°, 45° and 30°.")
    script_rules: bool = script_rules_param()
    as_published: bool = as_published_param()
