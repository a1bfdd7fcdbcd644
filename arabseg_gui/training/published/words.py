"""The synthetic words that the shipped networks are fitted on."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.training.synthesis import Synthesiser, SyntheticWord


def _restyled(sample: SyntheticWord, rng: np.random.Generator) -> tuple[np.ndarray, Segmentation]:
    """Stretch a word sideways, or thicken its strokes as a marker pen would.

    Tidy writers do both more often than the synthesiser does.
    """
    pixels = sample.pixels
    owner = sample.truth.owner
    if rng.random() < 0.6:
        size = (round(owner.shape[1] * rng.uniform(1.1, 1.9)), owner.shape[0])
        pixels = cv2.resize(pixels, size)
        owner = cv2.resize(owner, size, interpolation=cv2.INTER_NEAREST)
    else:
        nib = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (3, 3))
        pixels = cv2.erode(pixels, nib)  # the ink is dark, so erosion makes it thicker
        # Each new pixel of ink goes to a letter that it touches.
        owner = np.where(owner >= 0, owner, cv2.dilate(owner, nib))
    # Only the owners are learned from, so the cuts need not follow.
    return pixels, replace(sample.truth, owner=owner, size=(owner.shape[1], owner.shape[0]))


def training_words(seed: int, count: int, stacked: int = 1) -> Iterator[tuple[WordImage, Segmentation]]:
    """Yield synthetic words with their truths.

    Of every ten words, four are tidy, `stacked` have stacked letters, and the rest are everyday writing.
    """
    synthesiser = Synthesiser(seed)
    rng = np.random.default_rng(seed)
    for index in range(count):
        place_in_ten = index % 10
        is_stacked = place_in_ten >= 10 - stacked
        is_tidy = place_in_ten < 4
        is_restyled = place_in_ten < 3  # three of the four tidy words
        sample = synthesiser.stacked_word() if is_stacked else synthesiser.word(neat=is_tidy)
        pixels, truth = _restyled(sample, rng) if is_restyled else (sample.pixels, sample.truth)
        yield WordImage(pixels), truth
