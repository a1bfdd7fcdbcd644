"""What an import makes of one image or page. This runs in worker processes, and writes nothing."""

import pickle
import zlib
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.cut import as_points
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.formats.common.label_check import seems_reversed
from arabseg_gui.formats.common.records import MACHINE_LABELLED, Labels
from arabseg_gui.formats.common.shape_placement import mapped, placement
from arabseg_gui.formats.common.shapes import FormatError, Shape, left_out
from arabseg_gui.formats.importer import ink_check
from arabseg_gui.formats.importer.pair_files import LabelledImage
from arabseg_gui.formats.importer.plan_page import describes_page, plan_page
from arabseg_gui.formats.importer.same_proposals import (
    ConfirmedWord,
    UncheckedWord,
    repeat_confirmed_words,
    words_with_same_proposal,
)
from arabseg_gui.formats.importer.shapes_to_letters import build_letters, roles_of
from arabseg_gui.formats.importer.visual_order import words_from_the_right
from arabseg_gui.imaging.io.loader import ImageError
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.sample import Sample


@dataclass(frozen=True)
class ImportJob:
    """All that a worker needs to plan one image."""

    match: LabelledImage
    sample: Sample
    before: PageSplitter
    """What the data set has for the image before the import: its layout, its text and the words to keep."""
    checked: bool
    """The data set's texts and the ink may correct the labels, or flag them."""
    unchecked_words: tuple[UncheckedWord, ...]
    """The image's words that have only a proposal. Empty unless the file has machine-labelled words."""
    confirmed_words: tuple[ConfirmedWord, ...]
    """The image's confirmed words. Empty unless the file has machine-labelled words."""
    recipe: Recipe
    """It makes the proposals."""


@dataclass
class PlannedWord:
    """One word of an import, not yet saved."""

    sample: Sample
    text: str
    packed: bytes = b""
    """Its annotation, compressed, since a large set's grids would not fit in memory."""
    readings: list[ink_check.Reading] = field(default_factory=list)
    """Each letter's label, with the letter that a classifier sees in its ink."""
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
        if not self.packed:
            return None
        annotation: Annotation = pickle.loads(zlib.decompress(self.packed))
        if annotation.segmentation is None:
            return annotation
        if self.doubt:
            return replace(annotation, status="flagged")
        if self.machine:
            return replace(annotation, status="new")
        return replace(annotation, status="confirmed")


@dataclass
class PlannedImage:
    """An image of one word, or a line or page with its layout, not yet saved."""

    name: str
    file: str
    words: list[PlannedWord]
    layout: Layout | None = None
    notes: list[str] = field(default_factory=list)
    same_proposals: int = 0
    """The number of machine-labelled words that equal their present proposal, and are left alone."""


def _as_proposed(segmentation: Segmentation) -> Segmentation:
    """Mark the cuts as a machine's, so that they count as untouched proposals if they are confirmed."""
    cuts = tuple(replace(cut, origin="proposed", source=MACHINE_LABELLED) for cut in segmentation.cuts)
    return replace(segmentation, cuts=cuts)


def _plan_word(
    source: str,
    job: ImportJob,
    *,
    sample: Sample,
    image: WordImage,
    labels: Labels,
    to_image: np.ndarray,
    text: str,
) -> PlannedWord:
    """Turn one word's labels into an annotation.

    `source` names the format, and `text` is the word's text as it is known from outside those labels.
    """
    known_text = text if job.checked else ""
    word = build_letters(image, labels, to_image, known_text=known_text, source=source)
    machine = any(shape.machine for shape in labels.shapes)
    if machine and word.segmentation:
        word.segmentation = _as_proposed(word.segmentation)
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
    readings = []
    if job.checked and word.segmentation:
        readings = ink_check.readings(word.segmentation)
    return PlannedWord(
        sample=sample,
        text=word.text or text,
        packed=zlib.compress(pickle.dumps(annotation), 1),
        readings=readings,
        notes=word.notes,
        doubt=word.doubt,
        has_letters=bool(word.segmentation),
        machine=machine,
    )


def _plan_page(
    source: str, job: ImportJob, *, labels: Labels, pixels: np.ndarray, image: WordImage, to_image: np.ndarray
) -> PlannedImage:
    """Plan a line or page: its layout, and each of its words with any letters that the file gives it."""
    checked_layout, labels_of_word = plan_page(
        pixels, image, labels, to_image, before=job.before, source=source, check=job.checked
    )
    layout = checked_layout.layout
    notes = [*labels.strays, *checked_layout.notes]
    for line in labels.lines:
        if not line.polygon and not line.baseline:
            number = int(line.source_id) + 1
            notes.append(Message("line {line} is left out: it has no polygon or baseline", line=number))
    words = []
    for word in layout.words():
        # The sample is sent back from a worker process, so it does not carry the whole layout.
        sample = replace(job.sample.on_page(layout, word.region), layout=None)
        layout_doubt = checked_layout.doubts.get(word.region, "")
        planned_word = PlannedWord(sample, word.text, doubt=layout_doubt)
        own_labels = labels_of_word.get(word.region)
        if own_labels:
            # Shift the map, so that it leads to the pixels of the word's own image.
            to_word = to_image.copy()
            to_word[:, 2] -= sample.offset
            try:
                planned_word = _plan_word(
                    source,
                    job,
                    sample=sample,
                    image=sample.image(),
                    labels=own_labels,
                    to_image=to_word,
                    text=word.text,
                )
            except FormatError as error:
                notes.append(left_out(own_labels.shapes[0].number, error))
            # Literal labels are a transcription of their own, so a doubt on the word's text does not apply.
            if not own_labels.literal and not planned_word.doubt:
                planned_word.doubt = layout_doubt
        words.append(planned_word)
    return PlannedImage(job.match.name, job.match.file, words, layout=layout, notes=notes)


def _add_warnings(planned: PlannedImage, rotation_doubt: str, has_letters: bool) -> None:
    """Flag the words with letters if the image's rotation is in doubt.

    If the file has only texts, add notes instead: on the rotation, and on a text that seems reversed.
    """
    if has_letters:
        for word in planned.words:
            if rotation_doubt and word.has_letters:
                word.doubt = rotation_doubt
        return
    if rotation_doubt:
        planned.notes.append(rotation_doubt)
    if seems_reversed(" ".join(word.text for word in planned.words)):
        planned.notes.append(Message("its text seems to be in visual order, with its letters reversed"))


def _brings_nothing_new(job: ImportJob, other_shapes: list[Shape], to_image: np.ndarray) -> bool:
    """Say whether a file only repeats the text and the letters that the data set has already.

    `other_shapes` are the file's shapes that equal no proposal. They must all repeat confirmed letters.
    """
    before = job.before
    known_texts = ["", before.text]  # an empty text is nothing new either
    if before.layout:
        known_texts.append(before.layout.given_text)
        known_texts.append(" ".join(word.text for word in before.layout.words()))
    has_known_text = job.match.labels.text.split() in [text.split() for text in known_texts]
    return has_known_text and repeat_confirmed_words(other_shapes, job.confirmed_words, to_image)


def _with_words_kept(job: ImportJob, regions: set[Region]) -> ImportJob:
    """Add the page's words with these regions to the words that must keep their ink."""
    before = job.before
    if before.layout is None:
        return job
    words = [word for word in before.layout.words() if word.region in regions and word not in before.kept]
    return replace(job, before=replace(before, kept=(*before.kept, *words)))


def _plan_whole_image(
    source: str, job: ImportJob, *, labels: Labels, image: WordImage, to_image: np.ndarray
) -> PlannedImage:
    """Plan an image that is imported whole, as one word or line."""
    word = _plan_word(
        source, job, sample=job.sample, image=image, labels=labels, to_image=to_image, text=job.before.text
    )
    return PlannedImage(job.match.name, job.match.file, words=[word])


def plan_image(source: str, job: ImportJob) -> PlannedImage | str:
    """Plan one image's import from the format `source`.

    Return a message if the image cannot be read. Raises FormatError if the labels do not fit the image.
    """
    labels = job.match.labels
    name = job.match.name
    try:
        picture = job.sample.load(grey=True)
        image = job.sample.image(picture)
    except ImageError as error:
        return Message("{name}: {cause}", name=name, cause=error)
    letters = list(roles_of(labels).letters)
    outlines = [Shape.polygon(None, line.polygon) for line in labels.lines if line.polygon]
    to_image, rotation_doubt = placement(labels, letters or outlines, image, picture.orientation)
    is_split = job.before.layout is not None

    # A machine-labelled word that equals the data set's own proposal is not imported. Such words can only
    # be found if the import does not split the image for the first time.
    makes_new_words = not is_split and describes_page(labels, letters, to_image, image)
    same_words = {}
    if not makes_new_words:
        same_words = words_with_same_proposal(job.unchecked_words, job.recipe, letters, to_image)
    same_shapes = set(chain.from_iterable(same_words.values()))
    same_regions = {sample.region for sample in same_words if sample.region}
    other_shapes = [shape for shape in labels.shapes if shape not in same_shapes]
    if same_words and _brings_nothing_new(job, other_shapes, to_image):
        return PlannedImage(name, job.match.file, words=[], same_proposals=len(same_words))
    job = _with_words_kept(job, same_regions)
    if same_words and is_split and not labels.lines:  # a file with lines needs all its shapes
        labels = replace(labels, shapes=tuple(other_shapes))

    labels = words_from_the_right(labels, to_image)
    has_coordinates = bool(letters or labels.document)
    if (is_split and has_coordinates) or describes_page(labels, letters, to_image, image):
        planned = _plan_page(
            source, job, labels=labels, pixels=picture.pixels, image=image, to_image=to_image
        )
    elif is_split:
        raise FormatError("it gives one text for {name}, which has been split into words", name=name)
    elif labels.shapes or labels.text:
        planned = _plan_whole_image(source, job, labels=labels, image=image, to_image=to_image)
    else:
        return PlannedImage(name, job.match.file, words=[], notes=[Message("it holds no letters")])
    planned.words = [word for word in planned.words if word.sample.region not in same_regions]
    planned.same_proposals = len(same_regions)
    _add_warnings(planned, rotation_doubt, has_letters=bool(letters))
    return planned
