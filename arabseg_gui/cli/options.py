"""From the shared options to recipes."""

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
    if not options.reader:
        if options.reader_model:
            raise ArabsegError("--reader-model needs --reader")
        return recipe
    shipped = classifier_file(options.reader)
    load_model(options.reader_model or shipped, options.reader)
    model = str(options.reader_model.resolve()) if options.reader_model else None
    return replace(recipe, reader=options.reader, reader_model=model)


def _with_model(chosen: list[Recipe], options: Namespace) -> list[Recipe]:
    """Give a model to the method that offers or wrote it, and any other file to the user's own methods."""
    model = str(options.model)
    if not options.model.is_file() and model in registry.shipped_models(registry.DEFAULT_METHOD):
        owner = registry.DEFAULT_METHOD
    else:
        model = str(options.model.resolve())
        own = [r for r in chosen if not registry.is_built_in(r.method) and choosing.takes(r, "model")]
        try:
            owner = read_record(options.model).get("method", "")
        except ArabsegError:
            if not own:
                raise
            return [recipe.with_value("model", model) if recipe in own else recipe for recipe in chosen]
    if owner == options.reader:
        options.reader_model = options.model
    elif all(recipe.method != owner for recipe in chosen):
        raise ArabsegError(
            "the model {model} is for {method}; add --method or --reader {method}",
            model=options.model,
            method=owner,
        )
    return [recipe.with_value("model", model) if recipe.method == owner else recipe for recipe in chosen]


def _values(options: Namespace) -> dict[str, str]:
    if bad := [setting for setting in options.param if "=" not in setting]:
        raise ArabsegError("--param needs NAME=VALUE, not {setting!r}", setting=bad[0])
    values = dict(setting.split("=", 1) for setting in options.param)
    if word_list := options.word_list or values.get("word_list"):
        values["word_list"] = str(Path(word_list).resolve())  # a saved set must find it from anywhere
    return values


def _predictions(dataset: DataSet, source: str, options: Namespace) -> Recipe:
    from arabseg_gui.formats.predictions import read_predictions

    with progress_line(source) as task:
        recipe = read_predictions(dataset, source, options.jobs, task)
    for remark in recipe.remarks:
        note(f"{recipe.label}: {remark}")
    return recipe


def _named(options: Namespace, names: Sequence[str], dataset: DataSet | None) -> list[Recipe]:
    methods = choosing.named_recipes([name for name in names if not isinstance(name, PredictionsName)])
    chosen = []
    for name in dict.fromkeys(each for n in names for each in (registry.METHODS if n == "all" else [n])):
        if isinstance(name, PredictionsName):
            assert dataset is not None
            chosen.append(_predictions(dataset, name, options))
        else:
            chosen.append(methods[name])
    return chosen


def recipes(
    options: Namespace, dataset: DataSet | None = None, always: Sequence[Recipe] = ()
) -> list[Recipe]:
    """Return `always`, then the recipes that are named, checked so that a mistake is reported once."""
    names = options.recipes or ([] if always else [registry.DEFAULT_METHOD])
    values = _values(options)
    chosen = [*always, *(recipe for recipe in _named(options, names, dataset) if recipe not in always)]
    chosen = choosing.with_values(chosen, values)
    if options.model:
        chosen = _with_model(chosen, options)
    chosen = [_with_classifier(item.with_text(item.use_text or options.use_text), options) for item in chosen]
    for recipe in chosen:
        recipe.describe()
        for spec in describe(recipe.params_type):
            if spec.name in values and not spec.applies(recipe.build()[0]):
                note(f"{spec.name} has no effect on {recipe.title}")
    return choosing.distinctly_named(chosen)


def one_recipe(options: Namespace) -> Recipe:
    """Return the only recipe. A user's method and a set of it, which needs it named, count as one."""
    chosen = recipes(options)
    if (
        len(chosen) == 2
        and chosen[0].method == chosen[1].method
        and not registry.is_built_in(chosen[0].method)
    ):
        chosen = [recipe for recipe in chosen if recipe.name] or chosen
    if len(chosen) > 1:
        raise ArabsegError("this command takes one method or parameter set")
    return chosen[0]
