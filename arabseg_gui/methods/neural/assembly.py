"""From the lines as they were read to a segmentation of the whole image."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from arabseg_gui.core.boundaries import cuts_between, with_clean_edge
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.neural import auction, doubt
from arabseg_gui.methods.neural.checking import check_word
from arabseg_gui.methods.neural.draft import Draft, ReadLine, draft_of
from arabseg_gui.methods.neural.inference import CHECK, LoadedBidder
from arabseg_gui.methods.neural.reading import ReadLetter
from arabseg_gui.methods.neural.rival_evidence import WordRivals, find_rivals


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
    """Of the words that were taken from a text."""

    @cached_property
    def kept(self) -> np.ndarray:
        """For each letter, whether it got any ink and is no scrap."""
        inked = np.bincount(self.shares.owner, minlength=len(self.letters) + 1)[:-1] > 0
        return np.asarray(inked & ~np.array([letter.scrap for letter in self.letters]))


def share_out(image: WordImage, lines: Sequence[ReadLine], bidder: LoadedBidder) -> Outcome:
    draft = draft_of(image, lines)
    letters = [letter for line in lines for letter in line.letters]
    # In running writing the draft's centres are often off, and those of a first auction are better.
    for _ in range(2 if lines[0].output.running else 1):
        bids = auction.collect_bids(bidder.session, draft)
        owners, odds, believed = auction.weigh(draft, bids)
        shares = auction.settle(draft, owners, odds)
        draft = draft.centred_on(shares.owner)
    evidence, by_letter = doubt.evidence_of(draft, shares, shares.won(believed), bids.right, letters)
    rivals = []
    if any(letter.shortfall is not None for letter in letters):
        if bidder.checker is not bidder:
            bids = auction.collect_bids(bidder.checker.session, draft)
        rivals = find_rivals(lines, draft, shares.owner, bidder.checker.session, bids.named)
    return Outcome(letters, draft, shares, evidence, by_letter, rivals)


def _cell_owners(draft: Draft, owner: np.ndarray) -> np.ndarray:
    """Give each cell its owner. Where two fragments meet at a join, the reader places the border."""
    fragments = draft.fragments
    count = len(draft.labels)
    won = owner[fragments.of_cell]
    if draft.cell_owners is None:
        return np.asarray(won)
    own, other = np.concatenate([fragments.edges, fragments.edges[:, ::-1]]).T
    at_a_join = (np.abs(owner[own] - owner[other]) == 1) & (np.maximum(owner[own], owner[other]) < count)
    across = np.full(len(owner), count)
    across[own[at_a_join]] = owner[other[at_a_join]]
    refined = np.where(draft.cell_owners == across[fragments.of_cell], draft.cell_owners, won)
    return np.asarray(refined if np.isin(owner, refined).all() else won)


def segmentation_of(
    image: WordImage, outcome: Outcome, bidder: LoadedBidder, kind_of_doubt: str, has_text: bool
) -> Segmentation:
    """Make a segmentation of the letters that got ink. A word that lost a letter no longer fits its text."""
    draft = outcome.draft
    kept = outcome.kept
    fragments = outcome.draft.fragments
    index = np.append(np.where(kept, np.cumsum(kept) - 1, NOISE), NOISE).astype(np.int16)
    owner = np.where(image.binary, np.int16(NOISE), np.int16(PAPER))
    owner.ravel()[fragments.cells] = index[_cell_owners(draft, outcome.shares.owner)]
    if draft.cell_owners is not None:
        # The reader decides cell by cell, so its edge between two letters may be ragged.
        for cut in range(int(kept.sum()) - 1):
            owner = with_clean_edge(owner, cut, image.stroke_width / image.step)
    word_of = np.cumsum(draft.ends) - draft.ends
    line_of = np.repeat(np.arange(len(draft.lines)), [*map(len, draft.lines)])[kept]
    short = np.isin(word_of, word_of[~kept])[kept] & has_text
    words = word_of[kept].tolist()
    letters = [letter for letter, inked in zip(outcome.letters, kept, strict=True) if inked]
    verdicts = doubt.letter_verdicts(
        outcome.evidence, outcome.letter_evidence * kept[:, None], word_of, bidder.doubt[kind_of_doubt]
    )
    checks = [check_word(word, bidder.checker.doubt[CHECK]) for word in outcome.rivals]
    verdicts = doubt.with_checks(verdicts, checks, draft.labels, word_of)
    verdicts = doubt.with_missing_words(verdicts, outcome.letters, word_of)
    verdicts = [verdict for verdict, inked in zip(verdicts, kept, strict=True) if inked]
    sure = doubt.clean_cuts(draft, outcome.shares)[kept] * [letter.confidence for letter in letters]
    # A word that needs no correction has no wrong cut, so a cut is at least as sure as its word.
    sure = np.maximum(sure, [verdict.confidence for verdict in verdicts])
    line_ends = np.flatnonzero(np.diff(line_of)).tolist()
    cuts = cuts_between(owner, len(letters), image.step, image.stroke_width, line_ends=line_ends)
    return Segmentation(
        owner,
        image.step,
        image.size,
        image.stroke_width,
        tuple(
            replace(cut, confidence=round(float(sure[at]), 4), space=words[at] != words[at + 1])
            for at, cut in enumerate(cuts)
        ),
        tuple(letter.label for letter in letters),
        misfits=tuple(letter.misfit or lost for letter, lost in zip(letters, short.tolist(), strict=True)),
        verdicts=tuple(verdicts),
    )
