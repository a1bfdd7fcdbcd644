"""Small label sets in forms that real tools write, each of a synthetic تونس unless it says otherwise."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from arabseg_gui.core.alphabet import clean_text
from arabseg_gui.formats.importer.run import import_labels
from arabseg_gui.truth.dataset import DataSet

CASES = Path(__file__).parent / "cases"
BOXES = [(217, 34, 253, 89), (175, 71, 218, 153), (124, 50, 166, 114), (34, 66, 124, 144)]

# The case, and a part of what the report must say.
CONFIRMED = {
    "yolo-two-class-lists": "named by data.yaml. classes.txt names them differently",
    "yolo-other-yaml-name": "named by letters.yaml",
    "yolo-latin-names": "",
    "yolo-hash-prefix": "labels/1a2b3c4d-a.txt is taken to mean images/a.png",
    "yolo-seg-confidence": "",
    "voc-exif-180": "",
    "coco-exif-size": "",
    "coco-rotated-boxes": "",
    "coco-flat-polygon": "",
    "labelme-mask": "",
    "labelme-two-point-polygon": "shape 5 is left out: it has fewer than 3 points",
    "labelme-word-box": "",
    "page-textequiv-index": "",
    "page-vowel-glyph": "",
    "page-visual-text": "visual order",
}
FLAGGED = {
    "yolo-classes-question-marks": ((None,) * 4, "“?” lost its letter when it was saved"),
    "yolo-labels-contradict-text": (tuple("ابجد"), "its labels spell ابجد, but the text is تونس"),
}
TEXT_ONLY = {
    "alto-same-box": ("تونس", "", True),
    "tru-dot-is-space": ("صباح الخير", "zz01", True),
    "tru-za-is-two-letters": ("عظيم", "zz01", True),
    "tru-empty-baseline": ("تونس", "pz001", False),
}


def imported(tmp_path, case):
    folder = shutil.copytree(CASES / case, tmp_path / case)
    report = import_labels(DataSet(folder), case.partition("-")[0].replace("tru", "ifn-enit"), jobs=0)
    dataset = DataSet(folder)
    return report, dataset.load(dataset.names[0]).annotation


@pytest.mark.parametrize("case", CONFIRMED)
def test_the_four_letters_are_confirmed(tmp_path, case):
    report, annotation = imported(tmp_path, case)
    assert not report.failed and not report.flagged
    assert (annotation.truth.labels, clean_text(annotation.known_text)) == (tuple("تونس"), "تونس")
    assert np.abs(np.subtract([letter.box for letter in annotation.truth.letters], BOXES)).max() <= 3
    assert CONFIRMED[case] in " ".join([*report.notes, *(item.reason for item in report.skipped)])


@pytest.mark.parametrize("case", FLAGGED)
def test_doubtful_labels_are_flagged_with_the_cause(tmp_path, case):
    labels, cause = FLAGGED[case]
    report, annotation = imported(tmp_path, case)
    assert (annotation.status, annotation.segmentation.labels) == ("flagged", labels)
    assert cause in report.flagged[0].reason


@pytest.mark.parametrize("case", TEXT_ONLY)
def test_only_the_text_is_taken(tmp_path, case):
    report, annotation = imported(tmp_path, case)
    assert (annotation.text, annotation.writer, bool(annotation.baseline)) == TEXT_ONLY[case]
    assert (annotation.status, annotation.segmentation, report.failed) == ("new", None, [])


def test_a_file_that_lost_its_image_takes_no_other_splits(tmp_path):
    report, annotation = imported(tmp_path, "yolo-other-split-image")
    assert annotation is None and "its image is missing" in report.failed[0].reason


def test_a_table_may_head_its_texts_label():
    assert DataSet(CASES / "table-label-heading").transcription("a.png").text == "تونس"
