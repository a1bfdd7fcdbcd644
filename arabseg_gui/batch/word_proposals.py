"""The one proposal of a word of a page: the stored one, or else its part of a run that is made for it.

That run depends on the page, the layout, the text and the recipe, and never on what the cache holds.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from arabseg_gui.batch import runs
from arabseg_gui.batch.cropping import crop_result, warnings_of_line
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.runs import RunResult
from arabseg_gui.batch.stored_proposals import ProposalReader, followed_text
from arabseg_gui.core.alphabet import spells
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.methods.registry import DEFAULT_METHOD, label_from_text
from arabseg_gui.truth.model import proposals
from arabseg_gui.truth.model.layout import Layout, PageLine, PageWord
from arabseg_gui.truth.model.proposals import ProposalRun, RunInput, WordProposal
from arabseg_gui.truth.model.sample import Sample

_ResultOf = Callable[[Sample, Recipe, RunInput], RunResult]


class WordResult(NamedTuple):
    """A word's proposal, before any letter classifier has labelled it."""

    segmentation: Segmentation
    word: WordProposal
    run: ProposalRun
    is_stored: bool


class _NotCachedError(Exception):
    """A run would have to be made."""


def part_of(result: Segmentation, given: RunInput, word: PageWord, text: str) -> Segmentation | None:
    """Return a word's part of a run, with the labels of its text. None if that text was laid on other ink."""
    if given.scope == "word":
        return result
    part = crop_result(result, word.region, runs.corner_of(given), keep_strays=given.scope == "line")
    if part is None or not text:
        return part
    if not any(part.labels):
        return label_from_text(part, text)
    is_known_misfit = word.misfit and text == word.text
    return part if is_known_misfit or spells(part.labels, text) else None


def packed_part(
    result: RunResult, given: RunInput, layout: Layout, word: PageWord, text: str | None
) -> WordProposal | None:
    """Return a word's part of a run as it is stored. `text` is the word's `followed_text`."""
    part = part_of(result.segmentation, given, word, text or "")
    if part is None:
        return None
    read = layout if given.scope == "picture" else given.layout
    word_count = sum(len(line.words) for line in read.lines)
    seconds = result.seconds / max(1, word_count)
    warnings = warnings_of_line(result.segmentation, word.region)
    return WordProposal.of(word.region, text, part, seconds, warnings)


def _page_input(layout: Layout, line: PageLine, follows_text: bool) -> RunInput:
    """Describe the run that `segment` would make on a page, with the lines that an import has given it."""
    imported = layout.lines if any(each.source_id for each in layout.lines) else ()
    text = layout.given_text or " ".join(word.text for word in layout.words()).strip()
    rows: tuple[bool, ...] = ()
    if texts := [each.text for each in imported if each.text]:
        # The lines that have texts are read in one run, and the others in another.
        rows = tuple(bool(each.text) == bool(line.text) for each in imported)
        text = "\n".join(texts) if line.text else ""
    outlines = runs.bare_layout(layout, [replace(each, words=()) for each in imported])
    return RunInput("picture", outlines, text=text if follows_text else "", rows=rows)


def _line_text(
    line: PageLine, word: PageWord, text: str, read_freely: Callable[[PageWord], Segmentation | None]
) -> str:
    """Join the texts of a line's words, with `text` for `word`.

    A neighbour with no text gets its reading, since the method might otherwise lay `text` on that ink.
    """
    texts = []
    for other in line.words:
        if other is word:
            texts.append(text)
        elif other.text or other.misfit or not text:
            texts.append(other.text)
        elif part := read_freely(other):
            texts.append(part.text)
    return " ".join(texts).strip()


def _inputs(
    sample: Sample, recipe: Recipe, word: PageWord, text: str | None, result_of: _ResultOf
) -> Iterator[RunInput]:
    """Yield the runs that may give a word its proposal, the best first: its page, its line, and itself."""
    layout = sample.layout
    assert layout is not None
    line = next((each for each in layout.lines if word in each.words), None)
    if line:
        # Only the default method sees more in a page than in its lines.
        is_as_found = layout.is_finished and not word.mended and text in (None, word.text)
        if is_as_found and recipe.method == DEFAULT_METHOD:
            yield _page_input(layout, line, follows_text=text is not None)
        unguided = RunInput("line", runs.bare_layout(layout, [line]))

        def read_freely(other: PageWord) -> Segmentation | None:
            result = result_of(sample.whole_page, recipe, unguided).segmentation
            return crop_result(result, other.region, runs.corner_of(unguided))

        if text is None:
            yield unguided
        else:
            yield replace(unguided, text=_line_text(line, word, text, read_freely))
    alone = PageLine(polygon=(), baseline=(), words=(word,))
    yield RunInput("word", runs.bare_layout(layout, [alone]), text=text or "")


def _propose(sample: Sample, recipe: Recipe, text: str, result_of: _ResultOf) -> WordResult:
    """Return the stored proposal, or else the first that a run gives. `result_of` makes or finds a run."""
    layout = sample.layout
    region = sample.region
    assert layout is not None and region is not None
    recipe = recipe.without_classifier()
    stored = ProposalReader(recipe).find(sample, text)
    if stored and (segmentation := stored.word.segmentation(region)):
        return WordResult(segmentation, stored.word, stored.run, is_stored=True)
    word = layout.word_with(region) or PageWord(region)
    followed = followed_text(layout, region, recipe, text)
    for given in _inputs(sample, recipe, word, followed, result_of):
        result = result_of(sample.whole_page, recipe, given)
        packed = packed_part(result, given, layout, word, followed)
        # It is unpacked as a stored one is, so that storing it changes nothing.
        if packed and (segmentation := packed.segmentation(region)):
            run = ProposalRun(recipe.record(), given, (packed,))
            return WordResult(segmentation, packed, run, is_stored=False)
    raise AssertionError("the run on the word alone always gives a proposal")


def propose(sample: Sample, recipe: Recipe, text: str) -> WordResult:
    """Return a word's proposal. This may take as long as the word's page. Raises ArabsegError."""
    return _propose(sample, recipe, text, runs.result_of)


def known_proposal(sample: Sample, recipe: Recipe, text: str) -> WordResult | None:
    """Return what `propose` would, or None if that needs a run. Raises ArabsegError."""

    def from_cache(page: Sample, recipe: Recipe, given: RunInput) -> RunResult:
        if result := runs.known_result(page, recipe, given):
            return result
        raise _NotCachedError

    try:
        return _propose(sample, recipe, text, from_cache)
    except _NotCachedError:
        return None


def to_store(results: Iterable[WordResult]) -> bytes:
    """Encode the proposals that are not stored yet, for `Pages.add_proposals`. Empty if there are none."""
    by_input: dict[RunInput, ProposalRun] = {}
    for result in results:
        if not result.is_stored:
            earlier = by_input.get(result.run.given)
            words = (*earlier.words, result.word) if earlier else (result.word,)
            by_input[result.run.given] = replace(result.run, words=words)
    return proposals.encode(by_input.values()) if by_input else b""
