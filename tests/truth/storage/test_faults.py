"""Each of these ends with every confirmed word intact."""

import errno
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from arabseg_gui.labelling.editor import Editor
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model import annotation_file
from tests.truth.drawn import save_word

KILLS = int(os.environ.get("ARABSEG_KILLS", 4))


def start_editing(folder):
    command = [sys.executable, "-m", "tests.truth.storage.keep_editing", folder]
    return subprocess.Popen(command, cwd=Path(__file__).parents[3], stdout=subprocess.PIPE, text=True)


def test_killed_at_random_moments(folder):
    save_word(folder / "a.png")
    bystander = save_word(folder / "b.png", shade=1)
    rng = random.Random(0)
    for _ in range(KILLS):
        with start_editing(folder) as child:
            first = child.stdout.readline()
            time.sleep(rng.uniform(0, 0.05))
            child.kill()
            last = int((first + child.stdout.read()).split()[-1])
        truths = dict(DataSet(folder).truths())
        assert int(truths["a.png"].writer.split()[1]) in (last, last + 1)
        assert truths["b.png"] == bystander


def test_two_processes_that_save_at_once_leave_only_whole_files(folder):
    save_word(folder / "a.png")
    with start_editing(folder) as one, start_editing(folder) as other:
        lines = [child.stdout.readline() for _ in range(10) for child in (one, other)]
        one.kill()
        other.kill()
    versions = [annotation_file.decode(path.read_bytes()) for path in folder.glob("a.png.*.json")]
    assert all(line.strip().isdigit() for line in lines)
    assert len(versions) > 1 and all(version.truth for version in versions)


def test_the_later_of_two_writers_keeps_both_versions(folder, open_word):
    first, second = open_word(), open_word()
    first.set_status("confirmed")
    second.set_text("باب")
    assert annotation_file.decode(second.kept_version.read_bytes()) == first.annotation
    assert DataSet(folder).load("a.png").annotation == second.annotation


def test_undo_leaves_what_another_writer_saved(folder, open_word):
    open_word("a.png", editor := Editor(DataSet(folder))).set_text("باب")
    second = open_word()
    second.set_status("confirmed")
    assert not list(editor.undo()) and not editor.history.done
    assert DataSet(folder).load("a.png").annotation == second.annotation


@pytest.mark.parametrize(("call", "code"), [("fsync", errno.ENOSPC), ("replace", errno.EROFS)])
def test_a_failed_save_stays_unsaved_until_it_works(folder, open_word, monkeypatch, call, code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    before = save_word(folder / "a.png")
    editor = Editor(DataSet(folder))
    with monkeypatch.context() as patch:
        patch.setattr(os, call, fail)
        patch.setattr("tempfile.TemporaryFile", lambda **_: fail())
        open_word("a.png", editor).set_writer("w9")
        assert os.strerror(code) in open_word("a.png", editor).save_error
        assert not editor.retry_saves()
    assert editor.dataset.load("a.png").annotation == before
    assert not list(folder.glob("*.part"))
    assert editor.retry_saves()
    assert editor.dataset.summary("a.png").writer == "w9"
    list(editor.undo())
    assert editor.dataset.load("a.png").annotation == before


def test_a_folder_that_vanishes_is_saved_elsewhere_and_found_again(folder, open_word, tmp_path):
    editor = Editor(DataSet(folder))
    document = open_word("a.png", editor)
    shutil.move(folder, tmp_path / "unplugged")
    document.set_status("confirmed")
    assert "no longer there" in document.save_error and not folder.exists()
    assert not editor.save_elsewhere(tmp_path / "missing")
    (tmp_path / "rescue").mkdir()
    assert editor.save_elsewhere(tmp_path / "rescue")
    shutil.move(tmp_path / "unplugged", folder)
    assert dict(DataSet(folder).truths()) == {"a.png": document.annotation}


def test_undo_after_saving_elsewhere_does_not_bring_back_the_old_file(folder, open_word, tmp_path):
    editor = Editor(DataSet(folder))
    document = open_word("a.png", editor)
    document.set_status("confirmed")
    (tmp_path / "rescue").mkdir()
    editor.save_elsewhere(tmp_path / "rescue")
    list(editor.undo())
    assert not list(DataSet(folder).truths())


def test_an_image_deleted_while_open_keeps_its_annotation(folder, open_word):
    document = open_word()
    (folder / "a.png").unlink()
    document.set_status("confirmed")
    assert annotation_file.decode((folder / "a.png.arabseg.json").read_bytes()).truth == document.segmentation


@pytest.mark.parametrize(
    ("content", "cause"), [(b"{", "damaged"), (b"", "damaged"), (b'{"format": 2}', "newer")]
)
def test_an_unreadable_annotation_is_never_overwritten(folder, open_word, content, cause):
    path = folder / "a.png.arabseg.json"
    path.write_bytes(content)
    document = open_word()
    assert cause in document.load_error and cause in DataSet(folder).summary("a.png").problem
    document.set_status("confirmed")
    assert cause in document.save_error and path.read_bytes() == content
    assert document.set_aside().read_bytes() == content
    assert DataSet(folder).summary("a.png").status == "confirmed"
