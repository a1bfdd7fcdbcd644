"""Rebuild the shipped weights from synthetic writing alone: `python -m arabseg_gui.training.neural`."""

import argparse
import multiprocessing
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import torch

from arabseg_gui.core.paths import resource
from arabseg_gui.evaluation.texts import arabic_words
from arabseg_gui.methods.neural.inference import MODEL_FILE
from arabseg_gui.methods.weights import read_record
from arabseg_gui.training.bidder.calibration import fit_doubt
from arabseg_gui.training.bidder.run import fit_bidder
from arabseg_gui.training.fonts import training_fonts
from arabseg_gui.training.neural import export, samples
from arabseg_gui.training.neural.fitting import batches, step, trainer_for
from arabseg_gui.training.neural.network import Network
from arabseg_gui.training.synthesis import Synthesiser, texts
from arabseg_gui.training.synthesis.traced import read_traced

_ROUND = 5000
_FRESH = 1250  # new samples in a round; the rest are drawn from earlier rounds, and varied
_BATCH_COLUMNS = 5500
_PEAK_RATE = 3e-3


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m arabseg_gui.training.neural", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=124, help=f"of {_ROUND} words or parts of lines")
    parser.add_argument("--threads", type=int, default=1, help="for fitting; one more process synthesises")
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


def _fit_reader(options: argparse.Namespace, writing: tuple[Any, ...], left_out: Sequence[str]) -> Network:
    torch.manual_seed(options.seed)
    trainer = trainer_for(Network())
    checkpoint = options.checkpoint
    done = trainer.resume(checkpoint).get("rounds", 0)
    seen: deque[samples.TrainingSample] = deque(maxlen=40 * _FRESH)
    with multiprocessing.get_context("spawn").Pool(1, samples.start_worker, (writing, left_out)) as pool:
        coming = pool.apply_async(samples.worker_samples, ((options.seed, done), _FRESH))
        for turn in range(done, options.rounds):
            started = time.monotonic()
            fresh = coming.get()
            rng = np.random.default_rng([options.seed, turn, 1])
            coming = pool.apply_async(samples.worker_samples, ((options.seed, turn + 1), _FRESH))
            again = [samples.varied(seen[i], rng) for i in rng.permutation(len(seen))[: _ROUND - _FRESH]]
            seen.extend(fresh)
            groups = batches(fresh + again, _BATCH_COLUMNS, rng)
            losses = []
            for index, batch in enumerate(groups):
                at = turn + (index + 1) / len(groups)
                rate = _PEAK_RATE * min(1, at / 2, 0.01 + (1 - at / options.rounds) / 0.7)
                losses.append(step(trainer, batch, rate, rng))
            reading, ownership = np.mean(losses, axis=0)
            taken = time.monotonic() - started
            print(
                f"round {turn + 1}: reading {reading:.3f}, owners {ownership:.3f}, {taken:.0f} s", flush=True
            )
            trainer.save(checkpoint, rounds=turn + 1)
    return trainer.average


def main(arguments: Sequence[str] | None = None) -> None:
    options = _options(arguments)
    left_out = sorted(set(arabic_words(options.leave_out.read_text("utf-8")))) if options.leave_out else []
    traced = read_traced(options.strokes) if options.strokes else {}
    writing = training_fonts(), texts.load_vocabulary(left_out), traced
    cv2.setNumThreads(1)
    torch.set_num_threads(options.threads)
    reader = export.load_reader(options.reader) if options.reader else _fit_reader(options, writing, left_out)
    checkpoint = options.checkpoint.with_suffix(".bidder.pt")
    bidder = fit_bidder(options.seed, options.steps, writing, left_out, checkpoint)
    record = {
        "data": "synthetic, with letter shapes from Calliar" if options.strokes else "synthetic",
        "seed": options.seed,
        "samples": read_record(options.reader).get("samples") if options.reader else _ROUND * options.rounds,
        "bidder_steps": options.steps,
        "fitted_on": read_record(options.reader)["fitted_on"] if options.reader else [],
    }
    uncalibrated = options.checkpoint.with_suffix(".uncalibrated.onnx")
    export.save(export.Model(reader, bidder, {}), record, uncalibrated)
    doubt = fit_doubt(uncalibrated, Synthesiser((options.seed, 0, 1), *writing), options.pages, left_out)
    export.save(export.Model(reader, bidder, doubt), record, options.out)


if __name__ == "__main__":
    main()
