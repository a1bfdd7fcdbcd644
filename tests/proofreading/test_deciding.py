"""From a folder to its findings, and from decisions to the audit, the exports and the training."""

import json

import pytest
from msgspec.structs import replace

from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.batch.stored_proposals import ProposalReader
from arabseg_gui.cli.main import main
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.evaluation import audit
from arabseg_gui.formats import registry
from arabseg_gui.formats.exporting import export_labels
from arabseg_gui.formats.machine_labels import ProposalChoice
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.labelling.page_texts import text_problems
from arabseg_gui.proofreading import deciding, decision_file
from arabseg_gui.proofreading.finding import Finding
from arabseg_gui.proofreading.passages import passages_of
from arabseg_gui.proofreading.search import search
from arabseg_gui.proofreading.text_table import corrected_table
from arabseg_gui.training.examples import gather
from arabseg_gui.truth.dataset import DataSet
from tests.proofreading.corpus import NEURAL, A, B, doubt_words, lines, texts_of
from tests.truth.drawn import save_image
from tests.truth.drawn_page import WORDS, confirm, save_pages, splitter

TYPO = A.replace("صديقي", "صديفي")


def findings(dataset):
    return search(DataSet(dataset.root), NEURAL, jobs=0).findings


@pytest.fixture
def exchanged(tmp_path):
    return lines(tmp_path / "lines", a=B, b=A)


@pytest.fixture
def mistyped(tmp_path):
    dataset = lines(tmp_path / "lines", a=TYPO)
    doubt_words(dataset, "a.png", {"صديفي": "صديقي"})
    return dataset


@pytest.fixture
def page(tmp_path):
    """Draw a page whose three lines have texts of their own."""
    (tmp_path / "page").mkdir()
    save_pages(tmp_path / "page/page.png")
    dataset = DataSet(tmp_path / "page")
    layout = splitter(dataset, "page.png", text=" ".join(WORDS)).run()
    own = [replace(line, text=" ".join(word.text for word in line.words)) for line in layout.lines]
    dataset.pages.save("page.png", replace(layout, lines=tuple(own), text=""))
    return dataset


def test_the_command_lists_each_wrong_line_once_and_changes_no_text(exchanged, capsys):
    assert main(["proofread", str(exchanged.root), "--json", "--jobs", "1"]) == 0
    listed = json.loads(capsys.readouterr().out)["findings"]
    assert sorted((each["sample"], each["kind"], each["text"], each["suggestion"]) for each in listed) == [
        ("a.png", "line", B, A),
        ("b.png", "line", A, B),
    ]
    assert listed[0]["probability"] >= listed[1]["probability"] > 0.9
    assert DataSet(exchanged.root).pages.layout("a.png").text == B


def test_the_command_never_writes_a_table_over_a_file(mistyped, capsys):
    own = mistyped.root / "transcriptions.tsv"
    before = own.read_bytes()
    assert main(["proofread", str(mistyped.root), "--table", str(own)]) == 2
    assert own.read_bytes() == before
    assert "exists already" in capsys.readouterr().err
    assert main(["proofread", str(mistyped.root), "--table", str(mistyped.root.parent / "new.csv")]) == 0
    printed = capsys.readouterr().out
    assert "a.png#w3" in printed and "Listed: 0 lines and 1 word." in printed
    assert f"a.png,{TYPO}" in (mistyped.root.parent / "new.csv").read_text("utf-8")


def test_a_line_takes_another_text_and_undo_gives_the_old_one_back(exchanged):
    editor = Editor(exchanged)
    finding = next(each for each in findings(exchanged) if each.sample == "a.png")
    layout = deciding.with_text(PageSplitter.of(exchanged, "a.png"), finding, A).run()
    deciding.correct_line(editor, finding, layout)
    assert texts_of(exchanged, "a.png") == A
    assert not text_problems(DataSet(exchanged.root))
    # The text that a.png has given up is nowhere else, and is still the one for b.png.
    assert [(each.sample, each.suggestion) for each in findings(exchanged) if each.kind == "line"] == [
        ("b.png", B)
    ]
    list(editor.undo())
    assert len(findings(exchanged)) == 2


def test_a_corrected_word_is_in_its_line_the_table_and_the_audit(mistyped, tmp_path):
    (finding,) = findings(mistyped)
    assert (finding.sample, finding.kind, finding.suggestion) == ("a.png#w3", "word", "صديقي")
    editor = Editor(mistyped)
    deciding.correct_word(editor, finding, finding.suggestion)
    assert DataSet(mistyped.root).pages.layout("a.png").text == A
    assert not findings(mistyped)
    assert "a.png#w3" in [word.name for word in audit.draw(mistyped, NEURAL, jobs=0).words]
    table = corrected_table(mistyped)
    assert table.decode().splitlines()[1:] == [f"a.png\t{A}\t\tcorrected", f"b.png\t{B}\t\t"]
    save_image(tmp_path / "next/a.png")
    (tmp_path / "next/transcriptions.tsv").write_bytes(table)
    assert DataSet(tmp_path / "next").transcription("a.png").text == A
    list(editor.undo())
    assert findings(mistyped) == [finding]


def test_the_command_names_a_correction_that_disagrees_with_the_files(mistyped, capsys):
    deciding.correct_word(Editor(mistyped), *findings(mistyped), "صديقي")
    table = mistyped.root / "transcriptions.tsv"
    table.write_text(table.read_text("utf-8").replace("صديفي", "صديقتي"), "utf-8")
    assert main(["proofread", str(mistyped.root), "--jobs", "1"]) == 0
    assert "a.png: it keeps the text صديقي, which disagrees with the given صديقتي" in capsys.readouterr().err


def test_a_word_of_the_text_that_has_no_ink_is_listed_and_can_be_taken_out(tmp_path):
    longer = A.replace("صديقي", "صديقي المخلص")
    dataset = lines(tmp_path / "lines", a=longer)
    (finding,) = findings(dataset)
    assert (finding.sample, finding.text, finding.suggestion) == ("a.png#w3", "صديقي المخلص", "صديقي")
    editor = Editor(dataset)
    assert deciding.needs_laying(dataset, finding, finding.suggestion)
    layout = deciding.with_text(PageSplitter.of(dataset, "a.png"), finding, finding.suggestion).run()
    deciding.correct_line(editor, finding, layout)
    assert deciding.outcome_of(dataset, finding, decision_file.load(dataset)) == "corrected"
    assert f"a.png\t{A}\t\tcorrected" in corrected_table(dataset).decode()
    assert not text_problems(DataSet(dataset.root))
    list(editor.undo())
    assert findings(dataset) == [finding]
    deciding.keep(editor, finding)
    assert not findings(dataset)


def test_undo_and_redo_give_a_page_its_proposals_back(exchanged):
    def stored_proposals():
        dataset = DataSet(exchanged.root)
        summaries = dataset.summaries(dataset.pages.samples_of("a.png"))
        return [found for _, found in ProposalReader(NEURAL).find_all(dataset, summaries)]

    editor = Editor(exchanged)
    editor.change_layout("a.png", PageSplitter.of(exchanged, "a.png").run_with_text(A), "Text")
    before = stored_proposals()
    editor.change_layout("a.png", PageSplitter.of(exchanged, "a.png").run_with_text(TYPO), "Text")
    after = stored_proposals()
    assert all(before) and before[0] != after[0]
    list(editor.undo())
    assert stored_proposals() == before
    list(editor.redo())
    assert stored_proposals() == after


def test_a_kept_text_follows_a_renamed_file_and_can_be_undone(mistyped):
    editor = Editor(mistyped)
    deciding.keep(editor, *findings(mistyped))
    assert not findings(mistyped)
    list(editor.undo())
    assert len(findings(mistyped)) == 1
    list(editor.redo())
    (mistyped.root / "a.png").rename(mistyped.root / "z.png")
    assert "z.png#w3" in DataSet(mistyped.root).names
    assert not findings(mistyped)


def test_a_left_out_line_stays_out_of_the_audit_every_export_and_the_training(mistyped, tmp_path):
    editor = Editor(mistyped)
    list(deciding.leave_out(editor, *findings(mistyped)))
    dataset = DataSet(mistyped.root)
    assert not findings(dataset)
    assert {word.name[0] for word in audit.draw(dataset, NEURAL, jobs=0).words} == {"b"}
    assert {example.sample.path.name for example in gather(dataset)[0]} == {"b.png"}
    for name in registry.EXPORTS:
        report = export_labels(dataset, name, tmp_path / name, proposals=ProposalChoice(NEURAL, jobs=0))
        assert {word[0] for word in report.done} == {"b"}, name
    assert f"a.png\t{TYPO}\t\tleft out" in corrected_table(dataset).decode()
    list(editor.undo())
    assert len(findings(dataset)) == 1


@pytest.mark.parametrize("name", ["page", "alto", "words"])
def test_a_pages_other_lines_are_exported_without_the_one_that_was_left_out(page, tmp_path, name):
    list(deciding.leave_out(Editor(page), Finding("page.png#w6", "word", WORDS[5], None, 0.5)))
    report = export_labels(page, name, tmp_path / "out")
    written = "".join(path.read_text("utf-8") for path in tmp_path.glob("out/*.[xt][ms][lv]"))
    assert [word in written for word in WORDS] == [True] * 4 + [False] * 4 + [True] * 4
    assert len(report.done) == 8


@pytest.mark.parametrize("name", ["page", "coco", "words"])
def test_an_export_says_that_a_line_of_a_page_was_left_out(page, tmp_path, name):
    confirm(page, "page.png#w1")
    list(deciding.leave_out(Editor(page), Finding("page.png#w6", "word", WORDS[5], None, 0.5)))
    report = export_labels(page, name, tmp_path / "out")
    left_out = [each.name for each in report.skipped if each.reason == "it was left out in proofreading"]
    assert left_out == [f"page.png#w{word}" for word in (5, 6, 7, 8)]


def test_one_line_of_a_page_is_corrected_and_the_others_stay(page):
    editor = Editor(page)
    finding = Finding("page.png#w5", "line", " ".join(WORDS[4:8]), None, 0.9, row=1)
    new = "جد نم سر عد"
    deciding.correct_line(editor, finding, deciding.with_text(splitter(page, "page.png"), finding, new).run())
    deciding.correct_word(editor, Finding("page.png#w10", "word", WORDS[9], None, 0.9), "هل")
    expected = [" ".join(WORDS[:4]), new, "كل هل ثم مع"]
    assert [line.text for line in DataSet(page.root).pages.layout("page.png").lines] == expected
    assert texts_of(page, "page.png") == " ".join(expected)


def test_a_decision_on_one_line_says_nothing_of_another_with_the_same_text(page):
    editor = Editor(page)
    text = " ".join(WORDS[:4])
    second = Finding("page.png#w5", "line", " ".join(WORDS[4:8]), text, 0.9, row=1)
    deciding.correct_line(editor, second, deciding.with_text(splitter(page, "page.png"), second, text).run())
    first = Finding("page.png#w1", "line", text, None, 0.9, row=0)
    assert deciding.outcome_of(page, first, decision_file.load(page)) == "open"


def test_a_word_that_was_typed_in_the_main_window_is_in_its_lines_text(page):
    Editor(page).open("page.png#w2", page.sample("page.png#w2").sha256()).set_text("جد")
    summaries = {each.name: each for each in page.summaries()}
    assert passages_of(page, "page.png", summaries)[0].text == "من جد عن هو"


def test_single_words_are_proofread_too(tmp_path):
    for name, text in (("a", "معم"), ("b", "صم")):
        save_image(tmp_path / f"{name}.png")
        (tmp_path / f"{name}.gt.txt").write_text(text, "utf-8")
    dataset = DataSet(tmp_path)
    editor = Editor(dataset)
    listed = findings(dataset)
    assert listed
    for finding in listed:
        deciding.correct_word(editor, finding, "معم")
    assert [each.given_text for each in DataSet(tmp_path).summaries()].count("معم") >= len(listed)
    assert not {each.sample for each in listed} & {each.sample for each in findings(dataset)}
    assert (tmp_path / "b.gt.txt").read_text("utf-8") == "صم"


@pytest.mark.parametrize("content", ["{", '{"format": 2}', '{"format": 1, "decisions": [["new", "a"]]}'])
def test_decisions_that_cannot_be_read_are_reported_and_never_written_over(tmp_path, content):
    save_image(tmp_path / "a.png")
    path = tmp_path / decision_file.DECISION_FILE
    path.write_text(content)
    with pytest.raises(ArabsegError, match=path.name):
        deciding.keep(Editor(DataSet(tmp_path)), Finding("a.png", "word", "من", None, 0.5))
    assert path.read_text() == content


def test_the_table_says_which_texts_were_kept(mistyped, tmp_path):
    deciding.keep(Editor(mistyped), *findings(mistyped))
    rows = corrected_table(mistyped).decode().splitlines()
    assert rows[1:] == [f"a.png\t{TYPO}\t\tkept", f"b.png\t{B}\t\t"]
    exchanged = lines(tmp_path / "exchanged", a=B, b=A)
    deciding.keep(Editor(exchanged), Finding("b.png", "line", A, B, 0.9))
    rows = corrected_table(exchanged).decode().splitlines()
    assert rows[1:] == [f"a.png\t{B}\t\t", f"b.png\t{A}\t\tkept"]


@pytest.mark.parametrize(("reading", "is_listed"), [("اذ", False), ("١٠", True), ("جلسنا تحت شجرة", True)])
def test_a_number_is_not_listed_for_looking_like_a_few_letters(tmp_path, monkeypatch, reading, is_listed):
    dataset = lines(tmp_path / "lines")
    finding = Finding("a.png", "word", "٠١", reading, 0.9)
    monkeypatch.setattr(
        "arabseg_gui.proofreading.lines.wrong_text",
        lambda read, *_: finding if read.passage.name == "a.png" else None,
    )
    assert (finding in findings(dataset)) == is_listed
