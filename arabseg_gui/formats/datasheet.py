"""The datasheet that goes with an export of machine-labelled words."""

import html
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from arabseg_gui import __version__
from arabseg_gui.core.alphabet import plain_class
from arabseg_gui.core.files import readable_name
from arabseg_gui.formats.common import word_table
from arabseg_gui.formats.common.export_items import ExportWord
from arabseg_gui.formats.common.records import MACHINE_LABELLED, UNLABELLED
from arabseg_gui.formats.machine_labels import ProposalChoice
from arabseg_gui.truth.model.sample_name import page_of

_BY_PERSON = "confirmed by a person"
_BY_IMPORT = "confirmed by an import"
_ORIGINS = (_BY_PERSON, _BY_IMPORT, MACHINE_LABELLED)
_ABOUT_TWO_BOUNDS = (
    "The limit is about all the words that the audit accepted. The last bound is only about the "
    "machine-labelled words of this export, so quote that one. It can be above the limit, because it assumes "
    "that every error which the audit did not find is in these words."
)


def _escaped(text: str) -> str:
    """Keep a name or a label from being read as Markdown or HTML."""
    one_line = " ".join(readable_name(text).split())
    # Put a backslash before each of Markdown's signs, and before the colon of "://", which makes a link.
    return re.sub(r"[\\`*_\[\]|~$#]|:(?=//)", r"\\\g<0>", html.escape(one_line, quote=False))


def _table(header: tuple[str, ...], rows: Iterable[tuple[object, ...]]) -> str:
    rule = ("---",) * len(header)
    lines = []
    for row in (header, rule, *rows):
        cells = " | ".join(map(str, row))
        lines.append(f"| {cells} |")
    return "\n".join(lines)


def _origin(word: ExportWord) -> str:
    if word.proposal:
        return MACHINE_LABELLED
    annotation = word.annotation
    if annotation and annotation.imported_from and not annotation.by_hand:
        return _BY_IMPORT
    return _BY_PERSON


class Datasheet:
    """The counts of all that an export has written."""

    def __init__(self, title: str, format_name: str, choice: ProposalChoice) -> None:
        self._title = title
        self._format = format_name
        self._choice = choice
        self._word_counts = Counter[str]()
        self._letter_counts = Counter[tuple[str, str]]()
        self._with_text_count = 0
        self._written_names: set[str] = set()
        """The names of the written words, and of their pages."""
        self.machine_labelled: list[str] = []
        """The names of the machine-labelled words."""

    def count(self, word: ExportWord) -> None:
        origin = _origin(word)
        self._written_names.update([word.name, page_of(word.name)])
        self._word_counts[origin] += 1
        self._letter_counts.update((label or UNLABELLED, origin) for label in word.letters.labels)
        if word.proposal:
            self.machine_labelled.append(word.name)
            if word.text and self._choice.recipe.use_text:
                self._with_text_count += 1

    def _origin_table(self) -> str:
        rows = []
        for origin in _ORIGINS:
            letters = sum(
                count for (_, letter_origin), count in self._letter_counts.items() if letter_origin == origin
            )
            rows.append((origin, self._word_counts[origin], letters))
        return _table(("origin", "words", "letters"), rows)

    def _model_paragraphs(self, models: Iterable[tuple[str, str]]) -> list[str]:
        """Describe the method, the choice of words, and the `models`, each given as a name and a hash."""
        recipe = self._choice.recipe
        if (
            self.machine_labelled and not self._with_text_count
        ):  # no proposal used a text, so do not claim one
            recipe = recipe.with_text(False)
        without_text = len(self.machine_labelled) - self._with_text_count
        selection_rule = f"Least confidence: {self._choice.min_confidence:g}."
        if self._choice.accepted_only:
            selection_rule = "Only the proposals that the audit accepted were written."
        return [
            _escaped(f"{recipe.title}: {', '.join(recipe.conditions())}."),
            f"Machine-labelled words with a given text: {self._with_text_count}. With none: {without_text}.",
            selection_rule,
            *(f"- {_escaped(name)}, SHA-256 {_escaped(sha256)}" for name, sha256 in sorted(models)),
        ]

    def _letter_table(self) -> str:
        rows = []
        for label in sorted({label for label, _ in self._letter_counts}):
            counts = [self._letter_counts[label, origin] for origin in _ORIGINS]
            rows.append((_escaped(label), *counts, _escaped(plain_class(label))))
        return _table(("letter", *_ORIGINS, "plain class"), rows)

    def _audit_paragraphs(self, judging: Sequence[str], result: Sequence[str]) -> list[str]:
        paragraphs = [_escaped(sentence) for sentence in judging]
        if result:
            paragraphs.append("\n".join(f"- {_escaped(sentence)}" for sentence in result))
        if not self.machine_labelled:
            paragraphs.append("No machine-labelled word was written.")
        elif self._choice.accepted_only:
            paragraphs.append(_ABOUT_TWO_BOUNDS)
        return paragraphs

    def _text_paragraphs(self, disputed_texts: Collection[str]) -> list[str]:
        """List the written words and images whose text is not the one in the data set's files."""
        names = sorted(self._written_names.intersection(disputed_texts))
        if not names:
            return []
        return [
            "## Texts",
            "These are written with the text that they have in the app. "
            "It disagrees with the transcriptions in the data set's own files.",
            "\n".join(f"- {_escaped(name)}" for name in names),
        ]

    def text(
        self,
        *,
        judging: Sequence[str],
        audit_result: Sequence[str],
        split: Sequence[str],
        models: Iterable[tuple[str, str]],
        disputed_texts: Collection[str],
    ) -> str:
        """Write the datasheet.

        The first three arguments are sentences: on what the audit judged, on its result, and on the split.
        `models` has each model's name and hash. `disputed_texts` names the words and pages whose text
        disagrees with the data set's files.
        """
        parts = [
            f"# Datasheet of {_escaped(self._title)}",
            f"Exported as `{self._format}` by arabseg-gui {__version__}.",
            "Machine-labelled words are a method's proposals, and are not ground truth. "
            f"`{word_table.file_name(self._format)}` lists them. "
            "One without a confidence was edited or imported, but never confirmed.",
            "## Origin",
            self._origin_table(),
            "## Model",
            *self._model_paragraphs(models),
            "## Audit",
            *self._audit_paragraphs(judging, audit_result),
            *self._text_paragraphs(disputed_texts),
        ]
        if split:
            parts += ["## Split", " ".join(split)]
        parts += [
            "## Letters",
            "A letter is spelt as its text has it. Its plain class leaves out what writers and typists vary: "
            "ا stands for أ, إ and آ too, ه for ة, and ي for ى.",
            self._letter_table(),
        ]
        return "\n\n".join(parts) + "\n"
