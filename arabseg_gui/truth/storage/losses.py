"""Labels that are on disk but not in the truth, and the words in which every front end reports them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from arabseg_gui.core.messages import Message
from arabseg_gui.truth.storage import safe_save
from arabseg_gui.truth.storage.page_files import PageFiles

Cause = Literal[
    "image missing", "image changed", "page missing", "displaced", "no layout", "layout", "damaged", "turned"
]
ON_A_PAGE: tuple[Cause, ...] = ("displaced", "no layout", "layout", "turned")
"""The causes that `Pages.losses_on` finds."""


@dataclass(frozen=True)
class Loss:
    """Something to report about an image's, a page's or a word's labels."""

    name: str
    cause: Cause
    message: str
    files: tuple[Path, ...] = ()
    """The confirmed annotations that are not in the truth, if they can be read."""

    def give_up(self) -> None:
        """Rename the files, so that they are kept but neither used nor reported. Raises SaveError."""
        for file in self.files:
            safe_save.set_aside(file, "resolved")


def missing_words(name: str, cause: Cause, files: Iterable[Path], page: str = "") -> list[Loss]:
    """Report that the confirmed annotations in `files` are not in the truth.

    The list holds one `Loss`, or is empty if there are no files. `page` is the key of a missing page.
    """
    paths = tuple(files)
    reason = {
        "image missing": Message("the image is not there"),
        "image changed": Message("the picture is no longer the one that was labelled"),
        "page missing": Message("what was page {page} is no longer in the file", page=page.partition("-")[0]),
        "no layout": Message("the file of its lines and words is missing or damaged"),
        "displaced": Message("the page has been split into other words"),
    }[cause]
    message = Message(
        "{name}: {count} confirmed word is not in the truth, since {cause}",
        plural="{name}: {count} confirmed words are not in the truth, since {cause}",
        name=name,
        count=len(paths),
        cause=reason,
    )
    return [Loss(name, cause, message, paths)] if paths else []


def confirmed_files(pages: Iterable[PageFiles]) -> list[Path]:
    """List the confirmed annotation files of some pages, without the retired ones."""
    files = []
    for page in pages:
        files += [page.paths[part] for part in page.live() if page.is_confirmed(part)]
    return files


def damaged(name: str, cause: object) -> Loss:
    return Loss(name, "damaged", Message("{name}: {cause}", name=name, cause=cause))
