import os
import subprocess
import sys

import pytest

# It stops the process at the import, so that a failure here sends nothing either.
WATCH = """
import os, sys
class Watch:
    def find_spec(self, name, *_):
        if name == "onnxruntime":
            print(os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
            os._exit(0)
sys.meta_path.insert(0, Watch())
"""
PROGRAMS = {
    "library": "import arabseg_gui; arabseg_gui.segment('sample_data/synthetic-01.png')",
    "stand-alone app": "import runpy; sys.executable = 'arabseg-cli';"
    " sys.argv[1:] = ['segment', 'sample_data/synthetic-01.png'];"
    " runpy.run_path('packaging/frozen_entry.py', run_name='__main__')",
}


@pytest.mark.parametrize(
    ("program", "preset"),
    [("library", {}), ("library", {"ORT_DISABLE_TELEMETRY": "0"}), ("stand-alone app", {})],
)
def test_telemetry_is_off_by_the_time_that_onnxruntime_is_imported(program, preset):
    others = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    done = subprocess.run(
        [sys.executable, "-c", WATCH + PROGRAMS[program]], env=others | preset, capture_output=True, text=True
    )
    assert done.stdout.split() == ["1"], done.stderr
