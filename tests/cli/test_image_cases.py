"""Lines and words in the forms in which corpora publish them."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image

from arabseg_gui import segment
from arabseg_gui.cli.main import main
from arabseg_gui.core.alphabet import split_letters
from arabseg_gui.core.segmentation import NOISE
from arabseg_gui.truth.dataset import DataSet
from tests.cli.test_cases import CASES


def results_of(name):
    dataset = DataSet(CASES / name)
    for file in dataset.files:
        text = dataset.transcription(file).text
        yield text, segment(dataset.root / file, text=text)


@pytest.mark.parametrize(
    "name",
    [
        "line-black-outside-polygon",
        "line-clear-outside-polygon",
        "line-white-outside-lasso",
        "line-on-dotted-leader",
        "line-very-wide",
        "word-with-neighbours",
    ],
)
def test_the_result_has_just_the_texts_letters_and_is_sure_of_them(name):
    for text, result in results_of(name):
        assert result.text == text
        assert list(result.labels) == split_letters(text)
        assert result.confidence > 0.8
        assert not result.warnings


def test_a_long_kashida_is_all_in_its_letters():
    ((_, result),) = results_of("line-long-kashida")
    assert not (result.owner == NOISE).any()
    assert len(result.words()) == 5


def test_a_mirrored_line_is_named_and_none_of_it_is_exported(tmp_path):
    for _, result in results_of("line-mirrored"):
        assert "mirrored" in result.warnings[0]
    folder = shutil.copytree(CASES / "line-mirrored", tmp_path / "lines")
    out = tmp_path / "out"
    main(["split", str(folder)])
    main(["export", "crops", str(folder), "--out", str(out), "--proposals", "--min-confidence", "0.5"])
    assert not list(out.rglob("*.png"))


def test_another_lines_text_is_not_taken_for_a_mirror():
    result = segment(CASES / "line-white-outside-lasso/a.png", text="جلسنا تحت شجرة قرب النهر")
    assert result.warnings[0] == "The text does not fit the ink."


def test_an_image_with_no_letters_is_not_trusted_and_says_why(tmp_path, capsys):
    Image.fromarray(np.full((60, 300), 200, np.uint8)).save(tmp_path / "a.png")
    main(["segment", str(tmp_path / "a.png")])
    record = json.loads(capsys.readouterr().out)
    assert (record["confidence"], record["doubt"]) == (0.0, "No letters were found")
