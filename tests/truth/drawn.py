"""Small drawn words whose right answers are known, for the tests of everything above the methods."""

import random
import re
from dataclasses import replace

import numpy as np
from PIL import Image

from arabseg_gui.core.cut import Cut
from arabseg_gui.core.files import hash_file
from arabseg_gui.core.segmentation import PAPER, Segmentation
from arabseg_gui.core.splitting import apply_cuts
from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.storage import safe_save

STROKE = 6
JOINTS = (210, 150, 90)
LABELS = ("ب", "ن", "لا", "د")


def uncut():
    """Draw three uprights on one bar and a fourth alone, with a dot under the first and over the second."""
    owner = np.full((120, 300), PAPER, np.int16)
    owner[70:76, 117:243] = owner[70:76, 30:63] = 0
    for x in (240, 180, 120, 60):
        owner[35:76, x - 3 : x + 3] = 0
    owner[86:94, 228:236] = owner[16:24, 176:184] = 0
    return Segmentation(owner, 1, (300, 120), float(STROKE), (), (None,))


def upright(x, **facts):
    return Cut(((float(x), 60.0), (float(x), 82.0)), **facts)


def cut_at(*xs, **facts):
    return apply_cuts(uncut(), [upright(x, **facts) for x in xs])


def true_word():
    return cut_at(*JOINTS, origin="drawn").with_labels(LABELS)


def two_words():
    word = true_word()
    return replace(word, cuts=(*word.cuts[:2], replace(word.cuts[2], space=True)))


def save_image(path, word=None, shade=0):
    """Save a word's image, and return its hash. Another `shade` gives the same word another hash."""
    path.parent.mkdir(parents=True, exist_ok=True)
    owner = (word or uncut()).owner
    Image.fromarray(np.where(owner == PAPER, 255, shade).astype(np.uint8)).save(path, quality=100)
    return hash_file(path)


def save_word(path, word=None, shade=0, status="confirmed", **facts):
    word = word or true_word()
    annotation = Annotation(save_image(path, word, shade), word, status, **facts)
    safe_save.annotation_path(path).write_bytes(annotation_file.encode(annotation))
    return annotation


def mutations(data, count, seed=0):
    """Yield damaged copies of a file: with lost, doubled or changed bytes, or with absurd numbers."""
    rng = random.Random(seed)
    numbers = list(re.finditer(rb"[\d.]+", data))
    odd = [b"0", b"-1", b"1e308", b"NaN", b"9" * 30, b"null", b'""', b"[]", b"0.5", b"70000", b"1e-300"]
    for _ in range(count):
        start = rng.randrange(len(data))
        end = start + rng.randint(1, 40)
        number = rng.choice(numbers)
        swapped = data[: number.start()] + rng.choice(odd) + data[number.end() :]
        yield rng.choice(
            [
                data[:start],
                data[:start] + data[end:],
                data[:end] + data[start:],
                data[:start] + rng.randbytes(1) + data[start + 1 :],
                swapped,
                swapped,
            ]
        )
