"""Stores, sync services and network shares."""

import errno
import os
import shutil

import pytest

from arabseg_gui.labelling.editor import Editor
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.storage import external_store, locking
from tests.truth.drawn import save_word


@pytest.fixture
def store(folder, open_word, tmp_path):
    (tmp_path / "store").mkdir()
    editor = Editor(DataSet(folder))
    editor.save_elsewhere(tmp_path / "store")
    open_word("a.png", editor).set_status("confirmed")
    assert not editor.dataset.store_problems()
    return tmp_path / "store"


@pytest.mark.parametrize("noted_by_first_release", [False, True])
def test_a_renamed_folder_is_offered_its_store_again(folder, store, tmp_path, noted_by_first_release):
    if noted_by_first_release:
        external_store._note_path(folder).with_suffix(".json").unlink()
    dataset = DataSet(folder.rename(tmp_path / "renamed"))
    assert dataset.store_left_behind == store
    with pytest.warns(UserWarning, match="before this folder was renamed"):
        assert not list(dataset.truths())
    dataset.use_store(store)
    assert [name for name, _ in DataSet(dataset.root).truths()] == ["a.png"]


def test_other_folders_are_not_offered_the_store(folder, store, tmp_path):
    assert DataSet(shutil.copytree(folder, tmp_path / "second annotator")).store_left_behind is None
    shutil.rmtree(folder)
    save_word(tmp_path / "other/a.png", shade=77)
    assert DataSet(tmp_path / "other").store_left_behind is None


def test_an_unplugged_store_is_reported_and_its_mount_point_takes_no_saves(
    folder, store, open_word, tmp_path
):
    store.rename(tmp_path / "elsewhere")
    store.mkdir()
    dataset = DataSet(folder)
    assert dataset.store_missing and "is not there" in dataset.store_problems()[0]
    document = open_word("b.png", Editor(dataset))
    document.set_status("confirmed")
    assert "no longer there" in document.save_error and not list(store.iterdir())
    dataset.use_store(tmp_path / "elsewhere")
    assert document.save() and [name for name, _ in dataset.truths()] == ["a.png", "b.png"]


@pytest.mark.parametrize("use_copy", [False, True])
@pytest.mark.parametrize(
    "mark",
    [
        " (Salma's conflicted copy 2025-03-01)",
        " (Salma’s Konfliktkopie 2025-03-01)",
        "-DESKTOP-7GH2K",
        " 2",
        ".sync-conflict-20250301-101112-ABCDEFG",
    ],
)
def test_a_sync_services_copy_is_reported_and_settled(folder, mark, use_copy):
    theirs = save_word(folder / "a.png", writer="theirs")
    (folder / "a.png.arabseg.json").rename(folder / f"a.png.arabseg{mark}.json")
    ours = save_word(folder / "a.png", writer="ours")
    dataset = DataSet(folder)
    (conflict,) = dataset.conflicts()
    assert (conflict.name, dataset.other_files, dataset.summary("a.png").writer) == ("a.png", [], "ours")
    conflict.resolve(use_copy)
    assert dataset.load("a.png").annotation == (theirs if use_copy else ours)
    assert not dataset.conflicts() and not DataSet(folder).conflicts()
    assert len(list(folder.glob("a.png.arabseg.resolved-*.json"))) == 1


def test_a_conflict_follows_a_renamed_image_and_an_equal_copy_is_none(folder):
    save_word(folder / "a.png", writer="theirs")
    shutil.copy(folder / "a.png.arabseg.json", folder / "a.png.arabseg 2.json")
    assert not DataSet(folder).conflicts()
    save_word(folder / "a.png", writer="ours")
    (folder / "a.png").rename(folder / "z.png")
    dataset = DataSet(folder)
    assert [(each.name, each.live.name) for each in dataset.conflicts()] == [("z.png", "a.png.arabseg.json")]
    dataset.repair()
    assert [(each.name, each.live.name) for each in dataset.conflicts()] == [("z.png", "z.png.arabseg.json")]


@pytest.mark.parametrize("code", [errno.ENOTSUP, errno.ENOLCK, errno.ENOSYS])
def test_a_share_without_file_locks_takes_saves_even_after_a_crash(folder, open_word, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    monkeypatch.setattr(locking, "_LOCK_SECONDS", 0.05)
    (folder / ".arabseg.busy").touch()
    open_word().set_status("confirmed")
    assert DataSet(folder).summary("a.png").status == "confirmed"
    assert not (folder / ".arabseg.busy").exists()


def test_an_unreadable_subfolder_costs_only_itself_and_other_files_are_counted(folder, monkeypatch):
    def scandir(path, real=os.scandir):
        if os.path.basename(path) == "private":
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(path)

    (folder / "private").mkdir()
    for name in ("scan.cr2", "scan.jp2", "transcriptions.tsv", "Thumbs.db"):
        (folder / name).touch()
    monkeypatch.setattr(os, "scandir", scandir)
    dataset = DataSet(folder)
    assert (len(dataset.names), dataset.listing.unreadable_folders) == (3, ["private"])
    assert sorted(dataset.listing.passed_over) == ["scan.cr2", "scan.jp2"]
