"""The tutorial's commands, run as they are printed."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from arabseg_gui.cli.main import main
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file
from arabseg_gui.truth.dataset import DataSet

ROOT = Path(__file__).resolve().parents[1]
TEXT = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
MAIN_PART, _, TRAINING_PART = TEXT.partition("## If too few words are accepted")


def commands_in(text):
    blocks = re.findall(r"```sh\n(.*?)```", text, re.S)
    return "".join(blocks).splitlines()


def judge_in_place_of_the_user(folder):
    """Take all for right but the least sure. tests/ui/study/test_audit.py does this in the window."""
    dataset = DataSet(folder)
    audit = audit_file.load(dataset)
    worst = min(audit.sample, key=lambda word: word.confidence)
    auditing.judge(dataset, audit, {word.name: word is not worst for word in audit.sample})


def follow(commands):
    for command in commands:
        program, *arguments = shlex.split(command.replace("--minutes 5", "--minutes 0.1"))
        if "--confirm" in arguments:
            judge_in_place_of_the_user("lines")
        if program == "cp":
            shutil.copytree(ROOT / arguments[1], arguments[2])
        elif program != "arabseg-gui":
            assert (program, main(arguments)) == ("arabseg-cli", 0), command


def test_lines_become_letters_with_a_known_error_rate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    copy, split, *others = commands_in(MAIN_PART)
    follow([copy, split])
    capsys.readouterr()
    main(["proofread", "lines", "--json"])
    findings = json.loads(capsys.readouterr().out)["findings"]
    listed = {finding["sample"].partition("#")[0].removesuffix(".png") for finding in findings}
    assert listed == {"hand1-line2", "hand2-line1", "hand2-line3", "hand3-line4", "hand4-line5"}
    follow(others)
    assert "meet the limit of 10%" in capsys.readouterr().out
    assert len(list(DataSet("lines").truths())) > 40
    letters = json.loads(Path("letters/annotations.json").read_text())["annotations"]
    machine_labelled = sum("machine_labelled" in letter for letter in letters)
    assert 0 < machine_labelled < len(letters)
    assert "With 95% confidence, at most" in Path("letters/datasheet-coco.md").read_text("utf-8")
    assert all(Path("letters", name).exists() for name in re.findall(r"^\| `(\S+)` \|", TEXT, re.M))


def test_a_trained_model_gets_an_audit_of_its_own(tmp_path, monkeypatch):
    pytest.importorskip("torch")
    monkeypatch.chdir(tmp_path)
    follow([commands_in(MAIN_PART)[0], *commands_in(TRAINING_PART)])
    assert "ours.onnx" in audit_file.load(DataSet("lines")).recipe["models"]
