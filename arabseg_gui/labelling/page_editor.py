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

    kept = labelled_words(dataset, page)
    before = dataset.pages.layout(page)
    if before and (layout.turn != before.turn or (kept and layout.size != before.size)):
        raise ArabsegError("The page was changed meanwhile, and is left as it is.")
    return save_layout(dataset, page, with_kept_words(layout, kept))


def save_layout(dataset: DataSet, page: str, layout: Layout, meant: bool = True) -> Layout:
    """Store a layout, taking letters along to the words whose ink changes. Returns it with the words' ids.

    Unless the change is `meant` for them, confirmed words that lose their place are reported.
    """
    from arabseg_gui.labelling.letter_transfer import carry

    before = dataset.pages.layout(page)
    staying = {word.region for word in layout.words()}
    if turns := (layout.turn - (before.turn if before else 0)) % 4:
        size = turned_size(layout.size, turns)
        turned = {
            region and turned_region(region, size, turns): turned_annotation(
                each, region.size if region else size, turns
            )
            for region, each in _annotations(dataset, page).items()
        }
        return dataset.pages.save(page, layout, turned) or layout
    leaving = {r: each for r, each in _annotations(dataset, page, staying).items() if each.segmentation}
    sources = [(each, region.box[:2] if region else (0, 0)) for region, each in leaving.items()]
    new = staying - {word.region for word in before.words()} if before else staying
    carried: dict[Region | None, Annotation] = {}
    bare = [np.empty(0, np.intp)]
    for region in new if sources else ():
        if annotation := carry(sources, region):
            carried[region] = annotation
        else:
            bare.append(region.cells(layout.size, layout.step))
    unmeant = [
        region
        for region in filter(None, leaving)
        if not meant or np.isin(region.cells(layout.size, layout.step), np.concatenate(bare)).mean() > 0.5
    ]
    return dataset.pages.save(page, layout, carried, unmeant) or layout


def _annotations(
    dataset: DataSet, page: str, but: Collection[Region] = ()
) -> dict[Region | None, Annotation]:
    """Read the annotations of a page's samples, without counting them as seen by the user."""
    files = dataset.pages.files_of(page)
    found = {}
    for sample in map(dataset.sample, dataset.pages.samples_of(page)):
        annotation = None if sample.region in but else files.annotation(part_for(sample.region, sample.turn))
        if annotation and annotation.sha256 == sample.labelled_hash():
            found[sample.region] = annotation
    return found


def put_back(dataset: DataSet, page: str) -> None:
    """Give a page's displaced confirmed words their place again. Raises ArabsegError if none can have it."""
    from arabseg_gui.labelling.layout_finding import with_kept_words

    files, layout = dataset.pages.files_of(page), dataset.pages.layout(page)
    displaced = files.displaced(layout)
    if layout and part_for(None, layout.turn) in displaced:
        save_layout(dataset, page, replace(layout, lines=()), meant=False)
        return
    places = [found.layout for part in displaced if (found := files.place(part))]
    if not places:
        raise ArabsegError("These words were saved without their place on the page.")
    layout = layout or replace(places[0], lines=())
    for place in places:
        if (place.size, place.turn) == (layout.size, layout.turn):
            layout = with_kept_words(layout, list(place.words()))
    save_layout(dataset, page, layout, meant=False)


def settle(dataset: DataSet, conflict: Conflict, use_copy: bool) -> None:
    """Resolve a conflict. Of two layouts, the one that wins takes in the words labelled only in the other."""
    from arabseg_gui.labelling.layout_finding import with_kept_words

    loser = None
    with contextlib.suppress(ArabsegError):  # an annotation, a folder, or damaged
        loser = layouts.decode(safe_save.read_bytes(conflict.live if use_copy else conflict.copy) or b"")
    conflict.resolve(use_copy)
    if loser is None:
        return
    dataset.rescan()
    page = conflict.name
    if (layout := dataset.pages.layout(page)) and layout.size == loser.size:
        taken = layout.cells(labelled_words(dataset, page))
        others = [
            word
            for word in loser.words()
            if dataset.pages.is_labelled(page, word) and np.isin(layout.cells([word]), taken).mean() < 0.5
        ]
        dataset.pages.save(page, with_kept_words(layout, [*labelled_words(dataset, page), *others]))
