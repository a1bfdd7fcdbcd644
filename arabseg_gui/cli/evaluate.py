"""`arabseg-cli evaluate`, `benchmark`, `compare`, `sweep`, `queue` and `agree`."""

from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from typing import Any

from arabseg_gui.batch.choosing import benchmark_recipes
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.cli import tables
from arabseg_gui.cli.console import note, print_json, print_table, progress_line
from arabseg_gui.cli.options import one_recipe, recipes
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.evaluation import agreement, doubt, folder, reports, statistics
from arabseg_gui.evaluation.cut_matching import DEFAULT_TOLERANCE, MATCHING_RULE
from arabseg_gui.evaluation.rates import RATES
from arabseg_gui.evaluation.summary import Summary, figures, main_rates, remarks, summarise
from arabseg_gui.evaluation.tally import Scoreboard
from arabseg_gui.formats.sniffing import text_notes
from arabseg_gui.labelling.page_texts import text_problems
from arabseg_gui.truth.dataset import DataSet

_QUEUE_KEYS = ("name", "confidence", "disagreement", "surplus_letters", "misfit", "error", "reason")


def _open(options: Namespace, needs_truth: bool = True) -> DataSet:
    dataset = DataSet(options.folder)
    for problem in dataset.store_problems() + text_problems(dataset):
        note(problem)
    for message in text_notes(dataset).sentences():
        note(message)
    if needs_truth:
        folder.require_samples(dataset, options.use_text)
    else:
        folder.read_texts(dataset, options.use_text)
    for problem in sorted(dataset.transcription_problems):
        note(problem)
    return dataset


def _evaluations(
    dataset: DataSet, chosen: list[Recipe], options: Namespace, names: list[str] | None = None
) -> list[folder.Evaluation]:
    evaluations = []
    tolerance = options.tolerance or DEFAULT_TOLERANCE
    for recipe in chosen:
        with progress_line(recipe.title) as task:
            evaluations.append(folder.evaluate(dataset, recipe, names, tolerance, options.jobs, task))
    return evaluations


def _status(problems: Iterable[folder.Problem]) -> int:
    distinct = dict.fromkeys(problems)
    seen = set()
    for problem in distinct:
        first_line = problem.cause.partition("\n")[0]  # a traceback is shown once
        note(f"left out {problem.name}: {first_line if problem.cause in seen else problem.cause}")
        seen.add(problem.cause)
    return 1 if distinct else 0


def _matching(tolerance: float, board: Scoreboard) -> Summary:
    return {"matching_rule": MATCHING_RULE, "tolerance": tolerance, "untouched_proposals": board.untouched}


def _report(options: Namespace, always: list[Recipe], show: Callable[[Summary], None]) -> int:
    dataset = _open(options)
    chosen = recipes(options, dataset, always)
    names = [item.name for item in dataset.summaries() if item.blind] if options.blind else None
    if names == []:
        raise ArabsegError("no word was labelled blind")
    evaluations = _evaluations(dataset, chosen, options, names)
    summary = summarise(dataset, evaluations)
    if options.report:
        reports.write_report(options.report, dataset, evaluations, summary)
    if options.csv:
        reports.save(options.csv, reports.figures_csv(summary))
    if options.words_csv:
        reports.save(options.words_csv, reports.words_csv(evaluations))
    (print_json if options.json else show)(summary)
    return _status(problem for evaluation in evaluations for problem in evaluation.problems)


def evaluate(options: Namespace) -> int:
    return _report(options, [], tables.print_summary)


def benchmark(options: Namespace) -> int:
    return _report(options, benchmark_recipes(), tables.print_benchmark)


def compare(options: Namespace) -> int:
    dataset = _open(options)
    if len(chosen := recipes(options, dataset)) != 2:
        raise ArabsegError("compare needs two different methods or parameter sets")
    first, second = _evaluations(dataset, chosen, options)
    result = statistics.compare(first.board, second.board)
    if options.json:
        names = {"first_method": first.recipe.label, "second_method": second.recipe.label}
        behind = {"first_conditions": chosen[0].conditions(), "second_conditions": chosen[1].conditions()}
        behind |= {"first_remarks": remarks(chosen[0]), "second_remarks": remarks(chosen[1])}
        print_json(names | behind | _matching(first.tolerance, first.board) | asdict(result))
    else:
        rate = RATES[result.rate]
        tables.print_conditions(chosen)
        tables.print_matching(first.tolerance, first.board.untouched)
        values = (
            f"{chosen[0].title} {rate.format(result.first)}, {chosen[1].title} {rate.format(result.second)}"
        )
        test = f", p = {result.p_value:.4f}" if result.p_value else ""
        print(f"{rate.name} on {result.words} words: {values}{test}")
        better = [[name, "better", count] for name, count in result.better]
        print_table(
            [
                ["image", second.recipe.title, "by errors"],
                *better,
                *([name, "worse", n] for name, n in result.worse),
            ]
        )
    return _status(first.problems + second.problems)


def _with_default(recipe: Recipe, parameter: str, typed: list[str]) -> tuple[list[Any], Any]:
    """Return the values to sweep, and the one of them that is the parameter's default."""
    values = typed or folder.sweep_values(recipe, parameter)
    parsed = [recipe.with_value(parameter, value).value_of(parameter) for value in values]
    default = replace(recipe, params={}, preprocessing={}).value_of(parameter)
    if default in parsed:
        return values, values[parsed.index(default)]
    if typed:  # last and as text, so that a program finds its own values as it gave them
        return [*typed, str(default)], str(default)
    return sorted([*values, default]), default


def sweep(options: Namespace) -> int:
    recipe = one_recipe(options)
    dataset = _open(options)
    tolerance = options.tolerance or DEFAULT_TOLERANCE
    options.parameter = options.parameter or folder.telling_parameter(recipe)
    values, default = _with_default(recipe, options.parameter, options.values)
    with progress_line("Sweeping") as task:
        steps = list(folder.sweep(dataset, recipe, options.parameter, values, tolerance, options.jobs, task))
    points = [
        {"value": value, "is_default": value == default, **figures(step.board.scores.values())}
        for value, step in steps
    ]
    if options.json:
        named = {"method": recipe.label, "title": recipe.title, "conditions": recipe.conditions()}
        named |= {"remarks": remarks(recipe), **_matching(tolerance, steps[0][1].board)}
        print_json(named | {"parameter": options.parameter, "points": points})
    else:
        tables.print_conditions([recipe])
        tables.print_matching(tolerance, steps[0][1].board.untouched)
        keys = [rate.key for rate in main_rates(points) if rate.is_share] or ["cut_accuracy"]
        keys += ["precision", "recall"] if "f1" in keys else []
        rows = []
        for point in points:
            name = f"{point['value']} (default)" if point["is_default"] else point["value"]
            rows.append([name, *(tables.value(key, point) for key in keys), tables.interval(keys[0], point)])
        print_table([[options.parameter, *keys, f"95% interval of {keys[0]}"], *rows])
    return _status(problem for _, step in steps for problem in step.problems)


def queue(options: Namespace) -> int:
    dataset = _open(options, needs_truth=False)
    chosen = recipes(options, dataset)
    with progress_line("Segmenting") as task:
        words = doubt.review_queue(dataset, chosen, options.jobs, task)
    if options.json:
        print_json(
            [{key: getattr(w, key) for key in _QUEUE_KEYS} | {"doubt": 1 - w.confidence} for w in words]
        )
    else:
        rows = [
            [w.name, f"{w.confidence:.3f}", f"{w.disagreement:.2f}", w.surplus_letters, w.reason]
            for w in words
        ]
        print_table([["image", "confidence", "disagreement", "letters beyond the text", "reason"], *rows])
    return _status(folder.Problem(word.name, word.error) for word in words if word.error)


def _with_first_types(agreed: Summary) -> Summary:
    """Keep the released types of `agree --json`: a number for the time, and a list for each interval."""
    words = agreed["counts"]["words"]
    rates = agreed["rates"] | {
        "cpu_ms": agreed["rates"]["cpu_ms"] | {"value": 0.0 if words else None, "denominator": words}
    }
    for key, rate in rates.items():
        if words > 1 and rate["value"] is not None and rate["interval"] is None:
            rates[key] = rate | {"interval": [rate["value"]] * 2}
    return agreed | {"rates": rates}


def agree(options: Namespace) -> int:
    first, second = map(DataSet, options.folders)
    for problem in first.store_problems() + second.store_problems():
        note(problem)
    tolerance = options.tolerance or DEFAULT_TOLERANCE
    with progress_line("Comparing") as task:
        result = agreement.agree(first, second, tolerance, task)
    agreed = figures(result.board.scores.values())
    header = ("image", "misplaced", "only_first", "only_second", "labels", "dots")
    rows = [
        (d.name, counts.misplaced, counts.missed, counts.extra, len(d.labels), counts.stray)
        for d in result.differences
        for counts in [d.score.counts]
    ]
    if options.json:
        differences = [dict(zip(header, row, strict=True)) for row in rows]
        print_json(
            _with_first_types(agreed)
            | _matching(tolerance, result.board)
            | {"differences": differences, "only_first": result.only_first, "only_second": result.only_second}
        )
    else:
        alone = f"{len(result.only_first)} only in the first, {len(result.only_second)} only in the second"
        print(f"{len(result.board.scores)} words are confirmed in both folders; {alone}")
        tables.print_matching(tolerance, result.board.untouched)
        keys = ("cut_accuracy", "f1", "words_exact", "words_clean", "letter_iou", "letter_recognition")
        print_table(
            [
                ["agreement", "value", "95% interval"],
                *([k, tables.value(k, agreed, True), tables.interval(k, agreed)] for k in keys),
            ]
        )
        print()
        print_table([header, *rows])
    return _status(result.problems)
