"""Rebuild the shipped classifiers from synthetic letters, or with --ahcd, benchmark them on that set."""

import argparse
import zipfile
from pathlib import Path

import cv2
import numpy as np
from sklearn.metrics import precision_recall_fscore_support

from arabseg_gui.core.alphabet import BASE_LETTERS
from arabseg_gui.methods.weights import save_arrays
from arabseg_gui.recognition.glyphs import Glyph
from arabseg_gui.recognition.letter_classifiers import CLASSIFIERS, classifier_file, classify, is_dbn
from arabseg_gui.training.readers.fitting import Labelled, fit_classifier, synthetic_glyphs

_SEED = 1
_SVM_LETTERS = 10_000
_DBN_LETTERS = 30_000


def _read_table(archive: zipfile.ZipFile, part_of_name: str) -> np.ndarray:
    """Read the first CSV file of a zip whose name contains `part_of_name`."""
    name = next(name for name in archive.namelist() if part_of_name in name)
    return np.loadtxt(archive.open(name), np.uint8, delimiter=",")


def read_ahcd(path: Path, split: str) -> list[Labelled]:
    """Read the "Train" or "Test" letters of AHCD from its zip of CSV files."""
    with zipfile.ZipFile(path) as archive:
        images = _read_table(archive, split + "Images")
        labels = _read_table(archive, split + "Label")
    glyphs = []
    for row in images:
        upright = row.reshape(32, 32).T  # the set stores each picture by columns
        enlarged = cv2.resize(upright, (64, 64), interpolation=cv2.INTER_CUBIC)
        ink = enlarged > 0.3 * row.max()  # the letters are light on black
        x, y, width, height = cv2.boundingRect(ink.view(np.uint8))
        glyphs.append(Glyph(ink[y : y + max(1, height), x : x + max(1, width)]))
    letters = [BASE_LETTERS[label - 1] for label in labels]  # the set numbers its letters from 1
    return list(zip(glyphs, letters, strict=True))


def summary(labels: list[str], read: list[str]) -> str:
    """Give the share of letters that were read right, and the mean precision and recall of their classes."""
    correct_count = sum(answer == label for answer, label in zip(read, labels, strict=True))
    precision, recall, _, _ = precision_recall_fscore_support(
        labels, read, labels=sorted(set(labels)), average="macro", zero_division=0
    )
    share = f"{correct_count} of {len(labels)} test letters ({correct_count / len(labels):.1%})"
    return f"{share}, precision {precision:.3f}, recall {recall:.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m arabseg_gui.training.readers", description=__doc__)
    parser.add_argument(
        "--ahcd", type=Path, metavar="ZIP", help="fit on its training split, and save nothing"
    )
    parser.add_argument("--reader", action="append", choices=CLASSIFIERS)
    options = parser.parse_args()
    if options.ahcd:
        training_set, test_set = read_ahcd(options.ahcd, "Train"), read_ahcd(options.ahcd, "Test")
    else:
        training_set = synthetic_glyphs(_DBN_LETTERS, _SEED)
        test_set = synthetic_glyphs(2000, _SEED + 1)
        order = np.random.default_rng(_SEED).permutation(len(training_set))
        training_set = [training_set[index] for index in order]
    for name in options.reader or CLASSIFIERS:
        letters = training_set
        if not options.ahcd and not is_dbn(name):  # an SVM's file grows with the number of letters
            letters = training_set[:_SVM_LETTERS]
        model = fit_classifier(name, letters)
        answers = classify(name, model, [glyph for glyph, _ in test_set])
        print(f"{name}: {summary([label for _, label in test_set], answers)}", flush=True)
        if not options.ahcd:
            record: dict[str, object] = {
                "method": name,
                "data": "synthetic",
                "seed": _SEED,
                "samples": len(letters),
                "fitted_on": [],
            }
            save_arrays(classifier_file(name), model, record)


if __name__ == "__main__":
    main()
