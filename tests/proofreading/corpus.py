"""A corpus of two neat lines, with faults that do not depend on what the model makes of hard writing."""

import shutil
from pathlib import Path

from msgspec.structs import replace

from arabseg_gui.batch.folder_splitting import split_folder
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model import proposals
from tests.cli.test_cases import CASES

A = "خرجت مع صديقي في الصباح"
B = "جلسنا تحت شجرة قرب النهر"
NEURAL = Recipe("neural", use_text=True)


def lines(folder, **texts):
    """Make and split the lines a.png and b.png with these texts. Any further one is a copy of a.png."""
    folder.mkdir()
    texts = {"a": A, "b": B} | texts
    for name in texts:
        shutil.copy(CASES / "export-of-lines" / ("b.png" if name == "b" else "a.png"), folder / f"{name}.png")
    rows = "".join(f"{name}.png\t{text}\n" for name, text in texts.items())
    (folder / "transcriptions.tsv").write_text(f"image\ttext\n{rows}", "utf-8")
    dataset = DataSet(folder)
    split_folder(dataset, NEURAL, jobs=0)
    for page in dataset.pages.names():
        doubt_words(dataset, page, {})
    return dataset


def doubt_words(dataset, page, suggestions):
    """Make a line's stored proposals sure of a slip in the words that have a suggestion, and in no others."""
    path = Path(dataset.pages.proposals(page).path)
    runs = []
    for run in proposals.decode(path.read_bytes()):
        words = [
            replace(word, suggestion=suggestions.get(word.text), slip=0.9999 * (word.text in suggestions))
            for word in run.words
        ]
        runs.append(replace(run, words=tuple(words)))
    path.write_bytes(proposals.encode(runs))


def texts_of(dataset, page):
    """Return a line's words as another program would read them from the disk."""
    dataset = DataSet(dataset.root)
    return " ".join(each.given_text for each in dataset.summaries(dataset.pages.samples_of(page)))
