"""The store: a folder that holds a data set's annotations, in place of the images' folder.

A note is a small file that records which store a data set uses. The notes are in the user's data folder,
because the images' folder may be read-only.
"""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec
from platformdirs import user_data_path

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import hash_unless_known, write_atomically
from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.storage import safe_save
from arabseg_gui.truth.storage.listing import list_folder

_MARKER = ".arabseg-store"
_IMAGES_CHECKED = 8
_NOTE_NAME_LENGTH = 24


class _Details(msgspec.Struct):
    """Facts about a data set, by which its note is found again after its folder has been renamed."""

    root: str
    sizes: dict[str, int]
    """The sizes of a few images, in bytes."""
    marked: bool


@dataclass(frozen=True)
class Store:
    folder: Path
    marked: bool = False
    """The folder has a marker file, which tells it apart from an empty mount point of the same name."""

    @property
    def available(self) -> bool:
        return os.path.isfile(self.folder / _MARKER) if self.marked else os.path.isdir(self.folder)


def _notes_folder() -> Path:
    return user_data_path("arabseg-gui", appauthor=False) / "stores"


def _note_path(root: Path) -> Path:
    return _notes_folder() / hashlib.sha256(os.fsencode(root)).hexdigest()[:_NOTE_NAME_LENGTH]


def _read_note(note: Path) -> tuple[Store | None, _Details | None]:
    """Return the store and the details that a note records. Release 0.1 wrote no details."""
    try:
        folder = Path(os.fsdecode(note.read_bytes()))
    except OSError:
        return None, None
    names_a_store = folder.is_absolute() and "\0" not in str(folder)
    if not names_a_store:  # the note is damaged, or is empty because the user chose to have no store
        return None, None
    try:
        details = msgspec.json.decode(note.with_suffix(".json").read_bytes(), type=_Details)
    except (OSError, ValueError, msgspec.DecodeError):
        return Store(folder), None
    return Store(folder, details.marked), details


def _sizes(root: Path, images: Iterable[str]) -> dict[str, int]:
    """Return the size in bytes of each image that is there."""
    sizes = {}
    for name in images:
        with contextlib.suppress(OSError, ValueError):
            sizes[name] = (root / name).stat().st_size
    return sizes


def remembered(root: Path) -> Store | None:
    """Return the store of the data set at `root`, or None if it has none."""
    store, _ = _read_note(_note_path(root))
    return store


def remember(root: Path, folder: Path | None, images: Sequence[str]) -> Store | None:
    """Record which store a data set uses, and return that store.

    Write errors are ignored. The user may be choosing a store to rescue work from a full disk.
    """
    marked = False
    if folder is not None:
        with contextlib.suppress(OSError):
            (folder / _MARKER).touch()
        marked = os.path.isfile(folder / _MARKER)
    details = _Details(str(root), _sizes(root, images[:_IMAGES_CHECKED]), marked)
    details_file = _note_path(root).with_suffix(".json")
    with contextlib.suppress(OSError, UnicodeError):
        _notes_folder().mkdir(parents=True, exist_ok=True)
        details_file.unlink(missing_ok=True)
        write_atomically(_note_path(root), os.fsencode(folder or ""))
        write_atomically(details_file, msgspec.json.encode(details))
    return None if folder is None else Store(folder, marked)


def left_behind(root: Path, images: Sequence[str]) -> Path | None:
    """Find the store that these images used before their folder was renamed.

    Return None if `root` has a note already, or if no store fits.
    """
    if _note_path(root).exists():
        return None
    for note in sorted(_notes_folder().glob("?" * _NOTE_NAME_LENGTH)):
        store, details = _read_note(note)
        old_folder_still_exists = details is not None and os.path.isdir(details.root)
        if store is None or old_folder_still_exists:
            continue
        old_sizes = details.sizes if details else {}
        images_of_same_size = old_sizes.items() & _sizes(root, old_sizes).items()
        most_sizes_match = len(images_of_same_size) > len(old_sizes) / 2
        if most_sizes_match or _has_annotation_for(store.folder, root, set(images)):
            return store.folder
    return None


def _has_annotation_for(store: Path, root: Path, images: set[str]) -> bool:
    """Say whether a store holds the annotation of one of these images."""
    with contextlib.suppress(ArabsegError, OSError):
        annotated_names = (
            sidecar.removesuffix(safe_save.SUFFIX) for sidecar in list_folder(store).annotations.live
        )
        present_names = [name for name in annotated_names if name in images]
        for name in present_names[:_IMAGES_CHECKED]:
            data = safe_save.read_bytes(store / (name + safe_save.SUFFIX)) or b""
            if annotation_file.decode_header(data).sha256 == hash_unless_known(root / name):
                return True
    return False
