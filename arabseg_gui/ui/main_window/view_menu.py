"""The View menu: zoom, layers, stages, panels, theme and language."""

from functools import partial

from PySide6.QtWidgets import QMenu

from arabseg_gui.ui.main_window.window import MainWindow
from arabseg_gui.ui.state.layers import (
    DIAGONALS,
    HISTOGRAM,
    LETTERS,
    MINIMA,
    PATHS,
)
from arabseg_gui.ui.toolkit import i18n
from arabseg_gui.ui.toolkit.i18n import tr

_LAYER_SWITCHES = {
    HISTOGRAM: ("chart-histogram", "5"),
    DIAGONALS: ("texture", "6"),
    MINIMA: ("chart-timeline-variant", "7"),
    PATHS: ("directions-fork", "8"),
}


def _workspace_switch(window: MainWindow, menu: QMenu) -> None:
    layers = window.session.layers
    window.action_set.add(
        menu,
        "workspace",
        tr("Switch between Label and Inspect"),
        lambda: layers.set_inspecting(not layers.inspecting),
        "M",
        icon="swap-horizontal",
    )


def _layer_switches(window: MainWindow, menu: QMenu) -> None:
    layers = window.session.layers
    word = window.central.word

    def switch(name: str) -> None:
        if name == HISTOGRAM:
            word.show_histogram(not word.histogram_on)
        else:
            layers.toggle(name)

    def update_checks() -> None:
        for name, action in actions.items():
            action.setChecked(word.histogram_on if name == HISTOGRAM else name in layers.shown)

    actions = {
        name: window.action_set.add(
            menu, f"layer:{name}", tr(name), partial(switch, name), key, icon=icon, checked=False
        )
        for name, (icon, key) in _LAYER_SWITCHES.items()
    }
    actions[DIAGONALS].setIconText(tr("Diagonals"))
    actions[MINIMA].setIconText(tr("Minima"))
    actions[PATHS].setIconText(tr("Paths"))
    word.rearranged.connect(update_checks)
    update_checks()


def _show_all_stages(window: MainWindow) -> None:
    from arabseg_gui.ui.dialogs.all_stages import AllStages

    dialog = window.findChild(AllStages) or AllStages(window.session, window.canvas, window)
    dialog.show()
    dialog.raise_()


def fill(window: MainWindow, menu: QMenu) -> None:
    _workspace_switch(window, menu)
    for add_group in (_zoom, _layers_and_stages, _tabs, _panels, _theme_and_language):
        menu.addSeparator()
        add_group(window, menu)


def _zoom(window: MainWindow, menu: QMenu) -> None:
    add = partial(window.action_set.add, menu)
    canvas = window.canvas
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


def _layers_and_stages(window: MainWindow, menu: QMenu) -> None:
    add = partial(window.action_set.add, menu)
    session = window.session
    word = window.central.word
    _layer_switches(window, menu)
    add(
        "all-layers",
        tr("Show every layer"),
        session.layers.show_all,
        "O",
        icon="layers-outline",
    )
    add("calm", tr("Calm view"), session.layers.reset, "P")
    add("tint", tr("Tint on or off"), lambda: session.layers.toggle(LETTERS), "V")
    add("next-stage", tr("Next stage"), partial(word.step_stage, 1), ".")
    add("previous-stage", tr("Previous stage"), partial(word.step_stage, -1), ",")
    add(
        "all-stages",
        tr("All stages"),
        partial(_show_all_stages, window),
        "9",
        icon="view-module-outline",
        needs="folder",
    )


def _tabs(window: MainWindow, menu: QMenu) -> None:
    add = partial(window.action_set.add, menu)
    for index, panel in enumerate((window.method, window.layers, window.inspector, window.accuracy)):
        add(f"tab:{index}", window.tabs.tabText(index), partial(window.show_tab, panel), str(index + 1))


def _panels(window: MainWindow, menu: QMenu) -> None:
    action_set = window.action_set
    add = partial(action_set.add, menu)
    word = window.central.word
    menu.addActions([dock.toggleViewAction() for dock in window.docks])
    add(
        "filmstrip",
        tr("Stages"),
        lambda: word.show_filmstrip(action_set["filmstrip"].isChecked()),
        checked=not word.filmstrip.isHidden(),
    )
    word.rearranged.connect(lambda: action_set["filmstrip"].setChecked(not word.filmstrip.isHidden()))
    add("reset-layout", tr("Reset the layout"), window.reset_layout)


def _theme_and_language(window: MainWindow, menu: QMenu) -> None:
    action_set = window.action_set
    settings = window.session.settings

    def restyle(setting: str, value: str) -> None:
        setattr(settings, setting, value)
        window.restyled.emit()

    themes = {"system": tr("As the system"), "light": tr("Light"), "dark": tr("Dark")}
    action_set.add_choice(
        menu.addMenu(tr("Theme")), "theme", themes, settings.theme, partial(restyle, "theme")
    )
    languages = {**i18n.LANGUAGES, "ar": f"{i18n.LANGUAGES['ar']} – {tr('translated by a language model')}"}
    language = "ar" if i18n.is_right_to_left() else "en"
    action_set.add_choice(
        menu.addMenu(tr("Language")), "language", languages, language, partial(restyle, "language")
    )
