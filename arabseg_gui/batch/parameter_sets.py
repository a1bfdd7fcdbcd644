"""Recipes saved by name, which the window and the command line share."""

import dataclasses
from pathlib import Path
from urllib.parse import unquote

import msgspec
from platformdirs import user_config_path

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import safe_name, write_atomically
from arabseg_gui.core.messages import Message
from arabseg_gui.core.text_files import read_text
from arabseg_gui.methods import registry, user_methods

_MAX_NAME = 60


def folder() -> Path:
    return user_config_path("arabseg-gui", appauthor=False) / "parameter-sets"


def _path(name: str) -> Path:
    return folder() / f"{safe_name(name)}.json"


def names() -> list[str]:
    return sorted(unquote(file.stem) for file in folder().glob("*.json"))


def save(name: str, recipe: Recipe) -> None:
    """Store a recipe, replacing any set of that name. Raises ArabsegError."""
    if not name.strip() or len(name) > _MAX_NAME or registry.is_built_in(name):
        raise ArabsegError(
            "a parameter set needs a name of 1 to {count} characters that is not a method's", count=_MAX_NAME
        )
    if not recipe.is_computed:
        raise ArabsegError("predictions have no parameters to save")
    recipe.build()
    data = msgspec.json.encode(dataclasses.replace(recipe, name=name))
    try:
        folder().mkdir(parents=True, exist_ok=True)
        write_atomically(_path(name), msgspec.json.format(data))
    except OSError as error:
        raise ArabsegError("the parameter set cannot be saved: {cause}", cause=error) from error


def load(name: str) -> Recipe:
    """Read a set, given its name or the path of its file. Raises ArabsegError."""
    if name in names():
        path = _path(name)
    elif name.endswith(".json") and Path(name).is_file():
        path = Path(name)
    else:
        raise ArabsegError(
            "there is no parameter set {name!r}; saved sets: {choices}",
            name=name,
            choices=", ".join(names()) or Message("none"),
        )
    try:
        recipe = msgspec.json.decode(read_text(path), type=Recipe)
        if not (registry.is_built_in(recipe.method) or user_methods.is_loaded(recipe.method)):
            raise ArabsegError(
                "it is for the method {method}, which runs only once you name it yourself",
                method=recipe.method,
            )
        recipe.build()
    except (msgspec.DecodeError, ArabsegError, TypeError) as error:
        raise ArabsegError(
            "the parameter set {name!r} cannot be used: {cause}", name=name, cause=error
        ) from error
    return dataclasses.replace(recipe, name=unquote(path.stem))


def delete(name: str) -> None:
    try:
        _path(name).unlink()
    except OSError as error:
        raise ArabsegError(
            "the parameter set {name!r} cannot be deleted: {cause}", name=name, cause=error
        ) from error
