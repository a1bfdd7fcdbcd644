"""Saving and loading a model's ONNX file.

The file's graph is the reader network. Its metadata hold the rest: the bidder network (a second ONNX model,
in base64), the weights of the confidence, and the record of the training.
"""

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
    """The named sets of weights for a word's confidence, and for finding errors in a given text."""


def _halve(graph: onnx.GraphProto) -> None:
    """Change a graph in place so that it stores its matrices as float16, which halves the file.

    Each matrix gets a new name. A new Cast node turns it back into float32, under the name that the other
    nodes use.
    """
    for weights in graph.initializer:
        if weights.data_type == onnx.TensorProto.FLOAT and len(weights.dims) > 1:
            name = weights.name
            half_name = name + _HALF
            half_values = numpy_helper.to_array(weights).astype(np.float16)
            weights.CopyFrom(numpy_helper.from_array(half_values, half_name))
            cast = helper.make_node("Cast", inputs=[half_name], outputs=[name], to=onnx.TensorProto.FLOAT)
            graph.node.insert(0, cast)


def _graph(module: nn.Module, example: tuple[Tensor, ...], **options: Any) -> onnx.ModelProto:
    """Convert a module to ONNX, by running it once on `example`. The `options` go to `torch.onnx.export`."""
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
    # Any example will do, because the width and the number of cells are free to vary.
    planes = torch.zeros(1, 2, ROWS, 64)
    rows = torch.zeros(3, dtype=torch.long)
    columns = torch.ones(3, dtype=torch.long)
    return _graph(
        Exported(network),
        (planes, rows, columns),
        input_names=["planes", "rows", "columns"],
        output_names=["log_probs", "keys", "cells"],
        dynamic_axes={"planes": {3: "width"}, "rows": {0: "count"}, "columns": {0: "count"}},
    )


def save(trained: Model, record: Mapping[str, Any], path: Path) -> None:
    """Write a model file, with a record of what it was fitted on."""
    model = _reader_graph(trained.reader)
    model.metadata_props.add(key=RECORD_KEY, value=json.dumps({**record, "method": "neural"}))
    bidder_bytes = _bidder_graph(trained.bidder).SerializeToString()
    model.metadata_props.add(key=BIDDER_KEY, value=base64.b64encode(bidder_bytes).decode())
    model.metadata_props.add(key=DOUBT_KEY, value=json.dumps(trained.doubt))
    write_model(path, model.SerializeToString())


def _restored(network: Net, graph: onnx.ModelProto, prefix: str, path: Path) -> Net:
    """Load into a network the graph's weights whose names start with `prefix`. Raises ModelError."""
    state = {}
    for entry in graph.graph.initializer:
        is_fixed_table = ".traits" in entry.name  # the bidder builds this one itself
        if entry.name.startswith(prefix) and not is_fixed_table:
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
    """Load only the reader network of a model file, so that it can be trained further."""
    load_model(path, "neural")  # only to raise ModelError if the file is not such a model
    graph = onnx.load(path)
    # Earlier releases kept a second copy of the weights for training, under this prefix.
    has_copy = any(entry.name.startswith("state.") for entry in graph.graph.initializer)
    return _restored(Network(), graph, "state." if has_copy else "network.", path)


def load(path: Path) -> Model:
    reader = load_reader(path)
    metadata = {entry.key: entry.value for entry in onnx.load(path).metadata_props}
    bidder_bytes = base64.b64decode(metadata.get(BIDDER_KEY, ""))
    bidder = _restored(Bidder(), onnx.load_from_string(bidder_bytes), "bidder.", path)
    return Model(reader, bidder, json.loads(metadata[DOUBT_KEY]))
