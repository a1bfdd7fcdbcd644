"""An image keeps its latest labels, whatever happens to its name."""

import itertools
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from arabseg_gui.core.files import hash_file
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.storage import safe_save
from tests.truth.drawn import cut_at, save_image, save_word

NAMES = ["1.png", "2.png", "3.png", "4.png", "sub/5.png"]
WORD = cut_at(150)

names = st.sampled_from(NAMES)
steps = st.one_of(
    st.tuples(st.sampled_from(["rename", "swap", "copy"]), names, names),
    st.tuples(st.sampled_from(["edit", "edit", "look", "shift", "restart", "repair"]), names, st.just("")),
)


class Folder:
    """A real folder, beside a model of what the user has done to it."""

    def __init__(self, root, store):
        self.root = root
        self.clock = itertools.count(1)
        self.content = {name: shade for shade, name in enumerate(NAMES[:3])}
        self.edits = {shade: [] for shade in self.content.values()}
        self.copied = set()
        (root / "sub").mkdir(parents=True)
        for name, shade in self.content.items():
            save_image(root / name, replace(WORD, owner=np.roll(WORD.owner, 10 + shade, 0)))
        self.dataset = DataSet(root)
        self.edit("1.png")
        self.dataset.use_store(store)
        self.edit("2.png")

    def edit(self, name, _=""):
        if name in self.content:
            tick = next(self.clock)
            document = Editor(self.dataset).open(name, hash_file(self.root / name))
            document.propose(WORD, None)
            document.set_writer(str(tick))
            document.set_status("confirmed")
            assert not document.save_error
            os.utime(
                self.dataset.annotation_path(name), (tick, tick)
            )  # the file system's clock is too coarse
            self.edits[self.content[name]].append(str(tick))

    def rename(self, source, target):
        if source in self.content and source != target:
            (self.root / source).replace(self.root / target)
            self.content[target] = self.content.pop(source)

    def swap(self, one, other):
        if one != other:
            for source, target in ((one, "spare"), (other, one), ("spare", other)):
                self.rename(source, target)

    def copy(self, source, target):
        if source in self.content and source != target:
            shutil.copyfile(self.root / source, self.root / target)
            self.content[target] = self.content[source]
            self.copied.add(self.content[source])

    def shift(self, *_):
        for source, target in reversed(list(itertools.pairwise(NAMES))):
            self.rename(source, target)

    def restart(self, *_):
        self.dataset = DataSet(self.root)

    def repair(self, *_):
        DataSet(self.root).repair()

    def look(self, *_):
        dataset = DataSet(self.root)
        shown = {name: annotation.writer for name, annotation in dataset.truths()}
        assert shown == {each.name: each.writer for each in dataset.summaries() if each.name in shown}
        for shade in set(self.content.values()):
            writers = {shown.get(name) for name, own in self.content.items() if own == shade}
            assert writers <= {None, *self.edits[shade]}
            assert (self.edits[shade] or [None])[-1] in writers
            assert shade in self.copied or len(writers) == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("with_store", [False, True])
@settings(max_examples=int(os.environ.get("ARABSEG_EXAMPLES", 40)))
@given(steps=st.lists(steps, min_size=3, max_size=14))
@example(steps=[("shift", "", ""), ("restart", "", ""), ("edit", "2.png", ""), ("shift", "", "")])
@example(steps=[("copy", "1.png", "4.png"), ("edit", "4.png", ""), ("rename", "4.png", "1.png")])
def test_any_renames_swaps_copies_and_edits_leave_each_image_its_latest_labels(
    tmp_path_factory, with_store, steps
):
    folder = Folder(
        tmp_path_factory.mktemp("words"), tmp_path_factory.mktemp("store") if with_store else None
    )
    for action, *arguments in steps:
        getattr(folder, action)(*arguments)
    folder.look()


@pytest.fixture
def shifted(tmp_path):
    before = {f"{n + 1}.png": save_word(tmp_path / f"{n}.png", shade=n, writer=f"w{n}") for n in range(1, 6)}
    for n in range(5, 0, -1):
        (tmp_path / f"{n}.png").rename(tmp_path / f"{n + 1}.png")
    save_image(tmp_path / "1.png", shade=99)
    return before


def test_five_images_that_make_room_for_a_new_first_are_all_found(tmp_path, shifted):
    assert DataSet(tmp_path).summary("6.png").writer == "w5"
    assert dict(DataSet(tmp_path).truths()) == shifted
    DataSet(tmp_path).repair()
    assert dict(DataSet(tmp_path).truths()) == shifted
    assert sorted(path.name for path in tmp_path.glob("*.json")) == [
        name + safe_save.SUFFIX for name in shifted
    ]


def test_annotations_that_cannot_be_moved_are_read_where_they_lie(tmp_path, shifted, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr("pathlib.Path.rename", refuse)
    DataSet(tmp_path).repair()
    assert dict(DataSet(tmp_path).truths()) == shifted


@pytest.mark.parametrize("renames", range(7))
def test_a_kill_while_annotations_are_moved_loses_none(tmp_path, shifted, monkeypatch, renames):
    left = iter(range(renames))
    rename = type(tmp_path).rename

    def die_later(path, target):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("pathlib.Path.rename", die_later)
        DataSet(tmp_path).repair()
    assert dict(DataSet(tmp_path).truths()) == shifted


def test_a_copy_set_aside_by_an_earlier_release_never_beats_the_live_file(tmp_path):
    save_word(tmp_path / "1.png", writer="old")
    (tmp_path / "1.png.arabseg.json").rename(tmp_path / "0.png.arabseg.replaced-20250101-000000-abcdef.json")
    corrected = save_word(tmp_path / "1.png", writer="corrected")
    os.utime(tmp_path / "1.png.arabseg.json", (1, 1))
    (tmp_path / "1.png").rename(tmp_path / "2.png")
    assert dict(DataSet(tmp_path).truths()) == {"2.png": corrected}
