"""A page's proposals: packed, stored beside the layout, and never a conflict."""

import shutil
from dataclasses import replace

import pytest
from msgspec import structs

from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Verdict
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model import proposals
from arabseg_gui.truth.model.proposals import ProposalRun, RunInput, WordProposal
from arabseg_gui.truth.storage import proposal_file
from tests.truth import drawn_page
from tests.truth.drawn import mutations

PAGE = "page.png"
FILE = "page.png.arabseg/page-1.proposals.arabseg.json"


@pytest.fixture
def dataset(tmp_path):
    drawn_page.save_pages(tmp_path / PAGE)
    dataset = DataSet(tmp_path)
    drawn_page.split_page(dataset, PAGE)
    return dataset


def result_for(dataset, name):
    found = drawn_page.read(dataset.sample(name).image(), "")
    doubt = Message("Not found in the ink: {words}", words="باب")
    count = len(found.labels)
    verdicts = [Verdict(0.25, doubt, index == 1, "دار") for index in range(count)]
    return replace(found, verdicts=tuple(verdicts), misfits=(True,) * count, warnings=("odd",))


def content(dataset, name, text="ب"):
    sample = dataset.sample(name)
    word = WordProposal.of(sample.region, text, result_for(dataset, name), 0.5, ["of the line"])
    given = RunInput("word", structs.replace(sample.layout, lines=()), text)
    return proposals.encode([ProposalRun({"method": "mine"}, given, (word,))])


def texts_of_mine(dataset):
    runs = proposal_file.read(dataset.pages.proposals(PAGE))
    return [word.text for run in runs for word in run.words if run.made_by["method"] == "mine"]


def test_a_proposal_keeps_all_that_its_result_says(dataset):
    name = dataset.names[0]
    result = result_for(dataset, name)
    (word,) = proposals.decode(content(dataset, name))[0].words
    again = word.segmentation(dataset.sample(name).region)
    assert again == result
    assert (again.verdicts, again.misfits, again.warnings) == (result.verdicts, result.misfits, ("odd",))
    assert (word.confidence, word.suggestion, word.misfit) == (0.25, "دار", True)
    assert word.doubt.values == {"words": "باب"}
    assert word.line_warnings == ("of the line",)


def test_a_damaged_file_gives_the_same_ownership_or_nothing(dataset):
    name = dataset.names[0]
    result = result_for(dataset, name)
    for data in mutations(content(dataset, name), 300):
        for word in (word for run in proposals.decode(data) for word in run.words):
            again = word.segmentation(dataset.sample(name).region)
            assert again is None or (again.owner == result.owner).all()


def test_proposals_are_written_with_the_layout_and_add_up(dataset):
    name = dataset.names[0]
    dataset.pages.add_proposals(PAGE, content(dataset, name))
    assert texts_of_mine(dataset) == ["ب"]
    assert not (dataset.root / FILE).exists()
    drawn_page.confirm(dataset, dataset.names[1])
    assert texts_of_mine(DataSet(dataset.root)) == ["ب"]
    layout = dataset.pages.layout(PAGE)
    for _ in range(2):
        saved = dataset.pages.save(PAGE, structs.replace(layout, new_proposals=content(dataset, name, "ت")))
    assert saved == layout
    assert texts_of_mine(DataSet(dataset.root)) == ["ت", "ب"]


def test_a_sync_services_copy_of_them_is_no_conflict(dataset):
    dataset.pages.add_proposals(PAGE, content(dataset, dataset.names[0]))
    drawn_page.confirm(dataset, dataset.names[1])
    folder = shutil.copytree(dataset.root / "page.png.arabseg", dataset.root / "page.png.arabseg (copy)")
    (folder / "page-1.proposals.arabseg.json").write_text("other")
    (dataset.root / FILE.replace(".json", " (conflicted copy).json")).write_text("other")
    again = DataSet(dataset.root)
    assert again.store_problems() == []
    assert again.other_files == []
