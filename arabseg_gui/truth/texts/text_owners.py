"""Giving each entry of a table, or each text file, to the image that it names."""

import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.imaging.io.loader import PAGED_SUFFIXES
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.texts.image_names import EXACT, ImageNames

_T = TypeVar("_T")
_STAGE = re.compile(r"(?<=[^/])\.[a-z]{2,12}(?=\.\w+$)", re.IGNORECASE)
_VERBATIM = EXACT - 1


class TextOwners:
    """A folder's images, by the names that texts give them."""

    def __init__(self, root: Path, images: list[str]) -> None:
        self._root = root
        self.images = images
        self._listed = set(images)

    @cached_property
    def _stages(self) -> dict[str, list[str]]:
        """The processed versions of each image. For example, a.png maps to a.bin.png and a.nrm.png."""
        stages = defaultdict(list)
        for image in self.images:
            plain = _STAGE.sub("", image)
            if plain != image:
                stages[plain].append(image)
        return stages

    @cached_property
    def _names(self) -> ImageNames:
        return ImageNames(self._root, [*self.images, *self._stages])

    def _paged_file(self, folder: str, place: str) -> list[str]:
        """Find the file that a table with only page numbers is about. Return a list of one file, or none.

        It is the multi-page file with the same name as the table, or else the only multi-page file in
        `folder`. `place` is the table's path with "/*" in place of its extension.
        """
        paged_files = [
            image
            for image in self.images
            if image.startswith(folder) and image.lower().endswith(tuple(PAGED_SUFFIXES))
        ]
        of_same_name = [image for image in paged_files if posixpath.splitext(image)[0] + "/*" == place]
        fitting_files = of_same_name or paged_files
        return fitting_files if len(fitting_files) == 1 else []

    def _images_for(self, name: str, place: str) -> tuple[int, list[Name]]:
        """Find the images that a name means. Return how loose the match is (lower is better), and the images.

        The images in the folder `place` are tried first. A name that matches no image is returned as it is.
        """
        if name in self._listed:
            return _VERBATIM, [Name(name)]
        file, page, _ = Name.of(name)
        if page and not posixpath.basename(file):  # such as "#p2"
            return EXACT, [Name(paged, page) for paged in self._paged_file(file, place)]
        match = self._best_match(name, place)
        if match is None and place:
            match = self._best_match(name, place="")
        if match:
            looseness, images = match
            # A file with exactly this name may exist but not be listed, because it is hidden. The name then
            # means that file, so a loose match with another image would be wrong.
            if looseness == EXACT or not os.path.isfile(self._root / name):
                return looseness, images
        return _VERBATIM, [Name(name)]

    def _best_match(self, name: str, place: str) -> tuple[int, list[Name]] | None:
        try:
            return next(self._names.candidates([name], place), None)
        except ArabsegError:
            return None

    def assign(self, entries: Mapping[str, _T], shared: bool, place: str = "") -> dict[Name, _T]:
        """Match entries, such as a table's rows, to images by their names. Return each image's entry.

        An image gets the entry whose name fits it best. If two different entries fit equally, it gets none.
        With `shared`, a name that fits several images is used for all of them, such as 01.png in many
        writers' folders. With a `place` such as "train/*", the images of that split are preferred.
        """
        candidates: dict[Name, dict[int, set[_T]]] = defaultdict(lambda: defaultdict(set))
        for name, entry in entries.items():
            looseness, images = self._images_for(name, place)
            if shared or looseness <= EXACT or len(images) == 1:
                for image in images:
                    candidates[image][looseness].add(entry)
        entry_of_image = {}
        for image, by_looseness in candidates.items():
            best_entries = by_looseness[min(by_looseness)]
            if len(best_entries) == 1:
                entry_of_image[image] = best_entries.pop()
        return self._with_processed_versions(entry_of_image)

    def _with_processed_versions(self, entry_of_image: dict[Name, _T]) -> dict[Name, _T]:
        """Also give the entry of a.png to its processed versions, such as a.bin.png, if they have none."""
        result = dict(entry_of_image)
        for image, entry in entry_of_image.items():
            for file in self._stages.get(image.file, ()):
                result.setdefault(image._replace(file=file), entry)
        return result

    def present(self, owned: Mapping[Name, _T]) -> dict[Name, _T]:
        """Leave out the entries whose images are not in the folder."""
        return {image: entry for image, entry in owned.items() if image.file in self._listed}
