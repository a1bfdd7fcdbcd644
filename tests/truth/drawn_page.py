"""A drawn page of three lines of four words. Each word is a comb of three letters, with a dot below."""

from dataclasses import replace

import numpy as np
from PIL import Image

from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.cut import Cut
from arabseg_gui.core.splitting import apply_cuts
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.methods.registry import run_method

LEFTS = (490, 340, 190, 40)
BASELINES = (80, 180, 280)
LABELS = ("ب", "ل", "ا")
WORDS = ["من", "في", "عن", "هو", "هي", "قد", "لم", "لن", "كل", "بل", "ثم", "مع"]


def word_box(row, column):
    return LEFTS[column], BASELINES[row] - 36, LEFTS[column] + 84, BASELINES[row] + 16


def page_pixels(shade=0):
    pixels = np.full((340, 620), 250, np.uint8)
    for y in BASELINES:
        for x in LEFTS:
            pixels[y - 4 : y, x : x + 84] = pixels[y + 10 : y + 16, x + 66 : x + 72] = shade
            for tooth in (0, 40, 80):
                pixels[y - 36 : y, x + tooth : x + tooth + 4] = shade
    return pixels


def save_pages(path, *shades):
    first, *rest = (Image.fromarray(page_pixels(shade)) for shade in shades or [0])
    if rest:
        first.save(path, save_all=True, append_images=rest)
    else:
        first.save(path)


def give_text(image, changes=None):
    """Write a page's own text file, with other words at some places, and return its words."""
    words = [(changes or {}).get(index, word) for index, word in enumerate(WORDS)]
    image.with_suffix(".gt.txt").write_text(" ".join(words), "utf-8")
    return words


def read(image, text):
    return run_method("histogram", image, None, text)


def splitter(dataset, page, **changes):
    """Make a splitter that finds words by their gaps, since no network reads combs."""
    return replace(PageSplitter.of(dataset, page), recipe=Recipe("histogram", use_text=True), **changes)


def split_page(dataset, page):
    return dataset.pages.set_unsaved_layout(page, splitter(dataset, page).run_afresh())


def confirm(dataset, name):
    sample = dataset.sample(name)
    uncut = sample.image().uncut
    left, _, _, bottom = uncut.letters[0].box
    cuts = [Cut(((left + x, bottom - 26.0), (left + x, bottom - 12.0))) for x in (60.0, 20.0)]
    document = Editor(dataset, "tester").open(name, sample.sha256())
    document.propose(apply_cuts(uncut, cuts).with_labels(LABELS), None)
    document.set_status("confirmed")
    assert not document.save_error
    return document.annotation
