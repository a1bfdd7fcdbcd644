import shutil

import pytest

from arabseg_gui.labelling import layout_editing
from arabseg_gui.truth.dataset import DataSet
from tests.evaluation.test_agreement import confirm_at
from tests.truth.drawn_page import save_pages, split_page


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def theirs(labelled, annotate, tmp_path):
    """Label the same images under other names. A label differs on the first, and a cut on the others."""
    other = tmp_path / "theirs"
    other.mkdir()
    for name, labels in (("a", "مغم"), ("b", "عمف"), ("c", "معم")):
        shutil.copy(labelled / f"{name}.png", other / f"their-{name}.png")
        annotate(other / f"their-{name}.png", labels)
    return other


@pytest.fixture
def compare(study, labelled, answer):
    def begin(other):
        student = study(labelled)
        page = student.show("agreement")
        answer(other)
        student.click(page.empty.button)
        return student, page

    return begin


def test_each_difference_is_settled_in_our_folder_alone(compare, theirs):
    before = contents(theirs)
    student, page = compare(theirs)
    assert student.texts(page.table)[0][:3] == ["71.4%", "83.3%", "33.3%"]
    assert page.progress.text() == "Words that differ: 3. Settled: 0."
    student.press("T")
    assert student.user.stored("a.png").truth.labels == tuple("مغم")
    assert page.resolver.name.text() == "b.png"
    student.press("T")
    assert student.user.stored("b.png").truth.labels == tuple("عمف")
    student.press("Shift+T")
    taken = student.user.stored("c.png")
    assert taken.truth == DataSet(theirs).load("their-c.png").annotation.truth
    assert taken.writer == "<b>w2</b>"
    assert page.progress.text() == "Words that differ: 3. Settled: 3."
    assert student.texts(page.table)[0][0] == "71.4%"
    assert contents(theirs) == before
    student.click(page.again)
    assert student.texts(page.table)[0][0] == "100.0%"


@pytest.mark.parametrize("fault", ["missed", "extra", "misplaced"])
def test_taking_one_cut_brings_the_word_into_agreement(compare, theirs, annotate, fault):
    annotate(theirs / "their-a.png", fault=fault)
    student, page = compare(theirs)
    assert page.resolver.list.count() == 1
    student.press("T")
    ours = student.user.stored("a.png")
    other = DataSet(theirs).load("their-a.png").annotation
    assert [cut.points for cut in ours.truth.cuts] == [cut.points for cut in other.truth.cuts]
    assert not ours.blind  # theirs was not
    assert page.progress.text().endswith("Settled: 1.")


def test_decisions_are_undone_in_turn(compare, theirs, labelled):
    before = contents(labelled)
    student, page = compare(theirs)
    student.press("K", "Shift+T")
    assert page.progress.text().endswith("Settled: 2.")
    student.press("Ctrl+Z", "Ctrl+Z")
    assert page.progress.text().endswith("Settled: 0.")
    assert page.resolver.name.text() == "a.png"
    assert contents(labelled) == before


def test_decisions_are_in_the_main_windows_undo_history(compare, theirs, labelled):
    before = contents(labelled)
    student, page = compare(theirs)
    student.press("K", "Shift+T")
    after = contents(labelled)
    student.click(page.again)
    student.user.press("Ctrl+Z", "Ctrl+Z")
    assert contents(labelled) == before
    student.click(page.again)
    assert page.progress.text() == "Words that differ: 3. Settled: 0."
    student.press("Ctrl+Y", "Ctrl+Y")
    assert page.progress.text() == "Words that differ: 3. Settled: 2."
    assert contents(labelled) == after


def test_keeping_ours_is_remembered_until_either_side_changes(compare, theirs, annotate):
    student, page = compare(theirs)
    student.press("K")
    student.click(page.again)
    assert page.progress.text().endswith("Settled: 1.")
    assert page.resolver.name.text() == "b.png"
    annotate(theirs / "their-a.png", "مفم")
    student.click(page.again)
    assert page.progress.text().endswith("Settled: 0.")


def test_a_word_changed_elsewhere_is_not_overwritten(compare, theirs, labelled, annotate):
    student, _ = compare(theirs)
    annotate(labelled / "a.png", "ققق")
    student.press("Shift+T")
    assert student.user.stored("a.png").truth.labels == tuple("ققق")
    assert student.window.message.text() == "The word has changed."


def test_the_other_folder_may_vanish(compare, theirs):
    student, page = compare(theirs)
    shutil.rmtree(theirs)
    student.click_item(page.gallery, 1)
    assert "no longer confirmed" in page.resolver.list.item(0).text()
    assert not page.resolver.take_all.isEnabled()
    student.click(page.again)
    assert "cannot be read" in page.empty.text.text()


def test_folders_with_nothing_in_common(compare, tmp_path):
    (tmp_path / "empty").mkdir()
    _, page = compare(tmp_path / "empty")
    assert page.empty.title.text() == "No word is confirmed in both folders"


def test_a_word_with_other_ink_is_shown_both_ways_but_cannot_be_taken(study, tmp_path, answer):
    for name in ("ours", "theirs"):
        (tmp_path / name).mkdir()
        save_pages(tmp_path / name / "a.png")
        dataset = DataSet(tmp_path / name)
        layout = split_page(dataset, "a.png")
        if name == "theirs":
            dot = layout_editing.pieces_in(layout, (550, 85, 570, 100), layout_editing.ink_mask(layout))
            dataset.pages.save("a.png", layout_editing.give(layout, dot, 5))
        confirm_at(dataset, dataset.names[0], 60, 20)
    student = study(tmp_path / "ours")
    page = student.show("agreement")
    answer(tmp_path / "theirs")
    student.click(page.empty.button)
    resolver = page.resolver
    assert "different ink" in resolver.list.item(resolver.list.count() - 1).text()
    assert not resolver.take_one.isEnabled() and not resolver.take_all.isEnabled()
    student.press("K")
    assert page.progress.text() == "Words that differ: 1. Settled: 1."
