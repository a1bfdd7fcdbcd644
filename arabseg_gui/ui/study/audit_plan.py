"""The questions before an audit's sample is drawn: first the limit, and then a size that suits it."""

from PySide6.QtCore import QEvent, QLocale, Qt
from PySide6.QtGui import QKeyEvent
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

    def event(self, event: QEvent) -> bool:
        """Leave the keys for undo and redo to the view's shortcuts. A field would keep them for its text."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            has_ctrl = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
            if has_ctrl and event.key() in (Qt.Key.Key_Z, Qt.Key.Key_Y):
                event.ignore()
                return True
        return super().event(event)


class AuditPlan(QWidget):
    """Asks for the limit and the sample's size, and says what counts as wrong."""

    def __init__(self) -> None:
        super().__init__()
        self.word_count: int | None = None
        """About how many unchecked words the folder has, if that is known. No more are suggested."""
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
        size = error_bound.suggested_size(self.limit.share)
        self.size_box.setValue(min(size, self.word_count or size))
        self._advise()

    def _advise(self) -> None:
        if self.word_count and self.size_box.value() >= self.word_count:
            self.advice.setText(
                tr("You would judge all the unchecked words, about {number}.", number=self.word_count)
            )
            return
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
