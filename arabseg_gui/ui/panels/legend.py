"""The switches of the layers."""

from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QIcon, QImage, QPixmap
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLabel, QSlider, QWidget

from arabseg_gui.core.trace import Layer
from arabseg_gui.ui.canvas import key, overlays
from arabseg_gui.ui.canvas.feature_drawing import ANGLE_COLOURS, MINIMUM_COLOUR, PATH_KINDS
from arabseg_gui.ui.state.layers import (
    CONFIDENCE,
    CUTS,
    DIAGONALS,
    HISTOGRAM,
    KEPT,
    LETTERS,
    MINIMA,
    OUTCOMES,
    PATHS,
    REJECTED,
    SPANS,
)
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting, theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_BUILT_IN = {
    HISTOGRAM: ("#7db7bf", "square"),
    DIAGONALS: (ANGLE_COLOURS[45], "line"),
    MINIMA: (MINIMUM_COLOUR, "spike"),
    PATHS: (PATH_KINDS["top"][1], "line"),
    LETTERS: (theme.letter_colour(0).name(), "square"),
    CUTS: (painting.CUT_COLOUR, "line"),
    SPANS: (overlays.STRETCH_COLOUR, "square"),
    CONFIDENCE: (painting.DOUBT_COLOUR, "line"),
    OUTCOMES: painting.OUTCOME_MARKS["extra"],
    KEPT: (overlays.KEPT_COLOUR, "circle"),
    REJECTED: (overlays.REJECTED_COLOUR, "ring"),
}


def layer_swatch(layer: Layer) -> QImage:
    entry = key.layer_entry(layer)
    return key.swatch(entry.colour, entry.shape)


def legend_row(swatch: QImage, text: str) -> QHBoxLayout:
    picture = QLabel()
    picture.setPixmap(QPixmap.fromImage(swatch))
    return widgets.row(picture, widgets.label(text), None, spacing=4)


class LayerSwitches(QWidget):
    """Lists the built-in layers and the method's own, each with a switch and a slider for its opacity."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.boxes: dict[str, QCheckBox] = {}
        self.sliders: dict[str, QSlider] = {}
        self._method_switches = widgets.column(spacing=6)
        built_in_switches = [
            self._make_switch(name, key.swatch(*swatch)) for name, swatch in _BUILT_IN.items()
        ]
        buttons = widgets.row(
            widgets.button(tr("Show all"), session.layers.show_all),
            widgets.button(tr("Calm view"), session.layers.reset),
        )
        self.setLayout(
            widgets.column(buttons, *built_in_switches, self._method_switches, None, margin=12, spacing=6)
        )
        session.analysed.connect(self._list_layers)
        session.layers.changed.connect(self._update_switches)

    def _make_switch(self, name: str, swatch: QImage) -> QHBoxLayout:
        box = QCheckBox(tr(name))
        self.boxes[name] = box
        box.setIcon(QIcon(QPixmap.fromImage(swatch)))
        box.clicked.connect(partial(self._toggle, name))
        box.setMinimumWidth(80)
        slider = QSlider(Qt.Orientation.Horizontal)
        self.sliders[name] = slider
        slider.setRange(10, 100)
        slider.setFixedWidth(64)
        slider.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        widgets.named(slider, tr("Opacity of {layer}", layer=tr(name)))
        slider.valueChanged.connect(lambda percent: self.session.layers.set_opacity(name, percent / 100))
        line = widgets.row(box, slider)
        line.setStretch(0, 1)
        return line

    def _toggle(self, name: str, _checked: bool = False) -> None:
        self.session.layers.toggle(name)

    def showEvent(self, event: object) -> None:
        self._list_layers()

    def _list_layers(self) -> None:
        """Give each of the method's own layers a switch, after the switches of the built-in layers."""
        if not self.isVisible():
            return
        trace = self.session.trace
        trace_layers = trace.layers if trace else []
        layers = {layer.name: layer for layer in trace_layers if layer.name not in _BUILT_IN}
        layers_have_changed = list(self.boxes) != [*_BUILT_IN, *layers]
        if layers_have_changed:
            widgets.clear(self._method_switches)
            self.boxes = {name: self.boxes[name] for name in _BUILT_IN}
            for name, layer in layers.items():
                self._method_switches.addLayout(self._make_switch(name, layer_swatch(layer)))
        self._update_switches()

    def _update_switches(self) -> None:
        for name, box in self.boxes.items():
            box.setChecked(name in self.session.layers.shown)
            slider = self.sliders[name]
            with QSignalBlocker(slider):
                slider.setValue(round(100 * self.session.layers.opacity.get(name, 1)))
            slider.setEnabled(box.isChecked())
