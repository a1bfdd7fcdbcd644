"""Inputs in forms that real tools and people produce. Nearly all show `cases/page.png`."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from lxml import etree
from PIL import Image

from arabseg_gui.cli.main import main
from arabseg_gui.truth.dataset import DataSet

CASES = Path(__file__).parent / "cases"
TEXT = (CASES / "pdf-one-text/a.gt.txt").read_text("utf-8")
LINES = [line for line in TEXT.splitlines() if line]


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return status, out, err

    return run


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Give a function that copies a case and enters the copy. `change` rewrites its a.xml."""

    def enter(name, change=None):
        folder = shutil.copytree(CASES / name, tmp_path / name)
        monkeypatch.chdir(folder)
        if not DataSet(folder).files:
            shutil.copy(CASES / "page.png", "a.png")
        if change:
            Path("a.xml").write_text(change(Path("a.xml").read_text("utf-8")), "utf-8")

    return enter


def records(cli, *arguments):
    status, out, _ = cli("segment", *arguments)
    assert status == 0
    return [json.loads(line) for line in out.splitlines()]


def words(page="a.png"):
    return list(DataSet(".").pages.layout(page).words())


def assert_each_word_has_its_text(page="a.png"):
    assert [(word.text, word.misfit) for word in words(page)] == [(text, False) for text in TEXT.split()]
    lefts = [word.region.box[0] for word in words(page)[:5]]
    assert lefts == sorted(lefts, reverse=True)


def each_text(pattern, change):
    return lambda xml: re.sub(pattern, lambda found: change(found[0]), xml)


CONTENT, UNICODE = r'(?<=CONTENT=")[^"]+', r"(?<=<Unicode>)[^<]+"


@pytest.mark.parametrize(
    ("name", "kind", "change", "page"),
    [
        ("words-miss-ink-alto-no-size", "alto", None, "a.png"),
        ("alto-words-left-to-right", "alto", None, "a.png"),
        ("alto-words-left-to-right", "alto", each_text(CONTENT, lambda text: text[::-1]), "a.png"),
        ("page-region-text", "page", None, "a.png"),
        ("page-region-text", "page", each_text(UNICODE, lambda text: " ".join(text.split())), "a.png"),
        ("page-region-text", "page", each_text("<TextLine.*", lambda _: ""), "a.png"),
        ("page-region-text", "page", each_text("[ء-ي][ء-ي ]+", lambda text: text[::-1]), "a.png"),
        ("one-page-pdf-name", "page", None, "a.pdf"),
    ],
    ids=["mm10", "from the left", "letters too", "rows", "paragraph", "no lines", "visual", "pdf"],
)
def test_every_word_comes_in_with_its_own_text(case, cli, name, kind, change, page):
    case(name, change)
    assert cli("import", kind, ".")[0] == 0
    assert_each_word_has_its_text(page)


def test_a_file_whose_boxes_miss_the_ink_is_refused(case, cli):
    case("words-miss-ink")
    status, _, err = cli("import", "page", ".")
    assert status == 1 and "holds no ink" in err and DataSet(".").names == ["a.png"]


def test_words_with_each_others_boxes_are_flagged_and_named(case, cli):
    swap = {"خرجت": "صديقي", "صديقي": "خرجت"}

    def page_with_boxes_swapped(xml):
        xml = re.sub(r"(?<=,)\d+", lambda y: str(int(y[0]) - 148), xml)
        return re.sub("(?<=>)(خرجت|صديقي)(?=<)", lambda found: swap[found[0]], xml).replace(
            ">النهر<", ">البحر<"
        )

    case("words-miss-ink", page_with_boxes_swapped)
    status, _, err = cli("import", "page", ".")
    assert status == 1 and [word.text for word in words() if word.misfit] == ["صديقي", "خرجت", "البحر"]
    assert "the box of خرجت does not lie on that word" in err and "البحر is not in its line's text" in err


def test_a_file_for_a_whole_pdf_is_told_how_to_name_a_page(case, cli):
    case("pdf-named-in-xml")
    status, _, err = cli("import", "page", ".")
    assert status == 1 and "a.pdf has 2 pages; name one of them, as a_p2" in err


def exported_lines(kind):
    assert main(["export", kind, ".", "--out", kind]) == 0
    tree = etree.parse(f"{kind}/a.xml")
    if kind == "page":
        return [line.findtext("{*}TextEquiv/{*}Unicode") for line in tree.iter("{*}TextLine")], tree
    contents = ([word.get("CONTENT") for word in line.iter("{*}String")] for line in tree.iter("{*}TextLine"))
    return [" ".join(filter(None, line)) for line in contents], tree


def test_a_stray_tick_adds_nothing_to_the_text(case, cli):
    case("alto-invented-quote")
    cli("import", "alto", ".")
    assert exported_lines("alto")[0] == LINES


def test_a_pages_text_is_exported_as_it_was_given_and_a_flagged_word_says_why(case, cli):
    case("persian-text")
    given = TEXT.replace("خرجت مع", "(خَرَجْتُ مع)").replace("قصيرة", "قصيرة ]").replace("الشمس", "Shams").split()
    Path("a.gt.txt").write_text(" ".join(given), "utf-8")
    cli("split", ".")
    for kind, reason in (("page", "{*}Word[@comments]"), ("alto", "{*}String[@TAGREFS]")):
        lines, tree = exported_lines(kind)
        assert " ".join(lines).split() == given and len(tree.findall(f".//{reason}")) == 1
        assert b"the text does not fit the ink" in etree.tostring(tree)
    main(["export", "words", ".", "--out", "words"])
    rows = [row.split("\t") for row in Path("words/transcriptions.tsv").read_text("utf-8").splitlines()[1:]]
    assert " ".join(row[1] for row in rows).split() == given
    assert rows[-1][3] == "flagged" and "the text does not fit the ink" in "".join(rows[-1])


@pytest.mark.parametrize(
    ("name", "options", "counts"),
    [
        ("pdf-page-texts", ["--use-text"], [(2, 42), (3, 53)]),
        ("pdf-one-text", ["--use-text"], [(2, 42), (3, 53)]),
        ("pdf-mrc", [], [(5, 95), (5, 95)]),
        ("pdf-strips-72dpi", [], [(5, 95)]),
        ("pdf-signature-field", [], [(5, 95)]),
        ("heic-two-images", [], [(5, 95), (2, 42)]),
        ("word-list-counts", ["--word-list", "freq.txt"], [(5, 95)]),
    ],
)
def test_every_line_and_letter_is_found(case, cli, name, options, counts):
    case(name)
    found = records(cli, ".", *options)
    assert [(len(record["lines"]), len(record["letters"])) for record in found] == counts
    assert all(not record["warnings"] and record["use_text"] == ("--use-text" in options) for record in found)


def test_a_tiffs_turned_pages_are_read(case, cli):
    case("tiff-turned-pages")
    assert [record["text"] for record in records(cli, ".")] == ["مستشفى"] * 2


def test_a_small_page_does_not_look_printed(case, cli):
    case("small-page")
    assert records(cli, ".", "--method", "histogram")[0]["warnings"] == []


def test_a_persian_keyboard_costs_no_error(case, cli):
    case("persian-text")
    (method,) = json.loads(cli("evaluate", ".", "--json")[1])["methods"]
    assert [method["rates"][key]["value"] for key in ("character_error_rate", "word_error_rate")] == [0, 0]


def test_a_latin_word_that_is_not_on_the_page_takes_no_ink(case, cli):
    case("latin-word-in-text")
    (record,) = records(cli, ".", "--use-text")
    assert len(record["letters"]) == 95 and "Not found in the ink: more" in record["warnings"]


def scored(cli, rewrite=None):
    """Score the case's right boxes, written in another way."""
    if rewrite:
        lines = [json.loads(line) for line in Path("xywh.jsonl").read_text().splitlines()]
        for line in lines:
            size = Image.open(Path(line["image"]).name).size
            line.update(rewrite(*np.array([letter["box"] for letter in line.pop("letters")]).T, *size))
        Path("xywh.jsonl").write_text("\n".join(json.dumps(line, default=float) for line in lines))
    status, out, err = cli("evaluate", ".", "--predictions", "xywh.jsonl", "--json")
    return err if status else json.loads(out)["methods"][0]


def boxes(*columns, key="box"):
    return {"letters": [{key: box} for box in zip(*columns, strict=True)]}


@pytest.mark.parametrize(
    ("rewrite", "said"),
    [
        (None, "x, y, w, h"),
        (lambda x, y, w, h, *_: boxes(x, y, x + w, y + h, key="bbox") | {"page": 0}, ""),
        (
            lambda x, y, w, h, W, H: boxes((x + w / 2) / W, (y + h / 2) / H, w / W, h / H),
            "cx, cy, w, h (0–1)",
        ),
        (
            lambda x, y, w, h, W, H: boxes(*np.array([y / H, x / W, (y + h) / H, (x + w) / W]) * 1000),
            "y0, x0",
        ),
        (lambda x, y, w, h, _, H: boxes(x, H - y - h, x + w, H - y), "↑"),
        (
            lambda x, y, w, h, W, _: {"cuts": [{"points": [[at / W, 0], [at / W, 1]]} for at in x[:-1] + 3]},
            "x, y (0–1)",
        ),
        (lambda x, y, w, h, _, H: {"cuts": [{"points": [[0, at], [H, at]]} for at in x[:-1] + 3]}, "y, x"),
    ],
)
def test_predictions_in_another_convention_are_understood(case, cli, rewrite, said):
    case("predictions-xywh")
    method = scored(cli, rewrite)
    assert method["rates"]["recall"]["value"] > 0.65 and said in " ".join(method["conditions"])


@pytest.mark.parametrize("scale", [0.5, 0.75, 2])
def test_predictions_for_a_resized_copy_are_refused(case, cli, scale):
    case("predictions-xywh")
    assert "do not fit the ink" in scored(
        cli, lambda x, y, w, h, *_: boxes(*np.array([x, y, x + w, y + h]) * scale)
    )
