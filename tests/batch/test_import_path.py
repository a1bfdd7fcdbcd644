"""A Python file that lies among the images is never run."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

LAUNCHER = """
import sys
sys.path.insert(0, {root!r})
if __name__ == "__main__":
    {statement}
"""
STATEMENTS = {
    "workers": "from arabseg_gui.cli.main import main; main('segment . --method histogram --jobs 1'.split())",
    "training": "from arabseg_gui.training.training_process import run_in_child;"
    " from arabseg_gui.core.task import UNWATCHED;"
    " from tests.batch.work import fit; print(run_in_child(fit, UNWATCHED))",
}


@pytest.mark.parametrize(("process", "flags"), [("workers", []), ("workers", ["-E"]), ("training", [])])
def test_child_processes_import_nothing_from_the_working_directory(tmp_path, process, flags):
    folder, marker, launcher = tmp_path / "images", tmp_path / "marker", tmp_path / "launcher.py"
    folder.mkdir()
    Image.new("L", (40, 20), 255).save(folder / "a.png")
    for module in ("signal", "pickle", "socket", "cv2"):
        (folder / f"{module}.py").write_text(f"open({str(marker)!r}, 'w').close()\n")
    root = os.fspath(Path(__file__).parents[2])
    launcher.write_text(LAUNCHER.format(root=root, statement=STATEMENTS[process]))
    done = subprocess.run([sys.executable, *flags, launcher], cwd=folder, capture_output=True, text=True)
    assert not marker.exists()
    assert ("letters" if process == "workers" else "fitted") in done.stdout, done.stderr
