"""The method, its parameters, and the parameter sets saved by name."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QInputDialog, QMenu, QToolButton, QWidget

from arabseg_gui.batch import parameter_sets
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.params import ParamSpec, describe
from arabseg_gui.imaging.word import Preprocessing
from arabseg_gui.methods import registry
from arabseg_gui.ui.background.threads import run_in_background
from arabseg_gui.ui.panels.parameter_form import ParameterForm
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

SUMMARIES = {
    "neural": tr_noop("A network gives each ink pixel to a letter, and names the letters."),
    "histogram": tr_noop("Cuts at the gaps and minima of vertical and diagonal histograms."),
    "structural": tr_noop("Cuts chosen from the skeleton's corners and guiding-pixel paths."),
    "morphological": tr_noop("Cuts by rules about loops, ascenders, cavities and marks."),
    "sliding-window": tr_noop("Cuts where a block that slides along the word finds little ink."),
    "horizontal-ann": tr_noop("Cuts into blocks, then parts stacked letters with two networks."),
}


class MethodPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.form: ParameterForm | None = None
        self._method = ""
        self.methods = widgets.choice(tr("Method"), {name: name for name in registry.METHODS})
        self.methods.currentIndexChanged.connect(lambda: session.use_method(self.methods.currentData()))
        self.sets = QMenu(self)
        self.sets.aboutToShow.connect(self._list_sets)
        sets = widgets.icon_button("bookmark-outline", tr("Parameter sets"))
        sets.setMenu(self.sets)
        sets.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        reset = widgets.icon_button("restore", tr("Reset the parameters"), self._reset)
        self._summary = widgets.label(role="muted", wrap=True)
        self.use_text = QCheckBox(tr("Follow the word's text"))
        widgets.named(
            self.use_text, self.use_text.text(), tr("Give the method the text, where there is one.")
        )
        self.use_text.clicked.connect(lambda on: session.use_recipe(replace(session.recipe, use_text=on)))
        self._slot = widgets.column()
        self.preprocessing = ParameterForm(describe(Preprocessing))
        self.preprocessing.changed.connect(partial(self._set, "preprocessing."))
        top = widgets.row(self.methods, sets, reset, spacing=2)
        heading = widgets.label(tr("Preprocessing"), "heading")
        parts = (top, self._summary, self.use_text, self._slot, heading, self.preprocessing)
        self.setLayout(widgets.column(*parts, None, margin=12, spacing=10))
        session.recipe_changed.connect(self._refresh)
        session.analysed.connect(self._ask_for_form)
        self._refresh()

    def _set(self, prefix: str, name: str, value: Any) -> None:
        self.session.use_recipe(replace(self.session.recipe.with_value(prefix + name, value), name=""))

    def _reset(self) -> None:
        self.session.use_recipe(replace(self.session.recipe, params={}, preprocessing={}, name=""))

    def _refresh(self) -> None:
        recipe = self.session.recipe
        widgets.set_options(self.methods, {name: name for name in registry.METHODS}, recipe.method)
        self._summary.setText(tr(SUMMARIES.get(recipe.method, "")))
        self.use_text.setChecked(recipe.use_text)
        self.preprocessing.show_values(recipe.preprocessing)
        self._ask_for_form()
        if self.form is not None:
            self.form.show_values(recipe.params)

    def _ask_for_form(self) -> None:
        method = self.session.recipe.method
        if self._method == method:
            return
        self.form, self._method = None, ""
        widgets.clear(self._slot)
        # Its parameters come from importing the method, which must not delay the first word.
        if self.session.opened is not None:
            self._method, build = method, partial(self._build, method)
            run_in_background(self, lambda _: describe(registry.params_type(method)), build, lambda _: None)

    def _build(self, method: str, specs: list[ParamSpec]) -> None:
        if method == self._method and self.form is None:
            self.form = ParameterForm(specs)
            self.form.setProperty("method", method)
            self.form.changed.connect(partial(self._set, ""))
            self.form.show_values(self.session.recipe.params)
            self._slot.addWidget(self.form)

    def _list_sets(self) -> None:
        self.sets.clear()
        names = parameter_sets.names()
        for name in names:
            action = self.sets.addAction(name.replace("&", "&&"), partial(self._load, name))
            action.setCheckable(True)
            action.setChecked(name == self.session.recipe.name)
        self.sets.addSeparator()
        self.sets.addAction(tr("Save these parameters as…"), self._ask_name)
        doomed = self.sets.addMenu(tr("Delete a set"))
        doomed.setEnabled(bool(names))
        for name in names:
            doomed.addAction(name.replace("&", "&&"), partial(parameter_sets.delete, name))

    def _load(self, name: str) -> None:
        self.session.use_recipe(parameter_sets.load(name))

    def _ask_name(self) -> None:
        recipe: Recipe = self.session.recipe
        name, accepted = QInputDialog.getText(self, tr("Parameter sets"), tr("Name"), text=recipe.name)
        if accepted:
            parameter_sets.save(name.strip(), recipe)
            self.session.use_recipe(replace(recipe, name=name.strip()))
            self.session.requests.show_message(tr("Saved the parameter set {name}.", name=name.strip()))
