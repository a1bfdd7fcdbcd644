"""A workbench for splitting handwritten Arabic words into letters."""

import importlib
import os
from typing import Any

# onnxruntime reads this once, on import. Every process of the product imports this package first.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__version__ = "0.1.0"
__all__ = ["ArabsegError", "read_truth", "segment"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(importlib.import_module("arabseg_gui.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
