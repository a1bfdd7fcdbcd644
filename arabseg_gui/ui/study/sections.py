"""The tabs of the view that compares methods."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QFrame, QWidget

from arabseg_gui.evaluation.folder import Problem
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
    heading = [widgets.label(title, "strong")] if title else []
    notes = [widgets.label(note, "muted", wrap=True)] if note else []
    return widgets.framed(widgets.column(*heading, *notes, *parts, margin=12), "card")


def _cells(*values: object) -> list[TableCell]:
    return [TableCell(str(value)) for value in values]


def _chosen_rate(chooser: QComboBox, summary: Summary) -> str:
    """Return the chosen rate, after limiting the choice to those that these samples can give."""
    rates = (rate for group in rate_groups(summary["methods"]).values() for rate in group)
    names = {rate.key: numbers.rate_name(rate.key) for rate in rates}
    widgets.set_options(chooser, names, None if chooser.currentData() in names else summary["headline"])
    return str(chooser.currentData())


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
    """Return each writer's figures for every method, in the order of the best method's main rate."""
    nobody = figures([])
    headline = summary["headline"]
    rows = {name: [m["writers"].get(name, nobody) for m in summary["methods"]] for name in _writers(summary)}
    values = {name: numbers.estimate(row[0], headline).value for name, row in rows.items()}
    scored = {name: value for name, value in values.items() if value is not None}
    writers = sorted(scored, key=scored.__getitem__, reverse=headline == "count_error")
    writers += [name for name in rows if name not in scored]
    return {name: rows[name] for name in writers}


def problems(summary: Summary) -> list[Problem]:
    return [Problem(**problem) for method in summary["methods"] for problem in method["problems"]]


def _recipes(summary: Summary) -> str:
    """Say how each method was run, on one line for all that were run alike."""
    alike = defaultdict(list)
    for method in summary["methods"]:
        how = [*method["conditions"], *method["remarks"]]
        alike[conditions.joined(how)].append(_title(method))
    return "\n".join(conditions.sentence(" · ".join(titles), how) for how, titles in alike.items())


def _basis(summary: Summary) -> str:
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
        """Shown above it."""

    def lay_out(self, *parts: widgets.Part) -> None:
        self.basis = widgets.label(role="muted", wrap=True)
        self.conditions = widgets.label(role="muted", wrap=True)
        self.bias = BiasWarning()
        self.setLayout(widgets.column(self.basis, self.bias, *parts, self.conditions, spacing=8))

    def redraw(self) -> None:
        if self.summary:
            self.basis.setText(_basis(self.summary))
            truth = self.summary["truth"]
            self.bias.warn(truth["untouched_proposals"], truth["cuts"])
            self.conditions.setText(_recipes(self.summary))
            self.fill(self.summary)

    def fill(self, summary: Summary) -> None:
        raise NotImplementedError

    def figure(self, summary: Summary) -> Figure:
        """Make the tab's figure. What is folded away stays out of it."""
        raise NotImplementedError

    def _figure(self, title: str, content: Sequence[Block], key: Sequence[KeyEntry] = ()) -> Figure:
        return Figure(title, content, key, [self.basis.text(), self.conditions.text(), self.bias.text()])


class OverviewSection(Section):
    """Shows one rate for every method, and the tests between them."""

    def __init__(self) -> None:
        super().__init__()
        self.rate = chooser(tr("Rate"), {}, self.redraw, 24)
        self.controls = [self.rate]
        self.plot, self.table, self.tests = (
            BarPlot(tr("Methods")),
            Table(tr("Methods")),
            Table(tr("Paired tests")),
        )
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
        methods = summary["methods"]
        self._draw(self.plot, summary)
        main = [rate.key for rate in main_rates(methods) if rate.key not in _NOT_IN_OVERVIEW]
        keys = list(dict.fromkeys((key, *main)))
        self.table.show_rows(
            [tr("Method"), *map(numbers.rate_name, keys), tr("Words"), tr("Left out as fitted")],
            [
                [
                    TableCell(_title(each), tip=conditions.joined(each["conditions"])),
                    *(rate_cell(each, shown, shown == key) for shown in keys),
                    *_cells(each["counts"]["words"] or each["counts"]["texts"], each["left_out_as_fitted"]),
                ]
                for each in methods
            ],
        )
        self.fold.setVisible(bool(summary["paired_tests"]))
        self.tests.show_rows(
            [
                tr("Method"),
                tr("Against"),
                tr("Difference, in points"),
                tr("Test"),
                tr("Better"),
                tr("Worse"),
                tr("Words"),
            ],
            [
                [
                    *_cells(tr_message(test["second_title"]), tr_message(test["first_title"])),
                    TableCell(
                        numbers.points_text(test["difference"]),
                        numbers.points_interval_text(test["interval"]),
                    ),
                    *_cells(numbers.p_text(test["p_value"]), test["better"], test["worse"], test["words"]),
                ]
                for test in summary["paired_tests"]
            ],
        )


class EveryRate(Section):
    """Shows the table of all the rates."""

    def __init__(self) -> None:
        super().__init__()
        self.words = chooser(tr("Words"), {}, self.redraw, 24)
        self.controls = [self.words]
        self.table = Table(tr("Every rate"))
        self._title = widgets.label(role="strong", wrap=True)
        self.papers = Table(tr("The papers' own rates"))
        self.by_letter = Table(tr("Precision and recall"))
        self._by_letter = _card(tr("Precision and recall"), self.by_letter, note=by_letter.explanation())
        self.fold = widgets.Fold(tr("The papers' own rates"), _card("", self.papers), self._by_letter)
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
        writers = {
            _WRITER + name: tr("Writer: {name}", name=name or tr("Unknown")) for name in _writers(summary)
        }
        widgets.set_options(self.words, {"all": tr("All words"), "blind": tr("Blind words alone"), **writers})
        chosen = self.words.currentData()
        nobody = figures([])
        columns = [
            {"all": each, "blind": each["blind"]}.get(chosen)
            or each["writers"].get(chosen.removeprefix(_WRITER), nobody)
            for each in summary["methods"]
        ]
        counted = {"words": tr("Words")} | {kind: tr(name) for kind, name in OUTCOME_NAMES.items()}
        rows = [_cells(name, *(each["counts"][key] for each in columns)) for key, name in counted.items()]
        of_papers: list[list[TableCell]] = []
        for group, members in rate_groups(summary["methods"]).items():
            table = of_papers if members[0].is_from_paper else rows
            table.append([TableCell(tr(group), role="heading")])
            for rate in members:
                name = TableCell(tr(rate.name), tip=f"{tr(rate.name)}: {tr(rate.of)}")
                table.append([name, *(rate_cell(each, rate.key) for each in columns)])
        self._title.setText(self.words.currentText())
        header = ["", *(_title(each) for each in summary["methods"])]
        self.table.show_rows(header, rows)
        self.papers.show_rows(header, of_papers)
        # The summary has these for all the words only.
        self.by_letter.show_rows(header, by_letter.rows(summary["methods"]) if chosen == "all" else [])
        self._by_letter.setVisible(bool(self.by_letter.rows))
        self.fold.setVisible(bool(of_papers))


class Writers(Section):
    """Shows the rates for each writer."""

    def __init__(self) -> None:
        super().__init__()
        self.rate = chooser(tr("Rate"), {}, self.redraw, 24)
        self.controls = [self.rate]
        self.plot, self.table = PointPlot(tr("Writers")), Table(tr("Writers"))
        self.plot.setFixedHeight(280)
        self.plot.add_legend()
        self._known = _card(tr("Writers, the hardest first"), self.plot, self.table)
        note = tr("Type a word's writer in the main window, or add a writer column to the transcriptions.")
        self._unknown = _card(tr("No word names its writer"), note=note)
        self.lay_out(self._known, self._unknown)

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
            shift = 0.6 * (index + 0.5) / len(methods) - 0.3
            colour = theme.letter_colour(index, on_panel=plot.colours.dark).name()
            # The colours come round again after as many methods as the symbols do.
            symbol = SYMBOLS[(index + index // len(SYMBOLS)) % len(SYMBOLS)]
            plot.add_series(estimates, colour, symbol, shift=shift, name=_title(method))

    def fill(self, summary: Summary) -> None:
        self._known.setVisible(bool(_writers(summary)))
        self._unknown.setVisible(not _writers(summary))
        if not _writers(summary):
            return
        key = _chosen_rate(self.rate, summary)
        self._draw(self.plot, summary)
        rows = []
        for name, row in _hardest_first(summary).items():
            words = max(each["counts"]["words"] or each["counts"]["texts"] for each in row)
            rows.append([*_cells(name or tr("Unknown"), words), *(rate_cell(each, key) for each in row)])
        self.table.show_rows([tr("Writer"), tr("Words"), *map(_title, summary["methods"])], rows)
        self.table.scroll_sideways()  # or many methods would widen the plot too


class Truth(Section):
    """Shows how much of the truth is a method's untouched proposals, and the edits that it cost."""

    def __init__(self) -> None:
        super().__init__()
        self.origins, self.blind = Table(tr("Where the true cuts came from")), Table(tr("Blind words alone"))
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
        total = summary["truth"]["cuts"] or 1
        methods = summary["methods"]
        origins = [
            ((each["origin"], each["source"]), each["cuts"]) for each in summary["truth"]["cut_origins"]
        ]
        if not any(origin == "proposed" for (origin, _), _ in origins):
            origins.append((("proposed", ""), 0))
        self.origins.show_rows(
            [tr("Origin"), tr("Source"), tr("Cuts")],
            [
                [
                    *_cells(tr(_ORIGINS[origin]), source or "–"),
                    TableCell(str(count), numbers.in_order(f"{count / total:.1%}")),
                ]
                for (origin, source), count in origins
            ],
        )
        self.blind.show_rows(
            [tr("Method"), numbers.rate_name("cut_accuracy"), tr("Words")],
            [
                [
                    TableCell(_title(m)),
                    rate_cell(m["blind"], "cut_accuracy"),
                    *_cells(m["blind"]["counts"]["words"]),
                ]
                for m in methods
            ],
        )
        self._draw(self.effort, summary)

    def _draw(self, plot: BarPlot, summary: Summary) -> None:
        methods = summary["methods"]
        fullest = max(methods, key=lambda each: each["counts"]["words"])
        bars = [(tr("From nothing"), numbers.estimate(fullest, "edits_from_nothing"))]
        bars += [_bar(each, "edits_per_word") for each in methods]
        plot.show_bars("edits_per_word", bars, plain=1)


class Recognition(Section):
    """Shows how well the letters were read, and which were confused."""

    _KEYS = ("letter_recognition", "word_recognition")

    def __init__(self) -> None:
        super().__init__()
        self.method = chooser(tr("Matrix of"), {}, self.redraw, 18)
        self.controls = [self.method]
        self.table, self.commonest = Table(tr("Recognition")), Table(tr("Commonest confusions"))
        self.matrix = ConfusionMatrix()
        self._about_matrix = tr(
            "True letters run down, and what was read runs across. The last column is for no reading."
        )
        beside = widgets.row(self.matrix, widgets.column(self.commonest, None), spacing=16)
        beside.setAlignment(self.matrix, Qt.AlignmentFlag.AlignTop)
        self._matrix = _card(tr("Confusion matrix"), beside, note=self._about_matrix)
        note = tr(
            "Choose a method that names letters, or a classifier in the Word menu, and do not give the text."
        )
        self._none = _card(tr("No letters were read"), note=note)
        self._rates = _card(tr("Recognition"), self.table)
        self.lay_out(self._rates, self._matrix, self._none)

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
        reading = {_title(each): each for each in summary["methods"] if each["confusion"]}
        widgets.set_options(self.method, {name: name for name in reading})
        self.method.setEnabled(bool(reading))
        self._none.setVisible(not reading)
        for card in (self._rates, self._matrix):
            card.setVisible(bool(reading))
        if not reading:
            return
        self.table.show_rows(
            [tr("Method"), *map(numbers.rate_name, self._KEYS)],
            [
                [TableCell(name), *(rate_cell(each, key) for key in self._KEYS)]
                for name, each in reading.items()
            ],
        )
        entries = reading[self.method.currentData()]["confusion"]
        confusion = Counter({(each["true"], each["read"]): each["count"] for each in entries})
        self.matrix.show_counts(confusion)
        wrong = [(true, read or NOT_READ, n) for (true, read), n in confusion.most_common() if true != read]
        self.commonest.show_rows(
            [tr("True"), tr("Read"), tr("Times")], [_cells(*each) for each in wrong[:_COMMONEST]]
        )
