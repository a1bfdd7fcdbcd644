"""Whole pages, in and out."""

import csv
import json
import re

import numpy as np
import pytest
from lxml import etree
from msgspec import structs
from PIL import Image

from arabseg_gui.formats.exporting import export_labels
from arabseg_gui.formats.importer.run import import_labels, read_segmentations
from arabseg_gui.labelling import layout_editing
from arabseg_gui.truth.dataset import DataSet
from tests.truth.drawn_page import LABELS, confirm, save_pages, split_page, word_box

SCHEMAS = {"page": "page-2019.xsd", "alto": "alto-4-3.xsd"}
TEXT = "بَلا بلا بلا، بلا."


def points(x0, y0, x1, y1, scale=1):
    return " ".join(f"{x * scale},{y * scale}" for x, y in ((x0, y0), (x1, y0), (x1, y1), (x0, y1)))


def transkribus(scale=1):
    """Write a PAGE file whose second region is read first. One line has words, and none a baseline."""
    words = "".join(
        f'<Word id="word{n}"><Coords points="{points(*word_box(0, n), scale)}"/></Word>' for n in range(4)
    )
    lines = [
        f'<TextLine id="{row}" custom="readingOrder {{index:{row};}}">'
        f'<Coords points="{points(30, 35 + 100 * row, 590, 105 + 100 * row, scale)}"/>{words * (row == 0)}'
        f"<TextEquiv><Unicode>{TEXT}</Unicode></TextEquiv></TextLine>"
        for row in range(3)
    ]
    return f"""<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2013-07-15">
    <Metadata><Creator>an archive</Creator><TranskribusMetadata docId="77"/></Metadata>
    <Page imageFilename="a.png" imageWidth="{620 * scale}" imageHeight="{340 * scale}">
    <ReadingOrder><OrderedGroup id="g"><RegionRefIndexed index="1" regionRef="foot"/>
    <RegionRefIndexed index="0" regionRef="main"/></OrderedGroup></ReadingOrder>
    <TextRegion id="foot" type="footer">{lines[2]}</TextRegion>
    <TextRegion id="main"><Coords points="{points(20, 20, 600, 210, scale)}"/>
    {lines[1]}{lines[0]}</TextRegion>
    <GraphicRegion id="stamp"><Coords points="{points(1, 2, 9, 8, scale)}"/></GraphicRegion></Page></PcGts>"""


def imported(folder, scale=1):
    folder.mkdir()
    save_pages(folder / "a.png")
    (folder / "a.xml").write_text(transkribus(scale), "utf-8")
    assert not import_labels(DataSet(folder), "page", jobs=0).failed
    return DataSet(folder)


def letters(dataset):
    return [
        (letter.text, *np.add(letter.box, dataset.sample(name).offset * 2).tolist())
        for name, annotation in dataset.truths()
        for letter in annotation.truth.letters
    ]


def ids(tree, tag):
    return [item.get("id", item.get("ID")) for item in tree.iterfind(f".//{{*}}{tag}")]


@pytest.fixture
def found(tmp_path):
    """Its lines were found, and two words of its second page are confirmed."""
    (tmp_path / "in").mkdir()
    save_pages(tmp_path / "in/a.tif", 0, 1)
    dataset = DataSet(tmp_path / "in")
    dataset.pages.count(["a.tif"])
    split_page(dataset, "a.tif#p2")
    for word in (2, 11):
        confirm(dataset, f"a.tif#p2w{word}")
    return dataset


def test_a_files_lines_come_in_its_reading_order_with_their_texts(tmp_path):
    layout = imported(tmp_path / "in").pages.layout("a.png")
    assert [(line.polygon[0][1], line.text) for line in layout.lines] == [(y, TEXT) for y in (35, 135, 235)]
    first = [(word.region.ink_box(), word.text) for word in layout.lines[0].words]
    assert first == [(word_box(0, n), text) for n, text in enumerate(TEXT.split())]


@pytest.mark.parametrize("scale", [1, 2])
def test_what_the_file_held_survives(tmp_path, scale):
    dataset = imported(tmp_path / "in", scale)
    confirm(dataset, dataset.names[1])
    export_labels(dataset, "page", tmp_path / "out")
    tree = etree.parse(tmp_path / "out/a.xml")
    assert (ids(tree, "TextRegion"), ids(tree, "TextLine")) == (["foot", "main"], ["_2", "_1", "_0"])
    assert tree.find(".//{*}GraphicRegion/{*}Coords").get("points") == points(1, 2, 9, 8)
    assert tree.findtext(".//{*}Creator") == "an archive"
    assert tree.find(".//{*}MetadataItem").get("value") == "77"
    assert [item.text for item in tree.iterfind(".//{*}TextLine/{*}TextEquiv/{*}Unicode")] == [TEXT] * 3
    glyphs = tree.iterfind(".//{*}Word[@id='word1']/{*}Glyph/{*}TextEquiv/{*}Unicode")
    assert tuple(item.text for item in glyphs) == LABELS and len(ids(tree, "Baseline")) == 3


def test_alto_keeps_a_lines_vowels_and_punctuation_and_the_other_formats_ids(tmp_path):
    export_labels(imported(tmp_path / "in"), "alto", tmp_path / "out")
    tree = etree.parse(tmp_path / "out/a.xml")
    lines = [
        [word.get("CONTENT") for word in line.iterfind("{*}String")] for line in tree.iter("{*}TextLine")
    ]
    assert [" ".join(words).split() for words in lines] == [TEXT.split()] * 3
    assert ids(tree, "TextBlock") == ["main", "foot"]


@pytest.mark.parametrize("name", SCHEMAS)
def test_a_mended_page_is_valid_and_comes_back_in_its_new_order(tmp_path, shared, name):
    dataset = imported(tmp_path / "in")
    layout = dataset.pages.layout("a.png")
    layout = layout_editing.split_line(layout, layout.lines[0].words[2].id)
    layout = dataset.pages.save("a.png", structs.replace(layout, lines=layout.lines[::-1]))
    export_labels(dataset, name, tmp_path / "out")
    etree.XMLSchema(file=str(shared / "schemas" / SCHEMAS[name])).assertValid(
        etree.parse(tmp_path / "out/a.xml")
    )
    import_labels(copy := DataSet(tmp_path / "out"), name, jobs=0)
    before, after = (
        [[word.region.ink_box() for word in line.words] for line in each.lines]
        for each in (layout, copy.pages.layout("a.png"))
    )
    assert len(after) == 4 and after == before


@pytest.mark.parametrize("name", ["page", "alto", "coco", "labelme", "yolo", "voc"])
def test_a_second_import_gives_the_same_letters_in_the_pages_coordinates(found, tmp_path, name):
    export_labels(found, name, tmp_path / "out")
    report = import_labels(copy := DataSet(tmp_path / "out"), name, jobs=0)
    assert (report.failed, report.flagged, copy.files) == ([], [], ["a_p2.png"])
    assert letters(copy) == letters(found) and len(list(copy.truths())) == 2
    predicted, _ = read_segmentations(found, name, tmp_path / "out", jobs=0)
    assert {word: each.letters for word, each in predicted.items()} == {
        word: annotation.truth.letters for word, annotation in found.truths()
    }


def test_a_persons_words_outlast_an_import(found, tmp_path):
    before = dict(found.truths())
    export_labels(found, "page", tmp_path / "out")
    report = import_labels(found, "page", tmp_path / "out", jobs=0)
    assert dict(DataSet(found.root).truths()) == before and "by a person" in report.skipped[0].reason


def test_a_detector_sees_no_ink_without_a_box(found, tmp_path):
    export_labels(found, "coco", tmp_path / "out")
    ink = np.asarray(Image.open(tmp_path / "out/a_p2.png").convert("L")) < 128
    items = json.loads((tmp_path / "out/annotations.json").read_text())["annotations"]
    assert ink.sum() == sum(item["area"] for item in items) > 0


def test_a_pages_mask_numbers_its_letters_and_marks_the_other_words(found, tmp_path):
    export_labels(found, "masks", tmp_path / "out")
    mask = np.asarray(Image.open(tmp_path / "out/a_p2.mask.png"))
    assert np.unique(mask).tolist() == [*range(7), 255] and mask[279, 191] == 6


def test_words_become_a_data_set_of_their_own(found, tmp_path):
    export_labels(found, "words", tmp_path / "out")
    copy = DataSet(tmp_path / "out")
    assert copy.names == [f"a_p2_w{n}.png" for n in range(1, 13)]
    assert [each.truth for _, each in copy.truths()] == [each.truth for _, each in found.truths()]
    rows = list(
        csv.DictReader((copy.root / "transcriptions.tsv").read_text("utf-8").splitlines(), delimiter="\t")
    )
    assert (rows[1]["text"], rows[1]["status"], rows[1]["source"]) == ("بلا", "confirmed", "a.tif#p2w2")
    assert copy.transcription("a_p2_w2.png").text == "بلا"


def test_krakens_glyphs_for_marks_and_spaces_make_no_letters_or_words(tmp_path):
    def word(*glyphs):
        parts = [
            f'<Coords points="{points(x0, y0, x1, y1)}"/><TextEquiv><Unicode>{text}</Unicode></TextEquiv>'
            for text, x0, y0, x1, y1 in (("".join(glyph[0] for glyph in glyphs), 490, 35, 580, 105), *glyphs)
        ]
        return f"<Word>{parts[0]}{''.join(f'<Glyph>{part}</Glyph>' for part in parts[1:])}</Word>"

    slices = [("ب", 550, 40, 580, 100), ("\u064e", 512, 40, 550, 100), ("ا", 485, 40, 512, 100)]
    words = word(*slices) + word((" ", 430, 40, 485, 100))
    save_pages(tmp_path / "a.png")
    (tmp_path / "a.xml").write_text(re.sub("<Word.*</Word>", words, transkribus(), count=1), "utf-8")
    dataset = DataSet(tmp_path)
    assert not import_labels(dataset, "page", jobs=0).flagged
    ((name, annotation),) = dataset.truths()
    assert annotation.truth.labels == ("ب", "ا")
    assert dataset.sample(name).region.ink_box() == word_box(0, 0)
