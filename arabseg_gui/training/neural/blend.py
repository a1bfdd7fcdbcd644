"""Average a fine-tuned model with `general`: `python -m arabseg_gui.training.neural.blend MODEL --out FILE`.

The average keeps most of what was learned about the hands, and less of the few texts that they wrote.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from arabseg_gui.methods.neural import MODELS
from arabseg_gui.methods.weights import read_record
from arabseg_gui.training.neural import export


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m arabseg_gui.training.neural.blend", description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--share", type=float, default=0.5, help="of the fine-tuned weights")
    options = parser.parse_args(arguments)
    general = export.load(MODELS["general"].path)
    tuned = export.load(options.model)
    for network, tuned_network in ((general.reader, tuned.reader), (general.bidder, tuned.bidder)):
        for weights, tuned_weights in zip(
            network.state_dict().values(), tuned_network.state_dict().values(), strict=True
        ):
            if weights.is_floating_point():
                weights.lerp_(tuned_weights, options.share)
    export.save(general, {**read_record(options.model), "share": options.share}, options.out)


if __name__ == "__main__":
    main()
