"""The switches of the layers, which are also their legend."""

from functools import partial

from PySide6.QtGui import QColor, QIcon, QImage, QPixmap
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLabel, QWidget

from arabseg_gui.core.trace import Layer
from arabseg_gui.ui.canvas import overlays
from arabseg_gui.ui.state.layers import (
    CONFIDENCE,
    CUTS,
    DEFAULT_LAYERS,
    HISTOGRAM,
    KEPT,
    LETTERS,
    OUTCOMES,
    REJECTED,
    SPANS,
)
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting, theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

_SHAPES = {"points": "circle", "paths": "line", "regions": "square"}
_OWN = {
    LETTERS: (theme.LETTER_COLOURS[0], "square"),
    CUTS: (painting.CUT_COLOUR, "line"),
    SPANS: ("#c9ccd1", "square"),
    CONFIDENCE: (painting.DOUBT_COLOUR, "line"),
    OUTCOMES: painting.OUTCOME_MARKS["extra"],
    HISTOGRAM: ("#7db7bf", "square"),
    KEPT: (overlays.KEPT_COLOUR, "circle"),
    REJECTED: (overlays.REJECTED_COLOUR, "ring"),
}
OUTCOME_NAMES = {
    "correct": tr_noop("Correct"),
    "misplaced": tr_noop("Misplaced"),
    "missed": tr_noop("Missed"),
    "extra": tr_noop("Extra"),
}


def layer_swatch(layer: Layer) -> QImage:
    return painting.mark_image(QColor(*layer.colour), _SHAPES[layer.kind])


def legend_row(swatch: QImage, text: str) -> QHBoxLayout:
    picture = QLabel()
    picture.setPixmap(QPixmap.fromImage(swatch))
    return widgets.row(picture, widgets.label(text), None, spacing=4)


def every_layer(session: Session) -> frozenset[str]:
    return frozenset(_OWN) | {layer.name for layer in (session.trace.layers if session.trace else ())}


class LayerSwitches(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.boxes: dict[str, QCheckBox] = {}
        self._of_method = widgets.column(spacing=8)
        own = [self._switch(name, painting.mark_image(*swatch)) for name, swatch in _OWN.items()]
        key = [
            legend_row(painting.mark_image(*painting.OUTCOME_MARKS[outcome]), tr(name))
            for outcome, name in OUTCOME_NAMES.items()
        ]
        key.append(legend_row(painting.mark_image(painting.DOUBT_COLOUR, "line"), tr("Doubtful cut")))
        key.append(legend_row(painting.mark_image(theme.NOISE_COLOUR, "square"), tr("Noise")))
        buttons = widgets.row(
            widgets.button(tr("Show all"), lambda: session.layers.show_only(every_layer(session))),
            widgets.button(tr("Calm view"), lambda: session.layers.show_only(DEFAULT_LAYERS)),
        )
        heading = widgets.label(tr("Marks on the word"), "heading")
        self.setLayout(
            widgets.column(buttons, *own, self._of_method, heading, *key, None, margin=12, spacing=8)
        )
        session.analysed.connect(self._list_layers)
        session.layers.changed.connect(self._tick)
        self._list_layers()

    def _switch(self, name: str, swatch: QImage) -> QCheckBox:
        box = self.boxes[name] = QCheckBox(tr(name))
        box.setIcon(QIcon(QPixmap.fromImage(swatch)))
        box.clicked.connect(partial(self._toggle, name))
        return box

    def _toggle(self, name: str, _checked: bool = False) -> None:
        self.session.layers.toggle(name)

    def _list_layers(self) -> None:
        trace = self.session.trace
        layers = {layer.name: layer for layer in (trace.layers if trace else ()) if layer.name not in _OWN}
        if list(self.boxes) != [*_OWN, *layers]:
            widgets.clear(self._of_method)
            self.boxes = {name: self.boxes[name] for name in _OWN}
            for name, layer in layers.items():
                self._of_method.addWidget(self._switch(name, layer_swatch(layer)))
        self._tick()

    def _tick(self) -> None:
        for name, box in self.boxes.items():
            box.setChecked(name in self.session.layers.shown)
