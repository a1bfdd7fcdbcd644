"""Labelling pages in the window."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from arabseg_gui import segment
from arabseg_gui.batch import cache, page_splitting
from arabseg_gui.batch.folder_splitting import split_folder
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.worker import WORKER, Priority
from arabseg_gui.core.paths import sample_folder
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model import sample
from arabseg_gui.ui.pages.text_dialog import PageTextDialog
from arabseg_gui.ui.panels.inspector import Inspector
from arabseg_gui.ui.state import analysis
from tests.batch import work
from tests.truth import drawn_page
from tests.truth.drawn_page import save_pages, word_box

PAGE_TEXT = DataSet(sample_folder()).transcription("synthetic-page.png").text
PROPOSALS = "a.png.arabseg/page-1.proposals.arabseg.json"
LEFT, NONE = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


@pytest.fixture
def combs(monkeypatch, tmp_path):
    """Make a folder for drawn pages. No network reads them, so their words are found by their gaps."""
    monkeypatch.setattr(page_splitting, "FINDING_METHOD", "histogram")
    (tmp_path / "pages").mkdir()
    return tmp_path / "pages"


@pytest.fixture
def user(start, combs):
    save_pages(combs / "page.png")
    return start(combs)


@pytest.fixture
def forms(tmp_path):
    (tmp_path / "forms").mkdir()
    shutil.copy(sample_folder() / "synthetic-page.png", tmp_path / "forms/a.png")
    return tmp_path / "forms"


def shape(user):
    return [len(line.words) for line in user.session.layout.lines]


def middle(row, column):
    x0, y0, x1, y1 = word_box(row, column)
    return (x0 + x1) / 2, (y0 + y1) / 2


def on_page(user, start, end=None):
    """Click on the page at `start`, or drag from there to `end`."""
    canvas = user.window.central.page.canvas
    first, last = (canvas.to_screen(point).toPoint() for point in (start, end or start))
    QTest.mousePress(canvas.viewport(), LEFT, NONE, first)
    if end:
        QTest.mouseMove(canvas.viewport(), last)
    QTest.mouseRelease(canvas.viewport(), LEFT, NONE, last)
    user.ready()


def press(user, *keys):
    for key in keys:
        user.press(key)
        user.ready()


def give_text(user, text, choice="this_page"):
    QApplication.clipboard().setText(text)
    user.press("Ctrl+V")
    dialog = user.window.findChildren(PageTextDialog)[-1]
    getattr(dialog, choice).click()
    QTest.mouseClick(dialog.align, LEFT)
    user.until(lambda: not user.window.findChildren(PageTextDialog), 60)
    user.activate()
    user.settle()


def test_from_the_sample_page_to_confirmed_words_and_back_after_a_restart(start, forms):
    user = start(forms, method="neural")
    words = PAGE_TEXT.split()
    user.settle()
    assert user.session.name == "a.png#w1" and user.window.central.page.isVisible()
    assert len(shape(user)) == 5
    give_text(user, " ".join(words))
    assert [user.session.dataset.summary(name).text for name in user.session.order] == words
    press(user, "Home", "Return", "Return", "Return")
    confirmed = dict(user.session.dataset.truths())
    current = user.session.name
    assert [annotation.truth.text for annotation in confirmed.values()] == words[:3]
    user.window.close()
    again = start(None)
    again.settle()
    assert again.session.name == current and dict(again.session.dataset.truths()) == confirmed
    statuses = list(again.window.central.page.canvas.words.statuses.values())
    assert statuses[:4] == ["confirmed"] * 3 + ["new"]
    assert again.window.words.tally.text() == f"Confirmed: 3 of {len(words)}"


def test_a_form_gives_every_page_its_text_and_a_word_that_is_not_in_it_is_flagged(start, forms):
    Image.open(forms / "a.png").point(lambda level: max(level, 3)).save(forms / "b.png", compress_level=1)
    user = start(forms, method="neural")
    words = PAGE_TEXT.split()
    left_out = max(range(5, len(words) - 5), key=lambda index: len(words[index]))
    give_text(user, " ".join(words[:left_out] + words[left_out + 1 :]), "every_page")
    user.press("Ctrl+D")
    user.until(lambda: user.application.folder_model.doubts, 120)
    user.settle()
    layouts = [user.session.dataset.pages.layout(page) for page in ("a.png", "b.png")]
    assert [[n for n, word in enumerate(layout.words()) if word.misfit] for layout in layouts] == [
        [left_out]
    ] * 2
    flagged = {each.name for each in user.session.dataset.summaries() if each.status == "flagged"}
    assert len(flagged) == 2 and all(user.application.folder_model.doubts[name].misfit for name in flagged)


def test_a_word_list_labels_a_page_whatever_its_order(start, forms):
    user = start(forms, method="neural")
    words = PAGE_TEXT.split()
    give_text(user, "\n".join(sorted(set(words))), "word_list")
    texts = [word.text for word in user.session.layout.words()]
    assert set(texts) <= set(words) and sum(a == b for a, b in zip(texts, words, strict=False)) > 0.9 * len(
        words
    )


def test_the_layout_is_fixed_by_keyboard_and_undone_in_order(user):
    first = user.session.layout
    press(user, "Return", "Ctrl+J")
    assert shape(user) == [3, 4, 4] and len(user.window.words.model.stringList()) == 11
    press(user, "Ctrl+K")
    assert shape(user) == [4, 4, 4]
    assert user.session.name == "page.png#w2"
    press(user, "Ctrl+Shift+K")
    assert shape(user) == [1, 3, 4, 4]
    press(user, "Alt+Down", "Shift+Del")
    assert shape(user) == [1, 2, 4, 4]
    press(user, *["Ctrl+Z"] * 5)
    assert user.session.layout == first and user.stored("page.png#w1").status == "confirmed"
    press(user, "Ctrl+Y")
    assert shape(user) == [3, 4, 4]
    press(user, "Ctrl+Z", "Ctrl+Z")
    assert user.session.name == "page.png#w1" and not list(user.session.dataset.truths())


def test_the_layout_is_fixed_by_mouse(user):
    user.window.central.page.canvas.view.setRange(xRange=(0, 620), yRange=(0, 340))
    user.window.central.page.canvas.fitted = False
    on_page(user, middle(1, 1))
    assert user.session.name == "page.png#w6"
    user.press("Alt+3")
    on_page(user, (409, 93))
    assert user.session.dataset.sample(user.session.name).region.ink_box() == (340, 90, 424, 196)
    user.press("Alt+2")
    on_page(user, middle(1, 2))
    assert shape(user) == [4, 3, 4]
    user.press("Alt+1")
    on_page(user, (305, 150), (305, 195))
    assert shape(user) == [4, 4, 4]
    user.press("Alt+5")
    on_page(user, (20, 230), (600, 310))
    assert shape(user) == [4, 4]
    user.press("Alt+4")
    on_page(user, (180, 235), (290, 305))
    assert shape(user) == [4, 4, 1] and user.session.dataset.sample(
        user.session.name
    ).region.ink_box() == word_box(2, 2)


def test_a_region_is_ignored_on_every_form(start, combs):
    for shade, name in enumerate(("a.png", "b.png")):
        save_pages(combs / name, shade)
    user = start(combs)
    user.press("Alt+5")
    on_page(user, (30, 35), (590, 105))
    user.window.action_set["ignore-everywhere"].trigger()
    user.settle()
    press(user, "Ctrl+PgDown")
    assert user.session.name.startswith("b.png#w") and shape(user) == [4, 4]


@pytest.mark.parametrize("file", ["book.pdf", "book.tif"])
def test_each_page_of_a_file_is_split_when_it_comes_near(start, combs, file):
    save_pages(combs / file, 0, 10, 20)
    user = start(combs / file)
    assert user.session.name == f"{file}#p1w1"
    press(user, *["Down"] * 3)
    user.settle()
    assert user.session.name == f"{file}#p1w4"
    assert user.session.order[12:] == [f"{file}#p2w{n}" for n in range(1, 13)] + [f"{file}#p3"]
    assert [path.name for path in combs.iterdir()] == [file]


def test_a_large_sheet_is_left_to_the_worker_and_can_be_turned_or_declined(start, combs, monkeypatch):
    monkeypatch.setattr(analysis, "_SHEET_PIXELS", 1000)
    written = Image.fromarray(drawn_page.page_pixels())
    written.save(combs / "book.tif", save_all=True, append_images=[Image.new("L", (1240, 1754), 250)])
    other_work = WORKER.ask(work.spin, Priority.ON_SHOW)
    user = start(combs / "book.tif", wait=False)
    user.until(lambda: user.session.page_awaited)
    assert not user.session.opened.has_ink
    user.press("Ctrl+]", "Ctrl+[")
    other_work.cancel()
    user.settle()
    assert shape(user) == [4, 4, 4]
    press(user, "End")
    user.settle()
    assert user.session.name == "book.tif#p2" and user.session.opened.image.warnings


def test_a_page_that_is_awaited_is_decoded_once_and_no_page_after_the_next(start, combs, monkeypatch):
    def load_image(*arguments, page, real=sample.load_image):
        decoded.append(page)
        return real(*arguments, page=page)

    decoded = []
    monkeypatch.setattr(sample, "load_image", load_image)
    monkeypatch.setattr(analysis, "_SHEET_PIXELS", 1000)
    save_pages(combs / "book.tif", 0, 10, 20, 30, 40)
    user = start(combs)
    user.settle()
    other_work = WORKER.ask(work.spin, Priority.ON_SHOW)
    press(user, "Ctrl+PgDown")
    user.until(lambda: user.session.page_awaited == "book.tif#p3")
    user.press("Ctrl+PgDown")
    user.until(lambda: user.session.on_whole_page)
    other_work.cancel()
    user.settle()
    assert user.session.name == "book.tif#p3w1"
    assert sorted(decoded) == [1, 2, 3, 4]


def test_a_step_paints_the_page_as_a_whole_new_frame_would(user):
    viewport = user.window.central.page.canvas.viewport()
    for key in ("Return", "Down", "Down", "Down", "F", "Up"):
        press(user, key)
        user.settle()
        place = viewport.rect().translated(viewport.mapTo(user.window, viewport.rect().topLeft()))
        on_screen = user.window.screen().grabWindow(user.window.winId()).toImage().copy(place)
        whole = viewport.grab().toImage().convertToFormat(on_screen.format())
        one, other = (np.frombuffer(each.constBits(), np.uint8).astype(int) for each in (on_screen, whole))
        assert np.abs(one - other).max() < 8  # smooth scaling rounds a little differently in a part


def test_leaving_a_page_before_its_picture_has_come_shows_nothing_of_it(start, combs, add_word):
    save_pages(combs / "page.png")
    add_word(combs / "word.png")
    user = start(combs)
    press(user, "End")
    user.session.open_word("page.png#w1")
    user.session.open_word("word.png")
    user.settle()
    assert user.window.central.page.canvas.content.picture is None


def test_a_blank_page_is_not_confirmed_and_costs_only_itself(start, combs):
    blank = Image.new("L", (1240, 1754), 250)
    written = Image.fromarray(drawn_page.page_pixels())
    blank.save(combs / "book.tif", save_all=True, append_images=[written])
    user = start(combs)
    assert user.session.name == "book.tif#p1" and user.window.central.banner.notices
    press(user, "Return")
    assert not list(DataSet(combs).truths())
    press(user, "S")
    assert user.session.name == "book.tif#p2w1"


def test_a_line_is_listed_and_confirmed_word_by_word_and_a_single_word_stays_a_file(start, combs):
    for name, shade in {"a.png": 0, "b.png": 9}.items():
        Image.fromarray(drawn_page.page_pixels(shade)[20:120]).save(combs / name)
    Image.fromarray(drawn_page.page_pixels()[20:120]).save(combs / "c.png")
    (combs / "c.gt.txt").write_text("بلا", "utf-8")
    user = start(combs)
    user.settle()
    assert user.session.order == [f"{file}.png#w{n}" for file in "ab" for n in (1, 2, 3, 4)] + ["c.png"]
    press(user, "Return")
    assert [name for name, _ in user.session.dataset.truths()] == ["a.png#w1"]
    user.window.action_set["find-all-words"].trigger()
    user.settle()
    press(user, "End")
    assert user.session.name == "c.png" and user.session.segmentation.cuts


@pytest.fixture
def no_run_in_the_window(monkeypatch):
    """Make `Recipe.run` fail in the window. The worker is another process, and keeps its own."""
    return lambda: monkeypatch.setattr(Recipe, "run", None)


def kept_candidates(user):
    return {each.points for each in user.session.trace.candidates if each.kept}


def test_a_new_page_shows_its_picture_and_progress_while_the_worker_is_busy(start, combs, add_word):
    add_word(combs / "a.png")
    save_pages(combs / "b.png")
    user = start(combs)
    other_work = WORKER.ask(work.spin, Priority.ON_SHOW)
    user.press("Down")
    heading = user.window.central.word.heading
    user.until(heading.progress.isVisible)
    assert user.session.name == "b.png" and user.window.canvas.content.picture is not None
    other_work.cancel()
    user.ready()
    assert user.session.name == "b.png#w1" and not heading.progress.isVisible()


@pytest.mark.parametrize("has_proposals", [True, False])
def test_the_window_shows_and_explains_what_segment_gives(start, forms, no_run_in_the_window, has_proposals):
    (forms / "a.gt.txt").write_text(PAGE_TEXT, "utf-8")
    split_folder(DataSet(forms), Recipe("neural", use_text=True), 0)
    whole = segment(forms / "a.png", text=PAGE_TEXT)
    cache.clear()
    if not has_proposals:
        (forms / PROPOSALS).unlink()
    no_run_in_the_window()
    user = start(forms, method="neural", inspecting=True)
    for word in whole.words()[:3]:
        offset = user.session.dataset.sample(user.session.name).offset
        shown = user.session.segmentation
        assert [cut.shifted(*offset) for cut in shown.cuts] == list(whole.cuts[word.first : word.stop - 1])
        assert shown.confidence == word.confidence
        assert kept_candidates(user) == {cut.points for cut in shown.cuts}
        assert [profile.name for profile in user.session.trace.profiles] == ["Letter evidence"]
        press(user, "Down")
    assert (forms / PROPOSALS).exists() == has_proposals


def test_browsing_a_split_page_runs_nothing_until_its_trace_is_wanted(start, forms, monkeypatch):
    split_folder(DataSet(forms), Recipe("neural", use_text=True), 0)
    asked = []
    ask = WORKER.ask
    monkeypatch.setattr(WORKER, "ask", lambda call, priority: asked.append(call) or ask(call, priority))
    user = start(forms, method="neural")
    press(user, "Down", "Down")
    user.settle()
    assert user.session.segmentation.labels and not asked
    user.window.action_set["all-stages"].trigger()
    user.ready()
    stages = [stage.name for stage in user.session.trace.stages]
    assert stages[-3:] == ["Network input", "Ownership", "Confidence"]
    assert kept_candidates(user) == {cut.points for cut in user.session.segmentation.cuts}


def test_the_inspector_says_when_the_run_on_show_cannot_be_repeated(start, forms):
    split_folder(DataSet(forms), Recipe("neural", use_text=True), 0)
    stored = json.loads((forms / PROPOSALS).read_bytes())
    stored["runs"][0]["made_by"]["models"] = {"neural.onnx": "of an earlier release"}
    (forms / PROPOSALS).write_text(json.dumps(stored))
    user = start(forms, method="neural", inspecting=True)
    user.session.requests.inspector_wanted.emit()
    assert user.session.segmentation.labels and not user.session.trace.candidates
    assert "cannot be repeated" in user.window.findChild(Inspector).rule.text()
    user.press("Ctrl+L")
    user.settle()
    assert kept_candidates(user) == {cut.points for cut in user.session.segmentation.cuts}
    assert "cannot be repeated" not in user.window.findChild(Inspector).rule.text()


def test_a_line_that_was_confirmed_whole_is_split_on_request_and_joined_by_undo(start, combs):
    Image.fromarray(drawn_page.page_pixels()[20:120]).save(combs / "line.png")
    dataset = DataSet(combs)
    document = Editor(dataset).open("line.png", dataset.sample("line.png").sha256())
    document.propose(drawn_page.read(dataset.sample("line.png").image(), ""), None)
    document.set_status("confirmed")
    user = start(combs)
    assert user.session.order == ["line.png"] and not user.window.central.page.isVisible()
    user.press("Ctrl+L")
    user.settle()
    truths = [annotation.truth for _, annotation in user.session.dataset.truths()]
    assert len(truths) == 4 and sum(len(each.labels) for each in truths) == len(document.segmentation.labels)
    press(user, "Ctrl+Z")
    assert user.session.order == [user.session.name] == ["line.png"]


def test_the_cards_and_the_page_catch_up_when_a_held_key_is_let_go(start, combs):
    for shift, name in enumerate(("a.png", "b.png")):
        Image.fromarray(drawn_page.page_pixels()[20 + shift : 120]).save(combs / name)
    user = start(combs)
    user.settle()
    key_is_held = user.session._rest
    key_is_held.setInterval(600_000)
    user.press(*["Down"] * 5)
    assert user.session.rushing
    key_is_held.setInterval(0)
    user.ready()
    central = user.window.central
    assert user.session.name == "b.png#w2" and central.letters.segmentation is user.session.segmentation
    assert central.page.canvas.words.current == user.session.dataset.pages.word("b.png#w2")
    assert central.canvas.overlays.context is user.session.word_context


def test_the_list_can_be_painted_before_it_hears_that_a_word_is_gone(user):
    user.settle()
    listed = len(user.session.order)
    with QSignalBlocker(user.session):
        user.press("Ctrl+J")
        assert len(user.session.dataset.names) == listed - 1
        assert not user.window.words.grab().isNull()  # an error in painting fails the test
