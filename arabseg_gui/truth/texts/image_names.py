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
"""The images that each form of a name may mean."""


def _normal_form(path: str) -> str:
    """Write a path in the one form that names are compared in."""
    with_slashes = readable_name(path).replace("\\", "/")
    return posixpath.normpath(normalize("NFC", with_slashes).lower())


def _stem(key: str) -> str:
    """Remove the extension from a path, if it is an image's extension."""
    stem, suffix = posixpath.splitext(key)
    return stem if suffix in IMAGE_SUFFIXES else key


def _unescaped(key: str) -> str:
    """Undo the escaping that URLs, zip tools and uploads add to a name. Also remove its extension."""
    _, _, path = key.rpartition("?d=")  # Label Studio puts a local file's path there
    plain = re.sub("#u([0-9a-f]{4})", lambda code: chr(int(code[1], 16)), unquote(path))
    return _stem(_normal_form(plain))


def _loose(stem: str) -> str:
    """Simplify the punctuation in each part of a path. For example, "a b/c-(1)" becomes "a_b/c_1"."""
    parts = []
    for part in stem.split("/"):
        groups = re.findall(r"[^\W_]+", part)
        parts.append("_".join(groups) if groups else part)
    return "/".join(parts)


def _original(stem: str) -> str:
    """Take off the hashes that Label Studio and Roboflow add to a name."""
    return _ROBOFLOW_SUFFIX.sub("", _UPLOAD_PREFIX.sub("", stem))


def _endings(*paths: str) -> list[str]:
    """List the endings of each path. For "a/b/c", they are "a/b/c", "b/c" and "c"."""
    endings = []
    for path in paths:
        parts = path.split("/")
        endings += ["/".join(parts[start:]) for start in range(len(parts))]
    return endings


def _split_name(folders: list[str]) -> str | None:
    """Return "train", "val" or "test", from the deepest folder that names a split."""
    for folder in reversed(folders):
        if match := _SPLIT.search(folder):
            return match[1]
    return None


def is_conventional(folder: str) -> bool:
    """Say whether a folder has a standard name in data sets, such as "labels" or "train"."""
    return bool(_NEUTRAL.fullmatch(folder.lower()) or _SPLIT.search(folder.lower()))


def _look_up(table: _Table, key: str) -> list[Name]:
    """Find the files with this name. Failing that, read a name such as `a_p2` as page 2 of the file `a`."""
    if key in table:
        return [Name(file) for file in table[key]]
    page_match = _PAGE.fullmatch(key)
    if page_match is None:
        return []
    stem, number = page_match.groups()
    paged_files = [file for file in table.get(stem, ()) if file.lower().endswith(tuple(PAGED_SUFFIXES))]
    return [Name(file, int(number)) for file in paged_files]


def _names_no_page(file: str, page_count: int) -> ArabsegError:
    stem, _ = posixpath.splitext(posixpath.basename(file))
    return ArabsegError(
        "{name} has {pages} pages; name one of them, as {stem}_p2 names the second",
        name=file,
        pages=page_count,
        stem=stem,
    )


class ImageNames:
    """An index of a folder's images, by every name that other files may give them. It opens no file."""

    def __init__(self, root: Path, images: Iterable[str]) -> None:
        self._root_parts = _normal_form(root.absolute().as_posix()).split("/")
        self._keys = {image: _normal_form(image) for image in images}

    def _build_table(self, forms: Callable[[str], Iterable[str]]) -> _Table:
        """Index the images by name. `forms` gives all the names for one image's path."""
        table = defaultdict(list)
        for image, key in self._keys.items():
            for form in set(forms(key)):
                table[form].append(image)
        return table

    @cached_property
    def _by_path(self) -> _Table:
        return self._build_table(lambda key: (key, _stem(key)))

    @cached_property
    def _by_ending(self) -> _Table:
        return self._build_table(lambda key: _endings(key, _stem(key)))

    @cached_property
    def _by_loose_name(self) -> _Table:
        return self._build_table(lambda key: _endings(_loose(_unescaped(key))))

    @cached_property
    def _by_original(self) -> _Table:
        return self._build_table(lambda key: _endings(_loose(_original(_unescaped(key)))))

    @cached_property
    def _group_folders(self) -> set[str]:
        """The folders that divide the images by writer or the like."""
        folders = {part for key in self._keys.values() for part in key.split("/")[:-1]}
        return {folder for folder in folders if not is_conventional(folder)}

    def _attempts(self, names: Sequence[str]) -> Iterator[tuple[int, str, list[Name]]]:
        """Try each way to match the names to images, the strictest first.

        First try the whole path, then its endings, and then the name as an upload tool may have changed it.
        For each try, yield how loose the match is, the path that was tried, and the images that it found.
        """
        keys = [_normal_form(name) for name in names]
        for name, key in zip(names, keys, strict=True):
            images = [Name(name)] if name in self._keys else _look_up(self._by_path, key)
            yield EXACT, key, images
        stems = [_stem(key) for key in keys]
        for key in keys + stems:
            for ending in _endings(key):
                images = _look_up(self._by_path, ending) or _look_up(self._by_ending, ending)
                yield BY_ENDING, key, images
        for stem in map(_unescaped, keys):
            # An upload tool's hash is removed from the given name or from the image's name, never from both.
            # Two names with different hashes are different uploads or copies.
            for table, form in (
                (self._by_loose_name, stem),
                (self._by_loose_name, _original(stem)),
                (self._by_original, stem),
            ):
                for ending in _endings(_loose(form)):
                    yield RENAMED, stem, _look_up(table, ending)

    def _fits_folders(self, image: Name, path: str) -> bool:
        """Say whether an image agrees with the folders in `path`.

        It does not if `path` names another split (train, val or test), or another writer's folder.
        """
        named_folders = [folder for folder in path.split("/")[:-1] if folder not in self._root_parts]
        image_folders = self._keys[image.file].split("/")[:-1]
        named_split = _split_name(named_folders)
        image_split = _split_name(image_folders)
        if named_split and image_split and named_split != image_split:
            return False
        named_writer_folders = self._group_folders.intersection(named_folders)
        return named_writer_folders.issubset(image_folders)

    def candidates(self, names: Sequence[str], place: str = "") -> Iterator[tuple[int, list[Name]]]:
        """Yield each list of images that the names may mean. The strictest match comes first.

        Each list comes with its looseness: EXACT, BY_ENDING or RENAMED.
        `place` is the path of the file that gives the names. Raises ArabsegError if the only matching images
        are in the folder of another split or writer.
        """
        any_fits = False
        all_images: list[Name] = []
        for looseness, path, images in self._attempts(names):
            if any_fits and looseness == RENAMED:  # the loosest match is only a last resort
                return
            all_images += images
            if looseness != EXACT:
                images = [each for each in images if self._fits_folders(each, path)]
                images = [each for each in images if self._fits_folders(each, _normal_form(place))]
            if images:
                any_fits = True
                yield looseness, images
        if all_images and not any_fits:
            raise ArabsegError("its image is missing; {name} belongs to another folder", name=all_images[0])

    def find(
        self, names: Sequence[str], pages: Callable[[str], int], place: str = "", page: int | None = None
    ) -> tuple[Name, int] | None:
        """Return the one image or page that the names mean, and the looseness. None if there is none.

        `pages` returns a file's number of pages. `page` is the page number, if it is given separately from
        the name. Raises ArabsegError if the names could mean several images or pages.
        """
        errors = []  # an unclear match is an error only if no later match is clear
        for looseness, (first, *others) in self.candidates(names, place):
            number = page if first.page is None else first.page
            count = pages(first.file)
            if others:
                errors.append(
                    ArabsegError("it could mean {first} or {second}", first=first, second=others[0])
                )
            elif number is None and count > 1:
                errors.append(_names_no_page(first.file, count))
            elif number is not None and not 1 <= number <= count:
                raise ArabsegError(
                    "{name} has no page {page}; pages count from 1", name=first.file, page=number
                )
            else:
                return Name(first.file, number if count > 1 else None), looseness
        if errors:
            raise errors[0]
        return None
