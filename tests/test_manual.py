"""The manual's examples run, and its links lead somewhere."""

import io
import re
import sys
import types
from pathlib import Path

import pytest
from PIL import Image

import arabseg_gui
from arabseg_gui.core.picture import LETTER_COLOURS
from arabseg_gui.methods import registry

ROOT = Path(__file__).resolve().parents[1]
SAMPLE = ROOT / "sample_data" / "synthetic-01.png"
NEW_METHOD, API = (
    re.search(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)[1]
    for page in ("architecture.md", "python-api.md")
)


def test_the_example_method_needs_only_its_registry_line(monkeypatch):
    module = types.ModuleType("even")
    monkeypatch.setitem(sys.modules, "even", module)
    monkeypatch.setitem(registry.METHODS, "even", "even")
    exec(NEW_METHOD, vars(module))
    narrow, wide = (len(arabseg_gui.segment(SAMPLE, "even", width=width).letters) for width in (5, 15))
    assert narrow > 2 * wide > 2


def test_the_api_example_prints_the_sample_word(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(API, {})
    assert capsys.readouterr().out.endswith("مستشفى\n")


def test_a_result_shows_each_letter_in_a_notebook():
    word = arabseg_gui.segment(SAMPLE, "histogram")
    colours = {colour for _, colour in Image.open(io.BytesIO(word._repr_png_())).getcolors(1 << 16)}
    assert len(word.letters) > 2 and colours >= set(LETTER_COLOURS[: len(word.letters)])


def test_the_api_raises_its_own_error():
    with pytest.raises(arabseg_gui.ArabsegError, match="unknown parameter"):
        arabseg_gui.segment(SAMPLE, depth=3)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))], ids=lambda p: p.stem
)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
