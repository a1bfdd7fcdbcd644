"""Saving and loading the ONNX file. It holds both networks, the weights of the doubt, and the record."""

import base64
import io
import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn

from arabseg_gui.methods.neural.inference import BIDDER_KEY, DOUBT_KEY
from arabseg_gui.methods.neural.view import ROWS
from arabseg_gui.methods.weights import RECORD_KEY, ModelError, load_model, write_model
from arabseg_gui.training.bidder.network import INPUTS, Bidder, LastRound
from arabseg_gui.training.bidder.samples import synthetic_batches
from arabseg_gui.training.neural.network import Exported, Network
from arabseg_gui.training.optimiser import Net
from arabseg_gui.training.synthesis import Synthesiser

_HALF = ".half"


@dataclass(frozen=True)
class Model:
    """All that a model file holds, in the form in which it is trained."""

    reader: Network
    bidder: Bidder
    doubt: Mapping[str, Mapping[str, float]]


def _halve(graph: onnx.GraphProto) -> None:
    """Store a graph's matrices in half precision. The runtime widens them again when it loads the graph."""
    for entry in graph.initializer:
        if entry.data_type == onnx.TensorProto.FLOAT and len(entry.dims) > 1:
            name = entry.name
            entry.CopyFrom(
                numpy_helper.from_array(numpy_helper.to_array(entry).astype(np.float16), name + _HALF)
            )
            graph.node.insert(0, helper.make_node("Cast", [entry.name], [name], to=onnx.TensorProto.FLOAT))


def _graph(module: nn.Module, example: tuple[Tensor, ...], **options: Any) -> onnx.ModelProto:
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        # Without folding, the weights keep their names, so they can be trained further.
        torch.onnx.export(
            module.eval(),
            example,
            buffer,
            opset_version=17,
            dynamo=False,
            do_constant_folding=False,
            **options,
        )
    model = onnx.load_from_string(buffer.getvalue())
    for node in model.graph.node:
        node.doc_string = ""  # stack traces, with the exporting machine's paths
    _halve(model.graph)
    return model


def _bidder_graph(bidder: Bidder) -> onnx.ModelProto:
    example = next(synthetic_batches(Synthesiser(0)))
    return _graph(
        LastRound(bidder),
        tuple(torch.from_numpy(example[name]) for name in INPUTS),
        input_names=list(INPUTS),
        output_names=["bids", "right", "named"],
        dynamic_axes={name: dict(enumerate(axes)) for name, axes in INPUTS.items()},
    )


def _reader_graph(network: Network) -> onnx.ModelProto:
    cells = torch.zeros(3, dtype=torch.long)
    return _graph(
        Exported(network),
        (torch.zeros(1, 2, ROWS, 64), cells, cells + 1),
        input_names=["planes", "rows", "columns"],
        output_names=["log_probs", "keys", "cells"],
        dynamic_axes={"planes": {3: "width"}, "rows": {0: "count"}, "columns": {0: "count"}},
    )


def save(trained: Model, record: Mapping[str, Any], path: Path) -> None:
    """Write a model file, with a record of what it was fitted on."""
    model = _reader_graph(trained.reader)
    model.metadata_props.add(key=RECORD_KEY, value=json.dumps({**record, "method": "neural"}))
    bidder = base64.b64encode(_bidder_graph(trained.bidder).SerializeToString()).decode()
    model.metadata_props.add(key=BIDDER_KEY, value=bidder)
    model.metadata_props.add(key=DOUBT_KEY, value=json.dumps(trained.doubt))
    write_model(path, model.SerializeToString())


def _restored(network: Net, graph: onnx.ModelProto, prefix: str, path: Path) -> Net:
    """Load into a network the graph's weights whose names start with `prefix`. Raises ModelError."""
    state = {}
    for entry in graph.graph.initializer:
        if entry.name.startswith(prefix) and ".traits" not in entry.name:
            name = entry.name.removeprefix(prefix).removesuffix(_HALF)
            state[name] = torch.tensor(numpy_helper.to_array(entry))
    try:
        network.load_state_dict(state)
    except RuntimeError as error:
        raise ModelError(
            "the model {path} holds no weights that this version can train", path=path
        ) from error
    return network


def load_reader(path: Path) -> Network:
    load_model(path, "neural")
    graph = onnx.load(path)
    # Earlier releases kept a second copy of the weights for training, under this prefix.
    has_copy = any(entry.name.startswith("state.") for entry in graph.graph.initializer)
    return _restored(Network(), graph, "state." if has_copy else "network.", path)


def load(path: Path) -> Model:
    reader = load_reader(path)
    metadata = {entry.key: entry.value for entry in onnx.load(path).metadata_props}
    bidder = _restored(
        Bidder(), onnx.load_from_string(base64.b64decode(metadata.get(BIDDER_KEY, ""))), "bidder.", path
    )
    return Model(reader, bidder, json.loads(metadata[DOUBT_KEY]))
