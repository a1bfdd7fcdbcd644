"""The trace behind a word's proposal. The run is repeated, and is used only if it gives the same result."""

from dataclasses import replace

from arabseg_gui.batch import runs
from arabseg_gui.batch.cropping import crop_trace, on_own_line
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.word_proposals import part_of, propose
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.truth.model.layout import PageWord
from arabseg_gui.truth.model.proposals import RunInput, letters_hash
from arabseg_gui.truth.model.sample import Sample

_LINE_STAGES = ("Lines", "Straightened")
_ROUNDING = 0.001  # another processor gives slightly different numbers

_latest: dict[str, tuple[Segmentation, Trace]] = {}
"""The last traced run, cached for the other words in it. A page's trace takes about 60 MB."""


def _run_with_trace(page: Sample, recipe: Recipe, given: RunInput) -> tuple[Segmentation, Trace]:
    key = runs.key_of_run(page, recipe, given)
    if key not in _latest:
        _latest.clear()
        trace = Trace()
        result = runs.run(recipe, runs.image_of(page, recipe, given), given, trace)
        _latest[key] = result.segmentation, trace
    return _latest[key]


def _is_same(one: Segmentation, other: Segmentation) -> bool:
    if letters_hash(one) != letters_hash(other) or abs(one.confidence - other.confidence) > _ROUNDING:
        return False
    return [cut.points for cut in one.cuts] == [cut.points for cut in other.cuts]


def explain(sample: Sample, recipe: Recipe, text: str) -> Trace | None:
    """Return a word's part of the trace of the run that made its proposal. Raises ArabsegError.

    It is None if the run cannot be repeated, as after an upgrade that has changed the model.
    """
    assert sample.layout is not None and sample.region is not None
    region = sample.region
    recipe = recipe.without_classifier()
    proposal = propose(sample, recipe, text)
    if not recipe.has_models_of(proposal.run.made_by):
        return None
    run_input = proposal.run.given
    result, full_trace = _run_with_trace(sample.whole_page, recipe, run_input)
    word_text = proposal.word.text or ""
    # With `misfit`, `part_of` returns the letters even if they do not spell the text.
    part = part_of(result, run_input, PageWord(region, text=word_text, misfit=True), word_text)
    if part is None or not _is_same(part, proposal.segmentation):
        return None
    if run_input.scope == "word":
        return full_trace
    # The run was on a line or a page. Show the word's own preprocessing stages in place of that run's,
    # and crop the rest of the trace to the word.
    word_stages = sample.image(settings=recipe.image_settings()).stages()
    skipped_names = {*_LINE_STAGES, *(stage.name for stage in word_stages)}
    full_trace = replace(
        full_trace, stages=[stage for stage in full_trace.stages if stage.name not in skipped_names]
    )
    trace = crop_trace(full_trace, region, runs.corner_of(run_input))
    if result.lines:
        trace = on_own_line(trace, region, part)
    return replace(trace, stages=word_stages + trace.stages)
