import json
import shutil
from pathlib import Path

import pytest

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.cli.main import main
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.paths import resource
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file
from arabseg_gui.evaluation.audit_verdicts import ready_to_confirm
from arabseg_gui.evaluation.doubt import doubts
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.truth.dataset import DataSet
from tests.truth.drawn import mutations, save_image, save_word

RECIPE = Recipe("histogram", use_text=True)


@pytest.fixture
def dataset(tmp_path):
    """Twelve unchecked words, a confirmed one, an edited one and a skipped one."""
    for shade in range(12):
        save_image(tmp_path / f"{shade}.png", shade=shade)
    for shade, status in enumerate(("confirmed", "edited", "skipped"), 20):
        save_word(tmp_path / f"{status}.png", shade=shade, status=status)
    return DataSet(tmp_path)


def judged(dataset, size=8):
    """All right but the first."""
    audit = auditing.draw(dataset, RECIPE, size, jobs=0)
    return auditing.judge(dataset, audit, {word.name: n > 0 for n, word in enumerate(audit.sample)})


def test_the_sample_is_drawn_once_from_the_unchecked_words(dataset):
    audit = auditing.draw(dataset, RECIPE, 5, jobs=0)
    assert {word.name for word in audit.words} == {f"{shade}.png" for shade in range(12)}
    assert auditing.draw(dataset, RECIPE, 9, jobs=0) == audit_file.load(DataSet(dataset.root)) == audit
    again = auditing.draw(dataset, RECIPE, 50, replacing=True, jobs=0)
    assert (len(audit.sample), len(again.sample)) == (5, 12) and again.words != audit.words
    assert len(list(dataset.root.glob("arabseg-audit.replaced-*.json"))) == 1
    with pytest.raises(ArabsegError, match="drawn again"):
        auditing.judge(dataset, audit, {"0.png": True})


def test_two_peoples_verdicts_add_up_and_only_a_whole_sample_gives_a_result(dataset):
    audit = auditing.draw(dataset, RECIPE, 4, jobs=0)
    names = [word.name for word in audit.sample]
    half = auditing.judge(dataset, audit, dict.fromkeys(names[2:], True))
    assert auditing.Findings(half).curve is None and auditing.Findings(half).more_to_judge(0.03) == 2
    whole = auditing.judge(dataset, audit, dict.fromkeys(names[:2], False))
    result = auditing.Findings(whole).at_least(0)
    assert (result.words, result.judged, result.wrong) == (12, 4, 2)
    larger = auditing.enlarge(dataset, whole, 100)
    assert larger.sizes == [4, 12] and auditing.Findings(larger).at_least(0) == result


def test_later_work_and_renaming_move_no_figure(dataset):
    audit = judged(dataset)
    before = auditing.Findings(audit).at_least(0)
    wrong, right, unjudged = (audit.words[n].name for n in (0, 1, 9))
    save_word(dataset.root / right, shade=int(right[:-4]))
    (dataset.root / unjudged).rename(dataset.root / "moved.png")
    dataset.rescan()
    standing = auditing.standing(dataset, audit)
    assert auditing.Findings(audit_file.load(dataset)).at_least(0) == before and standing.changes() == []
    expected = {word.name for word in audit.words} - {wrong, right, unjudged} | {"moved.png"}
    assert set(standing.accepted(audit, 0)) == expected


def test_a_changed_text_or_a_new_word_is_not_covered(dataset):
    audit = judged(dataset)
    Editor(dataset).open("3.png", dataset.sample("3.png").sha256()).set_text("باب")
    (dataset.root / "transcriptions.tsv").write_text("image\ttext\n4.png\tدار\n", "utf-8")
    save_image(dataset.root / "new.png", shade=40)
    dataset.rescan()
    standing = auditing.standing(dataset, audit)
    assert (standing.retexted, standing.added, len(standing.covered)) == ({"3.png", "4.png"}, 1, 10)
    assert len(standing.changes()) == 2


def test_an_audit_belongs_to_one_model_and_its_parameters(dataset, tmp_path):
    neural = Recipe("neural", use_text=True)
    audit = auditing.draw(dataset, neural, 2, jobs=0)
    copy = shutil.copy(resource("models", "neural.onnx"), tmp_path / "copy.onnx")
    said = {
        neural: "",
        neural.with_value("model", str(copy)): "",
        neural.with_value("model", "research"): "model has changed",
        neural.with_value("preprocessing.threshold", "otsu"): "parameters have changed",
        neural.with_text(False): "parameters have changed",
        RECIPE: "method neural",
    }
    for recipe, change in said.items():
        changes = auditing.recipe_changes(audit_file.load(dataset), recipe)
        assert change in changes[0] if change else changes == []
    assert audit.recipe["models"]


def test_a_damaged_or_later_file_is_named_and_never_written_over(dataset):
    audit = judged(dataset)
    path = dataset.root / audit_file.AUDIT_FILE
    whole = path.read_bytes()
    for data in mutations(whole, 150):
        path.write_bytes(data)
        try:
            read = audit_file.load(dataset)
        except audit_file.AuditFileError as error:
            assert path.name in str(error)
        else:
            auditing.Findings(read).within(0.5), auditing.recipe_changes(read, RECIPE)
    path.write_text(later := json.dumps(json.loads(whole) | {"format": 2}))
    with pytest.raises(ArabsegError, match="newer"):
        auditing.judge(dataset, audit, {})
    assert path.read_text() == later


def test_a_folder_that_release_0_3_split_and_audited_opens_whole_and_keeps_its_verdicts(tmp_path, capsys):
    folder = shutil.copytree(Path(__file__).with_name("audited_by_0_3"), tmp_path / "old")
    before = {path: path.read_bytes() for path in folder.rglob("*.json")}
    neural = Recipe("neural", use_text=True)
    assert main(["split", str(folder)]) == 0
    capsys.readouterr()
    assert main(["audit", str(folder), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["words"], report["judged"], report["wrong"]) == (9, 6, 1)
    assert report["curve"][-1]["judged"] == 6
    assert {path: path.read_bytes() for path in before} == before
    dataset = DataSet(folder)
    audit = audit_file.load(dataset)
    assert len(dataset.names) == 10 and [name for name, _ in dataset.truths()] == ["a.png#w1"]
    assert auditing.recipe_changes(audit, neural) == []
    # That release stored no proposals. The audit covers just those that come out the same today.
    today = {each.name: each.proposal_hash for each in doubts(dataset, [neural])}
    same = {word.name for word in audit.words if word.proposal_hash == today[word.name]}
    standing = auditing.standing(dataset, audit, recipe=neural)
    assert set(standing.covered) == same and len(standing.reproposed) == 9 - len(same)


def test_a_reason_is_counted_and_goes_when_its_verdict_does(dataset):
    audit = auditing.draw(dataset, RECIPE, 4, jobs=0)
    ink, text, plain, right = (word.name for word in audit.sample)
    verdicts = {ink: False, text: False, plain: False, right: True}
    audit = auditing.judge(dataset, audit, verdicts, {ink: "ink", text: "text", right: "ink"})
    assert auditing.Findings(audit).faults == {"ink": 1, "text": 1, None: 1}
    auditing.judge(dataset, audit, {text: True})
    stored = json.loads((dataset.root / audit_file.AUDIT_FILE).read_text("utf-8"))
    assert stored["verdicts"] == verdicts | {text: True}
    assert stored["reasons"] == {ink: "ink"}


def test_a_wrong_word_stays_so_until_its_letters_change(tmp_path):
    shutil.copy(Path(__file__).parents[2] / "sample_data/synthetic-01.png", tmp_path / "a.png")
    neural = Recipe("neural", use_text=True)
    (tmp_path / "a.gt.txt").write_text("مستشفى", "utf-8")
    dataset = DataSet(tmp_path)
    audit = auditing.judge(dataset, auditing.draw(dataset, neural, jobs=0), {"a.png": False})
    document = Editor(dataset).open("a.png", dataset.sample("a.png").sha256())

    def wrong_with(new_text):
        document.set_text(new_text)
        (proposal,) = doubts(dataset, [neural], jobs=0)
        assert proposal.proposal_hash != audit.words[0].proposal_hash
        return auditing.standing(dataset, audit, recipe=neural, jobs=0).wrong

    assert auditing.standing(dataset, audit, recipe=neural, jobs=0).wrong == {"a.png"}
    assert wrong_with("مستشفي.") == {"a.png"}
    assert wrong_with("مستشقى") == set()


def test_the_words_to_confirm_are_those_judged_right_or_fixed(dataset):
    audit = auditing.draw(dataset, RECIPE, 6, jobs=0)
    right, wrong, fixed, wrong_text, skipped, _unjudged = (word.name for word in audit.sample)
    verdicts = {right: True, wrong: False, fixed: False, wrong_text: False, skipped: True}
    audit = auditing.judge(dataset, audit, verdicts, {wrong_text: "text"})
    for name in (fixed, wrong_text):
        save_word(dataset.root / name, shade=int(name[:-4]), status="edited")
    Editor(dataset).open(skipped, dataset.sample(skipped).sha256()).set_status("skipped")
    dataset.rescan()
    names = auditing.standing(dataset, audit).names
    assert list(ready_to_confirm(dataset, audit, names, RECIPE).letters) == [right, fixed]


def test_it_is_kept_in_the_store(dataset, tmp_path_factory):
    dataset.use_store(store := tmp_path_factory.mktemp("store"))
    audit = judged(dataset)
    assert audit_file.load(DataSet(dataset.root)) == audit
    assert (store / audit_file.AUDIT_FILE).exists() and not (dataset.root / audit_file.AUDIT_FILE).exists()
