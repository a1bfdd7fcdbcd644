"""The warning that some of the truth is a method's own work."""

from collections.abc import Mapping

from PySide6.QtWidgets import QFrame

from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr


def untouched(proposals: Mapping[str, int], cuts: int) -> str:
    """Say how many true cuts are unchanged proposals of each method. Return "" if there are none.

    `proposals` has those numbers by method, and `cuts` is the number of all true cuts.
    """
    sentences = []
    for method, count in proposals.items():
        sentence = tr(
            "True cuts that are untouched proposals of {method}: {count} of {cuts}. They favour it.",
            method=method,
            count=count,
            cuts=cuts,
        )
        sentences.append(sentence)
    return " ".join(sentences)


class BiasWarning(QFrame):
    """Shows that warning, whichever methods are scored. It is hidden while there is none."""

    def __init__(self) -> None:
        super().__init__()
        self._label = widgets.label(wrap=True)
        self.setProperty("role", "warning")
        self.setLayout(widgets.column(self._label, margin=8))
        self.hide()

    def warn(self, proposals: Mapping[str, int], cuts: int) -> None:
        self._label.setText(untouched(proposals, cuts))
        self.setVisible(bool(proposals))

    def text(self) -> str:
        return self._label.text()
