import pytest
from PySide6.QtCore import QUrl
from PySide6.QtGui import QTextDocument
from PySide6.QtWidgets import QDialog, QLabel, QScrollArea

from arabseg_gui.ui.dialogs.user_guide import Manual


def test_help_opens_the_guide_and_follows_its_links(user):
    user.press("Shift+F1")
    user.settle()
    manual = user.window.findChild(Manual)
    assert manual.isVisible() and manual.toPlainText().startswith("User guide")
    manual.anchorClicked.emit(QUrl("cli.md"))
    manual.anchorClicked.emit(QUrl("no-such-page.md"))
    assert manual.source().fileName() == "cli.md" and "arabseg-cli" in manual.toPlainText()
    manual.anchorClicked.emit(QUrl("user-guide.md#language-and-appearance"))
    assert manual.verticalScrollBar().value() > manual.verticalScrollBar().maximum() / 2
    user.settle()
    assert manual.horizontalScrollBar().maximum() == 0
    picture = manual.document().resource(
        QTextDocument.ResourceType.ImageResource, QUrl("images/diagonals.png")
    )
    assert picture.width() > 300 and picture.pixelColor(5, 5).alpha() == 255
    manual.backward()
    assert manual.source().fileName() == "cli.md"


@pytest.mark.parametrize("language", ["en", "ar"])
def test_no_line_of_the_shortcut_sheet_is_clipped(start, folder, language):
    user = start(folder, language=language)
    user.press("F1")
    user.settle()
    dialog = user.window.findChild(QDialog)
    area = dialog.findChild(QScrollArea)
    assert area.widget().width() <= area.viewport().width() <= dialog.screen().availableSize().width()
    labels = [label for label in area.findChildren(QLabel) if not label.wordWrap()]
    assert len(labels) > 100
    assert [label.text() for label in labels if label.width() < label.sizeHint().width()] == []
