"""Fit the networks of `structural` and `horizontal-ann` with scikit-learn."""

from collections.abc import Iterable, Iterator, Mapping, Sized
from pathlib import Path
from typing import Any

import numpy as np

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods import horizontal_ann, structural
from arabseg_gui.methods.common.network import Perceptron, load_networks
from arabseg_gui.methods.horizontal_ann.features import BLOCKS, PAPER_BLOCKS
from arabseg_gui.methods.structural.features import PAPER_CORNERS, PAPER_JUNCTIONS
from arabseg_gui.methods.weights import save_arrays
from arabseg_gui.training.published import examples

Words = Iterable[tuple[WordImage, Segmentation]]
Model = dict[str, np.ndarray]

NETWORKS = {"structural": structural.networks, "horizontal-ann": horizontal_ann.networks}

_EPOCHS = 20
_FRESH_EPOCHS = {BLOCKS: 80, PAPER_BLOCKS: 80, PAPER_CORNERS: 200, PAPER_JUNCTIONS: 200}
"""Blocks are few, and the two ends of a join are hard to tell apart, so these networks need more passes."""
_WEIGHT_DECAY = {"logistic": 0.003, "tanh": 0.01}
_FRESH_RATE, _REFINING_RATE = 3e-3, 3e-4
_READING_SHARE = 0.6  # of the progress bar
_ROW_STRIDE = 4
"""Neighbouring rows are much alike, so a single character gives only one row in so many."""


def _scaling(name: str, inputs: np.ndarray) -> Model:
    """Measure the mean and the scale by which a network's inputs are standardised."""
    spread = inputs.std(axis=0)
    scale = np.where(spread > 1e-3, spread, 1)  # an input that hardly varies is not scaled
    return {f"{name}.mean": inputs.mean(axis=0), f"{name}.scale": scale}


def _new_classifier(
    network: Perceptron, inputs: np.ndarray, targets: np.ndarray, rate: float
) -> tuple[Any, Model]:
    """Make a classifier, and fit it for one epoch so that scikit-learn creates its weights.

    Return the classifier, and its weights and biases by name. Its optimiser holds those arrays, so they may
    only be changed in place.
    """
    from sklearn.neural_network import MLPClassifier

    classifier = MLPClassifier(
        network.hidden,
        activation=network.activation,
        alpha=_WEIGHT_DECAY[network.activation],
        batch_size=min(128, len(inputs)),
        learning_rate_init=rate,
        random_state=np.random.RandomState(0),
    )
    classifier.partial_fit(inputs, targets, classes=[False, True])
    arrays = {f"{network.name}.weights{layer}": array for layer, array in enumerate(classifier.coefs_)}
    arrays |= {f"{network.name}.bias{layer}": array for layer, array in enumerate(classifier.intercepts_)}
    return classifier, arrays


def _fit_network(
    network: Perceptron,
    features: list[np.ndarray],
    answers: list[bool],
    model: Model,
    task: Task,
) -> None:
    """Fit a network, and put its arrays into `model`.

    If `model` already has them, the fit starts from those, with a low learning rate.
    """
    name = network.name
    is_refining = f"{name}.mean" in model
    if len(set(answers)) < 2:
        if is_refining:  # with one kind of answer there is nothing to learn
            return
        raise ArabsegError("the words give the {name} network no right or no wrong example", name=name)
    inputs = np.array(features, np.float32)
    targets = np.array(answers)
    if not is_refining:
        model |= _scaling(name, inputs)
    inputs = network.standardised(model, inputs)
    rate = _REFINING_RATE if is_refining else _FRESH_RATE
    classifier, arrays = _new_classifier(network, inputs, targets, rate)
    if is_refining:
        for key, array in arrays.items():
            array[...] = model[key]  # in place, so that the classifier's own weights change
    late_weights = []
    epochs = _EPOCHS if is_refining else _FRESH_EPOCHS.get(network, _EPOCHS)
    for epoch in range(epochs):
        task.report(epoch / epochs)
        classifier.partial_fit(inputs, targets)
        if epoch >= epochs / 2:
            late_weights.append({key: array.copy() for key, array in arrays.items()})
    # The mean of the late epochs is steadier than the last.
    for key in arrays:
        model[key] = np.mean([weights[key] for weights in late_weights], axis=0)


def _fit_structural(labelled_examples: list[Any], as_published: bool, model: Model, task: Task) -> None:
    """Fit both networks of `structural` into `model`. An example is a network's name, inputs and answer."""
    for index, network in enumerate(structural.networks(as_published)):
        features = [inputs for name, inputs, _ in labelled_examples if name == network.name]
        answers = [answer for name, _, answer in labelled_examples if name == network.name]
        _fit_network(network, features, answers, model, task.part(index / 2, (index + 1) / 2))


def _fit_horizontal(labelled_examples: list[Any], as_published: bool, model: Model, task: Task) -> None:
    """Fit both networks of `horizontal-ann`, and put their arrays into `model`.

    An example is a block of ink, with a mask of the rows where a horizontal cut is right. The row network
    scores each row as a cut. The block network then says whether the block holds stacked letters. It is
    fitted second, because one of its inputs is the block's best row score.
    """
    row_network, block_network = horizontal_ann.networks(as_published)
    blocks = [
        (block, block.row_features().astype(np.float32), is_valid_row)
        for block, is_valid_row in labelled_examples
    ]
    row_inputs = []
    row_answers = []
    for index, (_, row_features, is_valid_row) in enumerate(blocks):
        is_stacked = is_valid_row.any()
        if is_stacked:
            chosen_rows = slice(None)
        elif as_published:  # the paper's row network sees only stacked letters
            continue
        else:  # only some rows, starting at another row in each block
            chosen_rows = slice(index % _ROW_STRIDE, None, _ROW_STRIDE)
        row_inputs += list(row_features[chosen_rows])
        row_answers += is_valid_row[chosen_rows].tolist()
    _fit_network(row_network, row_inputs, row_answers, model, task.part(0, 0.8))

    block_inputs = []
    block_answers = []
    for block, row_features, is_valid_row in blocks:
        best_row_score = row_network.run(model, row_features).max()
        block_inputs.append(block.block_features(block.named_features(), best_row_score))
        block_answers.append(bool(is_valid_row.any()))
    _fit_network(block_network, block_inputs, block_answers, model, task.part(0.8, 1))


def _usable_words(words: Words, task: Task) -> Iterator[tuple[WordImage, Segmentation]]:
    """Yield the words that have ink and letters, and report the progress."""
    for index, (image, truth) in enumerate(words):
        # If the total is unknown, suppose that 500 more words will come. The progress then never overshoots.
        total = len(words) if isinstance(words, Sized) else index + 500
        task.report(_READING_SHARE * index / total, message="Measuring the words")
        has_ink = bool(image.uncut.labels)
        if has_ink and truth.labels:
            yield image, truth


def _starting_model(method: str, fresh_modes: list[bool]) -> Model:
    """Load a method's shipped arrays, except for the networks that will be fitted from nothing.

    `fresh_modes` lists the values of `as_published` whose networks are left out.
    """
    fresh_keys: set[str] = set()
    for as_published in fresh_modes:
        for network in NETWORKS[method](as_published):
            fresh_keys.update(network.shapes().keys())
    shipped = load_networks("", method, ())  # an empty path means the shipped file
    return {key: array for key, array in shipped.items() if key not in fresh_keys}


def fit(
    method: str,
    words: Words,
    out: Path,
    record: Mapping[str, Any],
    task: Task = UNWATCHED,
    *,
    fresh: bool = False,
    only_published: bool = False,
) -> None:
    """Fit a method's networks, and write them to `out`. If the task is stopped, nothing is written.

    A method has networks for two modes: its default, and `as_published`. With `only_published`, the default
    mode's networks are copied as they are. The fit starts from the shipped weights, unless `fresh` is true.
    """
    if method not in NETWORKS:
        raise ArabsegError(
            "{method} has no networks to fit; choose from {choices}",
            method=method,
            choices=", ".join(NETWORKS),
        )
    modes = [True] if only_published else [False, True]  # the values of `as_published`
    model = _starting_model(method, fresh_modes=modes if fresh else [])
    is_structural = method == "structural"
    examples_of = examples.structural_examples if is_structural else examples.horizontal_examples
    examples_by_mode: dict[bool, list[Any]] = {mode: [] for mode in modes}
    for image, truth in _usable_words(words, task):
        for mode in modes:
            examples_by_mode[mode] += examples_of(image, truth, mode)
    share = (1 - _READING_SHARE) / len(modes)  # of the progress bar, for each mode
    for index, mode in enumerate(modes):
        start = _READING_SHARE + index * share
        part = task.part(start, start + share, "Fitting the networks")
        if is_structural:
            _fit_structural(examples_by_mode[mode], mode, model, part)
        else:
            _fit_horizontal(examples_by_mode[mode], mode, model, part)
    arrays = {key: array.astype(np.float32) for key, array in model.items()}
    save_arrays(Path(out), arrays, {"fitted_on": [], **record, "method": method})
