"""Finding a word's proposal among those that are stored with its page. Nothing here runs a method."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import msgspec

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.proposals import ProposalRun, ProposalSource, WordProposal, ink_key
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.storage import proposal_file


class Proposed(NamedTuple):
    """A word's proposal, and the run that it is from."""

    word: WordProposal
    run: ProposalRun


def followed_text(layout: Layout, region: Region, recipe: Recipe, text: str) -> str | None:
    """Return the text that guides a word's proposal, or None if its run uses no text at all.

    The result is "" for a word that has no text on a page that has one. Its run still uses the neighbours'
    texts.
    """
    if not recipe.use_text:
        return None
    if text:
        return text
    page_has_text = bool(layout.given_text) or any(word.text for word in layout.words())
    if not page_has_text:
        return None
    word = layout.word_with(region)
    return "" if word and not word.text else None


class ProposalReader:
    """Looks up the stored proposals of one recipe. Ask for a page's words together. Raises ArabsegError."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe.without_classifier()
        self._is_accepted_by_record: dict[bytes, bool] = {}
        self._source: ProposalSource | None = None
        self._by_ink_and_text: dict[tuple[str, str | None], Proposed] = {}

    def find(self, sample: Sample, text: str) -> Proposed | None:
        if sample.layout is None or sample.region is None or sample.proposals is None:
            return None
        return self._find(sample.proposals, sample.layout, sample.region, text)

    def find_all(
        self, dataset: DataSet, summaries: Iterable[Summary]
    ) -> Iterator[tuple[Summary, Proposed | None]]:
        """Yield each sample with its stored proposal, if it has one. It reads no image and no letters."""
        last_layout = None
        source = ProposalSource()
        for summary in summaries:
            word = dataset.pages.word(summary.name)
            layout = dataset.pages.layout(summary.name)
            if word is None or layout is None:
                yield summary, None
                continue
            if layout is not last_layout:
                last_layout = layout
                source = dataset.pages.proposals(summary.name)
            yield summary, self._find(source, layout, word.region, summary.given_text)

    def _find(self, source: ProposalSource, layout: Layout, region: Region, text: str) -> Proposed | None:
        """Look up a word's proposal. `source` says where the proposals of its page are stored.

        The last page's proposals stay in memory, so a page is read only once for a series of its words.
        """
        if source != self._source:
            self._source = source
            self._by_ink_and_text = {}
            for run in reversed(proposal_file.read(source)):  # a later run replaces an earlier one
                if self._accepts(run):
                    for word in run.words:
                        self._by_ink_and_text[word.ink, word.text] = Proposed(word, run)
        followed = followed_text(layout, region, self._recipe, text)
        return self._by_ink_and_text.get((ink_key(region), followed))

    def _accepts(self, run: ProposalRun) -> bool:
        """Say whether a stored run counts as made by this recipe."""
        key = msgspec.json.encode(run.made_by)
        if key not in self._is_accepted_by_record:
            self._is_accepted_by_record[key] = self._recipe.accepts_stored_run(run.made_by)
        return self._is_accepted_by_record[key]
