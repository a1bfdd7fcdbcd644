"""A sample: what is listed, segmented, labelled and scored. Every consumer gets its pixels here."""

import hashlib
import math
import threading
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from arabseg_gui.core.files import hash_unless_known, stamp
from arabseg_gui.imaging.io.loader import MAX_FILE_BYTES, ImageError, Picture, load_image, load_preview
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.proposals import ProposalSource
from arabseg_gui.truth.model.region import Region

if TYPE_CHECKING:
    from arabseg_gui.imaging.word import Preprocessing, WordImage

_CACHE_BYTES = 64 << 20  # or one page, however large

_pages: dict[object, Picture] = {}
_one_page_at_a_time = threading.Lock()


class Origin(NamedTuple):
    """The page that labels were first made on. It stays the same when the file is re-saved or rotated."""

    sha256: str
    """The hash of the file as it was when it was first labelled."""
    key: str
    """The page's key in that file's page folder; empty if the file was this one page."""
    found_in: str
    """The hash of the file as it was when the folder was read. It differs from `sha256` after a re-save."""
    turn: int = 0
    """The anticlockwise quarter turns that rotate the page in that file back to how it was labelled."""


def file_changed() -> ImageError:
    return ImageError("the file has changed since the folder was read")


@dataclass(frozen=True)
class Sample:
    """A region of a page of a file. It is plain data, so it can go to a worker process.

    `Sample(path)` is the whole of a file that holds one image.
    """

    path: Path
    page: int | None = None
    """Counted from 1, in a file of several pages."""
    region: Region | None = None
    page_size: tuple[int, int] | None = field(default=None, compare=False)
    """The size at which the page was labelled. A page that is decoded at another size is scaled to it."""
    letter_height: float | None = None
    """The page's letter height in pixels, which a short word alone does not show."""
    layout: Layout | None = field(default=None, compare=False, repr=False)
    """The page's layout, which holds the word's line and its neighbours."""
    turn: int = 0
    """The quarter turns, anticlockwise, that the user has given the page."""
    origin: Origin | None = field(default=None, compare=False)
    proposals: ProposalSource | None = field(default=None, compare=False, repr=False)
    """Where the proposals of a word's page are."""

    @property
    def whole_page(self) -> "Sample":
        return replace(self, region=None, letter_height=None, layout=None, proposals=None)

    @property
    def is_original(self) -> bool:
        """Whether the user has not rotated the page, and its file has not changed since it was labelled."""
        if self.turn:
            return False
        if self.origin is None:
            return True
        hash_when_labelled = self.origin.sha256
        present_hash = self.origin.found_in
        return hash_when_labelled == present_hash

    def on_page(self, layout: Layout, region: Region | None = None) -> "Sample":
        """Return the sample for the word of this page that has this `region`.

        With no region, return the whole page, with the size and the rotation that `layout` gives.
        """
        return replace(
            self,
            region=region,
            page_size=layout.size,
            letter_height=layout.letter_height,
            layout=layout,
            turn=layout.turn,
        )

    @property
    def offset(self) -> tuple[int, int]:
        """Add this to the sample's coordinates to get the page's."""
        return self.region.box[:2] if self.region else (0, 0)

    def stamp(self) -> object:
        """Return a value for cache keys. It changes whenever the file changes.

        For a page that was rotated or re-saved, the value includes `origin`, which also affects the pixels.
        """
        origin = None if self.is_original else self.origin
        return stamp(self.path), origin

    def sha256(self) -> str:
        """Return the sample's hash, which annotations record. The image is not decoded. Raises ImageError."""
        try:
            if self.path.stat().st_size > MAX_FILE_BYTES:
                raise ImageError("the file is larger than 1 GiB")
            return self.hash_from_file_hash(hash_unless_known(self.path))
        except OSError as error:
            raise ImageError("the file cannot be read: {cause}", cause=error) from error

    def hash_from_file_hash(self, file_sha256: str) -> str:
        """Compute the hash that identifies this sample, from the present hash of its file.

        A whole file of one page, not rotated, is identified by the file's hash alone. Any other sample adds
        its page, and its region or rotation. Raises ImageError if the file has changed since the folder
        was read.
        """
        page: str | int | None  # empty or None in a file of one page
        if self.origin:
            if file_sha256 != self.origin.found_in:
                raise file_changed()
            # Use the file and the page as they were when first labelled. Then the sample keeps its hash,
            # and so its labels, when the file is saved again.
            base_hash = self.origin.sha256
            page = self.origin.key
        else:
            base_hash = file_sha256
            page = self.page
        if self.region:  # a word of a page
            identity = f"{base_hash} {page or 1} {self.region.digest}"
        elif self.turn:  # a page that the user has rotated
            identity = f"{base_hash} {page or 1} turned {self.turn}"
        elif page:  # one of several pages
            identity = f"{base_hash} {page}"
        else:
            return base_hash
        return hashlib.sha256(identity.encode()).hexdigest()

    def labelled_hash(self) -> str:
        """Return the same as `sha256`, but without reading the file if the page's `origin` is known."""
        return self.hash_from_file_hash(self.origin.found_in) if self.origin else self.sha256()

    def load(self, grey: bool = False, preview_pixels: int = 0) -> Picture:
        """Decode the sample. In a word of a page, the neighbours' ink is erased. Raises ImageError."""
        if self.region is None:
            picture = self._decode_page(grey, preview_pixels)
            return replace(picture, sha256=self.hash_from_file_hash(picture.sha256))
        from arabseg_gui.imaging.ink.binarise import to_grey

        page = self.page_picture()
        pixels = self.region.cut_from(page.pixels)
        preview = _shrunk(pixels, preview_pixels) if preview_pixels else None
        if grey:
            pixels = to_grey(pixels)
        return Picture(pixels, self.hash_from_file_hash(page.sha256), preview)

    def image(self, picture: Picture | None = None, settings: "Preprocessing | None" = None) -> "WordImage":
        """Return the sample as a `WordImage`, which is the input of a method. Raises ImageError.

        Pass `picture` if the sample is loaded already. A word of a page needs no picture, because its
        region's mask already says which cells are ink.
        """
        from arabseg_gui.imaging.word import WordImage

        if self.region is None:
            return WordImage((picture or self.load(grey=True)).pixels, settings)
        image = WordImage.from_ink(self.region.mask(), self.region.step, settings, self.letter_height)
        image.size = self.region.size  # at the page's edge, the crop may end in the middle of a cell
        return image

    def preview(self, most_pixels: int) -> np.ndarray:
        """Return a colour picture of at most that many pixels. Raises ImageError."""
        if self.region is None:
            return self._rotated(load_preview(self.path, most_pixels, page=self.page))
        return _shrunk(self.load().pixels, most_pixels)

    def page_picture(self) -> Picture:
        """Return the page in colour, with the file's hash. The last few pages are cached."""
        key = self.path, self.page, self.turn, self.stamp()
        if picture := _cached_page(key, self.page_size):
            return picture
        with _one_page_at_a_time:
            picture = _cached_page(key, self.page_size)  # another thread may have decoded it meanwhile
            if picture is None:
                _make_room(self.page_size)
                picture = self._decode_page()
                _pages[key, self.page_size] = picture
            return picture

    def _rotated(self, pixels: np.ndarray) -> np.ndarray:
        """Undo any rotation of the file since it was labelled, and apply the user's own rotation."""
        file_turn = self.origin.turn if self.origin else 0
        turns = (self.turn + file_turn) % 4
        return np.ascontiguousarray(np.rot90(pixels, turns)) if turns else pixels

    def _decode_page(self, grey: bool = False, preview_pixels: int = 0) -> Picture:
        """Decode the page, then rotate and scale it to how it was when it was labelled."""
        picture = load_image(self.path, grey, preview_pixels, page=self.page)
        self.hash_from_file_hash(picture.sha256)  # only a check: it raises if the file has changed
        preview = None if picture.preview is None else self._rotated(picture.preview)
        picture = replace(picture, pixels=self._rotated(picture.pixels), preview=preview)
        if self.page_size is None or self.page_size == picture.size:
            return picture
        import cv2

        pixels = cv2.resize(picture.pixels, self.page_size, interpolation=cv2.INTER_AREA)
        preview = _shrunk(pixels, preview_pixels) if preview_pixels else None
        return replace(picture, pixels=pixels, preview=preview)


def _cached_page(key: object, size: tuple[int, int] | None) -> Picture | None:
    """Return a page at this size from the cache, or None. The size None stands for the unscaled page."""
    unscaled = _pages.get((key, None))
    if unscaled and unscaled.size == size:
        return unscaled
    return _pages.get((key, size))


def _make_room(size: tuple[int, int] | None) -> None:
    """Drop the oldest pages from the cache until a page of this size fits.

    With no `size`, assume that the new page is as large as the largest cached one.
    """
    if size:
        needed_bytes = 3 * math.prod(size)  # red, green and blue
    else:
        needed_bytes = max((page.pixels.nbytes for page in _pages.values()), default=0)
    while _pages and needed_bytes + sum(page.pixels.nbytes for page in _pages.values()) > _CACHE_BYTES:
        oldest = next(iter(_pages))
        del _pages[oldest]


def _shrunk(pixels: np.ndarray, most_pixels: int) -> np.ndarray:
    import cv2

    height, width = pixels.shape[:2]
    scale = math.sqrt(most_pixels / (width * height))
    size = max(1, int(width * scale)), max(1, int(height * scale))
    return pixels if scale >= 1 else cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
