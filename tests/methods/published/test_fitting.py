import dataclasses

import numpy as np
import pytest

from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut
from arabseg_gui.core.errors import ArabsegError, Cancelled
from arabseg_gui.core.task import Task
from arabseg_gui.methods.registry import model_file, params_type, run_method
from arabseg_gui.methods.weights import ModelError, load_model, read_record, save_arrays
from arabseg_gui.training.published import __main__ as command
from arabseg_gui.training.published import examples, stacked
from arabseg_gui.training.published.fitting import NETWORKS, fit
from arabseg_gui.training.published.words import training_words
from tests.methods.published import drawn

each_method = pytest.mark.parametrize("method", list(NETWORKS))


@pytest.fixture(scope="module")
def words():
    return list(training_words(3, 30))


@each_method
def test_the_shipped_weights_saw_no_real_image(method):
    assert read_record(model_file(method))["fitted_on"] == []


@each_method
def test_refitting_moves_the_weights_reproducibly_and_the_model_runs(method, words, tmp_path):
    fractions = []
    fit(
        method,
        words,
        tmp_path / "a.npz",
        {"fitted_on": ["abc"]},
        Task(lambda progress: fractions.append(progress.fraction)),
    )
    fit(method, iter(words), tmp_path / "b.npz", {})
    first, second, shipped = (
        load_model(path, method) for path in (tmp_path / "a.npz", tmp_path / "b.npz", model_file(method))
    )
    assert all(np.array_equal(first[key], second[key]) for key in shipped)
    assert all(not np.array_equal(first[key], shipped[key]) for key in shipped if "weights" in key)
    assert fractions == sorted(fractions) and fractions[0] >= 0 and 0.9 < fractions[-1] <= 1
    assert read_record(tmp_path / "a.npz")["fitted_on"] == ["abc"]
    params = params_type(method)(model=str(tmp_path / "a.npz"))
    assert len(run_method(method, drawn.word(drawn.ba_ta_alef()), params).labels) == 3


def test_cancelling_writes_nothing(words, tmp_path):
    def cancel(progress):
        if progress.fraction > 0.7:
            raise Cancelled("stopped")

    with pytest.raises(Cancelled):
        fit("structural", words[:6], tmp_path / "model.npz", {}, Task(cancel))
    assert not (tmp_path / "model.npz").exists()


@pytest.mark.parametrize(
    ("method", "cause"), [("histogram", "no networks"), ("structural", "no right or no wrong")]
)
def test_what_cannot_be_fitted_says_why(method, cause, tmp_path):
    with pytest.raises(ArabsegError, match=cause):
        fit(method, [], tmp_path / "model.npz", {}, fresh=True)


@each_method
def test_a_model_of_another_shape_is_refused(method, tmp_path):
    save_arrays(tmp_path / "old.npz", {"rows.mean": np.zeros(3)}, {"method": method})
    with pytest.raises(ModelError, match="fit it again"):
        run_method(
            method, drawn.word(drawn.ba_ta_alef()), params_type(method)(model=str(tmp_path / "old.npz"))
        )


@each_method
def test_a_model_without_the_papers_networks_runs_by_default_and_says_what_it_lacks(method, tmp_path):
    shipped = load_model(model_file(method), method)
    image = drawn.word(drawn.ba_ta_alef())
    arrays = {key: array for key, array in shipped.items() if not key.startswith("paper-")}
    save_arrays(tmp_path / "old.npz", arrays, {"method": method})
    params = params_type(method)(model=str(tmp_path / "old.npz"))
    assert run_method(method, image, params) == run_method(method, image)
    with pytest.raises(ModelError, match="no networks for as_published"):
        run_method(method, image, dataclasses.replace(params, as_published=True))


def test_valid_rows_surround_the_boundary_of_a_stack_only():
    stack = np.repeat([0, 1], 20)[:, None] * np.ones(4, int)
    assert np.flatnonzero(examples.valid_rows(stack)).tolist() == [17, 18, 19, 20, 21]
    assert not examples.valid_rows(stack.T).any()


def test_the_truth_separates_its_own_stacked_pairs_and_no_cut_separates_none(words):
    word, truth = next(pair for pair in words[9::10] if stacked.stacked_pairs(pair[1]))
    assert all(stacked.separated(truth, truth)) and not any(stacked.separated(truth, word.uncut))


def test_a_pair_loses_precision_for_an_extra_cut_and_recall_for_a_missed_one():
    uncut = drawn.word(drawn.lam_over_hah()).uncut
    two = editing.add_cut(uncut, Cut(((90, 60), (90, 80))))
    truth = editing.add_cut(two, Cut(((102, 42), (122, 42)))).with_labels(list("لحا"))
    too_many = editing.add_cut(truth, Cut(((102, 22), (122, 22))))
    rows = [
        stacked.table_row(pair, counts).split()
        for found in (truth, too_many, two)
        for pair, counts in stacked.count_pairs(truth, found)
    ]
    assert [row[2:] for row in rows] == [["1.00", "1.00", "لح"], ["0.50", "1.00", "لح"], ["-", "0.00", "لح"]]


def test_the_papers_networks_are_taught_no_more_cuts_than_a_word_has(words):
    taught = 0
    for image, truth in words:
        accepted = sum(good for _, _, good in examples.structural_examples(image, truth, as_published=True))
        assert accepted <= len(truth.cuts)
        taught += accepted
    assert taught > len(words)


def test_horizontal_cuts_beat_the_histogram_on_stacked_pairs(capsys):
    methods = ["histogram", "morphological", "horizontal-ann"]
    stacked.main(["--words", "40", *(f"--method={method}" for method in methods)])
    lines = capsys.readouterr().out.splitlines()
    counts = [int(line.split()[2]) for line in lines if line.endswith("stacked pairs")]
    assert min(counts[1:]) >= counts[0] + 8


def test_the_command_fits_the_papers_networks_and_can_keep_the_others(tmp_path):
    command.main(["--method", "horizontal-ann", "--as-published", "--words", "50", "--out", str(tmp_path)])
    new, shipped = (
        load_model(path, "horizontal-ann")
        for path in (tmp_path / "horizontal-ann.npz", model_file("horizontal-ann"))
    )
    assert all(np.array_equal(new[key], shipped[key]) != key.startswith("paper-") for key in shipped)
    assert read_record(tmp_path / "horizontal-ann.npz")["synthetic_words"] == 50
