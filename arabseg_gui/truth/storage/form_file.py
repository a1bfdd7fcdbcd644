"""What the pages of a folder of collection forms have in common: a text, and places that are printed."""

import contextlib
from pathlib import Path, PurePosixPath
from typing import Annotated

from msgspec import Meta, Struct

from arabseg_gui.core.alphabet import as_given
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Box
from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.storage import safe_save
from arabseg_gui.truth.texts.transcriptions import TranscriptionError

FORM_FILE = "arabseg-form.json"
FORMAT = 1

_Share = Annotated[float, Meta(ge=0, le=1)]


class Form(Struct, frozen=True):
    """The text and the printed places that the pages in a folder, and below it, share."""

    format: int
    text: str = ""
    any_order: bool = False
    """The text is a list of words or phrases, one on each line, which a page holds in any order."""
    ignored: tuple[tuple[_Share, _Share, _Share, _Share], ...] = ()
    """Boxes as shares of a page's width and height, so that they suit scans of any resolution."""

    @property
    def page_text(self) -> str:
        """What each page says; nothing, if the text is a word list."""
        return "" if self.any_order else as_given(self.text)

    def ignored_on(self, size: tuple[int, int]) -> list[Box]:
        """Return the printed places as boxes in pixels, for a page of this size."""
        width, height = size
        return [
            (round(x0 * width), round(y0 * height), round(x1 * width), round(y1 * height))
            for x0, y0, x1, y1 in self.ignored
        ]


NO_FORM = Form(FORMAT)


def shares_of(box: Box, size: tuple[int, int]) -> tuple[float, float, float, float]:
    """Convert a box in pixels into shares of a page's width and height."""
    x0, y0, x1, y1 = box
    width, height = size
    return _share(x0, width), _share(y0, height), _share(x1, width), _share(y1, height)


def _share(part: int, whole: int) -> float:
    return round(min(1, max(0, part / whole)), 4)


class Forms:
    """The forms of a data set, by their folder within it. Each is read once."""

    def __init__(self) -> None:
        self._paths: dict[str, Path] = {}
        self._forms: dict[Path, Form] = {}

    def add(self, place: Path, file: str) -> None:
        """Register a form's file, given relative to `place`. It replaces that folder's earlier form."""
        self._paths[str(PurePosixPath(file).parent)] = place / file

    def _folder_above(self, file: str) -> str | None:
        """Find the nearest folder above an image that has a form."""
        if self._paths:  # most data sets have none, and then no path need be parsed
            for folder in map(str, PurePosixPath(file).parents):
                if folder in self._paths:
                    return folder
        return None

    def of(self, file: str) -> Form:
        """Return the nearest form above an image. Raises TranscriptionError."""
        folder = self._folder_above(file)
        if folder is None:
            return NO_FORM
        path = self._paths[folder]
        if path not in self._forms:
            try:
                self._forms[path] = annotation_file.parse(safe_save.read_bytes(path) or b"", Form, FORMAT)
            except ArabsegError as error:
                raise TranscriptionError("{name}: {cause}", name=FORM_FILE, cause=error) from error
        return self._forms[path]

    def save(self, place: Path, file: str, form: Form) -> None:
        """Replace the form that applies to an image, or else make one for the whole data set.

        `file` is the image, and `place` is the top folder to write in. Raises SaveError.
        """
        folder = self._folder_above(file) or "."
        path = place / folder / FORM_FILE
        seen_revision = None
        with contextlib.suppress(OSError):
            if place.is_dir():
                path.parent.mkdir(parents=True, exist_ok=True)
        if path in self._forms:  # if the file differs from the form that was read, a copy of it is kept
            seen_revision = safe_save.revision(annotation_file.to_text(self._forms[path]))
        safe_save.save_bytes(
            path, annotation_file.to_text(form), seen_revision, reason_to_keep=lambda _: "conflict"
        )
        self._forms[path] = form
        self._paths[folder] = path
