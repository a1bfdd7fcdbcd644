"""A deep belief network: RBMs pre-trained one on another by contrastive divergence, then fine-tuned."""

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
    for _ in range(passes):
        yield from np.array_split(rng.permutation(count), math.ceil(count / _BATCH))


def _contrastive_divergence(
    parameters: list[np.ndarray], visible: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """Find the change of each parameter that makes a batch likelier than its reconstruction (CD-1)."""
    weights, hidden_biases, visible_biases = parameters
    hidden = logistic(visible @ weights + hidden_biases)
    fired = (rng.random(hidden.shape, np.float32) < hidden).astype(np.float32)
    rebuilt = logistic(fired @ weights.T + visible_biases)
    hidden_again = logistic(rebuilt @ weights + hidden_biases)
    return [
        visible.T @ hidden - rebuilt.T @ hidden_again,
        (hidden - hidden_again).sum(axis=0),
        (visible - rebuilt).sum(axis=0),
    ]


def pretrain(
    data: np.ndarray,
    units: int,
    rng: np.random.Generator,
    task: Task = UNWATCHED,
) -> list[np.ndarray]:
    """Train one restricted Boltzmann machine. Return its weights, hidden biases and visible biases."""
    mean = data.mean(axis=0).clip(0.01, 0.99)
    weights = rng.normal(0, 0.02, (data.shape[1], units)).astype(np.float32)
    hidden_biases = np.zeros(units, np.float32)
    visible_biases = np.log(mean / (1 - mean))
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
    """Back-propagate a batch. Return the gradients of each layer's weights and biases, in their order."""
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
        error = error @ weights.T * layer_input * (1 - layer_input)  # passed down through the weights
    return gradients


def _fine_tune(
    layers: list[list[np.ndarray]],
    data: np.ndarray,
    truth: np.ndarray,
    rng: np.random.Generator,
    task: Task,
) -> None:
    """Tune the layers in place, by back-propagation with RMSProp and dropout on the inputs."""
    parameters = [parameter for layer in layers for parameter in layer]
    mean_squares = [np.zeros_like(parameter) for parameter in parameters]  # of the recent gradients
    steps = list(_batches(len(data), _TUNING_PASSES, rng))
    for step, rows in enumerate(steps):
        done = step / len(steps)
        task.report(done)
        is_kept = rng.random(data[rows].shape, np.float32) > _DROPOUT
        inputs = data[rows] * is_kept / np.float32(1 - _DROPOUT)
        gradients = _gradients(layers, inputs, truth[rows])
        rate = _TUNING_RATE * min((step + 1) / _WARMING_STEPS, 1 - done)  # it rises, and then falls to 0
        newest_share = max(0.01, 1 / (step + 1))
        for parameter, mean_square, gradient in zip(parameters, mean_squares, gradients, strict=True):
            mean_square += newest_share * (gradient * gradient - mean_square)
            parameter -= rate * gradient / (np.sqrt(mean_square) + 1e-5)


def _stored(layers: list[list[np.ndarray]]) -> dict[str, np.ndarray]:
    """Name the layers' arrays. The weights become small whole numbers, with a scale for each unit."""
    arrays = {}
    for index, (weights, biases) in enumerate(layers):
        scales = np.abs(weights).max(axis=0) / _LARGEST_STORED + 1e-9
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
    count = min(_PRETRAINING_LETTERS, math.ceil(_PRETRAINING_SHARE * len(inputs)))
    layer_inputs = inputs[rng.permutation(len(inputs))[:count]]
    classes, truth = np.unique(labels, return_inverse=True)
    for units in HIDDEN:
        part = task.part(0.2 * len(layers), 0.2 * (len(layers) + 1))
        weights, biases, _ = pretrain(layer_inputs, units, rng, part)
        layers.append([weights, biases])
        layer_inputs = logistic(layer_inputs @ weights + biases)
    layers.append([np.zeros((HIDDEN[-1], len(classes)), np.float32), np.zeros(len(classes), np.float32)])
    _fine_tune(layers, inputs, truth, rng, task.part(0.6, 1))
    # Build the scaling into the first layer, so that the saved classifier takes unscaled features.
    first_weights, first_biases = layers[0]
    first_weights /= spread[:, None]
    first_biases -= low @ first_weights
    return {"classes": classes, **_stored(layers)}
