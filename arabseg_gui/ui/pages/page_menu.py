"""The Page menu, which is also the page's context menu."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import QObject
from PySide6.QtWidgets import QMenu

from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.imaging.page.orientation import SIDEWAYS, UPSIDE_DOWN
from arabseg_gui.labelling import layout_editing as editing
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.truth.storage.form_file import shares_of
from arabseg_gui.ui.pages import layout_commands
from arabseg_gui.ui.pages.page_panel import PagePanel
from arabseg_gui.ui.pages.page_tools import PAGE_TOOLS, LayoutCanvas
from arabseg_gui.ui.pages.text_dialog import PageTextDialog
from arabseg_gui.ui.panels.actions import ActionSet
from arabseg_gui.ui.panels.banner import Banner, Notice
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.i18n import tr, tr_message, tr_noop

Command = Callable[[], object]
_LAYOUT_EDITS: dict[str, tuple[str, layout_commands.Change, str]] = {
    "remove-word": (tr_noop("This is not a word"), editing.remove_word, "Shift+Del"),
    "split-line": (tr_noop("Begin a new line at this word"), editing.split_line, "Ctrl+Shift+K"),
    "merge-lines": (tr_noop("Merge with the next line"), editing.merge_lines, "Ctrl+Shift+L"),
    "word-later": (tr_noop("Read the word later"), partial(editing.move_word, steps=1), "Ctrl+Shift+Left"),
    "word-earlier": (
        tr_noop("Read the word earlier"),
        partial(editing.move_word, steps=-1),
        "Ctrl+Shift+Right",
    ),
    "line-earlier": (tr_noop("Read the line earlier"), partial(editing.move_line, steps=-1), "Ctrl+Shift+Up"),
    "line-later": (tr_noop("Read the line later"), partial(editing.move_line, steps=1), "Ctrl+Shift+Down"),
}
_REORDERINGS = ("word-later", "word-earlier", "line-earlier", "line-later")


def step_page(session: Session, steps: int) -> None:
    """Go to the first listed word of the next or previous page."""
    first_words: dict[str, str] = {}
    for name in session.order:
        page = page_of(name)
        if page not in first_words:
            first_words[page] = name
    pages = list(first_words)
    current = page_of(session.name)
    if current not in pages:
        return
    target_index = pages.index(current) + steps
    if 0 <= target_index < len(pages):
        session.open_word(first_words[pages[target_index]])


def _ignore_everywhere(folder_model: FolderModel) -> None:
    """Add this page's ignored regions to the form, which all pages share, and update the pages."""
    session = folder_model.session
    dataset = session.dataset
    layout = session.layout
    page = page_of(session.name)
    if dataset is None or layout is None or not layout.ignored:
        session.requests.show_message(tr("First ignore a region of this page."))
        return
    folder_model.long_task.check_idle()
    form = dataset.form(page)
    page_boxes = [shares_of(box, layout.size) for box in layout.ignored]  # as fractions of the page's size
    boxes = dict.fromkeys([*form.ignored, *page_boxes])  # each box once, in order
    dataset.save_form(page, replace(form, ignored=tuple(boxes)))
    folder_model.pages.follow_form(form.text)


def _about_the_page(
    session: Session, banner: Banner, find: Command, turning: dict[str, Command]
) -> list[Notice]:
    """Say why the current page or line has not been split into words.

    The notice's buttons come from `find`, which splits it, and `turning`, the rotate commands by title.
    """
    if session.opened is None or session.busy or session.layout:
        return []
    if not session.on_whole_page:
        if _is_line(session):
            return [banner.once(tr("This line is labelled whole."), {tr("Split it into words"): find})]
        return []
    if failure := session.page_failures.get(session.name):
        text = tr("The words of this page cannot be found: {cause}", cause=failure)
        return [Notice(text, serious=True, remedies={tr("Try again"): find})]
    if warnings := session.opened.image.warnings:
        remedies = {tr("Find its words anyway"): find}
        if SIDEWAYS in warnings or UPSIDE_DOWN in warnings:
            remedies = turning | remedies
        return [Notice(" ".join(map(tr_message, warnings)), remedies=remedies)]
    text = tr("This page has not been split into words.")
    return [Notice(text, remedies={tr("Find the lines and words"): find})]


def _is_line(session: Session) -> bool:
    """Say whether the open image is a line of writing. Only lines are straightened."""
    if session.opened is None or session.analysis is None:
        return False
    return bool(session.opened.image.lines[0].straightening)


class _MenuHider(QObject):
    """Keeps the Page menu out of the menu bar until the folder is known to have a page or a line."""

    def __init__(self, menu: QMenu, session: Session) -> None:
        super().__init__(menu)
        self._title = menu.menuAction()
        self._session = session
        session.folder_opened.connect(self._update_for_folder)
        session.word_opened.connect(self._update_for_word)
        session.analysed.connect(self._update_for_word)
        self._update_for_folder()

    def _update_for_folder(self) -> None:
        dataset = self._session.dataset
        has_pages = dataset is not None and dataset.names != dataset.files  # a page's words have no files
        self._title.setVisible(has_pages)
        self._update_for_word()

    def _update_for_word(self) -> None:
        session = self._session
        if session.layout is not None or session.on_whole_page or _is_line(session):
            self._title.setVisible(True)


def fill(
    menu: QMenu, folder_model: FolderModel, action_set: ActionSet, panel: PagePanel, banner: Banner
) -> None:
    session = folder_model.session
    _add_text_and_paging(menu, folder_model, action_set, panel)
    menu.addSeparator()
    _add_word_commands(menu, session, action_set)
    menu.addSeparator()
    _add_tools(menu, action_set, panel.canvas)
    menu.addSeparator()
    turning = _add_turning(menu, folder_model, action_set)
    find = _add_finding(menu, folder_model, action_set)
    panel.add_commands(action_set, menu)
    _MenuHider(menu, session)
    banner.add_source(partial(_about_the_page, session, banner, find, turning))


def _add_text_and_paging(
    menu: QMenu, folder_model: FolderModel, action_set: ActionSet, panel: PagePanel
) -> None:
    session = folder_model.session
    add = partial(action_set.add, menu)
    add(
        "page-text",
        tr("The page's text…"),
        lambda: PageTextDialog(folder_model, panel.window()).open(),
        "Ctrl+E",
        icon="text-box-edit-outline",
        needs="page",
    )
    add(
        "paste-text",
        tr("Paste the page's text…"),
        lambda: PageTextDialog(folder_model, panel.window(), paste=True).open(),
        "Ctrl+V",
        needs="page",
    )
    add("next-page", tr("Next page"), partial(step_page, session, 1), "Ctrl+PgDown", needs="folder")
    add("previous-page", tr("Previous page"), partial(step_page, session, -1), "Ctrl+PgUp", needs="folder")


def _add_word_commands(menu: QMenu, session: Session, action_set: ActionSet) -> None:
    add = partial(action_set.add, menu, needs="page word")
    add("split-word", tr("Split the word"), partial(layout_commands.split_word, session), "Ctrl+K")
    add(
        "merge-next",
        tr("Merge with the next word"),
        partial(layout_commands.merge_words, session, 1),
        "Ctrl+J",
    )
    add(
        "merge-previous",
        tr("Merge with the previous word"),
        partial(layout_commands.merge_words, session, -1),
        "Ctrl+Shift+J",
    )
    add(
        "give-next",
        tr("Give the letter to the next word"),
        partial(layout_commands.pass_along, session, 1),
        "Alt+Left",
    )
    add(
        "give-previous",
        tr("Give the letter to the previous word"),
        partial(layout_commands.pass_along, session, -1),
        "Alt+Right",
    )
    add(
        "give-up",
        tr("Give it to the line above"),
        partial(layout_commands.pass_across, session, -1),
        "Alt+Up",
    )
    add(
        "give-down",
        tr("Give it to the line below"),
        partial(layout_commands.pass_across, session, 1),
        "Alt+Down",
    )
    order_menu = QMenu(tr("Reading order"), menu)
    for name, (text, change, key) in _LAYOUT_EDITS.items():
        edit = partial(layout_commands.change_layout, session, change, text)
        parent = order_menu if name in _REORDERINGS else menu
        action_set.add(parent, name, tr(text), edit, key, needs="page word")
    menu.addMenu(order_menu)


def _add_tools(menu: QMenu, action_set: ActionSet, canvas: LayoutCanvas) -> None:

    def toggle(tool: str) -> None:
        canvas.use_tool("" if canvas.tool == tool else tool)

    def show_tool(chosen: str) -> None:
        for tool in PAGE_TOOLS:
            action_set[f"page-tool:{tool}"].setChecked(tool == chosen)

    for number, (name, tool) in enumerate(PAGE_TOOLS.items(), 1):
        action_set.add(
            menu,
            f"page-tool:{name}",
            tr(tool.title),
            partial(toggle, name),
            f"Alt+{number}",
            icon=tool.icon,
            checked=False,
            needs="layout",
        )
    canvas.tool_changed.connect(show_tool)
    action_set["escape"].triggered.connect(lambda: canvas.use_tool(""))


def _add_turning(menu: QMenu, folder_model: FolderModel, action_set: ActionSet) -> dict[str, Command]:
    """Add the two commands that turn the page, and return them by their titles."""

    def turn(turns: int) -> None:
        folder_model.long_task.check_idle()
        folder_model.pages.stop()
        layout_commands.turn(folder_model.session, turns)

    turning: dict[str, Command] = {}
    for name, text, turns, key in (
        ("turn-right", tr("Turn the page clockwise"), -1, "Ctrl+]"),
        ("turn-left", tr("Turn the page anticlockwise"), 1, "Ctrl+["),
    ):
        turning[text] = partial(turn, turns)
        action_set.add(menu, name, text, turning[text], key, needs="word")
    return turning


def _add_finding(menu: QMenu, folder_model: FolderModel, action_set: ActionSet) -> Command:
    """Add the commands that find lines and words, and return the one for the current page."""
    add = partial(action_set.add, menu)
    finder = folder_model.pages
    find = partial(finder.read_again, tr_noop("Find the lines and words"), PageSplitter.run_afresh)
    add("find-words", tr("Find the lines and words"), find, "Ctrl+L", icon="text-recognition", needs="word")
    add("find-all-words", tr("Find the words of every page"), finder.find_all, needs="folder")
    add(
        "ignore-everywhere",
        tr("Ignore these regions on every page"),
        partial(_ignore_everywhere, folder_model),
        needs="layout",
    )
    return find
