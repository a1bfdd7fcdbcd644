"""Looking labels up leaves every file as it is. Repairing and saving move them."""

import shutil

import numpy as np
import pytest
from PIL import Image
from platformdirs import user_cache_path

from arabseg_gui import read_truth
from arabseg_gui.core.files import hash_file
from arabseg_gui.truth.dataset import DataSet
from tests.truth.drawn import save_word
from tests.truth.drawn_page import confirm, page_pixels, save_pages, split_page, word_box

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def files_in(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def page_with_two_confirmed_words(path):
    save_pages(path)
    dataset = DataSet(path.parent)
    split_page(dataset, path.name)
    for word in (1, 2):
        confirm(dataset, f"{path.name}#w{word}")


@pytest.fixture
def renamed(tmp_path):
    """Label a page and a word, and then swap the names of their images."""
    (folder := tmp_path / "words").mkdir()
    page_with_two_confirmed_words(folder / "a.png")
    save_word(folder / "b.png")
    for old, new in (("a.png", "spare"), ("b.png", "a.png"), ("spare", "b.png")):
        (folder / old).rename(folder / new)
    return folder


NAMES = ["a.png", "b.png#w1", "b.png#w2"]


def test_reading_finds_renamed_files_and_changes_none(renamed):
    before = files_in(renamed)
    assert list(read_truth(renamed)) == NAMES
    dataset = DataSet(renamed)
    assert dataset.sample("b.png#w2").load().sha256 == dataset.summary("b.png#w2").sha256
    assert len(dataset.scan()) == 2 and not dataset.store_problems()
    assert files_in(renamed) == before


def test_applying_a_scan_brings_the_labels_home_and_another_reader_still_finds_them(renamed):
    reader = DataSet(renamed)
    reader.scan()
    dataset = DataSet(renamed)
    dataset.apply(dataset.scan())
    assert sorted(path.name for path in renamed.glob("*.png.*")) == ["a.png.arabseg.json", "b.png.arabseg"]
    assert not DataSet(renamed).scan()
    assert all(reader.load(name).annotation.truth for name in NAMES)


def test_the_first_save_moves_the_labels(renamed):
    confirm(DataSet(renamed), "b.png#w3")
    assert not DataSet(renamed).scan()
    assert list(read_truth(renamed)) == [*NAMES, "b.png#w3"]


def test_the_labels_of_a_vanished_copy_are_a_conflict_before_and_after_a_repair(tmp_path):
    save_word(tmp_path / "a.png", writer="first")
    save_word(tmp_path / "b.png", writer="second")
    (tmp_path / "b.png").unlink()
    dataset = DataSet(tmp_path)
    writer = dataset.summary("a.png").writer
    assert [each.name for each in dataset.conflicts()] == ["a.png"]
    dataset.repair()
    assert [each.name for each in dataset.conflicts()] == ["a.png"]
    assert dataset.summary("a.png").writer == writer


def save_again_without_a_dot(path):
    """Lose the dot of the last word, as a hard threshold does."""
    pixels = page_pixels()
    left, _, right, bottom = word_box(2, 3)
    pixels[bottom - 8 : bottom + 2, left:right] = 250
    Image.fromarray(np.where(pixels < 100, 0, 255).astype(np.uint8)).save(path)


def test_a_match_by_ink_outlives_later_words_the_cache_and_a_rename(tmp_path):
    page_with_two_confirmed_words(tmp_path / "a.png")
    save_again_without_a_dot(tmp_path / "a.png")
    dataset = DataSet(tmp_path)
    for name in dataset.names[2:]:
        confirm(dataset, name)
    shutil.rmtree(user_cache_path("arabseg-gui", appauthor=False))
    assert len(read_truth(tmp_path)) == 12
    (tmp_path / "a.png").rename(tmp_path / "other.png")
    assert len(read_truth(tmp_path)) == 12


def test_a_match_that_an_earlier_release_left_in_the_cache_is_taken_over(tmp_path):
    page_with_two_confirmed_words(tmp_path / "a.png")
    confirm(DataSet(tmp_path), "a.png#w12")
    source = hash_file(tmp_path / "a.png")
    save_again_without_a_dot(tmp_path / "a.png")
    notes = user_cache_path("arabseg-gui", appauthor=False) / "pages"
    notes.mkdir(parents=True, exist_ok=True)
    (notes / f"{source[:32]}-{hash_file(tmp_path / 'a.png')[:32]}").write_text('{"1": [1, 0]}')
    DataSet(tmp_path).repair()
    shutil.rmtree(notes)
    assert len(read_truth(tmp_path)) == 3
