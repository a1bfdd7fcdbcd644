"""What can be trained, and whether this installation can. Importing this loads no heavy library."""

from importlib.util import find_spec

TRAINABLE_METHODS = ("neural", "structural", "horizontal-ann")


def lacks_train_extra(method: str) -> bool:
    """Say whether training this method needs optional packages that are not installed."""
    if method != "neural":
        return False
    return any(find_spec(package) is None for package in ("torch", "onnx", "wordfreq"))
