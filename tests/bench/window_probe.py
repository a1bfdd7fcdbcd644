"""Plays one scenario inside the real application, and prints its figures. `window.py` starts it.

Times are by the wall clock. Those named `cpu` are the UI thread's, which a busy machine disturbs less.
"""

import json
import os
import random
import sys
import time
from pathlib import Path


def _memory_mb(field="VmRSS"):
    """Read this process's memory from Linux's /proc. On other systems the result is not a number."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    for line in lines:
        if line.startswith(field):
            kilobytes = int(line.split()[1])
            return kilobytes / 1024
    return float("nan")


def _p95_ms(seconds):
    return 1000 * sorted(seconds)[int(0.95 * (len(seconds) - 1))]


def _p95(name, samples):
    """Give the 95th percentiles of some pairs of wall and CPU seconds."""
    wall, cpu = zip(*samples, strict=True)
    return {f"{name}_p95_ms": _p95_ms(wall), f"{name}_p95_cpu_ms": _p95_ms(cpu)}


def _slowest(name, samples):
    """Give the largest of some pairs of wall and CPU seconds."""
    wall, cpu = zip(*samples, strict=True)
    return {f"{name}_ms": 1000 * max(wall), f"{name}_cpu_ms": 1000 * max(cpu)}


class Probe:
    def __init__(self, application, figures):
        from PySide6.QtCore import Qt, QTimer

        self.window = application.window
        self.session = application.session
        self.folder_model = application.folder_model
        self.figures = figures
        self._beats = []
        self._heart = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
        self._heart.timeout.connect(self._beat)
        self.window.resize(1366, 768)
        self.until_after_an_event(lambda: "cuts_at" in figures)

    def _beat(self):
        """Note the longest time between two ticks of a fast timer, which is how long the window stalled."""
        now = time.perf_counter(), time.thread_time()
        for name, new, old in zip(("stall_ms", "stall_cpu_ms"), now, self._beats or now, strict=True):
            self.figures[name] = max(self.figures.get(name, 0), 1000 * (new - old))
        self._beats = now

    def pause(self, milliseconds):
        from PySide6.QtCore import QEventLoop, QTimer

        loop = QEventLoop()
        QTimer.singleShot(milliseconds, loop.quit)
        loop.exec()

    def until(self, condition):
        while not condition():
            self.pause(2)

    def until_result(self):
        self.until_after_an_event(lambda: not self.session.busy)

    def until_after_an_event(self, condition):
        """Wait without polling, which would take the interpreter lock from the job that it waits for."""
        from PySide6.QtCore import QEventLoop
        from PySide6.QtWidgets import QApplication

        while not condition():
            QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)

    def timed(self, action):
        """Return the wall and CPU seconds until what an action changed has been painted."""
        from PySide6.QtWidgets import QApplication

        started = time.perf_counter(), time.thread_time()
        action()
        self.until_result()
        QApplication.processEvents()
        return time.perf_counter() - started[0], time.thread_time() - started[1]

    def press(self, key):
        from PySide6.QtTest import QTest

        return self.timed(lambda: QTest.keySequence(self.window.windowHandle(), key))

    def drag(self, frames):
        from PySide6.QtCore import QPoint, Qt
        from PySide6.QtTest import QTest

        canvas = self.window.canvas
        samples = []
        if self.session.segmentation and self.session.segmentation.cuts:
            start = canvas.to_screen(self.session.segmentation.cuts[0].middle).toPoint()
            QTest.mousePress(canvas.viewport(), Qt.MouseButton.LeftButton, pos=start)
            for frame in range(frames):
                to = start + QPoint(4 + frame, 0)
                samples.append(self.timed(lambda to=to: QTest.mouseMove(canvas.viewport(), to)))
            QTest.mouseRelease(canvas.viewport(), Qt.MouseButton.LeftButton, pos=to)
        return samples

    def start(self):
        pass

    def browsing(self):
        """Visit 100 words at gaps of 0.15 to 0.6 s, with drags and confirms, and the rest with no gap."""
        nexts = []
        rushed = []
        drags = []
        count = len(self.session.order)
        pace = random.Random(0)
        self.pause(500)
        self._heart.start()
        for visited in range(1, count):
            if visited <= 100:
                if visited % 5 == 0:
                    drags += self.drag(15)
                self.pause(pace.randint(150, 600))
                nexts.append(self.press("Return"))
            else:
                rushed.append(self.press("Down"))
            if visited in (count // 5, count - 1):
                self.figures[f"memory_after_{visited + 1}_mb"] = _memory_mb()
        self.figures |= (
            _p95("next_word", nexts) | _p95("next_word_unrested", rushed) | _p95("drag_frame", drags)
        )

    def pages(self):
        """Confirm sixty words at the pace of `browsing`."""
        pace = random.Random(0)
        nexts = []
        self.pause(500)
        self._heart.start()
        for _ in range(60):
            self.pause(pace.randint(150, 600))
            nexts.append(self.press("Return"))
        self.figures |= _p95("next_word", nexts)

    def book(self):
        """Confirm sixty words, and then the first word of each next page as soon as it has come."""
        self.pages()
        for _ in range(int(os.environ.get("BENCH_PAGES", 50)) - 1):
            self.press("Ctrl+PgDown")
            self.until(lambda: self.session.proposal and self.session.layout)
            self.pause(300)
            self.press("Return")
        self.figures["pages"] = len(self.session.dataset.pages.names())

    def turning(self):
        """Time the step to a prepared page, until its picture and its first cut word are painted."""
        from arabseg_gui.ui.background import threads

        def turn():
            self.press("Ctrl+PgDown")
            self.until(lambda: self.window.central.page.canvas.content.picture is not None)

        turns = []
        for _ in self.session.dataset.files[1:]:
            self.pause(500)
            self.until(threads.idle)
            turns.append(self.timed(turn))
        self.figures |= _slowest("prepared_page", turns)

    def corpus(self):
        """Browse, confirm, and put all the words in the review's order."""
        from arabseg_gui.ui.background import threads

        self._heart.start()
        self.until(lambda: len(self.folder_model.summaries) == len(self.session.order))
        self.figures["listed_at"] = time.time()
        self.stepping(with_rests=40, in_all=400)
        confirms = []
        for _ in range(40):
            self.pause(300)
            confirms.append(self.press("Return"))
        self.figures |= _p95("next_word", confirms)
        self.until(lambda: threads.idle() and not self.folder_model.scorer.busy)
        started = time.perf_counter()
        cpu_before = time.process_time()
        self.press("Ctrl+D")
        self.until_after_an_event(lambda: self.folder_model.doubts and threads.idle())
        self.figures |= {
            "review_order_s": time.perf_counter() - started,
            "review_order_cpu_s": time.process_time() - cpu_before,
            "words": len(self.session.dataset.names),
        }

    def stepping(self, with_rests=60, in_all=300):
        """Press Down with time to prefetch, and then as a held key. The `work` is that of every thread."""
        rested, held, work = [], [], []
        self.pause(1000)
        self._heart.start()
        for _ in range(with_rests):
            self.pause(300)
            rested.append(self.press("Down"))
        for _ in range(in_all - with_rests - 1):
            started = time.process_time()
            held.append(self.press("Down"))
            work.append(time.process_time() - started)
        self.figures |= _p95("prefetched", rested) | _p95("held_key", held)
        self.figures["held_key_p95_work_ms"] = _p95_ms(work)

    def large_photo(self):
        self._heart.start()
        drags = []
        for _ in self.session.order:
            drags += self.drag(15)
            self.pause(50)
            self.press("Return")
        if drags:
            self.figures |= _p95("drag_frame", drags)

    def batch(self):
        self.pause(500)
        self._heart.start()
        self.press("Ctrl+R")
        while self.folder_model.long_task.running:
            self.pause(200)
            self.press("Down")
        self.figures["segmented"] = len(self.folder_model.doubts)

    def _is_idle(self):
        from arabseg_gui.ui.background import threads

        return threads.idle() and not self.folder_model.scorer.busy and not self.session.slicer.running

    def _stall_of(self, name, action, to_the_end=True):
        """Note the longest stall that an action causes: until its work ends, or else for five seconds."""
        from PySide6.QtCore import QEvent
        from PySide6.QtWidgets import QApplication, QDialog

        self.figures.pop("stall_ms", None)
        self.figures.pop("stall_cpu_ms", None)
        action()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # a nested event loop would not
        if to_the_end:
            self.pause(500)
            self.until(self._is_idle)
        else:
            self.pause(5000)
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # or the next action would pay
        self.pause(20)
        self.figures[f"{name}_stall_ms"] = self.figures.pop("stall_ms")
        self.figures[f"{name}_stall_cpu_ms"] = self.figures.pop("stall_cpu_ms")
        for dialog in QApplication.topLevelWidgets():
            if isinstance(dialog, QDialog):
                dialog.close()

    def commands(self):
        """Measure the longest stall of each heavy command, until all that it started has ended."""
        from PySide6.QtWidgets import QFileDialog, QWidget

        from arabseg_gui.ui.study.views import VIEWS

        picture = Path(os.environ["XDG_CACHE_HOME"]) / "picture.png"
        QFileDialog.getSaveFileName = lambda *_: (str(picture), "")
        self._heart.start()
        self._stall_of("opening", lambda: None)
        views = (
            "workspace",
            "tab:1",
            "tab:3",
            "all-layers",
            "all-stages",
            "calm",
            "shortcuts",
            "guide",
            "picture",
        )
        for name in (*views, *(f"study:{view}" for view in VIEWS)):
            self._stall_of(name, self.window.action_set[name].trigger)
        study = self.window.findChild(QWidget, "study")
        sheet = study.views["sheet"]
        study.present("sheet")
        study.resize(1920, 1080)
        self._stall_of("small_cards", lambda: sheet.card_controls.sizes.setCurrentIndex(0))
        sheet._tick_all()
        self.figures["ticked"] = len(sheet.ticked)
        self._stall_of("confirming", sheet.confirm.click)
        self._stall_of("undoing", sheet.card_controls.undo.click)
        self._stall_of("closing_study", study.close)
        self._stall_of("theme", self.window.action_set["theme:dark"].trigger)
        self._stall_of("other_method", lambda: self.session.methods.use_method("histogram"), to_the_end=False)

    def large_folder(self):
        """Filter and scroll while the folder is still being scored, as a user would."""
        from arabseg_gui.ui.panels.word_filter import WordFilter

        self._heart.start()
        self.until(lambda: self.folder_model.counts["confirmed"] == len(self.session.dataset.names))
        words = self.window.words
        filters = []
        scrolls = []
        for wanted in (
            WordFilter("12"),
            WordFilter(status="confirmed"),
            WordFilter(order="writer"),
            WordFilter(),
        ):
            filters.append(self.timed(lambda wanted=wanted: words.set_filter(wanted)))
            self.pause(100)
        bar = words.view.verticalScrollBar()
        for frame in range(200):
            scrolls.append(self.timed(lambda frame=frame: bar.setValue(bar.maximum() * frame // 200)))
            self.pause(10)
        self.figures |= _p95("scroll_frame", scrolls)
        self.figures |= _slowest("filter", filters)


def _play(scenario, folder, method):
    """Start the application on a folder, and play the method of `Probe` that `scenario` names."""
    figures = {}
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from arabseg_gui.ui import app

    def play():
        from arabseg_gui.ui.application import Application

        probe = Probe(QApplication.instance().findChild(Application), figures)
        getattr(probe, scenario)()
        print(json.dumps(figures | {"peak_memory_mb": _memory_mb("VmHWM")}), flush=True)
        os._exit(0)

    def fail(*error):
        sys.__excepthook__(*error)
        os._exit(1)

    def watch_then_run(run=QApplication.exec):
        """Note when the picture and the cuts are first painted. Then run the application and the scenario."""
        from arabseg_gui.ui.canvas.word_canvas import _Drawing

        def paint(drawing, *arguments, real=_Drawing.paint):
            real(drawing, *arguments)
            if drawing.content.picture is not None and "painted_at" not in figures:
                figures.update(painted_at=time.time(), cpu_s=time.process_time())
            if drawing.content.overlays.segmentation is not None:
                figures.setdefault("cuts_at", time.time())
                figures.setdefault("cuts_cpu_s", time.process_time())

        _Drawing.paint = paint
        sys.excepthook = fail
        QTimer.singleShot(0, play)
        return run()

    import platformdirs

    settings = platformdirs.user_config_path("arabseg-gui", appauthor=False, ensure_exists=True)
    (settings / "settings.json").write_text(json.dumps({"method": method, "language": "en"}))
    QApplication.exec = staticmethod(watch_then_run)
    app.main([folder])


if __name__ == "__main__":
    _play(*sys.argv[1:])
