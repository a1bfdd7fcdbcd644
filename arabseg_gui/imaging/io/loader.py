"""The one place where image files are decoded."""

import contextlib
import hashlib
import io
import math
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, UnidentifiedImageError

from arabseg_gui.core.files import hash_file, stamp
from arabseg_gui.imaging.io.limits import MAX_FILE_BYTES, MAX_PIXELS, ImageError, check_size, page_index
from arabseg_gui.imaging.io.strips import Strips

__all__ = [
    "MAX_FILE_BYTES",
    "MAX_PIXELS",
    "ImageError",
    "Picture",
    "load_image",
    "load_preview",
    "page_count",
]

LARGE_PIXELS = 16_000_000
PAGED_SUFFIXES = frozenset({".tif", ".tiff", ".pdf", ".heic", ".heif"})
"""The extensions of files that may hold several pages."""
IMAGE_SUFFIXES = PAGED_SUFFIXES | {".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".bmp", ".gif", ".webp", ".avif"}

_SIGNATURES = {
    "PNG": (b"\x89PNG",),
    "JPEG": (b"\xff\xd8",),
    "BMP": (b"BM",),
    "GIF": (b"GIF8",),
    "WEBP": (b"RIFF",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
}
_one_large_image = threading.Lock()  # two at once would double the peak memory

# Hide Pillow's warnings about odd metadata and large images. The serious cases raise an ImageError.
warnings.filterwarnings("ignore", module=r"PIL\.")


@dataclass(frozen=True, eq=False)
class Picture:
    """A decoded image or page."""

    pixels: np.ndarray
    """Upright uint8, grey (H x W) or RGB (H x W x 3), with any transparency flattened."""
    sha256: str
    """The hash of the file's bytes."""
    preview: np.ndarray | None = None
    """A copy in colour, shrunk if need be."""
    orientation: int = 1
    """The file's EXIF orientation. It has already been applied to the pixels."""

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[1], self.pixels.shape[0]


def load_image(
    path: Path | str, grey: bool = False, preview_pixels: int = 0, page: int | None = None
) -> Picture:
    """Decode a file by its content, whatever its extension. Raises ImageError, naming the cause.

    With `grey`, the pixels are as `WordImage` would make them, in a third of the memory.
    A file of several pages needs `page`, which counts from 1.
    """
    path = Path(path)
    with _as_image_errors():
        image, sha256 = _open(path, page)
        pixels, preview, orientation = _decode(image, grey, preview_pixels)
        if not sha256:
            sha256 = _hash(path, stamp(path))
        return Picture(pixels, sha256, preview, orientation)


def load_preview(path: Path | str, most_pixels: int, page: int | None = None) -> np.ndarray:
    """Decode only a preview, which is far quicker for a large JPEG or a PDF. Raises ImageError."""
    with _as_image_errors():
        image, _ = _open(Path(path), page, most_pixels)
        scale = math.sqrt(most_pixels / (image.width * image.height))
        if scale < 1:
            # `draft` lets the JPEG decoder skip the detail that this size does not need.
            image.draft(None, (math.ceil(image.width * scale), math.ceil(image.height * scale)))
        _, preview, _ = _decode(image, grey=True, preview_pixels=most_pixels)
    assert preview is not None
    return preview


def page_count(path: Path | str) -> int:
    """Count the pages of a PDF, TIFF or HEIC, without decoding any; 1 for other images. Raises ImageError."""
    with _as_image_errors():
        path = Path(path)
        kind = _format(path)
        if kind == "PDF":
            from arabseg_gui.imaging.io import pdf

            return pdf.page_count(path)
        if kind == "TIFF":
            from arabseg_gui.imaging.io import tiff

            return len(tiff.page_frames(path, stamp(path)))
        if kind == "HEIF":
            return len(_heif_library().open_heif(path))
        return 1


@contextlib.contextmanager
def _as_image_errors() -> Iterator[None]:
    """Turn whatever a decoder raises into an ImageError that names the cause."""
    try:
        yield
    except (ImageError, ImportError):
        raise
    except Image.DecompressionBombError as error:
        limit = MAX_PIXELS // 1_000_000
        raise ImageError("the image is larger than the limit of {limit} megapixels", limit=limit) from error
    except UnidentifiedImageError as error:
        raise ImageError("the file is truncated or damaged: its header cannot be read") from error
    except Exception as error:  # decoders raise many types for damaged data
        raise ImageError("the file is truncated or damaged: {cause}", cause=error) from error


@lru_cache(maxsize=64)
def _hash(path: Path, _stamp: object) -> str:
    """Hash a file. `_stamp` only makes the cache miss when the file has changed."""
    return hash_file(path)


def _format(path: Path) -> str:
    """Name a file's format from its first bytes. Raises ImageError for any other file."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise ImageError("the file is larger than 1 GiB")
        with path.open("rb") as file:
            head = file.read(1024)
    except OSError as error:
        raise ImageError("the file cannot be read: {cause}", cause=error) from error
    if not head:
        raise ImageError("the file is empty")
    for name, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return name
    # AVIF and HEIF both start with an "ftyp" box: its size, its name, and then the formats (brands) it holds.
    if head[4:8] == b"ftyp":
        box_size = int.from_bytes(head[:4])
        brands = head[8:box_size]
        return "AVIF" if b"avi" in brands else "HEIF"
    if b"%PDF-" in head:
        return "PDF"
    raise ImageError("the file is not a PNG, JPEG, BMP, GIF, WebP, TIFF, HEIC, AVIF or PDF")


def _heif_library() -> Any:
    """Import the library that reads HEIC. pyproject.toml installs one of two, which have the same calls."""
    try:
        import pi_heif

        return pi_heif
    except ImportError:
        pass
    try:
        import pillow_heif

        return pillow_heif
    except ImportError as error:
        raise ImageError("reading HEIC needs a library: pip install pillow-heif") from error


def _open(path: Path, page: int | None, most_pixels: int = 0) -> tuple[Image.Image, str]:
    """Open a page. Also return the file's hash if the file had to be read whole, or else an empty string."""
    kind = _format(path)
    if kind == "PDF":
        from arabseg_gui.imaging.io import pdf

        return pdf.render(path, page, most_pixels), ""
    if kind == "TIFF":
        return _open_tiff(path, page)
    if kind == "HEIF":
        return _open_heif(path, page)
    page_index(page, count=1)  # refuses any page but the first
    image, sha256 = _read_whole(path, kind)
    # A JPEG is not checked, since a phone's may hold a preview or a depth map beside the picture itself.
    if kind in ("PNG", "GIF", "WEBP", "AVIF") and getattr(image, "is_animated", False):
        raise ImageError("the file is an animation; save each frame as an image of its own")
    return image, sha256


def _read_whole(path: Path, kind: str) -> tuple[Image.Image, str]:
    """Read a file into memory. Return its image, not yet decoded, and its hash."""
    data = path.read_bytes()
    image = Image.open(io.BytesIO(data), formats=[kind])
    return image, hashlib.sha256(data).hexdigest()


def _open_tiff(path: Path, page: int | None) -> tuple[Image.Image, str]:
    """Open a page of a TIFF. The result is as for `_open`."""
    from arabseg_gui.imaging.io import tiff

    frames = tiff.page_frames(path, stamp(path))
    frame = frames[page_index(page, len(frames))]
    unusual_image = tiff.decode_unusual(path, frame)
    if unusual_image is not None:
        return unusual_image, ""
    if len(frames) == 1:
        image, sha256 = _read_whole(path, "TIFF")
        return _at_frame(image, frame), sha256
    opened = Image.open(path, formats=["TIFF"])
    # Hide the file's name. With a name, Pillow maps the file into memory, which scrambles a rotated frame.
    opened.filename = ""
    return _at_frame(opened, frame), ""


def _open_heif(path: Path, page: int | None) -> tuple[Image.Image, str]:
    """Open a page of a HEIC file. Its main image is page 1, and is also used if `page` is None."""
    _heif_library().register_heif_opener(thumbnails=False, depth_images=False, aux_images=False)
    image, sha256 = _read_whole(path, "HEIF")
    if page:
        main = image.tell()
        others = [index for index in range(getattr(image, "n_frames", 1)) if index != main]
        frames = (main, *others)
        image.seek(frames[page_index(page, len(frames))])
    return image, sha256


def _at_frame(image: Image.Image, frame: int) -> Image.Image:
    """Move an open image to a frame. Close the image if that fails."""
    try:
        image.seek(frame)
    except Exception:
        image.close()
        raise
    return image


def _decode(image: Image.Image, grey: bool, preview_pixels: int) -> tuple[np.ndarray, np.ndarray | None, int]:
    """Decode an open image and close it. Return its pixels, its preview and its EXIF orientation."""
    is_large = image.width * image.height > LARGE_PIXELS
    # Closing frees the pixels before the next large image starts.
    lock = _one_large_image if is_large else contextlib.nullcontext()
    with lock, contextlib.closing(image):
        check_size(*image.size)
        image.load()
        strips = Strips(image)
        pixels, preview = strips.copy_out(grey, preview_pixels)
        return pixels, preview, strips.orientation
