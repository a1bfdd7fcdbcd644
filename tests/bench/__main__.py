"""Every speed and memory figure, on real words: `python -m tests.bench FOLDER [MEASURE...]`.

Run it on a quiet machine. It asserts nothing: docs/benchmarks.md holds the figures.
"""

import argparse
import json
import os
from pathlib import Path

from tests.bench import command_line, corpus, pages, window

MEASURES = {**command_line.MEASURES, **pages.MEASURES, **window.MEASURES, **corpus.MEASURES}

parser = argparse.ArgumentParser(prog="python -m tests.bench", description=__doc__)
parser.add_argument("folder", type=Path, help="word images, or pages with texts; it is only read")
parser.add_argument("measures", nargs="*", default=list(MEASURES), help=", ".join(MEASURES))
options = parser.parse_args()
for name in options.measures:
    figures = MEASURES[name](options.folder)
    if hasattr(os, "getloadavg"):
        figures["load_average"] = os.getloadavg()[0]
    print(name, json.dumps({key: round(value, 2) for key, value in figures.items()}), flush=True)
