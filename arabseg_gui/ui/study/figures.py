"""The view that compares methods: every rate, with its interval and the tests between methods."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QMenu, QScrollArea, QTabWidget, QWidget

from arabseg_gui.batch.choosing import distinctly_named
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation.summary import Summary, summarise
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.panels import recipes
from arabseg_gui.ui.study import sections
from arabseg_gui.ui.study.base_view import BaseView, captioned
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

_TABS: list[tuple[str, type[sections.Section]]] = [
    (tr_noop("Overview"), sections.OverviewSection),
    (tr_noop("Every rate"), sections.EveryRate),
    (tr_noop("Writers"), sections.Writers),
    (tr_noop("Bias and effort"), sections.Truth),
    (tr_noop("Recognition"), sections.Recognition),
]


class Figures(BaseView):
    """Shows the rates, plots and tests of the chosen methods."""

    def __init__(self, context: StudyContext) -> None:
        super().__init__(context, tr("Each method on the confirmed words, with intervals and tests."))
        self.chosen: set[str] = set()
        self._follows_main_window = True
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list_methods)
        self.methods = widgets.button(tr("Methods"), lambda: None, "format-list-checks")
        self.methods.setMenu(self.menu)
        self.every = widgets.button(tr("Score every method"), self._choose_every_method, "play-outline")
        self.use_text = QCheckBox(tr("Score with the text"))
        self.use_text.setToolTip(
            tr("With the text given, labels are not a reading, and recognition is not scored.")
        )
        self.use_text.clicked.connect(self._give_text)
        for control in (self.methods, self.every, self.use_text):
            self.controls.addWidget(control)
        self.controls.addStretch(1)
        self._summary: Summary | None = None
        self._sections: dict[int, sections.Section] = {}
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName(tr("Compare methods"))
        for title, _ in _TABS:
            self.tabs.addTab(QWidget(), tr(title))
        self.tabs.currentChanged.connect(self._fill_tab)
        self.content.setLayout(widgets.column(self.tabs))
        self.setFocusProxy(self.tabs)

    @property
    def section(self) -> sections.Section:
        """The present tab's section. It is made on first use, since making all at once is slow."""
        index = self.tabs.currentIndex()
        if index not in self._sections:
            _, section_class = _TABS[index]
            self._sections[index] = section_class()
            self._put_in_tab(self._sections[index], index)
        return self._sections[index]

    def _put_in_tab(self, section: sections.Section, index: int) -> None:
        """Lay out a tab: the section's controls on top, and the section in a scrolling area under them."""
        area = QScrollArea()
        area.setAccessibleName(self.tabs.tabText(index))
        area.setWidgetResizable(True)
        area.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        area.setWidget(widgets.framed(widgets.column(section, None)))
        controls = [captioned(control) for control in section.controls]
        layout = widgets.column(widgets.row(*controls, None), area, spacing=8)
        layout.setContentsMargins(0, 8, 0, 0)
        tab = self.tabs.widget(index)
        assert tab is not None
        tab.setLayout(layout)

    def figure(self) -> Figure:
        assert self._summary is not None
        return self.section.figure(self._summary)

    def _list_methods(self) -> None:
        self.menu.clear()
        for key, name in recipes.offered(self.session).items():
            keys_after_toggle = self.chosen ^ {key}
            toggle = partial(self._choose, keys_after_toggle)
            action = self.menu.addAction(name.replace("&", "&&"), toggle)
            action.setCheckable(True)
            action.setChecked(key in self.chosen)
            action.setEnabled(self.chosen != {key})  # the last method cannot be taken away

    def _choose_every_method(self) -> None:
        self._choose(self.chosen | recipes.benchmark_keys(self.session))

    def _choose(self, keys: set[str]) -> None:
        self.chosen = keys
        self._follows_main_window = False
        self.restart()

    def _give_text(self, given: bool) -> None:
        self.session.methods.score_with_text(given)
        self.restart()

    def clear(self) -> None:
        self._summary = None
        for section in self._sections.values():
            section.summary = None

    def load(self) -> None:
        keys = [key for key in recipes.offered(self.session) if key in self.chosen]
        if self._follows_main_window or not keys:
            keys = [recipes.current_key(self.session)]
        self.chosen = set(keys)
        self.use_text.setChecked(self.session.methods.scores_use_text)
        not_chosen = recipes.benchmark_keys(self.session) - self.chosen
        self.every.setEnabled(bool(not_chosen))
        chosen_recipes = distinctly_named(recipes.recipe_for(self.session, key) for key in keys)
        scorer = self.context.scorer
        dataset = self.context.dataset

        def work(task: Task) -> Summary:
            evaluations = scorer.evaluate_each(chosen_recipes, task, texts=True)
            return summarise(dataset, evaluations, task)

        self.run(tr("Scoring the folder"), work, self._show_summary)

    def _show_summary(self, summary: Summary) -> None:
        methods = summary["methods"]
        if not any(sections.sample_count(method) for method in methods):
            fitted = max(method["left_out_as_fitted"] for method in methods)
            self.show_no_truth(sections.problems(summary), fitted)
            return
        self._summary = summary
        self._fill_tab()
        self.show_content(self.tabs)

    def _fill_tab(self) -> None:
        self.section.summary = self._summary
        self.section.redraw()
