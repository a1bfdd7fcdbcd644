"""What every published method promises."""

import csv
import dataclasses
import subprocess
import sys

import numpy as np
import pytest

from arabseg_gui.core.alphabet import split_letters
from arabseg_gui.core.params import describe
from arabseg_gui.core.segmentation import PAPER
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.io.loader import load_image
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.registry import params_type, run_method
from arabseg_gui.training.synthesis import Synthesiser
from tests.methods.published import drawn

each_method = pytest.mark.parametrize("method", drawn.PUBLISHED)
each_mode = pytest.mark.parametrize("as_published", [False, True], ids=["adapted", "published"])


def check(method, word, params=None):
    """Check that a method shares out all the ink, and that its trace agrees with its result."""
    trace = Trace()
    result = run_method(method, word, params, trace=trace)
    assert result == run_method(method, word, params)
    assert np.array_equal(result.owner != PAPER, word.binary) and np.array_equal(result.owner >= 0, word.ink)
    assert np.unique(result.owner[word.ink]).tolist() == list(range(len(result.labels)))
    assert sorted(each.points for each in trace.candidates if each.kept) == sorted(
        cut.points for cut in result.cuts
    )
    assert all(0 <= cut.confidence <= 1 for cut in result.cuts)
    numbers = [
        value for each in trace.candidates for value in each.numbers.values() if not isinstance(value, str)
    ]
    assert np.isfinite(numbers).all()
    assert all(shape.ndim == 2 for layer in trace.layers for shape in layer.shapes)
    assert all(len(profile.values) == len(profile.positions) for profile in trace.profiles)
    return result


@each_method
@pytest.mark.parametrize("size", [1, 3])
def test_a_drawn_word_splits_at_its_joins_at_any_size(method, size):
    result = check(method, drawn.word(np.kron(drawn.ba_ta_alef(), np.ones((size, size), bool))))
    places = [(150, 60), (146, 84), (100, 60), (94, 40), (104, 40), (50, 20)]
    owners = [result.owner[y * size // result.step, x * size // result.step] for x, y in places]
    assert owners == [0, 0, 1, 1, 1, 2]


@each_method
def test_seen_is_one_letter(method):
    assert len(check(method, drawn.word(drawn.seen_alef())).labels) == 2


@each_method
def test_words_on_a_line_come_from_right_to_left_with_spaces(method):
    result = check(method, drawn.word(np.tile(drawn.ba_ta_alef(), 4)))
    lefts = [letter.box[0] for letter in result.letters]
    assert lefts == sorted(lefts, reverse=True)
    assert [cut.space for cut in result.cuts] == ([False, False, True] * 4)[:-1]


@each_method
@pytest.mark.parametrize(
    "mask",
    [
        drawn.ink(dots=[(50, 50)]),
        drawn.thin([(50, 50), (51, 50)]),
        drawn.ink(drawn.stem(50, 60)),
        drawn.thin(drawn.base(250, 5)),
        drawn.ink(rings=[(60, 60, 20)]),
    ],
    ids=["dot", "speck", "alef", "hairline", "ring"],
)
@each_mode
def test_one_plain_shape_is_one_letter(method, mask, as_published):
    assert len(check(method, drawn.word(mask), params_type(method)(as_published=as_published)).labels) == 1


@each_method
@pytest.mark.parametrize(
    ("shape", "density"),
    [((40, 60), 0.05), ((40, 60), 0.3), ((30, 40), 0.48), ((2, 50), 0.4), ((50, 2), 0.4)],
)
@each_mode
def test_noise(method, shape, density, as_published):
    noise = drawn.word(np.random.default_rng(0).random(shape) < density)
    check(method, noise, params_type(method)(as_published=as_published))


@each_method
@each_mode
def test_synthetic_words(method, as_published):
    synthesiser = Synthesiser(5)
    for _ in range(8):
        check(
            method,
            WordImage(synthesiser.word(clutter=True).pixels),
            params_type(method)(as_published=as_published),
        )


@each_method
@each_mode
def test_every_parameter_at_both_ends_of_its_range(method, as_published):
    word = drawn.word(drawn.lam_over_hah() | drawn.ink(rings=[(200, 60, 10)]))
    defaults = params_type(method)(as_published=as_published)
    for spec in describe(type(defaults)):
        for value in {bool: [not spec.default], str: []}.get(spec.kind, [spec.low, spec.high]):
            check(method, word, dataclasses.replace(defaults, **{spec.name: value}))


def test_histogram_runs_without_the_slow_imports():
    code = (
        "import sys, numpy as np\n"
        "from arabseg_gui.imaging.word import Word\n"
        "from arabseg_gui.methods.registry import run_method\n"
        "pixels = np.full((80, 80), 255, np.uint8); pixels[20:60, 30:35] = 0\n"
        "print(len(run_method('histogram', Word(pixels)).labels), {'scipy', 'skimage'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "1 set()"


@each_method
def test_real_handwriting_often_gets_the_right_number_of_letters(method, shared):
    folder = shared / "data" / "writers"
    with open(folder / "transcriptions.tsv", encoding="utf-8", newline="") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))[::11]
    errors = [
        len(run_method(method, WordImage(load_image(folder / row["image"]).pixels)).labels)
        - len(split_letters(row["text"]))
        for row in rows
    ]
    assert np.mean(np.equal(errors, 0)) >= 0.35
