"""Running fitted classifiers from plain arrays, so that no pickle and no scikit-learn is needed."""

from collections.abc import Mapping

import numpy as np

Arrays = Mapping[str, np.ndarray]


def _rbf_kernel(model: Arrays, features: np.ndarray) -> np.ndarray:
    """Compute the kernel between each row of features and each support vector."""
    points = (features - model["mean"]) @ model["components"].astype(np.float32).T
    vectors = model["vectors"].astype(np.float32)
    squared_distances = (points**2).sum(axis=1)[:, None] + (vectors**2).sum(axis=1) - 2 * points @ vectors.T
    return np.asarray(np.exp(-model["gamma"] * squared_distances))


def svm_scores(model: Arrays, features: np.ndarray) -> np.ndarray:
    """Score each class by its worst margin against any other, in a one-against-one SVM."""
    kernel = _rbf_kernel(model, features)
    weights = model["weights"].astype(np.float32)
    count = len(model["classes"])
    ends = np.cumsum(model["counts"])
    starts = ends - model["counts"]
    # libsvm's layout: a vector's weight against class j is in row j, or j - 1 past its own class.
    by_class = [
        kernel[:, start:end] @ weights[:, start:end].T for start, end in zip(starts, ends, strict=True)
    ]
    class_sums = np.stack(by_class, axis=1)
    first, second = np.triu_indices(count, 1)
    margins = class_sums[:, first, second - 1] + class_sums[:, second, first] + model["intercepts"]
    pair_margins = np.full((len(features), count, count), np.inf)
    pair_margins[:, first, second] = margins
    pair_margins[:, second, first] = -margins
    return np.asarray(pair_margins.min(axis=2))


def logistic(values: np.ndarray) -> np.ndarray:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * values))


def dbn_scores(model: Arrays, features: np.ndarray) -> np.ndarray:
    """Score each class with a deep belief network, whose weights are 8-bit with a scale for each unit."""
    layers = sum(name.startswith("weights") for name in model)
    for layer in range(layers):
        weights = model[f"weights{layer}"].astype(np.float32)
        features = features @ weights * model[f"scales{layer}"] + model[f"biases{layer}"]
        if layer < layers - 1:
            features = logistic(features)
    return features


def part(model: Arrays, prefix: str) -> Arrays:
    """Take the arrays whose names begin with `prefix`, and drop it from their names."""
    return {name.removeprefix(prefix): array for name, array in model.items() if name.startswith(prefix)}
