"""What a segmentation method offers. A method is a module, and this is that module's type."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from arabseg_gui.core.paths import resource

if TYPE_CHECKING:
    from arabseg_gui.core.segmentation import Segmentation
    from arabseg_gui.core.trace import Trace
    from arabseg_gui.imaging.word import WordImage


class Method(Protocol):
    """A module that splits one word, or one line, into letters.

    It may also hold:
    - `Params`, a frozen dataclass, from which the form and the `--param` options are made;
    - `MODEL_FILE`, the shipped weights that are used while its `model` parameter is empty;
    - `MODELS`, a `ShippedModel` for each name that `model` may take in place of a path.
    """

    def segment(self, image: WordImage, params: Any, trace: Trace | None, /) -> Segmentation:
        """Split an image, which always has ink, into letters. `trace` is None in a batch."""


@runtime_checkable
class TextMethod(Protocol):
    """A method that can follow a transcription."""

    USES_TEXT: bool

    def segment(self, image: WordImage, params: Any, trace: Trace | None, text: str = "", /) -> Segmentation:
        """Split an image into letters, following `text`, which is empty if unknown or not to be used."""


@runtime_checkable
class LinesMethod(Protocol):
    """A method that takes all the lines of a page at once, and so can follow a text across them."""

    def segment_lines(
        self, images: Sequence[WordImage], params: Any, traces: Sequence[Trace | None], text: str, /
    ) -> Sequence[Segmentation]:
        """Split each straightened line, or the one word, into letters. It is called in place of `segment`.

        `text` is the whole text, with or without newlines. The method marks the spaces itself.
        """


@runtime_checkable
class PageMethod(Protocol):
    """A method that takes a whole image, and so can move ink from one line to another."""

    def segment_page(self, image: WordImage, params: Any, trace: Trace | None, text: str, /) -> Segmentation:
        """Split a word, a line or a page that has ink into letters. It is called in place of `segment`."""


@dataclass(frozen=True)
class ShippedModel:
    """A file of weights in resources/models, which an installation may lack unless it is the default."""

    file: str
    commercial_use: bool = True

    @property
    def path(self) -> Path:
        return resource("models", self.file)


@dataclass(frozen=True)
class NoParams:
    """The parameters of a method that declares none."""
