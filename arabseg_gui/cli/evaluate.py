"""`arabseg-cli evaluate`, `benchmark`, `compare`, `sweep`, `queue` and `agree`."""

from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from typing import Any

from arabseg_gui.batch.choosing import benchmark_recipes
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.cli import tables
from arabseg_gui.cli.console import counted, note, print_json, print_table, progress_line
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
_AGREEMENT_RATES = ("cut_accuracy", "f1", "words_exact", "words_clean", "letter_iou", "letter_recognition")
_DIFFERENCE_COLUMNS = ("image", "misplaced", "only_first", "only_second", "labels", "dots")


def _open_data_set(options: Namespace, needs_truth: bool = True) -> DataSet:
    """Open the folder and read its texts. Print notes on the files in it that cannot be used.

    With `needs_truth`, raise ArabsegError if the folder has nothing to score against.
    """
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
    dataset: DataSet, chosen_recipes: list[Recipe], options: Namespace, names: list[str] | None = None
) -> list[folder.Evaluation]:
    """Score each recipe on the data set, or only on the words in `names`."""
    evaluations = []
    tolerance = options.tolerance or DEFAULT_TOLERANCE
    for recipe in chosen_recipes:
        with progress_line(recipe.title) as task:
            evaluation = folder.evaluate(
                dataset, recipe, names=names, tolerance=tolerance, jobs=options.jobs, task=task
            )
        evaluations.append(evaluation)
    return evaluations


def _note_problems(problems: Iterable[folder.Problem]) -> int:
    """Print a note on each word that was left out. Return the exit status, which is 1 if there is any."""
    distinct_problems = dict.fromkeys(problems)
    shown_causes = set()
    for problem in distinct_problems:
        cause = problem.cause
        if cause in shown_causes:  # a traceback is shown in full only once
            cause = cause.partition("\n")[0]
        note(f"left out {problem.name}: {cause}")
        shown_causes.add(problem.cause)
    return 1 if distinct_problems else 0


def _matching_fields(tolerance: float, board: Scoreboard) -> Summary:
    """Return the JSON keys that say how the cuts were matched."""
    return {"matching_rule": MATCHING_RULE, "tolerance": tolerance, "untouched_proposals": board.untouched}


def _score_and_report(
    options: Namespace, always: list[Recipe], print_tables: Callable[[Summary], None]
) -> int:
    """Score the recipes in `always` and those that the options name. Print and save the figures."""
    dataset = _open_data_set(options)
    chosen = recipes(options, dataset, always)
    names = None
    if options.blind:
        names = [item.name for item in dataset.summaries() if item.blind]
        if not names:
            raise ArabsegError("no word was labelled blind")
    evaluations = _evaluations(dataset, chosen, options, names)
    summary = summarise(dataset, evaluations)
    if options.report:
        reports.write_report(options.report, dataset, evaluations, summary)
    if options.csv:
        reports.save(options.csv, reports.figures_csv(summary))
    if options.words_csv:
        reports.save(options.words_csv, reports.words_csv(evaluations))
    if options.json:
        print_json(summary)
    else:
        print_tables(summary)
    return _note_problems(problem for evaluation in evaluations for problem in evaluation.problems)


def evaluate(options: Namespace) -> int:
    return _score_and_report(options, [], tables.print_summary)


def benchmark(options: Namespace) -> int:
    return _score_and_report(options, benchmark_recipes(), tables.print_benchmark)


def _print_comparison(
    first: folder.Evaluation, second: folder.Evaluation, result: statistics.Comparison
) -> None:
    tables.print_conditions([first.recipe, second.recipe])
    tables.print_matching(first.tolerance, first.board.untouched)
    rate = RATES[result.rate]
    line = f"{rate.name} on {counted(result.words, 'word')}: "
    line += f"{first.recipe.title} {rate.format(result.first)}, "
    line += f"{second.recipe.title} {rate.format(result.second)}"
    if result.p_value:
        line += f", p = {result.p_value:.4f}"
    print(line)
    better = [[name, "better", count] for name, count in result.better]
    worse = [[name, "worse", count] for name, count in result.worse]
    print_table([["image", second.recipe.title, "by errors"], *better, *worse])


def compare(options: Namespace) -> int:
    dataset = _open_data_set(options)
    chosen = recipes(options, dataset)
    if len(chosen) != 2:
        raise ArabsegError("compare needs two different methods or parameter sets")
    first, second = _evaluations(dataset, chosen, options)
    result = statistics.compare(first.board, second.board)
    if options.json:
        record = {
            "first_method": first.recipe.label,
            "second_method": second.recipe.label,
            "first_conditions": first.recipe.conditions(),
            "second_conditions": second.recipe.conditions(),
            "first_remarks": remarks(first.recipe),
            "second_remarks": remarks(second.recipe),
            **_matching_fields(first.tolerance, first.board),
            **asdict(result),
        }
        print_json(record)
    else:
        _print_comparison(first, second, result)
    return _note_problems(first.problems + second.problems)


def _values_with_default(recipe: Recipe, parameter: str, typed_values: list[str]) -> tuple[list[Any], Any]:
    """Return the values to sweep, and which of them is the parameter's default.

    The values are those that the user typed, or else a spread over the range. The default is added if it is
    missing.
    """
    values = typed_values or folder.sweep_values(recipe, parameter)
    parsed_values = [recipe.with_value(parameter, value).value_of(parameter) for value in values]
    default = replace(recipe, params={}, preprocessing={}).value_of(parameter)
    if default in parsed_values:
        return values, values[parsed_values.index(default)]
    # The values are printed in the JSON. A program that typed them expects the same strings in the same
    # order there. So the default goes last, and as a string too.
    if typed_values:
        return [*typed_values, str(default)], str(default)
    return sorted([*values, default]), default


def _print_sweep(parameter: str, points: list[Summary]) -> None:
    keys = [rate.key for rate in main_rates(points) if rate.is_share]
    if not keys:
        keys = ["cut_accuracy"]
    if "f1" in keys:
        keys += ["precision", "recall"]
    rows = [[parameter, *keys, f"95% interval of {keys[0]}"]]
    for point in points:
        name = f"{point['value']} (default)" if point["is_default"] else point["value"]
        cells = [tables.value(key, point) for key in keys]
        rows.append([name, *cells, tables.interval(keys[0], point)])
    print_table(rows)


def sweep(options: Namespace) -> int:
    recipe = one_recipe(options)
    dataset = _open_data_set(options)
    tolerance = options.tolerance or DEFAULT_TOLERANCE
    parameter = options.parameter or folder.telling_parameter(recipe)
    values, default = _values_with_default(recipe, parameter, options.values)
    points = []
    evaluations = []
    with progress_line("Sweeping") as task:
        steps = folder.sweep(
            dataset, recipe, parameter, values, tolerance=tolerance, jobs=options.jobs, task=task
        )
        for value, evaluation in steps:
            rates = figures(evaluation.board.scores.values())
            points.append({"value": value, "is_default": value == default, **rates})
            evaluations.append(evaluation)
    board = evaluations[0].board
    if options.json:
        record = {
            "method": recipe.label,
            "title": recipe.title,
            "conditions": recipe.conditions(),
            "remarks": remarks(recipe),
            **_matching_fields(tolerance, board),
            "parameter": parameter,
            "points": points,
        }
        print_json(record)
    else:
        tables.print_conditions([recipe])
        tables.print_matching(tolerance, board.untouched)
        _print_sweep(parameter, points)
    return _note_problems(problem for evaluation in evaluations for problem in evaluation.problems)


def queue(options: Namespace) -> int:
    dataset = _open_data_set(options, needs_truth=False)
    chosen = recipes(options, dataset)
    with progress_line("Segmenting") as task:
        words = doubt.review_queue(dataset, chosen, options.jobs, task)
    if options.json:
        records = []
        for word in words:
            record = {key: getattr(word, key) for key in _QUEUE_KEYS}
            record["doubt"] = 1 - word.confidence
            records.append(record)
        print_json(records)
    else:
        rows = [["image", "confidence", "disagreement", "letters beyond the text", "reason"]]
        for word in words:
            confidence = f"{word.confidence:.3f}"
            disagreement = f"{word.disagreement:.2f}"
            rows.append([word.name, confidence, disagreement, str(word.surplus_letters), word.reason])
        print_table(rows)
    return _note_problems(folder.Problem(word.name, word.error) for word in words if word.error)


def _fill_empty_figures(agreement_figures: Summary) -> None:
    """Replace the missing figures that programs expect as numbers in the output of `agree --json`.

    The CPU time becomes 0, since no method ran. A missing interval gets the rate's value as both its ends.
    """
    words = agreement_figures["counts"]["words"]
    rates = agreement_figures["rates"]
    rates["cpu_ms"]["value"] = 0.0 if words else None
    rates["cpu_ms"]["denominator"] = words
    for rate in rates.values():
        if words > 1 and rate["value"] is not None and rate["interval"] is None:
            rate["interval"] = [rate["value"], rate["value"]]


def _difference_rows(result: agreement.Agreement) -> list[list[object]]:
    """Make a row of `_DIFFERENCE_COLUMNS` for each word on which the annotators differ."""
    rows: list[list[object]] = []
    for word in result.differences:
        counts = word.score.counts
        rows.append(
            [word.name, counts.misplaced, counts.missed, counts.extra, len(word.labels), counts.stray]
        )
    return rows


def _print_agreement(result: agreement.Agreement, agreement_figures: Summary, tolerance: float) -> None:
    unpaired = f"{len(result.only_first)} only in the first, {len(result.only_second)} only in the second"
    print(f"{counted(len(result.board.scores), 'word')} confirmed in both folders; {unpaired}")
    tables.print_matching(tolerance, result.board.untouched)
    rows = [["agreement", "value", "95% interval"]]
    for key in _AGREEMENT_RATES:
        value = tables.value(key, agreement_figures, with_counts=True)
        rows.append([key, value, tables.interval(key, agreement_figures)])
    print_table(rows)
    print()
    print_table([_DIFFERENCE_COLUMNS, *_difference_rows(result)])


def agree(options: Namespace) -> int:
    first, second = map(DataSet, options.folders)
    for problem in first.store_problems() + second.store_problems():
        note(problem)
    tolerance = options.tolerance or DEFAULT_TOLERANCE
    with progress_line("Comparing") as task:
        result = agreement.agree(first, second, tolerance, task)
    agreement_figures = figures(result.board.scores.values())
    if options.json:
        _fill_empty_figures(agreement_figures)
        differences = [dict(zip(_DIFFERENCE_COLUMNS, row, strict=True)) for row in _difference_rows(result)]
        record = {
            **agreement_figures,
            **_matching_fields(tolerance, result.board),
            "differences": differences,
            "only_first": result.only_first,
            "only_second": result.only_second,
        }
        print_json(record)
    else:
        _print_agreement(result, agreement_figures, tolerance)
    return _note_problems(result.problems)
