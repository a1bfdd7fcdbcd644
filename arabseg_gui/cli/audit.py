"""`arabseg-cli audit`."""

from argparse import Namespace
from dataclasses import asdict

from arabseg_gui.cli.console import note, print_json, print_table, progress_line
from arabseg_gui.cli.options import one_recipe
from arabseg_gui.cli.split import split
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file
from arabseg_gui.evaluation.audit import Acceptance, Findings
from arabseg_gui.labelling.page_texts import text_problems
from arabseg_gui.truth.dataset import DataSet

_SHARES = 10


def _by_tenths(findings: Findings) -> list[Acceptance]:
    ranked = sorted((word.confidence for word in findings.audit.words), reverse=True)
    ends = (ranked[-(-len(ranked) * part // _SHARES) - 1] for part in range(1, _SHARES + 1))
    return list(filter(None, map(findings.at_least, dict.fromkeys(ends))))


def _as_json(accepted: Acceptance) -> dict[str, float]:
    return asdict(accepted) | {"bound": accepted.bound}


def _print(findings: Findings, applies: bool) -> None:
    audit = findings.audit
    total = len(findings.audit.words)
    print(f"{audit.judged} of the sample's {audit.sizes[-1]} words are judged; it was drawn from {total}.")
    if audit.judged < audit.sizes[-1]:
        print("Judge the rest in the window, under Study > Audit.")
    if findings.curve is None or not applies:
        return
    rows = [
        [f"{row.words / total:.0%}", row.min_confidence, row.judged, row.wrong, f"{row.bound:.1%}"]
        for row in _by_tenths(findings)
    ]
    print_table([["accepted", "least confidence", "judged", "wrong", "error rate, at most (95%)"], *rows])
    limit = f"the limit of {100 * audit.limit:g}%"
    if accepted := findings.within(audit.limit):
        share = f"{accepted.words} words ({accepted.words / total:.0%})"
        print(
            f"{share} meet {limit}: export them with --proposals --min-confidence {accepted.min_confidence}"
        )
    else:
        print(f"No word meets {limit}.")
    if (more := findings.more_to_judge(audit.limit)) and audit.judged == audit.sizes[-1]:
        print(f"About {more} more must be judged before a tenth of the words do: --more {more}")


def run(options: Namespace) -> int:
    dataset = DataSet(options.folder)
    recipe = one_recipe(options)
    for problem in dataset.store_problems():
        note(problem)
    audit = None if options.redraw else audit_file.load(dataset)
    if audit is None:
        split(dataset, recipe, options.jobs)
        with progress_line("Segmenting") as task:
            size = options.size or auditing.DEFAULT_SIZE
            audit = auditing.draw(dataset, recipe, size, options.redraw, options.jobs, task)
    elif options.size and min(options.size, len(audit.words)) != audit.sizes[-1]:
        note("The sample is drawn once. --more enlarges it, and --redraw starts again.")
    if options.more:
        audit = auditing.enlarge(dataset, audit, options.more)
    if options.limit is not None:
        audit = auditing.set_limit(dataset, audit, options.limit)
    for problem in text_problems(dataset):
        note(problem)
    findings = Findings(audit)
    with progress_line("Comparing") as task:
        standing = auditing.standing(dataset, audit, task, recipe, options.jobs)
    other_recipe = auditing.recipe_changes(audit, recipe)
    changes = other_recipe + standing.changes()
    for change in changes:
        note(change)
    if other_recipe:
        note("So it says nothing of these proposals. Give the options of the draw, or --redraw.")
    if not options.json:
        _print(findings, not other_recipe)
        return 0
    accepted = None if other_recipe else findings.within(audit.limit)
    print_json(
        {
            "words": len(audit.words),
            "sample": [standing.names.get(word.name, word.name) for word in audit.sample],
            "judged": audit.judged,
            "wrong": sum(audit.verdicts.get(word.name) is False for word in audit.sample),
            "drawn": audit.drawn,
            "recipe": audit.recipe,
            "stale": bool(other_recipe or standing.retexted or standing.reproposed),
            "changes": changes,
            "limit": audit.limit,
            "accepted": accepted and _as_json(accepted),
            "more_to_judge": findings.more_to_judge(audit.limit),
            "curve": list(map(_as_json, _by_tenths(findings))),
        }
    )
    return 0
