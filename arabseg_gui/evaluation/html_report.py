"""The self-contained HTML report, from the template beside this file. It has no script, and loads nothing."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from arabseg_gui.batch.segmenting import segment_image
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.evaluation import pictures
from arabseg_gui.evaluation.cut_matching import ERROR_KINDS, match_cuts
from arabseg_gui.evaluation.folder import Evaluation, ranked
from arabseg_gui.evaluation.rates import RATES
from arabseg_gui.evaluation.scoring import WordScore
from arabseg_gui.evaluation.summary import Summary, main_rates, rate_groups
from arabseg_gui.truth.dataset import DataSet

_WORST_WORDS = 6
_PREVIEW_PIXELS = 500_000
_SETTINGS = ("method", "parameters", "preprocessing", "use_text", "reader", "models", "source_sha256")


class _Word(NamedTuple):
    pictures: str
    caption: tuple[str, ...]


def _confusion_table(entries: list[Summary]) -> tuple[list[str], dict[str, list[tuple[int, str]]]]:
    """The labels read, and for each true letter a row of counts with their background colours."""
    counts = {(entry["true"], entry["read"]): entry["count"] for entry in entries}
    reads = sorted({label for pair in counts for label in pair})
    rows = {}
    for true in sorted({true for true, _ in counts}):
        row = [counts.get((true, read), 0) for read in reads]
        colours = [pictures.KIND_COLOURS["correct" if read == true else "extra"] for read in reads]
        rows[true] = [
            (count, f"{colour}{int(170 * (count / sum(row)) ** 0.5):02x}")
            for count, colour in zip(row, colours, strict=True)
        ]
    return reads, rows


def _worst_word(dataset: DataSet, evaluation: Evaluation, score: WordScore) -> _Word | None:
    """Draw and describe one of the worst words; None if it has changed since it was scored."""
    sample = dataset.sample(score.name)
    found = segment_image(sample, evaluation.recipe.for_scores(), score.given_text).segmentation
    try:
        pixels = sample.preview(_PREVIEW_PIXELS)
        annotation = dataset.load(score.name).annotation
    except ArabsegError:
        return None
    if found is None:
        return None
    if annotation is None or annotation.truth is None:
        read = f"read as {found.text}" if score.counts.letters_named else ""
        caption = score.name, score.text, read, f"{len(found.labels)} letters for {score.counts.text_letters}"
        return _Word(pictures.word_picture("Result", pixels, found), caption)
    match = match_cuts(annotation.truth, found, evaluation.tolerance)
    errors = (f"{count} {kind}" for kind in ERROR_KINDS if (count := getattr(score.counts, kind)))
    return _Word(
        pictures.word_picture("Result", pixels, found, match.outcomes + match.strays)
        + pictures.word_picture("Truth", pixels, annotation.truth),
        (score.name, score.text, ", ".join(errors)),
    )


def _settings(summary: Summary) -> list[tuple[str, Any]]:
    return [
        *((key, summary[key]) for key in ("versions", "matching_rule", "tolerance", "statistics")),
        ("annotations' SHA-256", summary["truth"]["sha256"]),
        *((m["name"], {key: m[key] for key in _SETTINGS if key in m}) for m in summary["methods"]),
    ]


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {
        "count": "{:,.0f}".format,
        "points": lambda difference: f"{100 * difference:+.1f}",
        "share": RATES["precision"].format,
        "json": partial(json.dumps, ensure_ascii=False),
    }
    return environment.get_template("report.html.j2")


def render(summary: Summary, dataset: DataSet, evaluations: Sequence[Evaluation]) -> str:
    methods = summary["methods"]
    headline = RATES[summary["headline"]]
    estimates = [(m["title"], *map(m["rates"][headline.key].get, ("value", "interval"))) for m in methods]
    errors = [
        (m["title"], {kind: m["counts"][kind] / max(1, m["counts"]["words"]) for kind in ERROR_KINDS})
        for m in methods
    ]
    worst_words = [
        [word for score in each.board.worst(_WORST_WORDS) if (word := _worst_word(dataset, each, score))]
        for each in ranked(evaluations)
    ]
    return _template().render(
        summary,
        headline=headline,
        main_rates=main_rates(methods),
        rate_groups=rate_groups(methods),
        headline_plot=pictures.interval_plot(headline.name, estimates),
        error_plot=pictures.error_plot("Errors per word", errors),
        worst_words=worst_words,
        settings=_settings(summary),
        error_kinds=ERROR_KINDS,
        colours=pictures.KIND_COLOURS,
        marker=pictures.marker,
        confusion_table=_confusion_table,
    )
