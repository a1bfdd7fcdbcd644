"""The method, its parameters, and the parameter sets saved by name."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtWidgets import QCheckBox, QInputDialog, QLayout, QMenu, QRadioButton, QToolButton, QWidget

from arabseg_gui.batch import parameter_sets
from arabseg_gui.batch.recipe import PUBLISHED, VARIANT_PARAMETERS, Recipe
from arabseg_gui.core.params import ParamSpec, describe, is_true
from arabseg_gui.imaging.word import Preprocessing
from arabseg_gui.methods.registry import CONTROLS
from arabseg_gui.ui.background.threads import ignore, run_in_background
from arabseg_gui.ui.panels import conditions
from arabseg_gui.ui.panels.own_method_menu import OwnMethodMenu
from arabseg_gui.ui.panels.parameter_form import ParameterForm
from arabseg_gui.ui.panels.recipes import OVERRULED_AS_PUBLISHED
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

SUMMARIES = {
    "neural": tr_noop("A network gives each ink pixel to a letter, and names the letters."),
    "histogram": tr_noop("Cuts at the gaps and minima of vertical and diagonal histograms."),
    "structural": tr_noop("Cuts chosen from the skeleton's corners and guiding-pixel paths."),
    "morphological": tr_noop("Cuts by rules about loops, ascenders, cavities and marks."),
    "sliding-window": tr_noop("Cuts where a block that slides along the word finds little ink."),
    "horizontal-ann": tr_noop(
        "Takes its vertical cuts from histogram, then separates stacked letters with two networks."
    ),
    "control": tr_noop(
        "Cuts every thin run of ink. It has no paper, and shows what the rules alone achieve."
    ),
}


class _Mode(NamedTuple):
    """A way to run a paper's method."""

    title: str
    tip: str
    params: dict[str, bool]


_MODES = {
    "published": _Mode(
        tr_noop("As published"),
        tr_noop("The paper's steps and thresholds, with what it leaves open filled in."),
        {"as_published": True},
    ),
    "adapted": _Mode(
        tr_noop("Adapted, without script rules"),
        tr_noop("The paper's idea, with this project's preprocessing and tuning."),
        {"script_rules": False},
    ),
    "rules": _Mode(
        tr_noop("With script rules"),
        tr_noop("The paper's idea, with this project's rules of the Arabic script."),
        {},
    ),
}


def _mode_of(recipe: Recipe) -> str | None:
    """Return a recipe's key in _MODES, or None for a method that has no modes."""
    if recipe.method not in PUBLISHED and recipe.method not in CONTROLS:
        return None
    if is_true(recipe.params.get("as_published", False)):
        return "published"
    return "rules" if is_true(recipe.params.get("script_rules", True)) else "adapted"


def _summary(recipe: Recipe) -> str:
    if not recipe.is_computed:
        return tr("Results made elsewhere. A word becomes truth only when you confirm it.")
    if recipe.method in SUMMARIES:
        return tr(SUMMARIES[recipe.method])
    return tr("Your own method. It runs again when its file is saved.")


def _menu_button(icon: str, name: str, menu: QMenu) -> QToolButton:
    button = widgets.icon_button(icon, name)
    button.setMenu(menu)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return button


class MethodPanel(QWidget):
    """Chooses the session's recipe."""

    def __init__(self, folder_model: FolderModel) -> None:
        super().__init__()
        self.session = folder_model.session
        self._choice = self.session.methods
        self.form: ParameterForm | None = None
        self._form_key: tuple[str, int] | None = None
        """The method and revision whose form is on show, or is being made."""

        top = self._top_row(folder_model)
        self._summary = widgets.label(role="muted", wrap=True)
        self.modes = {name: self._mode_button(mode) for name, mode in _MODES.items()}
        self._modes = widgets.framed(widgets.column(*self.modes.values(), spacing=2))
        self.use_text = QCheckBox(tr("Follow the word's text"))
        tip = tr("Proposals follow the text, where there is one. Scores have a switch of their own.")
        widgets.named(self.use_text, self.use_text.text(), tip)
        self.use_text.clicked.connect(self._follow_text)
        self._form_layout = widgets.column()

        heading = widgets.label(tr("Preprocessing"), "heading")
        note = tr("As published, a word gets Otsu's threshold and is not straightened.")
        self._overruled_note = widgets.label(note, "muted", wrap=True)
        self.preprocessing = ParameterForm(describe(Preprocessing))
        self.preprocessing.changed.connect(partial(self._set_parameter, "preprocessing."))
        parts = (
            top,
            self._summary,
            self._modes,
            self.use_text,
            self._form_layout,
            heading,
            self._overruled_note,
        )
        self.setLayout(widgets.column(*parts, self.preprocessing, None, margin=12, spacing=10))

        self._choice.recipe_changed.connect(self._refresh)
        self._choice.changed.connect(self._refresh)
        self.session.analysed.connect(self._start_building_form)
        self.session.analysed.connect(self._choice.find_installed)
        self._refresh()

    def _top_row(self, folder_model: FolderModel) -> QLayout:
        """Make the list of methods, and the buttons beside it."""
        self.methods = widgets.choice(tr("Method"), {})
        self.methods.currentIndexChanged.connect(lambda: self._choice.use_method(self.methods.currentData()))
        self.own = OwnMethodMenu(folder_model, self)
        own = _menu_button("plus", self.own.title(), self.own)
        self.sets = QMenu(self)
        self.sets.aboutToShow.connect(self._list_sets)
        sets = _menu_button("bookmark-outline", tr("Parameter sets"), self.sets)
        self.reset = widgets.icon_button("restore", tr("Reset the parameters"), self._reset)
        return widgets.row(self.methods, own, sets, self.reset, spacing=0)

    def _follow_text(self, follows: bool) -> None:
        self._choice.use_recipe(replace(self._choice.recipe, use_text=follows))

    def _set_parameter(self, prefix: str, name: str, value: Any) -> None:
        """Change one parameter. `prefix` is "preprocessing.", or "" for a parameter of the method."""
        changed = self._choice.recipe.with_value(prefix + name, value)
        self._choice.use_recipe(replace(changed, name=""))  # it is no longer the saved set of that name

    def _mode_button(self, mode: _Mode) -> QRadioButton:
        button = QRadioButton(tr(mode.title))
        widgets.named(button, button.text(), tr(mode.tip))
        button.clicked.connect(lambda: self._use_mode(mode))
        return button

    def _use_mode(self, mode: _Mode) -> None:
        recipe = self._choice.recipe
        others = {name: value for name, value in recipe.params.items() if name not in VARIANT_PARAMETERS}
        self._choice.use_recipe(replace(recipe, params=others | mode.params, name=""))

    def _reset(self) -> None:
        """Go back to the defaults of the chosen mode."""
        recipe = self._choice.recipe
        mode = _mode_of(recipe)
        params = dict(_MODES[mode].params) if mode else {}
        self._choice.use_recipe(replace(recipe, params=params, preprocessing={}, name=""))

    def _refresh(self) -> None:
        """Show the chosen recipe in every control: its method, mode, parameters and preprocessing."""
        recipe = self._choice.recipe
        names = [*self._choice.names, recipe.method]
        titles = {name: conditions.title(self._choice.recipe_of(name)) for name in names}
        widgets.set_options(self.methods, titles, chosen=recipe.method)
        self.methods.setToolTip(widgets.plain_tip(self.methods.currentText()))
        self._summary.setText(_summary(recipe))
        mode = _mode_of(recipe)
        self._modes.setVisible(mode is not None)
        self.modes["published"].setVisible(recipe.method in PUBLISHED)
        self.modes[mode or "rules"].setChecked(True)
        # A method that runs as published ignores some preprocessing choices. Their fields are greyed out.
        fixed_values = OVERRULED_AS_PUBLISHED if mode == "published" else {}
        self._overruled_note.setVisible(bool(fixed_values))
        self.use_text.setChecked(recipe.use_text)
        self.preprocessing.show_values(recipe.preprocessing | fixed_values)
        self.preprocessing.disable(fixed_values)
        self._start_building_form()
        if self.form is not None:
            self.form.show_values(recipe.params)

    def _start_building_form(self) -> None:
        """Start to make the chosen method's parameter form, unless it is shown or being made already."""
        recipe = self._choice.recipe
        key = recipe.method, recipe.revision
        if self._form_key == key:
            return
        self.form = None
        self._form_key = None
        widgets.clear(self._form_layout)
        # Wait until a word is open: listing the parameters imports the method, which is slow.
        if self.session.opened is not None:
            self._form_key = key
            run_in_background(
                self,
                lambda _: describe(recipe.params_type),
                done=partial(self._build_form, key),
                failed=ignore,  # the banner reports a method that cannot be imported
            )

    def _build_form(self, key: tuple[str, int], specs: list[ParamSpec]) -> None:
        """Make and show the form for the parameters `specs`. `key` is their method and its revision."""
        is_still_chosen = key == self._form_key
        if not is_still_chosen or self.form is not None:
            return
        method, _revision = key
        # The radio buttons of the modes set these parameters, so the form has no fields for them.
        set_by_modes = VARIANT_PARAMETERS if _mode_of(self._choice.recipe) else ()
        form_specs = [spec for spec in specs if spec.name not in set_by_modes]
        self.form = ParameterForm(form_specs, method)
        self.form.changed.connect(partial(self._set_parameter, ""))
        self.form.show_values(self._choice.recipe.params)
        self._form_layout.addWidget(self.form)

    def _list_sets(self) -> None:
        self.sets.clear()
        names = parameter_sets.names()
        for name in names:
            action = self.sets.addAction(name.replace("&", "&&"), partial(self._load_set, name))
            action.setCheckable(True)
            action.setChecked(name == self._choice.recipe.name)
        self.sets.addSeparator()
        self.sets.addAction(tr("Save these parameters as…"), self._save_as_set)
        delete_menu = self.sets.addMenu(tr("Delete a set"))
        delete_menu.setEnabled(bool(names))
        for name in names:
            delete_menu.addAction(name.replace("&", "&&"), partial(parameter_sets.delete, name))

    def _load_set(self, name: str) -> None:
        """Switch to a saved parameter set. It can turn "Follow the word's text" on, but never off."""
        saved = parameter_sets.load(name)
        # The revision counts the changes to a user's method file, so the current one must be kept.
        revision = self._choice.recipe_of(saved.method).revision
        use_text = saved.use_text or self._choice.recipe.use_text
        self._choice.use_recipe(replace(saved, revision=revision, use_text=use_text))

    def _save_as_set(self) -> None:
        """Ask for a name, save the parameters as a set of that name, and make it the chosen set."""
        recipe: Recipe = self._choice.recipe
        name, accepted = QInputDialog.getText(self, tr("Parameter sets"), tr("Name"), text=recipe.name)
        if not accepted:
            return
        name = name.strip()
        # Proposals and scores each have a switch for using the word's text. The set stores the switch of
        # the scores, so that the `evaluate` command gives the same scores with this set as the window.
        parameter_sets.save(name, self._choice.scored_recipe)
        self._choice.use_recipe(replace(recipe, name=name))
        self.session.requests.show_message(tr("Saved the parameter set {name}.", name=name))
