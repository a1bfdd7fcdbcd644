"""One parameter against accuracy."""

import re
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
    tolerance: float
    texts: bool
    figures: list[summary.Summary] = field(default_factory=list)
    """One for each value that is done; the job appends to it."""
    problems: list[Problem] = field(default_factory=list)
    fitted: int = 0
    untouched: dict[str, int] = field(default_factory=dict)
    """By method, how many of the `true_cuts` are its untouched proposals."""
    true_cuts: int = 0

    @property
    def numeric(self) -> bool:
        return self.spec.kind in (int, float)

    @property
    def words(self) -> int:
        return int(max(each["counts"]["texts" if self.texts else "words"] for each in self.figures))

    def place(self, value: Any) -> float:
        """Return where a value stands on the plot's axis."""
        return float(value if self.numeric else self.values.index(value))

    def name(self, value: Any) -> str:
        if self.spec.kind is bool:
            return tr("On") if value else tr("Off")
        return tr(value) if self.spec.kind is str else f"{value:g}"


def _specs(recipe: Recipe) -> tuple[dict[str, ParamSpec], str]:
    """The parameters that can be swept, and the one to offer first."""
    params = recipe.build()[0]
    own = {spec.name: spec for spec in describe(type(params)) if spec.applies(params)}
    is_published = recipe.method in PUBLISHED and params.as_published
    overruled = recipes.OVERRULED_AS_PUBLISHED if is_published else {}
    preprocessing = [spec for spec in describe(Preprocessing) if spec.name not in overruled]
    every = own | {_PREPROCESSING + spec.name: spec for spec in preprocessing}
    swept = {name: spec for name, spec in every.items() if spec.kind is not str or spec.choices}
    return swept, telling_parameter(recipe)


def _work(scorer: FolderScorer, run: _Run, task: Task) -> None:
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
        self._drawn = 0
        self._specs: dict[str, ParamSpec] = {}
        self.method = chooser(tr("Method"), {}, self.reload, 18)
        recipes.offer_in(self.method, self.session)
        self.parameter = chooser(tr("Parameter"), {}, self._suggest_values, 17)
        self.values = QLineEdit()
        self.values.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        widgets.named(self.values, tr("Values"), tr("The values to try, with spaces or commas between them."))
        self.start = widgets.button(tr("Run the sweep"), self._start, "play-outline")
        self.values.returnPressed.connect(self.start.click)
        for control in (self.method, self.parameter, self.values):
            self.controls.addLayout(captioned(control), control is self.values)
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
        self.use = widgets.button(tr("Use this value"), self._use, "check", primary=True)
        self.save = widgets.button(tr("Save as a parameter set…"), self._save, "bookmark-outline")
        self.heading, self.note = (
            widgets.label(role="strong", wrap=True),
            widgets.label(role="muted", wrap=True),
        )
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
        said = [
            facts.of_words(self.context.dataset, run.words),
            facts.of_scored([run.recipe]),
            conditions.matching(run.tolerance),
            self.note.text(),
        ]
        title = tr("Parameter sweep: {parameter}", parameter=tr(run.spec.label))
        return Figure(title, [plot.block()], plot.key, said)

    def clear(self) -> None:
        self._run = None

    def refresh_if_stale(self) -> None:
        """Load only if no sweep is on show: one is long, so it is neither stopped nor repeated unasked."""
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
        self.run(tr("Loading the method"), lambda _: _specs(recipe), self._take_specs)

    def _drop_results(self) -> None:
        self._run = None
        self.show_empty("chart-line", "")

    def _take_specs(self, found: tuple[dict[str, ParamSpec], str]) -> None:
        specs, first = found
        unchanged = specs == self._specs
        self._specs = specs
        labels = {name: tr(spec.label) for name, spec in specs.items()}
        widgets.set_options(self.parameter, labels, None if unchanged else first)
        self.start.setEnabled(True)
        if not unchanged:
            self._suggest_values()
        text = tr("Each value is scored on the confirmed words. The other parameters stay as they are.")
        self.show_empty("chart-line", tr("Choose a parameter"), text, (self.start.text(), self.start.click))

    def _suggest_values(self) -> None:
        spec = self._specs[self.parameter.currentData()]
        has_range = spec.kind not in (int, float) or None not in (spec.low, spec.high)
        values = sweep_values(self._recipe(), self.parameter.currentData()) if has_range else []
        values = sorted({*values, spec.default})
        self.parameter.setToolTip(widgets.plain_tip(tr(spec.help)))
        self.values.setText(", ".join(f"{value:g}" if spec.kind is float else str(value) for value in values))
        self.values.setCursorPosition(0)

    def _start(self) -> None:
        recipe = self._recipe()
        parameter = self.parameter.currentData()
        typed = re.findall(r"[^\s,;،]+", self.values.text().replace("٫", "."))
        values = {recipe.with_value(parameter, text).value_of(parameter) for text in typed}
        if not 0 < len(values) <= _MOST_VALUES:
            raise ArabsegError("Give from 1 to {count} values.", count=_MOST_VALUES)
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
        self._drawn = 0
        work = partial(_work, self.context.scorer, run)
        self.run(tr("Sweeping"), work, lambda _: self._show_new_points())

    def stopped(self) -> None:
        if not self.has_content:
            super().stopped()

    def _show_new_points(self) -> None:
        if self._run and len(self._run.figures) > self._drawn:
            self._draw()

    def _plot_points(self, plot: PointPlot, run: _Run) -> None:
        key = self.rate.currentData()
        colours = plot.colours
        names = None if run.numeric else list(map(run.name, run.values))
        plot.start(key, tr(run.spec.label), list(map(run.place, run.values)), names)
        plot.add_rule(run.place(run.spec.default), colours.muted, tr("default"))
        present = run.recipe.value_of(run.parameter)
        if present != run.spec.default and (run.numeric or present in run.values):
            plot.add_rule(run.place(present), colours.muted, tr("before"), height=0.15)
        estimates = [numbers.estimate(each, key) for each in run.figures]
        plot.add_series(estimates, colours.accent, joined=run.numeric, name=numbers.rate_name(key))

    def _draw(self) -> None:
        run = self._run
        key = self.rate.currentData()
        if run is None or not (figures := list(run.figures)):
            return
        self._drawn = len(figures)
        if not run.words:
            return self.show_no_truth(run.problems, run.fitted)
        present = run.recipe.value_of(run.parameter)
        estimates = [numbers.estimate(each, key) for each in figures]
        self._plot_points(self.plot, run)
        self._chosen_rule = self.plot.add_rule(0, theme.current().accent)
        # Of equals, the present value wins: a sweep that changes nothing should advise nothing.
        sign = -1 if key in numbers.TEXT_RATES[1:] else 1
        best = max(
            range(len(figures)), key=lambda i: (sign * (estimates[i].value or 0), run.values[i] == present)
        )
        rows = []
        for index, (value, each) in enumerate(zip(run.values, figures, strict=False)):
            note = tr("default") if value == run.spec.default else ""
            rows.append([TableCell(run.name(value), note), rate_cell(each, key, index == best)])
        self.table.show_rows([tr("Value"), tr("Rate and interval")], rows)
        self.table.choose(best)
        heading = tr(
            "{method}, with 95% intervals. Words: {count}.", method=run.recipe.title, count=run.words
        )
        self.heading.setText(heading)
        self._conditions.setText(f"{facts.of_scored([run.recipe])} {conditions.matching(run.tolerance)}")
        self._show_note(run)
        self.show_content(self.table)

    def _show_note(self, run: _Run) -> None:
        notes = [tr("A value chosen on these words flatters the score on them; report it on other words.")]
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

    def _chosen(self) -> Recipe:
        assert self._run is not None
        value = self._run.values[self.table.currentIndex().row()]
        return replace(self._run.recipe.with_value(self._run.parameter, value), name="")

    def _use(self) -> None:
        self.session.methods.use_recipe(
            replace(self._chosen(), use_text=self.session.methods.recipe.use_text)
        )
        recipes.offer_in(self.method, self.session, recipes.current_key(self.session))
        self.context.show_message(tr("The main window now uses this value."))

    def _save(self) -> None:
        recipe = self._chosen()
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
