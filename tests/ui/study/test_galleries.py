import pytest

from arabseg_gui.ui.state import edits


def groups(page):
    return [page.groups.item(row).text() for row in range(page.groups.count())]


def test_a_letter_opens_its_word_with_the_letter_selected(study, labelled):
    student = study(labelled)
    page = student.show("letters")
    assert groups(page) == list("صعفمه")
    student.click_item(page.groups, 3)
    assert [item[:3] for item in page.gallery.items] == [
        ("a.png", 0, "initial"),
        ("a.png", 2, "final"),
        ("b.png", 1, "medial"),
        ("c.png", 1, "final"),
    ]
    student.choose(page.position, "final")
    student.click_item(page.gallery, 1)
    assert (student.user.session.name, student.user.session.selection.letter) == ("c.png", 1)


def test_a_relabelled_letter_has_moved_on_coming_back(study, labelled):
    student = study(labelled)
    page = student.show("letters")
    student.press("Down")
    student.user.activate()
    edits.set_text(student.user.session, "مغم")
    student.come_back()
    assert groups(page) == list("صعغفمه")
    assert [item.name for item in page.gallery.items] == ["b.png"]


def test_proposed_letters_are_offered_where_none_are_saved(study, folder):
    (folder / "transcriptions.tsv").write_text("image\ttext\nc.png\tمعم\n", encoding="utf-8")
    student = study(folder)
    page = student.show("letters")
    student.click(page.empty.button)
    assert groups(page) == ["ع", "م", "Unlabelled"]
    student.click_item(page.gallery, 0)
    assert (student.user.session.name, student.user.session.selection.letter) == ("c.png", 1)
    assert student.statuses() == ["new"] * 3


def test_failures_are_grouped_by_pair_and_by_writer(study, labelled, annotate):
    annotate(labelled / "a.png", "معم", "misplaced", writer="w1")
    student = study(labelled)
    page = student.show("failures")
    assert groups(page) == ["All", "ص", "ف ه", "م ع"]
    assert [item.outcome.kind for item in page.gallery.items] == ["extra", "missed", "misplaced"]
    assert not any(page.gallery.picture(item).error for item in page.gallery.items)
    student.choose(page.by, "writer")
    assert groups(page) == ["All", "w1", "<b>w2</b>"]
    student.click_item(page.groups, 1)
    student.choose(page.kind, "missed")
    assert [item.name for item in page.gallery.items] == ["b.png"]


@pytest.mark.parametrize("by_key", [False, True])
def test_a_failure_opens_the_inspector_on_its_rule(study, labelled, by_key):
    student = study(labelled)
    page = student.show("failures")
    failure = page.gallery.items[0]
    student.press("Tab", "Return") if by_key else student.click_item(page.gallery, 0)
    session, window = student.user.session, student.user.window
    assert session.name == "c.png"
    assert window.tabs.currentWidget() is window.inspector
    assert window.inspector.rule.text() == session.selection.candidate.rule
    assert session.selection.candidate.points[0][0] == pytest.approx(failure.outcome.point[0], abs=8)


def test_a_fixed_word_leaves_the_failures(study, labelled):
    student = study(labelled)
    page = student.show("failures")
    student.click_item(page.gallery, 0)
    student.user.window.action_set["tool:cut"].trigger()
    student.user.click(page.gallery.items[0].outcome.point)
    student.come_back()
    assert [item.name for item in page.gallery.items] == ["b.png"]
