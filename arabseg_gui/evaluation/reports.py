"""Evaluations as plain data, and as JSON, CSV and HTML files."""

import contextlib
import hashlib
import json
import platform
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict
from importlib import metadata
from itertools import combinations
from pathlib import Path
from typing import Any

from arabseg_gui import __version__
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import write_atomically
from arabseg_gui.evaluation import statistics
from arabseg_gui.evaluation.folder import Evaluation, ranked
from arabseg_gui.evaluation.html_report import render
from arabseg_gui.evaluation.rates import Counts, rates, total
from arabseg_gui.evaluation.scoring import WordScore
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.text_files import table_bytes

Summary = dict[str, Any]

_LIBRARIES = ("numpy", "scipy", "scikit-image", "opencv-python-headless", "Pillow", "onnxruntime")


def figures(scores: Collection[WordScore]) -> Summary:
    """The counts, and each rate with its numerator, denominator and 95% interval."""
    counts, intervals = total(score.counts for score in scores), statistics.intervals(scores)
    return {
        "counts": counts._asdict(),
        "rates": {
            key: {
                "value": figure.value,
                "numerator": figure.numerator,
                "denominator": figure.denominator,
                "of": figure.rate.of,
                "interval": intervals[key],
            }
            for key, figure in rates(counts).items()
        },
    }


def _method(evaluation: Evaluation) -> Summary:
    board = evaluation.board
    scores, writers = board.scores.values(), board.by_writer()
    return {
        "name": evaluation.recipe.label,
        **evaluation.recipe.describe(),
        **figures(scores),
        "left_out_as_fitted": len(board.fitted),
        "blind": figures([score for score in scores if score.blind]),
        "writers": {writer: figures(group) for writer, group in writers.items()} if any(writers) else {},
        "failures_by_pair": {
            pair: dict(Counter(failure.outcome.kind for failure in group))
            for pair, group in board.failures().items()
        },
        "confusion": [{"true": a, "read": b, "count": n} for (a, b), n in sorted(board.confusion().items())],
        "problems": [asdict(problem) for problem in evaluation.problems],
    }


def _truth(dataset: DataSet, evaluations: Sequence[Evaluation]) -> Summary:
    scores = {name: s for e in evaluations for name, s in (e.board.scores | e.board.fitted).items()}
    origins = Counter(origin for score in scores.values() for origin in score.origins)
    digest = hashlib.sha256()
    for name in sorted(scores):
        with contextlib.suppress(OSError):
            digest.update(dataset.annotation_path(name).read_bytes())
    return {
        "images": len(dataset.names),
        "words": len(scores),
        "blind_words": sum(score.blind for score in scores.values()),
        "synthetic_words": sum(score.synthetic for score in scores.values()),
        "cuts": origins.total(),
        "untouched_proposals": {
            source: n for (origin, source), n in sorted(origins.items()) if origin == "proposed"
        },
        "cut_origins": [
            {"origin": origin, "source": source, "cuts": n} for (origin, source), n in origins.most_common()
        ],
        "sha256": digest.hexdigest(),
    }


def _versions() -> dict[str, str]:
    versions = {"arabseg-gui": __version__, "Python": platform.python_version()}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def _paired_test(first: Evaluation, second: Evaluation) -> Summary:
    result = statistics.compare(first.board, second.board)
    names = {"first_method": first.recipe.label, "second_method": second.recipe.label, "rate": "cut_accuracy"}
    return names | asdict(result) | {"better": len(result.better), "worse": len(result.worse)}


def summarise(dataset: DataSet, evaluations: Sequence[Evaluation]) -> Summary:
    """What `evaluate --json` prints, and what the other reports are made from. The best method is first."""
    evaluations = ranked(evaluations)
    return {
        "folder": dataset.root.name,
        "tolerance": evaluations[0].tolerance,
        "truth": _truth(dataset, evaluations),
        "methods": [_method(evaluation) for evaluation in evaluations],
        "paired_tests": [_paired_test(worse, better) for better, worse in combinations(evaluations, 2)],
        "statistics": {
            "resamples": statistics.RESAMPLES,
            "permutations": statistics.PERMUTATIONS,
            "seed": statistics.SEED,
        },
        "versions": _versions(),
    }


def figures_csv(summary: Summary) -> bytes:
    """A row for each method, group of words, and rate."""
    rows: list[Iterable[object]] = [
        ("method", "words", "writer", "rate", "value", "low", "high", "numerator", "denominator", "of")
    ]
    for method in summary["methods"]:
        groups: list[tuple[str, str, Any]] = [("all", "", method), ("blind", "", method["blind"])]
        groups += [("writer", writer, group) for writer, group in method["writers"].items()]
        for words, writer, group in groups:
            rows += [
                (
                    method["name"],
                    words,
                    writer,
                    key,
                    r["value"],
                    *(r["interval"] or (None, None)),
                    r["numerator"],
                    r["denominator"],
                    r["of"],
                )
                for key, r in group["rates"].items()
                if r["denominator"]
            ]
    return table_bytes(rows)


def words_csv(evaluations: Sequence[Evaluation]) -> bytes:
    """A row for each method and word."""
    rows: list[Iterable[object]] = [
        ("method", "image", "writer", "text", "confidence", "blind", "fitted", *Counts._fields)
    ]
    for evaluation in evaluations:
        for s in (evaluation.board.scores | evaluation.board.fitted).values():
            rows.append(
                (
                    evaluation.recipe.label,
                    s.name,
                    s.writer,
                    s.text,
                    s.confidence,
                    s.blind,
                    s.fitted,
                    *s.counts,
                )
            )
    return table_bytes(rows)


def save(path: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data, durable=False)
    except OSError as error:
        raise ArabsegError(f"{path} cannot be written: {error.strerror}") from error


def write_report(
    path: Path, dataset: DataSet, evaluations: Sequence[Evaluation], summary: Summary | None = None
) -> None:
    """JSON or CSV by the extension, and otherwise HTML. Raises ArabsegError."""
    summary = summary or summarise(dataset, evaluations)
    if path.suffix.lower() == ".csv":
        return save(path, figures_csv(summary))
    is_json = path.suffix.lower() == ".json"
    text = (
        json.dumps(summary, ensure_ascii=False, indent=2)
        if is_json
        else render(summary, dataset, evaluations)
    )
    save(path, text.encode("utf-8", "replace"))
