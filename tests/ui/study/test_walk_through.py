"""The steps of docs/walk-through.md lead to what that page says."""

from pathlib import Path

from PySide6.QtCore import Qt

PAGE = (Path(__file__).resolve().parents[3] / "docs" / "walk-through.md").read_text("utf-8")
DOTS = (150, 94)
STEM = (148, 55)


def accuracy(user):
    user.press("4")
    user.settle()
    return round(float(user.window.accuracy.headline.text().strip("%\u200e")))


def test_a_new_user_corrects_a_word_and_finds_out_why_a_cut_was_missed(study):
    student = study(None, method="neural")
    user = student.user
    session = user.session
    user.settle()
    assert session.segmentation.text == "مكتبة"
    user.press("Return")
    user.settle()

    session.methods.use_method("histogram")
    user.settle()
    user.press("T")
    user.type("حديقة")
    user.press("Return")
    user.settle()
    assert len(session.segmentation.letters) == 6
    user.drag(DOTS, (149, 75), STEM)
    user.settle()
    rightmost = session.segmentation.cuts[0].middle
    user.click(rightmost, Qt.MouseButton.RightButton)
    assert len(session.segmentation.letters) == 4
    user.click(rightmost)
    user.press("Return")
    user.settle()
    assert user.stored("synthetic-38.png").truth.text == "حديقة"
    assert f"Its cut accuracy is about {accuracy(user)}%" in PAGE

    view = student.show("failures")
    (pair,) = view.groups.findItems("ش ف", Qt.MatchFlag.MatchExactly)
    view.groups.scrollToItem(pair)
    student.click_item(view.groups, view.groups.row(pair))
    student.click_item(view.gallery, 0)
    user.activate()
    user.settle()
    assert user.window.inspector.isVisible()
    assert f"*{user.window.inspector.rule.text()}*" in PAGE

    user.window.method.modes["adapted"].click()
    assert f"has fallen to about {accuracy(user)}%" in PAGE
