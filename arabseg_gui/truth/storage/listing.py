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


def _natural_order(name: str) -> tuple[str, str]:
    """Return a sort key that puts 2.png before 10.png."""
    padded = _DIGITS.sub(lambda digits: digits[0].zfill(12), name.lower())
    return padded, name


def _add_sidecar(listing: Listing, prefix: str, name: str, is_folder: bool) -> bool:
    """Add a sidecar, or a copy of one, to a listing. Return False if the name is neither.

    The name has up to three pieces. In `a.png.arabseg (copy).json`, the stem is `a.png.arabseg`, the tag is `
    (copy)`, and the extension is `.json`. `prefix` is the path of its folder, such as "a/b/".
    """
    match = _SIDECAR.fullmatch(name) if PAGES_SUFFIX in name else None
    if match is None:
        return False
    if is_folder:
        image = match["stem"].removesuffix(PAGES_SUFFIX)
        if match["extension"] or not image.lower().endswith(_SUFFIXES):
            return False
    elif not match["extension"]:
        return False
    sidecars = listing.page_folders if is_folder else listing.annotations
    tag = match["tag"]
    if not tag:
        sidecars.live.append(prefix + name)
    elif tag.startswith(".replaced-"):
        sidecars.replaced.append(prefix + name)
    elif not tag.startswith(tuple(f".{reason}-" for reason in KEPT_REASONS)):
        # Any other tag is from a sync service, such as " (conflicted copy)". Its wording varies.
        listing.conflict_copies[prefix + name] = prefix + match["stem"] + (match["extension"] or "")
    return True


def _entries(folder: str) -> list[tuple[str, bool]]:
    """List a folder's entries, each as its name and whether it is a folder."""
    with os.scandir(folder) as entries:
        return [(entry.name, _is_folder(entry)) for entry in entries]


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a link into a folder that may not be read
        return False


def _is_our_record(name: str) -> bool:
    """Say whether a file is this program's record of an audit or of proofreading."""
    return name.startswith(("arabseg-audit", "arabseg-proofreading")) and name.endswith(".json")


class _Walk:
    """A walk through a folder, which fills a listing. A `prefix` is a subfolder's path, such as "a/b/"."""

    def __init__(self, root: Path) -> None:
        self.listing = Listing()
        self._root = root
        self._visited: set[str] = set()

    def _read(self, prefix: str) -> list[tuple[str, bool]]:
        """Return a folder's entries. There are none if it is an export, or a link has led here before."""
        folder = str(self._root / prefix)
        real_path = os.path.realpath(folder)
        if real_path in self._visited:
            return []
        self._visited.add(real_path)
        try:
            entries = _entries(folder)
        except OSError as error:
            if not prefix:
                raise ArabsegError(
                    "the folder {path} cannot be read: {cause}", path=self._root, cause=error
                ) from error
            self.listing.unreadable_folders.append(prefix.removesuffix("/"))
            return []
        has_export_marker = (EXPORT_MARKER, False) in entries
        if prefix and has_export_marker:  # the top folder is listed even if it is an export
            return []
        return entries

    def visit(self, prefix: str, is_page_folder: bool = False) -> None:
        """Add the contents of a folder and its subfolders to the listing."""
        listing = self.listing
        images = []
        folders = []
        for name, is_folder in self._read(prefix):
            if name.startswith("."):
                continue
            # A page folder is visited only to find a sync service's copies, so skip its normal contents.
            if is_page_folder and (is_folder or name.endswith(SUFFIX) or is_proposal_file(name)):
                continue
            is_sidecar = _add_sidecar(listing, prefix, name, is_folder)
            if is_sidecar:
                if name.endswith(PAGES_SUFFIX):  # a live page folder
                    self.visit(f"{prefix}{name}/", is_page_folder=True)
            elif is_folder:
                folders.append(name)
            elif name.lower().endswith(_SUFFIXES):
                images.append(name)
            elif name == FORM_FILE:
                listing.forms.append(prefix + name)
            elif not _is_our_record(name):
                listing.others.append(prefix + name)
        listing.images += [prefix + name for name in sorted(images, key=_natural_order)]
        for name in sorted(folders, key=_natural_order):
            self.visit(f"{prefix}{name}/")


def list_folder(root: Path) -> Listing:
    """List a folder: its own images first, 2.png before 10.png, then each subfolder's.

    A subfolder that cannot be read is only noted. Raises ArabsegError if `root` cannot be read.
    """
    walk = _Walk(root)
    walk.visit(prefix="")
    return walk.listing
