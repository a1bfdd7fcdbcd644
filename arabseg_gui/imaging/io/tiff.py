"""The pages of a TIFF, and the kinds of sample that Pillow cannot decode."""

import logging
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np
import tifffile
from PIL import ExifTags, Image

from arabseg_gui.imaging.io.limits import ImageError, check_page_count, check_size
from arabseg_gui.imaging.io.strips import finite, full_scale, to_eight_bits

logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # the serious cases raise an ImageError

_MOST_FRAMES_PER_PAGE = 8


@lru_cache(maxsize=16)
def page_frames(path: Path, _stamp: object) -> tuple[int, ...]:
    """List the frames that are pages, rather than thumbnails.

    `_stamp` only makes the cache miss when the file has changed.
    """
    frames: list[int] = []
    with tifffile.TiffFile(path) as tiff:
        for frame, page in enumerate(tiff.pages):
            if not page.aspage().is_reduced:
                frames.append(frame)
            check_page_count(len(frames))
            check_page_count(frame // _MOST_FRAMES_PER_PAGE)  # thumbnails must not go on for ever either
    return tuple(frames) or (0,)


def _has_unusual_samples(page: tifffile.TiffPage) -> bool:
    """Tell whether a page holds floats or 32-bit and wider integers, of a kind that Pillow refuses."""
    kind = page.dtype
    if kind is None:
        return False
    if page.samplesperpixel == 1 and kind.itemsize == 4:  # Pillow reads 32-bit grey
        return False
    return kind.kind == "f" or kind.itemsize >= 4


def _tifffile_can_decode(page: tifffile.TiffPage) -> bool:
    """Tell whether tifffile can undo the page's compression without a further library."""
    if page.predictor == tifffile.PREDICTOR.FLOATINGPOINT:
        return False
    return page.compression in tifffile.TIFF.DECOMPRESSORS


def _decode_with_opencv(path: Path, frame: int, kind: str) -> np.ndarray:
    """Decode a frame to upright samples, H x W x channels. `kind` names their type in an error."""
    data = np.fromfile(path, np.uint8)
    done, frames = cv2.imdecodemulti(data, cv2.IMREAD_UNCHANGED, None, (frame, frame + 1))
    if not done:
        raise ImageError("this compression of {kind} samples cannot be read", kind=kind)
    samples = np.atleast_3d(frames[0])
    return samples[..., 2::-1]  # channels 2, 1 and 0: from BGR to RGB, without any alpha


def _eight_bit_pixels(samples: np.ndarray) -> np.ndarray:
    """Scale samples to 8 bits. This goes by bands, so that the image is not held twice as floats."""
    bands = np.array_split(samples, 16)
    highest = max(finite(band).max(initial=0) for band in bands)
    white = full_scale(highest)
    return np.concatenate([to_eight_bits(white, band) for band in bands])


def decode_unusual(path: Path, frame: int) -> Image.Image | None:
    """Decode a frame to 8 bits if it holds floats or wide samples that Pillow refuses; else return None."""
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages[frame].aspage()
        if not _has_unusual_samples(page):
            return None
        check_size(page.imagewidth, page.imagelength)
        channels = page.samplesperpixel
        if _tifffile_can_decode(page):
            stored = page.asarray(squeeze=False)  # planes x depth x H x W x channels in a plane
            planes = stored[:, 0]  # only a volume has a depth of more than 1
            # The channels are either separate planes or all in one plane. Bring both to H x W x channels.
            planes_last = np.moveaxis(planes, 0, -1)
            samples = planes_last.reshape(page.imagelength, -1, channels)
            orientation = page.tags.valueof(ExifTags.Base.Orientation, 1)
        else:
            samples = _decode_with_opencv(path, frame, kind=str(page.dtype))
            orientation = 1  # the samples are upright already
        is_inverted = page.photometric == tifffile.PHOTOMETRIC.MINISWHITE
    without_alpha = samples[..., :3] if channels >= 3 else samples[..., 0]
    pixels = _eight_bit_pixels(without_alpha)
    if is_inverted:
        pixels = 255 - pixels
    image = Image.fromarray(pixels)
    image.getexif()[ExifTags.Base.Orientation] = orientation
    return image
