import cv2
import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QSlider

from arabseg_gui.methods.registry import METHODS
from arabseg_gui.ui.canvas.feature_drawing import MINIMUM_COLOUR
from arabseg_gui.ui.state.layers import LETTERS

LEFT = Qt.MouseButton.LeftButton


def colour_at(user, point):
    canvas = user.window.canvas
    return canvas.grab().toImage().pixelColor(canvas.to_screen(point).toPoint())


def drag(widget, start, stop):
    QTest.mousePress(widget, LEFT, pos=start)
    QTest.mouseMove(widget, stop)
    QTest.mouseRelease(widget, LEFT, pos=stop)


def drawn(user):
    return user.window.canvas.overlays.features


def test_every_method_shows_the_histogram_its_minima_and_the_paths(user):
    user.press("8")
    for method in METHODS:
        user.session.methods.use_method(method)
        user.settle()
        plot = user.window.central.word.plot
        assert plot.isVisible() and plot.profile.name == "Vertical histogram", method
        joins = sorted(point.x() for point, _, _ in drawn(user).minima)
        assert joins == [pytest.approx(120, abs=40), pytest.approx(240, abs=40)], method
        assert {path.kind for path in drawn(user).paths} == {"top", "bottom", "loop"}, method


def test_the_minima_are_on_at_first_and_their_switch_hides_them(user):
    user.session.layers.toggle("Cuts")
    at = (drawn(user).minima[0].point + QPointF(0, 7 / user.window.canvas.zoom)).toTuple()
    assert colour_at(user, at) == QColor(MINIMUM_COLOUR)
    user.press("7")
    assert colour_at(user, at) != QColor(MINIMUM_COLOUR)
    assert not user.window.action_set["layer:Local minima"].isChecked()


def test_blind_mode_shows_no_minima(start, folder):
    user = start(folder, blind=True)
    assert not drawn(user).minima and user.window.central.word.plot.isHidden()


def test_the_histogram_follows_the_word_and_its_height_is_dragged_and_kept(user):
    word = user.window.central.word
    user.press("+", "+")
    on_plot = word.plot.to_screen().map(QPointF(200, 0))
    on_canvas = word.canvas.mapTo(user.window, word.canvas.to_screen((200, 0)))
    assert word.plot.mapTo(user.window, on_plot).x() == pytest.approx(on_canvas.x(), abs=1.5)
    before = word.plot.height()
    drag(word.figure.handle(1), QPoint(50, 1), QPoint(50, -39))
    user.press("Down")
    user.ready()
    assert word.plot.height() == user.session.settings.histogram_height == pytest.approx(before + 40, abs=2)


def test_dragging_the_threshold_runs_the_method_again(user):
    plot = user.window.central.word.plot
    assert plot.threshold == pytest.approx(1.6)
    drag(plot, plot.to_screen().map(QPointF(120, 1.6)).toPoint(), QPoint(200, plot.height()))
    user.settle()
    assert user.session.methods.recipe.params == {"threshold": 0.5}  # the parameter's lower bound
    assert user.cut_columns == []
    assert [low for _, _, low in drawn(user).minima] == [False, False]


def test_a_diagonal_gap_is_a_band_between_strokes_that_overlap(start, tmp_path):
    pixels = np.full((200, 260), 255, np.uint8)
    for x in (40, 90):
        cv2.line(pixels, (x, 160), (x + 120, 40), 0, 6)
    (tmp_path / "w").mkdir()
    Image.fromarray(pixels).save(tmp_path / "w" / "a.png")
    user = start(tmp_path / "w", preprocessing={"straighten": False})
    for degrees in (45, 75):
        user.window.central.word.histograms.angles[degrees].click()
    steep, leaning = drawn(user).diagonals
    assert (steep.degrees, steep.gaps, len(leaning.gaps)) == (75, [], 1)
    inside = [
        leaning.gaps[0].containsPoint(QPointF(x, 100), Qt.FillRule.OddEvenFill) for x in (100, 125, 150)
    ]
    assert inside == [False, True, False]
    assert user.window.canvas.view.viewRect().contains(drawn(user).bounds())


def test_pointing_at_a_stroke_lights_the_paths_from_there(user):
    user.press("8")
    user.settle()
    user.hover((100, 100))
    up, down = sorted(drawn(user).lit_paths, key=lambda path: path.points[-1, 1])
    assert (up.kind, down.kind) == ("top", "bottom")
    assert up.points[0] == pytest.approx((100, 100), abs=4)
    user.hover((300, 52))
    assert sorted(path.kind for path in drawn(user).lit_paths) == ["loop", "top"]
    user.hover((120, 40))
    assert not drawn(user).lit_paths


def test_opacity_and_showing_all_outlast_a_change_of_method(user):
    user.window.show_tab(user.window.layers)
    tinted = colour_at(user, (318, 76))
    user.window.layers.sliders[LETTERS].triggerAction(QSlider.SliderAction.SliderToMinimum)
    assert colour_at(user, (318, 76)).blue() < tinted.blue() - 80
    user.press("O")
    user.session.methods.use_method("structural")
    user.settle()
    overlays = user.window.canvas.overlays
    assert overlays.opacity == {LETTERS: 0.1}
    assert set() < {layer.name for layer in overlays.trace.layers} <= overlays.shown


@pytest.mark.parametrize("language", ["en", "ar"])
def test_in_the_smallest_window_the_panels_give_way_and_come_back(start, folder, language):
    user = start(folder, language=language)
    window = user.window
    word = user.window.central.word
    user.press("M")
    panels = (word.plot, word.filmstrip, *window.docks)
    window.resize(1, 1)
    user.ready()
    assert window.height() <= 480 and not any(panel.isVisible() for panel in panels)
    assert window.canvas.zoom * 84 > 100  # the writing's height on screen
    user.press("5")
    assert word.plot.isVisible()
    window.resize(1366, 768)
    user.ready()
    assert all(panel.isVisible() for panel in panels)
