"""A summary of evaluations as text tables."""

from collections.abc import Iterable

from arabseg_gui.batch.recipe import PUBLISHED, Recipe
from arabseg_gui.cli.console import counted, print_table
from arabseg_gui.evaluation.cut_matching import ERROR_KINDS, MATCHING_RULE
from arabseg_gui.evaluation.rates import RATES, Rate
from arabseg_gui.evaluation.summary import Summary, rate_groups, remarks
from arabseg_gui.methods.registry import CONTROLS

_BENCHMARK_RATES = ("cut_accuracy", "join_accuracy", "words_clean", "count_exact", "count_error")


def value(key: str, group: Summary, with_counts: bool = False) -> str:
    """Format one rate of a group of words, such as "90.0%", or "90.0% (9/10)" with its counts."""
    figure = group["rates"][key]
    text = RATES[key].format(figure["value"])
    if with_counts and figure["denominator"]:
        text += f" ({figure['numerator']:.0f}/{figure['denominator']})"
    return text


def interval(key: str, group: Summary) -> str:
    """Format a rate's 95% interval, or return an empty string if it has none."""
    ends = group["rates"][key]["interval"] or ()
    return " to ".join(RATES[key].format(end) for end in ends)


def print_conditions(recipes: Iterable[Recipe]) -> None:
    rows = []
    for recipe in recipes:
        notes = recipe.conditions() + remarks(recipe)
        rows.append([f"{recipe.title}:", ", ".join(notes)])
    print_table(rows)


def print_matching(tolerance: float, untouched: dict[str, int]) -> None:
    """Print how the cuts were matched, and which methods the true cuts favour.

    `untouched` counts, for each method, the true cuts that it proposed and that nobody moved.
    """
    print(f"matching rule {MATCHING_RULE}, tolerance {tolerance:g} stroke widths")
    for source, count in untouched.items():
        print(f"{count} true cuts are untouched proposals of {source!r}, which favours it")


def _print_data_and_conditions(summary: Summary) -> None:
    """Print what the figures were measured on, and under which conditions each method ran."""
    truth = summary["truth"]
    if truth["words"]:
        words = counted(truth["words"], "confirmed word")
        counts_by_kind = f"{truth['synthetic_words']} synthetic, {truth['blind_words']} blind"
        print(f"{words} ({counts_by_kind}), {counted(truth['cuts'], 'cut')}")
        print_matching(summary["tolerance"], truth["untouched_proposals"])
    if truth["text_only"]:
        print(f"{counted(truth['text_only'], 'sample')} with only a text")
    rows = []
    for method in summary["methods"]:
        notes = method["conditions"] + method["remarks"]
        if method["left_out_as_fitted"]:  # the method's model was trained on these samples
            notes.append(f"{method['left_out_as_fitted']} left out as fitted")
        if method["problems"]:
            notes.append(f"{len(method['problems'])} left out as failed")
        rows.append([f"{method['title']}:", ", ".join(notes)])
    print_table(rows)
    print()


def _precision_and_recall(shares: Summary | None) -> str:
    if shares is None:
        return ""
    return ", ".join(RATES[key].format(shares[key]) for key in ("precision", "recall"))


def _heading_row(heading: str, methods: list[Summary]) -> list[object]:
    empty_cells = [""] * len(methods)
    return [heading, "", *empty_cells]


def _count_rows(methods: list[Summary]) -> list[list[object]]:
    """Make a row for the correct cuts, and one for each kind of error."""
    rows: list[list[object]] = []
    for kind in ("correct", *ERROR_KINDS):
        counts = [method["counts"][kind] for method in methods]
        rows.append([kind, "", *counts])
    return rows


def _rate_rows(rate: Rate, methods: list[Summary], is_headline: bool) -> list[list[object]]:
    """Make a rate's row, and the rows of detail that some rates have under it."""
    counted_over = rate.of.partition(",")[0]  # what the rate counts, without the details after the comma
    cells = [value(rate.key, method, with_counts=True) for method in methods]
    rows: list[list[object]] = [[f"  {rate.name}", counted_over, *cells]]
    if is_headline:
        cells = [interval(rate.key, method) for method in methods]
        rows.append(["    95% interval", "", *cells])
    if rate.key == "cut_accuracy":
        cells = [value(rate.key, method["blind"], with_counts=True) for method in methods]
        rows.append(["    blind words alone", "", *cells])
    return rows


def _by_letter_rows(methods: list[Summary]) -> list[list[object]]:
    """Make the rows of precision and recall: one for all letters, and one for each pair of stacked letters.

    A row is left out if no method has figures for it.
    """
    rows: list[list[object]] = []
    if any(method["recognition"]["letters"] for method in methods):
        cells = [_precision_and_recall(method["recognition"]) for method in methods]
        rows.append(["  Recognition", "letters", *cells])
    true_counts = {}  # how often each pair occurs in the truth
    pairs_of_methods = []  # for each method, its figures by pair
    for method in methods:
        pairs_of_methods.append({row["pair"]: row for row in method["stacked_pairs"]})
        for row in method["stacked_pairs"]:
            true_counts[row["pair"]] = row["true"]
    for pair, count in true_counts.items():
        cells = [_precision_and_recall(pairs.get(pair)) for pairs in pairs_of_methods]
        rows.append([f"  Stacked {pair}", f"pairs ({count})", *cells])
    if rows:
        rows.insert(0, _heading_row("Precision, recall", methods))
    return rows


def _print_paired_test(test: Summary) -> None:
    pair = f"{test['second_title']} against {test['first_title']}"
    percentage_points = 100 * test["difference"]
    rate_name = RATES[test["rate"]].name.lower()
    print(f"{pair}: {percentage_points:+.1f} points of {rate_name}, p = {test['p_value']:.4f}")


def print_summary(summary: Summary) -> None:
    """Print a column for each method, and a row for each rate."""
    _print_data_and_conditions(summary)
    methods = summary["methods"]
    titles = [method["title"] for method in methods]
    rows: list[list[object]] = [["", "over", *titles]]
    if summary["truth"]["words"]:
        rows += _count_rows(methods)
    for heading, rates in rate_groups(methods).items():
        short_heading = heading.partition(" (")[0]
        rows.append(_heading_row(short_heading, methods))
        for rate in rates:
            rows += _rate_rows(rate, methods, is_headline=rate.key == summary["headline"])
    rows += _by_letter_rows(methods)
    print_table(rows)
    for test in summary["paired_tests"]:
        if test["difference"] is not None:
            _print_paired_test(test)


def _value_and_interval(key: str, method: Summary | None) -> str:
    if method is None:
        return ""
    text = value(key, method)
    span = interval(key, method)
    if span:
        text += f" ({span})"
    return text


def _benchmark_rows(key: str, methods: list[Summary]) -> list[list[str]]:
    """Make the table of one rate.

    A paper's method has two values in its row: as published, and with the script rules. Any other method has
    one value, in the last column.
    """
    remaining_methods = {method["name"]: method for method in methods}
    paper_rows = []
    for name in (*PUBLISHED, *CONTROLS):
        as_published = remaining_methods.pop(f"{name} as published", None)
        with_rules = remaining_methods.pop(name)
        paper_rows.append(
            [name, _value_and_interval(key, as_published), _value_and_interval(key, with_rules), ""]
        )
    other_rows = [
        [method["title"], "", "", _value_and_interval(key, method)] for method in remaining_methods.values()
    ]
    header = [RATES[key].name, "as published", "+ script rules", "others"]
    return [header, *other_rows, *paper_rows]


def print_benchmark(summary: Summary) -> None:
    """Print each main rate with a row for each method: as published, and with the script rules."""
    _print_data_and_conditions(summary)
    methods = summary["methods"]
    for key in _BENCHMARK_RATES:
        if any(method["rates"][key]["denominator"] for method in methods):
            print_table(_benchmark_rows(key, methods))
            print()
    print("Ranges are 95% intervals. The control cuts every thin run of ink, and has no paper.")
