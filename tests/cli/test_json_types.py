"""Programs rely on each command's JSON. json_types.json has its keys and types as they were released."""

import json
import re
import shutil
from pathlib import Path

import pytest

from arabseg_gui.cli.main import main

SAMPLES = Path(__file__).resolve().parents[2] / "sample_data"
RELEASED = Path(__file__).with_name("json_types.json")
METHOD = "--method histogram --jobs 1"
COMMANDS = {
    "segment": f"segment FOLDER/synthetic-01.png {METHOD} --reader svm-hog",
    "segment a page": f"segment {SAMPLES.name}/synthetic-page.png {METHOD} --reader svm-hog",
    "segment a bad file": f"segment FOLDER/missing.png {METHOD}",
    "evaluate": f"evaluate FOLDER {METHOD} --method control --json",
    "benchmark": "benchmark FOLDER --jobs 1 --json",
    "compare": f"compare FOLDER {METHOD} --method control --json",
    "sweep": f"sweep FOLDER as_published {METHOD} --json",
    "queue": f"queue FOLDER {METHOD} --json",
    "agree": "agree FOLDER FOLDER --json",
    "audit": f"audit FOLDER {METHOD} --json",
}
KEYED_BY_DATA = ("writers", "failures_by_pair", "untouched_proposals", "models", "changed_parameters")
NO_TIME_INTERVAL = re.compile(r"cpu_ms\.interval: .* became NoneType")


def types_of(value):
    """Replace each value by the name of its type. A list is described by its first item."""
    if isinstance(value, dict):
        return {key: "dict" if key in KEYED_BY_DATA else types_of(each) for key, each in value.items()}
    if isinstance(value, list):
        return [types_of(each) for each in value[:1]]
    return type(value).__name__


def still_fits(released, now):
    if released == "NoneType":  # the key must still be there, with any type
        return bool(now)
    if released == "float":
        return now in ("float", "int")
    return now == released


def broken(released, now, path=""):
    """List the keys that were lost, and those whose type has changed."""
    changes = []
    if isinstance(released, dict) and isinstance(now, dict):
        for key in released:
            changes += broken(released[key], now.get(key), f"{path}.{key}")
    elif isinstance(released, list) and isinstance(now, list):
        for old, new in zip(released, now, strict=False):
            changes += broken(old, new, f"{path}[]")
    elif not still_fits(released, now):
        changes.append(f"{path}: {released} became {now}")
    return changes


def arguments(command, folder):
    for number in ("01", "02", "03", "41"):
        for file in SAMPLES.glob(f"synthetic-{number}.*"):
            shutil.copy(file, folder)
    return [part.replace("FOLDER", str(folder)) for part in COMMANDS[command].split()]


@pytest.mark.parametrize("command", COMMANDS)
def test_keys_and_types_are_kept(command, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(SAMPLES.parent)
    main(arguments(command, tmp_path))
    now = types_of(json.loads(capsys.readouterr().out))
    changes = broken(json.loads(RELEASED.read_text("utf-8"))[command], now)
    # Equal CPU times have no interval, and the coarse clock of Windows often gives equal times.
    assert [change for change in changes if not NO_TIME_INTERVAL.search(change)] == []


def test_a_lost_key_or_a_changed_type_is_noticed():
    released = types_of({"a": 1.5, "b": [[0.0, 1.0]], "c": None, "d": 1})
    assert len(broken(released, types_of({"a": None, "b": [None], "d": 1.5, "new": 1}))) == 4
