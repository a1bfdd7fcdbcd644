"""Parameter dataclasses that describe themselves, for the form, the command line and saved sets."""

import dataclasses
import math
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message

T = TypeVar("T")

FILE_PARAMETERS = ("model", "word_list")
"""Their values are paths, or empty. Results identify such a file by its content, and reports by its name."""

_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class ParameterError(ArabsegError):
    pass


@dataclass(frozen=True)
class ParamSpec:
    name: str
    kind: type
    """bool, int, float or str."""
    default: Any
    label: str
    help: str
    low: float | None
    high: float | None
    choices: tuple[str, ...]
    only_if: tuple[str, bool] | None = None
    """Another parameter's name, and the value that it must have for this one to take effect."""
    advanced: bool = False
    """Whether the form hides it until asked."""

    def applies(self, params: Any) -> bool:
        """Tell whether a run with this instance of the dataclass uses the parameter."""
        if self.only_if is None:
            return True
        other_name, needed_value = self.only_if
        return bool(getattr(params, other_name) == needed_value)


def param(
    default: Any,
    label: str,
    help: str,
    low: float | None = None,
    high: float | None = None,
    *,
    only_if: tuple[str, bool] | None = None,
    advanced: bool = False,
) -> Any:
    """Declare a field of a parameter dataclass. A number needs its range; a `Literal` type gives choices."""
    facts = {"label": label, "help": help, "low": low, "high": high, "only_if": only_if, "advanced": advanced}
    return dataclasses.field(default=default, metadata=facts)


def describe(params_type: Any) -> list[ParamSpec]:
    """List the parameters of a dataclass, and check that each has a default and a simple type."""
    hints = typing.get_type_hints(params_type)
    specs = []
    for field in dataclasses.fields(params_type):
        hint = hints[field.name]
        choices = typing.get_args(hint) if typing.get_origin(hint) is Literal else ()
        kind = str if choices else hint
        if kind not in (bool, int, float, str) or field.default is dataclasses.MISSING:
            raise ParameterError(
                "{name} needs a default, and the type bool, int, float or str", name=field.name
            )
        defaults = {"label": field.name, "help": "", "low": None, "high": None}  # for a field without `param`
        metadata: dict[str, Any] = {**defaults, **field.metadata}
        specs.append(ParamSpec(field.name, kind, field.default, choices=choices, **metadata))
    return specs


def build(params_type: type[T], values: Mapping[str, Any]) -> T:
    """Make checked parameters from JSON values or command-line strings; the rest keep their defaults."""
    specs = {spec.name: spec for spec in describe(params_type)}
    if unknown := sorted(set(values) - set(specs)):
        raise ParameterError(
            "unknown parameter {name!r}; choose from {choices}",
            name=unknown[0],
            choices=", ".join(specs),
        )
    return params_type(**{name: _checked(specs[name], value) for name, value in values.items()})


def is_true(value: object) -> bool:
    return _BOOLEANS.get(str(value).lower(), False)


def _checked(spec: ParamSpec, value: Any) -> Any:
    """Convert a value to its parameter's type. Raises ParameterError if it is not allowed."""
    if spec.kind is bool:
        if str(value).lower() not in _BOOLEANS:
            raise ParameterError("{name} must be true or false, not {value!r}", name=spec.name, value=value)
        return is_true(value)
    if spec.kind is str:
        if spec.choices and value not in spec.choices:
            raise ParameterError(
                "{name} must be one of {choices}, not {value!r}",
                name=spec.name,
                choices=", ".join(spec.choices),
                value=value,
            )
        return str(value)
    return _checked_number(spec, value)


def _checked_number(spec: ParamSpec, value: Any) -> Any:
    """Convert a value to an int or a float. Raises ParameterError if it is no such number in the range."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan  # it fails the range check below
    low = -math.inf if spec.low is None else spec.low
    high = math.inf if spec.high is None else spec.high
    in_range = math.isfinite(number) and low <= number <= high
    right_kind = spec.kind is not int or number.is_integer()
    if not in_range or not right_kind:
        wanted = Message("a whole number" if spec.kind is int else "a number")
        raise ParameterError(
            "{name} must be {wanted} from {low:g} to {high:g}, not {value!r}",
            name=spec.name,
            wanted=wanted,
            low=low,
            high=high,
            value=value,
        )
    return spec.kind(number)
