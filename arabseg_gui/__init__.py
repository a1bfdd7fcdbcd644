"""A workbench for splitting handwritten Arabic words into letters."""

import importlib
import os
from typing import TYPE_CHECKING

# onnxruntime reads this once, on import. Every process of the product imports this package first.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__version__ = "0.4.0"
__all__ = ["ArabsegError", "Segmentation", "evaluate", "read_truth", "segment"]

if TYPE_CHECKING:
    from arabseg_gui.api import ArabsegError, Segmentation, evaluate, read_truth, segment
else:  # import the API on first use, so that the command line and the window start without numpy

    def __getattr__(name: str) -> object:
        if name in __all__:
            return getattr(importlib.import_module("arabseg_gui.api"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
