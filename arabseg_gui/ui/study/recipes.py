"""The methods and parameter sets that a view offers."""

from dataclasses import replace

from arabseg_gui.batch import parameter_sets
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.methods.registry import METHODS
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.i18n import tr

_SET, _DEFAULTS = "set:", "defaults:"


def offered(session: Session) -> dict[str, str]:
    """By key: each method as it was last tuned in the main window, its defaults, and the saved sets."""
    options = {}
    for method in METHODS:
        if session.settings.parameters.get(method):
            options[method] = tr("{method}, tuned", method=method)
            options[_DEFAULTS + method] = method
        else:
            options[method] = method
    return options | {_SET + name: name for name in parameter_sets.names()}


def defaults_key(method: str) -> str:
    return _DEFAULTS + method


def recipe_for(session: Session, key: str) -> Recipe:
    """Named as it is offered. Raises ArabsegError for a set that has gone or is damaged."""
    if key.startswith(_SET):
        return parameter_sets.load(key.removeprefix(_SET))
    recipe = session.settings.recipe(key.removeprefix(_DEFAULTS))
    if key.startswith(_DEFAULTS) or not recipe.params:
        return replace(recipe, params={})
    return replace(recipe, name=tr("{method}, tuned", method=key))
