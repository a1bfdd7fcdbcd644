import pytest

from arabseg_gui.core.files import hash_file
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.truth.dataset import DataSet
from tests.truth.drawn import JOINTS, cut_at, save_image


@pytest.fixture
def folder(tmp_path):
    for shade, name in enumerate(["a.png", "b.png", "c.png"]):
        save_image(tmp_path / "words" / name, shade=shade)
    return tmp_path / "words"


@pytest.fixture
def open_word(folder):
    """Give a function that opens a word with its proposal, in a new editor unless one is given."""

    def open_word(name="a.png", editor=None):
        editor = editor or Editor(DataSet(folder), "tester")
        document = editor.open(name, hash_file(folder / name))
        document.propose(cut_at(*JOINTS, source="histogram"), "histogram", {"gap": 2})
        return document

    return open_word
