"""A word in which the method suspects a typo is not confirmed together with others."""

import pytest

from arabseg_gui.batch.folder_splitting import split_folder
from arabseg_gui.truth.dataset import DataSet
from tests.proofreading.corpus import CASES, NEURAL, A

TYPO = "صديفي"


@pytest.fixture
def mistyped(tmp_path):
    folder = tmp_path / "line"
    folder.mkdir()
    (folder / "a.png").write_bytes((CASES / "export-of-lines" / "a.png").read_bytes())
    (folder / "a.gt.txt").write_text(A.replace("صديقي", TYPO), "utf-8")
    split_folder(DataSet(folder), NEURAL, jobs=0)
    return folder


def unconfirmed(folder):
    return [word.given_text for word in DataSet(folder).summaries() if word.status != "confirmed"]


def test_the_contact_sheet_does_not_tick_it(study, mistyped):
    student = study(mistyped, method="neural")
    student.show("sheet")
    student.press("Ctrl+A", "Return")
    assert unconfirmed(mistyped) == [TYPO]


def test_confirming_its_line_leaves_it_out(start, mistyped):
    user = start(mistyped, method="neural")
    for _ in range(2):  # the first press shows the letters
        user.settle()
        user.press("Shift+Return")
    user.settle()
    assert unconfirmed(mistyped) == [TYPO]
