import errno
import json
import os
import signal
import subprocess
import sys

import pytest

from arabseg_gui.cli.main import main
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file
from arabseg_gui.truth.dataset import DataSet
from tests.truth.drawn import LABELS, save_image, save_word

HISTOGRAM = ("--method", "histogram")
COMMAND = [sys.executable, "-m", "arabseg_gui.cli"]


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def folder(tmp_path):
    for shade in range(3):
        save_word(tmp_path / f"words/{shade}.png", shade=shade, writer=f"w{shade % 2}")
    return tmp_path / "words"


def loaded_by(*arguments):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments], capture_output=True, check=True
    )
    return {line.rpartition("|")[2].strip() for line in result.stderr.decode().splitlines()}


def test_help_loads_nothing_heavy_and_evaluate_no_qt(folder):
    assert not loaded_by("--help") & {"numpy", "cv2", "PIL", "PySide6", "msgspec"}
    assert loaded_by("evaluate", folder, *HISTOGRAM) & {"numpy", "PySide6", "torch"} == {"numpy"}


def test_segment_goes_on_past_a_bad_image_and_workers_change_nothing(cli, folder):
    (folder / "1.png").write_bytes(b"")
    status, out, err = cli("segment", folder, *HISTOGRAM)
    first, bad, _ = map(json.loads, out.splitlines())
    assert (status, err, bad) == (1, "", {"image": str(folder / "1.png"), "error": "the file is empty"})
    assert len(first["letters"]) == len(first["cuts"]) + 1 > 1
    assert (first["method"], first["letters"][0]["text"], first["warnings"]) == ("histogram", None, [])
    assert cli("segment", folder, *HISTOGRAM, "--jobs", 2) == (1, out, "")


def test_segment_follows_the_transcriptions(cli, folder):
    count = len(json.loads(cli("segment", folder / "0.png", *HISTOGRAM)[1])["letters"])
    (folder / "transcriptions.tsv").write_text(
        f"image\ttext\n0.png\t{'ب' * count}\n1.png\t{'ب' * 20}\n", "utf-16"
    )
    _, out, err = cli("segment", folder, *HISTOGRAM, "--use-text")
    fits, misfit, _ = map(json.loads, out.splitlines())
    assert fits["text"] == "ب" * count and misfit["warnings"] and "1 of 3" in err


def test_segment_follows_the_text_of_a_form(cli, folder):
    count = len(json.loads(cli("segment", folder / "0.png", *HISTOGRAM)[1])["letters"])
    (folder / "arabseg-form.json").write_text(json.dumps({"format": 1, "text": "ت" * count}))
    for path in (folder, folder / "0.png"):
        out = cli("segment", path, *HISTOGRAM, "--use-text")[1]
        assert json.loads(out.splitlines()[0])["text"] == "ت" * count


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--method", "magic"), "unknown method"),
        ((*HISTOGRAM, "--reader", "magic"), "unknown classifier"),
        ((*HISTOGRAM, "--reader", "dbn", "--reader-model", __file__), "damaged"),
        ((*HISTOGRAM, "--param", "nothing=1"), "unknown parameter"),
        ((*HISTOGRAM, "--param", "preprocessing.threshold=red"), "one of local, otsu"),
        ((*HISTOGRAM, "--model", "missing.onnx"), "cannot be read"),
        (("--method", "neural", "--model", __file__), "damaged"),
    ],
)
def test_mistakes_are_reported_once(cli, folder, arguments, cause):
    status, out, err = cli("segment", folder, *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


def hear_interrupts():
    """Turn Ctrl-C back on. A shell turns it off for a background job, and children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def start_long_batch(folder):
    for number in range(300):
        os.link(folder / "0.png", folder / f"copy{number}.png")
    command = [*COMMAND, "segment", *[folder] * 50, *HISTOGRAM, "--jobs", "2"]
    child = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=hear_interrupts if os.name == "posix" else None,
    )
    assert json.loads(child.stdout.readline())["letters"]
    return child


@pytest.mark.skipif(os.name != "posix", reason="Ctrl-C for one process group needs POSIX signals")
def test_ctrl_c_ends_a_batch_quietly(folder):
    with start_long_batch(folder) as child:
        os.killpg(child.pid, signal.SIGINT)
        assert (child.communicate(timeout=60)[1], child.returncode) == (b"", 130)


def test_a_closed_pipe_ends_a_batch_quietly(folder):
    with start_long_batch(folder) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait(60)) == (b"", 141)


def test_an_invalid_argument_is_reported_while_the_pipe_is_open(cli, monkeypatch):
    def fail():
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr("arabseg_gui.batch.cache.clear", fail)
    status, _, err = cli("clear-cache")
    assert status == 2
    assert "Invalid argument" in err


def test_segment_expands_wildcards_itself(cli, tmp_path):
    folder = tmp_path / "scans [old]"
    for name in ("b.png", "a.png", "c.jpg"):
        save_image(folder / name)
    status, out, _ = cli("segment", folder / "*.png", folder / "?.jpg", *HISTOGRAM)
    images = [json.loads(line)["image"] for line in out.splitlines()]
    assert status == 0
    assert images == [str(folder / name) for name in ("a.png", "b.png", "c.jpg")]


def test_a_wildcard_that_matches_nothing_is_an_error(cli, folder):
    status, out, err = cli("segment", folder / "*.gif", *HISTOGRAM)
    assert status == 1
    assert "error" in json.loads(out)
    assert "no file matches" in err


def test_export_import_evaluate_and_agree(cli, folder, tmp_path):
    out, report = tmp_path / "out", tmp_path / "report.html"
    assert cli("export", "yolo", folder, "--out", out)[:2] == (0, "Exported 3 words; 0 skipped, 0 failed.\n")
    texts_alone = cli("evaluate", out, *HISTOGRAM)[1]
    assert "3 samples with only a text" in texts_alone and "Right number of letters" in texts_alone
    assert "Cut accuracy" not in texts_alone
    (tmp_path / "empty").mkdir()
    assert "no confirmed words" in cli("evaluate", tmp_path / "empty", *HISTOGRAM)[2]
    assert cli("import", "yolo", out)[0] == 0
    (method,) = json.loads(cli("evaluate", out, *HISTOGRAM, "--json", "--report", report)[1])["methods"]
    assert method["rates"]["recall"]["denominator"] == 3 * (len(LABELS) - 1)
    assert list(method["writers"]) == ["w0", "w1"] and "Every rate" in report.read_text("utf-8")
    assert "Over-segmentation" in cli("evaluate", out, *HISTOGRAM)[1]
    assert "100.0% (9/9)" in cli("agree", folder, out)[1]


def test_parameter_sets_serve_compare_and_sweep(cli, folder):
    assert cli("params", "save", "otsu", *HISTOGRAM, "--param", "preprocessing.threshold=otsu")[0] == 0
    assert cli("params", "list")[1] == "otsu\n"
    assert ["preprocessing.threshold", "otsu"] in [
        line.split()[:2] for line in cli("params", "show", "otsu")[1].splitlines()
    ]
    comparison = json.loads(cli("compare", folder, *HISTOGRAM, "--params", "otsu", "--json")[1])
    assert (comparison["second_method"], comparison["words"]) == ("otsu", 3)
    assert "on 3 words" in cli("compare", folder, *HISTOGRAM, "--params", "otsu")[1]
    swept = json.loads(cli("sweep", folder, "preprocessing.straighten", "--params", "otsu", "--json")[1])
    assert [point["value"] for point in swept["points"]] == [False, True]


def test_a_sweep_scores_the_default_too_and_marks_it(cli, folder):
    def points(*arguments):
        swept = json.loads(cli("sweep", folder, "threshold", *arguments, *HISTOGRAM, "--json")[1])
        return [(point["value"], point["is_default"]) for point in swept["points"]]

    assert points("3", "2") == [("3", False), ("2", False), ("1.6", True)]
    assert points("1.60", "2") == [("1.60", True), ("2", False)]
    assert (1.6, True) in points("--param", "threshold=3")
    assert "1.6 (default)" in cli("sweep", folder, "threshold", "2", *HISTOGRAM)[1]


def test_the_queue_puts_a_wrong_letter_count_first(cli, folder):
    save_image(folder / "new.png", shade=7)
    save_image(folder / "odd.png", shade=8)
    (folder / "odd.gt.txt").write_text("ب" * 20, "utf-8")
    assert [word["name"] for word in json.loads(cli("queue", folder, *HISTOGRAM, "--json")[1])] == [
        "odd.png",
        "new.png",
    ]


def test_an_audit_is_drawn_once_and_says_when_it_is_out_of_date(cli, folder):
    for shade in range(5, 11):
        save_image(folder / f"new{shade}.png", shade=shade)
    first = json.loads(cli("audit", folder, *HISTOGRAM, "--size", 4, "--json")[1])
    assert (first["words"], len(first["sample"]), first["judged"], first["stale"]) == (6, 4, 0, False)
    _, out, err = cli("audit", folder, *HISTOGRAM, "--size", 5, "--json")
    assert json.loads(out) == first and "drawn once" in err
    dataset = DataSet(folder)
    auditing.judge(dataset, audit_file.load(dataset), dict.fromkeys(first["sample"], True))
    assert "6 words (100%) meet the limit of 40%" in cli("audit", folder, *HISTOGRAM, "--limit", "40%")[1]
    assert "Confirmed 4 words" in cli("audit", folder, *HISTOGRAM, "--confirm")[2]
    assert set(first["sample"]) < {name for name, _ in DataSet(folder).truths()}
    other = json.loads(cli("audit", folder, "--method", "control", "--json")[1])
    assert other["stale"] and other["accepted"] is None
    for shade in range(5, 11):
        (folder / f"new{shade}.gt.txt").write_text("باب", "utf-8")
    assert "text has changed" in cli("audit", folder, *HISTOGRAM)[2]


def test_an_audit_is_drawn_large_enough_for_its_limit(cli, folder):
    for shade in range(5, 65):
        save_image(folder / f"new{shade}.png", shade=shade)
    drawn = json.loads(cli("audit", folder, *HISTOGRAM, "--limit", "50%", "--json")[1])
    assert (len(drawn["sample"]), drawn["limit"]) == (50, 0.5)
    said = cli("audit", folder, *HISTOGRAM, "--limit", "3%")[1]
    assert "--more 10" in said
    assert "Spelling variants are not wrong" in said


def test_export_adds_the_proposals_that_are_sure_enough(cli, folder, tmp_path):
    save_image(folder / "new.png", shade=7)
    export = "export", "coco", folder, "--out", tmp_path / "out"
    sure = json.loads(cli("segment", folder / "new.png")[1])["confidence"]
    assert cli(*export, "--proposals", "--min-confidence", sure)[1].startswith("Exported 4 words")
    assert sure < 1 and "below the least" in cli(*export, "--proposals", "--min-confidence", sure + 1e-5)[2]
    assert "need --proposals" in cli(*export, "--min-confidence", 0.5)[2]
