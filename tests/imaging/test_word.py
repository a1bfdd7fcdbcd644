import cv2
import numpy as np
import pytest

from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.word import Preprocessing, WordImage
from arabseg_gui.methods.registry import METHODS, run_method
from arabseg_gui.training.synthesis import Synthesiser


def writing():
    ink = np.zeros((140, 320), bool)
    ink[80:86, 70:250] = ink[30:86, 70:76] = ink[30:86, 244:250] = ink[60:110, 150:156] = True
    ink[45:52, 150:157] = True
    return ink


def page(ink):
    return np.where(ink, 20, 245).astype(np.uint8)


def overlap(first, second):
    return (first & second).sum() / (first | second).sum()


@pytest.mark.parametrize("threshold", ["local", "otsu"])
def test_faint_blue_ink_is_found_on_both_sides_of_a_shadow(threshold):
    photo = np.where(writing()[..., None], (170, 180, 230), (240, 232, 215)).astype(float)
    photo *= np.interp(np.arange(320), [170, 190], [1, 0.45])[:, None]
    photo += np.random.default_rng(0).normal(0, 2, photo.shape)
    word = WordImage(photo.clip(0, 255).astype(np.uint8), Preprocessing(threshold))
    assert overlap(word.ink, writing()) > 0.95
    assert word.stroke_width == pytest.approx(6, abs=0.5)


@pytest.mark.parametrize(
    "clutter",
    [
        np.s_[130:132, :],
        np.s_[100:102, :],
        np.s_[:, :3],
        np.s_[:90, :2],
        np.s_[5:100, 3:5],
        np.s_[:3, 200:],
        np.s_[20:21, 120:121],
        np.s_[3:7, 8:12],
    ],
    ids=[
        "line below",
        "line through",
        "edge",
        "part of an edge",
        "hairline",
        "top edge",
        "speck",
        "far spot",
    ],
)
def test_clutter_becomes_noise_and_the_writing_stays_whole(clutter):
    ink = writing()
    ink[clutter] = True
    assert overlap(WordImage(page(ink)).ink, writing()) > 0.99


def test_a_wedge_of_table_beside_the_page_is_noise():
    ink = cv2.fillPoly(writing().view(np.uint8), [np.array([(0, 0), (9, 0), (0, 120)])], 1).view(bool)
    assert np.array_equal(WordImage(page(ink)).ink, writing())


def test_a_tight_crop_keeps_its_baseline_and_a_lone_alef_at_its_edge():
    tight = writing()[30:110, 70:250]
    assert np.array_equal(WordImage(page(tight)).ink, tight)
    with_alef = np.pad(tight, ((0, 0), (0, 20)))
    with_alef[:56, -6:] = True
    assert np.array_equal(WordImage(page(with_alef)).ink, with_alef)


def test_small_writing_on_a_large_page_keeps_its_strokes():
    large = np.zeros((2400, 3200), bool)
    large[1000:1140, 1500:1820] = writing()
    (letter,) = WordImage(page(large)).uncut.letters
    assert letter.box == pytest.approx((1570, 1030, 1750, 1110), abs=3)


def blanks():
    rng = np.random.default_rng(0)
    shade = np.linspace(120, 230, 300) + rng.normal(0, 4, (100, 300))
    return [
        np.full((80, 200), 255),
        np.zeros((80, 200)),
        np.full((1, 1), 128),
        shade,
        rng.normal(200, 9, (100, 300)),
    ]


@pytest.mark.parametrize("pixels", blanks())
def test_a_blank_image_has_no_letters(pixels):
    assert run_method("histogram", WordImage(pixels.astype(np.uint8)), trace=Trace()).letters == ()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 50), (50, 1), (2, 2), (3, 900), (700, 5), (60, 60)])
def test_odd_shapes_of_noise_run_through_every_method(method, shape):
    word = WordImage(page(np.random.default_rng(1).random(shape) < 0.3))
    result = run_method(method, word, trace=Trace())
    assert np.array_equal(result.owner != -1, word.binary)


@pytest.mark.parametrize("scale", [2, 8])
def test_every_stage_is_in_register_with_the_original(scale):
    word = WordImage(Synthesiser(3).word("مستقبل", neat=True, scale=scale).pixels)
    near_ink = cv2.dilate(word.ink.view(np.uint8), np.ones((3, 3), np.uint8))
    masks = [stage for stage in word.stages() if stage.image.dtype == bool]
    assert len(masks) == 5
    for stage in masks:
        points = (np.argwhere(stage.image)[:, ::-1] + 0.5) @ stage.to_image[:, :2].T + stage.to_image[:, 2]
        x, y = (points / word.step).astype(int).T
        assert near_ink[y, x].mean() > 0.99, stage.name
