import csv
import io
import json
from dataclasses import replace

import lxml.html
import pytest

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core import editing
from arabseg_gui.core.paths import sample_folder
from arabseg_gui.core.segmentation import Verdict
from arabseg_gui.evaluation import reports, statistics
from arabseg_gui.evaluation.agreement import agree
from arabseg_gui.evaluation.doubt import doubt
from arabseg_gui.evaluation.folder import evaluate, sweep_values, telling_parameter
from arabseg_gui.evaluation.rates import Counts
from arabseg_gui.evaluation.scoring import WordScore, score_word
from arabseg_gui.evaluation.tally import Scoreboard
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.annotation import Annotation
from tests.truth.drawn import JOINTS, cut_at, save_image, save_word, true_word

HISTOGRAM = Recipe("histogram")


def board_of(*right):
    return Scoreboard(
        WordScore(str(i), Counts(1, ok, correct=ok, missed=1 - ok)) for i, ok in enumerate(right)
    )


def test_totals_follow_single_words():
    truth = Annotation("", true_word(), "confirmed", writer="w1", blind=True)
    proposed = Annotation("", cut_at(*JOINTS, source="neural"), "confirmed", writer="w2")
    board = Scoreboard([score_word("a", truth, cut_at(210, 90)), score_word("b", proposed, true_word())])
    assert (board.total.missed, board.blind.words, board.untouched) == (1, 1, {"neural": 3})
    assert (list(board.failures()), list(board.failures("writer"))) == (["ن لا"], ["w1"])
    board.put(score_word("a", truth, true_word()))
    board.remove("b")
    assert (board.total, board.untouched) == (board.scores["a"].counts, {})
    assert board.confusion()["لا", "لا"] == 1


def test_the_bootstrap_interval_is_close_to_the_binomial_one():
    interval = statistics.intervals(board_of(*[1] * 200, *[0] * 200).scores.values())
    assert interval["recall"] == pytest.approx((0.451, 0.549), abs=0.006)
    assert interval["horizontal_segmentation"] is None


def test_five_perfect_words_leave_doubt():
    perfect = [score_word(str(i), Annotation("", true_word(), "confirmed"), true_word()) for i in range(5)]
    interval = statistics.intervals(perfect)
    assert interval["words_exact"] == pytest.approx((0.566, 1), abs=0.001)  # Wilson's, for 5 of 5
    assert all(span is None or span[1] - span[0] > 0.05 for span in interval.values())


def test_a_score_is_given_a_text_only_when_asked_and_never_the_labels(tmp_path):
    save_word(tmp_path / "labelled.png")
    save_word(tmp_path / "typed.png", shade=1, text="بنلاد")
    save_word(tmp_path / "proposed.png", shade=2, status="edited")
    save_image(tmp_path / "transcribed.png", shade=3)
    (tmp_path / "transcribed.gt.txt").write_text("باب", "utf-8")

    def given(recipe):
        scores = evaluate(DataSet(tmp_path), recipe, jobs=0).board.scores
        return {name: (score.given_text, score.counts.words) for name, score in scores.items()}

    assert given(HISTOGRAM.with_text(True)) == {
        "labelled.png": ("", 1),
        "transcribed.png": ("باب", 0),
        "typed.png": ("بنلاد", 1),
    }
    assert {text for text, _ in given(HISTOGRAM).values()} == {""}


def test_every_report_names_what_is_behind_its_figures(tmp_path):
    save_word(tmp_path / "a.png", text="بنلاد")
    dataset = DataSet(tmp_path)
    recipes = [Recipe("histogram", {"depth": "0.5"}, {"straighten": False}, True), Recipe("neural")]
    evaluations = [evaluate(dataset, recipe) for recipe in recipes]
    for name in ("r.html", "r.csv"):
        reports.write_report(tmp_path / name, dataset, evaluations)
    page = lxml.html.parse(tmp_path / "r.html").xpath("//table")[0].text_content()
    for text in (page, (tmp_path / "r.csv").read_text("utf-8"), reports.words_csv(evaluations).decode()):
        assert "histogram + script rules" in text
        assert "text given, depth=0.5, preprocessing.straighten=false" in text
        assert "no text given, model general, default parameters" in text


def test_the_paired_test_agrees_with_the_exact_sign_test():
    first, second = board_of(*[0] * 8, 1, 1, 1), board_of(*[1] * 8, 0, 1, 1)
    result = statistics.compare(first, second)
    assert result.p_value == pytest.approx(20 / 512, abs=0.006)
    assert (len(result.better), result.worse, result.difference) == (8, [("8", 1)], pytest.approx(7 / 11))
    assert statistics.compare(first, first).p_value == 1
    assert statistics.compare(first, Scoreboard()).p_value is None


def test_only_confirmed_words_that_the_model_has_not_seen_count(tmp_path, monkeypatch):
    for shade, name in enumerate(["good", "damaged", "replaced"]):
        save_word(tmp_path / f"{name}.png", shade=shade)
    save_word(tmp_path / "edited.png", shade=4, status="edited")
    seen = save_word(tmp_path / "seen.png", shade=5)
    (tmp_path / "damaged.png.arabseg.json").write_text("{")
    save_image(tmp_path / "replaced.png", replace(true_word(), owner=true_word().owner[::-1]))
    monkeypatch.setattr(Recipe, "fitted_on", lambda _: {seen.sha256})
    evaluation = evaluate(DataSet(tmp_path), HISTOGRAM, jobs=0)
    assert (list(evaluation.board.scores), list(evaluation.board.fitted)) == (["good.png"], ["seen.png"])
    assert [problem.name for problem in evaluation.problems] == ["damaged.png", "replaced.png"]
    assert all(problem.name.removesuffix(".png") in problem.cause for problem in evaluation.problems)


@pytest.mark.parametrize("method", ["histogram", "morphological", "structural"])
def test_the_default_sweep_moves_the_accuracy(method):
    dataset = DataSet(sample_folder())
    recipe = Recipe(method)
    parameter = telling_parameter(recipe)
    names = [each.name for each in dataset.summaries() if each.status == "confirmed"][:4]
    values = sweep_values(recipe, parameter)
    runs = [
        evaluate(dataset, recipe.with_value(parameter, v), names, jobs=0)
        for v in (values[0], values[len(values) // 2])
    ]
    assert abs(runs[0].board.total.errors - runs[1].board.total.errors) >= 3


def test_two_annotators(tmp_path):
    versions = [true_word(), cut_at(210, 90), editing.set_label(true_word(), 0, "ي")]
    for shade, word in enumerate(versions):
        save_word(tmp_path / f"one/{shade}.png", shade=shade)
        save_word(tmp_path / f"two/renamed{shade}.png", word, shade)
    save_word(tmp_path / "one/alone.png", shade=9)
    result = agree(DataSet(tmp_path / "one"), DataSet(tmp_path / "two"))
    assert (result.board.total.correct, result.board.total.missed, result.only_first) == (8, 1, ["alone.png"])
    assert [(d.pair[1][0], d.labels) for d in result.differences] == [
        ("renamed1.png", ()),
        ("renamed2.png", (("ب", "ي"),)),
    ]


def test_the_review_goes_by_confidence_and_the_rest_only_breaks_ties():
    word = true_word()
    surest_first = [
        doubt("", word, [word], "بنلاد"),
        doubt("", word, [cut_at(210)]),
        doubt("", word, text="باب"),
        doubt("", cut_at(*JOINTS, confidence=0.9)),
        doubt("", replace(word, verdicts=(Verdict(0.3, "a dot is missing"),) * 4)),
    ]
    ranks = [item.rank for item in surest_first]
    assert ranks == sorted(set(ranks), reverse=True)
    assert (surest_first[-1].confidence, surest_first[-1].reason) == (0.3, "a dot is missing")


def test_reports_keep_users_text_as_text(tmp_path):
    hostile = '=1+1"><script>alert(1)</script>'
    word = cut_at(230, 45).with_labels([hostile] * 3)
    for shade in range(2):
        save_word(tmp_path / f"a&{shade}.png", word, shade, text=hostile, writer=hostile)
    dataset = DataSet(tmp_path)
    evaluations = [evaluate(dataset, replace(HISTOGRAM, name=name)) for name in (hostile, "plain")]
    for suffix in ("html", "csv", "json"):
        reports.write_report(tmp_path / f"report.{suffix}", dataset, evaluations)
    page = lxml.html.parse(tmp_path / "report.html")
    assert not page.xpath("//script | //link") and hostile in page.getroot().text_content()
    assert {link[:11] for link in page.xpath("//@href | //@src")} == {"data:image/"}
    for data in ((tmp_path / "report.csv").read_bytes(), reports.words_csv(evaluations)):
        cells = {cell for row in csv.reader(io.StringIO(data.decode("utf-8-sig"))) for cell in row}
        assert "'" + hostile in cells and hostile not in cells
    summary = json.loads((tmp_path / "report.json").read_bytes())
    assert summary["methods"][0]["writers"][hostile]["counts"]["words"] == 2
    assert summary["paired_tests"][0]["p_value"] == 1
