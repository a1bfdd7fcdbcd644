"""Marks for the tests that work on Windows, but that Wine 8 cannot run."""

import ctypes
import sys

import pytest

_UNDER_WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")

reads_a_workbook = pytest.mark.skipif(
    _UNDER_WINE, reason="Wine 8 lacks bcryptprimitives.dll, which python-calamine needs"
)
