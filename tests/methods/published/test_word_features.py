import cv2
import numpy as np
import pytest

from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.word_features import word_features


def scribble(seed):
    rng = np.random.default_rng(seed)
    height = rng.integers(4, 120)
    width = rng.choice([6, 80, 300, 2500])
    pixels = np.full((height, width), 255, np.uint8)
    for _ in range(rng.integers(0, 2 + width // 40)):
        start = rng.integers(0, (width, height))
        cv2.line(
            pixels, start.tolist(), (start + rng.integers(-30, 30, 2)).tolist(), 0, int(rng.integers(1, 7))
        )
    return WordImage(pixels)


@pytest.mark.parametrize("seed", range(16))
def test_any_ink_has_finite_features_and_every_scan_counts_the_same_ink(seed):
    image = scribble(seed)
    features = word_features(image)
    if features is None:
        assert image.is_page or not image.ink.any()
        return
    totals = {features.diagonal(degrees).values.sum() for degrees in (75, 60, 45, 30)}
    assert len(totals) == 1 and features.vertical.values.sum() >= totals.pop() > 0
    assert len(features.minima) == len(features.vertical.marked)
    assert all(np.isfinite(path.points).all() for path in features.paths)
