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
        """Images such as a.bin.png and a.nrm.png, by the name a.png that their text has."""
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
        """Find the file whose pages a table numbers: the one of its own name, or the folder's only one."""
        paged = [
            image
            for image in self.images
            if image.startswith(folder) and image.lower().endswith(tuple(PAGED_SUFFIXES))
        ]
        of_same_name = [image for image in paged if posixpath.splitext(image)[0] + "/*" == place]
        fitting = of_same_name or paged
        return fitting if len(fitting) == 1 else []

    def _meant(self, name: str, place: str) -> tuple[int, list[Name]]:
        """Return the images that a name fits best, and how loosely."""
        if name in self._listed:
            return _VERBATIM, [Name(name)]
        file, page, _ = Name.of(name)
        if page and not posixpath.basename(file):  # such as "#p2"
            return EXACT, [Name(paged, page) for paged in self._paged_file(file, place)]
        found = self._surest(name, place)
        if found is None and place:
            found = self._surest(name, place="")
        if found:
            looseness, images = found
            # A name that is a file's is that of a hidden image, and not of another one that ends alike.
            if looseness == EXACT or not os.path.isfile(self._root / name):
                return looseness, images
        return _VERBATIM, [Name(name)]

    def _surest(self, name: str, place: str) -> tuple[int, list[Name]] | None:
        try:
            return next(self._names.candidates([name], place), None)
        except ArabsegError:
            return None

    def assign(self, entries: Mapping[str, _T], shared: bool, place: str = "") -> dict[Name, _T]:
        """Give each image the entry whose name fits it best, unless two different ones fit equally well.

        A `shared` name, such as 01.png above many writers' folders, serves all the images that it fits.
        A `place` such as "train/*" makes the images of that split come first.
        """
        claims: dict[Name, dict[int, set[_T]]] = defaultdict(lambda: defaultdict(set))
        for name, entry in entries.items():
            looseness, images = self._meant(name, place)
            if shared or looseness <= EXACT or len(images) == 1:
                for image in images:
                    claims[image][looseness].add(entry)
        owned = {}
        for image, by_looseness in claims.items():
            best = by_looseness[min(by_looseness)]
            if len(best) == 1:
                owned[image] = best.pop()
        for image, entry in list(owned.items()):
            for file in self._stages.get(image.file, ()):
                stage = image._replace(file=file)
                if stage not in owned:
                    owned[stage] = entry
        return owned

    def present(self, owned: Mapping[Name, _T]) -> dict[Name, _T]:
        """Leave out the entries whose images are not in the folder."""
        return {image: entry for image, entry in owned.items() if image.file in self._listed}
