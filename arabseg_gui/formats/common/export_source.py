"""Which data set a folder's exports came from, so that another set's export does not replace them."""

import contextlib
import hashlib
import json
import os
from pathlib import Path

from arabseg_gui.core.files import hash_file, write_atomically
from arabseg_gui.truth.dataset import DataSet

_FILE = ".arabseg-source"
_HASHED_IMAGES = 8  # about this many images of a data set are hashed


def _folder_hash(dataset: DataSet) -> str:
    return hashlib.sha256(os.fsencode(dataset.root)).hexdigest()


def note_source(dataset: DataSet, folder: Path) -> None:
    """Store the hashes of the data set's path and of a few of its images. The path itself stays private."""
    images = {}
    step = max(1, len(dataset.files) // _HASHED_IMAGES)
    for file in dataset.files[::step]:
        with contextlib.suppress(OSError):
            images[file] = hash_file(dataset.root / file)
    source = {"folder": _folder_hash(dataset), "images": images}
    write_atomically(folder / _FILE, json.dumps(source).encode(), durable=False)


def is_of_another_set(dataset: DataSet, folder: Path) -> bool:
    """Say whether the folder is known to hold an export of another data set.

    A data set that was moved is still the same one if any of its hashed images is unchanged.
    """
    try:
        source = json.loads((folder / _FILE).read_bytes())
        if source["folder"] == _folder_hash(dataset):
            return False
        same_names = set(dataset.files).intersection(source["images"])
        return not any(hash_file(dataset.root / file) == source["images"][file] for file in same_names)
    except (OSError, ValueError, KeyError, TypeError):
        return False
