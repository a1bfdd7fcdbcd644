"""Fit the networks of `structural` and `horizontal-ann` with scikit-learn."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from pathlib import Path
from typing import Any

import numpy as np

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods import horizontal_ann, structural
from arabseg_gui.methods.common.network import Network, load_networks
from arabseg_gui.methods.horizontal_ann.features import BLOCKS, ROWS
from arabseg_gui.methods.weights import save_arrays
from arabseg_gui.training.published import examples

Progress = Callable[[float, str], None]
Words = Iterable[tuple[WordImage, Segmentation]]
Model = dict[str, np.ndarray]

NETWORKS = {"structural": structural.NETWORKS, "horizontal-ann": horizontal_ann.NETWORKS}

_EPOCHS = 20
_WEIGHT_DECAY = {"logistic": 0.003, "tanh": 0.01}
_READING_SHARE = 0.6
_ROW_STRIDE = 4
"""Neighbouring rows are much alike, so a single character gives only one row in so many."""


def _fit_network(
    network: Network,
    features: list[np.ndarray],
    answers: list[bool],
    model: Model,
    report: Callable[[float], None],
) -> None:
    """Put the network's arrays into `model`. If they are there already, go on gently from them."""
    from sklearn.neural_network import MLPClassifier

    name, refining = network.name, f"{network.name}.mean" in model
    if len(set(answers)) < 2:
        if refining:  # with one kind of answer there is nothing to learn
            return
        raise ArabsegError(f"the words give the {name} network no right or no wrong example")
    inputs, targets = np.array(features, np.float32), np.array(answers)
    if not refining:
        spread = inputs.std(axis=0)
        model[f"{name}.mean"], model[f"{name}.scale"] = (
            inputs.mean(axis=0),
            np.where(spread > 1e-3, spread, 1),
        )
    inputs = network.standardised(model, inputs)
    classifier = MLPClassifier(
        network.hidden,
        activation=network.activation,
        alpha=_WEIGHT_DECAY[network.activation],
        batch_size=min(128, len(inputs)),
        learning_rate_init=3e-4 if refining else 3e-3,
        random_state=np.random.RandomState(0),
    )
    classifier.partial_fit(inputs, targets, classes=[False, True])
    # The optimiser holds these arrays, so they are only ever changed in place.
    arrays = {f"{name}.weights{layer}": array for layer, array in enumerate(classifier.coefs_)}
    arrays |= {f"{name}.bias{layer}": array for layer, array in enumerate(classifier.intercepts_)}
    if refining:
        for key, array in arrays.items():
            array[...] = model[key]
    late, epochs = [], _EPOCHS * (4 if network is BLOCKS and not refining else 1)  # blocks are few
    for epoch in range(epochs):
        report(epoch / epochs)
        classifier.partial_fit(inputs, targets)
        if 2 * epoch >= epochs:
            late.append({key: array.copy() for key, array in arrays.items()})
    # The mean of the late epochs is steadier than the last.
    model |= {key: np.mean([weights[key] for weights in late], axis=0) for key in arrays}


def _part(report: Callable[[float], None], start: float, share: float) -> Callable[[float], None]:
    return lambda done: report(start + share * done)


def _fit_structural(words: Words, model: Model, report: Callable[[float], None]) -> None:
    found = [example for word, truth in words for example in examples.structural_examples(word, truth)]
    for index, network in enumerate(structural.NETWORKS):
        own = [example for example in found if example[0] == network.name]
        features, answers = [example[1] for example in own], [example[2] for example in own]
        _fit_network(network, features, answers, model, _part(report, index / 2, 0.5))


def _fit_horizontal(words: Words, model: Model, report: Callable[[float], None]) -> None:
    blocks = [
        (block, block.row_features().astype(np.float32), valid)
        for word, truth in words
        for block, valid in examples.horizontal_examples(word, truth)
    ]
    features, answers = [], []
    for index, (_, rows, valid) in enumerate(blocks):
        chosen = slice(None) if valid.any() else slice(index % _ROW_STRIDE, None, _ROW_STRIDE)
        features += list(rows[chosen])
        answers += valid[chosen].tolist()
    _fit_network(ROWS, features, answers, model, _part(report, 0, 0.8))
    features = [
        block.block_features(block.named_features(), ROWS.run(model, rows).max()) for block, rows, _ in blocks
    ]
    answers = [bool(valid.any()) for _, _, valid in blocks]
    _fit_network(BLOCKS, features, answers, model, _part(report, 0.8, 0.2))


def _reported(words: Words, progress: Progress) -> Iterator[tuple[WordImage, Segmentation]]:
    total = len(words) if isinstance(words, Sized) else None
    for index, (word, truth) in enumerate(words):
        progress(_READING_SHARE * index / (total or index + 500), "Measuring the words")
        if word.uncut.labels and truth.labels:
            yield word, truth


def fit(
    method: str,
    words: Words,
    out: Path,
    record: Mapping[str, Any],
    progress: Progress | None = None,
    *,
    fresh: bool = False,
) -> None:
    """Write a model to `out`, starting from the shipped weights unless `fresh`.

    `progress(fraction, message)` may raise to stop; nothing is written then.
    """
    if method not in NETWORKS:
        raise ArabsegError(f"{method} has no networks to fit; choose from {', '.join(NETWORKS)}")
    tell = progress or (lambda fraction, message: None)
    model = {} if fresh else dict(load_networks("", method, NETWORKS[method]))
    fitter = _fit_structural if method == "structural" else _fit_horizontal
    fitter(
        _reported(words, tell),
        model,
        lambda done: tell(_READING_SHARE + (1 - _READING_SHARE) * done, "Fitting the networks"),
    )
    arrays = {key: array.astype(np.float32) for key, array in model.items()}
    save_arrays(Path(out), arrays, {"fitted_on": [], **record, "method": method})
