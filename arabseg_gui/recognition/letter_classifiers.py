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
    return name.partition("-")[2] or "raw"


def classify(name: str, model: Arrays, glyphs: Sequence[Glyph]) -> list[str]:
    """Read each glyph with the classifier of this name, whose arrays are `model`."""
    from arabseg_gui.recognition.classifiers import dbn_scores, svm_scores
    from arabseg_gui.recognition.glyphs import whole_features

    if name == "svm-bodies":
        return _by_body_and_marks(model, glyphs)
    features = whole_features(glyphs, feature_kind(name))
    scores = dbn_scores(model, features) if is_dbn(name) else svm_scores(model, features)
    return list(model["classes"][scores.argmax(axis=1)].tolist())


def _by_body_and_marks(model: Arrays, glyphs: Sequence[Glyph]) -> list[str]:
    """Read each glyph as the letter whose body and marks together score best."""
    from arabseg_gui.recognition.classifiers import part, svm_scores
    from arabseg_gui.recognition.glyphs import body_and_mark_features, reduced

    score_tables = []
    for prefix, features in zip(("body.", "marks."), body_and_mark_features(glyphs), strict=True):
        classes = model[prefix + "classes"].tolist()
        scores = svm_scores(part(model, prefix), features)
        score_tables.append([dict(zip(classes, row, strict=True)) for row in scores.tolist()])
    texts = model["classes"].tolist()
    classes_of_texts = {linked: [reduced(text, linked) for text in texts] for linked in (False, True)}
    labels = []
    for glyph, body_scores, mark_scores in zip(glyphs, *score_tables, strict=True):
        totals = [
            body_scores.get(body, _UNKNOWN_CLASS) + _MARK_WEIGHT * mark_scores.get(mark, _UNKNOWN_CLASS)
            for body, mark in classes_of_texts[glyph.joined_after]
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
