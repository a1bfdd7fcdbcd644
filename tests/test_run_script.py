"""packaging/run.py, on a checkout of its own and with no package index."""

import importlib.util
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[1] / "packaging" / "run.py"
NO_WHEEL = "ERROR: No matching distribution found for onnxruntime>=1.20\n"
NO_NETWORK = "WARNING: Retrying (Retry(total=0)) after connection broken\n" + NO_WHEEL


class Computer:
    """Stands in for Python and pip. Its `python` has wheels unless it is 3.15."""

    def __init__(self, script):
        self.script = script
        self.python = "3.13"
        self.installs = 0

    def build_of(self, python):
        if python != self.script.PYTHON:
            return self.python
        return Path(python).read_text() if Path(python).exists() else ""

    def make_venv(self, *options):
        self.script.SCRIPTS.mkdir(parents=True, exist_ok=True)
        (self.script.SCRIPTS / "pip").touch()
        if "--clear" in options:
            Path(self.script.PYTHON).write_text(self.python)

    def pip(self, command, **_):
        if self.build_of(command[0]) == "3.15":
            return subprocess.CompletedProcess(command, 1, stderr=NO_WHEEL)
        self.installs += 1
        (self.script.SCRIPTS / "arabseg-cli").touch()
        return subprocess.CompletedProcess(command, 0, stderr="")


@pytest.fixture
def script(tmp_path):
    checkout = tmp_path / "ملفات"
    (checkout / "packaging").mkdir(parents=True)
    (checkout / "pyproject.toml").touch()
    copy = checkout / "packaging" / "run.py"
    copy.write_bytes(SCRIPT.read_bytes())
    spec = importlib.util.spec_from_file_location("run", copy)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def computer(script, monkeypatch):
    computer = Computer(script)
    monkeypatch.setattr(script, "build_of", computer.build_of)
    monkeypatch.setattr(script, "make_venv", computer.make_venv)
    monkeypatch.setattr(subprocess, "run", computer.pip)
    return computer


def test_a_python_without_wheels_is_named_and_the_next_try_starts_afresh(script, computer):
    computer.python = "3.15"
    with pytest.raises(SystemExit, match=r"(?s)onnxruntime for Python 3\.15.*3\.11 to 3\.14"):
        script.ensure_environment([])
    computer.python = "3.11"
    script.ensure_environment([])
    assert computer.build_of(script.PYTHON) == "3.11"
    assert computer.installs == 1


def test_a_working_environment_is_kept_when_another_python_runs_the_script(script, computer):
    script.ensure_environment(["test"])
    computer.python = "3.15"
    script.ensure_environment([])
    assert computer.installs == 1
    script.ensure_environment(["lint"])
    assert computer.build_of(script.PYTHON) == "3.13"
    assert script.read_stamp()[1] == {"lint", "test"}


def test_a_lost_connection_is_not_blamed_on_python(script):
    assert "Check the connection" in script.explain_failure(NO_NETWORK)


def test_windows_finds_a_checkout_with_an_arabic_name_in_any_code_page(script, computer):
    link = script.VENV / "Lib" / "site-packages" / "_editable_impl_arabseg_gui.pth"
    link.parent.mkdir(parents=True)
    link.write_text(str(script.ROOT), encoding="utf-8")
    script.ensure_environment([])
    assert (link.parent / link.read_text("cp1252")).resolve() == script.ROOT
