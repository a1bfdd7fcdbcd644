import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from arabseg_gui.core.errors import ArabsegError, Cancelled
from arabseg_gui.core.paths import resource, sample_folder
from arabseg_gui.core.task import Task
from arabseg_gui.imaging.io.loader import load_image
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods import neural
from arabseg_gui.methods.neural.inference import infer, load_bidder
from arabseg_gui.methods.weights import read_record
from arabseg_gui.training.examples import Example, hold_out
from arabseg_gui.training.jobs import train
from arabseg_gui.training.synthesis import Synthesiser
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample import Sample


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "words").mkdir()
    for path in sample_folder().glob("synthetic-0*"):
        shutil.copy(path, tmp_path / "words")
    return tmp_path / "words"


@pytest.fixture
def torch():
    return pytest.importorskip("torch", reason="the train extra is not installed")


@pytest.mark.parametrize("method", ["structural", "horizontal-ann", "svm-surf"])
def test_a_refitted_model_records_the_images_it_saw(method, folder, tmp_path):
    report = train(folder, tmp_path / "mine.npz", method, minutes=0.15)
    seen = set(read_record(tmp_path / "mine.npz")["fitted_on"])
    assert (report.fitted, report.held_out) == (8, 1)
    assert len(seen) == 8 and seen < {load_image(path).sha256 for path in folder.glob("*.png")}
    assert report.before.keys() == report.after.keys() != set()


def test_without_harfbuzz_the_error_says_what_to_install(folder, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "uharfbuzz", None)
    with pytest.raises(ArabsegError, match="pip install uharfbuzz"):
        train(folder, tmp_path / "mine.npz", "structural", minutes=0.15)


def test_fine_tuning_learns_from_texts_alone(torch, folder, tmp_path):
    rows = [f"{name}\t{annotation.text}\n" for name, annotation in DataSet(folder).truths()]
    (folder / "transcriptions.tsv").write_text("image\ttext\n" + "".join(rows), "utf-8")
    for path in folder.glob("*.json"):
        path.unlink()
    shutil.copy(folder / "synthetic-01.png", folder / "no-text.png")
    report = train(folder, tmp_path / "mine.onnx", minutes=0.2)
    assert report.left_out == {"neither confirmed nor transcribed": 1}
    record = read_record(tmp_path / "mine.onnx")
    assert (len(record["fitted_on"]), record["confirmed"]) == (8, 0)
    assert "Character error rate on unseen texts" in report.after
    assert (
        report.counts.keys() == report.before.keys()
        and report.counts["Right number of letters"] == "1 sample"
    )
    ink = WordImage(load_image(folder / "synthetic-01.png").pixels).ink
    shipped = infer(ink, resource("models", neural.MODEL_FILE))
    assert not np.allclose(infer(ink, tmp_path / "mine.onnx").log_probs, shipped.log_probs, atol=0.1)


def test_training_steps_lower_both_losses_and_the_export_gives_the_same_odds(torch, tmp_path):
    from arabseg_gui.training.neural import export
    from arabseg_gui.training.neural.batches import batch_of
    from arabseg_gui.training.neural.fitting import step, trainer_for
    from arabseg_gui.training.neural.network import Network
    from arabseg_gui.training.neural.samples import synthetic_samples

    torch.manual_seed(0)
    trainer = trainer_for(Network())
    rng = np.random.default_rng(0)
    batch = batch_of(synthetic_samples(Synthesiser(0), 4), rng)
    losses = np.array([step(trainer, batch, 3e-3) for _ in range(25)])
    assert (losses[-1] < 0.5 * losses[0]).all()
    export.save(
        replace(export.load(neural.MODELS["general"].path), reader=trainer.network), {}, tmp_path / "a.onnx"
    )
    seen = infer(Synthesiser(1).ownership("مدرسة") >= 0, tmp_path / "a.onnx")
    network = export.load(tmp_path / "a.onnx").reader
    logits = network.eval().read(torch.from_numpy(seen.view.planes[None] / np.float32(255)))[0]
    assert np.allclose(logits[0].log_softmax(1).detach(), seen.log_probs, atol=0.05)


def test_training_steps_lower_the_bidders_loss_and_the_export_gives_the_same_bids(torch, tmp_path):
    from arabseg_gui.training.bidder import fitting
    from arabseg_gui.training.bidder.network import INPUTS, Bidder
    from arabseg_gui.training.bidder.samples import synthetic_batches
    from arabseg_gui.training.neural import export

    torch.manual_seed(0)
    batch = next(synthetic_batches(Synthesiser(1)))
    trainer = fitting.trainer_for(Bidder())
    course = fitting.Course(trainer, lambda: batch, np.random.default_rng(0))
    losses = [course.step(3e-3) for _ in range(15)]
    assert losses[-1] < 0.6 * losses[0]
    model = replace(export.load(neural.MODELS["general"].path), bidder=trainer.network)
    export.save(model, {}, tmp_path / "a.onnx")
    bids = load_bidder(tmp_path / "a.onnx").session.run(None, {name: batch[name] for name in INPUTS})[0]
    again = export.load(tmp_path / "a.onnx").bidder(*(torch.from_numpy(batch[name]) for name in INPUTS))
    assert np.allclose(again[0][-1].detach(), bids, atol=0.05)


def test_cancelling_writes_nothing(folder, tmp_path):
    def stop(progress):
        if progress.message == "Fitting":
            raise Cancelled("stopped")

    with pytest.raises(Cancelled):
        train(folder, tmp_path / "mine.npz", "svm-raw", task=Task(stop))
    assert not (tmp_path / "mine.npz").exists()


def test_training_says_why_it_cannot_start(folder, tmp_path):
    with pytest.raises(ArabsegError, match="nothing to train"):
        train(folder, tmp_path / "a", "histogram")
    with pytest.raises(ArabsegError, match="is not a model"):
        train(folder, folder / "synthetic-01.png", "dbn")
    for path in folder.glob("*.json"):
        path.unlink()
    with pytest.raises(ArabsegError, match="at least 4 confirmed"):
        train(folder, tmp_path / "a", "structural")


def test_training_checks_its_output_before_it_reads_anything(tmp_path):
    model = shutil.copy(neural.MODELS["general"].path, tmp_path / "model.onnx")
    with pytest.raises(ArabsegError, match="is a model for neural, not structural"):
        train(tmp_path / "no such folder", model, "structural")
    with pytest.raises(ArabsegError, match="cannot be written"):
        train(tmp_path / "no such folder", model / "inside/new.npz", "structural")
    assert list(tmp_path.iterdir()) == [model]


def test_whole_writers_are_kept_out():
    fitted, kept = hold_out(
        [Example(Sample(Path(str(n))), str(n), "", f"w{n % 10}", None) for n in range(100)]
    )
    assert len(kept) == 10 and not {e.writer for e in fitted} & {e.writer for e in kept}
