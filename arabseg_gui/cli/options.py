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


def _with_classifier(recipe: Recipe, classifier: str | None, weights: Path | None) -> Recipe:
    """Add the letter classifier that `--reader` names, after checking that its weights can be loaded."""
    if not classifier:
        if weights:
            raise ArabsegError("--reader-model needs --reader")
        return recipe
    shipped_file = classifier_file(classifier)
    load_model(weights or shipped_file, classifier)
    model = str(weights.resolve()) if weights else None
    return replace(recipe, reader=classifier, reader_model=model)


def _names_shipped_model(model: Path) -> bool:
    """Say whether `--model` is the name of a model that comes with the program, and not a file."""
    return str(model) in registry.shipped_models(registry.DEFAULT_METHOD) and not model.is_file()


def _custom_model_users(chosen: list[Recipe]) -> list[Recipe]:
    """List the recipes of the user's own methods that have a `model` parameter."""
    custom_recipes = [recipe for recipe in chosen if not registry.is_built_in(recipe.method)]
    return [recipe for recipe in custom_recipes if choosing.takes(recipe, "model")]


def _model_made_for(model: Path, chosen: list[Recipe]) -> str | None:
    """Return the name of the method or letter classifier that a model was made for.

    A file that is not one of our models raises ArabsegError. But if one of the user's own methods takes a
    model, the file may be for that method, and the result is None.
    """
    if _names_shipped_model(model):
        return registry.DEFAULT_METHOD
    try:
        return str(read_record(model).get("method", ""))
    except ArabsegError:
        if not _custom_model_users(chosen):
            raise
    return None


def _with_model(chosen: list[Recipe], model: Path, made_for: str | None) -> list[Recipe]:
    """Set the model in the recipes of the method `made_for`. None stands for the user's own methods."""
    if made_for is None:
        model_users = _custom_model_users(chosen)
    else:
        model_users = [recipe for recipe in chosen if recipe.method == made_for]
    value = str(model) if _names_shipped_model(model) else str(model.resolve())
    return [recipe.with_value("model", value) if recipe in model_users else recipe for recipe in chosen]


def _with_models_and_classifier(chosen: list[Recipe], options: Namespace) -> list[Recipe]:
    """Apply `--model`, `--reader` and `--reader-model`. `--model` may be for a method or the classifier."""
    classifier_weights = options.reader_model
    if options.model:
        made_for = _model_made_for(options.model, chosen)
        is_for_custom_method = made_for is None
        is_for_chosen_method = is_for_custom_method or any(recipe.method == made_for for recipe in chosen)
        if options.reader and made_for == options.reader:
            classifier_weights = options.model
        elif not is_for_chosen_method:
            raise ArabsegError(
                "the model {model} is for {method}; add --method or --reader {method}",
                model=options.model,
                method=made_for,
            )
        chosen = _with_model(chosen, options.model, made_for)
    return [_with_classifier(recipe, options.reader, classifier_weights) for recipe in chosen]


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
    recipe.describe()  # only a check: it raises if a value or a model is bad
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
    chosen = _with_models_and_classifier(chosen, options)
    chosen = [recipe.with_text(recipe.use_text or options.use_text) for recipe in chosen]
    for recipe in chosen:
        _check_recipe(recipe, values)
    return choosing.distinctly_named(chosen)


def one_recipe(options: Namespace) -> Recipe:
    """Return the only recipe that the options name. Raises ArabsegError if there are more."""
    chosen = recipes(options)
    if len(chosen) == 1:
        return chosen[0]
    # To use a saved set of their own method, a user gives both `--params SET` and `--method FILE.py`.
    # That makes two recipes, but only the saved set is meant.
    first, second = chosen[:2]
    have_same_custom_method = first.method == second.method and not registry.is_built_in(first.method)
    if len(chosen) == 2 and have_same_custom_method:
        saved_sets = [recipe for recipe in chosen if recipe.name]  # only a saved set has a name
        if len(saved_sets) == 1:
            return saved_sets[0]
    raise ArabsegError("this command takes one method or parameter set")
