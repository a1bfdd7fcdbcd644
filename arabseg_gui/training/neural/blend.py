"""Average a fine-tuned model with `general`: `python -m arabseg_gui.training.neural.blend MODEL --out FILE`.

The average keeps most of what was learned about the handwriting, and less about the few training texts.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from torch import nn

from arabseg_gui.methods.neural import MODELS
from arabseg_gui.methods.weights import read_record
from arabseg_gui.training.neural import export


def _move_weights(network: nn.Module, target: nn.Module, share: float) -> None:
    """Move each weight of `network`, in place, by this share of the way to the same weight of `target`."""
    target_state = target.state_dict()
    for name, weights in network.state_dict().items():
        if weights.is_floating_point():  # the others are counters
            weights.lerp_(target_state[name], share)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m arabseg_gui.training.neural.blend", description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--share", type=float, default=0.5, help="of the fine-tuned weights")
    options = parser.parse_args(arguments)
    general = export.load(MODELS["general"].path)
    tuned = export.load(options.model)
    _move_weights(general.reader, tuned.reader, options.share)
    _move_weights(general.bidder, tuned.bidder, options.share)
    export.save(general, {**read_record(options.model), "share": options.share}, options.out)


if __name__ == "__main__":
    main()
