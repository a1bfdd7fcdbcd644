"""A proofreader's decisions. Each is one step of the editor's undo history.

To "lay" a text means to match it to the ink of a line, which finds the line's words again.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from arabseg_gui.batch.page_splitting import PageSplitter, needs_splitting
from arabseg_gui.core.alphabet import as_given, bare
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.labelling import layout_editing
from arabseg_gui.labelling.document import Document
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.labelling.history import Step
from arabseg_gui.proofreading import decision_file
from arabseg_gui.proofreading.decision_file import Note, Verdict
from arabseg_gui.proofreading.finding import Finding
from arabseg_gui.proofreading.passages import (
    passages_of,
    texts_with_missing_words,
    with_line_text,
    with_word_text,
)
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.sample_name import Name, word_name

Outcome = Literal["open", "kept", "corrected", "left out", "gone"]

_CORRECT = Message("Correct the text")
_KEEP = Message("Keep the text")
_LEAVE_OUT = Message("Leave the line out")


def line_of(dataset: DataSet, finding: Finding) -> list[str]:
    """Return the samples of a finding's line, or of its whole image or page."""
    layout = dataset.pages.layout(finding.page)
    row = finding.row
    if layout and finding.kind == "word":
        place = layout.place_of(Name.of(finding.sample).word or 0)
        row = place[0] if place else None
    if layout is None or row is None:
        return dataset.pages.samples_of(finding.page)
    if row >= len(layout.lines):  # the page has lost lines since the search
        return []
    return [word_name(finding.page, word.id) for word in layout.lines[row].words]


def present_text(dataset: DataSet, finding: Finding) -> str | None:
    """Return the text that a finding's word or line has now, or None if it is no longer there."""
    samples = dataset.pages.samples_of(finding.page)
    if finding.kind == "word":
        if finding.sample not in samples:
            return None
        own_text = dataset.summary(finding.sample).given_text
        return texts_with_missing_words(dataset, finding.page).get(finding.sample, own_text)
    passages = passages_of(dataset, finding.page, {name: dataset.summary(name) for name in samples})
    return next((each.text for each in passages if each.row == finding.row), None)


def _sample_hash(dataset: DataSet, finding: Finding) -> str:
    """Return the key by which a note in the decision file names a finding's word, line or page."""
    if finding.kind == "word":
        return dataset.sample(finding.sample).labelled_hash()
    return decision_file.line_hash(dataset.sample(finding.page).labelled_hash(), finding.row)


def under_present_name(dataset: DataSet, finding: Finding) -> Finding:
    """Return a finding under its word's present name. A word gets a new one when its ink changes."""
    if finding.kind != "word":
        return finding
    return replace(finding, sample=dataset.pages.successor(finding.sample))


def _was_corrected_and_renamed(dataset: DataSet, finding: Finding, notes: set[Note]) -> bool:
    """Say whether a finding's word has a new name, and a note records its present text as a correction.

    Correcting a text can move ink between words, and a word gets a new name when its ink changes.
    """
    if finding.kind != "word" or not dataset.pages.layout(finding.page):
        return False
    renamed = under_present_name(dataset, finding)
    text = present_text(dataset, renamed) or ""
    return Note("corrected", _sample_hash(dataset, renamed), text) in notes


def outcome_of(dataset: DataSet, finding: Finding, notes: set[Note]) -> Outcome:
    """Say what has become of a finding, by what is stored. `notes` are the data set's decisions."""
    text = present_text(dataset, finding)
    if text is None:
        return "corrected" if _was_corrected_and_renamed(dataset, finding, notes) else "gone"
    if all(dataset.summary(name).status == "skipped" for name in line_of(dataset, finding)):
        return "left out"
    if text != finding.text:
        return "corrected"
    return (
        "kept" if decision_file.is_kept_or_corrected(notes, _sample_hash(dataset, finding), text) else "open"
    )


def _open(editor: Editor, name: str) -> Document:
    return editor.open(name, editor.dataset.sample(name).sha256())


def _check_saved(document: Document) -> None:
    if document.save_error:
        raise ArabsegError("Not saved: {cause}", cause=document.save_error)


def _record_note(editor: Editor, finding: Finding, verdict: Verdict, text: str, step: Step) -> None:
    note = Note(verdict, _sample_hash(editor.dataset, finding), text)
    editor.history.record(step, decision_file.change(editor.dataset, finding.sample, [note]))


def _note_correction(editor: Editor, finding: Finding, text: str, step: Step) -> None:
    """Record in the decision file that a finding's text was changed to `text`, as part of an undo step."""
    if finding.kind == "word":
        _record_note(editor, finding, "corrected", text, step)
    else:
        _record_note(editor, finding, "right", text, step)
        # Record the old text too. It may belong to another line, and a later search can suggest it there.
        _record_note(editor, finding, "replaced", finding.text, step)


def keep(editor: Editor, finding: Finding) -> None:
    """Record that a finding's text is right. Raises ArabsegError."""
    _record_note(editor, finding, "right", finding.text, Step(_KEEP))


def _may_move_a_border(dataset: DataSet, finding: Finding, text: str) -> bool:
    """Say whether the new text changes the first or last letter of a word in a line.

    If so, the ink at that end of the word may belong to the neighbouring word.
    """
    word = dataset.pages.word(finding.sample)
    if word is None:
        return False
    # A text that was typed for this word alone differs from the layout's. It did not decide the word's ink.
    has_typed_text = word.text != finding.text
    if has_typed_text:
        return False
    old_letters = bare(finding.text)
    new_letters = bare(text)
    return old_letters[:1] != new_letters[:1] or old_letters[-1:] != new_letters[-1:]


def needs_laying(dataset: DataSet, finding: Finding, text: str) -> bool:
    """Say whether the line or page must be split into words again if a finding gets this text."""
    if finding.kind == "word":
        # A word of the text that has no ink affected its neighbours' proposals, so they must be made again.
        has_missing_words = finding.sample in texts_with_missing_words(dataset, finding.page)
        return has_missing_words or _may_move_a_border(dataset, finding, text)
    is_split = dataset.pages.samples_of(finding.page) != [finding.page]
    if is_split:
        return True
    # The image is not split yet. It needs splitting only if the new text has several words.
    return len(text.split()) > 1 and needs_splitting(dataset, finding.page)


def with_text(splitter: PageSplitter, finding: Finding, text: str) -> PageSplitter:
    """Return a copy of a page's splitter that uses a new text for the finding's word, line or page."""
    layout = splitter.layout
    word_id = Name.of(finding.sample).word
    if layout is None or word_id is None:  # the finding is about the whole image or page
        return replace(splitter, text=text)
    if finding.row is None:  # it is about one word
        layout = with_word_text(layout, layout_editing.word_of(layout, word_id), text)
    else:
        layout = with_line_text(layout, finding.row, text)
    # `seen_text` is the text of the folder's files that was last applied to this page. The files may have
    # changed since, and this correction does not apply that change. So keep the layout's value if it has one.
    seen_text = splitter.seen_text if layout.seen_text is None else layout.seen_text
    return replace(splitter, layout=layout, text=layout.given_text, seen_text=seen_text)


def correct_line(editor: Editor, finding: Finding, layout: Layout) -> None:
    """Store a corrected text by storing its `layout`. Raises ArabsegError.

    The layout is the result of running the splitter that `with_text` returned.
    """
    editor.change_layout(finding.page, layout, _CORRECT)
    finding = under_present_name(editor.dataset, finding)
    text = present_text(editor.dataset, finding) or ""
    _note_correction(editor, finding, text, step=editor.history.done[-1])


def correct_word(editor: Editor, finding: Finding, text: str) -> None:
    """Give another text to a word, or to an image that is not split. Raises ArabsegError."""
    text = as_given(text)
    pages = editor.dataset.pages
    document = _open(editor, finding.sample)
    layout = pages.layout(finding.page)
    step = Step(_CORRECT)
    if layout and (word := pages.word(finding.sample)):
        editor.change_layout(finding.page, with_word_text(layout, word, text), _CORRECT)
        step = editor.history.done[-1]
    # The word's annotation may hold a text too, so change that as well. If it holds none, this does nothing.
    document.set_text(text, step)
    _check_saved(document)
    _note_correction(editor, finding, text, step)


def leave_out(editor: Editor, finding: Finding) -> Iterator[str]:
    """Mark each word of a finding's line as skipped, and yield its name. Raises ArabsegError.

    This is a generator, so nothing happens until the caller iterates over it.
    """
    documents = [_open(editor, name) for name in line_of(editor.dataset, finding)]
    step = Step(_LEAVE_OUT)
    notes = [Note("left out", document.sha256) for document in documents]
    editor.history.record(step, decision_file.change(editor.dataset, finding.sample, notes))
    for document in documents:
        document.set_status("skipped", step)
        _check_saved(document)
        yield document.name
