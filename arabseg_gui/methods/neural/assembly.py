"""From the lines as they were read to a segmentation of the whole image."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from arabseg_gui.core.boundaries import cuts_between, with_clean_edge
from arabseg_gui.core.cut import Cut
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation, Verdict
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.neural import auction, doubt
from arabseg_gui.methods.neural.checking import check_word
from arabseg_gui.methods.neural.draft import Draft, ReadLine, draft_of
from arabseg_gui.methods.neural.inference import CHECK, LoadedBidder
from arabseg_gui.methods.neural.reading import ReadLetter
from arabseg_gui.methods.neural.rival_evidence import WordRivals, find_rivals

# How many fragments a letter of a line bids for. More takes longer, and does not help on real lines.
_FIRST_REACH = 28
_SECOND_REACH = 44


@dataclass(frozen=True)
class Outcome:
    """What the two networks made of an image."""

    letters: list[ReadLetter]
    draft: Draft
    shares: auction.Shares
    evidence: np.ndarray
    """Words x `doubt.EVIDENCE`."""
    letter_evidence: np.ndarray
    """Letters x `doubt.EVIDENCE`."""
    rivals: list[WordRivals]
    """Other possible spellings of the words that were taken from a text."""

    @cached_property
    def kept(self) -> np.ndarray:
        """For each letter, whether it got any ink and is no scrap."""
        has_ink = np.bincount(self.shares.owner, minlength=len(self.letters) + 1)[:-1] > 0
        return np.asarray(has_ink & ~np.array([letter.scrap for letter in self.letters]))


def share_out(image: WordImage, lines: Sequence[ReadLine], bidder: LoadedBidder) -> Outcome:
    """Share an image's ink among the letters that were read, and gather the evidence against each word."""
    draft = draft_of(image, lines)
    letters = [letter for line in lines for letter in line.letters]
    if lines[0].output.running:
        # Here the draft's centres are often off. A first auction finds better ones, and needs less reach.
        rough_bids = auction.collect_bids(bidder.session, draft, reach=_FIRST_REACH)
        owners, odds, _ = auction.weigh(draft, rough_bids)
        draft = draft.centred_on(auction.settle(draft, owners, odds).owner)
        bids = auction.collect_bids(bidder.session, draft, reach=_SECOND_REACH)
    else:
        bids = auction.collect_bids(bidder.session, draft)
    owners, odds, draft_probs = auction.weigh(draft, bids)
    shares = auction.settle(draft, owners, odds)
    draft = draft.centred_on(shares.owner)
    evidence, by_letter = doubt.evidence_of(draft, shares, shares.won(draft_probs), bids.right, letters)
    rivals = []
    if any(letter.shortfall is not None for letter in letters):
        if bidder.checker is not bidder:
            bids = auction.collect_bids(bidder.checker.session, draft)
        rivals = find_rivals(lines, draft, shares.owner, bids.named)
    return Outcome(letters, draft, shares, evidence, by_letter, rivals)


def _cell_owners(draft: Draft, owner: np.ndarray) -> np.ndarray:
    """Turn `owner`, which has a letter for each fragment, into a letter for each cell.

    Where the fragments of two neighbouring letters touch, the reader's guess for each cell sets the border.
    """
    fragments = draft.fragments
    count = len(draft.labels)
    auction_owners = owner[fragments.of_cell]
    if draft.cell_owners is None:
        return np.asarray(auction_owners)
    own, other = fragments.directed_edges.T
    at_a_join = (np.abs(owner[own] - owner[other]) == 1) & (np.maximum(owner[own], owner[other]) < count)
    letter_across_join = np.full(len(owner), count)
    letter_across_join[own[at_a_join]] = owner[other[at_a_join]]
    refined_owners = np.where(
        draft.cell_owners == letter_across_join[fragments.of_cell], draft.cell_owners, auction_owners
    )
    all_keep_ink = np.isin(owner, refined_owners).all()
    return np.asarray(refined_owners if all_keep_ink else auction_owners)


def _owner_grid(image: WordImage, outcome: Outcome) -> np.ndarray:
    """Paint the letters that are kept into a grid of owners. All other ink is noise."""
    draft = outcome.draft
    count = int(outcome.kept.sum())
    new_index = np.full(len(outcome.letters) + 1, NOISE, np.int16)
    new_index[np.flatnonzero(outcome.kept)] = np.arange(count)
    owner = np.where(image.binary, np.int16(NOISE), np.int16(PAPER))
    owner.ravel()[draft.fragments.cells] = new_index[_cell_owners(draft, outcome.shares.owner)]
    if draft.cell_owners is not None:
        # The reader decides cell by cell, so its edge between two letters may be ragged.
        for cut in range(count - 1):
            owner = with_clean_edge(owner, cut, image.stroke_width / image.step)
    return owner


def _verdicts(outcome: Outcome, bidder: LoadedBidder, has_text: bool) -> list[Verdict]:
    """Judge the words, and return the verdict of each letter that is kept."""
    word_of = outcome.draft.word_of
    weights = bidder.doubt["text" if has_text else "no text"]
    letter_evidence = np.where(outcome.kept[:, None], outcome.letter_evidence, 0)
    verdicts = doubt.letter_verdicts(outcome.evidence, letter_evidence, word_of, weights)
    checks = [check_word(word, bidder.checker.doubt[CHECK]) for word in outcome.rivals]
    verdicts = doubt.with_checks(verdicts, checks, outcome.draft.labels, word_of)
    verdicts = doubt.with_missing_words(verdicts, outcome.letters, word_of)
    return list(compress(verdicts, outcome.kept))


def _cuts(image: WordImage, outcome: Outcome, owner: np.ndarray, verdicts: Sequence[Verdict]) -> list[Cut]:
    """Find the cuts between the letters that are kept, with their confidences and the spaces."""
    draft = outcome.draft
    kept = outcome.kept
    line_of = np.repeat(np.arange(len(draft.lines)), [len(line) for line in draft.lines])[kept]
    line_ends = np.flatnonzero(np.diff(line_of)).tolist()
    cuts = cuts_between(owner, len(verdicts), image.step, image.stroke_width, line_ends=line_ends)
    reading_confidences = np.array([letter.confidence for letter in outcome.letters])
    confidences = (doubt.clean_cuts(draft, outcome.shares) * reading_confidences)[kept]
    # A word that needs no correction has no wrong cut, so a cut is at least as sure as its word.
    confidences = np.maximum(confidences, [verdict.confidence for verdict in verdicts]).tolist()
    words = draft.word_of[kept].tolist()
    return [
        replace(cut, confidence=round(confidences[index], 4), space=words[index] != words[index + 1])
        for index, cut in enumerate(cuts)
    ]


def segmentation_of(image: WordImage, outcome: Outcome, bidder: LoadedBidder, has_text: bool) -> Segmentation:
    """Make a segmentation of the letters that got ink."""
    kept = outcome.kept
    word_of = outcome.draft.word_of
    owner = _owner_grid(image, outcome)
    verdicts = _verdicts(outcome, bidder, has_text)
    misfits = np.array([letter.misfit for letter in outcome.letters])
    if any(letter.shortfall is not None for letter in outcome.letters):
        misfits |= np.isin(word_of, word_of[~kept])  # a word that lost a letter no longer fits its text
    return Segmentation(
        owner=owner,
        step=image.step,
        size=image.size,
        stroke_width=image.stroke_width,
        cuts=tuple(_cuts(image, outcome, owner, verdicts)),
        labels=tuple(compress(outcome.draft.labels, kept)),
        misfits=tuple(misfits[kept].tolist()),
        verdicts=tuple(verdicts),
    )
