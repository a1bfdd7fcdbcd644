"""The tabs of the Figures view. Each is laid out at full height, so that its picture is complete."""

from itertools import groupby

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QWidget

from arabseg_gui.evaluation import reports
from arabseg_gui.evaluation.rates import RATES
from arabseg_gui.ui.panels.legend import OUTCOME_NAMES
from arabseg_gui.ui.study import numbers
from arabseg_gui.ui.study.base_view import chooser, left_out, text_note
from arabseg_gui.ui.study.confusion import NOT_READ, ConfusionMatrix
from arabseg_gui.ui.study.findings import Findings
from arabseg_gui.ui.study.plots import SYMBOLS, BarPlot, PointPlot
from arabseg_gui.ui.study.table import Cell, Table, rate_cell
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

_COMMONEST = 12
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


def _cells(*values: object) -> list[Cell]:
    return [Cell(str(value)) for value in values]


def _rate_names() -> dict[str, str]:
    return {key: numbers.rate_name(key) for key in RATES}


class Section(QWidget):
    findings: Findings | None = None

    def __init__(self) -> None:
        super().__init__()
        self.controls: list[QWidget] = []
        """Shown above it, and left out of its picture."""

    def lay_out(self, *parts: widgets.Part) -> None:
        self.setLayout(widgets.column(*parts, spacing=8))

    def redraw(self) -> None:
        if self.findings:
            self.fill(self.findings)

    def fill(self, findings: Findings) -> None:
        raise NotImplementedError


class Overview(Section):
    def __init__(self) -> None:
        super().__init__()
        self.rate = chooser(tr("Rate"), _rate_names(), self.redraw, 24)
        self.controls = [self.rate]
        self.plot, self.table, self.tests = (
            BarPlot(tr("Methods")),
            Table(tr("Methods")),
            Table(tr("Paired tests")),
        )
        self.basis = widgets.label(role="muted", wrap=True)
        note = tr("Cut accuracy on the words that count for both, by a two-sided permutation test.")
        self._tests = _card(tr("Paired tests"), self.tests, note=note)
        self.lay_out(_card(tr("Methods"), self.basis, self.plot, self.table), self._tests)

    def fill(self, findings: Findings) -> None:
        key, methods = self.rate.currentData(), findings.methods
        basis = tr(
            "Confirmed words: {count}, of which synthetic: {synthetic}. "
            "Tolerance: {tolerance:g} stroke widths. Ranges are 95% bootstrap intervals over words.",
            count=findings.words,
            synthetic=findings.synthetic,
            tolerance=findings.tolerance,
        )
        self.basis.setText(
            " ".join(filter(None, (basis, text_note(findings.recipes), left_out(findings.problems))))
        )
        self.plot.show_bars(key, [(each.name, numbers.estimate(each.everyone, key)) for each in methods])
        keys = list(dict.fromkeys((key, "cut_accuracy", "words_exact", "cpu_ms")))
        self.table.show_rows(
            [tr("Method"), *map(numbers.rate_name, keys), tr("Words"), tr("Left out as fitted")],
            [
                [
                    Cell(each.name),
                    *(rate_cell(each.everyone, shown, shown == key) for shown in keys),
                    *_cells(each.everyone["counts"]["words"], each.fitted),
                ]
                for each in methods
            ],
        )
        self._tests.setVisible(bool(findings.tests))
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
                    *_cells(better, worse),
                    Cell(numbers.points_text(test.difference), numbers.points_interval_text(test.interval)),
                    *_cells(numbers.p_text(test.p_value), len(test.better), len(test.worse), test.words),
                ]
                for better, worse, test in findings.tests
            ],
        )


class EveryRate(Section):
    def __init__(self) -> None:
        super().__init__()
        self.words = chooser(tr("Words"), {}, self.redraw, 24)
        self.controls = [self.words]
        self.table, self._title = Table(tr("Every rate")), widgets.label(role="strong", wrap=True)
        self.lay_out(widgets.framed(widgets.column(self._title, self.table, margin=12), "card"))

    def fill(self, findings: Findings) -> None:
        writers = {
            _WRITER + name: tr("Writer: {name}", name=name or tr("Unknown")) for name in findings.writers
        }
        widgets.set_options(self.words, {"all": tr("All words"), "blind": tr("Blind words alone"), **writers})
        chosen, nobody = self.words.currentData(), reports.figures([])
        columns = [
            {"all": each.everyone, "blind": each.blind}.get(chosen)
            or each.writers.get(chosen.removeprefix(_WRITER), nobody)
            for each in findings.methods
        ]
        counted = {"words": tr("Words")} | {kind: tr(name) for kind, name in OUTCOME_NAMES.items()}
        rows = [_cells(name, *(each["counts"][key] for each in columns)) for key, name in counted.items()]
        for group, members in groupby(RATES.values(), lambda rate: rate.group):
            rows.append([Cell(tr(group), role="heading")])
            rows += [
                [
                    Cell(tr(rate.name), tip=f"{tr(rate.name)}: {tr(rate.of)}"),
                    *(rate_cell(each, rate.key) for each in columns),
                ]
                for rate in members
            ]
        self._title.setText(self.words.currentText())
        self.table.show_rows(["", *(each.name for each in findings.methods)], rows)


class Writers(Section):
    def __init__(self) -> None:
        super().__init__()
        self.rate = chooser(tr("Rate"), _rate_names(), self.redraw, 24)
        self.controls = [self.rate]
        self.plot, self.table = PointPlot(tr("Writers")), Table(tr("Writers"))
        self.plot.setFixedHeight(280)
        self.plot.add_legend()
        self._known = _card(tr("Writers, the hardest first"), self.plot, self.table)
        note = tr("Type a word's writer in the main window, or add a writer column to the transcriptions.")
        self._unknown = _card(tr("No word names its writer"), note=note)
        self.lay_out(self._known, self._unknown)

    def fill(self, findings: Findings) -> None:
        self._known.setVisible(bool(findings.writers))
        self._unknown.setVisible(not findings.writers)
        if not findings.writers:
            return
        key, methods, nobody = self.rate.currentData(), findings.methods, reports.figures([])
        rows = {name: [each.writers.get(name, nobody) for each in methods] for name in findings.writers}
        writers = sorted(rows, key=lambda name: numbers.estimate(rows[name][0], "cut_accuracy").value or 0)
        names = [name or tr("Unknown") for name in writers]
        self.plot.start(key, tr("Writer"), range(len(names)), names)
        for index, method in enumerate(methods):
            estimates = [numbers.estimate(rows[name][index], key) for name in writers]
            shift = 0.6 * (index + 0.5) / len(methods) - 0.3
            colour, symbol = (
                theme.letter_colour(index).lighter(140 if theme.current().dark else 100).name(),
                SYMBOLS[index % len(SYMBOLS)],
            )
            self.plot.add_series(estimates, colour, symbol, shift=shift, name=method.name)
        self.table.show_rows(
            [tr("Writer"), tr("Words"), *(each.name for each in methods)],
            [
                [
                    *_cells(name, max(each["counts"]["words"] for each in rows[writer])),
                    *(rate_cell(each, key) for each in rows[writer]),
                ]
                for name, writer in zip(names, writers, strict=True)
            ],
        )


class Truth(Section):
    """How far the truth owes itself to a method, and what it costs to make."""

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

    def fill(self, findings: Findings) -> None:
        total, methods, origins = (
            findings.origins.total() or 1,
            findings.methods,
            findings.origins.most_common(),
        )
        if not any(origin == "proposed" for (origin, _), _ in origins):
            origins.append((("proposed", ""), 0))
        self.origins.show_rows(
            [tr("Origin"), tr("Source"), tr("Cuts")],
            [
                [
                    *_cells(tr(_ORIGINS[origin]), source or "–"),
                    Cell(str(count), numbers.in_order(f"{count / total:.1%}")),
                ]
                for (origin, source), count in origins
            ],
        )
        self.blind.show_rows(
            [tr("Method"), numbers.rate_name("cut_accuracy"), tr("Words")],
            [
                [Cell(m.name), rate_cell(m.blind, "cut_accuracy"), *_cells(m.blind["counts"]["words"])]
                for m in methods
            ],
        )
        fullest = max(methods, key=lambda each: each.everyone["counts"]["words"])
        bars = [(tr("From nothing"), numbers.estimate(fullest.everyone, "edits_from_nothing"))]
        bars += [(each.name, numbers.estimate(each.everyone, "edits_per_word")) for each in methods]
        self.effort.show_bars("edits_per_word", bars, plain=1)


class Recognition(Section):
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

    def fill(self, findings: Findings) -> None:
        reading = {each.name: each for each in findings.methods if each.confusion}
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
                [Cell(name), *(rate_cell(each.everyone, key) for key in self._KEYS)]
                for name, each in reading.items()
            ],
        )
        confusion = reading[self.method.currentData()].confusion
        self.matrix.show_counts(confusion)
        wrong = [(true, read or NOT_READ, n) for (true, read), n in confusion.most_common() if true != read]
        self.commonest.show_rows(
            [tr("True"), tr("Read"), tr("Times")], [_cells(*each) for each in wrong[:_COMMONEST]]
        )
