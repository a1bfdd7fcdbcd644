"""A segmentation as a picture, without the window."""

from collections.abc import Sequence

import cv2
import numpy as np

from arabseg_gui.core.cut import Cut

# After Okabe and Ito, ordered so that neighbours differ under every kind of colour blindness.
LETTER_COLOURS = (
    (0, 114, 178), (230, 159, 0), (138, 79, 176), (0, 158, 115), (213, 94, 0), (63, 167, 227), (201, 98, 155),
)  # fmt: skip

_WORD_HEIGHT, _LONGEST_SIDE = 160, 1200


def as_png(owner: np.ndarray, noise: np.ndarray, cuts: Sequence[Cut], step: int) -> bytes:
    """Each letter's ink in a colour of its own, noise in grey, and the cuts."""
    colours = np.full((*owner.shape, 3), 255, np.uint8)
    colours[noise] = 200
    colours[owner >= 0] = np.array(LETTER_COLOURS)[owner[owner >= 0] % len(LETTER_COLOURS), ::-1]
    scale = min(max(1.0, _WORD_HEIGHT / owner.shape[0]), _LONGEST_SIDE / max(owner.shape))
    size = [max(1, round(side * scale)) for side in owner.shape[::-1]]
    picture = cv2.resize(colours, size, interpolation=cv2.INTER_AREA)
    lines = [np.rint(np.array(cut.points) * scale / step).astype(np.int32) for cut in cuts]
    cv2.polylines(picture, lines, False, (40, 40, 40), 1, cv2.LINE_AA)
    return bytes(cv2.imencode(".png", picture)[1])
