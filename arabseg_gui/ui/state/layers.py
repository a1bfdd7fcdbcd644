"""The layers that can be drawn over a word, and the user's choice of them in each workspace."""

from collections.abc import Iterable

from PySide6.QtCore import QObject, Signal

from arabseg_gui.ui.state.settings import Settings
from arabseg_gui.ui.toolkit.i18n import tr_noop

LETTERS, CUTS, SPANS = tr_noop("Letters"), tr_noop("Cuts"), tr_noop("Accepted spans")
CONFIDENCE, OUTCOMES = tr_noop("Confidence"), tr_noop("Errors of the method")
KEPT, REJECTED = tr_noop("Kept candidates"), tr_noop("Rejected candidates")
HISTOGRAM, DIAGONALS = tr_noop("Histograms"), tr_noop("Diagonal histograms")
MINIMA, PATHS = tr_noop("Local minima"), tr_noop("Guiding-pixel paths")
BUILT_IN_LAYERS = frozenset(
    {LETTERS, CUTS, SPANS, CONFIDENCE, OUTCOMES, KEPT, REJECTED, HISTOGRAM, DIAGONALS, MINIMA, PATHS}
)
DEFAULT_LAYERS = frozenset({LETTERS, CUTS, SPANS, OUTCOMES})
INSPECT_LAYERS = DEFAULT_LAYERS | {HISTOGRAM, MINIMA, PATHS, REJECTED}
SWITCHED_LAYERS = (HISTOGRAM, DIAGONALS, MINIMA, PATHS)
"""Facts about the word, whatever the method. Each has a switch on the toolbar."""

_EVERY = "*"
"""A name that "Show all" adds to `shown`. The layers of any later method are then shown too."""


class Layers(QObject):
    """Holds which layers are shown, how opaque they are, and the angles of the diagonal histograms.

    The two workspaces, Label and Inspect, each have their own layers on show.
    All are kept by name in the settings, so they outlast a change of word or method.
    """

    changed = Signal()
    workspace_changed = Signal()

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self._method_layers: set[str] = set()
        self._stage_view_count = 0
        self._is_first_launch = not settings.recent
        self.shown = self._stored_layers()

    @property
    def inspecting(self) -> bool:
        return self._settings.inspecting

    @property
    def needs_trace(self) -> bool:
        """Whether anything on show is drawn from the method's trace."""
        trace_layers = self.shown - DEFAULT_LAYERS - {CONFIDENCE, *SWITCHED_LAYERS}
        return self.inspecting or bool(trace_layers) or self._stage_view_count > 0

    def count_stage_views(self, change: int) -> None:
        """Note that a window with all the stages has opened (1) or closed (-1)."""
        self._stage_view_count += change
        self.changed.emit()

    def set_inspecting(self, inspecting: bool) -> None:
        """Go to the workspace Inspect, or else to Label."""
        if inspecting == self.inspecting:
            return
        self._settings.inspecting = inspecting
        self.shown = self._stored_layers()
        if _EVERY in self.shown:
            self.shown |= self._method_layers
        self.workspace_changed.emit()
        self.changed.emit()

    def _default_layers(self) -> frozenset[str]:
        return INSPECT_LAYERS if self.inspecting else DEFAULT_LAYERS

    def _stored_layers(self) -> frozenset[str]:
        names = self._settings.inspect_layers if self.inspecting else self._settings.layers
        if names is not None:
            return frozenset(names)
        if self._is_first_launch:  # show what the app can do
            return self._default_layers() | {HISTOGRAM, MINIMA}
        return self._default_layers()

    @property
    def opacity(self) -> dict[str, float]:
        """Each layer's opacity from 0 to 1; a layer that is not named is opaque."""
        return self._settings.opacity

    @property
    def angles(self) -> list[int]:
        """The angles of the diagonal histograms on show, in degrees."""
        return self._settings.angles if DIAGONALS in self.shown else []

    def show_only(self, names: frozenset[str]) -> None:
        self.shown = names
        if self.inspecting:
            self._settings.inspect_layers = sorted(names)
        else:
            self._settings.layers = sorted(names)
        self.changed.emit()

    def show_all(self) -> None:
        self.show_only(self.shown | BUILT_IN_LAYERS | self._method_layers | {_EVERY})

    def reset(self) -> None:
        self._settings.opacity = {}
        self.show_only(self._default_layers())

    def offer(self, names: Iterable[str]) -> None:
        """Register the layers of a method's trace. After "Show all", show them too."""
        new_names = set(names) - self._method_layers
        self._method_layers |= new_names
        if _EVERY in self.shown and new_names - self.shown:
            self.show_only(self.shown | new_names)

    def set_shown(self, name: str, shown: bool) -> None:
        if shown:
            self.show_only(self.shown | {name})
        elif name in BUILT_IN_LAYERS:
            self.show_only(self.shown - {name})
        else:
            self.show_only(self.shown - {name, _EVERY})

    def toggle(self, name: str) -> None:
        self.set_shown(name, name not in self.shown)

    def set_opacity(self, name: str, opacity: float) -> None:
        self._settings.opacity = self.opacity | {name: opacity}
        self.changed.emit()

    def toggle_angle(self, degrees: int) -> None:
        """Show or hide one diagonal histogram. The last one hidden stays stored, for the toolbar's switch."""
        angles = sorted({*self.angles} ^ {degrees}, reverse=True)
        if angles:
            self._settings.angles = angles
        self.set_shown(DIAGONALS, bool(angles))
