"""An audit's verdicts as steps that can be undone, and the judged words that are ready to confirm."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from arabseg_gui.batch.found import Found, as_opened
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.alphabet import bare, has_latin, spells
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.evaluation import audit_file
from arabseg_gui.evaluation.audit import judge
from arabseg_gui.evaluation.audit_file import Audit, DrawnWord, Reason
from arabseg_gui.evaluation.audit_words import is_waiting
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.proposals import letters_hash

_WORDS_TO_IDENTIFY_DRAW = 20


@dataclass(frozen=True)
class VerdictChange:
    """The verdicts that an undo or a redo restores for some words. The undo history holds it."""

    dataset: DataSet
    name: str
    """The present name of the first of those words."""
    first_words: list[DrawnWord]
    """The first words of the audit's random order. If they differ later, the sample was drawn again."""
    verdicts: dict[str, bool | None]
    reasons: dict[str, Reason]

    @classmethod
    def back_to(cls, dataset: DataSet, audit: Audit, name: str, drawn_names: list[str]) -> "VerdictChange":
        """Return the change that brings back the verdicts that these words have in `audit`."""
        return cls(
            dataset=dataset,
            name=name,
            first_words=audit.words[:_WORDS_TO_IDENTIFY_DRAW],
            verdicts={each: audit.verdicts.get(each) for each in drawn_names},
            reasons={each: audit.reasons[each] for each in drawn_names if each in audit.reasons},
        )

    def reverse(self) -> "VerdictChange | None":
        """Restore these verdicts, and return the change that undoes this. Return None if that fails."""
        try:
            audit = audit_file.load(self.dataset)
            if audit is None or audit.words[:_WORDS_TO_IDENTIFY_DRAW] != self.first_words:
                return None
            judge(self.dataset, audit, self.verdicts, self.reasons)
        except ArabsegError:
            return None
        return self.back_to(self.dataset, audit, self.name, list(self.verdicts))


class ReadyWords(NamedTuple):
    """The judged words that can be confirmed, and how many others cannot."""

    letters: dict[str, Found]
    """The letters to confirm, by the word's present name."""
    left_out: int
    """The number of words that are left out although nobody judged them wrong or set them aside."""

    def about_left_out(self) -> str:
        if not self.left_out:
            return ""
        return Message(
            "Left out, because they have changed or their letters do not fit their text: {number}.",
            number=self.left_out,
        )


def _is_right_or_fixed(audit: Audit, index: int, word: Summary, found: Found) -> bool:
    """Say whether the letters that a sampled word has now were judged right, or are a person's fix."""
    drawn = audit.words[index]
    if word.given_text and not spells(found.segmentation.labels, word.given_text):
        return False
    if found.proposed and has_latin(word.given_text):  # no method can cut Latin letters
        return False
    has_the_judged_letters = letters_hash(found.segmentation) == drawn.proposal_hash
    if has_the_judged_letters:
        return audit.verdicts[drawn.name]
    if found.proposed:  # nobody has judged this new proposal
        return False
    # A person has edited the letters. That is a fix, unless the fault was in the text and that is unchanged.
    if audit.reasons.get(drawn.name) == "text":
        return bare(word.given_text) != audit.spelling(index)
    return True


def ready_to_confirm(
    dataset: DataSet, audit: Audit, names: Mapping[str, str], recipe: Recipe, task: Task = UNWATCHED
) -> ReadyWords:
    """Return the letters of the unconfirmed words that were judged right, or that a person has fixed.

    `names` maps each word's name at the draw to its present name. The result also counts the words that
    cannot be confirmed although nobody judged them wrong, for example because they have changed.
    """
    ready_words = {}
    left_out = 0
    for index, drawn_word in enumerate(audit.sample):
        task.report(index, len(audit.sample))
        if drawn_word.name not in audit.verdicts:
            continue
        was_judged_wrong = not audit.verdicts[drawn_word.name] and not audit.was_never_judged(drawn_word.name)
        if drawn_word.name not in names:  # the word is gone
            if not was_judged_wrong:
                left_out += 1
            continue
        try:
            word = dataset.summary(names[drawn_word.name])
            if not is_waiting(dataset, word):
                continue
            found = as_opened(dataset, word.name, recipe)
        except ArabsegError:
            continue
        if _is_right_or_fixed(audit, index, word, found):
            ready_words[word.name] = found
        elif not was_judged_wrong:
            left_out += 1
    return ReadyWords(ready_words, left_out)
