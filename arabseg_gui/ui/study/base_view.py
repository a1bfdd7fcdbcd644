"""What every view has: a heading, controls, content or an empty state, and one job with its progress."""

from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QSizePolicy, QStackedWidget, QWidget

from arabseg_gui.core.errors import ArabsegError, Cancelled
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation.folder import Problem
from arabseg_gui.ui.background.long_task import LongTask
from arabseg_gui.ui.canvas.key import OUTCOME_NAMES
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.panels.conditions import left_out
from arabseg_gui.ui.panels.legend import legend_row
from arabseg_gui.ui.panels.long_task_bar import LongTaskBar
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.toolkit import errors, painting, theme, widgets
from arabseg_gui.ui.toolkit.focus import is_field
from arabseg_gui.ui.toolkit.i18n import tr

Action = tuple[str, Callable[[], object]]


def shortcut(owner: QWidget, run: Callable[[], object], *keys: str) -> None:
    """Bind keys while `owner` is visible. A held key does not repeat, so it cannot judge unseen words."""
    binding = QShortcut(owner)
    binding.setKeys([QKeySequence(key) for key in keys])
    binding.setAutoRepeat(False)
    binding.activated.connect(run)


def chooser(name: str, options: dict[str, str], chosen: Callable[[], object], letters: int = 13) -> QComboBox:
    """Make a drop-down that is wide enough for `letters`, and calls `chosen` after each change."""
    widget = widgets.choice(name, options)
    widget.setMinimumContentsLength(letters)
    widget.currentIndexChanged.connect(lambda: chosen())
    return widget


def captioned(widget: QWidget) -> QHBoxLayout:
    """Lay out a control after a label with its accessible name."""
    return widgets.row(widgets.label(widget.accessibleName(), "muted"), widget)


def legend(names: dict[str, str] | None = None) -> QWidget:
    """Make a legend: the mark of each outcome, with its name."""
    names = names or {kind: tr(name) for kind, name in OUTCOME_NAMES.items()}
    rows = []
    for kind, name in names.items():
        mark = painting.mark_image(*painting.OUTCOME_MARKS[kind])
        rows.append(legend_row(mark, name))
    key = widgets.framed(widgets.row(*rows, spacing=12))
    key.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
    return key


class EmptyState(QWidget):
    """Says why a view has nothing to show, and may offer a button."""

    def __init__(self) -> None:
        super().__init__()
        self._picture = QLabel()
        self._run: Callable[[], object] = lambda: None
        self.title = widgets.label(role="strong")
        self.text = widgets.label(role="muted", wrap=True)
        self.button = widgets.button("", lambda: self._run(), primary=True)
        self.button.hide()
        for label in (self._picture, self.title, self.text):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        button = widgets.row(None, self.button, None)
        self._extras = widgets.column()
        parts = (self._picture, self.title, self.text, self._extras, button)
        self.setLayout(widgets.column(None, *parts, None, margin=40, spacing=10))

    def add_before_button(self, widget: QWidget) -> None:
        self._extras.addWidget(widget)

    def say(self, icon: str, title: str, text: str = "", action: Action | None = None) -> None:
        self._picture.setPixmap(theme.icon(icon, "faint").pixmap(52, 52))
        self.title.setText(title)
        self.text.setText(text)
        self.button.setVisible(action is not None)
        if action:
            button_text, self._run = action
            self.button.setText(button_text)


class BaseView(QWidget):
    """The base of the Study views. A subclass fills `controls` and `content`, and has `load` and `clear`."""

    progressed = Signal()

    def __init__(self, context: StudyContext, purpose: str) -> None:
        super().__init__()
        self.context = context
        self.session = context.session
        self.purpose = purpose
        self.long_task: LongTask | None = None
        self.status = widgets.row()
        """Holds the job's progress bar; the window places it."""
        self.controls = widgets.row(spacing=12)
        self.content = QWidget()
        self.empty = EmptyState()
        self._stack = QStackedWidget()
        self._stack.addWidget(self.empty)
        self._stack.addWidget(self.content)
        self.setLayout(widgets.column(self.controls, self._stack, spacing=10))
        self._loaded_state: object = None
        self._stop_check = widgets.CoalescingTimer(self, self._report_if_cancelled, 0)

    def load(self) -> None:
        raise NotImplementedError

    def clear(self) -> None:
        """Forget everything that belongs to the folder."""
        raise NotImplementedError

    @property
    def state(self) -> object:
        return self.context.state

    def figure(self) -> Figure:
        """Make the figure that is saved as a picture. It is called only while there is content."""
        raise NotImplementedError

    @property
    def has_content(self) -> bool:
        return self._stack.currentWidget() is self.content

    def refresh_if_stale(self) -> None:
        """Reload if anything has changed. It is called only when the view comes on show."""
        if self.state != self._loaded_state:
            self.reload()

    def reload(self) -> None:
        self.stop()
        self._loaded_state = self.state
        try:
            self.load()
        except ArabsegError as error:
            self._show_error(error)

    def stop(self) -> None:
        """Cancel the job, without waiting for it to end."""
        if self.long_task:
            self.long_task.cancel()
            self.long_task.deleteLater()
        self.long_task = None
        widgets.clear(self.status)

    def reset(self) -> None:
        self.stop()
        self.clear()
        self._loaded_state = None
        self.show_empty("timer-sand", "")

    def restart(self) -> None:
        """Hide the content and load it again, as after a change of the controls."""
        self._stack.setCurrentWidget(self.empty)
        self.reload()

    def show_content(self, focus: QWidget | None = None) -> None:
        """Show the content in place of the empty state. Focus `focus`, unless the user is in a control."""
        if self.has_content:
            return
        self._stack.setCurrentWidget(self.content)
        focused = self.window().focusWidget()
        user_is_in_a_control = isinstance(focused, QComboBox) or is_field(focused)
        if focus and self.isVisible() and not user_is_in_a_control:
            focus.setFocus()

    def show_empty(self, icon: str, title: str, text: str = "", action: Action | None = None) -> None:
        self.empty.say(icon, title, text, action)
        self._stack.setCurrentWidget(self.empty)

    def show_no_truth(self, problems: Iterable[Problem] = (), fitted: int = 0) -> None:
        """Say that there is nothing to score. `fitted` is the number of words the model was trained on."""
        text = left_out(problems) or tr("Confirm or import some words, and methods can be scored on them.")
        if fitted:
            text = tr("Left out because the model was fitted on them: {count}.", count=fitted)
        self.show_empty("check-circle-outline", tr("No confirmed words to score"), text)

    def show_blind(self) -> None:
        text = tr("This view shows a method's cuts. Words seen here no longer count as labelled blind.")
        self.show_empty("eye-off-outline", tr("Blind mode is on"), text)

    def run(self, title: str, work: Callable[[Task], Any], done: Callable[[Any], object]) -> None:
        """Stop the view's last job and start a new one. The old content stays until the result arrives."""

        def attempt(task: Task) -> Any:
            try:
                return work(task)
            except Cancelled:
                raise
            except ArabsegError as error:
                return error

        def finish(result: Any) -> None:
            self.stop()
            if isinstance(result, ArabsegError):
                self._show_error(result)
            else:
                done(result)

        self.stop()
        self.long_task = LongTask(self)
        self.long_task.changed.connect(self.progressed)
        self.status.addWidget(LongTaskBar(self.long_task))
        if not self.has_content:
            self.show_empty("timer-sand", f"{title}…")
        self.long_task.start(title, attempt, finish, self._stop_check.request)

    def stopped(self) -> None:
        """Say that the job was cancelled, and offer to start again."""
        text = tr("Words that were already segmented are cached.")
        self.show_empty("pause-circle-outline", tr("Stopped"), text, (tr("Start again"), self.reload))

    def _report_if_cancelled(self) -> None:
        if self.long_task and not self.long_task.running:
            self.stop()
            self.stopped()

    def _show_error(self, error: ArabsegError) -> None:
        retry = tr("Start again"), self.reload
        self.show_empty("alert-outline", tr("This view cannot be shown"), errors.describe(error), retry)
