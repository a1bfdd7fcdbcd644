"""Running fitted classifiers from plain arrays, so that no pickle and no scikit-learn is needed."""

from collections.abc import Mapping

import numpy as np

Arrays = Mapping[str, np.ndarray]


def svm_scores(model: Arrays, features: np.ndarray) -> np.ndarray:
    """Score each class by its worst margin in the duels of a one-against-one SVM with an RBF kernel."""
    points = (features - model["mean"]) @ model["components"].astype(np.float32).T
    vectors = model["vectors"].astype(np.float32)
    distances = (points**2).sum(axis=1)[:, None] + (vectors**2).sum(axis=1) - 2 * points @ vectors.T
    kernel = np.exp(-model["gamma"] * distances)
    weights = model["weights"].astype(np.float32)
    count = len(model["classes"])
    ends = np.cumsum(model["counts"])
    # libsvm's layout: a vector's weight against class j is in row j, or j - 1 past its own class.
    pulls = np.stack(
        [kernel[:, a:b] @ weights[:, a:b].T for a, b in zip(ends - model["counts"], ends, strict=True)],
        axis=1,
    )
    first, second = np.triu_indices(count, 1)
    margins = pulls[:, first, second - 1] + pulls[:, second, first] + model["intercepts"]
    duels = np.full((len(features), count, count), np.inf)
    duels[:, first, second] = margins
    duels[:, second, first] = -margins
    return np.asarray(duels.min(axis=2))


def logistic(values: np.ndarray) -> np.ndarray:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * values))


def dbn_scores(model: Arrays, features: np.ndarray) -> np.ndarray:
    """Score each class with a deep belief network, whose weights are 8-bit with a scale for each unit."""
    layers = sum(name.startswith("weights") for name in model)
    for layer in range(layers):
        features = (
            features @ model[f"weights{layer}"].astype(np.float32) * model[f"scales{layer}"]
            + model[f"biases{layer}"]
        )
        features = logistic(features) if layer < layers - 1 else features
    return features


def part(model: Arrays, prefix: str) -> Arrays:
    return {name.removeprefix(prefix): array for name, array in model.items() if name.startswith(prefix)}
