"""`arabseg-cli params` and `clear-cache`."""

from argparse import Namespace

from arabseg_gui.batch import cache, parameter_sets
from arabseg_gui.cli.console import print_table
from arabseg_gui.cli.options import one_recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.params import ParamSpec, describe


def _allowed_values(spec: ParamSpec) -> str:
    if spec.choices:
        return ", ".join(spec.choices)
    if spec.kind is bool:
        return "true, false"
    if spec.kind is str:
        return "a file"
    return f"{spec.low} to {spec.high}"


def _parameter_rows(params: object, prefix: str = "") -> list[list[object]]:
    """Make a row of the table for each field of a dataclass of parameters."""
    rows: list[list[object]] = []
    for spec in describe(type(params)):
        rows.append([prefix + spec.name, getattr(params, spec.name), _allowed_values(spec), spec.help])
    return rows


def _show(options: Namespace) -> None:
    if options.name:
        options.recipes = [options.name]
    params, preprocessing = one_recipe(options).build()
    header = ["parameter", "value", "allowed", "meaning"]
    print_table([header, *_parameter_rows(params), *_parameter_rows(preprocessing, prefix="preprocessing.")])


def run(options: Namespace) -> int:
    if options.action == "show":
        _show(options)
    elif options.action == "list":
        for name in parameter_sets.names():
            print(name)
    elif not options.name:
        raise ArabsegError(f"params {options.action} needs the set's name")
    elif options.action == "save":
        parameter_sets.save(options.name, one_recipe(options))
    else:
        parameter_sets.delete(options.name)
    return 0


def clear_cache(_options: Namespace) -> int:
    cache.clear()
    return 0
