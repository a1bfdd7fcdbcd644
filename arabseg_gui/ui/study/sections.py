"""The tabs of the view that compares methods."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QFrame, QWidget

from arabseg_gui.evaluation.folder import Problem
from arabseg_gui.evaluation.rates import Rate
from arabseg_gui.evaluation.summary import Summary, figures, main_rates, rate_groups
from arabseg_gui.ui.canvas.key import OUTCOME_NAMES
from arabseg_gui.ui.figure.blocks import Block, KeyEntry, Text
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.panels import conditions
from arabseg_gui.ui.study import by_letter, numbers
from arabseg_gui.ui.study.base_view import chooser
from arabseg_gui.ui.study.bias import BiasWarning
from arabseg_gui.ui.study.confusion import NOT_READ, ConfusionMatrix
from arabseg_gui.ui.study.plots import SYMBOLS, BarPlot, PointPlot
from arabseg_gui.ui.study.table import Table, TableCell, rate_cell
from arabseg_gui.ui.study.table_block import TableBlock
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message, tr_noop

_COMMONEST = 12
_NOT_IN_OVERVIEW = ("f1", "words_exact", "letter_iou", "word_error_rate", "cpu_ms")  # for lack of room
_WRITER = "writer:"
_ORIGINS = {
    "proposed": tr_noop("Untouched proposals"),
    "moved": tr_noop("Moved proposals"),
    "drawn": tr_noop("Drawn"),
    "imported": tr_noop("Imported"),
    "synthetic": tr_noop("Synthetic"),
}


def _card(title: str, *parts: widgets.Part, note: str = "") -> QFrame:
    """Frame some parts under a title and a note. Either of those may be empty."""
    labels = []
    if title:
        labels.append(widgets.label(title, "strong"))
    if note:
        labels.append(widgets.label(note, "muted", wrap=True))
    return widgets.framed(widgets.column(*labels, *parts, margin=12), "card")


def _cells(*values: object) -> list[TableCell]:
    return [TableCell(str(value)) for value in values]


def _chosen_rate(box: QComboBox, summary: Summary) -> str:
    """Fill the drop-down with the rates that these samples have, and return the chosen rate's key."""
    names = {}
    for group in rate_groups(summary["methods"]).values():
        for rate in group:
            names[rate.key] = numbers.rate_name(rate.key)
    chosen = box.currentData()
    if chosen not in names:
        chosen = summary["headline"]
    widgets.set_options(box, names, chosen)
    return str(box.currentData())


def sample_count(figures: Summary) -> int:
    """Count the confirmed words that were scored, or if there are none, the samples with only a text."""
    return int(figures["counts"]["words"] or figures["counts"]["texts"])


def _title(method: Summary) -> str:
    return tr_message(method["title"])


def _bar(method: Summary, key: str) -> tuple[str, numbers.Estimate]:
    """Return a method's name with its remarks under it, and one of its rates."""
    lines = [_title(method), *map(tr_message, method["remarks"])]
    return "\n".join(lines), numbers.estimate(method, key)


def _writers(summary: Summary) -> list[str]:
    """List the writers; empty unless some word names one."""
    return sorted({writer for method in summary["methods"] for writer in method["writers"]})


def _hardest_first(summary: Summary) -> dict[str, list[Summary]]:
    """Return each writer's figures for every method.

    The writers are sorted by the main rate of the best method. Those who have no such rate come last.
    """
    headline = summary["headline"]
    by_writer = {}
    rates = {}
    for writer in _writers(summary):
        by_writer[writer] = [_of_writer(method, writer) for method in summary["methods"]]
        rate = numbers.estimate(by_writer[writer][0], headline).value
        if rate is not None:
            rates[writer] = rate
    more_is_worse = headline == "count_error"
    order = sorted(rates, key=lambda writer: rates[writer], reverse=more_is_worse)
    order += [writer for writer in by_writer if writer not in rates]
    return {writer: by_writer[writer] for writer in order}


def _of_writer(method: Summary, writer: str) -> Summary:
    """Return a method's figures for one writer. They are empty if it scored no word by that writer."""
    of_writer: Summary = method["writers"].get(writer) or figures([])
    return of_writer


def problems(summary: Summary) -> list[Problem]:
    return [Problem(**problem) for method in summary["methods"] for problem in method["problems"]]


def _describe_recipes(summary: Summary) -> str:
    """Say how each method was run. Methods that were run in the same way share one line."""
    titles_by_conditions = defaultdict(list)
    for method in summary["methods"]:
        how = [*method["conditions"], *method["remarks"]]
        titles_by_conditions[conditions.joined(how)].append(_title(method))
    return "\n".join(
        conditions.sentence(" · ".join(titles), how) for how, titles in titles_by_conditions.items()
    )


def _describe_basis(summary: Summary) -> str:
    """Say which words were scored, and by what rule."""
    truth = summary["truth"]
    notes = [tr("Data set: {name}.", name=summary["folder"])]
    if truth["words"]:
        notes.append(
            tr(
                "Confirmed words: {count}, of which synthetic: {synthetic}.",
                count=truth["words"],
                synthetic=truth["synthetic_words"],
            )
        )
        notes.append(conditions.matching(summary["tolerance"]))
    if truth["text_only"]:
        notes.append(tr("Samples with only a text: {count}.", count=truth["text_only"]))
    notes += [tr("Ranges are 95% intervals over words."), conditions.left_out(problems(summary))]
    return " ".join(notes).strip()


class Section(QWidget):
    """One tab. It says which words were scored above its figures, and how each method was run under them."""

    summary: Summary | None = None

    def __init__(self) -> None:
        super().__init__()
        self.controls: list[QWidget] = []
        """The controls that the view places above this section."""

    def lay_out(self, *parts: widgets.Part) -> None:
        self.basis = widgets.label(role="muted", wrap=True)
        self.conditions = widgets.label(role="muted", wrap=True)
        self.bias = BiasWarning()
        self.setLayout(widgets.column(self.basis, self.bias, *parts, self.conditions, spacing=8))

    def redraw(self) -> None:
        if self.summary:
            self.basis.setText(_describe_basis(self.summary))
            truth = self.summary["truth"]
            self.bias.warn(truth["untouched_proposals"], truth["cuts"])
            self.conditions.setText(_describe_recipes(self.summary))
            self.fill(self.summary)

    def fill(self, summary: Summary) -> None:
        raise NotImplementedError

    def figure(self, summary: Summary) -> Figure:
        """Make the tab's figure. It leaves out the parts that the user has collapsed."""
        raise NotImplementedError

    def _figure(self, title: str, content: Sequence[Block], key: Sequence[KeyEntry] = ()) -> Figure:
        return Figure(title, content, key, [self.basis.text(), self.conditions.text(), self.bias.text()])


class OverviewSection(Section):
    """Shows one rate for every method, and the tests between them."""

    def __init__(self) -> None:
        super().__init__()
        self.rate = chooser(tr("Rate"), {}, self.redraw, letters=24)
        self.controls = [self.rate]
        self.plot = BarPlot(tr("Methods"))
        self.table = Table(tr("Methods"))
        self.tests = Table(tr("Paired tests"))
        self._about_tests = tr(
            "Cut accuracy on the words that count for both, or with texts alone the number of letters, "
            "by a two-sided permutation test."
        )
        self.fold = widgets.Fold(tr("Paired tests"), _card("", self.tests, note=self._about_tests))
        self.lay_out(_card("", self.plot, self.table), self.fold)

    def figure(self, summary: Summary) -> Figure:
        plot = BarPlot("", for_paper=True)
        self._draw(plot, summary)
        content = [plot.block(), TableBlock(self.table)]
        if self.fold.is_open and summary["paired_tests"]:
            content += [Text(tr("Paired tests"), bold=True), Text(self._about_tests), TableBlock(self.tests)]
        return self._figure(tr("{rate}, by method", rate=self.rate.currentText()), content, plot.key)

    def _draw(self, plot: BarPlot, summary: Summary) -> None:
        key = self.rate.currentData()
        plot.show_bars(key, [_bar(each, key) for each in summary["methods"]])

    def fill(self, summary: Summary) -> None:
        key = _chosen_rate(self.rate, summary)
        self._draw(self.plot, summary)
        self._fill_rates(summary["methods"], key)
        self.fold.setVisible(bool(summary["paired_tests"]))
        self._fill_tests(summary["paired_tests"])

    def _fill_rates(self, methods: Sequence[Summary], chosen_key: str) -> None:
        """Show a row for each method, with the chosen rate first and the main rates after it."""
        keys = [chosen_key]
        for rate in main_rates(methods):
            if rate.key != chosen_key and rate.key not in _NOT_IN_OVERVIEW:
                keys.append(rate.key)
        rows = []
        for method in methods:
            row = [TableCell(_title(method), tip=conditions.joined(method["conditions"]))]
            row += [rate_cell(method, key, strong=key == chosen_key) for key in keys]
            row += _cells(sample_count(method), method["left_out_as_fitted"])
            rows.append(row)
        header = [tr("Method"), *map(numbers.rate_name, keys), tr("Words"), tr("Left out as fitted")]
        self.table.show_rows(header, rows)

    def _fill_tests(self, tests: Sequence[Summary]) -> None:
        header = [
            tr("Method"),
            tr("Against"),
            tr("Difference, in points"),
            tr("Test"),
            tr("Better"),
            tr("Worse"),
            tr("Words"),
        ]
        rows = []
        for test in tests:
            difference = numbers.points_text(test["difference"])
            interval = numbers.points_interval_text(test["interval"])
            row = _cells(tr_message(test["second_title"]), tr_message(test["first_title"]))
            row.append(TableCell(difference, note=interval))
            row += _cells(numbers.p_text(test["p_value"]), test["better"], test["worse"], test["words"])
            rows.append(row)
        self.tests.show_rows(header, rows)


def _count_rows(columns: Sequence[Summary]) -> list[list[TableCell]]:
    """Make a row for the number of words, and one for the number of each outcome."""
    names = {"words": tr("Words")}
    for kind, name in OUTCOME_NAMES.items():
        names[kind] = tr(name)
    rows = []
    for key, name in names.items():
        counts = [column["counts"][key] for column in columns]
        rows.append(_cells(name, *counts))
    return rows


def _rate_rows(group: str, rates: Sequence[Rate], columns: Sequence[Summary]) -> list[list[TableCell]]:
    """Make the heading of a group of rates, and a row for each rate."""
    rows = [[TableCell(tr(group), role="heading")]]
    for rate in rates:
        name = TableCell(tr(rate.name), tip=f"{tr(rate.name)}: {tr(rate.of)}")
        values = [rate_cell(column, rate.key) for column in columns]
        rows.append([name, *values])
    return rows


class EveryRate(Section):
    """Shows the table of all the rates."""

    def __init__(self) -> None:
        super().__init__()
        self.words = chooser(tr("Words"), {}, self.redraw, letters=24)
        self.controls = [self.words]
        self.table = Table(tr("Every rate"))
        self._title = widgets.label(role="strong", wrap=True)
        self.papers = Table(tr("The papers' own rates"))
        self.by_letter = Table(tr("Precision and recall"))
        self._by_letter_card = _card(tr("Precision and recall"), self.by_letter, note=by_letter.explanation())
        self.fold = widgets.Fold(tr("The papers' own rates"), _card("", self.papers), self._by_letter_card)
        self.lay_out(_card("", self._title, self.table), self.fold)

    def figure(self, summary: Summary) -> Figure:
        content: list[Block] = [TableBlock(self.table)]
        if self.fold.is_open and self.papers.rows:
            content += [Text(tr("The papers' own rates"), bold=True), TableBlock(self.papers)]
        if self.fold.is_open and self.by_letter.rows:
            heading = Text(tr("Precision and recall"), bold=True)
            content += [heading, Text(by_letter.explanation()), TableBlock(self.by_letter)]
        return self._figure(tr("Every rate: {words}", words=self.words.currentText()), content)

    def fill(self, summary: Summary) -> None:
        methods = summary["methods"]
        options = {"all": tr("All words"), "blind": tr("Blind words alone")}
        for writer in _writers(summary):
            options[_WRITER + writer] = tr("Writer: {name}", name=writer or tr("Unknown"))
        widgets.set_options(self.words, options)
        self._title.setText(self.words.currentText())

        columns = [self._on_chosen_words(method) for method in methods]
        own_rows = _count_rows(columns)
        paper_rows = []
        for group, rates in rate_groups(methods).items():
            if rates[0].is_from_paper:
                paper_rows += _rate_rows(group, rates, columns)
            else:
                own_rows += _rate_rows(group, rates, columns)
        letter_rows = []
        if self.words.currentData() == "all":  # the summary has these for all the words only
            letter_rows = by_letter.rows(methods)

        header = ["", *map(_title, methods)]
        self.table.show_rows(header, own_rows)
        self.papers.show_rows(header, paper_rows)
        self.by_letter.show_rows(header, letter_rows)
        self._by_letter_card.setVisible(bool(letter_rows))
        self.fold.setVisible(bool(paper_rows))

    def _on_chosen_words(self, method: Summary) -> Summary:
        """Return a method's figures on all the words, on the blind ones, or on one writer's."""
        chosen = self.words.currentData()
        if chosen == "all":
            return method
        if chosen == "blind":
            blind: Summary = method["blind"]
            return blind
        return _of_writer(method, chosen.removeprefix(_WRITER))


class Writers(Section):
    """Shows the rates for each writer."""

    def __init__(self) -> None:
        super().__init__()
        self.rate = chooser(tr("Rate"), {}, self.redraw, letters=24)
        self.controls = [self.rate]
        self.plot = PointPlot(tr("Writers"))
        self.table = Table(tr("Writers"))
        self.plot.setFixedHeight(280)
        self.plot.add_legend()
        self._writers_card = _card(tr("Writers, the hardest first"), self.plot, self.table)
        note = tr("Type a word's writer in the main window, or add a writer column to the transcriptions.")
        self._no_writers_card = _card(tr("No word names its writer"), note=note)
        self.lay_out(self._writers_card, self._no_writers_card)

    def figure(self, summary: Summary) -> Figure:
        if not _writers(summary):
            return self._figure(tr("No word names its writer"), [])
        plot = PointPlot("", for_paper=True)
        self._draw(plot, summary)
        title = tr("{rate}, by writer", rate=self.rate.currentText())
        return self._figure(title, [plot.block()], plot.key)

    def _draw(self, plot: PointPlot, summary: Summary) -> None:
        key = self.rate.currentData()
        methods = summary["methods"]
        rows = _hardest_first(summary)
        plot.start(key, tr("Writer"), range(len(rows)), [name or tr("Unknown") for name in rows])
        for index, method in enumerate(methods):
            estimates = [numbers.estimate(row[index], key) for row in rows.values()]
            # The methods' points stand side by side, within 0.3 of the writer's place.
            shift = 0.6 * (index + 0.5) / len(methods) - 0.3
            colour = theme.letter_colour(index, on_panel=plot.colours.dark).name()
            # Colours and symbols repeat at the same rate, so each new round starts one symbol later.
            symbol = SYMBOLS[(index + index // len(SYMBOLS)) % len(SYMBOLS)]
            plot.add_series(estimates, colour, symbol, shift=shift, name=_title(method))

    def fill(self, summary: Summary) -> None:
        self._writers_card.setVisible(bool(_writers(summary)))
        self._no_writers_card.setVisible(not _writers(summary))
        if not _writers(summary):
            return
        key = _chosen_rate(self.rate, summary)
        self._draw(self.plot, summary)
        rows = []
        for writer, of_methods in _hardest_first(summary).items():
            words = max(sample_count(each) for each in of_methods)
            row = _cells(writer or tr("Unknown"), words)
            row += [rate_cell(each, key) for each in of_methods]
            rows.append(row)
        self.table.show_rows([tr("Writer"), tr("Words"), *map(_title, summary["methods"])], rows)
        self.table.scroll_sideways()  # or many methods would widen the plot too


class Truth(Section):
    """Shows how much of the truth is a method's untouched proposals, and the edits that it cost."""

    def __init__(self) -> None:
        super().__init__()
        self.origins = Table(tr("Where the true cuts came from"))
        self.blind = Table(tr("Blind words alone"))
        self.effort = BarPlot(tr("Labelling effort"))
        origins = tr("A proposal that nobody moved favours the method that made it.")
        blind = tr("These were labelled with no proposal on show, so they favour no method.")
        effort = tr("The cuts to add, move or delete to turn each proposal into the truth.")
        self.lay_out(
            widgets.row(
                _card(tr("Where the true cuts came from"), self.origins, None, note=origins),
                _card(tr("Blind words alone"), self.blind, None, note=blind),
                spacing=8,
            ),
            _card(tr("Labelling effort"), self.effort, note=effort),
        )

    def figure(self, summary: Summary) -> Figure:
        plot = BarPlot("", for_paper=True)
        self._draw(plot, summary)
        content: list[Block] = [
            Text(tr("Where the true cuts came from"), bold=True),
            TableBlock(self.origins),
            Text(tr("Blind words alone"), bold=True),
            TableBlock(self.blind),
            Text(tr("Labelling effort"), bold=True),
            plot.block(),
        ]
        return self._figure(tr("Bias and effort"), content, plot.key)

    def fill(self, summary: Summary) -> None:
        self._fill_origins(summary["truth"])
        self._fill_blind(summary["methods"])
        self._draw(self.effort, summary)

    def _fill_origins(self, truth: Summary) -> None:
        entries = list(truth["cut_origins"])
        if not any(entry["origin"] == "proposed" for entry in entries):  # that row is shown even if it is 0
            entries.append({"origin": "proposed", "source": "", "cuts": 0})
        rows = []
        for entry in entries:
            share = entry["cuts"] / (truth["cuts"] or 1)
            row = _cells(tr(_ORIGINS[entry["origin"]]), entry["source"] or "–")
            row.append(TableCell(str(entry["cuts"]), note=numbers.in_order(f"{share:.1%}")))
            rows.append(row)
        self.origins.show_rows([tr("Origin"), tr("Source"), tr("Cuts")], rows)

    def _fill_blind(self, methods: Sequence[Summary]) -> None:
        rows = []
        for method in methods:
            blind = method["blind"]
            word_count = TableCell(str(blind["counts"]["words"]))
            rows.append([TableCell(_title(method)), rate_cell(blind, "cut_accuracy"), word_count])
        self.blind.show_rows([tr("Method"), numbers.rate_name("cut_accuracy"), tr("Words")], rows)

    def _draw(self, plot: BarPlot, summary: Summary) -> None:
        methods = summary["methods"]
        with_most_words = max(methods, key=lambda each: each["counts"]["words"])
        bars = [(tr("From nothing"), numbers.estimate(with_most_words, "edits_from_nothing"))]
        bars += [_bar(each, "edits_per_word") for each in methods]
        plot.show_bars("edits_per_word", bars, grey_bars=1)


class Recognition(Section):
    """Shows how well the letters were read, and which were confused."""

    _KEYS = ("letter_recognition", "word_recognition")

    def __init__(self) -> None:
        super().__init__()
        self.method = chooser(tr("Matrix of"), {}, self.redraw, letters=18)
        self.controls = [self.method]
        self.table = Table(tr("Recognition"))
        self.commonest = Table(tr("Commonest confusions"))
        self.matrix = ConfusionMatrix()
        self._about_matrix = tr(
            "True letters run down, and what was read runs across. The last column is for no reading."
        )
        beside = widgets.row(self.matrix, widgets.column(self.commonest, None), spacing=16)
        beside.setAlignment(self.matrix, Qt.AlignmentFlag.AlignTop)
        self._matrix_card = _card(tr("Confusion matrix"), beside, note=self._about_matrix)
        note = tr(
            "Choose a method that names letters, or a classifier in the Word menu, and do not give the text."
        )
        self._no_letters_card = _card(tr("No letters were read"), note=note)
        self._rates_card = _card(tr("Recognition"), self.table)
        self.lay_out(self._rates_card, self._matrix_card, self._no_letters_card)

    def figure(self, summary: Summary) -> Figure:
        if not self.method.count():
            return self._figure(tr("No letters were read"), [])
        heading = Text(tr("Confusion matrix of {method}", method=self.method.currentText()), bold=True)
        content: list[Block] = [
            TableBlock(self.table),
            heading,
            Text(self._about_matrix),
            self.matrix.block(),
        ]
        key = [
            KeyEntry.of(theme.LIGHT.accent, "square", tr("Read right")),
            KeyEntry.of(theme.LIGHT.bad, "square", tr("Read wrong; darker is a larger share of its row")),
        ]
        return self._figure(tr("Recognition"), content, key)

    def fill(self, summary: Summary) -> None:
        reading_methods = {_title(each): each for each in summary["methods"] if each["confusion"]}
        widgets.set_options(self.method, {name: name for name in reading_methods})
        self.method.setEnabled(bool(reading_methods))
        self._no_letters_card.setVisible(not reading_methods)
        for card in (self._rates_card, self._matrix_card):
            card.setVisible(bool(reading_methods))
        if not reading_methods:
            return
        rows = []
        for name, method in reading_methods.items():
            rates = [rate_cell(method, key) for key in self._KEYS]
            rows.append([TableCell(name), *rates])
        self.table.show_rows([tr("Method"), *map(numbers.rate_name, self._KEYS)], rows)
        self._fill_confusion(reading_methods[self.method.currentData()]["confusion"])

    def _fill_confusion(self, entries: Sequence[Summary]) -> None:
        confusion = Counter({(entry["true"], entry["read"]): entry["count"] for entry in entries})
        self.matrix.show_counts(confusion)
        rows = []
        for (true, read), count in confusion.most_common():
            if true != read:
                rows.append(_cells(true, read or NOT_READ, count))
        self.commonest.show_rows([tr("True"), tr("Read"), tr("Times")], rows[:_COMMONEST])
