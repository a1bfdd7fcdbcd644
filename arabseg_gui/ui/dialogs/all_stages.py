"""Every stage of the current word side by side, zooming together, as a figure for a paper."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QKeySequence, QMouseEvent, QPainter, QPaintEvent, QShortcut, QWheelEvent
from PySide6.QtWidgets import QDialog, QMenu, QSizePolicy, QSpinBox, QWidget

from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Colour, Stage
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.canvas.feature_drawing import PATH_KINDS, FeatureDrawing, diagonals_of, minima_of
from arabseg_gui.ui.canvas.overlays import Overlays
from arabseg_gui.ui.canvas.word_canvas import WordCanvas
from arabseg_gui.ui.canvas.word_scene import StagePicture, WordScene
from arabseg_gui.ui.dialogs.save_figure import ask_to_save_figure
from arabseg_gui.ui.figure.blocks import WIDTH, Block, Grid, Key, KeyEntry, Text
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.figure.word import WordPicture, conditions_of, key_of, key_of_colours
from arabseg_gui.ui.panels.inspector import why_no_trace
from arabseg_gui.ui.state.layers import CUTS, DIAGONALS, LETTERS, PATHS
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import is_right_to_left, tr, tr_noop

if TYPE_CHECKING:
    from arabseg_gui.methods.word_features import WordFeatures

_CAPTION = 20
_KEY_ROW = 14
_GAP = 8
_KEY_FONT_SIZES = (11, 10, 9, 8, 7)
_CENTRED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip
_ORIGINAL = tr_noop("Original")
_RESULT = tr_noop("The method's result")
_COLUMNS_ON_PAPER = (1, 2, 3, 4)
_TALLEST_GRID = 760
"""The greatest height of a saved figure's pictures and captions, so that the figure fits on a page."""
_LEAST_SHARE, _GREATEST_SHARE = 0.02, 20  # the zoom's limits: the width in view over the word's width


class FigureCell(NamedTuple):
    """One picture of the figure, with its caption and the key to its colours."""

    name: str
    scene: WordScene
    legend: Mapping[str, Colour]


def _feature_cells(features: "WordFeatures", word: Segmentation, angles: list[int]) -> list[FigureCell]:
    """Make the cells of the histograms and the paths. They are the same for every method."""
    grey_ink = np.where(word.owner >= 0, np.uint8(150), np.uint8(255))
    cells_to_pixels = np.eye(2, 3) * word.step  # an affine map that only scales
    background = Stage("", grey_ink, cells_to_pixels)

    def cell(name: str, drawing: FeatureDrawing, legend: dict[str, Colour]) -> FigureCell:
        scene = WordScene(None, word, Overlays(shown=frozenset(), features=drawing))
        scene.stage = StagePicture.of(background)
        return FigureCell(name, scene, legend)

    colours = {name: QColor(colour) for name, colour in PATH_KINDS.values()}
    path_key = {name: (each.red(), each.green(), each.blue()) for name, each in colours.items()}
    vertical = FeatureDrawing(diagonals_of(features, [90]), minima_of(features))
    return [
        cell(tr_noop("Vertical histogram"), vertical, legend={}),
        cell(DIAGONALS, FeatureDrawing(diagonals_of(features, angles)), legend={}),
        cell(PATHS, FeatureDrawing(paths=features.paths), legend=path_key),
    ]


def _caption(index: int, cell: FigureCell) -> str:
    """Write a cell's caption, such as "(a) Original". In Arabic, and after z, cells are numbered instead."""
    number = index + 1 if is_right_to_left() or index >= 26 else chr(ord("a") + index)
    return f"({number}) {tr(cell.name)}"


def _in_rows(widths: dict[str, int], room: float) -> list[list[str]]:
    """Break names of given widths into rows that fit the room."""
    rows: list[list[str]] = [[]]
    row_width = 0
    for name, width in widths.items():
        if rows[-1] and row_width + width > room:
            rows.append([])
            row_width = 0
        rows[-1].append(name)
        row_width += width
    return rows


class StageGrid(QWidget):
    """Paints the cells on white in either theme, all showing the same part of the image."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(tr("Stages"))
        self.setMinimumSize(320, 200)
        self.cells: list[FigureCell] = []
        self.columns = 0
        """The number of columns. With 0, the number that shows the word largest is used."""
        self._word_area = QRectF(0, 0, 1, 1)
        """The part of the image that holds the whole word."""
        self.area = self._word_area
        """The part of the image that is on show."""
        self._grabbed: QPointF | None = None

    def show_cells(self, cells: list[FigureCell], word_area: QRectF) -> None:
        self.cells = cells
        if word_area != self._word_area:
            self._word_area = word_area
            self.area = word_area
        self.update()

    def frames(self) -> list[QRectF]:
        """Return where each cell's picture goes. The cells follow the interface's direction."""
        if not self.cells:
            return []
        columns = self.columns or max(range(1, len(self.cells) + 1), key=self._scale_in_columns)
        width, height = self._frame_size(columns)
        row_height = height + self._room_under_frame()
        frames = []
        for index in range(len(self.cells)):
            row, column = divmod(index, columns)
            if self.isRightToLeft():
                column = columns - 1 - column
            frames.append(QRectF(_GAP + column * (width + _GAP), _GAP + row * row_height, width, height))
        return frames

    def _room_under_frame(self) -> int:
        if any(cell.legend for cell in self.cells):
            return _CAPTION + 2 * _KEY_ROW
        return _CAPTION

    def _frame_size(self, columns: int) -> tuple[float, float]:
        rows = math.ceil(len(self.cells) / columns)
        width = (self.width() - _GAP) / columns - _GAP
        height = (self.height() - _GAP) / rows - self._room_under_frame()
        return width, max(8, height)

    def _scale_in_columns(self, columns: int) -> float:
        """Return how large the whole word would be drawn with this many columns."""
        width, height = self._frame_size(columns)
        return min(width / self._word_area.width(), height / self._word_area.height())

    def block(self) -> Block:
        """Lay the cells out for a saved figure: in the user's columns, or the fewest that fit a page."""
        blocks = []
        for index, cell in enumerate(self.cells):
            caption = Text(_caption(index, cell), centred=True)
            key = Key(key_of_colours(cell.legend))
            blocks.append(Grid([WordPicture(cell.scene, self.area), caption, key], gap=2))
        if self.columns:
            return Grid(blocks, self.columns)
        for columns in _COLUMNS_ON_PAPER:
            grid = Grid(blocks, columns)
            if grid.height(WIDTH) <= _TALLEST_GRID:
                break
        return grid

    def _scale(self, frame: QRectF) -> float:
        return min(frame.width() / self.area.width(), frame.height() / self.area.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), Qt.GlobalColor.white)
            for index, (cell, frame) in enumerate(zip(self.cells, self.frames(), strict=True)):
                scale = self._scale(frame)
                view = QRectF(QPointF(), frame.size() / scale)
                view.moveCenter(self.area.center())
                painter.save()
                painter.setClipRect(frame, Qt.ClipOperation.IntersectClip)
                painter.translate(frame.topLeft() - view.topLeft() * scale)
                painter.scale(scale, scale)
                cell.scene.paint(painter, scale, view)
                painter.restore()
                painter.setPen(QColor(theme.LIGHT.border))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawRect(frame)
                self._draw_caption(painter, frame, _caption(index, cell))
                self._draw_key(painter, frame, cell.legend)

    def _use_font_size(self, painter: QPainter, pixels: int) -> None:
        font = self.font()
        font.setPixelSize(pixels)
        painter.setFont(font)

    def _draw_caption(self, painter: QPainter, frame: QRectF, caption: str) -> None:
        self._use_font_size(painter, 13)
        painter.setPen(QColor(theme.LIGHT.text))
        painter.drawText(QRectF(frame.left(), frame.bottom(), frame.width(), _CAPTION), _CENTRED, caption)

    def _draw_key(self, painter: QPainter, frame: QRectF, legend: Mapping[str, Colour]) -> None:
        """Draw the key under the caption, in the largest font at which it takes at most two rows."""
        for size in _KEY_FONT_SIZES:
            self._use_font_size(painter, size)
            widths = {name: painter.fontMetrics().horizontalAdvance(tr(name)) + 17 for name in legend}
            rows = _in_rows(widths, frame.width())
            if len(rows) <= 2:
                break
        row_height = 2 * _KEY_ROW / max(2, len(rows))
        for row, names in enumerate(rows):
            x = frame.center().x() - sum(widths[name] for name in names) / 2
            y = frame.bottom() + _CAPTION - 2 + row * row_height
            if self.isRightToLeft():
                names.reverse()
            for name in names:
                self._draw_key_entry(painter, QRectF(x, y, widths[name], _KEY_ROW), name, legend[name])
                x += widths[name]

    def _draw_key_entry(self, painter: QPainter, box: QRectF, name: str, colour: Colour) -> None:
        if self.isRightToLeft():
            swatch_x = box.right() - 10
            text_x = box.left() + 2
        else:
            swatch_x = box.left() + 2
            text_x = box.left() + 10
        painter.fillRect(QRectF(swatch_x, box.top() + 3, 8, 8), QColor(*colour))
        painter.drawText(QRectF(text_x, box.top(), box.width() - 12, box.height()), _CENTRED, tr(name))

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Zoom every cell, keeping the point under the pointer in its place."""
        frame = next((each for each in self.frames() if each.contains(event.position())), None)
        if frame is None:
            return
        factor = 1.0015 ** -event.angleDelta().y()
        share_of_word = self.area.width() * factor / self._word_area.width()
        if _LEAST_SHARE < share_of_word < _GREATEST_SHARE:
            pointer_in_image = self.area.center() + (event.position() - frame.center()) / self._scale(frame)
            corner = pointer_in_image + (self.area.topLeft() - pointer_in_image) * factor
            self.area = QRectF(corner, self.area.size() * factor)
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grabbed = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grabbed is not None and self.cells:
            shift = (self._grabbed - event.position()) / self._scale(self.frames()[0])
            self.area = self.area.translated(shift)
            self._grabbed = event.position()
            self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.area = self._word_area
        self.update()


class AllStages(QDialog):
    """Shows every stage of the current word. The last is the method's result, with the canvas's layers."""

    def __init__(self, session: Session, canvas: WordCanvas, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("All stages"))
        self._session = session
        self._canvas = canvas
        self._stages: list[FigureCell] = []
        self._hidden: set[str] = set()
        self._job: Job | None = None
        self.grid = StageGrid()
        self.message = widgets.label(role="muted")
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.columns = QSpinBox(minimum=0, maximum=12)
        self.columns.setSpecialValueText(tr("Automatic"))
        widgets.named(self.columns, tr("Columns"))
        self.columns.valueChanged.connect(self._show)
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list_stages)
        choose = widgets.button(tr("Stages"))
        choose.setMenu(self.menu)
        self.save = widgets.button(tr("Save as a figure…"), self._save, "image-outline", primary=True)
        bar = widgets.row(
            self.message, widgets.label(tr("Columns")), self.columns, choose, self.save, margin=8
        )
        bar.setStretch(0, 1)
        layout = widgets.column(self.grid, bar, spacing=0)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.resize(QSize(1280, 720).boundedTo(self.screen().availableSize() - widgets.WINDOW_FRAME))
        self._show_soon = widgets.CoalescingTimer(self, self._show, 30)
        canvas.overlaid.connect(self._show_soon.request)
        session.word_opened.connect(self._load_stages)
        session.analysed.connect(self._load_stages)
        QShortcut(QKeySequence("Ctrl+P"), self, self.save.click)
        session.layers.count_stage_views(1)
        self.finished.connect(lambda: session.layers.count_stage_views(-1))
        self.grid.setFocus()
        self._load_stages()

    def _load_stages(self) -> None:
        if self._job:
            self._job.cancel()
        stages = self._session.trace.stages if self._session.trace else []
        analysis = self._session.analysis
        segmentation = analysis.result if analysis else None
        features = analysis.features if analysis else None
        angles = self._session.settings.angles
        hint = tr("Scroll to zoom, drag to pan, double-click to fit.")
        self.message.setText(why_no_trace(self._session) or hint)

        def work(_: object) -> list[FigureCell]:
            cells = []
            for stage in stages:
                scene = WordScene(None, segmentation, Overlays(shown=frozenset()))
                scene.stage = StagePicture.of(stage, in_register=False)
                cells.append(FigureCell(stage.name, scene, stage.legend))
            if features and segmentation:
                cells += _feature_cells(features, segmentation, angles)
            return cells

        self._stages = []
        self._job = run_in_background(self, work, self._store_stages)

    def _store_stages(self, stages: list[FigureCell]) -> None:
        self._stages = stages
        self._show()

    def _cells(self) -> list[FigureCell]:
        content = self._canvas.content
        analysis = self._session.analysis
        if analysis is None:
            return []
        original = WordScene(content.picture, analysis.result, Overlays(shown=frozenset()))
        cells = [FigureCell(_ORIGINAL, original, {}), *self._stages]
        if analysis.recipe is None:  # in blind mode, or where the method failed
            return cells
        overlays = Overlays(shown=frozenset({LETTERS, CUTS}), confirmed=True)
        return [*cells, FigureCell(_RESULT, WordScene(content.picture, analysis.result, overlays), {})]

    def _show(self) -> None:
        if self._job and self._job.running:
            return
        self.grid.columns = self.columns.value()
        cells = [cell for cell in self._cells() if cell.name not in self._hidden]
        word_area = self._canvas.content.writing()
        for cell in cells:
            word_area = word_area.united(cell.scene.overlays.features.bounds())
        margin = 0.02 * word_area.width()
        self.grid.show_cells(cells, word_area.adjusted(-margin, -margin, margin, margin))
        self.save.setEnabled(bool(cells))

    def _list_stages(self) -> None:
        self.menu.clear()
        for cell in self._cells():
            action = self.menu.addAction(tr(cell.name), partial(self._toggle, cell.name))
            action.setCheckable(True)
            action.setChecked(cell.name not in self._hidden)

    def _toggle(self, name: str) -> None:
        if name in self._hidden:
            self._hidden.remove(name)
        else:
            self._hidden.add(name)
        self._show()

    def figure(self) -> Figure:
        key: dict[str, KeyEntry] = {}
        for cell in self.grid.cells:
            for entry in key_of(cell.scene.overlays):
                key[entry.text] = entry
        for cell in self.grid.cells:
            for name in cell.legend:  # these are already shown under their own picture
                key.pop(tr(name), None)
        return Figure(tr("All stages"), [self.grid.block()], list(key.values()), conditions_of(self._session))

    def _save(self) -> None:
        name = f"{Path(self._session.name).stem}-stages"
        ask_to_save_figure(self, self.figure(), name, self._session.settings, self._say_saved)

    def _say_saved(self, path: Path) -> None:
        self.message.setText(tr("Saved {path}.", path=path))
