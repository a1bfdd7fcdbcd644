import numpy as np
import pytest
from sklearn.svm import SVC

from arabseg_gui.core import editing
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import Task
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.recognition.classifiers import dbn_scores, logistic, svm_scores
from arabseg_gui.recognition.glyphs import reduced
from arabseg_gui.recognition.letter_classifiers import CLASSIFIERS, classifier_file, read_letters
from arabseg_gui.training.readers.__main__ import summary
from arabseg_gui.training.readers.dbn import fit_dbn, pretrain
from arabseg_gui.training.readers.fitting import fit_svm
from arabseg_gui.training.synthesis import Synthesiser


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_a_classifier_names_most_letters_and_leaves_the_cuts(name):
    synthesiser = Synthesiser(77)
    right = []
    for _ in range(15):
        truth = synthesiser.word(neat=True).truth
        read = read_letters(truth.with_labels([None] * len(truth.labels)), name)
        assert read.cuts == truth.cuts
        right += [a == b for a, b in zip(read.labels, truth.labels, strict=True)]
    assert np.mean(right) > 0.7


def test_an_uncut_stack_is_read_as_both_letters():
    synthesiser = Synthesiser(78)
    stacks = [editing.delete_cut(synthesiser.word("لحد", stack=True, neat=True).truth, 0) for _ in range(10)]
    assert sum(read_letters(word, "svm-bodies").labels[0] == "لح" for word in stacks) >= 6


def test_letters_of_one_family_differ_only_in_their_marks():
    assert [reduced(letter, True) for letter in "بني"] == [
        ("tooth", m) for m in ("one below", "one above", "two below")
    ]
    assert reduced("ن", False)[0] != reduced("ب", False)[0]


@pytest.mark.parametrize("classes", [2, 4])
def test_the_stored_svm_answers_as_scikit_learn_does(classes):
    rng = np.random.default_rng(0)
    labels = rng.integers(classes, size=300)
    points = rng.normal(2.5 * np.eye(4)[labels])
    model = fit_svm(points[:200], labels[:200].astype(str))
    expected = SVC(C=8, gamma=float(model["gamma"])).fit(points[:200], labels[:200]).predict(points[200:])
    assert (svm_scores(model, points[200:]).argmax(axis=1) == expected).mean() >= 0.98


def test_an_rbm_learns_to_rebuild_its_patterns_and_the_network_to_name_them():
    rng = np.random.default_rng(0)
    labels = rng.integers(3, size=1500)
    data = (rng.random((3, 40)) < 0.5).astype(np.float32)[labels]
    weights, hidden, visible = pretrain(data, 20, rng)
    assert np.abs(logistic(logistic(data @ weights + hidden) @ weights.T + visible) - data).mean() < 0.1
    signed = data - 4  # far from the range of a visible unit
    model = fit_dbn(signed, labels.astype(str), Task())
    assert np.array_equal(dbn_scores(model, signed).argmax(axis=1), labels)


def test_the_benchmark_averages_precision_and_recall_over_the_classes():
    line = summary(list("بببت"), list("ببتت"))
    assert line == "3 of 4 test letters (75.0%), precision 0.750, recall 0.833"


def test_a_blank_word_and_the_wrong_model():
    blank = WordImage(np.full((40, 40), 255, np.uint8)).uncut
    assert read_letters(blank, "dbn") == blank
    with pytest.raises(ArabsegError, match="is for dbn, not svm-hog"):
        read_letters(blank, "svm-hog", classifier_file("dbn"))
