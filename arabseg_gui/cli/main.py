"""`arabseg-cli`: runs a command, and turns whatever stops it into a message and an exit status."""

import errno
import importlib
import io
import multiprocessing
import os
import sys
from argparse import Namespace
from collections.abc import Sequence

from arabseg_gui.cli.parser import build_parser
from arabseg_gui.core.errors import ArabsegError

_FAILED = 2
_INTERRUPTED = 130  # what a shell reports for SIGINT
_PIPE_CLOSED = 141  # what a shell reports for SIGPIPE


def _run_command(options: Namespace) -> int:
    """Import and call the command's function, which the parser names as `module:function`."""
    module_name, function_name = options.run.split(":")
    module = importlib.import_module(f"arabseg_gui.cli.{module_name}")
    status: int = getattr(module, function_name)(options)
    sys.stdout.flush()
    return status


def _is_closed_pipe(error: Exception) -> bool:
    """Tell whether the program that reads our output, such as `head` or `more`, has ended."""
    if isinstance(error, BrokenPipeError):
        return True
    if isinstance(error, OSError) and error.errno == errno.EINVAL:
        # Windows says "invalid argument" for a closed pipe, but also for other faults. So test it by writing.
        try:
            print(flush=True)
        except OSError:
            return True
    return False


def _discard_output() -> None:
    """Send standard output nowhere, so that Python's last flush does not fail too."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, sys.stdout.fileno())


def main(arguments: Sequence[str] | None = None) -> int:
    multiprocessing.freeze_support()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe would otherwise refuse Arabic
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    options = build_parser().parse_args(arguments)
    try:
        return _run_command(options)
    except (ArabsegError, OSError) as error:
        if _is_closed_pipe(error):
            _discard_output()
            return _PIPE_CLOSED
        print(f"arabseg-cli: {error}", file=sys.stderr)
        return _FAILED
    except KeyboardInterrupt:
        return _INTERRUPTED
