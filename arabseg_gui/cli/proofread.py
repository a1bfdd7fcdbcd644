"""`arabseg-cli proofread`."""

from argparse import Namespace

from arabseg_gui.cli.console import note, print_json, print_table, progress_line
from arabseg_gui.cli.options import one_recipe
from arabseg_gui.cli.split import split
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import write_atomically
from arabseg_gui.proofreading.finding import Finding
from arabseg_gui.proofreading.search import Proofreading, check_recipe, search
from arabseg_gui.proofreading.text_table import corrected_table
from arabseg_gui.truth.dataset import DataSet


def _as_json(finding: Finding) -> dict[str, object]:
    return {
        "sample": finding.sample,
        "kind": finding.kind,
        "text": finding.text,
        "suggestion": finding.suggestion,
        "probability": round(finding.probability, 4),
        "source": finding.source,
    }


def _print(result: Proofreading) -> None:
    findings = result.findings
    rows = [
        [f"{each.probability:.0%}", each.kind, each.sample, each.text, each.suggestion or ""]
        for each in findings
    ]
    if rows:
        print_table([["probability", "kind", "sample", "text", "suggestion"], *rows])
    words = sum(each.kind == "word" for each in findings)
    print(f"Words looked at: {result.words}. Listed: {len(findings) - words} lines and {words} words.")
    if findings:
        wrong = round(sum(each.probability for each in findings))
        print(f"About {wrong} of them are wrong. Decide them in the window, under Study > Proofread.")


def run(options: Namespace) -> int:
    dataset = DataSet(options.folder)
    recipe = one_recipe(options)
    check_recipe(recipe)
    if options.table and options.table.exists():
        raise ArabsegError("{path} exists already; choose another name", path=options.table)
    for problem in dataset.store_problems():
        note(problem)
    outcomes = split(dataset, recipe, options.jobs)
    with progress_line("Proofreading") as task:
        result = search(dataset, recipe, options.jobs, task)
    if options.table:
        write_atomically(options.table, corrected_table(dataset, options.table.suffix))
    if options.json:
        findings = list(map(_as_json, result.findings))
        print_json({"words": result.words, "findings": findings})
    else:
        _print(result)
    return int(any(outcome.error for outcome in outcomes.values()))
