"""The row under the plot, which chooses its histogram and the angles of the diagonal ones."""

import math
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QButtonGroup, QFrame, QSizePolicy, QToolButton

from arabseg_gui.core.params import describe
from arabseg_gui.core.trace import Profile
from arabseg_gui.ui.canvas.feature_drawing import ANGLE_COLOURS
from arabseg_gui.ui.canvas.key import DIAGONAL_HISTOGRAMS
from arabseg_gui.ui.canvas.profile_plot import ProfilePlot
from arabseg_gui.ui.state.layers import HISTOGRAM, MINIMA
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_RERUN_MS = 60


def _make_switch(text: str) -> QToolButton:
    switch = QToolButton()
    switch.setText(text)
    switch.setCheckable(True)
    switch.setMinimumWidth(24)
    return switch


class HistogramBar(QFrame):
    """Offers the vertical histogram and the method's own. The choice is kept from word to word."""

    changed = Signal()
    """`names` or `shows_vertical` may have changed."""

    def __init__(self, session: Session, plot: ProfilePlot) -> None:
        super().__init__()
        self.session = session
        self.plot = plot
        self.names: list[str] = []
        self._chosen_name = ""
        self._dragged_threshold = ("", 0.0)
        self._switches = widgets.row(spacing=2)
        self.buttons = QButtonGroup(self)
        self.buttons.idClicked.connect(self._choose)
        self.reading = widgets.label(role="muted")
        self.reading.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.angles = {
            degrees: self._angle_switch(degrees, colour) for degrees, colour in ANGLE_COLOURS.items()
        }
        line = widgets.row(
            self._switches, self.reading, widgets.row(*self.angles.values(), spacing=2), spacing=10
        )
        line.setStretch(1, 1)
        line.setContentsMargins(8, 2, 8, 2)
        self.setLayout(line)
        self.setProperty("role", "band")
        self._rerun = widgets.CoalescingTimer(self, self._apply_dragged_threshold, _RERUN_MS)
        plot.threshold_dragged.connect(self._drag_threshold)
        plot.pointed.connect(self._show_value)
        session.word_opened.connect(self.refresh)
        session.analysed.connect(self.refresh)
        session.layers.changed.connect(self._show_layers)
        self._show_layers()
        self.refresh()

    @property
    def shows_vertical(self) -> bool:
        """Whether the first histogram is shown. It is, unless the user chose another that this word has."""
        return self._chosen_name not in self.names[1:]

    @property
    def _index(self) -> int:
        return 0 if self.shows_vertical else self.names.index(self._chosen_name)

    def _angle_switch(self, degrees: int, colour: str) -> QToolButton:
        switch = _make_switch(f"\u200e{degrees}°")
        switch.setIcon(QIcon(QPixmap.fromImage(painting.mark_image(colour, "line"))))
        switch.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        widgets.named(switch, tr("Diagonal histogram at {degrees}°", degrees=degrees))
        switch.clicked.connect(partial(self._toggle_angle, degrees))
        return switch

    def _toggle_angle(self, degrees: int, _checked: bool = False) -> None:
        self.session.layers.toggle_angle(degrees)

    def _profiles(self) -> list[Profile]:
        """List the histograms that the plot offers: the vertical one, then the method's own.

        The diagonal ones are left out, because they are drawn on the canvas.
        """
        analysis = self.session.analysis
        if analysis is None or analysis.features is None:
            return []
        vertical = analysis.features.vertical
        shown_already = {vertical.name, *DIAGONAL_HISTOGRAMS}
        others = [profile for profile in analysis.trace.profiles if profile.name not in shown_already]
        return [vertical, *others]

    def refresh(self) -> None:
        profiles = self._profiles()
        names = [profile.name for profile in profiles]
        # While the next word's result is on its way the plot stays, so that the canvas does not jump.
        awaits_result = self.session.loading and not names
        if names != self.names and not awaits_result:
            self._make_switches(names)
        profile = profiles[self._index] if profiles else None
        parameter = profile.parameter if profile else ""
        self.plot.show_profile(profile, self._limits(parameter))

    def _make_switches(self, names: list[str]) -> None:
        self.names = names
        for old in self.buttons.buttons():
            self.buttons.removeButton(old)
        widgets.clear(self._switches)
        for index, name in enumerate(names):
            switch = _make_switch(tr(name))
            self.buttons.addButton(switch, index)
            self._switches.addWidget(switch)
        self._show_layers()

    def _show_layers(self) -> None:
        layers = self.session.layers
        for number, button in enumerate(self.buttons.buttons()):
            button.setChecked(number == self._index)
            button.setVisible(HISTOGRAM in layers.shown)
        for degrees, switch in self.angles.items():
            switch.setChecked(degrees in layers.angles)
        minima_opacity = layers.opacity.get(MINIMA, 1) if MINIMA in layers.shown else 0
        self.plot.set_opacity(layers.opacity.get(HISTOGRAM, 1), minima_opacity)
        self.changed.emit()

    def _limits(self, parameter: str) -> tuple[float, float]:
        """Return the lowest and highest value to which a parameter's threshold can be dragged."""
        recipe = self.session.analysis.recipe if self.session.analysis else None
        if parameter and recipe:
            params, _preprocessing = recipe.build()
            for spec in describe(type(params)):
                if spec.name == parameter:
                    high = math.inf if spec.high is None else spec.high
                    return spec.low or 0.0, high
        return 0.0, math.inf

    def _choose(self, index: int) -> None:
        self._chosen_name = self.names[index]
        self._show_layers()
        self.refresh()

    def _show_value(self, value: float | None) -> None:
        self.reading.setText("" if value is None else tr("value {value:.3g}", value=value))

    def _drag_threshold(self, value: float) -> None:
        if self.plot.profile is not None:
            self._dragged_threshold = self.plot.profile.parameter, value
            self._rerun.request()

    def _apply_dragged_threshold(self) -> None:
        """Set the dragged threshold as the method's parameter, which makes the method run again."""
        analysis = self.session.analysis
        recipe = self.session.methods.recipe
        plot_is_of_chosen_method = analysis and analysis.recipe and analysis.recipe.method == recipe.method
        if plot_is_of_chosen_method:
            parameter, value = self._dragged_threshold
            changed = recipe.with_value(parameter, value)
            self.session.methods.use_recipe(replace(changed, name=""))  # it is no longer a saved set
