"""The samples of a folder that a model can learn from, and which of them are kept back to judge it."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from arabseg_gui.core.alphabet import clean_text
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.labelling.layout_finding import lines_image
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.sample import Sample

UNREADABLE = Message("the image or its annotation cannot be read")
_KEPT_BACK = 0.12


@dataclass(frozen=True)
class Example:
    """A word, line or page with a text or with true cuts. It holds no pixels, so any number fit in memory."""

    sample: Sample
    sha256: str
    text: str
    writer: str
    annotation: bytes | None = None
    """Encoded, if it is confirmed."""

    def image(self) -> WordImage:
        """Return what a method is given. A page that was split has the lines that it was split into."""
        layout = self.sample.layout
        return lines_image(layout) if layout and self.sample.region is None else self.sample.image()

    def truth(self) -> Segmentation | None:
        return annotation_file.decode(self.annotation).truth if self.annotation else None


def gather(dataset: DataSet, task: Task = UNWATCHED) -> tuple[list[Example], Counter[str]]:
    """Return the confirmed samples and those with a text, shuffled. Count the others by reason."""
    examples = []
    left_out = Counter[str]()
    summaries = list(dataset.summaries())
    for done, index in enumerate(np.random.default_rng(0).permutation(len(summaries))):
        task.report(done / len(summaries))
        summary = summaries[index]
        if summary.status in ("flagged", "skipped"):
            left_out[Message("flagged or skipped")] += 1
            continue
        if summary.rival_text:
            left_out[Message("its text disagrees with the given one")] += 1
            continue
        try:
            sample = dataset.sample(summary.name)
            sha256 = sample.sha256()
            annotation = dataset.load(summary.name, sha256).annotation
        except ArabsegError:
            left_out[UNREADABLE] += 1
            continue
        if annotation and annotation.sha256 == sha256 and annotation.truth and annotation.truth.labels:
            stored = annotation_file.encode(annotation)
            examples.append(Example(sample, sha256, clean_text(summary.text), summary.writer, stored))
        elif text := clean_text(summary.given_text):  # its labels are only a method's guess
            examples.append(Example(sample, sha256, text, summary.writer))
        else:
            left_out[Message("neither confirmed nor transcribed")] += 1
    return examples, left_out


def with_whole_pages(examples: Sequence[Example]) -> list[Example]:
    """Put each page or line in place of its unconfirmed words, which are read better in it.

    It has only the ink of the words that are among the examples, and their texts as they stand.
    """
    texts: dict[Sample, dict[Region, str]] = defaultdict(dict)
    for example in examples:
        if example.sample.region:
            texts[example.sample.whole_page][example.sample.region] = example.text
    kept = []
    for example in examples:
        page = example.sample.whole_page
        layout = example.sample.layout
        if example.annotation or layout is None:
            kept.append(example)
        elif page in texts:  # only for the page's first unconfirmed word, which takes its entry out
            layout = _with_only(layout, texts.pop(page))
            text = clean_text(" ".join(word.text for word in layout.words()))
            kept.append(replace(example, sample=page.on_page(layout), sha256=page.sha256(), text=text))
    return kept


def _with_only(layout: Layout, texts: Mapping[Region, str]) -> Layout:
    """Return a layout of just the words that have a text here, each with that text."""
    lines = []
    for line in layout.lines:
        words = [
            structs.replace(word, text=texts[word.region]) for word in line.words if texts.get(word.region)
        ]
        if words:
            lines.append(structs.replace(line, words=tuple(words), text=""))
    return structs.replace(layout, lines=tuple(lines), text="")


def _groups(examples: Sequence[Example]) -> list[str]:
    """Return what each example is kept out with: its writer, else its line or page, else just itself."""
    writers = [example.writer for example in examples]
    if all(writers) and len(set(writers)) >= 5:
        return writers
    # A word must not be judged by a model that saw its line, where there are lines to spare.
    pages = [each.sample.whole_page.sha256() if each.sample.region else each.sha256 for each in examples]
    if len(set(pages)) >= 4:
        return pages
    return [example.sha256 for example in examples]


def hold_out(examples: Sequence[Example]) -> tuple[list[Example], list[Example]]:
    """Return samples to fit on, and samples to judge by: whole writers where there are enough of them."""
    groups = _groups(examples)
    names = sorted(set(groups))
    count = max(1, round(_KEPT_BACK * len(names)))
    chosen = np.random.default_rng(0).permutation(len(names))[:count]
    kept_back = {names[index] for index in chosen}
    fitted = []
    held_out = []
    for example, group in zip(examples, groups, strict=True):
        if group in kept_back:
            held_out.append(example)
        else:
            fitted.append(example)
    return fitted, held_out
