"""Running fitted classifiers from plain arrays, so that no pickle and no scikit-learn is needed."""

from collections.abc import Mapping

import numpy as np

Arrays = Mapping[str, np.ndarray]


def _rbf_kernel(model: Arrays, features: np.ndarray) -> np.ndarray:
    """Compute the kernel between each row of features and each support vector: shape (rows, vectors)."""
    # The support vectors are stored as principal components, so the features are reduced in the same way.
    points = (features - model["mean"]) @ model["components"].astype(np.float32).T
    vectors = model["vectors"].astype(np.float32)
    # For all pairs at once: |p - v|² = |p|² + |v|² - 2 p·v.
    point_squares = (points**2).sum(axis=1, keepdims=True)
    vector_squares = (vectors**2).sum(axis=1)
    squared_distances = point_squares + vector_squares - 2 * points @ vectors.T
    return np.asarray(np.exp(-model["gamma"] * squared_distances))


def _sums_by_class(model: Arrays, kernel: np.ndarray) -> np.ndarray:
    """Add up the weighted kernel values of each class's support vectors, once against each other class.

    `kernel` has shape (rows, vectors). The result has shape (rows, classes, classes - 1).
    """
    weights = model["weights"].astype(np.float32)  # (classes - 1, vectors)
    # The vectors are sorted by class, and "counts" says how many each class has.
    ends = np.cumsum(model["counts"])
    starts = ends - model["counts"]
    sums = [kernel[:, start:end] @ weights[:, start:end].T for start, end in zip(starts, ends, strict=True)]
    return np.stack(sums, axis=1)


def svm_scores(model: Arrays, features: np.ndarray) -> np.ndarray:
    """Score each class for each row of features, with an SVM. The result has shape (rows, classes).

    The SVM compares every two classes, and gives a margin that is positive if the first of them wins. A
    class's score is its worst margin against any other class.
    """
    sums = _sums_by_class(model, _rbf_kernel(model, features))
    count = len(model["classes"])
    first, second = np.triu_indices(count, k=1)  # every pair of classes, with first < second
    # A class has no sum against itself, so its sum against a later class is one place earlier.
    first_against_second = sums[:, first, second - 1]
    second_against_first = sums[:, second, first]
    margins = first_against_second + second_against_first + model["intercepts"]  # (rows, pairs)

    # Entry [row, a, b] is the margin of class a against class b. Against itself it stays infinite.
    table = np.full((len(features), count, count), np.inf)
    table[:, first, second] = margins
    table[:, second, first] = -margins
    return np.asarray(table.min(axis=2))


def logistic(values: np.ndarray) -> np.ndarray:
    """Compute 1 / (1 + exp(-x)), in a form that cannot overflow."""
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * values))


def dbn_scores(model: Arrays, features: np.ndarray) -> np.ndarray:
    """Score each class for each row of features, with a deep belief network: shape (rows, classes).

    To keep the file small, the weights are stored as 8-bit integers, with a scale for each output unit.
    """
    layers = sum(name.startswith("weights") for name in model)
    for layer in range(layers):
        weights = model[f"weights{layer}"].astype(np.float32)
        features = (features @ weights) * model[f"scales{layer}"] + model[f"biases{layer}"]
        if layer < layers - 1:
            features = logistic(features)
    return features


def part(model: Arrays, prefix: str) -> Arrays:
    """Take the arrays whose names begin with `prefix`, and drop it from their names."""
    return {name.removeprefix(prefix): array for name, array in model.items() if name.startswith(prefix)}
