"""Changing the layouts of a data set's pages, so that no word's letters are lost."""

import contextlib
from collections.abc import Collection

import numpy as np
from msgspec.structs import replace

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model import layout as layouts
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.layout import Layout, PageWord
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.turns import turned_annotation, turned_region, turned_size
from arabseg_gui.truth.storage import safe_save
from arabseg_gui.truth.storage.conflicts import Conflict
from arabseg_gui.truth.storage.page_files import part_for

_ByRegion = dict[Region | None, Annotation]
"""Annotations by the region of their word. None stands for the whole page."""


def labelled_words(dataset: DataSet, page: str) -> list[PageWord]:
    """Return the words of a page that have an annotation, and which a new layout must therefore keep."""
    layout = dataset.pages.layout(page)
    words = layout.words() if layout else ()
    return [word for word in words if dataset.pages.is_labelled(page, word)]


def replace_layout(dataset: DataSet, page: str, layout: Layout) -> Layout:
    """Store a layout that was found or imported, keeping the page's labelled words as they are.

    Returns it with the words' ids. Raises ArabsegError.
    """
    from arabseg_gui.labelling.layout_finding import with_kept_words

    kept_words = labelled_words(dataset, page)
    before = dataset.pages.layout(page)
    if before:
        kept_words_would_not_fit = bool(kept_words) and layout.size != before.size
        if layout.turn != before.turn or kept_words_would_not_fit:
            raise ArabsegError("The page was changed meanwhile, and is left as it is.")
    return save_layout(dataset, page, with_kept_words(layout, kept_words))


def save_layout(dataset: DataSet, page: str, layout: Layout, is_intended: bool = True) -> Layout:
    """Store a layout, and carry letters over to the words whose ink changes.

    Returns the layout with the words' ids. `is_intended` says that the user means to change these words.
    If it is false, each confirmed word whose letters are lost is reported.
    """
    before = dataset.pages.layout(page)
    turn_before = before.turn if before else 0
    turns = (layout.turn - turn_before) % 4  # quarter turns
    if turns:  # the page is being rotated, so rotate every annotation with it
        turned = _turned_annotations(dataset, page, turned_size(layout.size, turns), turns)
        return dataset.pages.save(page, layout, carried=turned) or layout

    # Carry the letters of the removed words over to the new words.
    removed_annotations = {}
    for region, annotation in _read_annotations(dataset, page, except_regions=layout.regions()).items():
        if annotation.segmentation:
            removed_annotations[region] = annotation
    new_regions = layout.regions() - before.regions() if before else layout.regions()
    carried = _carried_annotations(removed_annotations, new_regions)

    # Choose the removed words to report as losses. In an intended change, these are only the words
    # whose ink goes mostly to new words without letters.
    lost_regions = [region for region in removed_annotations if region is not None]
    if is_intended and lost_regions:
        without_letters = [region for region in new_regions if region not in carried]
        lost_regions = _mostly_within(layout, lost_regions, without_letters)
    return dataset.pages.save(page, layout, carried=carried, unmeant=lost_regions) or layout


def _turned_annotations(dataset: DataSet, page: str, old_size: tuple[int, int], turns: int) -> _ByRegion:
    turned: _ByRegion = {}
    for region, annotation in _read_annotations(dataset, page).items():
        if region is None:
            turned[None] = turned_annotation(annotation, old_size, turns)
        else:
            turned[turned_region(region, old_size, turns)] = turned_annotation(annotation, region.size, turns)
    return turned


def _carried_annotations(removed_annotations: _ByRegion, new_regions: Collection[Region]) -> _ByRegion:
    """Make annotations for the new regions out of the letters of the samples that leave the page."""
    from arabseg_gui.labelling.letter_transfer import Placed, carry

    sources = []
    for region, annotation in removed_annotations.items():
        assert annotation.segmentation is not None
        sources.append(Placed(annotation, annotation.segmentation, region.box[:2] if region else (0, 0)))
    if not sources:
        return {}
    carried: _ByRegion = {}
    for region in new_regions:
        if new_annotation := carry(sources, region):
            carried[region] = new_annotation
    return carried


def _mostly_within(layout: Layout, regions: list[Region], others: list[Region]) -> list[Region]:
    """Keep the regions that have most of their ink in the `others`."""
    other_ink = layout.cells(PageWord(region) for region in others)
    return [each for each in regions if np.isin(each.cells(layout.size, layout.step), other_ink).mean() > 0.5]


def _read_annotations(dataset: DataSet, page: str, except_regions: Collection[Region] = ()) -> _ByRegion:
    """Read the annotations of a page's samples, by region. Skip any that was made for other pixels.

    This reads the files directly. `dataset.load` would also record that the user has seen them.
    """
    files = dataset.pages.files_of(page)
    annotations = {}
    for name in dataset.pages.samples_of(page):
        sample = dataset.sample(name)
        if sample.region in except_regions:
            continue
        annotation = files.annotation(part_for(sample.region, sample.turn))
        if annotation and annotation.sha256 == sample.labelled_hash():
            annotations[sample.region] = annotation
    return annotations


def put_back(dataset: DataSet, page: str) -> None:
    """Put back the confirmed words that a change of layout has displaced from a page.

    Raises ArabsegError if none of their annotations records where the word was.
    """
    from arabseg_gui.labelling.layout_finding import with_kept_words

    files = dataset.pages.files_of(page)
    layout = dataset.pages.layout(page)
    displaced_parts = files.displaced(layout)
    # A "part" names one annotation file of the page. With no region, it is the whole page's file.
    if layout and part_for(None, layout.turn) in displaced_parts:
        # The page was confirmed as a whole before it was split. Removing its words brings that back.
        save_layout(dataset, page, replace(layout, lines=()), is_intended=False)
        return
    # A word's annotation records the word's place, as a layout that holds only that word.
    recorded_places = [files.place(part) for part in displaced_parts]
    one_word_layouts = [word_place.layout for word_place in recorded_places if word_place]
    if not one_word_layouts:
        raise ArabsegError("These words were saved without their place on the page.")
    layout = layout or replace(one_word_layouts[0], lines=())
    for word_layout in one_word_layouts:
        if (word_layout.size, word_layout.turn) == (layout.size, layout.turn):
            layout = with_kept_words(layout, list(word_layout.words()))
    save_layout(dataset, page, layout, is_intended=False)


def settle(dataset: DataSet, conflict: Conflict, use_copy: bool) -> None:
    """Choose between two versions of a file: the conflicting copy if `use_copy`, and else the one in use.

    If the two files are layouts, the chosen one also gets the labelled words that only the other has.
    """
    from arabseg_gui.labelling.layout_finding import with_kept_words

    losing_file = conflict.live if use_copy else conflict.copy
    losing_layout = None
    with contextlib.suppress(ArabsegError):  # it is an annotation, a folder, or damaged
        losing_layout = layouts.decode(safe_save.read_bytes(losing_file) or b"")
    conflict.resolve(use_copy)
    if losing_layout is None:
        return
    dataset.rescan()
    page = conflict.name
    layout = dataset.pages.layout(page)
    if layout is None or layout.size != losing_layout.size:
        return
    kept_words = labelled_words(dataset, page)
    kept_cells = layout.cells(kept_words)
    for word in losing_layout.words():
        if not dataset.pages.is_labelled(page, word):
            continue
        share_in_kept_words = np.isin(layout.cells([word]), kept_cells).mean()
        if share_in_kept_words < 0.5:
            kept_words.append(word)
    dataset.pages.save(page, with_kept_words(layout, kept_words))
