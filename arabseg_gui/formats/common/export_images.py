"""Writing an export's images: upright, and in a file type that other tools read in the same way."""

import io
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from PIL import ExifTags, Image

_TYPES = {
    ".png": "PNG",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".bmp": "BMP",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".webp": "WEBP",
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 97, "subsampling": 0},
    "TIFF": {"compression": "tiff_lzw"},
    "WEBP": {"lossless": True},
}
_PLAIN_MODES = ("1", "L", "LA", "P", "RGB", "RGBA")


def _suffix(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


def has_usual_type(name: str) -> bool:
    """Say whether the usual loaders take a file with this extension for an image."""
    return _suffix(name) in _TYPES


def can_be_copied(path: Path) -> bool:
    """Say whether a loader that ignores EXIF, transparency and deep colour still gets the right picture."""
    try:
        with Image.open(path, formats=[_TYPES[_suffix(path.name)]]) as image:
            has_exif_rotation = image.getexif().get(ExifTags.Base.Orientation, 1) != 1
            if has_exif_rotation or image.mode not in _PLAIN_MODES:
                return False
            if image.has_transparency_data:
                return image.convert("RGBA").getchannel("A").getextrema() == (255, 255)
            return True
    except Exception:  # Pillow raises many types; the loader then reads the file, or reports the error
        return False


def image_bytes(pixels: np.ndarray, name: str) -> bytes:
    """Encode a picture in the file type that the extension of `name` stands for."""
    kind = _TYPES[_suffix(name)]
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, kind, **_OPTIONS.get(kind, {}))
    return buffer.getvalue()
