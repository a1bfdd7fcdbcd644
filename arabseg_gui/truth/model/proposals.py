"""A page's proposals, with the runs that made them. docs/annotation-format.md describes their file.

They are never truth. So a file that cannot be read counts as empty, and what it held is computed again.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from typing import Annotated, Any, Literal, NamedTuple, Self

import msgspec
import numpy as np
from msgspec import Meta, Raw, Struct, structs

from arabseg_gui.core import messages
from arabseg_gui.core.cut import Cut
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation, Verdict
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.run_lengths import parse_runs

FORMAT = 1
_SPARE_WORDS = 100
"""Proposals are kept for at least this many removed words, since undo may bring those words back."""

_Message = str | tuple[str, str, str | None, dict[str, Any]]
"""As `messages.to_json` gives it."""
_Probability = Annotated[float, Meta(ge=0, le=1)]


class ProposalSource(NamedTuple):
    """Where a page's proposals are: in a file, or not yet written."""

    path: str = ""
    unsaved: bytes = b""


class RunInput(Struct, frozen=True, omit_defaults=True):
    """All that a method was given in one run, apart from its settings and the page's picture."""

    scope: Literal["picture", "lines", "line", "word"]
    """What the method runs on. "picture" is the page's pixels. The others are the ink of the words in
    `layout`, which is treated as a page ("lines"), as one line or as one word."""
    layout: Layout
    """With the scope "picture", it holds only the ignored boxes and any imported lines."""
    text: str = ""
    rows: tuple[bool, ...] = ()
    """For each line, whether the run includes it. Empty if all lines are included."""
    word_list: str = ""
    """The words of a form, if they were read in any order."""


class _Letters(Struct):
    owners: str
    """Pairs of a letter and a number of cells, which go through the word's ink column by column."""
    stroke_width: Annotated[float, Meta(gt=0, le=1e5)]
    cuts: tuple[Cut, ...]
    misfits: tuple[bool, ...]
    verdicts: list[tuple[Annotated[int, Meta(ge=1, le=30_000)], float, _Message, bool, str | None]]
    """Each begins with the number of letters that share it."""


class WordProposal(Struct, frozen=True, omit_defaults=True):
    """One word's proposal. All but its letters can be read without the word's ink."""

    ink: str
    """The `ink_key` of the word's region."""
    text: str | None
    """The word's text as the run had it, which may be empty. None if the run followed no text at all."""
    labels: tuple[str | None, ...]
    confidence: _Probability
    letters_hash: str
    letters: Raw
    seconds: float = 0.0
    """Its share of the run's CPU time."""
    misfit: bool = False
    suggestion: str | None = None
    slip: _Probability = 0.0
    packed_doubt: _Message = msgspec.field(default="", name="doubt")
    packed_warnings: tuple[_Message, ...] = msgspec.field(default=(), name="warnings")
    packed_line_warnings: tuple[_Message, ...] = msgspec.field(default=(), name="line_warnings")

    @classmethod
    def of(
        cls,
        region: Region,
        text: str | None,
        result: Segmentation,
        seconds: float = 0.0,
        line_warnings: Iterable[str] = (),
    ) -> Self:
        """Pack a segmentation for storage. `result` must have the same grid as `region`."""
        # Only the region's ink cells are stored. An ink cell that `result` calls paper is stored as noise.
        without_paper = np.where(result.owner == PAPER, NOISE, result.owner)
        owners = without_paper.T[region.mask().T]  # column by column, which gives the longest runs
        # Neighbouring letters with the same verdict share one entry, which begins with their number.
        verdicts = []
        for each, repeats in groupby(result.verdicts):
            count = len(list(repeats))
            verdicts.append((count, each.confidence, _packed(each.doubt), each.blamed, each.suggestion))
        # The hash must match the letters as they will be unpacked, so it is made from the stored cells.
        as_unpacked = replace(result, owner=_owner_grid(owners, region))
        letters = _Letters(
            owners=_as_runs(owners),
            stroke_width=result.stroke_width,
            cuts=result.cuts,
            misfits=result.misfits,
            verdicts=verdicts,
        )
        return cls(
            ink=ink_key(region),
            text=text,
            labels=tuple(None if label is None else str(label) for label in result.labels),
            confidence=min(1.0, max(0.0, float(result.confidence))),
            letters_hash=letters_hash(as_unpacked),
            letters=Raw(_encoder.encode(letters)),
            seconds=round(seconds, 5),
            misfit=bool(any(result.misfits)),
            suggestion=result.suggestion,
            slip=min(1.0, max(0.0, float(result.slip))),
            packed_doubt=_packed(result.doubt),
            packed_warnings=tuple(map(_packed, result.warnings)),
            packed_line_warnings=tuple(map(_packed, line_warnings)),
        )

    @property
    def doubt(self) -> str:
        return _unpacked(self.packed_doubt)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(_unpacked, self.packed_warnings))

    @property
    def line_warnings(self) -> tuple[str, ...]:
        """The warnings about the word's line, such as the words of the text that have no ink."""
        return tuple(map(_unpacked, self.packed_line_warnings))

    def segmentation(self, region: Region) -> Segmentation | None:
        """Unpack the stored letters onto the word's ink. Return None if they are damaged."""
        try:
            letters = _letters_decoder.decode(self.letters)
            owners, lengths = np.reshape(parse_runs(letters.owners), (-1, 2)).T
            runs_cover_the_ink = lengths.min() >= 1 and lengths.sum() == region.cell_count()
            if not runs_cover_the_ink:
                return None
            verdicts: list[Verdict] = []
            for count, confidence, doubt, blamed, suggestion in letters.verdicts:
                verdict = Verdict(confidence, _unpacked(doubt), blamed, suggestion, self.slip)
                verdicts += [verdict] * count
            result = Segmentation(
                _owner_grid(owners.repeat(lengths), region),
                step=region.step,
                size=region.size,
                stroke_width=letters.stroke_width,
                cuts=letters.cuts,
                labels=self.labels,
                warnings=self.warnings,
                misfits=letters.misfits,
                verdicts=tuple(verdicts),
            )
        except (msgspec.DecodeError, ValueError, TypeError):
            return None
        return result if letters_hash(result) == self.letters_hash else None


class ProposalRun(Struct, frozen=True):
    """One run of a method, and the proposals that were taken from it."""

    made_by: dict[str, Any]
    """The settings, the models' hashes and the release, as `Recipe.record` gives them."""
    given: RunInput
    words: tuple[WordProposal, ...]


class _ProposalFile(Struct):
    format: Annotated[int, Meta(ge=1, le=FORMAT)]
    runs: list[ProposalRun]


_encoder = msgspec.json.Encoder(enc_hook=lambda value: value.item())  # a method may give numpy's numbers
_letters_decoder = msgspec.json.Decoder(_Letters)
_file_decoder = msgspec.json.Decoder(_ProposalFile)


def ink_key(region: Region) -> str:
    """Return a short hash of a word's region. A stored proposal is matched to its word by this hash."""
    return region.digest[:16]


def letters_hash(segmentation: Segmentation) -> str:
    """Return a short hash of the letters' pixels and labels. Noise counts as paper."""
    owner = np.maximum(segmentation.owner, PAPER).astype("<i2")
    return hashlib.sha256(owner.tobytes() + json.dumps(segmentation.labels).encode()).hexdigest()[:12]


def _as_runs(owners: np.ndarray) -> str:
    """Write a row of owners as pairs of an owner and its number of cells."""
    starts = np.flatnonzero(np.diff(owners, prepend=PAPER))
    lengths = np.diff(starts, append=len(owners))
    pairs = np.column_stack([owners[starts], lengths])
    return " ".join(map(str, pairs.ravel().tolist()))


def _owner_grid(owners: np.ndarray, region: Region) -> np.ndarray:
    """Build the owner grid from `owners`, which has one value for each ink cell, column by column."""
    mask = region.mask()
    grid = np.full(mask.shape, PAPER, np.int16)
    grid.T[mask.T] = owners
    return grid


def _packed(message: str) -> _Message:
    """Convert a message to its stored form, from which it can still be translated."""
    data = messages.to_json(message)
    return data if isinstance(data, str) else tuple(data)


def _unpacked(packed: _Message) -> str:
    """Build a message from its stored form."""
    try:
        return messages.from_json(packed)
    except (TypeError, ValueError):  # the message's values are damaged, so show only its English text
        return packed[0]


def encode(runs: Iterable[ProposalRun]) -> bytes:
    return _encoder.encode(_ProposalFile(FORMAT, list(runs))) + b"\n"


def decode(data: bytes) -> list[ProposalRun]:
    """Return the runs in a file's content, the latest first. There are none if it cannot be read."""
    try:
        return _file_decoder.decode(data).runs if data else []
    except (msgspec.DecodeError, ValueError, RecursionError):
        return []


def merged(newer: bytes, older: bytes, layout: Layout | None) -> bytes:
    """Join the contents of two proposal files.

    If two proposals are for the same ink, text and settings, only the newer one stays.

    A spare proposal is one for a word that is no longer in `layout`. Only a limited number of those stay.
    """
    ink_keys_in_use = {ink_key(word.region) for word in layout.words()} if layout else set()
    spare_room = max(_SPARE_WORDS, len(ink_keys_in_use))
    kept_keys = set()
    runs = []
    for run in decode(newer) + decode(older):
        changed_parameters = run.made_by.get("changed")
        settings = _encoder.encode([run.made_by.get("method"), changed_parameters])
        words = []
        for word in run.words:
            key = (word.ink, word.text, settings)
            is_spare = word.ink not in ink_keys_in_use
            has_newer_proposal = key in kept_keys
            if has_newer_proposal or (is_spare and spare_room == 0):
                continue
            kept_keys.add(key)
            words.append(word)
            if is_spare:
                spare_room -= 1
        if words:
            runs.append(structs.replace(run, words=tuple(words)))
    return encode(runs)
