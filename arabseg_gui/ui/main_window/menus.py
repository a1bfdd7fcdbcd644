"""Every command of the main window, in its menu."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QMenu, QWidget

from arabseg_gui.methods.registry import short_name
from arabseg_gui.ui.canvas import keyboard
from arabseg_gui.ui.dialogs import export_dialog, help_menu, import_export, stored_labels
from arabseg_gui.ui.dialogs.annotator import ask_annotator
from arabseg_gui.ui.dialogs.training import TrainingDialog
from arabseg_gui.ui.main_window import view_menu
from arabseg_gui.ui.main_window.window import MainWindow
from arabseg_gui.ui.pages import page_menu
from arabseg_gui.ui.panels.classifier_menu import ClassifierMenu
from arabseg_gui.ui.state import edits, review
from arabseg_gui.ui.study.views import VIEWS
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop
from arabseg_gui.ui.toolkit.widgets import plain_tip

_TOOLS = {
    "cut": (tr_noop("Cut"), "content-cut", "C"),
    "draw": (tr_noop("Draw"), "draw", "D"),
    "inspect": (tr_noop("Look"), "crosshairs-question", "I"),
}
_NUDGES = {
    "Left": (tr_noop("Nudge left"), -1, 0),
    "Right": (tr_noop("Nudge right"), 1, 0),
    "Up": (tr_noop("Nudge up"), 0, -1),
    "Down": (tr_noop("Nudge down"), 0, 1),
}


def build(window: MainWindow) -> None:
    sections = {
        tr("File"): _file,
        tr("Edit"): _edit,
        tr("Cuts"): _cuts,
        tr("Word"): _word,
        tr("Page"): _page,
        tr("View"): view_menu.fill,
        tr("Folder"): _folder,
        tr("Study"): _study,
        tr("Help"): _help,
    }
    for title, fill in sections.items():
        fill(window, window.menuBar().addMenu(title))


def _save_picture(window: MainWindow) -> None:
    from arabseg_gui.ui.dialogs.save_figure import ask_to_save_figure
    from arabseg_gui.ui.figure.word import word_figure

    def say_saved(path: Path) -> None:
        session.requests.show_message(tr("Saved {path}.", path=path))

    session = window.session
    figure = word_figure(session, window.canvas, window.central.word.plotted)
    name = f"{Path(session.name).stem}-{short_name(session.methods.recipe.method)}"
    ask_to_save_figure(window, figure, name, session.settings, say_saved)


def _file(window: MainWindow, menu: QMenu) -> None:
    add = partial(window.action_set.add, menu)
    opener = window.opener
    add("open-folder", tr("Open a folder…"), opener.ask_folder, "Ctrl+O", icon="folder-open-outline")
    add("open-image", tr("Open an image…"), opener.ask_image, "Ctrl+Shift+O", icon="image-outline")
    recent = menu.addMenu(tr("Open recent"))

    def list_recent() -> None:
        recent.clear()
        for folder in window.session.settings.recent:
            recent.addAction(folder.replace("&", "&&"), partial(opener.open, Path(folder)))
        recent.addSeparator()
        recent.addAction(tr("Open the samples"), partial(opener.open, None))

    recent.aboutToShow.connect(list_recent)
    add("reload", tr("Read the folder again"), opener.reload, "F5", icon="refresh")
    menu.addSeparator()
    exchanges = {
        "import": (tr("Import labels…"), import_export.ask_import, "import"),
        "transcriptions": (
            tr("Import transcriptions…"),
            import_export.ask_transcriptions,
            "text-box-outline",
        ),
        "export": (tr("Export labels…"), export_dialog.ask_export, "export"),
        "report": (tr("Write a report…"), import_export.ask_report, "file-chart-outline"),
    }
    for name, (text, ask, icon) in exchanges.items():
        add(name, text, partial(ask, window.folder_model, window), icon=icon, needs="folder")
    menu.addSeparator()
    add("picture", tr("Save the word as a picture…"), partial(_save_picture, window), "Ctrl+P", needs="word")
    menu.addSeparator()
    add("quit", tr("Quit"), window.close, "Ctrl+Q")


def _edit(window: MainWindow, menu: QMenu) -> None:
    add = partial(window.action_set.add, menu)
    session = window.session
    # The arrows point the other way in a right-to-left window.
    undo_icon, redo_icon = ("redo", "undo") if window.isRightToLeft() else ("undo", "redo")
    add("undo", tr("Undo"), partial(review.undo, session), "Ctrl+Z", icon=undo_icon, needs="undo")
    add(
        "redo",
        tr("Redo"),
        partial(review.redo, session),
        "Ctrl+Y",
        "Ctrl+Shift+Z",
        icon=redo_icon,
        needs="redo",
    )
    menu.addSeparator()

    def use(tool: str) -> None:
        window.use_tool(tool)
        if tool == "inspect":
            window.show_tab(window.inspector)

    def select_nothing() -> None:
        window.use_usual_tool()
        session.selection.select()
        session.selection.inspect(None, pin=True)
        session.requests.focus_wanted.emit()

    group = QActionGroup(menu)
    for tool, (text, icon, key) in _TOOLS.items():
        action = add(f"tool:{tool}", tr(text), partial(use, tool), key, icon=icon, checked=tool == "cut")
        group.addAction(action)
    add("escape", tr("Select nothing"), select_nothing, "Esc")
    menu.addSeparator()
    add("annotator", tr("Annotator's name…"), partial(ask_annotator, window, session), icon="account-outline")


def _cuts(window: MainWindow, menu: QMenu) -> None:
    session = window.session
    add = partial(window.action_set.add, menu, needs="word", repeats=True)
    add("left", tr("Select the next letter or cut"), partial(keyboard.step_selection, session, 1), "Left")
    add(
        "right",
        tr("Select the previous letter or cut"),
        partial(keyboard.step_selection, session, -1),
        "Right",
    )
    add(
        "add-cut",
        tr("Add a cut in the selected letter"),
        partial(keyboard.add_cut, session),
        "A",
        "Ins",
        repeats=False,
    )
    add(
        "delete-cut",
        tr("Delete cut"),
        partial(keyboard.delete_cut, session),
        "Del",
        "Backspace",
        "X",
        repeats=False,
    )
    menu.addSeparator()
    add("next-ink", tr("Choose the next dot or stroke"), partial(keyboard.step_ink, session, 1), "G")
    add(
        "previous-ink",
        tr("Choose the previous dot or stroke"),
        partial(keyboard.step_ink, session, -1),
        "Shift+G",
    )
    give = partial(keyboard.give_ink, session)
    add("give-ink", tr("Give that ink to the selected letter"), partial(give, True), "H", repeats=False)
    add("drop-ink", tr("Take that ink off the word"), partial(give, False), "N", repeats=False)
    menu.addSeparator()
    for key, (text, right, down) in _NUDGES.items():
        add(f"nudge:{key}", tr(text), partial(keyboard.nudge, session, right, down), f"Shift+{key}")
    add("tilt-left", tr("Tilt anticlockwise"), partial(keyboard.tilt, session, -15), "Q")
    add("tilt-right", tr("Tilt clockwise"), partial(keyboard.tilt, session, 15), "W")
    add("swap", tr("Swap the two letters"), partial(keyboard.swap, session), "U", repeats=False)
    add("widen", tr("Widen the span"), partial(keyboard.widen, session, 0.5), "R")
    add("narrow", tr("Narrow the span"), partial(keyboard.widen, session, -0.5), "E")
    menu.addSeparator()
    add(
        "discard",
        tr("Go back to the method's cuts"),
        partial(edits.discard_cuts, session),
        "Ctrl+Backspace",
        icon="restore",
        repeats=False,
    )


def _word(window: MainWindow, menu: QMenu) -> None:
    add = partial(window.action_set.add, menu, needs="folder")
    session = window.session
    central = window.central

    def type_in(field: QWidget) -> None:
        field.setFocus(Qt.FocusReason.TabFocusReason)  # this reason also selects the field's text

    add(
        "confirm",
        tr("Confirm"),
        partial(review.set_status_and_advance, session, "confirmed"),
        "Return",
        "Enter",
        icon="check",
    )
    add(
        "flag",
        tr("Flag"),
        partial(review.set_status_and_advance, session, "flagged"),
        "F",
        icon="flag-outline",
    )
    add(
        "skip",
        tr("Skip"),
        partial(review.set_status_and_advance, session, "skipped"),
        "S",
        icon="debug-step-over",
    )
    menu.addSeparator()
    add(
        "next", tr("Next word"), partial(session.step, 1), "Down", "PgDown", icon="chevron-down", repeats=True
    )
    add(
        "previous",
        tr("Previous word"),
        partial(session.step, -1),
        "Up",
        "PgUp",
        icon="chevron-up",
        repeats=True,
    )
    add("first", tr("First word"), lambda: session.step(-len(session.order)), "Home")
    add("last", tr("Last word"), lambda: session.step(len(session.order)), "End")
    add("search", tr("Search the list"), partial(type_in, window.words.search), "Ctrl+F", icon="magnify")
    menu.addSeparator()
    add("text", tr("Type the text"), central.bar.edit_text, "T")
    add("writer", tr("Type the writer"), partial(type_in, central.bar.writer), "Y")
    add("label", tr("Label the selected letter"), central.letters.edit_label, "L")
    menu.addMenu(ClassifierMenu(session, menu))


def _page(window: MainWindow, menu: QMenu) -> None:
    page_menu.fill(menu, window.folder_model, window.action_set, window.central.page, window.central.banner)


def _folder(window: MainWindow, menu: QMenu) -> None:
    add = partial(window.action_set.add, menu, needs="folder")
    session = window.session
    add(
        "segment", tr("Segment the folder"), window.folder_model.segment_folder, "Ctrl+R", icon="play-outline"
    )
    add("review", tr("Review by doubt"), window.words.review, "Ctrl+D", icon="sort-descending")
    blind = add(
        "blind",
        tr("Blind mode"),
        lambda: session.methods.set_blind(not session.settings.blind),
        icon="eye-off-outline",
        checked=session.settings.blind,
    )
    blind.setToolTip(plain_tip(tr("Show no proposal, so that no method influences your cuts.")))
    add("store", tr("Where annotations are kept…"), partial(stored_labels.ask_store, window, session))
    menu.addSeparator()
    add(
        "train",
        tr("Train on this folder…"),
        lambda: TrainingDialog(window.folder_model, window).open(),
        icon="school-outline",
    )


def _add_heading(menu: QMenu, text: str) -> None:
    """Begin a group of commands. Qt's own sections lose their text under a style sheet."""
    if not menu.isEmpty():
        menu.addSeparator()
    menu.addAction(text).setEnabled(False)


def _study(window: MainWindow, menu: QMenu) -> None:
    def show(name: str) -> None:
        from arabseg_gui.ui.study.window import StudyWindow

        StudyWindow.of(window.folder_model, window).present(name)

    add = partial(window.action_set.add, menu, needs="folder")
    group = ""
    for name, view in VIEWS.items():
        if view.group != group:
            group = view.group
            _add_heading(menu, tr(group))
        add(f"study:{name}", tr(view.title), partial(show, name), view.shortcut, icon=view.icon)


def _help(window: MainWindow, menu: QMenu) -> None:
    def guide() -> None:
        from arabseg_gui.ui.dialogs.user_guide import show_user_guide

        show_user_guide(window)

    add = partial(window.action_set.add, menu)
    add("guide", tr("User guide"), guide, "Shift+F1", icon="book-open-outline")
    add(
        "shortcuts",
        tr("Shortcuts"),
        partial(help_menu.show_shortcuts, window, window.action_set.sheet),
        "F1",
        "?",
        icon="keyboard-outline",
    )
    add("about", tr("About arabseg-gui"), partial(help_menu.show_about, window), icon="information-outline")
