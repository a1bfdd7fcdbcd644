"""The label files of an import."""

import posixpath
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from arabseg_gui.formats.common.records import Labels
from arabseg_gui.formats.common.shapes import FormatError
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.storage.listing import list_folder
from arabseg_gui.truth.texts.image_names import ImageNames

_T = TypeVar("_T")


def count_pages(dataset: DataSet, file: str) -> int:
    """Return the number of pages in an image file."""
    dataset.pages.count([file])  # this reads the file, so that `of_file` knows its pages
    return len(dataset.pages.of_file(file))


class LabelFiles:
    """A set of label files. An image path in such a file is only matched by name, and is never opened."""

    def __init__(self, dataset: DataSet, labels: Path | None) -> None:
        if labels is None:
            self.root = dataset.root
            self.files = dataset.other_files
        elif labels.is_file():
            self.root = labels.resolve().parent
            self.files = [labels.name]
        else:
            self.root = labels.resolve()
            self.files = list_folder(labels).others
        self.image_root = dataset.root
        self.notes: list[str] = []
        self._shared: dict[object, Any] = {}
        self._dataset = dataset
        self._images = ImageNames(dataset.root, dataset.files)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def shared(self, make: Callable[["LabelFiles"], _T]) -> _T:
        """Return `make(self)`, computed only once. It is for what many files share, such as classes."""
        if make not in self._shared:
            self._shared[make] = make(self)
        value: _T = self._shared[make]
        return value

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def image_for(self, path: Path, labels: Labels) -> tuple[str, int]:
        """Find the image of a label file. Return its name, and how loosely it was matched.

        Raises ArabsegError unless exactly one image fits.
        """
        stem = posixpath.splitext(self.name_of(path))[0]
        stated_name = labels.image.replace("\\", "/")
        # `names` lists what the image may be called. `place` is a path that says which folders it may be in.
        names = []
        if stated_name:
            names = [posixpath.join(posixpath.dirname(stem), stated_name), stated_name]
        if labels.one_of_many:
            place = f"{stem}/*"  # the name train.json says which split its images are in
        else:
            # YOLO keeps labels/train/a.txt for images/train/a.png.
            stem_in_images = f"/{stem}".replace("/labels/", "/images/").removeprefix("/")
            names = [stem, *names, stem_in_images]
            place = stem
        match = self._images.find(names, partial(count_pages, self._dataset), place)
        if match:
            name, looseness = match
            return str(name), looseness
        if stated_name:
            raise FormatError("there is no image {name}", name=labels.image)
        raise FormatError("there is no image of that name")
