"""A text that is probably wrong."""

from dataclasses import dataclass
from typing import Literal

from arabseg_gui.truth.model.sample_name import page_of

Kind = Literal["line", "duplicate", "word"]


@dataclass(frozen=True)
class Finding:
    """A line's or a word's text, what the ink more likely says, and how sure that is."""

    sample: str
    """The name of a word, an image or a page. For one line of a page, it is its first word's name."""
    kind: Kind
    text: str
    suggestion: str | None
    probability: float
    """The probability that the text is wrong."""
    source: str | None = None
    """The sample whose text is suggested. None if the suggestion was read from the ink."""
    row: int | None = None
    """The index of the line, where one line of a page is meant."""

    @property
    def page(self) -> str:
        return page_of(self.sample)

    @property
    def rank(self) -> tuple[bool, float]:
        """The sort key: lines come before words, and the surest of each first."""
        return self.kind == "word", -self.probability
