"""From a program's own arrays and Pillow images to the pixels that a file would give."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from arabseg_gui.imaging.io.loader import MAX_PIXELS, ImageError
from arabseg_gui.imaging.io.strips import Strips, finite, full_scale, to_eight_bits


def _as_image(array: NDArray[Any]) -> Image.Image:
    """Check an array's shape and type, and scale it to an 8-bit image."""
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[..., 0]
    has_image_shape = array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)
    if not has_image_shape or not array.size:
        raise ImageError(
            "an image's shape is height x width, with up to 4 channels last, and not {shape}",
            shape=array.shape,
        )
    if array.dtype.kind not in "buif":  # boolean, unsigned, integer or float
        raise ImageError("an image holds numbers or booleans, and not {kind}", kind=array.dtype)
    if array.dtype.kind == "b":
        array = np.where(array, np.uint8(0), np.uint8(255))  # light writing is inverted later, as in a file
    elif array.dtype != np.uint8:
        values = finite(array)
        is_centred_on_zero = values.min() < -0.1 * values.max()  # as the input of a neural network is
        if is_centred_on_zero:
            value_range = np.ptp(values) or 1  # never divide by 0
            values = (values - values.min()) / value_range
        array = to_eight_bits(full_scale(values.max()), values)
    return Image.fromarray(np.ascontiguousarray(array))


def grey_pixels(source: NDArray[Any] | Image.Image) -> NDArray[np.uint8]:
    """Convert to 8-bit grey. Colours are in RGB order, and floats run to 1 or to 255. Raises ImageError."""
    image = source if isinstance(source, Image.Image) else _as_image(np.asarray(source))
    if not 0 < image.width * image.height <= MAX_PIXELS:
        raise ImageError("an image has from 1 pixel to {limit} megapixels", limit=MAX_PIXELS // 1_000_000)
    try:
        image.load()
        pixels, _ = Strips(image).copy_out(grey=True, preview_pixels=0)
        return pixels
    except (OSError, ValueError) as error:
        raise ImageError("the image cannot be decoded: {cause}", cause=error) from error
