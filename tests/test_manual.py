"""The manual's examples run, and the pages, commands and modules that it names exist."""

import io
import re
import shlex
import sys
import types
from pathlib import Path

import pytest
import yaml
from PIL import Image

import arabseg_gui
from arabseg_gui.cli.parser import build_parser
from arabseg_gui.core.picture import LETTER_COLOURS
from arabseg_gui.methods import registry

ROOT = Path(__file__).resolve().parents[1]
SAMPLE = ROOT / "sample_data" / "synthetic-01.png"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def python_examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


(NEW_METHOD,) = python_examples("own-method.md")
API, DATA_SET = python_examples("python-api.md")


def test_the_example_method_needs_only_its_registry_line(monkeypatch):
    module = types.ModuleType("valleys")
    monkeypatch.setitem(sys.modules, "valleys", module)
    monkeypatch.setitem(registry.METHODS, "valleys", "valleys")
    exec(NEW_METHOD, vars(module))
    many, few = (len(arabseg_gui.segment(SAMPLE, "valleys", depth=depth).letters) for depth in (0.2, 3))
    assert many > few > 1


def test_the_api_example_prints_the_sample_word(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(API, {})
    assert capsys.readouterr().out.endswith("مستشفى\n")


def test_a_data_set_gives_what_the_api_page_lists(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    variables = {}
    exec(DATA_SET, variables)
    assert capsys.readouterr().out.startswith("synthetic-01.png (0, 0) [('م', (")
    sample = variables["sample"]
    assert variables["name"] in variables["words"].names
    assert sample.sha256() == variables["annotation"].sha256
    height, width = sample.whole_page.load().pixels.shape[:2]
    assert sample.image().size == (width, height)


def test_a_result_shows_each_letter_in_a_notebook():
    word = arabseg_gui.segment(SAMPLE, "histogram")
    colours = {colour for _, colour in Image.open(io.BytesIO(word._repr_png_())).getcolors(1 << 16)}
    assert len(word.letters) > 2 and colours >= set(LETTER_COLOURS[: len(word.letters)])


def test_the_api_raises_its_own_error():
    with pytest.raises(arabseg_gui.ArabsegError, match="unknown parameter"):
        arabseg_gui.segment(SAMPLE, depth=3)


def test_the_citation_names_this_release():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == arabseg_gui.__version__


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_commands_in_the_manual_are_accepted():
    text = "\n".join(page.read_text("utf-8") for page in PAGES)
    commands = re.findall(r"^ *arabseg-cli ([^&|>#[\n]+)", text, re.M)
    assert len(commands) > 10
    for command in commands:
        build_parser().parse_args(shlex.split(command))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_modules_that_a_page_names_exist(page):
    folders = (ROOT / name for name in ("arabseg_gui", "packaging", "tests"))
    modules = [module.as_posix() for folder in folders for module in folder.rglob("*.py")]
    named = re.findall(r"`(?:\.\./)?([a-z_/]+\.py)[`:]", page.read_text("utf-8"))
    for name in named:
        if not name.endswith("valleys.py"):  # the example method, which the reader saves
            assert any(module.endswith(f"/{name}") for module in modules), name
