"""A form built from a dataclass of parameters."""

import contextlib
import math
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QLocale, QObject, Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QFileDialog,
    QGridLayout,
    QLineEdit,
    QToolButton,
    QWidget,
)

from arabseg_gui.core.params import FILE_PARAMETERS, ParamSpec, is_true
from arabseg_gui.methods import registry
from arabseg_gui.methods.interface import ShippedModel
from arabseg_gui.training.training_process import models_folder
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_BROWSE = "\0"


def _licence_note(model: ShippedModel) -> str:
    if model.commercial_use:
        return ""
    return tr("For non-commercial use only: it learned from the AHAWP data set (CC BY-NC 3.0).")


def _step_exponent(span: float, default: float) -> int:
    """Choose the exponent n for a number field's step of 10**n.

    The step is at most a 20th of the field's range (`span`), and at most its default value.
    """
    step = span / 20
    if default:
        step = min(step, abs(default))
    return math.floor(math.log10(step)) if step else 0


class ParameterForm(QWidget):
    """A field for each parameter. It hides those that the mode ignores, and folds the advanced ones away."""

    changed = Signal(str, object)
    """A parameter's name and its new value."""

    def __init__(self, specs: list[ParamSpec], method: str = "") -> None:
        """Make the fields, offering the models of `method`."""
        super().__init__()
        self._specs = specs
        self._method = method
        self._labels: dict[str, QWidget] = {}
        self.fields: dict[str, QWidget] = {}
        self._setters: dict[str, Callable[[Any], object]] = {}
        self._defaults = {spec.name: spec.default for spec in specs}
        self.licence = widgets.label(role="muted", wrap=True)
        self.licence.hide()
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(0, 1)
        self._values: Mapping[str, Any] = {}
        self.more = QToolButton()
        self.more.setText(tr("Tuning"))
        self.more.setCheckable(True)
        self.more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.more.toggled.connect(self._show_fields)
        basic = [spec for spec in specs if not spec.advanced]
        advanced = [spec for spec in specs if spec.advanced]
        for spec in basic:
            self._add_row(grid, spec)
        if advanced:
            grid.addLayout(widgets.row(self.more, None), grid.rowCount(), 0, 1, 2)
        for spec in advanced:
            self._add_row(grid, spec)

    def _add_row(self, grid: QGridLayout, spec: ParamSpec) -> None:
        row = grid.rowCount()
        field = self._make_field(spec)
        self.fields[spec.name] = field
        widgets.named(field, tr(spec.label), tr(spec.help))
        field.installEventFilter(self)
        if spec.kind is bool:  # a check box carries its own label
            grid.addWidget(field, row, 0, 1, 2)
            return
        label = widgets.label(tr(spec.label), wrap=True)
        self._labels[spec.name] = label
        label.setToolTip(field.toolTip())
        field.setFixedWidth(124 if spec.kind is str else 84)
        grid.addLayout(widgets.row(label, field), row, 0, 1, 2)
        if spec.name == "model":
            grid.addWidget(self.licence, row + 1, 0, 1, 2)

    def show_values(self, values: Mapping[str, Any]) -> None:
        """Fill the fields. Those that are not given go back to their defaults."""
        self.blockSignals(True)
        for name, show in self._setters.items():
            with contextlib.suppress(TypeError, ValueError):  # the run reports a bad value
                show(values.get(name, self._defaults[name]))
        self.blockSignals(False)
        self._values = values
        if any(spec.advanced and values.get(spec.name, spec.default) != spec.default for spec in self._specs):
            self.more.setChecked(True)  # unfold, so that no changed value is hidden
        self._show_fields()

    def disable(self, names: Collection[str]) -> None:
        """Grey out some fields, and enable the others."""
        for name, widget in (*self.fields.items(), *self._labels.items()):
            widget.setEnabled(name not in names)

    def _show_fields(self) -> None:
        closed = "chevron-left" if self.isRightToLeft() else "chevron-right"
        self.more.setIcon(theme.icon("chevron-down" if self.more.isChecked() else closed, "muted"))
        for spec in self._specs:
            is_folded_away = spec.advanced and not self.more.isChecked()
            shown = self._applies(spec) and not is_folded_away
            self.fields[spec.name].setVisible(shown)
            if spec.name in self._labels:
                self._labels[spec.name].setVisible(shown)

    def _applies(self, spec: ParamSpec) -> bool:
        """Return whether a parameter has any effect. Some have it only while another is on, or off."""
        if not spec.only_if:
            return True
        switch_name, must_be_on = spec.only_if
        switch_value = self._values.get(switch_name, self._defaults.get(switch_name, False))
        return is_true(switch_value) == must_be_on

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Keep the list of models up to date, and let the wheel change only a field that has the focus."""
        is_about_to_be_used = event.type() in (QEvent.Type.Enter, QEvent.Type.FocusIn)
        if is_about_to_be_used and watched is self.fields.get("model"):
            # Showing the chosen model again refills the drop-down, so newly trained models appear in it.
            self._setters["model"](watched.property("chosen"))
        # Scrolling the form must not change whichever value passes under the pointer.
        if event.type() == QEvent.Type.Wheel and isinstance(watched, QWidget) and not watched.hasFocus():
            event.ignore()
            return True
        return False

    def _make_field(self, spec: ParamSpec) -> QWidget:
        """Make the widget for one parameter, and store in `_setters` how to show a value in it."""
        if spec.kind is bool:
            box = QCheckBox(tr(spec.label))
            box.toggled.connect(lambda value: self.changed.emit(spec.name, value))
            self._setters[spec.name] = box.setChecked
            return box
        if spec.kind is not str:
            return self._number_field(spec)
        if spec.name in FILE_PARAMETERS:
            return self._file_field(spec)
        if not spec.choices:
            line = QLineEdit()
            line.editingFinished.connect(lambda: self.changed.emit(spec.name, line.text()))
            self._setters[spec.name] = line.setText
            return line
        options = {value: tr(value) for value in spec.choices}
        menu = widgets.choice(tr(spec.label), options)
        menu.currentIndexChanged.connect(lambda: self.changed.emit(spec.name, menu.currentData()))
        self._setters[spec.name] = lambda value: widgets.set_options(menu, options, value)
        return menu

    def _number_field(self, spec: ParamSpec) -> QWidget:
        low = -1e6 if spec.low is None else spec.low
        high = 1e6 if spec.high is None else spec.high
        exponent = _step_exponent(high - low, spec.default)
        spin = QDoubleSpinBox()
        spin.setLocale(QLocale.c())
        spin.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        spin.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        spin.setKeyboardTracking(False)
        if spec.kind is int:
            spin.setDecimals(0)
            spin.setSingleStep(max(1, 10**exponent))
        else:
            spin.setDecimals(max(2, 1 - exponent))
            spin.setSingleStep(10.0**exponent)
        spin.setRange(low, high)
        spin.valueChanged.connect(
            lambda value: self.changed.emit(spec.name, spec.kind(round(value, spin.decimals())))
        )
        self._setters[spec.name] = lambda value: spin.setValue(float(value))
        return spin

    def _models(self) -> dict[str, str]:
        """List the models as {value: title}: the default under "", the other shipped ones, the user's own."""
        if not registry.is_built_in(self._method):
            return {"": tr("None")}
        shipped = registry.shipped_models(self._method)
        installed = [name for name, model in shipped.items() if model.path.is_file()]
        options = {"": tr("Shipped")}
        for name in installed:
            is_default = name == installed[0]
            value = "" if is_default else name
            if shipped[name].commercial_use:
                options[value] = name
            else:
                options[value] = tr("{name} (non-commercial use only)", name=name)
        for path in sorted(models_folder(self._method).glob("[!.]*")):
            options[str(path)] = path.stem
        return options

    def _file_field(self, spec: ParamSpec) -> QWidget:
        """Make a drop-down for a parameter that names a file. For "model", it lists the known models."""
        menu = widgets.choice(tr(spec.label), {})
        is_model = spec.name == "model"

        def show(chosen: str) -> None:
            """Refill the drop-down, select the model or path `chosen`, and show its licence note, if any."""
            options = self._models() if is_model else {"": tr("None")}
            # The default model is listed under the value "", but `chosen` may be that model's name.
            names_the_default = chosen == options[""]
            option = "" if names_the_default else chosen
            if option not in options:
                options[option] = Path(option).stem
            widgets.set_options(menu, options | {_BROWSE: tr("Choose a file…")}, option)
            menu.setProperty("chosen", chosen)
            if is_model and registry.is_built_in(self._method):
                model = registry.shipped_models(self._method).get(chosen)
                self.licence.setText(_licence_note(model) if model else "")
                self.licence.setVisible(bool(self.licence.text()))

        def choose() -> None:
            path = menu.currentData()
            if path == _BROWSE:
                picked_path, _ = QFileDialog.getOpenFileName(self, tr(spec.label))
                path = picked_path or menu.property("chosen")  # after Cancel, keep the earlier choice
            show(path)
            self.changed.emit(spec.name, path)

        menu.activated.connect(choose)
        self._setters[spec.name] = show
        return menu
