"""Small multi-layer perceptrons, run with plain numpy."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np

from arabseg_gui.core.paths import resource
from arabseg_gui.methods.weights import ModelError, load_model

PAPER = "paper-"
"""The prefix in the names of the `as_published` networks. One file holds the networks of both modes."""
_LARGEST_INPUT = 5
"""Standard deviations from the mean."""


def _logistic(values: np.ndarray) -> np.ndarray:
    """Compute 1 / (1 + exp(-x)). Written with tanh, it cannot overflow."""
    return np.asarray(0.5 + 0.5 * np.tanh(values / 2))


@dataclass(frozen=True)
class Perceptron:
    """The layers of a multi-layer perceptron, without their weights.

    Its arrays in a model file are `<name>.mean`, `.scale`, `.weights0`, `.bias0` and so on.
    """

    name: str
    inputs: int
    hidden: tuple[int, ...]
    activation: Literal["logistic", "tanh"]

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """List the shape of each of its arrays, by the array's name in a model file."""
        sizes = (self.inputs, *self.hidden, 1)  # the last layer has one output
        shapes: dict[str, tuple[int, ...]] = {
            f"{self.name}.mean": (self.inputs,),
            f"{self.name}.scale": (self.inputs,),
        }
        for layer, (inputs, outputs) in enumerate(pairwise(sizes)):
            shapes[f"{self.name}.weights{layer}"] = (inputs, outputs)
            shapes[f"{self.name}.bias{layer}"] = (outputs,)
        return shapes

    def standardised(self, model: Mapping[str, np.ndarray], features: np.ndarray) -> np.ndarray:
        """Standardise features, and limit them so that one unusual value cannot outweigh all the others."""
        centred = features - model[f"{self.name}.mean"]
        scaled = centred / model[f"{self.name}.scale"]
        return np.asarray(scaled).clip(-_LARGEST_INPUT, _LARGEST_INPUT)

    def run(self, model: Mapping[str, np.ndarray], features: np.ndarray) -> np.ndarray:
        """Compute the probability of "yes" for each row of `features`, which is examples x inputs."""
        values = self.standardised(model, features)
        for layer in range(len(self.hidden) + 1):
            values = values @ model[f"{self.name}.weights{layer}"] + model[f"{self.name}.bias{layer}"]
            is_hidden = layer < len(self.hidden)
            uses_tanh = is_hidden and self.activation == "tanh"
            values = np.tanh(values) if uses_tanh else _logistic(values)
        return values[:, 0]  # the last layer has one output


def load_networks(chosen: str, method: str, networks: tuple[Perceptron, ...]) -> Mapping[str, np.ndarray]:
    """Load a model file, and check that it has an array of the right shape for each part of `networks`.

    `chosen` is the path that the user gave. If it is empty, the method's shipped file is loaded.
    """
    path = Path(chosen) if chosen else resource("models", f"{method}.npz")
    model: Mapping[str, np.ndarray] = load_model(path, method)
    wants_paper_networks = any(network.name.startswith(PAPER) for network in networks)
    if chosen and wants_paper_networks and not any(key.startswith(PAPER) for key in model):
        raise ModelError(
            "the model {path} has no networks for as_published; train it again, or choose the shipped model",
            path=path,
        )
    shapes = {}
    for network in networks:
        shapes.update(network.shapes())
    for key, shape in shapes.items():
        if not isinstance(model, Mapping) or key not in model or model[key].shape != shape:
            raise ModelError(
                "the model {path} does not fit this version of {method}; fit it again",
                path=path,
                method=method,
            )
    return model
