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
    """The results of the two networks for an image."""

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
        """For each letter, whether it stays in the result: it got ink, and is not marked as a scrap."""
        fragment_counts = np.bincount(self.shares.owner, minlength=len(self.letters) + 1)
        has_ink = fragment_counts[:-1] > 0  # the last count is for "no letter"
        is_scrap = np.array([letter.scrap for letter in self.letters])
        return np.asarray(has_ink & ~is_scrap)


def _with_better_centres(draft: Draft, bidder: LoadedBidder) -> Draft:
    """Run a quick auction, and move each letter to the centre of the fragments that it wins."""
    bids = auction.collect_bids(bidder.session, draft, reach=_FIRST_REACH)
    candidates, odds, _ = auction.candidate_tables(draft, bids)
    shares = auction.choose_owners(draft, candidates, odds)
    return draft.centred_on(shares.owner)


def share_out(image: WordImage, lines: Sequence[ReadLine], bidder: LoadedBidder) -> Outcome:
    """Share an image's ink among the letters that were read, and gather the evidence against each word.

    The ink is cut into fragments. Each letter scores the fragments near it, and these scores are its bids.
    The auction then chooses an owner for each fragment.
    """
    draft = draft_of(image, lines)
    letters = [letter for line in lines for letter in line.letters]
    if lines[0].output.is_line:
        # In a line, the reader's letter centres are often wrong. With better ones, fewer bids are needed.
        draft = _with_better_centres(draft, bidder)
        bids = auction.collect_bids(bidder.session, draft, reach=_SECOND_REACH)
    else:
        bids = auction.collect_bids(bidder.session, draft)
    candidates, odds, draft_probs = auction.candidate_tables(draft, bids)
    shares = auction.choose_owners(draft, candidates, odds)
    draft = draft.centred_on(shares.owner)

    winner_draft_probs = shares.of_winners(draft_probs)
    evidence, by_letter = doubt.evidence_of(draft, shares, winner_draft_probs, bids.own_ink_odds, letters)
    rivals = []
    if any(letter.has_text for letter in letters):
        if not bidder.can_check_texts:  # an older model gives no `label_odds`, so the shipped one is asked
            bids = auction.collect_bids(bidder.checker.session, draft)
        rivals = find_rivals(lines, draft, shares.owner, bids.label_odds)
    return Outcome(letters, draft, shares, evidence, by_letter, rivals)


def _cell_owners(draft: Draft, owner: np.ndarray) -> np.ndarray:
    """Turn `owner`, which has a letter for each fragment, into a letter for each cell of ink.

    As a rule, a cell gets its fragment's letter. At a join, where the fragments of two neighbouring letters
    touch, a cell goes to the other letter if the reader guessed so. This makes the border finer.
    """
    fragments = draft.fragments
    no_letter = len(draft.labels)
    auction_owners = owner[fragments.of_cell]
    reader_owners = draft.cell_owners
    if reader_owners is None:
        return np.asarray(auction_owners)
    # These have an entry for each pair of touching fragments.
    fragment, touched = fragments.directed_edges.T
    are_neighbours = np.abs(owner[fragment] - owner[touched]) == 1
    are_both_letters = np.maximum(owner[fragment], owner[touched]) < no_letter
    at_a_join = are_neighbours & are_both_letters

    letter_across_join = np.full(len(owner), no_letter)  # for each fragment
    letter_across_join[fragment[at_a_join]] = owner[touched[at_a_join]]
    crosses_join = reader_owners == letter_across_join[fragments.of_cell]
    refined_owners = np.where(crosses_join, reader_owners, auction_owners)
    all_owners_keep_ink = np.isin(owner, refined_owners).all()
    return np.asarray(refined_owners if all_owners_keep_ink else auction_owners)


def _owner_grid(image: WordImage, outcome: Outcome) -> np.ndarray:
    """Paint the letters that are kept into a grid of owners. All other ink is noise."""
    draft = outcome.draft
    count = int(outcome.kept.sum())
    # This table numbers the kept letters from 0. Other letters, and "no letter" at its end, become noise.
    new_index = np.full(len(outcome.letters) + 1, NOISE, np.int16)
    new_index[np.flatnonzero(outcome.kept)] = np.arange(count)
    owner = np.where(image.binary, np.int16(NOISE), np.int16(PAPER))
    cell_owners = _cell_owners(draft, outcome.shares.owner)
    owner.ravel()[draft.fragments.cells] = new_index[cell_owners]
    if draft.cell_owners is not None:
        # The reader's guesses were used. They are made cell by cell, so a border may be rough.
        for cut in range(count - 1):
            owner = with_clean_edge(owner, cut, image.stroke_width / image.step)
    return owner


def _verdicts(outcome: Outcome, bidder: LoadedBidder, has_text: bool) -> list[Verdict]:
    """Judge the words, and return the verdict of each letter that is kept."""
    word_of = outcome.draft.word_of
    weights = bidder.doubt["text" if has_text else "no text"]
    # A letter that is not kept gets no evidence, so that it is never blamed for its word's doubt.
    letter_evidence = np.where(outcome.kept[:, None], outcome.letter_evidence, 0)
    verdicts = doubt.letter_verdicts(outcome.evidence, letter_evidence, word_of, weights)
    # If a text was given, compare each of its words with other spellings.
    checks = [check_word(word, bidder.checker.doubt[CHECK]) for word in outcome.rivals]
    verdicts = doubt.with_checks(verdicts, checks, outcome.draft.labels, word_of)
    verdicts = doubt.with_missing_words(verdicts, outcome.letters, word_of)
    return list(compress(verdicts, outcome.kept))


def _cuts(image: WordImage, outcome: Outcome, owner: np.ndarray, verdicts: Sequence[Verdict]) -> list[Cut]:
    """Find the cuts between the letters that are kept, with their confidences and the spaces."""
    draft = outcome.draft
    kept = outcome.kept
    letter_counts = [len(line) for line in draft.lines]
    line_of_letter = np.repeat(np.arange(len(draft.lines)), letter_counts)
    line_ends = np.flatnonzero(np.diff(line_of_letter[kept])).tolist()  # the letters that a new line follows
    cuts = cuts_between(owner, len(verdicts), image.step, image.stroke_width, line_ends=line_ends)
    # Cut i follows letter i, so a letter's confidence is also the confidence of the cut after it.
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
    if any(letter.has_text for letter in outcome.letters):
        shortened_words = word_of[~kept]  # a word that lost a letter no longer fits its text
        misfits |= np.isin(word_of, shortened_words)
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
