"""An audit's result: how many words meet the limit, and the buttons for what comes next."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QWidget

from arabseg_gui.evaluation.audit import WHAT_IS_WRONG, Findings
from arabseg_gui.evaluation.error_bound import rounded_up
from arabseg_gui.ui.study.audit_plan import LimitBox
from arabseg_gui.ui.study.base_view import captioned
from arabseg_gui.ui.study.numbers import in_order
from arabseg_gui.ui.study.plots import BoundPlot
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message


def _percent(share: float, digits: int = 1) -> str:
    return in_order(f"{share:.{digits}%}")


def draw_curve(plot: BoundPlot, findings: Findings) -> None:
    assert findings.curve is not None
    audit = findings.audit
    accepted = findings.within(audit.limit)
    share = accepted.words / len(audit.words) if accepted else 0
    plot.show_curve(findings.curve, audit.limit, share)


def _headline(findings: Findings) -> str:
    audit = findings.audit
    total = len(audit.words)
    if accepted := findings.within(audit.limit):
        share = _percent(accepted.words / total, 0)
        return tr("Accepted: {number} of {words} ({share})", number=accepted.words, words=total, share=share)
    if findings.more_to_judge(audit.limit):
        return tr("No word meets the limit yet")
    return tr("No word meets the limit")


def _about_the_bound(findings: Findings) -> str:
    if accepted := findings.within(findings.audit.limit):
        return tr(
            "Their confidence is {least} or more, and at most {share} of them are wrong (95% bound).",
            least=accepted.min_confidence,
            share=_percent(rounded_up(accepted.bound)),
        )
    assert findings.curve is not None
    lowest_limit = rounded_up(findings.curve.bound.min())
    return tr("The lowest limit that any would meet is {share}.", share=_percent(lowest_limit))


def _advice(more_to_judge: int | None) -> str:
    if more_to_judge is None:
        return tr("Judging more is unlikely to help. Raise the limit, or train the model.")
    if more_to_judge:
        return tr(
            "For a tenth of the words to meet it, about {number} more must be judged.", number=more_to_judge
        )
    return ""


class AuditResult(QWidget):
    """Shows the result of a sample that is judged. The view gives it the buttons."""

    def __init__(self, buttons: list[QWidget | None]) -> None:
        super().__init__()
        self.headline = widgets.label(role="title")
        self.limit = LimitBox()
        self.detail = widgets.label(wrap=True)
        rule = widgets.label(tr_message(WHAT_IS_WRONG), "muted", wrap=True)
        self.plot = BoundPlot(tr("Error rate by share accepted"))
        top = widgets.row(self.headline, None, captioned(self.limit))
        card = widgets.column(top, self.detail, rule, self.plot, margin=14)
        card.setStretchFactor(self.plot, 1)
        self.setLayout(widgets.column(widgets.framed(card, "card"), widgets.row(*buttons)))

    def show_findings(self, findings: Findings) -> None:
        limit = findings.audit.limit
        with QSignalBlocker(self.limit):
            self.limit.setValue(100 * limit)
        draw_curve(self.plot, findings)
        self.headline.setText(_headline(findings))
        sentences = [
            _about_the_bound(findings),
            _advice(findings.more_to_judge(limit)),
            tr_message(findings.about_faults()),
        ]
        self.detail.setText(" ".join(filter(None, sentences)))
