"""Finding the images in a folder, and what is stored beside them. Opens none of its files."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.imaging.io.loader import IMAGE_SUFFIXES
from arabseg_gui.truth.storage.form_file import FORM_FILE
from arabseg_gui.truth.storage.proposal_file import is_proposal_file
from arabseg_gui.truth.storage.safe_save import KEPT_REASONS, PAGES_SUFFIX, SUFFIX
from arabseg_gui.truth.texts.table_files import TABLE_SUFFIXES

EXPORT_MARKER = ".arabseg-export"
"""A subfolder that holds this file was written by an export, so its pictures are not words."""

_DIGITS = re.compile(r"[0-9]+")
_SUFFIXES = tuple(IMAGE_SUFFIXES)
_TEXTS_AND_LABELS = (
    ".txt",
    ".tsv",
    ".csv",
    ".json",
    ".xml",
    ".tru",
    ".yaml",
    ".yml",
    ".names",
    ".md",
    ".bak",
    *TABLE_SUFFIXES,
)
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")
_SIDECAR = re.compile(r"(?P<stem>.+\.arabseg)(?P<tag>.*?)(?P<extension>\.json)?", re.DOTALL)


@dataclass
class Sidecars:
    """The annotation files, or else the page folders, that a listing found."""

    live: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    """Those that were set aside when their image was replaced."""


@dataclass
class Listing:
    """The contents of a folder and its subfolders, as relative paths with forward slashes."""

    images: list[str] = field(default_factory=list)
    annotations: Sidecars = field(default_factory=Sidecars)
    page_folders: Sidecars = field(default_factory=Sidecars)
    conflict_copies: dict[str, str] = field(default_factory=dict)
    """Each copy that a sync service has made, with the sidecar that it is a version of."""
    forms: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    unreadable_folders: list[str] = field(default_factory=list)

    @property
    def passed_over(self) -> list[str]:
        """The files that are neither images that can be read, nor texts or labels."""
        return [name for name in self.others if not name.lower().endswith(_TEXTS_AND_LABELS + _SYSTEM_FILES)]


def _natural(name: str) -> tuple[str, str]:
    return _DIGITS.sub(lambda digits: digits[0].zfill(12), name.lower()), name


def _note_sidecar(listing: Listing, prefix: str, name: str, is_folder: bool) -> bool:
    """Whether the name is that of a sidecar or of a copy of one."""
    found = _SIDECAR.fullmatch(name) if PAGES_SUFFIX in name else None
    if found is None or is_folder == bool(found["extension"]):
        return False
    if is_folder and not found["stem"].removesuffix(PAGES_SUFFIX).lower().endswith(_SUFFIXES):
        return False
    sidecars = listing.page_folders if is_folder else listing.annotations
    tag = found["tag"]
    if not tag:
        sidecars.live.append(prefix + name)
    elif tag.startswith(".replaced-"):
        sidecars.replaced.append(prefix + name)
    elif not tag.startswith(tuple(f".{reason}-" for reason in KEPT_REASONS)):
        # Each service has its own mark, in the user's language, but all put it before the extension.
        listing.conflict_copies[prefix + name] = prefix + found["stem"] + (found["extension"] or "")
    return True


def _entries(folder: str) -> list[tuple[str, bool]]:
    with os.scandir(folder) as entries:
        return [(entry.name, _is_folder(entry)) for entry in entries]


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a link into a folder that may not be read
        return False


def list_folder(root: Path) -> Listing:
    """List a folder: its own images first, 2.png before 10.png, then each subfolder's.

    A subfolder that cannot be read costs only itself. Raises ArabsegError if `root` cannot be.
    """
    listing, visited = Listing(), set()

    def visit(folder: str, prefix: str, is_page_folder: bool = False) -> None:
        if (real := os.path.realpath(folder)) in visited:
            return
        visited.add(real)
        try:
            found = _entries(folder)
        except OSError as error:
            if not prefix:
                raise ArabsegError(
                    "the folder {path} cannot be read: {cause}", path=root, cause=error
                ) from error
            listing.unreadable_folders.append(prefix[:-1])
            return
        if prefix and (EXPORT_MARKER, False) in found:
            return
        images, folders = [], []
        for name, is_folder in found:
            if name.startswith(".") or (is_page_folder and (is_folder or name.endswith(SUFFIX))):
                continue
            if is_page_folder and is_proposal_file(name):
                continue
            if _note_sidecar(listing, prefix, name, is_folder):
                if name.endswith(PAGES_SUFFIX):
                    visit(os.path.join(folder, name), f"{prefix}{name}/", True)
            elif is_folder:
                folders.append(name)
            elif name.lower().endswith(_SUFFIXES):
                images.append(name)
            elif name == FORM_FILE:
                listing.forms.append(prefix + name)
            elif not (name.startswith(("arabseg-audit", "arabseg-proofreading")) and name.endswith(".json")):
                listing.others.append(prefix + name)
        listing.images += [prefix + name for name in sorted(images, key=_natural)]
        for name in sorted(folders, key=_natural):
            visit(os.path.join(folder, name), f"{prefix}{name}/")

    visit(str(root), "")
    return listing
