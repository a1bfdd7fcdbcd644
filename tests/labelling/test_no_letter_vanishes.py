"""Whatever two people and their files do to a folder, these rules hold.

- Every letter that a person confirmed, and did not change, is in the truth on its own ink, or reported.
- No machine label ever becomes truth.
- The cache never changes a result, and reading changes no file.
"""

import contextlib
import io
import itertools
import os
import shutil
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule
from PIL import Image
from platformdirs import user_cache_path

from arabseg_gui.batch import page_splitting, runs
from arabseg_gui.batch.folder_splitting import split_folder
from arabseg_gui.batch.new_texts import lay_new_texts
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import segment_image
from arabseg_gui.cli.main import main
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.evaluation import audit, audit_file
from arabseg_gui.formats.exporting import export_labels
from arabseg_gui.formats.importer.run import import_labels
from arabseg_gui.formats.machine_labels import ProposalChoice
from arabseg_gui.labelling import layout_editing
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.labelling.history import WordChange
from arabseg_gui.labelling.page_editor import put_back, replace_layout
from arabseg_gui.labelling.page_texts import changed_pages
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.layout import Layout, PageLine, PageWord
from arabseg_gui.truth.model.proposals import letters_hash
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.truth.model.turns import turned_layout
from arabseg_gui.truth.storage import safe_save
from tests.truth.drawn_page import WORDS, page_pixels
from tests.user_folders import user_folder_variables

PAGE_XML = """<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15">
<Page imageFilename="{name}" imageWidth="620" imageHeight="140"><TextRegion id="r"><TextLine id="l">
<Coords points="320,0 620,0 620,140 320,140"/></TextLine>
<TextLine id="m"><Coords points="0,0 320,0 320,140 0,140"/></TextLine></TextRegion></Page></PcGts>"""

BY_GAPS = Recipe("histogram", use_text=True)

who, which = st.integers(0, 1), st.integers(0, 11)
writes_before_a_kill = st.sampled_from([None] * 6 + [0, 1, 2, 3])


def picture(number):
    """Draw a line of four words. Each number puts it in another place."""
    return np.roll(page_pixels()[:140], (number % 3 * 12 - 12, number // 3 * 9), (0, 1))


def found_layout(sample, width):
    """Make a layout whose words are strips of the page's ink, each of this width."""
    ink = sample.load(grey=True).pixels < 128
    empty = Layout(ink.shape[::-1], 1, 4.0, 36.0, turn=sample.turn)
    cells = np.flatnonzero(ink)
    strip = (cells % ink.shape[1] - 20) // width
    words = tuple(PageWord(empty.region(cells[strip == n])) for n in np.unique(strip)[::-1])
    return Layout(empty.size, 1, 4.0, 36.0, (PageLine((), (), words),), turn=sample.turn)


def count_letters(truths):
    return sum(len(annotation.truth.labels) for annotation in truths.values())


class Corpus(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.root = Path(self.folder.name, "corpus")
        self.serial = itertools.count(3)
        self.root.mkdir()
        self.patches = contextlib.ExitStack()
        self.patches.enter_context(mock.patch.dict(os.environ, user_folder_variables(self.folder.name)))
        self.cache = user_cache_path("arabseg-gui", appauthor=False)
        self.patches.enter_context(mock.patch.object(page_splitting, "FINDING_METHOD", "histogram"))
        self.authors = {}
        """Who labelled each letter."""
        self.files = {"book.tif": [0, 1], "line.png": [2]}
        self.turns = dict.fromkeys(self.files, 0)
        for name in self.files:
            self.write(name)
        self.confirmed = set()
        """The letters, each of which has a label that no other has."""
        self.editors, self.held = [None, None], [None, None]
        self.restart(0), self.restart(1)
        self.split(0, 0), self.confirm(0, 0, None), self.confirm(0, 1, None), self.confirm(1, 2, None)

    def write(self, name):
        pages = [np.rot90(picture(number), self.turns[name]).copy() for number in self.files[name]]
        pages[0][0, 0] = 255 - next(self.serial) % 100
        first, *rest = map(Image.fromarray, pages)
        first.save(
            self.root / "part", name[-3:].replace("tif", "tiff"), save_all=bool(rest), append_images=rest
        )
        (self.root / "part").replace(self.root / name)

    @contextlib.contextmanager
    def acting(self, who, writes):
        left = itertools.count()
        write = safe_save.write_atomically

        def write_or_die(path, data):
            if next(left) == writes:
                raise KeyboardInterrupt
            write(path, data, durable=False)

        try:
            with (
                mock.patch.object(safe_save, "write_atomically", write_or_die),
                contextlib.suppress(ArabsegError),
            ):
                yield self.editors[who]
        except KeyboardInterrupt:
            self.restart(who)

    def pick(self, who, which):
        names = self.editors[who].dataset.names
        return names[which % len(names)]

    def open(self, editor, name):
        sample = editor.dataset.sample(name)
        document = editor.open(name, sample.load().sha256)
        document.propose(sample.image().uncut, None)
        return document

    def letters(self, document):
        return set(document.segmentation.labels) if document.segmentation else set()

    def label(self, who, document):
        before = self.letters(document)
        labels = [f"<{next(self.serial)}>" for _ in document.segmentation.labels]
        self.confirmed -= before
        self.authors |= dict.fromkeys(labels, who)
        document.edit(document.segmentation.with_labels(labels))
        document.set_status("confirmed")
        self.confirmed |= set() if document.save_error else set(labels)

    @rule(who=who)
    def restart(self, who):
        self.editors[who] = Editor(DataSet(self.root))
        self.held[who] = None
        list(self.editors[who].dataset.summaries())

    @rule(who=who)
    def read_again(self, who):
        self.editors[who].dataset.rescan()

    @rule(who=who)
    def press_f5(self, who):
        with self.acting(who, None) as editor:
            editor.dataset.rescan()
            editor.dataset.repair()
            lay_new_texts(editor.dataset, jobs=0)

    @rule(who=who, which=which)
    def split(self, who, which):
        with self.acting(who, None) as editor:
            name = self.pick(who, which)
            if name == page_of(name) and editor.dataset.summary(name).status == "new":
                editor.dataset.pages.set_unsaved_layout(name, found_layout(editor.dataset.sample(name), 150))

    @rule(who=who, which=which, writes=writes_before_a_kill)
    def confirm(self, who, which, writes):
        with self.acting(who, writes) as editor:
            self.label(who, self.open(editor, self.pick(who, which)))

    @rule(who=who, which=which)
    def keep_a_word_open(self, who, which):
        with self.acting(who, None) as editor:
            if held := self.held[who]:
                self.held[who] = None
                self.label(who, held)
            else:
                self.held[who] = self.open(editor, self.pick(who, which))

    @rule(who=who, which=which, writes=writes_before_a_kill)
    def merge(self, who, which, writes):
        with self.acting(who, writes) as editor:
            dataset = editor.dataset
            name = self.pick(who, which)
            names = dataset.pages.samples_of(page_of(name))
            pair = names[names.index(name) :][:2]
            if len(pair) == 2:
                known = [dataset.known_summary(each) or dataset.summary(each) for each in pair]
                seen = [self.letters(self.open(editor, each)) for each in pair[:1]]
                merged = layout_editing.merge_words(
                    dataset.pages.layout(name), *(dataset.pages.word(n).id for n in pair)
                )
                saved = editor.change_layout(page_of(name), merged, "Merge")
                # Letters that stay in view, to be confirmed again, have been changed by the one who merged.
                for word in dataset.pages.samples_of(page_of(name)) if saved else ():
                    if word not in names and dataset.summary(word).status == "edited":
                        own = {label for label, author in self.authors.items() if author == who}
                        self.confirmed -= set(dataset.summary(word).labels) & own.union(
                            seen[0], known[1].labels
                        )

    @rule(who=who, which=which, width=st.sampled_from([100, 150, 300]), writes=writes_before_a_kill)
    def find_the_words_again(self, who, which, width, writes):
        with self.acting(who, writes) as editor:
            page = page_of(self.pick(who, which))
            replace_layout(editor.dataset, page, found_layout(editor.dataset.sample(page), width))

    @rule(who=who, which=which, turns=st.integers(1, 3), writes=writes_before_a_kill)
    def turn_in_the_window(self, who, which, turns, writes):
        with self.acting(who, writes) as editor:
            page = page_of(self.pick(who, which))
            size = editor.dataset.sample(page).load().size
            layout = editor.dataset.pages.layout(page) or Layout(size, 1, 4.0, 36.0)
            editor.change_layout(page, turned_layout(layout, turns), "Turn")

    @rule(who=who, moves=st.sampled_from(["u", "u", "r", "ur", "uur"]), writes=writes_before_a_kill)
    def undo_and_redo(self, who, moves, writes):
        with self.acting(who, writes) as editor:
            history = editor.history
            for move in moves:
                changes, target = (
                    (editor.undo(), history.undone) if move == "u" else (editor.redo(), history.done)
                )
                for name in changes:
                    change = target[-1].changes[-1]
                    if isinstance(change, WordChange):
                        replaced = history.snapshots.get(change.restores)
                        self.confirmed -= self.own_letters(who, replaced)
                        self.confirmed |= self.own_letters(
                            who, editor.dataset.load(name, change.sha256).annotation
                        )

    def own_letters(self, who, annotation):
        labels = annotation.truth.labels if annotation and annotation.truth else ()
        return {label for label in labels if self.authors.get(label) == who}

    @rule(who=who, which=which)
    def put_words_back(self, who, which):
        with self.acting(who, None) as editor:
            put_back(editor.dataset, page_of(self.pick(who, which)))

    @rule(writes=writes_before_a_kill)
    def import_lines(self, writes):
        labels = Path(self.folder.name, "line.xml")
        labels.write_text(PAGE_XML.format(name=max(self.files)))
        with self.acting(0, writes):
            import_labels(DataSet(self.root), "page", labels, jobs=0)

    @rule(which=which, change=st.sampled_from(["save", "turn", "add", "remove", "reverse", "rename"]))
    def change_a_file(self, which, change):
        name = sorted(self.files)[which % 2]
        pages = self.files[name]
        if change == "rename":
            new = f"{name[:4]}{next(self.serial)}{name[-4:]}"
            self.files[new] = self.files.pop(name)
            self.turns[new] = self.turns[name]
            (self.root / name).rename(self.root / new)
            return
        if change == "turn":
            self.turns[name] += 1 + which // 2
        elif change == "add":
            pages.insert(0, next(number for number in range(3, 99) if number not in pages))
            del pages[3 if name.endswith("tif") else 1 :]
        elif change == "remove" and len(pages) > 1:
            pages.pop(which // 2 % len(pages))
        elif change == "reverse":
            pages.reverse()
        self.write(name)

    @rule(
        which=which, kind=st.sampled_from(["layout", "layout", "source", "retired"]), truncate=st.booleans()
    )
    def lose_a_file(self, which, kind, truncate):
        if paths := sorted(self.root.glob(f"*.arabseg/*{kind}.arabseg.json")):
            path = paths[which % len(paths)]
            path.write_bytes(path.read_bytes()[:40]) if truncate else path.unlink()

    @rule(which=which, writes=writes_before_a_kill)
    def change_a_text_and_split(self, which, writes):
        name = sorted(self.files)[which % 2]
        words = WORDS[which // 2 :][:4]
        (self.root / name).with_suffix(".gt.txt").write_text(" ".join(words), "utf-8")
        dataset = DataSet(self.root)
        waiting = changed_pages(dataset).to_lay
        typed = {each.sha256: each.given_text for each in dataset.summaries() if each.seen_text}
        with self.acting(0, writes):
            outcomes = split_folder(dataset, BY_GAPS, jobs=0)
            dataset = DataSet(self.root)
            assert all(outcomes[page].error for page in changed_pages(dataset).to_lay)
            for each in dataset.summaries():
                page = page_of(each.name)
                if each.sha256 in typed:
                    assert each.given_text == typed[each.sha256]
                elif page in waiting and not each.sha256 and not outcomes[page].error:
                    assert set(each.text.split()) <= set(dataset.transcription(page).text.split())

    @rule(who=who, which=which, keep=st.booleans())
    def decide_on_a_text(self, who, which, keep):
        with self.acting(who, None) as editor:
            document = self.open(editor, self.pick(who, which))
            if keep:
                document.keep_text()
            else:
                self.confirmed -= self.letters(document)
                document.set_text(WORDS[which])
            summary = editor.dataset.summary(document.name)
            if not document.save_error and not summary.problem and not document.image_replaced:
                assert (document.text, document.rival_text) == (summary.given_text, summary.rival_text)

    @rule(who=who)
    def pass_an_audit(self, who):
        with self.acting(who, None) as editor:
            drawn = audit.draw(editor.dataset, BY_GAPS, 4, replacing=True, jobs=0)
            audit.judge(editor.dataset, drawn, {word.name: True for word in drawn.sample})

    @rule(format_name=st.sampled_from(["page", "alto", "yolo", "words"]), back=st.booleans())
    def export_with_proposals_and_import(self, format_name, back):
        out = Path(self.folder.name, f"export{next(self.serial)}")
        with self.acting(0, None):
            export_labels(DataSet(self.root), format_name, out, proposals=ProposalChoice(BY_GAPS, jobs=0))
            if format_name != "words":
                import_labels(DataSet(out), format_name, jobs=0)
            ours = self.truth_and_warnings(DataSet(self.root))[0]
            theirs = self.truth_and_warnings(DataSet(out))[0]
            assert count_letters(theirs) <= count_letters(ours)
            if back and format_name != "words":
                import_labels(DataSet(self.root), format_name, out, jobs=0)

    @rule(damage=st.sampled_from(["delete", "cut short", "change digits", "swap"]))
    def lose_the_cache(self, damage):
        before = self.results()
        paths = sorted(path for path in self.cache.rglob("*") if path.is_file())
        contents = [path.read_bytes() for path in paths]
        for index, path in enumerate(paths):
            if damage == "delete":
                path.unlink()
            elif damage == "cut short":
                path.write_bytes(contents[index][:-9])
            elif damage == "change digits":
                path.write_bytes(contents[index].replace(b"1", b"2"))
            else:
                path.write_bytes(contents[index - 1])
        assert self.results() == before

    @rule()
    def move_to_another_computer(self):
        before = self.results()
        self.root = shutil.copytree(self.root, Path(self.folder.name, f"copy{next(self.serial)}", "corpus"))
        shutil.rmtree(self.cache, ignore_errors=True)
        assert self.results() == before
        self.restart(0), self.restart(1)

    def results(self):
        """All that a program that starts now would say of the folder."""
        runs._kept.clear()
        dataset = DataSet(self.root)
        proposals = {}
        for each in dataset.summaries():
            found = segment_image(dataset.sample(each.name), BY_GAPS, each.given_text).segmentation
            proposals[each] = found and letters_hash(found)
        drawn = audit_file.load(dataset)
        standing = drawn and audit.standing(dataset, drawn, recipe=BY_GAPS, jobs=0)
        return self.truth_and_warnings(dataset), proposals, standing

    def stored_files(self):
        return {path: path.stat().st_mtime_ns for path in self.root.rglob("*")}

    def truth_and_warnings(self, dataset):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            return dict(dataset.truths()), [
                str(each.message) for each in said if each.category is UserWarning
            ]

    @invariant()
    def no_letter_has_vanished(self):
        files = self.stored_files()
        dataset = DataSet(self.root)
        truths, said = self.truth_and_warnings(dataset)
        found = set()
        for name, annotation in truths.items():
            owner = annotation.truth.owner
            pixels = dataset.sample(name).load(grey=True).pixels
            assert annotation.truth.step == 1 and (pixels[owner >= 0] < 128).all()
            found |= set(annotation.truth.labels)
        assert said == dataset.store_problems()
        named = [file for loss in dataset.losses() for file in loss.files]
        for conflict in dataset.conflicts():
            named += conflict.copy.glob("*.json") if conflict.copy.is_dir() else [conflict.copy]
        reported = "".join(file.read_text(encoding="utf-8") for file in named)
        assert not [letter for letter in self.confirmed - found if letter not in reported]
        assert found <= self.authors.keys(), "a machine's label is in the truth"
        assert self.stored_files() == files

    def teardown(self):
        with contextlib.redirect_stderr(io.StringIO()) as printed, contextlib.redirect_stdout(printed):
            main(["evaluate", str(self.root), "--method", "histogram"])
        said = self.truth_and_warnings(DataSet(self.root))[1]
        self.patches.close()
        self.folder.cleanup()
        assert all(problem in printed.getvalue() for problem in said)


TestCorpus = Corpus.TestCase
TestCorpus.settings = settings(
    max_examples=int(os.environ.get("ARABSEG_EXAMPLES", 10)), stateful_step_count=20
)


def test_a_word_that_is_confirmed_anew_after_a_killed_turn_is_not_lost_by_the_next_turn():
    corpus = Corpus()
    try:
        corpus.press_f5(0)
        corpus.turn_in_the_window(0, 9, 3, 2)
        corpus.confirm(0, 0, None)
        corpus.turn_in_the_window(0, 1, 3, None)
        corpus.no_letter_has_vanished()
    finally:
        corpus.teardown()
