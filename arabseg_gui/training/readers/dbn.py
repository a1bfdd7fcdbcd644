"""Fitting a deep belief network.

Each hidden layer is first trained without labels, as a restricted Boltzmann machine (RBM) on the outputs of
the layer before it. Then all layers are tuned together on the labels.
"""

import math
from collections.abc import Iterator

import numpy as np

from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.recognition.classifiers import logistic

HIDDEN = (500, 500, 2000)
_BATCH = 128
_PRETRAINING_PASSES = 50
"""The best number in the paper's table 7."""
_PRETRAINING_SHARE = 0.2
"""The share of the letters used. With all of them, training would take longer than the user allows."""
_PRETRAINING_LETTERS = 5280
"""The most letters that are used. The paper has this many from HACDB."""
_TUNING_PASSES = 14
_DROPOUT = 0.15
_MOMENTUM, _PRETRAINING_RATE = 0.8, 0.05
_TUNING_RATE, _WARMING_STEPS = 2.5e-3, 30
_LARGEST_STORED = 63
"""Weights are stored as whole numbers up to this size."""
_LEAST_SPREAD = 0.5
"""A feature that hardly varies is not stretched further than this, or its noise would count too much."""


def _batches(count: int, passes: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield batches of indices into `count` samples. Each pass goes through all of them, in a new order."""
    for _ in range(passes):
        yield from np.array_split(rng.permutation(count), math.ceil(count / _BATCH))


def _contrastive_divergence(
    parameters: list[np.ndarray], visible: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """Find how to change the `parameters` of an RBM, by one step of contrastive divergence.

    The batch `visible` (samples x inputs) is encoded by the hidden units, and rebuilt from them. The changes
    make the real batch more likely, and the rebuilt one less likely.
    """
    weights, hidden_biases, visible_biases = parameters
    hidden = logistic(visible @ weights + hidden_biases)  # samples x units: the probability of being on
    is_on = (rng.random(hidden.shape, np.float32) < hidden).astype(np.float32)
    rebuilt = logistic(is_on @ weights.T + visible_biases)
    hidden_again = logistic(rebuilt @ weights + hidden_biases)
    weight_change = visible.T @ hidden - rebuilt.T @ hidden_again
    hidden_bias_change = (hidden - hidden_again).sum(axis=0)
    visible_bias_change = (visible - rebuilt).sum(axis=0)
    return [weight_change, hidden_bias_change, visible_bias_change]


def pretrain(
    data: np.ndarray,
    units: int,
    rng: np.random.Generator,
    task: Task = UNWATCHED,
) -> list[np.ndarray]:
    """Train one restricted Boltzmann machine. Return its weights, hidden biases and visible biases.

    `data` is samples x inputs, with values from 0 to 1. `units` is the number of hidden units.
    """
    mean = data.mean(axis=0).clip(0.01, 0.99)
    weights = rng.normal(0, 0.02, (data.shape[1], units)).astype(np.float32)
    hidden_biases = np.zeros(units, np.float32)
    visible_biases = np.log(
        mean / (1 - mean)
    )  # the log odds, so that each input is first rebuilt as its mean
    parameters = [weights, hidden_biases, visible_biases]  # they are changed in place
    velocities = [np.zeros_like(parameter) for parameter in parameters]
    steps = list(_batches(len(data), _PRETRAINING_PASSES, rng))
    for step, rows in enumerate(steps):
        task.report(step / len(steps))
        changes = _contrastive_divergence(parameters, data[rows], rng)
        for parameter, velocity, change in zip(parameters, velocities, changes, strict=True):
            velocity *= _MOMENTUM
            velocity += (_PRETRAINING_RATE / len(rows)) * change
            parameter += velocity
    return parameters


def _gradients(layers: list[list[np.ndarray]], inputs: np.ndarray, truth: np.ndarray) -> list[np.ndarray]:
    """Back-propagate a batch. Return the gradients as one list: weights, biases, weights, biases and so on.

    Each layer is its weights and biases. `inputs` is samples x features, and `truth` is each sample's class.
    """
    layer_inputs = [inputs]
    for weights, biases in layers[:-1]:
        layer_inputs.append(logistic(layer_inputs[-1] @ weights + biases))
    output_weights, output_biases = layers[-1]
    logits = layer_inputs[-1] @ output_weights + output_biases
    # The gradient of the cross-entropy: the softmax, less one for the true class.
    error = np.exp(logits - logits.max(axis=1, keepdims=True))
    error /= error.sum(axis=1, keepdims=True)
    error[np.arange(len(truth)), truth] -= 1
    gradients: list[np.ndarray] = []
    for (weights, _), layer_input in zip(reversed(layers), reversed(layer_inputs), strict=True):
        gradients = [layer_input.T @ error, error.sum(axis=0), *gradients]
        # Pass the error down through the weights. The slope of a logistic unit with output y is y * (1 - y).
        error = (error @ weights.T) * layer_input * (1 - layer_input)
    return gradients


def _fine_tune(
    layers: list[list[np.ndarray]],
    data: np.ndarray,
    truth: np.ndarray,
    rng: np.random.Generator,
    task: Task,
) -> None:
    """Tune the layers in place, by back-propagation with dropout on the inputs.

    `data` is samples x features, and `truth` is each sample's class. The optimiser is RMSProp, which divides
    each gradient by the root of its recent mean square.
    """
    parameters = [parameter for layer in layers for parameter in layer]
    mean_squares = [np.zeros_like(parameter) for parameter in parameters]  # of the recent gradients
    steps = list(_batches(len(data), _TUNING_PASSES, rng))
    for step, rows in enumerate(steps):
        done = step / len(steps)
        task.report(done)
        is_kept = rng.random(data[rows].shape, np.float32) > _DROPOUT
        inputs = data[rows] * is_kept / np.float32(1 - _DROPOUT)  # the division keeps the inputs' mean
        gradients = _gradients(layers, inputs, truth[rows])
        rate = _TUNING_RATE * min((step + 1) / _WARMING_STEPS, 1 - done)  # it rises, and then falls to 0
        newest_share = max(0.01, 1 / (step + 1))  # a plain mean at first, and then one over about 100 steps
        for parameter, mean_square, gradient in zip(parameters, mean_squares, gradients, strict=True):
            mean_square += newest_share * (gradient * gradient - mean_square)
            parameter -= rate * gradient / (np.sqrt(mean_square) + 1e-5)


def _stored(layers: list[list[np.ndarray]]) -> dict[str, np.ndarray]:
    """Name the layers' arrays for the model file.

    To keep the file small, each weight is stored as an int8, which is multiplied by its unit's scale on use.
    """
    arrays = {}
    for index, (weights, biases) in enumerate(layers):
        largest_of_unit = np.abs(weights).max(axis=0)
        scales = largest_of_unit / _LARGEST_STORED + 1e-9  # never 0
        arrays[f"weights{index}"] = np.rint(weights / scales).astype(np.int8)
        arrays[f"scales{index}"] = scales
        arrays[f"biases{index}"] = biases
    return arrays


def fit_dbn(features: np.ndarray, labels: list[str], task: Task) -> dict[str, np.ndarray]:
    """Fit a deep belief network, in the layout that `recognition.classifiers.dbn_scores` runs."""
    rng = np.random.default_rng(0)
    layers = list[list[np.ndarray]]()
    # Scale the features to between 0 and 1, because an input unit holds a probability.
    low = features.min(axis=0)
    spread = np.maximum(features.max(axis=0) - low, _LEAST_SPREAD)
    inputs = (features - low) / spread
    # Pre-train each hidden layer on a random part of the letters, as the layers before it encode them.
    count = min(_PRETRAINING_LETTERS, math.ceil(_PRETRAINING_SHARE * len(inputs)))
    layer_inputs = inputs[rng.permutation(len(inputs))[:count]]
    for index, units in enumerate(HIDDEN):
        part = task.part(0.2 * index, 0.2 * (index + 1))  # each takes a fifth of the progress bar
        weights, biases, _ = pretrain(layer_inputs, units, rng, part)
        layers.append([weights, biases])
        layer_inputs = logistic(layer_inputs @ weights + biases)
    classes, truth = np.unique(labels, return_inverse=True)
    output_weights = np.zeros((HIDDEN[-1], len(classes)), np.float32)
    output_biases = np.zeros(len(classes), np.float32)
    layers.append([output_weights, output_biases])
    _fine_tune(layers, inputs, truth, rng, task.part(0.6, 1))
    # Build the scaling into the first layer, in place, so that the saved classifier takes unscaled features.
    first_weights, first_biases = layers[0]
    first_weights /= spread[:, None]
    first_biases -= low @ first_weights
    return {"classes": classes, **_stored(layers)}
