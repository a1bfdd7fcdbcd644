import threading

from PySide6.QtCore import QObject

from arabseg_gui.ui.background import threads
from arabseg_gui.ui.state import analysis, prefetch


def test_a_job_pauses_for_the_user_and_then_goes_on(qtbot, monkeypatch):
    paused = threading.Event()
    quiet = threading.Event()
    owner = QObject()
    done = []
    monkeypatch.setattr(threads, "_LONGEST_PAUSE_SECONDS", 600)
    monkeypatch.setattr(threads, "jobs_paused", lambda: paused.set() or not quiet.is_set())
    threads.run_in_background(owner, lambda task: task.check() or quiet.is_set(), done.append)
    qtbot.waitUntil(paused.is_set, timeout=90_000)
    quiet.set()
    qtbot.waitUntil(lambda: bool(done), timeout=90_000)
    assert done == [True]


def test_a_user_who_never_rests_does_not_starve_a_job(qtbot, monkeypatch):
    owner = QObject()
    done = []
    monkeypatch.setattr(threads, "_LONGEST_PAUSE_SECONDS", 0.01)
    monkeypatch.setattr(threads, "jobs_paused", lambda: True)
    threads.run_in_background(owner, lambda task: task.check() or "finished", done.append)
    qtbot.waitUntil(lambda: done == ["finished"], timeout=90_000)


def opened_by(monkeypatch):
    opened = []
    real = analysis.load
    monkeypatch.setattr(
        analysis, "load", lambda request: opened.append(request.sample.path.name) or real(request)
    )
    return opened


def test_prefetching_waits_for_the_user_but_the_current_word_does_not(start, folder, monkeypatch):
    opened = opened_by(monkeypatch)
    monkeypatch.setattr(prefetch, "jobs_paused", lambda: True)
    user = start(folder)
    user.until(threads.idle)
    assert opened == ["a.png"] and user.cut_columns
    monkeypatch.setattr(prefetch, "jobs_paused", lambda: False)
    user.settle()
    assert opened == ["a.png", "b.png", "c.png"]


def test_only_one_large_photo_is_prefetched(start, folder, monkeypatch):
    opened = opened_by(monkeypatch)
    monkeypatch.setattr(prefetch, "LARGE_PIXELS", 1000)
    start(folder).settle()
    assert opened == ["a.png", "b.png"]


def test_a_slow_word_is_waited_for_only_briefly(user, monkeypatch, add_word):
    user.settle()
    add_word(user.session.dataset.image_path("b.png"), 9)  # so that what was prefetched is out of date
    release = threading.Event()
    real = analysis.analyse
    central = user.window.central.word
    monkeypatch.setattr(analysis, "analyse", lambda *given: release.wait() and real(*given))
    try:
        user.session.step(1)
        assert "a.png" in central.heading.name.text()
        user.until(lambda: "b.png" in central.heading.name.text())
        assert central.heading.status.text() == "Working…"
    finally:
        release.set()


def test_with_a_key_held_down_the_cuts_come_first_and_the_trace_when_it_is_let_go(start, folder, monkeypatch):
    monkeypatch.setattr(prefetch, "jobs_paused", lambda: True)
    user = start(folder)
    monkeypatch.setattr(prefetch, "_HURRY_SECONDS", 600)
    user.press("Down")
    user.until(lambda: not user.session.busy and threads.idle())
    shown = user.session.segmentation
    assert len(shown.cuts) == 2 and not user.session.trace.stages
    monkeypatch.setattr(prefetch, "_HURRY_SECONDS", 0)
    user.ready()
    assert user.session.segmentation is shown and user.window.central.word.plot.profile is not None


def test_a_closed_window_starts_no_more_work(start, folder, monkeypatch):
    opened = opened_by(monkeypatch)
    monkeypatch.setattr(prefetch, "jobs_paused", lambda: True)
    user = start(folder)
    user.until(threads.idle)
    user.window.close()
    monkeypatch.setattr(prefetch, "jobs_paused", lambda: False)
    user.settle()
    assert opened == ["a.png"]


def test_keys_and_clicks_change_no_word_while_the_next_one_is_awaited(user, monkeypatch, add_word):
    user.settle()
    add_word(user.session.dataset.image_path("b.png"), 9)
    release = threading.Event()
    real = analysis.analyse
    monkeypatch.setattr(analysis, "analyse", lambda *given: release.wait() and real(*given))
    user.session._waiting.setInterval(600_000)
    try:
        user.press("Left", "Left", "Down")
        assert "a.png" in user.window.central.heading.name.text()
        user.press("Del", "A", "Return", "F")
        user.click((180, 100))
    finally:
        release.set()
    user.settle()
    assert user.session.name == "b.png" and len(user.cut_columns) == 2
    assert user.stored("a.png") is None and user.stored("b.png") is None


def test_going_backwards_prefetches_the_words_before(start, folder, monkeypatch, add_word):
    for seed, name in enumerate("defg", 3):
        add_word(folder / f"{name}.png", seed)
    user = start(folder / "g.png")
    user.settle()
    opened = opened_by(monkeypatch)
    user.press("Up")
    user.settle()
    assert opened == ["e.png", "d.png"]


def test_behind_a_held_key_one_word_is_left_out_and_cut_if_the_key_is_let_go(
    start, folder, monkeypatch, add_word
):
    add_word(folder / "d.png", 3)
    monkeypatch.setattr(prefetch, "jobs_paused", lambda: True)
    user = start(folder)
    user.until(threads.idle)
    monkeypatch.setattr(prefetch, "_HURRY_SECONDS", 600)
    opened = opened_by(monkeypatch)
    release = threading.Event()
    real = analysis.analyse
    monkeypatch.setattr(analysis, "analyse", lambda *given: release.wait() and real(*given))
    try:
        user.press("Down", "Down")
    finally:
        release.set()
    user.until(lambda: not user.session.busy)
    assert opened == ["b.png", "d.png", "c.png"] and len(user.cut_columns) == 2


def test_a_job_waits_while_the_ui_thread_is_busy(qtbot, monkeypatch):
    monkeypatch.setattr(threads, "_LONGEST_WAIT_SECONDS", 1e6)
    monkeypatch.setattr(threads, "_LATE_SECONDS", -1)
    owner = QObject()
    passed = threading.Event()
    done = []

    def work(task):
        task.check()
        task.check()
        passed.set()

    threads.run_in_background(owner, work, done.append, urgent=True)
    assert not passed.wait(0.1)  # no event is handled meanwhile
    qtbot.waitUntil(lambda: bool(done), timeout=90_000)
    assert passed.is_set()


def test_undo_and_redo_stay_on_the_word_that_is_still_being_opened(user, monkeypatch):
    user.press("Return")
    user.ready()
    user.click((60, 52))
    user.press("Return", "Home")
    user.settle()
    release = threading.Event()
    real = analysis.load
    monkeypatch.setattr(analysis, "load", lambda request: release.wait() and real(request))
    user.session.stop()  # which drops what was prefetched
    try:
        user.press("Down", "Ctrl+Z", "Ctrl+Z", "Ctrl+Y")
        user.session.flush()
    finally:
        release.set()
    user.settle()
    assert (user.stored("a.png").status, user.stored("b.png").status) == ("confirmed", "edited")
    assert user.session.name == "b.png" and len(user.cut_columns) == 3
