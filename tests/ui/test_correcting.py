from functools import partial

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut
from arabseg_gui.core.segmentation import NOISE
from arabseg_gui.ui.canvas.overlays import drawn_points, span_handles
from arabseg_gui.ui.state import edits

DOT, RIGHT_RING, MIDDLE_RING, LEFT_RING = (180, 28), (318, 76), (198, 76), (42, 76)


def owner_at(user, point):
    return user.session.segmentation.owner[point[1], point[0]]


@pytest.fixture
def uncut(start, folder):
    return start(folder, blind=True)


@pytest.fixture
def cut(uncut):
    uncut.click((120, 100))
    uncut.click((240, 100))
    return uncut


def test_a_click_cuts_across_the_stroke_and_is_saved(uncut):
    uncut.click((240, 101))
    (x0, y0), (x1, y1) = uncut.session.segmentation.cuts[0].points
    assert x0 == x1 == pytest.approx(240, abs=1.5)
    assert y0 < 97 and y1 > 103
    stored = uncut.stored("a.png")
    assert (stored.segmentation, stored.status, stored.blind) == (uncut.session.segmentation, "edited", True)


def test_a_click_on_bare_paper_changes_nothing(cut):
    before = cut.session.segmentation
    cut.click((240, 130))
    assert cut.session.segmentation is before
    assert cut.session.selection.cut is None


def test_dragging_moves_a_cut_as_one_undo_step(cut):
    before = cut.session.segmentation
    cut.drag((120, 100), (112, 100), (105, 100), (100, 100))
    assert cut.cut_columns == pytest.approx([240, 100], abs=2)
    assert owner_at(cut, (110, 100)) == 1
    cut.press("Ctrl+Z")
    assert cut.session.segmentation == before


def test_a_senseless_drop_changes_nothing(cut):
    before = cut.session.segmentation
    cut.drag((120, 100), (60, 100), (15, 100))
    assert cut.session.segmentation is before is cut.window.canvas.overlays.segmentation
    assert "would not divide" in cut.window.message.text()


def test_an_end_a_bend_and_the_span_can_be_dragged(cut):
    zoom = cut.window.canvas.zoom
    cut.drag(tuple(drawn_points(cut.session.segmentation.cuts[0].points, zoom)[0]), (250, 80), (255, 70))
    assert cut.session.segmentation.cuts[0].points[0] == pytest.approx((255, 70), abs=1)
    cut.drag(tuple(span_handles(cut.session.segmentation.cuts[0], zoom)[0]), (262, 95), (266, 98))
    assert cut.session.segmentation.cuts[0].span[0] > 15 and cut.session.segmentation.cuts[0].span[1] == 0
    cut.double_click(cut.session.segmentation.cuts[0].middle)
    cut.drag(cut.session.segmentation.cuts[0].points[1], (240, 85), (232, 85))
    assert len(cut.session.segmentation.cuts[0].points) == 3
    assert cut.session.segmentation.cuts[0].points[1] == pytest.approx((232, 85), abs=1)


def test_a_level_free_cut_parts_the_top_from_the_bottom(cut):
    cut.press("D")
    cut.drag((330, 70), (300, 71), (270, 70))
    assert (owner_at(cut, (300, 52)), owner_at(cut, (300, 100))) == (0, 1)


def test_a_click_gives_ink_to_the_selected_letter_and_cuts_only_that_letters_own(cut):
    cut.press("Esc", "Right")
    cut.click(DOT)
    assert (owner_at(cut, DOT), owner_at(cut, MIDDLE_RING), len(cut.cut_columns)) == (2, 1, 2)
    cut.click((100, 100))
    assert len(cut.cut_columns) == 3


def test_ink_is_dragged_onto_a_letter_onto_its_card_or_off_the_word(cut):
    canvas = cut.window.canvas
    card = cut.window.central.letters.cards[0]
    on_card = canvas.to_image(canvas.mapFromGlobal(card.mapToGlobal(card.rect().center())).toPointF())
    for drop, owner in ((LEFT_RING, 2), (on_card, 0), ((345, 135), NOISE), (MIDDLE_RING, 1)):
        cut.drag(DOT, (100, 50), drop)
        assert (owner_at(cut, DOT), owner_at(cut, MIDDLE_RING)) == (owner, 1)
    cut.press("Ctrl+Z", "Ctrl+Z")
    assert cut.stored("a.png").segmentation.owner[DOT[::-1]] == 0 and cut.session.selection.letter is None


def test_a_drag_shows_its_result_and_escape_drops_it(cut):
    canvas, before = cut.window.canvas, cut.session.segmentation
    QTest.mousePress(canvas.viewport(), Qt.MouseButton.LeftButton, pos=canvas.to_screen(DOT).toPoint())
    QTest.mouseMove(canvas.viewport(), canvas.to_screen(LEFT_RING).toPoint())
    assert canvas.overlays.segmentation.owner[DOT[::-1]] == 2
    cut.press("Esc")
    QTest.mouseRelease(canvas.viewport(), Qt.MouseButton.LeftButton)
    assert canvas.overlays.segmentation is cut.session.segmentation is before


def test_the_keyboard_alone_gives_ink_and_makes_noise(cut):
    def choose_dot():
        for _ in range(20):
            cut.press("G")
            if cut.session.selection.ink == pytest.approx(DOT, abs=3):
                return

    cut.press("Esc", "Left")
    choose_dot()
    cut.press("H")
    assert owner_at(cut, DOT) == 0
    choose_dot()
    cut.press("N")
    assert (owner_at(cut, DOT), owner_at(cut, RIGHT_RING)) == (NOISE, 0)


def test_a_letter_keeps_its_colour_when_a_cut_is_added_or_deleted_before_it(uncut):
    def colour(point):
        return uncut.window.canvas.grab().toImage().pixel(uncut.window.canvas.to_screen(point).toPoint())

    uncut.click((120, 100))
    last = colour(LEFT_RING)
    uncut.click((240, 100))
    assert colour(LEFT_RING) == last and len(set(uncut.session.colours)) == 3
    uncut.press("Del")
    assert colour(LEFT_RING) == last


@pytest.mark.parametrize("noisy_columns", [slice(0, None), slice(179, 181)])
def test_a_dot_that_is_noise_or_partly_so_is_dragged_whole(cut, noisy_columns):
    dot = np.zeros(cut.session.segmentation.owner.shape, bool)
    dot[:40] = cut.session.segmentation.owner[:40] >= 0
    noisy = np.zeros_like(dot)
    noisy[:, noisy_columns] = dot[:, noisy_columns]
    edits.apply(cut.session, "Mark noise", editing.give, noisy, NOISE)
    cut.drag(DOT, (100, 50), LEFT_RING)
    assert dot.any() and (cut.session.segmentation.owner[dot] == 2).all()


def test_home_and_end_go_to_the_ends_of_the_list(user):
    user.press("End")
    assert user.session.name == "c.png"
    user.press("Home")
    assert user.session.name == "a.png"


def test_a_word_with_as_many_letters_as_its_text_is_confirmed_at_once(user):
    edits.set_text(user.session, "معم")
    user.ready()
    user.press("Return")
    assert (user.stored("a.png").status, user.session.name) == ("confirmed", "b.png")


def test_confirming_another_count_than_the_texts_warns_before_moving_on(user):
    banner = user.window.central.banner
    edits.set_text(user.session, "معمم")
    user.ready()
    user.press("Return")
    assert (user.stored("a.png").status, user.session.name) == ("new", "a.png")
    assert "has 3 letters, but its text has 4" in banner.notices[0].text
    edits.set_text(user.session, "معممم")  # another count gets a warning of its own
    user.ready()
    assert not banner.notices
    user.press("Return")
    assert user.session.name == "a.png"
    user.press("Return")
    user.ready()
    assert (user.stored("a.png").status, user.session.name) == ("confirmed", "b.png")
    assert not banner.notices


def test_two_letters_swap_their_order(cut):
    cut.press("U")
    assert [owner_at(cut, ring) for ring in (RIGHT_RING, MIDDLE_RING, LEFT_RING)] == [1, 0, 2]
    assert cut.stored("a.png").segmentation == cut.session.segmentation


def test_a_lasso_makes_noise_brings_it_back_or_gives_exactly_its_ink(cut):
    loop = partial(
        cut.drag, (168, 18), (192, 18), (192, 60), (168, 60), modifiers=Qt.KeyboardModifier.ControlModifier
    )
    for owner in (NOISE, 1):
        loop()
        assert owner_at(cut, DOT) == owner
    cut.press("Esc", "Left")
    loop()
    assert (owner_at(cut, (180, 52)), owner_at(cut, MIDDLE_RING)) == (0, 1)


def test_the_keyboard_alone_adds_selects_nudges_widens_and_deletes(uncut):
    uncut.press("Left", "A")
    (added,) = uncut.cut_columns
    uncut.press("Shift+Left", "Shift+Left", "R")
    assert uncut.cut_columns[0] == pytest.approx(added - uncut.session.segmentation.stroke_width, abs=1)
    assert min(uncut.session.segmentation.cuts[0].span) > 0
    uncut.press("Ctrl+Z", "Ctrl+Z")  # a run of nudges is one step
    assert uncut.cut_columns == [added]
    uncut.press("Esc", "Left", "Left", "Del")
    assert uncut.cut_columns == []


def test_undo_and_redo_survive_a_visit_to_another_word(cut):
    edited = cut.session.segmentation
    for key in ("Down", "Down", "Up", "Up"):
        cut.press(key)
        cut.ready()
    cut.press("Ctrl+Z", "Ctrl+Z")
    assert cut.stored("a.png") is None
    cut.press("Ctrl+Y", "Ctrl+Shift+Z")
    assert cut.stored("a.png").segmentation == edited


def test_verdicts_go_on_and_undo_comes_back(user):
    for key in ("F", "S", "Return"):
        user.press(key)
        user.ready()
    assert [user.stored(name).status for name in user.session.order] == ["flagged", "skipped", "confirmed"]
    user.press("Ctrl+Z", "Ctrl+Z")
    assert user.session.name == "b.png"
    assert user.stored("b.png") is user.stored("c.png") is None


def test_a_label_is_typed_on_its_card(cut):
    cut.press("Esc", "Left", "L")
    cut.type("ع")
    cut.press("Tab")
    cut.type("ن")
    cut.press("Return")
    assert cut.stored("a.png").segmentation.labels == ("ع", "ن", None)
    first, second = cut.window.central.letters.cards[:2]
    assert first.x() > second.x()


def test_keys_typed_in_a_field_are_text_and_not_commands(user):
    user.press("Y")
    user.type("fs xd")
    user.press("Down", "Return")
    assert (user.session.name, user.window.canvas.tool_name) == ("a.png", "cut")
    assert (user.stored("a.png").writer, user.stored("a.png").status) == ("fs xd", "new")


def test_half_typed_text_goes_to_its_own_word(user):
    user.press("T")
    user.type("منم")
    user.session.open_word("b.png")
    user.ready()
    user.press("Return")
    assert user.stored("a.png").text == "منم"
    assert user.stored("b.png") is None


def test_shortcuts_work_under_an_arabic_layout(user):
    user.type("ي")  # the D key
    assert user.window.canvas.tool_name == "draw"
    user.type("ب")  # F
    assert user.stored("a.png").status == "flagged"
    user.press("Ctrl+ئ")
    assert user.stored("a.png") is None


def test_the_text_labels_the_proposal_and_a_misfit_is_shown(user):
    for text, labels, warned in (("منم", ("م", "ن", "م"), False), ("من", (None,) * 3, True)):
        user.press("T")
        user.type(text)
        user.press("Return")
        user.ready()
        assert user.session.segmentation.labels == labels
        assert user.window.central.heading.warning.isVisible() == warned


def test_dragging_the_paper_pans_and_edits_nothing(cut):
    before = cut.session.segmentation
    seen = cut.window.canvas.view.viewRect().center()
    cut.drag((240, 130), (220, 130), (200, 130))
    assert cut.window.canvas.view.viewRect().center().x() == pytest.approx(seen.x() + 40, abs=2)
    assert np.array_equal(cut.session.segmentation.owner, before.owner)


def test_a_right_click_makes_noise_of_a_dot_but_never_of_a_stroke(user):
    user.click(LEFT_RING, Qt.MouseButton.RightButton)
    assert user.stored("a.png") is None
    user.click(DOT, Qt.MouseButton.RightButton)
    owner = user.stored("a.png").segmentation.owner
    assert owner[28, 180] == NOISE and owner[76, 162] >= 0


def test_a_right_click_makes_noise_of_a_full_stop_that_is_a_letter_of_its_own(start, folder):
    pixels = np.array(Image.open(folder / "a.png"))
    pixels[96:104, 22:30] = 0
    Image.fromarray(pixels).save(folder / "a.png")
    user = start(folder, blind=True)
    edits.apply(user.session, "Add cut", editing.add_cut, Cut(((33, 80), (33, 120))))
    assert owner_at(user, (26, 100)) == 1
    user.click((28, 100), Qt.MouseButton.RightButton)
    assert owner_at(user, (26, 100)) == NOISE and len(user.session.segmentation.labels) == 1
