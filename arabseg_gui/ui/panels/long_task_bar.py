"""The progress of the window's long job, with the time left and a cancel button."""

from PySide6.QtWidgets import QProgressBar, QWidget

from arabseg_gui.ui.background.long_task import LongTask
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message


class LongTaskBar(QWidget):
    """Shows the long task's progress, the time left and a cancel button."""

    def __init__(self, long_task: LongTask) -> None:
        super().__init__()
        self._long_task = long_task
        self.text = widgets.label()
        self.bar = QProgressBar()
        self.bar.setTextVisible(False)
        self.bar.setFixedWidth(130)
        self.bar.setAccessibleName(tr("Progress"))
        self.cancel = widgets.icon_button("close", tr("Cancel"), long_task.cancel)
        self.cancel.setFixedSize(20, 20)
        self.setLayout(widgets.row(self.text, self.bar, self.cancel))
        long_task.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        long_task = self._long_task
        parts = [long_task.title, tr_message(long_task.message)]
        if (left := long_task.seconds_left) is not None:
            parts.append(tr("{time} left", time=f"{int(left) // 60}:{int(left) % 60:02}"))
        self.text.setText("  ·  ".join(filter(None, parts)))
        self.bar.setRange(0, 1000 if long_task.fraction else 0)
        self.bar.setValue(round(1000 * long_task.fraction))
        self.setHidden(not long_task.running)
