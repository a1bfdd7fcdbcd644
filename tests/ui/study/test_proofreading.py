"""The Proofread view, by its keys."""

import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.study.text_difference import differing
from tests.proofreading.corpus import A, B, doubt_words, lines, texts_of


@pytest.fixture
def mistyped(tmp_path):
    dataset = lines(tmp_path / "lines", a=A.replace("صديقي", "صديفي"), b=B.replace("شجرة", "شحرة"))
    doubt_words(dataset, "a.png", {"صديفي": "صديقي"})
    doubt_words(dataset, "b.png", {"شحرة": "شجرة"})
    return dataset


def decisions(student, view):
    return [row[-1] for row in student.texts(view.table)]


def test_only_what_differs_is_marked():
    assert differing("صديفي", "صديقي") == [range(3, 4)]
    assert differing("أحمد", "احمدي") == []
    assert differing("في البيت الكبير", "فى الدار الكبير.") == [range(3, 8)]


def test_enter_takes_and_k_keeps_and_both_are_undone(study, mistyped):
    student = study(mistyped.root, method="neural")
    view = student.show("proofread")
    assert (view.card.text.text, view.card.suggestion.text) == ("صديفي", "صديقي")
    assert view.card.ink.word is not None
    student.press("Return", "K")
    assert decisions(student, view) == ["Corrected", "Kept"]
    assert texts_of(mistyped, "a.png") == A
    assert "Words to decide: 0" in view.progress.text()
    student.press("Ctrl+Z")
    assert decisions(student, view) == ["Corrected", ""]
    student.press("Ctrl+Z")
    assert view.current.sample == "a.png#w3"
    assert "صديفي" in texts_of(mistyped, "a.png")
    student.press("Ctrl+Y")
    assert texts_of(mistyped, "a.png") == A


def test_a_word_that_gets_its_last_letter_back_gets_that_letters_ink(study, tmp_path):
    def words_of(dataset):
        return [(word.text, word.region.box) for word in DataSet(dataset.root).pages.layout("a.png").words()]

    expected = words_of(lines(tmp_path / "right"))
    dataset = lines(tmp_path / "lines", a=A.replace("خرجت", "خرج"))
    doubt_words(dataset, "a.png", {"خرج": "خرجت"})
    before = words_of(dataset)
    student = study(dataset.root, method="neural")
    view = student.show("proofread")
    student.press("Return")
    assert words_of(dataset) == expected
    assert decisions(student, view) == ["Corrected"]
    assert view.card.suggestion.text == "خرجت"
    student.press("Ctrl+Z")
    assert words_of(dataset) == before
    assert decisions(student, view) == [""]


def test_t_types_and_its_letters_are_no_commands(study, mistyped):
    student = study(mistyped.root, method="neural")
    view = student.show("proofread")
    student.press("T")
    QTest.keyClicks(QApplication.focusWidget(), "kxto")
    assert view.card.field.text() == "صديفيkxto"
    student.press("Escape")
    assert decisions(student, view) == ["", ""]
    student.press("T")
    view.card.field.setText("صديقتي")
    student.press("Return")
    assert texts_of(mistyped, "a.png") == A.replace("صديقي", "صديقتي")


def test_x_leaves_the_line_out_and_the_main_window_can_undo_it(study, mistyped):
    student = study(mistyped.root, method="neural")
    view = student.show("proofread")
    student.press("X")
    assert student.statuses().count("skipped") == 5
    assert view.current.sample == "b.png#w3"
    student.user.activate()
    student.user.press("Ctrl+Z")
    student.user.settle()
    student.come_back()
    assert "skipped" not in student.statuses()
    assert decisions(student, view) == ["", ""]


def test_exchanged_lines_get_their_texts_and_the_table_has_them(study, answer, tmp_path):
    dataset = lines(tmp_path / "lines", a=B, b=A)
    own = (dataset.root / "transcriptions.tsv").read_bytes()
    student = study(dataset.root, method="neural")
    view = student.show("proofread")
    student.press("Return", "Return")
    assert (texts_of(dataset, "a.png"), texts_of(dataset, "b.png")) == (A, B)
    answer(tmp_path / "out.tsv")
    student.click(view.save)
    assert f"a.png\t{A}\t\tcorrected" in (tmp_path / "out.tsv").read_text("utf-8")
    assert (dataset.root / "transcriptions.tsv").read_bytes() == own
    student.press("Ctrl+Z", "Ctrl+Z")
    assert DataSet(dataset.root).pages.layout("a.png").text == B


def test_a_line_that_had_a_text_of_one_word_is_split_when_it_gets_its_own(study, tmp_path):
    dataset = lines(tmp_path / "lines", a="المستشفيات", b=A)
    student = study(dataset.root, method="neural")
    view = student.show("proofread")
    view.table.choose([each.sample for each in view.findings].index("a.png"))
    student.settle()
    student.press("Return")
    assert [word.text for word in DataSet(dataset.root).pages.layout("a.png").words()] == A.split()
    student.press("Ctrl+Z")
    assert DataSet(dataset.root).summary("a.png").given_text == "المستشفيات"
    assert decisions(student, view) == ["", ""]


def test_a_folder_without_texts_says_so(study, folder):
    assert study(folder).show("proofread").empty.title.text() == "No texts to proofread"
