"""The pages that are kept for their words."""

from arabseg_gui.truth.model.sample import Sample
from tests.truth.drawn_page import save_pages


def test_a_page_that_was_read_without_its_layout_serves_only_a_layout_of_its_size(tmp_path):
    path = tmp_path / "page.png"
    save_pages(path)
    as_read = Sample(path).page_picture()
    assert Sample(path, page_size=as_read.size).page_picture() is as_read
    assert Sample(path, page_size=(300, 200)).page_picture().size == (300, 200)
    assert Sample(path).page_picture().size == as_read.size != (300, 200)
