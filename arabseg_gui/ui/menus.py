"""Every command of the main window, in its menu."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QMenu, QWidget

from arabseg_gui.ui import dialogs, exchange, i18n
from arabseg_gui.ui.canvas import keyboard, overlays
from arabseg_gui.ui.i18n import later, tr
from arabseg_gui.ui.panels.legend import every_layer
from arabseg_gui.ui.panels.reader_menu import ReaderMenu
from arabseg_gui.ui.study.menu import add_study_actions
from arabseg_gui.ui.training_dialog import TrainingDialog
from arabseg_gui.ui.widgets import plain_tip

if TYPE_CHECKING:
    from arabseg_gui.ui.window import MainWindow

_TOOLS = {
    "cut": (later("Cut"), "content-cut", "C"),
    "draw": (later("Draw"), "draw", "D"),
    "give": (later("Give"), "gesture-tap", "G"),
    "join": (later("Join"), "link-variant", "J"),
    "noise": (later("Noise"), "eraser", "N"),
    "inspect": (later("Inspect"), "crosshairs-question", "I"),
}
_NUDGES = {
    "Left": (later("Nudge left"), -1, 0),
    "Right": (later("Nudge right"), 1, 0),
    "Up": (later("Nudge up"), 0, -1),
    "Down": (later("Nudge down"), 0, 1),
}


def build(window: MainWindow) -> None:
    sections = {
        tr("File"): _file,
        tr("Edit"): _edit,
        tr("Cuts"): _cuts,
        tr("Word"): _word,
        tr("View"): _view,
        tr("Folder"): _folder,
        tr("Study"): lambda window, menu: add_study_actions(menu, window.survey, window),
        tr("Help"): _help,
    }
    for title, fill in sections.items():
        fill(window, window.menuBar().addMenu(title))


def _file(window: MainWindow, menu: QMenu) -> None:
    add, opener = partial(window.commands.add, menu), window.opener
    add("open-folder", tr("Open a folder…"), opener.ask_folder, "Ctrl+O", icon="folder-open-outline")
    add("open-image", tr("Open an image…"), opener.ask_image, "Ctrl+Shift+O", icon="image-outline")
    recent = menu.addMenu(tr("Open recent"))

    def list_recent() -> None:
        recent.clear()
        for folder in window.bench.settings.recent:
            recent.addAction(folder.replace("&", "&&"), partial(opener.open, Path(folder)))
        recent.addSeparator()
        recent.addAction(tr("Open the samples"), partial(opener.open, None))

    recent.aboutToShow.connect(list_recent)
    add("reload", tr("Read the folder again"), opener.reload, "F5", icon="refresh")
    menu.addSeparator()
    exchanges = {
        "import": (tr("Import labels…"), exchange.ask_import, "import"),
        "transcriptions": (tr("Import transcriptions…"), exchange.ask_transcriptions, "text-box-outline"),
        "export": (tr("Export labels…"), exchange.ask_export, "export"),
        "report": (tr("Write a report…"), exchange.ask_report, "file-chart-outline"),
    }
    for name, (text, ask, icon) in exchanges.items():
        add(name, text, partial(ask, window.survey, window), icon=icon, needs="folder")
    menu.addSeparator()
    picture = partial(dialogs.save_picture, window)
    add(
        "picture",
        tr("Save the word as a picture…"),
        partial(picture, window.workspace.figure),
        "Ctrl+P",
        needs="word",
    )
    add("window-picture", tr("Save the window as a picture…"), partial(picture, window))
    menu.addSeparator()
    add("quit", tr("Quit"), window.close, "Ctrl+Q")


def _edit(window: MainWindow, menu: QMenu) -> None:
    add, bench, canvas = partial(window.commands.add, menu), window.bench, window.canvas
    undo, redo = ("redo", "undo") if window.isRightToLeft() else ("undo", "redo")
    add("undo", tr("Undo"), bench.undo, "Ctrl+Z", icon=undo, needs="undo")
    add("redo", tr("Redo"), bench.redo, "Ctrl+Y", "Ctrl+Shift+Z", icon=redo, needs="redo")
    menu.addSeparator()

    def use(tool: str) -> None:
        window.commands[f"tool:{tool}"].setChecked(True)
        canvas.use_tool(tool)
        if tool == "inspect":
            window.show_tab(window.inspector)

    def let_go() -> None:
        use("cut")
        bench.select()
        bench.inspect(None, pin=True)
        bench.focus_wanted.emit()

    group = QActionGroup(menu)
    for tool, (text, icon, key) in _TOOLS.items():
        group.addAction(
            add(f"tool:{tool}", tr(text), partial(use, tool), key, icon=icon, checked=tool == "cut")
        )
    add("escape", tr("Select nothing"), let_go, "Esc")
    menu.addSeparator()
    add("annotator", tr("Annotator's name…"), partial(dialogs.ask_annotator, window), icon="account-outline")


def _cuts(window: MainWindow, menu: QMenu) -> None:
    bench = window.bench
    add = partial(window.commands.add, menu, needs="word", repeats=True)
    add("left", tr("Select the next letter or cut"), partial(keyboard.step_selection, bench, 1), "Left")
    add(
        "right", tr("Select the previous letter or cut"), partial(keyboard.step_selection, bench, -1), "Right"
    )
    add(
        "add-cut",
        tr("Add a cut in the selected letter"),
        partial(keyboard.add_cut, bench),
        "A",
        "Ins",
        repeats=False,
    )
    add(
        "delete-cut",
        tr("Delete cut"),
        partial(keyboard.delete_cut, bench),
        "Del",
        "Backspace",
        "X",
        repeats=False,
    )
    menu.addSeparator()
    for key, (text, right, down) in _NUDGES.items():
        add(f"nudge:{key}", tr(text), partial(keyboard.nudge, bench, right, down), f"Shift+{key}")
    add("tilt-left", tr("Tilt anticlockwise"), partial(keyboard.tilt, bench, -15), "Q")
    add("tilt-right", tr("Tilt clockwise"), partial(keyboard.tilt, bench, 15), "W")
    add("swap", tr("Swap the two letters"), partial(keyboard.swap, bench), "U", repeats=False)
    add("widen", tr("Widen the span"), partial(keyboard.widen, bench, 0.5), "R")
    add("narrow", tr("Narrow the span"), partial(keyboard.widen, bench, -0.5), "E")
    menu.addSeparator()
    add(
        "discard",
        tr("Go back to the method's cuts"),
        bench.discard_cuts,
        "Ctrl+Backspace",
        icon="restore",
        repeats=False,
    )


def _word(window: MainWindow, menu: QMenu) -> None:
    add, bench, workspace = partial(window.commands.add, menu, needs="folder"), window.bench, window.workspace

    def type_in(field: QWidget) -> None:
        field.setFocus(Qt.FocusReason.TabFocusReason)  # which selects what is there

    add("confirm", tr("Confirm"), partial(bench.judge, "confirmed"), "Return", "Enter", icon="check")
    add("flag", tr("Flag"), partial(bench.judge, "flagged"), "F", icon="flag-outline")
    add("skip", tr("Skip"), partial(bench.judge, "skipped"), "S", icon="debug-step-over")
    menu.addSeparator()
    add("next", tr("Next word"), partial(bench.step, 1), "Down", "PgDown", icon="chevron-down", repeats=True)
    add(
        "previous",
        tr("Previous word"),
        partial(bench.step, -1),
        "Up",
        "PgUp",
        icon="chevron-up",
        repeats=True,
    )
    add("first", tr("First word"), lambda: bench.step(-len(bench.order)), "Home")
    add("last", tr("Last word"), lambda: bench.step(len(bench.order)), "End")
    add("search", tr("Search the list"), partial(type_in, window.words.search), "Ctrl+F", icon="magnify")
    menu.addSeparator()
    add("text", tr("Type the text"), partial(type_in, workspace.bar.text), "T")
    add("writer", tr("Type the writer"), partial(type_in, workspace.bar.writer), "Y")
    add("label", tr("Label the selected letter"), workspace.letters.edit_label, "L")
    menu.addMenu(ReaderMenu(bench, menu))


def _view(window: MainWindow, menu: QMenu) -> None:
    add, bench, canvas, commands = (
        partial(window.commands.add, menu),
        window.bench,
        window.canvas,
        window.commands,
    )
    settings, film = bench.settings, window.workspace.filmstrip
    add(
        "zoom-in",
        tr("Zoom in"),
        partial(canvas.zoom_by, 1.25),
        "+",
        "=",
        "Ctrl++",
        icon="magnify-plus-outline",
        repeats=True,
    )
    add(
        "zoom-out",
        tr("Zoom out"),
        partial(canvas.zoom_by, 0.8),
        "-",
        "Ctrl+-",
        icon="magnify-minus-outline",
        repeats=True,
    )
    add("fit", tr("Fit the word"), canvas.fit, "0", "Ctrl+0", icon="fit-to-screen-outline")
    menu.addSeparator()
    add(
        "all-layers",
        tr("Show every layer"),
        lambda: bench.show_layers(every_layer(bench)),
        "O",
        icon="layers-outline",
    )
    add("calm", tr("Calm view"), partial(bench.show_layers, overlays.CALM), "P")
    add("tint", tr("Tint on or off"), lambda: bench.show_layers(bench.layers ^ {overlays.LETTERS}), "V")
    add("next-stage", tr("Next stage"), partial(film.step, 1), ".")
    add("previous-stage", tr("Previous stage"), partial(film.step, -1), ",")
    menu.addSeparator()
    for index, panel in enumerate((window.method, window.layers, window.inspector, window.accuracy)):
        add(f"tab:{index}", window.tabs.tabText(index), partial(window.show_tab, panel), str(index + 1))
    menu.addSeparator()
    menu.addActions([dock.toggleViewAction() for dock in window.docks])
    add(
        "filmstrip",
        tr("Stages"),
        lambda: window.workspace.show_filmstrip(not settings.filmstrip),
        checked=settings.filmstrip,
    )
    add("reset-layout", tr("Reset the layout"), window.reset_layout)
    menu.addSeparator()

    def restyle(setting: str, value: str) -> None:
        setattr(settings, setting, value)
        window.restyled.emit()

    themes = {"system": tr("As the system"), "light": tr("Light"), "dark": tr("Dark")}
    commands.add_choice(menu.addMenu(tr("Theme")), "theme", themes, settings.theme, partial(restyle, "theme"))
    languages = {**i18n.LANGUAGES, "ar": f"{i18n.LANGUAGES['ar']} – {tr('translated by a language model')}"}
    language = "ar" if i18n.is_right_to_left() else "en"
    commands.add_choice(
        menu.addMenu(tr("Language")), "language", languages, language, partial(restyle, "language")
    )


def _folder(window: MainWindow, menu: QMenu) -> None:
    add, bench = partial(window.commands.add, menu, needs="folder"), window.bench
    add("segment", tr("Segment the folder"), window.survey.segment_folder, "Ctrl+R", icon="play-outline")
    add("review", tr("Review by doubt"), window.words.review, "Ctrl+D", icon="sort-descending")
    blind = add(
        "blind",
        tr("Blind mode"),
        lambda: bench.set_blind(not bench.settings.blind),
        icon="eye-off-outline",
        checked=bench.settings.blind,
    )
    blind.setToolTip(plain_tip(tr("Show no proposal, so that your cuts owe nothing to a method.")))
    menu.addSeparator()
    add(
        "train",
        tr("Train on this folder…"),
        lambda: TrainingDialog(window.survey, window).open(),
        icon="school-outline",
    )


def _help(window: MainWindow, menu: QMenu) -> None:
    add = partial(window.commands.add, menu)
    add(
        "shortcuts",
        tr("Shortcuts"),
        partial(dialogs.show_shortcuts, window),
        "F1",
        "?",
        icon="keyboard-outline",
    )
    add("about", tr("About arabseg-gui"), partial(dialogs.show_about, window), icon="information-outline")
