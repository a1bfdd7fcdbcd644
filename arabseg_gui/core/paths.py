"""Where the shipped files are: inside the package when installed, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent


def _shipped(folder: str) -> Path:
    installed = _PACKAGE / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder


def resource(*parts: str) -> Path:
    return _shipped("resources").joinpath(*parts)


def sample_folder() -> Path:
    return _shipped("sample_data")


def docs_folder() -> Path:
    return _shipped("docs")
