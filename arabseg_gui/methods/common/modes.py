"""The parameters that choose between a paper's method as published and the one with this project's rules."""

from typing import Any

from arabseg_gui.core.params import param

ADAPTED = ("as_published", False)
PUBLISHED = ("as_published", True)
"""For the `only_if` of a parameter that the other mode ignores."""


def as_published_param() -> Any:
    """Declare the parameter that runs a method as its paper describes it."""
    return param(
        False, "As published", "The paper's steps and thresholds, with what it leaves open filled in."
    )


def script_rules_param(help: str = "Undo cuts in tails and between the teeth of س and ص.") -> Any:
    """Declare the parameter that turns the rules in script.py on or off."""
    return param(True, "Rules of the script", help, only_if=ADAPTED)
