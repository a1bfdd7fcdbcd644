"""What an import makes of one image or page. This runs in worker processes, and writes nothing."""

import pickle
import zlib
from dataclasses import dataclass, field, replace

import numpy as np

from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.core.cut import as_points
from arabseg_gui.core.messages import Message
from arabseg_gui.formats.common.label_check import seems_reversed
from arabseg_gui.formats.common.records import MACHINE_LABELLED, Labels
from arabseg_gui.formats.common.shape_placement import mapped, placement
from arabseg_gui.formats.common.shapes import FormatError, Shape, left_out
from arabseg_gui.formats.importer import ink_check
from arabseg_gui.formats.importer.pair_files import LabelledImage
from arabseg_gui.formats.importer.plan_page import describes_page, plan_page
from arabseg_gui.formats.importer.shapes_to_letters import build_letters, roles_of
from arabseg_gui.formats.importer.visual_order import words_from_the_right
from arabseg_gui.imaging.io.loader import ImageError
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.sample import Sample


@dataclass(frozen=True)
class ImportJob:
    """All that a worker needs to plan one image."""

    match: LabelledImage
    sample: Sample
    before: PageSplitter
    checked: bool


@dataclass
class PlannedWord:
    """One word of an import, not yet saved."""

    sample: Sample
    text: str
    packed: bytes = b""
    """Its annotation, compressed, since a large set's grids would not fit in memory."""
    readings: list[ink_check.Reading] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubt: str = ""
    """Why it will be flagged, and not confirmed."""
    has_letters: bool = False
    machine: bool = False
    """Its file marks it as machine-labelled, so it is never confirmed."""

    @property
    def is_confirmed(self) -> bool:
        return self.has_letters and not (self.doubt or self.machine)

    @property
    def annotation(self) -> Annotation | None:
        """What to save; None for a word of a page that has no letters."""
        annotation: Annotation | None = pickle.loads(zlib.decompress(self.packed)) if self.packed else None
        if annotation is None or annotation.segmentation is None:
            return annotation
        return replace(annotation, status="flagged" if self.doubt else "new" if self.machine else "confirmed")


@dataclass
class PlannedImage:
    """An image of one word, or a line or page with its layout, not yet saved."""

    name: str
    file: str
    words: list[PlannedWord]
    layout: Layout | None = None
    notes: list[str] = field(default_factory=list)


def _plan_word(
    source: str,
    job: ImportJob,
    sample: Sample,
    image: WordImage,
    labels: Labels,
    to_image: np.ndarray,
    text: str,
) -> PlannedWord:
    word = build_letters(image, labels, roles_of(labels), to_image, text if job.checked else "", source)
    if (machine := any(shape.machine for shape in labels.shapes)) and word.segmentation:
        # Confirmed as they are, its cuts must still count as untouched proposals.
        cuts = tuple(
            replace(cut, origin="proposed", source=MACHINE_LABELLED) for cut in word.segmentation.cuts
        )
        word.segmentation = replace(word.segmentation, cuts=cuts)
    baseline = mapped(labels.baseline, to_image)
    baseline[:, 0] = baseline[:, 0].clip(0, image.size[0])
    annotation = Annotation(
        sample.sha256(),
        word.segmentation,
        text=word.text,
        writer=labels.writer,
        baseline=as_points(baseline),
        imported_from=source,
    )
    readings = ink_check.readings(word.segmentation) if job.checked and word.segmentation else []
    packed = zlib.compress(pickle.dumps(annotation), 1)
    return PlannedWord(
        sample, word.text or text, packed, readings, word.notes, word.doubt, bool(word.segmentation), machine
    )


def _plan_page(
    source: str, job: ImportJob, labels: Labels, pixels: np.ndarray, image: WordImage, to_image: np.ndarray
) -> PlannedImage:
    checked, letters = plan_page(pixels, image, labels, to_image, job.before, source, job.checked)
    layout = checked.layout
    notes = [*labels.strays, *checked.notes]
    notes += [
        Message("line {line} is left out: it has no polygon or baseline", line=int(line.source_id) + 1)
        for line in labels.lines
        if not (line.polygon or line.baseline)
    ]
    planned = PlannedImage(job.match.name, job.match.file, [], layout, notes)
    for word in layout.words():
        sample = replace(job.sample.on_page(layout, word.region), layout=None)
        planned.words.append(PlannedWord(sample, word.text, doubt=checked.doubts.get(word.region, "")))
        if own := letters.get(word.region):
            to_word = to_image - np.c_[np.zeros((2, 2)), sample.offset]
            try:
                planned.words[-1] = _plan_word(source, job, sample, sample.image(), own, to_word, word.text)
            except FormatError as error:
                notes.append(left_out(own.shapes[0].number, error))
    return planned


def plan_image(source: str, job: ImportJob) -> PlannedImage | str:
    """Plan one image's import from the format `source`. Returns or raises the cause if it cannot be."""
    labels, name = job.match.labels, job.match.name
    try:
        picture = job.sample.load(grey=True)
        image = job.sample.image(picture)
    except ImageError as error:
        return Message("{name}: {cause}", name=name, cause=error)
    letters = list(roles_of(labels).letters)
    outlines = [Shape.polygon(None, line.polygon) for line in labels.lines if line.polygon]
    to_image, turn_doubt = placement(labels, letters or outlines, image, picture.orientation)
    labels = words_from_the_right(labels, to_image)
    if (job.before.layout and (letters or labels.document)) or describes_page(
        labels, letters, to_image, image
    ):
        planned = _plan_page(source, job, labels, picture.pixels, image, to_image)
    elif job.before.layout:
        raise FormatError("it gives one text for {name}, which has been split into words", name=name)
    elif labels.shapes or labels.text:
        word = _plan_word(source, job, job.sample, image, labels, to_image, job.before.text)
        planned = PlannedImage(name, job.match.file, [word])
    else:
        return PlannedImage(name, job.match.file, [], notes=[Message("it holds no letters")])
    if letters:
        for word in planned.words:
            word.doubt = (turn_doubt if word.has_letters else "") or word.doubt
    else:
        planned.notes += [turn_doubt] if turn_doubt else []
        if seems_reversed(" ".join(word.text for word in planned.words)):
            planned.notes.append(Message("its text seems to be in visual order, with its letters reversed"))
    return planned
