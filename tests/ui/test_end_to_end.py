import signal
import sys

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication

from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui import app
from arabseg_gui.ui.application import Application
from arabseg_gui.ui.state.settings import Settings


@pytest.fixture
def run_app(drive, monkeypatch):
    """Run the real entry point, and play a scenario inside its event loop."""
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    interrupt = signal.getsignal(signal.SIGINT)
    interval = sys.getswitchinterval()

    def run(argv, scenario):
        failures = []

        def play():
            try:
                user = drive(QApplication.instance().findChildren(Application)[-1])
                scenario(user)
                user.press("Ctrl+Q")
            except BaseException as error:
                failures.append(error)
                QApplication.exit(1)

        QTimer.singleShot(0, play)
        status = app.main(argv)
        if failures:
            raise failures[0]
        assert status == 0

    yield run
    signal.signal(signal.SIGINT, interrupt)
    sys.setswitchinterval(interval)


def test_labels_and_accuracy_survive_a_restart(run_app, folder):
    Settings(language="en", method="histogram").save()
    truth = {}

    def label(user):
        assert (user.session.name, len(user.cut_columns)) == ("a.png", 2)
        user.press("Return")  # right as proposed
        user.ready()
        user.click((user.cut_columns[0], 100), Qt.MouseButton.RightButton)  # so the method has one extra
        user.click((240, 100))
        assert len(user.cut_columns) == 2
        user.press("Ctrl+Z", "T")
        user.type("مم")
        user.press("Return", "Return")
        user.ready()
        assert user.session.name == "c.png"
        truth.update(user.session.dataset.truths())

    def check(user):
        assert (user.session.dataset.root, user.session.name) == (folder.resolve(), "c.png")
        user.press("Up", "4")
        user.settle()
        assert user.session.segmentation == truth["b.png"].truth
        assert user.session.segmentation.labels == ("م", "م")
        assert sorted(kind for kind, _ in user.window.canvas.overlays.marks) == ["correct", "extra"]
        cells = user.window.accuracy.table.cells
        user.until(lambda: cells["extra"][0].text() == cells["extra"][1].text() == "1")
        shown = {key: [cell.text().strip("\u200e") for cell in cells[key]] for key in cells}
        assert shown["precision"] == ["50.0%", "75.0%", "4"]
        assert shown["recall"] == ["100.0%", "100.0%", "3"]
        assert shown["words_exact"] == ["0.0%", "50.0%", "2"]

    run_app([str(folder)], label)
    assert list(truth) == ["a.png", "b.png"]
    assert dict(DataSet(folder).truths()) == truth
    run_app([], check)


def test_the_first_launch_opens_a_writable_copy_of_the_samples(run_app, folder, monkeypatch):
    monkeypatch.setattr("arabseg_gui.ui.main_window.open_folder.sample_folder", lambda: folder)
    Settings(language="en", method="histogram").save()

    def confirm(user):
        user.press("Return")
        assert user.stored("a.png").status == "confirmed"

    run_app([], confirm)
    assert sorted(path.name for path in folder.iterdir()) == ["a.png", "b.png", "c.png"]
