import shutil
from pathlib import Path

import pytest
from PySide6.QtWidgets import QComboBox, QDialog, QPushButton

from arabseg_gui.formats.sniffing import guess_format
from tests.ui.test_folder import last_message, proceed

TESTS = Path(__file__).parents[1]


def test_a_page_file_beside_an_image_is_offered_until_it_is_imported(start, tmp_path):
    shutil.copy(TESTS / "cli/cases/page.png", tmp_path / "a.png")
    (tmp_path / "page").mkdir()
    shutil.copy(TESTS / "cli/cases/page-region-text/a.xml", tmp_path / "page")
    user = start(tmp_path)
    user.settle()
    banner = user.window.central.banner
    assert ["PAGE" in notice.text for notice in banner.notices] == [True]
    user.window.action_set["import"].trigger()
    (dialog,) = (each for each in user.window.findChildren(QDialog) if each.isVisible())
    assert dialog.findChild(QComboBox).currentData() == "page"
    dialog.reject()
    next(each for each in banner.findChildren(QPushButton) if each.text() == "Import labels…").click()
    user.settle()
    proceed(user)
    assert "Done: 23." in last_message(user)
    user.settle()
    assert user.session.document.text == "خرجت" and not banner.notices


@pytest.mark.parametrize("case", sorted((TESTS / "formats/cases").iterdir()), ids=lambda case: case.name)
def test_the_format_is_guessed(case):
    kind = case.name.partition("-")[0]
    files = [path.relative_to(case).as_posix() for path in case.rglob("*")]
    assert guess_format(case, files) == {"tru": "ifn-enit", "table": None}.get(kind, kind)


def test_the_window_says_that_texts_were_turned_round(start, tmp_path):
    user = start(shutil.copytree(TESTS / "cli/cases/text-visual-order", tmp_path / "lines"))
    user.settle()
    assert ["back to front" in notice.text for notice in user.window.central.banner.notices] == [True]
    assert user.session.document.text == "خرجت"
