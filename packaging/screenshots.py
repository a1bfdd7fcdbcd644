"""Redraw the documentation's screenshots from the real window, on a copy of the synthetic samples.

    python packaging/screenshots.py                 every picture, into docs/
    python packaging/screenshots.py window --out X  only some, and elsewhere

The user's settings and samples are not used.
"""

from __future__ import annotations

import argparse
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from PySide6.QtWidgets import QWidget

ROOT = Path(__file__).resolve().parents[1]
SIZE = (1366, 768)
WORD = "synthetic-08.png"
OVERLAPPING = "synthetic-19.png"
STACKED = "synthetic-32.png"
LONG_WORD = "synthetic-01.png"
FIRST_NEW_WORD = "synthetic-37.png"


class Studio:
    """Runs one window on its own copy of the samples."""

    def __init__(
        self, folder: Path, word: str, labelled: bool = True, source: str = "sample_data", **settings: Any
    ) -> None:
        from arabseg_gui.ui.application import Application
        from arabseg_gui.ui.state.settings import Settings

        shutil.copytree(ROOT / source, folder)
        if not labelled:  # so that the method's own cuts are shown
            (folder / f"{word}.arabseg.json").unlink(missing_ok=True)
        self.application = Application(folder / word, Settings("en", "light", **settings))
        self.window = self.application.window
        self.session = self.application.session
        self.window.resize(*SIZE)
        self.settle()
        analysis = self.session.analysis
        if analysis is None:
            raise SystemExit(f"{word}: not opened")
        if analysis.error:
            raise SystemExit(f"{word}: {analysis.error}")

    def settle(self) -> None:
        """Run the window until it has had no work for half a second."""
        from PySide6.QtWidgets import QApplication

        from arabseg_gui.ui.background import threads

        calm_since = time.monotonic()
        while time.monotonic() - calm_since < 0.5:
            QApplication.processEvents()
            time.sleep(0.005)
            if not threads.idle() or self.session.loading:
                calm_since = time.monotonic()

    def wait_until(self, is_done: Callable[[], object]) -> None:
        for _ in range(200):
            self.settle()
            if is_done():
                return
        raise SystemExit("the window did not get there")

    def trigger(self, *actions: str) -> None:
        for name in actions:
            self.window.action_set[name].trigger()
        self.settle()

    def drag(self, start: tuple[int, int], end: tuple[int, int]) -> None:
        """Drag the mouse between two points of the word's image."""
        from PySide6.QtCore import Qt
        from PySide6.QtTest import QTest

        canvas = self.window.canvas
        left = Qt.MouseButton.LeftButton
        QTest.mousePress(canvas.viewport(), left, pos=canvas.to_screen(start).toPoint())
        QTest.mouseMove(canvas.viewport(), canvas.to_screen(end).toPoint())
        QTest.mouseRelease(canvas.viewport(), left, pos=canvas.to_screen(end).toPoint())
        self.settle()

    def save(self, widget: QWidget, path: Path) -> None:
        """Save a picture of a widget, and close the window."""
        from PIL import Image

        self.settle()
        widget.grab()  # painting asks for thumbnails
        self.settle()
        path.parent.mkdir(parents=True, exist_ok=True)
        widget.grab().save(str(path))
        with Image.open(path) as picture:
            opaque = picture.convert("RGB")
        opaque.save(path, optimize=True)
        self.window.close()


Start = Callable[..., Studio]
Shot = tuple[Studio, "QWidget"]


def main_window(start: Start) -> Shot:
    """Show Inspect on a confirmed word, with the errors of `histogram` and its accuracy."""
    studio = start(LONG_WORD, method="histogram", inspecting=True)
    studio.trigger("tab:3")
    return studio, studio.window


def label(start: Start) -> Shot:
    """Show the window as it first opens."""
    studio = start(FIRST_NEW_WORD)
    return studio, studio.window


def walk_wrong(start: Start) -> Shot:
    """Show the walk-through's second word, in which `histogram` takes two dots for a letter."""
    from arabseg_gui.ui.state import edits

    studio = start(FIRST_NEW_WORD)
    studio.trigger("confirm")
    studio.trigger("tab:0")
    studio.session.methods.use_method("histogram")
    studio.settle()
    edits.set_text(studio.session, "حديقة")
    studio.settle()
    return studio, studio.window


def walk_accuracy(start: Start) -> Shot:
    """Show the accuracy after the dots are dragged onto their letter, and the word is confirmed."""
    studio, window = walk_wrong(start)
    studio.drag(start=(150, 94), end=(148, 55))
    studio.trigger("confirm")
    studio.trigger("previous", "tab:3")
    return studio, window


def walk_why(start: Start) -> Shot:
    """Show the inspector on a missed cut that was chosen in the failure gallery."""
    from arabseg_gui.evaluation.scoring import Failure
    from arabseg_gui.ui.study.failure_gallery import FailureGallery

    studio, window = walk_accuracy(start)
    studio.trigger("study:failures")
    view = window.findChild(FailureGallery)
    assert view is not None
    failures = cast(list[Failure], view.gallery.items)
    (failure,) = [each for each in failures if each.pair == "ش ف"]
    view.gallery.chosen.emit(failure)
    studio.settle()
    studio.trigger("layer:Guiding-pixel paths")
    return studio, window


def diagonals(start: Start) -> Shot:
    studio = start(OVERLAPPING, labelled=False, method="histogram", filmstrip=False, inspecting=True)
    studio.trigger("layer:Diagonal histograms", "layer:Guiding-pixel paths", "tab:1")
    return studio, studio.window


def page(start: Start) -> Shot:
    studio = start("synthetic-page.png", page_letters=True)
    studio.trigger("calm")
    for _ in range(3):
        studio.trigger("confirm")
    return studio, studio.window


def all_stages(start: Start) -> Shot:
    from arabseg_gui.ui.dialogs.all_stages import AllStages

    studio = start(WORD, method="structural")
    studio.trigger("all-stages")
    dialog = studio.window.findChild(AllStages)
    assert dialog is not None
    dialog.resize(1280, 720)
    return studio, dialog.grid


def method(start: Start, name: str, word: str = WORD, stage: str = "", own_layers: bool = True) -> Shot:
    """Show a method's candidates, and inspect the kept one that has the most numbers."""
    from arabseg_gui.ui.state import layers

    studio = start(word, labelled=False, method=name, use_text=False, inspecting=True)
    session = studio.session
    trace = studio.session.trace
    assert trace is not None
    shown = {layers.LETTERS, layers.HISTOGRAM, layers.KEPT, layers.REJECTED}
    if own_layers:
        shown.update(layer.name for layer in trace.layers)
    if name == "histogram":
        shown.add(layers.MINIMA)
    session.layers.show_only(frozenset(shown))
    word_view = studio.window.central.word
    if stage:
        stages = [each.name for each in trace.stages]
        word_view.filmstrip.setCurrentRow(stages.index(stage) + 1)  # row 0 is the original
    word_view.histograms.buttons.buttons()[-1].click()  # the method's own, if it has one
    kept = [each for each in trace.candidates if each.kept]
    studio.trigger("tab:2")
    session.selection.inspect(max(kept, key=lambda each: len(each.numbers)), pin=True)
    return studio, studio.window


def study(start: Start, view: str, method: str = "histogram", word: str = WORD) -> Shot:
    from arabseg_gui.ui.study.window import StudyWindow

    studio = start(word, method=method)
    studio.trigger(f"study:{view}")
    window = studio.window.findChild(StudyWindow)
    assert window is not None
    window.resize(1280, 720)
    return studio, window


def agreement(start: Start) -> Shot:
    """Show the agreement view, with the cuts of `histogram` as the second set of labels."""
    from unittest import mock

    from PySide6.QtWidgets import QFileDialog

    from arabseg_gui import segment
    from arabseg_gui.truth.dataset import DataSet
    from arabseg_gui.truth.model.annotation import Annotation

    studio, window = study(start, "agreement")
    assert studio.session.dataset is not None
    root = studio.session.dataset.root
    other = DataSet(shutil.copytree(root, root.with_name("second labels")))
    for name, truth in list(other.truths()):
        stored = other.load(name)
        if stored.annotation:
            cut = segment(other.image_path(name), "histogram", text=truth.text)
            other.save(name, Annotation(stored.annotation.sha256, cut, "confirmed"), stored.revision)
    with mock.patch.object(QFileDialog, "getExistingDirectory", return_value=str(other.root)):
        window.current_view.empty.button.click()  # type: ignore[attr-defined]
    return studio, window


def proofreading(start: Start) -> Shot:
    """Show the first finding among the tutorial's lines."""
    from arabseg_gui.ui.study.window import StudyWindow

    studio = start("hand1-line1.png", source="docs/sample_lines")
    studio.trigger("study:proofread")
    window = studio.window.findChild(StudyWindow)
    assert window is not None
    window.resize(1280, 720)
    return studio, window


def audit_plan(start: Start) -> Shot:
    """Show the audit's first questions, once the tutorial's wrong texts are corrected."""
    from arabseg_gui.ui.study.proofreading import ProofreadingView

    studio, window = proofreading(start)
    view = window.findChild(ProofreadingView)
    assert view is not None
    studio.wait_until(lambda: view.findings)
    for finding in list(view.findings):
        studio.wait_until(lambda: view.card.is_shown and view.keep.isEnabled())
        is_unreadable = finding.kind == "line" and not finding.source
        button = view.leave_out if is_unreadable else view.take
        button.click()
    studio.settle()
    studio.trigger("study:audit")
    return studio, window


def audit_sample(start: Start) -> Shot:
    from arabseg_gui.ui.study.audit import AuditView

    studio, window = audit_plan(start)
    view = window.findChild(AuditView)
    assert view is not None
    studio.wait_until(view.plan.isVisible)
    view.plan.limit.setValue(10)
    view.plan.size_box.setValue(60)
    view.empty.button.click()
    studio.wait_until(view.sample.isVisible)
    return studio, window


def audit_result(start: Start) -> Shot:
    """Show the result when every card is taken for right."""
    from arabseg_gui.ui.study.audit import AuditView

    studio, window = audit_sample(start)
    view = window.findChild(AuditView)
    assert view is not None
    while view.sample.isVisible():
        window.grab()  # painting asks for the cards
        studio.settle()
        view.sample.next.click()
    return studio, window


SHOTS: dict[str, Callable[[Start], Shot]] = {
    "images/window": main_window,
    "images/label": label,
    "images/walk-wrong": walk_wrong,
    "images/walk-accuracy": walk_accuracy,
    "images/walk-why": walk_why,
    "images/page": page,
    "images/diagonals": diagonals,
    "images/all-stages": all_stages,
    "images/neural": partial(method, name="neural"),
    "images/study-sheet": partial(study, view="sheet", method="neural"),
    "images/study-failures": partial(study, view="failures"),
    "images/study-compare": partial(study, view="compare", word=LONG_WORD),
    "images/study-agreement": agreement,
    "images/proofreading": proofreading,
    "images/audit-plan": audit_plan,
    "images/audit-sample": audit_sample,
    "images/audit-result": audit_result,
    "methods/histogram": partial(method, name="histogram"),
    "methods/structural": partial(method, name="structural", stage="Guiding pixels", own_layers=False),
    "methods/morphological": partial(method, name="morphological"),
    "methods/sliding-window": partial(method, name="sliding-window"),
    "methods/horizontal-ann": partial(method, name="horizontal-ann", word=STACKED),
}


def main() -> None:
    names = {Path(place).name: place for place in SHOTS}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
    parser.add_argument("--out", type=Path, default=ROOT / "docs")
    options = parser.parse_args()
    unknown = set(options.names) - set(names)
    if unknown:
        parser.error(f"no picture is called {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        sys.path.append(str(ROOT))
        from tests.user_folders import user_folder_variables

        os.environ.update(user_folder_variables(home))
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        from PySide6.QtWidgets import QApplication

        app = QApplication([])
        for name in options.names or names:
            place = names[name]
            start = partial(Studio, Path(home, name, "samples"))
            studio, widget = SHOTS[place](start)
            path = options.out / f"{place}.png"
            studio.save(widget, path)
            print(path)
        app.quit()


if __name__ == "__main__":
    main()
