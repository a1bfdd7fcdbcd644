import shutil
import subprocess
import sys

import pytest

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.paths import resource
from arabseg_gui.methods.weights import load_model


def test_a_runtime_that_cannot_be_imported_is_not_blamed_on_the_model(tmp_path, monkeypatch):
    model = shutil.copy(next(resource("models").glob("*.onnx")), tmp_path / "sound.onnx")
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "onnxruntime", None)
        with pytest.raises(ArabsegError, match="onnxruntime cannot be loaded") as raised:
            load_model(model, "neural")
    assert "damaged" not in str(raised.value)
    assert load_model(model, "neural") is not None


def test_a_missing_dll_is_blamed_on_the_visual_cpp_runtime(tmp_path, monkeypatch):
    model = shutil.copy(resource("models", "neural.onnx"), tmp_path / "sound.onnx")
    cause = "DLL load failed while importing onnxruntime_pybind11_state"
    (tmp_path / "onnxruntime.py").write_text(f"raise ImportError({cause!r})")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "onnxruntime", raising=False)
    with pytest.raises(ArabsegError, match=r"Visual C\+\+ Redistributable") as raised:
        load_model(model, "neural")
    assert "install it again" not in str(raised.value)


def test_the_slow_libraries_are_not_imported_with_the_method():
    code = "import sys, arabseg_gui.methods.neural; print({'scipy', 'skimage'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
