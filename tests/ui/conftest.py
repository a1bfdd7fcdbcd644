import gc
import time
from dataclasses import dataclass

import cv2
import numpy as np
import PySide6
import pytest
from PIL import Image
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from arabseg_gui.ui.application import Application, apply_appearance
from arabseg_gui.ui.background import threads
from arabseg_gui.ui.state.settings import Settings, load_settings
from arabseg_gui.ui.toolkit.widgets import CoalescingTimer

LEFT, NONE = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
QTEST_IS_LATIN = PySide6.__version_info__ < (6, 9)


def draw_word(path, seed=0):
    """Draw three rings joined along y = 100, at x = 300, 180 and 60, and a dot over the middle one."""
    pixels = np.full((160, 360), 255, np.uint8)
    cv2.line(pixels, (60, 100), (300, 100), 0, 6)
    for x in (60, 180, 300):
        cv2.ellipse(pixels, (x, 76), (18, 24), 0, 0, 360, 0, 6)
    cv2.circle(pixels, (180, 28), 5, 0, -1)
    pixels[0, 0] -= seed  # so that each file has a hash of its own
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path)


@dataclass
class User:
    """Drives a window by real events, at coordinates of the image."""

    application: Application

    @property
    def window(self):
        return self.application.window

    @property
    def session(self):
        return self.application.session

    @property
    def cut_columns(self):
        return [cut.middle[0] for cut in self.session.segmentation.cuts]

    def until(self, condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "the window never reached the expected state"
            QApplication.processEvents()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            time.sleep(0.002)

    def ready(self):
        QApplication.processEvents()
        self.until(lambda: not self.window.opener.busy and not self.session.loading)
        QApplication.processEvents()

    def settle(self):
        self.ready()
        self.until(
            lambda: (
                threads.idle()
                and not self.application.folder_model.scorer.busy
                and not self._timers_running()
            )
        )

    def _timers_running(self):
        return any(
            timer.isActive()
            for owner in (self.window, self.session, self.application)
            for timer in owner.findChildren(CoalescingTimer)
        )

    def _at(self, point):
        return self.window.canvas.to_screen(point).toPoint()

    def click(self, point, button=LEFT):
        QTest.mouseClick(self.window.canvas.viewport(), button, NONE, self._at(point))

    def double_click(self, point):
        QTest.mouseDClick(self.window.canvas.viewport(), LEFT, NONE, self._at(point))

    def hover(self, point):
        QTest.mouseMove(self.window.windowHandle(), self.window.canvas.mapTo(self.window, self._at(point)))

    def drag(self, *points, modifiers=NONE):
        viewport = self.window.canvas.viewport()
        places = [self._at(point) for point in points]
        QTest.mousePress(viewport, LEFT, modifiers, places[0])
        for place in places[1:]:
            QTest.mouseMove(viewport, place)
        QTest.mouseRelease(viewport, LEFT, modifiers, places[-1])

    def press(self, *keys):
        for key in keys:
            if QTEST_IS_LATIN and not str(key).isascii():
                pytest.skip("this QTest aborts on a key that is not Latin")
            QTest.keySequence(self.window.windowHandle(), key)

    def type(self, text):
        for letter in text:
            key = Qt.Key(ord(letter.upper()))
            if QTEST_IS_LATIN:
                QApplication.sendEvent(
                    QApplication.focusWidget(), QKeyEvent(QEvent.Type.KeyPress, key, NONE, letter)
                )
                continue
            for action in (QTest.KeyAction.Press, QTest.KeyAction.Release):
                QTest.sendKeyEvent(action, self.window.windowHandle(), key, letter, NONE)

    def stored(self, name):
        return self.session.dataset.load(name).annotation

    def activate(self):
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)


@pytest.fixture
def folder(tmp_path):
    for seed, name in enumerate(("a.png", "b.png", "c.png")):
        draw_word(tmp_path / "words" / name, seed)
    return tmp_path / "words"


@pytest.fixture
def add_word():
    return draw_word


@pytest.fixture
def drive(qtbot):
    """Give a function that wraps a running Application in a User. Close each one after the test."""
    users = []

    def wrap(application, wait=True):
        users.append(User(application))
        application.window.resize(1366, 768)
        users[-1].activate()
        if wait:
            users[-1].ready()
        return users[-1]

    yield wrap
    for user in users:
        if user.session.editor:
            user.session.editor.unsaved.clear()
        user.window.close()
        user.window.deleteLater()
        user.application.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    apply_appearance(Settings("en", "light"))


@pytest.fixture
def start(drive):
    def launch(path, wait=True, **changes):
        settings = load_settings()
        for name, value in {"method": "histogram", "language": "en", **changes}.items():
            setattr(settings, name, value)
        return drive(Application(path, settings), wait)

    return launch


@pytest.fixture
def user(start, folder):
    """Open the window on a.png, which `histogram` cuts in its two joining strokes."""
    return start(folder)
