"""Results made elsewhere, as a recipe: they are scored, compared and proposed like any method's."""

import hashlib
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from arabseg_gui.batch.cropping import crop_result
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.core.trace import Trace
from arabseg_gui.formats import json_lines
from arabseg_gui.formats.importer.run import read_segmentations
from arabseg_gui.formats.importer.shapes_to_letters import MISPLACED
from arabseg_gui.formats.registry import IMPORTS
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.interface import NoParams
from arabseg_gui.methods.registry import label_from_text
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.sample import Sample

_MAX_REMARKS = 5


@dataclass(frozen=True)
class Predictions(Recipe):
    """Results made elsewhere, read for one data set. `method` is only their name."""

    sha256: str = ""
    entries: Mapping[Sample, json_lines.Record | bytes] = field(
        default_factory=dict, compare=False, repr=False
    )
    """Each sample's record from JSON Lines, or its compressed segmentation. A word may use its page's."""
    had_text: bool = False
    """The file says that its method was given the text."""
    conventions: json_lines.Conventions = field(default_factory=json_lines.Conventions)
    remarks: tuple[str, ...] = field(default=(), compare=False)
    """What in the file could not be used."""

    is_computed: ClassVar[bool] = False

    def __hash__(self) -> int:
        return hash((self.method, self.sha256))

    @property
    def params_type(self) -> Any:
        return NoParams

    @property
    def source_sha256(self) -> str:
        return self.sha256

    def with_text(self, use_text: bool) -> Self:
        """Ignore `use_text`, since the results were made already."""
        return replace(self, use_text=self.had_text)

    def model_file(self) -> Path | None:
        return None

    def _text_and_model_conditions(self) -> list[str]:
        """List what is known of how the results were made, and any unusual way of writing their numbers."""
        about_text = Message("text given") if self.had_text else Message("text and model not known")
        usual = json_lines.Conventions()
        unusual_conventions = [convention.title for convention in self.conventions if convention not in usual]
        return [Message("made elsewhere"), about_text, *unusual_conventions]

    def run(
        self,
        image: WordImage,
        text: str | None = None,
        trace: Trace | None = None,
        sample: Sample | None = None,
    ) -> Segmentation:
        """Look up the sample's result, fill in missing labels, and mark its cuts as proposed."""
        if trace is not None:
            trace.stages.extend(image.stages())
        result = self._look_up(image, sample)
        if self.use_text and text and not any(result.labels):
            result = label_from_text(result, text)
        cuts = tuple(replace(cut, origin="proposed", source=self.method, span=None) for cut in result.cuts)
        return self.read(replace(result, cuts=cuts))

    def _look_up(self, image: WordImage, sample: Sample | None) -> Segmentation:
        result = None
        if sample and sample in self.entries:
            result = self._own_result(self.entries[sample], image)
        elif sample and sample.region and sample.whole_page in self.entries:
            result = self._part_of_page(self.entries[sample.whole_page], image, sample)
        if result is None:
            raise ArabsegError("{name} has no prediction for this image", name=self.method)
        return result

    def _own_result(self, entry: json_lines.Record | bytes, image: WordImage) -> Segmentation | None:
        if isinstance(entry, bytes):
            return _unpacked(entry, image.size)
        record = json_lines.in_pixels(entry, self.conventions, image.size)
        return json_lines.segmentation_of(record, image)

    def _part_of_page(
        self, entry: json_lines.Record | bytes, image: WordImage, sample: Sample
    ) -> Segmentation | None:
        """Take one word's result from that of its page."""
        assert sample.region is not None
        if isinstance(entry, bytes):
            page = _unpacked(entry, sample.page_size)
            return crop_result(page, sample.region) if page else None
        page_record = json_lines.in_pixels(entry, self.conventions, sample.page_size or image.size)
        word_record = json_lines.part_of(page_record, image, sample.offset)
        return json_lines.segmentation_of(word_record, image)


def _unpacked(entry: bytes, size: tuple[int, int] | None) -> Segmentation | None:
    """Unpack a segmentation. Return None if it was made for an image of another size."""
    segmentation = annotation_file.decode(zlib.decompress(entry)).segmentation
    if segmentation is None or segmentation.size != size:
        return None
    return segmentation


def _shortened(remarks: Sequence[str]) -> tuple[str, ...]:
    if len(remarks) <= _MAX_REMARKS:
        return tuple(remarks)
    return (*remarks[:_MAX_REMARKS], Message("and {count} more", count=len(remarks) - _MAX_REMARKS))


def _from_json_lines(dataset: DataSet, path: Path) -> Predictions:
    records, conventions, remarks, sha256 = json_lines.read(path, dataset)
    had_text = any(record.use_text for record in records.values())
    return Predictions(
        path.name,
        use_text=had_text,
        sha256=sha256,
        entries=records,
        had_text=had_text,
        conventions=conventions,
        remarks=_shortened(remarks),
    )


def _from_format(dataset: DataSet, format_name: str, path: Path, jobs: int | None, task: Task) -> Predictions:
    """Read the label files of an import format. Raises ArabsegError if most do not fit their images."""
    segmentations, report = read_segmentations(dataset, format_name, path, jobs, task)
    unused_files = report.failed
    if not segmentations:  # the skipped files may then explain why nothing was read
        unused_files = report.failed + report.skipped
    misplaced = [item for item in report.flagged if item.reason in MISPLACED]
    most_are_misplaced = len(misplaced) > len(segmentations) / 2
    if most_are_misplaced:
        raise ArabsegError("{name}: {cause}", name=misplaced[0].name, cause=misplaced[0].reason)
    # Each segmentation is packed as an annotation. That needs an image's hash, which is never read here.
    no_image_hash = "0" * 64
    packed = {
        name: annotation_file.encode(Annotation(no_image_hash, segmentation))
        for name, segmentation in sorted(segmentations.items())
    }
    return Predictions(
        f"{format_name}:{path.resolve().name}",
        sha256=hashlib.sha256(b"".join(packed.values())).hexdigest(),
        entries={dataset.sample(name): zlib.compress(data, 3) for name, data in packed.items()},
        remarks=_shortened(
            [Message("{name}: {cause}", name=item.name, cause=item.reason) for item in unused_files]
        ),
    )


def read_predictions(
    dataset: DataSet, source: str, jobs: int | None = None, task: Task = UNWATCHED
) -> Predictions:
    """Read a file of JSON Lines, or FORMAT:PATH. Writes nothing. Raises ArabsegError."""
    format_name, _, path = source.partition(":")
    # One letter before the colon is a Windows drive.
    looks_like_a_format = bool(path) and len(format_name) > 1 and format_name.isidentifier()
    if path and format_name in IMPORTS:
        predictions = _from_format(dataset, format_name, Path(path).expanduser(), jobs, task)
    elif looks_like_a_format and not Path(source).exists():
        raise ArabsegError(
            "unknown format “{name}”; choose from {names}", name=format_name, names=", ".join(IMPORTS)
        )
    else:
        predictions = _from_json_lines(dataset, Path(source))
    if not predictions.entries:
        raise ArabsegError(
            "{source} holds no prediction for these images: {cause}",
            source=source,
            cause=next(iter(predictions.remarks), Message("the file is empty")),
        )
    return predictions
