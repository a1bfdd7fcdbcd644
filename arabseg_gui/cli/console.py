"""What the commands print: tables and JSON on standard output, notes and progress on standard error."""

import json
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from arabseg_gui.core.task import Progress, Task


def _printable(text: str) -> str:
    """Blank out control characters, so that a label cannot move the cursor or recolour the terminal."""
    return "".join(c if c >= " " and not "\x7f" <= c <= "\x9f" else " " for c in text)


def note(message: str) -> None:
    """Print a message on standard error, indenting any further lines."""
    print("\n  ".join(map(_printable, message.split("\n"))), file=sys.stderr)


def print_json(value: Any) -> None:
    print(json.dumps(value, ensure_ascii=False, indent=2))


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Print rows in aligned columns. The first row is the header."""
    cells = [[_printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def progress_line(label: str, shown: bool = True) -> Iterator[Task]:
    """Show a count and the time left, on a terminal only."""
    shown = shown and sys.stderr.isatty()
    start = last = time.monotonic()

    def report(progress: Progress) -> None:
        nonlocal last
        fraction = progress.fraction
        if shown and fraction and (now := time.monotonic()) - last > 0.1:
            last = now
            minutes, seconds = divmod(round((now - start) * (1 - fraction) / fraction), 60)
            done = f"{progress.done}/{progress.total}" if progress.total else f"{fraction:.0%}"
            sys.stderr.write(f"\r{label} {done}, {minutes}:{seconds:02} left".ljust(60))
            sys.stderr.flush()

    try:
        yield Task(report)
    finally:
        if last != start:
            sys.stderr.write("\r" + " " * 60 + "\r")
