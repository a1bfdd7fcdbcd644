"""Rebuild the shipped weights from synthetic writing alone: `python -m arabseg_gui.training.neural`."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import cv2
import torch

from arabseg_gui.batch.pool import core_count
from arabseg_gui.core.paths import resource
from arabseg_gui.evaluation.texts import arabic_words
from arabseg_gui.methods.neural.inference import CHECK, MODEL_FILE
from arabseg_gui.methods.weights import read_record
from arabseg_gui.training.bidder.calibration import fit_doubt
from arabseg_gui.training.bidder.run import fit_bidder
from arabseg_gui.training.bidder.slips import fit_check
from arabseg_gui.training.fonts import training_fonts
from arabseg_gui.training.neural import export
from arabseg_gui.training.neural.run import ROUND, fit_reader
from arabseg_gui.training.synthesis import Materials, texts
from arabseg_gui.training.synthesis.traced import read_traced


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m arabseg_gui.training.neural", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=124, help=f"of {ROUND} words or parts of lines")
    parser.add_argument("--threads", type=int, default=1, help="for fitting; the other cores synthesise")
    parser.add_argument(
        "--leave-out", type=Path, metavar="FILE", help="UTF-8 text whose Arabic words are not taught"
    )
    parser.add_argument(
        "--strokes", type=Path, metavar="FILE", help="Calliar's pen strokes, as more allographs"
    )
    parser.add_argument(
        "--reader", type=Path, metavar="MODEL", help="keep this model's reader, and fit the rest"
    )
    parser.add_argument("--steps", type=int, default=20_000, help="of the bidder")
    parser.add_argument(
        "--pages", type=int, default=150, help="to fit the confidence on, with texts and without"
    )
    parser.add_argument(
        "--checkpoint",
        type=Path,
        default=Path("build/neural.pt"),
        help="resumed, with the bidder's beside it",
    )
    parser.add_argument("--out", type=Path, default=resource("models", MODEL_FILE))
    return parser.parse_args(arguments)


def _materials(options: argparse.Namespace) -> Materials:
    """Load the fonts, words and traced strokes from which the synthetic writing is made."""
    left_out = []
    if options.leave_out:
        left_out = sorted(set(arabic_words(options.leave_out.read_text("utf-8"))))
    traced = read_traced(options.strokes) if options.strokes else {}
    return Materials(training_fonts(), texts.load_vocabulary(left_out), traced, left_out)


def main(arguments: Sequence[str] | None = None) -> None:
    """Fit the reader network, then the bidder network, and then the weights of the confidence."""
    options = _options(arguments)
    materials = _materials(options)
    cv2.setNumThreads(1)
    torch.set_num_threads(options.threads)
    workers = max(1, core_count() - options.threads)
    if options.reader:
        reader = export.load_reader(options.reader)
    else:
        reader = fit_reader(materials, options.seed, options.rounds, workers, options.checkpoint)
    checkpoint = options.checkpoint.with_suffix(".bidder.pt")
    bidder = fit_bidder(materials, options.seed, options.steps, workers, checkpoint)
    record = {
        "data": "synthetic, with letter shapes from Calliar" if options.strokes else "synthetic",
        "seed": options.seed,
        "samples": read_record(options.reader).get("samples") if options.reader else ROUND * options.rounds,
        "bidder_steps": options.steps,
        "fitted_on": read_record(options.reader)["fitted_on"] if options.reader else [],
    }
    # The confidence is fitted by running the model, so the model is first saved without it.
    uncalibrated = options.checkpoint.with_suffix(".uncalibrated.onnx")
    export.save(export.Model(reader, bidder, doubt={}), record, uncalibrated)
    synthesiser = materials.synthesiser((options.seed, 2))  # the 2 gives writing that neither network saw
    doubt = fit_doubt(uncalibrated, synthesiser, options.pages, materials.left_out)
    doubt[CHECK] = fit_check(uncalibrated, synthesiser, 2 * options.pages, materials.left_out)
    export.save(export.Model(reader, bidder, doubt), record, options.out)


if __name__ == "__main__":
    main()
