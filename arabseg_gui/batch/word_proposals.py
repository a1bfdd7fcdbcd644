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


def part_of(result: Segmentation, run_input: RunInput, word: PageWord, text: str) -> Segmentation | None:
    """Return a word's part of a run's result, with the labels of the word's `text`.

    Return None if the run has no letters on the word's ink. Also return None if its letters there do not
    spell `text`, unless the word is already marked as a misfit.
    """
    if run_input.scope == "word":
        return result
    ran_on_line = run_input.scope == "line"
    part = crop_result(result, word.region, runs.corner_of(run_input), keep_strays=ran_on_line)
    if part is None or not text:
        return part
    has_labels = any(part.labels)
    if not has_labels:
        return label_from_text(part, text)
    is_known_misfit = word.misfit and text == word.text
    return part if is_known_misfit or spells(part.labels, text) else None


def packed_part(
    result: RunResult, run_input: RunInput, page_layout: Layout, word: PageWord, text: str | None
) -> WordProposal | None:
    """Cut a word's letters out of a run's result, and pack them as a `WordProposal`, which can be stored.

    `text` is the word's text as the run had it, or None if the run used no text at all.
    Return None if the run has no letters on the word's ink, or if they do not match `text`: see `part_of`.
    """
    part = part_of(result.segmentation, run_input, word, text or "")
    if part is None:
        return None
    # The run's time is shared equally among its words. A run on the page's picture covers all the page's
    # words, but its input does not list them.
    ran_on_picture = run_input.scope == "picture"
    covered_layout = page_layout if ran_on_picture else run_input.layout
    word_count = sum(len(line.words) for line in covered_layout.lines)
    seconds_per_word = result.seconds / max(1, word_count)
    warnings = warnings_of_line(result.segmentation, word.region)
    return WordProposal.of(word.region, text, part, seconds_per_word, warnings)


def _page_input(layout: Layout, line: PageLine, follows_text: bool) -> RunInput:
    """Describe the run on the whole page that covers `line`, as the `segment` command would make it.

    If the page's lines were imported, the run uses them. Otherwise it finds the lines itself. With
    `follows_text`, the method is given the text.
    """
    imported_lines = layout.lines if any(each.source_id for each in layout.lines) else ()
    text = layout.given_text or " ".join(word.text for word in layout.words()).strip()
    rows: tuple[bool, ...] = ()
    if texts := [each.text for each in imported_lines if each.text]:
        # The lines that have texts are read in one run, and the others in another.
        # Choose the run that has `line`. `rows` says for each line whether that run includes it.
        rows = tuple(bool(each.text) == bool(line.text) for each in imported_lines)
        text = "\n".join(texts) if line.text else ""
    outlines = runs.bare_layout(layout, [replace(each, words=()) for each in imported_lines])
    return RunInput("picture", outlines, text=text if follows_text else "", rows=rows)


def _line_text(
    line: PageLine, word: PageWord, text: str, recognise: Callable[[PageWord], Segmentation | None]
) -> str:
    """Join the texts of a line's words, with `text` for `word`.

    For a neighbour with no text, `recognise` supplies the letters that the method finds without a text.
    Otherwise the method might match `text` to that neighbour's ink.
    """
    texts = []
    for other in line.words:
        if other is word:
            texts.append(text)
        elif other.text or other.misfit or not text:
            # A neighbour needs no recognising if it has a text, if it is already known not to match the
            # line's text (`misfit`), or if there is no `text` that could land on its ink.
            texts.append(other.text)
        elif part := recognise(other):
            texts.append(part.text)
    return " ".join(texts).strip()


def _run_inputs(
    sample: Sample, recipe: Recipe, word: PageWord, text: str | None, result_of: _ResultOf
) -> Iterator[RunInput]:
    """Yield the runs that may give a word its proposal, the best first: its page, its line, and itself."""
    layout = sample.layout
    assert layout is not None
    line = next((each for each in layout.lines if word in each.words), None)
    if line:
        # Only the default method gains from a run on the whole page. The others start with the line.
        # Such a run can give this word only if nobody has changed its ink (`mended`) or its text.
        word_is_unchanged = not word.mended and text in (None, word.text)
        if layout.is_finished and word_is_unchanged and recipe.method == DEFAULT_METHOD:
            yield _page_input(layout, line, follows_text=text is not None)
        line_without_text = RunInput("line", runs.bare_layout(layout, [line]))

        def recognise(other: PageWord) -> Segmentation | None:
            result = result_of(sample.whole_page, recipe, line_without_text).segmentation
            return crop_result(result, other.region, runs.corner_of(line_without_text))

        if text is None:
            yield line_without_text
        else:
            yield replace(line_without_text, text=_line_text(line, word, text, recognise))
    one_word_line = PageLine(polygon=(), baseline=(), words=(word,))
    yield RunInput("word", runs.bare_layout(layout, [one_word_line]), text=text or "")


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
    guiding_text = followed_text(layout, region, recipe, text)
    for run_input in _run_inputs(sample, recipe, word, guiding_text, result_of):
        result = result_of(sample.whole_page, recipe, run_input)
        packed = packed_part(result, run_input, layout, word, guiding_text)
        # Use the packed form, so that the proposal is exactly the same before and after it is stored.
        if packed and (segmentation := packed.segmentation(region)):
            run = ProposalRun(recipe.record(), run_input, (packed,))
            return WordResult(segmentation, packed, run, is_stored=False)
    raise AssertionError("the run on the word alone always gives a proposal")


def propose(sample: Sample, recipe: Recipe, text: str) -> WordResult:
    """Return a word's proposal. This may take as long as the word's page. Raises ArabsegError."""
    return _propose(sample, recipe, text, runs.result_of)


def known_proposal(sample: Sample, recipe: Recipe, text: str) -> WordResult | None:
    """Return what `propose` would, or None if that needs a run. Raises ArabsegError."""

    def from_cache(page: Sample, recipe: Recipe, run_input: RunInput) -> RunResult:
        if result := runs.known_result(page, recipe, run_input):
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
