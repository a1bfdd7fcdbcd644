import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from arabseg_gui.core.editing import EditError
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.labelling import layout_editing as editing
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.labelling.layout_finding import find_words, lines_image
from arabseg_gui.labelling.page_editor import replace_layout, settle
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model import layout as layouts
from arabseg_gui.truth.model.layout import PageLine
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.storage import safe_save
from tests.truth.drawn import mutations
from tests.truth.drawn_page import (
    LABELS,
    confirm,
    page_pixels,
    read,
    save_pages,
    split_page,
    splitter,
    word_box,
)

PAGE = "page.png"


@pytest.fixture
def dataset(tmp_path):
    save_pages(tmp_path / PAGE)
    dataset = DataSet(tmp_path)
    split_page(dataset, PAGE)
    return dataset


def corners(x0, y0, x1, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


def shape(layout):
    return [len(line.words) for line in layout.lines]


def on_page(dataset):
    """Each confirmed letter with its box in the page's pixels."""
    return [
        (letter.text, tuple(np.add(letter.box, dataset.sample(name).offset * 2).tolist()))
        for name, annotation in dataset.truths()
        for letter in annotation.truth.letters
    ]


def test_a_pages_words_take_its_place_and_nothing_is_written_until_one_is_labelled(dataset):
    assert dataset.names == [f"{PAGE}#w{n}" for n in range(1, 13)]
    assert [dataset.sample(name).region.ink_box() for name in dataset.names] == [
        word_box(row, column) for row in range(3) for column in range(4)
    ]
    assert [path.name for path in dataset.root.iterdir()] == [PAGE]
    annotation = confirm(dataset, f"{PAGE}#w6")
    again = DataSet(dataset.root)
    assert again.names == dataset.names and dict(again.truths()) == {f"{PAGE}#w6": annotation}


def test_a_words_pixels_are_free_of_its_neighbours_ink(dataset):
    layout = dataset.pages.layout(PAGE)
    dot = editing.pieces_in(layout, (550, 85, 570, 100), editing.ink_mask(layout))
    dataset.pages.save(PAGE, editing.give(layout, dot, 5))
    sample = dataset.sample(dataset.names[4])
    picture = sample.load(grey=True)
    left, top = sample.offset
    dark = np.argwhere(picture.pixels < 128)[:, ::-1] + (left, top)
    assert len(dark) == np.count_nonzero(page_pixels()[140:200, 480:] < 128) + 36
    assert picture.sha256 == sample.sha256() != sample.whole_page.sha256()
    assert np.array_equal(sample.image().ink, picture.pixels < 128)


@pytest.mark.parametrize("suffix", [".pdf", ".tif"])
def test_each_page_of_a_file_is_a_sample_until_it_is_split(tmp_path, suffix):
    file = "book" + suffix
    save_pages(tmp_path / file, 0, 10, 20)
    dataset = DataSet(tmp_path)
    dataset.pages.count([file])
    assert dataset.names == [f"{file}#p{n}" for n in (1, 2, 3)]
    split_page(dataset, f"{file}#p2")
    confirm(dataset, f"{file}#p2w3")
    Editor(dataset).open(f"{file}#p3", dataset.sample(f"{file}#p3").sha256()).set_status("skipped")
    statuses = {each.name: each.status for each in DataSet(tmp_path).summaries()}
    assert len(statuses) == 14
    assert [statuses[file + part] for part in ("#p1", "#p2w3", "#p3")] == ["new", "confirmed", "skipped"]


def test_pages_that_swap_names_keep_their_words_and_a_replaced_page_shows_none(dataset):
    root = dataset.root
    save_pages(root / "other.png", 30)
    dataset.rescan()
    split_page(dataset, "other.png")
    first = confirm(dataset, f"{PAGE}#w1")
    second = confirm(dataset, "other.png#w2")
    for source, target in ((PAGE, "spare"), ("other.png", PAGE), ("spare", "other.png")):
        (root / source).rename(root / target)
    dataset.rescan()
    assert dict(dataset.truths()) == {"other.png#w1": first, f"{PAGE}#w2": second}
    (root / PAGE).rename(root / "away")
    Image.fromarray(np.roll(page_pixels(), 20, 0)).save(root / PAGE)
    dataset.rescan()
    assert dataset.names[-1] == PAGE and dataset.load(PAGE).image_replaced
    split_page(dataset, PAGE)
    third = confirm(dataset, f"{PAGE}#w3")
    (root / "away").rename(root / "back.png")
    assert dict(DataSet(root).truths()) == {"back.png#w2": second, "other.png#w1": first, f"{PAGE}#w3": third}


def test_a_pages_words_go_to_the_store_without_hiding_those_beside_it(dataset, tmp_path_factory):
    confirm(dataset, f"{PAGE}#w1")
    dataset.use_store(tmp_path_factory.mktemp("store"))
    confirm(dataset, f"{PAGE}#w2")
    assert len(list(DataSet(dataset.root).truths())) == 2
    assert len(list(dataset.root.rglob("*.word-*"))) == 1


def test_each_edit_gives_the_lines_and_words_that_it_should(dataset):
    layout = dataset.pages.layout(PAGE)
    assert shape(editing.split_word(layout, 1, editing.before_cut(layout, 1, [(510, 40), (510, 100)]))) == [
        5,
        4,
        4,
    ]
    merged = dataset.pages.save(PAGE, editing.merge_words(layout, 5, 6))
    assert shape(merged) == [4, 3, 4]
    assert dataset.pages.save(PAGE, editing.split_word(merged, 13, editing.widest_gap(merged, 13))).place_of(
        6
    ) == (1, 1)
    assert shape(editing.split_line(layout, 6)) == [4, 1, 3, 4]
    assert list(editing.merge_lines(editing.split_line(layout, 6), 5).words()) == list(layout.words())
    assert shape(editing.move_word(layout, 4, 1)) == [3, 5, 4]
    assert editing.move_word(layout, 2, -1).place_of(2) == (0, 0)
    assert editing.move_line(layout, 9, -1).place_of(9) == (1, 0)
    cleared = editing.ignore(layout, (0, 130, 620, 210))
    assert shape(cleared) == [4, 4]
    drawn = editing.add_word(cleared, editing.pieces_in(layout, word_box(1, 2), page_pixels() < 128))
    assert shape(drawn) == [4, 1, 4] and drawn.lines[1].words[0].region == layout.lines[1].words[2].region


EDITS = [
    lambda layout, one, other: editing.split_word(layout, one, editing.widest_gap(layout, one)),
    editing.merge_words,
    lambda layout, one, other: editing.give(
        layout, layout.cells([editing.locate(layout, other)[2]])[-30:], one
    ),
    lambda layout, one, other: editing.move_word(layout, one, 1 if other % 2 else -1),
    lambda layout, one, other: editing.move_line(layout, one, 1 if other % 2 else -1),
    lambda layout, one, other: editing.split_line(layout, one),
    lambda layout, one, other: editing.merge_lines(layout, one),
]


@settings(max_examples=12)
@given(steps=st.lists(st.tuples(st.sampled_from(EDITS), st.integers(0, 20), st.integers(0, 20)), max_size=6))
def test_any_edits_share_out_the_ink_spare_a_confirmed_word_and_undo(tmp_path_factory, steps):
    root = tmp_path_factory.mktemp("page")
    save_pages(root / PAGE)
    dataset = DataSet(root)
    layout = first = split_page(dataset, PAGE)
    truth = {f"{PAGE}#w6": confirm(dataset, f"{PAGE}#w6")}
    editor = Editor(dataset)
    for edit, *numbers in steps:
        ids = [word.id for word in layout.words() if word.id != 6]
        try:
            layout = editor.change_layout(PAGE, edit(layout, *(ids[n % len(ids)] for n in numbers)), "Edit")
        except EditError:
            continue
        assert np.array_equal(np.sort(layout.cells(layout.words())), np.sort(first.cells(first.words())))
    again = DataSet(root)
    assert again.pages.layout(PAGE) == layout and dict(again.truths()) == truth
    while editor.history.done:
        list(editor.undo())
    assert DataSet(root).pages.layout(PAGE) == first


def test_confirmed_letters_follow_a_merge_but_a_new_dot_asks_for_another_look(dataset):
    confirm(dataset, f"{PAGE}#w1"), confirm(dataset, f"{PAGE}#w2")
    letters, editor = on_page(dataset), Editor(dataset)
    layout = editor.change_layout(PAGE, editing.merge_words(dataset.pages.layout(PAGE), 1, 2), "Merge")
    assert on_page(dataset) == letters and dataset.summary(dataset.names[0]).labels == LABELS * 2
    dot = editing.pieces_in(layout, (250, 85, 270, 100), editing.ink_mask(layout))
    editor.change_layout(PAGE, editing.give(layout, dot, 13), "Give")
    assert (dataset.summary(dataset.names[0]).status, dataset.summary(dataset.names[0]).labels) == (
        "edited",
        LABELS * 2,
    )
    list(editor.undo()), list(editor.undo())
    assert on_page(dataset) == letters and len(list(dataset.truths())) == 2


@pytest.mark.parametrize("writes", [0, 1])
def test_a_kill_during_an_edit_loses_no_letter(dataset, monkeypatch, writes):
    confirm(dataset, f"{PAGE}#w1"), confirm(dataset, f"{PAGE}#w2")
    letters = on_page(dataset)
    left = iter(range(writes))
    write = safe_save.write_atomically

    def die_later(*arguments):
        if next(left, None) is None:
            raise KeyboardInterrupt
        write(*arguments)

    monkeypatch.setattr(safe_save, "write_atomically", die_later)
    with pytest.raises(KeyboardInterrupt):
        Editor(dataset).change_layout(PAGE, editing.merge_words(dataset.pages.layout(PAGE), 1, 2), "Merge")
    assert on_page(DataSet(dataset.root)) == letters


def test_given_lines_replace_the_found_ones_but_a_confirmed_word_stays(dataset):
    annotation = confirm(dataset, f"{PAGE}#w2")
    lines = [
        PageLine(tuple(corners(20, 30, 600, 110)), (), source_id="l1"),
        PageLine((), ((20, 180), (600, 180)), text="بلا", source_id="l2"),
        PageLine(tuple(corners(0, 320, 10, 330)), (), source_id="empty"),
    ]
    layout = replace_layout(dataset, PAGE, splitter(dataset, PAGE).run(given=lines))
    assert [line.source_id for line in layout.lines] == ["l1", "l2", "empty"]
    assert [len(line.words) for line in layout.lines] == [4, 4, 0]
    assert dict(DataSet(dataset.root).truths()) == {f"{PAGE}#w2": annotation}


def test_words_that_do_not_fit_the_text_start_out_flagged(dataset):
    def misread(image, text):
        spaced = read(image, "")
        labels = ["ب"] * len(spaced.labels)
        labels[spaced.words()[5].first] = "س"
        return spaced.with_labels(labels)

    layout = dataset.pages.layout(PAGE)
    image = lines_image(layout)
    word = misread(image, "").words()[0].text
    dataset.pages.save(PAGE, find_words(layout, image, misread(image, ""), " ".join([word] * 12)))
    summaries = list(DataSet(dataset.root).summaries())
    assert {each.given_text for each in summaries} == {word}
    assert [each.name for each in summaries if each.status == "flagged"] == [f"{PAGE}#w6"]


def test_a_confirmed_line_keeps_its_letters_when_it_is_split(tmp_path):
    Image.fromarray(page_pixels()[20:120]).save(tmp_path / PAGE)
    dataset = DataSet(tmp_path)
    image = Sample(tmp_path / PAGE).image()
    document = Editor(dataset).open(PAGE, dataset.sample(PAGE).sha256())
    document.propose(read(image, ""), "histogram")
    document.set_status("confirmed")
    letters = on_page(dataset)
    Editor(dataset).change_layout(PAGE, splitter(dataset, PAGE).run(), "Split")
    assert len(dataset.names) == 4 and on_page(dataset) == letters


@pytest.mark.parametrize("use_copy", [False, True])
def test_two_writers_layouts_are_reported_and_settling_keeps_the_words_of_both(dataset, use_copy):
    other = DataSet(dataset.root)
    other.pages.save(PAGE, editing.merge_words(split_page(other, PAGE), 11, 12))
    theirs = confirm(other, f"{PAGE}#w13")
    assert dataset.pages.changed_on_disk(PAGE) and not other.pages.changed_on_disk(PAGE)
    dataset.pages.save(PAGE, editing.merge_words(dataset.pages.layout(PAGE), 1, 2))
    ours = confirm(dataset, f"{PAGE}#w13")
    again = DataSet(dataset.root)
    settle(again, *again.conflicts(), use_copy)
    assert [annotation for _, annotation in DataSet(dataset.root).truths()] == [ours, theirs]
    assert shape(again.pages.layout(PAGE)) == [3, 4, 3]


def test_a_damaged_layout_is_reported_and_never_overwritten(dataset):
    annotation = confirm(dataset, f"{PAGE}#w1")
    (path,) = dataset.root.rglob("*.layout.*")
    for data in mutations(path.read_bytes(), 60):
        try:
            layout = layouts.decode(data)
        except ArabsegError:
            continue
        assert all(word.region.mask().any() for word in layout.words())
    path.write_bytes(b"{")
    again = DataSet(dataset.root)
    assert again.summary(PAGE).status == "damaged" and again.names == [f"{PAGE}#w1"]
    with pytest.raises(ArabsegError, match="left as it is"):
        again.pages.save(PAGE, dataset.pages.layout(PAGE))
    assert again.set_aside(PAGE).read_bytes() == b"{"
    with pytest.warns(UserWarning, match="only the labelled words are listed"):
        assert dict(again.truths()) == {f"{PAGE}#w1": annotation}


def test_the_stored_form_of_format_1_stays_readable(tmp_path):
    dataset = DataSet(shutil.copytree(Path(__file__).parents[1] / "truth/page_format_1", tmp_path / "pages"))
    assert shape(dataset.pages.layout(PAGE)) == [4, 4, 4]
    assert on_page(dataset) == [
        ("ب", (400, 144, 424, 196)),
        ("ل", (360, 144, 400, 180)),
        ("ا", (340, 144, 360, 180)),
    ]
