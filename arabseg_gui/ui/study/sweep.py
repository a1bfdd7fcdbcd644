"""One parameter against accuracy."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QInputDialog, QLineEdit, QMessageBox, QWidget

from arabseg_gui.batch import parameter_sets
from arabseg_gui.batch.recipe import PUBLISHED, Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.params import ParamSpec, describe
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation import summary
from arabseg_gui.evaluation.folder import Problem, sweep_values, telling_parameter
from arabseg_gui.imaging.word import Preprocessing
from arabseg_gui.ui.figure import facts
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.panels import conditions, recipes
from arabseg_gui.ui.state.scorer import FolderScorer
from arabseg_gui.ui.study import bias, numbers
from arabseg_gui.ui.study.base_view import BaseView, captioned, chooser
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.plots import PointPlot
from arabseg_gui.ui.study.table import Table, TableCell, rate_cell
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_PREPROCESSING = "preprocessing."
_MOST_VALUES = 50
_TABLE_WIDTH = 280


@dataclass
class _Run:
    """Holds one sweep: its parameter, its values and the figures so far."""

    recipe: Recipe
    parameter: str
    spec: ParamSpec
    values: list[Any]
    state: object
    """The view's `_truth_state` when the sweep began."""
    tolerance: float
    texts: bool
    """Whether it scores against the texts, because no word is confirmed."""
    figures: list[summary.Summary] = field(default_factory=list)
    """One for each value that is done; the job appends to it."""
    problems: list[Problem] = field(default_factory=list)
    fitted: int = 0
    """The number of words that were left out because the model was trained on them."""
    untouched: dict[str, int] = field(default_factory=dict)
    """By method, how many of the `true_cuts` are its untouched proposals."""
    true_cuts: int = 0

    @property
    def numeric(self) -> bool:
        return self.spec.kind in (int, float)

    @property
    def words(self) -> int:
        counted = "texts" if self.texts else "words"
        return int(max(each["counts"][counted] for each in self.figures))

    def place(self, value: Any) -> float:
        """Return where a value stands on the plot's axis."""
        return float(value if self.numeric else self.values.index(value))

    def name(self, value: Any) -> str:
        if self.spec.kind is bool:
            return tr("On") if value else tr("Off")
        if self.spec.kind is str:
            return tr(value)
        return f"{value:g}"

    def best(self, key: str, figures: Sequence[summary.Summary]) -> int:
        """Return the index of the value that has the best rate among the figures so far.

        If several values have the best rate, the present value wins, so that no useless change is advised.
        """
        present_value = self.recipe.value_of(self.parameter)

        def merit(index: int) -> tuple[float, bool]:
            rate = numbers.estimate(figures[index], key).value or 0
            if key in numbers.ERROR_RATES:
                rate = -rate
            return rate, self.values[index] == present_value

        return max(range(len(figures)), key=merit)


def _specs(recipe: Recipe) -> tuple[dict[str, ParamSpec], str]:
    """Return the parameters that can be swept, and the name of the one to offer first."""
    params, _ = recipe.build()
    specs = {spec.name: spec for spec in describe(type(params)) if spec.applies(params)}
    is_published = recipe.method in PUBLISHED and params.as_published
    for spec in describe(Preprocessing):
        is_overruled = is_published and spec.name in recipes.OVERRULED_AS_PUBLISHED
        if not is_overruled:
            specs[_PREPROCESSING + spec.name] = spec
    # Free text has no values to try.
    can_sweep = {name: spec for name, spec in specs.items() if spec.kind is not str or spec.choices}
    return can_sweep, telling_parameter(recipe)


def _score_values(scorer: FolderScorer, run: _Run, task: Task) -> None:
    """Score each value of a sweep, and add the results to `run` as they come."""
    for index, value in enumerate(run.values):
        part = task.part(index / len(run.values), (index + 1) / len(run.values), run.name(value))
        evaluation = scorer.evaluate(run.recipe.with_value(run.parameter, value), part, run.texts)
        run.problems += evaluation.problems
        run.fitted = len(evaluation.board.fitted)
        run.untouched = dict(evaluation.board.untouched)
        run.true_cuts = evaluation.board.origins.total()
        run.figures.append(summary.figures(evaluation.board.scores.values()))


class Sweep(BaseView):
    """Scores one parameter at several values."""

    def __init__(self, context: StudyContext) -> None:
        super().__init__(context, tr("Score one parameter at several values, and keep the best."))
        self._run: _Run | None = None
        self._points_drawn = 0
        self._specs: dict[str, ParamSpec] = {}
        self.method = chooser(tr("Method"), {}, self.reload, letters=18)
        recipes.offer_in(self.method, self.session)
        self.parameter = chooser(tr("Parameter"), {}, self._suggest_values, letters=17)
        self.values = QLineEdit()
        self.values.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        widgets.named(self.values, tr("Values"), tr("The values to try, with spaces or commas between them."))
        self.start = widgets.button(tr("Run the sweep"), self._start, "play-outline")
        self.values.returnPressed.connect(self.start.click)
        self.controls.addLayout(captioned(self.method))
        self.controls.addLayout(captioned(self.parameter))
        self.controls.addLayout(captioned(self.values), stretch=1)
        self.controls.addWidget(self.start)
        self._lay_out()
        self.setFocusProxy(self.parameter)
        self.progressed.connect(self._show_new_points)

    def _lay_out(self) -> None:
        self.rate = chooser(tr("Rate"), {}, self._draw)
        self.plot = PointPlot(tr("Parameter sweep"))
        self.table = Table(tr("Values"), selectable=True)
        self.plot.picked.connect(self.table.choose)
        self.table.selectionModel().selectionChanged.connect(self._mark_choice)
        self.use = widgets.button(tr("Use this value"), self._use_chosen_value, "check", primary=True)
        self.save = widgets.button(tr("Save as a parameter set…"), self._save, "bookmark-outline")
        self.heading = widgets.label(role="strong", wrap=True)
        self.note = widgets.label(role="muted", wrap=True)
        self._conditions = widgets.label(role="muted", wrap=True)
        self._card = widgets.framed(
            widgets.column(self.heading, self._conditions, self.plot, margin=10), "card"
        )
        side = widgets.framed(widgets.column(self.rate, self.table, self.use, self.save, margin=10), "card")
        side.setFixedWidth(_TABLE_WIDTH)
        layout = widgets.column(widgets.row(self._card, side, spacing=8), self.note)
        layout.setStretch(0, 1)
        self.content.setLayout(layout)

    def figure(self) -> Figure:
        run = self._run
        assert run is not None
        plot = PointPlot("", for_paper=True)
        self._plot_points(plot, run)
        notes = [
            facts.of_words(self.context.dataset, run.words),
            facts.of_scored([run.recipe]),
            conditions.matching(run.tolerance),
            self.note.text(),
        ]
        title = tr("Parameter sweep: {parameter}", parameter=tr(run.spec.label))
        return Figure(title, [plot.block()], plot.key, notes)

    def clear(self) -> None:
        self._run = None

    def refresh_if_stale(self) -> None:
        """Load only if no sweep is on show. A sweep is slow, so only the user stops or repeats it."""
        recipes.offer_in(self.method, self.session)
        if self._run is None:
            super().refresh_if_stale()
        else:
            self._show_note(self._run)

    @property
    def _truth_state(self) -> object:
        return self.context.scorer.edit_count, self.context.scorer.tolerance

    def _recipe(self) -> Recipe:
        return recipes.recipe_for(self.session, self.method.currentData())

    def load(self) -> None:
        self._drop_results()
        self.start.setEnabled(False)
        recipe = self._recipe()
        self.run(tr("Loading the method"), lambda _: _specs(recipe), self._offer_parameters)

    def _drop_results(self) -> None:
        self._run = None
        self.show_empty("chart-line", "")

    def _offer_parameters(self, specs_and_first: tuple[dict[str, ParamSpec], str]) -> None:
        specs, first_name = specs_and_first
        are_same_specs = specs == self._specs
        self._specs = specs
        labels = {name: tr(spec.label) for name, spec in specs.items()}
        widgets.set_options(self.parameter, labels, None if are_same_specs else first_name)
        self.start.setEnabled(True)
        if not are_same_specs:
            self._suggest_values()
        text = tr("Each value is scored on the confirmed words. The other parameters stay as they are.")
        self.show_empty("chart-line", tr("Choose a parameter"), text, (self.start.text(), self.start.click))

    def _suggest_values(self) -> None:
        parameter = self.parameter.currentData()
        spec = self._specs[parameter]
        values = {spec.default}
        is_unbounded_number = spec.kind in (int, float) and (spec.low is None or spec.high is None)
        if not is_unbounded_number:
            values = {*sweep_values(self._recipe(), parameter), spec.default}
        texts = [f"{value:g}" if spec.kind is float else str(value) for value in sorted(values)]
        self.parameter.setToolTip(widgets.plain_tip(tr(spec.help)))
        self.values.setText(", ".join(texts))
        self.values.setCursorPosition(0)

    def _typed_values(self, recipe: Recipe, parameter: str) -> set[Any]:
        """Read the typed values. Arabic commas and decimal points count too. Raises ArabsegError."""
        typed = re.findall(r"[^\s,;،]+", self.values.text().replace("٫", "."))
        values = {recipe.with_value(parameter, text).value_of(parameter) for text in typed}
        if not values or len(values) > _MOST_VALUES:
            raise ArabsegError("Give from 1 to {count} values.", count=_MOST_VALUES)
        return values

    def _start(self) -> None:
        recipe = self._recipe()
        parameter = self.parameter.currentData()
        values = self._typed_values(recipe, parameter)
        self._drop_results()
        spec = self._specs[parameter]
        run = _Run(
            recipe=recipe,
            parameter=parameter,
            spec=spec,
            values=sorted(values | {spec.default}),
            state=self._truth_state,
            tolerance=self.context.scorer.tolerance,
            texts=self.context.has_only_texts,
        )
        keys = numbers.TEXT_RATES if run.texts else numbers.HEADLINE_RATES
        widgets.set_options(self.rate, {key: numbers.rate_name(key) for key in keys})
        self._run = run
        self._points_drawn = 0
        work = partial(_score_values, self.context.scorer, run)
        self.run(tr("Sweeping"), work, lambda _: self._show_new_points())

    def stopped(self) -> None:
        if not self.has_content:
            super().stopped()

    def _show_new_points(self) -> None:
        if self._run and len(self._run.figures) > self._points_drawn:
            self._draw()

    def _plot_points(self, plot: PointPlot, run: _Run) -> None:
        key = self.rate.currentData()
        colours = plot.colours
        places = [run.place(value) for value in run.values]
        names = None if run.numeric else [run.name(value) for value in run.values]
        plot.start(key, tr(run.spec.label), places, names)
        plot.add_rule(run.place(run.spec.default), colours.muted, tr("default"))
        present_value = run.recipe.value_of(run.parameter)
        if present_value != run.spec.default and (run.numeric or present_value in run.values):
            plot.add_rule(run.place(present_value), colours.muted, tr("before"), height=0.15)
        estimates = [numbers.estimate(each, key) for each in run.figures]
        plot.add_series(estimates, colours.accent, joined=run.numeric, name=numbers.rate_name(key))

    def _draw(self) -> None:
        run = self._run
        if run is None or not run.figures:
            return
        figures = list(run.figures)  # a copy, since the job may still add to them
        self._points_drawn = len(figures)
        if not run.words:
            self.show_no_truth(run.problems, run.fitted)
            return
        self._plot_points(self.plot, run)
        self._chosen_rule = self.plot.add_rule(0, theme.current().accent)
        self._fill_table(run, figures)
        heading = tr(
            "{method}, with 95% intervals. Words: {count}.", method=run.recipe.title, count=run.words
        )
        self.heading.setText(heading)
        self._conditions.setText(f"{facts.of_scored([run.recipe])} {conditions.matching(run.tolerance)}")
        self._show_note(run)
        self.show_content(self.table)

    def _fill_table(self, run: _Run, figures: Sequence[summary.Summary]) -> None:
        """Show a row for each value that is scored, and select the best."""
        key = self.rate.currentData()
        best = run.best(key, figures)
        rows = []
        for index, value_figures in enumerate(figures):
            value = run.values[index]
            note = tr("default") if value == run.spec.default else ""
            rows.append(
                [TableCell(run.name(value), note), rate_cell(value_figures, key, strong=index == best)]
            )
        self.table.show_rows([tr("Value"), tr("Rate and interval")], rows)
        self.table.choose(best)

    def _show_note(self, run: _Run) -> None:
        notes = [
            tr("A value chosen on these words scores too high on them. Report its score on other words.")
        ]
        if run.state != self._truth_state:
            notes.insert(0, tr("The words or the tolerance have changed since this sweep."))
        if run.fitted:
            notes.append(tr("Left out because the model was fitted on them: {count}.", count=run.fitted))
        notes += [bias.untouched(run.untouched, run.true_cuts), conditions.left_out(run.problems)]
        self.note.setText(" ".join(filter(None, notes)))

    def _mark_choice(self) -> None:
        row = self.table.currentIndex().row()
        if self._run and row >= 0:
            self._chosen_rule.setPos(self._run.place(self._run.values[row]))

    def _chosen_recipe(self) -> Recipe:
        assert self._run is not None
        value = self._run.values[self.table.currentIndex().row()]
        return replace(self._run.recipe.with_value(self._run.parameter, value), name="")

    def _use_chosen_value(self) -> None:
        methods = self.session.methods
        methods.use_recipe(replace(self._chosen_recipe(), use_text=methods.recipe.use_text))
        recipes.offer_in(self.method, self.session, recipes.current_key(self.session))
        self.context.show_message(tr("The main window now uses this value."))

    def _save(self) -> None:
        recipe = self._chosen_recipe()
        name, accepted = QInputDialog.getText(self, tr("Parameter sets"), tr("Name"))
        if not accepted:
            return
        name = name.strip()
        if name in parameter_sets.names() and not _may_replace(self, name):
            return
        parameter_sets.save(name, recipe)
        recipes.offer_in(self.method, self.session)
        self.context.show_message(tr("Saved the parameter set {name}.", name=name))


def _may_replace(parent: QWidget, name: str) -> bool:
    buttons = QMessageBox.StandardButton
    question = tr("Replace the parameter set {name}?", name=name)
    box = QMessageBox(QMessageBox.Icon.NoIcon, "arabseg-gui", question, buttons.Yes | buttons.No, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    return box.exec() == buttons.Yes
