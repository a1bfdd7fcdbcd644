from dataclasses import replace

import pytest

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.storage import safe_save
from tests.truth.drawn import LABELS, save_image, save_word, uncut


def test_listing_is_natural_and_skips_what_is_not_a_word(tmp_path):
    for name in [
        "10.png",
        "2.PNG",
        "كلمات/1.tif",
        "._2.png",
        "out/x.png",
        "out/.arabseg-export",
        "notes.txt",
    ]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert DataSet(tmp_path).names == ["2.PNG", "10.png", "كلمات/1.tif"]
    with pytest.raises(ArabsegError, match="cannot be read"):
        DataSet(tmp_path / "gone")


def test_annotations_are_read_only_when_asked_for_and_changed(tmp_path, monkeypatch):
    save_word(tmp_path / "a.png", writer="w1")
    reads = []
    read = safe_save.read_bytes
    monkeypatch.setattr(safe_save, "read_bytes", lambda path: reads.append(path) or read(path))
    dataset = DataSet(tmp_path)
    assert not reads
    assert dataset.summary("a.png") == dataset.summary("a.png")
    assert (dataset.summary("a.png").labels, len(reads)) == (LABELS, 1)
    save_word(tmp_path / "a.png", writer="another")
    assert dataset.summary("a.png").writer == "another"


def test_images_that_differ_only_in_extension_do_not_collide(folder, open_word):
    save_image(folder / "a.jpg")
    open_word("a.png").set_text("باب")
    open_word("a.jpg").set_text("دار")
    assert [open_word(name).text for name in ("a.png", "a.jpg")] == ["باب", "دار"]


def test_a_renamed_image_finds_its_annotation(folder):
    annotation = save_word(folder / "a.png")
    (folder / "sub").mkdir()
    (folder / "a.png").rename(folder / "sub/z.png")
    assert DataSet(folder).summary("sub/z.png").status == "confirmed"
    assert dict(DataSet(folder).truths()) == {"sub/z.png": annotation}
    DataSet(folder).repair()
    assert [path.name for path in folder.rglob("*.json")] == ["z.png.arabseg.json"]


def test_renumbered_images_find_theirs(tmp_path):
    before = [save_word(tmp_path / f"{n}.png", shade=n, writer=f"w{n}") for n in (1, 2, 3)]
    for n in (3, 2, 1):
        (tmp_path / f"{n}.png").rename(tmp_path / f"{n + 1}.png")
    assert [annotation for _, annotation in DataSet(tmp_path).truths()] == before


def test_a_replaced_image_is_noticed_and_its_annotation_kept(folder, open_word):
    annotation = save_word(folder / "a.png")
    (folder / "b.png").unlink(), (folder / "c.png").unlink()  # they show the same word
    save_image(folder / "a.png", replace(uncut(), owner=uncut().owner[::-1]))
    document = open_word()
    assert document.image_replaced and document.annotation is None
    with pytest.warns(UserWarning, match="a.png: 1 confirmed word is not in the truth, since the picture"):
        assert not list(DataSet(folder).truths())
    document.set_status("confirmed")
    save_image(folder / "original.png")
    assert DataSet(folder).load("original.png").annotation == annotation
