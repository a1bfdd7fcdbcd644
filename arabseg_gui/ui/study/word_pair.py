"""One word twice, side by side, zooming and panning together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QWidget

from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.ui.canvas.overlays import Mark
from arabseg_gui.ui.canvas.word_canvas import WordCanvas
from arabseg_gui.ui.figure.blocks import SMALL_SIZE, Block, Grid, KeyEntry, Text
from arabseg_gui.ui.figure.word import WordPicture, key_of, key_of_outcomes
from arabseg_gui.ui.state.layers import DEFAULT_LAYERS, SPANS
from arabseg_gui.ui.study.base_view import shortcut
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr


class Side(NamedTuple):
    """What one of the two canvases shows."""

    title: str = ""
    note: str = ""
    segmentation: Segmentation | None = None
    marks: tuple[Mark, ...] = ()


class WordPair(QWidget):
    """Shows one word on two canvases that zoom together."""

    def __init__(self) -> None:
        super().__init__()
        self.canvases = WordCanvas(), WordCanvas()
        self.titles = (widgets.label(role="strong"), widgets.label(role="strong"))
        self.notes = (widgets.one_line("muted"), widgets.one_line("muted"))
        self.canvases[0].link(self.canvases[1])
        layout = widgets.row(spacing=8)
        for canvas, title, note in zip(self.canvases, self.titles, self.notes, strict=True):
            canvas.setToolTip(tr("Scroll to zoom, drag to pan, double-click to fit."))
            canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            canvas.overlay(shown=DEFAULT_LAYERS - {SPANS})
            canvas.viewport().installEventFilter(self)
            title.setMaximumWidth(240)
            heading = widgets.row(title, note, spacing=10)
            heading.setStretch(1, 1)
            heading.setContentsMargins(4, 0, 4, 0)
            card = widgets.column(heading, canvas, margin=6)
            card.setStretch(1, 1)
            layout.addWidget(widgets.framed(card, "card"), 1)
        self.setLayout(layout)
        shortcut(self, partial(self.canvases[0].zoom_by, 1.25), "+", "=")
        shortcut(self, partial(self.canvases[0].zoom_by, 0.8), "-")
        shortcut(self, self.fit, "0")

    def show_sides(self, image: QImage | None, sides: Sequence[Side], keep_view: bool = False) -> None:
        for canvas, title, note, side in zip(self.canvases, self.titles, self.notes, sides, strict=True):
            if keep_view:
                canvas.overlay(segmentation=side.segmentation)
            else:
                canvas.show_word(image, side.segmentation)
            canvas.overlay(marks=side.marks)
            canvas.setAccessibleName(f"{side.title}: {side.note}")
            title.setText(side.title)
            note.setText(side.note)
            note.setToolTip(widgets.plain_tip(side.note))

    def block(self) -> Block:
        """Make both sides a part of a figure. It is empty while no word is on show."""
        if all(canvas.overlays.segmentation is None for canvas in self.canvases):
            return Grid([])
        titles = [Text(title.text(), bold=True) for title in self.titles]
        notes = [Text(note.text(), SMALL_SIZE) for note in self.notes]
        pictures = [WordPicture.of(canvas) for canvas in self.canvases]
        return Grid([*titles, *pictures, *notes], columns=2, gap=6)

    def key(self, outcomes: Mapping[str, str]) -> list[KeyEntry]:
        """List what is drawn on either side, for a figure's key. `outcomes` names the marks of cuts."""
        entries: dict[str, KeyEntry] = {}
        kinds: set[str] = set()
        for canvas in self.canvases:
            kinds.update(kind for kind, _ in canvas.overlays.marks)
            if canvas.overlays.segmentation is not None:
                for entry in key_of(replace(canvas.overlays, marks=())):
                    entries[entry.text] = entry
        marked = {kind: name for kind, name in outcomes.items() if kind in kinds}
        return [*entries.values(), *key_of_outcomes(marked)]

    def fit(self) -> None:
        for canvas in self.canvases:
            canvas.fit()

    def eventFilter(self, watched: object, event: QEvent) -> bool:
        if event.type() == QEvent.Type.MouseButtonDblClick:
            self.fit()
        return False
