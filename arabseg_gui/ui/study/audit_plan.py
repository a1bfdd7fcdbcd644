"""The questions before an audit's sample is drawn: first the limit, and then a size that suits it."""

from PySide6.QtCore import QLocale, Qt
from PySide6.QtWidgets import QDoubleSpinBox, QSpinBox, QWidget

from arabseg_gui.evaluation import error_bound
from arabseg_gui.evaluation.audit import WHAT_IS_WRONG
from arabseg_gui.ui.study.base_view import captioned
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message


class LimitBox(QDoubleSpinBox):
    """A field for the limit on wrong words. It shows a percentage."""

    def __init__(self) -> None:
        super().__init__(minimum=0.1, maximum=100, decimals=1, singleStep=0.5, suffix="%")
        self.setLocale(QLocale.c())
        self.setKeyboardTracking(False)
        widgets.named(self, tr("Limit on wrong words"))

    @property
    def share(self) -> float:
        return round(self.value() / 100, 3)


class AuditPlan(QWidget):
    """Asks for the limit and the sample's size, and says what counts as wrong."""

    def __init__(self) -> None:
        super().__init__()
        self.limit = LimitBox()
        self.size_box = QSpinBox(minimum=1, maximum=100_000, singleStep=50)
        self.size_box.setLocale(QLocale.c())
        widgets.named(self.size_box, tr("Words to judge"))
        self.advice = widgets.label(wrap=True)
        rule = widgets.label(tr_message(WHAT_IS_WRONG), "muted", wrap=True)
        for label in (self.advice, rule):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        fields = widgets.row(None, captioned(self.limit), captioned(self.size_box), None, spacing=24)
        card = widgets.framed(widgets.column(fields, self.advice, rule, margin=16, spacing=12), "card")
        self.setLayout(widgets.column(card))
        self.limit.valueChanged.connect(self._suggest_size)
        self.size_box.valueChanged.connect(self._advise)

    def start_at(self, limit: float) -> None:
        self.limit.setValue(100 * limit)
        self._suggest_size()

    def _suggest_size(self) -> None:
        self.size_box.setValue(error_bound.suggested_size(self.limit.share))
        self._advise()

    def _advise(self) -> None:
        allowed = error_bound.errors_allowed(self.size_box.value(), self.limit.share)
        if allowed is None:
            self.advice.setText(tr("This sample is too small for that limit, even with no wrong word."))
            return
        self.advice.setText(
            tr(
                "To accept the surest three quarters of the words, the sample may have about {number} wrong "
                "among them. A larger sample allows more.",
                number=allowed,
            )
        )
