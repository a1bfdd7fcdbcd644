"""A summary of evaluations as text tables."""

from collections.abc import Iterable

from arabseg_gui.batch.recipe import PUBLISHED, Recipe
from arabseg_gui.cli.console import print_table
from arabseg_gui.evaluation.cut_matching import ERROR_KINDS, MATCHING_RULE
from arabseg_gui.evaluation.rates import RATES
from arabseg_gui.evaluation.summary import Summary, rate_groups, remarks
from arabseg_gui.methods.registry import CONTROLS

_BENCHMARK_RATES = ("cut_accuracy", "join_accuracy", "words_clean", "count_exact", "count_error")


def value(key: str, group: Summary, with_counts: bool = False) -> str:
    figure = group["rates"][key]
    counts = f" ({figure['numerator']:.0f}/{figure['denominator']})"
    return RATES[key].format(figure["value"]) + (counts if with_counts and figure["denominator"] else "")


def interval(key: str, group: Summary) -> str:
    return " to ".join(map(RATES[key].format, group["rates"][key]["interval"] or ()))


def print_conditions(recipes: Iterable[Recipe]) -> None:
    print_table(
        [[f"{recipe.title}:", ", ".join(recipe.conditions() + remarks(recipe))] for recipe in recipes]
    )


def print_matching(tolerance: float, untouched: dict[str, int]) -> None:
    """Print how the cuts were matched, and which methods the true cuts favour."""
    print(f"matching rule {MATCHING_RULE}, tolerance {tolerance:g} stroke widths")
    for source, count in untouched.items():
        print(f"{count} true cuts are untouched proposals of {source!r}, which favours it")


def _print_basis(summary: Summary) -> None:
    truth = summary["truth"]
    if truth["words"]:
        words = "{words} confirmed words ({synthetic_words} synthetic, {blind_words} blind), {cuts} cuts"
        print(words.format_map(truth))
        print_matching(summary["tolerance"], truth["untouched_proposals"])
    if truth["text_only"]:
        print(f"{truth['text_only']} samples with only a text")
    rows = []
    for method in summary["methods"]:
        left_out = {"fitted": method["left_out_as_fitted"], "failed": len(method["problems"])}
        notes = [f"{count} left out as {reason}" for reason, count in left_out.items() if count]
        rows.append([f"{method['title']}:", ", ".join(method["conditions"] + method["remarks"] + notes)])
    print_table(rows)
    print()


def _precision_and_recall(shares: Summary | None) -> str:
    if shares is None:
        return ""
    return ", ".join(RATES[key].format(shares[key]) for key in ("precision", "recall"))


def _by_letter_rows(methods: list[Summary]) -> list[list[object]]:
    """Make a row for recognition and for each pair of stacked letters, where there are any."""
    rows: list[list[object]] = []
    if any(method["recognition"]["letters"] for method in methods):
        rows.append(["  Recognition", "letters", *(_precision_and_recall(m["recognition"]) for m in methods)])
    stacks = [{row["pair"]: row for row in method["stacked_pairs"]} for method in methods]
    counts = {pair: row["true"] for own in stacks for pair, row in own.items()}
    for pair, count in counts.items():
        cells = [_precision_and_recall(own.get(pair)) for own in stacks]
        rows.append([f"  Stacked {pair}", f"pairs ({count})", *cells])
    if rows:
        rows.insert(0, ["Precision, recall", "", *[""] * len(methods)])
    return rows


def print_summary(summary: Summary) -> None:
    """Print a column for each method, and a row for each rate."""
    _print_basis(summary)
    methods = summary["methods"]
    has_cuts = summary["truth"]["words"]
    rows: list[list[object]] = [["", "over", *(method["title"] for method in methods)]]
    if has_cuts:
        rows += [[kind, "", *(m["counts"][kind] for m in methods)] for kind in ("correct", *ERROR_KINDS)]
    for heading, rates in rate_groups(methods).items():
        rows.append([heading.partition(" (")[0], "", *[""] * len(methods)])
        for rate in rates:
            key = rate.key
            rows.append(
                [f"  {rate.name}", rate.of.partition(",")[0], *(value(key, m, True) for m in methods)]
            )
            if key == summary["headline"]:
                rows.append(["    95% interval", "", *(interval(key, m) for m in methods)])
            if key == "cut_accuracy":
                rows.append(["    blind words alone", "", *(value(key, m["blind"], True) for m in methods)])
    print_table(rows + _by_letter_rows(methods))
    for test in summary["paired_tests"]:
        if test["difference"] is not None:
            points = f"{100 * test['difference']:+.1f} points of {RATES[test['rate']].name.lower()}"
            print(
                f"{test['second_title']} against {test['first_title']}: {points}, p = {test['p_value']:.4f}"
            )


def print_benchmark(summary: Summary) -> None:
    """Print each main rate with a row for each method: as published, and with the script rules."""
    _print_basis(summary)
    methods = summary["methods"]
    others = {method["name"]: method for method in methods}
    papers = {
        name: (others.pop(f"{name} as published", None), others.pop(name)) for name in (*PUBLISHED, *CONTROLS)
    }

    def cell(key: str, method: Summary | None) -> str:
        span = method and interval(key, method)
        return "" if method is None else value(key, method) + (f" ({span})" if span else "")

    for key in _BENCHMARK_RATES:
        if any(method["rates"][key]["denominator"] for method in methods):
            rows = [[RATES[key].name, "as published", "+ script rules", "others"]]
            rows += [[method["title"], "", "", cell(key, method)] for method in others.values()]
            rows += [[name, *(cell(key, mode) for mode in modes), ""] for name, modes in papers.items()]
            print_table(rows)
            print()
    print("Ranges are 95% intervals. The control cuts every thin run of ink, and has no paper.")
