"""Splitting lines and pages, and the proposals for their words."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from msgspec import structs
from PIL import Image

from arabseg_gui import segment
from arabseg_gui.batch import cache
from arabseg_gui.batch.explaining import _latest as latest_trace
from arabseg_gui.batch.explaining import explain
from arabseg_gui.batch.folder_splitting import split_folder
from arabseg_gui.batch.page_splitting import PageSplitter, needs_splitting
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.runs import _kept as latest_results
from arabseg_gui.batch.segmenting import segment_image
from arabseg_gui.batch.stored_proposals import ProposalReader
from arabseg_gui.cli.main import main
from arabseg_gui.core.errors import Cancelled
from arabseg_gui.core.paths import sample_folder
from arabseg_gui.core.segmentation import PAPER, Segmentation, Verdict
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file
from arabseg_gui.evaluation.doubt import doubt, doubts
from arabseg_gui.labelling import layout_editing
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.labelling.page_editor import replace_layout
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.proposals import WordProposal
from tests.truth import drawn_page

PAGE = sample_folder() / "synthetic-page.png"
TEXT = DataSet(sample_folder()).transcription(PAGE.name).text
NEURAL = Recipe("neural", use_text=True)
PROPOSALS = "a.png.arabseg/page-1.proposals.arabseg.json"


def forget():
    """Become a new process on another computer."""
    cache.clear()
    latest_results.clear()
    latest_trace.clear()


@pytest.fixture(autouse=True)
def nothing_in_memory(own_user_folders):
    forget()
    yield
    forget()


@pytest.fixture(scope="module")
def whole():
    return segment(PAGE, text=TEXT)


@pytest.fixture
def page(tmp_path):
    shutil.copy(PAGE, tmp_path / "a.png")
    (tmp_path / "a.gt.txt").write_text(TEXT, "utf-8")
    return DataSet(tmp_path)


@pytest.fixture
def lines(tmp_path, whole):
    """Two lines of the sample page and one of its words, with their texts."""
    parts = {f"line{row}": whole.words(whole.lines[row]) for row in (0, 1)} | {"word": whole.words()[:1]}
    for name, words in parts.items():
        ink = (whole.owner >= words[0].first) & (whole.owner < words[-1].stop)
        picture = Image.fromarray(np.pad(ink, 12))
        left, top, right, bottom = picture.getbbox()
        crop = np.asarray(picture.crop((left - 12, top - 12, right + 12, bottom + 12)))
        Image.fromarray(np.where(crop, 0, 255).astype(np.uint8)).save(tmp_path / f"{name}.png")
        (tmp_path / f"{name}.gt.txt").write_text(" ".join(word.text for word in words), "utf-8")
    return tmp_path


@pytest.fixture
def runs(monkeypatch):
    """Whether each image that a method has been run on was a page."""
    seen = []
    run = Recipe.run

    def counted(recipe, image, *more, **named):
        seen.append(image.is_page)
        return run(recipe, image, *more, **named)

    monkeypatch.setattr(Recipe, "run", counted)
    return seen


def proposal(dataset, name, recipe=NEURAL):
    return segment_image(dataset.sample(name), recipe, dataset.summary(name).given_text).segmentation


def proposals_of(dataset, recipe=NEURAL):
    found = {name: proposal(dataset, name, recipe) for name in dataset.names}
    return {name: (each, each.verdicts) for name, each in found.items()}


def kept_candidates(trace):
    return {each.points for each in trace.candidates if each.kept}


def letters_on_page(dataset, segmentations):
    return [
        (letter.text, tuple(np.add(letter.box, 2 * dataset.sample(name).offset).tolist()))
        for name, segmentation in segmentations
        for letter in segmentation.letters
    ]


@pytest.mark.parametrize("cache_state", ["writable", "unwritable"])
@pytest.mark.parametrize("file_state", ["kept", "deleted", "damaged"])
def test_each_word_is_its_part_of_what_segment_gives_and_the_page_is_segmented_once(
    page, whole, runs, file_state, cache_state
):
    split_folder(page, NEURAL, 0)
    forget()
    if cache_state == "unwritable":
        cache.folder().parent.mkdir(parents=True, exist_ok=True)
        cache.folder().touch()
    if file_state == "deleted":
        (page.root / PROPOSALS).unlink()
    if file_state == "damaged":
        (page.root / PROPOSALS).write_bytes((page.root / PROPOSALS).read_bytes()[:999])
    again = DataSet(page.root)
    parts = {name: proposal(again, name) for name in again.names}
    assert letters_on_page(again, parts.items()) == [(letter.text, letter.box) for letter in whole.letters]
    assert [part.confidence for part in parts.values()] == [word.confidence for word in whole.words()]
    assert runs == [True] * (1 + (file_state != "kept"))


def test_a_word_whose_ink_was_changed_is_cut_in_its_line(page, runs, monkeypatch):
    split_folder(page, NEURAL, 0)
    layout = page.pages.layout("a.png")
    before = proposals_of(page)
    first, second = (page.pages.word(name) for name in page.names[:2])
    replace_layout(page, "a.png", layout_editing.merge_words(layout, first.id, second.id))
    sample = page.sample(page.names[0])
    text = f"{first.text} {second.text}"
    monkeypatch.setattr(type(sample), "load", None)
    merged = proposal(page, page.names[0])
    assert merged.text == text and np.array_equal(merged.owner != PAPER, sample.region.mask())
    assert runs == [True, False]
    assert {cut.points for cut in merged.cuts} <= kept_candidates(explain(sample, NEURAL, text))
    split_folder(page, NEURAL, 0)
    replace_layout(page, "a.png", layout)
    forget()
    runs.clear()
    assert proposals_of(DataSet(page.root)) == before and not runs


def test_a_copy_of_a_page_that_got_its_text_later_has_the_same_proposals_and_explains_them(
    page, runs, tmp_path_factory
):
    (page.root / "a.gt.txt").rename(page.root / "later")
    split_folder(DataSet(page.root), NEURAL, 0)
    (page.root / "later").rename(page.root / "a.gt.txt")
    split_folder(dataset := DataSet(page.root), NEURAL, 0)
    before = proposals_of(dataset)
    forget()
    runs.clear()
    copy = DataSet(shutil.copytree(page.root, tmp_path_factory.mktemp("other") / "copy"))
    assert proposals_of(copy) == before and not runs
    for name, (shown, _) in before.items():
        trace = explain(copy.sample(name), NEURAL, copy.summary(name).given_text)
        assert kept_candidates(trace) == {cut.points for cut in shown.cuts}
    assert runs == [True]


@pytest.mark.parametrize("recipe", [Recipe("neural"), Recipe("histogram", use_text=True)])
def test_a_damaged_entry_of_the_cache_changes_no_proposal(lines, recipe):
    split_folder(dataset := DataSet(lines), NEURAL, 0)
    before = proposals_of(dataset, recipe)
    entries = list(cache.folder().glob("*/*"))
    assert len(entries) > 2
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:-9])
        latest_results.clear()
        assert proposals_of(dataset, recipe) == before


def test_the_order_of_doubt_needs_no_letters_and_agrees_with_them(page, monkeypatch):
    words = TEXT.split()
    (page.root / "a.gt.txt").write_text(" ".join([*words[:3], "مستشفى", *words[3:7], *words[8:]]), "utf-8")
    split_folder(dataset := DataSet(page.root), NEURAL, 0)
    slow = [
        doubt(each.name, proposal(dataset, each.name), (), each.given_text) for each in dataset.summaries()
    ]
    monkeypatch.setattr(WordProposal, "segmentation", None)
    assert list(doubts(dataset, [NEURAL], jobs=0)) == slow
    stored = [found.word for _, found in ProposalReader(NEURAL).find_all(dataset, dataset.summaries())]
    assert "مستشفى" in " ".join(stored[0].line_warnings) and not stored[-1].line_warnings


def as_from_an_earlier_release(path):
    """Give a file the record of another release, whose shipped model and one default were different."""
    stored = json.loads(path.read_bytes())
    for record in [run["made_by"] for run in stored["runs"]] if "runs" in stored else [stored["recipe"]]:
        record |= {"release": "0.0.1", "models": {"neural.onnx": "older"}}
        record["parameters"] |= {"letter_bonus": 9.9, "gone": 1}
    path.write_text(json.dumps(stored | ({} if "runs" in stored else {"release": "0.0.1"})))


def test_an_upgrade_leaves_the_proposals_and_the_audit_alone_but_a_score_is_of_the_new_model(page, runs):
    split_folder(page, NEURAL, 0)
    auditing.draw(page, NEURAL, 5, jobs=0)
    before = proposals_of(page)
    as_from_an_earlier_release(page.root / PROPOSALS)
    as_from_an_earlier_release(page.root / audit_file.AUDIT_FILE)
    runs.clear()
    again = DataSet(page.root)
    audit = audit_file.load(again)
    standing = auditing.standing(again, audit, recipe=NEURAL, jobs=0)
    assert proposals_of(again) == before and len(standing.covered) == len(before)
    assert auditing.recipe_changes(audit, NEURAL) + standing.changes() == []
    name = again.names[0]
    assert explain(again.sample(name), NEURAL, again.summary(name).given_text) is None
    assert not runs
    forget()
    proposal(again, name, NEURAL.for_scores())
    assert runs == [True]


def test_an_export_names_the_model_that_made_the_stored_proposals(page, runs, tmp_path_factory):
    split_folder(page, NEURAL, 0)
    as_from_an_earlier_release(page.root / PROPOSALS)
    runs.clear()
    out = tmp_path_factory.mktemp("export")
    assert main(["export", "coco", str(page.root), "--out", str(out), "--proposals"]) == 0
    datasheet = (out / "datasheet-coco.md").read_text("utf-8")
    assert datasheet.count("SHA-256") == 1 and "SHA-256 older" in datasheet
    assert not runs


def test_a_run_that_ends_differently_today_is_not_offered_as_the_explanation(page, monkeypatch):
    split_folder(page, NEURAL, 0)
    run = Recipe.run

    def other_code(*arguments, **named):
        result = run(*arguments, **named)
        return replace(result, cuts=tuple(cut.shifted(1, 0) for cut in result.cuts))

    monkeypatch.setattr(Recipe, "run", other_code)
    name = next(name for name in page.names if proposal(page, name).cuts)
    assert explain(page.sample(name), NEURAL, page.summary(name).given_text) is None


def test_an_audit_stores_the_proposals_that_it_draws_from_and_notices_when_they_change(page):
    split_folder(page, NEURAL, 0)
    (page.root / PROPOSALS).unlink()
    audit = auditing.draw(page, NEURAL, 5, jobs=0)
    stored = ProposalReader(NEURAL).find_all(page, page.summaries())
    assert {each.name: found.word.letters_hash for each, found in stored} == {
        word.name: word.proposal_hash for word in audit.words
    }
    other = structs.replace(audit.words[0], proposal_hash="another")
    standing = auditing.standing(page, structs.replace(audit, words=[other, *audit.words[1:]]), recipe=NEURAL)
    assert standing.reproposed == {other.name} and other.name not in standing.covered
    assert "proposal has changed" in standing.changes()[0]


def test_a_text_typed_for_one_word_of_an_untranscribed_page_is_followed(page, whole):
    (page.root / "a.gt.txt").unlink()
    page.rescan()
    split_folder(page, NEURAL, 0)
    text = whole.words()[2].text
    assert segment_image(page.sample(page.names[2]), NEURAL, text).segmentation.text == text


def test_split_lists_the_words_of_lines_and_leaves_nothing_to_compute(lines, capsys, runs):
    assert main(["split", str(lines), "--jobs", "1"]) == 0
    assert "Lines and pages: 2 (split now: 2)" in capsys.readouterr().out
    dataset = DataSet(lines)
    texts = " ".join(path.read_text("utf-8") for path in sorted(lines.glob("*.gt.txt"))).split()
    assert dataset.names[0] == "line0.png#w1" and dataset.names[-1] == "word.png"
    assert [proposal(dataset, name).text for name in dataset.names] == texts
    assert not runs


def test_split_goes_on_where_it_was_stopped_and_a_bad_file_costs_only_itself(lines, runs):
    (lines / "more.png").write_bytes(b"no image")
    with pytest.raises(Cancelled):
        split_folder(DataSet(lines), NEURAL, 0, Task(stopped=lambda: bool(runs)))
    outcomes = split_folder(DataSet(lines), NEURAL, 0)
    assert [page for page, outcome in outcomes.items() if outcome.layout] == ["line1.png"]
    assert [page for page, outcome in outcomes.items() if outcome.error] == ["more.png"]


def test_a_text_that_comes_later_is_taken_up(lines):
    text = (lines / "line0.gt.txt").rename(lines / "later").read_text("utf-8")
    split_folder(DataSet(lines), NEURAL, 0)
    (lines / "later").rename(lines / "line0.gt.txt")
    split_folder(dataset := DataSet(lines), NEURAL, 0)
    assert [word.text for word in dataset.pages.layout("line0.png").words()] == text.split()


def test_a_page_that_an_earlier_release_left_after_its_first_line_is_finished(page):
    layout = PageSplitter.of(page, "a.png").run()
    unread = (structs.replace(line, words=()) for line in layout.lines[1:])
    replace_layout(
        page, "a.png", structs.replace(layout, lines=(layout.lines[0], *unread), new_proposals=b"")
    )
    again = DataSet(page.root)
    assert needs_splitting(again, "a.png")
    split_folder(again, NEURAL, 0)
    assert [summary.text for summary in again.summaries()] == TEXT.split()


@pytest.mark.parametrize("spaced", [True, False])
def test_a_line_that_was_confirmed_whole_stays_until_it_is_split_and_then_keeps_every_letter(
    tmp_path, spaced
):
    Image.fromarray(drawn_page.page_pixels()[20:120]).save(tmp_path / "line.png")
    dataset = DataSet(tmp_path)
    found = drawn_page.read(dataset.sample("line.png").image(), "")
    # The second letter reaches across the gap into the next word.
    ends = found.words()[0].stop
    owner = np.where(found.owner >= ends, found.owner - 1, found.owner).astype(np.int16)
    cuts = [replace(cut, space=spaced and index == 4) for index, cut in enumerate(found.cuts[1:])]
    truth = replace(found, owner=owner, cuts=tuple(cuts), labels=("ب",) * (len(cuts) + 1))
    document = Editor(dataset).open("line.png", dataset.sample("line.png").sha256())
    document.propose(truth, None)
    document.set_status("confirmed")
    letters = letters_on_page(dataset, [("line.png", truth)])
    split_folder(dataset, NEURAL, 0)
    assert dataset.names == ["line.png"]
    replace_layout(dataset, "line.png", drawn_page.splitter(dataset, "line.png").run())
    truths = [(name, annotation.truth) for name, annotation in DataSet(tmp_path).truths()]
    assert letters_on_page(dataset, truths) == letters
    assert len(truths) == len(dataset.names) == (2 if spaced else 4)


def test_the_cache_keeps_verdicts_and_misfits():
    result = Segmentation(
        np.array([[0, -2, -1]], np.int16), 1, (3, 1), 1.0, (), ("ب",), (), (), (True,), (Verdict(0.4, "odd"),)
    )
    cache.put("ab" * 32, result, 0.5)
    found, seconds = cache.get("ab" * 32)
    assert (found, found.misfits, found.verdicts, seconds) == (result, (True,), result.verdicts, 0.5)


def test_a_score_without_the_text_never_gets_a_result_that_followed_a_wrong_text(lines, monkeypatch):
    followed = []
    run = Recipe.run

    def marked(recipe, image, text=None, *more, **named):
        result = run(recipe, image, text, *more, **named)
        followed.append(bool(recipe.use_text and text))
        return replace(result, verdicts=(Verdict(0.123 if followed[-1] else 0.9),) * len(result.labels))

    monkeypatch.setattr(Recipe, "run", marked)
    (lines / "line0.gt.txt").write_text(" ".join(TEXT.split()[:2]), "utf-8")
    dataset = DataSet(lines)
    split_folder(dataset, NEURAL, 0)
    name = next(name for name in dataset.pages.samples_of("line0.png") if not dataset.summary(name).text)
    assert proposal(dataset, name).confidence == 0.123
    assert proposal(dataset, name, Recipe("neural")).confidence == 0.9
