"""The samples of a folder that a model can learn from, and which of them are held out to judge it."""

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
_HELD_OUT_SHARE = 0.12  # of the groups
_FEWEST_WRITERS, _FEWEST_PAGES = 5, 4  # with fewer, holding out a whole one would leave too little


@dataclass(frozen=True)
class Example:
    """A word, line or page with a text or with true cuts. It holds no pixels, so any number fit in memory."""

    sample: Sample
    sha256: str
    text: str
    writer: str
    annotation: bytes | None = None
    """The encoded annotation of a confirmed sample, and None for any other."""

    def image(self) -> WordImage:
        """Return the image to run a method on. A whole page with a stored layout keeps those lines."""
        layout = self.sample.layout
        is_whole_page = self.sample.region is None
        return lines_image(layout) if layout and is_whole_page else self.sample.image()

    def truth(self) -> Segmentation | None:
        return annotation_file.decode(self.annotation).truth if self.annotation else None


def gather(dataset: DataSet, task: Task = UNWATCHED) -> tuple[list[Example], Counter[str]]:
    """Return the confirmed samples and those with a text, shuffled. Count the others by reason."""
    examples = []
    left_out = Counter[str]()
    summaries = list(dataset.summaries())
    shuffled_indices = np.random.default_rng(0).permutation(len(summaries))
    for done, index in enumerate(shuffled_indices):
        task.report(done / len(summaries))
        summary = summaries[index]
        if summary.status in ("flagged", "skipped"):
            left_out[Message("flagged or skipped")] += 1
            continue
        if summary.rival_text:  # the given text has changed since a person worked on the sample
            left_out[Message("its text disagrees with the given one")] += 1
            continue
        try:
            sample = dataset.sample(summary.name)
            sha256 = sample.sha256()
            annotation = dataset.load(summary.name, sha256).annotation
        except ArabsegError:
            left_out[UNREADABLE] += 1
            continue
        # It counts as confirmed if its annotation was made for this very image, and holds true letters.
        if annotation and annotation.sha256 == sha256 and annotation.truth and annotation.truth.labels:
            encoded = annotation_file.encode(annotation)
            examples.append(Example(sample, sha256, clean_text(summary.text), summary.writer, encoded))
        elif text := clean_text(summary.given_text):  # not `summary.text`, which may be a method's guess
            examples.append(Example(sample, sha256, text, summary.writer))
        else:
            left_out[Message("neither confirmed nor transcribed")] += 1
    return examples, left_out


def with_whole_pages(examples: Sequence[Example]) -> list[Example]:
    """Replace the unconfirmed words of each page (or line) with one example of that whole page.

    A model reads words better in their line. The new example holds only those words of the page that are
    among `examples`, with their texts. Other examples are returned unchanged.
    """
    texts_by_page: dict[Sample, dict[Region, str]] = defaultdict(dict)
    for example in examples:
        if example.sample.region:
            texts_by_page[example.sample.whole_page][example.sample.region] = example.text
    result = []
    for example in examples:
        page = example.sample.whole_page
        layout = example.sample.layout
        is_confirmed = bool(example.annotation)
        if is_confirmed or layout is None:  # only a sample of a page or line has a layout
            result.append(example)
        elif page in texts_by_page:  # true only once for each page, because of the `pop`
            layout = _with_only(layout, texts_by_page.pop(page))
            text = clean_text(" ".join(word.text for word in layout.words()))
            result.append(replace(example, sample=page.on_page(layout), sha256=page.sha256(), text=text))
    return result


def _with_only(layout: Layout, texts: Mapping[Region, str]) -> Layout:
    """Copy a layout with only the words whose region has a text in `texts`. Each word gets that text."""
    lines = []
    for line in layout.lines:
        words = [
            structs.replace(word, text=texts[word.region]) for word in line.words if texts.get(word.region)
        ]
        if words:
            lines.append(structs.replace(line, words=tuple(words), text=""))
    return structs.replace(layout, lines=tuple(lines), text="")


def _group_keys(examples: Sequence[Example]) -> list[str]:
    """Return a key for each example. Examples with the same key are held out together.

    The key is the writer, if all writers are known and there are enough of them. Otherwise it is the page or
    line that the example comes from, if there are enough of those. Otherwise it is the example's own hash.
    """
    writers = [example.writer for example in examples]
    if all(writers) and len(set(writers)) >= _FEWEST_WRITERS:
        return writers
    # The words of a line stay together, so that no word is judged by a model that saw its line.
    pages = [each.sample.whole_page.sha256() if each.sample.region else each.sha256 for each in examples]
    if len(set(pages)) >= _FEWEST_PAGES:
        return pages
    return [example.sha256 for example in examples]


def hold_out(examples: Sequence[Example]) -> tuple[list[Example], list[Example]]:
    """Split the examples into those to fit on and those to judge by. Each group stays on one side."""
    keys = _group_keys(examples)
    distinct_keys = sorted(set(keys))
    count = max(1, round(_HELD_OUT_SHARE * len(distinct_keys)))
    chosen_indices = np.random.default_rng(0).permutation(len(distinct_keys))[:count]
    held_out_keys = {distinct_keys[index] for index in chosen_indices}
    fitted = []
    held_out = []
    for example, key in zip(examples, keys, strict=True):
        if key in held_out_keys:
            held_out.append(example)
        else:
            fitted.append(example)
    return fitted, held_out
