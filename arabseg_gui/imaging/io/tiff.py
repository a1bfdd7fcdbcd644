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

logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # what matters of its notes becomes an ImageError


@lru_cache(maxsize=16)
def page_frames(path: Path, _stamp: object) -> tuple[int, ...]:
    """List the frames that are pages, rather than thumbnails."""
    frames: list[int] = []
    with tifffile.TiffFile(path) as tiff:
        for frame, page in enumerate(tiff.pages):
            if not page.aspage().is_reduced:
                frames.append(frame)
            check_page_count(max(len(frames), frame // 8))
    return tuple(frames) or (0,)


def decode_unusual(path: Path, frame: int) -> Image.Image | None:
    """Decode a frame to 8 bits if it holds floats or wide samples that Pillow refuses; else return None."""
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages[frame].aspage()
        kind = page.dtype
        depth = page.samplesperpixel
        if kind is None:
            return None
        is_wide = kind.itemsize >= (2 if kind.kind == "f" else 4)
        is_32_bit_grey = depth == 1 and kind.itemsize == 4  # which Pillow does read
        if not is_wide or is_32_bit_grey:
            return None
        check_size(page.imagewidth, page.imagelength)
        turn = page.tags.valueof(ExifTags.Base.Orientation, 1)
        predictor_of_floats = page.predictor == tifffile.PREDICTOR.FLOATINGPOINT
        if page.compression in tifffile.TIFF.DECOMPRESSORS and not predictor_of_floats:
            planes = page.asarray(squeeze=False)[:, 0]
            samples = np.moveaxis(planes, 0, -1).reshape(page.imagelength, -1, depth)
        else:  # tifffile needs a further library for these, and OpenCV has its own
            data = np.fromfile(path, np.uint8)
            done, frames = cv2.imdecodemulti(data, cv2.IMREAD_UNCHANGED, None, (frame, frame + 1))
            if not done:
                raise ImageError("this compression of {kind} samples cannot be read", kind=kind.name)
            samples = np.atleast_3d(frames[0])[..., 2::-1]  # from BGR to RGB
            turn = 1
        inverted = page.photometric == tifffile.PHOTOMETRIC.MINISWHITE
    bands = np.array_split(samples[..., :3] if depth >= 3 else samples[..., 0], 16)
    full = full_scale(max(finite(band).max(initial=0) for band in bands))
    pixels = np.concatenate([to_eight_bits(full, band) for band in bands])
    image = Image.fromarray(255 - pixels if inverted else pixels)
    image.getexif()[ExifTags.Base.Orientation] = turn
    return image
