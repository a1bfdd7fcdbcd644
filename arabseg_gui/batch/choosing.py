"""Making recipes from the names and values that a user gives."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from arabseg_gui.batch import parameter_sets
from arabseg_gui.batch.recipe import PUBLISHED, Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.params import describe
from arabseg_gui.methods import registry, user_methods


def _is_parameter_set(name: str) -> bool:
    return name not in registry.METHODS and (name in parameter_sets.names() or name.endswith(".json"))


def method_path(file: str) -> str:
    return str(Path(file).expanduser().resolve())


def method_named(name: str) -> str:
    """Return the name that a recipe uses for a method. For a file, it is the full path.

    A user's method is also loaded here. Its code may run, since the user has asked for it by name.
    """
    if registry.is_built_in(name):
        return name
    if user_methods.is_file(name):
        name = method_path(name)
    elif name not in (installed := user_methods.installed()):
        raise ArabsegError(
            "unknown method or parameter set {name!r}; choose from {choices}, or give a .py file",
            name=name,
            choices=", ".join([*registry.METHODS, *registry.CONTROLS, *installed, *parameter_sets.names()]),
        )
    user_methods.load(name)
    return name


def named_recipes(names: Sequence[str]) -> dict[str, Recipe]:
    """Return the recipe of each named method or saved set. `all` stands for the six built-in methods."""
    expanded_names: list[str] = []
    for name in names:
        expanded_names += registry.METHODS if name == "all" else [name]
    # Load the methods first. A set may need a user's method that comes later in the list.
    methods = {name: Recipe(method_named(name)) for name in expanded_names if not _is_parameter_set(name)}
    return {name: methods.get(name) or parameter_sets.load(name) for name in expanded_names}


def benchmark_recipes() -> list[Recipe]:
    """List the six methods, the five papers' methods as published, and the control."""
    published = [Recipe(method, {"as_published": True}) for method in PUBLISHED]
    return [
        *map(Recipe, registry.METHODS),
        *(replace(recipe, name=recipe.title) for recipe in published),
        *map(Recipe, registry.CONTROLS),
    ]


def takes(recipe: Recipe, name: str) -> bool:
    """Say whether a recipe has a parameter of this name."""
    parameter_names = (spec.name for spec in describe(recipe.params_type))
    return name.startswith("preprocessing.") or name in parameter_names


def with_values(recipes: Sequence[Recipe], values: Mapping[str, Any]) -> list[Recipe]:
    """Set each value in the recipes that have such a parameter."""
    for name, value in values.items():
        # If no recipe has the parameter, set it in all. `build` then fails, and lists the valid names.
        receivers = [recipe for recipe in recipes if takes(recipe, name)] or recipes
        recipes = [recipe.with_value(name, value) if recipe in receivers else recipe for recipe in recipes]
    return list(recipes)


def distinctly_named(recipes: Iterable[Recipe]) -> list[Recipe]:
    """Add a number to the recipes that share a label, so that a table can tell them apart."""
    named_recipes = []
    label_counts = Counter[str]()
    for recipe in recipes:
        label_counts[recipe.label] += 1
        number = label_counts[recipe.label]
        named_recipes.append(recipe if number == 1 else replace(recipe, name=f"{recipe.label} ({number})"))
    return named_recipes
