"""What is known about one image. `annotation_file` turns it into a file."""

from dataclasses import dataclass, field
from typing import Any, Literal

from arabseg_gui.core.cut import Point
from arabseg_gui.core.segmentation import Segmentation

Status = Literal["new", "edited", "confirmed", "flagged", "skipped"]


@dataclass(frozen=True)
class Proposal:
    """What a method offered before a person corrected it."""

    method: str
    parameters: dict[str, Any] = field(default_factory=dict)
    cuts: tuple[tuple[Point, ...], ...] = ()


@dataclass(frozen=True)
class Annotation:
    """All that is stored about one sample. Only a confirmed one counts as truth."""

    sha256: str
    """The sample's hash. It is the image file's hash, unless the sample is a page or a word of one."""
    segmentation: Segmentation | None = None
    """None while only a text, a writer or a status has been given."""
    status: Status = "new"
    text: str = ""
    writer: str = ""
    annotator: str = ""
    blind: bool = False
    """Made without seeing a proposal."""
    synthetic: bool = False
    baseline: tuple[Point, ...] = ()
    proposal: Proposal | None = None
    imported_from: str | None = None
    """The format that it came from."""
    by_hand: bool = False
    """A person has changed or confirmed it, so an import leaves it alone."""
    seen_text: str | None = None
    """The given text that a person last saw, so that a change to it is noticed. None if unknown."""

    @property
    def truth(self) -> Segmentation | None:
        return self.segmentation if self.status == "confirmed" else None

    @property
    def known_text(self) -> str:
        """The typed text. If there is none and every letter has a label, the text that the labels spell."""
        if not self.text and self.segmentation is not None and all(self.segmentation.labels):
            return self.segmentation.text
        return self.text
