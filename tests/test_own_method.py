"""A user's method and a user's predictions, from outside the package."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import arabseg_gui
from arabseg_gui import ArabsegError
from arabseg_gui.batch import parameter_sets
from arabseg_gui.cli.main import main
from arabseg_gui.methods import user_methods
from arabseg_gui.truth.dataset import DataSet
from tests.truth import drawn_page
from tests.truth.drawn import JOINTS, save_word, true_word

ROOT = Path(__file__).resolve().parents[1]
(VALLEYS,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/own-method.md").read_text("utf-8"), re.S)
AT_PLACES = """
from arabseg_gui.core.cut import Cut
from arabseg_gui.core.splitting import apply_cuts
from places import PLACES

def segment(image, params, trace):
    print("a stray print")
    if image.grey.min() == 1:
        raise ValueError("not this one")
    return apply_cuts(image.uncut, [Cut(((x, 0), (x, 120))) for x in PLACES])
"""


@pytest.fixture(autouse=True)
def no_method_named(monkeypatch):
    monkeypatch.setattr(user_methods, "_loaded", {})
    monkeypatch.setattr(sys, "path", sys.path.copy())


@pytest.fixture
def cli(capsys):
    return lambda *arguments: (main([str(argument) for argument in arguments]), *capsys.readouterr())


@pytest.fixture
def folder(tmp_path):
    for shade in range(3):
        save_word(tmp_path / f"words/{shade}.png", shade=shade)
    return tmp_path / "words"


def write(path, text):
    path.write_text(text, "utf-8")
    return path


def scored(folder, *methods, **options):
    return {method["name"]: method for method in arabseg_gui.evaluate(folder, methods, **options)["methods"]}


def test_the_manuals_method_is_scored_beside_the_others_in_workers(cli, folder, tmp_path):
    assert len(VALLEYS.splitlines()) <= 20
    method = write(tmp_path / "valleys.py", VALLEYS)
    arguments = "--method", method, "--method", "histogram", "--param", "depth=2", "--jobs", 1
    status, out, _ = cli("evaluate", folder, *arguments, "--json")
    own = next(each for each in json.loads(out)["methods"] if each["name"] == "valleys")
    assert (status, own["counts"]["words"], own["conditions"]) == (0, 3, ["no text given", "depth=2.0"])
    assert own["counts"]["correct"] > 0


def test_an_exception_costs_one_word_and_the_cache_notices_a_change(cli, folder, tmp_path):
    method = write(tmp_path / "mine.py", AT_PLACES)
    write(tmp_path / "places.py", f"PLACES = {JOINTS}")
    status, out, err = cli("evaluate", folder, "--method", method, "--json")
    assert (status, json.loads(out)["methods"][0]["counts"]["correct"]) == (1, 6)
    assert re.search(r'left out 1.png: mine.py failed: ValueError.*mine.py", line 9, in segment', err, re.S)
    write(tmp_path / "places.py", f"PLACES = {JOINTS[:2]}")
    assert scored(folder, method)["mine"]["counts"]["correct"] == 4
    write(method, AT_PLACES.replace("in PLACES", "in PLACES[:1]"))
    assert scored(folder, method)["mine"]["counts"]["correct"] == 2


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("def segment(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("x = 1", "has no function segment"),
        ("def segment(image, params, trace): return [10, 20]", "returned list"),
        (
            "def segment(i, p, t): return i.uncut.__class__(i.uncut.owner, 1, i.size, 1.0)",
            "ink with no letter",
        ),
    ],
)
def test_a_faulty_method_is_named(folder, tmp_path, source, cause):
    with pytest.raises(ArabsegError, match=cause):
        arabseg_gui.segment(folder / "0.png", write(tmp_path / "faulty.py", source))


def test_code_runs_only_when_it_is_named(cli, folder, tmp_path):
    ran = tmp_path / "ran"
    method = write(folder / "valleys.py", f"open({str(ran)!r}, 'w').close()\n{VALLEYS}")
    saved = write(folder / "set.json", json.dumps({"method": str(method), "params": {"depth": 3}}))
    info = tmp_path / "own-1.dist-info"
    info.mkdir()
    write(info / "METADATA", "Name: own\nVersion: 1\n")
    write(info / "entry_points.txt", "[arabseg_gui.methods]\nown = own_valleys\n")
    write(tmp_path / "own_valleys.py", method.read_text("utf-8"))
    sys.path.append(str(tmp_path))
    assert "runs only once you name it" in cli("evaluate", folder, "--params", saved)[2]
    assert (
        "runs only once"
        in cli("segment", folder, "--params", write(folder / "b.json", '{"method": "own"}'))[2]
    )
    assert "own" in cli("segment", folder, "--method", "magic")[2].split(", ")
    assert cli("evaluate", folder, "--method", "histogram")[0] == 0 and not ran.exists()
    assert cli("segment", folder, "--method", method, "--params", saved)[0] == 0 and ran.exists()
    assert parameter_sets.load(str(saved)).params == {"depth": 3}
    assert scored(folder, "own")["own"]["counts"]["words"] == 3


@pytest.mark.parametrize("left_out", ["cuts", "letters", "nothing"])
def test_a_methods_own_output_scores_as_the_method_does(cli, tmp_path, left_out):
    samples = ROOT / "sample_data"
    lines = cli("segment", *sorted(samples.glob("*.png"))[:4], "--method", "histogram")[1].splitlines()
    records = [{k: v for k, v in json.loads(line).items() if k != left_out} for line in lines]
    copy = tmp_path / "copy"
    copy.mkdir()
    for file in (file for record in records for file in samples.glob(Path(record["image"]).name + "*")):
        (copy / file.name).write_bytes(file.read_bytes())
    before = {file: file.read_bytes() for file in copy.iterdir()}
    file = write(tmp_path / "out.jsonl", "\n".join(map(json.dumps, records)))
    methods = scored(copy, "histogram", predictions=file)
    own, fed_back = (methods[name]["rates"]["cut_accuracy"] for name in ("histogram", "out.jsonl"))
    assert own["denominator"] > 8 and fed_back["value"] == pytest.approx(own["value"], abs=0.01)
    assert {file: file.read_bytes() for file in copy.iterdir()} == before


def test_predictions_may_be_unordered_incomplete_and_partly_broken(cli, folder, tmp_path):
    boxes = [{"box": letter.box, "text": letter.text} for letter in true_word().letters]
    records = [
        {"image": "C:\\elsewhere\\0.png", "letters": boxes[::-1]},
        {"image": "1.png", "cuts": [{"points": [[x, 100], [x, 0]]} for x in JOINTS[1:]]},
        {"image": "gone.png", "cuts": []},
        {"image": "2.png", "cuts": [{"points": [[1, 2]]}]},
    ]
    file = write(tmp_path / "p.jsonl", "\n".join(map(json.dumps, records)) + "\n{")
    status, out, err = cli("evaluate", folder, "--predictions", file, "--json")
    (method,) = json.loads(out)["methods"]
    assert [method["counts"][key] for key in ("words", "correct", "missed", "letters_read")] == [2, 5, 1, 4]
    assert (status, method["rates"]["cpu_ms"]["value"]) == (1, None)
    assert all(part in err for part in ("line 3: there is no image", "line 4", "line 5", "left out 2.png"))
    assert "holds no prediction" in cli("evaluate", folder, "--predictions", write(file, "[]"))[2]


def test_labels_that_came_from_the_text_are_not_a_reading(folder, tmp_path):
    write(folder / "0.gt.txt", true_word().text)
    boxes = [{"box": letter.box, "text": letter.text} for letter in true_word().letters]
    file = write(
        tmp_path / "p.jsonl", json.dumps([{"image": "0.png", "letters": boxes, "use_text": True}], indent=1)
    )
    method = scored(folder, predictions=file)["p.jsonl"]
    assert "text given" in method["conditions"] and method["rates"]["letter_recognition"]["value"] is None


def test_an_import_format_serves_as_predictions(cli, folder, tmp_path):
    cli("export", "yolo", folder, "--out", tmp_path / "out", "--no-images")
    arguments = "--method", "histogram", "--predictions", f"yolo:{tmp_path / 'out'}"
    result = json.loads(cli("compare", folder, *arguments, "--json")[1])
    assert (result["second_method"], result["second"], result["words"]) == ("yolo:out", 1, 3)


def test_a_lines_label_file_serves_its_words(tmp_path, cli):
    (folder := tmp_path / "lines").mkdir()
    Image.fromarray(drawn_page.page_pixels()[20:120]).save(folder / "line.png")
    dataset = DataSet(folder)
    drawn_page.split_page(dataset, "line.png")
    for name in dataset.names:
        drawn_page.confirm(dataset, name)
    cli("export", "coco", folder, "--out", tmp_path / "out")
    counts = scored(folder, predictions=f"coco:{tmp_path / 'out'}")["coco:out"]["counts"]
    assert (counts["words_clean"], counts["words"]) == (4, 4)


def test_a_pages_record_serves_its_words(tmp_path):
    drawn_page.save_pages(tmp_path / "page.png")
    dataset = DataSet(tmp_path)
    drawn_page.split_page(dataset, "page.png")
    letters = [
        {"box": np.add(letter.box, dataset.sample(name).offset * 2).tolist()}
        for name in dataset.names[3:7]
        for letter in drawn_page.confirm(dataset, name).truth.letters
    ]
    file = write(tmp_path / "p.jsonl", json.dumps({"image": "page.png", "page": 1, "letters": letters}))
    methods = scored(tmp_path, "histogram", predictions=file)
    assert (methods["p.jsonl"]["counts"]["words_clean"], methods["histogram"]["counts"]["words"]) == (4, 4)


def test_arrays_and_pillow_images_give_what_the_file_gives(folder):
    image = Image.open(folder / "0.png")
    grey = np.asarray(image)
    expected = arabseg_gui.segment(folder / "0.png", "histogram")
    colour = np.dstack([grey] * 3)
    forms = [
        image,
        image.convert("RGBA"),
        grey,
        colour,
        colour / 255,
        grey.astype("float32"),
        grey[..., None],
    ]
    for form in (*forms, grey < 128, grey > 128, grey.astype("uint16") * 257, grey / 127.5 - 1):
        assert arabseg_gui.segment(form, "histogram") == expected
    for bad in (colour.transpose(2, 0, 1), np.zeros((0, 5)), np.array([["a"]])):
        with pytest.raises(ArabsegError, match="an image"):
            arabseg_gui.segment(bad)
    with pytest.raises(ArabsegError, match="one of local, otsu"):
        arabseg_gui.segment(grey, preprocessing={"threshold": "red"})
