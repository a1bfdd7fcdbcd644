"""`arabseg-cli train`."""

import sys
from argparse import Namespace

from arabseg_gui.cli.console import counted, note, print_table
from arabseg_gui.core.task import Progress, Task
from arabseg_gui.training.jobs import train
from arabseg_gui.truth.dataset import DataSet


def _show_progress(progress: Progress) -> None:
    if sys.stderr.isatty():
        line = f"\r{progress.fraction:4.0%} {progress.message}"
        print(line.ljust(70), end="", file=sys.stderr, flush=True)


def run(options: Namespace) -> int:
    for problem in DataSet(options.folder).store_problems():
        note(problem)
    try:
        task = Task(_show_progress)
        report = train(options.folder, options.out, method=options.method, minutes=options.minutes, task=task)
    finally:
        if sys.stderr.isatty():
            print(file=sys.stderr)
    print(f"Wrote {options.out}, fitted on {counted(report.fitted, 'sample')}.")
    for reason, count in report.left_out.items():
        print(f"  Samples left out, {count}: {reason}")
    for reason, count in report.words_left_out.items():
        print(f"  Words left out of those fitted, {count}: {reason}")
    print(f"On the {counted(report.held_out, 'sample')} kept out:")
    rows = [
        [name, f"{value:.4f}", f"{report.after[name]:.4f}", report.counts[name]]
        for name, value in report.before.items()
    ]
    print_table([["figure", "before", "after", "of"], *rows])
    return 0
