"""The papers' letter classifiers, which name the letters of any method.

Importing this module loads no heavy library.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.paths import resource

if TYPE_CHECKING:
    import numpy as np

    from arabseg_gui.core.segmentation import Segmentation
    from arabseg_gui.recognition.classifiers import Arrays
    from arabseg_gui.recognition.glyphs import Glyph

CLASSIFIERS = ("svm-bodies", "svm-raw", "svm-hog", "svm-surf", "dbn", "dbn-hog", "dbn-surf")
_UNKNOWN_CLASS = -9  # the score of a body or a mark that the model was not trained on
_MARK_WEIGHT = 0.6


def classifier_file(name: str) -> Path:
    if name not in CLASSIFIERS:
        raise ArabsegError(
            "unknown classifier {name!r}; choose from {choices}", name=name, choices=", ".join(CLASSIFIERS)
        )
    return resource("models", f"reader-{name}.npz")


def is_dbn(name: str) -> bool:
    return name.startswith("dbn")


def feature_kind(name: str) -> str:
    """Name the features that a classifier uses: "hog" for "svm-hog", and "raw" for a name with no dash."""
    _, _, after_dash = name.partition("-")
    return after_dash or "raw"


def classify(name: str, model: Arrays, glyphs: Sequence[Glyph]) -> list[str]:
    """Read each glyph with the classifier of this name, whose arrays are `model`."""
    from arabseg_gui.recognition.classifiers import dbn_scores, svm_scores
    from arabseg_gui.recognition.glyphs import whole_features

    if name == "svm-bodies":
        return _by_body_and_marks(model, glyphs)
    features = whole_features(glyphs, feature_kind(name))
    scores = dbn_scores(model, features) if is_dbn(name) else svm_scores(model, features)
    best_classes = scores.argmax(axis=1)  # one for each glyph
    return list(model["classes"][best_classes].tolist())


def _scores_by_class(model: Arrays, prefix: str, features: np.ndarray) -> list[dict[str, float]]:
    """Run the SVM whose arrays' names begin with `prefix`. For each row of features, score each class."""
    from arabseg_gui.recognition.classifiers import part, svm_scores

    svm = part(model, prefix)
    classes = svm["classes"].tolist()
    rows = svm_scores(svm, features).tolist()
    return [dict(zip(classes, row, strict=True)) for row in rows]


def _by_body_and_marks(model: Arrays, glyphs: Sequence[Glyph]) -> list[str]:
    """Read each glyph as the letter whose body and marks together score best.

    The model holds two SVMs. One scores a glyph's body, and the other its marks, such as dots.
    """
    from arabseg_gui.recognition.glyphs import body_and_mark_features, reduced

    body_features, mark_features = body_and_mark_features(glyphs)
    all_body_scores = _scores_by_class(model, "body.", body_features)
    all_mark_scores = _scores_by_class(model, "marks.", mark_features)

    # The possible answers, and the body class and mark class of each. These depend on whether the letter
    # is joined to the next one.
    texts = model["classes"].tolist()
    classes_if_joined = [reduced(text, joined_after=True) for text in texts]
    classes_if_not_joined = [reduced(text, joined_after=False) for text in texts]

    labels = []
    for glyph, body_scores, mark_scores in zip(glyphs, all_body_scores, all_mark_scores, strict=True):
        classes = classes_if_joined if glyph.joined_after else classes_if_not_joined
        totals = [
            body_scores.get(body, _UNKNOWN_CLASS) + _MARK_WEIGHT * mark_scores.get(mark, _UNKNOWN_CLASS)
            for body, mark in classes
        ]
        labels.append(texts[totals.index(max(totals))])
    return labels


def read_letters(segmentation: Segmentation, name: str, model: Path | str | None = None) -> Segmentation:
    """Label every letter, and keep the cuts. A stacked pair left uncut may get both its letters."""
    from arabseg_gui.methods.weights import ModelError, load_model
    from arabseg_gui.recognition.glyphs import glyphs_of

    shipped = classifier_file(name)
    path = Path(model) if model else shipped
    arrays = load_model(path, name)
    if not segmentation.labels:
        return segmentation
    try:
        return segmentation.with_labels(classify(name, arrays, glyphs_of(segmentation)))
    except (KeyError, ValueError, IndexError) as error:
        raise ModelError("the model {path} is damaged, or from another version", path=path) from error
