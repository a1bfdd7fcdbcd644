"""Small shapes drawn from polylines, in a world where a letter is 64 high and the baseline is row 70."""

import cv2
import numpy as np

from arabseg_gui.imaging.features.subwords import find_subwords
from arabseg_gui.imaging.word import Preprocessing, WordImage
from arabseg_gui.methods.common.proposal import CutProposal
from arabseg_gui.methods.common.severing import sever

PUBLISHED = ["histogram", "structural", "morphological", "sliding-window", "horizontal-ann"]
PEN = 5
BASELINE = 70


def ink(*lines, dots=(), rings=(), pen=PEN - 2, size=(120, 260)):
    mask = np.zeros(size, np.uint8)
    for line in lines:
        cv2.polylines(mask, [np.array(line, np.int32)], False, 1, pen)
    for x, y in dots:
        cv2.circle(mask, (x, y), 3, 1, -1)
    for x, y, radius in rings:
        cv2.circle(mask, (x, y), radius, 1, pen)
    return mask.view(bool)


def thin(*lines, **more):
    return ink(*lines, pen=1, **more)


def picture(*rows):
    return np.array([[cell == "#" for cell in row] for row in rows])


def subwords(mask):
    return find_subwords(mask, PEN, BASELINE)


def cut_at(mask, *columns):
    (subword,) = subwords(mask)
    return sever(subword, [CutProposal(subword.upright_cut(x - subword.x), "drawn") for x in columns])


def word(mask):
    settings = Preprocessing(straighten=False, remove_clutter=False)
    return WordImage(np.where(mask, 20, 245).astype(np.uint8), settings)


def base(right, left):
    return [(right, BASELINE), (left, BASELINE)]


def stem(x, height):
    return [(x, BASELINE), (x, BASELINE - height)]


def ba_ta_alef():
    """بتا: two dotted teeth and an alef."""
    return ink(
        base(150, 50), stem(150, 18), stem(100, 18), stem(50, 60), dots=[(146, 84), (94, 40), (104, 40)]
    )


def seen_alef():
    """سا: three bare teeth and an alef."""
    return ink(base(150, 50), stem(150, 16), stem(130, 16), stem(110, 16), stem(50, 60))


def lam_over_hah():
    """لحا, with the lam standing on the left tip of the hah."""
    return ink(
        [(112, 8), (112, 46), (106, 52), (122, 53), (146, 63), (120, 69), (100, 70), (70, 70), (68, 10)]
    )


def meem_over_hah():
    """محا, with the loop of the meem just over the hah."""
    stroke = [(128, 36), (106, 42), (122, 48), (146, 62), (120, 69), (100, 70), (70, 70), (68, 10)]
    return ink(stroke, rings=[(132, 27, 9)])


def waw():
    """و, with a tail that sweeps under the next letter."""
    return ink([(160, 60), (158, 76), (142, 92), (104, 104)], rings=[(151, 60, 9)])


def reh():
    return ink([(120, 52), (120, 68), (104, 84), (70, 96)])


def feh():
    return ink([(122, 52), (120, 70), (50, 70), (46, 54)], rings=[(114, 48, 8)], dots=[(114, 28)])
