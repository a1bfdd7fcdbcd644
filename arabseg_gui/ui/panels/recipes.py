"""The methods and parameter sets that can be chosen for scoring.

Each has a key: a method's name, or a name after one of the prefixes below. A paper's method has two forms: as
this project adapted it, and as published.
"""

from dataclasses import replace

from PySide6.QtWidgets import QComboBox

from arabseg_gui.batch import parameter_sets
from arabseg_gui.batch.recipe import PUBLISHED, Recipe
from arabseg_gui.core.messages import Message
from arabseg_gui.methods.registry import CONTROLS, METHODS
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr_message

OVERRULED_AS_PUBLISHED = {"threshold": "otsu", "straighten": False}
"""The preprocessing that a paper's method uses as published, whatever is chosen."""

_SET = "set:"
_TUNED = "tuned:"
_PUBLISHED = "published:"


def _in_form(recipe: Recipe, published: bool) -> Recipe:
    """Return a copy of a recipe that runs as published, or else as this project adapted it."""
    params = {name: value for name, value in recipe.params.items() if name != "as_published"}
    if published:
        params["as_published"] = True
    return replace(recipe, params=params)


def forms(session: Session, method: str) -> dict[str, Recipe]:
    """Return a method's recipes by key, with its last parameters. A paper's method has both its forms."""
    last = session.methods.recipe_of(method)
    if method not in PUBLISHED:
        return {method: last}
    return {method: _in_form(last, False), _PUBLISHED + method: _in_form(last, True)}


def defaults_key(recipe: Recipe) -> str:
    """Return the key for a recipe's method and form, with the default parameters."""
    is_published = recipe.method in PUBLISHED and recipe.params.get("as_published")
    return _PUBLISHED + recipe.method if is_published else recipe.method


def _is_tuned(recipe: Recipe) -> bool:
    """Return whether a recipe sets any parameter, apart from the one that chooses its form."""
    if recipe.method in PUBLISHED:
        return bool(_in_form(recipe, False).params)
    return bool(recipe.params)


def current_key(session: Session) -> str:
    """Return the key of the main window's method, with the parameters that it has there."""
    recipe = session.methods.recipe
    return _TUNED + recipe.method if _is_tuned(recipe) else defaults_key(recipe)


def _method_recipes(session: Session) -> dict[str, Recipe]:
    """List each method with its defaults, then as published, and then as it was tuned in the main window."""
    recipes = {}
    for method in session.methods.names:
        last_recipe = session.methods.recipe_of(method)
        recipes[method] = replace(last_recipe, params={})
        if method in PUBLISHED:
            published = _in_form(recipes[method], True)
            recipes[_PUBLISHED + method] = replace(published, name=published.title)
        if _is_tuned(last_recipe):
            recipes[_TUNED + method] = replace(
                last_recipe, name=Message("{method}, tuned", method=last_recipe.title)
            )
    return recipes


def offered(session: Session) -> dict[str, str]:
    """Map the key of each recipe that can be scored to its title. The saved parameter sets come last."""
    methods = {key: tr_message(recipe.title) for key, recipe in _method_recipes(session).items()}
    return methods | {_SET + name: name for name in parameter_sets.names()}


def offer_in(box: QComboBox, session: Session, chosen: str | None = None) -> None:
    """Fill a drop-down with the recipes that can be scored, and select the one whose key is `chosen`.

    Without `chosen`, keep the present selection. If there is none, select the main window's recipe.
    """
    options = offered(session)
    key = chosen or box.currentData() or current_key(session)
    # A method's "tuned" entry disappears when the user resets its parameters. Select the plain method then.
    tuned_entry_is_gone = key.startswith(_TUNED) and key not in options
    if tuned_entry_is_gone:
        method = key.removeprefix(_TUNED)
        key = defaults_key(session.methods.recipe_of(method))
    widgets.set_options(box, options, key)


def benchmark_keys(session: Session) -> set[str]:
    """Return the keys of the built-in methods and controls with default parameters, also as published."""
    return {
        key
        for key, recipe in _method_recipes(session).items()
        if recipe.method in METHODS | CONTROLS and recipe.params in ({}, {"as_published": True})
    }


def recipe_for(session: Session, key: str) -> Recipe:
    """Return a key's recipe as it is scored. Raises ArabsegError for a set that cannot be used."""
    if key.startswith(_SET):
        recipe = parameter_sets.load(key.removeprefix(_SET))
    else:  # a key that is no longer offered gives the main window's recipe
        recipe = _method_recipes(session).get(key, session.methods.recipe)
    return recipe.with_text(session.methods.scores_use_text).for_scores()
