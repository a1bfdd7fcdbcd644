"""What every report must say about its figures."""

import csv
import json
import random
from dataclasses import replace

import lxml.html
import pytest

from arabseg_gui.cli.main import main
from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut
from arabseg_gui.core.splitting import apply_cuts
from arabseg_gui.evaluation import by_letter, statistics
from arabseg_gui.evaluation.agreement import agree
from arabseg_gui.evaluation.cut_matching import MATCHING_RULE
from arabseg_gui.evaluation.rates import Counts
from arabseg_gui.evaluation.scoring import WordScore, score_word
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.annotation import Annotation
from tests.evaluation.test_joins import drawn
from tests.truth.drawn import JOINTS, LABELS, cut_at, save_word, true_word

COMMANDS = [
    "evaluate FOLDER --method horizontal-ann --jobs 1",
    "compare FOLDER --method horizontal-ann --method control --jobs 1",
    "sweep FOLDER as_published --method horizontal-ann --jobs 1",
    "agree FOLDER FOLDER",
]


@pytest.fixture
def run(tmp_path, capsys):
    """Run a command on one word whose true cuts are untouched proposals of `neural`."""
    save_word(tmp_path / "words/a.png", cut_at(*JOINTS, source="neural").with_labels(LABELS))

    def output(command, *more):
        main(
            [*(part.replace("FOLDER", str(tmp_path / "words")) for part in command.split()), *map(str, more)]
        )
        return capsys.readouterr().out

    return output


def scored(truth, found):
    return score_word("a", Annotation("", truth, "confirmed"), found)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_names_the_rule_and_the_bias(run, command):
    text = run(command)
    assert f"matching rule {MATCHING_RULE}" in text
    assert "3 true cuts are untouched proposals of 'neural'" in text
    assert ("its vertical cuts are histogram's" in text) == ("horizontal-ann" in command)
    assert json.loads(run(command, "--json"))["matching_rule"] == MATCHING_RULE


def test_each_file_names_the_rule(run, tmp_path):
    page, figures, words = (tmp_path / name for name in ("r.html", "r.csv", "w.csv"))
    run(COMMANDS[0], "--method", "control", "--report", page, "--csv", figures, "--words-csv", words)
    for table in (figures, words):
        rows = list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
        assert list(rows[0])[-4:] == ["title", "conditions", "matching_rule", "remarks"]
        assert {row["matching_rule"] for row in rows} == {MATCHING_RULE}
    report = lxml.html.parse(page)
    assert MATCHING_RULE in report.xpath("//p")[0].text_content()
    assert "neural" in report.xpath("//p[@class='warning']")[0].text_content()
    assert "its vertical cuts are histogram's" in report.xpath("//table")[0].text_content()
    folded = report.xpath("//details[not(@open)]/summary/text()")
    assert {"Paired tests", "The papers' own rates"} <= set(folded)


def test_annotators_agree_anywhere_on_a_join(tmp_path):
    save_word(tmp_path / "one/a.png", cut_at(232, 172, 90))
    save_word(tmp_path / "two/a.png", cut_at(188, 128, 90))
    total = agree(DataSet(tmp_path / "one"), DataSet(tmp_path / "two")).board.total
    assert (total.correct, total.misplaced) == (3, 0)


def test_an_interval_depends_only_on_the_words_that_its_figure_counts():
    chance = random.Random(0)
    words = [
        WordScore(f"{n}.png", Counts(words=1, correct=chance.randrange(8), missed=8 * (n % 5 == 0)))
        for n in range(60)
    ]
    texts = [WordScore(f"{n}-text.png", Counts(texts=1)) for n in range(20)]
    expected = statistics.intervals(words)["cut_accuracy"]
    assert statistics.intervals(words[::-1])["cut_accuracy"] == expected
    assert statistics.intervals(words + texts)["cut_accuracy"] == expected


def test_precision_and_recall_of_a_stacked_pair():
    word = drawn([(150, 10), (150, 100)], [(200, 100), (60, 100)])

    def level(*heights):
        return apply_cuts(word, [Cut(((140.0, y), (160.0, y))) for y in heights])

    truth = level(90).with_labels(["ل", "ح"])
    scores = [scored(truth, found) for found in (level(90), level(40, 90), level(40), word, word)]
    assert by_letter.stacked_pairs(scores) == [
        {"pair": "ل ح", "true": 5, "found": 4, "correct": 2, "precision": 0.5, "recall": 0.4}
    ]


def test_precision_and_recall_of_recognition():
    misread = editing.set_label(true_word(), 1, "ب")
    too_many = cut_at(*JOINTS, 40).with_labels([*LABELS, "ر"])
    result = by_letter.recognition([scored(true_word(), misread), scored(true_word(), too_many)])
    assert (result["precision"], result["recall"]) == (7 / 9, 7 / 8)
    letters = {row["letter"]: (row["precision"], row["recall"]) for row in result["letters"]}
    assert (letters["ب"], letters["ن"], letters["ر"]) == ((2 / 3, 1), (1, 0.5), (0, None))


def test_a_method_that_names_no_letter_has_no_recognition():
    unnamed = replace(true_word(), labels=(None,) * 4)
    result = by_letter.recognition([scored(true_word(), unnamed)])
    assert (result["precision"], result["recall"], result["letters"]) == (None, None, [])
