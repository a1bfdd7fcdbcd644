"""From a decoded image to upright 8-bit arrays. It goes by strips, so a large photo is never held twice."""

from collections.abc import Callable, Iterator
from functools import partial

import cv2
import numpy as np
from PIL import ExifTags, Image

from arabseg_gui.imaging.ink.binarise import mean_of_red_and_green
from arabseg_gui.imaging.ink.red_rules import erase_red_rules, redness_of, redness_step

STRIP_PIXELS = 2_000_000

# The numbers here are EXIF orientations.
_TRANSPOSE_FOR_ORIENTATION = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
_SIDEWAYS = (5, 6, 7, 8)
_LAST_ROW_FIRST = (3, 4, 7, 8)
_LIGHTEST_DARK = 160  # grey level


def _orientation(image: Image.Image) -> int:
    try:
        return int(image.getexif().get(ExifTags.Base.Orientation, 1))
    except Exception:  # Pillow raises many types for malformed EXIF, but the pixels may still be good
        return 1


class _Preview:
    """A small copy of an image, built from its bands, top first."""

    def __init__(self, scale: float) -> None:
        self._scale = scale
        self._parts: list[np.ndarray] = []

    def add(self, band: np.ndarray, top: int) -> None:
        """Shrink and keep the next band of rows. `top` is its first row in the full image."""
        rows_so_far = sum(len(part) for part in self._parts)
        rows_after = max(1, int((top + len(band)) * self._scale))
        if rows_after > rows_so_far:
            width = max(1, int(band.shape[1] * self._scale))
            size = (width, rows_after - rows_so_far)
            self._parts.append(cv2.resize(band, size, interpolation=cv2.INTER_AREA))

    def joined(self) -> np.ndarray | None:
        return np.concatenate(self._parts) if self._parts else None


class Strips:
    """The rows of the upright image, a band at a time. `image` must be loaded."""

    def __init__(self, image: Image.Image) -> None:
        self._image = image
        self.orientation = _orientation(image)
        self.width, self.height = image.size
        if self.orientation in _SIDEWAYS:
            self.width, self.height = self.height, self.width

    def __iter__(self) -> Iterator[tuple[int, Image.Image]]:
        """Yield each strip's first row, and the strip."""
        rows = max(1, STRIP_PIXELS // self.width)
        for top in range(0, self.height, rows):
            strip = self._crop(top, min(self.height, top + rows))
            if self.orientation in _TRANSPOSE_FOR_ORIENTATION:
                strip = strip.transpose(_TRANSPOSE_FOR_ORIENTATION[self.orientation])
            yield top, strip

    def _crop(self, start: int, end: int) -> Image.Image:
        """Cut out the part of the stored image that becomes these rows of the upright one."""
        if end - start == self.height:
            return self._image
        if self.orientation in _LAST_ROW_FIRST:
            start, end = self.height - end, self.height - start
        if self.orientation in _SIDEWAYS:
            return self._image.crop((start, 0, end, self.width))
        return self._image.crop((0, start, self.width, end))

    def _converter(self) -> Callable[[Image.Image], np.ndarray]:
        """Choose the function that turns a strip into an 8-bit array."""
        if self._image.mode.startswith(("I", "F")):  # Pillow's modes for 16-bit, 32-bit and float samples
            highest = max(finite(strip).max() for _, strip in self)
            return partial(to_eight_bits, full_scale(highest))
        if self._image.has_transparency_data:
            return partial(_flatten, "black" if self._only_light_ink() else "white")
        mode = "L" if self._image.mode in ("1", "L") else "RGB"
        return partial(_in_mode, mode)

    def _only_light_ink(self) -> bool:
        """Tell whether the paper is transparent, and all that is opaque is light."""
        # For each level of alpha: whether any pixel has it, and whether any dark pixel has.
        has_pixel = np.zeros(256, bool)
        has_dark_pixel = np.zeros(256, bool)
        for _, strip in self:
            coloured = strip.convert("RGBA")
            alpha = np.asarray(coloured.getchannel("A"))
            is_dark = np.asarray(coloured.convert("L")) <= _LIGHTEST_DARK
            has_pixel[alpha] = True
            has_dark_pixel[alpha[is_dark]] = True
        used_alphas = np.flatnonzero(has_pixel)
        least_alpha, most_alpha = used_alphas[0], used_alphas[-1]
        is_anything_visible = most_alpha > 0
        has_transparent_paper = least_alpha < 128
        has_dark_ink = has_dark_pixel[most_alpha // 2 + 1 :].any()  # among the more opaque pixels
        return bool(is_anything_visible and has_transparent_paper and not has_dark_ink)

    def copy_out(self, grey: bool, preview_pixels: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the whole image as an array, and a colour preview of at most `preview_pixels` pixels.

        The preview is None if `preview_pixels` is 0. With `grey`, a colour image is made grey, and its red
        ruled lines are erased.
        """
        convert = self._converter()
        scale = min(1.0, (preview_pixels / (self.width * self.height)) ** 0.5)
        pixels = np.empty(0, np.uint8)
        preview = _Preview(scale)
        step = redness_step(self.width, self.height)
        redness = []
        for top, strip in self:
            band = convert(strip)
            output_band = band
            if grey and band.ndim == 3:
                output_band = mean_of_red_and_green(band)
                # Redness is sampled in every `step`th row of the whole image. Find the band's first such row.
                first_sampled_row = -top % step
                redness.append(redness_of(band[first_sampled_row:], step))
            if top == 0:  # the first band shows whether the result is grey or has channels
                pixels = np.empty((self.height, *output_band.shape[1:]), np.uint8)
            pixels[top : top + len(band)] = output_band
            if preview_pixels:
                preview.add(band, top)
        if redness:
            erase_red_rules(pixels, np.concatenate(redness), step)
        return pixels, preview.joined()


def finite(samples: Image.Image | np.ndarray) -> np.ndarray:
    """Convert to float32, with 0 in place of NaN and infinity."""
    return np.nan_to_num(np.asarray(samples).astype(np.float32), copy=False, posinf=0, neginf=0)


def full_scale(highest: float) -> float:
    """Guess the value of white from the highest sample, as a 16-bit file often holds 10 or 12 bits."""
    bits = max(1, round(highest)).bit_length()
    return 2.0**bits - 1


def to_eight_bits(full: float, samples: Image.Image | np.ndarray) -> np.ndarray:
    """Scale the samples so that `full` becomes 255."""
    scaled = finite(samples) * (255 / full)
    return np.asarray(np.rint(scaled.clip(0, 255)), np.uint8)


def _in_mode(mode: str, strip: Image.Image) -> np.ndarray:
    if strip.mode != mode:
        strip = strip.convert(mode)
    return np.asarray(strip)


def _flatten(colour: str, strip: Image.Image) -> np.ndarray:
    """Paste a strip that has transparency onto paper of one colour."""
    paper = Image.new("RGB", strip.size, colour)
    coloured = strip.convert("RGBA")
    paper.paste(coloured, mask=coloured)
    return np.asarray(paper)
