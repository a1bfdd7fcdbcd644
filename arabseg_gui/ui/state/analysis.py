"""What the window shows of a word, and how that is made. It runs off the UI thread."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QSize
from PySide6.QtGui import QImage

from arabseg_gui.batch.page_splitting import has_several_words, may_hold_words
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import cached, is_page_word
from arabseg_gui.core import params
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.io.loader import PAGED_SUFFIXES
from arabseg_gui.imaging.word import Preprocessing, WordImage
from arabseg_gui.truth.model.region import grid_shape
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.ui.toolkit import errors, painting

if TYPE_CHECKING:
    from arabseg_gui.methods.word_features import WordFeatures

STAGE_PICTURE = QSize(84, 40)
_SHEET_PIXELS = 1_000_000
_BLANK_STEP = 16


@dataclass(frozen=True)
class LoadedImage:
    """Holds a decoded sample: its ink for the methods, and its pictures for the screen."""

    sha256: str
    image: WordImage
    picture: QImage
    thumbnail: QImage
    has_ink: bool = True
    """False for a large page: the worker process finds its ink, and `image` is blank."""


@dataclass(frozen=True)
class Analysis:
    """Holds all that the window shows of one method's run on one word."""

    result: Segmentation
    """The uncut word in blind mode, for a whole page, or where the method failed."""
    trace: Trace
    stage_pictures: list[QImage]
    recipe: Recipe | None
    """None unless `result` is a method's."""
    error: str = ""
    features: "WordFeatures | None" = None
    """None in blind mode, where the minima would suggest cuts."""
    preview: bool = False
    """True while the stages and features are missing. A full analysis follows."""
    awaits_words: bool = False
    """The image is a page or a line, and its words are about to take its place."""
    text_given: bool = False
    is_traced: bool = False
    """Whether `trace` has the method's steps. For a word of a page, they come only when they are wanted."""
    is_unrepeatable: bool = False
    """Running the method again does not give the cached proposal, so there is no trace for it."""


@dataclass(frozen=True)
class Request:
    """Names a sample, and everything that decides its analysis."""

    sample: Sample
    recipe: Recipe
    text: str
    blind: bool
    stamp: object = None
    splittable: bool = False
    """Nobody has worked on the sample, so it is split into words if it turns out to be a line."""

    @property
    def is_page_word(self) -> bool:
        return is_page_word(self.sample, self.recipe) and not self.blind

    @property
    def is_sheet(self) -> bool:
        """Whether the sample has no labels yet, and its file type or its text suggests a whole page."""
        is_paged = self.sample.path.suffix.lower() in PAGED_SUFFIXES
        return self.splittable and (is_paged or has_several_words(self.text))

    @property
    def image_key(self) -> object:
        return self.stamp, self.recipe.preprocessing, self.is_sheet

    def shares_runs_with(self, other: "Request") -> bool:
        return self.sample.layout is other.sample.layout and self.recipe == other.recipe


def _pictures(pixels: np.ndarray) -> tuple[QImage, QImage]:
    picture = painting.to_qimage(pixels)
    return picture, painting.shrunk(picture, STAGE_PICTURE * 2)


def load(request: Request) -> LoadedImage:
    sample = request.sample
    page = sample.page_picture() if request.is_sheet else None  # cached, for cutting out its words
    if page and math.prod(page.size) > _SHEET_PIXELS:
        blank = WordImage.from_ink(np.zeros(grid_shape(page.size, _BLANK_STEP), bool), _BLANK_STEP)
        blank.size = page.size
        sample_hash = sample.hash_from_file_hash(page.sha256)
        return LoadedImage(sample_hash, blank, *_pictures(page.pixels), has_ink=False)
    decoded = sample.load(grey=True, preview_pixels=painting.DISPLAY_PIXELS)
    assert decoded.preview is not None
    image = sample.image(decoded, params.build(Preprocessing, request.recipe.preprocessing))
    return LoadedImage(decoded.sha256, image, *_pictures(decoded.preview))


def analyse(loaded: LoadedImage, request: Request, preview: bool) -> Analysis | None:
    """Run the method on a file, or read a page word's cached result. Return None if none is cached."""
    image = loaded.image
    has_lines = image.is_page or (request.splittable and may_hold_words(image, request.text))
    if not loaded.has_ink or (has_lines and not image.warnings):
        return Analysis(image.uncut, Trace(), [], None, awaits_words=True)
    if request.blind or image.is_page:
        return completed(Analysis(image.uncut, Trace(), [], None), image)
    try:
        if request.is_page_word:
            cached_run = cached(request.sample, request.recipe, request.text)
            result = cached_run.segmentation if cached_run else None
            return preview_of(result, request) if result else None
        trace = None if preview else Trace()
        analysis = preview_of(request.recipe.run(image, request.text, trace, request.sample), request)
        if trace is None:
            return analysis
        return completed(replace(analysis, trace=trace, is_traced=True), image)
    except Exception as error:  # whatever the method does, the word can still be cut by hand
        return completed(failed(image, error), image)


def preview_of(result: Segmentation, request: Request) -> Analysis:
    return Analysis(result, Trace(), [], request.recipe, preview=True, text_given=bool(request.text))


def failed(image: WordImage, error: Exception) -> Analysis:
    return Analysis(image.uncut, Trace(), [], None, errors.describe(error), preview=True)


def completed(analysis: Analysis, image: WordImage) -> Analysis:
    """Add the stages' pictures and the word's features. With no trace, use the preprocessing stages."""
    from arabseg_gui.methods.word_features import word_features

    trace = analysis.trace if analysis.is_traced else Trace(image.stages())
    pictures = [painting.thumbnail(stage.image, STAGE_PICTURE * 2) for stage in trace.stages]
    features = word_features(image, trace.profiles) if analysis.recipe or analysis.error else None
    return replace(analysis, trace=trace, stage_pictures=pictures, features=features, preview=False)
