"""Where two annotators differ on one word, how to take the other's side, and what has been settled."""

import contextlib
import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from platformdirs import user_data_path

from arabseg_gui.core import editing
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import write_atomically
from arabseg_gui.core.segmentation import NOISE, Segmentation
from arabseg_gui.evaluation.agreement import Difference
from arabseg_gui.evaluation.cut_matching import CutMatch, CutOutcome, match_cuts
from arabseg_gui.evaluation.ink import CutGeometry, on_grid_of
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.toolkit.i18n import tr

_SAME_LETTER_IOU = 0.5


@dataclass(frozen=True)
class Label:
    """A letter that both have labelled, differently."""

    letter: int
    ours: str
    theirs: str


Dispute = CutOutcome | Label
"""Their cuts are scored against ours. So "missed" is a cut that only we have, and "extra" only they."""


def _their_labels(match: CutMatch, theirs: Segmentation) -> list[str | None]:
    """Return their label for each of our letters, or None where they have no such letter."""
    labels: list[str | None] = []
    for partner, iou in zip(match.partners, match.ious, strict=True):
        if partner is not None and iou >= _SAME_LETTER_IOU:
            labels.append(theirs.labels[partner])
        else:
            labels.append(None)
    return labels


def find(ours: Segmentation, theirs: Segmentation, tolerance: float) -> list[Dispute]:
    """List the cuts and dots on which two segmentations differ, and then the labels."""
    match = match_cuts(ours, theirs, tolerance)
    disputes: list[Dispute] = list(match.errors)
    for letter, their_label in enumerate(_their_labels(match, theirs)):
        our_label = ours.labels[letter]
        if our_label and their_label and our_label != their_label:
            disputes.append(Label(letter, our_label, their_label))
    return disputes


def _mask_of(ours: Segmentation, stray: CutOutcome) -> np.ndarray:
    """Return the pixels of a disputed dot or mark, on the grid of `ours.owner`."""
    assert stray.box is not None
    x0, y0, x1, y1 = (edge // ours.step for edge in stray.box)
    our_letter = stray.letters[0] if stray.letters else NOISE
    mark = np.zeros(ours.owner.shape, bool)
    mark[y0:y1, x0:x1] = ours.owner[y0:y1, x0:x1] == our_letter
    mark[CutGeometry(ours).body] = False
    return mark


def _commonest(letters: np.ndarray) -> int:
    return int(np.bincount(letters).argmax())


def _give_as_they_do(ours: Segmentation, theirs: Segmentation, stray: CutOutcome) -> Segmentation:
    """Give a disputed dot to the letter that they gave it to, or make it noise if they gave it to none."""
    mark = _mask_of(ours, stray)
    their_owner = on_grid_of(ours, theirs)
    their_letters = their_owner[mark & (their_owner >= 0)]
    if not len(their_letters):
        return editing.give(ours, mark, NOISE)
    # The two sides may number their letters differently. So find our letter that has the same other ink.
    rest_of_letter = (their_owner == _commonest(their_letters)) & ~mark
    our_letters = ours.owner[rest_of_letter & (ours.owner >= 0)]
    if not len(our_letters):
        return editing.give(ours, mark, NOISE)
    return editing.give(ours, mark, _commonest(our_letters))


def concede(ours: Segmentation, theirs: Segmentation, dispute: Dispute) -> Segmentation:
    """Return our segmentation with one dispute settled their way. Raises EditError."""
    if isinstance(dispute, Label):
        return editing.set_label(ours, dispute.letter, dispute.theirs)
    if dispute.kind == "stray":
        return _give_as_they_do(ours, theirs, dispute)
    segmentation = ours
    if dispute.true_cut is not None:
        segmentation = editing.delete_cut(segmentation, dispute.true_cut)
    if dispute.found_cut is not None:
        segmentation = editing.add_cut(segmentation, theirs.cuts[dispute.found_cut])
    if len(segmentation.labels) == len(ours.labels):
        return segmentation.with_labels(ours.labels)
    # Letters that were split or merged have lost their labels, and take the other side's.
    their_labels = _their_labels(match_cuts(segmentation, theirs), theirs)
    labels = [own or other for own, other in zip(segmentation.labels, their_labels, strict=True)]
    return segmentation.with_labels(labels)


def describe(dispute: Dispute, ours: Segmentation) -> str:
    if isinstance(dispute, Label):
        return tr(
            "Letter {n} is {ours} here and {theirs} there",
            n=dispute.letter + 1,
            ours=dispute.ours,
            theirs=dispute.theirs,
        )
    letters = " ".join(ours.labels[index] or str(index + 1) for index in dispute.letters)
    if dispute.kind == "stray":
        return tr("The folders differ on a dot or mark of {letters}", letters=letters or "–")
    if dispute.kind == "extra":
        return tr("Only the other folder cuts inside {letters}", letters=letters)
    if dispute.kind == "missed":
        return tr("Only this folder cuts between {letters}", letters=letters)
    return tr(
        "The cuts between {letters} are {distance:.1f} stroke widths apart",
        letters=letters,
        distance=dispute.distance,
    )


class Kept:
    """The differences that were settled by keeping our side.

    Such a decision changes neither folder, so it is stored in the user's data folder, as a digest of both
    annotations. It holds until one of them changes.
    """

    def __init__(self, ours: DataSet, theirs: DataSet) -> None:
        self._folders = ours, theirs
        name = hashlib.sha256(bytes(ours.root)).hexdigest()[:24]
        self._file = user_data_path("arabseg-gui", appauthor=False) / "settled" / name
        self._digests: dict[str, str] = {}
        """For each word, the digest of both annotations when they were last looked at."""

    def look_at(self, difference: Difference) -> None:
        """Note the digest of a difference's two annotations as they are now."""
        digest = hashlib.sha256()
        for folder, names in zip(self._folders, difference.pair, strict=True):
            for name in names:
                with contextlib.suppress(OSError):
                    digest.update(folder.annotation_path(name).read_bytes())
        self._digests[difference.name] = digest.hexdigest()[:24]

    def names(self) -> set[str]:
        """Return the words, among those looked at, on which our side is kept."""
        stored = _read_digests(self._file)
        return {name for name, digest in self._digests.items() if digest in stored}

    def keep(self, difference: Difference) -> "KeptSide":
        """Record that our side of a difference is kept, and return that decision. Raises ArabsegError."""
        self.look_at(difference)
        not_kept = KeptSide(difference.name, self._file, self._digests[difference.name], kept=False)
        return not_kept.reverse()


@dataclass(frozen=True)
class KeptSide:
    """The decision to keep our side of one difference, or not to, as a change in the undo history."""

    name: str
    file: Path
    digest: str
    kept: bool

    def reverse(self) -> "KeptSide":
        """Store the opposite decision, and return it. Raises ArabsegError."""
        digests = _read_digests(self.file)
        if self.kept:
            digests.discard(self.digest)
        else:
            digests.add(self.digest)
        try:
            self.file.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self.file, "\n".join(digests).encode(), durable=False)
        except OSError as error:
            raise ArabsegError(
                tr("{path} cannot be saved: {cause}", path=self.file, cause=error.strerror)
            ) from error
        return replace(self, kept=not self.kept)


def _read_digests(file: Path) -> set[str]:
    try:
        return set(file.read_text(encoding="ascii", errors="replace").split())
    except OSError:
        return set()
