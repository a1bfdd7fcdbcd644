"""The one place where image files are decoded."""

import contextlib
import hashlib
import io
import math
import threading
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.imaging.strips import Strips

MAX_PIXELS = 80_000_000
LARGE_PIXELS = 16_000_000
MAX_FILE_BYTES = 1 << 30
IMAGE_SUFFIXES = frozenset({".png", ".jpg", ".jpeg", ".jpe", ".bmp", ".gif", ".webp", ".tif", ".tiff"})

_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "WEBP", "TIFF")
_SIGNATURES = (b"\x89PNG", b"\xff\xd8", b"BM", b"GIF8", b"RIFF", b"II*\0", b"MM\0*")
_TIFF_SUBFILE_TYPE = 254
_one_large_image = threading.Lock()  # two at once would double the peak memory

# Pillow warns of odd metadata and of large images; what matters of either becomes an ImageError.
warnings.filterwarnings("ignore", module=r"PIL\.")


class ImageError(ArabsegError):
    """The file cannot be used as a word image."""


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: np.ndarray
    """Upright uint8, grey (H x W) or RGB (H x W x 3), with any transparency flattened."""
    sha256: str
    """Of the file's bytes."""
    preview: np.ndarray | None = None
    """In colour, and shrunk if need be."""

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[1], self.pixels.shape[0]


def load_image(path: Path | str, grey: bool = False, preview_pixels: int = 0) -> Picture:
    """Decode a file by its content, whatever its extension. Raises ImageError, naming the cause.

    With `grey`, the pixels are as `Word` would make them, in a third of the memory.
    """
    data = _read(path)
    pixels, preview = _decode(data, grey, preview_pixels)
    return Picture(pixels, hashlib.sha256(data).hexdigest(), preview)


def load_preview(path: Path | str, most_pixels: int) -> np.ndarray:
    """Only a preview, which is far quicker for a large JPEG. Raises ImageError."""
    preview = _decode(_read(path), True, most_pixels, draft=True)[1]
    assert preview is not None
    return preview


def _read(path: Path | str) -> bytes:
    try:
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise ImageError("the file is larger than 1 GiB")
        data = Path(path).read_bytes()
    except OSError as error:
        raise ImageError(f"the file cannot be read: {error.strerror or error}") from error
    if not data:
        raise ImageError("the file is empty")
    return data


def _decode(
    data: bytes, grey: bool, preview_pixels: int, draft: bool = False
) -> tuple[np.ndarray, np.ndarray | None]:
    too_large = f"the image is larger than the limit of {MAX_PIXELS // 1_000_000} megapixels"
    try:
        with Image.open(io.BytesIO(data), formats=_FORMATS) as image:
            if image.width * image.height > MAX_PIXELS:
                raise ImageError(f"{too_large} ({image.width} x {image.height})")
            if (pages := _page_count(image)) > 1:
                raise ImageError(f"the file holds {pages} pages; save each page as an image of its own")
            area = image.width * image.height
            if draft and (scale := math.sqrt(preview_pixels / area)) < 1:
                image.draft(None, (math.ceil(image.width * scale), math.ceil(image.height * scale)))
            with _one_large_image if area > LARGE_PIXELS else contextlib.nullcontext():
                try:
                    image.load()
                    return Strips(image).copy_out(grey, preview_pixels)
                finally:
                    image.close()  # frees its pixels before the next large image starts
    except ImageError:
        raise
    except Image.DecompressionBombError as error:
        raise ImageError(too_large) from error
    except UnidentifiedImageError as error:
        if data.startswith(_SIGNATURES):
            raise ImageError("the file is truncated or damaged: its header cannot be read") from error
        raise ImageError("the file is not a PNG, JPEG, BMP, GIF, WebP or TIFF image") from error
    except Exception as error:  # Pillow's decoders raise many types for damaged data
        raise ImageError(f"the file is truncated or damaged: {error}") from error


def _page_count(image: Image.Image) -> int:
    frames = getattr(image, "n_frames", 1)
    if image.format == "MPO":  # a phone's JPEG with its preview or depth map
        return 1
    if image.format != "TIFF" or frames == 1:
        return frames
    pages = []
    for frame in range(frames):
        image.seek(frame)
        if not getattr(image, "tag_v2", {}).get(_TIFF_SUBFILE_TYPE, 0) & 1:  # bit 0 marks a thumbnail
            pages.append(frame)
    image.seek(pages[0] if pages else 0)
    return len(pages)
