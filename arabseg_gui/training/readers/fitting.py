"""Fitting any letter classifier to labelled glyphs."""

from collections.abc import Iterable, Sequence

import numpy as np
from sklearn.decomposition import PCA
from sklearn.svm import SVC

from arabseg_gui.core import editing
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.recognition.glyphs import (
    OVERLAPS,
    Glyph,
    body_and_mark_features,
    glyphs_of,
    reduced,
    whole_features,
)
from arabseg_gui.recognition.letter_classifiers import feature_kind, is_dbn
from arabseg_gui.training.readers.dbn import fit_dbn
from arabseg_gui.training.synthesis import Synthesiser

Labelled = tuple[Glyph, str]

_DIMENSIONS = 64  # principal components, which keep the support vectors small enough to ship


def labelled_glyphs(words: Iterable[Segmentation]) -> list[Labelled]:
    return [
        (glyph, label)
        for word in words
        for glyph, label in zip(glyphs_of(word), word.labels, strict=True)
        if label
    ]


def synthetic_glyphs(count: int, seed: int, task: Task = UNWATCHED) -> list[Labelled]:
    """Draw about `count` letters. One in fourteen is a stacked pair that is left whole."""
    synthesiser = Synthesiser(seed)
    glyphs = list[Labelled]()
    for index in range(count // 14):
        pair = OVERLAPS[index % len(OVERLAPS)]
        ending = synthesiser.rng.choice(["", "ا", "د", "ة"])
        word = synthesiser.word(pair + ending, stack=True, scale=1.5).truth
        with_pair_joined = editing.delete_cut(word, 0)  # the pair is at the start of the word
        glyphs.append((glyphs_of(with_pair_joined)[0], pair))
    while len(glyphs) < count:
        task.report(len(glyphs) / count)
        glyphs += labelled_glyphs([synthesiser.word(scale=1.5).truth])
    return glyphs


def fit_svm(features: np.ndarray, labels: Sequence[str]) -> dict[str, np.ndarray]:
    """Fit an RBF SVM, one against one, in the layout that `recognition.classifiers.svm_scores` runs."""
    sample_count, feature_count = features.shape
    dimensions = min(_DIMENSIONS, sample_count, feature_count)  # PCA cannot give more than either
    axes = PCA(dimensions, random_state=0).fit(features)
    points = axes.transform(features)
    gamma = 1 / points.var(axis=0).sum()  # makes the kernel about as wide as the cloud of points
    machine = SVC(C=8, gamma=gamma).fit(points, labels)
    sign = -1 if len(machine.classes_) == 2 else 1  # scikit-learn flips the two-class case
    return {
        "classes": machine.classes_,
        "mean": axes.mean_.astype(np.float32),
        "components": axes.components_.astype(np.float16),
        "gamma": np.array(gamma, np.float32),
        "vectors": machine.support_vectors_.astype(np.float16),
        "counts": machine.n_support_,
        "weights": (sign * machine.dual_coef_).astype(np.float16),
        "intercepts": (sign * machine.intercept_).astype(np.float32),
    }


def fit_classifier(name: str, examples: Sequence[Labelled], task: Task = UNWATCHED) -> dict[str, np.ndarray]:
    """Fit the classifier of this name, and return its arrays.

    "svm-bodies" is two SVMs: one for a letter's body, and one for its marks (dots and hamzas).
    """
    glyphs = [glyph for glyph, _ in examples]
    labels = [label for _, label in examples]
    if name != "svm-bodies":
        features = whole_features(glyphs, feature_kind(name))
        task.report(0)
        return fit_dbn(features, labels, task) if is_dbn(name) else fit_svm(features, labels)
    arrays = {"classes": np.unique(labels)}
    bodies_and_marks = [reduced(label, glyph.joined_after) for glyph, label in examples]
    body_features, mark_features = body_and_mark_features(glyphs)
    task.report(0.3)
    body_model = fit_svm(body_features, [body for body, _ in bodies_and_marks])
    task.report(0.7)
    mark_model = fit_svm(mark_features, [mark for _, mark in bodies_and_marks])
    arrays |= {f"body.{key}": array for key, array in body_model.items()}
    arrays |= {f"marks.{key}": array for key, array in mark_model.items()}
    return arrays
