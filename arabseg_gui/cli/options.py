"""Making recipes from the options that the commands share. A recipe is a method with all its settings."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from arabseg_gui.batch import choosing
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.cli.console import note, progress_line
from arabseg_gui.cli.parser import PredictionsName
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.params import describe
from arabseg_gui.methods import registry
from arabseg_gui.methods.weights import load_model, read_record
from arabseg_gui.recognition.letter_classifiers import classifier_file
from arabseg_gui.truth.dataset import DataSet


def _with_classifier(recipe: Recipe, options: Namespace) -> Recipe:
    """Add the letter classifier that `--reader` names, after checking that its weights can be loaded."""
    if not options.reader:
        if options.reader_model:
            raise ArabsegError("--reader-model needs --reader")
        return recipe
    shipped_file = classifier_file(options.reader)
    load_model(options.reader_model or shipped_file, options.reader)
    model = str(options.reader_model.resolve()) if options.reader_model else None
    return replace(recipe, reader=options.reader, reader_model=model)


def _set_model(chosen: list[Recipe], model_users: list[Recipe], model: str) -> list[Recipe]:
    """Return the chosen recipes, with the model set in those that are among `model_users`."""
    return [recipe.with_value("model", model) if recipe in model_users else recipe for recipe in chosen]


def _with_model(chosen: list[Recipe], options: Namespace) -> list[Recipe]:
    """Give `--model` to the method or letter classifier that it was made for.

    A file that is not one of our models is given to the user's own methods that have a `model` parameter.
    """
    model = str(options.model)
    is_shipped = model in registry.shipped_models(registry.DEFAULT_METHOD) and not options.model.is_file()
    if is_shipped:
        made_for = registry.DEFAULT_METHOD
    else:
        model = str(options.model.resolve())
        try:
            made_for = read_record(options.model).get("method", "")
        except ArabsegError:
            custom_recipes = [recipe for recipe in chosen if not registry.is_built_in(recipe.method)]
            model_users = [recipe for recipe in custom_recipes if choosing.takes(recipe, "model")]
            if not model_users:
                raise
            return _set_model(chosen, model_users, model)
    model_users = [recipe for recipe in chosen if recipe.method == made_for]
    if made_for == options.reader:
        options.reader_model = options.model
    elif not model_users:
        raise ArabsegError(
            "the model {model} is for {method}; add --method or --reader {method}",
            model=options.model,
            method=made_for,
        )
    return _set_model(chosen, model_users, model)


def _parameter_values(options: Namespace) -> dict[str, str]:
    """Collect the values of `--param` and `--word-list`, by the parameter's name."""
    values = {}
    for setting in options.param:
        if "=" not in setting:
            raise ArabsegError("--param needs NAME=VALUE, not {setting!r}", setting=setting)
        name, value = setting.split("=", 1)
        values[name] = value
    word_list = options.word_list or values.get("word_list")
    if word_list:
        values["word_list"] = str(Path(word_list).resolve())  # a saved set must find it from anywhere
    return values


def _predictions(dataset: DataSet, source: str, options: Namespace) -> Recipe:
    from arabseg_gui.formats.predictions import read_predictions

    with progress_line(source) as task:
        recipe = read_predictions(dataset, source, options.jobs, task)
    for remark in recipe.remarks:
        note(f"{recipe.label}: {remark}")
    return recipe


def _named_recipes(options: Namespace, names: Sequence[str], dataset: DataSet | None) -> list[Recipe]:
    """Make one recipe for each method, parameter set or source of predictions, in the order given."""
    expanded_names: list[str] = []
    for name in names:
        if name == "all":
            expanded_names += registry.METHODS
        else:
            expanded_names.append(name)
    methods = choosing.named_recipes([name for name in names if not isinstance(name, PredictionsName)])
    chosen = []
    for name in dict.fromkeys(expanded_names):  # without repeats
        if isinstance(name, PredictionsName):
            assert dataset is not None
            chosen.append(_predictions(dataset, name, options))
        else:
            chosen.append(methods[name])
    return chosen


def _check_recipe(recipe: Recipe, values: dict[str, str]) -> None:
    """Raise ArabsegError for a bad value or model, and print a note on each value that has no effect."""
    recipe.describe()
    params, _ = recipe.build()
    for spec in describe(recipe.params_type):
        if spec.name in values and not spec.applies(params):
            note(f"{spec.name} has no effect on {recipe.title}")


def recipes(
    options: Namespace, dataset: DataSet | None = None, always: Sequence[Recipe] = ()
) -> list[Recipe]:
    """Return the recipes in `always`, and then those that the options name, with the options applied.

    Each recipe is checked here, so that a mistake is reported once and not for every image.
    """
    names = options.recipes or []
    if not names and not always:
        names = [registry.DEFAULT_METHOD]
    values = _parameter_values(options)
    named_recipes = _named_recipes(options, names, dataset)
    chosen = list(always) + [recipe for recipe in named_recipes if recipe not in always]
    chosen = choosing.with_values(chosen, values)
    if options.model:
        chosen = _with_model(chosen, options)
    chosen = [recipe.with_text(recipe.use_text or options.use_text) for recipe in chosen]
    chosen = [_with_classifier(recipe, options) for recipe in chosen]
    for recipe in chosen:
        _check_recipe(recipe, values)
    return choosing.distinctly_named(chosen)


def one_recipe(options: Namespace) -> Recipe:
    """Return the only recipe that the options name. Raises ArabsegError if there are more."""
    chosen = recipes(options)
    if len(chosen) == 1:
        return chosen[0]
    # A saved set of the user's own method needs `--method FILE.py` too, and the two count as one.
    first, second = chosen[:2]
    if len(chosen) == 2 and first.method == second.method and not registry.is_built_in(first.method):
        saved_sets = [recipe for recipe in chosen if recipe.name]
        if len(saved_sets) == 1:
            return saved_sets[0]
    raise ArabsegError("this command takes one method or parameter set")
