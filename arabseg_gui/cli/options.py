"""From the shared options to recipes."""

from argparse import Namespace
from dataclasses import replace

from arabseg_gui.batch import parameter_sets
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.params import describe
from arabseg_gui.methods import registry
from arabseg_gui.methods.weights import load_model, read_record
from arabseg_gui.recognition.readers import reader_file


def named_recipe(name: str) -> Recipe:
    """A method with its defaults, or a saved set."""
    if name in registry.METHODS:
        return Recipe(name)
    if name in parameter_sets.names() or name.endswith(".json"):
        return parameter_sets.load(name)
    known = ", ".join([*registry.METHODS, *parameter_sets.names()])
    raise ArabsegError(f"unknown method or parameter set {name!r}; choose from {known}")


def _takes(recipe: Recipe, name: str) -> bool:
    own = (spec.name for spec in describe(registry.params_type(recipe.method)))
    return name.startswith("preprocessing.") or name in own


def _with_reader(recipe: Recipe, options: Namespace) -> Recipe:
    if not options.reader:
        if options.reader_model:
            raise ArabsegError("--reader-model needs --reader")
        return recipe
    shipped = reader_file(options.reader)
    load_model(options.reader_model or shipped, options.reader)
    model = str(options.reader_model.resolve()) if options.reader_model else None
    return replace(recipe, reader=options.reader, reader_model=model)


def _with_model(chosen: list[Recipe], options: Namespace) -> list[Recipe]:
    name = str(options.model)
    if not options.model.is_file():
        offering = [recipe for recipe in chosen if name in registry.shipped_models(recipe.method)]
        if offering:
            return [recipe.with_value("model", name) if recipe in offering else recipe for recipe in chosen]
        if name in registry.shipped_models(registry.DEFAULT_METHOD):
            raise ArabsegError(f"the model {name} is for {registry.DEFAULT_METHOD}; add it with --method")
    method = read_record(options.model).get("method")
    if all(recipe.method != method for recipe in chosen):
        raise ArabsegError(f"the model {options.model} is for {method}; add --method or --reader {method}")
    path = str(options.model.resolve())
    return [recipe.with_value("model", path) if recipe.method == method else recipe for recipe in chosen]


def recipes(options: Namespace) -> list[Recipe]:
    """Checked, so that a mistake is reported once and not for every image."""
    given = options.recipes or [registry.DEFAULT_METHOD]
    names = [name for item in given for name in (registry.METHODS if item == "all" else [item])]
    chosen = [named_recipe(name) for name in dict.fromkeys(names)]
    for setting in options.param:
        name, equals, value = setting.partition("=")
        if not equals:
            raise ArabsegError(f"--param needs NAME=VALUE, not {setting!r}")
        # Where no method takes it, all are given it, so that `build` names the choices.
        takers = [recipe for recipe in chosen if _takes(recipe, name)] or chosen
        chosen = [recipe.with_value(name, value) if recipe in takers else recipe for recipe in chosen]
    is_file = options.model and options.model.is_file()
    if is_file and options.reader and read_record(options.model).get("method") == options.reader:
        options.model, options.reader_model = None, options.model
    if options.model:
        chosen = _with_model(chosen, options)
    chosen = [
        _with_reader(replace(item, use_text=item.use_text or options.use_text), options) for item in chosen
    ]
    for recipe in chosen:
        recipe.model_files()
    return chosen


def one_recipe(options: Namespace) -> Recipe:
    first, *others = recipes(options)
    if others:
        raise ArabsegError("this command takes one method or parameter set")
    return first
