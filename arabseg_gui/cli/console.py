"""What the commands print: tables and JSON on standard output, notes and progress on standard error."""

import json
import re
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from arabseg_gui.core.task import Progress, Task

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_PROGRESS_WIDTH = 60
_SECONDS_BETWEEN_UPDATES = 0.1


def _printable(text: str) -> str:
    """Blank out control characters, so that a label cannot move the cursor or recolour the terminal."""
    return _CONTROL_CHARACTER.sub(" ", text)


def note(message: str) -> None:
    """Print a message on standard error, indenting any further lines."""
    lines = [_printable(line) for line in message.split("\n")]
    print("\n  ".join(lines), file=sys.stderr)


def counted(count: int, noun: str) -> str:
    """Return a number with a noun in the right form, such as "1 word" or "2 words"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def print_json(value: Any) -> None:
    print(json.dumps(value, ensure_ascii=False, indent=2))


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Print rows in aligned columns. The first row is the header."""
    cells = [[_printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
        print("  ".join(padded).rstrip())


def _progress_text(progress: Progress, seconds_spent: float) -> str:
    """Say how much is done and how long the rest will take, such as "3/12, 1:05 left"."""
    fraction = progress.fraction
    seconds_left = round(seconds_spent * (1 - fraction) / fraction)
    minutes, seconds = divmod(seconds_left, 60)
    done = f"{progress.done}/{progress.total}" if progress.total else f"{fraction:.0%}"
    return f"{done}, {minutes}:{seconds:02} left"


@contextmanager
def progress_line(label: str, shown: bool = True) -> Iterator[Task]:
    """Show a count and the time left, on a terminal only."""
    shown = shown and sys.stderr.isatty()
    started = time.monotonic()
    last_update = started

    def report(progress: Progress) -> None:
        nonlocal last_update
        now = time.monotonic()
        if shown and progress.fraction and now - last_update > _SECONDS_BETWEEN_UPDATES:
            last_update = now
            text = _progress_text(progress, seconds_spent=now - started)
            sys.stderr.write(f"\r{label} {text}".ljust(_PROGRESS_WIDTH))
            sys.stderr.flush()

    try:
        yield Task(report)
    finally:
        line_was_shown = last_update != started
        if line_was_shown:  # erase it
            sys.stderr.write("\r" + " " * _PROGRESS_WIDTH + "\r")
