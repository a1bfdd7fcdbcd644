"""Files of learned weights, and the record of what each was fitted on. None is a pickle."""

import io
import json
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp, write_atomically

RECORD_KEY = "record"


class ModelError(ArabsegError):
    """A model file is missing, damaged, or made for another method."""


def write_model(path: Path, data: bytes) -> None:
    """Replace the file in one step, so that a run that is stopped leaves the old model or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, data)


def save_arrays(path: Path, arrays: Mapping[str, np.ndarray], record: Mapping[str, Any]) -> None:
    """Write arrays and their record to a model file.

    `record` names the `method` (or classifier), and lists in `fitted_on` the SHA-256 of each real image.
    """
    buffer = io.BytesIO()
    # The file can hold only arrays, so the record is stored as the bytes of its JSON text.
    record_bytes = np.frombuffer(json.dumps(record).encode(), np.uint8)
    contents: dict[str, Any] = {**arrays, RECORD_KEY: record_bytes}
    np.savez_compressed(buffer, **contents)
    write_model(path, buffer.getvalue())


def _onnxruntime() -> Any:
    """Import onnxruntime. If that fails, raise an error that tells the user what to do."""
    try:
        import onnxruntime
    except Exception as error:  # a missing DLL or another NumPy's build need not raise ImportError
        if "dll load failed" in str(error).lower():  # only Windows says this
            raise ArabsegError(
                "onnxruntime needs the Visual C++ runtime, which is missing or too old;"
                " install the latest Visual C++ Redistributable from Microsoft: {cause}",
                cause=error,
            ) from error
        raise ArabsegError("onnxruntime cannot be loaded; install it again: {cause}", cause=error) from error
    return onnxruntime


def onnx_session(graph: bytes) -> Any:
    """Load an ONNX model from its bytes, to run on one thread of the CPU."""
    onnxruntime = _onnxruntime()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # batches run a process per core
    options.enable_cpu_mem_arena = False  # it would keep 40 MB after a page, and saves no time
    options.log_severity_level = 4  # only fatal errors are logged
    return onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])


@lru_cache(maxsize=8)
def _open(path: Path, _stamp: object) -> tuple[Any, dict[str, Any]]:
    """Read a model and its record. `_stamp` only makes the cache miss when the file has changed."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ModelError("the model {path} cannot be read: {cause}", path=path, cause=error) from error
    is_npz = data.startswith(b"PK")  # how every zip file begins
    if not is_npz:
        _onnxruntime()  # outside the `try`, so that a failed import is not reported as a damaged model
    try:
        if is_npz:
            with np.load(io.BytesIO(data), allow_pickle=False) as archive:
                model: Any = dict(archive)
            record_json = model.pop(RECORD_KEY).tobytes()
        else:
            model = onnx_session(data)
            record_json = model.get_modelmeta().custom_metadata_map[RECORD_KEY]
        return model, dict(json.loads(record_json))
    except Exception as error:  # zipfile, zlib, numpy and onnxruntime each raise their own
        raise ModelError("the model {path} is damaged, or is not an arabseg-gui model", path=path) from error


def read_record(path: Path) -> dict[str, Any]:
    _, record = _open(path, stamp(path))
    return record


def load_model(path: Path, method: str) -> Any:
    """Load a model as a dict of arrays or as an ONNX session. It is cached until the file changes."""
    model, record = _open(path, stamp(path))
    if record.get("method") != method:
        raise ModelError(
            "the model {path} is for {found}, not {wanted}",
            path=path,
            found=record.get("method"),
            wanted=method,
        )
    return model
