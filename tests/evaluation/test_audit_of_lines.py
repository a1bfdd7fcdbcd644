"""What an audit still covers after the texts or names of its lines have changed."""

import shutil

import pytest

from arabseg_gui.batch.folder_splitting import split_folder
from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation.audit_verdicts import ready_to_confirm
from arabseg_gui.evaluation.doubt import doubts
from arabseg_gui.formats.exporting import export_labels
from arabseg_gui.formats.machine_labels import ProposalChoice
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model import proposals
from tests.proofreading.corpus import NEURAL, A, lines

WORD = "a.png#w3"


def all_right(dataset, recipe=NEURAL):
    audit = auditing.draw(dataset, recipe, jobs=0, limit=1)
    return auditing.judge(dataset, audit, {word.name: True for word in audit.sample})


def retexted(dataset, old, new, recipe=NEURAL):
    """Change the table of texts, and split the folder again."""
    table = dataset.root / "transcriptions.tsv"
    table.write_text(table.read_text("utf-8").replace(old, new), "utf-8")
    dataset = DataSet(dataset.root)
    split_folder(dataset, recipe, jobs=0)
    return DataSet(dataset.root)


def accepted(dataset, audit, recipe=NEURAL):
    standing = auditing.standing(dataset, audit, recipe=recipe, jobs=0)
    return auditing.accepted_words(auditing.Findings(audit), standing)


def exported_count(dataset, folder, accepted_only=True):
    choice = ProposalChoice(NEURAL, jobs=0, accepted_only=accepted_only)
    return len(export_labels(dataset, "coco", folder, proposals=choice).done)


@pytest.fixture
def dataset(tmp_path):
    return lines(tmp_path / "lines")


@pytest.mark.parametrize("new_text", ["صديفي", "صديقى"])
def test_a_changed_word_takes_no_other_word_out_of_the_audit(dataset, tmp_path, new_text):
    audit = all_right(dataset)
    names = set(dataset.names)
    before = {each.name: each for each in doubts(dataset, [NEURAL], jobs=0)}
    dataset = retexted(dataset, "صديقي", new_text)
    others = names - {WORD}
    assert all(each == before[each.name] for each in doubts(dataset, [NEURAL], others, jobs=0))
    assert accepted(dataset, audit) == others
    assert exported_count(dataset, tmp_path / "out") == len(others)
    ready = ready_to_confirm(dataset, audit, auditing.standing(dataset, audit).names, NEURAL)
    assert (set(ready.letters), ready.left_out) == (others, 1)
    assert accepted(retexted(dataset, new_text, "صديقي"), audit) == names


def test_a_full_stop_takes_no_other_word_out_of_the_audit(dataset):
    audit = all_right(dataset)
    assert accepted(retexted(dataset, "صديقي", "صديقي."), audit) >= set(dataset.names) - {WORD}


def test_another_methods_proposals_outlast_a_changed_word_too(dataset):
    histogram = Recipe("histogram", use_text=True)
    audit = all_right(dataset, histogram)
    dataset = retexted(dataset, "صديقي", "صديفي", histogram)
    assert accepted(dataset, audit, histogram) == set(dataset.names) - {WORD}


def test_finding_the_words_afresh_keeps_no_proposal(dataset):
    splitter = PageSplitter.of(dataset, "a.png")

    def slips(layout):
        return [word.slip for run in proposals.decode(layout.new_proposals) for word in run.words]

    assert not any(slips(splitter.run_with_text(A)))  # as `lines` has stored them
    assert any(slips(splitter.run_afresh()))


def test_a_line_that_is_renamed_without_its_row_of_text_stays_accepted(dataset, tmp_path):
    audit = all_right(dataset)
    shutil.move(dataset.root / "a.png", dataset.root / "z.png")
    dataset = DataSet(dataset.root)
    split_folder(dataset, NEURAL, jobs=0)
    assert "z.png#w3" in dataset.names
    assert accepted(dataset, audit) == set(dataset.names)
    assert exported_count(dataset, tmp_path / "out") == len(audit.words)


def test_a_word_that_changed_unjudged_counts_against_the_bound_but_is_not_called_wrong(dataset):
    audit = auditing.judge(dataset, all_right(dataset), {WORD: False}, {WORD: "changed"})
    findings = auditing.Findings(audit)
    assert findings.at_least(0).wrong == 1
    assert "Wrong in the sample: 0 of 10" in findings.about_faults()
    standing = auditing.standing(dataset, audit, recipe=NEURAL, jobs=0)
    assert (standing.wrong, standing.restored) == (set(), {WORD})
    assert WORD not in standing.covered  # the datasheet's bound supposes that it is not among those words
    again = auditing.draw(dataset, NEURAL, replacing=True, jobs=0)
    assert WORD in [word.name for word in again.words]


def test_a_latin_word_is_neither_drawn_nor_exported(tmp_path):
    dataset = lines(tmp_path / "lines", a=A.replace("صديقي", "Sami"))
    (latin,) = [each for each in dataset.summaries() if each.given_text == "Sami"]
    assert latin.status == "flagged"
    others = set(dataset.names) - {latin.name}
    assert {word.name for word in all_right(dataset).words} == others
    assert exported_count(dataset, tmp_path / "out", accepted_only=False) == len(others)
