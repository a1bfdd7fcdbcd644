"""The ONNX file: the graph and its record; and the way back, for fine-tuning."""

import io
import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from onnx import numpy_helper

from arabseg_gui.methods.neural.view import ROWS
from arabseg_gui.methods.weights import RECORD_KEY, ModelError, load_model, write_model
from arabseg_gui.training.neural.network import Exported, Network

_STATE = "state."


def save(network: Network, record: Mapping[str, Any], path: Path) -> None:
    buffer, cells = io.BytesIO(), torch.zeros(3, dtype=torch.long)
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            Exported(network).eval(),
            (torch.zeros(1, 2, ROWS, 64), cells, cells + 1),
            buffer,
            input_names=["planes", "rows", "columns"],
            output_names=["log_probs", "keys", "cells"],
            dynamic_axes={"planes": {3: "width"}, "rows": {0: "count"}, "columns": {0: "count"}},
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load_from_string(buffer.getvalue())
    for node in model.graph.node:
        node.doc_string = ""  # stack traces, with the exporting machine's paths
    # Export folds the normalisation layers away, so the trainable weights ride along in half precision.
    for name, tensor in network.state_dict().items():
        if tensor.is_floating_point():
            values = tensor.numpy().astype(np.float16 if tensor.ndim > 1 else np.float32)
            model.graph.initializer.append(numpy_helper.from_array(values, _STATE + name))
    model.metadata_props.add(key=RECORD_KEY, value=json.dumps({**record, "method": "neural"}))
    write_model(path, model.SerializeToString())


def load(path: Path) -> Network:
    load_model(path, "neural")
    arrays = {entry.name: numpy_helper.to_array(entry) for entry in onnx.load(path).graph.initializer}
    state = {
        n.removeprefix(_STATE): torch.tensor(a).float() for n, a in arrays.items() if n.startswith(_STATE)
    }
    network = Network()
    try:
        network.load_state_dict(state)
    except RuntimeError as error:
        raise ModelError(
            "the model {path} holds no weights that this version can train", path=path
        ) from error
    return network
