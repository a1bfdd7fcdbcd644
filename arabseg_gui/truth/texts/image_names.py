"""Which image or page a name means, in a table of texts, a label file or a prediction.

docs/formats.md gives the rule, under "Names of images and pages".
"""

import posixpath
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from unicodedata import normalize
from urllib.parse import unquote

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import readable_name
from arabseg_gui.imaging.io.loader import IMAGE_SUFFIXES, PAGED_SUFFIXES
from arabseg_gui.truth.model.sample_name import Name

EXACT, BY_ENDING, RENAMED = range(3)
"""How loosely a name was matched."""

_PAGE = re.compile(r"(.+?)(?:[#_ .-]+(?:p|pg|page)[_ .=-]*|#)([0-9]{1,6})")
_SPLIT = re.compile(r"(?<![a-z])(train|val|test)(?:ing|id|idation)?(?![a-z])")
_NEUTRAL = re.compile(r"(jpeg)?images?|imgs?|labels?|labeltxt|annotations?|data|obj|page|alto|xml|json|txt")
_UPLOAD_PREFIX = re.compile(r"(?<![^/])([0-9a-f]{8}(-|__))+(?=[^/]+$)")  # Label Studio's
_ROBOFLOW_SUFFIX = re.compile(r"(_(jpe?g|png|bmp|tiff?|webp|heic))?\.rf\.[0-9a-z]+$")

_Table = dict[str, list[str]]


def _key(path: str) -> str:
    return posixpath.normpath(normalize("NFC", readable_name(path).replace("\\", "/")).lower())


def _stem(key: str) -> str:
    stem, suffix = posixpath.splitext(key)
    return stem if suffix in IMAGE_SUFFIXES else key


def _unescaped(key: str) -> str:
    """Undo what URLs, zip tools and uploads do to a name's Arabic, spaces and signs."""
    plain = re.sub("#u([0-9a-f]{4})", lambda code: chr(int(code[1], 16)), unquote(key.rpartition("?d=")[2]))
    return _stem(_key(plain))


def _loose(stem: str) -> str:
    return "/".join("_".join(re.findall(r"[^\W_]+", part)) or part for part in stem.split("/"))


def _original(stem: str) -> str:
    return _ROBOFLOW_SUFFIX.sub("", _UPLOAD_PREFIX.sub("", stem))


def _endings(*paths: str) -> list[str]:
    """Each path, and each with more and more of its folders left off."""
    return [path.split("/", start)[-1] for path in paths for start in range(path.count("/") + 1)]


def _split(folders: list[str]) -> str | None:
    return next((found[1] for part in reversed(folders) if (found := _SPLIT.search(part))), None)


def is_conventional(folder: str) -> bool:
    """Whether tools give a folder this name inside a data set, as they do "labels" and "train"."""
    return bool(_NEUTRAL.fullmatch(folder.lower()) or _SPLIT.search(folder.lower()))


def _look_up(table: _Table, key: str) -> list[Name]:
    """The files of that name or, if there is none, the page that the name's end numbers."""
    if key not in table and (page := _PAGE.fullmatch(key)):
        paged = (file for file in table.get(page[1], ()) if file.lower().endswith(tuple(PAGED_SUFFIXES)))
        return [Name(file, int(page[2])) for file in paged]
    return [Name(file) for file in table.get(key, ())]


class ImageNames:
    """An index of a folder's images, by every name that other files may give them. It opens no file."""

    def __init__(self, root: Path, images: Iterable[str]) -> None:
        self._above = _key(root.absolute().as_posix()).split("/")
        self._keys = {image: _key(image) for image in images}

    def _table(self, forms: Callable[[str], Iterable[str]]) -> _Table:
        table = defaultdict(list)
        for image, key in self._keys.items():
            for form in set(forms(key)):
                table[form].append(image)
        return table

    @cached_property
    def _by_path(self) -> _Table:
        return self._table(lambda key: (key, _stem(key)))

    @cached_property
    def _by_ending(self) -> _Table:
        return self._table(lambda key: _endings(key, _stem(key)))

    @cached_property
    def _by_loose_name(self) -> _Table:
        return self._table(lambda key: _endings(_loose(_unescaped(key))))

    @cached_property
    def _by_original(self) -> _Table:
        return self._table(lambda key: _endings(_loose(_original(_unescaped(key)))))

    @cached_property
    def _groups(self) -> set[str]:
        """The folders that part the images by writer or the like."""
        folders = {part for key in self._keys.values() for part in key.split("/")[:-1]}
        return {folder for folder in folders if not is_conventional(folder)}

    def _attempts(self, names: Sequence[str]) -> Iterator[tuple[int, str, list[Name]]]:
        keys = [_key(name) for name in names]
        for name, key in zip(names, keys, strict=True):
            yield EXACT, key, [Name(name)] if name in self._keys else _look_up(self._by_path, key)
        for key in (*keys, *map(_stem, keys)):
            for ending in _endings(key):
                yield BY_ENDING, key, _look_up(self._by_path, ending) or _look_up(self._by_ending, ending)
        # Two names that were both given a hash are of different uploads or augmented copies.
        for stem in map(_unescaped, keys):
            for table, form in (
                (self._by_loose_name, stem),
                (self._by_loose_name, _original(stem)),
                (self._by_original, stem),
            ):
                yield from ((RENAMED, stem, _look_up(table, ending)) for ending in _endings(_loose(form)))

    def _belongs(self, image: Name, path: str) -> bool:
        """Whether an image is of the split and the writer's folder that a path speaks of."""
        folders = path.split("/")[:-1]
        theirs = self._keys[image.file].split("/")[:-1]
        folders = [folder for folder in folders if folder not in self._above]
        same_split = None in (splits := {_split(folders), _split(theirs)}) or len(splits) == 1
        return same_split and self._groups.intersection(folders).issubset(theirs)

    def candidates(self, names: Sequence[str], place: str = "") -> Iterator[tuple[int, list[Name]]]:
        """Yield each set of images that the names may mean, the surest first, with its looseness.

        `place` is the path of the file that gives the names. Raises ArabsegError if only an image of another
        split or writer fits.
        """
        any_fits = False
        foreign = list[Name]()
        for looseness, path, found in self._attempts(names):
            fitting = [
                image
                for image in found
                if looseness == EXACT or (self._belongs(image, path) and self._belongs(image, _key(place)))
            ]
            if fitting and not (any_fits and looseness == RENAMED):
                yield looseness, fitting
            any_fits = any_fits or bool(fitting)
            foreign = foreign or found
        if foreign and not any_fits:
            raise ArabsegError("its image is missing; {name} belongs to another folder", name=foreign[0])

    def find(
        self, names: Sequence[str], pages: Callable[[str], int], place: str = "", page: int | None = None
    ) -> tuple[Name, int] | None:
        """The one image or page that is meant, and the looseness; None if there is none of that name.

        `pages` counts a file's pages, and `page` is the number if it is given apart from the name.
        Raises ArabsegError if several are meant.
        """
        errors = []
        for looseness, (first, *others) in self.candidates(names, place):
            number = page if first.page is None else first.page
            count = pages(first.file)
            if others:
                errors.append(
                    ArabsegError("it could mean {first} or {second}", first=first, second=others[0])
                )
            elif number is None and count > 1:
                errors.append(
                    ArabsegError(
                        "{name} has {pages} pages; name one of them, as {stem}_p2 names the second",
                        name=first.file,
                        pages=count,
                        stem=posixpath.splitext(posixpath.basename(first.file))[0],
                    )
                )
            elif number is not None and not 1 <= number <= count:
                raise ArabsegError(
                    "{name} has no page {page}; pages count from 1", name=first.file, page=number
                )
            else:
                return Name(first.file, number if count > 1 else None), looseness
        if errors:
            raise errors[0]
        return None
