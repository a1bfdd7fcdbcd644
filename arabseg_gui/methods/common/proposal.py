"""A cut that a method has proposed, and that a rule may still reject."""

import math
from dataclasses import dataclass, field

import numpy as np

from arabseg_gui.core.cut import as_points
from arabseg_gui.core.trace import Candidate, Layer
from arabseg_gui.imaging.features.frame import Frame

NO_INK = "It leaves no ink on one side"


@dataclass(eq=False)
class CutProposal:
    """A possible cut, with the rule that keeps or rejects it."""

    line: np.ndarray
    """Two points in the frame, running downwards, or from left to right between stacked letters."""
    rule: str
    confidence: float = 1.0
    numbers: dict[str, float | str] = field(default_factory=dict)
    kept: bool = True
    layers: tuple[Layer, ...] = ()

    def __post_init__(self) -> None:
        """Store the middle of the line as `x` and `y`."""
        (x0, y0), (x1, y1) = self.line.tolist()
        self.x: float = (x0 + x1) / 2
        self.y: float = (y0 + y1) / 2

    def reject(self, rule: str, numbers: dict[str, float | str] | None = None) -> None:
        """Reject the cut. If several rules reject it, only the first is recorded."""
        if self.kept:
            self.kept = False
            self.rule = rule
            self.numbers.update(numbers or {})

    def candidate(self, frame: Frame) -> Candidate:
        """Describe the proposal for the trace, in the pixels of the original and with rounded numbers."""
        numbers = {**self.numbers, "Confidence": self.confidence}
        shown = {
            key: value if isinstance(value, str) else round(float(value), 3) for key, value in numbers.items()
        }
        return Candidate(as_points(frame.to_image(self.line)), self.kept, self.rule, shown, self.layers)


def not_rejected(proposals: list[CutProposal]) -> list[CutProposal]:
    """List the proposals that no rule has rejected."""
    return [proposal for proposal in proposals if proposal.kept]


def merge_clusters(proposals: list[CutProposal], width: float) -> None:
    """Reject each cut that is nearer than `width` to a more confident one."""
    if width <= 0:
        return
    # The kept cuts are grouped in strips of that width, so that each is compared with only a few others.
    kept_by_strip: dict[int, list[CutProposal]] = {}
    for proposal in sorted(not_rejected(proposals), key=lambda each: -each.confidence):
        strip = int(proposal.x // width)
        rivals = []
        for near_strip in (strip - 1, strip, strip + 1):
            rivals += kept_by_strip.get(near_strip, [])
        distances = [math.hypot(rival.x - proposal.x, rival.y - proposal.y) for rival in rivals]
        distance = min(distances, default=math.inf)
        if distance < width:
            proposal.reject(
                "Merged into a stronger neighbour", {"Distance": distance, "Cluster width": width}
            )
        else:
            kept_by_strip.setdefault(strip, []).append(proposal)
