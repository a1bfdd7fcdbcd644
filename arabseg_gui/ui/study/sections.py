"""The tabs of the Figures view. Each is laid out at full height, so that its picture is complete."""

from collections import Counter, defaultdict

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QFrame, QWidget

from arabseg_gui.evaluation.folder import Problem
from arabseg_gui.evaluation.summary import Summary, figures, main_rates, rate_groups
from arabseg_gui.ui.panels import conditions
from arabseg_gui.ui.panels.legend import OUTCOME_NAMES
from arabseg_gui.ui.study import numbers
from arabseg_gui.ui.study.base_view import chooser
from arabseg_gui.ui.study.confusion import NOT_READ, ConfusionMatrix
from arabseg_gui.ui.study.plots import SYMBOLS, BarPlot, PointPlot
from arabseg_gui.ui.study.table import Table, TableCell, rate_cell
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
    notes = [widgets.label(note, "muted", wrap=True)] if note else []
    return widgets.framed(widgets.column(widgets.label(title, "strong"), *notes, *parts, margin=12), "card")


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


def _writers(summary: Summary) -> list[str]:
    """List the writers; empty unless some word names one."""
    return sorted({writer for method in summary["methods"] for writer in method["writers"]})


def problems(summary: Summary) -> list[Problem]:
    return [Problem(**problem) for method in summary["methods"] for problem in method["problems"]]


class Section(QWidget):
    """One tab of the Figures view, which begins with what each method's figures rest on."""

    summary: Summary | None = None

    def __init__(self) -> None:
        super().__init__()
        self.controls: list[QWidget] = []
        """Shown above it, and left out of its picture."""

    def lay_out(self, *parts: widgets.Part) -> None:
        self.conditions = widgets.label(role="muted", wrap=True)
        self.setLayout(widgets.column(self.conditions, *parts, spacing=8))

    def redraw(self) -> None:
        if self.summary:
            alike = defaultdict(list)
            for method in self.summary["methods"]:
                alike[conditions.joined(method["conditions"])].append(_title(method))
            self.conditions.setText(
                "\n".join(conditions.sentence(" · ".join(titles), facts) for facts, titles in alike.items())
            )
            self.fill(self.summary)

    def fill(self, summary: Summary) -> None:
        raise NotImplementedError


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
        self.basis = widgets.label(role="muted", wrap=True)
        note = tr(
            "Cut accuracy on the words that count for both, or with texts alone the number of letters, "
            "by a two-sided permutation test."
        )
        self._tests = _card(tr("Paired tests"), self.tests, note=note)
        self.lay_out(_card(tr("Methods"), self.basis, self.plot, self.table), self._tests)

    def fill(self, summary: Summary) -> None:
        key = _chosen_rate(self.rate, summary)
        methods = summary["methods"]
        truth = summary["truth"]
        notes = []
        if truth["words"]:
            notes.append(
                tr(
                    "Confirmed words: {count}, of which synthetic: {synthetic}. "
                    "Tolerance: {tolerance:g} stroke widths.",
                    count=truth["words"],
                    synthetic=truth["synthetic_words"],
                    tolerance=summary["tolerance"],
                )
            )
        if truth["text_only"]:
            notes.append(tr("Samples with only a text: {count}.", count=truth["text_only"]))
        notes += [tr("Ranges are 95% intervals over words."), conditions.left_out(problems(summary))]
        self.basis.setText(" ".join(notes).strip())
        self.plot.show_bars(key, [(_title(each), numbers.estimate(each, key)) for each in methods])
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
        self._tests.setVisible(bool(summary["paired_tests"]))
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
        self.lay_out(widgets.framed(widgets.column(self._title, self.table, margin=12), "card"))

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
        for group, members in rate_groups(summary["methods"]).items():
            rows.append([TableCell(tr(group), role="heading")])
            rows += [
                [
                    TableCell(tr(rate.name), tip=f"{tr(rate.name)}: {tr(rate.of)}"),
                    *(rate_cell(each, rate.key) for each in columns),
                ]
                for rate in members
            ]
        self._title.setText(self.words.currentText())
        self.table.show_rows(["", *(_title(each) for each in summary["methods"])], rows)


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

    def fill(self, summary: Summary) -> None:
        self._known.setVisible(bool(_writers(summary)))
        self._unknown.setVisible(not _writers(summary))
        if not _writers(summary):
            return
        key = _chosen_rate(self.rate, summary)
        methods = summary["methods"]
        nobody = figures([])
        rows = {name: [each["writers"].get(name, nobody) for each in methods] for name in _writers(summary)}
        headline = summary["headline"]
        writers = sorted(rows, key=lambda name: numbers.estimate(rows[name][0], headline).value or 0)
        writers = writers[::-1] if headline == "count_error" else writers
        names = [name or tr("Unknown") for name in writers]
        self.plot.start(key, tr("Writer"), range(len(names)), names)
        for index, method in enumerate(methods):
            estimates = [numbers.estimate(rows[name][index], key) for name in writers]
            shift = 0.6 * (index + 0.5) / len(methods) - 0.3
            colour = theme.letter_colour(index, on_panel=True).name()
            symbol = SYMBOLS[index % len(SYMBOLS)]
            self.plot.add_series(estimates, colour, symbol, shift=shift, name=_title(method))
        self.table.show_rows(
            [tr("Writer"), tr("Words"), *(_title(each) for each in methods)],
            [
                [
                    *_cells(
                        name, max(each["counts"]["words"] or each["counts"]["texts"] for each in rows[writer])
                    ),
                    *(rate_cell(each, key) for each in rows[writer]),
                ]
                for name, writer in zip(names, writers, strict=True)
            ],
        )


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
        fullest = max(methods, key=lambda each: each["counts"]["words"])
        bars = [(tr("From nothing"), numbers.estimate(fullest, "edits_from_nothing"))]
        bars += [(_title(each), numbers.estimate(each, "edits_per_word")) for each in methods]
        self.effort.show_bars("edits_per_word", bars, plain=1)


class Recognition(Section):
    """Shows how well the letters were read, and which were confused."""

    _KEYS = ("letter_recognition", "word_recognition")

    def __init__(self) -> None:
        super().__init__()
        self.method = chooser(tr("Matrix of"), {}, self.redraw, 18)
        self.controls = [self.method]
        self.table, self.commonest = Table(tr("Recognition")), Table(tr("Commonest confusions"))
        self.matrix = ConfusionMatrix()
        note = tr("True letters run down, and what was read runs across. The last column is for no reading.")
        beside = widgets.row(self.matrix, widgets.column(self.commonest, None), spacing=16)
        beside.setAlignment(self.matrix, Qt.AlignmentFlag.AlignTop)
        self._matrix = _card(tr("Confusion matrix"), beside, note=note)
        note = tr(
            "Choose a method that names letters, or a reader in the Word menu, and do not give the text."
        )
        self._none = _card(tr("No letters were read"), note=note)
        self._rates = _card(tr("Recognition"), self.table)
        self.lay_out(self._rates, self._matrix, self._none)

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
