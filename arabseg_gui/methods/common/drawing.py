"""Colours and layers for traces. The colours are Okabe and Ito's, which colour-blind eyes tell apart."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from arabseg_gui.core.trace import Colour, Layer
from arabseg_gui.imaging.features.frame import Frame

BLACK: Colour = (40, 40, 40)
GREY: Colour = (190, 190, 190)
ORANGE: Colour = (230, 159, 0)
SKY: Colour = (86, 180, 233)
GREEN: Colour = (0, 158, 115)
YELLOW: Colour = (240, 228, 66)
BLUE: Colour = (0, 114, 178)
RED: Colour = (213, 94, 0)
PURPLE: Colour = (204, 121, 167)


def pale(colour: Colour) -> Colour:
    """Mix a colour half and half with white."""
    red, green, blue = ((value + 255) // 2 for value in colour)
    return red, green, blue


def box(x0: float, y0: float, x1: float, y1: float) -> np.ndarray:
    """List the four corners (x, y) of a rectangle, clockwise from the top left."""
    return np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]], float)


def layers(
    frame: Frame,
    name: str,
    kind: Literal["points", "paths", "regions"],
    shapes: Iterable["np.typing.ArrayLike"],
    colour: Colour,
) -> tuple[Layer, ...]:
    """Map shapes from the frame to the image, and make one layer of them. No shapes give no layer."""
    mapped = tuple(frame.to_image(shape) for shape in shapes if np.size(shape))
    return (Layer(name, kind, mapped, colour),) if mapped else ()
