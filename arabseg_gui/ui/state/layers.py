"""The layers that can be drawn over a word."""

from PySide6.QtCore import QObject, Signal

from arabseg_gui.ui.state.settings import Settings
from arabseg_gui.ui.toolkit.i18n import tr_noop

LETTERS, CUTS, SPANS = tr_noop("Letters"), tr_noop("Cuts"), tr_noop("Accepted spans")
CONFIDENCE, OUTCOMES = tr_noop("Confidence"), tr_noop("Errors of the method")
KEPT, REJECTED = tr_noop("Kept candidates"), tr_noop("Rejected candidates")
HISTOGRAM = tr_noop("Histograms")
DEFAULT_LAYERS = frozenset({LETTERS, CUTS, SPANS, HISTOGRAM, OUTCOMES})


class Layers(QObject):
    """Holds which layers are shown, by name, and keeps that in the settings."""

    changed = Signal()

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self.shown = DEFAULT_LAYERS if settings.layers is None else frozenset(settings.layers)

    def show_only(self, names: frozenset[str]) -> None:
        self.shown, self._settings.layers = names, sorted(names)
        self.changed.emit()

    def set_shown(self, name: str, shown: bool) -> None:
        self.show_only(self.shown | {name} if shown else self.shown - {name})

    def toggle(self, name: str) -> None:
        self.show_only(self.shown ^ {name})
