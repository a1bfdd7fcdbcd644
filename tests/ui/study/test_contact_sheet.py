from dataclasses import replace
from functools import partial

from PIL import Image
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest

from arabseg_gui.batch import page_splitting
from arabseg_gui.core.segmentation import NOISE
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.storage import safe_save
from arabseg_gui.ui.study.word_cards import CARD_SIZES, WordCard
from tests.truth import drawn_page


def test_ticked_words_are_confirmed_as_one_undo_step(study, folder):
    student = study(folder)
    sheet = student.show("sheet")
    student.press("Ctrl+A")
    student.click_item(sheet.gallery, 1)
    student.press("Return")
    assert student.statuses() == ["confirmed", "new", "confirmed"]
    stored = student.user.stored("c.png")
    assert (stored.proposal.method, stored.blind, len(stored.truth.cuts)) == ("histogram", False, 2)
    student.user.activate()
    student.user.press("Ctrl+Z")
    assert student.statuses() == ["new"] * 3


def test_undoing_confirmations_does_not_list_the_folder_anew(study, folder, qtbot):
    student = study(folder)
    student.show("sheet")
    student.press("Ctrl+A", "Return")
    with qtbot.assertNotEmitted(student.user.window.words.model.modelReset):
        student.press("Ctrl+Z")
    assert student.statuses() == ["new"] * 3


def test_a_gallery_that_is_filled_while_it_has_the_focus_starts_on_its_first_card(study, folder):
    gallery = study(folder).show("sheet").gallery
    gallery.show_items(["b.png", "c.png"])
    assert gallery.current == "b.png"


def test_the_sheet_shares_the_windows_undo_stack(study, folder):
    student = study(folder)
    student.user.click((60, 52))
    edited = student.user.stored("a.png")
    sheet = student.show("sheet")
    student.press("Right", "Space", "Right", "Space", "Return")
    assert student.statuses() == ["edited", "confirmed", "confirmed"]
    student.press("Ctrl+Z")
    assert student.statuses() == ["edited", "new", "new"]
    assert student.user.stored("a.png") == edited
    student.press("Ctrl+Z")
    assert student.statuses() == ["new"] * 3 and not sheet.card_controls.undo.isEnabled()


def test_a_corrected_word_is_confirmed_with_its_own_cuts(study, folder):
    student = study(folder)
    student.user.click((60, 52))
    student.show("sheet")
    student.press("Ctrl+A", "Return")
    assert len(student.user.stored("a.png").truth.cuts) == 3


def test_a_double_click_opens_the_word_and_keeps_the_other_ticks(study, folder):
    student = study(folder)
    sheet = student.show("sheet")
    student.click_item(sheet.gallery, 0)
    student.click_item(sheet.gallery, 2, twice=True)
    assert student.user.session.name == "c.png"
    assert student.user.window.isActiveWindow()
    student.come_back()
    assert list(sheet.ticked) == ["a.png"]


def test_a_word_that_changed_after_it_was_ticked_is_left(study, folder, add_word):
    student = study(folder)
    student.show("sheet")
    student.press("Ctrl+A")
    add_word(folder / "b.png", 9)
    student.press("Return")
    assert student.statuses() == ["confirmed", "new", "confirmed"]
    assert "and left: 1" in student.window.message.text()


def test_unreadable_words_show_their_cause_and_cannot_be_ticked(study, folder):
    (folder / "b.png").write_bytes(b"")
    (folder / f"c.png{safe_save.SUFFIX}").write_text("{")
    student = study(folder)
    sheet = student.show("sheet")
    student.choose(sheet.which, "all")
    student.press("Ctrl+A")
    assert "empty" in sheet.gallery.picture("b.png").error
    assert sheet.gallery.picture("c.png").error
    assert list(sheet.ticked) == ["a.png"]


def test_a_failed_save_is_said(study, folder, monkeypatch):
    def refuse(*_):
        raise safe_save.SaveError("the disk is full")

    student = study(folder)
    student.show("sheet")
    monkeypatch.setattr(safe_save, "save", refuse)
    student.press("Ctrl+A", "Return")
    assert "Not saved: the disk is full" in student.window.message.text()
    assert len(student.user.session.unsaved) == 3
    monkeypatch.undo()


def test_only_the_words_in_view_are_drawn_and_confirmed(study, folder, add_word):
    for seed in range(3, 40):
        add_word(folder / f"more-{seed}.png", seed)
    student = study(folder)
    sheet = student.show("sheet")
    student.choose(sheet.card_controls.sizes, "large")
    gallery = sheet.gallery
    boxes = [gallery.visualRect(gallery.model().index(row)) for row in range(40)]
    seen = sum(gallery.viewport().rect().contains(box) for box in boxes)
    assert 0 < seen < 20
    assert gallery.picture("more-39.png") is None
    assert [gallery.model().index(row).data() for row in range(seen)] == gallery.items[:seen]
    student.press("Ctrl+A", "Return")
    assert student.statuses() == ["confirmed"] * seen + ["new"] * (40 - seen)
    assert gallery.rows_in_view(whole=True).start == seen


def test_the_sheet_follows_the_word_list(study, folder):
    student = study(folder)
    sheet = student.show("sheet")
    student.user.activate()
    QTest.keyClicks(student.user.window.words.search, "b.png")
    student.user.until(lambda: student.user.session.order == ["b.png"])
    student.come_back()
    assert sheet.gallery.items == ["b.png"]


def test_blind_mode_shows_no_proposal(study, folder):
    student = study(folder, blind=True)
    for view in ("sheet", "compare"):
        page = student.show(view)
        assert not page.has_content
        assert page.empty.title.text() == "Blind mode is on"
    assert not student.show("letters").proposals.isEnabled()
    assert not student.user.session.editor.proposed_for


def test_a_word_seen_on_the_sheet_cannot_be_labelled_blind(study, folder):
    student = study(folder)
    student.show("sheet")
    user = student.user
    user.activate()
    user.window.action_set["blind"].trigger()
    user.press("Down", "Down")
    user.settle()
    user.click((240, 100))
    assert not user.stored("c.png").blind


def test_ticking_all_passes_over_flagged_and_skipped_words(study, folder):
    student = study(folder)
    student.user.press("F")
    student.user.ready()
    student.user.press("S")
    sheet = student.show("sheet")
    student.press("Ctrl+A", "Return")
    assert student.statuses() == ["flagged", "skipped", "confirmed"]
    student.click_item(sheet.gallery, 0)
    student.press("Return")
    assert student.statuses() == ["confirmed", "skipped", "confirmed"]


def on_card(gallery, name, point):
    """Return where a point of a word's image or page lies in the viewport."""
    card = gallery.card(name)
    drawn = gallery.picture_rect(name, card.size)
    place = (QPointF(*point) - QPointF(*card.context.origin) - card.view.topLeft()) * card.zoom
    return (drawn.topLeft() + place * drawn.width() / card.size.width()).toPoint()


def drag(student, gallery, start, end):
    QTest.mousePress(gallery.viewport(), Qt.MouseButton.LeftButton, pos=start)
    QTest.mouseMove(gallery.viewport(), end)
    QTest.mouseRelease(gallery.viewport(), Qt.MouseButton.LeftButton, pos=end)
    student.settle()


def test_a_word_that_contradicts_its_text_says_so_and_is_left_out_of_tick_all(study, folder):
    (folder / "transcriptions.tsv").write_text("image\ttext\na.png\tمعم\nb.png\tمن\n", encoding="utf-8")
    student = study(folder)
    sheet = student.show("sheet")
    assert sheet.gallery.caption("b.png")[:2] == ("من", "Letters: 3 of 2")
    student.press("Ctrl+A", "Return")
    assert student.statuses() == ["confirmed", "new", "confirmed"]


def test_a_word_is_fixed_on_its_card_and_ticked(study, folder):
    student = study(folder)
    gallery = (sheet := student.show("sheet")).gallery
    dot = on_card(gallery, "b.png", (180, 28))
    drawn = gallery.picture_rect("b.png", gallery.card("b.png").size)
    first_name = (drawn.topLeft() + gallery.card("b.png").name_places()[0].center()).toPoint()
    for end, owner in ((on_card(gallery, "b.png", (42, 76)), 2), (first_name, 0), (QPoint(1, 1), NOISE)):
        drag(student, gallery, dot, end)
        assert student.user.stored("b.png").segmentation.owner[28, 180] == owner
    assert list(sheet.ticked) == ["b.png"] and student.user.stored("b.png").proposal.method == "histogram"
    student.press("Ctrl+Z")
    assert gallery.card("b.png").found.segmentation.owner[28, 180] == 0 and not sheet.ticked


def test_a_card_stays_in_its_place_when_it_takes_a_neighbours_ink(study, tmp_path):
    (pages := tmp_path / "pages").mkdir()
    drawn_page.save_pages(pages / "page.png")
    drawn_page.split_page(dataset := DataSet(pages), "page.png")
    drawn_page.confirm(dataset, "page.png#w1")
    student = study(pages)
    gallery = (sheet := student.show("sheet")).gallery
    sheet.context.message.connect((said := []).append)
    before = list(gallery.items)
    at = partial(on_card, gallery, "page.png#w2")
    drag(student, gallery, at((409, 93)), at((342, 60)))
    drag(student, gallery, at((492, 60)), at((422, 60)))
    assert gallery.items[0] != before[0] and gallery.items[1:] == before[1:]
    assert "no longer confirmed" in said[-1] and list(sheet.ticked) == gallery.items[:1]
    student.press("Ctrl+Z")
    assert gallery.items == before and student.statuses()[:2] == ["confirmed", "edited"]


def test_the_sheet_splits_a_folder_of_lines_into_words(study, tmp_path, monkeypatch):
    monkeypatch.setattr(page_splitting, "FINDING_METHOD", "histogram")
    (lines := tmp_path / "lines").mkdir()
    for number in range(4):
        Image.fromarray(drawn_page.page_pixels(number)[20:120]).save(lines / f"{number}.png")
        (lines / f"{number}.gt.txt").write_text("بلا " * 4, encoding="utf-8")
    student = study(lines)
    sheet = student.show("sheet")
    student.user.until(lambda: sheet.has_content)
    assert {name.partition("#w")[0] for name in sheet.gallery.items if "#w" in name} == {
        f"{n}.png" for n in range(4)
    }


def test_a_card_is_flagged_or_skipped_with_a_key(study, folder):
    student = study(folder)
    sheet = student.show("sheet")
    student.press("Ctrl+A", "F", "S")
    assert student.statuses() == ["flagged", "skipped", "new"]
    assert list(sheet.ticked) == ["c.png"]
    student.press("Ctrl+Z")
    assert student.statuses() == ["flagged", "new", "new"]


def test_a_short_word_in_thick_strokes_grows_with_its_card(study, folder):
    student = study(folder)
    found = student.show("sheet").gallery.card("b.png").found
    thick = found._replace(segmentation=replace(found.segmentation, stroke_width=40.0))
    dataset = DataSet(folder)
    small, large = (WordCard.of(dataset, "b.png", thick, CARD_SIZES[size]) for size in ("small", "large"))
    assert large.zoom > 2 * small.zoom
